"""Rules with positive weights for averaging over an infectious period.

Every integrand is a mixture of exponentials, F(x) = E[exp(-Theta x)], or a difference of such.
F is analytic and at most 1 in size where Re x > 0, which gives the ball rules a proven error.
In log x all exponentials have one shape, so one step serves every rate to relative accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic.balls import BallDomain
from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import DoubleDomain
from ..arithmetic.errors import PrecisionError
from ..arithmetic.precision import flint_precision, to_mpfr

MAX_NODES = 60_000
_NEGLIGIBLE = 39.0  # -log of a weight too small to show in a double's sum
_UNDERFLOW = 745.0
_ORDER = 20  # of a Gauss-Legendre panel in doubles


@dataclass(frozen=True, eq=False)
class Rule:
    """E[F(I)] is the weighted sum at the nodes, plus ``head`` times a value from F(nodes[0]) to 1,
    give or take ``error``. Rules for doubles and for discrete periods have neither of those.

    The error bound looks at F within a sector, and ``cosine`` is its half-angle's. There F stays
    at most 1 as a PGF for |s| <= cosine, so Cauchy's estimate bounds each coefficient's error.
    """

    nodes: Value
    weights: Value
    head: Value = None
    error: Value = None
    cosine: Value = 1
    _no_contact: dict[sp.Expr, Chance] = field(default_factory=dict)

    def no_contact(self, d: Domain, rate: sp.Expr) -> Chance:
        """At each node, the chance that an infective never contacts a given person."""
        if rate not in self._no_contact:
            self._no_contact[rate] = d.decay(d.times(self.nodes, d(rate)))
        return self._no_contact[rate]

    def complete(self, d: Domain, weighted_sum: Value, at_first_node: Value) -> Value:
        """E[F(I)], from the weighted sum and F at the first node."""
        if self.head is None:
            return weighted_sum
        if d.at_one:
            raise PrecisionError("a moment cannot be proven by quadrature")
        below = at_first_node + d.missing(1 - at_first_node)
        error = d.missing(self.error / self.cosine**d.order)
        return weighted_sum + below * self.head + (error - error)


@lru_cache(maxsize=256)
def trapezoid_step(shape: float, bits: float) -> float:
    """The step in log x at which the trapezoid rule's error bound is 2**-bits, for a gamma law."""
    target, frequency = bits * math.log(2), 1.0
    while (
        frequency * math.atan2(frequency, shape) - shape / 2 * math.log1p((frequency / shape) ** 2)
        < target
    ):
        frequency *= 1.02
    return 2 * math.pi / frequency


def gamma_range(shape: float, depth: float) -> tuple[float, float]:
    """Where in log(x / mean) a gamma density is within exp(-depth) of its peak, generously."""
    spread = depth / shape + math.sqrt(2 * depth / shape)
    return -spread, math.log1p(spread)


def gamma_rule_in_doubles(
    d: Domain, shape: Value, scale: Value, rates: Sequence[Value], sharpness: int
) -> Rule:
    """The trapezoid rule in log x, with the tail towards 0 squeezed doubly exponentially."""
    least, most = float(shape.min()), float(shape.max())
    tilt = math.log1p(_fastest([rate * scale for rate in rates]))
    floor, ceiling = gamma_range(least, _UNDERFLOW)
    low = max(floor, gamma_range(least, _NEGLIGIBLE)[0] - tilt)
    steepest = least + sharpness
    high = min(ceiling, math.log(steepest / least) + gamma_range(steepest, _NEGLIGIBLE)[1])
    knee = -tilt - math.log(most) - 1
    step = trapezoid_step(most + sharpness, 54)
    start = max(low, knee - math.log(max(1, knee - low)))
    count = math.ceil((high + math.exp(knee - high) - start) / step) + 1
    d.reserve(4 * count)
    t = (start + step * np.arange(count))[:, None]
    squeeze = np.exp(knee - t)
    z = t - squeeze
    weights = np.exp(shape * (z - np.expm1(z))) * (1 + squeeze)
    return Rule(np.maximum(shape * scale * np.exp(z), 1e-305), weights / weights.sum(axis=0))


