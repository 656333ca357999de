"""The generating function of a power-law tail in doubles, without cancellation.

Since k^-a is the integral of t^(a-1) exp(-kt) / Gamma(a), the tail from ``first`` on is
``first`` plus a mixture of geometric counts, and the trapezoid rule in log t has positive weights.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, Unstable
from .quadrature import gamma_range, trapezoid_step

_DEGREE = 21  # the nearest singularity gives each octave an error of 5.8**-degree
_SMALLEST = 1e-290


def zipf_tail_pgf(d: Domain, exponent: Value, first: int, u: Value) -> Chance:
    """E[(1 - u)^(K - first)], where P(K = k) is proportional to k^-exponent from ``first`` on."""
    if exponent.max() * math.log2(first + 4) > 900:  # the masses underflow
        raise Unstable
    clipped = np.fmax(u, _SMALLEST)
    if exponent.size > 1:
        d.reserve(2000 * (u.size // u.shape[-1]))
        value, complement = _mixture(exponent, first, clipped)
    else:
        value, complement = _interpolated(float(exponent[0]), first, clipped)
    return Chance(np.where(u > 0, value, 1 + u), np.where(u > 0, complement, u))


def _interpolated(exponent: float, first: int, u: Value) -> tuple[Value, Value]:
    mantissa, octave = np.frexp(u)
    lowest = int(octave.min())
    tables = np.zeros((_DEGREE + 1, 2, int(octave.max()) - lowest + 1))
    for place in np.flatnonzero(np.bincount(octave.ravel() - lowest)):
        tables[:, :, place] = _octave(exponent, first, lowest + int(place))
    x, place = 4 * mantissa - 3, octave - lowest
    result = tables[-1].take(place, axis=1)
    for coefficients in tables[-2::-1]:
        result *= x
        result += coefficients.take(place, axis=1)
    return result[0], result[1]


@lru_cache(maxsize=8192)
def _octave(exponent: float, first: int, octave: int) -> np.ndarray:
    """Polynomials in x for the value and complement at u = 2**octave * (x + 3) / 4."""
    x = chebyshev.chebpts1(_DEGREE + 1)
    values = np.stack(_mixture(np.array([exponent]), first, np.ldexp((x + 3) / 4, octave)), axis=1)
    coefficients: np.ndarray = np.linalg.solve(np.vander(x, increasing=True), values)
    return coefficients


def _mixture(exponent: Value, first: int, u: Value) -> tuple[Value, Value]:
    least, most = float(exponent.min()), float(exponent.max())
    step = trapezoid_step(most + 1, 56)
    top = math.log(most / first) + gamma_range(least, 42)[1]
    bottom = math.log(min(float(u.min()), 1 / first)) - 40 / least
    t = np.exp(top - step * np.arange(math.ceil((top - bottom) / step) + 1))
    t = t.reshape(-1, *[1] * u.ndim)
    weights = (t * first) ** (exponent - 1) * np.exp(-first * t) * (t / -np.expm1(-t))
    # Below the last node the weights fall geometrically, and the count is as good as infinite.
    rest = weights[-1] / np.expm1(step * (exponent - 1))
    odds = np.expm1(t)
    total = _pairwise(weights) + rest
    scaled = weights / (odds + u)
    return _pairwise(scaled * odds) / total, (_pairwise(scaled) * u + rest) / total


def _pairwise(terms: Value) -> Value:
    """The sum over the first axis. NumPy sums pairwise only along a contiguous one."""
    return np.ascontiguousarray(np.moveaxis(terms, 0, -1)).sum(axis=-1)
