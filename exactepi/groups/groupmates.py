"""The exposure of a person who has a second group, as when households and workplaces overlap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..distributions.quadrature.rule import Rule
from .exposure import Exposure
from .psi import Psi, psi_sequence
from .random_group import RandomGroup
from .size_checks import require_size
from .susceptibility_sets.substitution import masses_for_means, substitution_serves


@dataclass(frozen=True, eq=False)
class Groupmates(Exposure):
    """Contacts at ``rate`` with each marked member of another group.

    Their number has the given ``masses``. Groups too large to be summed over add ``rest``.
    """

    masses: Value
    rate: sp.Expr
    rest: Value

    def escape(self, d: Domain, rule: Rule) -> Chance:
        def tabulate() -> Chance:
            multiples = self._multiples(d)
            d.reserve(len(rule.nodes) * len(multiples), multiples, rule.nodes)
            return d.decay(d.times(rule.nodes[:, None], multiples))

        table = d.remember(("groupmates", rule, self.rate, len(self.masses)), tabulate)
        kept = d.from_parts([d.apply(part, self.masses) for part in d.parts(table)])
        return d.with_remainder(kept, self.rest)

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        return d.apply(d.vector(map(function, self._multiples(d))).T, self.masses) + self.rest

    def terms(self, d: Domain) -> float:
        return 1  # so that the sum is always chosen: it is finite, and it proves moments too

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return {self.rate: len(self.masses) - 1}

    @property
    def has_groupmates(self) -> bool:
        return True

    def law(self, d: Domain) -> tuple[Value, Value]:
        return self._multiples(d), d.join(self.masses[:1] + self.rest, self.masses[1:])

    def _multiples(self, d: Domain) -> Value:
        return d.times(d.integers(range(len(self.masses))), d(self.rate))


def marked_groupmates(
    d: Domain, group: RandomGroup, person: Chance, exposure: Exposure
) -> tuple[Groupmates, Psi]:
    """``group.marked_groupmates``, as an exposure of the person whose group it is."""
    masses, psi = group.marked_groupmates(d, exposure, person)
    return _completed(d, group, masses, psi.miss), psi


def exposure_in_group(
    d: Domain, group: RandomGroup, person: Chance, exposure: Exposure
) -> Exposure:
    """The same exposure. Nobody may read its masses, so they need not each be right."""
    kept, strayed = group.kept(d), d.remember("strayed groups", set[RandomGroup])
    if substitution_serves(d, kept.sizes, kept.weights) and group not in strayed:
        require_size(d, kept.sizes[-1])
        miss = psi_sequence(d, group.period, group.rate, exposure, kept.sizes[-1], False).miss
        if not d.is_zero(person.complement):
            miss = Chance(miss.value * person.value, (miss[:1] * person).complement)
        if found := masses_for_means(d, miss, kept.sizes, kept.weights):
            whole = _completed(d, group, found[0], miss)
            return replace(whole, rest=whole.rest + found[1]) if d.certifies else whole
        if d.doubles:
            strayed.add(group)
    return marked_groupmates(d, group, person, exposure)[0]


def _completed(d: Domain, group: RandomGroup, masses: Value, miss: Chance) -> Groupmates:
    rest = group.kept(d).completed(d, Chance(d.zero, d.zero), lambda: [miss.value[0]]).value
    return Groupmates(masses, group.rate, rest)
