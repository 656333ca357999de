"""The domain of NumPy doubles, which evaluates a whole batch of points at once."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from .algebra import binomial_row
from .bracketing import narrow
from .certify import constant_ball
from .chance import Chance, Value
from .domain import Domain, Formula, Unstable
from .expressions import evaluate

EPSILON = sys.float_info.epsilon
_MAX_CELLS = 1 << 22  # of one array over a batch


class FewerPoints(Exception):  # noqa: N818 - it steers evaluation; users never see it
    """The batch must be split into blocks of at most so many points."""

    def __init__(self, points: int) -> None:
        self.points = points


class DoubleDomain(Domain):
    """Arrays whose last axis runs over ``points`` points, or has length 1 for a constant.

    Use it inside ``np.errstate(all="ignore")``.
    """

    doubles = True
    bits, accuracy = 53, 60
    zero, one, infinity = np.zeros(1), np.ones(1), np.full(1, np.inf)

    def __init__(self, bindings: Mapping[sp.Symbol, Value] | None = None, points: int = 1) -> None:
        super().__init__(bindings)
        self.points = points

    def _evaluate(self, expression: sp.Expr) -> Value:
        if expression.is_number:
            return np.array([_nearest_double(expression)])
        return evaluate(self, expression)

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

        return np.real(getattr(scipy.special, name)(*arguments))

    def times(self, left: Value, right: Value) -> Value:
        product = left * right
        if np.isinf(left).any() or np.isinf(right).any():
            return np.where((left == 0) | (right == 0), 0.0, product)
        return product

    def plus(self, left: Value, right: Value) -> Value:
        return left + right

    def ratio(self, top: Value, bottom: Value, at_zero: Value = 0) -> Value:
        return np.where(bottom == 0, at_zero, top / bottom)

    def unless(self, test: Value, equals: Value, special: Value, usual: Value) -> Value:
        return np.where(test == equals, special, usual)

    def decay(self, x: Value) -> Chance:
        # Whichever of the two is above a half follows from the other, at half the cost.
        exponent = -x
        small = exponent > -math.log(2)
        lesser = np.exp(exponent, out=np.empty_like(exponent), where=~small)
        np.subtract(0, np.expm1(exponent, out=lesser, where=small), out=lesser, where=small)
        greater = 1 - lesser
        return Chance(np.where(small, greater, lesser), np.where(small, lesser, greater))

    def inverse_power(self, x: Value, exponent: Value) -> Chance:
        if (exponent == 1).all() and np.isfinite(x).all():
            value = 1 / (1 + x)
            return Chance(value, x * value)
        return self.decay(exponent * np.log1p(x))

    def repeat(self, chance: Chance, times: Value) -> Chance:
        return self.decay(self.times(-self.log_chance(chance), times))

    def log_chance(self, chance: Chance) -> Value:
        """The logarithm of the probability, to full relative accuracy."""
        return np.where(chance.complement < 0.5, np.log1p(-chance.complement), np.log(chance.value))

    def reserve(self, cells: int) -> None:
        if self.points > 1 and self.points * cells > _MAX_CELLS:
            raise FewerPoints(max(1, _MAX_CELLS // cells))

    def magnitude(self, x: Value) -> float:
        return float(np.log2(np.fmax.reduce(np.abs(x), axis=None, initial=0.0)))

    def is_zero(self, scalar: Value) -> bool:
        return not scalar.any()

    def sign(self, formula: Formula) -> Value:
        return np.sign(formula(self))

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        sign = self.sign(formula)
        if (sign > 0).all() or (sign <= 0).all():
            return then() if sign[0] > 0 else otherwise()
        return np.where(sign > 0, then(), np.where(sign <= 0, otherwise(), np.nan))

    def root(
        self,
        function: Callable[[Value], Value],
        ends: tuple[Value, Value],
        values: tuple[Value, Value],
        noise: float = 0.0,
    ) -> Value:
        # A point with no sign change belongs to a branch that the caller discards.
        idle = ~(values[0] < 0) | np.zeros(self.points, dtype=bool)
        signed = np.where(idle, 0.0, values[0]), np.where(idle, 1.0, np.maximum(values[1], 0))
        failed = np.isnan(values[0] + 0 * np.minimum(values[1], 1))

        def checked(x: Value) -> Value:
            nonlocal failed
            value = function(x)
            failed = failed | (np.isnan(value) & ~idle)
            return value

        found = narrow(checked, ends, signed, 2 * EPSILON, sys.float_info.min, noise)
        return np.where(failed, np.nan, found)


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
