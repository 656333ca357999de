"""How network stubs fall into quantiles of their owners' total degrees (section 3.3)."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
import sympy as sp

from ...arithmetic import Domain, Value
from ...arithmetic.parameters import Parametric, Parsed, parametric
from ...distributions.counts import Count
from ...support import limits
from ...support.errors import LimitError, no_closed_form

_ROUNDING = 0, 0, sp.Rational(1, 10**13)  # by which summed masses may fall short of 1
_CLEAR = sp.Rational(1, 10**9)  # a gap that no rounding has made out of a tie
_SEARCHED = 24, 64, 250, limits.QUANTILE_BOUNDARY  # how far each search of total degrees goes

QuantilesField: TypeAlias = Parsed[SupportsIndex | float, Any]
"""A whole number, or infinity."""


def parse_quantiles(owner: Any) -> None:
    given = owner.quantiles
    if isinstance(given, float | str | sp.Basic) and str(given).lower() in (
        "inf",
        "infinity",
        "oo",
    ):
        owner._set("quantiles", math.inf)
    else:
        owner._parse_integer("quantiles", 1, limits.QUANTILES)


@parametric()
class StubQuantiles(Parametric):
    """A stub's owner has ``housemates`` and ``other_edges``, and so a total degree of their sum
    plus 1. Above the degree ``last``, every stub is in the top quantile.
    """

    housemates: Count
    other_edges: Count
    count: int

    def last(self, d: Domain) -> int:
        return d.remember(("last", self), lambda: self._find_last(d))

    def masses(self, d: Domain, highest: int) -> Value:
        """The masses of a stub's total degree, from 0."""
        home, others = (masses_of(d, c, highest) for c in (self.housemates, self.other_edges))
        total = d.zeros(highest + 1, like=[home, others])
        for n, weight in enumerate(home[:-1]):
            if not d.is_zero(weight):
                total[n + 1 :] += others[: highest - n] * weight
        return total

    def joint(self, d: Domain) -> Value:
        """P(total degree, quantile), for degrees up to ``last``."""
        return d.remember(("joint", self), lambda: self._overlaps(d))

    def split(self, d: Domain) -> Value:
        """P(quantile | total degree), with one more row for all the degrees above ``last``."""

        def divide() -> Value:
            joint = self.joint(d)
            top = d.vector([*[d.zero] * (self.count - 1), d.one])
            return d.join(d.ratio(joint, joint.sum(axis=1)[:, None]), top[None])

        return d.remember(("split", self), divide)

    def given_housemates(self, d: Domain, n: int) -> Value:
        """P(quantile | the owner has n housemates)."""
        last = self.last(d)
        n = min(n, last)
        exceeds = upper_sums(d, self.other_edges, last, 0)[last - n]
        weights = d.join(masses_of(d, self.other_edges, last)[: last - n], d.vector([exceeds]))
        return d.dot(weights[:, None], self.split(d)[n + 1 :])

    def mean_degrees(self, d: Domain) -> Value:
        """The mean total degree of a stub in each quantile: equation (6)."""
        degrees, joint = d.integers(range(self.last(d) + 1)), self.joint(d)
        parts = d.dot(degrees[:, None], joint[:, :-1])
        whole = self.housemates._mean(d) + self.other_edges._mean(d) + 1
        return d.join(parts, d.vector([whole - d.total(parts)])) * self.count

    def variance(self, d: Domain) -> Value:
        """Of a stub's total degree. It is the covariance of stubs that are paired with equals."""
        means = [count._mean(d) for count in (self.housemates, self.other_edges)]
        pairs = self.housemates._factorial_moment(d, 2) + self.other_edges._factorial_moment(d, 2)
        return pairs + sum(mean - mean * mean for mean in means)

    def least_covariance(self, d: Domain) -> Value:
        """That of stubs whose ranks are opposite, by Hoeffding's (1940) formula.

        Counted from the least degree, E[X Y] is the sum over j and k of P(X > j, Y > k), which is
        1 - F(j) - F(k) where that is positive. So it ends once F(j) has reached 1 - F(0).
        """
        lowest = self._least_degree(d)

        def at_most(highest: int) -> Value:
            return np.cumsum(self.masses(d, max(highest, lowest))[lowest:], axis=0)

        def excess(highest: int) -> Value:
            below = at_most(highest)
            d.require_bits(d.accuracy - max(d.magnitude(below[0]), -limits.TIE_BITS))
            return d.join(d.zeros(lowest) - 1, below + below[0] - 1 + d(d.limit(_ROUNDING)))

        below = at_most(self._first_degree(d, excess, "the lowest degree's partners"))
        both = d.function("maximum", 1 - below[:, None] - below[None], d.zero)
        offset = self.housemates._mean(d) + self.other_edges._mean(d) + 1 - lowest
        return d.total(d.vector(map(d.total, both))) - offset * offset

    def _least_degree(self, d: Domain) -> int:
        """A count's own lower bound may have no mass, as when every jump is 2 or more."""
        bound = self.housemates._lowest + self.other_edges._lowest + 1
        for highest in (bound, *_SEARCHED):
            for degree, mass in enumerate(self.masses(d, highest)[bound:], bound):
                if not d.is_zero(mass):
                    return degree
        return bound

    def _find_last(self, d: Domain) -> int:
        if self.count == 1:
            return 0
        top = range(self.count - 1, self.count)
        return self._first_degree(
            d, lambda most: self._gaps(d, most, top)[:, 0], "the top quantile"
        )

    def _first_degree(self, d: Domain, gaps: Callable[[int], Value], what: str) -> int:
        """One at which ``gaps(highest)``, a rising vector by total degree, is no longer below 0."""
        is_bounded = None not in (self.housemates._highest, self.other_edges._highest)
        most = (self.housemates._highest or 0) + (self.other_edges._highest or 0) + 1
        if d.has_unknowns(self):
            if not is_bounded:
                raise no_closed_form("the quantiles' boundaries move with a symbol")
            what = "a total degree with symbolic weights in .exact()"
            limits.require_at_most(
                what, most, limits.SYMBOLIC_QUANTILE_BOUNDARY, limits.BEYOND_EXACT
            )
            return most
        for highest in _SEARCHED:
            tied = None
            for degree, gap in enumerate(gaps(highest)):
                if is_bounded and degree == most:
                    return degree
                if tied is None and np.all(gap >= 0):
                    if not d.derivatives or np.all(gap > d(_CLEAR)):
                        return degree
                    tied = gap  # beside the point it may be below 0, so go on to the next rise
                elif tied is not None and np.all(gap > tied):
                    return degree
        raise LimitError(
            f"{what} must start by a total degree of {limits.QUANTILE_BOUNDARY:,}, "
            f"but with quantiles = {self.count} that is not so; use fewer quantiles, or r = 0"
        )

    def _gaps(self, d: Domain, highest: int, boundaries: range) -> Value:
        """P(total degree <= k) less each boundary, with ties exactly 0.

        An open tie only widens the balls, since the overlaps are continuous.
        """
        return d.with_exact_ties(partial(self._raw_gaps, highest, boundaries))

    def _raw_gaps(self, highest: int, boundaries: range, d: Domain) -> Value:
        at_most = np.cumsum(self.masses(d, highest), axis=0)
        return at_most[:, None] - d.integers(boundaries) * d.one / self.count

    def _overlaps(self, d: Domain) -> Value:
        """Two intervals overlap by the least of their lengths and of each end less each start."""
        last = self.last(d)
        if last == 0:
            return d.zeros(self.count)[None]
        gaps, masses = self._gaps(d, last, range(1, self.count)), self.masses(d, last)
        spare = d.zeros(last)[:, None] + d.one
        rows = (
            masses[1:, None],
            d.one / self.count,
            _beside(d, spare, gaps[1:]),
            _beside(d, -gaps[:-1], spare),
        )
        overlaps = d.function("maximum", reduce(partial(d.function, "minimum"), rows), d.zero)
        return d.join(d.zeros(self.count)[None], overlaps)


def masses_of(d: Domain, count: Count, highest: int) -> Value:
    return d.remember(("masses", count, highest), lambda: count._masses(d, highest, d.certain))


def upper_sums(d: Domain, count: Count, highest: int, order: int) -> Value:
    """E[K^order; K >= k] for k from 0 to ``highest``, and an order of 0 or 1."""
    top = highest if count._highest is None else min(highest, count._highest)

    def differences(e: Domain) -> Value:
        terms = masses_of(e, count, top)[:-1] * e.integers(k**order for k in range(top))
        whole = count._mean(e) if order else e.one
        rest = whole - np.cumsum(e.join(e.zeros(1), terms), axis=0)
        return e.unless(whole, e.infinity, e.infinity, rest)

    def compute() -> Value:
        return d.join(d.sharpened(differences), d.zeros(highest + 1)[top + 1 :])

    return d.remember(("upper sums", count, highest, order), compute)


def _beside(d: Domain, left: Value, right: Value) -> Value:
    return d.join(left.swapaxes(0, 1), right.swapaxes(0, 1)).swapaxes(0, 1)
