"""The gap 1 - f'(q) just above the threshold, in doubles and without cancellation.

Here f is the offspring PGF and q is the chance of extinction. Both routes start from the excess of
the mean over 1, which must be accurate relatively, and give NaN where they fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.domains.base import Unstable
from ..arithmetic.domains.doubles import DoubleDomain, FewerPoints, at_points
from ..arithmetic.domains.taylor import probabilities
from ..arithmetic.fallback import proven_doubles
from ..arithmetic.series_arrays import constants, settled
from ..distributions.results import Distribution

NEAR_THRESHOLD = 2e-4  # where 1 less the mean has lost too many digits for doubles
TIE = 1e-11  # an excess of the mean within which doubles cannot be sure of its sign
_NEAR = 0.02  # an excess of the mean, and a chance of survival, that count as near the threshold
_TOLERANCE = 1e-11
_MOST_TERMS = 10
_PASSES = 3
_STEPS = np.arange(-24, 37)[:, None] / 8  # of the tanh-sinh rule, whose last node is 1e-61
_ODDS = np.exp(np.pi * np.sinh(_STEPS))
_NODES = 1 / (1 + _ODDS)
_WEIGHTS = np.pi / 8 * np.cosh(_STEPS) * _NODES**3 * np.array([_ODDS**2, _ODDS])


def sharp_excess(d: Domain, excess: Formula) -> Value:
    """The mean less 1. Near the threshold it alone is worth finding in balls."""
    if type(d) is not DoubleDomain:
        return excess(d)

    def compute() -> Value:
        found = excess(d).copy()
        is_close = (abs(found) < NEAR_THRESHOLD) & (abs(found) > TIE / 2)
        for place in np.flatnonzero(is_close).tolist():
            found[place] = proven_doubles(excess, d.point(place))
        return found

    return d.remember(("sharp", excess), compute)


@dataclass(frozen=True)
class TiltedMoment:
    """``from_gap(gap, *others)``, where ``parts(d, q)`` gives f'(q) and then the others."""

    law: Distribution
    excess: Formula
    parts: Callable[[Domain, Chance], list[Value]]
    from_gap: Callable[..., Value]

    def at(self, d: Domain, dying: Chance) -> Value:
        """In any arithmetic. Where the gap cancels, doubles find it another way."""
        if type(d) is DoubleDomain:
            excess = self.excess(d)
            if (is_near := (excess > TIE) & (excess < _NEAR) & (dying.complement < _NEAR)).any():
                return self._mended(d, dying, is_near)
        return settled(lambda: self._plainly(d, *self.parts(d, dying)))

    def _plainly(self, d: Domain, slope: Value, *others: Value) -> Value:
        gap = 1 - slope  # the root's own error counts near the threshold
        return d.recheck(self.from_gap(gap, *others), lambda: ~(gap > NEAR_THRESHOLD))

    def _mended(self, d: DoubleDomain, dying: Chance, is_near: Value) -> Value:
        def with_parts() -> Value:
            parts = self.parts(d, dying)
            return d.vector([self._plainly(d, *parts), *(np.where(is_near, x, 1.0) for x in parts)])

        found, *parts = rows = settled(with_parts)
        if len(places := np.flatnonzero(is_near & np.isnan(found) & ~np.isnan(sum(parts)))):
            root = Chance(*(at_points(part, places) for part in d.parts(dying)))
            found[places] = self._from_excess(d.restricted(places), root, *rows[1:, places])
        return found

    def _from_excess(self, d: DoubleDomain, dying: Chance, slope: Value, *others: Value) -> Value:
        """With a light tail the gap is about the excess, and the root's error spoils only it."""
        excess, found = sharp_excess(d, self.excess), np.full(d.points, np.nan)
        with suppress(Unstable):  # not every law has so many terms in doubles
            if (abs(1 - slope - excess) < excess / 10).any():
                found[:] = self.from_gap(_summed_gap(d, self.law, excess, dying), *others)
        with suppress(Unstable):
            if np.isnan(found).any():
                root, gap = _sharpened_survival(d, self.law, excess, dying)
                again = partial(self.parts, d, Chance(1 - root, root))
                found = np.fmin(found, settled(lambda: self.from_gap(gap, *again()[1:])))
        return found


def surviving_children(d: Domain, law: Distribution, dying: Chance, highest: int) -> Value:
    """The masses of the children whose descendants survive. A true PGF bounds its truncations."""
    return probabilities(d, lambda e, t: law._pgf(e, dying.either(e.certain, t)), highest)


def _summed_gap(d: DoubleDomain, law: Distribution, excess: Value, dying: Chance) -> Value:
    """Given a child whose descendants survive, the gap is the chance of two or more, and the
    excess is the mean beyond the first.

    So the two differ by the mean number beyond the second, which with a light tail is so small
    that a few terms make it up. The excess, or nearer still the mean number of pairs, shows
    whether others are missing.
    """
    count = min(1 + math.ceil(math.log(_TOLERANCE / 100, 3 * d.greatest(excess))), _MOST_TERMS)
    others, chances = d.integers(range(1, max(count, 3))), list[Value]()

    def gap() -> Value:
        chances.append(surviving_children(d, law, dying, len(others) + 1)[2:] / dying.complement)
        return excess - d.total((others - 1) * chances[-1])

    found, seen = settled(gap), constants(chances[0])
    is_whole = abs(excess - d.dot(others, seen)) < _TOLERANCE * excess
    if not is_whole.all():
        pairs = (law._variance(d) + excess * (1 + excess)) * dying.complement
        is_whole |= abs(pairs - d.dot(others * (others + 1), seen)) < _TOLERANCE * excess
    return np.where(is_whole, found, np.nan)


def _sharpened_survival(d: DoubleDomain, law: Distribution, excess: Value, dying: Chance) -> Value:
    """The chance u = 1 - q, from a rough one, and the gap.

    The excess and the gap are the integrals of u (1 - x) f''(1 - u x) and of u x f''(1 - u x), for
    x from 0 to 1. The tanh-sinh rule serves even if a heavy tail makes f'' infinite at 1.
    """
    root = dying.complement + np.zeros(d.points)
    for _ in range(_PASSES):
        curve = _second_derivatives(d, law, _NODES * root) * root
        terms = _WEIGHTS * curve
        reached, gap = sums = terms.sum(axis=1)
        errors = abs(2 * terms[:, ::2].sum(axis=1) - sums) + terms[:, -1]
        step = np.log(excess / reached) * reached / gap  # Newton's, in which a power of u is linear
        step[~(errors < _TOLERANCE * sums).all(axis=0)] = np.nan
        root, gap = root * np.exp(step), gap * np.exp(step * (curve[0] / gap - 1))
        if not (step**2 > _TOLERANCE / 10).any():
            break
    return np.where(step**2 <= _TOLERANCE / 10, [root, gap], np.nan)


def _second_derivatives(d: DoubleDomain, law: Distribution, u: Value) -> Value:
    """f''(1 - u), for rows of u. As many rows as fit go in one batch."""
    batch, dying = d.repeated(len(u)), Chance(1 - u.ravel(), u.ravel())
    try:
        pairs = settled(lambda: surviving_children(batch, law, dying, 2)[2]).reshape(u.shape)
    except FewerPoints:
        if len(u) == 1:
            raise
        return np.vstack([_second_derivatives(d, law, half) for half in np.array_split(u, 2)])
    return np.where(pairs > 1e-280, 2 * pairs / u / u, np.nan)
