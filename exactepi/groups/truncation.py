"""Group sizes that are summed over, and a bound on those that are left out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.taylor import TaylorDomain
from ..arithmetic.power_series import Series
from ..arithmetic.series_arrays import SeriesArray
from ..arithmetic.shaking import UNIT
from ..distributions.counts import Count, Finite
from ..distributions.masses import mean_of
from ..distributions.periods import Period
from ..distributions.weights import shares
from ..support import limits
from ..support.errors import LimitError, no_closed_form
from .derivatives.tails import groups_left_out
from .size_checks import require_size

_DOUBLE_TAIL_BITS = 50  # cut-offs come from upper bounds, so this leaves less than a rounding error
_SPARE_BITS = 10  # of those, which a mean may lose and still be far within the promise
_BITS_A_DERIVATIVE = 10  # that its bound loses
_NEGLIGIBLE = 1e-12  # of a sum in doubles


@dataclass(frozen=True)
class Truncation:
    """The numbers of groupmates that are summed over, with their probabilities.

    In balls the tails enclose the expectations of 1, n and (n + 1)^2 over the numbers n left out.
    In doubles they are 0, and ``slack`` is above the expectation of n + 1 over those numbers.
    """

    sizes: Sequence[int]
    weights: Value
    tail: Value
    tail_mean: Value
    tail_square: Value = 0
    slack: Value = None
    count: Count | None = None
    """The count that balls have cut off, if their derivatives are to be proven."""

    def cases_left_out(self, d: Domain, period: Period, rate: sp.Expr, chance: Value = 0) -> Value:
        """What the sizes that are left out add to a mean number of groupmates infected.

        Each member may be susceptible, or each generation count, only with some ``chance``.
        """
        if self.count is None:
            return self.tail_mean
        return groups_left_out(d, self.count, self.sizes[-1], period, rate, (), chance)

    def checked(self, d: Domain, total: Value, most: Callable[[], Value]) -> Value:
        """A mean over the sizes that are kept, flagged in doubles where the others may matter.

        Each of those has at most ``most()`` for each member. No check is needed if the value
        falls with the size.
        """
        if self.slack is None:
            return total
        return d.recheck(total, lambda: d.times(self.slack, most()) > _NEGLIGIBLE * total)

    def completed(
        self,
        d: Domain,
        partial: Chance,
        people: Callable[[], Iterable[Value]] = tuple,
        group: tuple[Any, ...] = (),
    ) -> Chance:
        """A PGF over all sizes, from its sum over those kept.

        ``people()`` are the PGFs of single members' contributions, which bound a group's moments.
        ``group`` has the later arguments of ``groups_left_out``, which bound its derivatives.
        """
        if self.count is not None and group:
            rest = groups_left_out(d, self.count, self.sizes[-1], *group)
            return Chance(partial.value + rest, partial.complement + rest)
        if self.slack is not None and d.order and not d.at_one:
            assert isinstance(d, DoubleDomain)
            # A mixture of groups is cheap to lengthen, and so is a series as short as a variance's.
            d.attempt.retry_may_help |= bool(group) or d.order <= 2
            return d.with_remainder(partial, self._later_terms(d, list(people())))
        if d.is_zero(self.tail):
            return partial
        bound = self.tail
        if self.hides_moments(d):
            terms = [abs(t) for p in people() if isinstance(p, Series) for t in p.terms[1:3]]
            bound = 2 * sum(terms, d.one) ** 2 * self.tail_square
        rest = d.missing(bound)
        return Chance(partial.value + rest, partial.complement + rest)

    def _later_terms(self, d: Domain, people: list[Value]) -> Value:
        """In doubles, what the sizes that are left out may add to a PGF past its constant term.

        A term needs a member with at least one mark, and with no more than its order. For each
        member, that chance is at most the sum of these people's terms. Past the first term it takes
        two marks, from one member or from a pair.
        """
        if not people:
            return d.missing(self.slack)
        series = (SeriesArray.of(pgf, d.order + 1) for pgf in people)
        terms = [abs(each.terms) + each.errors * UNIT for each in series]
        one, several = (sum(each[first:].sum(axis=0) for each in terms) for first in (1, 2))
        two = several + len(self.sizes) * one * one
        first, later = (d.missing(self.slack * np.minimum(x, 1)) for x in (one, np.fmin(one, two)))
        later.terms[1], later.errors[1] = first.terms[1], first.errors[1]
        return later

    def along_edges(self, d: Domain, edges: Iterable[Count], unmarked: Value) -> Value:
        """What the sizes that are left out add to three terms of a PGF about 1.

        Each member has one of these counts of ``edges``, and at most one child along each edge.
        """
        assert isinstance(d, TaylorDomain)
        terms = [abs(t) for x in unmarked if isinstance(x, Series) for t in x.terms[1:3]]
        square = d.added(count._factorial_moment(d, k) for count in edges for k in (1, 2))
        square = d.infinite_moment() if d.is_infinite(square) else 1 + square
        return d.missing(sum(terms, d.one) ** 2 * square * self.tail_square)

    def hides_moments(self, d: Domain) -> bool:
        """Whether moments are being found to which the sizes that are left out add."""
        return d.at_one and not d.is_zero(self.tail)


def truncate(d: Domain, count: Count, beyond: int = 0) -> Truncation:
    """An unbounded count is cut where its tail is negligible, and then ``beyond`` further."""
    if isinstance(count, Finite):
        return Truncation(count._values, shares(d, count.weights), d.zero, d.zero)
    if count._highest is not None:
        require_size(d, count._highest)
        sizes = range(count._lowest, count._highest + 1)
        masses = count._masses(d, sizes[-1], d.certain)[sizes[0] :]
        return Truncation(sizes, masses, d.zero, d.zero)
    if d.symbolic:
        raise no_closed_form("group sizes are unbounded")
    beyond += 2 * d.derivatives  # a mass of order mean^n has n derivatives that are not small
    bits = d.accuracy + 4 + (d.derivatives and _BITS_A_DERIVATIVE * (d.derivatives + 1))
    if isinstance(d, DoubleDomain):
        bits = _DOUBLE_TAIL_BITS + d.attempt.tail_bits + d.magnification.bit_length() - 1
    last = count._cutoff(d, bits) + beyond
    if last > limits.TRUNCATED_SIZE:
        raise LimitError(
            f"unbounded group sizes are summed up to at most {limits.TRUNCATED_SIZE:,}, "
            "which leaves too much of this tail; "
            "give the sizes as a dict, or ask for fewer digits"
        )
    if d.doubles:
        return _in_doubles(d, count, last, bits, beyond)
    masses = count._masses(d, math.ceil(last), d.certain)
    if d.certifies and not d.derivatives:
        masses = masses[: _needed(d, masses, bits) + beyond]
    mean, squares = count._mean(d), d.integers((n + 1) ** 2 for n in range(len(masses)))
    square = count._factorial_moment(d, 2) + 3 * mean + 1
    left_out = 1 - d.total(masses), mean - mean_of(d, masses), square - d.dot(squares, masses)
    tail, tail_mean, tail_square = map(d.up_to, left_out)
    cut = count if d.derivatives and d.certifies else None
    return Truncation(range(len(masses)), masses, tail, tail_mean, tail_square, count=cut)


def _needed(d: Domain, masses: Value, bits: int) -> int:
    """How many masses matter to the mean. A cut-off comes from an upper bound, and is generous."""
    tail, least = d.zero, d.one / 2**bits
    for n in range(len(masses) - 1, 2, -1):
        if not (tail := tail + n * masses[n]) < least:
            return n + 1
    return 3


def _in_doubles(d: Domain, count: Count, last: float, bits: int, beyond: int) -> Truncation:
    """The tail must be small beside the mean, which may be tiny or owe much to a long tail."""
    extra = min(-d.magnitude(count._mean(d)), 1000) + math.log2(last) - _SPARE_BITS
    if extra > 0:
        last = min(count._cutoff(d, bits + extra) + beyond, limits.TRUNCATED_SIZE)
    masses = count._masses(d, max(math.ceil(last), 2), d.certain)
    # Twice a geometric tail also covers a power law's, whose ratios still rise.
    ratio = d.ratio(masses[-1], masses[-2])
    slack = 2 * len(masses) * masses[-1] * ratio / (1 - ratio)
    return Truncation(range(len(masses)), masses, d.zero, d.zero, d.zero, slack)
