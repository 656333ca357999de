"""A curve that may rise and fall, and the first point at which it is down to 1."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic import Domain, Formula, Value
from ...arithmetic.certify import certify
from ...arithmetic.precision import to_arb
from ...arithmetic.ties import to_rational
from ..roots.bracketed import bracketed_root
from .isolation import has_one_root_at_most, isolating_intervals
from .level import at_least_zero

NOISE = 1e-14  # of the function in doubles

Place: TypeAlias = Fraction
"""A corner's number, plus a part of the way to the next. -1 is the last corner."""
_WHOLE = Fraction(0), Fraction(-1)


@dataclass(frozen=True)
class Curve:
    """A function that is continuous, or that is infinite until x = 1.

    Attributes:
        margin: A function that is 0 wherever this one is 1, and that is a polynomial of at most
            ``degree`` between corners. Closed forms solve it in the function's place.
        corners: A vector that rises from 0 to 1.
        rise: Where this is not above 0, the function is known never to rise.
        symbols: Those that the function depends on.
    """

    function: Callable[[Domain, Value], Value]
    margin: Callable[[Domain, Value], Value]
    degree: int
    corners: Formula
    rise: sp.Expr
    symbols: frozenset[sp.Symbol]

    def start(self, d: Domain) -> Value:
        return d.remember((self, 0), lambda: self.function(d, d.zero))

    def least(self, d: Domain) -> Value:
        """The value just past the first crossing, or at 1 if there is none."""
        return self._value_at(self._bracket(d)[1], d)

    def has_one_crossing(self, d: Domain) -> Value:
        """In doubles, flags for the points at which the function crosses 1 at most once."""
        d = d.at_point()
        is_plain = (d(self.rise) <= 0) | np.isinf(self.start(d))
        if is_plain.all():
            return is_plain
        pieces = range(len(self.corners(d)) - 1)
        is_above = d.vector(self._value_at(Fraction(k), d) for k in (*pieces, -1)) > 1
        return is_plain | reduce(
            np.logical_and,
            (has_one_root_at_most(d, partial(self._piece, k), self.degree) for k in pieces),
            (is_above[1:] <= is_above[:-1]).all(axis=0),
        )

    def crossing(self, d: Domain) -> Value:
        if d.is_infinite(self.start(d)):
            return d.one
        first, last = self._bracket(d)
        ends = self._point(first, d), self._point(last, d)
        if d.symbolic:
            return self._in_closed_form(d, ends)
        if not d.doubles and d.sign(partial(self._excess_at, last)) == 0:
            return ends[1]
        found = bracketed_root(
            d,
            lambda x: 1 - self.function(d, x),
            ends,
            lambda: (-self._excess_at(first, d), -self._excess_at(last, d)),
            error=NOISE,
        )
        return d.unless(self.start(d), d.infinity, d.one, found)

    def root_of_margin(self, d: Domain) -> Value:
        return bracketed_root(d, partial(self.margin, d), (d.zero, d.one))

    def _in_closed_form(self, d: Domain, ends: tuple[Value, Value]) -> Value:
        """It is undefined where symbols keep the function above 1 at x = 1."""
        root = bracketed_root(d, partial(self.margin, d), ends)
        sign = d.sign(lambda e: self.least(e) - 1)
        return root if isinstance(sign, int) else sp.Piecewise((root, at_least_zero(-sign)))

    def _bracket(self, d: Domain) -> tuple[Place, Place]:
        """Places that hold the first crossing and no other, or the two ends if there is none."""
        d = d.at_point()
        if d.doubles or not self.symbols <= d.bindings.keys() or d.is_infinite(self.start(d)):
            return _WHOLE
        if d.certifies:
            return d.remember((self, "bracket"), lambda: self._isolate(d))
        if self.rise == 0:
            return _WHOLE

        def in_balls(e: Domain) -> Value:
            for symbol, value in d.bindings.items():
                e = e.bind(symbol, e(value) if d.symbolic else to_arb(value))
            return [arb((p.numerator, 1 - p.denominator.bit_length())) for p in self._bracket(e)]

        def convert() -> tuple[Place, Place]:
            first, last = (Fraction(x.p, x.q) for x in map(to_rational, certify(in_balls, 1)))
            return first, last

        return d.remember((self, "bracket"), convert)

    def _isolate(self, d: Domain) -> tuple[Place, Place]:
        """The function stays above 1 from one root of the margin to the next."""
        if d(self.rise) <= 0:
            return _WHOLE
        for first, last in self._intervals(d):
            if d.sign(partial(self._excess_at, last)) <= 0:
                return first, last
        return _WHOLE

    def _intervals(self, d: Domain) -> Iterator[tuple[Place, Place]]:
        for k in range(len(self.corners(d)) - 1):
            for low, high in isolating_intervals(d, partial(self._piece, k, d), self.degree):
                yield k + low, k + high

    def _piece(self, k: int, d: Domain, t: Value) -> Value:
        """The margin between two corners, on a scale from 0 to 1."""
        low, high = self.corners(d)[k : k + 2]
        return self.margin(d, low + (high - low) * t)

    def _point(self, place: Place, d: Domain) -> Value:
        if place in _WHOLE:
            return d.zero if place == 0 else d.one
        corners, (k, part) = self.corners(d), divmod(place, 1)
        if not part:
            return corners[k]
        return corners[k] + (corners[k + 1] - corners[k]) * d(sp.Rational(part))

    def _value_at(self, place: Place, d: Domain) -> Value:
        return d.remember((self, place), lambda: self.function(d, self._point(place, d)))

    def _excess_at(self, place: Place, d: Domain) -> Value:
        return self._value_at(place, d) - 1
