"""Gontcharoff polynomials, and the triangular systems that define them.

With g_j = j! G_j(x | U), the definition is the lower triangular system

    sum over j <= k of C(k, j) u_j^(k - j) g_j = x^k,

and Ball's (1986) final-size equations are its transpose. Both cancel badly.

Balls that are fed back through either system widen far faster than the true error. So the
solvers feed back midpoints, and bound the error afterwards. The matrix's inverse has entries
k!/j! G_(k-j)(0 | u_j, ...), and as an iterated integral m! |G_m(0 | U)| <= V^m, where V is
the largest |u_j| plus the total variation of U.

With several variables, j and k are vectors, and powers and binomials are products over them.
Those groups are small, so their solvers feed balls back as they are, and ask for more bits.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import flint
import numpy as np

from .arithmetic import Algebra, Value
from .arithmetic.algebra import Naming, unnamed
from .arithmetic.ball import Ball
from .arithmetic.domains.arb import BallDomain
from .arithmetic.domains.exact import ExactDomain
from .arithmetic.numbers import Number, parse_integer, parse_number
from .arithmetic.precision import flint_precision
from .support import limits
from .support.errors import ParameterError, PrecisionError, brief

Index = tuple[int, ...]


def gontcharoff(
    k: int | Index,
    x: Number | Ball | Sequence[Number | Ball],
    u: Sequence[Any] | Mapping[Any, Any] | Callable[[Any], Any],
) -> Any:
    r"""The Gontcharoff polynomial $G_k(x | U)$ (Lefevre and Picard 1990).

    $$G_k(x | U) = \frac{x^k}{k!} - \sum_{j < k} \frac{u_j^{k - j}}{(k - j)!} G_j(x | U)$$

    ``u`` is a sequence, a dict or a function of the index $j$. With a tuple ``k`` it is the
    multivariate polynomial: ``x``, $j$ and each $u_j$ are then tuples of the same length.

    The result is a SymPy expression, exact for rationals. If any input is a ``Ball`` or a
    python-flint ``arb``, it is an enclosure of the same kind.

    >>> import exactepi as ee, sympy as sp
    >>> x, u0, u1 = sp.symbols("x u0 u1")
    >>> sp.expand(ee.gontcharoff(2, x, [u0, u1]))
    -u0**2/2 + u0*u1 - u1*x + x**2/2
    >>> ee.gontcharoff((1, 1), (1, 1), lambda j: ("1/2", sp.Rational(1, 2 + j[0])))
    1/3
    """
    is_multivariate = isinstance(k, tuple)
    top = tuple(parse_integer("k", part) for part in (k if isinstance(k, tuple) else (k,)))
    terms = math.prod(part + 1 for part in top)
    limits.require_at_most(
        "the number of indices up to k",
        terms,
        limits.GONTCHAROFF_INDICES,
        "no arithmetic goes further",
    )
    below = lattice(top)[:-1]
    rows: list[Any] = [x, *(_parameter(u, j if is_multivariate else j[0]) for j in below)]
    if is_multivariate:
        for row in rows:
            if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(top):
                raise ParameterError(f"x and each u must have {len(top)} entries, got {brief(row)}")
    inputs = [entry for row in rows for entry in row] if is_multivariate else rows
    compute = partial(_polynomial, top)
    if any(isinstance(entry, Ball | flint.arb) for entry in inputs):
        return _enclose(compute, inputs)
    d = ExactDomain()
    exact = d.vector(parse_number("each of x and u", entry) for entry in inputs)
    return d.in_full(d.in_field(compute, exact, size=terms - 1)[0])


def lattice(top: Index) -> list[Index]:
    """Every index from 0 to ``top``, each after all those below it."""
    return list(itertools.product(*(range(part + 1) for part in top)))


def solve_lower(algebra: Algebra, u: Value, right: Value, name: Naming = unnamed) -> Value:
    """g with sum over j <= k of C(k, j) u_j^(k - j) g_j = right_k, for each k."""
    limit_work(algebra, len(right))
    solution, radii = algebra.zeros(len(right)), []
    terms = algebra.zeros(len(right))
    for k, target in enumerate(right):
        terms[:k] *= u[:k]
        known = algebra.dot(algebra.binomials(k)[:k], terms[:k])
        solution[k], radius = algebra.midpoint(name(target - known, k))
        terms[k] = solution[k]
        radii.append(radius)
    if radii[0] is None:
        return solution
    worst = np.array(list(itertools.accumulate(radii, flint.arb.max)))
    return _widened(solution, worst * _growth(algebra, u[: len(right) - 1], len(right)))


def solve_upper(algebra: Algebra, u: Value, right: Value, name: Naming = unnamed) -> Value:
    """p with sum over k >= j of C(k, j) u_j^(k - j) p_k = right_j, for each j."""
    size = len(right)
    limit_work(algebra, size)
    solution, radii = algebra.zeros(size), []
    for j in reversed(range(size)):
        known = algebra.dot(upper_row(algebra, u[j], j, size)[1:], solution[j + 1 :])
        solution[j], radius = algebra.midpoint(name(right[j] - known, j))
        radii.append(radius)
    if radii[0] is None:
        return solution
    growth = _growth(algebra, u[: size - 1], size)
    return _widened(solution, np.cumsum(np.array(radii) * growth[::-1])[::-1])


def upper_row(algebra: Algebra, u: Value, j: int, size: int) -> Value:
    """C(k, j) u^(k - j) for k from j to size - 1."""
    column = itertools.accumulate(range(j + 1, size), lambda c, k: c * k // (k - j), initial=1)
    return algebra.integers(column) * algebra.powers(u, size - 1 - j)


def solve_lower_geometric(d: BallDomain, first: Value, ratio: Value, size: int) -> Value:
    """``solve_lower`` for u_j = first * ratio^j and right_k = 1, as one division of series.

    It follows from j (k - j) = C(k, 2) - C(j, 2) - C(k - j, 2).
    """
    steps = size / (d.integers(range(1, size)) * d.powers(ratio, size - 2))
    scales = np.cumprod(d.join(d.vector([d.one]), steps))
    return d.divide_series(scales, scales * d.powers(first, size - 1)) / scales


def solve_lower_lattice(algebra: Algebra, indices: np.ndarray, u: Value, right: Value) -> Value:
    """``solve_lower`` for several variables, with ``u[i]`` the vector for variable i.

    The rows of ``indices`` hold, before each index, all those below it.
    """
    solution, name = right.copy(), algebra.naming("g")
    for place, k in enumerate(indices[1:], 1):
        below = np.flatnonzero((indices[:place] <= k).all(axis=1))
        row = coefficients(algebra, u[:, below], k, indices[below])
        solution[place] = name(right[place] - algebra.dot(row, solution[below]), k)
    return solution


def solve_upper_lattice(algebra: Algebra, indices: np.ndarray, u: Value, right: Value) -> Value:
    """``solve_upper`` for several variables, with ``indices`` from ``lattice``."""
    solution = right.copy()
    for place in reversed(range(len(indices) - 1)):
        above = np.flatnonzero((indices >= indices[place]).all(axis=1))[1:]
        row = coefficients(algebra, u[:, [place]], indices[above], indices[place])
        solution[place] = right[place] - algebra.dot(row, solution[above])
    return solution


def coefficients(algebra: Algebra, u: Value, k: np.ndarray, j: np.ndarray) -> Value:
    """The vector of C(k, j) u^(k - j), each a product over the variables. k or j has rows."""
    return algebra.integers(binomial_products(k, j)) * monomials(algebra, u, k - j)


def binomial_products(k: np.ndarray, j: np.ndarray) -> np.ndarray:
    """The product over the variables of C(k_i, j_i), as Python integers."""
    products: np.ndarray = np.frompyfunc(math.comb, 2, 1)(k, j).prod(axis=-1)
    return products


def monomials(algebra: Algebra, bases: Value, exponents: np.ndarray) -> Value:
    """For each row of ``exponents``, the product of the vectors ``bases[i]`` to its powers."""
    factors = (
        algebra.power(base, algebra.integers(column))
        for base, column in zip(bases, exponents.T.tolist(), strict=True)
    )
    return reduce(operator.mul, factors)


def _growth(algebra: Algebra, u: Value, size: int) -> Value:
    """(1 + V)^k, which bounds the sum of row k of the inverse's absolute values."""
    largest = max((abs(entry).upper() for entry in u), default=algebra.zero)
    return algebra.powers(1 + largest + algebra.total(abs(np.diff(u))), size - 1)


