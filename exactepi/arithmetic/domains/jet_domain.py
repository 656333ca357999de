"""The domains in which a parameter is a jet, so that a formula gives its own derivatives."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import sympy as sp
from flint import arb

from ...support.errors import PrecisionError
from ..algebra import Algebra
from ..chance import Chance, Value
from ..expressions import evaluate
from ..jets import (
    Jet,
    JetAlgebra,
    NoDerivative,
    NotOnJets,
    at_point,
    jets_in,
    padded,
    terms_of,
    vanishes,
)
from ..parameters import free_symbols
from ..power_series import Series
from ..ties import is_exactly_zero, is_identically_zero
from .arb import BallDomain, hull
from .base import Domain, Formula, FormulaExpression, T, Undecided, elementwise
from .exact import ExactDomain
from .jet_functions import JetFunctions
from .mpfr import FloatDomain

_NARROW = 2.0**-20  # only such a ball about 0 suggests a tie that is worth exact work


class Tie(NamedTuple):
    """A formula that is 0 at the point, with the sign and the order of its first other term.

    If it only chooses the greater of two series, terms that are not known cannot matter.
    """

    sign: int
    order: int
    formula: Formula
    is_extreme: bool = False


def unproven(what: str) -> PrecisionError:
    return PrecisionError(f"this derivative cannot be proven: {what}")


def moves(d: Domain, parameters: object) -> bool:
    """Whether any of these parameters depends on a jet."""
    return bool(jets_in(*map(d.bindings.get, free_symbols(parameters))))


def plain_kind(d: Domain) -> type[Domain]:
    """The arithmetic of the domain's numbers."""
    return next(kind for kind in (BallDomain, FloatDomain, ExactDomain) if isinstance(d, kind))


def on_jets(plain: Domain, order: int) -> JetDomain:
    """The domain in which values of ``plain`` may be jets to this order."""
    constants: Domain = object.__new__(plain_kind(plain))  # roots are solved, not left as equations
    vars(constants).update(vars(plain), _memory={})
    d: JetDomain = object.__new__(with_jets(type(constants)))
    vars(d).update(vars(constants), _memory={}, plain=constants, derivatives=order)
    d.ties, d.unbounded, d.centres, d.level = [], [], {}, None
    return d


@cache
def with_jets(base: type[Domain]) -> type[JetDomain]:
    mixed = _ExactJets if base is ExactDomain else _BallJets if base is BallDomain else JetDomain
    return type(f"Jet{base.__name__}", (mixed, base), {})


