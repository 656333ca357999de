"""Distributions of counts: degrees and group sizes."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import SupportsIndex

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.numbers import NONNEGATIVE, POSITIVE, PROBABILITY, Number, parse_integer
from ..arithmetic.parameters import Argument, IntegerField, NumberField, Parametric, parametric
from ..quantities.quantity import ScalarQuantity, quantity
from ..support import limits
from ..support.errors import ParameterError, brief
from .law import Law, MeanField
from .weights import IfZero, Weights, parse_weights, shares

_CANCELLED = 1e-3  # of its terms, below which a variance has lost too many digits


class Count(Law):
    """A count K, such as a degree or a household's size.

    The members with an underscore are all that the rest of the package may ask of a count. They
    are not promised to users.
    """

    _letter = "K"

    def pgf(self, s: Number) -> ScalarQuantity:
        """The probability generating function at ``s``, from 0 to 1, which may be a symbol."""
        return quantity(self._pgf_at, Argument("s", s, PROBABILITY), label="f_{K}", is_quick=True)

    def _pgf_at(self, d: Domain, s: Argument) -> Value:
        return self._pgf(d, d.chance(s.value)).value

    @property
    def _lowest(self) -> int:
        """No smaller value occurs."""
        return 0

    @property
    def _highest(self) -> int | None:
        """No larger value occurs. It is None if the count is unbounded."""
        return None

    @property
    def _has_thinned_masses(self) -> bool:
        """Whether ``_masses`` takes any chance of being kept."""
        return True

    @property
    def _is_endless(self) -> bool:
        """Whether there is surely no largest value, given that one is above 1."""
        return self._highest is None

    @abstractmethod
    def _pgf(self, d: Domain, s: Chance) -> Chance:
        """E[s^K], elementwise."""

    def _none_with_both(self, d: Domain, first: Chance, second: Chance) -> Chance:
        """The chance that no unit has both of two independent events."""
        return self._pgf(d, ~(first * second))

    @abstractmethod
    def _factorial_moment(self, d: Domain, order: int) -> Value:
        """E[K (K - 1) ... (K - order + 1)], which may be infinite."""

    @abstractmethod
    def _excess(self) -> Count:
        """The size-biased count less one: a neighbour's other edges, or a person's housemates."""

    @abstractmethod
    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        """The masses up to ``highest`` of what is left when each unit is kept by chance."""

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        """``_masses`` at a symbolic k, for an unbounded count's infinite sums."""
        raise NotImplementedError

    def _cutoff(self, d: Domain, bits: float) -> float:
        """Roughly, a value that is passed with probability below 2**-bits."""
        assert self._highest is not None
        return self._highest

    def _rough_cutoff(self, bits: float) -> float:
        """``_cutoff`` for a count without symbols, outside any formula."""
        with np.errstate(all="ignore"):
            return self._cutoff(DoubleDomain(), bits)

    def _typical_largest(self, d: Domain) -> float:
        """The scale of the largest values that a quadrature must resolve."""
        return self._cutoff(d, 10)

    def _mean(self, d: Domain) -> Value:
        """E[K]."""
        return self._factorial_moment(d, 1)

    def _variance(self, d: Domain) -> Value:
        """Var(K), which may be infinite."""
        mean, pairs = self._mean(d), self._factorial_moment(d, 2)
        if d.is_infinite(pairs):
            return pairs
        spread = d.plus(pairs, mean - mean * mean)
        return d.recheck(spread, lambda: ~(spread > _CANCELLED * (pairs + mean)))

    def _require_finite_mean(self, owner: Parametric, name: str) -> None:
        """Have ``owner`` refuse parameters for which the mean is infinite."""


