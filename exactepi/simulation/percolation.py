"""Finds who is infected: those whom a chain of infectious contacts joins to the first cases.

A hazard is a rate times the infector's period, so that a contact has chance 1 - exp(-hazard).
Hazards are arrays [infector, type of the person contacted].
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .layers import PERSON, Edges, Groups, everyone

# A group of up to this many tries every pair. A larger one lists this many contacts a member.
_LISTED = 8

Arrows = tuple[np.ndarray, np.ndarray]


def infected(
    rng: Generator,
    layers: Iterable[tuple[Edges | Groups, np.ndarray]],
    types: np.ndarray,
    first_cases: np.ndarray,
) -> np.ndarray:
    """Whether each person is ever infected, given the layers with their hazards."""
    arrows: list[Arrows] = [(everyone(0), everyone(0))]
    unlisted: list[_Unlisted] = []
    for layer, hazards in layers:
        if not hazards.any():
            continue
        if isinstance(layer, Edges):
            arrows += _along_edges(rng, layer, hazards, types)
            continue
        is_small = layer.sizes <= _LISTED
        if is_small.any():
            arrows += _along_edges(rng, layer.only(is_small).edges(), hazards, types)
        if not is_small.all():
            large = layer.only(~is_small)
            listed, rest = _split(large, hazards[large.members])
            arrows.append(_within_groups(rng, large, listed, types))
            unlisted += [] if rest is None else [_Unlisted(large, rest)]
    sources, targets = (np.concatenate(ends) for ends in zip(*arrows, strict=True))
    del arrows

    is_infected = np.zeros(len(types), bool)
    while len(first_cases):
        is_infected[_reachable(len(types), sources, targets, first_cases)] = True
        late = [part.contacted(rng, is_infected, types) for part in unlisted]
        first_cases = np.concatenate([everyone(0), *late])
        if len(first_cases):
            matters = ~is_infected[targets]
            sources, targets = sources[matters], targets[matters]
    return is_infected


def _along_edges(
    rng: Generator, edges: Edges, hazards: np.ndarray, types: np.ndarray
) -> list[Arrows]:
    def one_way(sources: np.ndarray, targets: np.ndarray) -> Arrows:
        is_typed = hazards.shape[1] > 1
        each = hazards[sources, types[targets]] if is_typed else hazards[:, 0].take(sources)
        made = np.flatnonzero(rng.standard_exponential(len(sources)) < each)
        return sources[made], targets[made]

    return [one_way(edges.ones, edges.others), one_way(edges.others, edges.ones)]


def _split(groups: Groups, hazards: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The members' hazards in two parts, of which the first makes few enough contacts to list."""
    affordable = _LISTED / groups.per_member(groups.sizes - 1)[:, None]
    with np.errstate(over="ignore"):
        if np.mean(hazards.max(axis=1, keepdims=True) / affordable) <= 1:
            return hazards, None
    listed = np.minimum(hazards, affordable)
    return listed, hazards - listed


def _within_groups(
    rng: Generator, groups: Groups, hazards: np.ndarray, types: np.ndarray
) -> Arrows:
    """Each member makes a Poisson number of contacts, with others chosen uniformly."""
    others, highest = groups.per_member(groups.sizes - 1).astype(PERSON), hazards.max(axis=1)
    places = np.repeat(everyone(len(others)), rng.poisson(highest * others))
    starts = groups.per_member(np.cumsum(groups.sizes) - groups.sizes).astype(PERSON)
    chosen = starts[places] + rng.integers(others[places], dtype=PERSON)
    targets = groups.members[chosen + (chosen >= places)]
    if hazards.shape[1] > 1:
        made = rng.random(len(places)) * highest[places] < hazards[places, types[targets]]
        places, targets = places[made], targets[made]
    return groups.members[places], targets


@dataclass(eq=False)
class _Unlisted:
    """Hazards that are too high to list. A group's cases pool theirs, once they are infected."""

    groups: Groups
    hazards: np.ndarray

    def contacted(self, rng: Generator, is_infected: np.ndarray, types: np.ndarray) -> np.ndarray:
        """The susceptibles who are contacted by cases that had not yet acted."""
        members, labels = self.groups.members, self.groups.labels()
        is_case = is_infected[members]
        pooled = np.array(
            [
                np.bincount(labels[is_case], column, len(self.groups.sizes))
                for column in self.hazards[is_case].T
            ]
        )
        self.hazards[is_case] = 0
        susceptibles = members[~is_case]
        each = pooled[types[susceptibles] if len(pooled) > 1 else 0, labels[~is_case]]
        return susceptibles[rng.standard_exponential(len(each)) < each]


def _reachable(
    size: int, sources: np.ndarray, targets: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    from scipy.sparse import csgraph, csr_array

    # One more node, numbered ``size``, points to every start.
    rows = np.concatenate([sources, np.full(len(starts), size, PERSON)])
    columns = np.concatenate([targets, starts.astype(PERSON)])
    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size + 1, size + 1))
    order: np.ndarray = csgraph.breadth_first_order(graph, size, return_predecessors=False)
    return order[1:]
