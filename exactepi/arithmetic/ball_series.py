"""Power series of finite balls, in FLINT's own type. Terms past their ``prec`` are unknown."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from flint import arb, arb_mat, arb_poly, arb_series, ctx

from .chance import Value
from .series_arrays import most_terms
from .series_work import LINEAR, TRIAL_TERMS, charge

_UNKNOWN, _ZERO = arb("nan"), arb(0)
_AT_ONCE = 25_000_000  # terms times bits, of a division that takes under a second


@contextmanager
def flint_terms(length: int) -> Iterator[None]:
    """FLINT's own series keep so many terms."""
    cap, ctx.cap = ctx.cap, length
    try:
        yield
    finally:
        ctx.cap = cap


def is_plain(scalar: Value) -> bool:
    return type(scalar) is int or (type(scalar) is arb and scalar.is_finite())


def packed(terms: Value) -> arb_series | None:
    """None unless the terms are finite balls, followed perhaps by some that are unknown."""
    if type(terms[0]) is not arb:
        return None
    balls = terms.tolist()
    while balls and type(balls[-1]) is arb and balls[-1].is_nan():
        balls.pop()
    return arb_series(balls, prec=len(balls)) if balls and all(map(is_plain, balls)) else None


def unpacked(series: arb_series, length: int) -> Value:
    terms = series.coeffs()[: series.prec]
    terms += [_ZERO] * (series.prec - len(terms)) + [_UNKNOWN] * (length - series.prec)
    return np.fromiter(terms, dtype=object, count=length)


def apply(operation: Callable[[Value, Value], Value], left: arb_series, right: Value) -> Value:
    """The operation, to as many terms as are wanted, whatever FLINT's process-wide cap is."""
    length = min(left.prec, most_terms())
    if 1 < length <= TRIAL_TERMS:
        charge(_products(operation, left, right))
    cap, ctx.cap = ctx.cap, length
    try:
        return operation(left, right)
    finally:
        ctx.cap = cap


def apply_to_all(
    function: Callable[[Value], Value], series: list[arb_series], products: int
) -> Value:
    """As ``apply``, for a function of a vector, which forms so many products."""
    length = min(most_terms(), max(each.prec for each in series))
    if length > 1:
        charge(products)
    with flint_terms(length):
        return function(np.fromiter(series, dtype=object, count=len(series)))


def _products(operation: object, left: arb_series, right: Value) -> float:
    """An operation's cost in products of series, in which one of two terms counts as a number."""
    if left.length() <= 2:
        return LINEAR
    if operation is operator.mul and type(right) is arb_series and right.length() > 2:
        return 1
    is_linear = operation in (operator.add, operator.sub, operator.mul, subtracted_from)
    return LINEAR if is_linear else 5


def combinations(matrix: arb_mat, series: list[arb_series]) -> list[arb_series]:
    """A matrix times a vector of series, as one product of matrices. It is empty unless finite."""
    length = min(most_terms(), *(each.prec for each in series))
    if length > 1:
        charge(LINEAR * matrix.nrows() * matrix.ncols())
    terms = arb_mat([(each.coeffs() + [_ZERO] * length)[:length] for each in series])
    rows = (matrix * terms).tolist()
    is_finite = all(x.is_finite() for row in rows for x in row)
    return [arb_series(row, prec=length) for row in rows if is_finite]


def subtracted_from(series: arb_series, other: Value) -> Value:
    return other - series


def relative_power(series: arb_series, exponent: Value) -> arb_series:
    """The power of the series over its constant term, which must not hold 0."""
    relative = series * (1 / series[0])
    relative[0] = arb(1)
    return relative**exponent


def relative_exp(series: arb_series, _: int) -> arb_series:
    """The exponential of the series without its constant term."""
    rest = series * 1
    rest[0] = _ZERO
    return rest.exp()


def quotient(top: list[arb], bottom: list[arb], bits: int) -> Value:
    """The terms of top / bottom. Long ones come in blocks, between which Ctrl-C is heard."""
    length = len(top)
    block = math.ceil(length / math.ceil(length * bits / _AT_ONCE))
    rest, divisors = (
        [arb_poly(terms[k : k + block]) for k in range(0, length, block)] for terms in (top, bottom)
    )
    found = []
    for place in range(len(rest)):
        with flint_terms(block):
            part = arb_series(rest[place]) / arb_series(divisors[0])
        found.append(unpacked(part, block))
        if place + 1 < len(rest):
            solved, carry = arb_poly(part.coeffs()), arb_poly()
            for later, divisor in enumerate(divisors[: len(rest) - place], place):
                product = solved * divisor + carry
                rest[later] -= product.truncate(block)
                carry = product.right_shift(block)
    return np.concatenate(found)[:length]