@parametric(repr=False)
class Finite(Count):
    """What an int or a dict ``{value: weight}`` becomes."""

    weights: Weights

    def __post_init__(self) -> None:
        self._set("weights", tuple(sorted(parse_weights(self, "a count", self.weights, int))))

    def __repr__(self) -> str:
        return str(self.weights[0][0] if len(self.weights) == 1 else dict(self.weights))

    @property
    def _values(self) -> list[int]:
        """The values that have a weight, rising."""
        return [value for value, _ in self.weights]

    @property
    def _lowest(self) -> int:
        return self._values[0]

    @property
    def _highest(self) -> int:
        return self._values[-1]

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        value = complement = d.zero
        power, previous = Chance(s.value * 0 + 1, s.value * 0), 0
        for k, share in zip(self._values, shares(d, self.weights), strict=True):
            if d.symbolic or k != previous + 1 or k % 16 == 0:  # restarting bounds rounding
                power = d.repeat(s, k) if k else power
            else:
                power = power * s
            value, complement = value + power.value * share, complement + power.complement * share
            previous = k
        return d.paired(value, lambda: complement)

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        return d.dot(d.integers(math.perm(k, order) for k in self._values), shares(d, self.weights))

    def _excess(self) -> Count:
        biased = tuple((k - 1, k * weight) for k, weight in self.weights if k)
        # With a mean of 0 there is nothing to size-bias, and the excess is taken as 0.
        mean = sp.Add(*(weight for _, weight in biased))
        return Finite(((0, IfZero(mean)), *biased) if self._lowest == 0 else biased)

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        weights = shares(d, self.weights)
        masses = d.zeros(highest + 1, like=[weights, keep.value])
        for k, share in zip(self._values, weights, strict=True):
            if not d.is_zero(keep.complement):
                masses[: k + 1] += d.binomial_masses(k, keep)[: highest + 1] * share
            elif k <= highest:
                masses[k] = share
        return masses


class Empirical(Finite):
    """The count that takes each of the ``observations`` with equal probability.

    >>> import exactepi as ee
    >>> sizes = ee.Empirical([1, 2, 2, 4])
    >>> sizes, sizes.mean.exact()
    ({1: 1, 2: 2, 4: 1}, 9/4)
    """

    def __init__(self, observations: Iterable[SupportsIndex]) -> None:
        is_table = isinstance(observations, Mapping) or getattr(observations, "ndim", 1) != 1
        if is_table or isinstance(observations, str | bytes | set) or not np.iterable(observations):
            raise ParameterError(
                f"observations must be a list of whole numbers, got {brief(observations)}"
            )
        tally = Counter(
            k
            if type(k) is int and 0 <= k <= limits.COUNT
            else parse_integer(f"observations[{place}]", k, 0, limits.COUNT)
            for place, k in enumerate(observations)
        )
        if not tally:
            raise ParameterError("observations must hold at least one value, but is empty")
        super().__init__(tuple((k, sp.Integer(n)) for k, n in tally.items()))


@parametric()
class Poisson(Count):
    """A Poisson count."""

    mean: MeanField

    def __post_init__(self) -> None:
        self._parse_mean(NONNEGATIVE)

    @property
    def _highest(self) -> int | None:
        return 0 if self._given_mean == 0 else None

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return d.decay(s.complement * d(self._given_mean))

    def _none_with_both(self, d: Domain, first: Chance, second: Chance) -> Chance:
        if not (d.doubles and d.derivatives):
            return super()._none_with_both(d, first, second)
        return d.decay(first.value * (second.value * d(self._given_mean)))  # one pass, not four

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        return d(self._given_mean**order)

    def _excess(self) -> Count:
        return self

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        mean = keep.value * d(self._given_mean)
        return d.masses_by_ratio(
            d.exp(-mean), lambda: -mean, mean / d.integers(range(1, highest + 1))
        )

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        mean = keep.value * d(self._given_mean)
        return sp.exp(-mean) * mean**k / sp.factorial(k)

    def _cutoff(self, d: Domain, bits: float) -> float:
        return _chernoff_cutoff(d.magnitude(d(self._given_mean)), -math.inf, bits)


