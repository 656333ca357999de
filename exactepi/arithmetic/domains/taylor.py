"""Runs a PGF's formula on a power series, for its probabilities at 0 and its moments at 1."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any, cast

import numpy as np
import sympy as sp
from flint import arb, fmpq
from sympy.functions.combinatorial.numbers import stirling

from ...support import limits
from ...support.errors import PrecisionError
from ..algebra import Algebra
from ..chance import Chance, Value
from ..jets import at_point
from ..polylogarithm import SERIES_BITS, SERIES_EXPONENT, Polylogarithm
from ..power_series import Series, combinations, constant_term
from ..series_arrays import SeriesArray, at_most_terms, most_terms, settled
from ..series_work import require_affordable
from .arb import BallDomain, is_first_proof
from .base import Domain, Formula, elementwise
from .double_series import INFINITE_MOMENT, DoubleSeriesDomain
from .doubles import DoubleDomain
from .jet_domain import JetDomain, plain_kind, with_jets

_SPARE_TERMS = 2  # each 0/0 costs one
_SMALL_TERM_BITS = 64
_ALWAYS_AFFORDABLE = 40  # the order up to which an estimate would cost as much as the work
_FEW_ROWS = 3  # up to here, series are quicker to add up than to set out as a matrix

Pgf = Callable[[Domain, Chance], Chance]


class InfiniteMoment(Exception):  # noqa: N818 - it steers evaluation; users never see it
    """A derivative at 1 does not exist."""


def probabilities(d: Domain, pgf: Pgf, highest: int) -> Value:
    """The PGF's Taylor coefficients at 0, up to ``highest``.

    In doubles they keep their error bounds through further arithmetic, inside ``settled``.
    """
    instead = ".certified() goes further" if d.symbolic else "pgf(s) has no such limit"
    limits.require_at_most(
        "the value whose probability is asked for", highest, d.limit(limits.SERIES_ORDER), instead
    )
    if highest == 0:
        return d.vector([pgf(d, ~d.certain).value])
    if isinstance(d, DoubleDomain):
        return _in_doubles(DoubleSeriesDomain(d, highest), pgf)
    d.require_terms(highest)
    expand = partial(taylor_coefficients, d, pgf, highest, False)
    if type(d) is BallDomain and highest > _ALWAYS_AFFORDABLE and not d.is_retry:
        require_affordable(expand, highest, d.accuracy)
    return expand()


def variance(d: Domain, pgf: Pgf, mean: Value, is_one_of_many: bool = False) -> Value:
    """The variance of a count with this PGF and this mean. Either may be infinite.

    If the PGF ``is_one_of_many`` that are found together, an infinite moment may be another's.
    """
    if d.is_infinite(mean) or d.is_zero(mean):
        return mean
    if not isinstance(d, DoubleDomain):
        pairs = second_factorial_moment(d, pgf)
        if is_one_of_many and d.is_infinite(pairs):
            pairs = despite_others(d, pgf, partial(second_factorial_moment, d))
        return d.plus(pairs, mean - mean * mean)
    expanding = DoubleSeriesDomain(d, 2, at_one=True)

    def from_series() -> Value:
        _, first, second = _in_doubles(expanding, pgf)
        return d.recheck(2 * second + first - first * first, lambda: (first <= 0) & (mean > 0))

    found = settled(from_series)
    endless = np.where(found > math.sqrt(INFINITE_MOMENT), np.inf, np.nan)
    found = np.where(expanding.has_infinite_moment, endless, found)
    return d.unless(mean, d.infinity, mean, found + 0 * mean)


def second_factorial_moment(d: Domain, pgf: Pgf) -> Value:
    """The PGF's second derivative at 1, which may be infinite. Its first must be finite."""
    try:
        return 2 * taylor_coefficients(d, pgf, 2, at_one=True)[2]
    except InfiniteMoment:
        return d.infinity


