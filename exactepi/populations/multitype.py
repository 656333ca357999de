"""What a model inherits if its branching processes have several types."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial

from ..arithmetic import Chance, Domain, Value
from ..branching.multitype import MultitypeBranchingProcess, MultitypeOffspring
from ..quantities.quantity import MatrixQuantity, quantity
from .base import PopulationModel


class MultitypeModel(PopulationModel):
    """A model that is defined by the means and the two joint PGFs of its offspring.

    ``s`` is the vector of chances that a child of each type is unmarked. ``first`` selects the
    ancestor's law. Otherwise results gain a first axis, over the parent's type.

    A mean that is 0 by structure must be plainly 0. Types that cannot descend from the ancestor
    are ignored, but their formulas must not raise.
    """

    @property
    def mean_matrix(self) -> MatrixQuantity:
        """The mean numbers of children, ``[parent, child]``. Its Perron root is $R_*$."""
        return quantity(self.forward.offspring._mean, label="M", shape=(self._types, self._types))

    @property
    def forward(self) -> MultitypeBranchingProcess:
        """The process of early spread, which survives with the outbreak probability."""
        return self._process(self._forward_pgf, self._offspring_means, "C")

    @property
    def backward(self) -> MultitypeBranchingProcess:
        """The process of a susceptibility set, which survives with the attack rate."""
        return self._process(self._backward_pgf, self._backward_means, "B")

    @property
    @abstractmethod
    def _types(self) -> int:
        """How many types the processes have."""

    @abstractmethod
    def _offspring_means(self, d: Domain, first: bool) -> Value:
        """The mean numbers of children by type, forward."""

    def _backward_means(self, d: Domain, first: bool) -> Value:
        """The backward process's means, which equal the forward's if contacts are symmetric."""
        return (self.forward.first_offspring if first else self.forward.offspring)._mean(d)

    @abstractmethod
    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        """The joint PGF of those whom an individual infects."""

    @abstractmethod
    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        """The joint PGF of those who would infect an individual."""

    def _defects(self, d: Domain, first: bool) -> Value:
        """Values that are above 0 just where f(1) < 1, or None if that happens nowhere."""
        return None

    def _guide(self, d: Domain) -> Value:
        """With defects: the means, roughly, among the children of parents who have few."""
        return self._offspring_means(d, False)

    def _process(self, pgf: Value, means: Value, letter: str) -> MultitypeBranchingProcess:
        later, first = (
            MultitypeOffspring(pgf, means, f, letter, self._defects, self._types, self._guide)
            for f in (False, True)
        )
        return MultitypeBranchingProcess(offspring=later, first_offspring=first)

    def _r_star(self, d: Domain) -> Value:
        return self.forward._growth(d)


class TypedPopulation(MultitypeModel):
    """A population of several types of people, whose formulas each serve both directions."""

    @abstractmethod
    def _means(self, d: Domain, first: bool, is_forward: bool) -> Value:
        """The mean numbers of children by type."""

    @abstractmethod
    def _pgf(self, d: Domain, s: Chance, first: bool, is_forward: bool) -> Chance:
        """Their joint PGF."""

    @abstractmethod
    def _pgfs_by_person(self, d: Domain, s: Chance, is_forward: bool) -> Chance:
        """The vector of the ancestor's PGFs, by their own type."""

    def _offspring_means(self, d: Domain, first: bool) -> Value:
        return self._means(d, first, is_forward=True)

    def _backward_means(self, d: Domain, first: bool) -> Value:
        return self._means(d, first, is_forward=False)

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._pgf(d, s, first, is_forward=True)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._pgf(d, s, first, is_forward=False)

    def _outbreak_probabilities(self, d: Domain) -> Value:
        """By the first case's type."""
        return self._survival_by_type(d, is_forward=True)

    def _attack_rates(self, d: Domain) -> Value:
        """By type."""
        return self._survival_by_type(d, is_forward=False)

    def _survival_by_type(self, d: Domain, is_forward: bool) -> Value:
        process = self.forward if is_forward else self.backward
        return process._survival(d, partial(self._pgfs_by_person, d, is_forward=is_forward))
