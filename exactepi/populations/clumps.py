"""What the models share whose local spread is a branching process of its own.

A person's local clump is everybody whom they would infect through local contacts alone, and
their local susceptibility set is everybody who would so infect them (Ball and Neal 2002). Clumps
beget clumps through global contacts. An infinite clump counts as infinitely many children, even
with no global contacts, because it is a major outbreak by itself.

A branch is a later member of a clump together with all whom they lead to locally.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import field, replace
from functools import partial

import numpy as np

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.parameters import NumberField, parametric
from ..arithmetic.power_series import Series, constant_term
from ..branching.near_threshold import NEAR_THRESHOLD
from ..branching.offspring import Offspring
from ..branching.process import BranchingProcess
from ..branching.progeny import TotalProgeny, WholeSystem, progeny_mean
from ..distributions.periods import Constant, Period
from ..distributions.results import Distribution
from ..solvers import (
    IrreducibleSystem,
    PairSystem,
    ScalarSystem,
    Threshold,
    fixed_point,
)
from .base import SingleTypeModel

CLUMP, SUSCEPTIBILITY_SET = r"C_{\mathrm{local}}", r"S_{\mathrm{local}}"

Generation = Callable[[Chance, Chance, bool], Chance]
"""One step of local spread, once the chance is known that each branch after it is unmarked.

From the chances that a person and that a global contact are unmarked, it gives the chance that
the whole clump is, if its last argument is true, and otherwise that one more branch is.
"""


@parametric()
class ClumpProcess(BranchingProcess):
    """The branching process of clumps, whose survival is found together with a local branch's."""

    _survival_formula: Formula = field(repr=False, kw_only=True)
    _system: WholeSystem | None = field(default=None, repr=False, kw_only=True)

    def _survival(self, d: Domain) -> Value:
        return self._survival_formula(d)

    @property
    def _total_progeny(self) -> TotalProgeny:
        own = super()._total_progeny
        return replace(own, _survival=self._survival_formula, _system=self._system)


