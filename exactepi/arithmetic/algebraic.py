"""Exact roots of equations that are rational in the unknown, or in one function of it."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from flint import arb, fmpq, fmpz_poly

from .errors import no_closed_form
from .precision import flint_precision
from .rational_functions import RationalFunctions, factorise

MAX_DEGREE = 200
_MAX_SQUARE_ROOTS = 3
_BEYOND_QUADRATIC = "the root solves an equation of degree 3 or more in symbols or irrationals"


def exact_root(
    expression: sp.Expr,
    unknown: sp.Symbol,
    low: sp.Expr,
    high: sp.Expr,
    pick: Callable[[list[sp.Expr]], sp.Expr],
) -> sp.Expr:
    """The root of ``expression`` above ``low`` and at most ``high``.

    With other symbols free it is the formula that holds wherever there is such a root.
    ``pick`` chooses among several numbers.
    """
    field = RationalFunctions([expression])
    carriers = [g for g in field.generators if g.has(unknown)]
    if len(carriers) != 1 or (carriers[0] != unknown and not _is_invertible(carriers[0], unknown)):
        raise no_closed_form(
            "the root solves an equation that is transcendental or of very high degree"
        )
    if field.degree > MAX_DEGREE**2:
        raise no_closed_form("the root's polynomial is too large")
    carrier, place = carriers[0], field.generators.index(carriers[0])
    x = sp.Dummy("x")

    def factors(over: RationalFunctions) -> list[sp.Poly]:
        found = (f for f, _ in factorise(over.lift(expression).top)[1] if f.degrees()[place] > 0)
        return [sp.Poly(over.polynomial(factor, {carrier: x}), x) for factor in found]

    # Numbers for the other generators can only split factors, and they show a high degree quickly.
    if len(field.generators) > 1 and any(f.degree() > 2 for f in factors(field.along(carrier))):
        raise no_closed_form(_BEYOND_QUADRATIC)
    inside = []
    for factor in factors(field):
        if factor.degree() > 2 and carrier == unknown and low.is_Rational and high.is_Rational:
            inside += [(root, sp.true) for root in _indexed_roots(factor, low, high)]
        else:
            values = _radicals(factor) if factor.degree() <= 2 else _indexed_roots(factor)
            roots = [_invert(carrier, unknown, value) for value in values]
            inside += [(root, _between(root, low, high)) for root in roots]
    inside = [(root, condition) for root, condition in inside if condition is not sp.false]
    if not inside:
        raise no_closed_form("the sign changes at a jump, not at a root")
    if len(inside) == 1:
        return inside[0][0]
    if all(condition is sp.true for _, condition in inside):
        return pick([root for root, _ in inside])
    return sp.Piecewise(*inside)


def without_square_roots(expression: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The expression times its conjugates, if the unknown is under a few square roots.

    That keeps every root, and may add others.
    """
    powers = [p for p in expression.atoms(sp.Pow) if p.base.has(unknown) and p.exp.is_Rational]
    radicals = [power for power in powers if power.exp.q == 2]
    roots = {radical.base: sp.Dummy() for radical in radicals}
    if not 1 <= len(roots) <= _MAX_SQUARE_ROOTS:
        return expression
    rational = expression.xreplace({r: roots[r.base] ** r.exp.p for r in radicals})
    field = RationalFunctions([rational])
    norm, squares = field.polynomial(field.lift(rational).top), {}
    for base, root in roots.items():
        squares[square := sp.Dummy()] = base
        norm = sp.resultant(norm, root**2 - square, root)
    return norm.xreplace(squares)


def reduce_algebraic(number: sp.Expr) -> sp.Expr:
    """A rational function of one algebraic number as a polynomial in it of the least degree."""
    field = RationalFunctions([number])
    if len(field.generators) != 1:
        return number
    (generator,) = field.generators
    x = sp.Dummy("x")
    if isinstance(generator, sp.CRootOf):
        minimal = sp.Poly(generator.poly.all_coeffs(), x, domain=sp.QQ)
    elif generator.is_Pow and generator.base.is_Rational and abs(generator.exp) == sp.S.Half:
        minimal = sp.Poly(x**2 - generator**2, x, domain=sp.QQ)
    else:
        return number
    value = field.lift(number)
    top, bottom = (
        sp.Poly(field.polynomial(part, {generator: x}), x, domain=sp.QQ)
        for part in (value.top, value.bottom)
    )
    return (top * bottom.invert(minimal)).rem(minimal).as_expr().xreplace({x: generator})


def _radicals(polynomial: sp.Poly) -> list[sp.Expr]:
    if polynomial.degree() == 1:
        slope, constant = polynomial.all_coeffs()
        return [-constant / slope]
    a, b, c = polynomial.all_coeffs()
    discriminant = sp.factor(b * b - 4 * a * c)
    if discriminant.is_negative:
        return []
    return [(-b + sign * sp.sqrt(discriminant)) / (2 * a) for sign in (1, -1)]


def _indexed_roots(
    irreducible: sp.Poly, low: sp.Expr = -sp.oo, high: sp.Expr = sp.oo
) -> list[sp.Expr]:
    """The real roots between two rationals. FLINT isolates them far faster than SymPy."""
    if not irreducible.domain.is_ZZ:
        raise no_closed_form(_BEYOND_QUADRATIC)
    if irreducible.degree() > MAX_DEGREE:
        raise no_closed_form(f"the root's degree is past the limit of {MAX_DEGREE}")
    coefficients = [int(c) for c in irreducible.all_coeffs()]
    bits = 64
    while True:
        with flint_precision(bits):
            roots = real_roots(coefficients)
            a, b = (arb(fmpq(e.p, e.q) if e.is_Rational else float(e)) for e in (low, high))
            if not any(root.overlaps(end) for root in roots for end in (a, b) if end.is_finite()):
                places = [k for k, root in enumerate(roots) if a < root < b]
                break
        bits *= 2
    return [sp.CRootOf(sp.Poly(coefficients, sp.Symbol("x")), k) for k in places]


def real_roots(coefficients: list[int]) -> list[arb]:
    """Balls around the real roots, rising. The highest power's coefficient comes first."""
    roots = fmpz_poly(coefficients[::-1]).complex_roots()
    return [root.real for root, _ in roots if root.imag.is_zero()]


def _is_invertible(carrier: sp.Expr, unknown: sp.Symbol) -> bool:
    """Whether the carrier is a power whose base alone, or exponent alone, is linear."""
    base, exponent = carrier.as_base_exp()
    inner = base if base.has(unknown) else exponent
    is_power = exponent != 1 and not (base.has(unknown) and exponent.has(unknown))
    return bool(is_power and not inner.diff(unknown).has(unknown))


def _invert(carrier: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> sp.Expr:
    if carrier == unknown:
        return value
    if value.is_nonpositive:
        return sp.nan
    base, exponent = carrier.as_base_exp()
    if base.has(unknown):
        inner, target = base, value ** (1 / exponent)
    else:
        inner, target = exponent, sp.log(value) / sp.log(base)
    return (target - inner.subs(unknown, 0)) / inner.diff(unknown)


def _between(root: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Basic:
    if root is sp.nan or root.is_extended_real is False:
        return sp.false
    return sp.And(root > low, root <= high)
