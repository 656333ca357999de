"""The sequence psi_j of Ball, Sirl and Trapman (2010), from which all final states follow.

It is a mean over both the period and the exposure. Either can be averaged first, and
``chances_of_missing`` picks the order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.arb import BallDomain, frozen
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.recorder import Recorder
from ..arithmetic.domains.taylor import TaylorDomain
from ..arithmetic.power_series import Series
from ..arithmetic.series_arrays import (
    SeriesArray,
    at_most_terms,
    constants,
    has_only_a_slope,
    varies,
)
from ..distributions.counts import Count
from ..distributions.fitted_rule import fitted_rule
from ..distributions.laplace_transform import LaplaceTransform, by_differences
from ..distributions.masses import running_sums
from ..distributions.partial_fractions import gamma_parts
from ..distributions.periods import GammaFamily, Period
from ..distributions.quadrature.proven import GammaPart, proven_parts_rule
from ..distributions.quadrature.rule import Rule
from .derivatives.choice import proven_psi
from .exposure import Edges, Exposure, Mixing
from .psi_moments import psi_by_moments
from .psi_recorded import recorded_psi

_LONG_TABLE = 20  # rows
SHARED_ORDER = 30  # of a series, up to which groups of many sizes share a proven rule

WithSteps = Callable[[Value, Rule, Value, Chance], tuple[Chance, Value]]


@dataclass(frozen=True)
class Psi:
    """``miss[j]`` is psi_j: the chance that an infective makes no marked contact outside the
    group, and none with j given people in it.

    Doubles also get ``steps``: 1 - psi_0, psi_0 - psi_1, ..., each found without subtracting.
    """

    miss: Chance
    steps: Value = None

    def requiring(self, d: Domain, event: Chance) -> Psi:
        """That of an infective who is also marked themself unless an independent event occurs."""
        miss = self.miss * event
        if self.steps is None:
            return Psi(miss)
        return Psi(miss, d.join(miss.complement[:1], self.steps[1:] * event.value))

    def from_first(self) -> Value:
        """The vector of psi_0 - psi_j, for j from 1."""
        if self.steps is None:
            return self.miss.value[0] - self.miss.value[1:]
        return np.cumsum(self.steps[1:], axis=0)


def psi_sequence(
    d: Domain, period: Period, rate: sp.Expr, exposure: Exposure, size: int, stepped: bool = True
) -> Psi:
    """psi_0 to psi_size, for a per-pair ``rate`` in the group.

    Unless it is ``stepped``, doubles may give only the first of the steps and of the complements.
    """
    if isinstance(d, Recorder) and not by_differences(period, d):
        return Psi(*recorded_psi(d, period, rate, exposure, size))
    totals = d.remember(
        ("multiples", rate, size), lambda: d.times(d.integers(range(size + 1)), d(rate))
    )

    if (closed := _gamma_by_mixing(d, period, rate, exposure, totals)) is not None:
        return closed

    def with_steps(
        values: Value, rule: Rule, misses: Value, escape: Chance
    ) -> tuple[Chance, Value]:
        if not stepped:
            first = d.apply(misses[:1], escape.complement)
            return Chance(values, first), first
        then_hit = d.remember(
            (rule, "hit"), lambda: misses[:-1] * rule.no_contact(d, rate).complement
        )
        steps = d.join(d.apply(misses[:1], escape.complement), d.apply(then_hit, escape.value))
        return Chance(values, running_sums(steps)), steps

    inside = InsideRates((rate, size), totals, lambda: [totals[-1]], rate)
    if by_differences(period, d):
        if fitted := by_fitted_rule(d, period, inside, exposure, with_steps):
            return Psi(*fitted)
        miss, drops = from_transform(
            d, period, totals, [rate] if size and stepped else [], exposure
        )
        return Psi(miss, d.join(miss.complement[:1], *(each[:-1] for each in drops)))

    if (sloped := _by_a_fixed_table(d, period, rate, exposure, totals)) is not None:
        return sloped
    if (long := _by_two_tables(d, period, rate, exposure, totals)) is not None:
        return long
    return Psi(*chances_of_missing(d, period, inside, exposure, with_steps))


def _gamma_by_mixing(
    d: Domain, period: Period, rate: sp.Expr, exposure: Exposure, totals: Value
) -> Psi | None:
    """A table over a rule's nodes is costly if it moves with a parameter, and here none is needed.

    After a miss the period is gamma again, with a smaller scale, so each step is a product.
    """
    if not (d.doubles and len(totals) > 1):
        return None
    if not (varies(totals) if d.derivatives else totals.shape[-1] > 1 and not d.order):
        return None
    if not (isinstance(period, GammaFamily) and isinstance(exposure, Mixing)):
        return None
    shape, scale = map(d, period._shape_and_scale)
    pressure = (totals + exposure.law(d)[0]) * scale
    if not np.isfinite(pressure).all():
        return None
    miss = d.inverse_power(pressure, shape)
    hit = d.inverse_power(d(rate) * scale / (1 + pressure[:-1]), shape).complement
    return Psi(miss, d.join(miss.complement[:1], miss.value[:-1] * hit))


def _by_a_fixed_table(
    d: Domain, period: Period, rate: sp.Expr, exposure: Exposure, totals: Value
) -> Psi | None:
    """To first order exp(-(t + h) x) is exp(-t x) (1 - h x), so the table need not move with t."""
    if not (has_only_a_slope(totals) and np.isfinite(totals).all()):
        return None
    fixed, shifts = constants(totals), totals.less_constants()
    inside = InsideRates((rate, len(totals), "fixed"), fixed, lambda: [fixed[-1]])
    rule, misses = _tables(d, period, inside, exposure)
    if not np.isfinite(rule.nodes).all():
        return None
    escape = exposure.escape(d, rule)

    def mean(rows: slice, values: Value) -> Value:
        with at_most_terms(1):
            tilted = d.apply(misses[rows], values * rule.nodes)
        return d.apply(misses[rows], values) - shifts[rows] * SeriesArray.of(tilted, 2)

    drops = mean(slice(-1), escape.value * rule.no_contact(d, rate).complement)
    steps = d.join(d.apply(misses[:1], escape.complement), drops)
    return Psi(Chance(mean(slice(None), escape.value), np.cumsum(steps, axis=0)), steps)


def _by_two_tables(
    d: Domain, period: Period, rate: sp.Expr, exposure: Exposure, totals: Value
) -> Psi | None:
    """Where each point would have a long table of its own, two short ones are multiplied:
    missing a w + b people is missing a w of them, and then b.
    """
    if type(d) is not DoubleDomain or len(totals) < _LONG_TABLE or totals.shape[-1] == 1:
        return None
    width, counts = math.isqrt(len(totals)), _counts(d, period, exposure)

    def tabulate() -> tuple[Rule, Value, Value]:
        rule = _rule(d, period, [totals[-1]], counts)
        d.reserve(2 * width * len(rule.nodes))
        coarse, fine = (
            d.exp(d.times(-rates.T[:, :, None], rule.nodes.T[:, None]))
            for rates in (totals[::width], totals[:width])
        )
        return rule, coarse, fine.swapaxes(1, 2)

    key = ("two tables", period, rate, len(totals), *counts.items())
    rule, coarse, fine = d.remember(key, tabulate)
    escape = exposure.escape(d, rule)

    def mean(values: Value) -> Value:
        sums = (coarse * (rule.weights * values).T[:, None]) @ fine
        return np.ascontiguousarray(sums.reshape(len(sums), -1).T[: len(totals)])

    hit = mean(escape.value * rule.no_contact(d, rate).complement)[:-1]
    steps = d.join(d.dot(rule.weights, escape.complement)[None], hit)
    return Psi(Chance(mean(escape.value), running_sums(steps)), steps)


def escapes(d: Domain, period: Period, exposure: Exposure) -> Chance:
    """The chance that an infective makes no marked contact: E[phi(Theta)]."""
    return psi_sequence(d, period, sp.S.Zero, exposure, 0).miss[0]


class InsideRates(NamedTuple):
    """An infective's total rates of contact with some sets of groupmates.

    ``key`` identifies them, and the rates in ``fastest()`` add up to at least the largest.
    If there is a ``unit``, they are its multiples from 0.
    """

    key: Hashable
    totals: Value
    fastest: Callable[[], list[Value]]
    unit: sp.Expr | None = None


def chances_of_missing(
    d: Domain,
    period: Period,
    inside: InsideRates,
    exposure: Exposure,
    with_steps: WithSteps,
) -> tuple[Chance, Value]:
    """psi for each set of groupmates, and its steps or None.

    Doubles find the complements and the steps by ``with_steps(psi, rule, misses, escape)``. At each
    node, ``misses`` is the weight times the chance of missing each set, and ``escape`` the chance
    of no marked contact.
    """
    transform = None
    if not _prefers_rule(d, period, exposure):
        key = "transform", period, inside.key
        transform = d.tabulated(key, partial(_transform, d, period, inside.totals))
    if d.derivatives and d.certifies:
        proven = proven_psi(d, period, inside.key, inside.totals, exposure, transform)
        if proven is not None:
            return d.with_complement(proven), None
    if transform is not None:
        return d.with_complement(exposure.average(d, transform)), None
    if (shared := _by_shared_moments(d, period, inside, exposure)) is not None:
        return d.with_complement(shared), None

    rule, misses = _tables(d, period, inside, exposure)
    if d.doubles:
        escape = exposure.escape(d, rule)
        return with_steps(d.apply(misses, escape.value), rule, misses, escape)
    values, at_first = exposure.weighted_escape(d, rule, inside.key, misses)
    first = None if rule.head is None else misses[:, 0] / rule.weights[0] * at_first
    return d.with_complement(rule.complete(d, values, first)), None


def _shares_exposure(d: Domain) -> bool:
    """Whether many groups share the exposure at a proven rule's nodes."""
    is_short = d.order <= SHARED_ORDER and not (d.at_one or d.derivatives)
    return d.has_falling_weights and d.certifies and is_short


