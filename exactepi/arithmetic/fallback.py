"""Proven balls in place of doubles, at a point where doubles cannot keep their promise."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp
from flint import arb

from ..support.errors import ParameterError
from .certify import certify
from .chance import Value
from .domains.arb import BallDomain
from .domains.base import Domain, Formula, MoreBits, Undecided
from .expressions import UnknownFunctionError
from .parameters import substitute
from .precision import flint_precision, is_infinite

Point = Mapping[sp.Symbol, float | Fraction]
"""A double stands for exactly itself, and not for its shortest decimal."""

_ENDS = (0, 1, sp.oo, -sp.oo)
_DOUBLE_BITS = 53
_NEGLIGIBLE = arb((1, -1000))  # far below the 1e-280 at which the promise ends
_SHARPENING_BITS = (128, 1280)  # the second shows a tie to be negligible


def proven_doubles(formula: Formula, point: Point) -> np.ndarray:
    """The formula at a point, each entry rounded from a proven ball."""
    ends, others = _split(point)
    try:
        rest = substitute(formula, ends) if ends else formula
    except ParameterError:  # SymPy takes 1 / 0 for a complex infinity
        rest, others = formula, others | ends
    try:
        return _rounded(certify(lambda d: rest(_bound(d, others)), _DOUBLE_BITS, _NEGLIGIBLE))
    except UnknownFunctionError:  # such as the 0 / 0 of a general law that is degenerate here
        return _rounded(certify(substitute(rest, others), _DOUBLE_BITS, _NEGLIGIBLE))


def proven_differences(formula: Formula, point: Point) -> np.ndarray:
    """As ``proven_doubles``, for an array that may hold ties. It is NaN if nothing is proven."""
    ends, others = _split(point)
    for balls in _ever_sharper(formula, others | ends):
        if all(_is_narrow(ball) or -_NEGLIGIBLE < ball < _NEGLIGIBLE for ball in balls.flat):
            return _rounded(balls)
    return np.array(np.nan)


def proven_parameter(expression: sp.Expr, point: Point) -> float:
    """The expression at a point. It is 0 or infinite only if it truly is, and NaN if undefined.

    A value that doubles cannot hold becomes the least or the greatest double of its sign.
    """
    ends, others = _split(point)
    rest = substitute(expression, ends) if ends else expression
    if rest.has(sp.nan, sp.zoo, sp.I, sp.AccumBounds):
        return math.nan

    def with_ties(d: Domain) -> Value:
        def entry(e: Domain) -> Value:
            return e.vector([e(rest)])

        return d.with_exact_ties(entry) if d.bits == _SHARPENING_BITS[-1] else entry(d)

    for (ball,) in _ever_sharper(with_ties, others):
        value = float(ball.mid())
        is_held = sys.float_info.min < abs(value) < math.inf or not ball.is_finite() or ball == 0
        if is_held and _is_narrow(ball):
            return value
        if not is_held and 0 not in ball and not sys.float_info.min < abs(ball).lower() < 1:
            size = sys.float_info.max if abs(value) > 1 else sys.float_info.min
            return size if ball > 0 else -size
    return math.nan


def _split(point: Point) -> tuple[dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """The values at which ranges end, which may change a model's structure, and the others.

    Only the first are worth building the model again for, with any that no ball holds exactly.
    """
    exact = {s: sp.S(x) if math.isinf(x) else sp.Rational(x) for s, x in point.items()}
    ends = {symbol: x for symbol, x in exact.items() if x in _ENDS or x.q.bit_count() > 1}
    return ends, {symbol: x for symbol, x in exact.items() if symbol not in ends}


def _bound(d: Domain, values: Mapping[sp.Symbol, sp.Expr]) -> Domain:
    for symbol, value in values.items():
        d = d.bind(symbol, d(value))
    return d


def _ever_sharper(formula: Formula, values: Mapping[sp.Symbol, sp.Expr]) -> Iterator[np.ndarray]:
    for bits in _SHARPENING_BITS:
        balls = None
        with flint_precision(bits), suppress(Undecided, MoreBits):
            balls = np.frompyfunc(arb, 1, 1)(formula(_bound(BallDomain(bits, bits), values)))
        if balls is not None:
            yield balls


def _is_narrow(ball: arb) -> bool:
    return is_infinite(ball) or (ball.is_finite() and ball.rel_accuracy_bits() > _DOUBLE_BITS)


def _rounded(balls: np.ndarray) -> np.ndarray:
    entries = [0.0 if b.is_finite() and 0 in b else float(b.mid()) + 0.0 for b in balls.flat]
    return np.array(entries).reshape(balls.shape)
