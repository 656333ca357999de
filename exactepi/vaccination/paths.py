"""Schemes that move households along a path, one stage after another, as coverage grows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, elementwise
from .setting import Setting, Shares
from .strata import added


@dataclass(frozen=True)
class Path:
    """``doses[n][k]`` members of every size-n household are vaccinated after k stages.

    Those arrays have a last axis over the points in every domain. ``doubtful`` marks points at
    which doubles cannot tell the order of the stages, and ``slack`` is a ball's unknown error
    in R_v from the same cause.
    """

    setting: Setting
    doses: dict[int, np.ndarray]
    doubtful: Value = False
    slack: Value = 0

    def lengths(self, d: Domain) -> Value:
        """The coverage that each stage adds."""
        homes = self.setting.homes(d)
        return sum(_typed(d, np.diff(doses, axis=0)) * homes[n] for n, doses in self.doses.items())

    def r_v(self, d: Domain) -> Value:
        """R_v before the first stage and after each, if it is linear."""
        homes, costs = self.setting.homes(d), self.setting.costs(d)

        def part(n: int) -> Value:
            doses = self.doses[n]
            taken = np.take_along_axis(costs[n], doses, 0) if d.doubles else costs[n][doses[:, 0]]
            return d.times(taken, d.vector([homes[n]]))

        return added(d, map(part, self.doses))

    def shares(self, d: Domain, coverage: Chance) -> Shares:
        """A household has v doses if the stage that leads there is done, and the next is not."""
        lengths = self.lengths(d)
        before, after = self._neighbours(d, lengths)
        done = _fraction(d, -before + coverage.value, lengths, d.zero)
        left = _fraction(d, -after + coverage.complement, lengths, d.one)

        def at(stages: np.ndarray, values: Value) -> Value:
            if d.doubles:
                return np.where(stages, values, 0.0).sum(axis=0)
            return d.total(values[stages[:, 0]])

        shares = {}
        for n, doses in self.doses.items():
            moves = doses[1:] != doses[:-1]
            shares[n] = d.vector(
                (at(moves & (doses[1:] == v), done) if v else d.one)
                * (at(moves & (doses[:-1] == v), left) if v < n else d.one)
                for v in range(n + 1)
            )
            if d.doubles:
                shares[n] = np.where(self.doubtful, np.nan, shares[n])
        return shares

    def is_near_a_turn(self, d: Domain, coverage: Chance) -> np.ndarray:
        """In doubles, where a share is the difference of two nearly equal coverages."""
        lengths = self.lengths(d)
        before, after = self._neighbours(d, lengths)
        is_turn = (before > 0) & (lengths + after > 0)
        return np.asarray((is_turn & (abs(before - coverage.value) < 1e-4 * before)).any(axis=0))

    def _neighbours(self, d: Domain, lengths: Value) -> tuple[Value, Value]:
        """The coverage of the earlier stages and of the later ones."""
        d.reserve(len(lengths) * len(self.doses))
        before, after = (
            np.cumsum(d.join(d.zeros(1), order[:-1]), axis=0) for order in (lengths, lengths[::-1])
        )
        return before, after[::-1]


def equalising(setting: Setting) -> Path:
    """Each stage takes one unvaccinated member from the households that have the most."""
    most = np.arange(setting.sizes[-1], -1, -1)[:, None]
    return Path(setting, {n: np.maximum(n - most, 0) for n in setting.sizes})


def whole_households(setting: Setting) -> Path:
    return Path(setting, {n: np.array([[0], [n]]) for n in setting.sizes})


def _typed(d: Domain, whole_numbers: np.ndarray) -> Value:
    return whole_numbers if d.doubles else d.integers(whole_numbers[:, 0].tolist())


def _fraction(d: Domain, amounts: Value, lengths: Value, if_empty: Value) -> Value:
    """How much of each length is covered by its amount."""
    ratios = d.ratio(amounts, lengths, if_empty)
    if d.symbolic:  # SymPy takes long to find that it cannot order them
        return elementwise(_clipped, ratios)
    return d.function("minimum", d.function("maximum", ratios, d.zero), d.one)


def _clipped(x: sp.Expr) -> sp.Expr:
    return sp.Min(1, sp.Max(0, x, evaluate=x.is_number), evaluate=x.is_number)
