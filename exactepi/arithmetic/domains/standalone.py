"""The recorder of an exported function, which has no higher precision to hand a point on to."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..chance import Value
from ..operations import Node, Term, bounds, is_finite
from ..traced import as_value, is_traced, term_of
from .recorder import Recorder

LOST = "a chance that decides the result is too small for doubles"
"""The reason of the one kind of check on accuracy that an exported function keeps."""


class Settling(NamedTuple):
    """The first ``watched`` entries settle. If ``is_shape``, they are at most 1, need only be
    accurate absolutely, and may oscillate.
    """

    lengths: tuple[int]
    watched: int
    is_shape: bool


class Standalone(Recorder):
    """It records loops that suit a reader, where ``lambdify`` has quicker ways in NumPy."""

    def greatest(self, x: Value) -> float:
        """The rate -log(1 - p) is infinite at p = 1, but is modest at every other double."""
        if not is_traced(x) or all(map(is_finite, x.flat)):
            return super().greatest(x)
        most = max(map(_finite_size, x.flat))
        return most if most < math.inf else super().greatest(x)

    def magnifying(self, factor: int) -> Standalone:
        return self

    def refusing(self, value: Value, is_lost: Value) -> Value:
        """The scalar, unless underflow has lost it. There the function signals an error."""
        test, term = term_of(is_lost), term_of(value)
        if type(test) is not Node:
            return np.where(test, np.nan, value)
        check = self.graph.node("check", (test, term), bounds(term), LOST, True)
        return as_value(np.fromiter([check], dtype=object))

    def settled(
        self, step: Callable[[Value], Value], start: Value, watched: int, is_shape: bool
    ) -> Value:
        """The vector of chances at which repeated steps come to rest."""
        unknowns = [self.graph.source("unknown", (0.0, 1.0)) for _ in start]
        image = step(as_value(np.fromiter(unknowns, dtype=object)[:, None]))
        arguments = self._array(start), self._array(image), *unknowns
        node = self.graph.node(
            "settled", arguments, (0.0, 1.0), Settling((len(start),), watched, is_shape)
        )
        node.sources &= ~sum(unknown.sources for unknown in unknowns)
        return as_value(np.fromiter(self.graph.items(node), dtype=object)[:, None])

    def kinked_root(
        self, function: Callable[[Value], Value], values: tuple[Value, Value], scale: Value
    ) -> tuple[Value, Value]:
        """As ``root`` from 0 to 1, for a function whose slope may leap."""
        root, slope = self.root(function, (self.zero, self.one), values, scale)
        term_of(root).data = "kinked"
        return root, slope


def _finite_size(term: Term) -> float:
    """A bound on the term's absolute value wherever that is finite, or else infinity."""
    if is_finite(term):
        return max(map(abs, bounds(term)))
    if type(term) is not Node:
        return 0.0
    if term.operation in ("log", "log1p"):
        return -math.log(math.ulp(0.0))
    if term.operation == "/" and (low := bounds(term.arguments[1])[0]) > 0:
        return _finite_size(term.arguments[0]) / low
    sizes = map(_finite_size, term.arguments)
    if term.operation in ("+", "-", "select", "check"):
        return sum(sizes)
    return math.prod(sizes) if term.operation == "*" else math.inf
