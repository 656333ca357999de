"""A single-type branching process whose first generation has a law of its own."""

from __future__ import annotations

from dataclasses import dataclass

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import parse_integer
from ..arithmetic.parameters import Parametric
from ..arithmetic.quantity import Quantity, quantity
from ..distributions.results import Distribution
from .offspring import Offspring
from .progeny import FiniteProgeny, TotalProgeny
from .survival import MAX_INITIAL_CASES, from_several, line_survival, spread_from

__all__ = ["BranchingProcess", "Offspring"]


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
