"""The fixed point above 0 of an increasing map of the unit cube that has only one.

The coordinates are linear in those of a concave map, of which there may be infinitely many. So
the map need not be concave in them, but Newton's method ignores linear changes of coordinates and
still descends from 1 to the root.
The Jacobian has few large eigenvalues, so each step takes only a few directional differences.

Balls then find a point that the map raises and a point above it that the map lowers. By
Tarski's theorem a fixed point lies between the two.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arithmetic import Domain, Value
from ...arithmetic.domains.base import Undecided, elementwise
from ...arithmetic.domains.doubles import EPSILON, SHORT_BATCH, DoubleDomain, FewerPoints, at_points
from ...arithmetic.power_series import constant_term
from ...support.errors import PrecisionError
from ..continuation import linear_solver
from .threshold import is_trustworthy

Image = Callable[..., Value]
"""The map: ``system(d, x, *given)``, where the ``given`` are scalars that it also depends on."""

_PLAIN_STEPS = 3
_SPARE_STEPS = 40  # besides one a bit, since steps only halve the point near threshold
_IDLE_STEPS = 8  # that leave a small residual no smaller, which shows that it is rounding
_LEAP_BITS = 20
_LEAST_GAIN = 256  # of a step with the rough Jacobian


def positive_fixed_point(
    d: Domain,
    system: Image,
    size: int,
    given: tuple[Value, ...] = (),
    wanted: Value = True,
    rough: Domain | None = None,
) -> Value:
    """The fixed point, in any domain but the exact one. Doubles find it where ``wanted``.

    Balls do most of their search in a ``rough`` domain, where the map is cheaper.
    """
    x = d.vector([d.one] * size)
    if isinstance(d, DoubleDomain):
        return _in_doubles(d, system, x, given, wanted)
    if rough and (found := _by_chords(d, rough, system, given, x)) is not None:
        return found
    image = partial(_central_image, d, system, given)
    if d.certifies:
        x = _clipped(d, _guess(d, image, x))
        return _enclose(d, system, given, x, _enclosure(d, system, given, x), image)
    for _ in range(_PLAIN_STEPS):
        x = image(x)
    gain, residual = d.zero, d.infinity
    for _ in range(d.bits + _SPARE_STEPS):
        x, gain, residual, is_settled = _newton_step(d, image, x, gain, residual)
        if is_settled:
            return x
    if d.accuracy < d.bits:
        raise PrecisionError("the fixed point does not settle; try .subs and .certified()")
    return x


def _by_chords(
    d: Domain, rough: Domain, system: Image, given: tuple[Value, ...], x: Value
) -> Value:
    """The enclosure, from the rough map's fixed point and Jacobian, or None if they mislead."""
    image = partial(_central_image, rough, system, given)
    x = _clipped(d, _guess(rough, image, x))
    axes, width, mapped = np.eye(len(x), dtype=object), _difference_width(d, x), image(x)
    jacobian = d.vector((mapped - image(_centres(d, x - width * a))) / width for a in axes).T
    solve, previous = linear_solver(axes - _centres(d, jacobian)), d.infinity
    while True:
        mapped = _enclosure(d, system, given, x)
        change = _centres(d, mapped - x)
        if _norm(change) <= max(entry.rad() for entry in mapped) + _norm(x) / 2**d.accuracy:
            return _enclose(d, system, given, x, mapped, partial(_tangent, d, jacobian, x, mapped))
        step = _centres(d, solve(change))
        if not _norm(step) * _LEAST_GAIN < previous:
            return None
        x, previous = _clipped(d, x + step), _norm(step)


def _guess(d: Domain, image: Callable[[Value], Value], x: Value) -> Value:
    """Newton's method with short cuts, which are safe because the result is then proven."""
    for _ in range(_PLAIN_STEPS):
        x = image(x)
    gain, residual, least, idle = d.zero, d.infinity, d.infinity, 0
    may_leap, retreat = True, None
    for _ in range(d.bits + _SPARE_STEPS):
        size = _norm(x)
        x, gain, residual, is_settled = _newton_step(d, image, x, gain, residual)
        shrinkage = d.ratio(_norm(x), size)
        if retreat and not (5 * shrinkage > 2 and shrinkage < 1 and (x > -size / 8).all()):
            (x, gain, residual), may_leap, retreat = retreat, False, None  # it leapt past the root
            continue
        least, idle, retreat = min(least, residual), 0 if residual < least else idle + 1, None
        if is_settled or (idle >= _IDLE_STEPS and residual < d.sqrt(_unit(d))):
            break
        # Far above a small root r, a step shrinks the point by 1 / (2 - r / size), nearly.
        leap = max(8 * abs(2 - d.ratio(d.one, shrinkage)), d.sqrt(size), d.one / 2**_LEAP_BITS)
        if may_leap and 4 * leap < 1:
            retreat, x, residual = (x, gain, residual), _centres(d, leap * x), d.infinity
    return x


