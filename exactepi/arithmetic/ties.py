"""Settles ties in exact arithmetic, which no rounded value may enter.

SymPy would read a ball as the double at its centre, and two numbers that round alike would then
seem equal. So a formula that holds on to a ball cannot be run here.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from types import MethodType
from typing import Any

import gmpy2
import numpy as np
import sympy as sp
from flint import arb
from sympy.core.sympify import converter

from ..support import limits
from ..support.context import holding
from ..support.errors import ExactEpiError, LimitError, NoClosedFormError
from .chance import Value
from .domains.base import Domain, Formula, Undecided
from .domains.exact import ExactDomain
from .parameters import substitute

_is_settling: ContextVar[bool] = ContextVar("is_settling", default=False)


def is_exactly_zero(formula: Formula, bindings: Mapping[sp.Symbol, arb]) -> bool:
    """Whether exact arithmetic proves the formula to be 0 where its symbols are these balls."""
    if not all(isinstance(b, arb) and b.is_exact() and b.is_finite() for b in bindings.values()):
        return False
    try:
        d = ExactDomain({symbol: to_rational(ball) for symbol, ball in bindings.items()})
    except LimitError:
        return False
    return _is_zero_in(d, formula)


class _Identities(ExactDomain):
    """It leaves what ``as_a_whole`` is given as a symbol, the same one for equal models."""

    symbols: dict[Hashable, sp.Symbol]


def as_a_whole(d: Domain, method: Callable[..., Value], *arguments: Hashable) -> Value:
    """``method(d, *arguments)``, a scalar that an identity may hold without its closed form."""
    if not (isinstance(d, _Identities) and isinstance(method, MethodType)):
        return method(d, *arguments)
    key = method.__func__, substitute(method.__self__, d.bindings), arguments
    return d.symbols.setdefault(key, sp.Dummy(nonnegative=True))


def is_identically_zero(formula: Formula) -> bool:
    """Whether it is 0 whatever its symbols are, and whatever is left ``as_a_whole``."""
    d = _Identities()
    d.symbols = {}
    return _is_zero_in(d, formula)


def _is_zero_in(d: ExactDomain, formula: Formula) -> bool:
    try:
        with _refusing_rounded_values():
            return bool(d.sign(lambda e: _unrounded(formula(e))) == 0)
    except (NoClosedFormError, LimitError, Undecided):
        return False


def exact_zeros(formula: Formula, shape: tuple[int, ...]) -> np.ndarray:
    """Where an array is exactly 0, which balls with any rounding in them cannot show."""
    d = ExactDomain()
    try:
        with _refusing_rounded_values():
            entries = np.asarray(formula(d), dtype=object)
            zeros = [d.tidy(_unrounded(entry)) == 0 for entry in entries.flat]
    except (NoClosedFormError, LimitError, Undecided):
        return np.zeros(shape, dtype=bool)
    return np.array(zeros).reshape(shape)


def short_closed_form(formula: Formula) -> np.ndarray | None:
    """An array's entries as exact numbers, if they have closed forms that are quick to find."""
    d = ExactDomain(glance=True)
    try:
        with _refusing_rounded_values():
            entries = np.asarray(formula(d), dtype=object)
            found = [d.shown(_unrounded(entry)) for entry in entries.flat]
    except (ExactEpiError, Undecided):
        return None
    is_plain = all(x.is_number and not x.has(sp.Sum, sp.Integral, sp.nan, sp.zoo) for x in found)
    return np.array(found, dtype=object).reshape(entries.shape) if is_plain else None


def to_rational(exact: arb) -> sp.Rational:
    """A ball of radius 0 as a fraction."""
    mantissa, exponent = map(int, exact.man_exp())
    limits.require_at_most(
        "the length in bits of a fraction", abs(exponent), limits.FRACTION_BITS, "use its ball"
    )
    return sp.Integer(mantissa) * sp.Integer(2) ** exponent


def is_settling() -> bool:
    """Whether exact arithmetic is at work for balls, which it must then not ask in turn."""
    return _is_settling.get()


def _refusing_rounded_values() -> AbstractContextManager[bool]:
    return holding(_is_settling, True)


def _unrounded(value: Value) -> sp.Expr:
    expression = sp.S(value)
    if expression.has(sp.Float):
        raise Undecided
    return expression


def _into_sympy(number: Any) -> sp.Expr:
    """What SymPy does by itself with a rounded number, except while a tie is being settled."""
    if _is_settling.get():
        raise Undecided
    return sp.sympify(float(number))


converter.setdefault(arb, _into_sympy)
converter.setdefault(gmpy2.mpfr, _into_sympy)
