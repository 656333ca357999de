"""What the laws that are given by a SymPy expression share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from itertools import product
from operator import add, mul, or_
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from gmpy2 import mpfr
from sympy.core.function import AppliedUndef, PoleError

from ..arithmetic import Domain, Value
from ..arithmetic.domains.base import FormulaExpression, Unstable
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.error_bounds import bounded
from ..arithmetic.jets import at_point, vanishes
from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, REAL, Number, Range, parse_number
from ..arithmetic.parameters import Parametric, free_symbols, require_symbol, substitute
from ..arithmetic.power_series import constant_term
from ..arithmetic.precision import to_arb
from ..arithmetic.series_arrays import constants
from ..arithmetic.ties import to_rational
from ..support.errors import ParameterError, brief

Moments = tuple[sp.Expr | None, sp.Expr | None]

_GAP = sp.Dummy("h", positive=True)
_ONE = Range("1", 1 - 1e-9, 1 + 1e-9)  # weights that are given as doubles seldom add up exactly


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
        for power in self.expression.atoms(sp.Pow):
            if power.base.has(variable) and not power.exp.has(variable, AppliedUndef):
                self._check("each exponent in the expression", power.exp, REAL)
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
        if value.free_symbols and sp.cancel(value) != 1:
            self._check(f"the expression at {self.variable} = {end}", value, _ONE)

    def _spot_check_in(self, d: Domain, points: Sequence[sp.Expr]) -> None:
        """In doubles, refuse values of the symbols that ``subs`` would refuse.

        Along these evenly spaced ``points``, a law's expression is completely monotone.
        """

        def check() -> bool:
            columns = {symbol: constants(d(symbol)) for symbol in free_symbols(self)}
            if not columns or self.expression.has(FormulaExpression, AppliedUndef):
                return True
            at = np.array(points, dtype=float)[:, None]
            found = bounded(DoubleDomain({**columns, self.variable: at}), self.expression)
            rows, errors = np.broadcast_arrays(found.value, found.error + 1e-15, at)[:2]
            is_wrong = np.zeros(rows.shape[1], dtype=bool)
            while len(rows):
                is_wrong |= (rows < -4 * errors).any(axis=0)
                rows, errors = rows[:-1] - rows[1:], errors[:-1] + errors[1:]
            for place in np.flatnonzero(is_wrong)[:1]:
                self.subs({s: x[place % len(x)] for s, x in columns.items()})
            return True

        d.remember(("spot check", self, points), check)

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


class UnknownLimitError(ParameterError):
    """SymPy cannot find it for general values of the parameters."""


@lru_cache(maxsize=4096)
def limit_at(expression: sp.Expr, variable: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The value at an end of the variable's range, which is approached from below if it is 1.

    If it is infinite unless some coefficient c is 0, it is given as infinity times c.
    """
    direct = expression.subs(variable, end)
    if expression.has(AppliedUndef) or is_finite(direct):
        return direct
    with suppress(NotImplementedError):
        if end == 1:  # SymPy takes the wrong branch of a root in a limit from below
            found = sp.limit(expression.subs(variable, 1 - _GAP), _GAP, 0)
        else:
            found = sp.limit(expression, variable, end)
        if not found.has(sp.Limit):
            return found if is_finite(found) else found.replace(sp.sign, sp.Id)
    others = ", ".join(sorted(s.name for s in expression.free_symbols - {variable}))
    raise UnknownLimitError(
        f"SymPy cannot find the limit of {brief(expression)} at {variable} = {end}; "
        + (f"give numbers for {others}" if others else "write the law in another form")
    )


def limit_in(d: Domain, law: Any, limit: Callable[[Any], sp.Expr], is_sure: bool = True) -> Value:
    """The value of a ``limit`` of a law's expression.

    SymPy finds it for general parameters, and it may be another where a coefficient is 0, as when
    that is the weight of a heavy tail. So the law is built again for such a point, which doubles
    hand on. So it is for every point if SymPy finds no general limit, or none that ``is_sure``.
    """
    if not (watched := _coefficients(law.expression, law._bound_symbols())):
        return d(limit(law))

    def again(at: Callable[[Value], Value] = lambda x: x) -> sp.Expr:
        with suppress(ParameterError):  # 0 / 0, for which the general limit must serve
            return limit(substitute(law, _exact_values(d, law, at)))
        return limit(law)

    if d.symbolic:  # its symbols have values when it settles a tie
        return d(again())
    try:
        found = limit(law)
    except UnknownLimitError:
        if d.doubles:
            raise Unstable from None
        return d(limit(substitute(law, _exact_values(d, law))))
    if not is_sure:
        watched |= {sp.S.Zero}
    if not is_finite(found):
        watched |= {_coefficient_of_infinity(found)}
    if d.doubles:
        value = d(found)
        return d.recheck(value, lambda: reduce(or_, (d(x) == 0 for x in watched), value < 0))
    if any(d.is_zero(d(x)) for x in watched):
        found = again()
    if is_finite(found):
        value = d(found)
    elif leaving := [x for x in watched if vanishes(d(x))]:
        is_leap = again(at_point) is not sp.oo  # which has no series
        value = d.times(d(leaving[0]), d.infinity) if is_leap else d.infinity
    else:
        value = constant_term(at_point(d(_coefficient_of_infinity(found)))) * d.infinity
    if constant_term(at_point(value)) < 0:
        raise ParameterError(
            f"{brief(law.expression)} is no law at these values of its parameters: "
            "it has a negative moment or probability"
        )
    return value


def _coefficient_of_infinity(limit: sp.Expr) -> sp.Expr:
    return sp.S(limit.xreplace({sp.oo: sp.S.One, -sp.oo: sp.S.NegativeOne}))


def _exact_values(
    d: Domain, law: Parametric, at: Callable[[Value], Value] = lambda x: x
) -> dict[sp.Symbol, sp.Expr]:
    """Those of the law's symbols that stand for one known fraction."""
    found = {}
    for symbol in free_symbols(law):
        value = at(d(symbol))
        if isinstance(value, mpfr):
            value = to_arb(value)
        if isinstance(value, arb) and value.is_exact() and value.is_finite():
            value = to_rational(value)
        if isinstance(value, sp.Rational):
            found[symbol] = value
    return found


@lru_cache(maxsize=1024)
def _coefficients(expression: sp.Basic, variables: frozenset[sp.Symbol]) -> frozenset[sp.Expr]:
    """The other symbols, the largest parts that hold only those, and what leads each sum."""
    if not (symbols := expression.free_symbols) - variables:
        return frozenset()
    if not symbols & variables:
        return frozenset({expression, *symbols})
    parts = [part for part in expression.args if isinstance(part, sp.Expr)]
    if expression.is_Add:
        for variable, near in product(symbols & variables, (_GAP, 1 - _GAP, 1 / _GAP)):
            with suppress(ValueError, NotImplementedError, PoleError):
                lead = expression.xreplace({variable: near}).leadterm(_GAP)[0]
                if is_finite(lead) and not lead.has(_GAP, sp.I, AppliedUndef):
                    parts.append(lead)
    return frozenset().union(*(_coefficients(part, variables) for part in parts))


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
