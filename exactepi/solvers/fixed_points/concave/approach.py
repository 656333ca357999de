"""A way to a concave map's fixed point in doubles that measures no Jacobian.

With M the slopes at 0, the vector c = 1 / g(u) - 1 / (M u) varies slowly, and for geometric
offspring not at all. Each round measures c, and moves to the fixed point of the map that keeps it
constant. That map has the threshold of g, so points near it take no more rounds than others.
Anderson mixing of the rounds makes up for the change in c. If g(0) is above 0, all this holds for
g(u) - g(0).

Nothing here is sure to converge, so the result comes with a bound on its error.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....arithmetic import Value
from ....arithmetic.domains.doubles import EPSILON
from .newton import NoisyMap, Search

NEGLIGIBLE = 1e-40  # doubles seek no smaller solution
_MAX_ROUNDS = 20
_MAX_MODEL_STEPS = 50  # they only halve u near threshold, but never evaluate g
_MAX_DIRECTIONS = 4
_MEMORY = 4  # rounds that are mixed
_SETTLED = 6  # a residual, in units of the error that g is thought to have
_CLOSE = 2e-12  # a relative move that is not worth another round
_MAX_LEAP = 20  # of the mixing, in plain moves
_DEEPEST = 1e-12  # fall in one round, where the mixing leaps to 0 or below
_STEP = 1e-4  # of a difference that only scales an error, and so needs few digits


def approach(
    g: NoisyMap, means: Value, start: Value, free: np.ndarray, is_defective: Value, roughness: float
) -> tuple[Value, Value]:
    """A point near the solution, or 0 if that is negligible, and its entries' relative errors."""
    u, active = start, free.any(axis=0)
    history: list[tuple[Value, Value]] = []
    previous = np.full(u.shape[-1], np.inf)
    (value, noise), close = g(u), _CLOSE / roughness
    floor = np.where(is_defective, g(0 * u)[0], 0) if np.any(is_defective) else 0 * u
    least = np.where(is_defective, np.maximum(floor, NEGLIGIBLE / 16), 0)
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        model = _Model(means, u, free, value, noise, floor)
        size = (abs(model.gap) / noise).max(axis=0)
        active &= size > np.where(2 * size > previous, _SETTLED**2, _SETTLED)
        history = [(u, model.solution(active)), *history[: min(_MEMORY, len(u))]]
        moved = np.where(free, np.clip(_mixed(history, free, is_defective), least, 1), u)
        active &= (~free | (moved > 0)).all(axis=0)
        active &= (abs(history[0][1] - u) > close * u).any(axis=0)
        if not (active.any() and rounds_left):
            break
        u, previous = np.where(active, moved, u), size
        value, noise = g(u)
    u, errors = _with_errors(g, replace(model.linearised(u), value=value))
    # One more move is not measured, but it nearly always gains digits, and it costs nothing.
    shift = np.where(free, abs(moved / u - 1), 0)
    is_short = (shift <= np.minimum(errors, 4 * close)).all(axis=0)
    return np.where(is_short, moved, u), np.where(is_short, errors + shift, errors)


def _with_errors(g: NoisyMap, at: Search) -> tuple[Value, Value]:
    """With K the elasticities, I - K has an inverse that is not negative. So if (I - K) v = b, and
    both are above 0, the error is at most v times the greatest ratio of a residual to its b.

    The model suggests v, and b is measured.
    """
    u, free, residual = at.u, at.free, abs(at.gap) + at.noise
    along, errors = at.magnified(np.where(free, 1.0, 0.0)), np.full(u.shape, np.inf)
    is_tiny = ~free | (u < 10 * NEGLIGIBLE)
    is_negligible, is_zero = is_tiny.all(axis=0), np.zeros(u.shape[-1], dtype=bool)
    is_far = (abs(at.gap) > _STEP**2).any(axis=0)  # no direction will show it to be accurate
    for _ in range(_MAX_DIRECTIONS):
        along /= along.max(axis=0)
        above = u * along * (NEGLIGIBLE / (u * along).max(axis=0))
        trial = np.where(free, np.where(is_negligible, above, u * (1 - _STEP * along)), u)
        image = g(trial)[0]
        # A point that g plainly lowers lies above the solution, which is then negligible too.
        is_zero |= is_negligible & (~free | (image < (1 - _STEP) * trial)).all(axis=0)
        passed_on = np.where(is_negligible, image / trial * along, (1 - image / at.value) / _STEP)
        effect = along - passed_on - 2 * _SETTLED * at.noise / _STEP
        worst = np.where(free, residual / np.maximum(effect, 0), 0).max(axis=0)
        errors = np.fmin(errors, along * worst)
        if (np.where(is_negligible, is_zero, np.isfinite(errors).all(axis=0) | is_far)).all():
            break
        along = np.where(free, np.maximum(passed_on, 0) + along / 8, 0)  # towards K's Perron vector
    errors = np.where(free & is_tiny, np.inf, errors)
    return np.where(is_zero & free, 0, u), np.where(is_zero, 0, errors)


