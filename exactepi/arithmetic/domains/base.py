"""The interface against which every formula is written once."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import reduce
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import sympy as sp

from ..algebra import Algebra
from ..chance import Chance, Value
from ..signs import Undecided as Undecided

T = TypeVar("T")
_ABSENT: Any = object()
Formula: TypeAlias = Callable[["Domain"], Value]
"""A computation that can be run again in another domain, so it holds no domain's values."""


class Unstable(Exception):  # noqa: N818 - these two steer evaluation; users never see them
    """No cancellation-free algorithm applies, so doubles must give way to balls."""


class MoreBits(Exception):  # noqa: N818
    """The formula knows that it needs this working precision."""

    def __init__(self, bits: int) -> None:
        self.bits = bits


class Domain(Algebra, ABC):
    """One arithmetic: exact, ball, MPFR or NumPy doubles.

    ``d(expression)`` gives a parameter's value. Values support + - * /, with each other and
    with Python integers. Elementwise methods take scalars and arrays alike. Infinite values
    go through ``times`` and ``plus``, and powers through ``power``.

    Only solvers, and the files that pick between a group's two algorithms, read the attributes
    below. Every other formula says what it means through a method, which each domain interprets.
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
    derivatives = 0
    """Above 0, a parameter is a power series to this order, and so is what depends on it."""
    has_falling_weights = False
    """The formula takes an unbounded mixture size by size, so a large group needs few digits."""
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

    def sharing(self, symbols: Callable[[], frozenset[sp.Symbol]]) -> Domain:
        """Where to do work that depends on these symbols alone. If a solver has bound another one,
        doubles give the domain that all its trials came from, which remembers for them all.
        """
        return self

    def at_point(self) -> Domain:
        """This domain, with the constant term in the place of any parameter that is a series."""
        return self

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """``compute()``, done once in this domain. It may depend on parameters alone."""
        result: T = self._memory.get(key, _ABSENT)  # hashing a key can cost more than the work
        if result is _ABSENT:
            result = self._memory[key] = compute()
        return result

    def tabulated(self, key: Hashable, function: Callable[[Value], T]) -> Callable[[Value], T]:
        """``function``, remembering its results under ``key`` where that pays."""
        return function

    def shared(self, key: Hashable, compute: Callable[[], T], *inputs: Value) -> T:
        """``compute()``, from these scalars and the key alone. Plain balls do it only once."""
        return compute()

    def limit(self, by_arithmetic: tuple[T, T, T]) -> T:
        """This domain's own, out of a limit for closed forms, for many bits and for doubles."""
        return by_arithmetic[1]

    def has_unknowns(self, parameters: object) -> bool:
        """Whether some of these parameters stay symbols, so that they cannot size any work."""
        return False

    @abstractmethod
    def _evaluate(self, expression: sp.Expr) -> Value: ...

    # Elementwise functions

    def function(self, name: str, *arguments: Value) -> Value:
        """A function by name: exp, expm1, log, log1p, sqrt, sinh, cosh, tanh, gamma, digamma,
        lambertw, zeta(s, a), polylog(s, z), power(x, y), minimum or maximum.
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

    def polylog_over(self, s: Value, z: Value) -> Value:
        """The polylogarithm of z, divided by z."""
        return self.ratio(self.function("polylog", s, z), z, 1)

    def clip(self, x: Value) -> Value:
        """The nearest value from 0 to 1."""
        return self.function("minimum", self.function("maximum", x, self.zero), self.one)

    def clipped(self, chance: Chance) -> Chance:
        """The nearest chance to two values whose sum is 1."""
        return Chance(self.clip(chance.value), self.clip(chance.complement))

    def quadratic_root(self, linear: Value, constant: Value) -> Value:
        """The larger root of x^2 + linear x = constant, where neither is negative."""
        return self.ratio(2 * constant, linear + self.sqrt(linear * linear + 4 * constant))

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

    def added(self, terms: Iterable[Value]) -> Value:
        """The sum of any number of values from 0 to infinity."""
        return reduce(self.plus, terms, self.zero)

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

    def mean_decay(self, x: Value) -> Chance:
        """(1 - exp(-x)) / x, the mean of exp(-t) for t from 0 to x."""
        return self._vanishing_at_infinity(x, self.ratio(self.decay(x).complement, x, 1))

    def hazard(self, chance: Chance) -> Value:
        """The x whose ``decay`` is this chance."""
        return self.unless(chance.complement, self.zero, self.zero, -self.log(chance.value))

    def repeat(self, chance: Chance, times: Value) -> Chance:
        """chance ** times, for whole numbers of times."""
        power = self.power(chance.value, times)
        return self.with_complement(self.unless(chance.complement, self.zero, self.one, power))

    def binomial_masses(self, n: int, success: Chance) -> Value:
        """P(k successes in n trials) for k from 0 to n, along a new first axis."""
        failures = self.powers(success.complement, n)[::-1]
        return self.binomials(n) * self.powers(success.value, n) * failures

    def masses_by_ratio(self, first: Value, log_first: Callable[[], Value], ratios: Value) -> Value:
        """Masses from the first and each next one's ratio. The log serves if it underflows."""
        return np.cumprod(self.join(self.vector([first]), ratios), axis=0)

    @property
    def certain(self) -> Chance:
        return Chance(self.one, self.zero)

    def with_complement(self, probability: Value) -> Chance:
        return Chance(probability, 1 - probability)

    def paired(self, value: Value, complement: Callable[[], Value]) -> Chance:
        """A probability, and a formula for its complement. Closed forms are shorter without it."""
        return Chance(value, complement())

    def with_remainder(self, chance: Chance, remainder: Value) -> Chance:
        """The chance, once what a truncation left out is added to it."""
        return self.with_complement(chance.value + remainder)

    def normalised(self, chance: Chance) -> Chance:
        """The chance, rid of the rounding errors that it shares with its complement."""
        return chance

    def parts(self, chance: Chance) -> tuple[Value, ...]:
        """What must be kept of a chance for ``from_parts`` to restore it."""
        return (chance.value,)

    def from_parts(self, parts: Value) -> Chance:
        return self.with_complement(parts[0])

    def chances(self, entries: Iterable[Chance]) -> Chance:
        """Several chances as one vector."""
        items = list(entries)
        return Chance(self.vector(c.value for c in items), self.vector(c.complement for c in items))

    def mix(self, weights: Value, chances: Chance) -> Chance:
        """The mean of a vector of chances, under weights that sum to 1."""
        value = self.dot(weights, chances.value)
        return self.paired(value, lambda: self.dot(weights, chances.complement))

    def average(self, weights: Iterable[Value], chances: Iterable[Chance]) -> Chance:
        """As ``mix``, for separate chances that may each be an array."""
        pairs = list(zip(chances, weights, strict=True))
        value = sum(chance.value * weight for chance, weight in pairs)
        return self.paired(value, lambda: sum(c.complement * weight for c, weight in pairs))

    # What fixed precision needs. Other domains ignore it.

    def recheck(self, value: Value, where: Callable[[], Value]) -> Value:
        """``value``, which doubles hand on to balls at the points that ``where()`` flags."""
        return value

    def magnifying(self, factor: int) -> Domain:
        """Where to find a root whose absolute error will be multiplied by ``factor``."""
        return self

    def will_cancel(self) -> None:
        """Announce work that cancels at every point, so that doubles give way to balls."""

    def sharpened(self, formula: Formula) -> Value:
        """An array of differences, each to full relative accuracy and exactly 0 at a tie.

        Doubles take this formula alone to balls where an entry is close to 0, which is far
        cheaper than doing so for the whole quantity. It must truncate nothing, and leave out any
        entry that is 0 by structure.
        """
        return formula(self)

    def with_exact_ties(self, formula: Formula) -> Value:
        """As ``sharpened``, and a ball around 0 becomes 0 too if exact arithmetic shows a tie."""
        return self.sharpened(formula)

    def probability(self, value: Value) -> Value:
        """A value that is known to be from 0 to 1, and that rounding may not take outside."""
        return value

    # What closed forms need. Other domains ignore it.

    def tidy(self, value: Value) -> Value:
        """The same value, in a form that is fitter to print."""
        return value

    def at(self, function: Callable[[Value], Value], x: Value) -> Value:
        """``function(x)``, where x may be a root that is slow to do arithmetic on."""
        return function(x)

    def pgf_at(self, pgf: Callable[[Chance], Chance], s: Chance) -> Chance:
        """As ``at``, for a generating function."""
        return pgf(s)

    def or_named(
        self, compute: Callable[[], Chance], names: str | Iterable[str], arguments: Value
    ) -> Chance:
        """``compute()``. If it has no closed form, equations show functions with these names."""
        return compute()

    # What a proof needs. Other domains ignore it.

    def up_to(self, bound: Value) -> Value:
        """An unknown amount from 0 to ``bound``, such as a truncated tail."""
        return self.zero

    def missing(self, bound: Value) -> Value:
        """What an event of probability at most ``bound`` may add to a PGF."""
        return self.up_to(bound)

    def leftover(self, mass: Value) -> Value:
        """As ``missing``, for a PGF that must be 1 at 1 even where nothing is bounded."""
        return self.missing(mass)

    def monotone(self, function: Callable[[Value], Value], x: Value) -> Value:
        """``function(x)`` for a probability x and a function that is monotone from 0 to 1.

        A ball is tried at its ends alone, so that cancellation does not widen it.
        """
        return self.at(function, x)

    def require_bits(self, bits: float) -> None:
        """Start again if the working precision is adjustable and below ``bits``."""

    def require_terms(self, order: int) -> None:
        """Announce a power series to this order, whose terms fall and so need more bits."""

    def reserve(self, cells: int, *sources: Value) -> None:
        """Announce arrays of so many cells a point, so that a batch can be split to fit.

        If they are made from ``sources`` that are the same at every point, they need no split.
        """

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

    # Decisions

    def is_zero(self, scalar: Value) -> bool:
        """Whether the value is plainly 0: at every point, and with no rounding error."""
        return self._is(scalar, self.zero)

    def is_infinite(self, scalar: Value) -> bool:
        """Whether the value is plainly infinite, at every point."""
        return self._is(scalar, self.infinity)

    def is_ever_infinite(self, scalar: Value) -> bool:
        """Whether the value is plainly infinite at some point."""
        return self.is_infinite(scalar)

    def nonzero(self, entries: Value) -> np.ndarray:
        """Flags for the entries that are not plainly 0, with a last axis over the points."""
        return ~np.asarray(elementwise(self.is_zero, entries), dtype=bool)[..., None]

    def per_point(self, array: np.ndarray) -> Value:
        """Flags or whole numbers with a last axis over the points, shaped as values are."""
        return array[..., 0].astype(object)

    def take(self, vector: Value, places: np.ndarray) -> Value:
        """The entries at ``places``, which has a last axis over the points."""
        return vector[places[:, 0]]

    @abstractmethod
    def magnitude(self, x: Value) -> float:
        """log2 of the largest absolute value, roughly. It sizes work and proves nothing."""

    @abstractmethod
    def sign(self, formula: Formula) -> Value:
        """The sign of a formula's value. Balls settle a tie by running it exactly."""

    def signs(self, formula: Formula) -> set[int]:
        """The signs that a formula's value is known to have at some point."""
        sign = self.sign(formula)
        return {sign} if isinstance(sign, int) else set()

    def require_side(self, formula: Formula) -> None:
        """Call it before a choice by the formula's sign at which the result is not smooth.

        A truncated series whose known terms are all 0 may yet lie on either side of 0.
        """
        return

    def require_no_pole(self, share: Value, gap: Formula) -> None:
        """Call it for a result that grows without bound as ``share`` and ``gap`` both reach 0."""
        return

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        """``then()`` where the formula is above 0, and ``otherwise()`` elsewhere.

        Doubles run both on the whole batch, so neither may raise where it does not apply.
        """
        return then() if self.sign(formula) > 0 else otherwise()

    def if_zero(
        self, scalar: Value, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        """As ``if_positive``, for where the value is plainly 0."""
        return then() if self.is_zero(scalar) else otherwise()

    # Scalar primitives of the domains whose values are Python objects

    def _is_plain(self, *values: Value) -> bool:
        """Whether ordinary operators serve, so that no entry needs checking by itself."""
        return False

    def _sinh(self, x: Value) -> Value:
        return (self.function("expm1", x) - self.function("expm1", -x)) / 2

    def _cosh(self, x: Value) -> Value:
        return (self.exp(x) + self.exp(-x)) / 2

    def _tanh(self, x: Value) -> Value:
        return x.tanh() if hasattr(x, "tanh") else self._sinh(x) / self._cosh(x)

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


class FormulaExpression:
    """Mixed into a SymPy expression whose value is given by a formula of its own."""

    _relative_error = 0.0
    """What a running error bound takes the value's to be in doubles."""

    def _in_domain(self, d: Domain) -> Value:
        """The expression's value."""
        raise NotImplementedError


def entry_of(formula: Formula, place: Any) -> Formula:
    """The formula for one entry of an array."""
    return lambda d: formula(d)[place]


def constant(value: Value) -> Formula:
    """The formula for a closed form that is already known."""
    return lambda _: value
