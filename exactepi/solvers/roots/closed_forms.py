"""Exact roots of equations that are rational in the unknown, or in one function of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_poly, nmod_poly

from ...arithmetic.algebraic import in_one_variable, roots_above
from ...arithmetic.factored import factorise
from ...arithmetic.parameters import Condition
from ...arithmetic.quotients import TooLong
from ...arithmetic.rational_functions import RationalFunctions
from ...arithmetic.signs import is_never_real, known_sign
from ...arithmetic.steps import (
    SHORT,
    is_finite_form,
    is_sealed,
    kept_whole,
    length,
    nonzero_sign,
    with_unknown_sign,
    written_out,
)
from ...support import limits
from ...support.errors import no_closed_form
from .lambert import lambert_roots

Coefficients: TypeAlias = list[sp.Expr]
"""A polynomial, with the highest power first."""

TOO_LARGE = "the root's polynomial is too large"
_PAST_DEGREE = f"the root's degree is past the limit of {limits.ROOT_DEGREE}"
_MAX_SQUARE_ROOTS = 3
_MAX_TERMS = 2_000
_MAX_DEGREE = 5 * limits.ROOT_DEGREE  # before factoring
_MAX_RISING_LENGTH = 2_000
_PRIME = 32_749
BEYOND_QUADRATIC = "the root solves an equation of degree 3 or more in symbols or irrationals"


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
    carrier, factors, inside = _carrier(expression, unknown), [], []
    if carrier is not None:
        try:
            factors = _small_factors(expression, unknown, carrier)
        except TooLong:
            raise no_closed_form(TOO_LARGE) from None
    else:
        inside = _by_lambert(expression, unknown, low, high)
    for factor in factors:
        if len(factor) > 3 and carrier == unknown and low.is_Rational and high.is_Rational:
            inside += [(root, sp.true) for root in indexed_roots(factor, low, high)]
        else:
            values = _radicals(factor) if len(factor) <= 3 else indexed_roots(factor)
            roots = [_invert(carrier, unknown, value) for value in values]
            inside += [(root, _between(root, low, high)) for root in roots]
    inside = [(root, condition) for root, condition in inside if condition is not sp.false]
    if not inside:
        raise no_closed_form("the sign changes at a jump, not at a root")
    if len(inside) == 1:
        return inside[0][0]
    if all(condition is sp.true for _, condition in inside):
        return pick([root for root, _ in inside])
    if not is_finite_form(expression):
        raise no_closed_form("a symbol decides whether a moment is finite, so give it a number")
    return sp.Piecewise(*inside)


def _by_lambert(
    expression: sp.Expr, unknown: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> list[tuple[sp.Expr, sp.Basic]]:
    """The roots and where each is in range. One at an end could not be told from the end."""
    inside = [(x, _between(x, low, high)) for x in lambert_roots(expression, unknown) or ()]
    if not inside or any(x.is_number and test not in (sp.true, sp.false) for x, test in inside):
        raise no_closed_form(
            "the root solves an equation that is transcendental or of very high degree"
        )
    return inside


def _carrier(expression: sp.Expr, unknown: sp.Symbol) -> sp.Expr | None:
    """The unknown, or the one function of it in which the expression is rational, if any."""
    field = RationalFunctions([expression], opens=lambda step: step.has(unknown))
    carriers = [g for g in field.generators if g.has(unknown)]
    if len(carriers) != 1 or (carriers[0] != unknown and not _is_invertible(carriers[0], unknown)):
        return None
    return carriers[0]


def _small_factors(expression: sp.Expr, unknown: sp.Symbol, carrier: sp.Expr) -> list[Coefficients]:
    """The factors of an equation, unless one of them plainly has no closed form."""
    field = RationalFunctions([expression], _MAX_TERMS)
    if len(field.generators) == 1:
        return factors_in(field.along(carrier, _MAX_DEGREE), expression, carrier)
    # Numbers for the other generators can only split factors, and they show a high degree quickly.
    if _has_cubic_factor(field.along(carrier, _MAX_DEGREE).lift(expression).top, field, carrier):
        raise no_closed_form(BEYOND_QUADRATIC)
    if not is_sealed(expression):
        with suppress(TooLong):
            return factors_in(field, expression, carrier)
    field = RationalFunctions([expression], _MAX_TERMS, opens=lambda step: step.has(unknown))
    return factors_in(field, expression, carrier)


def _has_cubic_factor(polynomial: Any, field: RationalFunctions, generator: sp.Expr) -> bool:
    """Whether a polynomial in one generator has an irreducible factor of degree 3 or more."""
    return _least_top_degree(in_one_variable(polynomial, field.generators.index(generator))) > 2


def _least_top_degree(polynomial: fmpq_poly) -> int:
    """A lower bound on the highest degree of a factor. Modulo a prime, factors can only split."""
    residues = nmod_poly([int(c % _PRIME) for c in polynomial.numer().coeffs()], _PRIME)
    return max((factor.degree() for factor, _ in residues.factor()[1]), default=0)


def rising_root(
    expression: sp.Expr, unknown: sp.Symbol, ranges: Sequence[Condition]
) -> sp.Expr | None:
    """If the numerator is quadratic, the root where the expression rises, if that can be told.

    The expression must be above -1 at 0, and have no pole between there and the root. The result
    holds inside the ``ranges`` of the other symbols, and so at their ends if it is defined.
    """
    if length(expression) > _MAX_RISING_LENGTH:
        return None
    given = (c.value for c in ranges if c.value.is_Symbol and c.allowed.low >= 0)
    positive = {symbol: sp.Dummy(positive=True) for symbol in given}
    inside = written_out(expression).xreplace(positive)
    field = RationalFunctions([inside], _MAX_TERMS)
    if [generator for generator in field.generators if generator.has(unknown)] != [unknown]:
        return None
    try:
        quotient = field.lift(inside)
    except TooLong:
        return None
    if len(top := field.coefficients(quotient.top, unknown)) != 3:
        return None
    # At 0 the denominator has the sign of its sum with the numerator, which may be easier to tell.
    below = (quotient.bottom, quotient.top + quotient.bottom)
    signs = (known_sign(field.coefficients(each, unknown)[-1]) for each in below)
    sign = next(filter(None, signs), None)
    roots = _radicals(top)[::sign] if sign else []
    if not roots:
        return None
    root = roots[0].xreplace({t: symbol for symbol, t in positive.items()})
    return kept_whole(root) if root.has(sp.Dummy) else root  # an outer equation goes on with it


def factors_in(
    field: RationalFunctions, expression: sp.Expr, generator: sp.Expr
) -> list[Coefficients]:
    """The numerator's irreducible factors that hold the generator, as polynomials in it."""
    place, top = field.generators.index(generator), field.lift(expression).top
    is_long = len(field.generators) == 1 and top.total_degree() > limits.ROOT_DEGREE
    if is_long and _least_top_degree(in_one_variable(top, place)) > limits.ROOT_DEGREE:
        raise no_closed_form(_PAST_DEGREE)
    found = (factor for factor, _ in factorise(top)[1] if factor.degrees()[place] > 0)
    return [list(map(kept_whole, field.coefficients(factor, generator))) for factor in found]


