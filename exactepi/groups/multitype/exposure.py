"""An infective's contacts with network neighbours of several types."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import sympy as sp

from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...arithmetic.errors import LimitError, no_closed_form
from ...distributions.counts import Count
from ...distributions.degrees import Degrees
from ...distributions.masses import binomial_masses
from ...distributions.quadrature import Rule
from ...distributions.weights import Weights, shares
from ..exposure import MAX_SERIES_TERMS, Edges, Exposure

Function = Callable[[Value], Value]


@dataclass(frozen=True, eq=False)
class Neighbours:
    """By a neighbour's type, the rate of contact with them and the chance that they are safe."""

    rates: Sequence[sp.Expr]
    safe: Sequence[Chance]
    _at_nodes: dict[Rule, tuple[list[Chance], dict[Any, Chance]]] = field(default_factory=dict)
    _exposures: dict[Degrees, Exposure] = field(default_factory=dict)

    def exposure(self, degrees: Degrees) -> Exposure:
        """Equal degrees give the same object, so that their ladder is found once."""
        return self._exposures.setdefault(degrees, _TypedEdges(degrees, self))

    def escape(self, d: Domain, rule: Rule, degrees: Degrees) -> Chance:
        if rule not in self._at_nodes:
            pairs = zip(self.rates, self.safe, strict=True)
            self._at_nodes[rule] = [~(~rule.no_contact(d, r) * ~s) for r, s in pairs], {}
        return degrees._pgf(d, *self._at_nodes[rule])

    def dangers(self, d: Domain, members: Weights) -> dict[sp.Expr, Value]:
        """By rate, the chance that a member of a class is dangerous and has that rate."""
        found: dict[sp.Expr, Value] = {}
        for kind, share in members:
            rate, chance = self.rates[kind], self.safe[kind].complement * d(share)
            if not (d.is_zero(chance) or d.is_zero(d(rate))):
                found[rate] = found.get(rate, d.zero) + chance
        return found


@dataclass(frozen=True, eq=False)
class _TypedEdges(Exposure):
    degrees: Degrees
    neighbours: Neighbours

    def escape(self, d: Domain, rule: Rule) -> Chance:
        return self.neighbours.escape(d, rule, self.degrees)

    def average(self, d: Domain, function: Function) -> Value:
        if not d.symbolic and self.terms(d) > MAX_SERIES_TERMS:
            raise LimitError(
                f"with a LaplaceTransform period the sum over {self.degrees} would take more than "
                f"{MAX_SERIES_TERMS:,} terms; a Gamma, Uniform or DiscretePeriod has no such limit"
            )
        weighted = zip(self._products(d), shares(d, self.degrees._mixture), strict=True)
        return sum(_over_all(d, product, function) * share for product, share in weighted)

    def terms(self, d: Domain) -> float:
        return sum(math.prod(part.terms(d) for part in product) for product in self._products(d))

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        total: Counter[sp.Expr] = Counter()
        for place, members in enumerate(self.degrees._classes):
            counts = {counts[place] for counts, _ in self.degrees._mixture}
            for kind, _ in members:
                edges = (Edges(count, self.neighbours.rates[kind], d.certain) for count in counts)
                total.update(max((e.rates(d) for e in edges), key=lambda r: max(r.values())))
        return dict(total)

    def _products(self, d: Domain) -> list[list[_Class]]:
        dangers = [self.neighbours.dangers(d, members) for members in self.degrees._classes]
        return [
            [_Class(*part) for part in zip(counts, dangers, strict=True) if part[1]]
            for counts, _ in self.degrees._mixture
        ]


@dataclass(frozen=True, eq=False)
class _Class:
    """So many neighbours, each of whom is dangerous at a rate with that rate's chance."""

    count: Count
    dangers: dict[sp.Expr, Value]

    def terms(self, d: Domain) -> float:
        rates = len(self.dangers)
        if rates == 1:
            return self._edges(d).terms(d)
        most = self.count._cutoff(d, d.resolution)
        return math.prod((most + k) / k for k in range(1, rates + 1))

    def average(self, d: Domain, function: Function) -> Value:
        edges = self._edges(d)
        if len(self.dangers) == 1:
            return edges.average(d, function)
        if d.symbolic and self.count._highest is None:
            raise no_closed_form("an unbounded degree is split by vaccination")
        last = edges._last_term(d)
        masses, options = edges._thinned_masses(d, last), list(self.dangers.items())
        total = sum(_shared_out(d, k, options, function) * mass for k, mass in enumerate(masses))
        return total if last == self.count._highest else total + d.missing(1 - d.total(masses))

    def _edges(self, d: Domain) -> Edges:
        """Edges that are dangerous as often as these."""
        rate = next(iter(self.dangers)) if len(self.dangers) == 1 else sp.S.One
        return Edges(self.count, rate, ~d.with_complement(reduce(d.plus, self.dangers.values())))


def _shifted(d: Domain, function: Function, by: Value) -> Function:
    return lambda theta: function(d.plus(theta, by))


def _over_all(d: Domain, classes: Sequence[_Class], function: Function) -> Value:
    """The mean of the function of the total rate of independent classes."""
    if not classes:
        return function(d.zero)
    return classes[0].average(d, lambda x: _over_all(d, classes[1:], _shifted(d, function, x)))


def _shared_out(
    d: Domain, count: int, options: Sequence[tuple[sp.Expr, Value]], function: Function
) -> Value:
    """The mean of the function of the total rate of ``count`` neighbours who are dangerous."""
    (rate, chance), *rest = options
    if not rest:
        return function(d.times(d(rate), d(count)))
    others = sum(other for _, other in rest)
    split = Chance(d.ratio(chance, chance + others), d.ratio(others, chance + others, 1))
    return sum(
        _shared_out(d, count - k, rest, _shifted(d, function, d.times(d(rate), d(k)))) * mass
        for k, mass in enumerate(binomial_masses(d, count, split))
    )