def _by_shared_moments(d: Domain, period: Period, inside: InsideRates, exposure: Exposure) -> Value:
    if not (_shares_exposure(d) and isinstance(exposure, Edges)) or period._is_discrete:
        return None
    if inside.unit is None or not (bits := d.magnitude(inside.totals[-1])) < 100:
        return None
    reach, counts = 8 ** int(max(bits, 0) / 3 + 1.01), _counts(d, period, exposure)
    rule = d.remember(
        ("rule", period, reach, *counts.items()), lambda: _rule(d, period, [d(reach)], counts)
    )
    return psi_by_moments(d, rule, reach, inside.unit, inside.totals, exposure)


def _transform(d: Domain, period: Period, totals: Value, theta: Value) -> Value:
    parts = _proven_parts(d, period)
    if isinstance(d, TaylorDomain) and d.certifies and not isinstance(theta, Series):
        d = d.of_constants  # which need not ask of each entry whether it is a series
    rates = d.plus(totals, theta)
    if parts and all(shape for _, shape, _ in parts):  # an expression is far dearer to evaluate
        return sum(d.inverse_power(d.times(rates, d(b)), d(a)).value * d(w) for w, a, b in parts)
    return period._laplace(d, rates).value


def by_fitted_rule(
    d: Domain,
    period: LaplaceTransform,
    inside: InsideRates,
    exposure: Exposure,
    with_steps: WithSteps,
    edges: Sequence[tuple[Count, sp.Expr]] = (),
) -> tuple[Chance, Value] | None:
    """As ``chances_of_missing``, for doubles that have only a transform, if a rule fits it.

    That pays where ``from_transform`` would sum over several counts: those of a person's two
    groups, or of the ``edges`` to each type of neighbour.
    """
    if isinstance(d, Recorder) or not (edges or exposure.has_groupmates):
        return None
    counts = exposure.rates(d)

    def top(rate: Value) -> float:
        return float(constants(rate).max())

    def tabulate() -> tuple[Rule, Value] | None:
        assert isinstance(d, DoubleDomain)
        usual = sum(map(top, inside.fastest())) + sum(top(d(r)) * n for r, n in counts.items())
        cutoffs = ((top(d(rate)), law._cutoff(d, d.resolution)) for law, rate in edges)
        most = usual + sum(rate * n for rate, n in cutoffs if rate)
        if (rule := fitted_rule(d, period, usual, most, 2 + d.order)) is None:
            return None
        d.reserve(4 * len(rule.nodes))
        d.reserve(2 * len(rule.nodes) * len(inside.totals), inside.totals)
        return rule, _weighted_misses(d, inside.totals, rule)

    key = "fitted", period, inside.key, d.order, *counts.items(), *edges
    if (tables := d.remember(key, tabulate)) is None:
        return None
    escape = exposure.escape(d, tables[0])
    return with_steps(d.apply(tables[1], escape.value), *tables, escape)