def without_square_roots(expression: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The expression times its conjugates, if the unknown is under a few square roots.

    That keeps every root, and may add others.
    """
    if length(expression) > _MAX_RISING_LENGTH:
        return expression
    given, expression = expression, written_out(expression)
    powers = [p for p in expression.atoms(sp.Pow) if p.base.has(unknown) and p.exp.is_Rational]
    radicals = [power for power in powers if power.exp.q == 2]
    roots = {radical.base: sp.Dummy() for radical in radicals}
    if not 1 <= len(roots) <= _MAX_SQUARE_ROOTS:
        return given
    rational = expression.xreplace({r: roots[r.base] ** r.exp.p for r in radicals})
    field = RationalFunctions([rational])
    norm, squares = field.polynomial(field.lift(rational).top), {}
    for base, root in roots.items():
        squares[square := sp.Dummy()] = base
        norm = sp.resultant(norm, root**2 - square, root)
    return norm.xreplace(squares)


def _radicals(coefficients: Coefficients) -> list[sp.Expr]:
    if len(coefficients) == 2:
        slope, constant = coefficients
        return [-constant / slope]
    a, b, c = coefficients
    discriminant = b * b - 4 * a * c
    is_short = length(discriminant) <= SHORT
    discriminant = sp.factor(written_out(discriminant)) if is_short else kept_whole(discriminant)
    # The formula is for general values, at which a symbol that is 0 or more is above 0.
    general = {s: sp.Dummy(positive=True) for s in discriminant.free_symbols if s.is_nonnegative}
    if _sign(discriminant.xreplace(general) if is_short else discriminant) == -1:
        return []
    return [(-b + sign * sp.sqrt(with_unknown_sign(discriminant))) / (2 * a) for sign in (1, -1)]


def indexed_roots(
    irreducible: Coefficients, low: sp.Expr = -sp.oo, high: sp.Expr = sp.oo
) -> list[sp.Expr]:
    """The real roots between two rationals. FLINT isolates them far faster than SymPy."""
    if not all(c.is_Rational for c in irreducible):
        raise no_closed_form(BEYOND_QUADRATIC)
    if len(irreducible) - 1 > limits.ROOT_DEGREE:
        raise no_closed_form(_PAST_DEGREE)
    common = math.lcm(*(c.q for c in irreducible))
    coefficients = [int(c * common) for c in irreducible]
    polynomial = fmpq_poly(coefficients[::-1])
    real = sum(roots_above(polynomial(fmpq_poly([0, side])), fmpq(0)) for side in (1, -1))
    first = real - roots_above(polynomial, fmpq(low.p, low.q)) if low.is_Rational else 0
    past = real - roots_above(polynomial, fmpq(high.p, high.q)) if high.is_Rational else real
    return [sp.CRootOf(sp.Poly(coefficients, sp.Symbol("x")), k) for k in range(first, past)]


def _is_invertible(carrier: sp.Expr, unknown: sp.Symbol) -> bool:
    """Whether the carrier is a power whose base alone, or exponent alone, is linear."""
    base, exponent = carrier.as_base_exp()
    inner = base if base.has(unknown) else exponent
    is_power = exponent != 1 and not (base.has(unknown) and exponent.has(unknown))
    return bool(is_power and not inner.diff(unknown).has(unknown))


def _invert(carrier: sp.Expr, unknown: sp.Symbol, value: sp.Expr) -> sp.Expr:
    if carrier == unknown:
        return value
    if _sign(value) in (-1, 0):
        return sp.nan
    base, exponent = carrier.as_base_exp()
    if base.has(unknown):
        inner, target = base, value ** (1 / exponent)
    else:
        inner, target = exponent, sp.log(value) / sp.log(base)
    return (target - inner.subs(unknown, 0)) / inner.diff(unknown)


def _between(root: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Basic:
    if root is sp.nan or (length(root) <= SHORT and is_never_real(written_out(root))):
        return sp.false
    above, past = _sign(root - low), -1 if high is sp.oo else _sign(root - high)
    root = kept_whole(root)  # or a Piecewise would have SymPy judge these signs
    return sp.And(
        sp.Gt(root, low, evaluate=False) if above is None else above > 0,
        sp.Le(root, high, evaluate=False) if past is None else past <= 0,
    )


def _sign(value: sp.Expr) -> int | None:
    if value.is_number and (sign := nonzero_sign(value)):
        return sign
    return known_sign(written_out(value)) if length(value) <= SHORT else None
