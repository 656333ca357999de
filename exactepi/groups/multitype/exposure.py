"""An infective's contacts with network neighbours of several types."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.base import Unstable
from ...arithmetic.domains.taylor import TaylorDomain
from ...arithmetic.power_series import constant_term
from ...arithmetic.series_arrays import at_most_terms
from ...distributions.counts import Count
from ...distributions.degrees import Degrees
from ...distributions.power_law import PowerLaw
from ...distributions.quadrature.rule import Rule
from ...distributions.weights import shares
from ...support.errors import no_closed_form
from ..exposure import Both, Channel, Edges, Exposure, beyond, require_summable

Function = Callable[[Value], Value]


@dataclass(frozen=True, eq=False)
class Neighbours:
    """By a neighbour's type, the rate of contact and the chance that they are unmarked."""

    rates: Sequence[sp.Expr]
    unmarked: Sequence[Chance]
    _at_nodes: dict[Rule, tuple[list[Chance], dict[Any, Chance]]] = field(default_factory=dict)
    _exposures: dict[Degrees, Exposure] = field(default_factory=dict)

    def exposure(self, degrees: Degrees) -> Exposure:
        """Equal degrees give the same object, so that their psi is found once."""
        return self._exposures.setdefault(degrees, _TypedEdges(degrees, self))

    def escape(self, d: Domain, rule: Rule, degrees: Degrees) -> Chance:
        if rule not in self._at_nodes:
            self._at_nodes[rule] = self.each_edge(d, rule), {}
        return degrees._pgf(d, *self._at_nodes[rule])

    def each_edge(self, d: Domain, rule: Rule) -> list[Chance]:
        """By type, the chance at each node of no marked contact with one neighbour."""
        pairs = zip(self.rates, self.unmarked, strict=True)
        return [~(~rule.no_contact(d, rate) * ~s) for rate, s in pairs]

    def marked_by_rate(
        self, d: Domain, members: Iterable[tuple[int, Value]]
    ) -> dict[sp.Expr, Value]:
        """By rate, the chance that a member of a class is marked and has that rate."""
        found: dict[sp.Expr, Value] = {}
        for kind, share in members:
            rate, chance = self.rates[kind], self.unmarked[kind].complement * share
            if not (d.is_zero(chance) or d.is_zero(d(rate))):
                found[rate] = found.get(rate, d.zero) + chance
        return found


@dataclass(frozen=True, eq=False)
class _TypedEdges(Exposure):
    degrees: Degrees
    neighbours: Neighbours

    def escape(self, d: Domain, rule: Rule) -> Chance:
        return self.neighbours.escape(d, rule, self.degrees)

    def weighted_escape(
        self, d: Domain, rule: Rule, key: Hashable, weights: Value
    ) -> tuple[Value, Value]:
        """A total progeny asks this of many series without a constant term. So for two types the
        nodes are summed just once, for each term x^r y^q.
        """
        mixture, unmarked = self.degrees._mixture, [s.value for s in self.neighbours.unmarked]
        is_series = isinstance(d, TaylorDomain) and d.certifies and not (d.at_one or d.derivatives)
        is_pair = len(mixture) == 1 and len(mixture[0][0]) == len(unmarked) == 2
        if not (is_series and is_pair and all(d.is_zero(constant_term(s)) for s in unmarked)):
            return super().weighted_escape(d, rule, key, weights)
        assert isinstance(d, TaylorDomain)

        def tabulate() -> Value:
            x, y = map(partial(_terms_at_nodes, d, rule), mixture[0][0], self.neighbours.rates)
            sums = d.of_constants.product((weights[:, None] * x.T).reshape(-1, len(x)), y)
            return d.join(sums, x[0][:, None] * y[0]).reshape(len(weights) + 1, d.order + 1, -1)

        table = d.remember((rule, key, self.degrees, *self.neighbours.rates), tabulate)
        x, y = (d.powers(d.promote(s), d.wanted) for s in unmarked)
        x[0] = y[0] = d.promote(d.one)
        table = table[:, : len(x), : len(y)]
        found = d.vector(d.promote(d.dot(x, d.apply(terms, y))) for terms in table)
        for series in found:
            series.terms[len(x) :] = d.unknown_term
        return found[:-1], found[-1]

    def average(self, d: Domain, function: Function) -> Value:
        if not d.symbolic:
            require_summable(d, self.terms(d))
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

    def law(self, d: Domain) -> tuple[Value, Value]:
        if any(len(members) > 1 for members in self.degrees._classes):
            return super().law(d)
        require_summable(d, self.terms(d))
        values, masses, mixture = [], [], self.degrees._mixture
        for (counts, _), share in zip(mixture, shares(d, mixture), strict=True):
            edges: Iterable[Exposure] = map(
                Edges, counts, self.neighbours.rates, self.neighbours.unmarked
            )
            totals, chances = reduce(Both, edges).law(d)
            values.append(totals)
            masses.append(chances * share)
        return d.join(*values), d.join(*masses)

    def channels(self, d: Domain) -> list[Channel]:
        weights, neighbours = list(shares(d, self.degrees._mixture)), self.neighbours
        return [
            Channel(
                count,
                neighbours.rates[kind],
                neighbours.unmarked[kind].complement * d(share),
                weights,
            )
            for place, members in enumerate(self.degrees._classes)
            for count in dict.fromkeys(counts[place] for counts, _ in self.degrees._mixture)
            for kind, share in members
        ]

    def _products(self, d: Domain) -> list[list[_Class]]:
        marked_by_rate = [
            self.neighbours.marked_by_rate(d, ((kind, d(share)) for kind, share in members))
            for members in self.degrees._classes
        ]
        return [
            [_Class(*part) for part in zip(counts, marked_by_rate, strict=True) if part[1]]
            for counts, _ in self.degrees._mixture
        ]


