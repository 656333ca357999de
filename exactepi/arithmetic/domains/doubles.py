"""The domain of NumPy doubles, which evaluates a whole batch of points at once."""

from __future__ import annotations

import copy
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import sympy as sp

from ..algebra import binomial_row
from ..certify import constant_ball
from ..chance import Chance, Value
from ..error_bounds import Bounded, bounded, never_cancels, tolerance
from ..expressions import evaluate
from ..fallback import proven_differences, proven_parameter
from ..operations import Graph
from ..traced import Traced, mapped
from .base import Domain, Formula, FormulaExpression, T, Unstable

EPSILON = sys.float_info.epsilon
SHORT_BATCH = 256  # points, up to which the interpreter costs more than the arithmetic
_MAX_CELLS = 1 << 22  # of one array over a batch
_CLOSE = 1e-4  # a difference that has lost too many digits


class FewerPoints(Exception):  # noqa: N818 - it steers evaluation; users never see it
    """The batch must be split into blocks of at most so many points."""

    def __init__(self, points: int) -> None:
        self.points = points


@dataclass
class Attempt:
    """One run of a formula, which a batch shares with every domain that is made from it."""

    is_retry: bool = False  # of points that failed, for which dearer routes are worth taking
    tail_bits: int = 0  # by which sums over sizes go further than usual
    retry_may_help: bool = False
    roughness: float = 1.0


