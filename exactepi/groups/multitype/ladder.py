"""One type's psi(j) in Theorem 4 of Ball, Sirl and Trapman (2010), with j counted by type."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import sympy as sp

from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...distributions.periods import Period
from ...distributions.quadrature import Rule
from ..exposure import Exposure
from ..ladder import _prefers_rule
from .lattice import Lattice


@dataclass(frozen=True)
class TypeLadder:
    """``miss`` is psi over a lattice: the chance that an infective makes no dangerous contact
    outside the group, and none with j given people in it.

    ``hits[t]`` is False if type t is plainly never contacted. Doubles also get ``steps[t]``,
    which is psi(j) less psi of j with one more of type t, found without subtracting.
    """

    miss: Chance
    hits: tuple[bool, ...]
    steps: Value = None

    def requiring(self, event: Chance) -> TypeLadder:
        """The ladder of an infective who is also dangerous unless an independent event occurs."""
        steps = None if self.steps is None else self.steps * event.value
        return TypeLadder(self.miss * event, self.hits, steps)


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

    def ladder(self, d: Domain, lattice: Lattice, exposure: Exposure) -> TypeLadder:
        period, totals, hits = self.period, self.total_rates(d, lattice), self.hits(d)
        if not d.doubles and _is_harmless(d, exposure):
            return TypeLadder(period._laplace(d, totals), hits)
        if not _prefers_rule(d, period, exposure):
            values = exposure.average(d, partial(self._misses, d, lattice))
            return TypeLadder(d.with_complement(values), hits)
        outside = {} if period._is_discrete else exposure.rates(d)
        # One rule serves exposures whose scales are alike, so that they share its tables.
        scales = tuple(
            (rate, 4 ** int(np.ceil(np.log2(min(max(n, 1), 1e300)) / 2)))
            for rate, n in outside.items()
        )
        rule, missed, hit = d.remember(
            ("tables", self, lattice, scales), lambda: self._tables(d, lattice, scales)
        )
        escape = exposure.escape(d, rule)
        values = d.apply(missed, escape.value)
        if not d.doubles:
            first = None if rule.head is None else missed[:, 0] / rule.weights[0] * escape.value[0]
            return TypeLadder(d.with_complement(rule.complete(d, values, first)), hits)
        complements = d.dot(rule.weights, escape.complement) + d.apply(hit, escape.value)
        steps = d.vector(
            d.apply(missed, escape.value * rule.no_contact(d, rate).complement)
            for rate in self.rates
        )
        return TypeLadder(Chance(values, complements), hits, steps)

    def _misses(self, d: Domain, lattice: Lattice, outside: Value) -> Value:
        """psi at a fixed rate of dangerous contacts. A root finder meets the same rates again."""

        def compute() -> Value:
            return self.period._laplace(d, d.plus(self.total_rates(d, lattice), outside)).value

        if d.order or (d.certifies and not outside.is_finite()):
            return compute()
        key = (outside.mid().man_exp(), outside.rad().man_exp()) if d.certifies else outside
        return d.remember(("misses", self, lattice, key), compute)

    def _tables(
        self, d: Domain, lattice: Lattice, scales: tuple[tuple[sp.Expr, int], ...]
    ) -> tuple[Rule, Value, Value]:
        """The rule, and its weights times the chances of missing j people and of not doing so."""
        totals = self.total_rates(d, lattice)
        outside = [d.times(d(rate), d(count)) for rate, count in scales]
        rule = self.period._rule(d, [*self.fastest(d, lattice), *outside], 2)
        varies = d.doubles and max(a.shape[-1] for a in (totals, rule.nodes, rule.weights)) > 1
        d.reserve(len(rule.nodes) * (len(totals) if varies else 1))
        exponents = d.times(totals[:, None], rule.nodes)
        hit = d.decay(exponents).complement * rule.weights if d.doubles else None
        return rule, d.exp(-exponents) * rule.weights, hit


def _is_harmless(d: Domain, exposure: Exposure) -> bool:
    """Whether there is plainly no dangerous contact, which a quadrature would blur."""
    unit = d.vector([d.one])
    return not d.symbolic and d.is_zero(exposure.escape(d, Rule(unit, unit)).complement[0])
