"""``Expansion``: a formula's Taylor coefficients in one of its parameters, in any arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import cast

import numpy as np
import sympy as sp

from ..arithmetic import Domain, Formula, Value
from ..arithmetic.certify import certify
from ..arithmetic.domains.arb import BallDomain, hull
from ..arithmetic.domains.base import Undecided, Unstable, elementwise
from ..arithmetic.domains.derivation import DerivationDomain
from ..arithmetic.domains.double_jets import DoubleJets
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.equations import EquationDomain
from ..arithmetic.domains.exact import ExactDomain
from ..arithmetic.domains.jet_domain import JetDomain, on_jets, unproven
from ..arithmetic.domains.recorder import Recorder
from ..arithmetic.domains.taylor import TaylorDomain
from ..arithmetic.jets import (
    INFINITE_STEP,
    Jet,
    NoDerivative,
    NotOnJets,
    TooFewTerms,
    jets_in,
    padded,
    terms_of,
)
from ..arithmetic.parameters import (
    Condition,
    Parametric,
    conditions,
    free_symbols,
    parametric,
    substitute,
)
from ..arithmetic.series_arrays import SeriesArray, all_terms, settled, varies
from ..arithmetic.shaking import UNIT
from ..arithmetic.ties import is_settling
from ..support.errors import ExactEpiError, LimitError, ParameterError, PrecisionError
from .chain_rule import by_steps
from .crossings.level import Crossing
from .symbolic_derivatives import at_centre, by_equations, closed_forms

_SPARE_TERMS = (0, 1, 2, 4, 8)  # each 0 / 0 costs one
_POINT_ERROR = 1e-12  # relatively, of a point that doubles compute
_NEAR_AN_END = 1e-10


@parametric()
class Function(Parametric):
    """A formula as a function of ``symbol``, which nothing else uses."""

    formula: Formula
    symbol: sp.Symbol

    @classmethod
    def of(cls, formula: Formula, symbol: sp.Symbol) -> Function:
        own = sp.Dummy(symbol.name, **symbol.assumptions0)
        return cls(substitute(formula, {symbol: own}), own)

    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset({self.symbol})

    @cached_property
    def ranges(self) -> list[Condition]:
        """Those of the model's parameters that move with the symbol."""
        return [c for c in conditions(self.formula) if self.symbol in c.value.free_symbols]


