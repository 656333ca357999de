"""Guards FLINT's precision, and converts between Arb and MPFR without rounding."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gmpy2
from flint import arb, ctx

_lock = threading.RLock()


def _release_in_child() -> None:
    global _lock  # noqa: PLW0603 - a forked child must not wait for a thread that it lacks
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_release_in_child)


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """Hold FLINT's process-wide precision at ``bits``, then put it back."""
    with _lock, ctx.workprec(bits):
        yield


def mpfr_precision(bits: int) -> Any:
    """A fresh, thread-local MPFR context with the widest exponent range."""
    return gmpy2.context(precision=bits, emin=gmpy2.get_emin_min(), emax=gmpy2.get_emax_max())


def to_mpfr(ball: arb) -> Any:
    """The ball's midpoint, rounded to the current MPFR precision.

    Past MPFR's range it is 0 or infinite, and the context's underflow or overflow flag is set.
    """
    middle = ball.mid()
    if not middle.is_finite():
        return gmpy2.mpfr(float(middle))
    mantissa, exponent = map(int, middle.man_exp())
    scale = gmpy2.mul_2exp if exponent >= 0 else gmpy2.div_2exp
    return scale(gmpy2.mpfr(mantissa), min(abs(exponent), 2 * gmpy2.get_emax_max()))


def is_infinite(ball: arb) -> bool:
    """Whether the ball is proven to be plus or minus infinity.

    An infinite radius about an infinite centre is Arb's way to write the whole line.
    """
    return not (ball.is_finite() or ball.is_nan() or ball.mid().is_finite()) and bool(
        ball.rad().is_finite()
    )


def to_arb(number: Any) -> arb:
    """An MPFR number as an exact ball."""
    if not gmpy2.is_finite(number):
        return arb(float(number))
    mantissa, exponent = gmpy2.mpfr(number, 1).as_mantissa_exp()
    return arb((int(mantissa), int(exponent)))


def binary_exponent(ball: arb) -> int:
    """The least n for which a midpoint other than 0 is below 2**n in size."""
    mantissa, exponent = ball.mid().man_exp()
    return int(exponent + mantissa.bit_length())
