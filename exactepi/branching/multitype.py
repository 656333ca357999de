"""A branching process with several types, whose first generation has a law of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.numbers import PROBABILITY, Number
from ..arithmetic.parameters import Argument, parametric
from ..distributions.by_type import Listed, is_listed
from ..distributions.results import Distribution
from ..quantities.quantity import Quantity, quantity
from ..solvers import ConcaveMap, ConcaveSystem, fixed_point, perron_root
from ..support.errors import ParameterError, brief
from .multitype_progeny import MultitypeProgeny, variances_by_parent, weighted_variance
from .offspring import OffspringLaw
from .survival import Process


@parametric(repr=False)
class MultitypeOffspring(OffspringLaw):
    """The numbers of children by type: of the ancestor, or of a parent of each type."""

    _defect_formula: Callable[[Domain, bool], Value]
    _types: int
    _guide: Formula | None = None

    def __repr__(self) -> str:
        return f"<Distribution of {self._name}, with {self._types} types>"

    @property
    def mean(self) -> Quantity:
        """The means: a matrix ``[parent, child]``, or for the ancestor a vector."""
        shape = (*self._shape, self._types)
        return quantity(self._mean, label=rf"\mathrm{{E}}[{self._name}]", shape=shape)

    @property
    def variance(self) -> Quantity:
        """The variances, in the shape of ``mean``."""
        shape = (*self._shape, self._types)
        return quantity(self._variances, label=rf"\mathrm{{Var}}({self._name})", shape=shape)

    def pgf(self, s: Number | Listed[Number]) -> Quantity:
        """The joint PGF: a vector by the parent's type, or for the ancestor a scalar.

        ``s`` holds a value from 0 to 1 for each type of child. One value serves for them all,
        which gives the PGF of the total.
        """
        values: list[Any] = list(cast(Any, s)) if is_listed(s) else [s] * self._types
        if len(values) != self._types:
            raise ParameterError(
                f"s must be a number, or one for each of the {self._types} types, got {brief(s)}"
            )
        arguments = tuple(Argument("s", value, PROBABILITY) for value in values)
        return quantity(self._pgf_at, arguments, label=f"f_{{{self._name}}}", shape=self._shape)

    @property
    def _shape(self) -> tuple[int, ...]:
        return () if self._first else (self._types,)

    def _defects(self, d: Domain) -> Value:
        return self._defect_formula(d, self._first)

    def _variances(self, d: Domain) -> Value:
        only, means = map(d.integers, np.eye(self._types, dtype=int).tolist()), self._mean(d)
        if self._first:
            return d.vector(weighted_variance(d, self._pgf, means, shares) for shares in only)
        columns = (variances_by_parent(d, self._pgf, means, shares) for shares in only)
        return d.vector(columns).swapaxes(0, 1)

    def _pgf_at(self, d: Domain, s: tuple[Argument, ...]) -> Value:
        return self._pgf(d, d.chances(d.chance(argument.value) for argument in s)).value


@parametric()
class MultitypeBranchingProcess(Process):
    """The process that approximates an epidemic's early spread, or a susceptibility set's.

    Attributes:
        offspring: The children of a parent of each type, in every generation but the first.
        first_offspring: The children of the ancestor, a person chosen uniformly.
    """

    offspring: MultitypeOffspring
    first_offspring: MultitypeOffspring

    @property
    def total_progeny(self) -> Distribution:
        """The number of individuals of all types who are ever born, the ancestor included.

        Above threshold it is infinite with the survival probability, so ``pgf(1)`` is below 1.
        """
        return MultitypeProgeny(self.first_offspring, self._map, self._growth, self._survival)

    @property
    def _map(self) -> ConcaveMap:
        """From the chances that each type's descendants survive, those of their parents'."""
        law, first = self.offspring, self.first_offspring
        formulas = law._pgf, law._mean, first._mean, law._defects
        return ConcaveMap(law._types, *formulas, law._name, law._guide)

    def _growth(self, d: Domain) -> Value:
        """The Perron root over the types that can occur, or infinity if the ancestor's PGF is
        defective.
        """

        def root() -> Value:
            return perron_root(d, self._map.matrix(d))

        if self.first_offspring._defects(d) is None:
            return root()
        return d.if_positive(self.first_offspring._defects, lambda: d.infinity, root)

    def _survival(self, d: Domain, ancestors: Callable[[Chance], Chance] | None = None) -> Value:
        """``ancestors`` is a vector of PGFs, to serve in place of the first generation's."""
        pgf = ancestors or partial(self.first_offspring._pgf_or_name, d)
        defect = self.first_offspring._defects(d)

        def any_survives(u: Value) -> Value:
            if (defect is not None and not d.is_zero(defect)) or d.nonzero(u).any():
                return pgf(Chance(1 - u, u)).complement
            return d.zero if ancestors is None else 0 * pgf(Chance(1 - u, u)).value

        return fixed_point(d, ConcaveSystem(self._map, any_survives, self.first_offspring._defects))
