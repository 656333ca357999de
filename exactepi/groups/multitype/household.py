"""``MultitypeHousehold``: an epidemic in one closed group with several types of people."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arithmetic.chance import Value
from ...arithmetic.domain import Domain
from ...arithmetic.numbers import NONNEGATIVE, PROBABILITY, Number
from ...arithmetic.parameters import Argument, Parametric
from ...arithmetic.quantity import Quantity, quantity
from ...gontcharoff import Index, monomials
from ..exposure import Mixing
from .arguments import parse_counts, parse_numbers, parse_periods, parse_rates
from .final_size import final_size_masses
from .ladder import Infective
from .lattice import Lattice, lattice_of, with_more
from .random_group import infectives_of, susceptibility_masses
from .reach import reach
from .results import JointDistribution, arguments_by_type, parse_type

MAX_INFECTIVES = 1_000


@dataclass(frozen=True, kw_only=True)
class MultitypeHousehold(Parametric):
    """An SIR epidemic in one closed group with several types (Ball 1986; Ball and O'Neill 1999).

    ``susceptibles`` and ``infectives`` count people by type. A type-i infective contacts each
    type-j person at ``rates[i][j]`` for a period ``periods[i]``. A type-j susceptible avoids
    infection from outside with probability ``outside_escape[j]``. A lone period or escape
    probability serves every type. With q_i(j) = phi_i(sum over k of rates[i][k] j_k), the chances
    p_k that k of the n susceptibles escape a infectives satisfy, in products over the types,

        sum over k >= j of C(k, j) q(j)^(k - j) p_k = C(n, j) q(j)^(n + a - j) outside_escape^j

    >>> import exactepi as ee
    >>> home = ee.MultitypeHousehold(susceptibles=(1, 1), infectives=(1, 0),
    ...                              periods=ee.Exponential(mean=1), rates=[[1, 2], [3, 4]])
    >>> home.final_size.pmf.exact()
    Matrix([
    [ 1/4,   1/16],
    [1/36, 95/144]])
    """

    susceptibles: Any
    infectives: Any
    periods: Any
    rates: Any
    outside_escape: Any = 1

    def __post_init__(self) -> None:
        self._set("susceptibles", parse_counts("susceptibles", self.susceptibles, None))
        lattice_of([self.susceptibles], "susceptibles")
        types = self._types
        self._set("infectives", parse_counts("infectives", self.infectives, types, MAX_INFECTIVES))
        self._set("periods", parse_periods(self.periods, types))
        self._set("rates", parse_rates(self, "rates", self.rates, types))
        escapes = parse_numbers(self, "outside_escape", self.outside_escape, types, PROBABILITY)
        self._set("outside_escape", escapes)

    @property
    def final_size(self) -> JointDistribution:
        """How many susceptibles of each type are ever infected."""
        return JointFinalSize(self)

    def susceptibility_set(self, owner: int) -> JointDistribution:
        """How many of each type would pass infection, directly or not, to a person of type
        ``owner``, in a group of the ``susceptibles`` and that person, who is counted too.
        """
        return JointSusceptibilitySet(self, parse_type("owner", owner, self._types))

    @property
    def severity(self) -> JointSeverity:
        """Each type's sum of infectious periods, initial infectives included."""
        return JointSeverity(self)

    @property
    def _types(self) -> int:
        return len(self.susceptibles)

    @property
    def _people(self) -> tuple[Infective, ...]:
        return infectives_of(self.periods, self.rates)

    @property
    def _lattice(self) -> Lattice:
        return lattice_of([self.susceptibles])


@dataclass(frozen=True)
class JointFinalSize(JointDistribution):
    _home: MultitypeHousehold

    @property
    def _name(self) -> str:
        return "T"

    @property
    def _highest(self) -> Index:
        return tuple(self._home.susceptibles)

    @property
    def _is_quick(self) -> bool:
        return super()._is_quick and sum(self._home.infectives) <= 2

    def _masses(self, d: Domain) -> Value:
        home = self._home
        start = home.susceptibles, home.infectives, home.outside_escape
        return d.remember(self, lambda: final_size_masses(d, home._people, *start))


@dataclass(frozen=True)
class JointSusceptibilitySet(JointDistribution):
    _home: MultitypeHousehold
    _owner: int

    @property
    def _name(self) -> str:
        return f"S^{{({self._owner})}}"

    @property
    def _highest(self) -> Index:
        return with_more(self._home.susceptibles, self._owner, 1)

    def _masses(self, d: Domain) -> Value:
        return d.remember(self, lambda: self._with_owner(d))

    def _with_owner(self, d: Domain) -> Value:
        home = self._home
        group = [home.susceptibles], d.vector([d.one])
        others = susceptibility_masses(d, home._people, self._owner, home._lattice, group)
        has_owner = np.indices(self._shape)[self._owner].ravel() > 0
        masses = d.zeros(len(has_owner), like=[others])
        masses[has_owner] = others
        return masses


@dataclass(frozen=True)
class JointSeverity(Parametric):
    """The sums A_i of each type's infectious periods, in an epidemic with final size T.

    >>> import exactepi as ee
    >>> severity = ee.MultitypeHousehold(susceptibles=(0, 1), infectives=(1, 0),
    ...                                  periods=ee.Exponential(mean=1),
    ...                                  rates=[[0, 1], [0, 0]]).severity
    >>> severity.mean.exact(), severity.joint_transform((1, 1), (1, 1)).exact()
    ((1, 1/2), 5/12)
    """

    _home: MultitypeHousehold

    @property
    def mean(self) -> Quantity:
        """The vector of E[A_i]."""
        return quantity(self._means, label=r"\mathrm{E}[A]", shape=(self._home._types,))

    def joint_transform(self, s: Sequence[Number], theta: Sequence[Number]) -> Quantity:
        """E[the product of s_i^T_i exp(-theta_i A_i)], for ``s`` from 0 to 1 and ``theta`` from 0
        up, each given by type. This is Theorem 4 of Ball, Sirl and Trapman (2010).
        """
        return quantity(
            self._transform,
            arguments_by_type("s", s, self._home._types, PROBABILITY),
            arguments_by_type("theta", theta, self._home._types, NONNEGATIVE),
            label=r"\mathrm{E}[s^T e^{-\theta A}]",
        )

    def _means(self, d: Domain) -> Value:
        """Wald's identity."""
        home = self._home
        infected = home.final_size._means(d) + d.integers(home.infectives)
        return d.times(d.vector(period._mean(d) for period in home.periods), infected)

    def _transform(self, d: Domain, s: Sequence[Argument], theta: Sequence[Argument]) -> Value:
        home, lattice = self._home, self._home._lattice
        ladders = [
            each.ladder(d, lattice, Mixing(rate.value, ~d.certain))
            for each, rate in zip(home._people, theta, strict=True)
        ]
        marked = [each.requiring(d.chance(x.value)) for each, x in zip(ladders, s, strict=True)]
        group = [home.susceptibles], d.vector([d.one])
        masses = reach(d, lattice, marked, [group], opaque=True)[0]
        escapes = d.vector(map(d, home.outside_escape))
        missed = monomials(d, escapes[:, None], lattice.indices)
        for ladder, count in zip(ladders, home.infectives, strict=True):
            missed = missed * d.repeat(ladder.miss, count).value
        return d.dot(masses, missed)
