"""Survival probabilities of several types in closed form, where they have one."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import elementwise
from ..arithmetic.errors import no_closed_form
from ..arithmetic.exact import ExactDomain
from .multitype import MultitypeBranchingProcess


def exact_survival(
    d: ExactDomain,
    process: MultitypeBranchingProcess,
    immortal: np.ndarray,
    alive: np.ndarray | None,
    any_survives: Callable[[Value], Value],
) -> Value:
    """``any_survives`` at the lines' survival probabilities, given which are 1 and above 0."""
    if alive is None:
        raise no_closed_form("the side of the threshold depends on a symbol")
    free = alive & ~immortal
    settled = np.where(immortal, d.one, d.zero)
    if not free.any():
        return any_survives(settled)
    x = sp.Dummy(positive=True)
    u = np.where(free, x, settled)
    values = {d.tidy(v) for v in process.offspring._pgf(d, Chance(1 - u, u)).complement[free]}
    if len(values) > 1:
        raise no_closed_form("the survival probabilities solve several equations at once")
    (value,) = values
    root = d.root(lambda y: y / value.xreplace({x: y}) - 1, (d.zero, d.one), (None, None))
    return elementwise(lambda entry: d.tidy(entry).xreplace({x: root}), any_survives(u))