def gamma_rule(d: Domain, shape: Value, scale: Value, rates: Sequence[Value]) -> Rule:
    """The trapezoid rule in log x, with the bound of Trefethen and Weideman (2014, Theorem 5.1)."""
    size = 2.0 ** d.magnitude(shape)
    depth = d.resolution * math.log(2)
    finite = [m for rate in rates if (m := d.magnitude(d.times(rate, scale))) < math.inf]
    tilt = max([0, *finite]) * math.log(2) + 1
    step = trapezoid_step(size, d.resolution)
    low, high = gamma_range(size, depth)
    low = max(low, -(depth + tilt) / (size + 1) - math.log(size))
    places = range(math.floor(min(low, -step) / step), math.ceil(high / step) + 2)
    _limit_nodes(len(places))
    h = d(sp.Rational(step))
    x = d.exp(d.integers(places) * h) * shape
    weights = d.exp(d.log(x) * shape - x) * (h / d.function("gamma", shape))
    width = math.atan2(2 * math.pi / step, size)
    if not isinstance(d, BallDomain):
        return Rule(x * scale, weights, 1 - d.total(weights), d.zero)
    aliasing = 2 * arb(width).cos() ** -shape / (2 * arb.pi() * width / h).expm1()
    # The weights are log-concave, so those past the last fall at least geometrically.
    fall = weights[-1] / weights[-2]
    beyond = weights[-1] * fall / (1 - fall) if fall < 1 else arb.nan()
    return Rule(x * scale, weights, 1 - d.total(weights), 2 * aliasing + beyond, arb(width).cos())


def uniform_rule_in_doubles(
    d: Domain, low: Value, high: Value, rates: Sequence[Value], sharpness: int
) -> Rule:
    """Gauss-Legendre panels that shrink towards both ends, where an integrand may be steep."""
    width = high - low
    finest = 4 / max(8.0, _fastest([rate * width for rate in rates]))
    growth = 1 + min(1.0, 4 / math.sqrt(sharpness))
    rising = finest * growth ** np.arange(math.ceil(-math.log(finest, growth)))
    falling = 1 - 0.5 ** np.arange(1, math.log2(max(1, sharpness / 4)))
    edges = np.unique(np.concatenate([[0, 1], rising, falling]))
    places, shares = _panels(edges)
    if (low < edges[1] * width).any():
        # A power law's PGF is singular at x = 0, so the first panel is taken in a sixth root.
        roots, lengths = _panels(np.array([0, 1 / 64, 1 / 16, 1 / 4, 0.6, 1]))
        places = np.concatenate([edges[1] * roots**6, places[_ORDER:]])
        shares = np.concatenate([edges[1] * 6 * roots**5 * lengths, shares[_ORDER:]])
    d.reserve(4 * len(places))
    return Rule(low + width * places, shares)


def _panels(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, weights = _legendre_doubles()
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * points).reshape(-1, 1), (widths * weights).reshape(-1, 1)


def uniform_rule(d: Domain, low: Value, high: Value, rates: Sequence[Value]) -> Rule:
    """Gauss-Legendre panels, none wider than its distance from 0.

    The Bernstein ellipse of parameter 5 about such a panel lies where Re x > 0, so n points
    err by less than 5**(2 - 2n) of its weight (Trefethen 2013, Theorem 19.3).
    """
    order = math.ceil(d.resolution / (2 * math.log2(5))) + 1
    width = high - low
    finite = [m for rate in rates if (m := d.magnitude(d.times(rate, width))) < math.inf]
    halvings = math.ceil((d.resolution + max([0, *finite])) / 2)
    needed = d.magnitude(width) - d.magnitude(low) + 2
    reaches_low = needed <= halvings
    edges = [sp.Rational(1, 2**k) for k in range(math.ceil(max(0, min(needed, halvings))), -1, -1)]
    edges = [sp.S.Zero] * reaches_low + edges
    _limit_nodes(order * len(edges))
    points, weights = _legendre(d, order)
    panels = [(d(a), d(b - a)) for a, b in pairwise(edges)]
    nodes = d.join(*((points * span + start) * width + low for start, span in panels))
    weights = d.join(*(weights * span for _, span in panels))
    return Rule(nodes, weights, d(edges[0]), d(sp.Rational(1, 5 ** (2 * order - 2))), d(sp.S.Half))


def _legendre(d: Domain, order: int) -> tuple[Value, Value]:
    """Nodes and weights on (0, 1), rising."""
    with flint_precision(d.bits + 10):
        pairs = [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
        points, weights = [(1 - x) / 2 for x, _ in pairs], [w / 2 for _, w in pairs]
    if isinstance(d, BallDomain):
        return d.vector(points), d.vector(weights)
    convert = float if d.doubles else to_mpfr
    return d.vector(map(convert, points)), d.vector(map(convert, weights))


@lru_cache(maxsize=1)
def _legendre_doubles() -> tuple[np.ndarray, np.ndarray]:
    points, weights = _legendre(DoubleDomain(), _ORDER)
    return points[:, 0], weights[:, 0]


def _fastest(rates: Sequence[Value]) -> float:
    """The sum of the largest finite rates. An infinite one acts alike at every node."""
    return sum(float(np.max(rate, where=np.isfinite(rate), initial=0.0)) for rate in rates)


def _limit_nodes(count: int) -> None:
    if count > MAX_NODES:
        raise PrecisionError(
            f"this precision needs a quadrature of {count:,} nodes, past the limit of "
            f"{MAX_NODES:,}; ask for fewer digits"
        )
