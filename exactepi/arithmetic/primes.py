"""The derivatives of an undefined transform or PGF, written f'(x) as the papers write them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef


class DerivativeAt(sp.Function):
    """``DerivativeAt(function, orders, *point)``, where the function is a ``Lambda``.

    It turns into the derivative itself once the function is defined, as by ``subs`` or ``replace``.
    """

    is_commutative = True

    @classmethod
    def eval(cls, function: sp.Lambda, orders: sp.Tuple, *point: sp.Expr) -> sp.Expr | None:
        if all(order == 0 for order in orders):
            return function(*point)
        if not all(order.is_Integer for order in orders) or _is_named(function):
            return None
        found = function.expr.diff(*zip(function.variables, orders, strict=True))
        return _at(primed(found), function.variables, point)

    @property
    def is_number(self) -> bool:
        return False

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        function, orders, *point = self.args
        total = sp.S.Zero
        for k, x in enumerate(point):
            raised = sp.Tuple(*(order + int(j == k) for j, order in enumerate(orders)))
            total += DerivativeAt(function, raised, *point) * x.diff(symbol)
        if symbol in function.free_symbols:
            moved = sp.Lambda(function.variables, function.expr.diff(symbol))
            total += DerivativeAt(moved, orders, *point)
        return total

    def doit(self, **hints: Any) -> sp.Expr:
        """In SymPy's own notation."""
        function, orders, *point = self.args
        if not all(order.is_Integer for order in orders):
            return self
        found = function.expr.diff(*zip(function.variables, orders, strict=True))
        return found.subs(list(zip(function.variables, point, strict=True)))

    def _sympystr(self, printer: Any) -> str:
        function, orders, *point = self.args
        name = function.expr.func.__name__ if _is_named(function) else printer._print(function)
        mark = _primes(orders) or f"^({printer.stringify(orders, ', ')})"
        return f"{name}{mark}({printer.stringify(point, ', ')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        function, orders, *point = self.args
        name = function.expr.func if _is_named(function) else function
        mark = _primes(orders) or f"^{{({', '.join(map(printer._print, orders))})}}"
        where = ", ".join(map(printer._print, point))
        whole = rf"{{{printer._print(name)}}}{mark}{{\left({where} \right)}}"
        return whole if exp is None else f"{{{whole}}}^{{{exp}}}"


def _at(expression: sp.Expr, variables: Iterable[sp.Symbol], point: Iterable[sp.Expr]) -> sp.Expr:
    """The expression at a point. A ``Lambda`` keeps its own variables."""
    kept = {function: function for function in expression.atoms(sp.Lambda)}
    return expression.xreplace(kept | dict(zip(variables, point, strict=True)))


def _is_named(function: sp.Lambda) -> bool:
    return isinstance(function.expr, AppliedUndef) and function.expr.args == function.variables


def _primes(orders: sp.Tuple) -> str:
    return "'" * int(orders[0]) if len(orders) == 1 and orders[0] in (1, 2, 3) else ""


def slots(count: int) -> tuple[sp.Symbol, ...]:
    """The variables of a function in ``DerivativeAt``, which no user's symbol should equal."""
    return tuple(sp.Symbol(f"x_{k}", commutative=True, complex=True) for k in range(count))


def primed(expression: sp.Expr) -> sp.Expr:
    """The expression with no ``Subs`` and no ``Derivative`` of an undefined function.

    A special function's derivative that has no name, as zeta's, can stand only in a ``Subs``.
    """

    def named(part: sp.Expr) -> sp.Expr:
        if isinstance(part, sp.Subs):
            is_needed = _has_derivative(part.expr) and not all(x.is_Symbol for x in part.point)
            return part if is_needed else _at(part.expr, part.variables, part.point)
        point, counts = part.expr.args, dict.fromkeys(part.variables, 0)
        for variable, count in part.variable_count:
            counts[variable] += count
        variables = slots(len(point))
        orders = sp.Tuple(*(counts.get(x, 0) for x in point))
        return DerivativeAt(sp.Lambda(variables, part.expr.func(*variables)), orders, *point)

    def is_unnamed(part: sp.Basic) -> bool:
        is_derivative = isinstance(part, sp.Derivative) and isinstance(part.expr, AppliedUndef)
        return is_derivative or isinstance(part, sp.Subs)

    return expression.replace(is_unnamed, named) if _has_derivative(expression) else expression


def _has_derivative(expression: sp.Basic) -> bool:
    """SymPy's ``has`` would visit a shared part once for each use."""
    seen, waiting = set(), [expression]
    while waiting:
        if isinstance(part := waiting.pop(), sp.Derivative):
            return True
        if id(part) not in seen:
            seen.add(id(part))
            waiting.extend(part.args)
    return False


@lru_cache(maxsize=1024)
def derivative(expression: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    return primed(expression.diff(variable, order))
