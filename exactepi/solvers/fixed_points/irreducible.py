"""A monotone system that has at most one fixed point above 0."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.arb import BallDomain
from ...arithmetic.domains.double_series import DoubleSeriesDomain
from ...arithmetic.domains.doubles import SHORT_BATCH, FewerPoints, at_points
from ...arithmetic.domains.equations import EquationDomain
from ...arithmetic.domains.recorder import Recorder
from ...arithmetic.domains.standalone import Standalone
from ...arithmetic.domains.taylor import TaylorDomain, without_pgf_series
from ...arithmetic.power_series import Series, constant_term
from ...arithmetic.series_arrays import SeriesArray, broadcast, constants, varies
from ...support.errors import NoClosedFormError
from ..continuation import continued_roots
from .by_scale import by_scale
from .elimination import algebraic_fixed_point
from .krylov import Image, positive_fixed_point
from .scalar import ScalarSystem
from .series import continued_vector
from .system import MonotoneSystem
from .threshold import Threshold

_SMALL = 1e-3
_NUDGE = 2.0**-300  # so short that a chord from 0 has the slope at 0
_POLISHING_STEPS = 12
_FEW_TERMS = 6
_FEW_UNKNOWNS = 2  # whose slopes cost less than a second batch's tables
_ROUGH_BITS = 32


@dataclass(frozen=True)
class IrreducibleSystem(MonotoneSystem[Value]):
    """u = image(d, u, *given). The solution is the vector of the unknowns that have ``names``.

    Attributes:
        forcing: It is 0 just where the image of 0 is 0.
        full: The solution at a threshold where the image of 1 is 1, if it is not all ones.
        helpers: How many unknowns follow those that are named. It is asked for only if needed.
        given: The scalars that the image also depends on.
        is_constant: Whether the image is plainly the same for every u.
        reduced: The solution once the helpers are eliminated, where that saves doubles' digits.
        series_cancel: Whether its power series lose digits, so that balls serve one point sooner.
        unknowns: How many it has in all in any domain, if balls may search at a lower accuracy.
    """

    image: Image
    threshold: Threshold
    forcing: Value
    names: Sequence[str]
    full: Callable[[], Value] | None = None
    helpers: Callable[[], int] = lambda: 0
    given: tuple[Value, ...] = ()
    is_constant: bool = False
    reduced: Callable[[Domain], Value] | None = None
    series_cancel: bool = False
    unknowns: Callable[[Domain], int] | None = None

    def with_helpers(self) -> IrreducibleSystem:
        """The same system, whose solution holds all the unknowns."""
        return replace(self, names=[*self.names, *"v" * self.helpers()], helpers=lambda: 0)

    def record(self, d: EquationDomain) -> Value:
        try:
            helpers = self.helpers()
        except NoClosedFormError:
            helpers = 1
        u = d.vector(map(d.unknown, [*self.names, *numbered("v", helpers)]))
        functions = [f"g_{{{unknown}}}" for unknown in u]
        images = d.or_named(lambda: d.with_complement(self.image(d, u, *self.given)), functions, u)
        for unknown, formula in zip(u, images.value, strict=True):
            d.record(unknown, formula)
        return u[: len(self.names)]

    def solve(self, d: Domain) -> Value:
        if d.doubles and self.reduced and self.helpers():
            return self.reduced(d)
        count, given = len(self.names), tuple(map(constant_term, self.given))

        def root(wanted: Value) -> Value:
            size = count + self.helpers()
            if self.is_constant:
                return d.vector(map(constant_term, self.image(d, d.zeros(size), *given)))[:count]
            if d.symbolic:
                return algebraic_fixed_point(d, self.image, size, count, given)
            if isinstance(d, Recorder) and size == 2 and d.is_zero(self.forcing):
                return self._by_brackets(d)[:count]
            if isinstance(d, Standalone):
                found = by_scale(
                    d, lambda u: self.image(d, u, *given), size, self.threshold, self.forcing
                )
                return found[:count]
            if self.unknowns and type(plain := without_pgf_series(d)) is BallDomain:
                rough = plain.remember(_Rough, partial(_Rough, plain))
                if self.unknowns(rough) == size:
                    return positive_fixed_point(plain, self.image, size, given, rough=rough)[:count]
            return positive_fixed_point(d, self.image, size, given, wanted)[:count]

        full = self.full or (lambda: d.zeros(count) + 1)
        u = self.threshold.choose(d, self.forcing, root, d.zeros(count), full)
        if isinstance(d, TaylorDomain) and isinstance(self.forcing, Series):
            return continued_roots(d, lambda x: x - self.image(d, x, *self.given), u)
        return u

    def _by_brackets(self, d: Recorder) -> Value:
        """Two unknowns by one bracket inside another, which is a loop that a program can hold."""

        def image(place: int, u: Value, v: Value) -> Chance:
            entry = self.image(d, d.vector([u, v]), *self.given)[place]
            return Chance(d.clip(1 - entry), entry)

        def u_given(v: Value) -> Value:
            alone = Threshold(
                lambda _: image(0, d.one * _NUDGE, d.zero).complement / _NUDGE,
                lambda _: image(0, d.one, d.zero).value,
            )
            forcing = image(0, d.zero, v).complement
            inner = ScalarSystem(lambda x: image(0, x.complement, v), alone, forcing, "x", True)
            return inner.solve(d).complement

        def next_y(y: Chance) -> Chance:
            return image(1, u_given(y.complement), y.complement)

        v = ScalarSystem(next_y, self.threshold, d.zero, "y", True).solve(d).complement
        return d.vector([u_given(v), v])

    def continued(self, d: DoubleSeriesDomain, start: Value) -> Value:
        if self.helpers() or (self.series_cancel and d.order > _FEW_TERMS and not d.bindings):
            return super().continued(d, start)
        return continued_vector(
            d, lambda x: self.image(d, x, *self.given), start, partial(self._tangent, d)
        )

    def _tangent(self, d: DoubleSeriesDomain, x: Value) -> tuple[Value, Value]:
        """A short batch is repeated for each unknown, so that one evaluation gives every slope."""
        axes = np.eye(size := len(x))

        def along(e: DoubleSeriesDomain, directions: Value) -> Value:
            places = np.tile(np.arange(d.points), len(directions))
            probes = SeriesArray.of(x[:, places], 2)
            probes.terms[1] = directions.T.repeat(d.points, axis=1)
            given = (at_points(constants(column), places) for column in self.given)
            found = broadcast(SeriesArray.of(self.image(e, probes, *given), 2), probes.shape)
            return found.terms.reshape(2, size, -1, d.points)

        found = None
        if _FEW_UNKNOWNS < size <= 2 * SHORT_BATCH / d.points:
            with suppress(FewerPoints):
                found = along(DoubleSeriesDomain(d.repeated(size), d.order, d.at_one), axes)
        if found is None:
            found = np.concatenate([along(d, axis[None]) for axis in axes], axis=2)
        return found[0, :, 0], np.moveaxis(found[1], -1, 0)


class _Rough(BallDomain):
    """For guesses, with shorter sums. Arb drops the digits below a radius, and differences need
    those, so what is left out counts in full and has no radius.
    """

    def __init__(self, d: BallDomain) -> None:
        super().__init__(d.bits, min(d.accuracy, max(d.accuracy // 3, _ROUGH_BITS)), d.bindings)
        self.is_retry, self.straining = d.is_retry, d.straining

    def up_to(self, bound: Value) -> Value:
        return self.zero + bound


def numbered(letter: str, count: int) -> list[str]:
    """Names for so many unknowns."""
    return [letter] if count == 1 else [f"{letter}_{k + 1}" for k in range(count)]


def polished(d: Domain, step: Callable[[Value], tuple[Value, Chance]], start: Value) -> Chance:
    """The chance that ``step`` gives at its fixed point ``start``, accurate even if it is tiny.

    ``step`` takes masses to the next ones, of which the first is the most delicate, and gives the
    chance. Doubles have the fixed point only to an absolute accuracy, which plain steps improve
    until both settle. The masses are normalised, since steps would magnify an error in their total.
    """
    if isinstance(d, Standalone):

        def joined(state: Value) -> Value:
            masses, chance = step(state[1:-1] / d.total(state[1:-1]))
            return d.vector([chance.value, *masses, chance.complement])

        state = d.settled(joined, d.vector([d.zero, *d.clip(start), d.zero]), 2, False)
        return Chance(state[0], state[-1])
    masses, chance = step(start)
    if not d.doubles or varies(chance.value):  # a series bounds its own errors
        return chance
    is_rough = chance.value < _SMALL
    for _ in range(_POLISHING_STEPS):
        if not is_rough.any():
            break
        before = masses[0], chance.value
        masses, chance = step(masses / d.total(masses))
        after = masses[0], chance.value
        same = [np.isclose(*pair, 1e-14, 0) for pair in zip(before, after, strict=True)]
        is_rough = is_rough & ~(same[0] & same[1])
    return Chance(*(np.where(is_rough, np.nan, part) for part in d.parts(chance)))
