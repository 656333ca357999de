"""Everybody has a household and, independently of it, a workplace."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, elementwise
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import LimitError, no_closed_form
from ..arithmetic.limits import require_at_most
from ..arithmetic.numbers import NONNEGATIVE, NONNEGATIVE_OR_INFINITE, Number
from ..arithmetic.quantity import Quantity, quantity
from ..arithmetic.series import Series, constant_term
from ..branching.elimination import algebraic_fixed_point
from ..branching.monotone_systems import continue_fixed_point, positive_fixed_point
from ..branching.offspring import Offspring
from ..distributions.counts import parse_count
from ..distributions.masses import tail_sums
from ..distributions.periods import Period, require_period
from ..distributions.results import Distribution
from ..groups.exposure import Mixing
from ..groups.groupmates import Groupmates, dangerous_groupmates
from ..groups.limits import MAX_CONVOLUTION_DOUBLES, QUICK_GROUP
from ..groups.random_group import RandomGroup
from .clumps import ClumpModel, Generation, local_names, record_system

MAX_SMALLER_GROUP = 200
MAX_EXACT_PAIRS = 20  # the product of the two largest group sizes, for a root's equations
_SMALL_VALUE = 1e-3
_POLISHING_STEPS = 12


@dataclass(frozen=True, kw_only=True)
class OverlappingGroupsModel(ClumpModel):
    """Households and workplaces that partition the people independently (Ball and Neal 2002).

    ``households`` and ``workplaces`` give the shares of groups by size. Their rates are per pair,
    and ``global_rate`` is an infective's total rate of contacts at large. If one case leads to
    m_h more in a household and to m_w more in a workplace,

        R* = global_rate E[I] (1 + m_h) (1 + m_w) / (1 - m_h m_w)

    while m_h m_w < 1. Above that the groups alone sustain an epidemic, and R* is infinite.

    >>> import exactepi as ee
    >>> model = ee.OverlappingGroupsModel(households=3, workplaces=2, period=ee.Exponential(mean=1),
    ...     household_rate=1, workplace_rate=0.8, global_rate=0.5)
    >>> model.r_star.exact(), model.outbreak_probability.certified(10)
    (13/4, Ball(0.5331875076))
    """

    households: Any
    workplaces: Any
    period: Period
    household_rate: Number
    workplace_rate: Number
    global_rate: Number

    def __post_init__(self) -> None:
        parse_count(self, "households", 1, MAX_CONVOLUTION_DOUBLES)
        parse_count(self, "workplaces", 1, MAX_CONVOLUTION_DOUBLES)
        require_period("period", self.period)
        self._parse("household_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("workplace_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("global_rate", NONNEGATIVE)

    @property
    def r0(self) -> Quantity:
        """The Perron root of the matrix (4) of Ouboter, Meester and Trapman (2015).

        Cases are typed by how they were infected, and a group's epidemic is credited to its
        first case. With c = global_rate E[I] it is the positive root of

            x (x^2 - m_h m_w) = c (x + m_h) (x + m_w)

        It passes 1 where R* does, and stays finite where local spread makes R* infinite.

        >>> import exactepi as ee
        >>> ee.OverlappingGroupsModel(households=2, workplaces=2, period=ee.Exponential(mean=1),
        ...     household_rate=1, workplace_rate=1, global_rate="1/3").r0.exact()
        1
        """
        return quantity(self._r0, label="R_0")

    @cached_property
    def _home(self) -> RandomGroup:
        return RandomGroup(self.households._excess(), self.period, self.household_rate)

    @cached_property
    def _work(self) -> RandomGroup:
        return RandomGroup(self.workplaces._excess(), self.period, self.workplace_rate)

    @property
    def _is_quick(self) -> bool:
        return all(0 < (g._highest or 0) <= QUICK_GROUP for g in (self.households, self.workplaces))

    def _local_means(self, d: Domain) -> tuple[Value, Value]:
        home, work = self._home.mean_cases(d), self._work.mean_cases(d)
        return home + work + 2 * home * work, home * work

    def _before_lines(self, d: Domain) -> tuple[Value, Value]:
        return 1 + self._work.mean_cases(d), self._home.mean_cases(d)

    def _local_size(self, forward: bool, letter: str) -> Distribution:
        pgf = self._clump_size_pgf if forward else self._set_size_pgf
        return Offspring(pgf, self._clump_mean, True, letter)

    def _clump_size_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._clump_pgf(d, self._is_directed, s, d.certain)

    def _set_size_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._clump_pgf(d, False, s, d.certain)

    def _r0(self, d: Domain) -> Value:
        each = self._global_contacts(d)
        home, work = self._home.mean_cases(d), self._work.mean_cases(d)
        local = d.sqrt(home) * d.sqrt(work)
        if d.is_zero(each) or (not d.doubles and d._is(each, d.infinity)):
            return d.plus(each, local)

        def above(x: Value) -> Value:
            return 1 - each / x * (1 + home / x) * (1 + work / x) - home / x * work / x

        if d.symbolic:
            return d.root(above, (d.zero, d.infinity), (None, None))
        ends = (each + local) / 4, 2 * (each + local + d.sqrt(each) * d.sqrt(home + work))
        root = d.root(above, ends, (above(ends[0]), above(ends[1])))
        return d.unless(each, d.zero, local, d.unless(each, d.infinity, each, root))

    def _generation(self, d: Domain, forward: bool, line: Chance) -> Generation:
        """Backward only. A line starts from a housemate, and reaches the next through work."""

        def step(person: Chance, s: Chance, is_whole: bool) -> Chance:
            member = self._unreached(d, person, s)
            at_home = member * self._home.susceptibility_pgf(d, line)
            at_work = self._work.susceptibility_pgf(d, at_home)
            return (at_home if is_whole else member) * at_work

        return step

    # Forward, a person's period ties their contacts at home to those at work, so no one number
    # describes a line. The unknowns are the P(K >= j) for the number K of dangerous groupmates.

    def _groups(self, d: Domain) -> tuple[RandomGroup, RandomGroup]:
        """The group whose K is the unknown, which is the smaller, and then the other."""

        def cost(group: RandomGroup) -> tuple[bool, int]:
            kept = group._kept(d)
            return d.at_one and d.certifies and not d.is_zero(kept.tail), kept.sizes[-1]

        smaller, larger = sorted((self._home, self._work), key=cost)
        if cost(smaller)[0]:
            raise LimitError(
                "with a random period this variance can be proven only if household or workplace "
                "sizes are bounded; give one of them as a dict, or use .lambdify"
            )
        require_at_most(
            "with a random period, the size of the smaller kind of group in forward quantities",
            cost(smaller)[1] + 1,
            MAX_SMALLER_GROUP,
            "a Constant period and the attack rate have no such limit",
        )
        return smaller, larger

    def _local_unknowns(self, d: Domain, forward: bool) -> int:
        return self._groups(d)[0]._kept(d).sizes[-1] if forward else 1

    def _from_tails(self, d: Domain, tails: Value) -> Groupmates:
        group, larger = self._groups(d)
        kept = group._kept(d)
        if d.symbolic and any(isinstance(tail, sp.Symbol) for tail in tails):
            pairs = (len(tails) + 1) * (larger._kept(d).sizes[-1] + 1)
            if pairs > MAX_EXACT_PAIRS and sp.oo not in (group.rate, larger.rate):
                raise no_closed_form("the root's polynomial is too large")
        above = d.join(d.vector([d.total(kept.weights)]), tails, d.vector([d.zero]))
        rest = kept.completed(d, Chance(d.zero, d.zero)).value
        return Groupmates(above[:-1] - above[1:], group.rate, rest)

    def _round_trip(
        self, d: Domain, person: Chance, s: Chance, known: Groupmates
    ) -> tuple[Groupmates, Chance]:
        """The dangerous groupmates two groups nearer the start, and the whole clump's PGF."""
        smaller, larger = self._groups(d)
        anyone = Mixing(self.global_rate, s)
        others, _ = dangerous_groupmates(d, larger, person, anyone, known)
        nearer, steps = dangerous_groupmates(d, smaller, person, anyone, others)
        whole = d.mix(known.masses, steps.miss)
        if d.doubles:
            return nearer, whole
        return nearer, d.with_complement(whole.value + known.rest * person.value)

    def _next_tails(self, d: Domain, tails: Value, *given: Value) -> Value:
        person, s = Chance(*given[:2]), Chance(*given[2:])
        return tail_sums(self._round_trip(d, person, s, self._from_tails(d, tails))[0].masses)

    def _next_dangers(self, forward: bool, d: Domain, dangers: Value) -> Value:
        if not forward:
            return super()._next_dangers(forward, d, dangers)
        s, known = Chance(1 - dangers[0], dangers[0]), self._from_tails(d, dangers[1:])
        nearer, whole = self._round_trip(d, d.certain, s, known)
        return d.join(d.vector([whole.complement]), tail_sums(nearer.masses))

    def _clump_pgf(self, d: Domain, forward: bool, person: Chance, s: Chance) -> Chance:
        if not forward:
            return super()._clump_pgf(d, forward, person, s)
        known = self._from_tails(d, self._tails(d, person, s))
        nearer, whole = self._round_trip(d, person, s, known)
        if not d.doubles:
            return whole
        # Masses found from tails have only an absolute accuracy, which plain steps improve.
        is_rough = whole.value < _SMALL_VALUE
        for _ in range(_POLISHING_STEPS):
            if not is_rough.any():
                break
            before = nearer.masses[0], whole.value
            nearer, whole = self._round_trip(d, person, s, nearer)
            is_rough &= ~np.isclose(before, (nearer.masses[0], whole.value), 1e-14, 0).all(axis=0)
        return Chance(*np.where(is_rough, np.nan, (whole.value, whole.complement)))

    def _tails(self, d: Domain, person: Chance, s: Chance) -> Value:
        size, forcing = self._local_unknowns(d, True), self._forcing(d, person, s)
        if size == 0:
            return d.zeros(0)
        given = person.value, person.complement, s.value, s.complement
        constants = tuple(map(constant_term, given))
        if isinstance(d, EquationDomain):
            return record_system(d, lambda x: self._next_tails(d, x, *given), local_names(size))

        def root(wanted: Value) -> Value:
            if d.is_zero(constants[0]):  # everybody is dangerous, whatever follows them
                return elementwise(constant_term, self._next_tails(d, d.zeros(size), *constants))
            if d.symbolic:
                return algebraic_fixed_point(d, self._next_tails, size, size, constants)
            return positive_fixed_point(d, self._next_tails, size, constants, wanted)

        tails = self._local.choose(d, forcing, root, d.zeros(size), lambda: d.zeros(size) + 1)
        if not isinstance(forcing, Series):
            return tails
        return continue_fixed_point(d, lambda x: self._next_tails(d, x, *given), tails)