class JetDomain(JetFunctions):
    """Mixed in ahead of a domain, it lets any of that domain's values be a ``Jet``.

    A jet stands for a function of h > 0. So it is never plainly 0, and its sign is that of its
    first term that is not 0.
    """

    ties: list[Tie]
    """The signs that constant terms left open. Other signs may hold for h < 0."""
    unbounded: list[Value]
    """The truncations whose derivatives have no bound."""
    centres: dict[sp.Symbol, Formula]
    """The exact values of symbols whose constant terms are rounded."""
    level: Formula | None
    """A formula that is 0 at the point, which is known by no other means."""

    @property
    def _beneath(self) -> Value:
        return super()

    def at_point(self) -> Domain:
        return self.plain

    def variable(self, *terms: Value) -> Jet:
        """The polynomial with these terms."""
        return Jet(padded([self.zero + term for term in terms], self.derivatives + 1))

    def bind(self, symbol: sp.Symbol, value: Value) -> Self:
        child = super().bind(symbol, value)
        child.plain = self.plain.bind(symbol, at_point(value))
        child.centres = {s: centre for s, centre in self.centres.items() if s != symbol}
        for other, centre in self.centres.items():
            if self.bindings[other] is value:
                child.centres[symbol] = centre
        return child

    @contextmanager
    def at_constants(self) -> Iterator[Domain]:
        """It gives ``plain``. Functions that hold this domain meanwhile see constants too.

        So a function that is given to a solver must not fill a cache that outlasts its call.
        """
        memory: dict[Hashable, Any] = self.remember("at constants", dict)
        state = vars(self).copy()
        vars(self).update(bindings=self.plain.bindings, _memory=memory, derivatives=0)
        try:
            yield self.plain
        finally:
            vars(self).update(state)

    def _evaluate(self, expression: sp.Expr) -> Value:
        own, plain = self.bindings, self.plain.bindings
        pairs = ((own.get(s), plain.get(s)) for s in expression.free_symbols)
        if all(x is y and not isinstance(x, Series) for x, y in pairs):
            return self.plain._evaluate(expression)
        if expression.is_Mul and sp.oo in expression.args:
            return self.times(self.infinity, self(expression.xreplace({sp.oo: sp.S.One})))
        if expression.func is sp.Abs:
            inner = self(expression.args[0])
            return self.function("maximum", inner, -inner)
        value = evaluate(self, expression)
        if expression.is_Add and type(value) is Jet and not vanishes(value):
            is_formula = expression.find(lambda part: isinstance(part, FormulaExpression))
            if not is_formula and self._is_tie(value.terms[0], lambda e: e(expression)):
                return value.starting_at(self.zero)
        return value

    # Decisions

    def sign(self, formula: Formula) -> Value:
        if not self.derivatives:
            return self._beneath.sign(lambda e: at_point(formula(e)))
        return self.signs_near(formula)[1]

    def signs_near(self, formula: Formula) -> tuple[int, int]:
        """The formula's signs at the point, and just past it."""
        value = formula(self)
        first, *rest = value.terms if type(value) is Jet else [value]
        sign = 0 if self._is_tie(first, formula) else self._sign_of(first)
        if sign or type(value) is not Jet:
            return sign, sign
        signs = enumerate(map(self._sign_of, rest), 1)
        order, past = next((pair for pair in signs if pair[1]), (1, 0))
        self.ties.append(Tie(past, order, formula))
        return 0, past

    def is_zero_at_point(self, formula: Formula) -> bool:
        """Whether that is proven. Unlike a sign, it does not call for a series from each side."""
        value = formula(self.plain)
        return self.plain.is_zero(value) or self._is_tie(value, formula)

    def require_no_pole(self, share: Value, gap: Formula) -> None:
        if self.derivatives and vanishes(share) and self.is_zero_at_point(gap):
            raise NoDerivative("the quantity grows without bound towards this threshold")

    def is_settled(self, tie: Tie) -> bool:
        """Whether its sign holds near the point. Terms that are 0 say nothing of later ones."""
        return bool(tie.sign or tie.is_extreme) or _any_proven([is_identically_zero], [tie.formula])

    def keeps_to(self, tie: Tie, symbol: sp.Symbol) -> bool:
        """Whether the symbol's centre is a simple root of the formula, whatever the others are."""

        def at_centre(e: Domain) -> Value:
            return tie.formula(e.bind(symbol, self.centres[symbol](e)))

        tests = [*self._off_level(tie.formula), at_centre]
        is_simple = tie.order == 1 and tie.sign != 0
        return is_simple and _any_proven(
            (is_identically_zero, partial(is_exactly_zero, bindings={})), tests
        )

    def _off_level(self, formula: Formula) -> list[Formula]:
        """If either is 0 for all values of the symbol, the formula is 0 at the point."""

        def off_level(level: Formula, sign: int, e: Domain) -> Value:
            return formula(e) - sign * level(e)

        return [partial(off_level, self.level, sign) for sign in (1, -1)] if self.level else []

    def _sign_of(self, number: Value) -> int:
        sign = self.plain.sign(lambda _: self.zero + number)
        if not isinstance(sign, int):
            raise NotOnJets("a sign that depends on a symbol")
        return sign

    def _is_tie(self, number: Value, formula: Formula) -> bool:
        """Whether the formula is proven to be 0 at the point, though this value of it is not."""
        is_small = self.level is not None and abs(number) < _NARROW
        return is_small and _any_proven([is_identically_zero], self._off_level(formula))

    def _is(self, value: Value, special: Value) -> bool:
        if type(value) is Jet and self.derivatives:
            return False
        return bool(self._beneath._is(at_point(value), special))

    def _times_infinity(self, nonzero: Value) -> Value:
        if vanishes(nonzero):
            raise NoDerivative("the quantity, or a step towards it, leaps to infinity")
        return self._beneath._times_infinity(at_point(nonzero))

    def _ratio(self, top: Value, bottom: Value, at_zero: Value) -> Value:
        if not self.derivatives:
            top, bottom, at_zero = map(at_point, (top, bottom, at_zero))
        return self._beneath._ratio(top, bottom, at_zero)

    def _minimum(self, a: Value, b: Value) -> Value:
        return self._extreme_jet("minimum", a, b)

    def _maximum(self, a: Value, b: Value) -> Value:
        return self._extreme_jet("maximum", a, b)

    def _extreme_jet(self, name: str, a: Value, b: Value) -> Value:
        first = self.plain.function(name, at_point(a), at_point(b))
        if not (self.derivatives and jets_in(a, b)):
            return first
        if self.is_infinite(a) or self.is_infinite(b):
            return first if name == "maximum" else b if self.is_infinite(a) else a
        gap, earlier = a - b, len(self.ties)
        try:
            sign = self.sign(lambda _: gap)
            self.ties[earlier:] = [Tie(*tie[:3], is_extreme=True) for tie in self.ties[earlier:]]
            return a if (sign > 0) == (name == "maximum") else b
        except Undecided:  # on either side of the point it is one of the two
            if not self.certifies:
                raise
            pairs = zip(*(terms_of(x, len(gap.terms)) for x in (a, b)), strict=True)
            return Jet([hull(self.zero + x, self.zero + y) for x, y in pairs])

    def clipped(self, chance: Chance) -> Chance:
        """The lesser part decides, because it is the one that can be plainly 0."""

        def value(part: Value, rest: Value) -> Value:
            if at_point(part) < at_point(rest):
                return self._maximum(part, self.zero)
            return 1 - self._maximum(rest, self.zero)

        if not jets_in(chance.value, chance.complement):
            return super().clipped(chance)
        return self.with_complement(elementwise(value, chance.value, chance.complement))

    def magnitude(self, x: Value) -> float:
        """That at the point, but nothing is neglected for being 0 there."""
        entries = (at_point(e) if not vanishes(e) else self.one for e in np.ravel(x))
        size: float = self._beneath.magnitude(self.vector(entries))
        return size

    # What only constants can use

    def tabulated(self, key: Hashable, function: Callable[[Value], T]) -> Callable[[Value], T]:
        look_up: Callable[[Value], T] = self._beneath.tabulated(key, function)
        if not self.certifies:
            return lambda x: function(x) if jets_in(x) else look_up(x)
        table = self.remember(key, object)

        def by_terms(x: Value) -> T:
            if not (type(x) is Jet and all(term.is_finite() for term in x.terms)):
                return look_up(x)
            terms = tuple((term.mid().man_exp(), term.rad().man_exp()) for term in x.terms)
            return self.remember((table, terms), lambda: function(x))

        return by_terms

    def apply(self, matrix: Value, vector: Value) -> Value:
        plain = Algebra.apply if jets_in(matrix, vector) else type(self.plain).apply
        return plain(self, matrix, vector)

    def midpoint(self, value: Value) -> tuple[Value, Value]:
        return (value, None) if self.derivatives else self.plain.midpoint(at_point(value))

    def monotone(self, function: Callable[[Value], Value], x: Value) -> Value:
        if self.derivatives:
            return function(x)
        return self.plain.monotone(lambda y: at_point(function(y)), at_point(x))

    def positively(self, function: Callable[..., Value], roundings: int, *vectors: Value) -> Value:
        if not jets_in(*vectors):
            return self.plain.positively(function, roundings, *vectors)
        return function(*vectors)

    def in_field(self, function: Callable[..., Value], *vectors: Value, **how: Any) -> Value:
        if self.derivatives and jets_in(*vectors):
            return self._on_series(function, vectors, how)
        return self.plain.in_field(function, *map(at_point, vectors), **how)

    def _on_series(
        self, function: Callable[..., Value], vectors: Sequence[Value], how: dict[str, Any]
    ) -> Value:
        return function(self, *vectors)

    def _all_terms(self, vectors: Sequence[Value]) -> tuple[int, list[Value]]:
        """The least length of the jets, and each vector with its entries' terms in their place."""
        length = min(len(jet.terms) for jet in jets_in(*vectors))
        terms = ((self.zero + t for e in vector for t in terms_of(e, length)) for vector in vectors)
        return length, list(map(self.vector, terms))

    def sharpened(self, formula: Formula) -> Value:
        return formula(self) if self.derivatives else self._beneath.sharpened(formula)

    def probability(self, value: Value) -> Value:
        return value if jets_in(value) else self._beneath.probability(value)


