"""The total progeny of a single-type branching process."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic import Algebra, Chance, Domain, Formula, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.taylor import probabilities
from ..arithmetic.parameters import parametric
from ..arithmetic.power_series import convolution
from ..arithmetic.series_arrays import settled
from ..distributions.counts import Count
from ..distributions.moments import progeny_moment
from ..distributions.repeated_sums import has_known_sums, sum_masses
from ..distributions.results import Distribution
from ..solvers import IrreducibleSystem, ScalarSystem, Threshold, fixed_point, nested_fixed_point
from ..support import limits
from ..support.errors import ParameterError
from .near_threshold import NEAR_THRESHOLD, TIE, TiltedMoment, sharp_excess, surviving_children
from .offspring import Children, CountedChildren

_SURE = 0.95  # a chance of survival from which its complement has lost too many digits

WholeSystem = Callable[[Domain, Chance], IrreducibleSystem | None]
"""The equation of a total progeny's PGF, together with those that the offspring's PGF solves."""


def progeny_mean(d: Domain, first: Value, later: Threshold) -> Value:
    """1 + first / (1 - later), from the two generations' means. It is infinite from 1 up."""
    mean = d.if_positive(
        lambda e: -later.excess(e),
        lambda: 1 - first / later.excess(d),
        lambda: d.plus(d.one, d.times(first, d.infinity)),
    )
    return d.recheck(mean, lambda: abs(1 - later.slope(d)) < NEAR_THRESHOLD)


def _progeny_variance(first: Value, gap: Value, variances: Sequence[Value]) -> Value:
    """From the first generation's mean, 1 less the later ones', and the two variances."""
    return (variances[0] + first * variances[1] / gap) / gap / gap


@parametric(repr=False)
class TotalProgeny(Distribution):
    """Everyone who is ever born, the ancestor included. It is infinite if the process survives."""

    _first: Children
    _later: Children
    _letter: str
    _gap: Formula | None = None
    _survival: Formula | None = None  # of a later individual, if there is a quicker way to it
    _system: WholeSystem | None = None  # only if the ancestor is like everybody else

    @property
    def _name(self) -> str:
        return self._letter

    @property
    def _threshold(self) -> Threshold:
        return replace(self._later._threshold, gap=self._gap)

    def _subtree_system(self, d: Domain, s: Chance) -> ScalarSystem:
        def step(e: Domain, x: Chance) -> Chance:
            return s * self._later._pgf(e, x)

        return ScalarSystem(partial(step, d), self._threshold, s.complement, step_in=step)

    def _subtree(self, d: Domain, s: Chance) -> Chance:
        """The PGF of a later individual's own total progeny."""
        return fixed_point(d, self._subtree_system(d, s))

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        if d.is_zero(s.value):
            return s

        def from_ancestor(x: Chance) -> Chance:
            return s * d.pgf_at(partial(self._first._pgf, d), x)

        def whole() -> IrreducibleSystem | None:
            return self._system(d, s) if self._system else None

        return nested_fixed_point(d, self._subtree_system(d, s), from_ancestor, whole)

    def _mean(self, d: Domain) -> Value:
        return progeny_mean(d, self._first._mean(d), self._threshold)

    def _variance(self, d: Domain) -> Value:
        first, excess = self._first._mean(d), self._threshold.excess

        def finite() -> Value:
            own = self._first._variance(d)
            variances = own, own if self._later == self._first else self._later._variance(d)
            if any(map(d.is_infinite, variances)):
                return d.times(first, d.infinity)
            return _progeny_variance(first, -sharp_excess(d, self._excess), variances)

        variance = d.if_positive(lambda e: -excess(e), finite, lambda: d.times(first, d.infinity))
        near = TIE if type(d) is DoubleDomain else NEAR_THRESHOLD
        return d.recheck(variance, lambda: abs(1 - self._later._mean(d)) < near)

    def _excess(self, d: Domain) -> Value:
        return self._threshold.excess(d)

    @property
    def _count(self) -> Count | None:
        """Everybody's number of children, if it is one count whose sums have a known law."""
        if isinstance(self._later, CountedChildren) and self._first == self._later:
            return self._later._count if has_known_sums(self._later._count) else None
        return None

    def _probabilities(self, d: Domain, values: Sequence[int]) -> Value:
        """P(Y = n) is the chance that n individuals have n - 1 children, over n (Dwass 1969)."""
        if (count := self._count) is None:
            return super()._probabilities(d, values)
        limit = d.limit(limits.CHAIN_SIZE)
        limits.require_at_most("a total progeny", max(values), limit, "pgf(s) has no such limit")
        sizes = [max(n, 1) for n in values]
        masses = sum_masses(d, count, sizes, [n - 1 for n in sizes])
        return masses / d.integers(sizes) * d.integers(min(n, 1) for n in values)

    @property
    def _highest_summed(self) -> limits.ByArithmetic:
        return limits.SERIES_ORDER if self._count is None else limits.CHAIN_SIZE

    def _probability(self, d: Domain, k: int) -> Value:
        if self._count is not None:
            return self._probabilities(d, [k])[0]
        if k <= 1:
            return self._first._probability(d, 0) if k else d.zero
        return settled(partial(self._by_inversion, d, k))

    def _goes_on(self, d: Domain) -> bool:
        """A chain of any length can then arise, if later individuals can have children at all."""

        def some_children(e: Domain) -> Value:
            return self._later._pgf(e, e.certain).value - self._later._childless(e)

        return self._first._goes_on(d) or d.signs(some_children) == {1}

    def _by_inversion(self, d: Domain, k: int) -> Value:
        first = probabilities(d, self._first._pgf, k - 1)
        order = k - 1 if d.certifies else k - 2  # balls share the work on series of one order
        later = first if self._later == self._first else probabilities(d, self._later._pgf, order)
        return d.in_field(_lagrange, first, later[: k - 1])[0]


