"""Local and global infectiousness that are known through their joint Laplace transform."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from ..arithmetic import Domain, Value
from ..arithmetic.parameters import Parametric, apart_from, free_symbols, parametric
from ..arithmetic.primes import derivative
from ..support.errors import ParameterError, brief
from .by_expression import in_two_variables, limit_at
from .laplace_transform import LaplaceTransform

_SAMPLE_POINTS = [sp.Rational(k, 2) for k in range(1, 5)]


@parametric()
class JointLaplaceTransform(Parametric):
    r"""A person's infectiousness, in place of a period and two rates (Ball, Sirl and Trapman
    2010, section 5).

    $X$ and $Y$ are their local and global contact rates, integrated over time. With ``variables``
    $(x, y)$, the SymPy ``expression`` is $E[\exp(-x X - y Y)]$. A period $I$ with constant local
    and global rates has $X = \lambda_L I$ and $Y = \lambda_G I$. Certified results assume that the
    expression is a Laplace transform, which is only spot-checked.

    >>> import exactepi as ee, sympy as sp
    >>> x, y = sp.symbols("x y")
    >>> independent = ee.JointLaplaceTransform(1 / ((1 + x) * (1 + y)), (x, y))
    >>> ee.NetworkHouseholdsModel(households=2, degree=3, infectiousness=independent).r_star.exact()
    7/4
    """

    expression: sp.Expr
    variables: Sequence[sp.Symbol]

    def __post_init__(self) -> None:
        expression, variables = in_two_variables(self.expression, self.variables, "local, global")
        self._set("expression", expression)
        self._set("variables", variables)
        _ = self._local, self._global  # each margin checks itself
        if not (self.expression.has(AppliedUndef) or free_symbols(self)):
            self._spot_check()

    def _spot_check(self) -> None:
        points = itertools.product(_SAMPLE_POINTS, repeat=2)
        values = [
            self.expression.evalf(40, subs=dict(zip(self.variables, point, strict=True)))
            for point in points
        ]
        grid = np.array(values, dtype=object).reshape(len(_SAMPLE_POINTS), -1)
        for i, j in np.ndindex(grid.shape):
            differences = (-1) ** (i + j) * np.diff(np.diff(grid, i, axis=0), j, axis=1)
            if not all(value.is_real and value > -1e-30 for value in differences.flat):
                raise ParameterError(
                    "expression must be a joint Laplace transform, so its differences in both "
                    f"variables must alternate in sign, got {brief(self.expression)}"
                )

    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.variables)

    @cached_property
    def _local(self) -> LaplaceTransform:
        """X, as a period for a rate of 1."""
        x, y = self.variables
        return LaplaceTransform(limit_at(self.expression, y, sp.S.Zero), x)

    @cached_property
    def _global(self) -> LaplaceTransform:
        """Y, as a period for a rate of 1."""
        x, y = self.variables
        return LaplaceTransform(limit_at(self.expression, x, sp.S.Zero), y)

    def _laplace(self, d: Domain, missed: int, theta: Value) -> Value:
        """E[exp(-missed X - theta Y)] at a scalar, for domains other than doubles."""
        if missed == 0:
            return self._global._laplace(d, theta).value
        return d.compose(
            theta, lambda k, at: self._tilted(d, missed, k, at) / ((-1) ** k * math.factorial(k))
        )

    def _steps(self, d: Domain, size: int, theta: Value) -> tuple[Value, Value]:
        """In doubles, ``_laplace`` up to ``size`` missed, and the steps by which those fall."""
        first = self._global._laplace(d, theta)
        values = (_section(self, j)._value(d, theta) for j in range(1, size + 1))
        drops = (_step(self, j)._value(d, theta) for j in range(size))
        return d.vector([first.value, *values]), d.vector([first.complement, *drops])

    @cached_property
    def _local_with_global_severity(self) -> LaplaceTransform:
        """X as a period, with Y as what a severity adds up."""
        x, y = self.variables
        weighted = limit_at(-derivative(self.expression, y, 1), y, sp.S.Zero)
        return _WithAttribute(self._local.expression, x, weighted=weighted)

    def _tilted(self, d: Domain, missed: int, order: int, theta: Value) -> Value:
        """E[Y^order exp(-missed X - theta Y)]."""
        section = _section(self, missed) if missed else self._global
        return section._derivative(d, order, theta)

    def _with_global_times(self, factor: sp.Expr) -> JointLaplaceTransform:
        """The transform of X and ``factor`` times Y."""
        own = apart_from(self, factor)
        y = own.variables[1]
        scaled = own._local.expression if factor == 0 else own.expression.subs(y, factor * y)
        return JointLaplaceTransform(scaled, own.variables)


@parametric()
class _Section(LaplaceTransform):
    """The joint transform at a fixed first argument, so it is below 1 at 0."""

    def __post_init__(self) -> None:
        pass


@parametric()
class _WithAttribute(_Section):
    """A period whose severity adds up another attribute. No rule describes that."""

    weighted: sp.Expr = sp.S.Zero

    @property
    def _weighted(self) -> sp.Expr:
        return self.weighted

    def _has_rule_in(self, d: Domain) -> bool:
        return False


@lru_cache(maxsize=4096)
def _step(joint: JointLaplaceTransform, missed: int) -> _Section:
    before = _section(joint, missed) if missed else joint._global
    return _Section(before.expression - _section(joint, missed + 1).expression, before.variable)


@lru_cache(maxsize=4096)
def _section(joint: JointLaplaceTransform, missed: int) -> _Section:
    x, y = joint.variables
    return _Section(limit_at(joint.expression, x, sp.Integer(missed)), y)
