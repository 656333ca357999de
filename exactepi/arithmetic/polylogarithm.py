"""Encloses one polylogarithm at many points, far faster than Arb's general routine."""

from __future__ import annotations

import math
from functools import cache

from flint import arb, arb_poly, arb_series

from .chance import Value

SERIES_BITS = 2000  # past this the coefficients cost more than they save
SERIES_EXPONENT = 40
_SPLIT = 0.25
_SPARE_BITS = 32
_RADIUS_BITS = 3  # of the circle in Cauchy's estimate below the split


class Polylogarithm:
    """Li_s(z) for 0 < s < SERIES_EXPONENT and 0 < z < 1, from two series with fixed coefficients.

    Up to a quarter it is the sum of z^k / k^s. Above, with m = -log z, it is

        Gamma(1 - s) m^(s - 1) + the sum of zeta(s - k) (-m)^k / k!

    where a whole s joins the first term with that of k = s - 1. By the functional equation,
    |zeta(s - k)| / k! <= 4 (2 pi)^(s - 1 - k) once k >= s + 1.
    """

    def __init__(self, s: arb, bits: int) -> None:
        self._s, self._bits, self._terms = s, bits, bits // 2 + 3 * SERIES_EXPONENT // 2
        self._pole = int(s.unique_fmpz()) - 1 if s.is_integer() else None
        self._tail_scale = 4 * (2 * arb.pi()) ** (s - 1)
        self._gamma_or_harmonic = (
            (1 - s).gamma() if self._pole is None else s.digamma() + arb.const_euler()
        )
        self._near_zero = arb_poly([0, *(arb(k) ** -s for k in range(1, self._terms))])
        self._near_one = arb_poly(
            [
                0 if k == self._pole else (s - k).zeta() / math.factorial(k)
                for k in range(self._terms)
            ]
        )
        self._head = cache(self._near_one.truncate)

    def __call__(self, z: arb) -> arb:
        if z.mid() <= _SPLIT:
            return self._near_zero(z) + _within(z**self._terms / (1 - z))
        m = -z.log()
        ratio = m / (2 * arb.pi())
        if not ratio < 1:
            return arb.nan()
        # A quadrature asks mostly for points so near 1 that a few terms serve.
        needed = (self._bits + _SPARE_BITS) / -math.log2(max(float(ratio), 1e-300))
        count = min(self._terms, math.ceil(needed + 1.5 * float(self._s)) + 2)
        tail = self._tail_scale * ratio**count / (1 - ratio)
        return self._singular(m) + self._head(count)(-m) + _within(tail)

    def over_argument(self, z: arb_series, bits: int) -> arb_series:
        """Li_s(z) / z for a power series z. Cauchy's estimate bounds the terms of its tail."""
        if z[0].mid() <= _SPLIT:
            radius = arb(2) ** -_RADIUS_BITS
            if not (ratio := abs(z[0]) + radius) < 1:
                return z * arb.nan()
            needed = (bits + _RADIUS_BITS * z.prec) / -math.log2(ratio.upper())
            count = min(self._terms - 1, math.ceil(needed))
            head = self._near_zero.right_shift(1).truncate(count)
            return _composed(head, z, ratio**count / (1 - ratio), radius)
        m = -z.log()
        ratio = m[0] / arb.pi()  # on a circle about m[0] that passes through 0
        if not 0 < ratio < 1:
            return z * arb.nan()
        needed = float((bits + z.prec) * arb(2).log() / -ratio.log()) + float(self._s) + 3
        count = min(self._terms, math.ceil(needed))
        tail = self._tail_scale * ratio**count / (1 - ratio)
        return (self._singular(m) + _composed(self._head(count), -m, tail, m[0])) / z

    def _singular(self, m: Value) -> Value:
        if self._pole is None:
            return m ** (self._s - 1) * self._gamma_or_harmonic
        power = math.prod([-m] * self._pole) / math.factorial(self._pole)
        return power * (self._gamma_or_harmonic - m.log())


def _composed(polynomial: arb_poly, x: arb_series, tail: arb, radius: arb) -> arb_series:
    """f(x), where f is within ``tail`` of the polynomial on a circle about x's constant term."""
    step = x * 1
    step[0] = arb(0)
    shifted, terms = polynomial(arb_poly([x[0], 1])), []
    for k in range(step.prec):
        terms.append(shifted[k] + _within(tail))
        tail /= radius
    if not step.length():  # FLINT cannot compose with 0
        return step + terms[0]
    return arb_series(terms, prec=step.prec)(step)


def _within(bound: arb) -> arb:
    return bound * arb(0, 1)
