"""The power series of a simple root, term by term from its constant one."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ..arithmetic import Domain, Value
from ..arithmetic.domains.taylor import TaylorDomain
from ..arithmetic.power_series import constant_term
from ..arithmetic.series_arrays import at_most_terms

PGF_ORDER = 6
"""Up to this order one term at a time is as quick, and every trial series is itself a PGF."""


def continued_root(
    d: TaylorDomain, function: Callable[[Value], Value], start: Value, certain: int = 0
) -> Value:
    """The series x that begins with ``start`` and has function(x) = 0.

    x is the complement of a PGF, or with ``certain=1`` the PGF itself.
    """
    return continued_roots(d, lambda x: d.vector([function(x[0])]), d.vector([start]), certain)[0]


def continued_roots(
    d: TaylorDomain, function: Callable[[Value], Value], start: Value, certain: int = 0
) -> Value:
    """As ``continued_root``, for vectors. With several unknowns the Jacobian is an M-matrix.

    It is Newton's method. With m terms known, the next m enter the function linearly. So a nudge
    to the first of them shows m terms of the Jacobian, and each step may double what is known.
    """
    if not (order := d.wanted):
        return start
    x = d.vector(map(d.promote, start))

    def terms(first: int, count: int) -> Value:
        """So many of the function's terms, as [term, row]."""
        with _first_terms(d, first + count):
            found = function(x)
        return d.vector(d.promote(entry).terms[first : first + count] for entry in found).T

    def slopes(first: int, driven: Value) -> Value:
        """As many terms of the Jacobian as ``driven`` has, as [term, row, column]."""
        columns = []
        for place, entry in enumerate(x):
            nudge = _nudge(d, entry.constant, certain)
            if d.is_zero(nudge):  # a PGF that starts at 1 has no other terms: any column serves
                columns.append(np.full(driven.shape, d.zero, dtype=object))
                columns[-1][0, place] = d.one
                continue
            entry.terms[first] = nudge = nudge if first == 1 else d.one
            columns.append((terms(first, len(driven)) - driven) / nudge)
            entry.terms[first] = d.zero
        return np.stack(columns, axis=-1)

    known, jacobian = 1, d.zeros(0)
    while known <= order:
        left, held = order + 1 - known, len(jacobian)
        count = min(known, left) if _in_blocks(d) else 1
        # More of the Jacobian costs an evaluation for each unknown, and must save more than that.
        is_renewed = not held or left / held - left / count > len(x)
        driven = terms(known, count if is_renewed else min(held, left))
        if is_renewed:
            jacobian = slopes(known, driven)
            solve = linear_solver(jacobian[0].copy())
        for k in range(len(driven)):
            if k:
                driven[k] += (jacobian[k:0:-1] * driven[:k, None]).sum(axis=(0, 2))
            driven[k] = -solve(driven[k])
        for entry, found in zip(x, driven.T, strict=True):
            entry.terms[known : known + len(found)] = found
        known += len(driven)
    for entry in x:
        entry.terms[known:] = d.unknown_term
    return x


def constant_of(d: Domain, function: Callable[[Value], Value], x: Value) -> Value:
    """The constant term of ``function(x)``, without the cost of its other terms."""
    with _first_terms(d, 1):
        return constant_term(function(x))


def _in_blocks(d: Domain) -> bool:
    return d.certifies and not d.derivatives and d.order > PGF_ORDER and not d.at_one


def _first_terms(d: Domain, count: int) -> AbstractContextManager[object]:
    return at_most_terms(count) if _in_blocks(d) else nullcontext()


def _nudge(d: TaylorDomain, start: Value, certain: int) -> Value:
    """A first term with which an unknown is still a PGF, as the bounds on truncations assume.

    About 0 that is p + (1 - p) s, for the constant term p. About 1 it is s itself.
    """
    return certain - start if d.certifies and not d.at_one else d.one * (2 * certain - 1)


@np.errstate(all="ignore")  # FLINT and MPFR may leave the CPU's flags set
def linear_solver(matrix: Value) -> Callable[[Value], Value]:
    """Gaussian elimination over any field. An M-matrix needs no choice of pivots."""
    for k in range(len(matrix) - 1):
        matrix[k + 1 :, k] = matrix[k + 1 :, k] / matrix[k, k]
        matrix[k + 1 :, k + 1 :] -= matrix[k + 1 :, k, None] * matrix[k, k + 1 :]

    def solve(right: Value) -> Value:
        result = right.copy()
        for k in range(len(result) - 1):
            result[k + 1 :] -= matrix[k + 1 :, k] * result[k]
        for k in reversed(range(len(result))):
            result[k] = result[k] / matrix[k, k]
            result[:k] -= matrix[:k, k] * result[k]
        return result

    return solve
