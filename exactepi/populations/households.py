"""What the models of households share, however their global contacts are made.

Whatever depends on household size, the branching processes keep one type. A global contact
reaches a size-biased person, wherever it comes from. Looking backward, it comes from a person who
is biased by their transmissibility as well.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, TypeAlias

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, Range
from ..arithmetic.parameters import Parsed, free_symbols
from ..branching.offspring import Offspring
from ..branching.process import BranchingProcess
from ..distributions.counts import Count, Finite
from ..distributions.inputs import CountField, PeriodLike, parse_count, parse_period
from ..distributions.joint_transform import JointLaplaceTransform
from ..distributions.periods import Period
from ..groups.exposure import Exposure
from ..groups.joint_group import random_group
from ..groups.size_checks import require_size
from ..groups.truncation import Truncation, truncate
from ..support import limits
from ..support.errors import ParameterError, brief
from .base import SingleTypeModel
from .by_size import RateField, at_size, last_listed, parse_rate, varies
from .global_contacts import AtLarge, GlobalContacts, OnNetwork
from .size_tail import SizeTail
from .strata import Strata, Stratum

# Either is None if the other is given.
PeriodOrNoneField: TypeAlias = Parsed[PeriodLike | None, Period | Any]
JointField: TypeAlias = Parsed[JointLaplaceTransform | None, JointLaplaceTransform | Any]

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

    households: CountField
    period: PeriodOrNoneField
    local_rate: RateField
    global_rate: RateField
    infectiousness: JointField

    def __repr__(self) -> str:
        given = ((f.name, getattr(self, f.name)) for f in dataclasses.fields(self))  # type: ignore[arg-type]
        arguments = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        return f"{type(self).__name__}({arguments})"

    @property
    def backward(self) -> BranchingProcess:
        """The process of a susceptibility set, which survives with the attack rate."""
        first = Offspring(self._backward_pgf, self._backward_mean, True, "B")
        return dataclasses.replace(super().backward, first_offspring=first)

    def _global_contacts(self, degree: Any) -> GlobalContacts:
        """How a person meets everybody else. ``degree`` is None unless the model has one."""
        return AtLarge(self._outward)

    # Parameters

    def _parse_households(self) -> None:
        """Check and store ``households``."""
        parse_count(self, "households", 1, limits.HOUSEHOLD)

    def _parse_infectiousness(self, global_rates: Range) -> None:
        """Check and store the period and the rates, or else ``infectiousness``."""
        given = [name for name in _PERIOD_AND_RATES if getattr(self, name) is not None]
        if self.infectiousness is None:
            if missing := [name for name in _PERIOD_AND_RATES if name not in given]:
                raise ParameterError(f"{type(self).__name__} needs {', '.join(missing)}")
            if isinstance(self.period, JointLaplaceTransform):
                raise ParameterError("period cannot be a joint transform; use infectiousness=")
            parse_period(self)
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
        """Refuse a task that a joint transform cannot serve."""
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
        """Whether the degree or a rate does."""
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
        """A person's numbers of housemates that are summed over."""
        return truncate(d, self._housemates, last_listed(*self._parameters))

    def _stratum(self, housemates: Count, size: int) -> Stratum:
        at = self._at_size(size)
        home = random_group(housemates, self.period or self.infectiousness, at.local_rate)
        return Stratum(home, self._global_contacts(at.degree), at.global_rate)

    @cached_property
    def _one_stratum(self) -> Strata:
        return Strata([self._stratum(self._housemates, 1)])

    @cached_property
    def _strata_by_size(self) -> dict[int, Stratum]:
        return {}

    def _stratum_of_size(self, size: int) -> Stratum:
        """The households of one size that occurs."""
        if size not in self._strata_by_size:
            self._strata_by_size[size] = self._stratum(Finite(((size - 1, 1),)), size)
        return self._strata_by_size[size]

    def _people(self, d: Domain) -> Strata:
        """A person chosen uniformly."""

        def by_size() -> Strata:
            kept = self._kept_sizes(d)
            require_size(d, kept.sizes[-1])
            kinds = [self._stratum_of_size(k + 1) for k in kept.sizes]
            # A table has a row for each member, but all points share it unless the group varies.
            is_own = any(free_symbols((kind.home.period, kind.home.rate)) for kind in kinds)
            d.reserve(_CELLS_PER_MEMBER * (sum(kept.sizes) if is_own else 4 * len(kinds)))
            return Strata(kinds, kept, self._size_tail(kept, kinds[-1]))

        if not self._varies_with_size:
            return self._one_stratum
        return d.remember(("people", self), by_size)

    def _size_tail(self, kept: Truncation, last: Stratum) -> SizeTail | None:
        if kept.count is None or not (self.period and type(last.contacts) in (AtLarge, OnNetwork)):
            return None
        rates = last.home.rate, last.global_rate
        return SizeTail(kept.count, kept.sizes[-1], self.period, rates, self._parameters[1:])

    def _contacted(self, d: Domain) -> Strata:
        """The person whom a global contact reaches."""
        return d.remember(
            ("contacted", self),
            lambda: self._people(d).biased(d, lambda kind: kind.contacts.size_bias(d)),
        )

    def _contacting(self, d: Domain) -> Strata:
        """The person from whom a global contact comes."""
        return d.remember(
            ("contacting", self),
            lambda: self._contacted(d).biased(d, lambda kind: kind.transmissibility(d).value),
        )

    def _source(self, d: Domain) -> Chance:
        """The mean transmissibility of a size-biased person."""

        def average() -> Chance:
            person = self._contacted(d)
            return Chance(
                person.mean(d, lambda kind: kind.transmissibility(d).value, is_basic=True),
                person.mean(
                    d,
                    lambda kind: kind.transmissibility(d).complement,
                    lambda _: d.one,
                    is_basic=True,
                ),
            )

        return d.remember(("source", self), average)

    # The branching processes

    def _offspring_mean(self, d: Domain, first: bool) -> Value:
        people = self._people(d) if first else self._contacted(d)
        return people.global_cases(d, lambda kind: kind.global_cases(d, first), is_basic=True)

    def _backward_mean(self, d: Domain, first: bool) -> Value:
        """The ancestor's, which differs from the forward one if global rates vary."""
        each = self._people(d).mean(d, lambda kind: kind.global_cases(d), is_basic=True)
        if d.is_zero(each):
            return each
        return d.times(each, self._cases_mean(d, False))

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._contained(d, s, first)

    def _cases_mean(self, d: Domain, first: bool) -> Value:
        people = self._people(d) if first else self._contacted(d)
        return people.mean(
            d, lambda kind: 1 + kind.home.mean_cases(d), lambda _: d.one, is_basic=True
        )

    def _cases_pgf(self, d: Domain, case: Chance, s: Chance, first: bool) -> Chance:
        return case * self._contained(d, s, first, case)

    def _contained(self, d: Domain, s: Chance, first: bool, case: Chance | None = None) -> Chance:
        def exposures(kind: Stratum) -> tuple[Exposure, Exposure]:
            return kind.primary_and_secondary(
                first, partial(kind.contacts.exposure, kind.global_rate, s)
            )

        people = self._people(d) if first else self._contacted(d)
        return people.contained(d, exposures, case)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        @cache  # the sizes may all have the same contacts
        def escape(contacts: GlobalContacts, is_first: bool) -> Chance:
            return contacts.escape(d, self._source(d), s, is_first)

        def escapes(kind: Stratum) -> tuple[Chance, Chance]:
            return kind.primary_and_secondary(first, partial(escape, kind.contacts))

        def by_household(kind: Stratum) -> Chance:
            primary, secondary = escapes(kind)
            return primary * kind.home.susceptibility_pgf(d, secondary)

        def left_out(beyond: SizeTail, kind: Stratum) -> Value:
            primary, secondary = escapes(kind)
            return primary.value * beyond.bound(d, (), secondary.value)

        people = self._people(d) if first else self._contacting(d)
        return people.chance(d, by_household, escapes, left_out)
