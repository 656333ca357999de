"""Households whose members also mix homogeneously with the whole population."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import NONNEGATIVE, NONNEGATIVE_OR_INFINITE, Number
from ..arithmetic.quantity import Quantity, quantity
from ..branching.survival import line_survival
from ..distributions.counts import parse_count
from ..distributions.periods import Period, require_period
from ..groups.exposure import Mixing
from ..groups.limits import MAX_CONVOLUTION_DOUBLES, QUICK_GROUP
from ..groups.random_group import RandomGroup, truncate
from .base import SingleTypeModel
from .central_limit import final_size_variance


@dataclass(frozen=True, kw_only=True)
class HouseholdsModel(SingleTypeModel):
    """The standard households model (Ball, Mollison and Scalia-Tomba 1997).

    ``households`` gives the shares of households by size. ``local_rate`` is per pair of
    housemates, and ``global_rate`` is an infective's total rate of contacts at large.

        R* = global_rate E[I] (mu_T + 1)

    >>> import exactepi as ee
    >>> model = ee.HouseholdsModel(households=2, period=ee.Exponential(mean=1),
    ...                            local_rate=1, global_rate=1)
    >>> model.r_star.exact()
    3/2
    """

    households: Any
    period: Period
    local_rate: Number
    global_rate: Number

    def __post_init__(self) -> None:
        parse_count(self, "households", 1, MAX_CONVOLUTION_DOUBLES)
        require_period("period", self.period)
        self._parse("local_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("global_rate", NONNEGATIVE)

    @property
    def final_size_variance(self) -> Quantity:
        """The limit of Var(cases) / N in a major outbreak, with the household counts held fixed.

        It is 0 at and below threshold, where there is no major outbreak.
        """
        return quantity(self._final_size_variance, label=r"\sigma^2")

    @cached_property
    def _home(self) -> RandomGroup:
        return RandomGroup(self.households._excess(), self.period, self.local_rate)

    @property
    def _is_quick(self) -> bool:
        return 0 < (self.households._highest or 0) <= QUICK_GROUP

    def _global_contacts(self, d: Domain) -> Value:
        return d.times(d(self.global_rate), self.period._mean(d))

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        each = self._global_contacts(d)
        return each if d.is_zero(each) else d.times(each, 1 + self._home.mean_cases(d))

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        anyone = Mixing(self.global_rate, s)
        return self._home.contained(d, anyone, anyone)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        escape = d.decay(d.times(self._global_contacts(d), s.complement))
        return escape * self._home.susceptibility_pgf(d, escape)

    def _final_size_variance(self, d: Domain) -> Value:
        housemates = truncate(d, self.households._excess())
        survival, count = line_survival(d, self.backward.offspring), len(housemates.sizes)
        pressure = d.times(self._global_contacts(d), survival)
        global_rates = d.vector([d(self.global_rate)] * count)
        return final_size_variance(
            d, pressure, self.period, housemates, [self.local_rate] * count, global_rates
        )
