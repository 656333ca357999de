"""Several equations in one unknown each, which doubles solve as one long batch."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arithmetic import Chance, Domain, Formula, Value
from ...arithmetic.domains.double_series import DoubleSeriesDomain
from ...arithmetic.domains.doubles import EPSILON, DoubleDomain
from ...arithmetic.power_series import Series
from ...arithmetic.series_arrays import broadcast, constants
from .scalar import ScalarSystem
from .series import continued_chance
from .system import MonotoneSystem, fixed_point
from .threshold import Threshold, is_trustworthy

_MAX_STEPS = 40
_LAST_STEP = 3e-9  # relatively; Newton's method leaves an error of about its square
_LEAST_SHARE = 1e-11  # which keeps every last step short enough for that


@dataclass(frozen=True)
class SeparateSystems(MonotoneSystem[Chance]):
    """x_k = f_k(x_k), where f_k is a polynomial of degree below ``degrees[k]`` with no negative
    coefficient. The solution is the vector of chances x_k.

    Attributes:
        step: From a slice of the k and the vector of their x_k, the vector of their f_k(x_k).
        tangent: The same, with the vector of their slopes. It is given no series or symbols,
            and perhaps only the first few of the slice's x_k.
        key: What identifies the f_k. An outer search moves them little, so each solution is
            the next one's start.
        gaps: For each k, 1 - the slope that f_k has at 1 when it is not forced.
        shortfall: As in ``Threshold``, for every k.
        forcings: The vector of 1 - f_k(1).
        weights: The last few x_k matter only through a sum with these weights, so doubles find
            each of them only as accurately as that sum needs.
    """

    step: Callable[[slice, Chance], Chance]
    tangent: Callable[[slice, Chance], tuple[Chance, Value]]
    key: Hashable
    degrees: Sequence[int]
    gaps: Sequence[Formula]
    shortfall: Formula
    forcings: Value
    weights: Value

    def solve(self, d: Domain) -> Chance:
        if isinstance(d, DoubleDomain):
            return self._as_one_batch(d)
        return d.chances(self._alone(d, k) for k in range(len(self.gaps)))

    def continued(self, d: DoubleSeriesDomain, start: Chance) -> Chance:
        shape, long = (len(self.gaps), d.points), copy.copy(d)
        long.points = math.prod(shape)

        def flat(x: Chance) -> Chance:
            return Chance(*(broadcast(part, shape).reshape(-1) for part in d.parts(x)))

        def in_rows(x: Chance) -> Chance:
            return Chance(*(part.reshape(*shape) for part in d.parts(x)))

        def step(x: Chance) -> Chance:
            return flat(self.step(slice(None), in_rows(x)))

        return in_rows(continued_chance(long, step, flat(start)))

    def _alone(self, d: Domain, k: int) -> Chance:
        forcing, gap = d.probability(self.forcings[k]), self.gaps[k]
        if d.certifies and (u := _if_faint(d, self.degrees[k], gap(d), forcing)) is not None:
            return ~d.with_complement(u)
        if (x := self.by_tangents(d, k)) is not None:
            return x

        def step(x: Chance) -> Chance:
            return self.step(slice(k, k + 1), d.chances([x]))[0]

        threshold = Threshold(lambda e: 1 - gap(e), self.shortfall)
        return fixed_point(d, ScalarSystem(step, threshold, forcing))

    def by_tangents(self, d: Domain, k: int) -> Chance | None:
        """A ball about x_k, or None if Newton's method does not soon prove one.

        f is convex, so a tangent with a slope below 1 meets the diagonal at or before x_k. And
        f'' is below the degree's square, which gives a point close by that f lowers.
        """
        if not d.certifies or d.order or d.is_zero(self.forcings[k]):
            return None
        starts: dict[int, Value] = d.remember(("starts", self.key), dict)
        is_resumed = k in starts  # from another point's root, which may be past this one
        x, square = starts.pop(k, d.zero), self.degrees[k] ** 2
        for _ in range(_MAX_STEPS):
            image, slopes = self.tangent(slice(k, k + 1), d.chances([d.with_complement(x)]))
            if not (gap := 1 - slopes[0]) > 0:
                return self.by_tangents(d, k) if is_resumed else None
            move = (image.value[0] - x) / gap
            reach = 2 * abs(move).upper()
            low, excess = x + move, square * reach * reach / (2 * gap)
            x = low.mid().max(d.zero).min(d.one)
            if excess <= move.rad():
                starts[k], high = x, low + excess
                is_proven = 2 * excess <= reach and high >= 0 and high < 1
                return d.with_complement(d.probability(low.union(high))) if is_proven else None
        return None

    def _as_one_batch(self, d: DoubleDomain) -> Chance:
        forcings = np.asarray(constants(self.forcings), dtype=float)

        def flat(values: Value) -> Value:
            return np.broadcast_to(values, forcings.shape).ravel()

        gaps = constants(d.vector(gap(d) for gap in self.gaps))

        def root(wanted: Value) -> Value:
            most = np.where(gaps > 0, forcings / gaps, 1)  # g is below its tangent at 0
            return self._in_doubles(d, forcings, most, wanted.reshape(forcings.shape)).reshape(
                2, -1
            )

        threshold = Threshold(
            lambda _: flat(1 - gaps),
            lambda _: flat(d.sign(self.shortfall)),
        )
        trivial = d.vector([d.one, d.zero])
        found = threshold.choose(d, forcings.ravel(), root, trivial, lambda: trivial[::-1])
        return Chance(*(part.reshape(forcings.shape) for part in found + 0 * forcings.ravel()))

    def _in_doubles(self, d: DoubleDomain, forcings: Value, most: Value, wanted: Value) -> Value:
        """Newton's method on u = g(u) = 1 - f(1 - u), but the tangent is bent into a hyperbola
        through g(0), so that equations near their threshold take no more steps than others.
        """
        start: list[Value] = d.remember(("start", self.key, forcings.shape), list)
        x, u = start or (0 * forcings, 0 * forcings + 1)
        is_high = (most > 0) & (most < np.minimum(u, 0.5))
        all_x: Value = np.where(is_high, 1 - most, x)
        all_u: Value = np.where(is_high, most, u)
        weights, count = constants(self.weights), len(forcings)
        shares, (moves, errors) = np.ones(forcings.shape), np.empty((2, *forcings.shape))
        for _ in range(_MAX_STEPS):
            x, u, forcing = all_x[:count], all_u[:count], forcings[:count]
            image, slope = self.tangent(slice(None), Chance(x, u))
            is_small, least = x < u, np.minimum(x, u)
            residual = np.where(is_small, image.value - x, u - image.complement)
            bend = np.fmin(np.fmax(1 - slope * u / (image.complement - forcing), 0), 1) / u
            middle = 1 - slope + bend * residual
            root = np.sqrt(np.maximum(middle * middle - 4 * bend * residual, 0))
            move = np.where(
                middle > 0, 2 * residual / (middle + root), (middle - root) / (2 * bend)
            )
            error = 2 * EPSILON * d.roughness * least / np.maximum(1 - slope, 0)
            errors[:count] = error
            moves[:count] = np.where(slope >= 1, np.inf, abs(move) - 4 * error - 1e-300)
            # A step that cancels falls short, since the next one can make up for that.
            x, u = np.maximum(x + move, 0), np.maximum(u - move, np.maximum(1e-12 * u, forcing))
            all_x[:count], all_u[:count] = np.where(x < u, x, 1 - u), np.where(x < u, 1 - x, u)
            least = np.minimum(all_x, all_u)
            parts = weights * (least * wanted)[-len(weights) :]
            shares[-len(weights) :] = np.fmax(np.fmin(parts / parts.sum(axis=0), 1), _LEAST_SHARE)
            is_settled = moves <= _LAST_STEP * least / np.sqrt(shares)
            if not len(left := np.flatnonzero((~is_settled & wanted & (least >= 0)).any(axis=1))):
                break
            count = left[-1] + 1
        is_sound = np.where(all_x < 0.25, errors <= 3e-11 * least, is_trustworthy(d, errors, all_u))
        is_found = is_settled & is_sound & wanted
        start[:] = np.where(is_found, all_x, 0.0), np.where(is_found, all_u, 1.0)
        return np.where(is_found, [all_x, all_u], np.nan)


def _if_faint(d: Domain, n: int, gap: Value, forcing: Value) -> Value:
    """u by Bonferroni's inequalities, or None if they are not tight.

    With a forcing f and a slope m,  f + m u - n f u - (n u)^2 <= u <= f + m u.
    """
    if isinstance(forcing, Series) or not gap > 0:
        return None
    high = forcing / gap
    low = forcing / (gap + n * (n + 1) * abs(high))
    is_tight = abs(high - low).mid() < d.one / 2**d.accuracy
    return low.union(high).nonnegative_part() if is_tight else None
