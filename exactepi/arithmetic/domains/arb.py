"""The domain of Arb balls: every value encloses the truth."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import cache

import numpy as np
import sympy as sp
from flint import arb, arb_mat, arb_series, fmpq

from ...support.errors import PrecisionError
from ..algebra import SHORT_ROW, binomial_row
from ..ball_series import is_plain, quotient
from ..chance import Value
from ..expressions import evaluate
from ..long_zeta import polylog, zeta
from ..polylogarithm import SERIES_BITS, SERIES_EXPONENT, Polylogarithm
from ..power_series import Series
from ..precision import is_infinite, mpfr_precision, to_arb, to_mpfr
from ..series_arrays import most_terms
from ..signs import enclosure
from ..ties import is_exactly_zero
from ..ties import to_rational as to_rational
from .base import Domain, Formula, FormulaExpression, MoreBits, T, Undecided, elementwise, entry_of

_CONSTANTS = frozenset({sp.pi, sp.EulerGamma, sp.Catalan, sp.GoldenRatio})


class BallDomain(Domain):
    """Balls at ``bits`` of working precision. Use it inside ``flint_precision(bits)``."""

    certifies = True
    straining = False
    """The precision is far past what was asked for, where special functions take too long."""
    is_retry = False
    """An earlier run fell short, and work that was accepted then is not refused now."""
    zero, one, infinity = arb(0), arb(1), arb.pos_inf()

    def __init__(
        self, bits: int, accuracy: int, bindings: Mapping[sp.Symbol, Value] | None = None
    ) -> None:
        super().__init__(bindings)
        self.bits, self.accuracy = bits, accuracy
        self.series_orders = {0}  # to which PGFs were expanded, here or in any copy
        self.derivative_orders: set[int] = set()  # that were taken, likewise

    def coarser(self, accuracy: int, bits: int) -> BallDomain:
        """A domain whose sums are shorter, for a rough value. Its balls are enclosures too."""

        def copied() -> BallDomain:
            coarse = copy.copy(self)
            coarse.accuracy, coarse.bits, coarse._memory = accuracy, bits, {}
            return coarse

        return self.remember(("coarser", accuracy, bits), copied)

    def _evaluate(self, expression: sp.Expr) -> Value:
        if expression.is_Rational:
            return arb(fmpq(expression.p, expression.q))
        if expression in (sp.oo, -sp.oo):
            return arb(float(expression))
        if expression in _CONSTANTS or (isinstance(expression, sp.CRootOf) and expression.is_real):
            return enclosure(expression, {}).real
        value = evaluate(self, expression)
        return self.zero if expression.is_Add and self._cancels(expression, value) else value

    def _cancels(self, total: sp.Expr, value: Value) -> bool:
        """Whether a sum is exactly 0 though its ball is not, as 1 - 3 x / (2 + x) is at x = 1."""
        if not (isinstance(value, arb) and value.is_finite() and 0 in value) or value.is_zero():
            return False
        if total.find(lambda part: isinstance(part, FormulaExpression)):
            return False  # its closed form may take long
        bindings = {symbol: self.bindings[symbol] for symbol in total.free_symbols}
        return is_exactly_zero(lambda e: e(total), bindings)

    def tabulated(self, key: Hashable, function: Callable[[Value], T]) -> Callable[[Value], T]:
        def look_up(x: Value) -> T:
            balls = x.terms[: most_terms()] if isinstance(x, Series) else [x]
            if not all(isinstance(ball, arb) and ball.is_finite() for ball in balls):
                return function(x)
            return self.remember(
                (table, isinstance(x, Series), *map(_exactly, balls)), lambda: function(x)
            )

        table = self.remember(key, object)  # quicker to hash than the key
        return look_up

    def shared(self, key: Hashable, compute: Callable[[], T], *inputs: Value) -> T:
        known = [x.packed if type(x) is Series else x for x in inputs]
        if self.derivatives or not all(type(x) is arb_series or is_plain(x) for x in known):
            return compute()
        return self.remember((key, most_terms(), *map(_exactly, known)), compute)

    def binomials(self, n: int) -> Value:
        return _binomial_balls(n).copy() if n <= SHORT_ROW else super().binomials(n)

    def packed(self, matrix: Value) -> arb_mat:
        """Packing costs several products, so it is done once for a ``frozen`` table."""
        if matrix.flags.writeable or matrix.base is not None:
            return arb_mat(matrix.tolist())
        return self.remember(("packed", id(matrix)), lambda: (arb_mat(matrix.tolist()), matrix))[0]

    def apply(self, matrix: Value, vector: Value) -> Value:
        product = self.packed(matrix) * arb_mat(len(vector), 1, vector.tolist())
        entries = product.entries()
        if all(entry.is_finite() for entry in entries):
            return self.vector(entries)
        return super().apply(matrix, vector)  # Arb's matrices turn infinity into the whole line

    def product(self, left: Value, right: Value) -> Value:
        with suppress(TypeError):  # for an entry that is a series
            rows = (arb_mat(left.tolist()) * arb_mat(right.tolist())).tolist()
            if all(entry.is_finite() for row in rows for entry in row):
                return np.array(rows, dtype=object)
        return super().product(left, right)

    def midpoint(self, value: Value) -> tuple[Value, Value]:
        return (value.mid(), value.rad()) if value.is_finite() else (value, self.infinity)

    def up_to(self, bound: Value) -> Value:
        return elementwise(lambda b: self.zero.union(self.zero + b), bound)

    def monotone(self, function: Callable[[Value], Value], x: Value) -> Value:
        if x.is_exact() or not x.is_finite():
            return function(x)
        low, high = x.lower().max(self.zero), x.upper().min(self.one)
        return elementwise(hull, function(low), function(high))

    @property
    def resolution(self) -> int:
        return self.bits

    def divide_series(self, top: Value, bottom: Value) -> Value:
        """As many coefficients of the quotient of two power series as each is given."""
        return quotient(top.tolist(), bottom.tolist(), self.bits)

    def require_bits(self, bits: float) -> None:
        if self.bits < bits:
            raise MoreBits(math.ceil(bits))

    def require_terms(self, order: int) -> None:
        self.series_orders.add(order)
        self.require_bits(self.accuracy + min(4.5 * order, 64 + order / 2))

    def positively(self, function: Callable[..., Value], roundings: int, *vectors: Value) -> Value:
        # MPFR is about three times as fast as Arb here, and positivity bounds its error.
        entries = [entry for vector in vectors for entry in vector if not entry.is_zero()]
        if not all(entry > 0 and entry.is_finite() for entry in entries):
            return function(*vectors)
        unit = arb((1, 1 - self.bits))
        slip = max(((entry.rad() / entry.lower()).upper() for entry in entries), default=self.zero)
        error = (2 * roundings * (slip + unit)).expm1()
        with mpfr_precision(self.bits) as context:
            results = function(*(self.vector(map(to_mpfr, vector)) for vector in vectors))
            if context.underflow or context.overflow or not slip < 0.1:
                return function(*vectors)
        return self.vector(to_arb(result) * arb(1, error.upper()) for result in results)

    def with_exact_ties(self, formula: Formula) -> Value:
        values = formula(self)
        for place in np.ndindex(values.shape):
            if 0 in values[place] and not values[place].is_zero():
                with suppress(Undecided):  # an open tie only leaves the ball as it was
                    self.sign(entry_of(formula, place))
                    values[place] = self.zero
        return values

    def magnitude(self, x: Value) -> float:
        largest = max(abs(self.zero + entry).upper() for entry in np.ravel(x))
        if not largest.is_finite() or largest.is_zero():
            return -math.inf if largest.is_zero() else math.inf
        mantissa, exponent = largest.man_exp()
        return math.log2(int(mantissa)) + max(-(2**60), min(2**60, int(exponent)))

    def sign(self, formula: Formula) -> Value:
        value = formula(self)
        if self._is(value, self.infinity) or value > 0:
            return 1
        if self._is(-value, self.infinity) or value < 0:
            return -1
        if value.is_zero():
            return 0
        # Only a narrow ball around 0 suggests a tie that is worth exact work.
        if not (value.rad() < 2.0**-20 and is_exactly_zero(formula, self.bindings)):
            raise Undecided
        return 0

    def _is_plain(self, *values: Value) -> bool:
        for value in values:
            for entry in value.flat if isinstance(value, np.ndarray) else (value,):
                if not (entry.is_finite() if isinstance(entry, arb) else isinstance(entry, int)):
                    return False
        return True

    def _is(self, value: Value, special: Value) -> bool:
        if isinstance(value, int):
            return value == 0 and special is not self.infinity
        if special is self.infinity:
            return is_infinite(value) and bool(value > 0)
        return bool(value == special)

    def _times_infinity(self, nonzero: Value) -> Value:
        if not (self._is(nonzero, self.infinity) or nonzero > 0):
            return arb.nan()
        return self.infinity

    def _unless(self, test: Value, equals: Value, special: Value, usual: Value) -> Value:
        if self._is(test, equals):
            return special
        is_open = equals is self.zero and isinstance(test, arb) and 0 in test
        if is_open and isinstance(usual, arb) and isinstance(special, arb):
            return hull(special, usual)  # the test may be 0, and the value may jump there
        return usual

    def _ratio(self, top: Value, bottom: Value, at_zero: Value) -> Value:
        if isinstance(bottom, arb) and 0 in bottom and not bottom.is_zero():
            return top / bottom  # it is undefined, even if the top is infinite
        return super()._ratio(top, bottom, at_zero)

    def _power(self, base: Value, exponent: Value) -> Value:
        whole = exponent if isinstance(exponent, int) else exponent.unique_fmpz()
        is_whole = isinstance(exponent, int) or (exponent.is_exact() and whole is not None)
        if is_whole and whole > 0 and base.mid().is_zero():  # Arb gives NaN at a centre of 0
            return arb(0, (base.rad() ** whole).upper()) if base.rad() > 0 else base
        if not (is_whole and whole == 0) and not (base.is_finite() or is_infinite(base)):
            return arb.nan()  # FLINT crashes on a power of the whole line about infinity
        return base**exponent

    def _sqrt(self, x: Value) -> Value:
        return x if self._is(x, self.infinity) else x.nonnegative_part().sqrt()

    def _log(self, x: Value) -> Value:
        return -self.infinity if x.is_zero() else x.log()

    def _log1p(self, x: Value) -> Value:
        return -self.infinity if x == -1 else x.log1p()

    def _refuse_strain(self) -> None:
        if self.straining:
            raise PrecisionError(
                "the digits could not be proven: a power law's sums cancel too badly here, "
                "or the value is a zero that cannot be proven"
            )

    def _zeta(self, s: Value, a: Value) -> Value:
        self._refuse_strain()
        return zeta(s, a)

    def polylog_over(self, s: Value, z: Value) -> Value:
        """A quotient would lose all that is known of a z whose radius is above its square."""

        def near_zero(quotient: Value, x: Value) -> Value:
            if not (type(x) is type(s) is arb and s > 0 and 4 * x * x < x.rad() < 0.1):
                return quotient
            return 1 + x / 2**s + 2 * x * x * arb(0, 1)

        return elementwise(near_zero, super().polylog_over(s, z), z)

    def _polylog(self, s: Value, z: Value) -> Value:
        """For z from 0 to 1, where it is increasing in z."""
        self._refuse_strain()
        if z == 1:
            return zeta(s, self.one) if s > 1 else arb.nan()
        value = arb.nan()
        if 0 < z < 1 and 0 < s < SERIES_EXPONENT and self.bits <= SERIES_BITS:
            value = self.tabulated("polylog", lambda order: Polylogarithm(order, self.bits))(s)(z)
        if z < 1 and not value.is_finite():
            value = polylog(s, z)
        if value.is_finite() or z.is_exact() or not z.is_finite():
            return value
        ends = z.lower().max(0), z.upper().min(1)
        return arb.union(*(BallDomain._polylog(self, s, end.mid()) for end in ends))

    _exp, _expm1, _gamma = staticmethod(arb.exp), staticmethod(arb.expm1), staticmethod(arb.gamma)
    _lambertw, _digamma = staticmethod(arb.lambertw), staticmethod(arb.digamma)
    _minimum, _maximum = staticmethod(arb.min), staticmethod(arb.max)


def frozen(table: Value) -> Value:
    table.flags.writeable = False
    return table


def is_first_proof(d: Domain) -> bool:
    """Whether balls are on their first run, which is when long work may be refused."""
    return isinstance(d, BallDomain) and not d.is_retry


@cache
def _binomial_balls(n: int) -> Value:
    """They are exact, and multiply three times as fast as Python's integers."""
    return np.fromiter(map(arb, binomial_row(n)), dtype=object)


def _exactly(ball: Value) -> Hashable:
    if type(ball) is arb_series:
        return ball.prec, *map(_exactly, ball.coeffs())
    return ball if type(ball) is int else (ball.mid().man_exp(), ball.rad().man_exp())


def hull(a: arb, b: arb) -> arb:
    """A ball that holds both, which stays exact if they are one exact number."""
    return a if a == b else a.union(b)
