"""What one member of a household adds to the forward process, or to the backward one.

A member is described by a table. Its row j is the chance that they are harmless, given that j
of their housemates are dangerous. Its columns are that chance and, in doubles, what else must be
had without subtracting. Tables are linear in the member's law, so they mix like probabilities.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...arithmetic.algebra import binomial_row
from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...arithmetic.doubles import DoubleDomain
from ...distributions.counts import Count
from ...distributions.masses import binomial_masses, generating_function
from ...distributions.periods import Period
from ...groups.exposure import Edges, Mixing
from ...groups.ladder import Ladder, ladder
from ...groups.random_group import susceptibility_masses
from ...groups.reach import reach


@dataclass(frozen=True, eq=False)
class Band:
    """Numbers of housemates that give a member the same table as ``housemates`` of them do."""

    housemates: int
    sizes: Sequence[int]
    weights: Value


@dataclass(frozen=True, eq=False)
class Member(ABC):
    """A member of a household in which nobody has more than ``largest`` housemates.

    ``safe`` is always the chance that the person at an edge's other end is harmless.
    """

    d: Domain
    period: Period
    rate: sp.Expr
    largest: int

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @abstractmethod
    def by_edges(self, safe: Chance, low: int, high: int) -> Value:
        """The tables of members with from ``low`` to ``high`` edges out of the household."""

    @abstractmethod
    def averaged(self, safe: Chance, edges: Count) -> Value:
        """The table of a member with a random number of those edges."""

    @abstractmethod
    def in_household(self, others: Value, band: Band) -> Value:
        """The weights of a member's rows, when their housemates have the table ``others``."""

    @abstractmethod
    def in_tree(self, branches: Sequence[int], line: Chance) -> Value:
        """For each number of rewired edges, the weights of a member's rows, if what lies beyond
        each edge is harmless with the matching entry of ``line``.
        """

    def chance(self, columns: Value) -> Chance:
        """From an array whose first axis runs over a table's columns."""
        if self.d.doubles:
            return Chance(columns[0], columns[1])
        return self.d.with_complement(columns[0])

    def _columns(self, chance: Chance, *more: Value) -> Value:
        parts = (chance.value, chance.complement, *more) if self.d.doubles else (chance.value,)
        return self.d.vector(parts).swapaxes(0, 1)


class Infector(Member):
    """Forwards a table is the member's ladder, psi_j = E[phi((j + dangerous edges) rate)]."""

    @property
    def rows(self) -> int:
        return self.largest + 1

    def by_edges(self, safe: Chance, low: int, high: int) -> Value:
        d = self.d
        if d.symbolic:  # the recursion below would nest its formulas
            return d.vector(self._with_edges(safe, g, self.rows) for g in range(low, high + 1))
        table = self._with_edges(safe, low, self.rows + high - low)
        tables = [table[: self.rows]]
        for _ in range(high - low):
            table = table[:-1] * safe.value + table[1:] * safe.complement
            tables.append(table[: self.rows])
        return d.vector(tables)

    def averaged(self, safe: Chance, edges: Count) -> Value:
        exposure = Edges(edges, self.rate, safe)
        return self._table(ladder(self.d, self.period, self.rate, exposure, self.largest))

    def in_household(self, others: Value, band: Band) -> Value:
        d, miss = self.d, self.chance(others.swapaxes(0, 1))
        steps = d.join(miss.complement[:1], others[1:, 2]) if d.doubles else None
        masses = reach(d, Ladder(miss, steps), band.sizes, band.weights, opaque=True)
        return d.join(masses, d.zeros(self.rows)[len(masses) :])

    def in_tree(self, branches: Sequence[int], line: Chance) -> Value:
        d = self.d
        if not isinstance(d, DoubleDomain):
            return d.vector(binomial_masses(d, n, ~line[k]) for k, n in enumerate(branches))
        ways = d.remember(("ways", *branches), lambda: _binomial_table(branches))
        missed = np.maximum(np.subtract.outer(branches, np.arange(ways.shape[1])), 0)[..., None]
        hit = d.powers(line.complement, ways.shape[1] - 1).swapaxes(0, 1)
        return ways * hit * np.exp(d.times(missed, d.log_chance(line)[:, None]))

    def _with_edges(self, safe: Chance, edges: int, rows: int) -> Value:
        d = self.d
        size = rows + edges - 1 if d.symbolic else (rows + edges) | 31  # so that few are made
        alone = d.remember(
            ("alone", self.period, self.rate, size),
            lambda: self._table(
                ladder(d, self.period, self.rate, Mixing(sp.S.Zero, d.certain), size)
            ),
        )
        if edges == 0:
            return alone[:rows]
        masses = self.in_tree(
            [edges], Chance(*(d.vector([p]) for p in (safe.value, safe.complement)))
        )
        return d.vector(d.dot(masses[0][:, None], alone[j : j + edges + 1]) for j in range(rows))

    def _table(self, steps: Ladder) -> Value:
        return self._columns(steps.miss, steps.steps)


class Infectee(Member):
    """Backwards edges act independently, so all that matters is whether the member's household
    is harmless (row 0) or not (row 1).
    """

    rows = 2

    def by_edges(self, safe: Chance, low: int, high: int) -> Value:
        own = self.d.repeat(self._edge(safe), self.d.integers(range(low, high + 1)))
        return self._tables(own)

    def averaged(self, safe: Chance, edges: Count) -> Value:
        own = edges._pgf(self.d, self._edge(safe))
        return self._tables(Chance(self.d.vector([own.value]), self.d.vector([own.complement])))[0]

    def in_household(self, others: Value, band: Band) -> Value:
        d = self.d
        masses = d.remember(
            ("susceptibility", self.period, self.rate, band),
            lambda: susceptibility_masses(d, self.period, self.rate, band.sizes, band.weights),
        )
        home = generating_function(d, masses, self.chance(others[0]))
        return d.vector([home.value, home.complement])

    def in_tree(self, branches: Sequence[int], line: Chance) -> Value:
        home = self.d.repeat(self._edge(line), self.d.integers(branches))
        return self.d.vector([home.value, home.complement]).swapaxes(0, 1)

    def _edge(self, safe: Chance) -> Chance:
        return ~(~safe * self.period._contacts(self.d, self.rate))

    def _tables(self, own: Chance) -> Value:
        doomed = Chance(own.value * 0, own.value * 0 + 1)
        return self.d.vector([self._columns(own), self._columns(doomed)]).swapaxes(0, 1)


def _binomial_table(branches: Sequence[int]) -> np.ndarray:
    table = np.zeros((len(branches), max(branches) + 1, 1))
    for row, n in zip(table, branches, strict=True):
        row[: n + 1, 0] = binomial_row(n)
    return table
