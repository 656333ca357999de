"""The optimal and the worst scheme, where R_v is linear (Ball and Lyne 2002).

For each size, only corners of the lower convex hull of the costs are worth using. An edge of a
hull is a stage, and stages are taken in the order of their slopes: the change in R_v per dose.
Of equal slopes, a larger household's goes first.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cmp_to_key
from typing import TypeAlias

import gmpy2
import numpy as np
import sympy as sp

from ..arithmetic.balls import to_rational
from ..arithmetic.certify import constant_ball
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, Undecided, elementwise
from ..arithmetic.errors import no_closed_form
from ..arithmetic.precision import flint_precision
from .paths import Path
from .setting import Setting

Chord: TypeAlias = tuple[int, int, int]
"""A household's size, and its numbers of doses before and after."""
Costs: TypeAlias = dict[int, Value]

_CLOSE_IN_DOUBLES = 1e-12
_SCREENING_BITS = 128


def along_hulls(d: Domain, setting: Setting, direction: int, strict: bool) -> Path:
    """The optimal path for ``direction=1``, and the worst for -1.

    R_v is the same however ties are broken, so it needs no ``strict`` order. Balls then order
    their midpoints exactly. No scheme's R_v is further from its midpoints' than the radii allow,
    so that path is within twice as much of the best.
    """

    def compute() -> Path:
        costs = _finite_costs(d, setting, direction)
        if d.doubles:
            return _in_doubles(setting, costs, strict)
        if not d.certifies or strict:
            return _by_comparing(setting, _comparison(d, setting, direction))
        if not all(cost.is_finite() for row in costs.values() for cost in row):
            raise Undecided
        centres = {n: [to_rational(cost.mid()) for cost in row] for n, row in costs.items()}
        path = _by_comparing(setting, lambda *pair: int(sp.sign(_gap(centres, *pair))))
        error = sum(setting.homes(d)[n] * max(cost.rad() for cost in costs[n]) for n in costs)
        return Path(setting, path.doses, slack=d.up_to(2 * error) * -direction)

    return d.remember(("hulls", setting, direction, strict), compute)


def _finite_costs(d: Domain, setting: Setting, direction: int) -> Costs:
    """The costs to minimise, with infinity replaced by a value that outweighs all the others."""
    costs = setting.costs(d)
    finite = [d.total(d.unless(row, d.infinity, d.zero, row)) for row in costs.values()]
    huge = (sum(finite) + 1) * (4 * setting.sizes[-1])
    return {n: d.unless(row, d.infinity, huge, row) * direction for n, row in costs.items()}


def _slope(costs: Costs, chord: Chord) -> Value:
    n, start, end = chord
    return (costs[n][end] - costs[n][start]) / (end - start)


def _gap(costs: Costs, first: Chord, second: Chord) -> Value:
    return _slope(costs, first) - _slope(costs, second)


def _label(setting: Setting, n: Value, start: Value, end: Value) -> Value:
    """A number that two chords share only if their slopes are equal by construction."""
    base = setting.sizes[-1] + 1
    size = 0 if setting.counts_only_the_unvaccinated else n
    return (size * base + n - start) * base + n - end


def _comparison(d: Domain, setting: Setting, direction: int) -> Callable[[Chord, Chord], int]:
    costs = _finite_costs(d, setting, direction)
    screen = None
    if d.symbolic and all(cost.is_number for row in costs.values() for cost in row):
        screen = {
            n: elementwise(lambda cost: constant_ball(cost, _SCREENING_BITS), row)
            for n, row in costs.items()
        }

    def compare(first: Chord, second: Chord) -> int:
        def gap(e: Domain) -> Value:
            if e is not d:  # balls settle every tie in one exact domain, which keeps its costs
                e = d.remember("exact twin", lambda: e)
            return _gap(costs if e is d else _finite_costs(e, setting, direction), first, second)

        if _label(setting, *first) == _label(setting, *second):
            return 0
        if screen is not None:
            with flint_precision(_SCREENING_BITS):
                if 0 not in (rough := _gap(screen, first, second)):
                    return 1 if rough > 0 else -1
        if not (d.symbolic or d.certifies):
            scale = max(abs(cost) for n, _, _ in (first, second) for cost in costs[n])
            if abs(gap(d)) <= scale * gmpy2.exp2(-3 * d.bits // 4):
                return 0
        sign = d.sign(gap)
        if not isinstance(sign, int):
            raise no_closed_form("which households come first depends on a symbol")
        return sign

    return compare


def _by_comparing(setting: Setting, compare: Callable[[Chord, Chord], int]) -> Path:
    by_slope, stages = cmp_to_key(compare), []
    for n in setting.sizes[::-1]:
        start = 0
        while start < n:
            stages.append(min(((n, start, end) for end in range(start + 1, n + 1)), key=by_slope))
            start = stages[-1][2]
    sizes, starts, ends = np.array(sorted(stages, key=by_slope)).T[..., None]
    return Path(setting, _doses(setting, sizes, ends - starts))


def _in_doubles(setting: Setting, costs: Costs, strict: bool) -> Path:
    """As ``_by_comparing``, for every point at once. A start that is no corner is a null stage."""
    points = max(row.shape[-1] for row in costs.values())
    close = _CLOSE_IN_DOUBLES * np.max(np.broadcast_arrays(*map(_largest, costs.values())), axis=0)
    doubtful, stages = np.zeros(points, dtype=bool), []
    for n in setting.sizes[::-1]:
        corner, slope = np.zeros(points, dtype=int), np.full(points, -np.inf)
        for start in range(n):
            slopes = np.array([_slope(costs, (n, start, end)) for end in range(start + 1, n + 1)])
            is_corner, least = corner == start, slopes.min(axis=0)
            doubtful |= is_corner & ((slopes <= least + close).sum(axis=0) > 1)
            corner = np.where(is_corner, start + 1 + slopes.argmin(axis=0), corner)
            slope = np.where(is_corner, np.fmax(slope, least), slope)
            label = _label(setting, n, start, corner)
            key = np.where(is_corner, slope, np.inf)
            stages.append(np.broadcast_arrays(key, n, (corner - start) * is_corner, label))
    table = np.array(stages).swapaxes(0, 1)
    order = np.argsort(table[:1], axis=1, kind="stable")
    keys, sizes, steps, labels = np.take_along_axis(table, order, axis=1)
    doubtful |= ((np.diff(keys, axis=0) <= close) & (np.diff(labels, axis=0) != 0)).any(axis=0)
    return Path(setting, _doses(setting, sizes, steps), doubtful & strict | np.isnan(close))


def _largest(row: Value) -> Value:
    return abs(row).max(axis=0)


def _doses(setting: Setting, sizes: np.ndarray, steps: np.ndarray) -> dict[int, np.ndarray]:
    """From each stage's size of household, and the doses that it adds there."""
    return {
        n: np.pad(np.cumsum(steps * (sizes == n), axis=0), ((1, 0), (0, 0))).astype(int)
        for n in setting.sizes
    }