class ClumpModel(SingleTypeModel):
    """A model that is defined by one generation of local spread, forward and backward."""

    period: Period
    global_rate: NumberField

    @property
    def forward(self) -> BranchingProcess:
        """The process of local clumps, which survives with the outbreak probability.

        A clump's children are its members' global contacts.
        """
        law = Offspring(self._forward_pgf, self._offspring_mean, True, "C")
        return ClumpProcess(
            law, law, _survival_formula=self._outbreak_probability, _system=self._clumps_system
        )

    @property
    def backward(self) -> BranchingProcess:
        """The process of local susceptibility sets, which survives with the attack rate."""
        law = Offspring(self._backward_pgf, self._offspring_mean, True, "B")
        return ClumpProcess(law, law, _survival_formula=self._attack_rate)

    @property
    def local_clump(self) -> Distribution:
        """How many a person would infect through chains of local contacts, themselves included.

        If local spread is supercritical it may be infinite, and then ``pgf(1)`` is below 1.

        >>> import exactepi as ee
        >>> model = ee.GreatCircleModel(period=ee.Exponential(mean=1), local_rate=1, global_rate=1)
        >>> model.local_clump.mean.exact(), model.local_clump.probability(1).exact()
        (3, 1/3)
        """
        return self._isolated._local_size(True, CLUMP)

    @property
    def local_susceptibility_set(self) -> Distribution:
        """How many would infect a person through chains of local contacts, themselves included.

        It has the local clump's mean, and its distribution too if the period is constant.

        >>> import exactepi as ee
        >>> model = ee.GreatCircleModel(period=ee.Exponential(mean=1), local_rate=1, global_rate=1)
        >>> model.local_susceptibility_set.probability(1).exact()
        1/4
        """
        return self._isolated._local_size(False, SUSCEPTIBILITY_SET)

    @property
    def _isolated(self) -> ClumpModel:
        """The model without global contacts, so that a symbol for their rate needs no value."""
        isolated: ClumpModel = replace(self, global_rate=0)  # type: ignore[type-var]
        return isolated

    @abstractmethod
    def _local_means(self, d: Domain) -> tuple[Value, Value]:
        """The a and b for which the mean clump is 1 + a / (1 - b). Branches grow by b a step."""

    @abstractmethod
    def _before_branches(self, d: Domain) -> tuple[Value, Value]:
        """The mean numbers of people in a clump's first generation, and of branches from it."""

    @abstractmethod
    def _generation(self, d: Domain, forward: bool, branch: Chance) -> Generation:
        """One step of local spread, when each branch after it is unmarked with this chance."""

    @abstractmethod
    def _local_size(self, forward: bool, letter: str) -> Distribution:
        """The size of a local clump, or backward of a local susceptibility set."""

    @abstractmethod
    def _is_chain(self, forward: bool) -> bool:
        """Whether each branch leads to one more at most, so that its step is linear."""

    # Means and thresholds

    def _global_contacts(self, d: Domain) -> Value:
        return d.remember(
            ("global", self), lambda: d.times(d(self.global_rate), self.period._mean(d))
        )

    def _clump_mean(self, d: Domain, first: bool = True) -> Value:
        """The mean size of a local clump, and of a local susceptibility set."""
        return progeny_mean(d, self._local_means(d)[0], self._local)

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        def without_global_contacts() -> Value:
            endless = d.vector([d.infinity])
            mean = self._local.choose(d, d.zero, lambda _: endless, d.zeros(1), lambda: endless)[0]
            return d.recheck(mean, lambda: abs(self._local_gap(d)) < 1e-12)  # where it leaps

        def with_global_contacts() -> Value:
            mean = d.times(each, self._clump_mean(d))
            return d.recheck(mean, lambda: self._is_near_both_thresholds(d, mean))

        each = self._global_contacts(d)
        return d.if_zero(each, without_global_contacts, with_global_contacts)

    def _is_near_both_thresholds(self, d: Domain, mean: Value) -> Value:
        """The local gap magnifies the mean's error, and a total progeny does so again."""
        gap = self._local_gap(d)
        return (gap > 0) & (gap < 0.1) & (abs(1 - mean) * gap < NEAR_THRESHOLD / 10)

    def _local_growth(self, d: Domain) -> Value:
        return self._local_means(d)[1]

    def _local_gap(self, d: Domain) -> Value:
        return 1 - self._local_growth(d)

    def _growth(self, d: Domain) -> Value:
        """It is on the same side of 1 as R*, but has no pole at the local threshold."""
        return 1 - self._gap(d)

    def _gap(self, d: Domain) -> Value:
        gap, first = self._local_gap(d), self._local_means(d)[0]
        if d.is_infinite(-gap):
            return gap
        return gap - d.times(self._global_contacts(d), d.function("maximum", gap, d.zero) + first)

    def _childless(self, d: Domain) -> Value:
        return self._generation(d, False, ~d.certain)(d.certain, d.certain, False).value

    def _growth_without_branches(self, d: Domain) -> Value:
        return d.times(self._global_contacts(d), self._before_branches(d)[0])

    def _never_sure_of_children(self, d: Domain) -> Value:
        return d.one

    @property
    def _local(self) -> Threshold:
        return Threshold(self._local_growth, self._childless, self._local_gap)

    @property
    def _overall(self) -> Threshold:
        return Threshold(self._growth, self._childless, self._gap)

    # Generating functions

    @property
    def _is_directed(self) -> bool:
        """With a constant period contacts are independent, so both directions have one law."""
        return not isinstance(self.period, Constant)

    def _unreached(self, d: Domain, person: Chance, s: Chance) -> Chance:
        """Backward: a person is unmarked, and so are all who would contact them globally."""
        return person * d.decay(d.times(self._global_contacts(d), s.complement))

    def _forcing(self, d: Domain, person: Chance, s: Chance) -> Value:
        """It is 0 just where a member, with their global contacts, is sure to be unmarked."""
        each = self._global_contacts(d)  # infinity would hide from a solver that s is a series
        return person.complement + d.unless(each, d.infinity, d.one, each) * s.complement

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._offspring_pgf(d, self._is_directed, s)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._offspring_pgf(d, False, s)

    def _cases_mean(self, d: Domain, first: bool) -> Value:
        return self._clump_mean(d)

    def _cases_pgf(self, d: Domain, case: Chance, s: Chance, first: bool) -> Chance:
        return self._clump_pgf(d, self._is_directed, case, s)

    def _offspring_pgf(self, d: Domain, forward: bool, s: Chance) -> Chance:
        pgf = self._clump_pgf(d, forward, d.certain, s)
        # Without global contacts no truncation can add children. A parameter's series must stay.
        is_in_s = isinstance(pgf.value, Series) or not d.derivatives
        if is_in_s and d.is_zero(self._global_contacts(d)):
            return Chance(constant_term(pgf.value), constant_term(pgf.complement))
        return pgf

    def _clump_pgf(self, d: Domain, forward: bool, person: Chance, s: Chance) -> Chance:
        """E[person^size s^(global contacts)] over finite clumps or susceptibility sets."""

        def step(is_whole: bool, branch: Chance) -> Chance:
            return self._generation(d, forward, branch)(person, s, is_whole)

        forcing, is_linear = self._forcing(d, person, s), self._is_chain(forward)
        system = ScalarSystem(partial(step, False), self._local, forcing, is_linear=is_linear)
        return d.pgf_at(partial(step, True), fixed_point(d, system))

    def _cases_system(self, d: Domain, case: Chance) -> IrreducibleSystem | None:
        return self._marked_system(d, case, d.certain)

    def _clumps_system(self, d: Domain, clump: Chance) -> IrreducibleSystem | None:
        return self._marked_system(d, d.certain, clump)

    def _marked_system(self, d: Domain, person: Chance, clump: Chance) -> IrreducibleSystem | None:
        """Forward, the chances that a global contact, and a branch, lead to a mark.

        If the branches are forced, they have one solution for each global contact's chance. So the
        whole has only one too.
        """
        forcing = self._forcing(d, person, clump)
        if not self._is_directed or self._is_chain(True) or not np.all(forcing > 0):
            return None

        def image(e: Domain, marked: Value, *given: Value) -> Value:
            found = self._next_survivals(True, e, marked, Chance(*given[:2]))
            return e.join(given[3] + given[2] * found[:1], found[1:])

        return IrreducibleSystem(
            image,
            self._overall,
            forcing,
            ["u"],
            helpers=partial(self._local_unknowns, d, True),
            given=(person.value, person.complement, clump.value, clump.complement),
            is_constant=d.is_zero(constant_term(person.value)),  # then everybody is marked
            unknowns=lambda e: 1 + self._local_unknowns(e, True),
        )

    # Survival

    def _outbreak_probability(self, d: Domain) -> Value:
        return self._survival(d, self._is_directed)

    def _attack_rate(self, d: Domain) -> Value:
        return self._survival(d, False)

    def _survival(self, d: Domain, forward: bool) -> Value:
        """The unknowns are the chances that a global contact, and a branch, lead to an outbreak."""

        def at_endless_threshold() -> Value:
            """Every local contact is then sure to be made, so the direction does not matter."""
            whole = self._generation(d, False, ~d.certain)(d.certain, d.certain, True)
            return d.vector([whole.complement])

        def by_clumps(d: Domain) -> Value:
            law = (self.forward if forward else self.backward).offspring
            return d.vector([BranchingProcess(law, law)._later_survival(d)])

        whole = IrreducibleSystem(
            partial(self._next_survivals, forward),
            self._overall,
            d.zero,
            names=["u"],
            full=at_endless_threshold,
            helpers=partial(self._local_unknowns, d, forward),
            reduced=by_clumps if self._is_chain(forward) else None,
            unknowns=lambda e: 1 + self._local_unknowns(e, forward),
        )
        if forward and not self._is_steep:
            return fixed_point(d, whole)[0]
        alone = Threshold(self._growth_without_branches, self._never_sure_of_children)
        pair = PairSystem(
            whole,
            lambda branch: partial(self._generation(d, forward, branch), d.certain),
            None if d.is_zero(self._global_contacts(d)) else alone,
            lambda: self._before_branches(d)[1],
        )
        return fixed_point(d, pair)[0]

    @property
    def _is_steep(self) -> bool:
        """Whether a branch's PGF may be infinitely steep at 1, and its root then absurdly small."""
        return False

    def _local_unknowns(self, d: Domain, forward: bool) -> int:
        return 1

    def _next_survivals(
        self, forward: bool, d: Domain, survivals: Value, person: Chance | None = None
    ) -> Value:
        """One generation's effect on the chances that a global contact, and a branch, survives."""
        s, branch = (Chance(1 - v, v) for v in survivals)
        step = self._generation(d, forward, branch)
        return d.vector(
            step(person or d.certain, s, is_whole).complement for is_whole in (True, False)
        )
