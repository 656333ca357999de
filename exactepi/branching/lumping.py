"""Closed forms for the survival of several types, of which those that are alike count as one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, elementwise
from ..arithmetic.errors import no_closed_form
from ..arithmetic.exact import ExactDomain
from .elimination import MAX_UNKNOWNS, algebraic_fixed_point

Map = Callable[[Value], Value]


def at_fixed_point(d: ExactDomain, function: Map, g: Map, known: Value, free: np.ndarray) -> Value:
    """``function`` at the greatest fixed point of g. Its ``free`` entries are above 0, and the
    others are ``known``.
    """
    if not free.any():
        return function(known)
    u, system = _lumped(d, g, known, free)

    def image(_: Domain, point: Value) -> Value:
        values = dict(zip(system, point, strict=True))
        return d.vector(formula.xreplace(values) for formula in system.values())

    roots = dict(
        zip(system, algebraic_fixed_point(d, image, len(system), len(system)), strict=True)
    )
    return elementwise(lambda entry: d.tidy(entry).xreplace(roots), function(u))


def _lumped(
    d: ExactDomain, g: Map, known: Value, free: np.ndarray
) -> tuple[Value, dict[Value, Value]]:
    """A point with as few unknowns as g preserves, and each unknown's image.

    Iterating g from 1 keeps the entries of a group equal, so they are equal in the limit too.
    """
    groups: list[list[Value]] = [list(np.flatnonzero(free))]
    while len(groups) <= MAX_UNKNOWNS:
        u, unknowns = known.copy(), [sp.Dummy(positive=True) for _ in groups]
        for group, x in zip(groups, unknowns, strict=True):
            u[group] = x
        images = g(u)
        finer: dict[tuple[sp.Dummy, sp.Expr], list[Value]] = {}
        for i in np.flatnonzero(free):
            finer.setdefault((u[i], d.tidy(images[i])), []).append(i)
        if len(finer) == len(groups):
            return u, dict(finer.keys())
        groups = list(finer.values())
    raise no_closed_form(f"the root solves a system of at least {len(groups)} equations")
