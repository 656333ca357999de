"""How many of a group's n susceptibles would start a chain that ends in a dangerous contact.

Given the ladder psi, that number is j with probability

    C(n, j) psi_j^(n - j) g_j,    g_j = j! G_j(1 | psi).

With psi_j = phi((j + 1) rate) it is the susceptibility set (Ball 2000), with a constant period
it is the final size, and averaging psi over it gives Theorem 1 of Ball, Sirl and Trapman (2010).

Doubles find g_j without cancelling. Reveal the dangerous people one at a time: each susceptible
joins at step i with probability psi_(i-1) - psi_i, and g_j is the chance that among j people
more than i have joined by every step i. Exponential generating functions make each step one
convolution with positive terms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arithmetic.algebra import Algebra
from ..arithmetic.balls import BallDomain
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import DoubleDomain
from ..distributions.masses import log_binomials
from ..gontcharoff import solve_lower, solve_lower_geometric
from .ladder import Ladder

_SMALL = 60  # up to here, generating functions scaled by the size cannot overflow or hide a mass
_EXPONENTIAL: Value = sum(
    np.eye(_SMALL + 1, k=-k) / float(math.factorial(k)) for k in range(_SMALL + 1)
)


def reach(
    d: Domain,
    ladder: Ladder,
    sizes: Sequence[int],
    weights: Value,
    ratio: Value = None,
    opaque: bool = False,
) -> Value:
    """The masses of that number, mixed over rising ``sizes`` of susceptibles with ``weights``.

    ``ratio`` says that psi is geometric, which balls can use. ``opaque`` goes to ``in_field``.
    """
    largest = sizes[-1]
    if largest == 0:
        return weights
    psi = ladder.miss.value[: largest + 1]
    if isinstance(d, DoubleDomain):
        d.reserve(4 * largest)
        if largest > _SMALL:
            return _large_in_doubles(d, ladder, sizes, weights)
        egf = _joined(d, ladder.steps, largest, discounted=False)
        scales = np.array([math.factorial(j) / largest**j for j in range(largest + 1)])
        return _mixed(sizes, d, psi, egf * scales[:, None], weights)
    d.require_bits(d.accuracy + 2.3 * largest * (len(sizes) == 1))
    if isinstance(d, BallDomain) and ratio is not None and largest > _SMALL and ratio > 0:
        return _mixed(sizes, d, psi, solve_lower_geometric(d, psi[0], ratio, largest + 1), weights)
    return d.in_field(partial(_printed, sizes), psi, weights, size=largest, opaque=opaque)


def _printed(sizes: Sequence[int], algebra: Algebra, psi: Value, weights: Value) -> Value:
    connected = solve_lower(algebra, psi, algebra.vector([algebra.one] * len(psi)))
    return _mixed(sizes, algebra, psi, connected, weights)


def _mixed(
    sizes: Sequence[int], algebra: Algebra, psi: Value, connected: Value, weights: Value
) -> Value:
    terms = connected + algebra.zeros(len(psi), like=[psi])
    total = algebra.zeros(len(psi), like=[terms, weights])
    previous = 0
    for n, weight in zip(sizes, weights, strict=True):
        if n == previous + 1:
            terms[:n] *= psi[:n]
        else:
            for j in range(n):
                terms[j] = terms[j] * algebra.power(psi[j], n - max(j, previous))
        total[: n + 1] += algebra.binomials(n) * terms[: n + 1] * weight
        previous = n
    return total


def _joined(d: DoubleDomain, steps: Value, size: int, discounted: bool) -> Value:
    """g_j size^j / j!, times exp(-size (1 - psi_j)) if ``discounted``."""
    joined = d.zeros(size + 1, like=[steps])
    joined[0] = 1
    for step in range(size + 1):
        mean, alive = size * steps[step], joined[step:]
        if discounted:
            alive[:] = _convolve(alive, _poisson_masses(mean, len(alive) - 1))
        else:
            alive[:] = _times_exponential(alive, d.powers(mean, len(alive) - 1), step == 0)
    return joined


def _times_exponential(series: Value, powers: Value, is_one: bool) -> Value:
    """The power series times exp(m z), given the powers of m.

    With z scaled by m, all points share one matrix. Those that it would overflow go the long way.
    """
    matrix = _EXPONENTIAL[: len(series), : len(series)]
    if is_one:
        return matrix[:, :1] * powers
    product = matrix @ (series / powers)
    product *= powers
    if (extreme := (powers[-1] < 1e-200) | ((series[0] < 1e-150) & (powers[-1] > 1))).any():
        product[:, extreme] = _convolve(series[:, extreme], matrix[:, :1] * powers[:, extreme])
    return product


def _convolve(series: Value, kernel: Value) -> Value:
    """The product of two power series, as long as the first."""
    if series.shape[1] == 1:
        return np.convolve(series[:, 0], kernel[:, 0])[: len(series), None]
    product, backwards = np.empty_like(series), kernel[::-1]
    for j, row in enumerate(product):
        terms = min(j + 1, len(kernel))
        np.einsum("kp,kp->p", series[j + 1 - terms : j + 1], backwards[-terms:], out=row)
    return product


def _poisson_masses(mean: Value, highest: int) -> Value:
    """Poisson masses, without the tail that underflows."""
    most = float(np.nanmax(mean, initial=0.0))
    k = np.arange(min(highest, int(most + 40 * math.sqrt(most) + 170)) + 1.0)[:, None]
    if most < 30:
        return np.cumprod(np.concatenate([np.exp(-mean)[None], mean / k[1:]]), axis=0)
    logs = np.where(k > 0, k * np.log(mean / k), 0) + (k - mean) + _log_poisson_peaks(len(k))
    return np.exp(logs)


def _log_poisson_peaks(count: int) -> Value:
    """log P(X = k) for X ~ Poisson(k), summed from small terms so that nothing cancels."""
    k = np.arange(1.0, count - 1)
    return np.cumsum(np.concatenate([[0, -1], k * np.log1p(1 / k) - 1]))[:count, None]


def _large_in_doubles(
    d: DoubleDomain, ladder: Ladder, sizes: Sequence[int], weights: Value
) -> Value:
    total = d.zeros(sizes[-1] + 1, like=[ladder.steps, weights])
    log_miss, run = d.log_chance(ladder.miss), math.inf
    for n, weight in zip(sizes[::-1], weights[::-1], strict=True):
        j = d.integers(range(n + 1))
        if run - n > _SMALL:  # a run for a much larger size underflows too soon
            run = max(n, 1)
            k = d.integers(range(run + 1))
            log_connected = (
                np.log(_joined(d, ladder.steps, run, discounted=True))
                + (run * ladder.miss.complement[: run + 1] - k)
                + (d.times(k, np.log(k / run)) - _log_poisson_peaks(run + 1))
            )
        missed = d.times(n - j, log_miss[: n + 1])
        total[: n + 1] += weight * np.exp(
            log_binomials(n)[:, None] + missed + log_connected[: n + 1]
        )
    return total
