"""The triangular system, for masses that serve only to average a Laplace transform.

Each g_j may be far out, but substitution is backward stable: the g_j solve rows whose sums are off
by a rounding error. By Ball's (1986) equations, the mean of a transform at the set's size weights
row n by the chance that n people escape and nobody is marked. Those chances add up to that mean,
so it keeps its accuracy as long as the stray masses are not large beside the true ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import arb, arb_series

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.algebra import binomial_row
from ...arithmetic.domains.double_series import DoubleSeriesDomain
from ...arithmetic.domains.doubles import DoubleDomain
from ...arithmetic.power_series import Series, unwrapped
from ...arithmetic.series_arrays import SeriesArray, alike, constants, varies
from ...arithmetic.series_terms import PLAIN_ERROR, convolve
from ...arithmetic.shaking import blurred
from ...solvers.continuation import PGF_ORDER
from .convolutions import unreached_terms
from .triangular import masses_with_residuals

_MOST_SIZES = 200
_MOST_GAPS = 20  # past which a row may cancel badly without showing in any mass
_STRAY = 0.25  # of the lesser of the chances that the set is empty and that it is not


def bounds_residuals(d: Domain) -> bool:
    """Whether values are balls, or series of them that are sure to be generating functions."""
    return d.certifies and d.order <= (2 if d.at_one else PGF_ORDER) and not d.derivatives


def substitution_serves(d: Domain, sizes: Sequence[int], weights: Value) -> bool:
    if d.certifies:
        is_large = sizes[-1] >= _MOST_GAPS
        return is_large and bounds_residuals(d) and all(type(w) is arb for w in weights)
    if type(d) not in (DoubleDomain, DoubleSeriesDomain) or varies(weights):
        return False
    most = _MOST_SIZES if isinstance(sizes, range) and sizes[0] == 0 else _MOST_GAPS
    return weights.shape[-1] == 1 and 0 < sizes[-1] < most


def masses_for_means(
    d: Domain, miss: Chance, sizes: Sequence[int], weights: Value
) -> tuple[Value, Value] | None:
    """The masses and what a proof must add to each mean, or None if they do not serve.

    Only the first complement is read.
    """
    if not isinstance(d, DoubleDomain):
        return _in_balls(d, miss.value, sizes, weights)
    masses = _in_doubles(d, miss, sizes, weights)
    return None if masses is None else (masses, 0)


def _in_balls(
    d: Domain, psi: Value, sizes: Sequence[int], weights: Value
) -> tuple[Value, Value] | None:
    """Midpoints are fed back. About 0 the chances that weight the rows' residuals have terms that
    add up to at most 1. About 1, for n people, they are below those of psi_0^(n + 1), once its
    constant term is raised to 1.
    """
    is_series = all(type(x) is Series and x.packed is not None for x in psi)
    if not (is_series or all(type(x) is arb and x.is_finite() for x in psi)):
        return None

    def rows(packed: Value) -> Value:
        masses, worst = masses_with_residuals(sizes, d, packed, weights)
        errors = worst[list(sizes)] * arb(0, 1)
        each = (arb_series([*row], prec=len(row)) if is_series else row[0] for row in errors)
        return d.join(masses, d.vector(each) * weights)

    found = unwrapped(rows, psi, len(psi) ** 2 // 2) if is_series else rows(psi)
    masses, worst = found[: len(psi)], found[len(psi) :]
    if not is_series:
        return masses, d.total(worst)
    if d.at_one:
        return masses, d.dot(worst, d.powers(psi[0].starting_at(d.one), len(psi))[1:][list(sizes)])
    return masses, d.total(worst) * Series(d.vector([d.one] * len(psi[0].terms)))


def _in_doubles(d: DoubleDomain, miss: Chance, sizes: Sequence[int], weights: Value) -> Value:
    count, is_series = sizes[-1] + 1, varies(miss.value)
    d.reserve(count * (d.order + 2))
    psi = alike(miss.value)[0].terms if is_series else constants(miss.value)[None]
    first = d.log_chance(Chance(*(constants(part)[0] for part in d.parts(miss))))
    products = _solved(psi, -np.expm1(first * np.arange(1, count)[:, None]))
    mixing = unreached_terms(d, psi[0], sizes, constants(weights), len(psi) + is_series)
    masses = np.einsum("kjp,ktjp->tjp", mixing[: len(psi)], products)
    empty, others = masses[0, 0], masses[0, 1:]
    stray = np.maximum(-others, 0).sum(axis=0)
    if (stray > _STRAY * np.minimum(empty, abs(others.sum(axis=0)))).any():
        return None
    if not is_series:
        return masses[0]
    is_bounded = miss.value.errors.any()
    errors = _errors(miss, mixing, abs(products)) if is_bounded else np.zeros(masses.shape)
    return SeriesArray(blurred(masses, PLAIN_ERROR), errors)


def _solved(psi: Value, some: Value) -> Value:
    """[k, term]: h^k g, where h is psi past its constant term. ``some`` has each 1 - psi_0^n.

    Row n of the whole series is the sum over k of C(n, k) times constant row n - k, applied to
    h^k g. So each term of g solves the constant system.
    """
    length, count, _ = psi.shape
    products, pascal = np.zeros((length, *psi.shape)), _pascal(count)
    for term, g in enumerate(products[0]):
        if term:
            known = np.einsum("tjp,ktjp->kjp", psi[term:0:-1], products[:term, :term])
            products[1 : term + 1, term] = known
            for k, sums in enumerate(blurred(_rows(psi[0], known), PLAIN_ERROR)[: count - 1], 1):
                g[k:] -= pascal[k:, k, None] * sums[:-k]
        else:
            g[1:] = some
        g[1:] = np.concatenate(substitute(psi[:1], g[None])[0])
        g[0] = not term
    return products


def substitute(
    psi: Value, right: Value, starts: np.ndarray | None = None
) -> tuple[list[Value], Value]:
    """For j from 1, g_j as if g_0 were 0, and psi_j^(n - j) g_j in each column's last row.

    Arrays are [term, j, column], and the columns of ``right`` repeat. Row n is only for the
    columns from ``starts[n]``.
    """
    length, count, width = right.shape
    row, solution, pascal = np.empty(psi.shape), [], _pascal(count)
    for n in range(1, count):
        start = 0 if starts is None else starts[n]
        earlier, misses = row[:, 1:n, start:], psi[:, 1:n, start:]
        for term in range(length - 1, 0, -1):
            earlier[term] = np.einsum("tjc,tjc->jc", earlier[: term + 1], misses[term::-1])
        earlier[0] *= misses[0]
        known = (pascal[n, 1:n] @ earlier).reshape(length, -1, width)
        solution.append((right[:, n, None] - known).reshape(length, -1))
        row[:, n, start:] = solution[-1]
    return solution, row


def _rows(psi: Value, vectors: Value) -> Value:
    """For each vector v, and each n, the sum over j of C(n, j) psi_j^(n - j) v_j."""
    row, sums = vectors.swapaxes(0, 1).copy(), np.empty((len(psi), vectors[:, 0].size))
    for n, ways in enumerate(_pascal(len(psi))):
        row[:n] *= psi[:n, None]
        sums[n] = ways[: n + 1] @ row[: n + 1].reshape(n + 1, -1)
    return sums.reshape(row.shape).swapaxes(0, 1)


def _errors(miss: Chance, mixing: Value, sizes: Value) -> Value:
    """Bounds that hold for means alone. What the rows are off by is put down to a set of one."""
    value, complement = alike(miss.value, miss.complement[:1])
    orders = np.arange(1, len(mixing))[:, None, None]
    size, slope = (np.einsum("kjp,ktjp->tjp", x, sizes) for x in (mixing[:-1], orders * mixing[1:]))
    errors = 2 * PLAIN_ERROR * size + convolve(value.errors, slope)
    rows = errors[:, 1:].sum(axis=1) + convolve(complement.errors[:, 0], slope[:, 0])
    rows[1:] += 2 * PLAIN_ERROR * size[1:, 0]
    members = np.arange(1, size.shape[1] + 1)[:, None]
    errors[:, 1] += convolve(rows, (members * size).sum(axis=1))
    return errors


@lru_cache(maxsize=8)
def _pascal(count: int) -> np.ndarray:
    return np.array([[*binomial_row(n), *[0] * (count - 1 - n)] for n in range(count)], dtype=float)
