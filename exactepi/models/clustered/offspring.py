"""The joint PGFs of an infected household's children, by quantile: equations (16) to (31).

A member's total degree decides whom their edges lead to. Degrees up to the last boundary of the
quantiles are summed one by one. All higher ones are alike, so their sum needs no truncation.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...distributions.counts import Count
from ...groups.limits import require_size
from ...groups.random_group import Truncation, truncate
from .members import Band, Member
from .network import ClusteredNetwork
from .quantiles import masses_of
from .rewiring import Trees

_MAX_DIRECT_TAIL = 300  # terms that doubles add up rather than subtract from a PGF
_MAX_SHORT_TAIL = 30  # the same for a bounded degree elsewhere, which keeps zeros exact


def kept_sizes(d: Domain, network: ClusteredNetwork) -> Truncation:
    def choose() -> Truncation:
        kept = truncate(d, network._housemates)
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
        self._housemates = np.array([band.housemates for band in self._bands])
        self._subtracts = False
        d.reserve(6 * member.rows * (len(self._bands) * (self._last + 1) + 50))
        split = network._stubs.split(d)
        danger = d.apply(split, network._paired(d, s.complement))
        safety = d.apply(split, network._paired(d, s.value))
        self._safe = ~d.with_complement(danger) if d.symbolic else Chance(safety, danger)

    def first(self) -> Chance:
        """The ancestor's PGF."""
        d = self._d
        columns = d.total(self._weighted(self._secondary))
        return self._finished(columns, d.total(kept_sizes(d, self._network).weights))

    def later(self) -> Chance:
        """The PGFs by the quantile of the stub along which the household was reached."""
        d, stubs = self._d, self._network._stubs
        head, tail = self._by_degree(stubs.other_edges, 1)
        by_degree = d.vector(d.total(self._weighted(tables)) for tables in (*head, tail))
        shares = stubs.split(d)[[*self._degrees, -1]] * stubs.count
        columns = d.dot(by_degree[:, :, None], shares[:, None])
        return self._finished(columns, d.remember(("kept", self._network), self._kept_by_type))

    @cached_property
    def _degrees(self) -> list[int]:
        """The total degrees up to the last boundary that anybody may have."""
        d = self._d

        def find() -> list[int]:
            masses = masses_of(d, self._network.degree, self._last)
            edges = [g for g, mass in enumerate(masses) if not d.is_zero(mass)]
            sums = np.unique(np.add.outer(self._housemates, np.array(edges, dtype=int)))
            return [int(total) for total in sums if total <= self._last]

        return d.remember(("degrees", self._network), find)

    @cached_property
    def _head_tables(self) -> list[tuple[int, Value]]:
        """For each of those degrees, the fewest edges that matter, and the tables from there."""
        tables = []
        for total in self._degrees:
            low = max(total - int(self._housemates[-1]) - 1, 0)
            high = total - int(self._housemates[0])
            tables.append((low, self._member.by_edges(self._safe[total], low, high)))
        return tables

    def _by_degree(self, edges: Count, used: int) -> tuple[list[Value], Value]:
        """A member's table in each band, in parts by total degree: each low one, and the rest.

        The member has ``edges`` free edges out of the household, and ``used`` others.
        """
        d = self._d
        masses = d.join(masses_of(d, edges, self._last), d.zeros(1))
        head = []
        for total, (low, tables) in zip(self._degrees, self._head_tables, strict=True):
            free = np.maximum(total - used - self._housemates, -1)  # -1 picks the mass 0
            head.append(tables[np.maximum(free - low, 0)] * masses[free][:, None, None])
        return head, self._from_at_least(
            edges, np.maximum(self._last + 1 - used - self._housemates, 0)
        )

    def _from_at_least(self, edges: Count, fewest: np.ndarray) -> Value:
        """The parts of a table in which a member has so many edges, all in the top quantile."""
        d, safe = self._d, self._safe[-1]
        most = d.remember(("most", edges, self._last), lambda: self._most_edges(edges))
        high = int(fewest.max()) if most is None else most
        low = 0 if most is None else min(int(fewest.min()), most)
        terms = self._member.by_edges(safe, low, high)
        terms = terms * masses_of(d, edges, high)[low:, None, None]
        if most is not None:
            sums = np.cumsum(d.join(terms, 0 * terms[:1])[::-1], axis=0)[::-1]
            return sums[np.minimum(fewest - low, len(terms))]
        self._subtracts = True
        sums = np.cumsum(d.join(0 * terms[:1], terms), axis=0)
        rest = self._member.averaged(safe, edges) - sums[fewest]
        return np.maximum(rest, 0) if d.doubles else rest

    def _most_edges(self, edges: Count) -> int | None:
        """Where a sum over the number of edges may stop, or None if that is too far."""
        d = self._d
        most = math.inf if edges._highest is None else edges._highest
        if d.doubles:
            most = min(most, self._last + edges._cutoff(d, 64))
        limit = self._last + (_MAX_DIRECT_TAIL if d.doubles else _MAX_SHORT_TAIL)
        return math.ceil(most) if most <= limit else None

    @cached_property
    def _secondary(self) -> Value:
        """In each band, the table of a member who was not reached along an edge."""
        head, tail = self._by_degree(self._network.degree, 0)
        return sum(head, tail)

    @cached_property
    def _row_weights(self) -> Value:
        """In each band, how much each row of the first case's table counts."""
        d, member, rewiring = self._d, self._member, self._d.chance(self._network.rewiring)
        # Rewiring a household of one or two people changes nothing.
        trees = [
            (place, n, weight)
            for place, band in enumerate(self._bands)
            for n, weight in zip(band.sizes, band.weights, strict=True)
            if n >= 2 and not d.is_zero(rewiring.value)
        ]
        weights = [
            member.in_household(others, self._intact(band))
            for band, others in zip(self._bands, self._secondary, strict=True)
        ]
        if trees:
            places, sizes, shares = map(list, zip(*trees, strict=True))
            rows = Trees(member.period, member.rate).row_weights(
                member, sizes, self._secondary[places]
            )
            for place, share, row in zip(places, shares, rows, strict=True):
                weights[place] = weights[place] + row * (share * rewiring.value)
        return d.vector(weights)

    def _intact(self, band: Band) -> Band:
        d, kept = self._d, self._d(1 - self._network.rewiring)

        def scale() -> Band:
            factors = d.vector(kept if n >= 2 else d.one for n in band.sizes)
            return replace(band, weights=band.weights * factors)

        return d.remember(("intact", band), scale)

    def _weighted(self, tables: Value) -> Value:
        """The first case's columns in each band, times that band's probability."""
        return self._d.dot(self._row_weights.swapaxes(0, 1)[:, :, None], tables.swapaxes(0, 1))

    def _kept_by_type(self) -> Value:
        d, stubs = self._d, self._network._stubs
        return stubs.count * sum(
            stubs.given_housemates(d, band.housemates) * d.total(band.weights)
            for band in self._bands
        )

    def _finished(self, columns: Value, kept: Value) -> Chance:
        """The PGF, allowing for households that are too large to have been summed."""
        d, pgf = self._d, self._member.chance(columns)
        if d.doubles:
            is_rough = self._subtracts & (pgf.value < 1e-4 * self._network.quantiles)
            return Chance(np.where(is_rough, np.nan, pgf.value), pgf.complement)
        if self._network._housemates._highest is not None:
            return pgf
        return d.with_complement(pgf.value + (d.missing(1 - kept) if d.certifies else 1 - kept))
