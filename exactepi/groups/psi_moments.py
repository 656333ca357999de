"""psi in balls, for groups of many sizes that each have their own rate.

Most nodes x of a proven rule are so near 0 that exp(-t x) is a short polynomial in t. Their sum is
then a polynomial whose coefficients all groups share, and only the other nodes need a table.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
import sympy as sp

from ..arithmetic import Domain, Value
from ..arithmetic.domains.arb import frozen
from ..distributions.quadrature.rule import Rule
from .exposure import Edges

_NEAR = 2  # the most that t x may be in a polynomial, which magnifies radii by its exponential


def psi_by_moments(
    d: Domain, rule: Rule, reach: int, rate: sp.Expr, totals: Value, exposure: Edges
) -> Value:
    """The ``totals`` are the multiples of the ``rate``, and none is above ``reach``."""
    key, s = ("moments", rule, reach), exposure.unmarked
    moments, far = d.remember(key, lambda: _split(d, rule, reach))

    def summed() -> tuple[Value, Value]:
        escape = exposure.escape(d, rule).value
        near = d.apply(moments, escape)
        # What the rule leaves out for the greatest total covers what it does for the others.
        near[0] = rule.complete(d, near[0], d.exp(-reach * rule.nodes[0]) * escape[0])
        return near, rule.weights[far] * escape[far]

    near, others = d.shared((key, exposure.count, exposure.rate), summed, s.value, s.complement)
    shape = len(totals), len(near)
    found = d.apply(d.remember(("powers", rate, shape), lambda: _powers(d, totals, shape, 1)), near)
    if not len(others):
        return found

    def misses() -> Value:
        return _powers(d, d.exp(-rule.nodes[far] * d(rate)), (len(totals), len(others)), 0)

    return found + d.apply(d.remember((key, rate, len(totals)), misses), others)


def _powers(d: Domain, bases: Value, shape: tuple[int, int], axis: int) -> Value:
    """A table with the rising powers along this axis."""
    table = np.full(shape, d.one)
    table.swapaxes(0, axis)[1:] = bases
    return frozen(np.cumprod(table, axis=axis))


def _split(d: Domain, rule: Rule, reach: int) -> tuple[Value, np.ndarray]:
    """[k, node]: a near node's weight times (-x)^k / k!, and flags for the other nodes."""
    far = np.array([not x * reach < _NEAR for x in rule.nodes])
    last = next(k for k in itertools.count() if math.factorial(k) > _NEAR**k * 2**d.resolution)
    steps = (-rule.nodes / k for k in range(1, last + 1))
    moments = np.cumprod([np.where(far, d.zero, rule.weights), *steps], axis=0)
    moments[-1] *= d.up_to(d.one)  # Lagrange's remainder
    return frozen(moments), far
