"""Rules for doubles, which keep even a tiny integral accurate relatively."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...arithmetic import Domain, Value
from ...arithmetic.domains.base import Unstable
from ...arithmetic.domains.doubles import DoubleDomain
from .rule import Rule, gamma_range, legendre_rule, trapezoid_step

_NEGLIGIBLE = 39.0  # -log of a weight too small to show in a double's sum
_UNDERFLOW = 745.0
_LEAST_SHAPE = 1e-300  # below it, the range of the nodes overflows
_ORDER = 20  # of a Gauss-Legendre panel in doubles
_BLUNT = 3  # up to this sharpness, a panel from x to 4 x errs by less than a rounding at any rate


def gamma_rule_in_doubles(
    d: Domain, shape: Value, scale: Value, rates: Sequence[Value], sharpness: int
) -> Rule:
    """The trapezoid rule in log x, with the tail towards 0 squeezed doubly exponentially."""
    assert isinstance(d, DoubleDomain)
    least, most = d.span(shape)
    if least < _LEAST_SHAPE:
        raise Unstable
    tilt = math.log1p(_fastest(d, [rate * scale for rate in rates]))
    floor, ceiling = gamma_range(least, _UNDERFLOW)
    low = max(floor, gamma_range(least, _NEGLIGIBLE)[0] - tilt)
    steepest = least + sharpness
    high = min(ceiling, math.log(steepest / least) + gamma_range(steepest, _NEGLIGIBLE)[1])
    knee = -tilt - math.log(most) - 1
    step = trapezoid_step(most + sharpness, 54)
    start = max(low, knee - math.log(max(1, knee - low)))
    count = math.ceil((high + math.exp(knee - high) - start) / step) + 1
    d.reserve(4 * count)
    t = d.at_nodes((start + step * np.arange(count))[:, None], shape, scale)
    squeeze = np.exp(knee - t)
    z = t - squeeze
    weights = np.exp(shape * (z - np.expm1(z))) * (1 + squeeze)
    return Rule(np.maximum(shape * scale * np.exp(z), 1e-305), weights / d.over_nodes(weights))


def uniform_rule_in_doubles(
    d: Domain, low: Value, high: Value, rates: Sequence[Value], sharpness: int
) -> Rule:
    """Gauss-Legendre panels that shrink towards both ends, where an integrand may be steep."""
    assert isinstance(d, DoubleDomain)
    width = high - low
    finest = 4 / max(8.0, _fastest(d, [rate * width for rate in rates]))
    growth = 4.0 if sharpness <= _BLUNT else 1 + min(1.0, 4 / math.sqrt(sharpness))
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
    return Rule(low + width * d.at_nodes(places, low, high), d.at_nodes(shares, low, high))


def _panels(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, weights = _legendre_doubles()
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * points).reshape(-1, 1), (widths * weights).reshape(-1, 1)


def _fastest(d: DoubleDomain, rates: Sequence[Value]) -> float:
    """The sum of the largest finite rates. An infinite one acts alike at every node."""
    return sum(map(d.greatest, rates))


@cache
def _legendre_doubles() -> np.ndarray:
    return np.array([[float(x) for x in part] for part in legendre_rule(_ORDER, 53)])
