"""Elementary and special functions of jets, from those of their constant terms."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import sympy as sp
from flint import acb, acb_series, arb, arb_series
from sympy.functions.combinatorial.numbers import stirling

from ..ball_series import flint_terms
from ..chance import Chance, Value
from ..jets import (
    INFINITE_STEP,
    Jet,
    NoDerivative,
    NotOnJets,
    TooFewTerms,
    at_point,
    padded,
    vanishes,
)
from ..long_zeta import zeta_of_series
from ..precision import flint_precision, to_arb, to_mpfr
from .base import Domain, Formula

_GUARD_BITS = 64


class JetFunctions(Domain):
    """Mixed in ahead of a domain, it lets that domain's functions take jets."""

    plain: Domain
    """The domain of the jets' terms, in which each symbol has its value at the point."""

    def require_side(self, formula: Formula) -> None:
        if self.derivatives and type(formula(self)) is Jet and self.sign(formula) == 0:
            raise TooFewTerms

    def if_positive(
        self, formula: Formula, then: Callable[[], Value], otherwise: Callable[[], Value]
    ) -> Value:
        found = super().if_positive(formula, then, otherwise)
        if self.derivatives and any(map(self.is_infinite, np.ravel(found))):
            self.require_side(formula)
        return found

    def compose(self, x: Value, coefficient: Callable[[int, Value], Value]) -> Value:
        """The jet ends before the first coefficient that is infinite."""
        if type(x) is not Jet:
            return coefficient(0, x)
        found = [coefficient(0, x.terms[0])]
        for k in range(1, len(x.terms)):
            term = coefficient(k, x.terms[0])
            if self._is(term, self.infinity) or self._is(-term, self.infinity):
                break
            found.append(term)
        return x.composed(found)

    def inverse_power(self, x: Value, exponent: Value) -> Chance:
        if type(exponent) is Jet:
            return self._vanishing_at_infinity(x, self.power(1 + x, -exponent))
        return super().inverse_power(x, exponent)

    def _exp(self, x: Value) -> Value:
        first = self.plain.function("exp", at_point(x))
        return x.solving(first, lambda j, _: j) if type(x) is Jet else first

    def _expm1(self, x: Value) -> Value:
        first = self.plain.function("expm1", at_point(x))
        return self._exp(x).starting_at(first) if type(x) is Jet else first

    def _log(self, x: Value) -> Value:
        first = self.plain.function("log", at_point(x))
        if type(x) is not Jet:
            return first
        if vanishes(x):
            raise NoDerivative(INFINITE_STEP)
        if len(x.terms) == 1:
            return Jet([first])
        slope = Jet([term * k for k, term in enumerate(x.terms)][1:]) / x
        return Jet([first, *(term / (k + 1) for k, term in enumerate(slope.terms))])

    def _log1p(self, x: Value) -> Value:
        first = self.plain.function("log1p", at_point(x))
        return self._log(1 + x).starting_at(first) if type(x) is Jet else first

    def _sqrt(self, x: Value) -> Value:
        return self._power(x, self.one / 2) if type(x) is Jet else self.plain.sqrt(x)

    def _power(self, base: Value, exponent: Value) -> Value:
        if type(exponent) is Jet:
            if self._is(base, self.zero) or self._is(base, self.infinity):
                # Only the exponent's sign matters, and that leaps where it leaves 0.
                return self.plain.power(base, self.one * self.sign(lambda _: exponent))
            first = self.plain.power(at_point(base), at_point(exponent))
            power = exponent * self._log(base)
            return power.solving(first, lambda j, _: j) if type(power) is Jet else first
        if type(base) is not Jet:
            return self.plain.power(base, exponent)
        if isinstance(exponent, int):
            return base**exponent
        if vanishes(base) or (self.certifies and 0 in base.terms[0]):
            if (whole := _as_whole(exponent)) is not None:
                return base**whole
            if vanishes(base):
                raise NoDerivative("a fractional power of 0 has no power series")
        first, rise = self.plain.power(base.terms[0], exponent), exponent + 1
        return (base / base.terms[0]).solving(first, lambda j, k: rise * j - k)  # Miller's

    def _digamma(self, x: Value) -> Value:
        def coefficient(k: int, at: Value) -> Value:
            if k:
                return self._zeta(self.one + k, at) * (-1) ** (k + 1)
            return sp.digamma(at) if self.symbolic else self.plain.function("digamma", at)

        return JetFunctions.compose(self, x, coefficient)

    def _gamma(self, x: Value) -> Value:
        first = self.plain.function("gamma", at_point(x))
        if type(x) is not Jet:
            return first
        slopes = self._digamma(Jet(padded([x.terms[0], self.one], len(x.terms)))).terms
        logarithm = x.composed([self.zero, *(s / (k + 1) for k, s in enumerate(slopes[:-1]))])
        return logarithm.solving(first, lambda j, _: j)

    def _lambertw(self, x: Value) -> Value:
        w = self.plain.function("lambertw", at_point(x))
        if type(x) is not Jet:
            return w
        slope, found = (1 + w) * self._exp(w), [w]
        for k in range(1, len(x.terms)):
            trial = Jet(padded(found, k + 1))
            found.append((x - trial * self._exp(trial)).terms[k] / slope)
        return Jet(found)

    def _zeta(self, s: Value, a: Value) -> Value:
        def coefficient(k: int, at: Value) -> Value:
            rising = math.prod((s + j for j in range(k)), start=self.one)
            value = self._in_exponent("zeta", s + k, at)
            return value * rising * (-1) ** k / math.factorial(k) if k else value

        return JetFunctions.compose(self, a, coefficient)

    def _polylog(self, s: Value, z: Value) -> Value:
        @cache
        def lowered(j: int) -> Value:
            return self._in_exponent("polylog", s - j, at_point(z))

        def coefficient(k: int, at: Value) -> Value:
            if not k:
                return lowered(0)
            if self.is_zero(at):
                return self._power(self.zero + k, -s)
            if self._is(at, self.one) and not at_point(s) > k + 1:
                return self.infinity
            signed = (lowered(j) * int(stirling(k, j, kind=1, signed=True)) for j in range(k + 1))
            return sum(signed) / (self._power(at, k) * math.factorial(k))

        return JetFunctions.compose(self, z, coefficient)

    def _in_exponent(self, name: str, s: Value, at: Value) -> Value:
        """zeta(s, at) or polylog(s, at), whose derivatives in s only balls have."""
        first = self.plain.function(name, at_point(s), at)
        if type(s) is not Jet or (name == "polylog" and self.is_zero(at)):
            return first
        if self.symbolic:
            raise NotOnJets(name)
        length = len(s.terms)
        with flint_precision(self.bits + _GUARD_BITS), flint_terms(length):
            *terms, at = (x if self.certifies else to_arb(x) for x in (*s.terms, self.zero + at))
            if name == "zeta" or at == 1:
                found = zeta_of_series(arb_series(terms, prec=length), at).coeffs()
            else:
                series = acb_series.polylog(acb_series(terms, prec=length), acb(at))
                found = [term.real for term in series.coeffs()]
        rest = padded([arb(0), *found[1:]], length)[1:]
        return Jet([first, *(rest if self.certifies else map(to_mpfr, rest))])


def _as_whole(number: Value) -> int | None:
    if isinstance(number, arb):
        whole = number.unique_fmpz() if number.is_exact() else None
        return None if whole is None else int(whole)
    is_whole = number.is_Integer if isinstance(number, sp.Expr) else number.is_integer()
    return int(number) if is_whole else None
