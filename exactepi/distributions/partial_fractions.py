"""A rational transform as a sum of gamma transforms, whose weights may be negative."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from .laplace_transform import LaplaceTransform
from .periods import Period
from .quadrature.proven import GammaPart

_HIGHEST_DEGREE = 6


@lru_cache(maxsize=256)
def gamma_parts(period: Period) -> tuple[GammaPart, ...]:
    """There are none unless there are poles, and every one is a negative rational number."""
    if not isinstance(period, LaplaceTransform):
        return ()
    expression, x = period.expression, period.variable
    nodes = list(sp.preorder_traversal(expression))
    if not all(e == x or e.is_Rational or e.is_Add or e.is_Mul or e.is_Pow for e in nodes):
        return ()
    if not all(e.exp.is_Integer and abs(e.exp) <= _HIGHEST_DEGREE for e in nodes if e.is_Pow):
        return ()
    top, bottom = (sp.Poly(part, x) for part in sp.fraction(sp.cancel(expression)))
    poles = bottom.ground_roots()
    is_split = top.degree() <= sum(poles.values()) == bottom.degree() <= _HIGHEST_DEGREE
    if not (is_split and poles and all(pole < 0 for pole in poles)):
        return ()
    parts: list[GammaPart] = []
    if top.degree() == bottom.degree():
        parts.append((top.LC() / bottom.LC(), 0, sp.S.Zero))
    for pole, order in poles.items():
        rest = top.as_expr() / bottom.quo(sp.Poly((x - pole) ** order, x)).as_expr()
        for k in range(order):
            weight = rest.diff(x, k).subs(x, pole) / (sp.factorial(k) * (-pole) ** (order - k))
            if weight:
                parts.append((weight, order - k, -1 / pole))
    return tuple(parts)
