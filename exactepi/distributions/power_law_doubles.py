"""The generating function of a power law in doubles, without cancellation.

Since k^-a is the integral of t^(a-1) exp(-kt) / Gamma(a), the tail from ``first`` on is
``first`` plus a mixture of geometric counts, and the trapezoid rule in log t has positive weights.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.base import Unstable
from ..arithmetic.domains.double_series import DoubleSeriesDomain
from ..arithmetic.domains.doubles import EPSILON
from ..arithmetic.domains.recorder import Call, Recorder
from ..arithmetic.traced import is_traced
from .power_law_loops import mixture_loops
from .quadrature.rule import gamma_range, trapezoid_step

_PANELS = 8  # to an octave of u
_TERMS = 11  # the singularity at u = 0 gives a panel's polynomial an error of 34**-terms
_SMALLEST = 1e-290
_INTERPOLATED_TERMS = 5  # of a series; the singularity is too strong in later ones
_TERM_ERROR = 128  # in units of rounding
_NEAR_POLE = 1e-4  # where a rounded exponent's distance from it has lost too many digits
_NODES = 500  # of the mixture, roughly


class Shape(NamedTuple):
    """K - bias, where K from ``start`` has weights K**bias max(K, flat_until)**-exponent."""

    start: int
    flat_until: int
    bias: int

    @property
    def lowest(self) -> int:
        return max(self.start - self.bias, 0)


def power_law_pgf(d: Domain, exponent: Value, shape: Shape, s: Chance) -> Chance:
    """The PGF, from cached piecewise polynomials in u = 1 - s unless the exponent varies."""
    if (exponent > 100).any():  # the quadrature's weights overflow
        raise Unstable
    if (exponent < shape.bias + 1 + _NEAR_POLE).any():
        raise Unstable
    u = np.fmin(np.fmax(s.complement, _SMALLEST), 1 - EPSILON / 2)
    if isinstance(d, Recorder) and is_traced(exponent, u):
        reduced, complement = _directly(exponent, shape, u, partial(_recorded_mixture, d))
        value = reduced * s.value**shape.lowest
    elif exponent.size > 1:
        d.reserve((2000 + shape.flat_until) * (u.size // u.shape[-1]))
        reduced, complement = _directly(exponent, shape, u)
        value = reduced * s.value**shape.lowest
    else:
        complement = _interpolated(float(exponent[0]), shape, u, 1)
        value = 1 - complement
        if (small := value < 0.125).any():
            power = np.broadcast_to(s.value, u.shape)[small] ** shape.lowest
            value[small] = _interpolated(float(exponent[0]), shape, u[small], 0) * power
    is_positive = s.complement > 0
    return Chance(
        np.where(is_positive, value, 1 + s.complement),
        np.where(is_positive, complement, s.complement),
    )


def power_law_series(d: DoubleSeriesDomain, exponent: Value, shape: Shape, s: Chance) -> Value:
    """The PGF of a power series whose constant term is below 1."""
    start, flat_until, bias = shape
    first = max(start, flat_until)

    def terms(at: Value, scale: Value, count: int) -> Value:
        u = np.fmin(np.fmax(np.where(at == 0, 1, -at), _SMALLEST), 1 - EPSILON / 2)
        scale = scale + 0 * at  # a flagged point stays flagged
        if exponent.size > 1 or count > _INTERPOLATED_TERMS:
            d.reserve(_NODES * (u.size // u.shape[-1]), u)
            return _mixture_terms(exponent - bias, first, u, scale, count)
        own = float(exponent[0])
        return np.stack([_interpolated(own, shape, u, 2 + k) * scale**k for k in range(count)])

    d.reserve(first * int(np.prod(s.value.shape[:-1])))
    powers = d.powers(s.value, first - bias)[shape.lowest :]
    head = ((np.arange(shape.lowest, first - bias) + bias) / first) ** bias
    weight = _mixture(exponent - bias, first, d.one)[2]
    total = powers[-1] * d.expanded(-s.complement, terms, _TERM_ERROR) * weight
    if len(head):
        total = total + d.dot(powers[:-1], head[:, None])
    return total / (head.sum() + weight)


def _interpolated(exponent: float, shape: Shape, u: Value, part: int) -> Value:
    """The two parts of ``_directly``, and after them the ``_mixture_terms``."""
    mantissa, octave = np.frexp(u)
    lowest, skipped = int(octave.min()), 2 * (part > 1)
    octave -= lowest
    tables = np.zeros((_TERMS, int(octave.max()) + 1, _PANELS))
    for place in np.flatnonzero(np.bincount(octave.ravel())):
        table = _octave(exponent, shape, lowest + int(place), part > 1)
        tables[:, place] = table[:, part - skipped]
    position = (2 * mantissa - 1) * _PANELS
    panel = position.astype(np.intp)
    x, panel = 2 * (position - panel) - 1, panel + _PANELS * octave
    result = tables[-1].take(panel)
    for coefficients in tables[-2::-1]:
        result *= x
        result += coefficients.take(panel)
    return result


@lru_cache(maxsize=8192)
def _octave(exponent: float, shape: Shape, octave: int, of_terms: bool) -> np.ndarray:
    """[power of x, part, panel], with x from -1 to 1 on a panel."""
    x = chebyshev.chebpts1(_TERMS)
    u = np.ldexp(1 + (np.arange(_PANELS) + (x[:, None] + 1) / 2) / _PANELS, octave - 1)
    own, first = np.array([exponent]), max(shape.start, shape.flat_until)
    if of_terms:
        parts = _mixture_terms(own - shape.bias, first, u, 1, _INTERPOLATED_TERMS)
    else:
        parts = _directly(own, shape, u)
    values = np.stack(parts, axis=1).reshape(_TERMS, -1)
    return np.linalg.solve(np.vander(x, increasing=True), values).reshape(_TERMS, -1, _PANELS)


def _directly(
    exponent: Value, shape: Shape, u: Value, mixture: Callable[..., Value] | None = None
) -> tuple[Value, Value]:
    """The PGF at 1 - u over its lowest power, and the PGF's complement."""
    start, flat_until, bias = shape
    first, log_s = max(start, flat_until), np.log1p(-u)
    reduced, complement, weight = (mixture or _mixture)(exponent - bias, first, u)
    complement = -np.expm1((first - bias) * log_s) + np.exp((first - bias) * log_s) * complement
    reduced = reduced * np.exp((first - bias - shape.lowest) * log_s)
    k = np.arange(shape.lowest, first - bias).reshape(-1, *[1] * u.ndim)
    head = ((k + bias) / first) ** bias  # relative to the tail's first mass, as ``weight`` is
    total = head.sum() + weight
    return (
        (_pairwise(head * np.exp((k - shape.lowest) * log_s)) + weight * reduced) / total,
        (_pairwise(head * -np.expm1(k * log_s)) + weight * complement) / total,
    )


