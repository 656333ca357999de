"""What the models share whose local spread is a branching process of its own.

A person's local clump is everybody whom they would infect through local contacts alone, and
their local susceptibility set is everybody who would so infect them (Ball and Neal 2002). Clumps
beget clumps through global contacts. An infinite clump counts as infinitely many children, even
with no global contacts, because it is a major outbreak by itself.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, Formula
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import LimitError, NoClosedFormError
from ..arithmetic.numbers import Number
from ..arithmetic.series import constant_term
from ..branching.elimination import algebraic_fixed_point
from ..branching.lines import at_root, harmless_line
from ..branching.monotone_systems import positive_fixed_point
from ..branching.process import BranchingProcess, Offspring
from ..branching.progeny import progeny_mean
from ..branching.threshold import Threshold
from ..distributions.periods import Constant, Period
from ..distributions.results import Distribution
from .base import SingleTypeModel

CLUMP, SUSCEPTIBILITY_SET = r"C_{\mathrm{local}}", r"S_{\mathrm{local}}"

Generation = Callable[[Chance, Chance, bool], Chance]
"""One step of local spread, once the chance is known that each line after it is harmless.

From the chances that a person and that a global contact are harmless, it gives the chance that
the whole clump is, if its last argument is true, and otherwise that one more line is.
"""


@dataclass(frozen=True)
class ClumpProcess(BranchingProcess):
    """The branching process of clumps, whose survival is found together with a local line's."""

    _survival_formula: Formula = field(repr=False)

    def _survival(self, d: Domain) -> Value:
        return self._survival_formula(d)