def _any_proven(proofs: Sequence[Callable[[Formula], bool]], tests: Sequence[Formula]) -> bool:
    try:
        return any(is_zero(test) for is_zero in proofs for test in tests)
    except (sp.SympifyError, NotOnJets):  # the formula holds on to a jet
        return False


class _BallJets(JetDomain):
    def _is_tie(self, number: Value, formula: Formula) -> bool:
        ball = self.zero + number
        if not (isinstance(ball, arb) and 0 in ball and 0 < ball.rad() < _NARROW):
            return False
        others = {s: x for s, x in self.plain.bindings.items() if s not in self.centres}

        def at_centres(e: Domain) -> Value:
            for symbol, centre in self.centres.items():
                e = e.bind(symbol, centre(e))
            return formula(e)

        tests = [*self._off_level(formula), at_centres]
        return super()._is_tie(ball, formula) or _any_proven(
            [partial(is_exactly_zero, bindings=others)], tests
        )

    def _sign_of(self, number: Value) -> int:
        ball = self.zero + number
        if not ball.is_zero() and 0 in ball and not self.is_infinite(abs(ball)):
            raise Undecided
        return super()._sign_of(ball)

    def decay(self, x: Value) -> Chance:
        """A tiny complement is kept clear of 0, where a heavy tail's PGF has no derivative."""

        def sharper(rest: Value, exponent: Value) -> Value:
            first = at_point(rest)
            is_faint = isinstance(first, arb) and first < _NARROW and not first.is_exact()
            return -self._expm1(-exponent) if is_faint else rest

        found = super().decay(x)
        if not self.derivatives or self.order:
            return found
        return Chance(found.value, elementwise(sharper, found.complement, x))

    def up_to(self, bound: Value) -> Value:
        """A bound on a value is none on its derivatives, so the jet has only a constant term."""
        found = self._beneath.up_to(at_point(bound))
        if not (self.derivatives and self.nonzero(bound).any()):
            return found
        self.unbounded.append(bound)
        return elementwise(lambda x: Jet([x]), found)

    def with_exact_ties(self, formula: Formula) -> Value:
        values = formula(self)
        for place in np.ndindex(values.shape):
            entry = values[place]
            if self._is_tie(at_point(entry), lambda e: formula(e)[place]):  # noqa: B023
                values[place] = entry.starting_at(self.zero) if type(entry) is Jet else self.zero
        return values

    def apply(self, matrix: Value, vector: Value) -> Value:
        if not jets_in(matrix, vector):
            return self.plain.apply(matrix, vector)
        length, (left, right) = self._all_terms([matrix.ravel(), vector])
        left, right = left.reshape(*matrix.shape, length), right.reshape(-1, length)
        terms = [
            self.plain.apply(left[..., : k + 1].reshape(len(left), -1), right[:, k::-1].ravel())
            for k in range(length)
        ]
        return self.vector(Jet(list(entry)) for entry in zip(*terms, strict=True))