class DoubleDomain(Domain):
    """Arrays whose last axis runs over ``points`` points, or has length 1 for a constant.

    Use it inside ``np.errstate(all="ignore")``.
    """

    doubles = True
    bits, accuracy = 53, 60
    zero, one, infinity = np.zeros(1), np.ones(1), np.full(1, np.inf)
    magnification = 1
    """What the absolute error of a small root will be multiplied by."""
    _origin: tuple[DoubleDomain, sp.Symbol] | None = None

    def __init__(self, bindings: Mapping[sp.Symbol, Value] | None = None, points: int = 1) -> None:
        super().__init__(bindings)
        self.points = points
        self.attempt = Attempt()

    @property
    def roughness(self) -> float:
        """The factor by which values so far may be less accurate than a root finder assumes."""
        return self.attempt.roughness

    def admit_roughness(self, factor: float) -> None:
        self.attempt.roughness = max(self.roughness, factor)

    def bind(self, symbol: sp.Symbol, value: Value) -> Self:
        child = super().bind(symbol, value)
        child._origin = (self, symbol) if type(self) is DoubleDomain else None
        return child

    def sharing(self, symbols: Callable[[], frozenset[sp.Symbol]]) -> Domain:
        return self if self._origin is None or self._origin[1] in symbols() else self._origin[0]

    def _evaluate(self, expression: sp.Expr) -> Value:
        if expression.is_number:
            return np.array([_nearest_double(expression)])
        if expression.is_Symbol or isinstance(expression, FormulaExpression):
            return evaluate(self, expression)
        symbols, most, is_plain = _traits(expression)
        columns = {symbol: self(symbol) for symbol in symbols}
        if not all(type(column) is np.ndarray for column in columns.values()):
            return evaluate(self, expression)  # on power series
        if is_plain and all(map(self._is_never_negative, symbols)):
            with suppress(FloatingPointError, Unstable), np.errstate(over="raise", under="raise"):
                if not np.isnan(value := evaluate(self, expression)).any():
                    return value
        with np.errstate(all="ignore"):
            try:
                found = bounded(self, expression)
            except Unstable:
                found = Bounded(np.full(1, np.nan), np.nan)
            is_sound = found.is_within(most)
            return found.value if is_sound.all() else _mended(expression, columns, found, is_sound)

    def _is_never_negative(self, symbol: sp.Symbol) -> bool:
        return self.remember(("sign", symbol), lambda: bool(self(symbol).min() >= 0))

    def limit(self, by_arithmetic: tuple[T, T, T]) -> T:
        return by_arithmetic[2]

    def restricted(self, places: np.ndarray) -> DoubleDomain:
        """The batch of just these points."""
        return self if len(places) == self.points else self._at_places(places)

    def repeated(self, times: int) -> DoubleDomain:
        """The batch so many times over, in which several trials cost little more than one."""
        return self.remember(
            ("repeated", times), lambda: self._at_places(np.tile(np.arange(self.points), times))
        )

    def _at_places(self, places: np.ndarray) -> DoubleDomain:
        bindings = {symbol: at_points(column, places) for symbol, column in self.bindings.items()}
        batch = DoubleDomain(bindings, len(places))
        batch.attempt = self.attempt
        batch.magnification = self.magnification
        return batch

    def point(self, place: int) -> dict[sp.Symbol, float]:
        """The symbols' values at one point of the batch."""
        return {symbol: values[place % len(values)] for symbol, values in self.bindings.items()}

    def describe(self, place: int, symbols: set[sp.Symbol] | None = None) -> str:
        """One point of the batch, for an error message."""
        named = {  # a derivative's own copy of a symbol has the same name
            symbol.name: value
            for symbol, value in self.point(place).items()
            if symbols is None or symbol in symbols
        }
        return ", ".join(f"{name} = {value}" for name, value in named.items())

    def vector(self, entries: Iterable[Value]) -> Value:
        items = [np.atleast_1d(entry) for entry in entries]
        return np.stack(np.broadcast_arrays(*items), dtype=float) if items else np.zeros((0, 1))

    def integers(self, entries: Iterable[int]) -> Value:
        return np.fromiter(entries, dtype=float)[:, None]

    def zeros(self, length: int, like: Sequence[Value] = ()) -> Value:
        return np.zeros((length, max((value.shape[-1] for value in like), default=1)))

    def join(self, *vectors: Value) -> Value:
        width = max(vector.shape[-1] for vector in vectors)
        return np.concatenate([v if v.shape[-1] == width else v.repeat(width, -1) for v in vectors])

    def dot(self, left: Value, right: Value) -> Value:
        return np.einsum("k...,k...->...", left, right)

    def apply(self, matrix: Value, vector: Value) -> Value:
        if matrix.shape[-1] == 1:
            return matrix[..., 0] @ vector
        return np.einsum("jk...,k...->j...", matrix, vector)

    def powers(self, base: Value, highest: int) -> Value:
        result = np.empty((highest + 1, *np.shape(base)))
        result[0], result[1:] = 1, base
        if result[0].size < 100:
            return np.cumprod(result, axis=0, out=result)
        for k in range(2, highest + 1):  # cumprod would stride across the batch
            result[k] *= result[k - 1]
        return result

    def binomials(self, n: int) -> Value:
        return _binomials(n)

    def function(self, name: str, *arguments: Value) -> Value:
        if name == "sqrt":
            return np.sqrt(np.maximum(arguments[0], 0))
        if name == "polylog":
            raise Unstable
        if hasattr(np, name):
            return getattr(np, name)(*arguments)
        import scipy.special  # slow to import, and seldom needed

        value = getattr(scipy.special, name)(*arguments)
        return np.where(value.imag == 0, value.real, np.nan) if name == "lambertw" else value

    def times(self, left: Value, right: Value) -> Value:
        """A later factor may be infinite, so a scalar product never underflows quite to 0."""
        product = left * right
        if np.isinf(left).any() or np.isinf(right).any():
            if type(product) is Traced:  # only here does a program need to know
                left, right = (mapped(Graph.kept_from_zero, x) for x in (left, right))
                product = left * right
            product = np.where((left == 0) | (right == 0), 0.0, product)
        if type(product) is np.ndarray and product.ndim == 1 and not product.all():
            is_lost = (product == 0) & (left != 0) & (right != 0)
            return np.where(is_lost, np.copysign(math.ulp(0.0), product), product)
        return product

    def plus(self, left: Value, right: Value) -> Value:
        return left + right

    def ratio(self, top: Value, bottom: Value, at_zero: Value = 0) -> Value:
        return np.where(bottom == 0, at_zero, top / bottom)

    def unless(self, test: Value, equals: Value, special: Value, usual: Value) -> Value:
        return np.where(test == equals, special, usual)

    def decay(self, x: Value) -> Chance:
        exponent = -x
        return Chance(np.exp(exponent), 0 - np.expm1(exponent))  # never -0

    def inverse_power(self, x: Value, exponent: Value) -> Chance:
        if (exponent == 1).all() and np.isfinite(x).all():
            value = 1 / (1 + x)
            return Chance(value, x * value)
        return self.decay(exponent * np.log1p(x))

    def mean_decay(self, x: Value) -> Chance:
        series = np.zeros_like(x)  # of the complement, which cancels below 1
        for k in range(20, 1, -1):  # the next term is below 1e-19
            series = x / k * (1 - series)
        value = -np.expm1(-x) / x
        return Chance(np.where(x < 1, 1 - series, value), np.where(x < 1, series, 1 - value))

    def hazard(self, chance: Chance) -> Value:
        return np.where(chance.value < 1e-300, np.nan, 0.0 - self.log_chance(chance))

    def repeat(self, chance: Chance, times: Value) -> Chance:
        return self.decay(self.times(-self.log_chance(chance), times))

    def binomial_masses(self, n: int, success: Chance) -> Value:
        k = np.arange(n + 1.0).reshape(-1, *[1] * np.ndim(success.value))
        hits, misses = self.log_chance(success), self.log_chance(~success)
        exponent = self.times(k, hits) + self.times(n - k, misses)
        return np.exp(log_binomials(n).reshape(k.shape) + exponent)

    def masses_by_ratio(self, first: Value, log_first: Callable[[], Value], ratios: Value) -> Value:
        if (first < 1e-300).any():
            return np.exp(np.cumsum(self.join(self.vector([log_first()]), np.log(ratios)), axis=0))
        return super().masses_by_ratio(first, log_first, ratios)

    def with_remainder(self, chance: Chance, remainder: Value) -> Chance:
        return chance

    def normalised(self, chance: Chance) -> Chance:
        whole = chance.value + chance.complement
        return Chance(chance.value / whole, chance.complement / whole)

    def parts(self, chance: Chance) -> tuple[Value, ...]:
        return chance.value, chance.complement

    def from_parts(self, parts: Value) -> Chance:
        return Chance(parts[0], parts[1])

    def log_chance(self, chance: Chance) -> Value:
        """The logarithm of the probability, to full relative accuracy."""
        return np.where(chance.complement < 0.5, np.log1p(-chance.complement), np.log(chance.value))

    def reserve(self, cells: int, *sources: Value) -> None:
        varies = not sources or any(source.shape[-1] > 1 for source in sources)
        if varies and self.points > 1 and self.points * cells > _MAX_CELLS:
            raise FewerPoints(max(1, _MAX_CELLS // cells))

    def magnitude(self, x: Value) -> float:
        return float(np.log2(np.fmax.reduce(np.abs(x), axis=None, initial=0.0)))

    def span(self, x: Value) -> tuple[float, float]:
        """The least and the greatest value over the batch, to size work by."""
        return float(x.min()), float(x.max())

    def greatest(self, x: Value) -> float:
        """The greatest finite value over the batch, or else 0."""
        return float(np.max(x, where=np.isfinite(x), initial=0.0))

    def at_nodes(self, values: Value, *parameters: Value) -> Value:
        """Constants for each node of a quadrature rule that depends on these parameters too."""
        return values

    def over_nodes(self, weights: Value, values: Value = 1.0) -> Value:
        """The weighted sum over the nodes of a quadrature rule."""
        return (weights * values).sum(axis=0)

    def recheck(self, value: Value, where: Callable[[], Value]) -> Value:
        return np.where(where(), np.nan, value)

    def magnifying(self, factor: int) -> Domain:
        if self.order or self.derivatives:  # a series bounds its own errors
            return self
        child = copy.copy(self)
        child._memory, child._origin, child.magnification = {}, None, self.magnification * factor
        return child

    def will_cancel(self) -> None:
        raise Unstable

    def sharpened(self, formula: Formula) -> Value:
        values = formula(self).copy()
        is_close = (abs(values) < _CLOSE).reshape(-1, values.shape[-1]).any(axis=0)
        for place in np.flatnonzero(is_close).tolist():
            values[..., place] = proven_differences(formula, self.point(place))
        return values

    def probability(self, value: Value) -> Value:
        return self.clip(value)

    def is_zero(self, scalar: Value) -> bool:
        return not scalar.any()

    def is_infinite(self, scalar: Value) -> bool:
        return bool((scalar == np.inf).all())

    def is_ever_infinite(self, scalar: Value) -> bool:
        return bool((scalar == np.inf).any())

    def nonzero(self, entries: Value) -> np.ndarray:
        return np.asarray(entries != 0)

    def per_point(self, array: np.ndarray) -> Value:
        return array

    def take(self, vector: Value, places: np.ndarray) -> Value:
        return np.take_along_axis(vector, places, 0)

    def signs(self, formula: Formula) -> set[int]:
        found = self.sign(formula)
        return {sign for sign in (-1, 0, 1) if (found == sign).any()}

    def if_zero(
        self, scalar: Value, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        return np.where(scalar == 0, then(), otherwise()) if not scalar.all() else otherwise()

    def sign(self, formula: Formula) -> Value:
        return np.sign(formula(self))

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        sign = self.sign(formula)
        if (sign > 0).all() or (sign <= 0).all():
            return then() if sign[0] > 0 else otherwise()
        return np.where(sign > 0, then(), np.where(sign <= 0, otherwise(), np.nan))


@lru_cache(maxsize=4096)
def _traits(expression: sp.Expr) -> tuple[frozenset[sp.Symbol], float, bool]:
    return frozenset(expression.free_symbols), tolerance(expression), never_cancels(expression)


def _mended(
    expression: sp.Expr, columns: Mapping[sp.Symbol, Value], found: Bounded, is_sound: Value
) -> Value:
    """Balls replace the entries that have cancelled. What doubles cannot hold becomes NaN."""
    values, is_sound, *arguments = np.broadcast_arrays(found.value, is_sound, *columns.values())
    mended = values.copy()
    for place in map(tuple, np.argwhere(~is_sound)):
        point = {symbol: column[place] for symbol, column in zip(columns, arguments, strict=True)}
        value = (
            math.nan if np.isnan([*point.values()]).any() else proven_parameter(expression, point)
        )
        mended[place] = (
            math.nan if abs(value) in (sys.float_info.min, sys.float_info.max) else value
        )
    return mended


@lru_cache(maxsize=256)
def _binomials(n: int) -> np.ndarray:
    row = np.array(binomial_row(n), dtype=float)[:, None]
    row.flags.writeable = False
    return row


@lru_cache(maxsize=4096)
def _nearest_double(number: sp.Expr) -> float:
    if number.is_infinite or number == 0:
        return float(number)
    try:
        value = number.p / number.q if number.is_Rational else float(constant_ball(number, 64))
    except OverflowError:
        raise Unstable from None
    if not sys.float_info.min < abs(value) < math.inf:
        raise Unstable
    return value


def at_points(column: Value, places: np.ndarray) -> Value:
    """A scalar of a batch at some of its points. A constant stays one."""
    return column[places] if len(column) > 1 else column


@lru_cache(maxsize=64)
def log_binomials(n: int) -> np.ndarray:
    """log C(n, k), from exact integers: differences of log-gammas would lose digits."""
    logs, coefficient = np.zeros(n + 1), 1
    for k in range(1, n // 2 + 1):
        coefficient = coefficient * (n + 1 - k) // k
        logs[k] = logs[n - k] = math.log(coefficient)
    return logs
