"""A concave system over a batch of points."""

from __future__ import annotations

import copy
from functools import partial

import numpy as np

from ....arithmetic import Value
from ....arithmetic.domains.base import Unstable
from ....arithmetic.domains.doubles import EPSILON, DoubleDomain, FewerPoints, at_points
from ...matrices import by_pattern, cyclic_classes, reachable
from ...perron.root import perron_root, perron_vector
from ..threshold import NEAR_TIE, ROUNDING, is_trustworthy, least_shortfall
from .approach import NEGLIGIBLE, approach
from .newton import Search
from .structure import ConcaveMap

_PLAIN_FALL = 0.1
_NEW_BATCH = 40  # points, whose evaluation costs about as much as a new batch's tables


def solution_in_doubles(d: DoubleDomain, g: ConcaveMap) -> Value:
    """The solution, with NaN where rounding in g moves it too far."""
    certain, positive, may_leap = _classify(d, g)
    u, is_open = positive.astype(float), (positive & ~certain).any(axis=0) & ~may_leap
    free, defects = positive & ~certain, g.defects(d)

    def is_sound(error: Value, found: Value) -> Value:
        # Only a solution that leaves 0 at a threshold may be off absolutely.
        leeway, error = 5e-15 if defects is None else 0, error * d.roughness
        return is_trustworthy(d, error * found, found, 2e-11, leeway).all(axis=0)

    free &= is_open
    # Settled points are left out, unless they are so few that d's own tables serve better.
    if len(places := np.flatnonzero(is_open | (is_open.mean() > 0.5))):
        part, corner, means = d.restricted(places), g.mattering(d), g.matrix(d)
        known = (corner + 0 * u)[:, places], (g.at_corner(d, corner).complement + 0 * u)[:, places]
        noisy, start = _WhereMoved(part, g, *known), np.where(is_open, u, corner)[:, places]
        is_defective = defects is not None and at_points((defects > 0).any(axis=0), places)
        if np.any(is_defective) and g.guide is not None:
            means = np.where(np.isinf(means).any(axis=(0, 1)), g.guide(d), means)
        means = means[..., places % means.shape[-1]]
        near, error = approach(noisy, means, start, free[:, places], is_defective, d.roughness)
        # It is a better start for Newton's method than 1.
        is_near = np.isfinite(error).all(axis=0) & is_open[places]
        u[:, places[is_near]] = near[:, is_near]
        is_open[places[is_near & is_sound(error, near)]] = False
    if len(places := np.flatnonzero(is_open)):
        search = Search(u[:, places], free[:, places])
        search.run(partial(with_noise, d.restricted(places), g), d.accuracy)
        found = np.where(search.u < 10 * NEGLIGIBLE, 0.0, search.u)
        # A point that g plainly lowers lies above the solution, which is then negligible too.
        is_zero = ((found == 0) & ((search.gap > _PLAIN_FALL) | ~search.free)).all(axis=0)
        u[:, places] = np.where(is_zero | is_sound(search.error, search.u), found, np.nan)
    return np.where(np.isnan(g.matrix(d)).any(axis=(0, 1)) | may_leap, np.nan, u)


class _WhereMoved:
    """``with_noise``, which leaves out the points that have not moved, once most have not.

    At first it knows the ``image`` of ``u``.
    """

    def __init__(self, d: DoubleDomain, g: ConcaveMap, u: Value, image: Value) -> None:
        self._d, self._g = d, g
        self._part, self._places = d, np.arange(d.points)
        self._latest = np.array([u, *_noisy(u, image)])

    def __call__(self, u: Value) -> tuple[Value, Value]:
        if not len(moved := np.flatnonzero((u != self._latest[0]).any(axis=0))):
            return self._latest[1], self._latest[2]
        if not np.isin(moved, self._places).all():
            self._part, self._places = self._d, np.arange(self._d.points)
        elif len(moved) + _NEW_BATCH < len(self._places):
            self._part, self._places = self._d.restricted(moved), moved
        there, self._latest = u[:, self._places], self._latest.copy()
        self._latest[..., self._places] = there, *with_noise(self._part, self._g, there)
        return self._latest[1], self._latest[2]


def _classify(d: DoubleDomain, g: ConcaveMap) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which unknowns are 1, which are above 0, and the points at which rounding may decide."""
    may_leap = np.zeros(d.points, dtype=bool)
    d.reserve(4 * g.size**2)
    means, certain = g.matrix(d), g.certain(d)
    positive = np.zeros((len(means), d.points), dtype=bool) | g.seeds(d, certain)
    for edges, places in by_pattern(means != 0):
        paths, points = reachable(edges), places if means.shape[-1] > 1 else slice(None)
        for members in cyclic_classes(edges):
            block = means[np.ix_(members, members, places)]
            excess = perron_root(d, block) - 1
            if not d.bindings and abs(excess[0]) < 1e-9:
                raise Unstable  # one point can afford to decide exactly whether the answer is 0
            positive[members[0], points] |= ~(excess <= ROUNDING)
            if (is_tied := abs(excess) <= NEAR_TIE).any():
                tied = places[is_tied] if means.shape[-1] > 1 else np.arange(d.points)
                # Unknowns that depend on the class from outside it may magnify any error.
                is_felt = paths[:, members[0]].sum() > len(members)
                bend = _bend(d.restricted(tied), g, members, block[..., is_tied])
                may_leap[tied] |= is_felt | ~(bend >= least_shortfall(d))
        positive[:, points] = paths.astype(float) @ positive[:, points] > 0
    return certain, positive, may_leap


def _bend(d: DoubleDomain, g: ConcaveMap, members: np.ndarray, block: Value) -> Value:
    """How far g falls below its tangent along a critical class's Perron vector, relatively."""
    right, left = (perron_vector(m, EPSILON) for m in (block, block.swapaxes(0, 1)))
    u = np.zeros((g.size, right.shape[-1]))
    u[members] = right / right.max(axis=0)
    return 1 - d.dot(left, g(d, u)[members]) / d.dot(left, u[members])


def search_in_doubles(d: DoubleDomain, g: ConcaveMap, certain: Value, positive: Value) -> Search:
    search = Search(positive.astype(float), positive & ~certain)
    search.run(partial(with_noise, d, g), d.accuracy)
    return search


def with_noise(d: DoubleDomain, g: ConcaveMap, u: Value) -> tuple[Value, Value]:
    return _noisy(u, _at_trials(d, g, u))


def _noisy(u: Value, image: Value) -> tuple[Value, Value]:
    return np.maximum(image, NEGLIGIBLE**2), ROUNDING / 2 + np.where(u > 0, NEGLIGIBLE / u, 0)


def _at_trials(d: DoubleDomain, g: ConcaveMap, u: Value) -> Value:
    """g(u). ``u`` may hold many trials of the batch, which are split to fit in memory."""
    times = u.shape[-1] // d.points
    trials = d.repeated(times) if min(times, d.points) > 1 else copy.copy(d)
    trials.points = u.shape[-1]
    try:
        return g(trials, u) + 0 * u
    except FewerPoints as request:
        if d.points > request.points:
            raise
        starts = range(0, trials.points, request.points - request.points % d.points)
        return np.hstack([_at_trials(d, g, u[:, k : k + starts.step]) for k in starts])
