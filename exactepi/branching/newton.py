"""The greatest fixed point of g(u) = 1 - f(1 - u), for a vector f of PGFs.

g rises, and is concave along every ray, so Newton's method falls to that point from u = 1.
Steps are taken relative to u, which keeps the smallest entries accurate. The Jacobian is then
the matrix K of elasticities, and each row of I - K sums to the bend of g along u. Near threshold
that bend is tiny and decides the step, so it is measured on its own.

Arrays hold doubles or MPFR numbers, and their last axis runs over a batch of points.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arithmetic.chance import Value
from .matrices import Dominant

Spread = Callable[[Value], tuple[Value, Value]]
"""g(u), and the relative error that it may have."""

_MAX_STEPS = 400  # besides one a bit, since steps only halve u near threshold
_MAX_STALLS = 3


@dataclass
class Search:
    """The state of Newton's method. Only the ``free`` entries of ``u`` move."""

    u: Value
    free: np.ndarray
    elasticities: Value = None
    bend: Value = None
    residual: Value = None
    """How far g(u) / u may be from 1."""

    def amplify(self, errors: Value) -> Value:
        """The relative errors in u that relative ``errors`` in g cause."""
        return Dominant(self.elasticities, self.bend).solve(np.where(self.free, errors, 0 * errors))

    def run(self, spread: Spread, bits: int) -> None:
        """Move ``u`` until the residual is down to the error in g, or stops falling."""
        active, stalls = self.free.any(axis=0), np.zeros(self.u.shape[-1], dtype=int)
        previous: Value = None
        for steps_left in reversed(range(_MAX_STEPS + bits)):
            value, noise = spread(self.u)
            gap = np.where(self.free, 1 - value / self.u, 0 * noise)
            self.residual, size = abs(gap) + noise, (abs(gap) / noise).max(axis=0)
            if previous is not None:
                is_small = abs(gap).max(axis=0) ** 2 < noise.max(axis=0)
                stalls += is_small & (4 * size > 3 * previous)
            active &= (size > 1) & (stalls < np.where(size < 16, 1, _MAX_STALLS))
            if self.bend is None or _is_slow(size, previous, active, len(gap)):
                self._linearise(spread, value, noise)
            if not (active.any() and steps_left):
                return
            self.u, previous = np.where(active, self._step(value, gap), self.u), size

    def _linearise(self, spread: Spread, value: Value, noise: Value) -> None:
        """Finite differences, with a step that is longer the straighter g is."""
        u, free, unit = self.u, self.free, noise / noise
        straightness = 1 if self.bend is None else self.amplify(unit).max(axis=0)
        step = np.minimum((noise.min(axis=0) * np.maximum(straightness, 1)) ** 0.5, 0.5)
        moving = np.flatnonzero(free.any(axis=1))
        directions = [free, *(free & (np.arange(len(u)) == j)[:, None] for j in moving)]
        points = [np.where(direction, u * (1 - step), u) for direction in directions]
        along, *across = _at_each(spread, points)
        bend = (along / (value * (1 - step)) - 1) * (1 - step) / step
        self.bend = np.where(free, np.maximum(bend, noise.min(axis=0)), unit)
        self.elasticities = np.stack([0 * unit] * len(u), axis=1)
        for j, lowered in zip(moving, across, strict=True):
            slope = np.maximum((1 - lowered / value) / step, 0)
            self.elasticities[:, j] = np.where(free, slope, 0 * unit)

    def _step(self, value: Value, gap: Value) -> Value:
        """Newton's next point, from sums of positive terms alone."""
        fall = np.maximum(gap, 0)
        kept = np.where(fall < 0.5, 1 - fall, value / self.u)
        system = Dominant(self.elasticities * kept[:, None], kept * self.bend + fall)
        moved = self.u * system.solve(kept * self.bend + (fall - gap))
        return np.where(self.free, np.minimum(moved, 1), self.u)


def _is_slow(size: Value, previous: Value, active: np.ndarray, types: int) -> bool:
    """Whether the old Jacobian would take more steps to finish than a new one costs."""
    if previous is None or not active.any():
        return False
    size, previous = size[active], previous[active]
    return bool((size * (size / previous) ** (types + 2) > 1).any())


def _at_each(spread: Spread, points: list[Value]) -> list[Value]:
    """g at each of the points. Doubles make a batch of them, if they are not batches already."""
    if points[0].dtype == object or points[0].shape[-1] > 1:
        return [spread(point)[0] for point in points]
    return list(spread(np.hstack(points))[0].T[..., None])
