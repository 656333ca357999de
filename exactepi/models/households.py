"""Households whose members also mix homogeneously with the whole population."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import NONNEGATIVE, Number
from ..arithmetic.quantity import Quantity, quantity
from ..branching.survival import line_survival
from ..groups import limits
from ..groups.exposure import Exposure, Mixing
from .central_limit import final_size_variance
from .household_population import HouseholdPopulation
from .strata import Stratum


@dataclass(frozen=True, kw_only=True, repr=False)
class HouseholdsModel(HouseholdPopulation):
    """The standard households model (Ball, Mollison and Scalia-Tomba 1997).

    ``households`` gives the shares of households by size. ``local_rate`` is per pair of
    housemates, and ``global_rate`` is an infective's total rate of contacts at large.

        R* = global_rate E[I] (mu_T + 1)

    Either rate may depend on the size of the infective's household, as a ``BySize`` or a
    ``FrequencyDependent``. ``infectiousness``, a ``JointLaplaceTransform``, replaces the period
    and both rates.

    >>> import exactepi as ee
    >>> model = ee.HouseholdsModel(households=2, period=ee.Exponential(mean=1),
    ...                            local_rate=1, global_rate=1)
    >>> model.r_star.exact()
    3/2
    """

    households: Any
    period: Any = None
    local_rate: Number = None
    global_rate: Number = None
    infectiousness: Any = None

    def __post_init__(self) -> None:
        self._parse_households()
        self._parse_infectiousness(NONNEGATIVE)

    @property
    def final_size_variance(self) -> Quantity:
        """The limit of Var(cases) / N in a major outbreak, with the household counts held fixed.

        Under a pressure t from outside, a household has R cases whose periods add up to A, with
        means r(t) and a(t) per person. At t = global_rate a(t) it is the mean over households of
        Var(R + k A), divided by their mean size, where k = global_rate r' / (1 - global_rate a')
        (Ball, Mollison and Scalia-Tomba 1997). Without major outbreaks, at R* <= 1, it is 0.

        >>> import exactepi as ee
        >>> ee.HouseholdsModel(households=1, period=ee.Exponential(mean=1), local_rate=0,
        ...                    global_rate=2).final_size_variance.certified(10)
        Ball(0.8328536633)
        """
        return quantity(self._final_size_variance, label=r"\sigma^2")

    def _sociability(self, d: Domain, kind: Stratum) -> Value:
        return d.one

    def _strength(self, d: Domain, kind: Stratum) -> Value:
        return d(kind.global_rate)

    def _global_cases(self, d: Domain, kind: Stratum, first: bool) -> Value:
        return d.times(d(kind.global_rate), self._outward._mean(d))

    def _exposure(self, kind: Stratum, s: Chance, first: bool) -> Exposure:
        return Mixing(kind.global_rate, s)

    def _escape(self, d: Domain, kind: Stratum, s: Chance, first: bool) -> Chance:
        return d.decay(self._pressure(d, s.complement))

    def _pressure(self, d: Domain, share: Value) -> Value:
        """On each person, when this share of global infectiousness is at work."""
        each = partial(self._global_cases, d, first=True)
        whole = d.remember(("pressure", self), lambda: self._people(d).mean(d, each))
        return d.times(whole, share)

    def _final_size_variance(self, d: Domain) -> Value:
        housemates = self._kept_sizes(d)
        limits.require_size(d, housemates.sizes[-1] + 1, limits.MAX_CUBIC_DOUBLES)
        parameters = [self._at_size(k + 1) for k in housemates.sizes]
        return final_size_variance(
            d,
            self._pressure(d, line_survival(d, self.backward.offspring)),
            self.period or self.infectiousness,
            housemates,
            [p.local_rate for p in parameters],
            d.vector(d(p.global_rate) for p in parameters),
        )
