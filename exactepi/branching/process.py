"""A single-type branching process whose first generation has a law of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.parameters import Parametric
from ..distributions.results import Distribution
from .survival import line_survival, spread_from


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


@dataclass(frozen=True)
class BranchingProcess(Parametric):
    """The process that approximates an epidemic's early spread, or a susceptibility set's.

    Attributes:
        offspring: The number of children in every generation but the first.
        first_offspring: The number of children of the ancestor, a person chosen uniformly.
    """

    offspring: Distribution
    first_offspring: Distribution

    def _survival(self, d: Domain) -> Value:
        return spread_from(d, self.first_offspring, line_survival(d, self.offspring))