def _in_doubles(
    d: DoubleDomain, system: Image, start: Value, given: tuple[Value, ...], wanted: Value
) -> Value:
    """Points leave the batch as they settle, because those near threshold take far longer."""
    result = np.full((len(start), d.points), np.nan)
    places = np.flatnonzero(np.broadcast_to(wanted, d.points))

    def on_places() -> _Batch:
        there = tuple(at_points(column, places) for column in given)
        return _Batch(d.restricted(places), system, there)

    batch, x = on_places(), start + np.zeros(len(places))
    for _ in range(_PLAIN_STEPS):
        x = batch.image(x)
    gain, residual = np.zeros(len(places)), np.full(len(places), np.inf)
    for _ in range(d.bits + _SPARE_STEPS):
        x, gain, residual, is_settled = _newton_step(d, batch.near(x), x, gain, residual)
        error = 2 * EPSILON * d.roughness * gain * _norm(x)
        is_sound = is_settled & is_trustworthy(d, error, _norm(x))
        result[:, places[is_sound]] = np.clip(x[:, is_sound], 0, 1)
        left = ~is_settled & np.isfinite(residual)
        if not left.any():
            break
        if left.mean() < 0.8:
            places, x, gain, residual = places[left], x[:, left], gain[left], residual[left]
            batch = on_places()
    return result


@dataclass(frozen=True)
class _Batch:
    """The map at some points in doubles."""

    d: DoubleDomain
    system: Image
    given: tuple[Value, ...]

    def image(self, x: Value) -> Value:
        return self.system(self.d, x, *self.given)

    def near(self, x: Value) -> Callable[[Value], Value]:
        """The map at ``x`` and beside it. A short batch gets its tangent, from one evaluation."""
        d, trials = self.d, len(x) + 2
        if type(d) is not DoubleDomain or trials * d.points > SHORT_BATCH:
            return self.image
        width, along = _difference_width(d, x), d.ratio(x, _norm(x))
        axes = np.eye(len(x))[..., None] + 0 * x
        lowered = [x - width * direction for direction in (0, along, *axes)]
        places = np.tile(np.arange(d.points), trials)
        given = (at_points(column, places) for column in self.given)
        try:
            images = self.system(d.repeated(trials), np.hstack(lowered), *given)
        except FewerPoints:
            return self.image
        mapped, *others = np.hsplit(images + np.zeros(len(places)), trials)
        slope, *columns = ((mapped - other) / width for other in others)
        jacobian = np.stack(columns, axis=1)
        # The slope along x decides the step near threshold, so it is kept as it was measured.
        jacobian += (slope - d.apply(jacobian, along))[:, None] * (along / d.dot(along, along))
        if not np.isfinite(jacobian).all():
            return self.image
        return partial(_tangent, d, jacobian, x, mapped)


def _newton_step(
    d: Domain, image: Callable[[Value], Value], x: Value, gain: Value, previous: Value
) -> tuple[Value, Value, Value, Value]:
    """The next point, the most that a residual has been magnified, its size, and whether done."""
    mapped, size = image(x), _norm(x)
    residual, unit = _norm(x - mapped), _unit(d)
    tolerance = size / 2 ** (44 if d.doubles else d.accuracy)
    noise = size * (2**8 * unit if d.doubles else d.sqrt(unit))
    is_settled = np.asarray(residual <= 2 * unit * size) | np.asarray(
        (residual >= previous) & (residual <= noise)
    )
    is_settled = np.asarray(gain > 0) & (is_settled | np.asarray(residual * gain <= tolerance))
    if is_settled.all():
        return mapped, gain, residual, is_settled

    def is_enough(step: Value, left: Value, bend: Value) -> bool:
        """Whether what is left moves the step by less than its own error, or than matters."""
        length = _norm(step)
        looseness = np.minimum(np.maximum(length / 8, d.sqrt(unit) * 8), d.one / 32)
        error = _norm(left) * np.maximum(gain, d.ratio(size, bend))
        return not np.any(~is_settled & (error > np.maximum(looseness * length, tolerance / 4)))

    step, bend = _linear_solution(d, image, x, mapped, x - mapped, is_enough)
    gain = np.maximum(gain, d.ratio(size, bend, d.infinity))
    gain = np.maximum(gain, _select(is_settled, d.zero, d.ratio(_norm(step), residual)))
    following = np.where(is_settled, mapped, x - step)
    return _centres(d, following), _centres(d, gain), residual, is_settled


