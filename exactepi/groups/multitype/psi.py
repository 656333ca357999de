"""One type's psi(j) in Theorem 4 of Ball, Sirl and Trapman (2010), with j counted by type."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce

import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...distributions.counts import Count
from ...distributions.laplace_transform import by_differences
from ...distributions.periods import Period
from ...distributions.quadrature.rule import Rule
from ..exposure import Exposure
from ..psi import InsideRates, by_fitted_rule, chances_of_missing, from_transform
from .lattice import Lattice


@dataclass(frozen=True)
class MultitypePsi:
    """``miss`` is psi over a lattice: the chance that an infective makes no marked contact
    outside the group, and none with j given people in it.

    ``hits[t]`` is False if type t is plainly never contacted. Doubles also get ``steps[t]``,
    which is psi(j) less psi of j with one more of type t, found without subtracting.
    """

    miss: Chance
    hits: tuple[bool, ...]
    steps: Value = None

    def requiring(self, event: Chance) -> MultitypePsi:
        """The psi of an infective who is also marked unless an independent event occurs."""
        steps = None if self.steps is None else self.steps * event.value
        return MultitypePsi(self.miss * event, self.hits, steps)


@dataclass(frozen=True)
class Infective:
    """A type of infective: their period, and their rate of contact with a person of each type."""

    period: Period
    rates: tuple[sp.Expr, ...]

    def hits(self, d: Domain) -> tuple[bool, ...]:
        return tuple(not d.is_zero(self.period._contacts(d, rate).value) for rate in self.rates)

    def total_rates(self, d: Domain, lattice: Lattice) -> Value:
        """The rate of contact with any of j people, for each j."""

        def add_up() -> Value:
            columns = zip(lattice.indices.T.tolist(), self.rates, strict=True)
            return reduce(d.plus, (d.times(d.integers(j), d(rate)) for j, rate in columns))

        return d.remember(("total rates", self.rates, lattice), add_up)

    def fastest(self, d: Domain, lattice: Lattice) -> list[Value]:
        """The most that each type adds to a total rate."""
        most = lattice.indices.max(axis=0).tolist()
        return [d.times(d(rate), d(n)) for rate, n in zip(self.rates, most, strict=True)]

    def psi(
        self, d: Domain, lattice: Lattice, exposure: Exposure, has_steps: bool = True
    ) -> MultitypePsi:
        totals = self.total_rates(d, lattice)
        if _is_idle(d, exposure):
            return MultitypePsi(self.period._laplace(d, totals), self.hits(d))

        def with_steps(
            values: Value, rule: Rule, misses: Value, escape: Chance
        ) -> tuple[Chance, Value]:
            hit = d.remember(
                (rule, "hit"),
                lambda: d.decay(d.times(totals[:, None], rule.nodes)).complement * rule.weights,
            )
            complements = d.dot(rule.weights, escape.complement) + d.apply(hit, escape.value)
            if not has_steps:
                return Chance(values, complements), None
            contacts = (rule.no_contact(d, rate).complement for rate in self.rates)
            steps = d.vector(d.apply(misses, escape.value * contact) for contact in contacts)
            return Chance(values, complements), steps

        inside = InsideRates((self.rates, lattice), totals, partial(self.fastest, d, lattice))
        if by_differences(self.period, d):
            edges = [(c.law, c.rate) for c in exposure.channels(d) if isinstance(c.law, Count)]
            if fitted := by_fitted_rule(d, self.period, inside, exposure, with_steps, edges):
                return MultitypePsi(fitted[0], self.hits(d), fitted[1])
            miss, drops = from_transform(d, self.period, totals, self.rates, exposure)
            return MultitypePsi(miss, self.hits(d), d.vector(drops))
        miss, steps = chances_of_missing(d, self.period, inside, exposure, with_steps)
        return MultitypePsi(miss, self.hits(d), steps)


def _is_idle(d: Domain, exposure: Exposure) -> bool:
    """Whether there is plainly no marked contact, which a proven quadrature would blur."""
    if d.doubles or d.symbolic:
        return False
    unit = d.vector([d.one])
    return d.is_zero(exposure.escape(d, Rule(unit, unit)).complement[0])
