"""Household sizes that give a person a chosen law for their number of housemates."""

from __future__ import annotations

import math

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.numbers import NONNEGATIVE, POSITIVE
from ..arithmetic.parameters import NumberField, parametric
from ..arithmetic.power_series import Series
from ..support.errors import no_closed_form
from .counts import Count, NegativeBinomial, Poisson
from .masses import generating_function


class _ByHousemates(Count):
    """Sizes from 1 that are defined by ``_excess``, a person's number of housemates."""

    @property
    def _highest(self) -> int | None:
        return 1 if self._excess()._highest == 0 else None

    @property
    def _is_endless(self) -> bool:
        return self._excess()._is_endless

    @property
    def _lowest(self) -> int:
        return 1

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        shifted = self._excess()._masses(d, highest, keep)[:-1] / d.integers(range(1, highest + 1))
        none = d.vector([self._pgf(d, ~keep).value])
        return d.join(none, shifted * (keep.value * self._mean(d)))

    def _cutoff(self, d: Domain, bits: float) -> float:
        return self._excess()._cutoff(d, bits) + 1


@parametric()
class PositivePoisson(_ByHousemates):
    """A Poisson count of mean ``mu``, conditioned to be 1 or more. At ``mu = 0`` it is 1.

    As household sizes, it gives a person a Poisson(``mu``) number of housemates.
    """

    mu: NumberField

    def __post_init__(self) -> None:
        self._parse("mu", NONNEGATIVE)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        mu, whole = d(self.mu), self._excess()._pgf(d, s)
        positive = d.decay(mu).complement
        value = whole.value * d.decay(s.value * mu).complement
        return Chance(
            d.ratio(value, positive, s.value), d.ratio(whole.complement, positive, s.complement)
        )

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        if order == 0:
            return d.one
        return d.ratio(d(self.mu**order), d.decay(d(self.mu)).complement, int(order == 1))

    def _excess(self) -> Count:
        return Poisson(self.mu)

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        nobody = sp.exp(-d(self.mu))
        whole = self._excess()._mass_formula(d, k, keep)
        return (whole - nobody * sp.KroneckerDelta(k, 0)) / (1 - nobody)


@parametric(kw_only=True)
class NegativeBinomialHouseholds(_ByHousemates):
    """Household sizes at which a person has ``NegativeBinomial(mean=housemates, dispersion=)``
    housemates, as ``PositivePoisson`` gives them a Poisson number.

    The share of size h is proportional to that law's mass at h - 1, over h. A dispersion of 1
    gives the logarithmic distribution.

    >>> import exactepi as ee
    >>> sizes = ee.NegativeBinomialHouseholds(housemates=2, dispersion=4)
    >>> ee.ClusteredNetwork(households=sizes, degree=0).total_degree.variance.exact()
    3
    """

    housemates: NumberField
    dispersion: NumberField

    def __post_init__(self) -> None:
        self._parse("housemates", NONNEGATIVE)
        self._parse("dispersion", POSITIVE)

    def _excess(self) -> Count:
        return NegativeBinomial(mean=self.housemates, dispersion=self.dispersion)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        """The integral of the housemates' PGF from 0 to s, normalised."""
        odds, mean = d(self.housemates / self.dispersion), self._mean(d)
        below = self._integral(d, s.value, odds / (1 + s.complement * odds))
        return Chance(
            self._excess()._pgf(d, s).value * below * mean,
            self._integral(d, s.complement, odds) * mean,
        )

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        if order == 0:
            return d.one
        per_person = self._integral(d, d.one, d(self.housemates / self.dispersion))
        return self._excess()._factorial_moment(d, order - 1) / per_person

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        rest = self._excess()._mass_formula(d, k - 1, keep) * keep.value * self._mean(d) / k
        return sp.Piecewise((self._pgf(d, ~keep).value, sp.Eq(k, 0)), (rest, True))

    def _integral(self, d: Domain, end: Value, odds: Value) -> Value:
        """Of (1 + odds t) ** -dispersion from 0 to ``end``, without cancelling."""
        log, power = d.function("log1p", end * odds), d(1 - self.dispersion)
        return d.ratio(d.ratio(d.function("expm1", log * power), power, log), odds, end)


@parametric()
class WithHousemates(_ByHousemates):
    """Sizes h in proportion to P(``housemates`` = h - 1) / h, for any law with a light tail."""

    housemates: Count

    def _excess(self) -> Count:
        return self.housemates

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        if d.at_one and isinstance(s.complement, Series) and d.is_zero(s.complement.constant):
            # The chance of the sizes that are left out would bound no moment.
            found = d.compose(
                -s.complement, lambda k, _: self._factorial_moment(d, k) / math.factorial(k)
            )
            return d.with_complement(found)
        shares, rest = self._per_person(d)
        mixed = generating_function(d, shares / (d.total(shares) + rest), s)
        return d.with_remainder(mixed, d.missing(rest * self._mean(d)))

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        if order == 0:
            return d.one
        shares, rest = self._per_person(d)
        return self.housemates._factorial_moment(d, order - 1) / (d.total(shares) + rest)

    def _per_person(self, d: Domain) -> tuple[Value, Value]:
        """The households of each size for each person, and a bound on those that are left out."""
        if d.symbolic:
            raise no_closed_form("it is an integral of the housemates' generating function")
        last = math.ceil(self.housemates._cutoff(d, d.accuracy + 8))
        masses = self.housemates._masses(d, last, d.certain)
        shares = d.join(d.zeros(1), masses / d.integers(range(1, last + 2)))
        return shares, d.up_to(1 - d.total(masses))
