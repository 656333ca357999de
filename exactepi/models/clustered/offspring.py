"""The joint PGFs of an infected household's children, by quantile: equations (16) to (31).

A member's total degree decides whom their edges lead to. Degrees up to the last boundary of the
quantiles are summed one by one. All higher ones are alike, so a long tail of them is summed
through the degree's PGF.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.doubles import DoubleDomain
from ...distributions.counts import Count
from ...distributions.masses import running_sums
from ...groups.derivatives.tails import plain_cutoff
from ...groups.size_checks import require_size
from ...groups.truncation import Truncation, truncate
from .members import Band, Member
from .network import ClusteredNetwork
from .quantiles import masses_of
from .rewiring import Trees

_MAX_DIRECT_TAIL = 300  # terms
_QUICK_TAIL = 80  # terms, past which doubles try the PGF first
_FEW_TABLES = 4  # that are as quickly made one by one as summed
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
        self._housemates = np.array(
            [b.housemates for b in self._bands if b.housemates < self._last]
        )
        self._most = d.remember(("most edges", network), self._most_edges)
        low = (
            len(self._housemates) ** 2 * self._last // 3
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
        return self._finished(self._weighted(slice(None), self._secondary), first=True)

    def later(self) -> Chance:
        """The PGFs by the quantile of the stub along which the household was reached."""
        d, stubs = self._d, self._network._stubs
        parts = [*self._parts(stubs.other_edges, 1)]
        by_degree = d.vector(self._weighted(bands, tables) for _, bands, tables in parts)
        shares = stubs.split(d)[[total for total, _, _ in parts]] * stubs.count
        columns = d.dot(by_degree[:, :, None], shares[:, None])
        return self._finished(columns, first=False)

    @cached_property
    def _secondary(self) -> Value:
        """In each band, the table of a member who was not reached along an edge."""
        d, parts = self._d, [*self._parts(self._network.degree, 0)]
        zeros = d.zeros(1, like=[tables for _, _, tables in parts])
        shape = len(self._bands), self._member.rows, parts[0][2].shape[2]
        whole = np.broadcast_to(zeros, shape + zeros.shape[1:]).copy()
        for _, bands, tables in parts:
            whole[bands, : tables.shape[1]] += tables
        return whole

    # A member's table, in parts by their total degree. They have ``edges`` free edges out of the
    # household, and ``used`` others.

    def _parts(self, edges: Count, used: int) -> Iterator[tuple[int, slice, Value]]:
        """Each degree, the bands that it can occur in, and their parts. All degrees above the
        last boundary count as -1.
        """
        masses, count = masses_of(self._d, edges, self._last), len(self._housemates)
        for total, low, tables in self._low_tables:
            bands = slice(np.searchsorted(self._housemates, total - used + 1))
            if bands.stop:
                free = total - used - self._housemates[bands]
                yield total, bands, tables[free - low] * masses[free][:, None, None]
        if count:
            yield -1, slice(count), self._top_part(edges, used)
        if count < len(self._bands):
            yield -1, slice(count, None), self._averaged(edges)[None]

    def _averaged(self, edges: Count) -> Value:
        if edges not in self._averages:
            self._averages[edges] = self._member.averaged(self._unmarked[-1], edges)
        return self._averages[edges]

    def _top_part(self, edges: Count, used: int) -> Value:
        """In each low band, the part for all higher degrees."""
        d, (low, tables) = self._d, self._top_tables
        fewest = self._last + 1 - used - self._housemates
        high = low + len(tables) - 1
        masses = masses_of(d, edges, max(high, self._most or 0))
        weights, cut = masses[low : high + 1, None, None], min(fewest.max() - low, len(tables))
        terms = tables[:cut] * weights[:cut]
        if self._most is None:
            sums = running_sums(d.join(0 * tables[:1], terms))
            return d.probability(self._averaged(edges)[: tables.shape[1]] - sums[fewest])
        rest = d.dot(weights[cut:], tables[cut:]) + 0 * tables[0]
        if high < self._most:
            rest = rest + self._far_tables(masses[high + 1 :])
        if edges._highest is None or edges._highest > self._most:
            rest = rest + d.leftover(1 - d.total(masses))
        return running_sums(d.join(terms, rest[None])[::-1])[::-1][np.minimum(fewest - low, cut)]

    @cached_property
    def _low_member(self) -> Member:
        return replace(self._member, largest=int(self._housemates[-1]))

    @cached_property
    def _low_tables(self) -> list[tuple[int, int, Value]]:
        """Each low degree, the fewest edges that matter for it, and the tables from there up."""
        found = []
        for total in self._d.remember(("low degrees", self._network), self._low_degrees):
            largest = int(self._housemates[self._housemates <= total][-1])
            low, high = max(total - largest - 1, 0), total - int(self._housemates[0])
            member = replace(self._member, largest=largest)
            found.append((total, low, member.by_edges(self._unmarked[total], low, high)))
        return found

    @cached_property
    def _top_tables(self) -> tuple[int, Value]:
        """The fewest edges that matter above the last boundary, and the tables from there up to
        where every band has them.
        """
        low, high = 0, self._last + 1 - int(self._housemates[0])
        if self._most is not None:
            low = min(self._last - int(self._housemates[-1]), self._most)
            high = high if self._most > high + _FEW_TABLES else self._most
        return low, self._low_member.by_edges(self._unmarked[-1], low, high)

    @cached_property
    def _far_tables(self) -> Callable[[Value], Value]:
        """From weights for all greater numbers of edges, the sum of their tables."""
        assert self._most is not None
        low, tables = self._top_tables
        return self._low_member.mixer(self._unmarked[-1], low + len(tables), self._most)

    def _low_degrees(self) -> list[int]:
        """The total degrees up to the last boundary that anybody may have."""
        masses = masses_of(self._d, self._network.degree, self._last)
        edges = np.flatnonzero([not self._d.is_zero(mass) for mass in masses])
        totals = np.unique(np.add.outer(self._housemates, edges))
        return [int(total) for total in totals if total <= self._last]

    def _most_edges(self) -> int | None:
        """Where a sum over the number of edges may stop. If that is too far, it is None, and the
        first terms are taken from the PGF instead.
        """
        d, degree = self._d, self._network.degree
        most = math.inf if degree._highest is None else degree._highest
        most = min(most, self._last + plain_cutoff(d, self._network._stubs.other_edges) + 1)
        longest = self._last + _MAX_DIRECT_TAIL
        if type(d) is DoubleDomain and self._last + _QUICK_TAIL < most <= longest:
            d.tails.may_help = True  # a point at which the PGF's route cancels is tried again
            return math.ceil(most) if d.tails.extra_bits else None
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
    def _row_weights(self) -> Value:
        """In each band, how much each row of the first case's table counts."""
        d, member, rewiring = self._d, self._member, self._d.chance(self._network.rewiring)
        # Rewiring a household of one or two people changes nothing.
        trees = [
            (place, n, weight)
            for place, band in enumerate(self._bands)
            for n, weight in zip(band.sizes, band.weights, strict=True)
            if 2 <= n < self._fewest_left_out and not d.is_zero(rewiring.value)
        ]
        weights = [
            member.in_household(others, self._intact(band))
            for band, others in zip(self._bands, self._secondary, strict=True)
        ]
        if not trees:
            return d.vector(weights)
        places, sizes, shares = map(list, zip(*trees, strict=True))
        rows = Trees(member.period, member.rate).row_weights(
            member, sizes, self._secondary, places, d.vector(shares) * rewiring.value
        )
        total = d.vector(weights) + d.zeros(1, like=rows)
        for place, row in zip(places, rows, strict=True):
            total[place, : len(row)] += row
        return total

    def _intact(self, band: Band) -> Band:
        d, kept = self._d, self._d(1 - self._network.rewiring)

        def scale() -> Band:
            factors = d.vector(kept if n >= 2 else d.one for n in band.sizes)
            return replace(band, weights=band.weights * factors)

        return d.remember(("intact", band), scale)

    def _weighted(self, bands: slice, tables: Value) -> Value:
        """The columns of the household's outcome, from its first case's tables in some bands."""
        d, weights = self._d, self._row_weights[bands, : tables.shape[1]]
        return d.total(d.dot(weights.swapaxes(0, 1)[:, :, None], tables.swapaxes(0, 1)))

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
