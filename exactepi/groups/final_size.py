"""A household's final size, by the route that suits each arithmetic, and its susceptibility set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..arithmetic.algebra import Algebra
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..distributions.masses import binomial_masses
from ..distributions.periods import Constant
from ..distributions.results import FiniteDistribution
from ..gontcharoff import solve_upper
from . import limits
from .chains import erlang_chain, erlang_phases, kernel_chain
from .exposure import Mixing
from .ladder import ladder
from .random_group import susceptibility_masses
from .reach import reach

if TYPE_CHECKING:
    from .household import Household


@dataclass(frozen=True)
class _OfHousehold(FiniteDistribution):
    household: Household

    @property
    def _is_quick(self) -> bool:
        return self.household.susceptibles + self.household.infectives <= limits.QUICK_GROUP


class FinalSize(_OfHousehold):
    @property
    def _name(self) -> str:
        return "T"

    @property
    def _highest(self) -> int:
        return self.household.susceptibles

    def _masses(self, d: Domain) -> Value:
        return d.remember(self, lambda: self._by_best_route(d))

    def _from_outside(self, d: Domain) -> Value:
        """The masses of the number infected from outside."""
        escape, n = self.household.outside_escape, self._highest
        if escape == 1:
            return d.join(d.vector([d.one]), d.zeros(n + 1)[1:])
        return binomial_masses(d, n, ~d.chance(escape))

    def _by_best_route(self, d: Domain) -> Value:
        home, n = self.household, self._highest
        spread = home.period, home.rate, home.infectives
        is_erlang = (d.doubles or d.certifies) and erlang_phases(home.period, n)
        is_constant = isinstance(home.period, Constant)
        if is_erlang:
            limits.require_size(d, n, limits.MAX_GROUP, limits.MAX_FAST_BALLS)
        elif is_constant and not d.symbolic:
            limits.require_size(
                d, n, balls=limits.MAX_FAST_BALLS if d.certifies else limits.MAX_BALLS
            )
        else:
            limits.require_size(d, n + d.doubles * (home.infectives - 1), limits.MAX_CUBIC_DOUBLES)
        nobody_starts = home.infectives == 0 and home.outside_escape == 1
        if nobody_starts or d.is_zero(home.period._contacts(d, home.rate).value):
            return self._from_outside(d)
        if is_erlang:
            return erlang_chain(d, *spread, self._from_outside(d))
        if is_constant and (d.doubles or d.certifies):
            return self._reed_frost(d)
        if d.doubles:
            return kernel_chain(d, *spread, self._from_outside(d))
        d.require_bits(d.accuracy + 2.4 * n)
        return self._in_field(d, self._triangular)

    def _reed_frost(self, d: Domain) -> Value:
        """Contacts are independent, so the cases are those who would reach the first ones."""
        home, n = self.household, self._highest
        initial = Mixing(home.infectives * home.rate if home.infectives else 0, ~d.certain)
        steps = ladder(d, home.period, home.rate, initial, n).requiring(
            d, d.chance(home.outside_escape)
        )
        return reach(
            d, steps, [n], d.vector([d.one]), home.period._contacts(d, home.rate).complement
        )

    def _in_field(self, d: Domain, function: Value, *more: Value) -> Value:
        home, n = self.household, self._highest
        q = home.period._laplace(d, d.times(d.integers(range(n + 1)), d(home.rate))).value
        return d.in_field(function, q, d.vector([d(home.outside_escape)]), *more, size=n)

    def _right_side(self, algebra: Algebra, q: Value, escape: Value, fewer: int = 0) -> Value:
        """C(n, j) q_j^(n + infectives - j - fewer) escape^j."""
        n = self._highest
        total = n + self.household.infectives - fewer
        powers = algebra.vector(algebra.power(q[j], max(total - j, 0)) for j in range(n + 1))
        return algebra.binomials(n) * powers * algebra.powers(escape[0], n)

    def _triangular(self, algebra: Algebra, q: Value, escape: Value) -> Value:
        """Ball's (1986) equations, in the number j who escape."""
        return solve_upper(algebra, q, self._right_side(algebra, q, escape))[::-1]


class SusceptibilitySet(_OfHousehold):
    @property
    def _name(self) -> str:
        return "S"

    @property
    def _highest(self) -> int:
        return self.household.susceptibles + 1

    def _masses(self, d: Domain) -> Value:
        home = self.household
        others = susceptibility_masses(
            d, home.period, home.rate, [home.susceptibles], d.vector([d.one])
        )
        return d.join(d.vector([d.zero]), others)
