"""What one member of a household adds to the forward process, or to the backward one.

A member is described by a table. Its row j is the chance that they are unmarked, given that j
of their housemates are marked. Its columns are that chance and, in doubles, what else must be
had without subtracting. Tables are linear in the member's law, so they mix like probabilities.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...distributions.counts import Count
from ...distributions.masses import binomial_laws, binomial_means, generating_function
from ...distributions.periods import Period
from ...groups.derivatives.tails import groups_left_out
from ...groups.exposure import Edges
from ...groups.psi import Psi, psi_sequence
from ...groups.psi_tables import (
    as_table,
    from_table,
    mixer_of_tables,
    sloped_by_edges,
    tables_by_edges,
)
from ...groups.susceptibility_sets.sizes import set_size_masses, susceptibility_masses

Step = Callable[[Chance], Chance]
Tangent = Callable[[Chance], tuple[Chance, Value]]


@dataclass(frozen=True, eq=False)
class Band:
    """Numbers of housemates that give a member the same table as ``housemates`` of them do."""

    housemates: int
    sizes: Sequence[int]
    weights: Value


@dataclass(frozen=True, eq=False)
class Member(ABC):
    """A member of a household in which nobody has more than ``largest`` housemates.

    ``unmarked`` is always the chance that the person at an edge's other end is unmarked.
    """

    d: Domain
    period: Period
    rate: sp.Expr
    largest: int

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def by_edges(self, unmarked: Chance, low: int, high: int) -> Value:
        """The tables of members with from ``low`` to ``high`` edges out of the household."""

    @abstractmethod
    def mixer(self, unmarked: Chance, low: int, high: int) -> Callable[[Value], Value]:
        """From a weight for each of those tables, their weighted sum."""

    @abstractmethod
    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        """The table of a member with a random number of those edges."""

    @abstractmethod
    def in_household(self, others: Value, band: Band) -> Value:
        """The weights of a member's rows, when their housemates have the table ``others``."""

    @abstractmethod
    def in_tree(self, branches: Sequence[int], beyond: Chance, shares: Value) -> list[Value]:
        """For each number of rewired edges, its share times the weights of a member's first rows,
        if what lies beyond each edge is unmarked with the matching entry of ``beyond``.
        """

    @abstractmethod
    def over_tree(self, branches: list[int], tables: Value, places: list[int]) -> Step:
        """From ``beyond``, the chances that members with ``tables[places]`` are unmarked."""

    @abstractmethod
    def sloped(self, branches: list[int], tables: Value, places: list[int]) -> Tangent:
        """The same for numbers, with the slopes of those chances."""

    @abstractmethod
    def left_out(
        self, housemates: Count, unmarked: Chance, own: Count, others: Count, tree_gap: Value = None
    ) -> Value:
        """What households above ``largest`` add to a PGF, with proven derivatives. This member
        has ``own`` edges out of the household. ``tree_gap`` is for rewired households.
        """


class Infector(Member):
    """Forwards a table is the member's psi, psi_j = E[phi((j + marked edges) rate)]."""

    @property
    def rows(self) -> int:
        return self.largest + 1

    def by_edges(self, unmarked: Chance, low: int, high: int) -> Value:
        return tables_by_edges(
            self.d, self.period, self.rate, unmarked, range(low, high + 1), self.rows
        )

    def mixer(self, unmarked: Chance, low: int, high: int) -> Callable[[Value], Value]:
        return mixer_of_tables(
            self.d, self.period, self.rate, unmarked, range(low, high + 1), self.rows
        )

    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        exposure = Edges(edges, self.rate, unmarked)
        return as_table(
            self.d, psi_sequence(self.d, self.period, self.rate, exposure, self.largest)
        )

    def in_household(self, others: Value, band: Band) -> Value:
        d = self.d
        masses = set_size_masses(d, from_table(d, others), band.sizes, band.weights, opaque=True)
        return d.join(masses, d.zeros(self.rows)[len(masses) :])

    def in_tree(self, branches: Sequence[int], beyond: Chance, shares: Value) -> list[Value]:
        return binomial_laws(self.d, branches, ~beyond, shares)

    def over_tree(self, branches: list[int], tables: Value, places: list[int]) -> Step:
        means = binomial_means(self.d, branches, tables, places)
        return lambda beyond: self.d.from_parts(means(~beyond))

    def sloped(self, branches: list[int], tables: Value, places: list[int]) -> Tangent:
        return sloped_by_edges(self.d, branches, tables, places)

    def left_out(
        self, housemates: Count, unmarked: Chance, own: Count, others: Count, tree_gap: Value = None
    ) -> Value:
        exposures = [Edges(edges, self.rate, unmarked) for edges in (own, others)]
        group = housemates, self.largest, self.period, self.rate
        return groups_left_out(self.d, *group, exposures, tree_gap=tree_gap)


class Infectee(Member):
    """Backwards edges act independently, so all that matters is whether the member's household
    is unmarked (row 0) or not (row 1).
    """

    rows = 2

    def by_edges(self, unmarked: Chance, low: int, high: int) -> Value:
        own = self.d.repeat(self._edge(unmarked), self.d.integers(range(low, high + 1)))
        return self._tables(own)

    def mixer(self, unmarked: Chance, low: int, high: int) -> Callable[[Value], Value]:
        tables = self.by_edges(unmarked, low, high)
        return lambda weights: self.d.dot(weights[:, None, None], tables)

    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        own = edges._pgf(self.d, self._edge(unmarked))
        return self._tables(self.d.chances([own]))[0]

    def in_household(self, others: Value, band: Band) -> Value:
        d = self.d
        masses = d.remember(
            ("susceptibility", self.period, self.rate, band),
            lambda: susceptibility_masses(d, self.period, self.rate, band.sizes, band.weights),
        )
        home = generating_function(d, masses, d.from_parts(others[0]))
        return d.vector([home.value, home.complement])

    def in_tree(self, branches: Sequence[int], beyond: Chance, shares: Value) -> list[Value]:
        home = self.d.repeat(self._edge(beyond), self.d.integers(branches))
        return list((self.d.vector([home.value, home.complement]) * shares).swapaxes(0, 1))

    def over_tree(self, branches: list[int], tables: Value, places: list[int]) -> Step:
        own, times = self.d.from_parts(tables[places, 0].swapaxes(0, 1)), self.d.integers(branches)
        return lambda beyond: own * self.d.repeat(self._edge(beyond), times)

    def sloped(self, branches: list[int], tables: Value, places: list[int]) -> Tangent:
        others = self.over_tree([n - 1 for n in branches], tables, places)
        contacts = self.d.integers(branches) * self.period._contacts(self.d, self.rate).value

        def tangent(beyond: Chance) -> tuple[Chance, Value]:
            rest = others(beyond)
            return rest * self._edge(beyond), rest.value * contacts

        return tangent

    def left_out(
        self, housemates: Count, unmarked: Chance, own: Count, others: Count, tree_gap: Value = None
    ) -> Value:
        first, later = (edges._pgf(self.d, self._edge(unmarked)).value for edges in (own, others))
        group = housemates, self.largest, self.period, self.rate
        return first * groups_left_out(self.d, *group, (), later, tree_gap)

    def _edge(self, unmarked: Chance) -> Chance:
        return ~(~unmarked * self.period._contacts(self.d, self.rate))

    def _tables(self, own: Chance) -> Value:
        doomed = Chance(own.value * 0, own.value * 0 + 1)
        return self.d.vector(as_table(self.d, Psi(row)) for row in (own, doomed)).swapaxes(0, 1)
