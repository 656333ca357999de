"""The exact fixed point of a small increasing system of rational functions."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import sympy as sp

from ...arithmetic import Domain, Value
from ...arithmetic.algebraic import in_one_variable, real_roots, resultant
from ...arithmetic.certify import certify
from ...arithmetic.domains.taylor import TaylorDomain
from ...arithmetic.factored import factorise
from ...arithmetic.power_series import constant_term
from ...arithmetic.precision import flint_precision
from ...arithmetic.quotients import TooLong
from ...arithmetic.rational_functions import RationalFunctions
from ...arithmetic.steps import with_facts, written_out
from ...support import limits
from ...support.errors import no_closed_form
from ..roots.bracketed import bracketed_root
from ..roots.closed_forms import TOO_LARGE
from .krylov import Image, positive_fixed_point

_BITS = 300
_MAX_TERMS = 2_000


def algebraic_fixed_point(
    d: Domain, image: Image, size: int, count: int, given: tuple[Value, ...] = ()
) -> Value:
    """The first ``count`` of the ``size`` coordinates of the only fixed point above 0."""
    if size > limits.EXACT_UNKNOWNS:
        raise no_closed_form(f"the root solves a system of {size} equations")
    unknowns = [sp.Dummy(positive=True) for _ in range(size)]
    images = (sp.S(constant_term(entry)) for entry in image(d, d.vector(unknowns), *given))
    # An unknown that the map keeps at 1 is 1, whatever the others are.
    system = {
        x: d.one if _at(formula, x, d.one) == 1 else formula
        for x, formula in zip(unknowns, images, strict=True)
    }
    explicit: dict[sp.Symbol, sp.Expr] = {}
    while (x := next((x for x in reversed(system) if not system[x].has(x)), None)) is not None:
        known = {x: system.pop(x)}
        system = {y: formula.xreplace(known) for y, formula in system.items()}
        explicit = {y: formula.xreplace(known) for y, formula in explicit.items()} | known
    formulas = [explicit.get(x, x) for x in unknowns[:count]]
    needed = [x for x in system if any(formula.has(x) for formula in formulas)]
    if len(system) > 1:
        roots = _by_resultants(system, needed)
        return d.vector(formula.xreplace(roots) for formula in formulas)
    if not needed:
        return d.vector(formulas)
    ((x, formula),) = system.items()
    d = d.of_constants if isinstance(d, TaylorDomain) else d
    root = bracketed_root(d, lambda v: v - _at(formula, x, v), (d.zero, d.one))
    return d.vector(d.at(partial(_at, formula, x), root) for formula in formulas)


def _at(formula: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    return formula.xreplace({x: value})


def _by_resultants(
    system: dict[sp.Symbol, sp.Expr], needed: list[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    residuals = [x - formula for x, formula in system.items()]
    field = RationalFunctions(residuals, _MAX_TERMS)
    if not set(field.generators) <= system.keys():
        raise no_closed_form("the root solves equations that are transcendental or hold symbols")
    try:
        numerators = [field.lift(residual).top for residual in residuals]
    except TooLong:
        raise no_closed_form(TOO_LARGE) from None
    unknowns = field.generators
    image = partial(_evaluate, {x: written_out(system[x]) for x in unknowns})
    point = certify(lambda e: positive_fixed_point(e, image, len(unknowns)), _BITS)
    polynomials = [_vanishing_factor(numerator, point) for numerator in numerators]
    roots = {}
    for x in needed:
        place, remaining = unknowns.index(x), polynomials
        for other in range(len(unknowns)):
            if other != place:
                remaining = _eliminate(remaining, other, point)
        roots[x] = _root_within(remaining[0], place, point[place])
    return roots


def _root_within(polynomial: Any, place: int, ball: Value) -> sp.Expr:
    """The root in the ball of an irreducible polynomial in one of its ring's unknowns."""
    whole = in_one_variable(polynomial, place).numer()
    if whole.degree() > limits.ROOT_DEGREE:
        raise no_closed_form(TOO_LARGE)
    minimal = sp.Poly([int(c) for c in whole.coeffs()[::-1]], sp.Symbol("x"))
    with flint_precision(_BITS):
        roots = real_roots([int(c) for c in minimal.all_coeffs()])
        index = _only_root([k for k, root in enumerate(roots) if root.overlaps(ball)])
    root = sp.rootof(minimal, index, radicals=whole.degree() <= 2)
    scale, indexed = root.as_coeff_Mul()
    if isinstance(indexed, sp.CRootOf) and scale > 0 and ball > 0:
        # Any power of a sum asks for this sign, which SymPy would take seconds to find.
        with_facts(indexed, positive=True)
    return root


def _evaluate(system: dict[sp.Symbol, sp.Expr], d: Domain, point: Value) -> Value:
    for x, value in zip(system, point, strict=True):
        d = d.bind(x, value)
    return d.vector(map(d, system.values()))


def _eliminate(polynomials: list[Any], place: int, point: Value) -> list[Any]:
    holding = sorted((p for p in polynomials if p.degrees()[place]), key=lambda p: p.total_degree())
    result = [p for p in polynomials if not p.degrees()[place]]
    for other in holding[1:]:
        pair = holding[0], other
        if math.prod(int(p.total_degree()) for p in pair) > 2 * limits.ROOT_DEGREE:
            raise no_closed_form(TOO_LARGE)
        result.append(_vanishing_factor(resultant(*pair, place), point))
    return result


def _vanishing_factor(polynomial: Any, point: Value) -> Any:
    """The irreducible factor that is 0 at the point. Balls prove that the others are not."""

    def at_point(factor: Any) -> Value:
        return sum(
            math.prod((x**power for x, power in zip(point, powers, strict=True)), start=c)
            for powers, c in factor.terms()
        )

    with flint_precision(2 * _BITS):
        factors = [factor for factor, _ in factorise(polynomial)[1] if 0 in at_point(factor)]
    return _only_root(factors)


def _only_root(candidates: list[Any]) -> Any:
    if len(candidates) != 1:
        raise no_closed_form("the root cannot be told from its equations' other roots")
    return candidates[0]
