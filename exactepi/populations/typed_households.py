"""What the models share whose households hold several types of people."""

from __future__ import annotations

import dataclasses
import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, Self, SupportsIndex, TypeAlias

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.numbers import NONNEGATIVE, PROBABILITY, Number, Range, product_of_rates
from ..arithmetic.parameters import Parsed
from ..distributions.by_type import (
    Listed,
    PeriodsField,
    Rates,
    RatesField,
    arguments_by_type,
    parse_periods,
    parse_rates,
    parse_weighted_counts,
)
from ..distributions.weights import Weights
from ..gontcharoff import Index, lattice
from ..groups.multitype.lattice import lattice_of
from ..groups.multitype.random_group import MultitypeGroups, infectives_of
from ..quantities.quantity import VectorQuantity, quantity
from ..support import limits
from ..support.errors import ParameterError
from .multitype import TypedPopulation

ByType = Sequence[sp.Expr]
CategoriesField: TypeAlias = Parsed[Mapping[Any, Number] | Listed[SupportsIndex], Weights]


class TypedHouseholdPopulation(TypedPopulation):
    """Households whose counts by type have the shares in ``households``."""

    households: CategoriesField
    periods: PeriodsField
    local_rates: RatesField
    global_rates: RatesField

    _most_kinds = limits.TYPES
    """The limit on the types of people."""

    @property
    def attack_rates(self) -> VectorQuantity:
        """The share of each type that a major outbreak infects, or 0 if nobody has that type."""
        return quantity(self._attack_rates, label="z", shape=(len(self._kinds),))

    @property
    def outbreak_probabilities(self) -> VectorQuantity:
        """The probability of a major outbreak from one case of each type, chosen uniformly."""
        label = r"p_{\mathrm{maj}}"
        return quantity(self._outbreak_probabilities, label=label, shape=(len(self._kinds),))

    def vaccinated(
        self,
        *,
        coverage: Number | Sequence[Number],
        susceptibility: Number | Sequence[Number],
        infectivity: Number | Sequence[Number] = 1,
    ) -> Self:
        """The model once each type-$i$ person is vaccinated with probability ``coverage[i]``.

        A vaccinated person's rates of being infected are multiplied by ``susceptibility[i]``,
        and their rates of infecting by ``infectivity[i]``. A lone number serves every type.
        In the result, type $2i$ is the unvaccinated of type $i$, and type $2i + 1$ the vaccinated.

        >>> import exactepi as ee
        >>> model = ee.MultitypeNetworkModel(households={2: 1}, degrees=[[3]], local_rates=[[1]],
        ...                                  global_rates=[[1]], periods=ee.Exponential(mean=1))
        >>> model.r_star.exact(), model.vaccinated(coverage=0.5, susceptibility=0).r_star.exact()
        (7/4, 11/16)
        """

        def checked(name: str, given: Any, allowed: Range) -> list[sp.Expr]:
            return [a.value for a in arguments_by_type(name, given, len(self._kinds), allowed)]

        return self._vaccinating_individuals(
            checked("coverage", coverage, PROBABILITY),
            checked("susceptibility", susceptibility, NONNEGATIVE),
            checked("infectivity", infectivity, NONNEGATIVE),
        )

    def _parse_households(self, types: int, global_range: Range) -> None:
        """Check and store the four fields."""
        self._set("households", parse_weighted_counts(self, "households", self.households, types))
        if not any(smallest := self.households[0][0]):
            raise ParameterError(f"each household must hold somebody, got {smallest}")
        self._set("periods", parse_periods(self.periods, types))
        self._set("local_rates", parse_rates(self, "local_rates", self.local_rates, types))
        rates = parse_rates(self, "global_rates", self.global_rates, types, global_range)
        self._set("global_rates", rates)
        self._home.lattice("a person's set of housemates in households")

    @property
    def _kinds(self) -> range:
        """The types of people."""
        return range(len(self.periods))

    @cached_property
    def _home(self) -> MultitypeGroups:
        """The household of a person of each type."""
        return MultitypeGroups(self.households, infectives_of(self.periods, self.local_rates))

    def _population(self, d: Domain) -> Value:
        """Each type's share of people."""

        def shares() -> Value:
            counts = d.vector(d(self._home.headcount(kind)) for kind in self._kinds)
            return counts / d.total(counts)

        return d.remember(("population", self.households), shares)

    def _housemates(self, d: Domain, is_forward: bool) -> Value:
        """[i, j]: the mean number of type-j housemates whom a type-i person would infect, or
        backward who would infect them.
        """
        if is_forward:
            return d.remember(("cases", self._home), lambda: self._home.mean_cases(d))
        return d.vector(self._home.mean_susceptibility(d, kind) for kind in self._kinds)

    @abstractmethod
    def _pgfs(self, d: Domain, s: Chance, first: bool, is_forward: bool) -> Chance:
        """The vector of PGFs, by the ancestor's type or by a later parent's."""

    def _pgf(self, d: Domain, s: Chance, first: bool, is_forward: bool) -> Chance:
        chances = self._pgfs(d, s, first, is_forward)
        return d.mix(self._population(d), chances) if first else chances

    def _pgfs_by_person(self, d: Domain, s: Chance, is_forward: bool) -> Chance:
        names = [f"f_{{{'C' if is_forward else 'B'}^{{({k})}}}}" for k in self._kinds]
        return d.or_named(partial(self._pgfs, d, s, True, is_forward), names, s.value)

    # A non-random vaccine response splits type i into 2i, the unvaccinated, and 2i + 1, whose rates
    # of being infected are multiplied by a_i and whose rates of infecting are multiplied by b_i.

    def _vaccinating_individuals(self, coverages: ByType, a: ByType, b: ByType) -> Self:
        """The model once each type-i person is vaccinated independently with ``coverages[i]``."""
        households = {}
        for counts, weight in self.households:
            lattice_of([counts], "each household to be vaccinated")
            for vaccinated in lattice(counts):
                by_type = list(zip(counts, vaccinated, coverages, strict=True))
                chance = math.prod(
                    math.comb(n, v) * c**v * (1 - c) ** (n - v) for n, v, c in by_type if n
                )
                households[tuple(k for n, v, _ in by_type for k in (n - v, v))] = weight * chance
        return self._split(households, coverages, a, b)

    def _with_vaccinated_households(
        self, households: Mapping[Index, sp.Expr], a: ByType, b: ByType
    ) -> Self:
        """The model with ``households`` weighted by their counts of the 2J types."""

        def headcount(kind: int) -> sp.Expr:
            return sp.Add(*(counts[kind] * weight for counts, weight in households.items()))

        halves = [(headcount(2 * kind), headcount(2 * kind + 1)) for kind in self._kinds]
        return self._split(households, [v if v == 0 else v / (u + v) for u, v in halves], a, b)

    def _split_fields(self, coverages: ByType) -> dict[str, Any]:
        """The model's other fields that change, given each type's overall coverage."""
        return {}

    def _split(
        self, households: Mapping[Index, sp.Expr], coverages: ByType, a: ByType, b: ByType
    ) -> Self:
        reason = "each becomes two, and no arithmetic goes further"
        most = self._most_kinds // 2
        limits.require_at_most("the number of types to vaccinate", len(self._kinds), most, reason)
        halves = list(itertools.product(self._kinds, (False, True)))

        def reduced(rates: Rates) -> Rates:
            return tuple(
                tuple(
                    product_of_rates(rates[i][j], b[i] if v else 1, a[j] if w else 1)
                    for j, w in halves
                )
                for i, v in halves
            )

        return dataclasses.replace(  # type: ignore[type-var]
            self,
            households=households,
            periods=[self.periods[kind] for kind, _ in halves],
            local_rates=reduced(self.local_rates),
            global_rates=reduced(self.global_rates),
            **self._split_fields(coverages),
        )
