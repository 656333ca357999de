"""The limit of a network of households as its degrees grow and its global rate falls.

Let degrees be m times as large and the rate m times as small. A person's degree over m tends to
an activity W. They then make contacts at a total rate of W global_rate, and are contacted in
proportion to W. If W is the same for everyone, that is the households model.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.derived import as_parameter
from ..arithmetic.domain import Domain
from ..arithmetic.errors import LimitError, ParameterError, brief, no_closed_form
from ..arithmetic.numbers import NONNEGATIVE
from ..arithmetic.quantity import quantity
from ..arithmetic.series import constant_term
from ..distributions.counts import Binomial, Count, Finite, Poisson, PositivePoisson, _Overdispersed
from ..distributions.periods import Constant, DiscretePeriod, Gamma, Period
from ..distributions.quadrature import Rule
from ..groups.exposure import Exposure
from .by_size import BySize, parse_degree, scale_rate
from .household_population import HouseholdPopulation
from .households import HouseholdsModel
from .strata import Stratum


def large_degree_limit(model: Any) -> HouseholdPopulation:
    limit = LargeDegreeLimit(**{f.name: getattr(model, f.name) for f in fields(model)})
    if isinstance(model.degree, BySize):
        return limit
    shape, scale = _activity(model.degree, True)
    if not isinstance(shape, Constant):
        return limit
    if model.infectiousness is not None:
        scaled = model.infectiousness._with_global_times(scale.doit())
        return HouseholdsModel(households=model.households, infectiousness=scaled)
    return HouseholdsModel(
        households=model.households,
        period=model.period,
        local_rate=model.local_rate,
        global_rate=scale_rate(model.global_rate, scale),
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class LargeDegreeLimit(HouseholdPopulation):
    """The large-degree limit of the ``NetworkHouseholdsModel`` with these arguments."""

    households: Any
    degree: Any
    period: Any
    local_rate: Any
    global_rate: Any
    infectiousness: Any

    def __post_init__(self) -> None:
        self._parse_households()
        parse_degree(self)
        self._parse_infectiousness(NONNEGATIVE)
        table = self.degree if isinstance(self.degree, BySize) else BySize({}, self.degree)
        for degree in filter(None, [table.otherwise, *dict(table.values).values()]):
            _activity(degree, True)

    def _sociability(self, d: Domain, kind: Stratum, first: bool = True) -> Value:
        shape, scale = _activity(kind.degree, first)
        return shape._mean(d) * d(scale)

    def _strength(self, d: Domain, kind: Stratum) -> Value:
        return d(kind.global_rate)

    def _global_cases(self, d: Domain, kind: Stratum, first: bool) -> Value:
        rate = self._strength(d, kind) * self._sociability(d, kind, first)
        return d.times(rate, self._outward._mean(d))

    def _exposure(self, kind: Stratum, s: Chance, first: bool) -> Exposure:
        shape, scale = _activity(kind.degree, first)
        return _Active(shape, kind.global_rate * scale, s)

    def _escape(self, d: Domain, kind: Stratum, s: Chance, first: bool) -> Chance:
        shape, scale = _activity(kind.degree, first)
        strength = partial(self._strength, d)
        rate = d.remember(("strength", self), lambda: self._contacted(d).mean(d, strength))
        pressure = d.times(rate * d(scale), self._outward._mean(d))
        return shape._laplace(d, d.times(pressure, s.complement))

    def _forgets_arrival(self, kind: Stratum) -> bool:
        return isinstance(_activity(kind.degree, True)[0], Constant)


@lru_cache(maxsize=256)
def _activity(degree: Count, first: bool) -> tuple[Period, sp.Expr]:
    """W as a law on the half-line times a scale. Unless ``first``, the law is size-biased."""
    if isinstance(degree, _Overdispersed):
        mean, dispersion = degree._mean_and_dispersion
        return Gamma(shape=dispersion + int(not first), scale=1 / dispersion), mean
    if isinstance(degree, Finite) and len(degree.weights) > 1:
        weights = {k: weight if first else k * weight for k, weight in degree.weights}
        return DiscretePeriod(weights), sp.S.One
    if isinstance(degree, PositivePoisson):
        return Constant(1), as_parameter(quantity(degree._mean, label=""))
    if isinstance(degree, Finite | Poisson | Binomial):
        return Constant(1), quantity(degree._mean, label="").exact()
    raise ParameterError(
        "degree must be a whole number, a dict, or a Poisson, binomial, geometric or negative "
        f"binomial count for large_degree_limit to know how it grows, got {brief(degree)}"
    )


@dataclass(frozen=True, eq=False)
class _Active(Exposure):
    """Contacts at ``rate`` times a random ``activity`` with people who are ``safe`` by chance."""

    activity: Period
    rate: sp.Expr
    safe: Chance

    def escape(self, d: Domain, rule: Rule) -> Chance:
        return self.activity._laplace(d, d.times(rule.nodes, self._theta(d)))

    def average(self, d: Domain, function: Callable[[Value], Value]) -> Value:
        if self.terms(d) < math.inf:
            atoms = self._atoms(d)
            values = d.vector(function(self._theta(d) * node) for node in atoms.nodes)
            return d.apply(values.T, atoms.weights)
        if d.symbolic:
            raise no_closed_form("it is an integral over both the period and the activity")
        raise LimitError(
            "the forward process of this large-degree limit needs a period with a known "
            "distribution, not a transform; R* and the attack rate have no such limit"
        )

    def terms(self, d: Domain) -> float:
        theta = self._theta(d)
        is_tiny = d.at_one and d.order <= 2 and d.is_zero(constant_term(theta))
        return 2 if self.activity._is_discrete or is_tiny or d.is_zero(theta) else math.inf

    def rates(self, d: Domain) -> dict[sp.Expr, float]:
        mean = self.activity._mean(d)
        typical = mean + d.ratio(self.activity._variance(d), mean)
        return {self.rate: 16 * 2.0 ** d.magnitude(typical)}

    def _theta(self, d: Domain) -> Value:
        return d(self.rate) * self.safe.complement

    def _atoms(self, d: Domain) -> Rule:
        """The activity's own values, or two with the same mean and variance."""
        if self.activity._is_discrete:
            return self.activity._rule(d, [], 0)
        mean = self.activity._mean(d)
        node = mean + self.activity._variance(d) / mean
        return Rule(d.vector([d.zero, node]), d.vector([1 - mean / node, mean / node]))
