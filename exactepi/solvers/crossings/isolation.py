"""Separates the real roots of a polynomial that is known only through its values.

On an interval, a polynomial has no more roots than its Bernstein coefficients have changes of sign
(Descartes' rule). De Casteljau's algorithm gives the coefficients on each part of the interval.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb_mat

from ...arithmetic import Domain, Value
from ...arithmetic.domains.base import Undecided
from ...arithmetic.domains.doubles import DoubleDomain, FewerPoints

_CUT = Fraction(127, 256)  # not a half, where a root often lies exactly
_ERROR = 1e-13  # of a value in doubles, relative to 1 or to the largest value
_BATCH = 1500  # points, beside which an evaluation's fixed cost is small
_MAX_DEGREE_IN_DOUBLES = 40  # past this the errors hide every sign


def isolating_intervals(
    d: Domain, polynomial: Callable[[Value], Value], degree: int
) -> Iterator[tuple[Fraction, Fraction]]:
    """In balls, closed intervals from left to right that hold all the roots from 0 to 1.

    Each holds at most one, counted with its multiplicity. ``degree`` may be an upper bound.
    """
    d.require_bits(d.accuracy + 2 * degree)
    nodes = [d(sp.Rational(node)) for node in _nodes(degree)]
    basis = arb_mat([d.binomial_masses(degree, d.with_complement(t)).tolist() for t in nodes])
    values = arb_mat([[polynomial(t)] for t in nodes])
    pending = [(Fraction(0), Fraction(1), d.vector(basis.solve(values, nonstop=True).entries()))]
    while pending:
        low, high, coefficients = pending.pop()
        changes = _most_changes(np.array([(c > 0) - (c < 0) for c in coefficients]))
        if changes == 1:
            yield low, high
        elif changes:
            if (high - low) * 2 ** (d.accuracy // 2) < 1:
                raise Undecided
            middle = low + _CUT * (high - low)
            left, right = _parts(coefficients, d(sp.Rational(_CUT)))
            pending += [(middle, high, right), (low, middle, left)]


def has_one_root_at_most(
    d: Domain, polynomial: Callable[[Domain, Value], Value], degree: int
) -> Value:
    """In doubles, flags for the points at which that is clear on the interval from 0 to 1."""
    if degree > _MAX_DEGREE_IN_DOUBLES:
        return np.zeros(1, dtype=bool)
    nodes = _nodes(degree)
    inverse = np.linalg.inv(d.binomial_masses(degree, d.with_complement(np.array(nodes))).T)
    values = _at_nodes(d, polynomial, nodes)
    coefficients = inverse @ values
    error = _ERROR * abs(inverse).sum(axis=1)[:, None] * (1 + abs(values).max(axis=0))
    return _most_changes(np.where(abs(coefficients) > error, np.sign(coefficients), 0)) <= 1


def _at_nodes(
    d: Domain, polynomial: Callable[[Domain, Value], Value], nodes: Sequence[float]
) -> Value:
    """A short batch takes several nodes at once, unless they would not fit in memory."""
    count = len(nodes)
    if type(d) is DoubleDomain and (rounds := math.ceil(count * d.points / _BATCH)) < count:
        times = math.ceil(count / rounds)
        trials = np.resize(nodes, (rounds, times)).repeat(d.points, axis=1)
        with suppress(FewerPoints):
            values = np.array([polynomial(d.repeated(times), t) + 0 * t for t in trials])
            return values.reshape(-1, d.points)[:count]
    return d.vector(polynomial(d, np.array([t])) for t in nodes)


@lru_cache(maxsize=64)
def _nodes(degree: int) -> tuple[float, ...]:
    """Chebyshev's points, which are all strictly between 0 and 1."""
    return tuple(math.sin(math.pi * (k + 0.5) / (2 * degree + 2)) ** 2 for k in range(degree + 1))


def _most_changes(signs: np.ndarray) -> Value:
    """The most changes of sign along the first axis, where 0 stands for either sign."""
    impossible = -len(signs)
    up, down = (np.where(signs[0] == -side, impossible, 0) for side in (1, -1))
    for sign in signs[1:]:
        up, down = (
            np.where(sign < 0, impossible, np.maximum(up, down + 1)),
            np.where(sign > 0, impossible, np.maximum(down, up + 1)),
        )
    return np.maximum(up, down)


def _parts(coefficients: Value, cut: Value) -> tuple[Value, Value]:
    rows = [coefficients]
    while len(rows[-1]) > 1:
        rows.append(rows[-1][:-1] * (1 - cut) + rows[-1][1:] * cut)
    return np.array([row[0] for row in rows]), np.array([row[-1] for row in rows[::-1]])
