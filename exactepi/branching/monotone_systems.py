"""The fixed point above 0 of an increasing map of the unit cube that has only one.

The coordinates are linear in the chances of danger of a branching process, which may have
infinitely many types. They need not be those chances, so the map need not be concave in them,
but Newton's method ignores linear changes of coordinates and still descends from 1 to the root.
Balls then find a point that the map raises and a point above it that the map lowers. By
Tarski's theorem a fixed point lies between the two.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, Undecided, elementwise
from ..arithmetic.doubles import EPSILON
from ..arithmetic.series import constant_term
from .threshold import is_trustworthy

System = Callable[[Value], Value]


def positive_fixed_point(d: Domain, image: System, size: int, wanted: Value = True) -> Value:
    """The fixed point, in any domain but the exact one. Doubles find it where ``wanted``."""

    def central_image(x: Value) -> Value:
        return _centres(d, image(x))

    x = d.vector([d.one] * size)
    for _ in range(size + 3):  # about as dear as one of Newton's steps, and worth several
        x = central_image(x)
    x, factors, is_settled = _newton(d, central_image, x, wanted)
    if d.certifies:
        return _enclose(d, image, x, factors)
    if not d.doubles:
        return x
    error = 2 * EPSILON * _norm(_solve(factors, x))
    return np.where(is_settled & is_trustworthy(error, _norm(x)), np.clip(x, 0, 1), np.nan)


def continue_fixed_point(d: Domain, image: System, start: Value) -> Value:
    """The fixed point's power series, from its constant terms ``start``."""
    promote = d.promote  # type: ignore[attr-defined]

    def terms(x: Value, k: int) -> Value:
        return d.vector(promote(entry).terms[k] for entry in image(x))

    x = d.vector(map(promote, start))
    driven = terms(x, 1)
    slopes = []
    for entry in x:
        entry.terms[1] = -d.one  # the sign of a true term, as truncation bounds assume
        slopes.append(driven - terms(x, 1))
        entry.terms[1] = d.zero
    factors = _factorise(d, slopes)
    for k in range(1, d.order + 1):
        for entry, term in zip(x, _solve(factors, terms(x, k) if k > 1 else driven), strict=True):
            entry.terms[k] = term
    for entry in x:
        entry.terms[d.order + 1 :] = d.infinity - d.infinity
    return x


def _newton(d: Domain, image: System, x: Value, wanted: Value) -> tuple[Value, Value, Value]:
    """The root, the factors of 1 less the Jacobian near it, and whether it settled."""
    unit = d.one / 2 ** (d.bits - 1)
    tolerance = d.one / 2 ** (44 if d.doubles else min(d.accuracy, d.bits - 4))
    # An old Jacobian serves while it finishes the work in fewer calls than a new one takes.
    brisk = d.one / 2 ** max(3, d.accuracy // (2 * len(x) + 4))
    moving, is_stale, previous = np.asarray(wanted), True, None
    for _ in range(d.bits + 30):
        mapped, size = image(x), _norm(x)
        if is_stale:
            width = _centres(d, d.sqrt(unit * (size + unit)))
            factors = _centres(d, _factorise(d, _slopes(d, image, x, mapped, width)))
        step = _centres(d, _solve(factors, x - mapped))
        x, length = _centres(d, np.where(moving, x - step, x)), _norm(step)
        if previous is not None:
            is_close = length * length <= tolerance * size * previous
            is_noise = (length >= previous) & (_norm(x - mapped) <= size * d.sqrt(unit))
            moving = moving & np.asarray(length > 0) & ~np.asarray(is_close | is_noise)
            is_stale = bool(np.any(moving & np.asarray(length > brisk * previous)))
        if not moving.any():
            break
        previous = length
    return x, factors, ~moving


def _slopes(d: Domain, image: System, x: Value, mapped: Value, width: Value) -> list[Value]:
    """The Jacobian's columns, by differences that stay inside the cube."""
    columns = []
    for k in range(len(x)):
        nudged = x + 0 * width
        nudged[k] = _centres(d, x[k] + width * (1 - 2 * (2 * x[k] > 1)))
        columns.append((image(nudged) - mapped) / (nudged[k] - x[k]))
    return columns


def _enclose(d: Domain, image: System, x: Value, factors: Value) -> Value:
    def enclosure(point: Value) -> Value:
        return elementwise(constant_term, image(point))

    def clipped(point: Value) -> Value:
        return d.vector(min(max(entry.mid(), d.zero), d.one) for entry in point)

    x = clipped(x)
    residual = _norm(d.vector(entry.abs_upper() for entry in enclosure(x) - x))
    slack = _solve(factors, d.vector([residual + _norm(x) / 2**d.accuracy] * len(x)))
    for widening in (4, 2**10):
        low, high = clipped(x - widening * slack), clipped(x + widening * slack)
        rises = all(a == 0 or b >= a for a, b in zip(low, enclosure(low), strict=True))
        falls = all(a == 1 or b <= a for a, b in zip(high, enclosure(high), strict=True))
        if rises and falls and _norm(low) > 0 and (low <= high).all():
            return d.vector(a.union(b) for a, b in zip(low, high, strict=True))
    raise Undecided


def _factorise(d: Domain, columns: list[Value]) -> Value:
    """The LU factors of 1 less a matrix. It is an M-matrix, so no pivots are chosen."""
    matrix = -d.vector(columns).swapaxes(0, 1)
    for k in range(len(matrix)):
        matrix[k, k] = matrix[k, k] + 1
    for k in range(len(matrix) - 1):
        matrix[k + 1 :, k] = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= matrix[k + 1 :, k, None] * matrix[k, k + 1 :]
    return matrix


def _solve(factors: Value, right: Value) -> Value:
    result = right.copy()
    for k in range(len(result) - 1):
        result[k + 1 :] -= factors[k + 1 :, k] * result[k]
    for k in reversed(range(len(result))):
        result[k] = result[k] / factors[k, k]
        result[:k] -= factors[:k, k] * result[k]
    return result


def _centres(d: Domain, values: Value) -> Value:
    return elementwise(lambda ball: constant_term(ball).mid(), values) if d.certifies else values


def _norm(vector: Value) -> Value:
    return abs(vector).max(axis=0)
