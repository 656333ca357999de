"""The domain of SymPy expressions: closed forms and exact rationals."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from ...support import limits
from ...support.errors import LimitError
from ..algebraic import reduce_algebraic
from ..at_roots import at_root, lambert_exponential
from ..chance import Chance, Value
from ..exact_sizes import radical, require_digits, require_size, too_many_terms
from ..fingerprints import may_be_constant
from ..numbers import log_or_infinity
from ..parameters import free_symbols, substitute
from ..power_series import Series
from ..primes import primed
from ..quotients import TooLong
from ..rational_functions import RationalFunctions
from ..signs import known_sign, sign_of_number
from ..steps import (
    SHORT,
    Step,
    has_steps,
    is_sealed,
    kept_whole,
    length,
    nonzero_sign,
    require_length,
    whole_dot,
    written_out,
)
from .base import Domain, Formula, FormulaExpression, T, Undecided, elementwise

_MAX_TERMS = 600  # a formula that has more when multiplied out keeps its nested form
_MAX_TIDY_DEGREE = 20_000
_MAX_NESTED_GROUP = 12  # a nested form doubles in length with each member
_MAX_NESTED = 50_000  # the length of a larger group's nested form
_MAX_VECTOR_TERMS = 1_500
_MAX_FOLDED_CONDITIONS = 4  # each one doubles the cases
_MAX_TIE_LENGTH = 2_000
_MAX_SIGN_LENGTH = 100  # SymPy would spend minutes on the sign of a long polynomial
_MAX_GLANCE_BITS = 1_000
_MAX_OPEN_DEGREE = 20
_MAX_GLANCE_DEGREE = 40
_MAX_GLANCE_LENGTH = 5_000


class ExactDomain(Domain):
    """Exact values. ``glance=True`` refuses anything slow, for display in a notebook."""

    symbolic = True
    zero, one, infinity = sp.S.Zero, sp.S.One, sp.oo

    def __init__(
        self, bindings: Mapping[sp.Symbol, Value] | None = None, glance: bool = False
    ) -> None:
        super().__init__(bindings)
        self._glance = glance
        self._tidied: dict[sp.Expr, sp.Expr] = {}

    def _evaluate(self, expression: sp.Expr) -> Value:
        derived = expression.find(lambda part: isinstance(part, FormulaExpression))
        values = {part: part._in_domain(self) for part in derived if not isinstance(part, Step)}
        return substitute(expression.xreplace(values), self.bindings)

    def tidy(self, value: Value) -> sp.Expr:
        """The value factored and in lowest terms where that is quick, and a step if it is long."""
        expression = sp.S(value)
        if expression.is_Atom or isinstance(expression, sp.exp):
            return expression
        if expression not in self._tidied:
            tidied = self._tidied[expression] = self._tidy(expression)
            self._tidied[tidied] = tidied
        return self._tidied[expression]

    def _tidy(self, expression: sp.Expr) -> sp.Expr:
        if isinstance(expression, sp.Piecewise):
            return sp.Piecewise(*((self.tidy(piece), test) for piece, test in expression.args))
        if cases := expression.atoms(sp.Piecewise):
            if len({case.args[0].cond for case in cases}) > _MAX_FOLDED_CONDITIONS:
                return kept_whole(expression, sealed=True)
            try:
                folded = sp.piecewise_fold(expression)
            except TypeError:  # a condition is undefined in a case that cannot occur
                return kept_whole(expression, sealed=True)
            return self.tidy(folded) if isinstance(folded, sp.Piecewise) else expression
        if expression.has(sp.oo) and not expression.has(sp.Sum):
            return expression
        if not is_sealed(expression):
            with suppress(TooLong):
                return kept_whole(self._factored(expression, _MAX_TERMS))
        if may_be_constant(expression):
            try:
                return kept_whole(self._factored(expression, limits.EXACT_TERMS))
            except TooLong:
                raise too_many_terms() from None
        return kept_whole(expression, sealed=True)

    def _factored(self, expression: sp.Expr, most_terms: int) -> sp.Expr:
        if length(expression) <= SHORT:
            expression = written_out(expression)
        field = self._field([expression], most_terms)
        if field.degree > _MAX_TIDY_DEGREE:
            raise TooLong
        lifted = field.lift(expression)
        if expression.is_number and (reduced := reduce_algebraic(field, lifted)) is not None:
            return reduced
        factored = field.lower(lifted)
        return factored if length(factored) <= 2 * length(expression) + 40 else expression

    def shown(self, value: Value) -> sp.Expr:
        """The value as users get it: tidy, and with its steps written out."""
        return self.in_full(self.tidy(value))

    def in_full(self, expression: sp.Basic) -> Value:
        """The expression with its steps written out, unless that is too long to be of use."""
        require_length(expression, _MAX_GLANCE_LENGTH if self._glance else limits.EXACT_LENGTH)
        return primed(written_out(expression, self.remember("written out", dict)))

    def dot(self, left: Value, right: Value) -> Value:
        if np.shape(left) == np.shape(right) and _is_flat(left) and _is_flat(right):
            return self._whole(whole_dot(left, right))
        return super().dot(left, right)

    def total(self, vector: Value) -> Value:
        if _is_flat(vector):
            return self._whole(sp.Add(*vector))
        return self._whole(super().total(vector))

    def function(self, name: str, *arguments: Value) -> Value:
        return self._whole(super().function(name, *map(self._whole, arguments)))

    def with_complement(self, probability: Value) -> Chance:
        return super().with_complement(self._whole(probability))

    def _whole(self, values: Value) -> Value:
        """Scalars, arrays or power series, with each long entry as a step."""
        if isinstance(values, Series):
            return Series(self._whole(values.terms))
        if isinstance(values, np.ndarray):
            return elementwise(self._whole, values)
        return self._cancelled(kept_whole(values))

    def _cancelled(self, value: Value) -> Value:
        """The value, as a rational if its steps hide one. Formulas must see a 0 to avoid 0 / 0."""
        if not (isinstance(value, sp.Expr) and has_steps(value) and may_be_constant(value)):
            return value
        return self.tidy(value)

    def _is(self, value: Value, special: Value) -> bool:
        if special is sp.oo:  # as a vaccine's share of an infinite rate is, for general values
            return sp.oo in sp.Mul.make_args(value) if isinstance(value, sp.Expr) else False
        return bool(self._cancelled(value) == special)

    def tabulated(self, key: Hashable, function: Callable[[Value], T]) -> Callable[[Value], T]:
        def look_up(x: Value) -> T:
            entries = tuple(x.flat) if isinstance(x, np.ndarray) else (x,)
            if not all(isinstance(entry, sp.Expr | Series) for entry in entries):
                return function(x)
            terms = tuple(tuple(e.terms) if isinstance(e, Series) else e for e in entries)
            return self.remember((key, terms), lambda: function(x))

        return look_up

    def limit(self, by_arithmetic: tuple[T, T, T]) -> T:
        return by_arithmetic[0]

    def has_unknowns(self, parameters: object) -> bool:
        return bool(free_symbols(parameters))

    def clip(self, x: Value) -> Value:
        def clipped(y: sp.Expr) -> sp.Expr:  # SymPy takes long to find that it cannot order them
            if y.is_number:
                return self._minimum(self._maximum(y, self.zero), self.one)
            return sp.Min(1, sp.Max(0, kept_whole(y), evaluate=False), evaluate=False)

        return elementwise(clipped, x)

    def quadratic_root(self, linear: Value, constant: Value) -> Value:
        return (self.sqrt(linear * linear + 4 * constant) - linear) / 2

    def paired(self, value: Value, complement: Callable[[], Value]) -> Chance:
        return self.with_complement(value)

    def at(self, function: Callable[[Value], Value], x: Value) -> Value:
        if isinstance(x, sp.Piecewise):
            return sp.Piecewise(*((self.at(function, part), test) for part, test in x.args))
        if x.is_Rational:
            return function(x)
        stand_in = sp.Dummy(positive=True)
        form = self.tidy(function(stand_in))
        shorter = at_root(form, stand_in, x, self.tidy)
        return kept_whole(form.xreplace({stand_in: kept_whole(x)}) if shorter is None else shorter)

    def pgf_at(self, pgf: Callable[[Chance], Chance], s: Chance) -> Chance:
        return self.with_complement(self.at(lambda x: pgf(self.with_complement(x)).value, s.value))

    def in_field(
        self, function: Callable[..., Value], *vectors: Value, size: int = 0, opaque: bool = False
    ) -> Value:
        """Multiplied out while that stays short, and otherwise in terms of the entries."""
        entries = [sp.S(entry) for vector in vectors for entry in vector]
        require_digits(entries, size)
        field = self._field(entries, _MAX_TERMS)
        opaque = opaque and (len(field.generators) > 2 or field.degree > _MAX_OPEN_DEGREE)
        if not opaque:
            require_size(size, len(field.generators))
        if not (opaque or any(map(is_sealed, entries))):
            with suppress(TooLong):
                return self._run(field, function, vectors, _MAX_VECTOR_TERMS)
        steps = tuple(self.vector(map(_as_step, vector)) for vector in vectors)
        field = RationalFunctions(self.join(*steps), _MAX_TERMS, opens=lambda _: False)
        if opaque:
            require_size(size, len(field.generators))
        if size <= _MAX_NESTED_GROUP:
            with suppress(TooLong):
                return self._run(field, function, steps, _MAX_VECTOR_TERMS)

        def nested() -> Value:
            return self.vector(kept_whole(sp.S(e), sealed=True) for e in function(self, *steps))

        if opaque:
            return nested()
        with suppress(LimitError):
            short = nested()
            if size <= _MAX_NESTED_GROUP or max(map(length, short)) <= _MAX_NESTED:
                return short
        with suppress(LimitError):
            return self.multiplied_out(function, *vectors, size=size)
        return nested()

    def multiplied_out(self, function: Callable[..., Value], *vectors: Value, size: int) -> Value:
        """As ``in_field``, for work whose nested form would be the longer."""
        field = self._field(
            [sp.S(entry) for vector in vectors for entry in vector], limits.EXACT_TERMS
        )
        require_size(size, len(field.generators))
        try:
            return self._run(field, function, vectors, math.inf)
        except TooLong:
            raise too_many_terms() from None

    def _run(
        self,
        field: RationalFunctions,
        function: Callable[..., Value],
        vectors: tuple[Value, ...],
        most_terms: float,
    ) -> Value:
        field = field.for_long_work()
        lifted = (field.vector(field.lift(sp.S(entry)) for entry in vector) for vector in vectors)
        results = [field.one * result for result in function(field, *lifted)]
        if len(field.generators) > 1 and sum(len(result.top) for result in results) > most_terms:
            raise TooLong
        lowered = [kept_whole(field.lower(result)) for result in results]
        for entry in lowered:  # a short one may yet gain from its steps or its algebraic relations
            if length(entry) > SHORT or not (entry.is_number or has_steps(entry)):
                self._tidied[entry] = entry
        return self.vector(lowered)

    def _field(self, expressions: list[sp.Expr], most_terms: int | None) -> RationalFunctions:
        field = RationalFunctions(expressions, most_terms)
        if self._glance and (field.degree > _MAX_GLANCE_DEGREE or len(field.generators) > 8):
            raise LimitError("too large to show at a glance")
        return field

    def magnitude(self, x: Value) -> float:
        return math.inf  # so that nothing is ever small enough to be truncated

    def sign(self, formula: Formula) -> Value:
        """-1, 0 or 1, or an expression of that sign if it depends on symbols."""
        value = sp.S(formula(self))
        if value.is_number and not value.is_Number and (sign := nonzero_sign(value)):
            return sign
        value = self.tidy(value)
        if value.is_number:
            if length(value) > _MAX_TIE_LENGTH:
                raise Undecided
            return sign_of_number(written_out(value))
        sign = known_sign(written_out(value)) if length(value) <= _MAX_SIGN_LENGTH else None
        return value if sign is None else sign

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        sign = self.sign(formula)
        if isinstance(sign, int):
            return then() if sign > 0 else otherwise()
        return sp.Piecewise(
            (self._whole(then()), above_zero(sign)), (self._whole(otherwise()), True)
        )

    _gamma, _lambertw = staticmethod(sp.gamma), staticmethod(sp.LambertW)
    _log = staticmethod(log_or_infinity)

    def _minimum(self, a: Value, b: Value) -> Value:
        return self._extreme(sp.Min, sp.S(a), sp.S(b))

    def _maximum(self, a: Value, b: Value) -> Value:
        return self._extreme(sp.Max, sp.S(a), sp.S(b))

    def _extreme(self, which: type[sp.Min | sp.Max], a: sp.Expr, b: sp.Expr) -> sp.Expr:
        if a == b or (a.is_Number and b.is_Number):
            return which(a, b)
        if sp.oo in (a, b):
            return sp.oo if which is sp.Max else b if a is sp.oo else a
        with suppress(Undecided):
            if isinstance(sign := self.sign(lambda _: a - b), int):
                return a if (sign > 0) == (which is sp.Max) else b
        parts = (part for x in (a, b) for part in (x.args if isinstance(x, which) else [x]))
        return which(*parts, evaluate=False)

    def _exp(self, x: Value) -> Value:
        for term in sp.Add.make_args(sp.S(x)):
            exponent, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log):  # SymPy will multiply this power out
                self._limit_power(rest.args[0], exponent)
        return lambert_exponential(sp.S(x), self.tidy)

    def _power(self, base: Value, exponent: Value) -> Value:
        base, exponent = sp.S(base), sp.S(exponent)
        self._limit_power(base, exponent)
        if base.is_Rational and exponent.is_Integer and base.p > 0:  # SymPy's own is slow
            top, bottom = (base.p, base.q) if exponent.p >= 0 else (base.q, base.p)
            return sp.Rational.from_coprime_ints(top ** abs(exponent.p), bottom ** abs(exponent.p))
        if base.is_Rational and exponent.is_Rational and base.p > 0:
            return radical(base, exponent)
        return sp.Pow(base, exponent)

    def _limit_power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        if base.is_Rational and exponent.is_Rational:
            bits = (max(abs(base.p), base.q).bit_length() - 1) * abs(exponent.p) // exponent.q
            limit = _MAX_GLANCE_BITS if self._glance else limits.EXACT_POWER_BITS
            limits.require_at_most(
                "the length in bits of an exact power", bits, limit, limits.BEYOND_EXACT
            )

    def _sqrt(self, x: Value) -> Value:
        square = self.tidy(x)
        return sp.sqrt(written_out(square) if length(square) <= _MAX_SIGN_LENGTH else square)

    def _expm1(self, x: Value) -> Value:
        return sp.exp(x) - 1

    def _log1p(self, x: Value) -> Value:
        return log_or_infinity(1 + x)

    def _zeta(self, s: Value, a: Value) -> Value:
        return sp.zeta(s, a)

    def _polylog(self, s: Value, z: Value) -> Value:
        return sp.polylog(s, z, evaluate=bool(z.is_Integer))  # evaluating simplifies z, slowly


def above_zero(value: sp.Expr) -> sp.Basic:
    """The condition that a value is above 0, with the sign of no number left to SymPy."""
    if isinstance(value, sp.Piecewise):
        found = sp.false  # SymPy would make these itself, but by solving each inequality
        for piece, test in reversed(value.args):
            found = sp.ITE(test, above_zero(piece), found)
        return found
    if value.is_number:
        return sp.S((nonzero_sign(value) or sign_of_number(written_out(value))) > 0)
    return sp.Gt(value, 0, evaluate=False)


def _is_flat(vector: Value) -> bool:
    return np.ndim(vector) == 1 and all(isinstance(entry, sp.Expr | int) for entry in vector)


def _as_step(entry: Value) -> sp.Expr:
    entry = sp.S(entry)
    return entry if isinstance(entry, Step | sp.Symbol | sp.Rational) else Step(entry)
