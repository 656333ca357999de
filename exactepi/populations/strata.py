"""Averages over kinds of household, when degrees or rates depend on household size."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import TypeVar

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.taylor import without_pgf_series
from ..groups.exposure import Exposure
from ..groups.random_group import RandomGroup
from ..groups.side_by_side import Share, contained_by_size
from ..groups.truncation import Truncation
from .global_contacts import GlobalContacts
from .size_tail import SizeTail

T = TypeVar("T")


@dataclass(frozen=True)
class Stratum:
    """The households that share their parameters."""

    home: RandomGroup
    contacts: GlobalContacts
    global_rate: sp.Expr

    def transmissibility(self, d: Domain) -> Chance:
        return self.contacts.transmissibility(d, self.global_rate)

    def global_cases(self, d: Domain, first: bool = True) -> Value:
        """The mean number of global contacts that an infective makes."""
        return d.times(self.transmissibility(d).value, self.contacts.opportunities(d, first))

    def secondary_global_cases(self, d: Domain) -> Value:
        """The same for all the housemates whom the infective leads to."""
        each = self.global_cases(d)
        return each if d.is_zero(each) else d.times(self.home.mean_cases(d), each)

    def primary_and_secondary(self, first: bool, of: Callable[[bool], T]) -> tuple[T, T]:
        """``of(first)`` and ``of(True)``, which are one object where they are alike."""
        secondary = of(True)
        return secondary if first or self.contacts.forgets_arrival else of(False), secondary


@dataclass(frozen=True)
class Strata:
    """The stratum of a random person: one of ``kinds``, with the weights of ``kept``.

    If ``kept`` is None there is one kind. Otherwise each is one size, and the sizes that are left
    out have the degree of the last kind and no higher a global rate, which bounds their part.
    ``beyond`` bounds its derivatives too, where those are to be proven.
    """

    kinds: Sequence[Stratum]
    kept: Truncation | None = None
    beyond: SizeTail | None = None

    def biased(self, d: Domain, weight: Callable[[Stratum], Value]) -> Strata:
        """People are picked in proportion to a finite weight, or uniformly if it is always 0.

        The weight is a size bias or a transmissibility.
        """
        if (kept := self.kept) is None:
            return self
        factors = d.vector(map(weight, self.kinds))
        total, beyond = d.dot(kept.weights, factors), self._beyond(d)
        if beyond is not None and total > 0:
            beyond = beyond.times(d.one, factors[-1])
            total = total + beyond.bound(without_pgf_series(d))
            beyond = beyond.times(1 / total)
        else:
            total, beyond = total + kept.tail * factors[-1], None
        weights = d.ratio(kept.weights * factors, total, kept.weights)
        scale = d.ratio(factors[-1], total, 1)
        tail, mean, square = (
            part * scale for part in (kept.tail, kept.tail_mean, kept.tail_square)
        )
        slack = None if kept.slack is None else kept.slack * scale
        return Strata(
            self.kinds, Truncation(kept.sizes, weights, tail, mean, square, slack), beyond
        )

    def mean(
        self,
        d: Domain,
        value: Callable[[Stratum], Value],
        per_member: Callable[[Stratum], Value] | None = None,
        is_basic: bool = False,
        chance: Value = 0,
    ) -> Value:
        """The mean of a value from 0 to infinity.

        In a household that is left out, it is at most the size times the last kind's
        ``per_member``. Without that, it is at most the size times the last kind's value.

        It ``is_basic`` if it is a mean number of cases at home or of their global contacts, or a
        transmissibility. Only then are its derivatives bounded. Each member may be susceptible only
        with some ``chance``.
        """
        if (kept := self.kept) is None:
            return value(self.kinds[0])
        terms = [d.times(weight, value(kind)) for weight, kind in self._present(d)]
        most = partial(per_member or value, self.kinds[-1])
        if is_basic and d.derivatives and (rest := self.basic_rest(d, chance)) is not None:
            terms.append(rest)
        elif not d.is_zero(kept.tail):
            terms.append(d.times(kept.tail + kept.tail_mean, most()))
        return kept.checked(d, reduce(d.plus, terms), most)

    def chance(
        self,
        d: Domain,
        event: Callable[[Stratum], Chance],
        members: Callable[[Stratum], Iterable[Chance]],
        left_out: Callable[[SizeTail, Stratum], Value],
    ) -> Chance:
        """The mean of a PGF. ``members`` gives the PGFs of single members' contributions.

        ``left_out`` bounds the derivatives of the rest, given the last kind.
        """
        if (kept := self.kept) is None:
            return event(self.kinds[0])
        weights, kinds = zip(*self._present(d), strict=True)
        each = d.chances(map(event, kinds))
        mixed = d.mix(d.vector(weights), each)
        # Rates that fall with the size can make the rarest households the likeliest to escape.
        mixed = Chance(
            kept.checked(d, mixed.value, lambda: d.one / len(kinds)),
            kept.checked(d, mixed.complement, lambda: each.complement[-1]),
        )
        if (beyond := self._beyond(d)) is not None:
            rest = left_out(beyond, self.kinds[-1])
            return Chance(mixed.value + rest, mixed.complement + rest)
        return kept.completed(d, mixed, lambda: (each.value for each in members(self.kinds[-1])))

    def contained(
        self,
        d: Domain,
        exposures: Callable[[Stratum], tuple[Exposure, Exposure]],
        case: Chance | None = None,
    ) -> Chance:
        """The chance of no marked contact from the household of the person, who is infected first.

        ``exposures`` gives theirs, and that of each of their housemates. Those who are infected
        are marked themselves unless ``case`` happens.
        """
        if case is None and all(d.is_zero(d(kind.global_rate)) for kind in self.kinds):
            return d.certain  # which a bound on the sizes that are left out would blur
        if (kept := self.kept) is None:
            return self.kinds[0].home.contained(d, *exposures(self.kinds[0]), case)
        present = self._present(d)
        shares = [Share(weight, kind.home, exposures(kind)) for weight, kind in present]
        each = contained_by_size(d, shares, case, is_cut=not d.is_zero(kept.tail))
        known = {id(kind): chance for (_, kind), chance in zip(present, each, strict=True)}
        return self.chance(
            d,
            lambda kind: known[id(kind)],
            lambda kind: [
                *(kind.home.contained_alone(d, e) for e in exposures(kind)),
                case or d.certain,
            ],
            lambda beyond, kind: beyond.bound(d, exposures(kind), (case or d.certain).value),
        )

    def global_cases(
        self, d: Domain, own: Callable[[Stratum], Value], is_basic: bool = False
    ) -> Value:
        """The mean number of global contacts from that household, of which they make ``own``."""

        def from_household(kind: Stratum) -> Value:
            if d.is_infinite(primary := own(kind)):
                return primary
            return d.plus(primary, kind.secondary_global_cases(d))

        return self.mean(
            d, from_household, lambda kind: d.plus(own(kind), kind.global_cases(d)), is_basic
        )

    def _beyond(self, d: Domain) -> SizeTail | None:
        return self.beyond if d.derivatives else None

    def basic_rest(self, d: Domain, chance: Value = 0) -> Value:
        """What is left out of a basic mean, or None if its derivatives have no bound."""
        if self.beyond is None:
            return None
        last = self.kinds[-1]
        rates = d.one, last.transmissibility(d).value
        counts = d.one, *(last.contacts.opportunities(d, first) for first in (True, False))
        if any(map(d.is_infinite, (*rates, *counts))):
            return None
        return self.beyond.times(*rates).times(*counts).bound(without_pgf_series(d), (), chance)

    def _present(self, d: Domain) -> list[tuple[Value, Stratum]]:
        """A kind that never occurs is skipped, since its moments may be infinite."""
        assert self.kept is not None
        d.has_falling_weights |= not d.is_zero(self.kept.tail)
        pairs = zip(self.kept.weights, self.kinds, strict=True)
        return [(weight, kind) for weight, kind in pairs if not d.is_zero(weight)]