def from_transform(
    d: Domain, period: LaplaceTransform, totals: Value, rates: Sequence[sp.Expr], exposure: Exposure
) -> tuple[Chance, list[Value]]:
    """In doubles without a rule: psi, and its drops when each rate is added to the totals."""
    values, masses = exposure.law(d)
    d.reserve(4 * len(totals) * len(values))
    theta = totals[:, None] + values
    # Along edges, and for the later terms of a root's series, a solver changes only the masses.
    given = np.array([theta.terms, theta.errors] if varies(theta) else [constants(theta)])
    last: list[Value] = d.remember(("transform", period, *rates, given.shape), list)
    if not (last and np.array_equal(last[0], given)):
        miss = period._laplace(d, theta)
        tables = [*d.parts(miss), *(period._drop(d, theta, d(rate)) for rate in rates)]
        last[:] = given, tables
    value, complement, *drops = (d.apply(table, masses) for table in last[1])
    return Chance(value, complement), drops


def _prefers_rule(d: Domain, period: Period, exposure: Exposure) -> bool:
    if d.doubles or period._is_discrete:
        return True
    if d.symbolic or not (period._has_rule or _proven_parts(d, period)):
        return False
    if _shares_exposure(d):
        return exposure.terms(d) > 4 + d.resolution / 6
    if exposure.is_quick_to_sum(d):
        return False
    if d.at_one and not d.derivatives:
        # A plain rule's error bound covers no moment, but it can still show that one is infinite.
        return exposure.terms(d) == math.inf
    # A rule has about bits^2 / 50 nodes, and a term of the sum costs about five of them.
    # In a power series the sum's cost is quadratic instead.
    return exposure.terms(d) > (20 if d.order and d.certifies else 200 + d.resolution**2 / 250)


