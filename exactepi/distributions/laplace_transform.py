"""A period that is known only through its Laplace transform."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import field
from functools import lru_cache, partial
from itertools import pairwise
from math import factorial
from typing import TypeGuard

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.base import Unstable, elementwise
from ..arithmetic.domains.double_series import DoubleSeriesDomain, continued
from ..arithmetic.numbers import Number
from ..arithmetic.parameters import free_symbols, parametric
from ..arithmetic.power_series import Series
from ..arithmetic.primes import derivative
from ..arithmetic.series_arrays import constants, varies
from ..arithmetic.shaking import UNIT
from ..support.errors import ParameterError, brief
from .by_expression import ByExpression, Moments, is_finite, limit_at, limit_in
from .gamma_sums import GammaSum, as_gamma_sums
from .periods import Period
from .quadrature.rule import Rule
from .transform_doubles import accurately, contact_masses, tolerance_in

_SAMPLE_POINTS = [tuple(step * k for k in range(1, 7)) for step in (sp.Rational(1, 4), sp.S(8))]
_STEP = sp.Dummy("h")
_SHORT_SERIES = 4
_FELT = 1e-280


@parametric(repr=False)
class LaplaceTransform(ByExpression, Period):
    r"""The period whose transform $E[\exp(-s I)]$ is the SymPy ``expression`` in ``variable`` $s$.

    An undefined function gives formulas that hold for every period, and ``mean`` and ``variance``
    then name its moments. Certified results assume that a defined expression is a Laplace
    transform, which is only spot-checked. Doubles are fastest for
    sums and products of the transforms of gamma and constant periods.

    >>> import exactepi as ee, sympy as sp
    >>> lam, theta = sp.symbols("lambda theta")
    >>> period = ee.LaplaceTransform(sp.Function("phi")(theta), theta)
    >>> ee.Household(susceptibles=1, period=period, rate=lam).final_size.pmf.exact()
    (phi(lambda), 1 - phi(lambda))
    """

    expression: sp.Expr
    variable: sp.Symbol
    _moments: Moments = field(default=(None, None), kw_only=True)

    _has_rule = False

    def __init__(
        self,
        expression: sp.Expr,
        variable: sp.Symbol,
        mean: Number | None = None,
        variance: Number | None = None,
        *,
        _moments: Moments | None = None,
    ) -> None:
        self._take(expression, variable, *(_moments or (mean, variance)))
        if self._is_concrete:
            self._require_one_at(sp.S.Zero)
            self._spot_check()
            if self._moments != (None, None):
                self._require_moments(self._at_end(1, sp.S.Zero), self._own_variance)

    def _spot_check(self) -> None:
        if free_symbols(self):
            return
        for points in _SAMPLE_POINTS:
            row = [self.expression.evalf(40, subs={self.variable: point}) for point in points]
            while row:
                if not all(value.is_real and value > -1e-30 for value in row):
                    raise ParameterError(
                        "expression must be a Laplace transform, so positive, falling and convex, "
                        f"got {brief(self.expression)}"
                    )
                row = [a - b for a, b in pairwise(row)]

    def _laplace(self, d: Domain, theta: Value) -> Chance:
        if d.doubles:
            return self._in_doubles(d, theta)

        def coefficient(k: int, rate: Value) -> Value:
            if k == 0:
                return d.one if d.is_zero(rate) else self._derivative(d, 0, rate)
            return self._derivative(d, k, rate) / ((-1) ** k * factorial(k))

        def at(rate: Value) -> Value:
            if self._runs_on_series(d) and isinstance(rate, Series) and rate.terms[0] > 0:
                return d.bind(self.variable, rate)(self.expression)
            return d.compose(rate, coefficient)

        return d.with_complement(elementwise(at, theta))

    def _runs_on_series(self, d: Domain) -> bool:
        """Whether a long series is better put into the expression than found by differentiating."""
        return d.order > _SHORT_SERIES and not d.symbolic and _is_elementary(self.expression)

    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        return self._derivative(d, 1, theta)

    def _mean(self, d: Domain) -> Value:
        return self._at_end_in(d, 1, sp.S.Zero)

    def _variance(self, d: Domain) -> Value:
        return limit_in(d, self, lambda law: law._own_variance)

    @property
    def _own_variance(self) -> sp.Expr:
        mean, square = (self._at_end(k, sp.S.Zero) for k in (1, 2))
        return square - mean**2 if is_finite(square) else square

    def _at_end_in(self, d: Domain, order: int, end: sp.Expr) -> Value:
        is_sure = end == 0 or not _has_rivals(self.expression, self.variable)
        return limit_in(d, self, lambda law: law._at_end(order, end), is_sure)

    def _at_end(self, order: int, end: sp.Expr) -> sp.Expr:
        """E[I^order exp(-theta I)] where theta is 0 or infinite."""
        mean, variance = (None, None) if self._is_concrete or end != 0 else self._moments
        if order == 1 and mean is not None:
            return mean
        if order >= 2 and sp.oo in (mean, variance):
            return sp.oo
        if order == 2 and variance is not None:
            return variance + self._at_end(1, end) ** 2
        formula = _signed_derivative(self.expression, self.variable, order)
        return limit_at(formula, self.variable, end)

    # Doubles

    def _gamma_sums(self, d: Domain) -> tuple[GammaSum, ...]:
        def usable() -> tuple[GammaSum, ...]:
            terms = as_gamma_sums(self.expression, self.variable)
            return terms if all(term.is_usable(d) for term in terms) else ()

        return d.remember(("gamma sums", self), usable)

    def _has_rule_in(self, d: Domain) -> bool:
        """Whether the law is recognised, which gives doubles a rule."""
        return d.doubles and bool(self._gamma_sums(d))

    def _rule(self, d: Domain, rates: Sequence[Value], sharpness: int) -> Rule:
        if not self._has_rule_in(d):
            raise Unstable
        rules = [term.rule(d, rates, sharpness) for term in self._gamma_sums(d)]
        return Rule(d.join(*(r.nodes for r in rules)), d.join(*(r.weights for r in rules)))

    def _in_doubles(self, d: Domain, theta: Value) -> Chance:
        if terms := self._gamma_sums(d):
            return d.average((d(t.weight) for t in terms), (t.laplace(d, theta) for t in terms))
        for points in _SAMPLE_POINTS:
            self._spot_check_in(d, points)
        at = constants(theta)
        value = self._value(d, at)
        near_one = self._fall(d, 0, d.zero, np.where(value > 0.5, at, 0), scale=0)
        plain = Chance(value, np.where(value > 0.5, near_one, 1 - value))
        # A heavy tail feels a rate that has lost its digits to underflow.
        is_lost = (at > 0) & (at < sys.float_info.min) & (plain.complement > _FELT)
        if is_lost.any():
            plain = Chance(*(np.where(is_lost, np.nan, part) for part in d.parts(plain)))
        return continued(plain, self._value(d, theta), theta) if varies(theta) else plain

    def _value(self, d: Domain, theta: Value) -> Value:
        """The expression in doubles, elementwise."""
        if varies(theta) and self._runs_on_series(d):
            return d.bind(self.variable, theta)(self.expression) + 0 * theta
        return _composed(d, theta, partial(self._moment, d))

    def _drop(self, d: Domain, theta: Value, step: Value) -> Value:
        """phi(theta) - phi(theta + step) in doubles, elementwise."""
        if varies(theta) and self._runs_on_series(d):
            return self._value(d, theta) - self._value(d, theta + step)
        return _composed(d, theta, lambda k, at: self._fall(d, k, at, step))

    def _moment(self, d: Domain, order: int, theta: Value) -> Value:
        """``_derivative`` in doubles."""
        formula = _signed_derivative(self.expression, self.variable, order)
        is_inside = (theta != 0) & (theta != np.inf)
        result = accurately(d, formula, {self.variable: theta}, is_inside, np.inf if order else 1)
        for end in (sp.S.Zero, sp.oo):
            if (is_there := theta == float(end)).any():
                limit = self._at_end_in(d, order, end)
                result = np.where(is_there, limit, result)
        return result

    def _fall(self, d: Domain, order: int, theta: Value, step: Value, scale: float = 1) -> Value:
        """``_moment`` at theta, less that at theta + step."""
        x, given = self.variable, {self.variable: theta, _STEP: step}
        scale = np.inf if order else scale
        is_finite = (step != 0) & (step != np.inf) & (theta != np.inf)
        formula = _difference(self.expression, x, order, False)
        between = partial(_quadratures, self.expression, x, order)
        result = accurately(d, formula, given, is_finite & (theta != 0), scale, between)
        if (is_first := is_finite & (theta == 0)).any():
            formula = _difference(self.expression, x, order, True)
            result = result + accurately(d, formula, given, is_first, scale)
        if (is_endless := step == np.inf).any():
            whole, rest = self._moment(d, order, theta), self._moment(d, order, d.infinity)
            fall = d.recheck(whole - rest, lambda: (rest > 0.99 * whole) & (theta != np.inf))
            result = np.where(is_endless, fall, result)
        return result

    def _contact_masses(
        self, d: Domain, rates: Sequence[sp.Expr], counts: Sequence[int], centred: bool = False
    ) -> Value:
        """In doubles, ``contact_masses``. If ``centred``, they are weighted by I - E[I]."""
        expression = self.expression
        if centred:
            if not is_finite(mean := limit_at(self._weighted, self.variable, sp.S.Zero)):
                raise Unstable  # balls take a point at which it is finite after all
            expression = self._weighted - mean * expression
        transform = expression, limit_at(expression, self.variable, sp.S.Zero)
        return contact_masses(d, transform, self.variable, rates, counts)

    @property
    def _weighted(self) -> sp.Expr:
        """E[Y exp(-variable I)], where Y is what a severity adds up."""
        return _signed_derivative(self.expression, self.variable, 1)

    def _derivative(self, d: Domain, order: int, theta: Value) -> Value:
        """E[I^order exp(-theta I)]."""
        for end in (sp.S.Zero, sp.oo):
            if (d.is_infinite if end is sp.oo else d.is_zero)(theta):
                return self._at_end_in(d, order, end)
        formula = _signed_derivative(self.expression, self.variable, order)
        if d.symbolic:
            stand_in = sp.Dummy()
            return d(formula.subs(self.variable, stand_in)).subs(stand_in, theta)
        return d.bind(self.variable, theta)(formula)


def by_differences(period: Period, d: Domain) -> TypeGuard[LaplaceTransform]:
    """Whether doubles must work from the period's transform, for want of a rule."""
    return d.doubles and isinstance(period, LaplaceTransform) and not period._has_rule_in(d)


