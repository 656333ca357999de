"""What the models of households share, however their global contacts are made.

Whatever depends on household size, the branching processes keep one type. A global contact
reaches a person in proportion to their sociability, wherever it comes from. Looking backward,
it comes from a person in proportion to their sociability times their strength.
"""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError, brief
from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, Range
from ..branching.process import BranchingProcess, Offspring
from ..distributions.counts import Count, Finite, parse_count
from ..distributions.joint_transform import JointLaplaceTransform
from ..distributions.periods import Period, require_period
from ..groups import limits
from ..groups.exposure import Exposure
from ..groups.joint_group import random_group
from ..groups.random_group import Truncation, truncate
from .base import SingleTypeModel
from .by_size import at_size, last_listed, parse_rate, varies
from .strata import Strata, Stratum

_PERIOD_AND_RATES = ("period", "local_rate", "global_rate")
_CELLS_PER_MEMBER = 64  # of quadrature tables, which every size keeps at once


@dataclass(frozen=True)
class SizeParameters:
    """Those of a person in a household of some size. The rates are 1 with a joint transform."""

    degree: Count | None
    local_rate: sp.Expr
    global_rate: sp.Expr


class HouseholdPopulation(SingleTypeModel):
    """A model with ``households``, and with a period and two rates or else ``infectiousness``."""

    households: Any
    period: Any
    local_rate: Any
    global_rate: Any
    infectiousness: Any

    def __repr__(self) -> str:
        given = ((f.name, getattr(self, f.name)) for f in dataclasses.fields(self))  # type: ignore[arg-type]
        arguments = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        return f"{type(self).__name__}({arguments})"

    @property
    def backward(self) -> BranchingProcess:
        """The process of a susceptibility set, which survives with the attack rate."""
        first = Offspring(self._backward_pgf, self._backward_mean, True, "B")
        return dataclasses.replace(super().backward, first_offspring=first)

    # What a model says about global contacts. ``first`` is False for a person who was reached
    # by one, and True for anyone else.

    @abstractmethod
    def _sociability(self, d: Domain, kind: Stratum) -> Value:
        """The mean degree, or what stands for it."""

    @abstractmethod
    def _strength(self, d: Domain, kind: Stratum) -> Value:
        """A finite value to which the mean contacts per unit of sociability are proportional."""

    @abstractmethod
    def _global_cases(self, d: Domain, kind: Stratum, first: bool) -> Value:
        """The mean number of global contacts that an infective makes."""

    @abstractmethod
    def _exposure(self, kind: Stratum, s: Chance, first: bool) -> Exposure: ...

    @abstractmethod
    def _escape(self, d: Domain, kind: Stratum, s: Chance, first: bool) -> Chance:
        """The PGF of the number of people who would contact a person globally."""

    # Parameters

    def _parse_households(self) -> None:
        parse_count(self, "households", 1, limits.MAX_CONVOLUTION_DOUBLES)

    def _parse_infectiousness(self, global_rates: Range) -> None:
        given = [name for name in _PERIOD_AND_RATES if getattr(self, name) is not None]
        if self.infectiousness is None:
            if missing := [name for name in _PERIOD_AND_RATES if name not in given]:
                raise ParameterError(f"{type(self).__name__} needs {', '.join(missing)}")
            if isinstance(self.period, JointLaplaceTransform):
                raise ParameterError("period cannot be a joint transform; use infectiousness=")
            require_period("period", self.period)
            parse_rate(self, "local_rate", NONNEGATIVE_OR_INFINITE, needed_from=2)
            parse_rate(self, "global_rate", global_rates)
        elif not isinstance(self.infectiousness, JointLaplaceTransform):
            raise ParameterError(
                f"infectiousness must be a JointLaplaceTransform, got {brief(self.infectiousness)}"
            )
        elif given:
            raise ParameterError(
                f"infectiousness replaces the period and both rates, so omit {', '.join(given)}"
            )

    def _require_period(self, task: str) -> None:
        if self.infectiousness is not None:
            raise ParameterError(
                f"{task} needs a period and rates, but this model has infectiousness, "
                "a joint transform, in their place"
            )

    @property
    def _parameters(self) -> tuple[Any, Any, Any]:
        rates = self.local_rate, self.global_rate
        return getattr(self, "degree", None), *(rates if self.period else (sp.S.One, sp.S.One))

    @property
    def _varies_with_size(self) -> bool:
        return any(map(varies, self._parameters))

    def _at_size(self, size: int) -> SizeParameters:
        """The degree and rates of a person in a household of a size that occurs."""
        degree, local_rate, global_rate = (at_size(p, size) for p in self._parameters)
        return SizeParameters(degree, sp.S.Zero if local_rate is None else local_rate, global_rate)

    @property
    def _outward(self) -> Period:
        """What the global rate multiplies."""
        period: Period = self.period or self.infectiousness._global
        return period

    @property
    def _is_quick(self) -> bool:
        return 0 < (self.households._highest or 0) <= limits.QUICK_GROUP

    # Who is picked

    @cached_property
    def _housemates(self) -> Count:
        excess: Count = self.households._excess()
        return excess

    def _kept_sizes(self, d: Domain) -> Truncation:
        return truncate(d, self._housemates, last_listed(*self._parameters))

    def _stratum(self, housemates: Count, size: int) -> Stratum:
        at = self._at_size(size)
        home = random_group(housemates, self.period or self.infectiousness, at.local_rate)
        return Stratum(home, at.degree, at.global_rate)

    @cached_property
    def _one_stratum(self) -> Strata:
        return Strata([self._stratum(self._housemates, 1)])

    @cached_property
    def _strata_by_size(self) -> dict[int, Stratum]:
        return {}

    def _stratum_of_size(self, size: int) -> Stratum:
        if size not in self._strata_by_size:
            self._strata_by_size[size] = self._stratum(Finite(((size - 1, 1),)), size)
        return self._strata_by_size[size]

    def _people(self, d: Domain) -> Strata:
        """A person chosen uniformly."""

        def by_size() -> Strata:
            kept = self._kept_sizes(d)
            limits.require_size(d, kept.sizes[-1])
            d.reserve(_CELLS_PER_MEMBER * sum(kept.sizes))
            return Strata([self._stratum_of_size(k + 1) for k in kept.sizes], kept)

        if not self._varies_with_size:
            return self._one_stratum
        return d.remember(("people", self), by_size)

    def _contacted(self, d: Domain) -> Strata:
        """The person whom a global contact reaches."""
        weight = partial(self._sociability, d)
        return d.remember(("contacted", self), lambda: self._people(d).biased(d, weight))

    def _contacting(self, d: Domain) -> Strata:
        """The person from whom a global contact comes."""
        weight = partial(self._strength, d)
        return d.remember(("contacting", self), lambda: self._contacted(d).biased(d, weight))

    # The branching processes

    def _secondary_global_cases(self, d: Domain, kind: Stratum) -> Value:
        each = self._global_cases(d, kind, True)
        return each if d.is_zero(each) else d.times(kind.home.mean_cases(d), each)

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        def from_household(kind: Stratum) -> Value:
            primary = self._global_cases(d, kind, first)
            if not d.doubles and d._is(primary, d.infinity):
                return primary
            return d.plus(primary, self._secondary_global_cases(d, kind))

        def per_member(kind: Stratum) -> Value:
            return d.plus(self._global_cases(d, kind, first), self._global_cases(d, kind, True))

        people = self._people(d) if first else self._contacted(d)
        return people.mean(d, from_household, per_member)

    def _backward_mean(self, d: Domain, first: bool) -> Value:
        """The ancestor's, which differs from the forward one if global rates vary."""
        each = self._people(d).mean(d, lambda kind: self._global_cases(d, kind, True))
        if d.is_zero(each):
            return each
        members = self._contacted(d).mean(d, lambda k: 1 + k.home.mean_cases(d), lambda _: d.one)
        return d.times(each, members)

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        def exposures(kind: Stratum) -> tuple[Exposure, Exposure]:
            secondary = self._exposure(kind, s, True)
            is_alike = first or self._forgets_arrival(kind)
            return secondary if is_alike else self._exposure(kind, s, False), secondary

        return (self._people(d) if first else self._contacted(d)).chance(
            d,
            lambda kind: kind.home.contained(d, *exposures(kind)),
            lambda kind: (kind.home.contained_alone(d, e) for e in exposures(kind)),
        )

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        def escapes(kind: Stratum) -> tuple[Chance, Chance]:
            secondary = self._escape(d, kind, s, True)
            is_alike = first or self._forgets_arrival(kind)
            return secondary if is_alike else self._escape(d, kind, s, False), secondary

        def by_household(kind: Stratum) -> Chance:
            primary, secondary = escapes(kind)
            return primary * kind.home.susceptibility_pgf(d, secondary)

        return (self._people(d) if first else self._contacting(d)).chance(d, by_household, escapes)

    def _forgets_arrival(self, kind: Stratum) -> bool:
        """Whether a person who was reached globally has contacts like anyone else's."""
        return kind.degree is None or kind.edges(False) == kind.degree
