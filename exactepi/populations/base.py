"""What every population model offers."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.parameters import Parametric
from ..arithmetic.ties import as_a_whole
from ..branching.offspring import Offspring
from ..branching.process import BranchingProcess
from ..branching.survival import Process, from_several, parse_initial_cases
from ..distributions.results import Distribution
from ..quantities.quantity import ScalarQuantity, quantity
from ..solvers import IrreducibleSystem
from .outbreak_size import Outbreak


class PopulationModel(Parametric, ABC):
    """An epidemic in a population that tends to infinity.

    A subclass gives R* and its two branching processes, and inherits every arithmetic.
    """

    @property
    def r_star(self) -> ScalarQuantity:
        """The threshold parameter $R_*$, which may be infinite. Major outbreaks need $R_* > 1$."""
        return quantity(self._r_star, label="R_*", is_quick=self._is_quick)

    @property
    def outbreak_probability(self) -> ScalarQuantity:
        """The probability of a major outbreak from one case chosen uniformly."""
        return quantity(self._outbreak_probability, label=r"p_{\mathrm{maj}}")

    def outbreak_probability_from(self, initial_cases: int) -> ScalarQuantity:
        """The probability of a major outbreak from several cases, each chosen uniformly.

        In a large population their epidemics are independent at first, so it is
        $1 - (1 - p)^k$, where $p$ is ``outbreak_probability`` and $k$ is ``initial_cases``.

        >>> import exactepi as ee
        >>> model = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2)
        >>> model.outbreak_probability_from(3).exact()
        7/8
        """
        cases = parse_initial_cases(initial_cases)
        label = rf"p_{{\mathrm{{maj}}, {cases}}}"
        return quantity(self._outbreak_probability_from, cases, label=label)

    @property
    def attack_rate(self) -> ScalarQuantity:
        """The share of the population that a major outbreak infects."""
        return quantity(self._attack_rate, label="z")

    @property
    @abstractmethod
    def forward(self) -> Process:
        """The process of early spread, which survives with the outbreak probability."""

    @property
    @abstractmethod
    def backward(self) -> Process:
        """The process of a susceptibility set, which survives with the attack rate."""

    @property
    def _is_quick(self) -> bool:
        """Whether a notebook may work out R* just to show it."""
        return False

    def _outbreak_probability_from(self, d: Domain, cases: int) -> Value:
        return from_several(d, self._outbreak_probability, cases)

    @abstractmethod
    def _r_star(self, d: Domain) -> Value:
        """R*."""

    def _outbreak_probability(self, d: Domain) -> Value:
        """The probability of a major outbreak from one case."""
        return self.forward._survival(d)

    def _attack_rate(self, d: Domain) -> Value:
        """The share that a major outbreak infects."""
        return self.backward._survival(d)


class SingleTypeModel(PopulationModel):
    """A model that is defined by the mean and the two PGFs of its offspring.

    ``first`` selects the ancestor's law, and ``s`` is the chance that a child is unmarked.
    """

    _exported = (
        *("r_star", "outbreak_probability", "outbreak_probability_from", "attack_rate"),
        *("forward.offspring", "forward.first_offspring"),
        *("backward.offspring", "backward.first_offspring"),
    )
    """The quantities and distributions that ``to_code`` writes."""

    @property
    def forward(self) -> BranchingProcess:
        """The process of early spread, which survives with the outbreak probability."""
        return self._process(self._forward_pgf, "C")

    @property
    def backward(self) -> BranchingProcess:
        """The process of a susceptibility set, which survives with the attack rate."""
        return self._process(self._backward_pgf, "B")

    @property
    def outbreak_size(self) -> Distribution:
        """The number of people who are ever infected from one case, who is counted too.

        Above threshold it is infinite with the outbreak probability, so ``pgf(1)`` is below 1.

        >>> import exactepi as ee
        >>> model = ee.HouseholdsModel(households=2, period=ee.Exponential(mean=1),
        ...                            local_rate=1, global_rate="1/2")
        >>> model.outbreak_size.probability(1).exact(), model.outbreak_size.mean.exact()
        (2/5, 6)
        """
        return Outbreak(self.forward, self._cases_pgf, self._cases_mean, self._cases_system).size

    def _cases_mean(self, d: Domain, first: bool) -> Value:
        """The mean number of cases in an individual of the forward process, by default one."""
        return d.one

    def _cases_pgf(self, d: Domain, case: Chance, s: Chance, first: bool) -> Chance:
        """The joint PGF of those cases and of the individual's children."""
        return case * self._forward_pgf(d, s, first)

    def _cases_system(self, d: Domain, case: Chance) -> IrreducibleSystem | None:
        """All the equations for the PGF of the cases, if ``_cases_pgf`` solves some itself."""
        return None

    @abstractmethod
    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        """The mean number of children, forward."""

    @abstractmethod
    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        """The PGF of those whom an individual infects."""

    @abstractmethod
    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        """The PGF of those who would infect an individual."""

    def _process(self, pgf: Value, letter: str) -> BranchingProcess:
        later, first = (Offspring(pgf, self._offspring_mean, f, letter) for f in (False, True))
        return BranchingProcess(offspring=later, first_offspring=first)

    def _r_star(self, d: Domain) -> Value:
        return as_a_whole(d, self._offspring_mean, False)