def _proven_parts(d: Domain, period: Period) -> tuple[GammaPart, ...]:
    return gamma_parts(period) if d.certifies and not d.derivatives else ()


def _counts(d: Domain, period: Period, exposure: Exposure) -> dict[sp.Expr, int]:
    """One rule serves exposures whose scales are alike, so that they share its tables."""
    outside = {} if period._is_discrete else exposure.rates(d)
    return {r: 4 ** int(np.ceil(np.log2(min(max(n, 1), 1e300)) / 2)) for r, n in outside.items()}


def _rule(d: Domain, period: Period, inside: list[Value], counts: dict[sp.Expr, int]) -> Rule:
    outside = (d.times(d(rate), d(count)) for rate, count in counts.items())
    rates, parts = [*inside, *outside], _proven_parts(d, period)
    rule = proven_parts_rule(d, parts, rates) if parts else period._rule(d, rates, 2 + d.order)
    d.reserve(len(rule.nodes))
    return rule


def _tables(
    d: Domain, period: Period, inside: InsideRates, exposure: Exposure
) -> tuple[Rule, Value]:
    counts = _counts(d, period, exposure)
    key = ("tables", period, inside.key, d.order, *counts.items())
    return d.remember(key, lambda: _new_tables(d, period, inside, counts))


def _weighted_misses(d: Domain, totals: Value, rule: Rule) -> Value:
    """[set, node]: the node's weight times the chance of missing a set with this total rate."""
    return d.exp(-d.times(totals[:, None], rule.nodes)) * rule.weights


def _new_tables(
    d: Domain, period: Period, inside: InsideRates, counts: dict[sp.Expr, int]
) -> tuple[Rule, Value]:
    rule = _rule(d, period, inside.fastest(), counts)
    d.reserve(len(rule.nodes) * len(inside.totals), inside.totals, rule.nodes, rule.weights)
    if type(d) is BallDomain and inside.unit is not None:  # a product is far quicker than exp
        miss = rule.no_contact(d, inside.unit).value
        misses = np.cumprod([rule.weights, *[miss] * (len(inside.totals) - 1)], axis=0)
    else:
        misses = _weighted_misses(d, inside.totals, rule)
    return rule, frozen(misses) if d.certifies else misses
