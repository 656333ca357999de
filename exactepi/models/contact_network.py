"""The network in which housemates are all neighbours and other edges are paired at random."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError
from ..arithmetic.limits import require_at_most
from ..distributions.counts import MAX_COUNT, Count
from ..distributions.results import Distribution, FiniteDistribution


def total_degree(households: Count, degree: Count) -> Distribution:
    """The number of a person's housemates and network neighbours together."""
    is_bounded = households._highest is not None and degree._highest is not None
    return (_BoundedTotalDegree if is_bounded else _TotalDegree)(households, degree)


def clustering(d: Domain, households: Count, degree: Count) -> Value:
    """The share of paths of two edges that are in a triangle, or 0 if there are no such paths.

    This is equation (15) of Ball, Sirl and Trapman (2010), without its subtraction.
    """
    housemates = households._excess()
    closed, outside = housemates._factorial_moment(d, 2), degree._factorial_moment(d, 2)
    if np.any((closed == d.infinity) & (outside == d.infinity)):
        raise ParameterError(
            "clustering is undefined when households has an infinite third moment and degree "
            f"has an infinite variance, got {households} and {degree}"
        )
    if not d.doubles and d._is(closed, d.infinity):
        return d.one
    if not d.doubles and d._is(outside, d.infinity):
        return d.zero
    share = d.ratio(closed, closed + 2 * d.times(housemates._mean(d), degree._mean(d)) + outside)
    return d.unless(closed, d.infinity, d.one, share)


@dataclass(frozen=True, repr=False)
class _TotalDegree(Distribution):
    _households: Count
    _degree: Count

    def __repr__(self) -> str:
        return "<Distribution of Q>"

    @property
    def _name(self) -> str:
        return "Q"

    @property
    def _parts(self) -> tuple[Count, Count]:
        return self._households._excess(), self._degree

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        housemates, degree = self._parts
        return housemates._pgf(d, s) * degree._pgf(d, s)

    def _mean(self, d: Domain) -> Value:
        return d.plus(*(part._mean(d) for part in self._parts))

    def _variance(self, d: Domain) -> Value:
        pairs = d.plus(*(part._factorial_moment(d, 2) for part in self._parts))
        if not d.doubles and d._is(pairs, d.infinity):
            return pairs
        means = d.vector(part._mean(d) for part in self._parts)
        variance = d.unless(pairs, d.infinity, pairs, pairs + d.dot(means, 1 - means))
        return np.where(variance < 1e-4 * (1 + pairs), np.nan, variance) if d.doubles else variance

    def _probability(self, d: Domain, k: int) -> Value:
        require_at_most("the value whose probability is asked for", k, MAX_COUNT, "use pgf(s)")
        housemates, degree = (part._masses(d, k, d.certain) for part in self._parts)
        return d.dot(housemates, degree[::-1])


@dataclass(frozen=True, repr=False)
class _BoundedTotalDegree(_TotalDegree, FiniteDistribution):
    @property
    def _highest(self) -> int:
        return sum(part._highest or 0 for part in self._parts)

    def _masses(self, d: Domain) -> Value:
        housemates, degree = (p._masses(d, p._highest or 0, d.certain) for p in self._parts)
        masses = d.zeros(self._highest + 1, like=[housemates, degree])
        for k, share in enumerate(housemates):
            if not d.is_zero(share):
                masses[k : k + len(degree)] += degree * share
        return masses

    def _variance(self, d: Domain) -> Value:
        return FiniteDistribution._variance(self, d)

    def _probability(self, d: Domain, k: int) -> Value:
        return super()._probability(d, k) if k <= self._highest else d.zero
