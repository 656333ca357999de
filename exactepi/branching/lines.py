"""The least fixed point of a generating function that may be defective.

If each individual of a branching process is dangerous by some chance, a line is harmless with
the least x for which x = f(x). Since f is convex, x - f(x) changes sign there and nowhere else
in (0, 1), so proven signs on both sides of a point enclose it. The unknown is x where that is
small and 1 - x elsewhere, which keeps both accurate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import EPSILON
from ..arithmetic.equations import EquationDomain
from ..arithmetic.series import Series, constant_term
from .threshold import Threshold, is_trustworthy

Step = Callable[[Chance], Chance]


def harmless_line(
    d: Domain, step: Step, threshold: Threshold, forcing: Value, is_checked: bool = True
) -> Chance:
    """The least fixed point of ``step``. ``forcing`` is 0 just where ``step`` keeps 1 at 1.

    If ``is_checked``, doubles give way to more bits where rounding moves the root too far.
    """
    if isinstance(d, EquationDomain):
        line = d.with_complement(d.unknown("xi"))
        d.record(line.value, step(line).value)
        return line
    harmless = d.vector([d.one, d.zero])
    root = partial(_root, d, step, threshold, forcing)
    if d.doubles:
        root = partial(_root_in_doubles, d, step, threshold, forcing, is_checked)
    fate = threshold.choose(d, forcing, root, harmless, harmless[::-1])
    if isinstance(forcing, Series) and not isinstance(fate[0], Series):
        danger = d.continue_root(lambda v: v - step(Chance(1 - v, v)).complement, fate[1])
        return Chance(1 - danger, danger)
    return Chance(*fate)


def at_root(d: Domain, step: Step, line: Chance) -> Chance:
    """``step(line)``, which closed forms find without doing arithmetic on the root."""
    if not d.symbolic or d.order:
        return step(line)
    return d.with_complement(d.monotone(lambda x: step(d.with_complement(x)).value, line.value))


def _root(d: Domain, step: Step, threshold: Threshold, forcing: Value, _: Value) -> Value:
    is_forced = not d.is_zero(constant_term(forcing))

    def above_value(x: Value) -> Value:
        return x - step(Chance(x, 1 - x)).value

    def above_danger(v: Value) -> Value:
        danger = step(Chance(1 - v, v)).complement
        return v - danger if is_forced else v / danger - 1  # without the root at 0

    quarter = d.one / 4
    at_quarter = d.zero if d.symbolic else constant_term(above_value(quarter))
    if d.symbolic or at_quarter > 0:
        at_zero = constant_term(above_value(d.zero))
        if d.is_zero(at_zero):
            return d.vector([d.zero, d.one])
        if not d.symbolic:
            x = d.root(above_value, (d.zero, quarter), (at_zero, at_quarter))
            return d.vector([x, 1 - x])
        v = d.root(above_danger, (d.zero, d.one), (None, None))
    else:
        at_zero = above_danger(d.zero) if is_forced else _without_spread(d, threshold)
        top = 1 - quarter if at_quarter < 0 else d.one
        v = d.root(above_danger, (d.zero, top), (at_zero, -at_quarter))
    return d.vector([1 - v, v])


def _without_spread(d: Domain, threshold: Threshold) -> Value:
    mean = threshold.mean(d)
    return d.unless(mean, d.infinity, d.zero, 1 / mean) - 1


def _root_in_doubles(
    d: Domain, step: Step, threshold: Threshold, forcing: Value, is_checked: bool, wanted: Value
) -> Value:
    at_quarter = step(Chance(d.one / 4, 3 * d.one / 4))
    is_small = at_quarter.value < 0.25
    is_deflated = ~is_small & (forcing == 0)

    def as_chance(x: Value) -> Chance:
        return Chance(np.where(is_small, x, 1 - x), np.where(is_small, 1 - x, x))

    def gap(x: Value, image: Chance) -> Value:
        part = np.where(is_small, image.value, image.complement)
        difference = np.where(abs(x - part) <= 2 * EPSILON * x, 0.0, x - part)
        return np.where(is_deflated, difference / part, difference)

    def above(x: Value) -> Value:
        return gap(x, step(as_chance(x)))

    top, at_zero = np.where(is_small, 0.25, 0.75), d.zero
    if not (is_deflated | ~wanted).all():
        at_zero = above(d.zero)
    if is_deflated.any():
        at_zero = np.where(is_deflated, _without_spread(d, threshold), at_zero)
    x = d.root(above, (d.zero, top), (np.where(wanted, at_zero, 0.0), gap(top, at_quarter)))
    if is_checked:
        nudge = np.where(is_deflated, 1e-6, 1e-6 * x)
        error = 2 * EPSILON * np.where(is_deflated, 1, x) * nudge / abs(above(x + nudge))
        is_sound = np.where(is_small, error <= 3e-11 * x, is_trustworthy(error, x))
        x = np.where(is_sound | (x < 1e-290), x, np.nan)
    line = as_chance(x)
    return d.vector([line.value, line.complement])
