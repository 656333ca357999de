"""The Perron root of a non-negative matrix, which may be reducible, periodic or infinite.

It is the largest root of an irreducible class. For any positive x that root lies between the
least and the greatest of (M x)_i / x_i (Collatz and Wielandt), and it rises with every entry.
"""

from __future__ import annotations

from functools import partial, reduce

import gmpy2
import numpy as np
import sympy as sp
from flint import arb, arb_mat

from ...arithmetic import Domain, Value
from ...arithmetic.domains.base import Undecided, elementwise
from ...arithmetic.domains.doubles import EPSILON
from ...arithmetic.domains.equations import EquationDomain
from ...arithmetic.domains.exact import ExactDomain
from ...arithmetic.domains.jet_domain import JetDomain
from ...arithmetic.jets import NotOnJets, at_point, jets_in
from ...arithmetic.precision import mpfr_precision, to_arb, to_mpfr
from ...arithmetic.series_arrays import constants, varies
from ...support import limits
from ...support.errors import no_closed_form
from ..implicit import implicit_roots, null_vector, shifted
from ..matrices import Dominant, by_pattern, cyclic_classes, edges_of
from .characteristic import characteristic_factors, largest_root

_MAX_STEPS = 2_000  # entries of like size need under 20; the caller checks the result


def perron_root(d: Domain, matrix: Value) -> Value:
    """The spectral radius of a non-negative matrix.

    It is infinite if a cycle passes through an infinite entry. A ball holds the root of every
    matrix within the entries' balls, and doubles have two bounds on it that agree to 1e-12.
    """
    if d.at_point() is not d:
        if d.derivatives and (varies(matrix) if d.doubles else jets_in(matrix)):
            return _with_derivatives(d, matrix)
        d, matrix = d.at_point(), at_point(constants(matrix))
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


def unit_root_margin(d: Domain, matrix: Value) -> Value:
    """A value that is 0 wherever the Perron root is 1.

    It is det(I - matrix), a polynomial in the entries. Closed forms take 1 less the root itself.
    """
    if d.symbolic:
        return 1 - perron_root(d, matrix)
    if d.doubles:
        return np.linalg.det(np.eye(len(matrix)) - np.moveaxis(matrix, -1, 0))
    return arb_mat((np.eye(len(matrix), dtype=int).astype(object) - matrix).tolist()).det()


def dominant_last(d: Domain, matrix: Value) -> np.ndarray:
    """An order of the indices that ends in the class with the greatest root."""
    classes = _classes(d, matrix)
    last = len(matrix) - 1
    if classes and len(classes[0]) < len(matrix):
        last = max(classes, key=lambda c: _roughly(perron_root(d, matrix[np.ix_(c, c)])))[0]
    return np.roll(np.arange(len(matrix)), -1 - last)


def _classes(d: Domain, matrix: Value) -> list[np.ndarray]:
    return cyclic_classes(np.asarray(d.nonzero(matrix).any(axis=-1)))


def _roughly(value: Value) -> float:
    try:
        return float(np.ravel(value).max())  # np.max would call a ball's own max
    except TypeError:
        raise NotOnJets("an order that depends on a symbol") from None


def _with_derivatives(d: Domain, matrix: Value) -> Value:
    """Each class's root is simple, and moves with its eigenvector."""
    classes = _classes(d, matrix)
    roots = [_simple_root(d, matrix[c][:, c]) for c in classes]
    return reduce(partial(d.function, "maximum"), roots) if roots else d.zero


def _simple_root(d: Domain, block: Value) -> Value:
    plain, first = d.at_point(), at_point(constants(block))
    if len(block) == 1:
        return block[0, 0]
    if isinstance(d, JetDomain) and not plain.nonzero(first).any():
        return _simple_root(d, block / d.variable(0, 1)) * d.variable(0, 1)
    root, order = perron_root(plain, first), dominant_last(plain, first)
    if plain.is_infinite(root):
        return root
    block, first = block[order][:, order], first[order][:, order]
    if d.doubles:  # the eigenvector becomes all ones, since a tiny entry would lose its digits
        scales = perron_vector(first, EPSILON)
        block, vector = block * (scales / scales[:, None]), np.ones((len(block) - 1, 1))
    else:
        vector = null_vector(plain, shifted(plain, root, first))

    def residual(x: Value) -> Value:
        whole = d.join(x[:-1], d.vector([d.one]))
        return whole * x[-1] - d.apply(block, whole)

    return implicit_roots(d, residual, d.join(vector, d.vector([root])))[-1]


def _blocks(d: Domain, matrix: Value) -> list[Value]:
    return [matrix[np.ix_(c, c)] for c in cyclic_classes(edges_of(d, matrix)[..., 0])]