def despite_others(d: Domain, pgf: Pgf, moment: Callable[[Pgf], Value]) -> Value:
    """``moment(pgf)``, which is infinite just if it depends on an infinite moment."""

    def given(stand_in: Value) -> Value:
        def replaced(e: Any, s: Chance) -> Chance:
            e.stand_in = stand_in
            return pgf(e, s)

        return moment(replaced)

    first = given(d.one)
    change = given(2 * d.one) - first
    if not d.certifies:
        return first if d.is_zero(d.tidy(change)) else d.infinity
    if abs(at_point(change)) > 0:
        return d.infinity
    found = given(arb(0, math.inf))  # the whole line spreads to all that depends on it
    if not at_point(found).is_finite() and not is_first_proof(d):
        raise PrecisionError("it cannot be proven whether this moment is finite")
    return found


def _in_doubles(d: DoubleSeriesDomain, pgf: Pgf) -> SeriesArray:
    start = d.one if d.at_one else d.zero
    s = Chance(d.variable(start), d.variable(1 - start, -1))
    return SeriesArray.of(pgf(d, s).value, d.order + 1).coefficients()


def taylor_coefficients(
    d: Domain, pgf: Pgf, order: int, at_one: bool, most: int = sys.maxsize
) -> Value:
    """The PGF's, about 0 or 1, in a domain other than doubles. Past the ``most`` they are void."""
    if type(d) is BallDomain and not at_one:  # two PGFs to one order may share their work
        expanding = d.remember(("expanding", order), lambda: _expanding(d, order, at_one))
    else:
        expanding = _expanding(d, order, at_one)
    s = expanding.promote(d.one if at_one else d.zero)
    s.terms[1] = d.one
    with at_most_terms(most):  # a series that holds this one may be cut shorter
        return expanding.promote(pgf(expanding, Chance(s, 1 - s)).value).terms[: order + 1]


def _expanding(d: Domain, order: int, at_one: bool) -> TaylorDomain:
    base = with_jets(plain_kind(d)) if isinstance(d, JetDomain) else plain_kind(d)
    shared = dict(vars(d))
    if d.certifies and not at_one:  # errors are absolute, and the last term may be small
        shared["accuracy"] += min(order, _SMALL_TERM_BITS)
    constants: Domain = object.__new__(base)  # so that roots are solved, not left as equations
    vars(constants).update(shared, _memory={})
    expanding: TaylorDomain = object.__new__(_with_series(base))
    vars(expanding).update(shared, _memory={}, of_constants=constants, order=order, at_one=at_one)
    return expanding


class _Rationals(Algebra):
    zero, one = fmpq(0), fmpq(1)


def _on_rational_series(function: Callable[..., Value], vectors: tuple[Value, ...]) -> Value:
    """``in_field`` on FLINT's rationals, or None unless every term is one."""

    def termwise(convert: Callable[[Value], Value], vector: Value) -> Value:
        def entry(x: Value) -> Value:
            return Series(elementwise(convert, x.terms)) if isinstance(x, Series) else convert(x)

        return elementwise(entry, vector)

    terms = (t for vector in vectors for x in vector for t in getattr(x, "terms", [x]))
    if not all(isinstance(term, sp.Rational) for term in terms):
        return None
    lifted = (termwise(lambda x: fmpq(x.p, x.q), vector) for vector in vectors)
    return termwise(
        lambda x: sp.Rational(int(fmpq(x).p), int(fmpq(x).q)), function(_Rationals(), *lifted)
    )


@cache
def _with_series(base: type[Domain]) -> type[TaylorDomain]:
    return type(f"Taylor{base.__name__}", (TaylorDomain, base), {})