class ClumpModel(SingleTypeModel):
    """A model that is defined by one generation of local spread, forward and backward."""

    period: Period
    global_rate: Number

    @property
    def forward(self) -> BranchingProcess:
        """The process of local clumps, which survives with the outbreak probability.

        A clump's children are its members' global contacts.
        """
        law = Offspring(self._forward_pgf, self._offspring_mean, True, "C")
        return ClumpProcess(law, law, self._outbreak_probability)

    @property
    def backward(self) -> BranchingProcess:
        """The process of local susceptibility sets, which survives with the attack rate."""
        law = Offspring(self._backward_pgf, self._offspring_mean, True, "B")
        return ClumpProcess(law, law, self._attack_rate)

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
        """The a and b for which the mean clump is 1 + a / (1 - b). Lines grow by b a step."""

    @abstractmethod
    def _before_lines(self, d: Domain) -> tuple[Value, Value]:
        """The mean numbers of people in a clump's first generation, and of lines from it."""

    @abstractmethod
    def _generation(self, d: Domain, forward: bool, line: Chance) -> Generation: ...

    @abstractmethod
    def _local_size(self, forward: bool, letter: str) -> Distribution: ...

    # Means and thresholds

    def _global_contacts(self, d: Domain) -> Value:
        return d.remember(
            ("global", self), lambda: d.times(d(self.global_rate), self.period._mean(d))
        )

    def _clump_mean(self, d: Domain, first: bool = True) -> Value:
        return progeny_mean(d, self._local_means(d)[0], self._local)

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        each = self._global_contacts(d)
        if not (d.doubles or d.is_zero(each)):
            return d.times(each, self._clump_mean(d))
        infinite = d.vector([d.infinity])
        alone = self._local.choose(d, d.zero, lambda _: infinite, d.zeros(1), lambda: infinite)[0]
        return np.where(each == 0, alone, each * self._clump_mean(d)) if d.doubles else alone

    def _local_growth(self, d: Domain) -> Value:
        return self._local_means(d)[1]

    def _local_gap(self, d: Domain) -> Value:
        return 1 - self._local_growth(d)

    def _growth(self, d: Domain) -> Value:
        """It is on the same side of 1 as R*, but has no pole at the local threshold."""
        return 1 - self._gap(d)

    def _gap(self, d: Domain) -> Value:
        gap, first = self._local_gap(d), self._local_means(d)[0]
        if not d.doubles and d._is(-gap, d.infinity):
            return gap
        return gap - d.times(self._global_contacts(d), d.function("maximum", gap, d.zero) + first)

    def _childless(self, d: Domain) -> Value:
        return self._generation(d, False, ~d.certain)(d.certain, d.certain, False).value

    def _growth_without_lines(self, d: Domain) -> Value:
        return d.times(self._global_contacts(d), self._before_lines(d)[0])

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
        """Backward: a person is harmless, and so are all who would contact them globally."""
        return person * d.decay(d.times(self._global_contacts(d), s.complement))

    def _forcing(self, d: Domain, person: Chance, s: Chance) -> Value:
        return person.complement + d.times(self._global_contacts(d), s.complement)

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._offspring_pgf(d, self._is_directed, s)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._offspring_pgf(d, False, s)

    def _offspring_pgf(self, d: Domain, forward: bool, s: Chance) -> Chance:
        pgf = self._clump_pgf(d, forward, d.certain, s)
        if d.order and d.is_zero(self._global_contacts(d)):  # no truncation can then add children
            return Chance(constant_term(pgf.value), constant_term(pgf.complement))
        return pgf

    def _clump_pgf(self, d: Domain, forward: bool, person: Chance, s: Chance) -> Chance:
        """E[person^size s^(global contacts)] over finite clumps or susceptibility sets."""

        def step(is_whole: bool, line: Chance) -> Chance:
            return self._generation(d, forward, line)(person, s, is_whole)

        line = harmless_line(d, partial(step, False), self._local, self._forcing(d, person, s))
        return at_root(d, partial(step, True), line)

    # Survival

    def _outbreak_probability(self, d: Domain) -> Value:
        return self._survival(d, self._is_directed)

    def _attack_rate(self, d: Domain) -> Value:
        return self._survival(d, False)

    def _survival(self, d: Domain, forward: bool) -> Value:
        if not (d.symbolic or (forward and self._suits_newton)):
            return self._survival_by_brackets(d, forward)
        system = partial(self._next_dangers, forward)
        if isinstance(d, EquationDomain):
            try:
                names = local_names(self._local_unknowns(d, forward))
            except NoClosedFormError:
                names = ["v"]
            return record_system(d, partial(system, d), ["u", *names])[0]

        def root(wanted: Value) -> Value:
            size = 1 + self._local_unknowns(d, forward)
            if d.symbolic:
                return algebraic_fixed_point(d, system, size, 1)
            return positive_fixed_point(d, system, size, wanted=wanted)[:1]

        def endless() -> Value:
            """Every local contact is then sure to be made, so the direction does not matter."""
            whole = self._generation(d, False, ~d.certain)(d.certain, d.certain, True)
            return d.vector([whole.complement])

        return self._overall.choose(d, d.zero, root, d.vector([d.zero]), endless)[0]

    @property
    def _suits_newton(self) -> bool:
        return True

    def _local_unknowns(self, d: Domain, forward: bool) -> int:
        return 1

    def _next_dangers(self, forward: bool, d: Domain, dangers: Value) -> Value:
        """One generation's effect on the chances that a global contact, and a line, survives."""
        s, line = (Chance(1 - v, v) for v in dangers)
        step = self._generation(d, forward, line)
        return d.vector(step(d.certain, s, is_whole).complement for is_whole in (True, False))

    def _survival_by_brackets(self, d: Domain, forward: bool) -> Value:
        """The local line is the outer unknown, because its part of a generation is the dear one."""
        alone = Threshold(self._growth_without_lines, self._never_sure_of_children)

        def clump_given(line: Chance, step: Generation) -> Chance:
            if d.is_zero(self._global_contacts(d)):
                return step(d.certain, d.certain, True)
            forcing = d.times(self._before_lines(d)[1], line.complement)
            return harmless_line(
                d,
                lambda s: step(d.certain, s, True),
                alone,
                forcing,
                danger_only=True,
                is_checked=False,
            )

        def onward(line: Chance) -> Chance:
            step = self._generation(d, forward, line)
            return step(d.certain, clump_given(line, step), False)

        def survival(danger: Value) -> Value:
            line = Chance(1 - danger, danger)
            return clump_given(line, self._generation(d, forward, line)).complement

        danger = harmless_line(d, onward, self._overall, d.zero, danger_only=True).complement
        if d.is_zero(danger):
            return d.zero
        return np.minimum(survival(danger), 1) if d.doubles else d.monotone(survival, danger)


def local_names(count: int) -> list[str]:
    return ["v"] if count == 1 else [f"v_{k + 1}" for k in range(count)]


def record_system(d: EquationDomain, image: Callable[[Value], Value], names: list[str]) -> Value:
    """Record x = image(x), with named functions where the image has no closed form."""
    unknowns = d.vector(map(d.unknown, names))
    try:
        images = image(unknowns)
    except (NoClosedFormError, LimitError):
        images = [sp.Function(f"g_{{{x}}}")(*unknowns) for x in unknowns]
    for unknown, formula in zip(unknowns, images, strict=True):
        d.record(unknown, formula)
    return unknowns
