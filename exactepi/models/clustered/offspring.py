"""The joint PGFs of an infected household's children, by quantile: equations (16) to (31).

A member's total degree decides whom their edges lead to. Degrees up to the last boundary of the
quantiles are summed one by one. All higher ones are alike, so a long tail of them is summed
through the degree's PGF.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.doubles import DoubleDomain
from ...distributions.counts import Count
from ...distributions.masses import blank, running_sums
from ...groups.derivatives.tails import plain_cutoff
from ...groups.size_checks import require_size
from ...groups.truncation import Truncation, truncate
from .members import Band, Member
from .network import ClusteredNetwork
from .quantiles import masses_of
from .rewiring import Trees

_MAX_DIRECT_TAIL = 300  # terms
_QUICK_TAIL = 80  # terms, past which doubles try the PGF first
_FEW_EDGES = 4  # numbers of them, whose marks are as quickly made one by one as summed
_FOR_TREES = 4  # further sizes, which make up for a looser bound on derivatives


def kept_sizes(d: Domain, network: ClusteredNetwork) -> Truncation:
    def choose() -> Truncation:
        kept = truncate(d, network._housemates)
        if kept.count is not None or kept.hides_moments(d):  # those bounds are for the top quantile
            beyond = max(network._stubs.last(d) - kept.sizes[-1], 0)
            kept = truncate(d, network._housemates, beyond + _FOR_TREES * (network.rewiring != 0))
        require_size(d, kept.sizes[-1])
        return kept

    return d.remember(("kept sizes", network), choose)


def bands_of(d: Domain, network: ClusteredNetwork) -> list[Band]:
    """Each size alone up to the last boundary, and all the larger ones together."""

    def group() -> list[Band]:
        kept, last = kept_sizes(d, network), network._stubs.last(d)
        alone = sum(n < last for n in kept.sizes)
        bands = [Band(n, [n], kept.weights[k : k + 1]) for k, n in enumerate(kept.sizes[:alone])]
        if alone < len(kept.sizes):
            bands.append(Band(last, kept.sizes[alone:], kept.weights[alone:]))
        return bands

    return d.remember(("bands", network), group)


class HouseholdPgfs:
    """The PGFs at ``s``, in the direction that ``member`` gives."""

    def __init__(self, network: ClusteredNetwork, member: Member, s: Chance) -> None:
        self._network, self._member = network, member
        self._d = d = member.d
        self._last, self._bands = network._stubs.last(d), bands_of(d, network)
        # Those of the low bands, whose tables are short, however large the other households are.
        self._housemates = [b.housemates for b in self._bands if b.housemates < self._last]
        self._most = d.remember(("most edges", network), self._most_edges)
        low = (
            len(self._housemates) * self._last * member.width(self._last) // 6
            + (self._last + 4) * member.rows
            + 4 * (self._most or 0)
        )
        d.reserve(3 * (low + member.rows**2 // 2 * (network.rewiring != 0)))
        self._averages: dict[Count, Value] = {}
        split = network._stubs.split(d)
        marked = d.apply(split, network._paired(d, s.complement))
        self._unmarked = ~d.paired(marked, lambda: d.apply(split, network._paired(d, s.value)))

    def first(self) -> Chance:
        """The ancestor's PGF."""
        return self._finished(self._weighted(self._row_weights, self._secondary), first=True)

    def later(self) -> Chance:
        """The PGFs by the quantile of the stub along which the household was reached."""
        d, stubs = self._d, self._network._stubs
        edges, count = stubs.other_edges, len(self._housemates)
        top = self._weighted(self._row_weights[count:], self._averaged_bands(edges))
        degrees = d.zeros(self._columns)[None][:0]  # from the last boundary down
        if count:
            shared, near = self._top_part(edges, 1)
            higher = self._weighted(self._row_weights[:count], [shared] * count)
            for n, weights, marks in zip(self._housemates, self._row_weights, near, strict=False):
                low = self._low_part(edges, n + 1)
                width = max(len(marks), low[1].shape[1] if low else 0)
                shifted = self._shifted[:width, : len(weights), : self._columns]
                outcomes = d.dot(weights[:, None, None], shifted.swapaxes(0, 1))  # by the marks
                higher = higher + d.dot(marks[:, None], outcomes[: len(marks)])
                if low:
                    each = low[1].swapaxes(0, 1)[:, :, None]
                    found = d.dot(each, outcomes[: len(each), None]) * low[0][:, None]
                    degrees = _added(d, degrees, found[::-1])
            top = top + self._clipped(higher)
        totals = [-1, *self._totals[::-1][: len(degrees)]]
        shares = stubs.split(d)[totals] * stubs.count
        columns = d.dot(d.join(top[None], degrees)[:, :, None], shares[:, None])
        return self._finished(columns, first=False)

    @cached_property
    def _secondary(self) -> list[Value]:
        """In each band, the table of a member who was not reached along an edge."""
        d, edges, tables = self._d, self._network.degree, []
        if self._housemates:
            shared, near = self._top_part(edges, 0)
            for n, top in zip(self._housemates, near, strict=True):
                low = self._low_part(edges, n)
                marks = _added(d, top, d.dot(low[0][:, None], low[1])) if low else top
                rows = replace(self._member, largest=n).rows
                table = d.dot(marks[:, None, None], self._shifted[: len(marks), :rows])
                tables.append(self._clipped(table + shared[:rows]))
        return [*tables, *self._averaged_bands(edges)]

    # A member's table, in parts by their total degree. They have ``edges`` free edges out of the
    # household, and ``used`` others.

    def _low_part(self, edges: Count, taken: int) -> tuple[Value, Value] | None:
        """The masses and the marks of the low degrees that leave room for so many other edges."""
        if (marks := self._low_marks.get(taken)) is None:
            return None
        return masses_of(self._d, edges, self._last)[self._totals[-len(marks) :] - taken], marks

    def _top_part(self, edges: Count, used: int) -> tuple[Value, list[Value]]:
        """For all higher degrees, a table that the low bands share, and the marks that each adds.
        Those are negative if the table is from the PGF.
        """
        d, (low, marks), rows = self._d, self._top_marks, self._low_rows
        fewest = [self._last + 1 - used - n for n in self._housemates]
        high = low + len(marks) - 1
        masses = masses_of(d, edges, max(high, self._most or 0))
        terms = marks * masses[low : high + 1, None]
        if self._most is None:
            sums = running_sums(-terms)
            return self._averaged(edges)[:rows], [sums[e - 1, : e + 1] for e in fewest]
        shared = 0 * self._shifted[0]
        if high < self._most:
            key = edges, high, self._most
            far = self._member.mixed_marks(self._unmarked[-1], high + 1, masses[high + 1 :], key)
            alone = self._member.alone(rows + len(far) - 1)
            shared = d.vector(d.dot(far[:, None], alone[j : j + len(far)]) for j in range(rows))
        if edges._highest is None or edges._highest > self._most:
            shared = shared + d.leftover(1 - d.total(masses))
        sums = running_sums(d.join(terms, 0 * terms[:1])[::-1])[::-1]
        return shared, [sums[min(e - low, len(terms))] for e in fewest]

    def _clipped(self, columns: Value) -> Value:
        return self._d.probability(columns) if self._most is None else columns

    def _averaged_bands(self, edges: Count) -> list[Value]:
        """The table in the top band, if there is one."""
        return [self._averaged(edges) for _ in self._bands[len(self._housemates) :]]

    def _averaged(self, edges: Count) -> Value:
        if edges not in self._averages:
            self._averages[edges] = self._member.averaged(self._unmarked[-1], edges)
        return self._averages[edges]

    @property
    def _columns(self) -> int:
        return len(self._d.parts(self._d.certain))

    @cached_property
    def _low_rows(self) -> int:
        return replace(self._member, largest=self._housemates[-1]).rows

    @cached_property
    def _shifted(self) -> Value:
        """[k, j]: row j of the table of a member with k marks."""
        width = max(marks.shape[1] for marks in (self._top_marks[1], *self._low_marks.values()))
        places = np.add.outer(np.arange(width), np.arange(self._low_rows))
        return self._member.alone(width + self._low_rows - 1)[places]

    @cached_property
    def _low_marks(self) -> dict[int, Value]:
        """By the number of edges that are not free, the marks of the low degrees from there up."""
        totals, most = self._totals, max(self._totals, default=-1)
        taken = sorted({k for n in self._housemates for k in (n, n + 1) if k <= most}, reverse=True)
        marks = self._member.marks_by_degree(self._unmarked[totals], totals, taken)
        return dict(zip(taken, marks, strict=True))

    @cached_property
    def _top_marks(self) -> tuple[int, Value]:
        """The fewest edges that matter above the last boundary, and the marks from there up to
        where every band has them.
        """
        low, high = 0, self._last - self._housemates[0]
        if self._most is not None:
            low = min(self._last - self._housemates[-1], self._most)
            high = high if self._most > high + _FEW_EDGES else self._most
        edges = range(low, high + 1)
        return low, self._member.marks(self._unmarked[np.full(len(edges), -1)], edges)

    @property
    def _totals(self) -> np.ndarray:
        """The total degrees up to the last boundary that anybody may have."""

        def find() -> np.ndarray:
            d, network = self._d, self._network
            own = masses_of(d, network.degree, self._last)
            # Where nobody has a stub, a stub's owner has a degree that nobody else has.
            reached = d.join(d.zeros(1), masses_of(d, network._stubs.other_edges, self._last)[:-1])
            edges = np.flatnonzero([not d.is_zero(mass) for mass in own + reached])
            totals = np.unique(np.add.outer(np.array(self._housemates, dtype=int), edges))
            return totals[totals <= self._last]

        return self._d.remember(("low degrees", self._network), find)

    def _most_edges(self) -> int | None:
        """Where a sum over the number of edges may stop. If that is too far, it is None, and the
        first terms are taken from the PGF instead.
        """
        d, degree = self._d, self._network.degree
        most = math.inf if degree._highest is None else degree._highest
        most = min(most, self._last + plain_cutoff(d, self._network._stubs.other_edges) + 1)
        longest = self._last + _MAX_DIRECT_TAIL
        if type(d) is DoubleDomain and self._last + _QUICK_TAIL < most <= longest:
            d.attempt.retry_may_help = True  # at a point where the PGF's route cancels
            return math.ceil(most) if d.attempt.is_retry else None
        return math.ceil(most) if most <= longest else None

    # The household

    @cached_property
    def _fewest_left_out(self) -> float:
        """Of housemates in a rewired household. With unbounded sizes, those in the top band add
        only to variances whose mean is infinite, so moments need none of them.
        """
        kept = kept_sizes(self._d, self._network)
        is_moment = kept.count is None and kept.hides_moments(self._d)
        return max(self._last, 2) if is_moment else math.inf

    @cached_property
    def _row_weights(self) -> list[Value]:
        """In each band, how much each row of the first case's table counts."""
        d, member, rewiring = self._d, self._member, self._d.chance(self._network.rewiring)
        # Rewiring a household of one or two people changes nothing.
        is_rewired = not d.is_zero(rewiring.value)
        trees = [
            (place, n, weight)
            for place, band in enumerate(self._bands)
            for n, weight in zip(band.sizes, band.weights, strict=True)
            if is_rewired and 2 <= n < self._fewest_left_out
        ]
        intact = d.remember(("intact", self._network), lambda: [*map(self._intact, self._bands)])
        weights = member.in_households(self._secondary, intact)
        if not trees:
            return weights
        places, sizes, shares = map(list, zip(*trees, strict=True))
        tables = blank(d, (len(weights), member.rows, self._secondary[0].shape[1]), self._secondary)
        for place, table in enumerate(self._secondary):
            tables[place, : len(table)] = table
        rows = Trees(member.period, member.rate).row_weights(
            member, sizes, tables, places, d.vector(shares) * rewiring.value
        )
        total = blank(d, (len(weights), member.rows), [*rows, *weights])
        for place, row in (*enumerate(weights), *zip(places, rows, strict=True)):
            total[place, : len(row)] += row
        return [total[place, : len(row)] for place, row in enumerate(weights)]

    def _intact(self, band: Band) -> Band:
        d, kept = self._d, self._d(1 - self._network.rewiring)
        factors = d.vector(kept if n >= 2 else d.one for n in band.sizes)
        return replace(band, weights=band.weights * factors)

    def _weighted(self, weights: Sequence[Value], tables: Sequence[Value]) -> Value:
        """The columns of the household's outcome, from its first case's tables in some bands."""
        pairs = zip(weights, tables, strict=True)
        return sum(self._d.dot(w[:, None], table[: len(w), : self._columns]) for w, table in pairs)

    def _kept_by_type(self) -> Value:
        d, stubs = self._d, self._network._stubs
        return stubs.count * sum(
            stubs.given_housemates(d, band.housemates) * d.total(band.weights)
            for band in self._bands
        )

    def _left_out(self, first: bool) -> Value:
        """What the households that are too large to have been summed may add."""
        d, network, member = self._d, self._network, self._member
        kept, stubs = kept_sizes(d, network), network._stubs
        own, rewiring = network.degree if first else stubs.other_edges, d.chance(network.rewiring)
        if self._fewest_left_out < math.inf:
            rest = kept.along_edges(d, (own, network.degree), self._unmarked.value)
            rest = (rest + d.up_to(rewiring.value)) * stubs.count
            return rest if first else d.join(d.zeros(stubs.count - 1), d.vector([rest]))
        if kept.count is None:
            if first:
                return d.leftover(1 - d.total(kept.weights))
            return d.leftover(1 - d.remember(("kept", network), self._kept_by_type))
        bound = partial(member.left_out, kept.count, self._unmarked[-1], own, network.degree)
        rest = bound() * rewiring.complement
        if not d.is_zero(rewiring.value):
            rest = rest + bound(Trees(member.period, member.rate).gap(member)) * rewiring.value
        return rest if first else stubs.split(d)[-1] * stubs.count * rest

    def _finished(self, columns: Value, first: bool) -> Chance:
        """The PGF, allowing for households that are too large to have been summed."""
        d, pgf = self._d, self._d.normalised(self._d.from_parts(columns))
        if self._network._housemates._highest is None:
            pgf = d.with_remainder(pgf, self._left_out(first))
        if self._most is not None:
            return pgf
        # The highest degrees' part was then found by subtraction.
        value = d.recheck(pgf.value, lambda: pgf.value < 1e-4 * self._network.quantiles)
        return Chance(value, pgf.complement)


def _added(d: Domain, left: Value, right: Value) -> Value:
    """The sum of two vectors, of which the shorter ends in zeros."""
    short, long = sorted((left, right), key=len)
    return d.join(short + long[: len(short)], long[len(short) :]) if len(short) else long