class TaylorDomain(Domain):
    """Mixed in ahead of a domain, it lets any of that domain's values be a Series."""

    of_constants: Domain
    """The domain of the series' terms."""
    stand_in: Value = None
    """A number that takes the place of each infinite moment, to show what depends on them."""

    def coarser(self, accuracy: int, bits: int) -> BallDomain:
        coarse: Any = self._base.coarser(accuracy, bits)
        coarse.of_constants = cast(BallDomain, self.of_constants).coarser(accuracy, bits)
        return cast(BallDomain, coarse)

    def infinite_moment(self) -> Value:
        if self.stand_in is None:
            raise InfiniteMoment
        return self.stand_in

    @property
    def _base(self) -> Value:
        return super()

    @property
    def wanted(self) -> int:
        """The highest order that matters. A solver lowers it while it finds the early terms."""
        return min(self.order, most_terms() - 1)

    def promote(self, value: Value) -> Series:
        if isinstance(value, Series):
            return value
        return Series(self.zeros(self.order + 1 + _SPARE_TERMS)).starting_at(self.zero + value)

    def padded(self, terms: Value) -> Series:
        """The series that has these terms, and zeros after them."""
        return Series(self.join(terms, self.zeros(self.order + 1 + _SPARE_TERMS - len(terms))))

    def compose(self, x: Value, coefficient: Callable[[int, Value], Value]) -> Value:
        if not isinstance(x, Series) or self._is(step := x.starting_at(self.zero), self.zero):
            return coefficient(0, constant_term(x))
        # Spare moments may not exist.
        known = self.order + 1 if self.at_one else min(len(x.terms), most_terms())
        terms = [coefficient(k, x.terms[0]) for k in range(known)]
        for k, term in enumerate(terms[1:], 1):
            if self._is(term, self.infinity) or self._is(-term, self.infinity):
                terms[k] = self.infinite_moment()
        result = self.promote(self.polynomials(self.vector([self.vector(terms)]), step)[0])
        result.terms[known:] = self.unknown_term
        return result

    def polynomials(self, coefficients: Value, x: Series) -> Value:
        """Each row's polynomial at x. Rows share a few powers (Paterson and Stockmeyer 1973)."""
        count, length = coefficients.shape
        block = min(math.isqrt(count * length), length) if self.certifies else 1
        powers = self.powers(x, block)
        powers[0] = self.promote(self.one)
        found = None
        for start in reversed(range(0, length, block)):
            part = self.apply(coefficients[:, start : start + block], powers[:-1][: length - start])
            found = part if found is None else found * powers[-1] + part
        return found

    def missing(self, bound: Value) -> Value:
        def remainder(size: Value) -> Series:
            most = self.up_to(constant_term(size))
            return Series(self.promote(0).terms + (most - most)).starting_at(most)

        return elementwise(remainder, bound) if self.certifies else self.zero

    def dot(self, left: Value, right: Value) -> Value:
        if self.stand_in is None:
            return super().dot(left, right)
        return self.total(self.times(left, right))  # a weight of 0 keeps a stand-in out

    def apply(self, matrix: Value, vector: Value) -> Value:
        is_large = self.certifies and len(matrix) > _FEW_ROWS
        found = is_large and combinations(partial(self._base.packed, matrix), vector)
        return self.vector(found) if found else Algebra.apply(self, matrix, vector)

    def pgf_at(self, pgf: Callable[[Chance], Chance], s: Chance) -> Chance:
        return pgf(s)

    def midpoint(self, value: Value) -> tuple[Value, Value]:
        return value, None

    def in_field(self, function: Callable[..., Value], *vectors: Value, **how: Value) -> Value:
        if any(isinstance(entry, Series) for vector in vectors for entry in vector):
            is_large = self.symbolic and how.get("size", 0) > limits.EXACT_GROUP[1]
            found = _on_rational_series(function, vectors) if is_large else None
            return function(self, *vectors) if found is None else found
        plain = self.of_constants if self.certifies else self._base  # which feeds midpoints back
        return plain.in_field(function, *vectors, **how)

    def magnitude(self, x: Value) -> float:
        size: float = self._base.magnitude(elementwise(constant_term, x))
        return size

    def sign(self, formula: Formula) -> Value:
        return self._base.sign(lambda d: constant_term(formula(d)))

    @property
    def unknown_term(self) -> Value:
        return self.infinity - self.infinity

    def _is(self, value: Value, special: Value) -> bool:
        if not isinstance(value, Series):
            return bool(self._base._is(value, special))
        starts_so = self._is(value.constant, special)
        if special is self.infinity or not starts_so:
            return starts_so
        return all(self._is(term, self.zero) for term in value.terms[1 : self.wanted + 1])

    def _times_infinity(self, nonzero: Value) -> Value:
        if isinstance(nonzero, Series) and self.is_zero(nonzero.terms[0]):
            return nonzero * self.infinite_moment()
        return self._base._times_infinity(constant_term(nonzero))

    def _ratio(self, top: Value, bottom: Value, at_zero: Value) -> Value:
        if (
            isinstance(bottom, Series)
            and self.is_zero(bottom.constant)
            and not self.is_zero(bottom)
        ):
            top, bottom = (
                Series(np.append(self.promote(part).terms[1:], self.unknown_term))
                for part in (top, bottom)
            )
        return self._base._ratio(top, bottom, at_zero)

    def _exp(self, x: Value) -> Value:
        constant = self._base._exp(constant_term(x))
        return x.exp(constant) if isinstance(x, Series) else constant

    def _expm1(self, x: Value) -> Value:
        return self._exp(x) - 1 if isinstance(x, Series) else self._base._expm1(x)

    def _log(self, x: Value) -> Value:
        return self.compose(
            x, lambda k, c: -self._power(-1 / c, k) / k if k else self._base._log(c)
        )

    def _log1p(self, x: Value) -> Value:
        return self._log(1 + x) if isinstance(x, Series) else self._base._log1p(x)

    def _sqrt(self, x: Value) -> Value:
        return self._power(x, self.one / 2) if isinstance(x, Series) else self._base._sqrt(x)

    def _power(self, base: Value, exponent: Value) -> Value:
        if not isinstance(base, Series):
            return self._base._power(base, exponent)
        if not isinstance(exponent, int) or exponent < 0:
            return base.real_power(self._base._power(base.constant, exponent), exponent)
        if exponent <= 1:
            return base if exponent else self.one
        half = self._power(base, exponent // 2)
        return half * half * base if exponent % 2 else half * half

    def polylog_over(self, s: Value, z: Value) -> Value:
        def entry(x: Value) -> Value:
            if (found := self._polylog_over_by_flint(s, x)) is not None:
                return found
            if isinstance(x, Series) and self.is_zero(x.constant):  # 0/0 would cost a wanted term
                return self.compose(x, lambda k, _: self._power(self.one + k, -s))
            return self._base.polylog_over(s, x)

        return elementwise(entry, z)

    def _polylog_over_by_flint(self, s: Value, z: Value) -> Series | None:
        if not (isinstance(z, Series) and self.certifies) or self.at_one or self.derivatives:
            return None
        if not (1 < s < SERIES_EXPONENT and z.constant < 1 and self.bits <= SERIES_BITS):
            return None
        bits = 2 * self.bits + 4 * self.order
        function = self.tabulated("long polylog", lambda order: Polylogarithm(order, bits))(s)
        return z.by_flint(function.over_argument, self.bits)

    def _polylog(self, s: Value, z: Value) -> Value:
        if (over := self._polylog_over_by_flint(s, z)) is not None:
            return over * z

        @cache
        def lowered(j: int) -> Value:
            at = constant_term(z)
            if self._is(at, self.one) and j and self.sign(lambda _: s - j - 1) in (0, -1):
                return self.infinite_moment() * 4**j  # so that stand-ins do not cancel
            return self._base._polylog(s - j, at)

        def coefficient(k: int, at: Value) -> Value:
            if self.is_zero(at):
                return self._power(self.zero + k, -s) if k else self.zero
            falling = sum(
                lowered(j) * int(stirling(k, j, kind=1, signed=True)) for j in range(k + 1)
            )
            return falling / (self._power(at, k) * math.factorial(k))

        return self.compose(z, coefficient)


def without_pgf_series(d: Domain) -> Domain:
    """The domain for what does not depend on a PGF's argument."""
    return d.of_constants if isinstance(d, TaylorDomain) else d