class _ExactJets(JetDomain):
    def _termwise(self, function: Callable[[Value], Value], value: Value) -> Value:
        return Jet(list(map(function, value.terms))) if type(value) is Jet else function(value)

    def tidy(self, value: Value) -> Value:
        return self._termwise(self.plain.tidy, value)

    def _whole(self, values: Value) -> Value:
        return self._termwise(self._beneath._whole, values)

    def _is_tie(self, number: Value, formula: Formula) -> bool:
        return bool(self.plain.tidy(number) == 0)

    def _ratio(self, top: Value, bottom: Value, at_zero: Value) -> Value:
        if type(bottom) is Jet:  # a division must see which terms are 0
            top, bottom = self.tidy(top), self.tidy(bottom)
        return super()._ratio(top, bottom, at_zero)

    def clip(self, x: Value) -> Value:
        return Domain.clip(self, x) if jets_in(x) else self._beneath.clip(x)

    def at(self, function: Callable[[Value], Value], x: Value) -> Value:
        return function(x) if self.derivatives else self._beneath.at(function, x)

    def pgf_at(self, pgf: Callable[[Chance], Chance], s: Chance) -> Chance:
        return pgf(s) if self.derivatives else self._beneath.pgf_at(pgf, s)

    def _on_series(
        self, function: Callable[..., Value], vectors: Sequence[Value], how: dict[str, Any]
    ) -> Value:
        length, terms = self._all_terms(vectors)

        def on_terms(field: Algebra, *lifted: Value) -> Value:
            algebra = JetAlgebra(field, length)
            found = function(algebra, *map(algebra.from_terms, lifted))
            return field.vector(
                t for entry in found for t in terms_of(algebra.zero + entry, length)
            )

        flat = self.plain.in_field(on_terms, *terms, **how)
        return self.vector(Jet(list(flat[k : k + length])) for k in range(0, len(flat), length))

    def multiplied_out(self, function: Callable[..., Value], *vectors: Value, size: int) -> Value:
        if jets_in(*vectors):
            return self.in_field(function, *vectors, size=size)
        return self._beneath.multiplied_out(function, *vectors, size=size)
