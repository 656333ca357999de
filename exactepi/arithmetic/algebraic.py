"""Algebraic numbers: their enclosures, and their shortest forms."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpq_poly, fmpz_poly

from .quotients import Quotient
from .rational_functions import RationalFunctions

_MAX_INVERTED_DEGREE = 24  # past it, an inverse's coefficients run to many pages


def real_roots(coefficients: list[int]) -> list[arb]:
    """Balls around the real roots, rising. The highest power's coefficient comes first."""
    roots = fmpz_poly(coefficients[::-1]).complex_roots()
    return [root.real for root, _ in roots if root.imag.is_zero()]


def roots_above(polynomial: fmpq_poly, low: fmpq) -> int:
    """How many real roots are above ``low``, if none is rational or repeated.

    It halves intervals until Descartes' rule of signs is decisive (Collins and Akritas 1976).
    Unlike FLINT's search for all the complex roots, that can be interrupted.
    """
    shifted = polynomial(fmpq_poly([low, 1])).numer()
    *lower, leading = (c.bit_length() for c in shifted.coeffs())
    bits = max((b - leading + 1) // k + 2 for k, b in enumerate(reversed(lower), 1))  # Fujiwara
    waiting, count = [shifted(fmpz_poly([0, 2 ** max(bits, 0)]))], 0
    while waiting:  # each has the roots that are wanted between 0 and 1
        reverse = fmpz_poly(waiting.pop().coeffs()[::-1])
        signs = [c > 0 for c in reverse(fmpz_poly([1, 1])).coeffs() if c]
        if (changes := sum(a != b for a, b in pairwise(signs))) < 2:
            count += changes
        else:
            left = fmpz_poly(reverse(fmpz_poly([0, 2])).coeffs()[::-1])
            waiting += [left, left(fmpz_poly([1, 1]))]
    return count


def resultant(first: Any, second: Any, place: int) -> Any:
    """What is left of two polynomials without one unknown.

    If one other remains, it is interpolated. FLINT's own route may take minutes without a pause.
    """
    pair = first, second
    others = {k for p in pair for k, degree in enumerate(p.degrees()) if degree and k != place}
    if len(others) != 1:
        return first.resultant(second, place)
    (other,), count = others, int(first.total_degree() * second.total_degree()) + 1
    rows = [[fmpq_poly() for _ in range(p.degrees()[place] + 1)] for p in pair]
    for p, own in zip(pair, rows, strict=True):
        for powers, c in p.terms():
            own[powers[place]][powers[other]] = c
    start = 0  # at each point, both must keep their degrees
    while not all(own[-1](start + k) for own in rows for k in range(count)):
        start += count
    values = [
        fmpq_poly.resultant(*(fmpq_poly([row(start + k) for row in own]) for own in rows))
        for k in range(count)
    ]
    for order in range(1, count):  # Newton's divided differences
        values[order:] = [(b - a) / order for a, b in pairwise(values[order - 1 :])]
    found = fmpq_poly()
    for k in reversed(range(count)):
        found = found * fmpq_poly([-start - k, 1]) + values[k]
    unknown = first.context().gen(other)
    return sum((c * unknown**k for k, c in enumerate(found.coeffs())), 0 * unknown)


def reduce_algebraic(field: RationalFunctions, value: Quotient) -> sp.Expr | None:
    """A rational function of one algebraic number as a polynomial in it of the least degree."""
    if len(field.generators) != 1:
        return None
    (generator,) = field.generators
    if isinstance(generator, sp.CRootOf):
        minimal = fmpq_poly([int(c) for c in generator.poly.all_coeffs()[::-1]])
    elif generator.is_Pow and generator.base.is_Rational and abs(generator.exp) == sp.S.Half:
        square = generator**2
        minimal = fmpq_poly([-square.p, 0, square.q])
    else:
        return None
    top, bottom = (in_one_variable(part, 0) % minimal for part in (value.top, value.bottom))
    if bottom.degree() > 0 and minimal.degree() > _MAX_INVERTED_DEGREE:
        return None
    common, inverse, _ = bottom.xgcd(minimal)
    coefficients = (top * inverse // common % minimal).coeffs()
    return sp.Add(
        *(sp.Rational(int(c.p), int(c.q)) * generator**k for k, c in enumerate(coefficients))
    )


def in_one_variable(polynomial: Any, place: int) -> fmpq_poly:
    """A polynomial that holds only this one of its ring's unknowns."""
    coefficients = {powers[place]: c for powers, c in polynomial.terms()}
    return fmpq_poly([coefficients.get(k, 0) for k in range(max(coefficients, default=0) + 1)])