def _linear_solution(
    d: Domain,
    image: Callable[[Value], Value],
    x: Value,
    mapped: Value,
    right: Value,
    is_enough: Callable[[Value, Value, Value], bool],
) -> tuple[Value, Value]:
    """The y for which y - J y is near enough to ``right``, and the size of x - J x.

    It is the generalised conjugate residual method, started along x, the slowest direction.
    """
    size, unit = _norm(x), _unit(d)
    width = _difference_width(d, x)
    solution, direction = 0 * right, x
    found: list[tuple[Value, Value]] = []
    for _ in range(len(x) + 1):
        direction = _centres(d, d.ratio(direction, _norm(direction)))
        effect = direction - (mapped - image(_centres(d, x - width * direction))) / width
        if not found:
            bend = _norm(effect) * size
        whole = _norm(effect)
        for earlier, its_effect in found:
            overlap = d.dot(its_effect, effect)
            direction, effect = direction - overlap * earlier, effect - overlap * its_effect
        length = _centres(d, d.sqrt(d.dot(effect, effect)))
        length = _select(length > 2**8 * unit * whole, length, d.zero)
        direction, effect = (_centres(d, d.ratio(v, length)) for v in (direction, effect))
        found.append((direction, effect))
        share = d.dot(effect, right)
        solution, right = solution + share * direction, _centres(d, right - share * effect)
        if is_enough(solution, right, bend) or len(found) == len(x) + (len(x) > 2):
            break
        direction = right
    return _centres(d, solution + right), _centres(d, bend)


def _difference_width(d: Domain, x: Value) -> Value:
    size, unit = _norm(x), _unit(d)
    return np.minimum(d.sqrt(unit * size), size * d.sqrt(d.sqrt(unit)))


def _enclose(
    d: Domain,
    system: Image,
    given: tuple[Value, ...],
    x: Value,
    mapped: Value,
    image: Callable[[Value], Value],
) -> Value:
    """About an x whose image is ``mapped``. ``image`` need only be like the map beside x."""
    enclosure, ones = partial(_enclosure, d, system, given), d.vector([d.one] * len(x))
    residual = _norm(d.vector(entry.abs_upper() for entry in mapped - x))
    slack, _ = _linear_solution(
        d, image, x, _centres(d, mapped), ones, lambda _, left, __: 16 * _norm(left) < 1
    )
    slack = slack * (residual + _norm(x) / 2**d.accuracy)
    for widening in (4, 2**10):
        low, high = _clipped(d, x - widening * slack), _clipped(d, x + widening * slack)
        rises = all(a == 0 or b >= a for a, b in zip(low, enclosure(low), strict=True))
        falls = all(a == 1 or b <= a for a, b in zip(high, enclosure(high), strict=True))
        if rises and falls and _norm(low) > 0 and (low <= high).all():
            return d.vector(a.union(b) for a, b in zip(low, high, strict=True))
    raise Undecided


def _tangent(d: Domain, jacobian: Value, x: Value, mapped: Value, y: Value) -> Value:
    return _centres(d, mapped + d.apply(jacobian, y - x))


def _enclosure(d: Domain, system: Image, given: tuple[Value, ...], x: Value) -> Value:
    return elementwise(constant_term, system(d, x, *given))


def _clipped(d: Domain, x: Value) -> Value:
    return d.vector(min(max(entry.mid(), d.zero), d.one) for entry in x)


def _central_image(d: Domain, system: Image, given: tuple[Value, ...], x: Value) -> Value:
    return _centres(d, system(d, x, *(_centres(d, value) for value in given)))


def _select(test: Value, if_so: Value, if_not: Value) -> Value:
    """``np.where``, but a scalar stays a scalar."""
    chosen: Value = np.where(test, if_so, if_not)
    return chosen[()]


def _unit(d: Domain) -> Value:
    return d.one / 2 ** (d.bits - 1)


def _centres(d: Domain, values: Value) -> Value:
    return elementwise(lambda ball: constant_term(ball).mid(), values) if d.certifies else values


def _norm(vector: Value) -> Value:
    return abs(vector).max(axis=0)
