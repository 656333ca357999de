"""Binomial and Poisson mass functions, and sums over a vector of masses."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import DoubleDomain


def binomial_masses(d: Domain, n: int, success: Chance) -> Value:
    """P(k successes in n trials) for k from 0 to n, along a new first axis."""
    if not isinstance(d, DoubleDomain):
        return d.binomials(n) * d.powers(success.value, n) * d.powers(success.complement, n)[::-1]
    k = np.arange(n + 1.0).reshape(-1, *[1] * np.ndim(success.value))
    exponent = d.times(k, d.log_chance(success)) + d.times(n - k, d.log_chance(~success))
    return np.exp(log_binomials(n).reshape(k.shape) + exponent)


@lru_cache(maxsize=64)
def log_binomials(n: int) -> np.ndarray:
    """log C(n, k), from exact integers: differences of log-gammas would lose digits."""
    logs, coefficient = np.zeros(n + 1), 1
    for k in range(1, n // 2 + 1):
        coefficient = coefficient * (n + 1 - k) // k
        logs[k] = logs[n - k] = math.log(coefficient)
    return logs


def masses_by_ratio(
    d: Domain, first: Value, log_first: Callable[[], Value], ratios: Value
) -> Value:
    """Masses from the first and each next one's ratio. Doubles use the log if it underflows."""
    if d.doubles and (first < 1e-300).any():
        return np.exp(np.cumsum(d.join(d.vector([log_first()]), np.log(ratios)), axis=0))
    return np.cumprod(d.join(d.vector([first]), ratios), axis=0)


def tail_sums(masses: Value) -> Value:
    """P(X > k) for k from 0 to the last value but one."""
    return np.cumsum(masses[:0:-1], axis=0)[::-1]


def generating_function(d: Domain, masses: Value, s: Chance) -> Chance:
    """E[s^X], and its complement as (1 - s) times the sum of P(X > k) s^k."""
    powers = d.powers(s.value, len(masses) - 1)
    value = d.dot(masses, powers)
    if d.symbolic:
        return d.with_complement(value)
    return Chance(value, s.complement * d.dot(tail_sums(masses), powers[:-1]))


def mean_of(d: Domain, masses: Value) -> Value:
    return d.dot(d.integers(range(len(masses))), masses)


def variance_of(d: Domain, masses: Value) -> Value:
    """The variance as a sum of the covariances of the events X > k, all of them positive."""
    if d.symbolic:
        return (
            d.dot(d.integers(k * k for k in range(len(masses))), masses) - mean_of(d, masses) ** 2
        )
    at_most = np.cumsum(masses[:-1], axis=0)
    return d.dot(2 * np.cumsum(at_most, axis=0) - at_most, tail_sums(masses))
