"""The gap 1 - f'(q) just above the threshold, in doubles and without cancellation.

Here f is the offspring PGF and q is the chance of extinction. Both routes start from the excess of
the mean over 1, which must be accurate relatively, and give NaN where they fail.
"""

from __future__ import annotations

import math

import numpy as np

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.doubles import DoubleDomain, FewerPoints
from ..arithmetic.domains.taylor import probabilities
from ..arithmetic.series_arrays import constants, settled
from ..distributions.results import Distribution

_TOLERANCE = 1e-11
_MOST_TERMS = 10
_PASSES = 3
_STEPS = np.arange(-24, 37)[:, None] / 8  # of the tanh-sinh rule, whose last node is 1e-61
_ODDS = np.exp(np.pi * np.sinh(_STEPS))
_NODES = 1 / (1 + _ODDS)
_WEIGHTS = np.pi / 8 * np.cosh(_STEPS) * _NODES**3 * np.array([_ODDS**2, _ODDS])


def surviving_children(d: Domain, law: Distribution, dying: Chance, highest: int) -> Value:
    """The masses of the children whose descendants survive. A true PGF bounds its truncations."""
    return probabilities(d, lambda e, t: law._pgf(e, dying.either(e.certain, t)), highest)


def summed_gap(d: DoubleDomain, law: Distribution, excess: Value, dying: Chance) -> Value:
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


def sharpened_survival(d: DoubleDomain, law: Distribution, excess: Value, dying: Chance) -> Value:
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