def _mixture(exponent: Value, first: int, u: Value) -> tuple[Value, Value, Value]:
    """For masses k**-exponent from ``first`` on: E[(1 - u)**(K - first)], its complement, and the
    masses' total over the first.
    """
    t, weights, rest = _geometrics(exponent, first, u)
    odds, total = np.expm1(t), _pairwise(weights) + rest
    scaled = weights / (odds + u)
    first_mass = _pairwise(weights * -np.expm1(-t))
    return (
        _pairwise(scaled * odds) / total,
        (_pairwise(scaled) * u + rest) / total,
        total / first_mass,
    )


def _recorded_mixture(d: Recorder, exponent: Value, first: int, u: Value) -> tuple[Value, ...]:
    count, (entries,) = d.for_loops(u.reshape(-1, 1))
    step, top = _step_and_top(*d.span(exponent), first)
    call = Call(mixture_loops, (count,), (2 * count + 1,), (0.0, 1e300))
    parts = d.looped(call, float(first), exponent, top, step, entries)
    reduced, complement = (d.from_loops(parts[k : k + count], u) for k in (0, count))
    return reduced, complement, parts[-1]


def _mixture_terms(exponent: Value, first: int, u: Value, scale: Value, count: int) -> Value:
    """The first Taylor coefficients of E[(1 - u + scale e)**(K - first)] in e."""
    t, weights, rest = _geometrics(exponent, first, u / count)
    odds = np.expm1(t)
    each, ratio, terms = weights * odds / (odds + u), scale / (odds + u), []
    for _ in range(count):
        terms.append(each.sum(axis=0))
        each = each * ratio
    return np.stack(terms) / (_pairwise(weights) + rest)


def _geometrics(exponent: Value, first: int, u: Value) -> tuple[Value, Value, Value]:
    """The nodes t, the weights of the counts with ratios exp(-t), and the weight below them."""
    least = float(exponent.min())
    step, top = _step_and_top(least, float(exponent.max()), first)
    bottom = math.log(min(float(u.min()), 1 / first)) - 40 / least
    t = np.exp(top - step * np.arange(math.ceil((top - bottom) / step) + 1))
    t = t.reshape(-1, *[1] * u.ndim)
    weights = (t * first) ** (exponent - 1) * np.exp(-first * t) * (t / -np.expm1(-t))
    # Below the last node the weights fall geometrically, and the count is as good as infinite.
    rest = weights[-1] / np.expm1(step * (exponent - 1))
    return t, weights, rest


def _step_and_top(least: float, most: float, first: int) -> tuple[float, float]:
    """The rule's step and its first node, in log t, for exponents in this range."""
    return trapezoid_step(most + 1, 56), math.log(most / first) + gamma_range(least, 42)[1]


def _pairwise(terms: Value) -> Value:
    """The sum over the first axis. NumPy sums pairwise only along a contiguous one."""
    if is_traced(terms):
        return terms.sum(axis=0)
    return np.ascontiguousarray(np.moveaxis(terms, 0, -1)).sum(axis=-1)
