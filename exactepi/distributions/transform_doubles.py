"""Any transform in doubles: its values and its differences, each to full relative accuracy.

An expression runs in doubles with an error bound, and the entries that it condemns run again in
balls, all at once. High differences cancel everywhere, so they go straight to balls.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic import Domain, Value
from ..arithmetic.domains.arb import BallDomain
from ..arithmetic.domains.base import FormulaExpression, Unstable
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.error_bounds import Bounded, bounded
from ..arithmetic.precision import flint_precision
from ..arithmetic.series_arrays import SeriesArray, constants, has_only_a_slope, varies
from ..arithmetic.shaking import UNIT, blurred

_TOLERANCE = 1e-12
_FOR_MOMENTS = 1e-13  # nested groups magnify their errors most
_FOR_ROOTS = 3e-14
_ALLOWED_FOR = 4 * UNIT  # the relative error that root finders expect of a map
_OF_MASSES = 8  # the roughness of the masses that weight a transform's values
_BLOCK = 1 << 13  # entries, whose many intermediate arrays stay in cache
_FEW_BALLS = 100  # entries, which cost no more than another try in doubles
_PRECISIONS = (128, 512, 2048)
_NEGLIGIBLE = arb((1, -1000))
_MAX_DIFFERENCES = 200  # of one kind; the triangular system in balls is as quick beyond

Columns = Mapping[sp.Symbol, Value]


def tolerance_in(d: Domain) -> float:
    return _FOR_MOMENTS if d.at_one else _TOLERANCE


def accurately(
    d: Domain,
    expression: sp.Expr,
    given: Columns,
    where: Value,
    scale: float = 1,
    between: Callable[[], Sequence[sp.Expr]] = tuple,
) -> Value:
    """The expression at the entries that are flagged ``where``, with some symbols ``given``.

    Its error is within ``tolerance_in(d)`` relatively. A root near its threshold magnifies errors,
    so it is far smaller still beside the value or ``scale``, whichever is the larger.
    Where it cancels, two expressions that it lies ``between`` may spare it the balls.
    """
    columns = {s: given[s] if s in given else d(s) for s in expression.free_symbols}
    if SeriesArray in map(type, columns.values()):
        return _with_slope(d, expression, columns, where, scale)
    shape = np.broadcast_shapes(np.shape(where), *map(np.shape, columns.values()))
    result, where = np.zeros(shape), np.broadcast_to(where, shape)
    if not where.any():
        return result
    _require_plain(expression)
    columns = {s: np.broadcast_to(column, shape)[where] for s, column in columns.items()}
    blocks = (
        _checked(d, expression, {s: x[k : k + _BLOCK] for s, x in columns.items()}, scale, between)
        for k in range(0, max(map(len, columns.values()), default=1), _BLOCK)
    )
    result[where] = np.concatenate([*blocks])
    return result


def _checked(
    d: Domain,
    expression: sp.Expr,
    columns: Columns,
    scale: float,
    between: Callable[[], Sequence[sp.Expr]],
) -> Value:
    """The expression along columns of one length: in doubles, and where those fail, in balls."""
    values, is_rough = _judged(d, bounded(DoubleDomain(columns), expression), columns, scale)
    places = np.flatnonzero(is_rough)
    if len(places) > _FEW_BALLS and (ends := between()):
        rough = {symbol: column[places] for symbol, column in columns.items()}
        low, high = (bounded(DoubleDomain(rough), end) for end in ends)
        found = Bounded(low.value, abs(high.value - low.value) + np.maximum(low.error, high.error))
        values[places], is_rough = _judged(d, found, rough, scale)
        places = places[is_rough]
    if len(places):
        rough = {symbol: column[places] for symbol, column in columns.items()}
        values[places] = in_balls(rough, lambda e: e(expression), 0)
    return values


def _judged(d: Domain, found: Bounded, columns: Columns, scale: float) -> tuple[Value, Value]:
    """The values, and flags for those that are too rough."""
    values = np.broadcast_to(found.value, max(map(len, columns.values()), default=1)).copy()
    is_retry = isinstance(d, DoubleDomain) and d.attempt.is_retry
    is_sound = found.is_within(tolerance_in(d)) & (
        found.error <= (_ALLOWED_FOR if is_retry else _FOR_ROOTS) * np.fmax(abs(values), scale)
    )
    if isinstance(d, DoubleDomain):
        errors = (found.error / np.fmax(abs(values), scale))[is_sound & (values != 0)]
        roughness = float(errors.max(initial=0)) / _ALLOWED_FOR
        d.admit_roughness(_OF_MASSES if is_retry else roughness)
        d.attempt.retry_may_help |= d.roughness > 1
    is_rough = ~is_sound & ~(abs(values) + found.error < 1e-300)
    for column in columns.values():
        is_rough &= ~np.isnan(column)
    return values, is_rough


def _with_slope(
    d: Domain, expression: sp.Expr, columns: Columns, where: Value, scale: float
) -> Value:
    """``accurately`` where the transform's own parameters move, to first order."""
    at = {symbol: constants(column) for symbol, column in columns.items()}
    result = accurately(d, expression, at, where, scale)
    for symbol, column in columns.items():
        if not varies(column):
            continue
        if not has_only_a_slope(column):
            raise Unstable
        _require_plain(expression)
        slope = accurately(d, _partial_derivative(expression, symbol), at, where, 0)
        rate = SeriesArray.of(blurred(slope, _FOR_ROOTS / UNIT / 4), 2)
        rate.errors[0] = abs(slope) * (_FOR_ROOTS / UNIT)
        result = result + rate * column.less_constants()
    return result


