"""Vectors over any field: the part of a domain that needs only + - * and /."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from .chance import Value

SHORT_ROW = 300  # of binomials, which triangular systems ask for again and again

Naming: TypeAlias = Callable[[Value, Any], Value]
"""It takes a value and its subscript, and gives the value."""


def unnamed(value: Value, _: object) -> Value:
    return value


class Algebra:
    """Vector operations on NumPy arrays of Python objects.

    The first axis is the vector's own. Doubles add a last axis, over the points of a batch,
    so code that indexes and sums along leading axes serves every domain unchanged.
    """

    zero: Value
    one: Value

    def vector(self, entries: Iterable[Value]) -> Value:
        """Scalars as a vector, or vectors as a matrix."""
        items = list(entries)
        if items and isinstance(items[0], np.ndarray):
            return np.stack(items)
        return np.fromiter(items, dtype=object, count=len(items))

    def integers(self, entries: Iterable[int]) -> Value:
        """A vector of whole numbers, to multiply or divide other vectors by."""
        return np.array(list(entries), dtype=object)

    def zeros(self, length: int, like: Sequence[Value] = ()) -> Value:
        """A zero vector with room for results that depend on the values in ``like``."""
        return self.vector([self.zero] * length)

    def join(self, *vectors: Value) -> Value:
        return np.concatenate(vectors)

    def total(self, vector: Value) -> Value:
        return vector.sum(axis=0) if len(vector) else self.zero

    def dot(self, left: Value, right: Value) -> Value:
        return self.total(left * right)

    def apply(self, matrix: Value, vector: Value) -> Value:
        """The matrix times the vector."""
        return self.vector(self.dot(row, vector) for row in matrix)

    def product(self, left: Value, right: Value) -> Value:
        """The product of two matrices."""
        return self.vector(self.apply(left, column) for column in right.swapaxes(0, 1)).swapaxes(
            0, 1
        )

    def power(self, base: Value, exponent: Value) -> Value:
        return base**exponent

    def powers(self, base: Value, highest: int) -> Value:
        """The vector base**0, ..., base**highest."""
        return np.cumprod(self.vector([self.one, *[base] * highest]), axis=0)

    def binomials(self, n: int) -> Value:
        """The vector C(n, 0), ..., C(n, n)."""
        return self.integers(_short_row(n) if n <= SHORT_ROW else binomial_row(n))

    def midpoint(self, value: Value) -> tuple[Value, Value]:
        """A ball's centre and radius. Every other value is its own centre, with radius None."""
        return value, None

    def named(self, stem: str, values: Value, indices: Iterable[object] | None = None) -> Value:
        """A scalar, an array or a chance, which a derivation shows as a step with this name.

        An array's entries have their places for subscripts, or else the ``indices``.
        """
        return values

    def naming(self, stem: str, unit: Callable[[int], int] | None = None) -> Naming:
        """As ``named``, for entries that come one at a time. The kth is ``unit(k)`` of its step."""
        return unnamed


def binomial_row(n: int) -> list[int]:
    row = [1]
    for k in range(n):
        row.append(row[-1] * (n - k) // (k + 1))
    return row


_short_row = cache(binomial_row)
