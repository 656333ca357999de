"""What an infective's contacts outside the group can lead to.

A contact is marked if it leads to what we ask about, such as a major outbreak. An exposure is the
random total rate Theta of one infective's marked contacts. It does not depend on their period I,
and they make no marked contact with probability E[exp(-Theta I)].
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.base import Unstable
from ..arithmetic.domains.taylor import TaylorDomain
from ..arithmetic.jets import Jet, NotOnJets, vanishes
from ..arithmetic.power_series import Series, constant_term
from ..arithmetic.series_arrays import constants, most_terms, varies
from ..distributions.counts import Count
from ..distributions.periods import Period
from ..distributions.quadrature.rule import Rule
from ..support import limits
from ..support.errors import LimitError

_BITS_A_TERM = 3  # of a series, that differences lose; a truncated tail loses none


class Channel(NamedTuple):
    """Contacts at ``rate``, each of which is marked with the chance ``marked``.

    ``law`` counts the neighbours, or multiplies the rate, or is None for contacts with new people.
    ``weights`` are those of a mixture in which the channel lies.
    """

    law: Count | Period | None
    rate: sp.Expr
    marked: Value
    weights: Sequence[Value] = ()

    @property
    def is_unbounded(self) -> bool:
        if isinstance(self.law, Period):
            return not self.law._is_discrete
        return self.law is not None and self.law._highest is None


class Exposure(ABC):
    """Two views of Theta: by the period, for quadrature, and by its values, for closed forms."""

    @abstractmethod
    def escape(self, d: Domain, rule: Rule) -> Chance:
        """E[exp(-Theta x)] at each node x of the rule."""

    @abstractmethod
    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        """E[function(Theta)], for a function whose values are vectors of probabilities."""

    @abstractmethod
    def terms(self, d: Domain) -> float:
        """Roughly how often ``average`` calls its function. It may be infinite."""

    @abstractmethod
    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        """Each rate in Theta, with roughly how many times it may be counted."""

    def weighted_escape(
        self, d: Domain, rule: Rule, key: Hashable, weights: Value
    ) -> tuple[Value, Value]:
        """The sums of ``escape`` with each row of the weights, which ``key`` identifies, and its
        value at the first node.
        """
        escape = self.escape(d, rule).value
        return d.apply(weights, escape), escape[0]

    def is_quick_to_sum(self, d: Domain) -> bool:
        """Whether ``average`` takes a power series in time that is linear in ``terms``."""
        return False

    @property
    def has_groupmates(self) -> bool:
        """Whether it counts the marked members of a second group."""
        return False

    def law(self, d: Domain) -> tuple[Value, Value]:
        """In doubles, the vectors of Theta's values and of their chances."""
        raise Unstable

    def channels(self, d: Domain) -> list[Channel]:
        """All that ``escape`` depends on, for a bound on the derivatives of a quadrature."""
        raise NotOnJets(f"a quadrature over {type(self).__name__}")


@dataclass(frozen=True, eq=False)
class Mixing(Exposure):
    """Contacts at a total ``rate`` with new people, each of whom is ``unmarked`` by chance.

    If some people are more susceptible, that chance's complement may be as high as ``largest``.
    """

    rate: sp.Expr
    unmarked: Chance
    largest: sp.Expr = sp.S.One

    def escape(self, d: Domain, rule: Rule) -> Chance:
        return d.decay(d.times(rule.nodes, self._theta(d)))

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        return function(self._theta(d))

    def terms(self, d: Domain) -> float:
        return 1

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return {self.rate * self.largest: 1}

    def law(self, d: Domain) -> tuple[Value, Value]:
        return d.vector([self._theta(d)]), d.vector([d.one])

    def channels(self, d: Domain) -> list[Channel]:
        return [Channel(None, self.rate, self.unmarked.complement)]

    def _theta(self, d: Domain) -> Value:
        return d.times(d(self.rate), self.unmarked.complement)