@lru_cache(maxsize=1024)
def _partial_derivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    slope = expression.diff(symbol)
    if slope.has(sp.Derivative, sp.Subs) or expression.has(sp.Abs, sp.Min, sp.Max):
        raise Unstable
    return slope


def contact_masses(
    d: Domain,
    transform: tuple[sp.Expr, sp.Expr],
    variable: sp.Symbol,
    rates: Sequence[sp.Expr],
    counts: Sequence[int],
) -> Value:
    """[k_1, k_2, ..., point]: the chance of contacting just k_t of each type's ``counts[t]``.

    It is a product of binomial coefficients and a mixed difference of the transform, which is
    given with its limit at 0.
    """
    usual, at_zero = transform
    symbols = sp.Tuple(*transform).free_symbols - {variable} | sp.Tuple(*rates).free_symbols
    _require_plain(sp.Tuple(*transform, *rates))
    if max(counts) > _MAX_DIFFERENCES or any(rate.is_infinite for rate in rates):
        raise Unstable
    d.reserve(16 * math.prod(n + 1 for n in counts))
    missed = np.indices([n + 1 for n in counts]).astype(object)[..., None]

    def differences(e: Domain) -> Value:
        theta = reduce(np.add, (j * e(rate) for j, rate in zip(missed, rates, strict=True)))
        table = e.bind(variable, theta)(usual) + 0 * theta
        table = e.unless(theta, e.zero, e(at_zero), table)
        for axis, n in enumerate(counts):
            rest, rows = np.moveaxis(table, axis, 0), []
            for hits in range(n + 1):
                rows.append(rest[-1] * math.comb(n, hits))
                rest = rest[:-1] - rest[1:]
            table = np.stack(rows, axis)
        return table

    return in_balls({symbol: d(symbol) for symbol in symbols}, differences, 8 * sum(counts))


def _require_plain(expression: sp.Basic) -> None:
    if _has_formula(expression):
        raise Unstable  # a quantity cannot run on arrays of balls


@lru_cache(maxsize=1024)
def _has_formula(expression: sp.Basic) -> bool:
    return bool(expression.atoms(FormulaExpression))


def in_balls(columns: Columns, formula: Callable[[Domain], Value], spare_bits: int) -> Value:
    """A formula's array, with a last axis over the points. NaN marks what is not proven."""
    points = max(map(len, columns.values()), default=1)
    places, result = np.arange(points), None
    for bits in _PRECISIONS:
        with flint_precision(bits + spare_bits):
            bindings = {s: _to_balls(x[places % len(x)]) for s, x in columns.items()}
            balls = np.atleast_1d(formula(BallDomain(bits + spare_bits, bits, bindings)))
            found = _to_doubles(balls).astype(float)
        if result is None:
            result = np.empty((*found.shape[:-1], points))
        result[..., places] = found
        places = places[np.isnan(result[..., places]).reshape(-1, len(places)).any(axis=0)]
        if not len(places):
            break
    return result


def _nearest(ball: arb) -> float:
    if ball.is_finite() and ball.rel_accuracy_bits() > 53:
        return float(ball)
    return 0.0 if abs(ball) < _NEGLIGIBLE else math.nan


_to_balls, _to_doubles = np.frompyfunc(arb, 1, 1), np.frompyfunc(_nearest, 1, 1)
