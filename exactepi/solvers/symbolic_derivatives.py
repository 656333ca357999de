"""Taylor coefficients by SymPy's differentiation, for a point that is itself a symbol."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from ..arithmetic import Domain, Formula, Value
from ..arithmetic.domains.base import elementwise
from ..arithmetic.domains.equations import EquationDomain
from ..arithmetic.domains.exact import ExactDomain
from ..arithmetic.jets import INFINITE_STEP, NoDerivative
from ..arithmetic.parameters import free_symbols
from ..arithmetic.steps import length
from ..support.errors import no_closed_form

_SHORT = 40  # nodes


def closed_forms(d: ExactDomain, formula: Formula, symbol: sp.Symbol, order: int) -> Value:
    """The coefficients about any value of the symbol at which the formula is finite."""
    return _coefficients(d, formula(d), partial(_derivative, symbol), order)


def _derivative(symbol: sp.Symbol, form: sp.Expr) -> sp.Expr:
    """As ``form.diff``, which would search each long sum for its sign, and perhaps never end."""

    @cache
    def of(part: sp.Expr) -> sp.Expr:
        if part.is_Atom:
            return sp.S(int(part == symbol))
        if part.is_Add:
            return sp.Add(*map(of, part.args))
        if part.is_Mul:
            slopes = ((k, s) for k, s in enumerate(map(of, part.args)) if s != 0)
            return sp.Add(*(sp.Mul(*part.args[:k], s, *part.args[k + 1 :]) for k, s in slopes))
        if part.is_Pow and part.exp.is_Rational:
            return sp.Mul(part.exp, of(part.base), part.base ** (part.exp - 1))
        return part.diff(symbol)

    return of(form) if length(form) > _SHORT else form.diff(symbol)


def at_centre(d: Domain, symbol: sp.Symbol, centre: sp.Expr, form: sp.Expr) -> sp.Expr:
    """A closed form at a point that lies within one of its cases."""
    edges = [test.lhs - test.rhs for test in form.atoms(Relational)]
    edges += [kink.args[0] for kink in form.atoms(sp.Heaviside, sp.DiracDelta, sp.sign)]
    if not centre.is_Symbol and any(d.tidy(edge.subs(symbol, centre)) == 0 for edge in edges):
        raise no_closed_form("the point lies between two cases of the quantity's own")
    try:
        found = form.subs(symbol, centre)
    except ValueError:  # SymPy's Min refuses a part that is 1 / 0 there
        raise NoDerivative(INFINITE_STEP) from None
    if found is sp.nan or found.has(sp.zoo):
        raise NoDerivative(INFINITE_STEP)
    if any(not part.has(AppliedUndef) for part in found.atoms(sp.Subs)):
        raise no_closed_form("SymPy has no name for this derivative of a special function")
    return found


def by_equations(
    d: EquationDomain, formula: Formula, symbol: sp.Symbol, centre: sp.Expr, order: int
) -> Value:
    """The coefficients in terms of the formula's roots, by implicit differentiation."""
    earlier, known = len(d.equations), {s for e in d.equations for s in e.free_symbols}
    values = formula(d)
    equations = [d.in_full(equation) for equation in d.equations[earlier:]]
    gaps = sp.Matrix([(equation.lhs - equation.rhs).doit() for equation in equations])
    if any(f.name.startswith(("f_{", "g_{")) for f in gaps.atoms(AppliedUndef)):
        raise no_closed_form("the equations hold a generating function that has none")
    roots = sorted(gaps.free_symbols - known - free_symbols(formula), key=sp.default_sort_key)
    slopes = -gaps.jacobian(roots).LUsolve(gaps.diff(symbol)) if roots else ()
    d.equations[earlier:] = [equation.subs(symbol, centre) for equation in equations]

    def slope(form: sp.Expr) -> sp.Expr:
        through_roots = (
            _derivative(root, form) * each for root, each in zip(roots, slopes, strict=True)
        )
        return sp.Add(_derivative(symbol, form), *through_roots)

    found = _coefficients(d, values, slope, order)
    return elementwise(lambda form: form.subs(symbol, centre), found)


def _coefficients(
    d: ExactDomain, values: Value, slope: Callable[[sp.Expr], sp.Expr], order: int
) -> Value:
    rows = [elementwise(lambda value: _where_finite(d.shown(value)), values)]
    for k in range(1, order + 1):
        rows.append(elementwise(lambda form: d.shown(slope(form) / k), rows[-1]))  # noqa: B023
    return d.vector(rows)


def _where_finite(form: sp.Expr) -> sp.Expr:
    if not (_is_ever_infinite(form) or form.has(sp.zoo)):
        return form
    if form.is_infinite:
        raise NoDerivative("the quantity is infinite")
    try:
        cases = sp.piecewise_fold(form)
    except TypeError:  # a condition is undefined in one of the infinite cases
        raise no_closed_form("its finite cases cannot be told from its infinite ones") from None
    if not isinstance(cases, sp.Piecewise):
        raise NoDerivative(INFINITE_STEP)
    finite, allowed = [], sp.true
    for piece, test in cases.args:
        if _is_ever_infinite(piece):
            allowed &= ~test
        else:
            finite.append((piece, test & allowed))
    return sp.Piecewise(*finite)


def _is_ever_infinite(form: sp.Expr) -> bool:
    """The upper limit of a sum or an integral does not count."""
    whole = {part: sp.Dummy() for part in form.atoms(sp.Sum, sp.Integral)}
    return bool(form.xreplace(whole).has(sp.oo, -sp.oo))
