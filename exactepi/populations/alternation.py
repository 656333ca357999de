"""A clump that spreads through two kinds of group in turn, when the period is random.

The unknowns are the P(K >= j) for the number K of a person's groupmates who lead to a mark, in the
smaller kind of group.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.jet_domain import unproven
from ..arithmetic.power_series import Series, constant_term
from ..arithmetic.series_arrays import SeriesArray, varies
from ..distributions.masses import tail_sums
from ..groups.exposure import Both, Exposure, Mixing
from ..groups.groupmates import Groupmates, exposure_in_group, marked_groupmates
from ..groups.psi import Psi
from ..groups.random_group import RandomGroup
from ..groups.size_checks import require_short_series
from ..solvers import IrreducibleSystem, Threshold, fixed_point, numbered, polished
from ..support import limits
from ..support.errors import LimitError, no_closed_form

_FEW_MEMBERS = 10  # groupmates on average, whose rounding errors a root finder allows for


def alternation(
    d: Domain, one: RandomGroup, other: RandomGroup, global_rate: sp.Expr
) -> Alternation:
    plain = d.at_point()  # a derivative keeps more sizes, but starts from the unknowns found here
    smaller, larger = sorted(
        (one, other), key=lambda g: (g.kept(d).hides_moments(d), g.kept(plain).sizes[-1])
    )
    if smaller.kept(d).sizes[-1] != smaller.kept(plain).sizes[-1]:
        if smaller.groupmates._highest is not None:
            raise unproven("with a random period, the rate in the smaller kind of group is 0")
        raise unproven("the smaller kind of group has unbounded sizes; give them as a dict")
    if smaller.kept(d).hides_moments(d):
        raise LimitError(
            "with a random period this variance can be proven only if household or workplace "
            "sizes are bounded; give one of them as a dict, or use .lambdify"
        )
    limits.require_at_most(
        "with a random period, the size of the smaller kind of group in forward quantities",
        smaller.kept(d).sizes[-1] + 1,
        limits.SMALLER_OVERLAPPING_GROUP,
        "a Constant period and the attack rate have no such limit",
    )
    if larger.groupmates._highest is None:  # its weights make up for only part of what cancels
        d.require_bits(d.accuracy + larger.kept(d).sizes[-1])
    return Alternation(smaller, larger, global_rate)


@dataclass(frozen=True)
class Alternation:
    """``person`` and ``s`` are the chances that a member and a global contact are unmarked."""

    smaller: RandomGroup
    larger: RandomGroup
    global_rate: sp.Expr

    def unknowns(self, d: Domain) -> int:
        return self.smaller.kept(d).sizes[-1]

    def next_survivals(self, d: Domain, survivals: Value, person: Chance) -> Value:
        """One round's effect on a global contact's chance of survival, and on the unknowns."""
        if varies(person.value):
            self._require_short_series(d)
        s, known = Chance(1 - survivals[0], survivals[0]), self._from_tails(d, survivals[1:])
        nearer, whole = self._round(d, person, s, known)
        return d.join(d.vector([whole.complement]), tail_sums(nearer.masses))

    def clump_pgf(
        self, d: Domain, person: Chance, s: Chance, local: Threshold, forcing: Value
    ) -> Chance:
        if isinstance(s.value, Series | SeriesArray):
            self._require_short_series(d)
        system = IrreducibleSystem(
            self._next_tails,
            local,
            forcing,
            numbered("v", self.unknowns(d)),
            given=(person.value, person.complement, s.value, s.complement),
            is_constant=d.is_zero(constant_term(person.value)),  # then everybody is marked
            unknowns=self.unknowns,
            series_cancel=all(
                g.groupmates._highest is not None for g in (self.smaller, self.larger)
            ),
        )
        tails = fixed_point(d, system) if system.names else d.zeros(0)
        start = self._from_tails(d, tails)
        if varies(tails):  # a series bounds its own errors, and needs no further round
            exposure = self._exposure(d, person, s, start)
            return self._whole(d, person, start, self.smaller.psi(d, exposure, person))

        def step(masses: Value) -> tuple[Value, Chance]:
            nearer, whole = self._round(d, person, s, replace(start, masses=masses))
            return nearer.masses, whole

        return polished(d, step, start.masses)

    def _require_short_series(self, d: Domain) -> None:
        if self.larger.groupmates._highest is None:
            require_short_series(d, lambda: self.larger.kept(d).sizes[-1] + 1)

    def _next_tails(self, d: Domain, tails: Value, *given: Value) -> Value:
        person, s = Chance(*given[:2]), Chance(*given[2:])
        exposure = self._exposure(d, person, s, self._from_tails(d, tails))
        return tail_sums(marked_groupmates(d, self.smaller, person, exposure)[0].masses)

    def _round(
        self, d: Domain, person: Chance, s: Chance, known: Groupmates
    ) -> tuple[Groupmates, Chance]:
        """The marked groupmates two groups nearer the start, and the clump's PGF."""
        exposure = self._exposure(d, person, s, known)
        nearer, psi = marked_groupmates(d, self.smaller, person, exposure)
        return nearer, self._whole(d, person, known, psi)

    def _exposure(self, d: Domain, person: Chance, s: Chance, known: Groupmates) -> Exposure:
        """That of a member of the smaller kind of group, outside it."""
        if type(d) is DoubleDomain:  # a power of psi has the rounding error of each factor
            members = d.remember(("members", self), lambda: self._members(d))
            d.admit_roughness(1.5 * members if members > _FEW_MEMBERS else 1)
        anyone = Mixing(self.global_rate, s)
        return Both(anyone, exposure_in_group(d, self.larger, person, Both(anyone, known)))

    def _whole(self, d: Domain, person: Chance, known: Groupmates, psi: Psi) -> Chance:
        return d.with_remainder(d.mix(known.masses, psi.miss), known.rest * person.value)

    def _members(self, d: DoubleDomain) -> float:
        return sum(d.greatest(g.groupmates._mean(d)) for g in (self.smaller, self.larger))

    def _from_tails(self, d: Domain, tails: Value) -> Groupmates:
        kept, rates = self.smaller.kept(d), (self.smaller.rate, self.larger.rate)
        if any(isinstance(tail, sp.Symbol) for tail in tails) and sp.oo not in rates:
            pairs = (len(tails) + 1) * (self.larger.kept(d).sizes[-1] + 1)
            if pairs > limits.EXACT_OVERLAPPING_PAIRS:
                raise no_closed_form("the root's polynomial is too large")
        above = d.join(d.vector([d.total(kept.weights)]), tails, d.vector([d.zero]))
        rest = kept.completed(d, Chance(d.zero, d.zero)).value
        return Groupmates(above[:-1] - above[1:], self.smaller.rate, rest)
