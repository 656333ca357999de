"""An irreducible system in an exported function: one bracket, around a short iteration.

Write u = t v, where the greatest entry of the shape v is 1. For each t, the shape that g keeps is
found as a Perron vector is, and it settles as quickly at a threshold as anywhere. All that is
delicate is then in one equation, t = max g(t v), whose only root above 0 is the solution.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from ...arithmetic import Value
from ...arithmetic.domains.doubles import EPSILON
from ...arithmetic.domains.standalone import Standalone
from .threshold import Threshold, is_trustworthy


def by_scale(
    d: Standalone, g: Callable[[Value], Value], size: int, threshold: Threshold, forcing: Value
) -> Value:
    """The solution of u = g(u) that is above 0, to an absolute accuracy."""

    def shape_and_height(t: Value) -> tuple[Value, Value]:
        def step(state: Value) -> Value:
            image = g(t * state[:size])
            height = reduce(np.maximum, image)
            return d.join(image / np.maximum(height, 1e-305), d.vector([height]))

        if size == 1:
            return d.vector([d.one]), g(d.vector([t]))[0]
        state = d.settled(step, d.zeros(size + 1) + 1, size, True)
        return state[:size], state[size]

    def above(t: Value) -> Value:
        height = shape_and_height(t)[1]
        gap = np.where(abs(t - height) <= EPSILON * t, 0.0, t - height)
        return gap / np.where(forcing == 0, height, 1.0)  # which removes the root at 0

    # Only the signs at the ends matter, and one near 0 at the top has the first trial go there.
    at_zero = np.where(
        forcing == 0, 1 / threshold.slope(d) - 1, -np.maximum(d.clip(forcing), 1e-30)
    )
    t, slope = d.kinked_root(above, (at_zero, -1e-15 * at_zero), d.one)
    t = np.where(is_trustworthy(d, 2 * EPSILON / slope, t), t, np.nan)
    return t * shape_and_height(t)[0]
