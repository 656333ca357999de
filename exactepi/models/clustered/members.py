"""What one member of a household adds to the forward process, or to the backward one.

A member is described by a table. Its row j is the chance that they are unmarked, given that j
of their housemates are marked. Its columns are that chance and, in doubles, what else must be
had without subtracting. Tables are linear in the member's law, so they mix like probabilities.

A table follows from the member's marks: the masses of their number of edges to marked people.
Marks are shorter than tables, so they are what is mixed.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...distributions.binomials import (
    binomial_laws,
    binomial_means,
    binomial_mixture,
    binomial_rows,
    binomial_triangles,
)
from ...distributions.counts import Count
from ...distributions.masses import generating_function
from ...distributions.periods import Period
from ...groups.derivatives.tails import groups_left_out
from ...groups.exposure import Edges
from ...groups.psi import Psi, psi_sequence
from ...groups.psi_tables import as_table, from_table, sloped_by_edges, table_without_edges
from ...groups.susceptibility_sets.sizes import set_size_masses_of_each, susceptibility_masses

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
    def alone(self, rows: int) -> Value:
        """The table of a member with no edges out of the household. Each mark shifts it a row."""

    @abstractmethod
    def marks(self, unmarked: Chance, edges: Sequence[int]) -> Value:
        """[i, k]: the marks with each number of edges, and the matching entry of ``unmarked``."""

    @abstractmethod
    def marks_by_degree(self, unmarked: Chance, totals: Value, taken: list[int]) -> list[Value]:
        """For each of the falling numbers ``taken``, the marks of the rising ``totals`` less that
        number. Totals that are too small are left out.
        """

    @abstractmethod
    def mixed_marks(self, unmarked: Chance, low: int, weights: Value, key: Hashable) -> Value:
        """Their sum, for one chance and a weight for each number of edges from ``low``. The ``key``
        identifies the weights.
        """

    @abstractmethod
    def width(self, edges: int) -> int:
        """How many marks there are, at most."""

    @abstractmethod
    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        """The table of a member with a random number of those edges."""

    @abstractmethod
    def in_households(self, others: list[Value], bands: list[Band]) -> list[Value]:
        """In each band, the weights of a member's rows, given the table of their housemates."""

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
        """The same for numbers, or for the first few of them, with the chances' slopes."""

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

    def width(self, edges: int) -> int:
        return edges + 1

    def alone(self, rows: int) -> Value:
        return table_without_edges(self.d, self.period, self.rate, rows)

    def marks(self, unmarked: Chance, edges: Sequence[int]) -> Value:
        return binomial_rows(self.d, edges, ~unmarked)

    def marks_by_degree(self, unmarked: Chance, totals: Value, taken: list[int]) -> list[Value]:
        return binomial_triangles(self.d, totals, taken, ~unmarked)

    def mixed_marks(self, unmarked: Chance, low: int, weights: Value, key: Hashable) -> Value:
        return binomial_mixture(self.d, low, weights, ~unmarked, key)

    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        exposure = Edges(edges, self.rate, unmarked)
        return as_table(
            self.d, psi_sequence(self.d, self.period, self.rate, exposure, self.largest)
        )

    def in_households(self, others: list[Value], bands: list[Band]) -> list[Value]:
        psis = [from_table(self.d, table) for table in others]
        sizes, weights = [band.sizes for band in bands], [band.weights for band in bands]
        return set_size_masses_of_each(self.d, psis, sizes, weights)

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

    def width(self, edges: int) -> int:
        return 2

    def alone(self, rows: int) -> Value:
        d = self.d
        return as_table(d, Psi(d.chances([d.certain, *[~d.certain] * (rows - 1)])))

    def marks(self, unmarked: Chance, edges: Sequence[int]) -> Value:
        """Only edges that make contact count, and all that matters is whether there is one."""
        none = self.d.repeat(self._edge(unmarked), self.d.integers(edges))
        return self.d.vector(self.d.parts(none)).swapaxes(0, 1)

    def marks_by_degree(self, unmarked: Chance, totals: Value, taken: list[int]) -> list[Value]:
        pairs = zip(np.searchsorted(totals, taken), taken, strict=True)
        return [self.marks(unmarked[i:], (totals[i:] - n).tolist()) for i, n in pairs]

    def mixed_marks(self, unmarked: Chance, low: int, weights: Value, key: Hashable) -> Value:
        return self.d.dot(weights[:, None], self.marks(unmarked, range(low, low + len(weights))))

    def averaged(self, unmarked: Chance, edges: Count) -> Value:
        own = edges._pgf(self.d, self._edge(unmarked))
        return as_table(self.d, Psi(self.d.chances([own, ~self.d.certain])))

    def in_households(self, others: list[Value], bands: list[Band]) -> list[Value]:
        return [*map(self._in_household, others, bands)]

    def _in_household(self, others: Value, band: Band) -> Value:
        d = self.d
        masses = d.remember(
            ("susceptibility", self.period, self.rate, band),
            lambda: susceptibility_masses(
                d, self.period, self.rate, band.sizes, band.weights, self.largest
            ),
        )
        home = generating_function(d, masses, d.from_parts(others[0]))
        return d.vector([home.value, home.complement])

    def in_tree(self, branches: Sequence[int], beyond: Chance, shares: Value) -> list[Value]:
        home = self.d.repeat(self._edge(beyond), self.d.integers(branches))
        return list((self.d.vector([home.value, home.complement]) * shares).swapaxes(0, 1))

    def over_tree(self, branches: list[int], tables: Value, places: list[int]) -> Step:
        own, times = self.d.from_parts(tables[places, 0].swapaxes(0, 1)), self.d.integers(branches)

        def step(beyond: Chance) -> Chance:
            first = slice(len(beyond.value))
            return own[first] * self.d.repeat(self._edge(beyond), times[first])

        return step

    def sloped(self, branches: list[int], tables: Value, places: list[int]) -> Tangent:
        others = self.over_tree([n - 1 for n in branches], tables, places)
        contacts = self.d.integers(branches) * self.period._contacts(self.d, self.rate).value

        def tangent(beyond: Chance) -> tuple[Chance, Value]:
            rest = others(beyond)
            return rest * self._edge(beyond), rest.value * contacts[: len(rest.value)]

        return tangent

    def left_out(
        self, housemates: Count, unmarked: Chance, own: Count, others: Count, tree_gap: Value = None
    ) -> Value:
        first, later = (edges._pgf(self.d, self._edge(unmarked)).value for edges in (own, others))
        group = housemates, self.largest, self.period, self.rate
        return first * groups_left_out(self.d, *group, (), later, tree_gap)

    def _edge(self, unmarked: Chance) -> Chance:
        return ~(~unmarked * self.period._contacts(self.d, self.rate))
