"""Raises the precision until a formula's balls are as narrow as asked."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp
from flint import arb

from ..support import limits
from ..support.errors import ExactEpiError, PrecisionError
from .chance import Value
from .domains.arb import BallDomain
from .domains.base import Domain, Formula, MoreBits, Undecided, elementwise
from .precision import binary_exponent, flint_precision, is_infinite
from .ties import exact_zeros, short_closed_form

_GUARD_BITS = 32
_MEASURED_STEPS = 6
_LIKELY_ZERO = 3  # failures, after which a derivative is probably 0
_VERY_NARROW = arb((1, -500))


def certify(
    formula: Formula, wanted: int, negligible: arb | None = None, digits: int | None = None
) -> Value:
    """An array of balls, each exact or with a relative radius below 2**-wanted.

    A ball that lies wholly within ``negligible`` of 0 is accepted too. So is one that has
    the ``digits`` that were asked for, with both its ends rounding to them. An error quotes those.
    """
    try:
        return _by_more_bits(formula, wanted, negligible, digits)
    except PrecisionError:
        # No ball shows that two terms cancel exactly, or that a step has no effect.
        if (forms := short_closed_form(formula)) is not None:
            with suppress(ExactEpiError):
                return _by_more_bits(lambda d: elementwise(d, forms), wanted, negligible, digits)
        raise


def _by_more_bits(
    formula: Formula, wanted: int, negligible: arb | None, digits: int | None
) -> Value:
    accuracy = wanted + _GUARD_BITS // 2
    bits = accuracy + _GUARD_BITS
    zeros: Value = None
    failures = 0
    maybe_zero = math.inf
    problem = "the formula cancels too badly"
    while bits <= limits.WORKING_BITS:
        d = BallDomain(bits, accuracy)
        d.is_retry = failures > 0
        d.straining = failures > 1 and bits > 4 * wanted + 2 * limits.TIE_BITS
        shortfall = 0
        try:
            with flint_precision(bits):
                balls = _as_balls(formula(d))
        except MoreBits as request:
            bits = request.bits + _GUARD_BITS
            continue
        except Undecided:
            problem = "a threshold is met so closely that it may be met exactly"
            if accuracy > 2 * wanted + limits.TIE_BITS:
                break
        else:
            wide = np.array([not _is_narrow(b, wanted, negligible, digits) for b in balls.flat])
            wide = wide.reshape(balls.shape)
            before, maybe_zero = maybe_zero, sum(0 in ball for ball in balls[wide])
            # Exact arithmetic is dear, so it waits until more bits stop telling entries from 0.
            if zeros is None and maybe_zero >= max(before, 1):
                zeros = exact_zeros(formula, balls.shape)
            if zeros is not None:
                balls[zeros], wide = arb(0), wide & ~zeros
            if not wide.any():
                return balls
            problem = "the value cancels too badly, or is a zero that cannot be proven"
            if d.straining and d.derivative_orders and negligible is None:
                _refuse_a_likely_zero(balls[wide])
            if (order := max(d.series_orders)) > 0 and failures < _MEASURED_STEPS:
                most = wanted + max(accuracy, 5 * order)
                shortfall = min(most, max(_shortfall(b, wanted, accuracy) for b in balls[wide]))
            elif d.derivative_orders and negligible is not None and failures == _LIKELY_ZERO:
                shortfall = max(_short_of(negligible, ball) for ball in balls[wide])
            elif not failures and not maybe_zero and all(b.is_finite() for b in balls[wide]):
                missed = max(_shortfall(b, wanted, accuracy) for b in balls[wide])
                shortfall = missed if missed <= _GUARD_BITS else 0  # a near miss needs no doubling
        failures += 1
        if shortfall:
            accuracy, bits = accuracy + shortfall, bits + shortfall * 9 // 8
        else:
            accuracy, bits = accuracy * 3 // 2, bits * 2
    digits = digits or max(1, math.floor(wanted * math.log10(2)))
    raise PrecisionError(f"{digits} digits could not be proven: {problem}")


def _refuse_a_likely_zero(balls: Value) -> None:
    """A derivative is often exactly 0, and narrowing a sum or a root about that takes minutes."""
    for ball in balls:
        if ball.is_finite() and 0 in ball and ball.rad() < _VERY_NARROW:
            raise PrecisionError(
                f"this derivative is within {ball.rad().str(1, radius=False)} of 0, and may be a "
                "zero that cannot be proven; use .numeric(), or ask for more digits to look closer"
            )


def _short_of(negligible: arb, ball: arb) -> int:
    """The bits that a ball about 0 lacks to be negligible. Doubling would go far past them."""
    if not (ball.is_finite() and 0 in ball):
        return 0
    return max(binary_exponent(ball.rad() / negligible), 0) + _GUARD_BITS


def _shortfall(ball: arb, wanted: int, accuracy: int) -> int:
    """The bits that a ball lacks. If it holds 0, it is taken for a series' term, below 1."""
    if not ball.is_finite():
        return limits.WORKING_BITS
    if 0 not in ball:
        return int(wanted - ball.rel_accuracy_bits()) + _GUARD_BITS // 2
    return max(binary_exponent(ball.rad()), 0) + max(wanted + _GUARD_BITS, accuracy)


def constant_ball(number: sp.Expr, bits: int) -> arb:
    """A SymPy number as a ball that is accurate to ``bits``."""
    ball: arb = certify(lambda d: d(number), bits)[()]
    return ball


def proven_signs(formula: Formula, shape: tuple[int, ...] = ()) -> np.ndarray:
    """-1, 0 or 1 for each entry. A tie is settled by the closed form, if there is one."""

    def entry(index: tuple[int, ...], d: Domain) -> Value:
        return d.remember(entry, lambda: np.asarray(formula(d), dtype=object))[index]

    def signs(d: Domain) -> Value:
        return [d.sign(partial(entry, index)) for index in np.ndindex(shape)]

    try:
        found = certify(signs, _GUARD_BITS)
    except PrecisionError:
        raise PrecisionError(
            "the order could not be proven: the two sides may be equal, and no closed form tells"
        ) from None
    return np.array([float(sign) for sign in found]).astype(int).reshape(shape)


def _as_balls(result: Value) -> Value:
    entries = np.asarray(result, dtype=object)
    balls = np.empty(entries.shape, dtype=object)
    for index, entry in np.ndenumerate(entries):
        ball = arb(entry)
        balls[index] = ball.mid() if is_infinite(ball) else ball
    return balls


def _is_narrow(ball: arb, wanted: int, negligible: arb | None, digits: int | None) -> bool:
    if not ball.is_finite():
        return is_infinite(ball)
    if ball.is_exact() or ball.rel_accuracy_bits() > wanted:
        return True
    if digits and ball.rel_accuracy_bits() > digits * math.log2(10) + 1:
        with flint_precision(wanted + _GUARD_BITS):
            low, high = (end.str(digits, radius=False) for end in (ball.lower(), ball.upper()))
        return bool(low == high)
    return negligible is not None and bool(-negligible < ball < negligible)