@dataclass(frozen=True, eq=False)
class EdgesByChance(Exposure):
    """Contacts with ``count`` neighbours, whose types are independent with the given ``shares``.

    The remaining share, ``immune``, cannot be infected.
    """

    count: Count
    neighbours: Neighbours
    shares: Value
    immune: Value

    def escape(self, d: Domain, rule: Rule) -> Chance:
        each = [d.certain, *self.neighbours.each_edge(d, rule)]
        return self.count._pgf(d, ~d.average([self.immune, *self.shares], (~edge for edge in each)))

    def average(self, d: Domain, function: Function) -> Value:
        marked = self._class(d)
        return marked.average(d, function) if marked.marked_by_rate else function(d.zero)

    def terms(self, d: Domain) -> float:
        return self._class(d).terms(d)

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        each = (Edges(self.count, rate, d.certain).rates(d) for rate in self.neighbours.rates)
        return {rate: times for rates in each for rate, times in rates.items()}

    def law(self, d: Domain) -> tuple[Value, Value]:
        each = zip(self.neighbours.rates, self.neighbours.unmarked, self.shares, strict=True)
        spared = (share if d.is_zero(d(rate)) else s.value * share for rate, s, share in each)
        return self._class(d).law(d, sum(spared, self.immune))

    def channels(self, d: Domain) -> list[Channel]:
        each = zip(self.neighbours.rates, self.neighbours.unmarked, self.shares, strict=True)
        return [Channel(self.count, rate, s.complement * share) for rate, s, share in each]

    def _class(self, d: Domain) -> _Class:
        return _Class(self.count, self.neighbours.marked_by_rate(d, enumerate(self.shares)))


@dataclass(frozen=True, eq=False)
class _Class:
    """So many neighbours, each of whom is marked at a rate with that rate's chance."""

    count: Count
    marked_by_rate: dict[sp.Expr, Value]

    def terms(self, d: Domain) -> float:
        rates = len(self.marked_by_rate)
        if rates == 1:
            return self._edges(d).terms(d)
        is_few = rates and self._edges(d)._is_infinitesimal(d)
        most = d.order if is_few else self.count._cutoff(d, d.resolution)
        return math.prod((most + k) / k for k in range(1, rates + 1))

    def average(self, d: Domain, function: Function) -> Value:
        edges = self._edges(d)
        if len(self.marked_by_rate) == 1:
            return edges.average(d, function)
        options = list(self.marked_by_rate.items())
        if edges._is_infinitesimal(d):
            unknown = d.compose(edges.unmarked.complement, lambda *_: d.zero)  # past the order
            return _by_moments(d, self.count, options, function) + unknown
        if d.symbolic and self.count._highest is None:
            raise no_closed_form("an unbounded degree is split by vaccination")
        last = edges.last_term(d)
        masses = edges.thinned_masses(d, last)
        possible = (k for k, mass in enumerate(masses) if not (k and d.is_zero(mass)))
        total = sum(_shared_out(d, k, options, function) * masses[k] for k in possible)
        return total if last == self.count._highest else total + beyond(d, self.count, masses)

    def law(self, d: Domain, unmarked: Value) -> tuple[Value, Value]:
        """As for an exposure, with up to two rates. ``unmarked`` is found without subtracting."""
        if not self.marked_by_rate:
            return d.zeros(1), d.vector([d.one])
        if len(self.marked_by_rate) > 2:
            raise Unstable
        require_summable(d, self.terms(d))
        edges = self._edges(d)
        values, masses = replace(edges, unmarked=Chance(unmarked, edges.unmarked.complement)).law(d)
        if len(self.marked_by_rate) == 1:
            return values, masses
        (rate, chance), (other_rate, other) = self.marked_by_rate.items()
        split = Chance(d.ratio(chance, chance + other), d.ratio(other, chance + other, 1))
        counts, firsts = np.tril_indices(len(masses))
        d.reserve(4 * len(counts))
        ways = d.join(*map(d.binomials, range(len(masses))))
        own, others = (d.powers(part, len(masses) - 1) for part in d.parts(split))
        totals = d.plus(
            d.times(d.integers(firsts), d(rate)),
            d.times(d.integers(counts - firsts), d(other_rate)),
        )
        return totals, masses[counts] * ways * own[firsts] * others[counts - firsts]

    def _edges(self, d: Domain) -> Edges:
        """Edges that are marked as often as these."""
        rate = next(iter(self.marked_by_rate)) if len(self.marked_by_rate) == 1 else sp.S.One
        return Edges(
            self.count, rate, ~d.with_complement(reduce(d.plus, self.marked_by_rate.values()))
        )


