"""The households that share their parameters, and how their members meet everybody else.

Global contacts have kinds, which are the types of the branching processes. Under homogeneous
mixing there is one kind. On a network there is one for each type of person who is contacted.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..distributions.counts import Count
from ..distributions.periods import Period
from ..distributions.quadrature import Rule
from ..gontcharoff import Index
from ..groups.exposure import Edges, Exposure, Mixing
from ..groups.multitype.exposure import _Class
from ..groups.multitype.ladder import Infective, TypeLadder
from ..groups.multitype.lattice import Lattice, lattice_of, with_more
from ..groups.multitype.reach import Mixture, reach
from ..models.household_population import SizeParameters
from ..models.vaccine_response import _times


def added(d: Domain, terms: Iterable[Value]) -> Value:
    """The sum of values from 0 to infinity."""
    return reduce(d.plus, terms, d.zero)


@dataclass(frozen=True)
class Target:
    """Whom a global contact reaches: the chance of each kind, and of somebody immune."""

    kinds: Value
    immune: Value


@dataclass(frozen=True)
class Stratum(ABC):
    """``factors`` holds each type's susceptibility and infectivity."""

    sizes: tuple[int, ...]
    period: Period
    parameters: SizeParameters
    factors: tuple[tuple[sp.Expr, sp.Expr], ...]

    @property
    def types(self) -> range:
        return range(len(self.factors))

    @cached_property
    def people(self) -> list[Infective]:
        return [
            Infective(self.period, self.rates(self.parameters.local_rate, t)) for t in self.types
        ]

    @cached_property
    def lattice(self) -> Lattice:
        """The counts by type that anybody's housemates can have."""
        others = self.sizes[-1] - 1
        if len(self.types) == 1:
            return lattice_of([(others,)])
        return lattice_of((others - v, v) for v in range(others + 1))

    def rates(self, rate: sp.Expr, source: int) -> tuple[sp.Expr, ...]:
        """From one type to each."""
        return tuple(_times(rate, self.factors[source][1], a) for a, _ in self.factors)

    def susceptibility_sets(self, d: Domain, owner: int, mixtures: Sequence[Mixture]) -> Value:
        """For each mixture of housemates, the masses of the owner's set, without the owner."""
        return reach(d, self.lattice, self._owner_ladders(d, owner), mixtures)

    def pairs(self, d: Domain, counts: Index) -> list[list[Value]]:
        """[i][k]: how many pairs of a type-i and a type-k housemate, on average, are such that
        the first would infect the second, directly or not.
        """
        sets = d.remember(("mean sets", self), lambda: [self._mean_sets(d, k) for k in self.types])
        return [
            [sets[k][with_more(counts, k, -1)][i] * counts[k] if counts[k] else d.zero
             for k in self.types]
            for i in self.types
        ]  # fmt: skip

    def _owner_ladders(self, d: Domain, owner: int) -> list[TypeLadder]:
        return [
            each.ladder(d, self.lattice, Mixing(each.rates[owner], ~d.certain))
            for each in self.people
        ]

    def _mean_sets(self, d: Domain, owner: int) -> dict[Index, list[Value]]:
        lattice, unit = self.lattice, d.vector([d.one])
        groups = [g for g in lattice.places if sum(g) + 1 in self.sizes or not any(g[1:])]
        d.reserve(len(lattice) * len(groups))
        masses = self.susceptibility_sets(d, owner, [([group], unit) for group in groups])
        columns = [d.integers(column) for column in lattice.indices.T.tolist()]
        return {
            group: [d.dot(column, row) for column in columns]
            for group, row in zip(groups, masses, strict=True)
        }

    # Global contacts. ``first`` is False for a person who was reached by one.

    @property
    def forgets_arrival(self) -> bool:
        """Whether such a person's contacts are like anyone else's."""
        return True

    @abstractmethod
    def sociability(self, d: Domain) -> Value:
        """A finite value in proportion to which a contact reaches, or comes from, a member."""

    @abstractmethod
    def opportunities(self, d: Domain, first: bool) -> Value:
        """What multiplies ``outward`` to give a mean number of contacts. It may be infinite."""

    @abstractmethod
    def inward(self, d: Domain, person: int) -> list[Value]:
        """By kind, how readily a contact infects this type of person."""

    @abstractmethod
    def outward(self, d: Domain, person: int) -> list[Chance]:
        """By kind, how readily this type of person makes a contact."""

    @abstractmethod
    def exposure(self, d: Domain, person: int, first: bool, target: Target, s: Chance) -> Exposure:
        """The person's contacts, when a case of each kind is harmless with chance ``s``."""

    @abstractmethod
    def escape(self, d: Domain, person: int, first: bool, source: Chance, s: Chance) -> Chance:
        """The PGF of those who would contact the person. ``source`` is the mean of ``outward``."""


