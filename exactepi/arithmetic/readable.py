"""Rearranges a closed form as a paper would print it. Its value stays the same."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .inequalities import plain_condition
from .parameters import Condition
from .steps import length

_MAX_FACTOR = 3_000  # nodes
_POINTS = 256
_NEARLY_ALL = 0.97  # rounding may spoil the sign at the others
_ON_ARRAYS: dict[object, Callable[..., Any]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.And: lambda *tests: reduce(operator.and_, tests),
    sp.Pow: np.power,
    sp.exp: np.exp,
    sp.log: np.log,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
}


def fit_to_print(expression: sp.Expr, ranges: Sequence[Condition]) -> sp.Expr:
    """The form with positive factors and plain conditions, for symbols within their ``ranges``."""
    if not isinstance(expression, sp.Piecewise):
        return with_positive_factors(expression, ranges)
    cases: list[tuple[sp.Expr, sp.Basic]] = []
    for piece, given in expression.args:
        test = plain_condition(given, ranges)
        if _is_range(test, ranges):
            test = sp.true
        if test is not sp.false and all(test != earlier for _, earlier in cases):
            cases.append((with_positive_factors(piece, ranges, test), test))
        if test is sp.true:
            break
    if not cases or cases == [tuple(case) for case in expression.args]:
        return expression
    return sp.Piecewise(*cases, evaluate=cases[0][1] is sp.true)


def _is_range(test: sp.Basic, ranges: Sequence[Condition]) -> bool:
    """Whether it only repeats that a parameter is above the end that its range leaves out."""
    ends = (c for c in ranges if not c.allowed.includes_low and np.isfinite(c.allowed.low))
    return isinstance(test, sp.Gt) and any(
        test.args == (c.value, sp.Rational(c.allowed.low)) for c in ends
    )


def with_positive_factors(
    product: sp.Expr, ranges: Sequence[Condition], where: sp.Basic = sp.true
) -> sp.Expr:
    """It reads (1 - p)^3 for -(p - 1)^3, if p is at most 1 wherever the form applies.

    Trial points pick the factors to turn round. That changes no value, so it needs no proof.
    """
    if not (product.is_Mul or product.is_Pow):
        return product
    coefficient, factors = product.as_coeff_mul()
    places = [k for k, factor in enumerate(factors) if _may_be_negative(factor)]
    if not places or product.is_number:
        return product
    trials = _Trials(ranges, where)
    signs = {k: trials.sign(factors[k].as_base_exp()[0]) for k in places}
    turned = {k for k in places if signs[k] < 0}
    odd = [k for k in places if factors[k].as_base_exp()[1].is_odd]
    coefficient *= (-1) ** len(turned.intersection(odd))
    if coefficient < 0 and (either := [k for k in odd if not signs[k]]):
        coefficient, turned = -coefficient, turned | {either[0]}
    if not turned:
        return product
    powers = [factor.as_base_exp() for factor in factors]
    new = [(-powers[k][0]) ** powers[k][1] if k in turned else f for k, f in enumerate(factors)]
    new = [coefficient] * (coefficient != 1) + new
    return sp.Mul(*new, evaluate=length(product) <= _MAX_FACTOR)


def _may_be_negative(factor: sp.Expr) -> bool:
    base, exponent = factor.as_base_exp()
    if not (base.is_Add and exponent.is_Integer and length(base) <= _MAX_FACTOR):
        return False
    return any(term.as_coeff_Mul()[0].is_negative for term in base.args)


class _Trials:
    """Evaluates expressions in doubles, at fixed points that lie within the ranges."""

    def __init__(self, ranges: Sequence[Condition], where: sp.Basic) -> None:
        self._ranges, self._where = ranges, where
        self._values: dict[sp.Basic, Any] = {}

    def sign(self, expression: sp.Expr) -> int:
        """The sign at nearly all points, or 0."""
        with np.errstate(all="ignore"), suppress(KeyError):
            signs = np.broadcast_to(np.sign(self._value(expression)), _POINTS)[self._allowed]
            for sign in (1, -1):
                if (signs == sign).sum() > _NEARLY_ALL * len(signs):
                    return sign
        return 0

    @cached_property
    def _allowed(self) -> Any:
        allowed = np.ones(_POINTS, dtype=bool)
        for condition in self._ranges:
            with suppress(KeyError):
                allowed &= condition.allowed.admits(self._value(condition.value))
        with suppress(KeyError):
            allowed &= self._value(self._where)
        return allowed

    def _value(self, node: sp.Basic) -> Any:
        if node not in self._values:
            value: Any
            if node.is_Symbol:  # mostly below 1, so that many can be probabilities at once
                uniform = np.random.default_rng(list(node.name.encode(errors="replace"))).random
                value = uniform(_POINTS) * np.where(uniform(_POINTS) < 0.75, 1, 30)
            elif node.is_Number or node.is_NumberSymbol:
                value = np.float64(float(node))
            elif isinstance(node, AppliedUndef):  # as a Laplace transform might be
                value = 1 / (1 + sum(map(self._value, node.args)))
            else:
                value = _ON_ARRAYS[node.func](*map(self._value, node.args))
            self._values[node] = value
        return self._values[node]
