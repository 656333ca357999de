"""The total progeny of a single-type branching process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic.algebra import Algebra
from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, Formula, Unstable
from ..arithmetic.errors import ParameterError
from ..arithmetic.taylor import probabilities
from ..distributions.results import Distribution
from .lines import at_root, harmless_line
from .offspring import DirectOffspring
from .survival import threshold_of
from .threshold import Threshold


def progeny_mean(d: Domain, first: Value, later: Threshold) -> Value:
    """1 + first / (1 - later), from the two generations' means. It is infinite from 1 up."""
    mean = d.if_positive(
        lambda e: -later.excess(e),
        lambda: 1 - first / later.excess(d),
        lambda: d.plus(d.one, d.times(first, d.infinity)),
    )
    return _away_from_threshold(d, later.mean(d), mean)


def _away_from_threshold(d: Domain, later: Value, moment: Value) -> Value:
    """Doubles give way to more bits where 1 - later cancels."""
    return np.where(abs(1 - later) < 2e-4, np.nan, moment) if d.doubles else moment


def _progeny_variance(first: Value, gap: Value, variances: tuple[Value, Value]) -> Value:
    """From the first generation's mean, 1 less the later ones', and the two variances."""
    return (variances[0] + first * variances[1] / gap) / gap / gap


@dataclass(frozen=True, repr=False)
class TotalProgeny(Distribution):
    """Everyone who is ever born, the ancestor included. It is infinite if the process survives."""

    _first: Distribution
    _later: Distribution
    _letter: str
    _gap: Formula | None = None

    @property
    def _name(self) -> str:
        return self._letter

    def __repr__(self) -> str:
        return f"<Distribution of {self._name}>"

    @property
    def _threshold(self) -> Threshold:
        return replace(threshold_of(self._later), gap=self._gap)

    def _line(self, d: Domain, s: Chance) -> Chance:
        """The PGF of a later individual's own total progeny."""
        return harmless_line(d, lambda x: s * self._later._pgf(d, x), self._threshold, s.complement)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        if d.is_zero(s.value):
            return s
        return s * at_root(d, partial(self._first._pgf, d), self._line(d, s))

    def _mean(self, d: Domain) -> Value:
        return progeny_mean(d, self._first._mean(d), self._threshold)

    def _variance(self, d: Domain) -> Value:
        first, excess = self._first._mean(d), self._threshold.excess

        def finite() -> Value:
            variances = self._first._variance(d), self._later._variance(d)
            if not d.doubles and any(d._is(variance, d.infinity) for variance in variances):
                return d.infinity
            return _progeny_variance(first, -excess(d), variances)

        variance = d.if_positive(lambda e: -excess(e), finite, lambda: d.times(first, d.infinity))
        return _away_from_threshold(d, self._later._mean(d), variance)

    def _probability(self, d: Domain, k: int) -> Value:
        if k <= 1:
            return self._first._probability(d, 0) if k else d.zero
        first = _masses_up_to(d, self._first, k - 1)
        later = first if self._later == self._first else _masses_up_to(d, self._later, k - 2)
        return d.in_field(_lagrange, first, later[: k - 1])[0]


def _lagrange(algebra: Algebra, first: Value, later: Value) -> Value:
    """P(n descendants) is the coefficient of t^(n-1) in first'(t) later(t)^n / n (Dwass 1969)."""
    n, power = len(later), later

    def product(left: Value, right: Value) -> Value:
        return algebra.vector(algebra.dot(left[: k + 1], right[k::-1]) for k in range(n))

    for digit in bin(n)[3:]:
        power = product(power, power)
        power = product(power, later) if digit == "1" else power
    slopes = algebra.integers(range(1, n + 1)) * first[1:]
    return algebra.vector([algebra.dot(slopes, power[::-1]) / n])


def _masses_up_to(d: Domain, law: Distribution, highest: int) -> Value:
    if isinstance(law, DirectOffspring):
        return law._masses_up_to(d, highest)
    return probabilities(d, law._pgf, highest)


@dataclass(frozen=True, repr=False)
class FiniteProgeny(Distribution):
    """A total progeny, given that it is finite."""

    _whole: TotalProgeny

    @property
    def _name(self) -> str:
        return rf"{self._whole._name}_{{\mathrm{{minor}}}}"

    def __repr__(self) -> str:
        return f"<Distribution of {self._name}>"

    def _extinction(self, d: Domain) -> Value:
        chance = self._whole._pgf(d, d.certain).value
        if d.doubles:
            return np.where(chance < 1e-20, np.nan, chance)  # what it divides may have underflowed
        if d.is_zero(chance):
            raise ParameterError("no outbreak is minor: this process survives with probability 1")
        return chance

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return d.with_complement(self._whole._pgf(d, s).value / self._extinction(d))

    def _probability(self, d: Domain, k: int) -> Value:
        return self._whole._probability(d, k) / self._extinction(d)

    def _mean(self, d: Domain) -> Value:
        return self._moment(d, self._whole._mean, 1)

    def _variance(self, d: Domain) -> Value:
        return self._moment(d, self._whole._variance, 2)

    def _moment(self, d: Domain, unconditioned: Callable[[Domain], Value], order: int) -> Value:
        def at_or_below_threshold() -> Value:
            self._extinction(d)
            return unconditioned(d)

        excess = self._whole._threshold.excess
        above = partial(self._tilted_moment, d, order)
        moment = d.if_positive(excess, above, at_or_below_threshold)
        return sp.piecewise_fold(moment) if d.symbolic else moment

    def _tilted_moment(self, d: Domain, order: int) -> Value:
        """Given extinction, a PGF f becomes f(q s) / f(q), where q is a line's extinction."""
        if d.doubles:
            raise Unstable
        self._extinction(d)
        line = self._whole._line(d, d.certain)
        if d.is_zero(line.value):
            return d.one if order == 1 else d.zero

        def moments(law: Distribution) -> tuple[Value, Value]:
            # The children whose lines survive have a true PGF, so its truncations stay bounded.
            surviving = probabilities(d, lambda e, t: law._pgf(e, line.either(e.certain, t)), order)
            terms = surviving * d.powers(line.value / line.complement, order) / surviving[0]
            return terms[1], 2 * terms[-1] + terms[1] * (1 - terms[1])

        means, variances = zip(*map(moments, (self._whole._first, self._whole._later)), strict=True)
        first, gap = means[0], 1 - means[1]
        return 1 + first / gap if order == 1 else _progeny_variance(first, gap, variances)
