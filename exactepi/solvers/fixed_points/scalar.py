"""The least fixed point of a generating function that may be defective.

Since f is convex, x - f(x) changes sign at the least x for which x = f(x) and nowhere else in
(0, 1), so proven signs on both sides of a point enclose it. The unknown is x where that is small
and u = 1 - x elsewhere, which keeps both accurate. If f(1) = 1, then u / (1 - f(1 - u)) - 1 has
the same sign without the root at u = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.arb import BallDomain
from ...arithmetic.domains.base import MoreBits, Undecided
from ...arithmetic.domains.double_series import DoubleSeriesDomain
from ...arithmetic.domains.doubles import EPSILON, DoubleDomain
from ...arithmetic.domains.equations import EquationDomain
from ...arithmetic.domains.recorder import Recorder
from ...arithmetic.domains.standalone import Standalone
from ...arithmetic.domains.taylor import TaylorDomain
from ...arithmetic.jets import at_point
from ...arithmetic.parameters import conditions
from ...arithmetic.power_series import Series, constant_term
from ...support.errors import NoClosedFormError, PrecisionError
from ..continuation import constant_of, continued_root
from ..roots.bracketed import bracketed_root
from ..roots.closed_forms import rising_root
from ..roots.lambert import lambert_fixed_point
from .series import continued_chance
from .system import MonotoneSystem
from .threshold import Threshold, is_trustworthy

Step = Callable[[Chance], Chance]

_NO_NOISE = 1e-320  # it tells the root finder that the function is smooth
_LEAST_ROUGH = 24  # bits, below which a rough search is of no use
_PLAIN_EXCESS = 1e-4


@dataclass(frozen=True)
class ScalarSystem(MonotoneSystem[Chance]):
    """x = step(x), whose solution is the chance x with its complement u.

    Attributes:
        forcing: It is 0 just where ``step`` keeps 1 at 1.
        name: The unknown's, in equations.
        complement_only: Whether a small x need only be accurate absolutely.
        is_linear: Whether ``step`` is, so that doubles need no search.
        step_in: ``step`` in any domain of balls, so that they can search with less accuracy.
    """

    step: Step
    threshold: Threshold
    forcing: Value
    name: str = "xi"
    complement_only: bool = False
    is_linear: bool = False
    step_in: Callable[[Domain, Chance], Chance] | None = None

    def record(self, d: EquationDomain) -> Chance:
        x = d.with_complement(d.unknown(self.name))
        d.record(x.value, self.step(x).value)
        return x

    def solve(self, d: Domain) -> Chance:
        search, trivial = _Search(d, self), d.vector([d.one, d.zero])
        root = search.in_doubles if d.doubles else search.root
        forcing = self.forcing
        if self.is_linear and isinstance(d, Standalone):
            forcing = d.times(forcing, d.infinity)  # a line feels one that has underflowed
        if search.is_plainly_above():
            x, u = root(True)
        else:
            x, u = self.threshold.choose(d, forcing, root, trivial, lambda: trivial[::-1])
        if (
            isinstance(d, TaylorDomain)
            and isinstance(self.forcing, Series)
            and not isinstance(x, Series)
        ):
            return ~d.with_complement(continued_root(d, search.above_complement, u))
        return Chance(x, u)

    def continued(self, d: DoubleSeriesDomain, start: Chance) -> Chance:
        return continued_chance(d, self.step, start)


@dataclass(frozen=True)
class _Search:
    d: Domain
    system: ScalarSystem

    def _above_value(self, x: Value) -> Value:
        return x - self.system.step(Chance(x, 1 - x)).value

    def above_complement(self, v: Value) -> Value:
        return v - self.system.step(Chance(1 - v, v)).complement

    def _deflated(self, v: Value) -> Value:
        """It has the sign of ``above_complement``, without the root at 0."""
        return v / self.system.step(Chance(1 - v, v)).complement - 1

    def _deflated_at_zero(self) -> Value:
        d, slope = self.d, self.system.threshold.slope(self.d)
        return d.unless(slope, d.infinity, d.zero, 1 / slope) - 1

    def _roughly(self) -> _Search | None:
        """The search with a third of the accuracy. Its sums are shorter, and still enclosures."""
        d, step_in = self.d, self.system.step_in
        if step_in is None or type(d) is not BallDomain or d.accuracy < 3 * _LEAST_ROUGH:
            return None
        fewer = 2 * d.accuracy // 3 - 4
        rough = d.coarser(d.accuracy - fewer, d.bits - fewer)

        def step(x: Chance) -> Chance:
            try:
                return step_in(rough, x)
            except (MoreBits, Undecided, PrecisionError):
                return rough.with_complement(rough.up_to(rough.one))

        return _Search(rough, replace(self.system, step=step))

    def is_plainly_above(self) -> bool:
        """Whether the rough sums prove that side of the threshold, and so spare the full ones."""
        if (rough := self._roughly()) is None or not self.d.is_zero(self.system.forcing):
            return False
        try:
            return bool(self.system.threshold.excess(rough.d) > _PLAIN_EXCESS)
        except (MoreBits, Undecided, PrecisionError):
            return False

    def root(self, _: Value) -> Value:
        d, rough = self.d, self._roughly()
        is_forced = not d.is_zero(constant_term(self.system.forcing))
        above = self.above_complement if is_forced else self._deflated
        split = d.zero if self.system.complement_only or d.symbolic else d.one / 4
        at_split = rough._above_value(split) if rough else None
        if at_split is None or not (abs(at_split) > 0 and at_split.rel_accuracy_bits() > 16):
            at_split = constant_of(d, self._above_value, split)
        if d.is_zero(at_split):
            return d.vector([split, 1 - split])
        if d.symbolic:
            v = self._in_closed_form(above)
        elif at_split > 0 and not self.system.complement_only:
            x = self._small_root(split, at_split, rough)
            return d.vector([x, 1 - x])
        else:
            sloped = rough if rough and self.is_plainly_above() else self
            at_zero = constant_of(d, above, d.zero) if is_forced else sloped._deflated_at_zero()
            ends = d.zero, 1 - split if at_split < 0 else d.one
            sooner = (rough.above_complement if is_forced else rough._deflated) if rough else None
            v = bracketed_root(d, above, ends, lambda: (at_zero, -at_split), rough=sooner)
        return d.vector([1 - v, v])

    def _in_closed_form(self, above: Callable[[Value], Value]) -> Value:
        d, unknown = self.d, sp.Dummy(positive=True)
        try:
            v = bracketed_root(d, above, (d.zero, d.one))
        except NoClosedFormError:
            image = self.system.step(Chance(1 - unknown, unknown)).complement
            if not isinstance(image, sp.Expr) or not (v := lambert_fixed_point(image, unknown)):
                raise
        if isinstance(v, sp.Piecewise):
            ranges = list(conditions(self.system.threshold.slope))
            return rising_root(d.tidy(above(unknown)), unknown, ranges) or v
        return v

    def _small_root(self, top: Value, at_top: Value, rough: _Search | None) -> Value:
        d = self.d
        at_zero = constant_of(d, self._above_value, d.zero)
        if d.is_zero(at_zero):
            return d.zero
        nearer = at_point(_past_chord(top, at_zero, at_top))
        nearer = nearer.upper() if d.certifies else nearer
        if 0 < nearer < top and (there := constant_of(d, self._above_value, nearer)) > 0:
            top, at_top = nearer, there
        sooner = rough._above_value if rough else None
        return bracketed_root(
            d, self._above_value, (d.zero, top), lambda: (at_zero, at_top), certain=1, rough=sooner
        )

    def _of_a_line(self) -> Value:
        """The ratio x : u is f(0) : 1 - f(1), in which nothing cancels if the slope is near 1."""
        d, step = self.d, self.system.step
        x, u = step(~d.certain).value, step(d.certain).complement
        total = np.where(x + u > 0, x + u, 1.0)
        is_held = (x >= 1e-290) | (u >= 1e-140)  # or else x may have underflowed
        if isinstance(d, Standalone):
            total = d.refusing(total, ~is_held)
        else:
            total = np.where(is_held, total, np.nan)
        return d.vector([x / total, np.where(x > 0, u, total) / total])

    def in_doubles(self, wanted: Value) -> Value:
        d = self.d
        assert isinstance(d, DoubleDomain)
        if self.system.is_linear:
            return self._of_a_line()
        split = d.zero if self.system.complement_only else d.one / 4
        at_split = self.system.step(Chance(split, 1 - split))
        is_small = at_split.value < split
        is_deflated = ~is_small & (self.system.forcing == 0)
        tried: list[tuple[Value, Value]] = []

        def as_chance(x: Value) -> Chance:
            return Chance(np.where(is_small, x, 1 - x), np.where(is_small, 1 - x, x))

        def gap(x: Value, image: Chance) -> Value:
            part = np.where(is_small, image.value, image.complement)
            difference = np.where(abs(x - part) <= EPSILON * x, 0.0, x - part)
            return np.where(is_deflated, difference / part, difference)

        def above(x: Value) -> Value:
            tried.append((x, gap(x, self.system.step(as_chance(x)))))
            return tried[-1][1]

        top = np.where(is_small, split, 1 - split)
        at_zero, at_top = d.zero, gap(top, at_split)
        if not (is_deflated | ~wanted).all():
            at_zero = above(d.zero)
        if is_deflated.any():
            at_zero = np.where(is_deflated, self._deflated_at_zero(), at_zero)
        if is_small.any():
            top = np.where(is_small, np.fmin(top, _past_chord(top, at_zero, at_top)), top)
            at_top = above(top)
        values = np.where(wanted, at_zero, 0.0), at_top

        def is_sound(x: Value, slope: Value) -> Value:
            error = 2 * EPSILON * d.roughness * np.where(is_deflated, 1, x) / slope
            return (x < 1e-290) | np.where(
                is_small, error <= 3e-11 * x, is_trustworthy(d, error, x)
            )

        if isinstance(d, Recorder):
            x, slope = d.root(above, (d.zero, top), values, np.where(is_deflated, 1.0, 0.0))
            sound = is_sound(x, slope)
        else:
            x = bracketed_root(d, above, (d.zero, top), lambda: values, noise=_NO_NOISE)
            scale = np.where(is_deflated, 1, x)
            sound = is_sound(x, _slope_from_trials(d, tried, x, scale))
            if not (sound | ~wanted).all():
                nudge = np.where(x > 0.5, -1e-6, 1e-6) * scale
                sound = is_sound(x, abs(above(x + nudge) / nudge))
        x = np.where(sound, x, np.nan)
        found = as_chance(x)
        return d.vector([found.value, found.complement])


def _slope_from_trials(
    d: Domain, tried: list[tuple[Value, Value]], root: Value, scale: Value
) -> Value:
    """The slope at the root, from trials that are near it but clear of rounding, or else 0."""
    if not tried:
        return d.zero
    points, values = (d.vector(column) for column in zip(*tried, strict=True))
    steps = abs(points - root)
    is_usable = (steps > 1e-9 * scale) & (steps < root / 50)
    return np.where(is_usable, abs(values) / steps, 0).max(axis=0)


def _past_chord(top: Value, at_zero: Value, at_top: Value) -> Value:
    """Twice the chord's root, which is past the concave function's own and of its size."""
    return 2 * top * (at_zero / (at_zero - at_top))
