"""The domain of SymPy expressions: closed forms and exact rationals."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import sympy as sp

from .algebraic import exact_root, reduce_algebraic
from .chance import Value
from .domain import Domain, Formula, Undecided
from .errors import LimitError
from .limits import BEYOND_EXACT, MAX_EXACT_GROUP, require_at_most
from .numbers import log_or_infinity
from .parameters import substitute
from .rational_functions import RationalFunctions

_MAX_TERMS = 50_000  # a formula that may have more when multiplied out keeps its nested form
_MAX_POWER_BITS = 10_000_000
_MAX_GLANCE_BITS = 1_000
_MAX_OPEN_DEGREE = 20
_MAX_GLANCE_DEGREE = 40


class ExactDomain(Domain):
    """Exact values. ``glance=True`` refuses anything slow, for display in a notebook."""

    symbolic = True
    zero, one, infinity = sp.S.Zero, sp.S.One, sp.oo

    def __init__(
        self, bindings: Mapping[sp.Symbol, Value] | None = None, glance: bool = False
    ) -> None:
        super().__init__(bindings)
        self._glance = glance
        self._tidied: set[sp.Expr] = set()

    def _evaluate(self, expression: sp.Expr) -> Value:
        derived = expression.find(lambda part: hasattr(part, "_in_domain"))
        values = {part: part._in_domain(self) for part in derived}
        return substitute(expression.xreplace(values), self.bindings)

    def tidy(self, value: Value) -> sp.Expr:
        """The value factored and in lowest terms, where that makes it fitter to print."""
        expression = sp.S(value)
        if expression.is_Atom or isinstance(expression, sp.exp) or expression in self._tidied:
            return expression
        if isinstance(expression, sp.Piecewise):
            return sp.Piecewise(*((self.tidy(piece), test) for piece, test in expression.args))
        if expression.has(sp.Piecewise):
            folded = sp.piecewise_fold(expression)
            return self.tidy(folded) if isinstance(folded, sp.Piecewise) else expression
        field = self._field([expression])
        if _is_large(field) or (expression.has(sp.oo) and not expression.has(sp.Sum)):
            return expression
        if expression.is_number and (reduced := reduce_algebraic(expression)) is not expression:
            return reduced
        factored = field.lower(field.lift(expression))
        return factored if _size(factored) <= 2 * _size(expression) + 40 else expression

    def monotone(self, function: Callable[[Value], Value], x: Value) -> Value:
        if isinstance(x, sp.Piecewise):
            return sp.Piecewise(*((self.monotone(function, part), test) for part, test in x.args))
        if x.is_Rational:
            return function(x)
        stand_in = sp.Dummy(positive=True)  # SymPy is slow to do arithmetic on a root
        return self.tidy(function(stand_in)).xreplace({stand_in: x})

    def in_field(
        self, function: Callable[..., Value], *vectors: Value, size: int = 0, opaque: bool = False
    ) -> Value:
        entries = [[sp.S(entry) for entry in vector] for vector in vectors]
        field = self._field([entry for vector in entries for entry in vector])
        hidden: dict[sp.Expr, sp.Expr] = {}
        if opaque and (len(field.generators) > 2 or field.degree > _MAX_OPEN_DEGREE):
            hidden = {e: sp.Dummy() for vector in entries for e in vector if not e.is_Rational}
            entries = [[hidden.get(entry, entry) for entry in vector] for vector in entries]
            field = RationalFunctions(hidden.values())
        unknowns = len(field.generators)
        require_at_most(
            f"the size of a group whose closed forms have {unknowns} unknown(s) or irrational(s)",
            size,
            MAX_EXACT_GROUP[min(unknowns, len(MAX_EXACT_GROUP) - 1)],
            BEYOND_EXACT,
        )
        results = function(field, *(field.vector(map(field.lift, v)) for v in entries))
        lowered = [field.lower(field.one * result) for result in results]
        if hidden:
            shown = {dummy: entry for entry, dummy in hidden.items()}
            return self.vector(entry.xreplace(shown) for entry in lowered)
        self._tidied.update(entry for entry in lowered if not entry.is_number)
        return self.vector(lowered)

    def _field(self, expressions: list[sp.Expr]) -> RationalFunctions:
        field = RationalFunctions(expressions)
        if self._glance and (field.degree > _MAX_GLANCE_DEGREE or len(field.generators) > 8):
            raise LimitError("too large to show at a glance")
        return field

    def magnitude(self, x: Value) -> float:
        raise NotImplementedError("exact arithmetic truncates nothing")

    def sign(self, formula: Formula) -> Value:
        """-1, 0 or 1, or an expression of that sign if it depends on symbols."""
        value = self.tidy(formula(self))
        if value.is_zero:
            return 0
        if value.is_extended_positive or value.is_extended_negative:
            return 1 if value.is_extended_positive else -1
        if not value.is_number:
            return value
        if sp.simplify(value) == 0:
            return 0
        raise Undecided

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        sign = self.sign(formula)
        if isinstance(sign, int):
            return then() if sign > 0 else otherwise()
        return sp.Piecewise((then(), sp.piecewise_fold(sign > 0)), (otherwise(), True))

    def root(
        self,
        function: Callable[[Value], Value],
        ends: tuple[Value, Value],
        values: tuple[Value, Value],
        noise: float = 0.0,
    ) -> Value:
        unknown = sp.Dummy("x", positive=bool(ends[0].is_nonnegative) or None)
        return exact_root(function(unknown), unknown, *ends, pick=max)

    _gamma, _lambertw = staticmethod(sp.gamma), staticmethod(sp.LambertW)
    _minimum, _maximum = staticmethod(sp.Min), staticmethod(sp.Max)
    _log = staticmethod(log_or_infinity)

    def _exp(self, x: Value) -> Value:
        for term in sp.Add.make_args(sp.S(x)):
            exponent, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log):  # SymPy will multiply this power out
                self._limit_power(rest.args[0], exponent)
        return sp.exp(x)

    def _power(self, base: Value, exponent: Value) -> Value:
        base, exponent = sp.S(base), sp.S(exponent)
        self._limit_power(base, exponent)
        if base.is_Rational and exponent.is_Integer and base.p > 0:  # SymPy's own is slow
            top, bottom = (base.p, base.q) if exponent.p >= 0 else (base.q, base.p)
            return sp.Rational.from_coprime_ints(top ** abs(exponent.p), bottom ** abs(exponent.p))
        return sp.Pow(base, exponent)

    def _limit_power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        if base.is_Rational and exponent.is_Rational:
            bits = (max(abs(base.p), base.q).bit_length() - 1) * abs(exponent.p) // exponent.q
            limit = _MAX_GLANCE_BITS if self._glance else _MAX_POWER_BITS
            require_at_most("the length in bits of an exact power", bits, limit, BEYOND_EXACT)

    def _sqrt(self, x: Value) -> Value:
        square = self.tidy(x)
        # SymPy would spend minutes on the sign of a long polynomial.
        return sp.sqrt(square, evaluate=square.is_number or _size(square) < 200)

    def _expm1(self, x: Value) -> Value:
        return sp.exp(x) - 1

    def _log1p(self, x: Value) -> Value:
        return log_or_infinity(1 + x)

    def _zeta(self, s: Value, a: Value) -> Value:
        return sp.zeta(s, a)

    def _polylog(self, s: Value, z: Value) -> Value:
        return sp.polylog(s, z, evaluate=bool(z.is_Integer))  # evaluating simplifies z, slowly


def _is_large(field: RationalFunctions) -> bool:
    # With few generators the bound is far too high, because denominators are shared.
    return (
        field.terms > _MAX_TERMS * (100 if len(field.generators) <= 4 else 1) or field.degree > 2000
    )


def _size(expression: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expression))
