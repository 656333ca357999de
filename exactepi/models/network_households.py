"""Households whose members also meet their neighbours in a random network."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, Number
from ..arithmetic.quantity import Quantity, quantity
from ..distributions.counts import Count, Finite, Poisson, parse_count
from ..distributions.periods import Period, require_period
from ..distributions.results import Distribution
from ..groups.exposure import Edges
from ..groups.limits import MAX_CONVOLUTION_DOUBLES, QUICK_GROUP
from ..groups.random_group import RandomGroup
from .base import SingleTypeModel
from .contact_network import clustering, total_degree


@dataclass(frozen=True, kw_only=True)
class NetworkHouseholdsModel(SingleTypeModel):
    """Households on a configuration-model network (Ball, Sirl and Trapman 2010).

    ``households`` gives the shares of households by size. ``degree`` counts a person's network
    neighbours, never their housemates. ``local_rate`` and ``global_rate`` are both per pair.

        R* = (1 - phi(global_rate)) (E[D] (mu_T + 1) + Var(D) / E[D] - 1)

    >>> import exactepi as ee
    >>> model = ee.NetworkHouseholdsModel(households=2, degree=3, period=ee.Exponential(mean=1),
    ...                                   local_rate=1, global_rate=1)
    >>> model.r_star.exact()
    7/4
    >>> model.attack_rate.certified(10)
    Ball(0.8541019662)
    """

    households: Any
    degree: Any
    period: Period
    local_rate: Number
    global_rate: Number

    def __post_init__(self) -> None:
        parse_count(self, "households", 1, MAX_CONVOLUTION_DOUBLES)
        parse_count(self, "degree")
        require_period("period", self.period)
        self._parse("local_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("global_rate", NONNEGATIVE_OR_INFINITE)

    @property
    def r1(self) -> Quantity:
        """R1: the reproduction number that credits a household's cases to its primary case."""
        return quantity(self._r1, label="R_1")

    @property
    def r2(self) -> Quantity:
        """R2: as R1, but the primary case is credited only with those whom it contacts."""
        return quantity(self._r2, label="R_2")

    @property
    def total_degree(self) -> Distribution:
        """The number of a person's housemates and network neighbours together."""
        return total_degree(self.households, self.degree)

    @property
    def clustering(self) -> Quantity:
        """The clustering coefficient: the share of paths of two edges that are in a triangle."""
        return quantity(clustering, self.households, self.degree, label=r"\mathcal{C}")

    @cached_property
    def _home(self) -> RandomGroup:
        return RandomGroup(self.households._excess(), self.period, self.local_rate)

    @cached_property
    def _other_edges(self) -> Count:
        excess: Count = self.degree._excess()
        return excess

    @property
    def _is_quick(self) -> bool:
        return isinstance(self.degree, Finite | Poisson) and (
            0 < (self.households._highest or 0) <= QUICK_GROUP
        )

    def _primary_edges(self, first: bool) -> Count:
        """A primary case who was infected along an edge has the others left."""
        return self.degree if first else self._other_edges

    def _global_cases(self, d: Domain, edges: Count) -> Value:
        return d.times(self.period._contacts(d, self.global_rate).value, edges._mean(d))

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        primary = self._global_cases(d, self._primary_edges(first))
        each = self._global_cases(d, self.degree)
        if d.is_zero(each) or (not d.doubles and d._is(primary, d.infinity)):
            return primary
        return primary + self._home.mean_cases(d) * each

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        secondary, edges = Edges(self.degree, self.global_rate, s), self._primary_edges(first)
        primary = secondary if edges == self.degree else Edges(edges, self.global_rate, s)
        return self._home.contained(d, primary, secondary)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        edge = ~(self.period._contacts(d, self.global_rate) * ~s)
        secondary, edges = self.degree._pgf(d, edge), self._primary_edges(first)
        primary = secondary if edges == self.degree else edges._pgf(d, edge)
        return primary * self._home.susceptibility_pgf(d, secondary)

    def _r1(self, d: Domain) -> Value:
        return self._individual_threshold(d, self._home.mean_cases(d), d.zero)

    def _r2(self, d: Domain) -> Value:
        onward = d.ratio(self._home.mean_indirect_cases(d), self._home.mean_cases(d))
        return self._individual_threshold(d, self._home.mean_direct_cases(d), onward)

    def _individual_threshold(self, d: Domain, by_primary: Value, by_secondary: Value) -> Value:
        """The larger eigenvalue of appendix D's matrices, given their second column."""
        primary = self._global_cases(d, self._other_edges)
        gap, coupling = primary - by_secondary, by_primary * self._global_cases(d, self.degree)
        if d.is_zero(coupling):
            return d.unless(
                primary, d.infinity, primary, d.function("maximum", primary, by_secondary)
            )
        root = (primary + by_secondary + d.sqrt(gap * gap + 4 * coupling)) / 2
        return d.unless(primary, d.infinity, primary, root)
