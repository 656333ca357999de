"""The least fixed point of a generating function that may be defective.

If each individual of a branching process is dangerous by some chance, a line is harmless with
the least x for which x = f(x). Since f is convex, x - f(x) changes sign there and nowhere else
in (0, 1), so proven signs on both sides of a point enclose it. The unknown is x where that is
small and 1 - x elsewhere, which keeps both accurate.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import EPSILON
from ..arithmetic.equations import EquationDomain
from ..arithmetic.series import Series, constant_term
from .threshold import Threshold, is_trustworthy

Step = Callable[[Chance], Chance]

_NO_NOISE = 1e-320  # it tells the root finder that the function is smooth


def at_root(d: Domain, step: Step, line: Chance) -> Chance:
    """``step(line)``, which closed forms find without doing arithmetic on the root."""
    if not d.symbolic or d.order:
        return step(line)
    return d.with_complement(d.monotone(lambda x: step(d.with_complement(x)).value, line.value))


def harmless_line(
    d: Domain,
    step: Step,
    threshold: Threshold,
    forcing: Value,
    is_checked: bool = True,
    danger_only: bool = False,
) -> Chance:
    """The least fixed point of ``step``. ``forcing`` is 0 just where ``step`` keeps 1 at 1.

    If ``is_checked``, doubles give way to more bits where rounding moves the root too far. With
    ``danger_only``, a small fixed point is accurate only absolutely.
    """
    return _Line(d, step, threshold, forcing, is_checked, danger_only).harmless()


@dataclass(frozen=True)
class _Line:
    d: Domain
    step: Step
    threshold: Threshold
    forcing: Value
    is_checked: bool
    danger_only: bool

    def harmless(self) -> Chance:
        d = self.d
        if isinstance(d, EquationDomain):
            line = d.with_complement(d.unknown("xi"))
            d.record(line.value, self.step(line).value)
            return line
        root, safe = self._root_in_doubles if d.doubles else self._root, d.vector([d.one, d.zero])
        fate = self.threshold.choose(d, self.forcing, root, safe, lambda: safe[::-1])
        if isinstance(self.forcing, Series) and not isinstance(fate[0], Series):
            danger = d.continue_root(self._above_danger, fate[1])
            return Chance(1 - danger, danger)
        return Chance(*fate)

    def _above_value(self, x: Value) -> Value:
        return x - self.step(Chance(x, 1 - x)).value

    def _above_danger(self, v: Value) -> Value:
        return v - self.step(Chance(1 - v, v)).complement

    def _deflated(self, v: Value) -> Value:
        """It has the sign of ``_above_danger``, without the root at 0."""
        return v / self.step(Chance(1 - v, v)).complement - 1

    def _deflated_at_zero(self) -> Value:
        d, mean = self.d, self.threshold.mean(self.d)
        return d.unless(mean, d.infinity, d.zero, 1 / mean) - 1

    def _root(self, _: Value) -> Value:
        d = self.d
        is_forced = not d.is_zero(constant_term(self.forcing))
        above = self._above_danger if is_forced else self._deflated
        split = d.zero if self.danger_only or d.symbolic else d.one / 4
        at_split = constant_term(self._above_value(split))
        if d.is_zero(at_split):
            return d.vector([split, 1 - split])
        if d.symbolic:
            v = d.root(above, (d.zero, d.one), (None, None))
            if is_forced and isinstance(v, sp.Piecewise):
                v = _rising_root(d, above) or v
        elif at_split > 0 and not self.danger_only:
            x = self._small_root(split, at_split)
            return d.vector([x, 1 - x])
        else:
            at_zero = above(d.zero) if is_forced else self._deflated_at_zero()
            v = d.root(above, (d.zero, 1 - split if at_split < 0 else d.one), (at_zero, -at_split))
        return d.vector([1 - v, v])

    def _small_root(self, top: Value, at_top: Value) -> Value:
        d = self.d
        at_zero = constant_term(self._above_value(d.zero))
        if d.is_zero(at_zero):
            return d.zero
        nearer = _past_chord(top, at_zero, at_top)
        nearer = nearer.upper() if d.certifies else nearer
        if 0 < nearer < top and (there := constant_term(self._above_value(nearer))) > 0:
            top, at_top = nearer, there
        return d.root(self._above_value, (d.zero, top), (at_zero, at_top))

    def _root_in_doubles(self, wanted: Value) -> Value:
        d = self.d
        split = d.zero if self.danger_only else d.one / 4
        at_split = self.step(Chance(split, 1 - split))
        is_small = at_split.value < split
        is_deflated = ~is_small & (self.forcing == 0)

        def as_chance(x: Value) -> Chance:
            return Chance(np.where(is_small, x, 1 - x), np.where(is_small, 1 - x, x))

        def gap(x: Value, image: Chance) -> Value:
            part = np.where(is_small, image.value, image.complement)
            difference = np.where(abs(x - part) <= EPSILON * x, 0.0, x - part)
            return np.where(is_deflated, difference / part, difference)

        def above(x: Value) -> Value:
            return gap(x, self.step(as_chance(x)))

        top = np.where(is_small, split, 1 - split)
        at_zero, at_top = d.zero, gap(top, at_split)
        if not (is_deflated | ~wanted).all():
            at_zero = above(d.zero)
        if is_deflated.any():
            at_zero = np.where(is_deflated, self._deflated_at_zero(), at_zero)
        if is_small.any():
            top = np.where(is_small, np.fmin(top, _past_chord(top, at_zero, at_top)), top)
            at_top = above(top)
        x = d.root(above, (d.zero, top), (np.where(wanted, at_zero, 0.0), at_top), _NO_NOISE)
        if self.is_checked:
            scale = np.where(is_deflated, 1, x)
            nudge = np.where(x > 0.5, -1e-6, 1e-6) * scale
            error = 2 * EPSILON * scale * abs(nudge / above(x + nudge))
            is_sound = np.where(is_small, error <= 3e-11 * x, is_trustworthy(error, x))
            x = np.where(is_sound | (x < 1e-290), x, np.nan)
        line = as_chance(x)
        return d.vector([line.value, line.complement])


def _past_chord(top: Value, at_zero: Value, at_top: Value) -> Value:
    """Twice the chord's root, which is past the concave function's own and of its size."""
    return 2 * top * (at_zero / (at_zero - at_top))


def _rising_root(d: Value, function: Callable[[Value], Value]) -> sp.Expr | None:
    """Of a quadratic's roots, the one where the function rises, if that can be told."""
    v = sp.Dummy(positive=True)
    top, bottom = sp.fraction(sp.together(d.tidy(function(v))))
    sign = sp.sign(bottom.subs(v, 0))
    if not (sign.is_Integer and top.is_polynomial(v) and sp.degree(top, v) == 2):
        return None
    a, b, c = sp.Poly(top, v).all_coeffs()
    return (sign * sp.sqrt(sp.factor(b * b - 4 * a * c)) - b) / (2 * a)
