"""Truncated power series whose coefficients belong to any domain of Python objects."""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np
import sympy as sp
from flint import arb, arb_mat, arb_series

from . import ball_series
from .chance import Value
from .series_arrays import SeriesArray, from_coefficients, most_terms
from .steps import whole_dot


class Series:
    """terms[0] + terms[1] e + terms[2] e^2 + ..., as far as ``terms`` goes.

    Arithmetic on balls is left to FLINT, and its results stay there until ``terms`` is read.
    Where only one term is wanted, it gives plain balls.
    """

    __slots__ = ("_length", "_packed", "_terms")

    def __init__(self, terms: Value, packed: arb_series | None = None, length: int = 0) -> None:
        self._terms, self._packed = terms, packed
        self._length = length if terms is None else len(terms)

    @property
    def terms(self) -> Value:
        """The vector of coefficients, which the caller may change."""
        if self._packed is not None:
            self._terms, self._packed = ball_series.unpacked(self._packed, self._length), None
        return self._terms

    @property
    def constant(self) -> Value:
        return self._terms[0] if self._packed is None else self._packed[0]

    @property
    def packed(self) -> arb_series | None:
        """FLINT's own series, or None unless the known terms are finite balls."""
        return ball_series.packed(self._terms) if self._packed is None else self._packed

    def by_flint(self, operation: Callable[[Value, Value], Value], other: Value) -> Series | None:
        """The result of the operation, or None unless both operands are made of finite balls."""
        if (left := self._packed) is None and (left := self.packed) is None:
            return None
        if isinstance(other, Series):
            if (right := other._packed) is None and (right := other.packed) is None:
                return None
        elif not ball_series.is_plain(right := other):
            return None
        return Series(None, ball_series.apply(operation, left, right), self._length)

    def __add__(self, other: Value) -> Value:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if most_terms() == 1:
            return self.constant + constant_term(other)
        if found := self.by_flint(operator.add, other):
            return found
        if isinstance(other, Series):
            return Series(self.terms + other.terms)
        return self.starting_at(self.terms[0] + other)

    def __mul__(self, other: Value) -> Value:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if most_terms() == 1:
            return self.constant * constant_term(other)
        if found := self.by_flint(operator.mul, other):
            return found
        if not isinstance(other, Series):
            return Series(self.terms * other)
        return Series(convolution(self.terms, other.terms))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Series:
        return self.by_flint(operator.mul, -1) or Series(-self.terms)

    def __sub__(self, other: Value) -> Value:
        return self.by_flint(operator.sub, other) or self + -other

    def __rsub__(self, other: Value) -> Value:
        if most_terms() == 1:
            return other - self.constant
        return self.by_flint(ball_series.subtracted_from, other) or -self + other

    def __truediv__(self, other: Value) -> Value:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if isinstance(other, Series):
            return self * other.inverse()
        is_plain = self._packed is not None and ball_series.is_plain(other) and 0 not in arb(other)
        return self * (1 / arb(other)) if is_plain else Series(self.terms / other)

    def __rtruediv__(self, other: Value) -> Value:
        return self.inverse() * other

    def starting_at(self, constant: Value) -> Series:
        if self._packed is not None and ball_series.is_plain(constant):
            copy = ball_series.apply(operator.mul, self._packed, 1)
            copy[0] = constant
            return Series(None, copy, self._length)
        terms = self.terms.copy()
        terms[0] = constant
        return Series(terms)

    def inverse(self) -> Value:
        return self.real_power(1 / self.constant, -1)

    def real_power(self, constant: Value, exponent: Value) -> Value:
        """The series to any power, given its non-zero constant term's, by Miller's recurrence."""
        is_plain = ball_series.is_plain(self.constant) and 0 not in arb(self.constant)
        is_plain = is_plain and ball_series.is_plain(exponent)
        if is_plain and (found := self.by_flint(ball_series.relative_power, exponent)):
            return found * constant
        result = self.starting_at(constant).terms
        for k in range(1, len(result)):
            weights = np.arange(1, k + 1, dtype=object) * (exponent + 1) - k
            result[k] = (
                (weights * self.terms[1 : k + 1]) @ result[k - 1 :: -1] / (self.terms[0] * k)
            )
        return Series(result)

    def exp(self, constant: Value) -> Value:
        """The exponential, given its constant term's."""
        if found := self.by_flint(ball_series.relative_exp, 0):
            return found * constant
        result = self.starting_at(constant).terms
        slopes = np.arange(len(result), dtype=object) * self.terms
        for k in range(1, len(result)):
            result[k] = slopes[1 : k + 1] @ result[k - 1 :: -1] / k
        return Series(result)


def convolution(left: Value, right: Value) -> Value:
    """The terms of a product, from two vectors of terms with one length, in any arithmetic."""
    if not (isinstance(left, np.ndarray) and left.dtype == object):
        return (from_coefficients(left) * from_coefficients(right)).coefficients()
    is_exact = isinstance(left[0], sp.Expr) or isinstance(right[0], sp.Expr)
    if is_exact and all(isinstance(term, sp.Expr | int) for term in (*left, *right)):
        return np.array([whole_dot(left[: k + 1], right[k::-1]) for k in range(len(left))], object)
    if product := Series(left).by_flint(operator.mul, Series(right)):
        return product.terms
    return np.array([left[: k + 1] @ right[k::-1] for k in range(len(left))], object)


def combinations(matrix: Callable[[], arb_mat], vector: Value) -> list[Series] | None:
    """The matrix times a vector of series, or None unless FLINT can take both as they are."""
    packed = [x.packed if type(x) is Series else None for x in vector]
    if any(each is None for each in packed):
        return None
    try:
        rows = ball_series.combinations(matrix(), packed)
    except TypeError:  # for an entry that is a series
        return None
    return rows and [Series(None, row, vector[0]._length) for row in rows]


def unwrapped(function: Callable[[Value], Value], vector: Value, products: int) -> Value:
    """``function(vector)``, for one that only adds and multiplies, so many times.

    It runs on FLINT's own series where it can, since wrapping a short one costs more than the work.
    """
    packed = [x.packed if type(x) is Series else None for x in vector]
    if any(each is None for each in packed):
        return function(vector)
    found = ball_series.apply_to_all(function, packed, products)
    entries = (Series(None, x, vector[0]._length) if type(x) is arb_series else x for x in found)
    return np.fromiter(entries, dtype=object, count=len(found))


def constant_term(value: Value) -> Value:
    if isinstance(value, Series):
        return value.constant
    return value.terms[0] if isinstance(value, SeriesArray) else value