@parametric()
class Expansion(Parametric):
    """The Taylor series of ``function`` to ``order``, about a number or a formula's value.

    It is taken from above, but from below at the upper end of a range. If it is ``two_sided``, a
    corner is refused.
    """

    function: Function
    at: sp.Expr | Formula
    order: int
    two_sided: bool

    def __post_init__(self) -> None:
        if isinstance(self.at, sp.Expr):
            if self.at.is_infinite:
                raise _no_derivative(f"{self.function.symbol.name} is infinite")
            there = substitute(self.function.formula, {self.function.symbol: self.at})
            self._set("_conditions", tuple(conditions(there)))

    def coefficients(self, d: Domain) -> Value:
        """Those from 0 to ``order``, along a new first axis."""
        return self._solve(d, lambda terms: terms)

    def derivative(self, d: Domain) -> Value:
        """The derivative of that order."""
        if isinstance(d, Recorder) and self.order == 1:
            own, centre = self.function, self._centre(d)
            is_inside = self._is_inside(d.bind(own.symbol, centre))
            return np.where(is_inside, d.derivative(own.formula, own.symbol, centre), np.nan)
        scale = math.factorial(self.order)
        return self._solve(d, lambda terms: terms[-1] * scale if scale > 1 else terms[-1])

    def _solve(self, d: Domain, pick: Callable[[Value], Value]) -> Value:
        if isinstance(d, TaylorDomain):
            d = d.of_constants
        if d.doubles:
            return self._in_doubles(d, pick)
        if isinstance(d, JetDomain) and jets_in(*map(d.bindings.get, free_symbols(self))):
            return pick(self._within_jets(d))
        if isinstance(d, DerivationDomain) and self.two_sided:
            own, centre = self.function, self._centre(d)
            return pick(by_steps(d, own.formula, own.symbol, centre, self.order))
        if isinstance(d, DerivationDomain):  # the point may be a threshold, which must be solved
            d = _exact(d)
        if isinstance(d, EquationDomain) and self.two_sided:
            return pick(
                by_equations(
                    d, self.function.formula, self.function.symbol, self._centre(d), self.order
                )
            )
        d = d.at_point()
        try:
            return pick(self._exactly(d) if d.symbolic else self._numerically(d))
        except NoDerivative as reason:
            raise _no_derivative(reason) from None

    def _numerically(self, d: Domain) -> Value:
        if isinstance(d, BallDomain):
            d.derivative_orders.add(self.order)
        try:
            return self._by_jets(d)
        except (NotOnJets, NoDerivative) as error:
            if isinstance(error, NoDerivative) and error.args != (INFINITE_STEP,):
                raise
            if (found := self._from_closed_form(d)) is not None:
                if self.two_sided:
                    self._refuse_a_leap(d, self._centre(d), found[0], is_tie=False)
                return found
            if isinstance(error, NoDerivative):
                raise
            raise unproven(f"a step of its formula does not take a series ({error})") from None

    def _from_closed_form(self, d: Domain) -> Value:
        """A closed form may be finite where a step is not, as a rate is at a probability of 1."""
        there = d.bind(self.function.symbol, self._centre(d))
        with suppress(ExactEpiError, ValueError):  # SymPy's Min refuses a part that is 1 / 0 there
            forms = closed_forms(
                ExactDomain(), self.function.formula, self.function.symbol, self.order
            )
            found = elementwise(there, forms)
            if all(d.magnitude(term) < math.inf for term in found.flat):
                return found
        return None

    def _centre(self, d: Domain) -> Value:
        return d(self.at) if isinstance(self.at, sp.Expr) else self.at(d)

    # Balls, MPFR numbers and exact numbers

    def _by_jets(self, d: Domain) -> Value:
        centre, (sides, is_at_end) = self._centre(d), self._sides(d)
        found, ties = self._from_side(d, centre, sides[0])
        # At the end of a range a type may be absent, which makes a leap without a tie.
        if not (self.two_sided and (any(ties) or is_at_end)):
            return found
        self._refuse_a_leap(d, centre, found[0], is_tie=any(ties))
        if not (any(ties) and sides[1:]):
            return found
        other, _ = self._from_side(d, centre, sides[1])
        for k, pair in enumerate(zip(found, other, strict=True)):
            if any(map(partial(_differ, d), *map(np.ravel, pair))):
                raise NoDerivative(
                    f"the quantity {'has a corner' if k else 'leaps'}, as at a threshold; "
                    "taylor expands it from above"
                )
        return elementwise(hull, found, other) if d.certifies else found

    def _refuse_a_leap(self, d: Domain, centre: Value, limit: Value, is_tie: bool) -> None:
        """The value at the point, where it can be found, must be the limit from one side."""
        try:
            value = self.function.formula(d.bind(self.function.symbol, centre))
        except (Undecided, ExactEpiError) as error:
            if is_tie and isinstance(error, ParameterError):  # as 0 / 0, which has only a limit
                raise
            if d.symbolic and not is_settling():
                self._refuse_by_balls()
            return
        pairs = zip(np.ravel(d.zero + value), np.ravel(limit), strict=True)
        if not (differing := [own for own, near in pairs if _differ(d, own, near)]):
            return
        if not (is_tie or d.certifies):  # rounding, or two ways to write it, may be the cause
            if is_settling():
                raise Undecided
            if not free_symbols(self):
                self._refuse_by_balls()
                return
            if not (d.symbolic and any(own.is_Number for own in differing)):
                return
        raise NoDerivative("the quantity leaps; taylor expands it from above")

    def _refuse_by_balls(self) -> None:
        """Balls may see a leap that this arithmetic cannot."""
        if not free_symbols(self):
            with suppress(PrecisionError, LimitError):
                certify(self.derivative, 1)

    def _from_side(self, d: Domain, centre: Value, side: int) -> tuple[Value, list[int]]:
        def run(spare: int) -> tuple[Value, list[int]]:
            # Even a constant term is a limit, which needs the symbol to move.
            e = self._near(on_jets(d, max(self.order, 1) + spare), centre, side)
            terms = self._terms(e, self.order + 1)
            _require_settled_ties(e, spare)
            return e.vector(term * side**k for k, term in enumerate(terms)), _signs(e)

        return _with_enough_terms(run)

    def _terms(self, e: JetDomain, length: int) -> list[Value]:
        try:
            return list(_by_order(e, self.function.formula(e), length))
        except TooFewTerms:
            # A threshold costs a term, and so does a ratio that is 0 / 0 there.
            if e.unbounded and e.derivatives >= length + bool(e.ties):
                raise unproven("it needs a sum whose tail is bounded for its value alone") from None
            raise

    def _near(self, e: JetDomain, centre: Value, slope: int) -> JetDomain:
        """The domain in which the symbol moves from the centre at this slope."""
        symbol = self.function.symbol
        if e.is_infinite(centre) or e.is_infinite(-centre):
            raise NoDerivative(f"{symbol.name} is infinite")
        e = e.bind(symbol, centre + e.variable(0, slope) if slope else centre)
        e.centres[symbol] = self._centre
        crossing = getattr(getattr(self.at, "__self__", None), "_formula", None)
        if isinstance(crossing, Crossing):
            e.level = lambda f: crossing.gap(f, f(symbol))
        return e

    def _sides(self, d: Domain) -> tuple[list[int], bool]:
        """The directions in which the symbol can move without leaving a range, and whether a
        parameter is at an end of its own. A square touches its end, and may move both ways.
        """
        e, sides, is_at_end = self._near(on_jets(d, 1), self._centre(d), 1), [1, -1], False
        for condition in self.function.ranges:
            allowed = condition.allowed
            ends = (allowed.low, 1, allowed.includes_low), (allowed.high, -1, allowed.includes_high)
            for end, inward, is_included in ends:
                if math.isinf(end):
                    continue
                room = (condition.value - sp.Rational(end)) * inward
                with suppress(NotOnJets):  # a sign that other symbols leave open
                    at, past = e.signs_near(lambda f: f(room))  # noqa: B023
                    if at < 0 or (at == 0 and not is_included):
                        raise ParameterError(
                            f"{condition.name} must be {allowed.description}, "
                            "but is not at the point of expansion"
                        )
                    sides = [side for side in sides if at or side * past >= 0]
                    is_at_end |= at == 0
        if not sides:
            raise NoDerivative(f"{self.function.symbol.name} cannot move within the model's range")
        return sides, is_at_end

    def _within_jets(self, outer: JetDomain) -> Value:
        """Each coefficient g_k as a jet in t, on which the other parameters depend.

        With the symbol moved by c t the formula is the sum of g_k(t) (c t)^k. So each of its terms
        is a polynomial in c, which a few whole numbers c determine exactly.
        """
        d, centre = outer.at_point(), self._centre(outer)
        (side, *_), is_at_end = self._sides(d)
        given = jets_in(centre, *outer.bindings.values())
        length = min(len(jet.terms) for jet in given)
        count = length + self.order

        def run(slope: int, spare: int) -> tuple[Value, JetDomain]:
            def longer(x: Value) -> Value:
                return Jet(padded(x.terms[:length], count + spare)) if type(x) is Jet else x

            e = on_jets(d, count + spare - 1)
            e.bindings = {symbol: longer(x) for symbol, x in outer.bindings.items()}
            e.centres, e.level = outer.centres, outer.level
            e = self._near(e, longer(centre), slope)
            return e.vector(self._terms(e, count)), e

        at_slope = cache(lambda c: _with_enough_terms(partial(run, side * c)))
        first, moved = 0, at_slope(1)[1]
        if moved.ties and not self.two_sided:
            # A point that keeps to a threshold is no corner, so long as the symbol leaves it.
            first = int(all(moved.keeps_to(tie, self.function.symbol) for tie in moved.ties))
        # A symbol that stays at the end of its range gives the value there, and not the limit.
        least = 1 if is_at_end and not jets_in(centre) else first
        runs = [at_slope(c)[0] for c in range(least, least + count)]
        domains = [at_slope(c)[1] for c in range(first, least + count)]
        if self.two_sided and least:
            self._refuse_a_leap(d, centre, runs[0][0], is_tie=False)
        if any(set(_signs(e)) != set(_signs(domains[0])) for e in domains):
            raise NoDerivative("the quantity has a corner, as at a threshold")
        _require_settled_ties(domains[-1], _SPARE_TERMS[-1])
        outer.ties.extend(() if first else domains[0].ties)

        def coefficient(k: int) -> Value:
            pairs = list(zip(runs, _interpolation(least, count).row(k), strict=True))
            terms = (sum(r[j + k] * d(w * side**k) for r, w in pairs) for j in range(length))
            return elementwise(lambda *entry: Jet(list(entry)), *terms)

        return outer.vector(map(coefficient, range(self.order + 1)))

    # Closed forms

    def _exactly(self, d: Domain) -> Value:
        """A series on numbers is far quicker than a closed form, and may have none behind it."""
        centre = self._centre(d)
        try:
            found = None if centre.is_Symbol else self._by_jets(d)
        except (NotOnJets, sp.SympifyError):
            found = None
        except NoDerivative as error:
            if error.args != (INFINITE_STEP,):
                raise
            found = None
        if found is not None and not any(sp.S(term).has(sp.nan, sp.zoo) for term in found.flat):
            return found
        forms = closed_forms(_exact(d), self.function.formula, self.function.symbol, self.order)
        found = elementwise(partial(at_centre, d, self.function.symbol, centre), forms)
        if self.two_sided and centre.is_number:
            self._refuse_a_leap(d, centre, found[0], is_tie=False)
        return found

    # Doubles

    def _in_doubles(self, d: Domain, pick: Callable[[Value], Value]) -> Value:
        if isinstance(d, DoubleJets):
            if d.derivatives and varies(*map(d.bindings.get, free_symbols(self))):
                raise Unstable
            d = d.at_point()
        if type(d) is not DoubleDomain:
            raise Unstable
        symbol, length = self.function.symbol, self.order + 1
        centre = self._centre(d)
        error = _POINT_ERROR / UNIT
        if isinstance(self.at, sp.Atom):
            error = 0 if self.at.is_Symbol else 1

        def compute(places: np.ndarray | None = None) -> Value:
            e = DoubleJets(d if places is None else d.restricted(places), self.order)
            variable = e.variable(centre if places is None else centre[places])
            variable.errors[0] = error * abs(variable.terms[0])
            value = self.function.formula(e.bind(symbol, variable))
            if isinstance(value, SeriesArray) and len(value.terms) < length:
                raise Unstable
            series = SeriesArray.of(value, length)
            terms = series.terms + 0 * series.terms[0]  # so that an infinite quantity is NaN
            return pick(SeriesArray(terms, series.errors).coefficients())

        with all_terms():
            is_clear = self._is_inside(d.bind(symbol, centre)) & np.isfinite(centre)
            if not is_clear.any():
                raise Unstable
            return np.where(is_clear, settled(compute, can_restrict=len(centre) > 1), np.nan)

    def _is_inside(self, d: Domain) -> Value:
        """Flags for the points that are clear of the ends of ranges, where formulas change."""
        is_inside = np.ones(1, dtype=bool)
        for condition in self.function.ranges:
            value, low, high = d(condition.value), condition.allowed.low, condition.allowed.high
            margin = 0 if condition.value.is_Symbol else _NEAR_AN_END
            is_inside = is_inside & (value > low + margin * (low > 0)) & (value < high - margin)
        return is_inside


