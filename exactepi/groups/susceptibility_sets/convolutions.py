"""The same masses in doubles, from positive terms alone.

Reveal the set one member at a time: each susceptible joins at step i with probability
psi_(i-1) - psi_i, and g_j is the chance that among j people more than i have joined by every step
i. Exponential generating functions make each step one convolution with positive terms.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arithmetic import Value
from ...arithmetic.algebra import binomial_row
from ...arithmetic.domains.doubles import DoubleDomain, log_binomials
from ...arithmetic.series_arrays import alike, constants, times_nilpotent_exponential, varies
from ..psi import Psi
from .triangular import mixed_masses

_FEW_SIZES = 3  # that are as quickly mixed one by one
_BLOCK_CELLS = 1 << 16  # which stay in cache
_POWERS_A_BLOCK = 8
_LEAST_POWER = 1e-200  # by which a series may be divided
SMALL = 60  # up to here, generating functions scaled by the size cannot overflow or hide a mass
_EXPONENTIAL: Value = sum(
    np.eye(SMALL + 1, k=-k) / float(math.factorial(k)) for k in range(SMALL + 1)
)


def masses_by_convolutions(
    d: DoubleDomain, psi: Psi, sizes: Sequence[int], weights: Value
) -> Value:
    largest = sizes[-1]
    d.reserve(4 * largest)
    if largest > SMALL:
        return _large_in_doubles(d, psi, sizes, weights)
    misses, connected = psi.miss.value[: largest + 1], connected_chances(d, psi.steps, largest)
    return _mixed(d, misses, connected, sizes, weights)


def masses_side_by_side(
    d: DoubleDomain, psis: Sequence[Psi], sizes: Sequence[int], weights: Sequence[Value]
) -> list[Value]:
    """For rising sizes up to ``SMALL`` that each have their own psi. They make one longer batch,
    in which the last of each one's steps is repeated.
    """
    rows = np.arange(sizes[-1] + 1)
    steps = d.vector(psi.steps[np.minimum(rows, n)] for psi, n in zip(psis, sizes, strict=True))
    connected = connected_chances(d, steps.swapaxes(0, 1).reshape(len(rows), -1), sizes[-1])
    each = connected.reshape(len(rows), len(sizes), -1).swapaxes(0, 1)
    return [
        _mixed(d, psi.miss.value[: n + 1], own[: n + 1], [n], weight)
        for psi, own, n, weight in zip(psis, each, sizes, weights, strict=True)
    ]


def _mixed(
    d: DoubleDomain, misses: Value, connected: Value, sizes: Sequence[int], weights: Value
) -> Value:
    largest = sizes[-1]
    is_shared = weights.shape[-1] == 1 and not varies(weights)
    if is_shared and (largest if varies(misses) else len(sizes)) > _FEW_SIZES:
        return connected * _unreached(d, misses, sizes, constants(weights))
    if len(sizes) == 1 and type(misses) is np.ndarray:
        unreached = misses ** d.integers(range(largest, -1, -1))
        return d.binomials(largest) * (connected * unreached) * weights[0]
    return mixed_masses(sizes, d, misses, connected, weights)


def connected_chances(d: DoubleDomain, steps: Value, size: int, slopes: Value = None) -> Value:
    """g_j up to a ``size`` from 1 to ``SMALL``. Given the steps' ``slopes``, also its own."""
    scales = np.array([math.factorial(j) / size**j for j in range(size + 1)])[:, None]
    if slopes is None:
        return _joined(d, steps, size, discounted=False) * scales
    joined = np.stack([d.zeros(size + 1, like=[steps, slopes])] * 2)
    means = size * steps[: size + 1] + joined[0]
    joined[0] = _EXPONENTIAL[: size + 1, :1] * d.powers(means[0], size)
    joined[1, 1:] = joined[0, :-1] * (size * slopes[0])
    is_tame = _are_tame(means[1:-1], joined[0, 1])
    for step, powers in enumerate(_falling_powers(d, means[1:-1]), 1):
        advance = _times_exponential if is_tame[step - 1] else _times_any_exponential
        joined[:, step:] = advance(joined[:, step:], powers)
        joined[1, step + 1 :] += joined[0, step:-1] * (size * slopes[step])
    return joined * scales


def _unreached(d: DoubleDomain, misses: Value, sizes: Sequence[int], weights: np.ndarray) -> Value:
    """The mean over n of C(n, j) psi_j^(n - j).

    Each is a polynomial, which for a series psi_j is expanded in plain arrays about its constant.
    """
    count = len(misses)
    rest = alike(misses)[0].less_constants() if varies(misses) else None
    terms = 1 if rest is None else min(len(rest.terms) + 1, count)
    d.reserve(count * terms * math.isqrt(count))
    highest, *lower = unreached_terms(d, constants(misses), sizes, weights, terms)[::-1]
    return reduce(lambda total, term: rest * total + term, lower, highest)


def unreached_terms(
    d: DoubleDomain, misses: Value, sizes: Sequence[int], weights: np.ndarray, terms: int
) -> Value:
    """[k, j]: the kth Taylor term of that mean, about a plain psi_j."""
    return _polynomials(d, _taylor_coefficients(tuple(sizes), tuple(weights[:, 0]), terms), misses)


@lru_cache(maxsize=16)
def _taylor_coefficients(sizes: tuple[int, ...], weights: tuple[float, ...], terms: int) -> Value:
    """[j, k, i]: the coefficient of x^i in the kth Taylor term of the jth polynomial."""
    count = sizes[-1] + 1
    polynomials, derivatives = np.zeros((count, count)), np.zeros((count, terms, count))
    for n, weight in zip(sizes, weights, strict=True):
        row = np.array(binomial_row(n), dtype=float)
        polynomials[np.arange(n + 1), np.arange(n, -1, -1)] = weight * row
    for k in range(min(terms, count)):
        derivatives[:, k, : count - k] = polynomials
        polynomials = polynomials[:, 1:] * np.arange(1, count - k) / (k + 1)
    return derivatives


