"""psi as a table, which is linear in the infective's law, and so mixes as probabilities do.

Row j is for psi_j. The columns are the domain's ``parts`` of it, and then any steps.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np
import sympy as sp
from numpy.lib.stride_tricks import sliding_window_view

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.algebra import binomial_row
from ..arithmetic.domains.recorder import Recorder
from ..arithmetic.series_arrays import constants, varies
from ..distributions.masses import binomial_means, binomial_rows
from ..distributions.periods import Period
from .exposure import Mixing
from .psi import Psi, psi_sequence

_MAX_COUNTED = 400  # edges; past it, a binomial coefficient may lift what has underflowed


def as_table(d: Domain, psi: Psi) -> Value:
    steps = () if psi.steps is None else (psi.steps,)
    return d.vector((*d.parts(psi.miss), *steps)).swapaxes(0, 1)


def from_table(d: Domain, table: Value) -> Psi:
    miss = d.from_parts(table.swapaxes(0, 1))
    return Psi(miss, d.join(miss.complement[:1], table[1:, 2]) if d.doubles else None)


def tables_by_edges(
    d: Domain, period: Period, rate: sp.Expr, unmarked: Chance, edges: range, rows: int
) -> Value:
    """The tables of infectives with each number of ``edges`` at the group's own rate."""
    with_edges = partial(_with_edges, d, period, rate, unmarked)
    if d.symbolic:  # the recursion below would nest its formulas
        return d.vector(with_edges(count, rows) for count in edges)
    table = with_edges(edges[0], rows + len(edges) - 1)
    tables = [table[:rows]]
    for _ in edges[1:]:
        marked = table[1:] * unmarked.complement
        table = table[:-1] * unmarked.value
        table += marked
        tables.append(table[:rows].copy())  # a view would keep the whole table in memory
    return d.vector(tables)


def mixer_of_tables(
    d: Domain, period: Period, rate: sp.Expr, unmarked: Chance, edges: range, rows: int
) -> Callable[[Value], Value]:
    """From a weight for each number of ``edges``, the weighted sum of ``tables_by_edges``.

    Doubles first find the masses of the marked edges, by one matrix for all points.
    """
    tables = cache(partial(tables_by_edges, d, period, rate, unmarked, edges, rows))
    most = edges[-1]
    powers = cache(lambda: [d.powers(part, most) for part in d.parts(unmarked)])

    def mix(weights: Value) -> Value:
        is_shared = d.doubles and weights.shape[-1] == 1 and not varies(weights)
        if not is_shared or isinstance(d, Recorder) or most > _MAX_COUNTED:
            d.reserve(3 * rows * len(edges))
            return d.dot(weights[:, None, None], tables())
        padded = np.pad(constants(weights)[:, 0], (edges[0], most))
        matrix = _ways(most) * sliding_window_view(padded, most + 1)
        spared = d.apply(matrix[..., None], powers()[0])
        return _by_marks(d, period, rate, spared * powers()[1], rows)

    return mix


def sloped_by_edges(
    d: Domain, edges: list[int], tables: Value, places: list[int]
) -> Callable[[Chance], tuple[Chance, Value]]:
    """For infectives with ``tables[places]`` and rising numbers of further ``edges``: from the
    chances that those are unmarked, each one's psi_0 and its slope.

    One edge is set apart. The others give psi_0 if it is marked, and what it adds if it is not.
    """
    misses = tables[:, :, 0]
    if d.doubles:
        columns = [misses[:, 1:], tables[:, 1:, 2], tables[:, :-1, 1]]
    else:
        columns = [misses[:, 1:], misses[:, :-1] - misses[:, 1:]]
    means = binomial_means(d, [n - 1 for n in edges], np.stack(columns, axis=2), places)

    def tangent(unmarked: Chance) -> tuple[Chance, Value]:
        least, step, *hit = means(~unmarked)
        value = least + unmarked.value * step
        complement = hit[0] + unmarked.complement * step if hit else 1 - value
        return Chance(value, complement), step * d.integers(edges)

    return tangent


@lru_cache(maxsize=8)
def _ways(most: int) -> np.ndarray:
    """[k, i]: C(k + i, k), for k + i up to ``most``."""
    ways = np.zeros((most + 1, most + 1))
    for n in range(most + 1):
        ways[np.arange(n + 1), np.arange(n, -1, -1)] = np.array(binomial_row(n), dtype=float)
    return ways


def _by_marks(d: Domain, period: Period, rate: sp.Expr, masses: Value, rows: int) -> Value:
    """The table of an infective whose number of marked edges has these masses."""
    alone = _without_edges(d, period, rate, rows + len(masses) - 1)
    return d.vector(d.dot(masses[:, None], alone[j : j + len(masses)]) for j in range(rows))


def _with_edges(
    d: Domain, period: Period, rate: sp.Expr, unmarked: Chance, edges: int, rows: int
) -> Value:
    if edges == 0:
        return _without_edges(d, period, rate, rows)[:rows]
    masses = binomial_rows(d, [edges], d.chances([~unmarked]))[0]
    return _by_marks(d, period, rate, masses, rows)


def _without_edges(d: Domain, period: Period, rate: sp.Expr, rows: int) -> Value:
    size = rows - 1 if d.symbolic else rows | 31  # so that few are made
    return d.remember(
        ("alone", period, rate, size),
        lambda: as_table(d, psi_sequence(d, period, rate, Mixing(sp.S.Zero, d.certain), size)),
    )
