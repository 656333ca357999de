"""A single-type branching process whose first generation has a law of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import parse_integer
from ..arithmetic.parameters import Parametric
from ..arithmetic.quantity import Quantity, quantity
from ..arithmetic.taylor import second_factorial_moment
from ..distributions.results import Distribution
from .progeny import FiniteProgeny, TotalProgeny
from .survival import MAX_INITIAL_CASES, from_several, line_survival, spread_from


@dataclass(frozen=True, repr=False)
class Offspring(Distribution):
    """An offspring law, from a model's methods ``pgf(d, s, first)`` and ``mean(d, first)``."""

    _pgf_formula: Callable[[Domain, Chance, bool], Chance]
    _mean_formula: Callable[[Domain, bool], Value]
    _first: bool
    _letter: str

    def __repr__(self) -> str:
        return f"<Distribution of {self._name}>"

    @property
    def _name(self) -> str:
        return self._letter if self._first else rf"\tilde{{{self._letter}}}"

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return self._pgf_formula(d, s, self._first)

    def _mean(self, d: Domain) -> Value:
        return d.remember(
            (self._mean_formula, self._first), lambda: self._mean_formula(d, self._first)
        )

    def _variance(self, d: Domain) -> Value:
        mean = self._mean(d)
        if not (d.symbolic and mean.has(sp.Piecewise) and mean.has(sp.oo)):
            return super()._variance(d)
        # The series about 1 holds only where the mean is finite.
        second = second_factorial_moment(d, self._pgf)
        pieces = sp.piecewise_fold(mean).args
        return sp.Piecewise(
            *((m if m.has(sp.oo) else d.plus(second, m - m * m), test) for m, test in pieces)
        )


@dataclass(frozen=True)
class BranchingProcess(Parametric):
    """The process that approximates an epidemic's early spread, or a susceptibility set's.

    Attributes:
        offspring: The number of children in every generation but the first.
        first_offspring: The number of children of the ancestor, a person chosen uniformly.
    """

    offspring: Distribution
    first_offspring: Distribution

    @property
    def total_progeny(self) -> Distribution:
        """The number Y of individuals who are ever born, the ancestor included.

        With offspring PGFs f_0 for the ancestor and f for the rest (Dwass 1969),

            P(Y = n + 1) = the coefficient of t^(n - 1) in f_0'(t) f(t)^n / n

        Above threshold Y is infinite with the survival probability, so ``pgf(1)`` is below 1.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.total_progeny.probability(2).exact(), process.total_progeny.pgf(1).exact()
        (2/27, 1/2)
        """
        return self._total_progeny

    @property
    def minor_outbreak_size(self) -> Distribution:
        """The total progeny, given that the process dies out.

        It counts the process's individuals, which are households or clumps in models of those.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.minor_outbreak_size.mean.exact()
        2
        """
        return FiniteProgeny(self._total_progeny)

    def survival_probability(self, initial_cases: int = 1) -> Quantity:
        """The chance 1 - q^initial_cases of never dying out, where q is one ancestor's of doing so.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.survival_probability(3).exact()
        7/8
        """
        cases = parse_integer("initial_cases", initial_cases, 0, MAX_INITIAL_CASES)
        return quantity(self._survival_from, cases, label=rf"\rho_{{{cases}}}")

    @property
    def _total_progeny(self) -> TotalProgeny:
        return TotalProgeny(self.first_offspring, self.offspring, "Y")

    def _survival_from(self, d: Domain, cases: int) -> Value:
        return from_several(d, self._survival(d), cases)

    def _survival(self, d: Domain) -> Value:
        return spread_from(d, self.first_offspring, line_survival(d, self.offspring))