@dataclass(frozen=True, eq=False)
class Edges(Exposure):
    """Contacts at ``rate`` with each of ``count`` neighbours, each ``unmarked`` by chance."""

    count: Count
    rate: sp.Expr
    unmarked: Chance

    def escape(self, d: Domain, rule: Rule) -> Chance:
        def compute() -> Chance:
            return self.count._none_with_both(d, ~rule.no_contact(d, self.rate), ~self.unmarked)

        key = "escape", self.count, self.rate, rule  # households of many sizes may share it
        return d.shared(key, compute, self.unmarked.value, self.unmarked.complement)

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        rate, highest = d(self.rate), self.count._highest
        if d.is_zero(rate) or d.is_zero(self.unmarked.complement):
            return function(d.zero)
        if d.is_infinite(rate):
            none = self.count._pgf(d, self.unmarked)
            return function(d.zero) * none.value + function(rate) * none.complement
        if self._is_infinitesimal(d):
            return self._by_moments(d, function)
        if self._is_faint(d):
            return self._by_few_neighbours(d, function)
        if d.symbolic and highest is None:
            return self._as_sum(d, function)
        last = self.last_term(d)
        values = d.vector(function(rate * k) for k in range(last + 1))
        if self._is_expanded(d):
            return self._by_differences(d, values)
        masses = self.thinned_masses(d, last)
        total = d.apply(values.T, masses)
        return total if last == highest else total + beyond(d, self.count, masses)

    def terms(self, d: Domain) -> float:
        rate = d(self.rate)
        if d.is_zero(rate) or d.is_infinite(rate):
            return 2
        if self._is_infinitesimal(d):
            return d.order + 1
        if self._is_faint(d):
            return d.derivatives + 1
        is_thinned = (not d.order or self._is_fixed(d)) and not d.is_zero(self.unmarked.value)
        if is_thinned and not (d.doubles or self.count._has_thinned_masses):
            return math.inf  # however short its tail
        if self._is_expanded(d) or self._is_fixed(d):
            return (
                self.count._cutoff(d, max(d.resolution - _BITS_A_TERM * d.order, d.accuracy + 8))
                + 1
            )
        return self.count._cutoff(d, d.resolution) + 1

    def is_quick_to_sum(self, d: Domain) -> bool:
        is_linear = self._is_expanded(d) or self._is_fixed(d)
        return is_linear and self.terms(d) < limits.SUMMED_NEIGHBOURS / 10

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return {
            self.rate: d.remember(("largest", self.count), lambda: self.count._typical_largest(d))
        }

    def law(self, d: Domain) -> tuple[Value, Value]:
        terms = self.count._cutoff(d, d.resolution)
        require_summable(d, terms)
        last = math.ceil(terms) + (2 * d.derivatives if self.count._highest is None else 0)
        masses = self.thinned_masses(d, last)
        if last != self.count._highest:
            masses = d.join(masses[:1] + d.missing(d.one / 2**d.resolution), masses[1:])
        return d.times(d.integers(range(last + 1)), d(self.rate)), masses

    def channels(self, d: Domain) -> list[Channel]:
        return [Channel(self.count, self.rate, self.unmarked.complement)]

    def last_term(self, d: Domain) -> int:
        if d.symbolic:
            last = self.count._highest or 0
            limits.require_at_most(
                "a degree in .exact()", last, limits.EXACT_NEIGHBOURS, ".certified() goes further"
            )
            return last
        require_summable(d, self.terms(d))
        return math.ceil(self.terms(d)) - 1

    def thinned_masses(self, d: Domain, last: int) -> Value:
        """The masses of the number of marked neighbours."""
        marked = ~self.unmarked
        if d.doubles and not varies(marked.value):
            return self.count._masses(d, last, Chance(*map(constants, d.parts(marked))))
        if not d.doubles and (not d.order or self.count._highest == last or self._is_fixed(d)):
            return self.count._masses(d, last, marked)
        # What a series leaves out must be an event, so the count itself is cut off.
        whole = self.count._masses(d, last, d.certain)
        masses = whole[-1:]
        for k in reversed(range(last)):
            kept = d.join(masses * marked.complement, d.zeros(1))
            masses = kept + d.join(whole[k : k + 1], masses * marked.value)
        return masses

    def _is_infinitesimal(self, d: Domain) -> bool:
        return d.at_one and d.is_zero(constant_term(self.unmarked.complement))

    def _is_faint(self, d: Domain) -> bool:
        """Whether a parameter's series starts from a point with no marked contact."""
        return not d.order and (vanishes(d(self.rate)) or vanishes(self.unmarked.complement))

    def _by_few_neighbours(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        """As ``_by_moments``, for jets. They end before the first moment that is infinite."""
        marked = self.unmarked.complement
        values = d.vector(function(d(self.rate) * k) for k in range(d.derivatives + 1))
        total = values[0]
        for k in range(1, len(values)):
            moment, values = self.count._factorial_moment(d, k), values[1:] - values[:-1]
            if d.is_infinite(moment):
                return total + Jet([d.zero] * k)
            total = total + values[0] * (d.power(marked, k) * moment / math.factorial(k))
        return total

    def _is_expanded(self, d: Domain) -> bool:
        """Whether the chance of being unmarked is a numerical series that starts below 1."""
        if d.symbolic or d.at_one or not isinstance(self.unmarked.value, Series):
            return False
        if d.derivatives:
            return is_variable(d, self.unmarked.value)
        return bool(constant_term(self.unmarked.complement) > 0)

    def _is_fixed(self, d: Domain) -> bool:
        """Whether that chance is a plain number, in a formula that is run on such a series."""
        if d.symbolic or d.doubles or d.at_one or d.derivatives:
            return False
        return d.order > 0 and not isinstance(self.unmarked.value, Series)

    def _by_differences(self, d: Domain, values: Value) -> Value:
        """The neighbours are thinned by the series' constant term, and then by the rest of it."""
        assert isinstance(d, TaylorDomain)
        last, s = len(values) - 1, self.unmarked.value
        is_own, kept = is_variable(d, s), constant_term(self.unmarked.complement)
        rows = min(len(s.terms), most_terms(), last + 1)
        table = d.tabulated(
            ("differences", self.count, last, rows), partial(self._differences, d, last, rows)
        )(kept)
        rest = d.zero if last == self.count._highest else beyond(d, self.count, table[0])
        step = s.starting_at(d.zero) / kept
        if any(isinstance(x, Series) for x in values.flat):
            found = d.apply(values.T, d.polynomials(table.T, step))
        else:
            terms = d.of_constants.product(table, values).T
            found = d.vector(map(d.padded, terms)) if is_own else d.polynomials(terms, step)
        return found + rest

    def _differences(self, d: TaylorDomain, last: int, rows: int, kept: Value) -> Value:
        """Among n neighbours, the rth term is C(n, r) times an rth backward difference at n.

        Summed over n, it gives the kth value a weight which follows from those for r - 1.
        """
        table = [self.count._masses(d.of_constants, last, Chance(kept, 1 - kept))]
        k = d.integers(range(last + 1))
        largest = d.magnitude(d.dot(table[0], d.powers(3 * d.one, last)))  # of any term's parts
        d.require_bits(d.accuracy + min(largest, _BITS_A_TERM * d.order))
        for r in range(rows - 1):
            weights = table[-1]
            table.append((d.join(weights[1:] * k[1:], d.zeros(1)) + weights * (r - k)) / (r + 1))
        return np.stack(table)

    def _by_moments(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        """Newton's forward differences: only so many neighbours matter as the series has terms."""
        values = d.vector(function(d(self.rate) * k) for k in range(d.order + 1))
        differences = [np.diff(values, k, axis=0)[0] for k in range(d.order + 1)]
        orders = [k for k, row in enumerate(differences) if not (k and all(map(d.is_zero, row)))]

        def coefficient(order: int, k: int, _: Value) -> Value:
            moment = self.count._factorial_moment(d, k) if k == order else d.zero
            return moment if d.is_infinite(moment) else moment / math.factorial(k)

        ways = (d.compose(self.unmarked.complement, partial(coefficient, k)) for k in orders)
        return d.apply(d.vector(differences[k] for k in orders).T, d.vector(ways))

    def _as_sum(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        """Ball, Sirl and Trapman's (2010) equation (7)."""
        if d.derivatives:
            raise NotOnJets("an infinite sum")
        # A sum inside another needs an index of its own.
        open_sums: list[sp.Symbol] = d.remember("open sums", list)
        name = f"i_{len(open_sums)}" if open_sums else "i"
        i = sp.Symbol(name, integer=True, nonnegative=True)
        open_sums.append(i)
        try:
            values = function(i * d(self.rate))
        finally:
            open_sums.pop()
        u = sp.Dummy()
        formula = self.count._mass_formula(d, i, Chance(u, 1 - u))
        mass = d.compose(
            self.unmarked.complement,
            lambda k, at: formula.diff(u, k).subs(u, at) / math.factorial(k),
        )

        def summed(term: Value) -> Value:
            if isinstance(term, Series):
                return Series(d.vector(map(summed, term.terms)))
            return term if term is sp.nan else sp.Sum(term, (i, 0, sp.oo))

        return d.vector(summed(mass * value) for value in values)


@dataclass(frozen=True, eq=False)
class Both(Exposure):
    """Two independent exposures of one person."""

    first: Exposure
    second: Exposure

    def escape(self, d: Domain, rule: Rule) -> Chance:
        return self.first.escape(d, rule) * self.second.escape(d, rule)

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        return self.first.average(
            d, lambda a: self.second.average(d, lambda b: function(d.plus(a, b)))
        )

    def terms(self, d: Domain) -> float:
        return self.first.terms(d) * self.second.terms(d)

    def is_quick_to_sum(self, d: Domain) -> bool:
        return self.first.terms(d) == 1 and self.second.is_quick_to_sum(d)

    @property
    def has_groupmates(self) -> bool:
        return self.first.has_groupmates or self.second.has_groupmates

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        first, second = self.first.rates(d), self.second.rates(d)
        return {rate: first.get(rate, 0) + second.get(rate, 0) for rate in first | second}

    def law(self, d: Domain) -> tuple[Value, Value]:
        (values, masses), (others, weights) = self.first.law(d), self.second.law(d)
        return d.join(*(others + x for x in values)), d.join(*(weights * p for p in masses))

    def channels(self, d: Domain) -> list[Channel]:
        return self.first.channels(d) + self.second.channels(d)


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

    def is_quick_to_sum(self, d: Domain) -> bool:
        return self.exposure.is_quick_to_sum(d)

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        return self.exposure.rates(d)

    def law(self, d: Domain) -> tuple[Value, Value]:
        return self.exposure.law(d)

    def channels(self, d: Domain) -> list[Channel]:
        return self.exposure.channels(d)


def is_variable(d: Domain, s: Value) -> bool:
    """Whether it is a series that is just its own variable."""
    return isinstance(s, Series) and all(map(d.is_zero, [s.terms[0], s.terms[1] - 1, *s.terms[2:]]))


def beyond(d: Domain, count: Count, masses: Value) -> Value:
    """What the numbers of neighbours past these masses add to a mean of probabilities."""
    collecting: list[list[tuple[Count, int]]] = d.remember("cuts", list)
    if collecting:
        collecting[-1].append((count, len(masses) - 1))
        return d.zero
    return d.missing(1 - d.total(masses))


@contextmanager
def cuts_of(d: Domain) -> Iterator[list[tuple[Count, int]]]:
    """It lists each count and the last value that is summed. The caller then bounds the rest."""
    collecting: list[list[tuple[Count, int]]] = d.remember("cuts", list)
    collecting.append([])
    try:
        yield collecting[-1]
    finally:
        collecting.pop()


def require_summable(d: Domain, terms: float) -> None:
    if terms > limits.SUMMED_NEIGHBOURS:
        if d.doubles:
            raise Unstable  # balls may have a rule, or need only the count's moments or no sum
        raise LimitError(
            "with a LaplaceTransform period the sum over the degrees would take more than "
            f"{limits.SUMMED_NEIGHBOURS:,} terms; "
            "a Gamma, Uniform or DiscretePeriod has no such limit"
        )
