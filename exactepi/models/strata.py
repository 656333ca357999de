"""Averages over kinds of household, when degrees or rates depend on household size."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..distributions.counts import Count
from ..groups.random_group import RandomGroup, Truncation


@dataclass(frozen=True)
class Stratum:
    """The households that share their parameters. ``degree`` is None without a network."""

    home: RandomGroup
    degree: Count | None
    global_rate: sp.Expr

    def edges(self, first: bool) -> Count:
        """A person who was reached along an edge, so is not the first, has the others left."""
        assert self.degree is not None
        return self.degree if first else self._other_edges

    @cached_property
    def _other_edges(self) -> Count:
        return self.edges(True)._excess()


@dataclass(frozen=True)
class Strata:
    """The stratum of a random person: one of ``kinds``, with the weights of ``kept``.

    If ``kept`` is None there is one kind. Otherwise each is one size, and the sizes that are left
    out have the degree of the last kind and no higher a global rate, which bounds their part.
    """

    kinds: Sequence[Stratum]
    kept: Truncation | None = None

    def biased(self, d: Domain, weight: Callable[[Stratum], Value]) -> Strata:
        """People are picked in proportion to a finite weight, or uniformly if it is always 0."""
        if (kept := self.kept) is None:
            return self
        factors = d.vector(map(weight, self.kinds))
        total = d.dot(kept.weights, factors) + kept.tail * factors[-1]
        weights = d.ratio(kept.weights * factors, total, kept.weights)
        scale = d.ratio(factors[-1], total, 1)
        tails = (tail * scale for tail in (kept.tail, kept.tail_mean, kept.tail_square))
        return Strata(self.kinds, Truncation(kept.sizes, weights, *tails))

    def mean(
        self,
        d: Domain,
        value: Callable[[Stratum], Value],
        per_member: Callable[[Stratum], Value] | None = None,
    ) -> Value:
        """The mean of a value from 0 to infinity.

        In a household that is left out, it is at most the size times the last kind's
        ``per_member``. Without that, it is at most the size times the last kind's value.
        """
        if (kept := self.kept) is None:
            return value(self.kinds[0])
        terms = [d.times(weight, value(kind)) for weight, kind in self._present(d)]
        if not d.is_zero(kept.tail):
            terms.append(d.times(kept.tail + kept.tail_mean, (per_member or value)(self.kinds[-1])))
        return reduce(d.plus, terms)

    def chance(
        self,
        d: Domain,
        event: Callable[[Stratum], Chance],
        members: Callable[[Stratum], Iterable[Chance]],
    ) -> Chance:
        """The mean of a PGF. ``members`` gives the PGFs of single members' contributions."""
        if (kept := self.kept) is None:
            return event(self.kinds[0])
        weights, kinds = zip(*self._present(d), strict=True)
        events = [event(kind) for kind in kinds]
        both = Chance(d.vector(e.value for e in events), d.vector(e.complement for e in events))
        mixed = d.mix(d.vector(weights), both)
        if d.symbolic:
            return d.with_complement(mixed.value)
        people = members(self.kinds[-1]) if d.at_one and not d.is_zero(kept.tail) else ()
        return kept.completed(d, mixed, *(person.value for person in people))

    def _present(self, d: Domain) -> list[tuple[Value, Stratum]]:
        """A kind that never occurs is skipped, since its moments may be infinite."""
        assert self.kept is not None
        pairs = zip(self.kept.weights, self.kinds, strict=True)
        return [(weight, kind) for weight, kind in pairs if not d.is_zero(weight)]