def _composed(d: Domain, theta: Value, moment: Callable[[int, Value], Value]) -> Value:
    """In doubles, the function of theta whose kth derivative is (-1)^k ``moment(k, theta)``."""
    if not (isinstance(d, DoubleSeriesDomain) and varies(theta)):
        return moment(0, constants(theta))

    def terms(at: Value, scale: Value, count: int) -> Value:
        if count > 2 * _SHORT_SERIES:
            raise Unstable
        return d.vector(moment(k, at) * (-scale) ** k / factorial(k) for k in range(count))

    return d.expanded(theta, terms, tolerance_in(d) / UNIT)


@lru_cache(maxsize=256)
def _has_rivals(expression: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether a symbol may decide which factor wins at infinity. SymPy lets any 0 win."""
    products = (term.as_independent(variable)[1] for term in expression.atoms(sp.Mul))
    ends = (factor.subs(variable, sp.oo) for p in products if p.is_Mul for factor in p.args)
    return any(end.free_symbols and not is_finite(end) for end in ends)


@lru_cache(maxsize=256)
def _is_elementary(expression: sp.Expr) -> bool:
    """Whether every domain can run it on a power series."""
    functions = {type(function) for function in expression.atoms(sp.Function)}
    return functions <= {sp.exp, sp.log} and all(p.exp.is_number for p in expression.atoms(sp.Pow))


@lru_cache(maxsize=1024)
def _difference(expression: sp.Expr, variable: sp.Symbol, order: int, from_zero: bool) -> sp.Expr:
    formula = _signed_derivative(expression, variable, order)
    if from_zero:
        return limit_at(formula, variable, sp.S.Zero) - formula.subs(variable, _STEP)
    return formula - formula.subs(variable, variable + _STEP)


@lru_cache(maxsize=1024)
def _quadratures(expression: sp.Expr, variable: sp.Symbol, order: int) -> tuple[sp.Expr, ...]:
    """Gauss's and Lobatto's rules for ``_difference``, as the integral of the next derivative.

    That is completely monotone, so the first rule falls short and the second goes over.
    """
    if not _is_elementary(expression):
        return ()
    slope = _signed_derivative(expression, variable, order + 1)
    a, b = sp.sqrt(15) / 10, sp.sqrt(5) / 10
    rules = {-a: 5, 0: 8, a: 5}, {-sp.S.Half: 1, -b: 5, b: 5, sp.S.Half: 1}
    return tuple(
        sum(w * slope.subs(variable, variable + (x + sp.S.Half) * _STEP) for x, w in rule.items())
        * (_STEP / sum(rule.values()))
        for rule in rules
    )


@lru_cache(maxsize=1024)
def _signed_derivative(expression: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    return (-1) ** order * derivative(expression, variable, order)
