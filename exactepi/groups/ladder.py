"""The sequence psi_j of Ball, Sirl and Trapman (2010), from which all final states follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..distributions.periods import Period
from ..distributions.quadrature import Rule
from .exposure import Exposure


@dataclass(frozen=True)
class Ladder:
    """``miss[j]`` is psi_j: the chance that an infective makes no dangerous contact outside the
    group, and none with j given people in it.

    Doubles also get ``steps``: 1 - psi_0, psi_0 - psi_1, ..., each found without subtracting.
    """

    miss: Chance
    steps: Value = None

    def requiring(self, d: Domain, event: Chance) -> Ladder:
        """The ladder of an infective who is also dangerous unless an independent event occurs."""
        miss = self.miss * event
        if self.steps is None:
            return Ladder(miss)
        return Ladder(miss, d.join(miss.complement[:1], self.steps[1:] * event.value))


def ladder(d: Domain, period: Period, rate: sp.Expr, exposure: Exposure, size: int) -> Ladder:
    """psi_0 to psi_size, for a per-pair ``rate`` in the group."""
    multiples = d.remember(
        ("multiples", rate, size), lambda: d.times(d.integers(range(size + 1)), d(rate))
    )
    if not _prefers_rule(d, period, exposure):
        transform = d.tabulated(
            ("transform", period, rate, size),
            lambda theta: period._laplace(d, d.plus(multiples, theta)).value,
        )
        values = exposure.average(d, transform)
        return Ladder(d.with_complement(values))
    outside = {} if period._is_discrete else exposure.rates(d)
    # One rule serves exposures whose scales are alike, so that they share its tables.
    counts = {r: 4 ** int(np.ceil(np.log2(min(max(n, 1), 1e300)) / 2)) for r, n in outside.items()}
    key = ("tables", period, rate, size, *counts.items())
    rule, misses, steps = d.remember(key, lambda: _tables(d, period, rate, multiples, counts))
    escape = exposure.escape(d, rule)
    values = d.apply(misses, escape.value)
    if not d.doubles:
        first = misses[:, 0] / rule.weights[0] * escape.value[0] if rule.head is not None else None
        return Ladder(d.with_complement(rule.complete(d, values, first)))
    steps = d.join(d.apply(misses[:1], escape.complement), d.apply(steps, escape.value))
    return Ladder(Chance(values, np.cumsum(steps, axis=0)), steps)


def escapes(d: Domain, period: Period, exposure: Exposure) -> Chance:
    """The chance that an infective makes no dangerous contact: E[phi(Theta)]."""
    return ladder(d, period, sp.S.Zero, exposure, 0).miss[0]


def _prefers_rule(d: Domain, period: Period, exposure: Exposure) -> bool:
    if d.doubles or period._is_discrete:
        return True
    if d.symbolic or not period._has_rule:
        return False
    # A rule has about bits^2 / 50 nodes, and a term of the sum costs about five of them.
    # In a power series the sum's cost is quadratic instead.
    return exposure.terms(d) > (20 if d.order and d.certifies else 200 + d.resolution**2 / 250)


def _tables(
    d: Domain, period: Period, rate: sp.Expr, multiples: Value, counts: dict[sp.Expr, int]
) -> tuple[Rule, Value, Value]:
    """The rule, and its weights times the chances of missing j people and then hitting one."""
    rates = [multiples[-1], *(d.times(d(r), d(count)) for r, count in counts.items())]
    rule = period._rule(d, rates, 2)
    varies = d.doubles and max(a.shape[-1] for a in (multiples, rule.nodes, rule.weights)) > 1
    d.reserve(len(rule.nodes) * (len(multiples) if varies else 1))
    misses = d.exp(-d.times(multiples[:, None], rule.nodes)) * rule.weights
    return rule, misses, misses[:-1] * rule.no_contact(d, rate).complement if d.doubles else None
