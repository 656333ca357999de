"""The Perron root of a non-negative matrix, which may be reducible, periodic or infinite.

It is the largest root of an irreducible class. For any positive x that root lies between the
least and the greatest of (M x)_i / x_i (Collatz and Wielandt), and it rises with every entry.
"""

from __future__ import annotations

from functools import reduce

import gmpy2
import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic.algebraic import MAX_DEGREE
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, elementwise
from ..arithmetic.doubles import EPSILON
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import no_closed_form
from ..arithmetic.exact import ExactDomain
from ..arithmetic.precision import mpfr_precision, to_arb, to_mpfr
from .characteristic import characteristic_factors, largest_root
from .matrices import by_pattern, cyclic_classes, perron_vector


def perron_root(d: Domain, matrix: Value) -> Value:
    """The spectral radius. It is infinite if a cycle passes through an infinite entry."""
    if d.doubles:
        d.reserve(2 * len(matrix) ** 2)
        return _in_doubles(matrix)
    if isinstance(d, ExactDomain):
        return _exactly(d, matrix)
    if d.certifies:
        return _in_balls(d, matrix)
    if any(gmpy2.is_nan(d.zero + entry) for entry in matrix.flat):
        return gmpy2.nan()
    return max((_in_floats(d, block) for block in _blocks(d, matrix)), default=d.zero)


def possible(d: Domain, entries: Value) -> np.ndarray:
    """Where the entries are not plainly 0, with a last axis over the points."""
    if d.doubles:
        return np.asarray(entries != 0)
    return ~np.asarray(elementwise(d.is_zero, entries), dtype=bool)[..., None]


def _blocks(d: Domain, matrix: Value) -> list[Value]:
    return [matrix[np.ix_(c, c)] for c in cyclic_classes(possible(d, matrix)[..., 0])]


def _is_infinite(d: Domain, block: Value) -> bool:
    return any(d._is(entry, d.infinity) for entry in block.flat)


def _in_doubles(matrix: Value) -> Value:
    root = np.zeros(matrix.shape[-1])
    for edges, points in by_pattern(matrix != 0):
        for members in cyclic_classes(edges):
            block = matrix[np.ix_(members, members, points)]
            x = perron_vector(block, EPSILON)
            ratios = (block * x).sum(axis=1) / x
            low, high = ratios.min(axis=0), ratios.max(axis=0)
            found = np.where(high - low <= 1e-12 * high, (low + high) / 2, np.nan)
            found[np.isinf(block).any(axis=(0, 1))] = np.inf
            root[points] = np.maximum(root[points], found)
    return np.where(np.isnan(matrix).any(axis=(0, 1)), np.nan, root)


def _in_floats(d: Domain, block: Value) -> Value:
    if _is_infinite(d, block):
        return d.infinity
    block = abs(block + d.zero)
    x = perron_vector(block[..., None], gmpy2.exp2(-min(d.accuracy, d.bits - 2)))[:, 0]
    return max(d.apply(block, x) / x)


def _in_balls(d: Domain, matrix: Value) -> Value:
    def end(entry: Value, upper: bool) -> Value:
        entry = d.zero + entry
        if d._is(entry, d.infinity):
            return d.infinity
        return entry.upper() if upper else entry.lower().max(d.zero)

    if not all(d._is(e, d.infinity) or (d.zero + e).is_finite() for e in matrix.flat):
        return arb.nan()
    low, high = (_bound(d, elementwise(end, matrix, upper), upper) for upper in (False, True))
    if d._is(low, d.infinity) or low == high:
        return low
    return low.union(high) if high.is_finite() else arb.nan()


def _bound(d: Domain, matrix: Value, upper: bool) -> Value:
    """A bound on the root of a matrix of exact numbers."""
    bounds = [d.zero]
    for block in _blocks(d, matrix):
        if _is_infinite(d, block):
            return d.infinity
        with mpfr_precision(d.bits):
            guess = perron_vector(elementwise(to_mpfr, block)[..., None], gmpy2.exp2(-d.accuracy))
            x = elementwise(to_arb, guess[:, 0])
        ratios = d.apply(block, x) / x
        bounds.append(max(r.upper() for r in ratios) if upper else min(r.lower() for r in ratios))
    return max(bounds)


def _exactly(d: ExactDomain, matrix: Value) -> Value:
    blocks = _blocks(d, elementwise(d.tidy, matrix))
    if any(_is_infinite(d, block) for block in blocks):
        return d.infinity
    if [len(block) for block in blocks] == [1]:
        return blocks[0][0, 0]
    if any(entry.has(sp.oo) for block in blocks for entry in block.flat):
        raise no_closed_form("whether a mean is infinite depends on a symbol; give it a value")
    if isinstance(d, EquationDomain) and blocks:
        root = d.unknown("R")
        whole = sp.diag(*(sp.Matrix(block) for block in blocks))
        shifted = sp.ImmutableMatrix(whole - root * sp.eye(whole.rows))
        d.equations.append(sp.Eq(sp.Determinant(shifted), 0, evaluate=False))
        return root
    if max(map(len, blocks), default=0) > MAX_DEGREE:
        raise no_closed_form(f"the root's degree is past the limit of {MAX_DEGREE}")
    roots = [largest_root(d, characteristic_factors(d, block)) for block in blocks]
    return reduce(sp.Max, roots) if roots else d.zero