def _widened(midpoints: Value, errors: Value) -> Value:
    unit = flint.arb(0, 1)
    return midpoints + errors * unit


def limit_work(algebra: Algebra, rows: int) -> None:
    if (
        isinstance(algebra, BallDomain)
        and rows**2 * algebra.bits**1.5 > limits.TRIANGULAR_BALL_WORK
    ):
        raise PrecisionError(
            f"a group of {rows:,} would need more than {algebra.bits:,} bits; "
            "ask for fewer digits, or use .numeric()"
        )


def _polynomial(top: Index, algebra: Algebra, inputs: Value) -> Value:
    rows, indices = inputs.reshape(-1, len(top)), np.array(lattice(top))
    right = monomials(algebra, rows[:1].T, indices)
    scaled = solve_lower_lattice(algebra, indices, rows[1:].T, right)
    return algebra.vector([scaled[-1] / math.prod(map(math.factorial, top))])


def _parameter(u: Any, index: int | Index) -> Any:
    if callable(u):
        return u(index)
    try:
        return u[index]
    except (LookupError, TypeError):
        raise ParameterError(f"u must have an entry at {index}, got {brief(u)}") from None


def _enclose(compute: Callable[[Algebra, Value], Value], inputs: list[Any]) -> Any:
    digits = max((entry._digits for entry in inputs if isinstance(entry, Ball)), default=0)
    bits = max(flint.ctx.prec, 4 * digits) + 64 + 8 * len(inputs)
    with flint_precision(bits):
        d = BallDomain(bits, bits)
        balls = [entry.arb if isinstance(entry, Ball) else entry for entry in inputs]
        vector = d.vector(
            b if isinstance(b, flint.arb) else d(parse_number("each of x and u", b)) for b in balls
        )
        result = compute(d, vector)[0]
    return Ball._from_arb(result, digits) if digits else result
