"""Sums over a vector of masses."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.recorder import Call, Recorder
from ..arithmetic.series_arrays import varies
from .mass_loops import generating_loops, mean_loops, variance_loops

_WIDE = 128  # entries in a row, from which NumPy's own running sum is slowed by its strides


def running_sums(terms: Value) -> Value:
    """The partial sums along the first axis."""
    if type(terms) is not np.ndarray or terms.dtype == object or terms[:1].size < _WIDE:
        return np.cumsum(terms, axis=0)
    sums = terms.copy()
    for k in range(1, len(sums)):
        sums[k] += sums[k - 1]
    return sums


def tail_sums(masses: Value) -> Value:
    """P(X > k) for k from 0 to the last value but one."""
    return running_sums(masses[:0:-1])[::-1]


def generating_function(d: Domain, masses: Value, s: Chance) -> Chance:
    """E[s^X], and its complement as (1 - s) times the sum of P(X > k) s^k."""
    n = len(masses) - 1
    if isinstance(d, Recorder) and d.is_looped(masses) and s.value.ndim == 1:
        span = (0.0, n + 1.0) if ((s.value >= 0) & (s.value <= 1)).all() else (-math.inf, math.inf)
        value, tails = d.looped(Call(generating_loops, (n,), (2,), span), masses, s.value)
        return Chance(value, s.complement * tails)
    powers = d.powers(s.value, n)
    return d.paired(
        d.dot(masses, powers), lambda: s.complement * d.dot(tail_sums(masses), powers[:-1])
    )


def mean_of(d: Domain, masses: Value) -> Value:
    n = len(masses) - 1
    if isinstance(d, Recorder) and d.is_looped(masses):
        return d.looped(Call(mean_loops, (n,), (1,), (0.0, float(n))), masses)[0]
    return d.dot(d.integers(range(n + 1)), masses)


def variance_of(d: Domain, masses: Value) -> Value:
    """The variance as a sum of the covariances of the events X > k, all of them positive."""
    if d.symbolic:
        return (
            d.dot(d.integers(k * k for k in range(len(masses))), masses) - mean_of(d, masses) ** 2
        )
    n = len(masses) - 1
    if isinstance(d, Recorder) and d.is_looped(masses):
        return d.looped(Call(variance_loops, (n,), (1, n + 1), (0.0, float(n * n))), masses)[0]
    at_most = np.cumsum(masses[:-1], axis=0)
    return d.dot(2 * np.cumsum(at_most, axis=0) - at_most, tail_sums(masses))


def binomial_rows(d: Domain, trials: Sequence[int], success: Chance) -> Value:
    """For each number of trials and its own chance, the binomial masses, padded with zeros."""
    most = max(trials)
    if not isinstance(d, DoubleDomain):
        rows = (d.binomial_masses(n, success[k]) for k, n in enumerate(trials))
        return d.vector(d.join(row, d.zeros(most + 1)[len(row) :]) for row in rows)
    ways = _ways(d, trials)
    failures = np.maximum(np.subtract.outer(trials, np.arange(most + 1)), 0)[..., None]
    hits = d.powers(success.value, most).swapaxes(0, 1)
    if varies(success.value):  # a series that starts at 0 has no logarithm
        misses = d.powers(success.complement, most)
        return ways * hits * d.vector(misses[:, k][row[:, 0]] for k, row in enumerate(failures))
    return ways * hits * np.exp(d.times(failures, d.log_chance(~success)[:, None]))


def binomial_means(
    d: Domain, trials: Sequence[int], values: Value, places: Sequence[int]
) -> Callable[[Chance], Value]:
    """From a chance for each of the rising numbers of trials, the means [part, i] of
    ``values[places[i], k, part]`` over the successes k in the ith of them. Places never fall.
    """
    most = trials[-1]
    if type(d) is not DoubleDomain:
        # NumPy's own functions would drop a series' terms while a solver finds its constants.
        rows = values[list(places), : most + 1].swapaxes(0, 1).swapaxes(1, 2)
        return lambda success: d.dot(
            binomial_rows(d, trials, success).swapaxes(0, 1)[:, None], rows
        )
    ways, at = _ways(d, trials)[:, :, None], np.array(places)
    terms = [  # most trials have the last table, which is not copied for each
        (first, ways[first:, k], values[at[first:] if at[first] < at[-1] else at[-1:], k])
        for k, first in enumerate(np.searchsorted(trials, range(most + 1)))
    ]

    def means(success: Chance) -> Value:
        ratio, is_likely, scale = _odds(d, trials, success)
        hit, miss = np.where(is_likely, 1, ratio)[:, None], np.where(is_likely, ratio, 1)[:, None]
        power = np.ones(hit.shape)
        total = terms[0][2] * power
        for first, way, term in terms[1:]:  # Horner's rule
            power[first:] *= hit[first:]
            total[first:] *= miss[first:]
            total[first:] += term * (way * power[first:])
        return total.swapaxes(0, 1) * scale

    return means


def binomial_laws(d: Domain, trials: Sequence[int], success: Chance, weights: Value) -> list[Value]:
    """For each number of trials and its own chance, the binomial masses times its weight."""
    if varies(success.value):
        laws = binomial_rows(d, trials, success)
        return [laws[i, : n + 1] * weights[i] for i, n in enumerate(trials)]
    if type(d) is not DoubleDomain:
        return [d.binomial_masses(n, success[i]) * weights[i] for i, n in enumerate(trials)]
    ratio, is_likely, scale = _odds(d, trials, success)
    powers, scale = d.powers(ratio, max(trials)), scale * weights
    rows = (powers[: n + 1, i] * d.binomials(n) * scale[i] for i, n in enumerate(trials))
    return [np.where(flag, row[::-1], row) for flag, row in zip(is_likely, rows, strict=True)]


def _odds(d: DoubleDomain, trials: Sequence[int], success: Chance) -> tuple[Value, Value, Value]:
    """The odds that are at most 1, whether success is the likelier, and the chance that every
    trial has the likelier outcome. That is set apart, since its rounding would add up.
    """
    lesser = np.minimum(success.value, success.complement)
    scale = np.exp(d.integers(trials) * np.log1p(-lesser))
    return lesser / (1 - lesser), success.value > success.complement, scale


def _ways(d: Domain, trials: Sequence[int]) -> Value:
    rows = (d.join(d.binomials(n), d.zeros(max(trials) - n)) for n in trials)
    return d.remember(("ways", *trials), lambda: d.vector(rows))