@parametric()
class Binomial(Count):
    """The number of successes in ``n`` trials that each have probability ``p``."""

    n: IntegerField
    p: NumberField

    def __post_init__(self) -> None:
        self._parse_integer("n", 0, limits.COUNT)
        self._parse("p", PROBABILITY)

    @property
    def _lowest(self) -> int:
        return self.n if self.p == 1 else 0

    @property
    def _highest(self) -> int:
        return self.n

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return d.repeat(d.chance(self.p).either(s, d.certain), self.n)

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        return d(math.perm(self.n, order) * self.p**order)

    def _excess(self) -> Count:
        return Binomial(max(self.n - 1, 0), self.p)

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        masses = d.binomial_masses(self.n, d.chance(self.p) * keep)[: highest + 1]
        return d.join(masses, d.zeros(highest + 1)[len(masses) :])


class NegativeBinomialFamily(Count):
    """A negative binomial count, however its parameters are named."""

    @property
    @abstractmethod
    def _mean_and_dispersion(self) -> tuple[sp.Expr, sp.Expr]:
        """As ``NegativeBinomial`` names them."""

    @property
    def _highest(self) -> int | None:
        return 0 if self._mean_and_dispersion[0] == 0 else None

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        mean, dispersion = self._mean_and_dispersion
        return d.inverse_power(s.complement * d(mean / dispersion), d(dispersion))

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        mean, dispersion = self._mean_and_dispersion
        return d(sp.Mul(*(mean * (1 + k / dispersion) for k in range(order))))

    def _excess(self) -> Count:
        mean, dispersion = self._mean_and_dispersion
        return NegativeBinomial(mean=mean * (1 + 1 / dispersion), dispersion=dispersion + 1)

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        odds, dispersion = self._odds(d, keep), d(self._mean_and_dispersion[1])
        k = d.integers(range(highest))
        return d.masses_by_ratio(
            self._pgf(d, ~keep).value,
            lambda: -dispersion * d.function("log1p", odds),
            (k + dispersion) / (k + 1) * (odds / (1 + odds)),
        )

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        odds, dispersion = self._odds(d, keep), d(self._mean_and_dispersion[1])
        return sp.binomial(k + dispersion - 1, k) * odds**k / (1 + odds) ** (k + dispersion)

    def _odds(self, d: Domain, keep: Chance) -> Value:
        mean, dispersion = self._mean_and_dispersion
        return keep.value * d(mean / dispersion)

    def _cutoff(self, d: Domain, bits: float) -> float:
        mean, dispersion = self._mean_and_dispersion
        return _chernoff_cutoff(d.magnitude(d(mean)), d.magnitude(d(1 / dispersion)), bits)


@parametric(kw_only=True)
class NegativeBinomial(NegativeBinomialFamily):
    """A count from 0 with variance ``mean + mean**2 / dispersion``."""

    mean: MeanField
    dispersion: NumberField

    def __post_init__(self) -> None:
        self._parse_mean(NONNEGATIVE)
        self._parse("dispersion", POSITIVE)

    @property
    def _mean_and_dispersion(self) -> tuple[sp.Expr, sp.Expr]:
        return self._given_mean, self.dispersion


@parametric(kw_only=True)
class Geometric(NegativeBinomialFamily):
    """A geometric count that starts at 0."""

    mean: MeanField

    def __post_init__(self) -> None:
        self._parse_mean(NONNEGATIVE)

    @property
    def _mean_and_dispersion(self) -> tuple[sp.Expr, sp.Expr]:
        return self._given_mean, sp.S.One


@lru_cache(maxsize=256)
def _chernoff_cutoff(log2_mean: float, log2_spread: float, bits: float) -> float:
    """For a negative binomial with 1 / dispersion = spread, or a Poisson if that is 0."""
    if max(log2_mean, log2_spread) > 200:
        return math.inf
    mean, dispersion = 2.0 ** max(log2_mean, -1000), 2.0 ** min(-log2_spread, 200)
    n = math.ceil(mean) + 1
    while n * math.log(n / mean) - (n + dispersion) * math.log1p(
        (n - mean) / (mean + dispersion)
    ) < bits * math.log(2):
        n += 1 + n // 50
    return n + 1
