"""Two moments of the cases R in a group under outside pressure, for many sizes at once.

Some people all escape just if their susceptibility set escapes from outside. So Var(R) follows from
the sets of one person and of two, whose g_j serve every size. The covariance of R with the sum of
I - E[I] over the cases is the slope of E[R] as the period's law is tilted by I - E[I].
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.doubles import DoubleDomain
from ...distributions.laplace_transform import by_differences
from ...distributions.periods import Period
from ...gontcharoff import solve_lower
from ..contact_masses import contact_masses_in_doubles
from .convolutions import SMALL, connected_chances
from .sizes import owner_psi

Sets = tuple[Value, Value]  # psi_j and g_j, or their slopes


def serves_pairs(d: Domain, groupmates: int) -> bool:
    """Whether ``pressure_moments`` has a route in this arithmetic."""
    return d.certifies or (type(d) is DoubleDomain and groupmates <= SMALL)


def pressure_moments(
    d: Domain, period: Period, rate: sp.Expr, groupmates: Sequence[int], escape: Chance
) -> list[tuple[Value, ...]]:
    """Per person, for each rising number of ``groupmates``: E[R], its slope in the pressure,
    Var(R) and that covariance.
    """
    most = max(groupmates[-1], 2)
    one, two, slopes = (_in_doubles if d.doubles else _in_balls)(d, period, rate, most)
    members = d.integers(range(1, most + 2))
    spared = d.repeat(escape, members)
    rows: list[tuple[Value, ...]] = []
    pairs = _masses(d, two)
    each = zip(range(groupmates[-1] + 1), _masses(d, one), _slopes(d, one, slopes), strict=False)
    for n, masses, tilted in each:
        pair = next(pairs) if n else None
        if n != groupmates[len(rows)]:
            continue
        alone, change = d.mix(masses, spared[: n + 1]), d.mix(tilted, spared[: n + 1])
        both = d.mix(pair, spared[1 : n + 1]) if n else alone
        # Every product is of the order of one person's variance, however small that is.
        own = alone.value * alone.complement
        shared = own - alone.value * both.complement + both.value * alone.complement
        slope = d.dot(masses * members[: n + 1], spared.value[: n + 1])
        covariance = alone.value * change.complement - alone.complement * change.value
        rows.append((alone.complement, slope, own + n * shared, covariance))
    return rows


def _masses(d: Domain, sets: Sets) -> Iterator[Value]:
    """For n from 0, the vector of C(n, j) psi_j^(n - j) g_j."""
    misses, terms = sets[0], sets[1] + d.zeros(len(sets[1]), like=sets)
    for n in range(len(terms)):
        terms[:n] *= misses[:n]
        yield d.binomials(n) * terms[: n + 1]


def _slopes(d: Domain, sets: Sets, slopes: Sets) -> Iterator[Value]:
    """The slopes of ``_masses``."""
    room = d.zeros(len(sets[1]), like=[*sets, *slopes])
    misses, terms, changes = sets[0], sets[1] + room, slopes[1] + room
    for n in range(len(terms)):
        changes[:n] = changes[:n] * misses[:n] + terms[:n] * slopes[0][:n]
        terms[:n] *= misses[:n]
        yield d.binomials(n) * changes[: n + 1]


def _in_balls(d: Domain, period: Period, rate: sp.Expr, most: int) -> tuple[Sets, Sets, Sets]:
    d.require_bits(d.accuracy + 4.8 * most)
    misses, ones = owner_psi(d, period, rate, most).miss.value, d.zeros(most + 1) + 1
    one, two = ((psi, solve_lower(d, psi, ones[: len(psi)])) for psi in (misses, misses[1:]))
    totals = d.times(d.integers(range(1, most + 2)), d(rate))
    tilted = d.vector(d.zero if d.is_infinite(r) else period._tilted_mean(d, r) for r in totals)
    tilted = tilted - misses * period._mean(d)
    # Each size's masses add up to 1, so their slopes add up to 0.
    right = d.vector(map(d.total, _slopes(d, one, (tilted, d.zeros(most + 1)))))
    return one, two, (tilted, solve_lower(d, misses, -right))


def _in_doubles(d: Domain, period: Period, rate: sp.Expr, most: int) -> tuple[Sets, Sets, Sets]:
    assert isinstance(d, DoubleDomain)
    d.reserve(16 * most)
    psi = owner_psi(d, period, rate, most)
    tilted, steps = _tilted_in_doubles(d, period, rate, most + 1)
    connected, slopes = connected_chances(d, psi.steps, most, steps)
    of_two = connected_chances(d, d.join(psi.miss.complement[1:2], psi.steps[2:]), most - 1)
    return (psi.miss.value, connected), (psi.miss.value[1:], of_two), (tilted, slopes)


def _tilted_in_doubles(d: Domain, period: Period, rate: sp.Expr, n: int) -> Value:
    """For j below n, the means of I - E[I] where j + 1 people are missed, and where j are missed
    and the next is hit.
    """
    if by_differences(period, d):
        ways = np.array([[math.comb(i, k) for k in range(n + 1)] for i in range(n, -1, -1)], float)
        given_hits = np.stack([ways[1:], np.roll(ways[1:], 1, axis=1)]) / ways[0]
        return given_hits @ contact_masses_in_doubles(d, period, rate, n, centred=True)
    rule = period._rule(d, [d.times(d(rate), d(n))], 3)
    miss, weights = rule.no_contact(d, rate), rule.weights * (rule.nodes - period._mean(d))
    d.reserve(n * len(rule.nodes), miss.value)
    powers = d.powers(miss.value, n - 1)
    return [d.apply(powers, weights * part) for part in d.parts(miss)]
