"""The group of a person of a given type, chosen uniformly from a population of groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from operator import mul

import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.parameters import free_symbols
from ...distributions.by_type import Rates
from ...distributions.periods import Period
from ...distributions.weights import Weights
from ...gontcharoff import Index
from ..exposure import Exposure
from .lattice import Lattice, lattice_of, with_more
from .psi import Infective, MultitypePsi
from .susceptibility_sets.sizes import Mixture, joint_set_size_masses, joint_susceptibility_masses


def infectives_of(periods: Sequence[Period], rates: Rates) -> tuple[Infective, ...]:
    return tuple(map(Infective, periods, rates))


def joint_pgf(d: Domain, lattice: Lattice, masses: Value, s: Sequence[Chance]) -> Chance:
    """The mean of the product of s_i^(j_i)."""
    columns = zip(s, lattice.indices.T.tolist(), strict=True)
    return d.mix(masses, reduce(mul, (d.repeat(x, d.integers(j)) for x, j in columns)))


@dataclass(frozen=True)
class MultitypeGroups:
    """Groups whose counts by type have the weights in ``categories``.

    A type that nobody has is treated as living alone.
    """

    categories: Weights
    people: tuple[Infective, ...]

    def headcount(self, kind: int) -> sp.Expr:
        """The mean number of this type in a group."""
        return self._headcounts[kind]

    @cached_property
    def _headcounts(self) -> list[sp.Expr]:
        total = sp.Add(*(weight for _, weight in self.categories))
        return [
            sp.Add(*(counts[kind] * weight for counts, weight in self.categories)) / total
            for kind in range(len(self.people))
        ]

    @cached_property
    def _symbols(self) -> frozenset[sp.Symbol]:
        """Those of the epidemic in a group."""
        return free_symbols(tuple((each.period, each.rates) for each in self.people))

    def lattice(self, name: str = "a group") -> Lattice:
        """The counts by type that anybody's groupmates can hold."""
        kinds = range(len(self.people))
        return lattice_of((n for kind in kinds for n, _ in self._groupmates(kind)), name)

    def mean_susceptibility(self, d: Domain, owner: int) -> Value:
        """The mean numbers by type in a susceptibility set, without its owner."""
        lattice, masses = self._susceptibility(d, owner)
        return d.vector(d.dot(d.integers(j), masses) for j in lattice.indices.T.tolist())

    def mean_cases(self, d: Domain) -> Value:
        """[i, j]: the mean number of type-j groupmates infected if a type-i person starts.

        Both this and the sets of type-j owners count the pairs in which i would infect j.
        """
        kinds = range(len(self.people))
        counts = [d(self.headcount(kind)) for kind in kinds]
        pairs = [self.mean_susceptibility(d, j) * counts[j] for j in kinds]
        return d.vector(d.vector(d.ratio(pairs[j][i], counts[i]) for j in kinds) for i in kinds)

    def susceptibility_pgf(self, d: Domain, owner: int, s: Sequence[Chance]) -> Chance:
        """The joint PGF of a susceptibility set, without its owner."""
        return joint_pgf(d, *self._susceptibility(d, owner), s)

    def contained(
        self, d: Domain, primaries: Sequence[tuple[int, Exposure]], secondary: Sequence[Exposure]
    ) -> list[Chance]:
        """For each first case's type and exposure, the chance of no marked contact from the
        epidemic that they start. Later cases have the ``secondary`` exposure of their type.

        This is Theorem 4 of Ball, Sirl and Trapman (2010).
        """
        lattice = d.remember(("lattice", self), self.lattice)

        @cache
        def psi(kind: int, exposure: Exposure) -> MultitypePsi:
            return self.people[kind].psi(d, lattice, exposure, exposure is secondary[kind])

        if len(lattice) == 1:
            return [psi(*primary).miss[0] for primary in primaries]
        kinds = sorted({kind for kind, _ in primaries})
        psis = [psi(*each) for each in enumerate(secondary)]
        masses = joint_set_size_masses(
            d, lattice, psis, [self._mixture(d, k) for k in kinds], opaque=True
        )
        return [d.mix(masses[kinds.index(k)], psi(k, own).miss) for k, own in primaries]

    def _groupmates(self, kind: int) -> list[tuple[Index, sp.Expr]]:
        found = [(with_more(n, kind, -1), n[kind] * w) for n, w in self.categories if n[kind]]
        return found or [((0,) * len(self.people), sp.S.One)]

    def _mixture(self, d: Domain, kind: int) -> Mixture:
        def normalise() -> Mixture:
            groups, weights = zip(*self._groupmates(kind), strict=True)
            total = sp.Add(*weights)
            shares = [d.ratio(d(weight), d(total)) for weight in weights]
            if total.is_number:
                return groups, d.vector(shares)
            alone = d.unless(d(total), d.zero, d.one, d.zero)
            return (*groups, (0,) * len(self.people)), d.vector([*shares, alone])

        return d.remember(("groupmates", self, kind), normalise)

    def _susceptibility(self, d: Domain, owner: int) -> tuple[Lattice, Value]:
        def compute() -> tuple[Lattice, Value]:
            groups, weights = others = self._mixture(d, owner)
            lattice = lattice_of(groups)
            masses = partial(
                joint_susceptibility_masses, people=self.people, owner=owner, lattice=lattice
            )
            if (e := d.sharing(lambda: self._symbols)) is d:
                return lattice, masses(d, others=[others])[0]
            # Only the weights move, as with a coverage, so each group is solved once.
            e.reserve(len(groups) * len(lattice))
            alone = [([group], e.vector([e.one])) for group in groups]
            each = e.remember(("by group", self, owner), lambda: e.vector(masses(e, others=alone)))
            return lattice, d.dot(weights[:, None], each)

        return d.remember(("susceptibility", self, owner), compute)