class MixingStratum(Stratum):
    """``outward`` is a rate here, so its complement is not used."""

    def sociability(self, d: Domain) -> Value:
        return d.one

    def opportunities(self, d: Domain, first: bool) -> Value:
        return self.period._mean(d)

    def inward(self, d: Domain, person: int) -> list[Value]:
        return [d(self.factors[person][0])]

    def outward(self, d: Domain, person: int) -> list[Chance]:
        return [Chance(d(self.parameters.global_rate * self.factors[person][1]), d.zero)]

    def exposure(self, d: Domain, person: int, first: bool, target: Target, s: Chance) -> Exposure:
        # Contacts are made at the most susceptible type's rate, and thinned.
        most = sp.Max(*(a for a, _ in self.factors)) if not d.symbolic else sp.S.One
        danger = target.kinds[0] * s.complement[0] / d(most)
        rate = self.parameters.global_rate * self.factors[person][1] * most
        return Mixing(rate, ~d.with_complement(danger))

    def escape(self, d: Domain, person: int, first: bool, source: Chance, s: Chance) -> Chance:
        rate = self.inward(d, person)[0] * source.value[0] * s.complement[0]
        return d.decay(d.times(self.period._mean(d), rate))


class NetworkStratum(Stratum):
    @cached_property
    def _edges(self) -> dict[bool, Count]:
        degree = self.parameters.degree
        assert degree is not None
        return {True: degree, False: degree._excess()}

    @property
    def forgets_arrival(self) -> bool:
        return self._edges[False] == self._edges[True]

    def sociability(self, d: Domain) -> Value:
        return self.opportunities(d, True)

    def opportunities(self, d: Domain, first: bool) -> Value:
        return d.remember(("edges", self._edges[first]), lambda: self._edges[first]._mean(d))

    def inward(self, d: Domain, person: int) -> list[Value]:
        return [d.one if kind == person else d.zero for kind in self.types]

    def outward(self, d: Domain, person: int) -> list[Chance]:
        rates = self.rates(self.parameters.global_rate, person)
        return [self.period._contacts(d, rate) for rate in rates]

    def exposure(self, d: Domain, person: int, first: bool, target: Target, s: Chance) -> Exposure:
        rates = self.rates(self.parameters.global_rate, person)
        return _MixedEdges(self._edges[first], rates, target, s)

    def escape(self, d: Domain, person: int, first: bool, source: Chance, s: Chance) -> Chance:
        return self._edges[first]._pgf(d, ~(source[person] * ~s[person]))


@dataclass(frozen=True, eq=False)
class _MixedEdges(Exposure):
    """Neighbours whose types are independent, with shares that only a domain can give."""

    count: Count
    by_type: tuple[sp.Expr, ...]
    target: Target
    safe: Chance

    def escape(self, d: Domain, rule: Rule) -> Chance:
        each = Chance(self.target.immune, d.zero)
        for kind, (rate, share) in enumerate(zip(self.by_type, self.target.kinds, strict=True)):
            hit = ~rule.no_contact(d, rate) * ~self.safe[kind]
            each = Chance(each.value + hit.complement * share, each.complement + hit.value * share)
        return self.count._pgf(d, ~d.with_complement(each.complement) if d.symbolic else each)

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        neighbours = self._dangerous(d)
        return neighbours.average(d, function) if neighbours.dangers else function(d.zero)

    def terms(self, d: Domain) -> float:
        return self._dangerous(d).terms(d)

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        each = (Edges(self.count, rate, d.certain).rates(d) for rate in self.by_type)
        return {rate: times for rates in each for rate, times in rates.items()}

    def _dangerous(self, d: Domain) -> _Class:
        dangers: dict[sp.Expr, Value] = {}
        chances = zip(self.by_type, self.target.kinds, self.safe.complement, strict=True)
        for rate, share, danger in chances:
            if not any(map(d.is_zero, (d(rate), share, danger))):
                dangers[rate] = dangers.get(rate, d.zero) + share * danger
        return _Class(self.count, dangers)
