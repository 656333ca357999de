"""``first_crossing``: the least x from 0 to 1 at which a function is down to 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate

import numpy as np
import sympy as sp

from ...arithmetic import Domain, Formula, Value
from ...arithmetic.domains.base import constant
from ...arithmetic.domains.doubles import DoubleDomain
from ...arithmetic.domains.equations import EquationDomain
from ...arithmetic.jets import at_point
from ...arithmetic.series_arrays import constants
from ...support.errors import no_closed_form
from .curve import NOISE, Curve

_TOLERANCE = 5e-11
_NEVER = "for general values of its symbols, the target is out of reach"


@dataclass(frozen=True)
class Polyline:
    """A function that is linear between corners.

    Attributes:
        start: Its value at 0.
        lengths: The vector of distances between the corners.
        levels: The vector of its values at them, which may be infinite.
    """

    start: Formula
    lengths: Formula
    levels: Formula

    def least(self, d: Domain) -> Value:
        levels = self._least_so_far(d)
        if not d.symbolic:
            return levels[-1]
        if all(level.is_number for level in levels):
            return reduce(partial(_lesser, d), levels)
        return sp.Min(*levels, evaluate=False)

    def has_one_crossing(self, d: Domain) -> Value:
        return True  # ``least`` and ``crossing`` look at every corner

    def crossing(self, d: Domain) -> Value:
        lengths, levels = self.lengths(d), self._least_so_far(d)
        if d.symbolic:
            return _in_closed_form(d, lengths, levels)
        found = _covered(d, lengths, levels, 1)

        def is_blurred() -> Value:
            low, high = (_covered(d, lengths, levels, 1 + k * NOISE) for k in (1, -1))
            return ~(high - low <= 2 * _TOLERANCE * found)

        return d.recheck(found, is_blurred)

    def _least_so_far(self, d: Domain) -> Value:
        levels = self.levels(d)
        return levels if d.symbolic else d.vector(accumulate(levels, partial(_lesser, d)))


def first_crossing(
    d: Domain, shape: Polyline | Curve, out_of_reach: Callable[[float, str], Exception]
) -> Value:
    """The least x from 0 to 1 at which the function is at most 1.

    If there is none, it raises ``out_of_reach(the least value, the point of a batch or "")``.
    """
    if isinstance(d, EquationDomain) and isinstance(shape, Curve):
        return shape.root_of_margin(d)
    if isinstance(d, DoubleDomain):
        start, end = np.broadcast_arrays(shape.start(d), shape.least(d))
        is_simple = (start > 1 + NOISE) & shape.has_one_crossing(d)
        for place in np.flatnonzero(is_simple & (end > 1 + NOISE))[:1]:
            raise out_of_reach(constants(end)[place % len(end)], d.describe(place))
        is_clear = is_simple & (end < 1 - NOISE)
        found = np.where(is_clear, shape.crossing(d), np.nan) if is_clear.any() else np.nan
        return np.where(start < 1 - NOISE, 0.0, found)

    def needed() -> Value:
        if 1 in d.signs(lambda e: shape.least(e) - 1):
            least = at_point(shape.least(d))
            if d.symbolic and not least.is_number:
                raise no_closed_form(_NEVER)
            raise out_of_reach(float(least), "")
        return shape.crossing(d)

    return d.if_positive(lambda e: shape.start(e) - 1, needed, lambda: d.zero)


def _lesser(d: Domain, a: Value, b: Value) -> Value:
    return d.unless(b, d.infinity, a, d.unless(a, d.infinity, b, d.function("minimum", a, b)))


def _covered(d: Domain, lengths: Value, levels: Value, target: float) -> Value:
    """The length over which falling levels are above the target. Ties do not disturb it."""
    over = d.function("maximum", levels[:-1] - target, d.zero)
    under = d.unless(levels[1:], d.infinity, d.zero, target - levels[1:])
    whole = over + d.function("maximum", under, d.zero)
    parts = d.unless(levels[:-1], d.infinity, d.one, d.ratio(over, whole))
    return reduce(d.plus, d.times(lengths, parts))


def _in_closed_form(d: Domain, lengths: Value, levels: Value) -> sp.Expr:
    """In closed form. It is undefined where symbols keep every level above 1."""
    pieces, start = [], d.zero
    for length, before, after in zip(lengths, levels[:-1], levels[1:], strict=True):
        sign = d.sign(constant(after - 1))
        if sign != 1:
            part = d.one if before is sp.oo else (before - 1) / (before - after)
            pieces.append((start + length * part, sign <= 0))
            if isinstance(sign, int):
                break
        start += length
    if not pieces:
        raise no_closed_form(_NEVER)
    return sp.Piecewise(*pieces)
