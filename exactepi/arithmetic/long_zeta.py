"""Zeta functions and polylogarithms to thousands of digits, in steps that can be interrupted.

One call of Arb's own routines can take half a minute there, and Ctrl-C would wait for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count, islice
from operator import add, mul

from flint import acb, arb, arb_series, ctx, fmpz

from .polylogarithm import SERIES_BITS, SERIES_EXPONENT
from .precision import flint_precision

_LONG_ZETA_BITS = 8000  # below this Arb is quicker, and takes under a second
_GUARD_BITS = 40
_KEPT_POWERS = 8192
_BITS_A_TERM = 4  # Euler-Maclaurin reaches the precision from about one term for each 9 bits


def zeta(s: arb, a: arb) -> arb:
    """The Hurwitz zeta function."""
    is_quick = ctx.prec <= _LONG_ZETA_BITS or (a == 1 and s.is_integer())
    return s.zeta(a) if is_quick or not (s > 1 and a > 0) else lerch(arb(1), s, a)


def polylog(s: arb, z: arb) -> arb:
    """The polylogarithm, for z below 1. Arb's also loses thousands of bits to a large s."""
    is_hard = ctx.prec > SERIES_BITS or s > SERIES_EXPONENT
    value = z * lerch(z, s, arb(1)) if is_hard and s > 0 and 0 < z < 1 else arb.nan()
    return value if value.is_finite() else acb(z).polylog(s).real


def lerch(z: arb, s: arb, a: arb) -> arb:
    """The sum of z^k / (a + k)^s from k = 0, for positive s and a, and z < 1 or z = 1 < s."""
    bits = ctx.prec
    with flint_precision(bits + _GUARD_BITS):
        # For a small z the sum itself ends first, and the tail's integral would be slow.
        length = 2 * bits if z.mid() <= 0.5 else bits // _BITS_A_TERM
        total, weight, tolerance = arb(0), arb(1), (a**-s * arb((1, -bits - 4))).mid()
        for k, power in enumerate(islice(_powers(s, a), length)):
            term = weight * power
            # The rest is below a geometric series, and below its first term plus an integral.
            rest = term * (1 / (1 - z) if z < 1 else 1 + (a + k) / (s - 1))
            if rest < tolerance:
                return total + rest * arb(0, 1)
            total, weight = total + term, weight * z
        start = a + length
        return total + weight * start**-s * _tail(-z.log(), s, start, bits)


def zeta_of_series(s: arb_series, a: arb) -> arb_series:
    """The Hurwitz zeta function of a power series. Use it inside ``flint_terms``."""
    if ctx.prec * math.isqrt(s.prec) <= _LONG_ZETA_BITS or not (s[0] > 1 and a > 0):
        return s.zeta(a)
    bits, near = ctx.prec, arb_series([s[0], 1], prec=s.prec)
    with flint_precision(bits + _GUARD_BITS):
        length = max(bits // _BITS_A_TERM, int(s[0].upper().ceil().unique_fmpz()))
        head = [arb(0)] * s.prec
        pairs = zip(_powers(s[0], a), _along(a, arb.log, add), strict=False)
        for power, logarithm in islice(pairs, length):
            term = power
            for j in range(s.prec):
                head[j], term = head[j] + term, term * logarithm / -(j + 1)
        x = a + length
        found = arb_series(head, prec=s.prec) + (-near * x.log()).exp() * _zeta_tail(near, x, bits)
        step = s * 1
        step[0] = arb(0)
        return found(step) if step.length() else step + found[0]


def _zeta_tail(s: arb_series, x: arb, bits: int) -> arb_series:
    """``_tail`` where m is 0, and s is s0 + h.

    Where |h| <= 1, the remainder after the nth derivative is at most 2 x^2 (s0 + n + 1) times the
    last term at s0. By Cauchy's estimate, so is each of its coefficients.
    """
    total, slope = x / (s - 1) + arb(1) / 2, s / x
    scale, step = arb(-2), -((2 * arb.pi()) ** -2)
    for n in range(1, bits, 2):
        scale *= step
        term = scale * arb(n + 1).zeta() * slope
        total, error = total + term, 2 * x * x * (s[0] + n + 1) * term[0]
        if abs(error) < arb((1, -bits - 4)):
            break
        slope = slope * (s + n) * (s + n + 1) / (x * x)
    return total + arb_series([error * arb(0, 1)] * s.prec, prec=s.prec)


def _powers(s: arb, a: arb) -> Iterator[arb]:
    return _along(a, lambda x: x**-s, mul)


def _along(
    a: arb, function: Callable[[arb], arb], of_product: Callable[[arb, arb], arb]
) -> Iterator[arb]:
    """A power or logarithm at a, a + 1, ... Among small whole numbers, only primes need it."""
    if not (a.is_integer() and a < ctx.prec):
        yield from (function(a + k) for k in count())
    known: dict[int, arb] = {}

    def value(n: int) -> arb:
        if n in known:
            return known[n]
        p = int(fmpz(n).factor()[0][0]) if n > 1 else n
        found = function(arb(n)) if p == n else of_product(value(p), value(n // p))
        return known.setdefault(n, found) if n <= _KEPT_POWERS else found

    yield from map(value, count(int(a.unique_fmpz())))


def _tail(m: arb, s: arb, x: arb, bits: int) -> arb:
    """The sum of f(k) = exp(-m k) (1 + k / x)^-s from k = 0, by the Euler-Maclaurin formula.

    f is completely monotone, so the error is less than the last term. ``slope`` is the size of
    its nth derivative at 0, and (x + k) f' = -(m (x + k) + s) f gives their recurrence.
    """
    integral = x / (s - 1) if m.is_zero() else x * _integral(m * x, s)
    total, tolerance = integral + arb(1) / 2, arb((1, -bits - 4)) * (m * x).exp()
    before, slope, scale, step = arb(1), m + s / x, arb(-2), -((2 * arb.pi()) ** -2)
    for n in range(1, bits):
        if n % 2:
            scale *= step
            term = scale * arb(n + 1).zeta() * slope  # a Bernoulli number over its factorial
            total += term
            if abs(term.mid()) < tolerance or term.contains(0):
                break
        before, slope = slope, ((m * x + s + n) * slope - n * m * before) / x
    return total + term * arb(0, 1)


def _integral(y: arb, s: arb) -> arb:
    """The integral of exp(-y u) (1 + u)^-s over positive u, which falls as y or s rises.

    Arb's series for it cancels, so it is given exact ends and more bits.
    """
    if not y > 0:
        return arb.nan()
    ends = (y.lower(), s.lower()), (y.upper(), s.upper())
    with flint_precision(ctx.prec + 3 * int(y.upper().ceil().unique_fmpz())):
        return arb.union(*(point.exp() * point.expint(order) for point, order in ends))
