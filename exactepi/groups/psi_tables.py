"""psi as a table, which is linear in the infective's law, and so mixes as probabilities do.

Row j is for psi_j. The columns are the domain's ``parts`` of it, and then any steps.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..distributions.binomials import binomial_means
from ..distributions.periods import Period
from .exposure import Mixing
from .psi import Psi, psi_sequence


def as_table(d: Domain, psi: Psi) -> Value:
    steps = () if psi.steps is None else (psi.steps,)
    return d.vector((*d.parts(psi.miss), *steps)).swapaxes(0, 1)


def from_table(d: Domain, table: Value) -> Psi:
    miss = d.from_parts(table.swapaxes(0, 1))
    return Psi(miss, d.join(miss.complement[:1], table[1:, 2]) if d.doubles else None)


def table_without_edges(d: Domain, period: Period, rate: sp.Expr, rows: int) -> Value:
    """That of an infective with no contacts outside the group. If k edges at the group's own rate
    lead to marked people, their table is this one from row k.
    """
    size = rows - 1 if d.symbolic else rows | 31  # so that few are made
    return d.remember(
        ("alone", period, rate, size),
        lambda: as_table(d, psi_sequence(d, period, rate, Mixing(sp.S.Zero, d.certain), size)),
    )[:rows]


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
        return Chance(value, complement), step * d.integers(edges[: len(step)])

    return tangent
