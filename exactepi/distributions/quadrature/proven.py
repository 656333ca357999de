"""Rules with a proven error, for balls and MPFR.

The bounds rest on the integrand being analytic, and at most 1 in size, where Re x > 0.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from flint import arb

from ...arithmetic import Domain, Value
from ...arithmetic.domains.arb import is_first_proof
from ...arithmetic.precision import to_mpfr
from ...support import limits
from ...support.errors import PrecisionError
from .rule import Rule, gamma_range, legendre_rule, trapezoid_step

GammaPart = tuple[sp.Expr, int, sp.Expr]
"""A weight, which may be negative, with a whole shape and a scale. The shape 0 is an atom at 0."""


def proven_gamma_rule(d: Domain, shape: Value, scale: Value, rates: Sequence[Value]) -> Rule:
    """The trapezoid rule in log x, with the bound of Trefethen and Weideman (2014, Theorem 5.1)."""
    size = 2.0 ** d.magnitude(shape)
    grid = _grid(d, size, d.resolution, *_gamma_ends(d, size, scale, rates))

    def build() -> Rule:
        x = grid.points(d) * shape
        weights, error = _trapezoids(d, grid, x, shape)
        return Rule(x * scale, weights, 1 - d.total(weights), error, grid.cosine(d))

    return d.shared(("gamma rule", grid), build, shape, scale)


def proven_parts_rule(d: Domain, parts: Sequence[GammaPart], rates: Sequence[Value]) -> Rule:
    """One grid serves all the parts. Their errors add up, and their weights make a true density."""
    atom = sum(weight for weight, shape, _ in parts if not shape)
    gammas = [(d(weight), shape, d(scale)) for weight, shape, scale in parts if shape]
    # The density starts as a gamma one does, with the first shape whose terms do not cancel.
    start = next(
        k + 1
        for k in itertools.count()
        if sum(c * sp.binomial(-a, k + 1 - a) / b ** (k + 1) for c, a, b in parts if 0 < a <= k + 1)
    )
    lows, highs = [], []
    for _, shape, scale in gammas:
        shift = d.magnitude(scale) * math.log(2)
        lows.append(_gamma_ends(d, start, scale, rates)[0] + math.log(start) + shift)
        highs.append(_gamma_ends(d, shape, scale, rates)[1] + math.log(shape) + shift)
    bits = d.resolution + math.ceil(d.magnitude(sum(abs(weight) for weight, _, _ in gammas)))
    # However much weight is below so small a node, the integrand is as good as 1 there.
    flat = -(d.resolution + _reach(d, rates, d.one)) * math.log(2)
    grid = _grid(d, max(shape for _, shape, _ in gammas), bits, max(min(lows), flat), max(highs))

    def build() -> Rule:
        x, weights, error = grid.points(d), 0, 0
        for weight, shape, scale in gammas:
            own, missed = _trapezoids(d, grid, x / scale, d(shape))
            weights, error = weights + own * weight, error + missed * abs(weight)
        if atom:
            x, weights = d.join(x, d.zeros(1)), d.join(weights, d.vector([d(atom)]))
        return Rule(x, weights, 1 - d.total(weights), error, grid.cosine(d))

    return d.shared(("parts rule", grid, *parts), build)


class _Grid(NamedTuple):
    """Equal steps in log x, and the half-width of the strip in which the error is bounded."""

    step: float
    places: range
    width: float

    def points(self, d: Domain) -> Value:
        return d.exp(d.integers(self.places) * d(sp.Rational(self.step)))

    def cosine(self, d: Domain) -> Value:
        return arb(self.width).cos() if d.certifies else 1


def _grid(d: Domain, shape: float, bits: float, low: float, high: float) -> _Grid:
    sharpness = shape + d.order  # Cauchy's estimate for a series needs a narrower sector
    step = trapezoid_step(sharpness, bits)
    last = math.ceil(high / step) + 1
    places = range(min(math.floor(low / step), last - 2), last + 1)
    limit_nodes(d, len(places))
    return _Grid(step, places, math.atan2(2 * math.pi / step, sharpness))


def _gamma_ends(
    d: Domain, shape: float, scale: Value, rates: Sequence[Value]
) -> tuple[float, float]:
    """The range of log(x / mean) that matters."""
    depth = d.resolution * math.log(2)
    tilt = _reach(d, rates, scale) * math.log(2) + 1
    low, high = gamma_range(shape, depth)
    return min(max(low, -(depth + tilt) / (shape + 1) - math.log(shape)), -1e-9), high


def _reach(d: Domain, rates: Sequence[Value], scale: Value) -> float:
    """The bits of the largest finite rate, rounded up so that rates which are alike get one rule
    and share its tables.
    """
    finite = [m for rate in rates if (m := d.magnitude(d.times(rate, scale))) < math.inf]
    return 4 * math.ceil(max([1, *finite]) / 4)


def _trapezoids(d: Domain, grid: _Grid, x: Value, shape: Value) -> tuple[Value, Value]:
    """The weights at x for a gamma law of scale 1, and the bound on their error."""
    h = d(sp.Rational(grid.step))
    weights = d.exp(d.log(x) * shape - x) * (h / d.function("gamma", shape))
    if not d.certifies:
        return weights, d.zero
    aliasing = 2 * grid.cosine(d) ** -shape / (2 * arb.pi() * grid.width / h).expm1()
    # The weights are log-concave, so those past the last fall at least geometrically.
    fall = (h * shape + x[-2] - x[-1]).exp()
    beyond = weights[-1] * fall / (1 - fall) if fall < 1 else arb.nan()
    return weights, 2 * aliasing + beyond


def proven_uniform_rule(d: Domain, low: Value, high: Value, rates: Sequence[Value]) -> Rule:
    """Gauss-Legendre panels, none wider than its distance from 0.

    The Bernstein ellipse of parameter 5 about such a panel lies where Re x > 0, so n points
    err by less than 5**(2 - 2n) of its weight (Trefethen 2013, Theorem 19.3).
    """
    order = math.ceil((d.resolution + d.order) / (2 * math.log2(5))) + 1
    width = high - low
    halvings = math.ceil((d.resolution + _reach(d, rates, width)) / 2)
    needed = d.magnitude(width) - d.magnitude(low) + 2
    reaches_low = needed <= halvings
    edges = [sp.Rational(1, 2**k) for k in range(math.ceil(max(0, min(needed, halvings))), -1, -1)]
    edges = [sp.S.Zero] * reaches_low + edges
    limit_nodes(d, order * len(edges))
    build = partial(_panels, d, order, edges, low, width)
    return d.shared(("uniform rule", order, *edges), build, low, width)


def _panels(d: Domain, order: int, edges: Sequence[sp.Expr], low: Value, width: Value) -> Rule:
    points, weights = (
        d.vector(part if d.certifies else map(to_mpfr, part))
        for part in legendre_rule(order, d.bits)
    )
    panels = [(d(a), d(b - a)) for a, b in itertools.pairwise(edges)]
    nodes = d.join(*((points * span + start) * width + low for start, span in panels))
    weights = d.join(*(weights * span for _, span in panels))
    return Rule(nodes, weights, d(edges[0]), d(sp.Rational(1, 5 ** (2 * order - 2))), d(sp.S.Half))


def limit_nodes(d: Domain, count: int) -> None:
    if is_first_proof(d) and count * d.order**2 > limits.QUADRATURE_TERMS:
        raise PrecisionError(
            f"proving the probability of {d.order} children needs a quadrature of {count:,} "
            "nodes, which would take too long; use .numeric(), or a Constant or "
            "DiscretePeriod, which needs no quadrature"
        )
    if count > limits.QUADRATURE_NODES:
        raise PrecisionError(
            f"this precision needs a quadrature of {count:,} nodes, past the limit of "
            f"{limits.QUADRATURE_NODES:,}; ask for fewer digits"
        )