class _Model:
    """The map with constant c that agrees with g at ``u``. A row with no finite slope is flat."""

    def __init__(
        self, means: Value, u: Value, free: np.ndarray, value: Value, noise: Value, floor: Value
    ) -> None:
        self._u, self._free, self._noise = u, free, noise
        self._floor, self._rise = np.minimum(floor, value), np.maximum(value - floor, 0)
        self.gap = np.where(free, 1 - value / u, 0)
        tangent = (means * u).sum(axis=1)
        self._is_usable = is_usable = free & (tangent > 0) & (tangent < np.inf)
        self._straight = np.where(is_usable, np.minimum(self._rise / tangent, 1), 0)
        self._shares = np.where(is_usable[:, None], means / tangent[:, None], 0)
        self._held = np.where(free, 0, self._shares * u).sum(axis=1)

    def linearised(self, u: Value) -> Search:
        free, straight = self._free, self._straight
        growth = np.where(self._is_usable, (self._shares * u).sum(axis=1), 1)
        bent = (1 - straight) * growth
        whole = bent + straight
        rise = self._rise * growth / whole
        value = np.where(free, self._floor + rise, 1)
        slopes = np.where(free, (self._rise * straight / whole**2)[:, None] * self._shares, 0)
        bend = (self._floor + rise * (bent + straight * self._held / growth) / whole) / value
        return Search(
            u, free, slopes, np.where(free, np.maximum(bend, EPSILON), 1), value, self._noise
        )

    def solution(self, wanted: np.ndarray) -> Value:
        """Its fixed point, to within a small part of the way from ``u``."""
        u = self._u
        for _ in range(_MAX_MODEL_STEPS):
            before, u = u, self.linearised(u).next_point()
            if not (wanted & (abs(u - before) > before / 16)).any():
                break
        return u


def _mixed(history: list[tuple[Value, Value]], free: np.ndarray, is_defective: Value) -> Value:
    """The next point, from points and their targets, the latest first.

    Near 0 a map is like a power, so logarithms are mixed. One that is defective is like a line.
    """
    latest = history[0][1]

    def place(u: Value) -> Value:
        return np.where(free, np.where(is_defective, u / latest - 1, np.log(u / latest)), 0)

    left = move = -place(history[0][0])
    change = 0 * move
    found: list[tuple[Value, Value]] = []
    for point, target in history[1:]:
        shift = place(target)
        effect = shift - place(point) - move
        whole = np.linalg.norm(effect, axis=0)
        for its_shift, its_effect in found:
            overlap = (its_effect * effect).sum(axis=0)
            shift, effect = shift - overlap * its_shift, effect - overlap * its_effect
        length = np.linalg.norm(effect, axis=0)
        scale = np.where(length > 1e-3 * whole, 1 / length, 0)
        found.append((shift * scale, effect * scale))
        share = (effect * left).sum(axis=0) * scale**2
        left, change = left - share * effect, change - share * shift
    is_modest = abs(change).max(axis=0) <= np.minimum(_MAX_LEAP * abs(move).max(axis=0), 2)
    factor = np.where(is_defective, np.maximum(1 + change, _DEEPEST), np.exp(change))
    return np.where(is_modest, latest * factor, latest)