def _polynomials(d: DoubleDomain, coefficients: Value, x: Value) -> Value:
    """[k, j]: the polynomial ``coefficients[j, k]`` at x_j, whose degree falls as j rises.

    Horner's rule takes a block of powers at a time, each as a product of matrices.
    """
    count = len(x)
    width = min(count, _POWERS_A_BLOCK)
    powers = d.powers(x, width).swapaxes(0, 1)
    total = np.zeros((*coefficients.shape[:2], x.shape[-1]))
    for low in reversed(range(0, count, width)):
        rows = count - low
        block = coefficients[:rows, :, low : low + width]
        total[:rows] *= powers[:rows, width:]
        total[:rows] += block @ powers[:rows, : block.shape[-1]]
    return total.swapaxes(0, 1)


def _joined(d: DoubleDomain, steps: Value, size: int, discounted: bool) -> Value:
    """g_j size^j / j!, times exp(-size (1 - psi_j)) if ``discounted``."""
    joined, means = d.zeros(size + 1, like=[steps]), size * steps[: size + 1]
    if discounted:
        joined[0] = 1
        for step, mean in enumerate(means):
            joined[step:] = _convolve(joined[step:], _poisson_masses(mean, size - step))
        return joined
    joined[:] = _EXPONENTIAL[: size + 1, :1] * d.powers(means[0], size)
    bases = constants(means)[1:-1]
    is_tame, is_series = _are_tame(bases, joined[1]), varies(means)
    for step, powers in enumerate(_falling_powers(d, bases), 1):
        advance = _times_exponential if is_tame[step - 1] else _times_any_exponential
        if not is_series:
            joined[step:] = advance(joined[step:], powers)
            continue
        alive = joined[step:]
        if powers[1].any():
            alive = alive.mapped(advance, powers, at_once=True)
        joined[step:] = times_nilpotent_exponential(alive, means[step])
    return joined


def _are_tame(bases: Value, first: Value) -> list[bool]:
    """For each step, whether scaling by its base's powers surely stays within doubles.

    A base above 1 follows others above 1, so the series then starts at over ``first`` / 60!.
    """
    sizes = abs(first.terms if varies(first) else constants(first))
    is_faint = ((sizes > 0) & (sizes < 1e-60)).any()
    least = bases.min(axis=-1) ** np.arange(len(bases), 0, -1)
    return [*((least >= _LEAST_POWER) & ~is_faint)]


def _falling_powers(d: DoubleDomain, bases: Value) -> Iterator[Value]:
    """The powers of each base, up to the number of bases from it on. Several are made at once."""
    start = 0
    while (highest := len(bases) - start) > 0:
        block = bases[start : start + max(1, _BLOCK_CELLS // (highest * bases.shape[-1]))]
        powers = d.powers(block, highest)
        yield from (powers[: highest + 1 - k, k] for k in range(len(block)))
        start += len(block)


def _times_exponential(series: Value, powers: Value) -> Value:
    """Power series, along the last axis but one, times exp(m z), given the powers of m.

    With z scaled by m, all points share one matrix.
    """
    product = _EXPONENTIAL[: len(powers), : len(powers)] @ (series / powers)
    product *= powers
    return product


def _times_any_exponential(series: Value, powers: Value) -> Value:
    """The same, but points that the scaling would overflow or underflow go the long way."""
    is_still = powers[1] == 0
    products: Value = np.where(is_still, series, _times_exponential(series, powers))
    each = (x.reshape(-1, *x.shape[-2:]) for x in (series, products))
    for factor, product in zip(*each, strict=True):
        extreme = (abs(factor[0]) < 1e-150) & (powers[-1] > 1) & factor.any(axis=0)
        if (extreme := (extreme | (powers[-1] < _LEAST_POWER)) & ~is_still).any():
            kernel = _EXPONENTIAL[: len(powers), :1] * powers[:, extreme]
            product[:, extreme] = _convolve(factor[:, extreme], kernel)
    return products


def _convolve(series: Value, kernel: Value) -> Value:
    """The product of two power series, as long as the first."""
    if series.shape[1] == 1:
        return np.convolve(series[:, 0], kernel[:, 0])[: len(series), None]
    product, backwards = np.empty_like(series), kernel[::-1]
    if series.size * len(kernel) < _BLOCK_CELLS * 4 and np.isfinite(kernel).all():
        padded = np.concatenate([np.zeros((len(kernel) - 1, series.shape[1])), series])
        return np.einsum("jpk,kp->jp", sliding_window_view(padded, len(kernel), 0), backwards)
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


def _large_in_doubles(d: DoubleDomain, psi: Psi, sizes: Sequence[int], weights: Value) -> Value:
    total = d.zeros(sizes[-1] + 1, like=[psi.steps, weights])
    log_miss, run = d.log_chance(psi.miss), math.inf
    for n, weight in zip(sizes[::-1], weights[::-1], strict=True):
        j = d.integers(range(n + 1))
        if run - n > SMALL:  # a run for a much larger size underflows too soon
            run = max(n, 1)
            k = d.integers(range(run + 1))
            log_connected = (
                np.log(_joined(d, psi.steps, run, discounted=True))
                + (run * psi.miss.complement[: run + 1] - k)
                + (d.times(k, np.log(k / run)) - _log_poisson_peaks(run + 1))
            )
        missed = d.times(n - j, log_miss[: n + 1])
        total[: n + 1] += weight * np.exp(
            log_binomials(n)[:, None] + missed + log_connected[: n + 1]
        )
    return total
