"""Schools that are made of whole households."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import OversizedError, ParameterError, brief
from ..arithmetic.numbers import NONNEGATIVE, NONNEGATIVE_OR_INFINITE, Number
from ..distributions.counts import Finite, as_count, parse_count
from ..distributions.results import FiniteDistribution
from ..groups.limits import MAX_CONVOLUTION_DOUBLES
from ..groups.school import ClusterSize
from .base import SingleTypeModel


@dataclass(frozen=True, kw_only=True)
class HierarchicalSchoolsModel(SingleTypeModel):
    """Households whose members all attend one school (Ouboter, Meester and Trapman 2015).

    ``households`` gives the shares of households by size, and ``households_per_school`` the
    shares of schools by their number of households. Both are bounded. The infectious period is 1.
    ``household_rate`` and ``school_rate`` are per pair, and housemates meet at both.
    ``global_rate`` is an infective's total rate of contacts at large.

        R* = global_rate E[Y],    1 - z = E[exp(-global_rate z Y)],

    where Y is ``cluster_size``, and z is both the outbreak probability and the attack rate.

    >>> import exactepi as ee
    >>> model = ee.HierarchicalSchoolsModel(households=2, households_per_school=2,
    ...     household_rate=1.2, school_rate=0.6, global_rate=0.3)
    >>> model.r_star.certified(10), model.attack_rate.certified(10)
    (Ball(1.077658163), Ball(0.1334401552))
    """

    households: Any
    households_per_school: Any
    household_rate: Number
    school_rate: Number
    global_rate: Number

    def __post_init__(self) -> None:
        self._parse_bounded("households")
        self._parse_bounded("households_per_school")
        people = self.households._highest * self.households_per_school._highest
        if people > MAX_CONVOLUTION_DOUBLES:
            raise OversizedError(
                "the largest school, households_per_school times the largest of households, "
                f"is limited to {MAX_CONVOLUTION_DOUBLES:,} people, got {people:,}"
            )
        self._parse("household_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("school_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("global_rate", NONNEGATIVE)

    def _parse_bounded(self, field: str) -> None:
        parse_count(self, field, 1, MAX_CONVOLUTION_DOUBLES)
        count = getattr(self, field)
        if count._highest is None:
            raise ParameterError(
                f"{field} must be bounded, so a whole number or a dict of weights, "
                f"got {brief(count)}"
            )
        if not isinstance(count, Finite):  # then it has one value, as Binomial(3, 1) has
            self._set(field, as_count(self, field, count._highest))

    @cached_property
    def cluster_size(self) -> FiniteDistribution:
        """Y: how many a uniformly chosen person reaches by household and school contacts alone.

        The person is counted, so ``pmf[0]`` is 0. It is also the size of their local
        susceptibility set.

        >>> import exactepi as ee
        >>> half = ee.rate_from_probability("1/2")
        >>> ee.HierarchicalSchoolsModel(households=2, households_per_school=2, household_rate=half,
        ...     school_rate=half, global_rate=1).cluster_size.pmf.exact()
        (0, 1/16, 1/16, 15/128, 97/128)
        """
        return ClusterSize(
            self.households, self.households_per_school, self.household_rate, self.school_rate
        )

    @property
    def _is_quick(self) -> bool:
        return self.cluster_size._is_quick

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        each = d(self.global_rate)
        return each if d.is_zero(each) else each * self.cluster_size._mean(d)

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        each = d(self.global_rate)
        if d.is_zero(each):
            return d.certain
        return self.cluster_size._pgf(d, d.decay(s.complement * each))

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        """A constant period makes contacts independent, so their direction does not matter."""
        return self._forward_pgf(d, s, first)