def _lagrange(algebra: Algebra, first: Value, later: Value) -> Value:
    """P(n descendants) is the coefficient of t^(n-1) in first'(t) later(t)^n / n (Dwass 1969)."""
    n, power = len(later), later
    for digit in bin(n)[3:]:
        power = convolution(power, power)
        power = convolution(power, later) if digit == "1" else power
    slopes = algebra.integers(range(1, n + 1)) * first[1:]
    return algebra.vector([(slopes * power[::-1]).sum(axis=0) / n])


@parametric(repr=False)
class FiniteProgeny(Distribution):
    """A total progeny, given that it is finite."""

    _whole: TotalProgeny

    @property
    def _name(self) -> str:
        return rf"{self._whole._name}_{{\mathrm{{minor}}}}"

    @property
    def _highest_summed(self) -> limits.ByArithmetic:
        return self._whole._highest_summed

    def _goes_on(self, d: Domain) -> bool:
        return self._whole._goes_on(d)

    def _dying_out(self, d: Domain) -> Chance:
        """The chance that a child's descendants die out."""

        def solve() -> Chance:
            whole = self._whole
            if whole._survival is None or d.symbolic:
                return whole._subtree(d, d.certain)
            survival = whole._survival(d)
            if d.is_zero(survival):
                return d.certain
            if d.magnitude(survival) < math.log2(_SURE):
                return Chance(1 - survival, survival)
            # One more generation makes a small chance of extinction accurate relatively.
            dying = d.monotone(lambda u: whole._later._pgf(d, Chance(1 - u, u)).value, survival)
            return Chance(dying, survival)

        return d.remember(("dying out", self), solve)

    def _finite(self, d: Domain) -> Value:
        """The chance that the whole process dies out."""
        first, dying = self._whole._first, self._dying_out(d)
        is_alike = first == self._whole._later and not d.symbolic
        return (dying if is_alike else d.pgf_at(partial(first._pgf, d), dying)).value

    def _extinction(self, d: Domain) -> Value:
        found = self._finite(d)
        chance = d.recheck(found, lambda: found < 1e-20)  # what it divides may have underflowed
        if d.is_zero(chance):
            raise ParameterError("no outbreak is minor: this process survives with probability 1")
        return chance

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return d.with_complement(self._whole._pgf(d, s).value / self._extinction(d))

    def _probability(self, d: Domain, k: int) -> Value:
        return self._whole._probability(d, k) / self._extinction(d)

    def _probabilities(self, d: Domain, values: Sequence[int]) -> Value:
        return self._whole._probabilities(d, values) / self._extinction(d)

    def _cdf(self, d: Domain, k: int) -> Value:
        return d.probability(self._whole._cdf(d, k) / self._extinction(d))

    def _mean(self, d: Domain) -> Value:
        return self._moment(d, self._whole._mean, 1)

    def _variance(self, d: Domain) -> Value:
        return self._moment(d, self._whole._variance, 2)

    def _raw_moment(self, d: Domain, n: int) -> Value:
        """Past the second it cannot come from ``_pgf``, whose series about 1 takes the root 1."""
        if n <= 2:
            return super()._raw_moment(d, n)
        d.will_cancel()
        whole = self._whole

        def above() -> Value:
            if d.is_zero((subtree := self._dying_out(d)).value):
                return d.one
            laws = whole._first, whole._later
            return progeny_moment(d, *(_tilted_terms(d, law, subtree, n) for law in laws))

        self._extinction(d)
        return d.if_positive(whole._threshold.excess, above, lambda: whole._raw_moment(d, n))

    def _moment(self, d: Domain, unconditioned: Callable[[Domain], Value], order: int) -> Value:
        def at_or_below_threshold() -> Value:
            self._extinction(d)
            return unconditioned(d)

        excess = self._whole._threshold.excess
        if type(d) is DoubleDomain and (is_above := excess(d) > 0).any() and not is_above.all():
            found = np.empty(d.points)  # each side's series is found only where it is needed
            for places in map(np.flatnonzero, (is_above, ~is_above)):
                found[places] = self._moment(d.restricted(places), unconditioned, order)
            return found
        above = partial(self._tilted_moment, d, order)
        moment = d.if_positive(excess, above, at_or_below_threshold)
        return sp.piecewise_fold(moment) if d.symbolic else moment

    def _tilted_moment(self, d: Domain, order: int) -> Value:
        """Given extinction, a PGF f becomes f(q s) / f(q), for a child's chance q of it."""
        extinction, subtree = self._extinction(d), self._dying_out(d)
        if d.is_zero(subtree.value):
            return d.recheck(d.one if order == 1 else d.zero, lambda: ~(extinction > 0))
        whole, parts = self._whole, partial(self._tilted_parts, order)
        found = TiltedMoment(whole._later, whole._excess, parts, _from_gap).at(d, subtree)
        return d.recheck(found, lambda: ~(extinction > 0))

    def _tilted_parts(self, order: int, d: Domain, subtree: Chance) -> list[Value]:
        """Given extinction: the later mean, the first, and at order 2 the two variances."""
        laws = self._whole._first, self._whole._later
        terms = {law: _tilted_terms(d, law, subtree, order) for law in dict.fromkeys(laws)}
        both = [terms[law] for law in laws]
        variances = [2 * t[2] + t[1] * (1 - t[1]) for t in both] if order == 2 else []
        return [both[1][1], both[0][1], *variances]


def _from_gap(gap: Value, first: Value, *variances: Value) -> Value:
    """A total progeny's variance if the generations' are given, and otherwise its mean."""
    return _progeny_variance(first, gap, variances) if variances else 1 + first / gap


def _tilted_terms(d: Domain, law: Distribution, subtree: Chance, order: int) -> Value:
    """The Taylor coefficients at 1 of an offspring PGF, given extinction."""
    surviving = surviving_children(d, law, subtree, order)
    return surviving * d.powers(subtree.value / subtree.complement, order) / surviving[0]
