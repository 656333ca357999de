"""Pairs stubs into edges. A stub is stored as its owner, and one left over is dropped."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .layers import Edges, Groups, everyone, joined, require_edges


def stubs_of(degrees: np.ndarray, people: np.ndarray | None = None) -> np.ndarray:
    require_edges(degrees.sum() / 2)
    return np.repeat(everyone(len(degrees)) if people is None else people, degrees)


def pair_within(rng: Generator, stubs: np.ndarray) -> Edges:
    """The configuration model: a random half, in random order, meets the other half."""
    half = len(stubs) // 2
    chosen = rng.choice(len(stubs), len(stubs) - half, replace=False)
    return Edges(stubs[chosen[:half]], np.delete(stubs, chosen))


def pair_between(rng: Generator, ones: np.ndarray, others: np.ndarray) -> Edges:
    fewer, more = sorted((ones, others), key=len)
    return Edges(fewer, rng.permutation(more)[: len(fewer)])


def pair_by_quantile(
    rng: Generator, stubs: np.ndarray, total_degrees: np.ndarray, r: float, quantiles: int
) -> Edges:
    """Definition 1 of Ball, Britton and Sirl (2013). Ties in rank are broken at random."""
    is_ranked = rng.random(len(stubs)) < abs(r)
    ranked = rng.permutation(stubs[is_ranked])
    ranks = total_degrees.astype(np.min_scalar_type(total_degrees.max()))  # for a radix sort
    bands = np.array_split(ranked[np.argsort(ranks[ranked], kind="stable")], quantiles)
    parts = [pair_within(rng, stubs[~is_ranked])]
    for place, band in enumerate(bands):
        partner = place if r > 0 else quantiles - 1 - place
        if place == partner:
            parts.append(pair_within(rng, band))
        elif place < partner:
            parts.append(pair_between(rng, band, bands[partner]))
    return joined(parts)


def rewire(rng: Generator, households: Groups) -> Edges:
    """The households' edges, broken and paired again among households of the same size."""
    sizes = households.per_member(households.sizes)
    require_edges((sizes - 1).sum() / 2)
    return joined(
        [
            pair_within(rng, np.repeat(households.members[sizes == size], size - 1))
            for size in np.unique(households.sizes)
        ]
    )
