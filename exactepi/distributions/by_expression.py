"""What the laws that are given by a SymPy expression share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, reduce
from operator import add, mul, or_
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ..arithmetic import Domain, Value
from ..arithmetic.jets import at_point, vanishes
from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, Number, parse_number
from ..arithmetic.parameters import Parametric, require_symbol, substitute
from ..arithmetic.power_series import constant_term
from ..support.errors import ParameterError, brief

Moments = tuple[sp.Expr | None, sp.Expr | None]


class ByExpression(Parametric):
    """A function of ``variable``, and the mean and variance that were stated for its law."""

    expression: sp.Expr
    variable: sp.Symbol
    _moments: Moments

    def _take(self, expression: sp.Expr, variable: sp.Symbol, *moments: Number | None) -> None:
        self._set("variable", require_symbol("variable", variable))
        if not isinstance(expression, sp.Expr):
            raise ParameterError(
                f"expression must be a SymPy expression in {variable}, "
                f"got {brief(expression)}; text is never evaluated"
            )
        self._set("expression", parse_number("expression", expression))
        stated = tuple(
            None if value is None else self._check(name, value, NONNEGATIVE_OR_INFINITE)
            for name, value in zip(("mean", "variance"), moments, strict=True)
        )
        if any(value is not None and value.has(variable) for value in stated):
            raise ParameterError(f"mean and variance must not depend on the variable {variable}")
        self._set("_moments", stated)

    def __repr__(self) -> str:
        named = zip(("mean", "variance"), self._moments, strict=True)
        stated = "".join(f", {name}={value}" for name, value in named if value is not None)
        name = type(self).__name__
        return f"{name}(expression={self.expression}, variable={self.variable}{stated})"

    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset({self.variable})

    @property
    def _is_concrete(self) -> bool:
        """Whether the expression has no undefined function."""
        return _is_concrete(self.expression)

    def _require_one_at(self, end: sp.Expr) -> None:
        value = limit_at(self.expression, self.variable, end)
        if (value - 1).is_zero is False or (value.is_number and sp.simplify(value) != 1):
            raise ParameterError(
                f"expression must be 1 at {self.variable} = {end}, got {brief(value)}"
            )

    def _require_moments(self, mean: sp.Expr, variance: sp.Expr) -> None:
        """Refuse stated moments that are not these, which are the expression's own."""
        for name, stated, own in zip(
            ("mean", "variance"), self._moments, (mean, variance), strict=True
        ):
            if stated not in (None, own) and sp.simplify(stated - own) != 0:
                raise ParameterError(
                    f"{name} is given as {brief(stated)}, but the expression's is {brief(own)}; "
                    "leave it out, as only an undefined function needs it"
                )


@lru_cache(maxsize=256)
def _is_concrete(expression: sp.Expr) -> bool:
    return not expression.has(AppliedUndef)


@lru_cache(maxsize=256)
def in_two_variables(
    expression: object, pair: object, meanings: str
) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    """A user's expression and its two variables, checked."""
    if not isinstance(pair, tuple | list) or len(pair) != 2 or pair[0] == pair[1]:
        raise ParameterError(
            f"variables must be two different symbols, ({meanings}), got {brief(pair)}"
        )
    variables = tuple(require_symbol("each of variables", v) for v in pair)
    if not isinstance(expression, sp.Expr):
        raise ParameterError(
            f"expression must be a SymPy expression in {pair[0]} and {pair[1]}, "
            f"got {brief(expression)}; text is never evaluated"
        )
    return parse_number("expression", expression), variables


def limit_at(expression: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The value at an end of the variable's range, which is approached from below if it is 1."""
    direct = expression.subs(variable, end)
    if expression.has(AppliedUndef) or is_finite(direct):
        return direct
    try:
        if end == 1:  # SymPy takes the wrong branch of a root in a limit from below
            gap = sp.Dummy(positive=True)
            return sp.limit(expression.subs(variable, 1 - gap), gap, 0)
        return sp.limit(expression, variable, end)
    except NotImplementedError:
        others = ", ".join(sorted(map(str, expression.free_symbols - {variable})))
        raise ParameterError(
            f"SymPy cannot find the limit of {brief(expression)} at {variable} = {end}; "
            + (f"give numbers for {others}" if others else "write the law in another form")
        ) from None


def limit_in(d: Domain, law: Any, limit: Callable[[Any], sp.Expr]) -> Value:
    """The value of a ``limit`` of a law's expression.

    SymPy finds it for general parameters, and it may be another where one is 0, as when that is the
    weight of a heavy tail. So the law is built again for such a point, which doubles hand on.
    """
    if d.symbolic or not (parameters := _parameters(law.expression, law._bound_symbols())):
        return d(limit(law))
    if d.doubles:
        value = d(limit(law))
        return d.recheck(value, lambda: reduce(or_, (d(x) == 0 for x in parameters), value < 0))

    def at_zero(zeros: list[sp.Expr]) -> sp.Expr:
        values = dict.fromkeys(zeros, sp.S.Zero)
        with suppress(ParameterError):  # 0 / 0, for which the general limit must serve
            own = substitute(law, {x: sp.S.Zero for x in zeros if x.is_Symbol})
            rest = own.expression.xreplace(values)
            return limit(own if rest == own.expression else replace(own, expression=rest))
        return limit(law)

    zeros = [x for x in parameters if d.is_zero(d(x))]
    found, leaving = at_zero(zeros), [x for x in parameters if vanishes(d(x))]
    if leaving and found is sp.oo and at_zero(zeros + leaving) is not sp.oo:
        return d.times(d(leaving[0]), d.infinity)  # a leap, which has no series
    if constant_term(at_point(value := d(found))) < 0:
        raise ParameterError(
            f"{brief(law.expression)} is no law at these values of its parameters: "
            "it has a negative moment or probability"
        )
    return value


@lru_cache(maxsize=1024)
def _parameters(expression: sp.Basic, variables: frozenset[sp.Symbol]) -> frozenset[sp.Expr]:
    """The other symbols, and the largest parts that hold only those."""
    if not (symbols := expression.free_symbols) & variables:
        return frozenset({expression, *symbols} if symbols else ())
    parts = (part for part in expression.args if isinstance(part, sp.Expr))
    return frozenset().union(*(_parameters(part, variables) for part in parts))


def is_finite(value: sp.Expr) -> bool:
    return not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo)


@lru_cache(maxsize=256)
def takes_series(expression: sp.Expr, variable: sp.Symbol) -> bool:
    """Whether every domain can run it with a power series for the variable."""
    functions = {type(f) for f in expression.atoms(sp.Function) if f.has(variable)}
    return functions <= {sp.exp, sp.log, sp.sinh, sp.cosh} and not any(
        power.exp.has(variable) for power in expression.atoms(sp.Pow)
    )


def on_series(d: Domain, expression: sp.Expr, variable: sp.Symbol, x: Value) -> Value:
    """An expression that ``takes_series`` at the series x. Closed forms cannot bind to one."""
    if not expression.has(variable):
        return d(expression)
    if expression == variable:
        return x
    if expression.is_Pow:
        base, exponent = expression.args
        power = int(exponent) if exponent.is_Integer else d(exponent)
        return d.power(on_series(d, base, variable, x), power)
    parts = [on_series(d, part, variable, x) for part in expression.args]
    if expression.is_Add or expression.is_Mul:
        return reduce(add if expression.is_Add else mul, parts)
    return d.function(expression.func.__name__, *parts)