def _is_infinite(d: Domain, block: Value) -> bool:
    return any(d.is_infinite(entry) for entry in block.flat)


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
        if d.is_infinite(entry):
            return d.infinity
        return entry.upper() if upper else entry.lower().max(d.zero)

    if not all(d.is_infinite(e) or (d.zero + e).is_finite() for e in matrix.flat):
        return arb.nan()
    low, high = (_bound(d, elementwise(end, matrix, upper), upper) for upper in (False, True))
    if d.is_infinite(low) or low == high:
        return low
    return low.union(high) if high.is_finite() else arb.nan()


def _bound(d: Domain, matrix: Value, upper: bool) -> Value:
    """A bound on the root of a matrix of exact numbers."""
    bounds = [d.zero]
    for block in _blocks(d, matrix):
        if _is_infinite(d, block):
            return d.infinity
        x = _vector_in_balls(d, block)
        ratios = d.apply(block, x) / x
        if not all(entry > 0 for entry in x) or not all(r.is_finite() for r in ratios):
            raise Undecided
        bounds.append(max(r.upper() for r in ratios) if upper else min(r.lower() for r in ratios))
    return max(bounds)


def _vector_in_balls(d: Domain, block: Value) -> Value:
    """Exact numbers that are close to the block's eigenvector."""
    with mpfr_precision(d.bits) as context:
        rounded = elementwise(to_mpfr, block)
        if not (context.underflow or context.overflow):
            guess = perron_vector(rounded[..., None], gmpy2.exp2(-d.accuracy))[:, 0]
            if all(entry > 0 for entry in guess):
                return elementwise(to_arb, guess)
    return _by_squaring(d, block)


def _by_squaring(d: Domain, block: Value) -> Value:
    """The eigenvector of a block that is past MPFR's range, from a high power of it.

    The diagonal is raised to about the size of the root, so that a periodic block converges too.
    """
    size = len(block)
    power, roots = arb_mat(block.tolist()), []
    for length in range(1, size + 1):
        roots.append(power.trace().root(length).mid())
        power = (power * arb_mat(block.tolist())).mid()
    power = arb_mat((block + np.diag([max(roots)] * size)).tolist())
    for _ in range(size.bit_length() + d.accuracy.bit_length() + 8):
        power = (power * power).mid()
    return d.vector(sum(row, d.zero).mid() for row in power.tolist())


def _exactly(d: ExactDomain, matrix: Value) -> Value:
    def tidy(entry: Value) -> Value:
        """Merging cases takes long, and those with an infinity are refused below."""
        return entry if sp.S(entry).has(sp.oo) and entry.has(sp.Piecewise) else d.tidy(entry)

    blocks = _blocks(d, elementwise(tidy, matrix))
    if any(_is_infinite(d, block) for block in blocks):
        return d.infinity
    if [len(block) for block in blocks] == [1]:
        return blocks[0][0, 0]
    if any(entry.has(sp.oo) for block in blocks for entry in block.flat):
        raise no_closed_form("whether a mean is infinite depends on a symbol; give it a value")
    if isinstance(d, EquationDomain) and blocks:
        root = d.unknown("R")
        whole = sp.diag(*(sp.Matrix(d.named("M", block)) for block in blocks))
        shifted = sp.ImmutableMatrix(whole - root * sp.eye(whole.rows))
        d.equations.append(sp.Eq(sp.Determinant(shifted), 0, evaluate=False))
        return root
    if max(map(len, blocks), default=0) > limits.ROOT_DEGREE:
        raise no_closed_form(f"the root's degree is past the limit of {limits.ROOT_DEGREE}")
    roots = [largest_root(d, characteristic_factors(d, block)) for block in blocks]
    return reduce(partial(d.function, "maximum"), roots) if roots else d.zero


def perron_vector(matrix: Value, rounding: Value) -> Value:
    """An irreducible matrix's positive eigenvector, by Noda's (1971) inverse iteration.

    Its shift is an upper bound of the root, so it converges for periodic matrices too.
    """
    x = matrix[0] * 0 + 1
    active = np.ones(x.shape[-1], dtype=bool)
    previous = x[0]
    for _ in range(_MAX_STEPS):
        scaled = matrix * x / x[:, None]
        ratios = scaled.sum(axis=1)
        high = ratios.max(axis=0)
        gap = 1 - ratios.min(axis=0) / high
        active &= (gap > 2 * rounding) & ((gap > 64 * len(x) * rounding) | (2 * gap < previous))
        if not active.any():
            break
        better = x * Dominant(scaled / high, 1 - ratios / high + rounding).solve(x / x)
        x, previous = np.where(active, better / better.max(axis=0), x), gap
    return x
