"""A branching process with several types, whose first generation has a law of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError, brief
from ..arithmetic.numbers import PROBABILITY, Number, parse_integer
from ..arithmetic.parameters import Argument, Parametric
from ..arithmetic.quantity import Quantity, quantity
from .multitype_survival import survival
from .survival import MAX_INITIAL_CASES, from_several


@dataclass(frozen=True, repr=False)
class MultitypeOffspring(Parametric):
    """The numbers of children by type: of the ancestor, or of a parent of each type."""

    _pgf_formula: Callable[[Domain, Chance, bool], Chance]
    _mean_formula: Callable[[Domain, bool], Value]
    _defect_formula: Callable[[Domain, bool], Value]
    _types: int
    _first: bool
    _letter: str

    def __repr__(self) -> str:
        return f"<Distribution of {self._name}, with {self._types} types>"

    @property
    def mean(self) -> Quantity:
        """The means: a matrix ``[parent, child]``, or for the ancestor a vector."""
        shape = (*self._shape, self._types)
        return quantity(self._mean, label=rf"\mathrm{{E}}[{self._name}]", shape=shape)

    def pgf(self, s: Number | Sequence[Number]) -> Quantity:
        """The joint PGF: a vector by the parent's type, or for the ancestor a scalar.

        ``s`` holds a value from 0 to 1 for each type of child. One value serves for them all,
        which gives the PGF of the total.
        """
        is_vector = isinstance(s, Sequence | np.ndarray) and not isinstance(s, str) and np.ndim(s)
        values = list(s) if is_vector else [s] * self._types
        if len(values) != self._types:
            raise ParameterError(
                f"s must be a number, or one for each of the {self._types} types, got {brief(s)}"
            )
        arguments = tuple(Argument("s", value, PROBABILITY) for value in values)
        return quantity(self._pgf_at, arguments, label=f"f_{{{self._name}}}", shape=self._shape)

    @property
    def _name(self) -> str:
        return self._letter if self._first else rf"\tilde{{{self._letter}}}"

    @property
    def _shape(self) -> tuple[int, ...]:
        return () if self._first else (self._types,)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return self._pgf_formula(d, s, self._first)

    def _mean(self, d: Domain) -> Value:
        return d.remember(
            (self._mean_formula, self._first), lambda: self._mean_formula(d, self._first)
        )

    def _defects(self, d: Domain) -> Value:
        return self._defect_formula(d, self._first)

    def _pgf_at(self, d: Domain, s: tuple[Argument, ...]) -> Value:
        chances = [d.chance(argument.value) for argument in s]
        vector = Chance(d.vector(c.value for c in chances), d.vector(c.complement for c in chances))
        return self._pgf(d, vector).value


@dataclass(frozen=True)
class MultitypeBranchingProcess(Parametric):
    """The process that approximates an epidemic's early spread, or a susceptibility set's.

    Attributes:
        offspring: The children of a parent of each type, in every generation but the first.
        first_offspring: The children of the ancestor, a person chosen uniformly.
    """

    offspring: MultitypeOffspring
    first_offspring: MultitypeOffspring

    def survival_probability(self, initial_cases: int = 1) -> Quantity:
        """The chance that the descendants of so many independent ancestors never all die out."""
        cases = parse_integer("initial_cases", initial_cases, 0, MAX_INITIAL_CASES)
        return quantity(self._survival_from, cases, label=rf"\rho_{{{cases}}}")

    def _survival_from(self, d: Domain, cases: int) -> Value:
        return from_several(d, survival(d, self), cases)
