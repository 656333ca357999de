"""The derivatives of a simple root in a parameter, by the implicit function theorem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetic import Domain, Value
from ..arithmetic.domains.double_jets import DoubleJets
from ..arithmetic.domains.jet_domain import JetDomain
from ..arithmetic.jets import Jet, NoDerivative, at_point, jets_in, terms_of
from ..arithmetic.steps import nonzero_sign
from .continuation import linear_solver
from .double_continuation import continued_vector

Function = Callable[[Value], Value]


def implicit_root(d: Domain, residual: Function, start: Value) -> Value:
    """The scalar that is ``start`` at the point, and keeps ``residual`` at 0 nearby."""
    return implicit_roots(d, lambda x: d.vector([residual(x[0])]), d.vector([start]))[0]


def implicit_roots(d: Domain, residual: Function, start: Value, leading: int = 0) -> Value:
    """As ``implicit_root``, for vectors. But for its last row and column the Jacobian must be an
    M-matrix. An entry of ``start`` may be a jet, which is then a first guess. The last entry's
    terms before the order ``leading`` are known to be 0.

    Each term solves a linear system. In balls that is proof that the Jacobian is regular.
    """
    if isinstance(d, DoubleJets):
        return continued_vector(d, lambda x: x - residual(x), start)
    assert isinstance(d, JetDomain)
    if not d.derivatives or not jets_in(found := residual(start)):
        return start
    if _misses_zero(d, found):
        raise NoDerivative("the equation is met by a leap, and not at a root")

    def terms(values: Value, k: int) -> Value:
        return d.vector(d.tidy(d.zero + terms_of(entry, k + 1)[k]) for entry in values)

    columns = []
    for place in range(len(start)):
        nudged = start.copy()
        nudged[place] = nudged[place] + d.variable(0, 1)
        columns.append(terms(residual(nudged), 1) - terms(found, 1))
    if len(start) == 1 and d.is_zero(d.tidy(columns[0][0])):
        raise NoDerivative("the root is not simple")
    solve = linear_solver(d.vector(columns).T)
    length = min(len(jet.terms) for jet in jets_in(found))
    roots = [(d.variable(0) + entry).terms for entry in start]
    for k in range(1, length):
        if k > 1:
            found = residual(d.vector(Jet(root.copy()) for root in roots))
        for root, change in zip(roots, solve(terms(found, k)), strict=True):
            if k >= leading or root is not roots[-1]:
                root[k] = d.tidy(root[k] - change)
    return d.vector(Jet(root[:length]) for root in roots)


def _misses_zero(d: Domain, residuals: Value) -> bool:
    """Whether one of them is proven not to be 0 at the point."""
    entries = (d.zero + entry for entry in at_point(residuals))
    if d.symbolic:
        return any(entry.is_number and nonzero_sign(entry) for entry in entries)
    return d.certifies and not all(0 in entry for entry in entries)


def null_vector(d: Domain, matrix: Value) -> Value:
    """All but the last entry, which is 1, of the vector that a singular M-matrix takes to 0."""
    minor = matrix[:-1, :-1].copy()
    return linear_solver(minor)(-matrix[:-1, -1]) if len(minor) else d.zeros(0)


def shifted(d: Domain, value: Value, matrix: Value) -> Value:
    """``value`` times the identity, less the matrix."""
    size = len(matrix)
    identity = d.vector(d.integers(int(i == j) for j in range(size)) for i in range(size))
    return np.asarray(identity * value - matrix)
