"""Exposures for a person whose contacts outside the group are of several kinds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..distributions.quadrature import Rule
from .exposure import Both, Exposure, Mixing
from .ladder import Ladder, ladder
from .limits import require_size
from .random_group import RandomGroup
from .reach import reach


@dataclass(frozen=True, eq=False)
class Groupmates(Exposure):
    """Contacts at ``rate`` with each dangerous member of another group.

    Their number has the given ``masses``. Groups too large to be summed over add ``rest``.
    """

    masses: Value
    rate: sp.Expr
    rest: Value

    def escape(self, d: Domain, rule: Rule) -> Chance:
        def tabulate() -> Chance:
            multiples = self._multiples(d)
            if d.doubles and max(multiples.shape[-1], rule.nodes.shape[-1]) > 1:
                d.reserve(len(rule.nodes) * len(multiples))
            return d.decay(d.times(rule.nodes[:, None], multiples))

        table = d.remember(("groupmates", rule, self.rate, len(self.masses)), tabulate)
        value = d.apply(table.value, self.masses)
        if d.doubles:
            return Chance(value, d.apply(table.complement, self.masses))
        return d.with_complement(value + self.rest)

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        return d.apply(d.vector(map(function, self._multiples(d))).T, self.masses) + self.rest

    def terms(self, d: Domain) -> float:
        return 1  # so that the sum is always chosen: it is finite, and it proves moments too

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return {self.rate: len(self.masses) - 1}

    def _multiples(self, d: Domain) -> Value:
        return d.times(d.integers(range(len(self.masses))), d(self.rate))


def dangerous_groupmates(
    d: Domain, group: RandomGroup, person: Chance, anyone: Mixing, others: Groupmates
) -> tuple[Groupmates, Ladder]:
    """The members of ``group`` who would lead to danger, and one member's ladder.

    Each is dangerous in themselves unless ``person`` happens, and through their contacts with
    ``anyone`` at large and with the ``others`` in their other group.
    """
    kept = group._kept(d)
    require_size(d, kept.sizes[-1])
    steps = ladder(d, group.period, group.rate, Both(anyone, others), kept.sizes[-1])
    if not d.is_zero(person.complement):
        steps = steps.requiring(d, person)
    masses = reach(d, steps, kept.sizes, kept.weights, opaque=True)
    rest = kept.completed(d, Chance(d.zero, d.zero), steps.miss.value[0]).value
    return Groupmates(masses, group.rate, rest), steps


@dataclass(frozen=True, eq=False)
class Reused(Exposure):
    """An exposure that keeps its values at a rule's nodes, for when it is combined with many."""

    exposure: Exposure
    _escapes: dict[Rule, Chance] = field(default_factory=dict)

    def escape(self, d: Domain, rule: Rule) -> Chance:
        if rule not in self._escapes:
            self._escapes[rule] = self.exposure.escape(d, rule)
        return self._escapes[rule]

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        return self.exposure.average(d, function)

    def terms(self, d: Domain) -> float:
        return self.exposure.terms(d)

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return self.exposure.rates(d)