def _by_order(d: JetDomain, values: Value, length: int) -> Iterator[Value]:
    for k in range(length):
        term = elementwise(lambda x: d.zero + terms_of(x, k + 1)[k], values)  # noqa: B023
        if any(d.is_infinite(x) or d.is_infinite(-x) for x in np.ravel(term)):
            raise NoDerivative(f"the quantity {'leaps to infinity' if k else 'is infinite'}")
        yield term


def _require_settled_ties(d: JetDomain, spare: int) -> None:
    if not all(map(d.is_settled, d.ties)):
        if spare < _SPARE_TERMS[-1]:
            raise TooFewTerms  # a later term may break the tie, as that of x**2 does
        raise unproven("the parameters keep too close to a threshold to show their side of it")


def _signs(d: JetDomain) -> list[int]:
    return [tie.sign for tie in d.ties]


def _no_derivative(reason: object) -> ParameterError:
    return ParameterError(f"there is no derivative here: {reason}")


def _exact(d: Domain) -> ExactDomain:
    """A domain that solves its roots, with the same values for symbols."""
    return cast(ExactDomain, on_jets(d, 0).plain)


def _with_enough_terms(run: Callable[[int], Value]) -> Value:
    for spare in _SPARE_TERMS:
        with suppress(TooFewTerms):
            return run(spare)
    raise NoDerivative("it would need a moment that is infinite, or the formula is 0 / 0")


def _differ(d: Domain, first: Value, second: Value) -> bool:
    if d.certifies:
        return bool(first != second)
    if d.symbolic:
        return bool(d.tidy(first - second) != 0)
    return bool(abs(first - second) > (abs(first) + abs(second)) / 2 ** (d.bits // 2))


@cache
def _interpolation(first: int, count: int) -> sp.Matrix:
    """It takes a polynomial's values at whole numbers from ``first`` to its coefficients."""
    return sp.Matrix(count, count, lambda c, k: (first + c) ** k).inv()
