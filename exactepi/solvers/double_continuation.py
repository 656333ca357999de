"""The power series of a fixed point in doubles, from its constant terms, by Newton's method."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from functools import partial

import numpy as np

from ..arithmetic import Value
from ..arithmetic.domains.base import Unstable
from ..arithmetic.domains.double_series import DoubleSeriesDomain
from ..arithmetic.series_arrays import (
    SeriesArray,
    at_most_terms,
    constants,
    most_terms,
    without_bounds,
)
from ..arithmetic.shaking import UNIT, is_shaken, recalled
from ..support.context import holding

_SHORT = 3  # the highest order at which two steps pass on errors from term to term
_LONG = 8
_PROBE = 2.0**200  # a change in one term so large that its effect hides every other
_HIDDEN = 1e-25
_NUDGE = 1e-6
_REFINED = 1e-8  # relatively, a last correction whose own error is about its square
_SLIGHT = 3e-12  # relatively, a step that leaves the Jacobian as good as it was

_probe = ContextVar("probe", default=_PROBE)  # one within another must hide that too

Tangent = Callable[[Value], tuple[Value, Value]]
"""The image of a constant vector, and the Jacobian there as [point, row, column]."""


def continued_vector(
    d: DoubleSeriesDomain,
    image: Callable[[Value], Value],
    start: Value,
    tangent: Tangent | None = None,
) -> SeriesArray:
    """The series x = image(x) that begins with the vector ``start``."""
    if d.order > _SHORT:
        return _solve(d, image, start, tangent)[0]

    def shake(solution: tuple[SeriesArray, Value]) -> tuple[SeriesArray, Value]:
        x, inverse = solution
        for _ in range(2):
            # One unknown's image reads the bounds, to choose between two ways to its terms.
            with without_bounds() if len(start) > 1 else nullcontext():
                residual = SeriesArray.of(image(x), d.order + 1).terms - x.terms
            x = SeriesArray(x.terms + np.einsum("pij,kjp->kip", inverse, residual), x.errors)
        return x, inverse

    return recalled(lambda: _solve(d, image, start, tangent), shake)[0]


def _solve(
    d: DoubleSeriesDomain, image: Callable[[Value], Value], start: Value, tangent: Tangent | None
) -> tuple[SeriesArray, Value]:
    """The series, and at each point the inverse of 1 less the constant Jacobian."""
    shape, probe = (len(start), d.points), _probe.get()
    order = min(d.order, most_terms() - 1) if d.order > _SHORT else d.order  # for an outer root
    first: list[SeriesArray] = []  # the latest probe's image, whose constant term is the root's

    def evaluate(x: SeriesArray, length: int) -> SeriesArray:
        if len(start) > 1:
            x = SeriesArray(x.terms, np.zeros_like(x.errors))  # see _add_inherited_errors
        with at_most_terms(length):
            found = SeriesArray.of(image(SeriesArray.of(x, length)), length)
        return found.moved(lambda array: np.broadcast_to(array, (length, *shape)))

    def slopes(x: SeriesArray, count: int) -> SeriesArray:
        """The Jacobian's first terms, as [term, point, row, column]."""
        known, columns = len(x.terms), list[Value]()
        for place in range(len(start)):
            probed = SeriesArray.of(x, known + count)
            probed.terms[known, place] = probe
            with holding(_probe, probe * _PROBE):
                first[:] = [evaluate(probed, known + count)]
            columns.append(first[0].moved(lambda a: a[known:] / probe))
        return SeriesArray.of(np.stack(columns, axis=-1), count).swapaxes(0, 1)

    constant = np.broadcast_to(constants(start), shape)[None]

    def linearised(tangent: Tangent) -> tuple[Value, Value]:
        with without_bounds(), at_most_terms(2):
            mapped, jacobian = tangent(constant[0])
        inverse = _inverse(np.eye(len(start)) - jacobian)
        return constant[0] + _apply(inverse[None], mapped - constant), inverse

    def shake(known: tuple[Value, Value]) -> tuple[Value, Value]:
        (root, inverse), step = known, evaluate(SeriesArray.of(known[0], 1), 1).terms - known[0]
        return root + _apply(inverse[None], step), inverse

    # Up to this order, more terms of the Jacobian would never pay.
    if tangent and len(start) > 1 and 0 < order <= 2 * len(start) + 1 and not d.derivatives:
        root, inverse = recalled(partial(linearised, tangent), shake)
        return _by_refinement(root, order, evaluate, inverse), inverse
    for _ in range(2):  # near a threshold, even a last step for the constant outdates the Jacobian
        x = SeriesArray(constant, np.zeros((1, *shape)))
        if d.derivatives:  # a root within this one needs two terms to find its own slope
            jacobian, again = slopes(x, 1), SeriesArray.of(first[0], 1)
            x.errors = again.errors
            jacobian.errors += abs(jacobian.terms) * _relative(again)
        else:
            again = evaluate(x, 1)
            x.errors = again.errors
            jacobian = slopes(x, 1)
        inverse = _inverse(np.eye(len(start)) - jacobian.terms[0])
        step = _apply(inverse[None], again.terms - constant)
        x.terms = constant = constant + step
        if not (abs(step) > _SLIGHT * abs(constant)).any():
            break
    x.errors = _apply(abs(inverse)[None], x.errors)[None]
    if len(start) == 1:
        jacobian.errors = jacobian.errors * np.maximum(abs(inverse), 1)
    while (known := len(x.terms)) <= order:
        count = min(known, order + 1 - known)
        if count <= len(start) + 1:  # more terms of the Jacobian would not pay
            count = min(count, len(jacobian.terms))
        else:
            jacobian = slopes(x, count)
        driven = evaluate(x, known + count)
        if d.derivatives:  # the probe must have hidden the parameter's own effect
            is_hidden = abs(driven.terms[known]) < probe * _HIDDEN
            driven = SeriesArray(np.where(is_hidden, driven.terms, np.nan), driven.errors)
        x = SeriesArray.of(x, known + count)
        for k in range(known, known + count):
            _solve_term(x, k, known, driven, jacobian, inverse)
        if order > 2 * known > _LONG and _is_hopeless(x):
            raise Unstable
    if len(start) > 1:
        _add_inherited_errors(x, lambda y: evaluate(y, order + 1), inverse)
    return x, inverse