def _terms_at_nodes(d: TaylorDomain, rule: Rule, count: Count, rate: sp.Expr) -> Value:
    """[node, r]: the chance that just r of so many neighbours are contacted."""

    def expand() -> Value:
        with at_most_terms(d.order + 1):
            s, missed = d.padded(d.integers([0, 1])), rule.no_contact(d, rate)
            pgfs = count._pgf(d, d.with_complement(missed.complement * s + missed.value)).value
        return d.vector(d.promote(pgf).terms[: d.order + 1] for pgf in pgfs)

    def from_excess() -> Value:
        """The PGF's derivative is the mean times the excess's, which saves a polylogarithm."""
        e = d.of_constants
        missed, later = rule.no_contact(d, rate), _terms_at_nodes(d, rule, count._excess(), rate)
        shares = missed.complement[:, None] * (count._mean(e) / e.integers(range(1, d.order + 1)))
        return np.column_stack([count._pgf(e, missed).value, later[:, :-1] * shares])

    return d.remember((rule, count, rate), from_excess if isinstance(count, PowerLaw) else expand)


def _shifted(d: Domain, function: Function, by: Value) -> Function:
    return lambda theta: function(d.plus(theta, by))


def _over_all(d: Domain, classes: Sequence[_Class], function: Function) -> Value:
    """The mean of the function of the total rate of independent classes."""
    if not classes:
        return function(d.zero)
    return classes[0].average(d, lambda x: _over_all(d, classes[1:], _shifted(d, function, x)))


def _difference(d: Domain, function: Function, step: Value, order: int, theta: Value) -> Value:
    return sum(
        function(d.plus(theta, d.times(step, d(k)))) * ((-1) ** (order - k) * math.comb(order, k))
        for k in range(order + 1)
    )


def _by_moments(
    d: Domain,
    count: Count,
    options: Sequence[tuple[sp.Expr, Value]],
    function: Function,
    chosen: int = 0,
) -> Value:
    """About 1, by Newton's forward differences in each rate. Earlier rates have ``chosen`` some
    neighbours, and only so many matter in all as the series has terms.
    """
    if not options:
        moment, values = count._factorial_moment(d, chosen), function(d.zero)
        if not d.is_infinite(moment):
            return values * moment
        assert isinstance(d, TaylorDomain)
        return values if all(map(d.is_zero, values)) else values * d.infinite_moment()
    (rate, chance), *rest = options
    return sum(
        _by_moments(d, count, rest, partial(_difference, d, function, d(rate), k), chosen + k)
        * (d.power(chance, k) / math.factorial(k))
        for k in range(d.order - chosen + 1)
    )


def _shared_out(
    d: Domain, count: int, options: Sequence[tuple[sp.Expr, Value]], function: Function
) -> Value:
    """The mean of the function of the total rate of ``count`` neighbours who are marked."""
    (rate, chance), *rest = options
    if not rest:
        return function(d.times(d(rate), d(count)))
    others = sum(other for _, other in rest)
    split = Chance(d.ratio(chance, chance + others), d.ratio(others, chance + others, 1))
    return sum(
        _shared_out(d, count - k, rest, _shifted(d, function, d.times(d(rate), d(k)))) * mass
        for k, mass in enumerate(d.binomial_masses(count, split))
    )
