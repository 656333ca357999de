"""The interface against which every formula is written once."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import sympy as sp

from .algebra import Algebra
from .chance import Chance, Value

T = TypeVar("T")
Formula: TypeAlias = Callable[["Domain"], Value]
"""A computation that can be run again in another domain, so it holds no domain's values."""


class Unstable(Exception):  # noqa: N818 - these three steer evaluation; users never see them
    """No cancellation-free algorithm applies, so doubles must give way to more bits."""


class Undecided(Exception):  # noqa: N818
    """A sign cannot be told at this precision."""


class MoreBits(Exception):  # noqa: N818
    """The formula knows that it needs this working precision."""

    def __init__(self, bits: int) -> None:
        self.bits = bits


class Domain(Algebra, ABC):
    """One arithmetic: exact, ball, MPFR or NumPy doubles.

    ``d(expression)`` gives a parameter's value. Values support + - * /, with each other and
    with Python integers. Elementwise methods take scalars and arrays alike. Infinite values
    go through ``times`` and ``plus``, and powers through ``power``.
    """

    doubles = False
    """Precision is fixed, so only cancellation-free algorithms may run."""
    symbolic = False
    """Values are SymPy expressions, so nothing may be truncated."""
    certifies = False
    """Values are balls."""
    bits = 0
    """The working precision."""
    accuracy = 0
    """The bits to which series are summed and roots are found."""
    order = 0
    """Above 0, a PGF's argument is a power series to this order, and so is what depends on it."""
    at_one = False
    """Whether that series is about s = 1, for moments, or about s = 0, for probabilities."""
    infinity: Value

    def __init__(self, bindings: Mapping[sp.Symbol, Value] | None = None) -> None:
        self.bindings = dict(bindings or {})
        self._memory: dict[Hashable, Any] = {}

    # Parameters

    def __call__(self, expression: sp.Expr | int) -> Value:
        return self.remember(expression, lambda: self._evaluate(sp.S(expression)))

    def chance(self, probability: sp.Expr | int) -> Chance:
        return Chance(self(probability), self(1 - probability))

    def bind(self, symbol: sp.Symbol, value: Value) -> Self:
        """This domain with one more symbol given a value."""
        child = copy.copy(self)
        child.bindings = {**self.bindings, symbol: value}
        child._memory = {}
        return child

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """``compute()``, done once in this domain. It may depend on parameters alone."""
        if key not in self._memory:
            self._memory[key] = compute()
        result: T = self._memory[key]
        return result

    def tabulated(self, key: Hashable, function: Callable[[Value], T]) -> Callable[[Value], T]:
        """``function`` of a scalar, remembering its results under ``key`` where that pays."""
        return function

    @abstractmethod
    def _evaluate(self, expression: sp.Expr) -> Value: ...

    # Elementwise functions

    def function(self, name: str, *arguments: Value) -> Value:
        """A function by name: exp, expm1, log, log1p, sqrt, gamma, lambertw, zeta(s, a),
        polylog(s, z), power(x, y), minimum or maximum.
        """
        return elementwise(getattr(self, f"_{name}"), *arguments)

    def exp(self, x: Value) -> Value:
        return self.function("exp", x)

    def log(self, x: Value) -> Value:
        return self.function("log", x)

    def sqrt(self, x: Value) -> Value:
        """The root of a value that is known not to be negative."""
        return self.function("sqrt", x)

    def power(self, base: Value, exponent: Value) -> Value:
        return self.function("power", base, exponent)

    def compose(self, x: Value, coefficient: Callable[[int, Value], Value]) -> Value:
        """f(x), where ``coefficient(k, c)`` is the kth Taylor coefficient of f at c."""
        return coefficient(0, x)

    def times(self, left: Value, right: Value) -> Value:
        """The product of values from 0 to infinity, with 0 * infinity = 0."""
        return (
            left * right if self._is_plain(left, right) else elementwise(self._times, left, right)
        )

    def plus(self, left: Value, right: Value) -> Value:
        """The sum of values from 0 to infinity."""
        return left + right if self._is_plain(left, right) else elementwise(self._plus, left, right)

    def ratio(self, top: Value, bottom: Value, at_zero: Value = 0) -> Value:
        """top / bottom, or ``at_zero`` where bottom is 0."""
        return elementwise(self._ratio, top, bottom, at_zero)

    def unless(self, test: Value, equals: Value, special: Value, usual: Value) -> Value:
        """``usual``, but ``special`` where ``test`` is exactly ``equals``: 0 or infinity."""
        return elementwise(self._unless, test, equals, special, usual)

    # Probabilities with their complements. Doubles override these with stable forms.

    def decay(self, x: Value) -> Chance:
        """exp(-x)."""
        return self._vanishing_at_infinity(x, self.exp(-x))

    def inverse_power(self, x: Value, exponent: Value) -> Chance:
        """(1 + x) ** -exponent."""
        if self._is_plain(x):
            return self.with_complement((1 + x) ** -exponent)
        return self._vanishing_at_infinity(x, self.power(1 + x, -exponent))

    def _vanishing_at_infinity(self, x: Value, value: Value) -> Chance:
        is_plain = self._is_plain(x)
        return self.with_complement(
            value if is_plain else self.unless(x, self.infinity, self.zero, value)
        )

    def repeat(self, chance: Chance, times: Value) -> Chance:
        """chance ** times, for whole numbers of times."""
        power = self.power(chance.value, times)
        return self.with_complement(self.unless(chance.complement, self.zero, self.one, power))

    @property
    def certain(self) -> Chance:
        return Chance(self.one, self.zero)

    def with_complement(self, probability: Value) -> Chance:
        return Chance(probability, 1 - probability)

    def mix(self, weights: Value, chances: Chance) -> Chance:
        """The mean of a vector of chances, under weights that sum to 1."""
        return Chance(self.dot(weights, chances.value), self.dot(weights, chances.complement))

    # What a proof needs. Other domains ignore it.

    def up_to(self, bound: Value) -> Value:
        """An unknown amount from 0 to ``bound``, such as a truncated tail."""
        return self.zero

    def missing(self, bound: Value) -> Value:
        """What an event of probability at most ``bound`` may add to a PGF."""
        return self.up_to(bound)

    def monotone(self, function: Callable[[Value], Value], x: Value) -> Value:
        """``function(x)`` for a probability x and a function that is monotone from 0 to 1.

        A ball is tried at its ends alone, so that cancellation does not widen it.
        """
        return function(x)

    def require_bits(self, bits: float) -> None:
        """Start again if the working precision is adjustable and below ``bits``."""

    def reserve(self, cells: int) -> None:
        """Announce arrays of so many cells a point, so that a batch can be split to fit."""

    def in_field(
        self, function: Callable[..., Value], *vectors: Value, size: int = 0, opaque: bool = False
    ) -> Value:
        """``function(algebra, *vectors)``, a vector, for heavy work that uses only + - * /.

        Exact arithmetic runs it on FLINT rationals or rational functions, and refuses a group
        of ``size`` people if its formulas would be too long. With ``opaque=True`` entries in
        several unknowns are kept whole instead of being multiplied out.
        """
        return function(self, *vectors)

    def positively(self, function: Callable[..., Value], roundings: int, *vectors: Value) -> Value:
        """``function(*vectors)``, a vector made by adding and multiplying non-negative entries.

        No term of the result may pass through more than ``roundings`` operations and inputs.
        """
        return function(*vectors)

    @property
    def resolution(self) -> int:
        """The bits to which a sum or integral is taken if cancellation will follow."""
        return self.accuracy

    # Decisions and roots

    def is_zero(self, scalar: Value) -> bool:
        """Whether the value is plainly 0: at every point, and with no rounding error."""
        return self._is(scalar, self.zero)

    @abstractmethod
    def magnitude(self, x: Value) -> float:
        """log2 of the largest absolute value, roughly. It sizes work and proves nothing."""

    @abstractmethod
    def sign(self, formula: Formula) -> Value:
        """The sign of a formula's value. Balls settle a tie by running it exactly."""

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        """``then()`` where the formula is above 0, and ``otherwise()`` elsewhere.

        Doubles run both on the whole batch, so neither may raise where it does not apply.
        """
        return then() if self.sign(formula) > 0 else otherwise()

    @abstractmethod
    def root(
        self,
        function: Callable[[Value], Value],
        ends: tuple[Value, Value],
        values: tuple[Value, Value],
        noise: float = 0.0,
    ) -> Value:
        """A point between the ends where ``function`` changes sign.

        The caller has shown that it goes from negative to positive or zero, and ``values``
        estimates it at the ends. Doubles stop once its size is below ``noise``.
        """

    def continue_root(self, function: Callable[[Value], Value], start: Value) -> Value:
        """A simple root whose value, ``start``, is known. In a series its other terms follow."""
        return start

    # Scalar primitives of the domains whose values are Python objects

    def _is_plain(self, *values: Value) -> bool:
        """Whether ordinary operators serve, so that no entry needs checking by itself."""
        return False

    def _is(self, value: Value, special: Value) -> bool:
        return bool(value == special)

    def _times(self, left: Value, right: Value) -> Value:
        if self._is(left, self.zero) or self._is(right, self.zero):
            return self.zero
        if self._is(left, self.infinity):
            return self._times_infinity(right)
        return self._times_infinity(left) if self._is(right, self.infinity) else left * right

    def _times_infinity(self, nonzero: Value) -> Value:
        return self.infinity

    def _plus(self, left: Value, right: Value) -> Value:
        infinite = self._is(left, self.infinity) or self._is(right, self.infinity)
        return self.infinity if infinite else left + right

    def _ratio(self, top: Value, bottom: Value, at_zero: Value) -> Value:
        if self._is(bottom, self.zero):
            return self._plus(self.zero, at_zero)
        return self.infinity if self._is(top, self.infinity) else top / bottom

    def _unless(self, test: Value, equals: Value, special: Value, usual: Value) -> Value:
        return special if self._is(test, equals) else usual


def elementwise(function: Callable[..., Value], *arguments: Value) -> Value:
    """A scalar function applied over any arrays of objects among its arguments."""
    if any(isinstance(argument, np.ndarray) for argument in arguments):
        boxed = [np.asarray(argument, dtype=object) for argument in arguments]
        with np.errstate(all="ignore"):  # FLINT and MPFR may leave the CPU's flags set
            return np.frompyfunc(function, len(arguments), 1)(*boxed)
    return function(*arguments)