def _by_refinement(
    start: Value, order: int, image: Callable[[SeriesArray, int], SeriesArray], inverse: Value
) -> SeriesArray:
    """Each pass finds a term and corrects the earlier ones, and only the last bounds its errors.

    So the Jacobian, which takes an evaluation for each unknown, needs no bounds and fewer digits.
    """
    x = SeriesArray.of(start, 1)
    for k in range(1, order + 2):
        x = SeriesArray.of(x, min(k, order) + 1)
        with without_bounds() if k <= order or is_shaken() else nullcontext():
            found = image(x, len(x.terms))
        steps = np.einsum("pij,kjp->kip", inverse, found.terms - x.terms)
        x.terms[1:] += steps[1:]
    if is_shaken():
        return x
    x.errors = np.einsum("pij,kjp->kip", abs(inverse), found.errors + abs(x.terms))
    x.errors[0] += abs(steps[0]) / UNIT
    is_rough = abs(steps[1:]).max(axis=1) > _REFINED * abs(x.terms[1:]).max(axis=1)
    x.terms[1:] += np.where(is_rough.any(axis=0), np.nan, 0)
    _add_inherited_errors(x, lambda y: image(y, order + 1), inverse)
    return x


def _is_hopeless(x: SeriesArray) -> bool:
    """Whether rounding has swamped the last terms at every point, so that more are not worth it."""
    errors, sizes = x.errors[-2:].max(axis=(0, 1)), abs(x.terms[-2:]).max(axis=(0, 1))
    return not (UNIT * errors <= sizes).any()


def _add_inherited_errors(
    x: SeriesArray, image: Callable[[SeriesArray], SeriesArray], inverse: Value
) -> None:
    """Add what each term's error does to later terms, by the map's slope along the solution.

    With several unknowns a running bound misses that their effects cancel, and grows too fast.
    """
    sizes, moved = abs(x.terms).sum(axis=0), x.terms.copy()
    moved[0] += np.where((moved[0] == 1).all(axis=0), -_NUDGE, _NUDGE) * sizes  # chances end at 1
    with without_bounds():
        slopes = abs(image(SeriesArray(moved, x.errors)).terms - x.terms) / _NUDGE
    for k in range(1, len(x.terms)):
        shares = np.where(x.errors[:k] == 0, 0, x.errors[:k] / sizes).max(axis=1, keepdims=True)
        x.errors[k] += _apply(abs(inverse)[None], (slopes[k:0:-1] * shares).sum(axis=0)[None])


def _solve_term(
    x: SeriesArray, k: int, known: int, driven: SeriesArray, jacobian: SeriesArray, inverse: Value
) -> None:
    """The new terms from ``known`` on satisfy x = driven + jacobian x."""
    count = k - known + 1
    slopes, new = jacobian.terms[:count], slice(k, known - 1, -1)
    x.terms[k] = _apply(inverse[None], (driven.terms[k] + _apply(slopes, x.terms[new]))[None])
    slack = _apply(jacobian.errors[:count] + abs(slopes), abs(x.terms[new])) + abs(x.terms[k])
    error = driven.errors[k] + slack + _apply(abs(slopes), x.errors[new])
    x.errors[k] = _apply(abs(inverse)[None], error[None])


def _relative(x: SeriesArray) -> Value:
    """The greatest relative error of the constant terms, as [term, point, row, column]."""
    shares = np.where(x.errors[0] == 0, 0, x.errors[0] / abs(x.terms[0]))
    return shares.max(axis=0)[None, :, None, None]


def _apply(matrices: Value, vectors: Value) -> Value:
    """The sum over terms of [term, point, row, column] times [term, column, point]."""
    return np.einsum("kpij,kjp->ip", matrices, vectors)


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """NaN where there is none, as at a threshold."""
    is_regular = (abs(np.linalg.det(np.nan_to_num(matrices))) > 0)[:, None, None]
    is_regular &= np.isfinite(matrices).all(axis=(1, 2), keepdims=True)
    regular = np.where(is_regular, matrices, np.eye(matrices.shape[1]))
    return np.where(is_regular, np.linalg.inv(regular), np.nan)
