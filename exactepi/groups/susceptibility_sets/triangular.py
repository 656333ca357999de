"""The formula as it is printed, with g_j from a triangular system. It cancels badly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from flint import arb, arb_series, ctx

from ...arithmetic import Algebra, Domain, Value
from ...arithmetic.algebra import Naming, unnamed
from ...gontcharoff import limit_work, solve_lower

_FEW_ROWS, _FEW_TERMS = 20, 3
_WIDENING_BITS = 48  # past which midpoints give the narrower balls
_LONG = 12  # terms, from which a product of series costs more than a bound on it
_SPARE_BITS = 32


def printed_masses(sizes: Sequence[int], algebra: Algebra, psi: Value, weights: Value) -> Value:
    ones = algebra.vector([algebra.one] * len(psi))
    connected = solve_lower(algebra, psi, ones, algebra.naming("G", unit=math.factorial))
    return mixed_masses(sizes, algebra, psi, connected, weights)


def masses_by_rows(
    sizes: Sequence[int], algebra: Algebra, psi: Value, weights: Value, kept: Naming = unnamed
) -> Value:
    """As ``printed_masses``, with a third of the products, for psi that are power series.

    Row n of the triangular system holds the masses among n susceptibles, and they sum to 1.
    ``kept(g_n, n)`` is what later rows take for g_n.
    """
    terms, total = algebra.zeros(len(psi)), algebra.zeros(len(psi))
    weight_of = dict(zip(sizes, weights, strict=True))
    for n in range(len(psi)):
        terms[:n] *= psi[:n]
        row = algebra.binomials(n) * terms[: n + 1]
        terms[n] = row[n] = kept(algebra.one - algebra.total(row[:n]), n)
        if n in weight_of:
            total[: n + 1] += row * weight_of[n]
    return total


def masses_of_ball_series(sizes: Sequence[int], d: Domain, psi: Value, weights: Value) -> Value:
    """As ``masses_by_rows``. In a large group, balls may widen faster than any exponential."""
    widened: set[int] = d.remember("widened groups", set)
    if len(psi) not in widened or type(psi[0]) is not arb_series:
        if len(psi) <= _FEW_ROWS or type(psi[0]) is not arb_series:
            return masses_by_rows(sizes, d, psi, weights)
        given = sum(map(_radius, psi), arb(2) ** -d.bits) + d.total(weights).rad()
        allowed = given * 2**_WIDENING_BITS
        has_tail = len(sizes) == len(psi) and d.magnitude(weights[-1]) < -d.accuracy / 2
        if has_tail and _length(psi) >= _LONG:
            masses, allowed = masses_in_a_band(d, psi, weights), allowed + arb(2) ** -d.accuracy
        else:
            masses = masses_by_rows(sizes, d, psi, weights)
        if _radius(0 * psi[0] + d.total(masses)) < allowed:
            return masses
        widened.add(len(psi))
    return masses_by_midpoints(sizes, d, psi, weights)


def _radius(series: arb_series) -> arb:
    return sum((series[k].rad() for k in range(_FEW_TERMS)), arb(0))


def _length(psi: Value) -> int:
    return int(min(ctx.cap, *(miss.prec for miss in psi)))


def masses_in_a_band(d: Domain, psi: Value, weights: Value) -> Value:
    """As ``masses_by_rows``, for all sizes from 0, with weights that fall to almost nothing.

    In a large group the set is seldom of middling size. Once such a mass is negligible, only a
    bound on the sum of its terms' sizes is kept, since that sum bounds products.
    """
    length = _length(psi)
    blur = arb_series([arb(0, 1)] * length, prec=length)

    def norm(series: arb_series) -> arb:
        return sum((abs(series[k]) for k in range(length)), d.zero).upper()

    norms, later = d.vector(map(norm, psi)), np.cumsum(abs(weights[::-1]))[::-1]
    terms, total, bounds, errors = (d.zeros(len(psi)) for _ in range(4))
    is_kept, least = np.ones(len(psi), dtype=bool), arb(2) ** -(d.accuracy + _SPARE_BITS)
    for n, weight in enumerate(weights):
        kept, dropped = np.flatnonzero(is_kept[:n]), np.flatnonzero(~is_kept)
        terms[kept] *= psi[kept]
        bounds[:n] *= norms[:n]
        row, most = d.binomials(n)[kept] * terms[kept], d.binomials(n)[:n] * bounds[:n]
        terms[n] = blur * d.total(most[dropped]) + 1 - d.total(row)
        bounds[n] = norm(terms[n])
        total[kept] += row * weight
        total[n] += terms[n] * weight
        errors[dropped] += most[dropped] * abs(weight)
        for j in kept.tolist():
            is_kept[j] = not (most[j] * later[n] < least and (n + 1) * norms[j] < n + 1 - j)
    return total + d.vector(blur * error for error in errors)


def masses_with_residuals(
    sizes: Sequence[int], d: Domain, psi: Value, weights: Value
) -> tuple[Value, Value]:
    """``masses_by_rows`` for balls or FLINT's series, with midpoints fed back.

    It also gives [n, term]: the largest residual of the rows up to n.
    """
    limit_work(d, len(psi))
    length = _length(psi) if type(psi[0]) is arb_series else 0
    zero, rows = 0 * psi[0], []

    def midpoints(value: Value, _: object) -> Value:
        value = zero + value
        rows.append([value[k] for k in range(length)] or [value])
        return arb_series([x.mid() for x in rows[-1]], prec=length) if length else value.mid()

    masses = masses_by_rows(sizes, d, psi, weights, midpoints)
    radii = (map(arb.rad, terms) for terms in zip(*rows, strict=True))
    return masses, d.vector(d.vector(accumulate(each, arb.max)) for each in radii).T


def masses_by_midpoints(sizes: Sequence[int], d: Domain, psi: Value, weights: Value) -> Value:
    """Midpoints are fed back, as in ``solve_lower``, and the error is bounded afterwards.

    That bound holds for any norm of series that bounds products. This one weights the kth term by
    radius^k, so a series of norm 1 has no term above that of 1 / (1 - s / radius).
    """
    length = _length(psi)
    scales = d.powers(d.one / 2 ** min(6, len(psi) // length), length - 1)

    def norm(series: arb_series) -> arb:
        return sum((abs(series[k]).upper() * scale for k, scale in enumerate(scales)), d.zero)

    masses, worst = masses_with_residuals(sizes, d, psi, weights)
    norms = d.vector(map(norm, psi))
    steps = d.vector([*(norm(a - b) for a, b in pairwise(psi)), d.zero])
    # Column j of the inverse depends on psi from j on, and row 0 has no residual.
    spans = (d.vector(accumulate(norms[::-1], arb.max)) + np.cumsum(steps[::-1]))[::-1]
    powers, growth = d.vector([d.one] * len(psi)), d.zeros(len(psi))
    for k in range(1, len(psi)):
        powers[:k] *= spans[:k]
        growth[k] = d.dot(d.binomials(k)[1:], powers[1 : k + 1])
    bounds = mixed_masses(sizes, d, norms, growth, abs(weights))
    errors = np.cumsum(worst * scales, axis=1) / scales * bounds[:, None] * arb(0, 1)
    return masses + d.vector(arb_series(list(row), prec=length) for row in errors)


def mixed_masses(
    sizes: Sequence[int], algebra: Algebra, psi: Value, connected: Value, weights: Value
) -> Value:
    terms = connected + algebra.zeros(len(psi), like=[psi])
    total = algebra.zeros(len(psi), like=[terms, weights])
    previous = 0
    for n, weight in zip(sizes, weights, strict=True):
        if n == previous + 1:
            terms[:n] *= psi[:n]
        else:
            for j in range(n):
                terms[j] = terms[j] * algebra.power(psi[j], n - max(j, previous))
        total[: n + 1] += algebra.binomials(n) * terms[: n + 1] * weight
        previous = n
    return total
