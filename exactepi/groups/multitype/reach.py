"""How many of each type in a group would start a chain that ends in a dangerous contact.

Among n people, those counts are j with probability

    C(n, j) psi(j)^(n - j) g_j,    g_j = j! G_j(1 | psi),

where binomials and powers are products over the types, as in ``groups/reach.py`` for one type.

Doubles find g_j, the chance that all of j people are dangerous, without cancelling. Dangerous
people are revealed one at a time, lowest type first. With a revealed, revealing one more of type
t makes each other person join with probability psi(a) - psi(a + e_t). The state (a, r) holds the
chance that r given people have all joined while a were revealed, and g_j is that of (j, j).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ...arithmetic.algebra import Algebra
from ...arithmetic.chance import Value
from ...arithmetic.domain import Domain
from ...arithmetic.doubles import DoubleDomain
from ...gontcharoff import Index, binomial_products, coefficients, monomials, solve_lower_lattice
from .ladder import TypeLadder
from .lattice import Lattice

_SMALL = 60  # up to here, no binomial can lift a value that underflowed above 1e-280
_HEADROOM = 2.0**900  # larger groups carry their chances multiplied by this

Mixture = tuple[Sequence[Index], Value]
"""Groups, and a vector of their weights."""


def reach(
    d: Domain,
    lattice: Lattice,
    ladders: Sequence[TypeLadder],
    mixtures: Sequence[Mixture],
    opaque: bool = False,
) -> Value:
    """For each mixture, the masses of those counts. ``opaque`` goes to ``in_field``."""
    groups = [members for members, _ in mixtures]
    weights = [shares for _, shares in mixtures]
    if isinstance(d, DoubleDomain):
        return _in_doubles(d, lattice, ladders, groups, weights)
    d.require_bits(d.accuracy + lattice.lost_bits)
    psi = d.join(*(ladder.miss.value for ladder in ladders))
    printed = partial(_printed, lattice, _is_possible(d, lattice, ladders), groups)
    masses = d.in_field(printed, psi, *weights, size=len(lattice) - 1, opaque=opaque)
    return masses.reshape(len(mixtures), -1)


def all_linked(
    present: Iterable[int], is_source: Callable[[int], bool], links: Callable[[int, int], bool]
) -> bool:
    """Whether each type that is present is a source, or ``links(it, other)`` lead it to one."""
    left = set(present)
    found = set(filter(is_source, left))
    while found:
        left -= found
        found = {kind for kind in left if any(links(kind, other) for other in found)}
    return not left


def _is_possible(d: Domain, lattice: Lattice, ladders: Sequence[TypeLadder]) -> np.ndarray:
    """False where g_j is plainly 0, which the printed formula would only find by cancelling."""
    direct = [not d.is_zero(ladder.miss.complement[0]) for ladder in ladders]
    return np.array(
        [
            all_linked(np.flatnonzero(j), direct.__getitem__, lambda i, t: ladders[i].hits[t])
            for j in lattice.indices
        ]
    )


def _printed(
    lattice: Lattice,
    is_possible: np.ndarray,
    groups: Sequence[Sequence[Index]],
    algebra: Algebra,
    psi: Value,
    *weights: Value,
) -> Value:
    psi, ones = psi.reshape(lattice.types, -1), algebra.vector([algebra.one] * len(lattice))
    connected = solve_lower_lattice(algebra, lattice.indices, psi, ones)
    connected[~is_possible] = algebra.zero
    masses = partial(_masses, algebra, lattice, psi, connected)
    return algebra.join(*_mixed(algebra, lattice, masses, groups, weights, connected))


def _masses(
    algebra: Algebra, lattice: Lattice, psi: Value, connected: Value, n: Value, places: Value
) -> Value:
    return coefficients(algebra, psi[:, places], n, lattice.indices[places]) * connected[places]


def _mixed(
    algebra: Algebra,
    lattice: Lattice,
    masses: Callable[[Value, Value], Value],
    groups: Sequence[Sequence[Index]],
    weights: Sequence[Value],
    like: Value,
) -> list[Value]:
    known: dict[Index, Value] = {}
    totals = []
    for members, shares in zip(groups, weights, strict=True):
        total = algebra.zeros(len(lattice), like=[like, *weights])
        for group, share in zip(members, shares, strict=True):
            places = lattice.within(group)
            if group not in known:
                known[group] = masses(np.array(group), places)
            total[places] += known[group] * share
        totals.append(total)
    return totals


def _in_doubles(
    d: DoubleDomain,
    lattice: Lattice,
    ladders: Sequence[TypeLadder],
    groups: Sequence[Sequence[Index]],
    weights: Sequence[Value],
) -> Value:
    psi = d.vector(ladder.miss.value for ladder in ladders)
    if lattice.most_people <= _SMALL:
        connected = _connected(d, lattice, ladders, 1.0)
        masses = partial(_masses, d, lattice, psi, connected)
    else:
        connected = _connected(d, lattice, ladders, _HEADROOM)
        log_psi = d.vector(d.log_chance(ladder.miss) for ladder in ladders)
        masses = partial(_large_masses, d, lattice, log_psi, connected)
    return d.vector(_mixed(d, lattice, masses, groups, weights, connected))


def _large_masses(
    d: DoubleDomain, lattice: Lattice, log_psi: Value, scaled: Value, n: Value, places: Value
) -> Value:
    j = lattice.indices[places]
    missed = d.times((n - j).T[..., None], log_psi[:, places]).sum(axis=0)
    ways = np.log(d.integers(binomial_products(n, j)))
    return np.exp(ways + missed + (np.log(scaled[places]) - math.log(_HEADROOM)))


@dataclass(frozen=True)
class _Level:
    """The moves that reveal one more person. Each array has an entry for each move (a, t, r).

    A place of -1 is an extra state at the end, which holds 0.
    """

    revealed: np.ndarray  # a's place in the lattice
    kind: np.ndarray  # t
    source: np.ndarray  # the state (a, r), if t is the type that it reveals next
    joined: np.ndarray  # [i]: r_i, or 0 if there is no such move with one fewer of type i
    fewer: np.ndarray  # [i]: that move
    target: np.ndarray  # the state (a + e_t, r)
    states: int
    finished: np.ndarray  # the states (j, j)
    finished_places: np.ndarray  # their j's place in the lattice


def _connected(
    d: DoubleDomain, lattice: Lattice, ladders: Sequence[TypeLadder], scale: float
) -> Value:
    """g_j times ``scale``."""
    levels = _levels(lattice)
    d.reserve(4 * max([len(lattice) * lattice.types**2, *(len(v.kind) for v in levels)]))
    steps = d.vector(ladder.steps for ladder in ladders)
    connected = d.zeros(len(lattice), like=[steps])
    # A power that would underflow is formed in two halves, with the scale between them.
    direct = d.vector(ladder.miss.complement[:1] for ladder in ladders)
    halves = lattice.indices // 2
    states = monomials(d, direct, halves) * scale * monomials(d, direct, lattice.indices - halves)
    states = d.join(states + connected, d.zeros(1))
    connected[0] = scale
    for level in levels:
        moving = states[level.source]
        for joined, fewer, step in zip(level.joined, level.fewer, steps, strict=True):
            # Pascal's rule, pass by pass, sums C(r, m) step^m times the state with m fewer.
            chance = step[level.kind, level.revealed]
            for least in range(1, joined.max() + 1):
                rows = np.flatnonzero(joined >= least)
                moving[rows] += chance[rows] * moving[fewer[rows]]
        states = d.zeros(level.states + 1, like=[steps])
        for kind in range(lattice.types):
            rows = np.flatnonzero(level.kind == kind)
            states[level.target[rows]] += moving[rows]
        connected[level.finished_places] = states[level.finished]
    return connected


@lru_cache(maxsize=8)
def _levels(lattice: Lattice) -> list[_Level]:
    indices, size, kinds = lattice.indices, len(lattice), range(lattice.types)
    up, down = (np.array([lattice.moved(kind, by) for kind in kinds]) for by in (1, -1))
    people = indices.sum(axis=1)
    keys, levels = np.arange(size), []  # a state (a, r) has the key a * size + r
    for count in range(lattice.most_people):
        kinds_of, revealed = np.nonzero((up >= 0) & (people == count))
        move, r = np.nonzero((indices[up[kinds_of, revealed], None] <= indices).all(axis=2))
        t, a = kinds_of[move], revealed[move]
        is_next = (indices[r] > indices[a]).argmax(axis=1) == t
        source = np.where(is_next, np.searchsorted(keys, a * size + r), -1)
        keys, target = np.unique(up[t, a] * size + r, return_inverse=True)
        joined = np.where(indices[r] > indices[up[t, a]], indices[r], 0).T
        fewer = np.searchsorted(move * size + r, move * size + down[:, r])
        finished = np.flatnonzero(keys // size == keys % size)
        moves: list[Value] = [x.astype(np.int32) for x in (a, t, source, joined, fewer, target)]
        ends: list[Value] = [len(keys), finished, keys[finished] % size]
        levels.append(_Level(*moves, *ends))
    return levels
