"""The joint final size: by the triangular equations, or in doubles by a chain of positive terms.

In the chain infectives act one at a time, lowest type first, which leaves the final size as it
is. The state counts by type the cases and those of them who have acted. It stops when they agree.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy as sp

from ...arithmetic.algebra import Algebra
from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...distributions.masses import binomial_masses
from ...gontcharoff import Index, coefficients, monomials, solve_upper_lattice
from .ladder import Infective
from .lattice import Lattice, lattice_of
from .reach import all_linked


def final_size_masses(
    d: Domain,
    people: Sequence[Infective],
    susceptibles: Index,
    infectives: Index,
    escapes: Sequence[sp.Expr],
) -> Value:
    """The masses of the cases by type, as a vector over ``lattice_of([susceptibles])``."""
    lattice, outside = lattice_of([susceptibles]), [d.chance(escape) for escape in escapes]
    if d.doubles:
        return _chain(d, lattice, people, infectives, outside)
    d.require_bits(d.accuracy + lattice.lost_bits)
    q = d.vector(each.period._laplace(d, each.total_rates(d, lattice)).value for each in people)
    masses = d.in_field(
        partial(_triangular, lattice, infectives),
        q.ravel(),
        d.vector(escape.value for escape in outside),
        size=len(lattice) - 1,
    )
    if not d.symbolic:
        masses[~_is_possible(d, lattice, people, infectives, outside, q)] = d.zero
    return masses[::-1]


def _triangular(
    lattice: Lattice, infectives: Index, algebra: Algebra, q: Value, escapes: Value
) -> Value:
    """Ball's (1986) equations, in the numbers j who escape."""
    j, q = lattice.indices, q.reshape(lattice.types, -1)
    initial = monomials(algebra, q, np.array([infectives]))
    right = coefficients(algebra, q, j[-1], j) * initial * monomials(algebra, escapes[:, None], j)
    return solve_upper_lattice(algebra, j, q, right)


def _is_possible(
    d: Domain,
    lattice: Lattice,
    people: Sequence[Infective],
    infectives: Index,
    outside: Sequence[Chance],
    q: Value,
) -> np.ndarray:
    """False where j escaping is plainly impossible, which the equations find by cancelling."""
    kinds, hits = range(lattice.types), [each.hits(d) for each in people]

    def can_escape(place: int) -> bool:
        j = lattice.indices[place]
        cases = lattice.indices[-1] - j
        if any(j[i] and d.is_zero(outside[i].value) for i in kinds) or any(
            (cases[i] or infectives[i]) and d.is_zero(q[i, place]) for i in kinds
        ):
            return False
        spares = [_can_spare(d, each, each.total_rates(d, lattice)[place]) for each in people]

        def is_infected_by(kind: int, other: int) -> bool:
            return spares[other] and hits[other][kind]

        def starts(kind: int) -> bool:
            by_initial = any(infectives[i] and is_infected_by(kind, i) for i in kinds)
            return by_initial or not d.is_zero(outside[kind].complement)

        return all_linked(np.flatnonzero(cases), starts, is_infected_by)

    return np.array([can_escape(place) for place in range(len(lattice))])


def _can_spare(d: Domain, infective: Infective, rate: Value) -> bool:
    """Whether a period above 0 may pass without any contact at this total rate."""
    period = infective.period
    durations = period._rule(d, (), 0).nodes if period._is_discrete else [d.one]
    return any(not (d.is_zero(x) or d._is(d.times(x, rate), d.infinity)) for x in durations)


def _chain(
    d: Domain,
    lattice: Lattice,
    people: Sequence[Infective],
    infectives: Index,
    outside: Sequence[Chance],
) -> Value:
    indices, size = lattice.indices, len(lattice)
    d.reserve(size * size * lattice.types)
    kernels = {
        kind: _kernel(d, lattice, each)
        for kind, each in enumerate(people)
        if infectives[kind] or indices[-1, kind]
    }
    start = _binomials(d, lattice, [~escape for escape in outside]).T[:, None]
    for kind, kernel in kernels.items():
        for _ in range(infectives[kind]):
            start = start @ kernel
    points = max(len(part) for part in (start, *kernels.values()))
    going = np.zeros((points, size, size))  # [point, acted, cases]
    going[:, :1] = start
    acted, after = indices.sum(axis=1), {kind: lattice.moved(kind, 1) for kind in kernels}
    for count in range(lattice.most_people):
        level = np.flatnonzero(acted == count)
        is_waiting = indices > indices[level, None]
        next_kind = np.where(is_waiting.any(axis=2), is_waiting.argmax(axis=2), -1)
        for kind, kernel in kernels.items():
            has_room = after[kind][level] >= 0
            acting = going[:, level[has_room]] * (next_kind[has_room] == kind)
            going[:, after[kind][level[has_room]]] += acting @ kernel
    return np.diagonal(going, axis1=1, axis2=2).T.copy()


def _binomials(d: Domain, lattice: Lattice, chances: Sequence[Chance]) -> Value:
    """The masses of independent binomial counts, one for each type."""
    masses = d.one
    for column, chance in zip(lattice.indices.T, chances, strict=True):
        masses = masses * binomial_masses(d, int(column[-1]), chance)[column]
    return masses


def _kernel(d: Domain, lattice: Lattice, infective: Infective) -> Value:
    """[point, c, c']: the chance that an infective takes the cases from c to c'."""
    rule = infective.period._rule(d, infective.fastest(d, lattice), lattice.most_people + 2)
    d.reserve(len(lattice) * len(rule.nodes))
    contacts = [~rule.no_contact(d, rate) for rate in infective.rates]
    first = d.apply(_binomials(d, lattice, contacts), rule.weights).T
    kernel = (first / first.sum(axis=1, keepdims=True))[:, None]
    later = len(lattice)
    for n in lattice.indices[-1].tolist():
        later //= n + 1
        kernel = _with_fewer_susceptibles(kernel.reshape(*kernel.shape[:2], -1, n + 1, later))
    return kernel


def _with_fewer_susceptibles(row: Value) -> Value:
    """From [point, c, earlier types, hits, later types], add one type's cases so far to c."""
    points, states, earlier, counts, later = row.shape
    kernel = np.zeros((points, states, counts, earlier, counts, later))
    for cases in range(counts):
        kernel[:, :, cases, :, cases:] = row
        # Leave one susceptible out of account: they were either missed or among the k hit.
        left = counts - 1 - cases
        k = np.arange(left)[:, None]
        row = ((left - k) * row[..., :-1, :] + (k + 1) * row[..., 1:, :]) / max(left, 1)
    return kernel.reshape(points, states * counts, -1)
