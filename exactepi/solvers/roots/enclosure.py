"""Encloses a root: MPFR steers the search, and only signs that balls prove move the ends."""

from __future__ import annotations

from collections.abc import Callable

import gmpy2
import numpy as np
from flint import arb

from ...arithmetic import Domain, Value
from ...arithmetic.domains.arb import hull
from ...arithmetic.domains.base import Undecided
from ...arithmetic.precision import mpfr_precision, to_arb, to_mpfr
from .chandrupatla import narrow

_SECANT_STEPS = 6


def enclose_root(
    d: Domain,
    function: Callable[[Value], Value],
    ends: tuple[Value, Value],
    values: tuple[Value, Value],
    rough: Callable[[Value], Value] | None = None,
) -> Value:
    """``rough`` is the function with a third of the accuracy. It only says where to look."""
    bracket = _Bracket(function, ends, values[1])
    with mpfr_precision(d.bits):
        tolerance = gmpy2.exp2(-d.accuracy)

        def search(probe: Callable[[Value], Value], tolerance: Value) -> Value:
            low, high = (d.vector([to_mpfr(end)]) for end in ends)
            below, above = (to_mpfr(value) for value in values)
            # An estimate at an end may have the wrong sign, though the true sign is known.
            signed = d.vector([min(below, -tolerance)]), d.vector([max(above, tolerance)])
            return narrow(probe, (low, high), signed, tolerance, tolerance**4)[0]

        start = rough and _rough_root(rough, search, gmpy2.cbrt(tolerance))
        guess = start and bracket.by_secants(*start, tolerance)
        guess = guess or search(bracket.probe, tolerance)
        return bracket.close_around(to_arb(guess), to_arb(tolerance))


def _rough_root(
    function: Callable[[Value], Value], search: Callable[..., Value], tolerance: Value
) -> tuple[Value, Value] | None:
    """The root of the function's midpoints and their slope there, or None if it is too blurred."""
    tried: list[tuple[Value, Value]] = []

    def probe(points: Value) -> Value:
        value = function(to_arb(points[0]))
        if not (value.is_finite() and (value.rad() < 2.0**-20 or 0 not in value)):
            raise Undecided
        tried.append((points[0], to_mpfr(value)))
        return np.array([tried[-1][1]], dtype=object)

    try:
        search(probe, tolerance)
    except Undecided:
        return None
    if len(tried) < 2:
        return None
    (x, y), (other, height) = sorted(tried, key=lambda trial: abs(trial[1]))[:2]
    if not (height - y) * (other - x) > 0:
        return None
    slope = (height - y) / (other - x)
    return x - y / slope, slope


class _Bracket:
    """The closest points so far at which a function is proven negative, and proven positive."""

    def __init__(
        self, function: Callable[[Value], Value], ends: tuple[Value, Value], at_high: Value
    ) -> None:
        self._function = function
        self._low, self._high = ends
        self._blur = arb(0)  # how far from the root the function's sign may be unknown
        self._radius = arb(0)  # of the last value
        self._previous = (ends[1], at_high.mid()) if at_high > 0 else None

    def probe(self, points: Value) -> Value:
        """The function's midpoint at an MPFR point, or 0 if its sign is unknown there."""
        x = to_arb(points[0])
        value = self._function(x)
        middle, self._radius = value.mid(), value.rad()
        if value < 0:
            self._low = x
        elif value > 0:
            self._high = x
        else:
            if value.is_zero():
                self._low = self._high = x
            elif self._previous is not None and value.is_finite():
                earlier, height = self._previous
                self._blur = abs(4 * value.rad() * (x - earlier) / height).upper()
            return np.array([gmpy2.mpfr(0)], dtype=object)
        self._previous = x, middle
        return np.array([to_mpfr(middle)], dtype=object)

    def by_secants(self, x: Value, slope: Value, tolerance: Value) -> Value:
        """The root, from a point near it and the slope there, or None if steps do not settle."""
        step = height = None
        for _ in range(_SECANT_STEPS):
            if not self._low < to_arb(x) < self._high:
                return None
            before, height = height, self.probe([x])[0]
            if height == 0:
                return x
            if step is not None:
                slope = (height - before) / step
            if not slope > 0:
                return None
            last, step = step, -height / slope
            x += step
            # What is left is about the product of the last two steps, times the curvature.
            if last is not None and abs(step * last) < tolerance * x * x / 16:
                self._blur = (4 * self._radius / to_arb(slope)).upper()
                return x
        return None

    def close_around(self, guess: arb, tolerance: arb) -> arb:
        """Pull in whichever end is still far from the guess, and return what is proven."""
        for widening in (1, 2**8, 2**16):
            reach = (4 * tolerance * abs(guess)).max(self._blur)  # which a probe may only now show
            around = arb(guess, (widening * reach).upper())
            ends = around.lower(), around.upper()
            for point in ends:
                if self._low < point < self._high:
                    self.probe([to_mpfr(point)])
            # The ends are rounded outwards, so the ball itself may fall short of them.
            if (self._low, self._high) == ends and all(map(around.contains, ends)):
                return around  # what is then evaluated at its ends may share their work
        return hull(self._low, self._high)
