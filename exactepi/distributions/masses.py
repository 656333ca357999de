"""Sums over a vector of masses."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.recorder import Call, Recorder
from .mass_loops import generating_loops, mean_loops, variance_loops

_WIDE = 128  # entries in a row, from which NumPy's own running sum is slowed by its strides


def blank(d: Domain, shape: tuple[int, ...], like: Sequence[Value]) -> Value:
    """An array of zeros that can hold such values."""
    zeros = d.zeros(1, like=like)
    return np.broadcast_to(zeros, shape + zeros.shape[1:]).copy()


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
