"""Final-size relations: Kermack and McKendrick's, and those of several kinds of people."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import DoubleDomain
from ..arithmetic.equations import EquationDomain
from ..arithmetic.parameters import Parametric
from ..branching.multitype import MultitypeBranchingProcess, MultitypeOffspring
from ..branching.multitype_survival import Ancestor, survival
from ..distributions.periods import Uniform


def one_type_final_size(d: Domain, r0: sp.Expr, seed: sp.Expr) -> Value:
    """The largest root of 1 - z = exp(-r0 (seed + (1 - seed) z))."""
    if isinstance(d, EquationDomain):
        z = d.unknown("z")
        d.equations.append(sp.Eq(1 - z, sp.exp(-d(r0 * (seed + (1 - seed) * z))), evaluate=False))
        return z
    if isinstance(d, DoubleDomain):
        return _in_doubles(d, r0, seed)

    def by_lambert() -> Value:
        effective = d(r0 * (1 - seed))
        return 1 + d.function("lambertw", -effective * d.exp(-d(r0))) / effective

    unseeded = partial(d.if_positive, lambda e: e(r0 - 1), by_lambert, lambda: d.zero)
    return d.if_positive(lambda e: e(r0 * seed), by_lambert, unseeded)


def _in_doubles(d: DoubleDomain, r0: sp.Expr, seed: sp.Expr) -> Value:
    """Lambert's W loses half its digits near threshold, so solve for p = -log(1 - z) instead.

    The relation over p is r0 (1 - seed) (1 - z / p) = r0 (1 - seed) - 1 + r0 seed / p.
    """
    effective, forcing = d(r0) * d(1 - seed), d(r0) * d(seed)
    excess = d(r0 - 1) - forcing
    is_epidemic = (excess > 0) | (forcing > 0)
    uniform = Uniform(0, 1)  # its transform is z / p, with a complement that does not cancel

    def surplus(pressure: Value) -> Value:
        saturation = uniform._laplace(d, pressure)
        near = effective * saturation.complement - excess
        return np.where(pressure < 1, near, 1 - effective * saturation.value) - forcing / pressure

    ends = forcing, d(r0) + 1
    below = np.where(forcing > 0, -effective, -excess)
    pressure = d.root(surplus, ends, (np.where(is_epidemic, below, 0.0), surplus(ends[1])))
    return np.where(is_epidemic, -np.expm1(-pressure), 0.0)


class Relation(Parametric, ABC):
    """1 - u = (1 - seeds) * escape(u), for the shares u ever infected among kinds of people.

    ``escape`` is the PGF of a susceptibility set's first generation, so u is that branching
    process's survival probability, and its solver proves the root.
    """

    @property
    @abstractmethod
    def _seeds(self) -> tuple[sp.Expr, ...]: ...

    @abstractmethod
    def _escape(self, d: Domain, uninfected: Chance) -> Chance:
        """The chance that an initial susceptible of each kind is never infected."""

    @abstractmethod
    def _slopes(self, d: Domain) -> Value:
        """[i, j]: the derivative of 1 - escape[i] in u[j], at u = 0."""

    def _solve(self, d: Domain, outcome: Ancestor) -> Value:
        """The complement of ``outcome(d, uninfected)`` at the greatest solution."""
        later, first = (
            MultitypeOffspring(self._pgf, self._means, self._defects, len(self._seeds), f, "B")
            for f in (False, True)
        )
        process = MultitypeBranchingProcess(offspring=later, first_offspring=first)
        return survival(d, process, outcome)

    # The process's ancestor has one child of each kind, so that every kind is solved for.

    def _pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        assert not first, "_solve replaces the first generation"
        unseeded = Chance(d.vector(d(1 - seed) for seed in self._seeds), self._seed_vector(d))
        return unseeded * self._escape(d, s)

    def _means(self, d: Domain, first: bool) -> Value:
        return d.vector([d.one] * len(self._seeds)) if first else self._slopes(d)

    def _defects(self, d: Domain, first: bool) -> Value:
        return self._seed_vector(d) if any(s != 0 for s in self._seeds) and not first else None

    def _seed_vector(self, d: Domain) -> Value:
        return d.vector(map(d, self._seeds))
