"""The severity A of a household epidemic: everyone's infectious periods, added up."""

from __future__ import annotations

from dataclasses import dataclass

from ..arithmetic.algebra import Algebra
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..arithmetic.numbers import NONNEGATIVE, PROBABILITY, Number
from ..arithmetic.parameters import Argument, Parametric
from ..arithmetic.quantity import Quantity, quantity
from ..gontcharoff import solve_upper, upper_row
from . import limits
from .chains import period_surplus_by_size
from .exposure import Mixing
from .final_size import FinalSize
from .ladder import ladder
from .reach import reach


@dataclass(frozen=True)
class Severity(Parametric):
    """The sum A of the infectious periods in a household epidemic with final size T.

    >>> import exactepi as ee
    >>> severity = ee.Household(susceptibles=1, period=ee.Exponential(mean=1), rate=1).severity
    >>> severity.mean.exact(), severity.variance.exact(), severity.joint_transform(1, 1).exact()
    (3/2, 9/4, 5/12)
    """

    _size: FinalSize

    @property
    def mean(self) -> Quantity:
        """E[A]."""
        return quantity(self._mean, label=r"\mathrm{E}[A]", is_quick=self._size._is_quick)

    @property
    def variance(self) -> Quantity:
        """Var(A). It is infinite if the period's variance is."""
        return quantity(self._variance, label=r"\mathrm{Var}(A)")

    def joint_transform(self, s: Number, theta: Number) -> Quantity:
        """E[s^T exp(-theta A)], for ``s`` from 0 to 1 and ``theta`` from 0 up."""
        arguments = Argument("s", s, PROBABILITY), Argument("theta", theta, NONNEGATIVE)
        return quantity(self._transform, *arguments, label=r"\mathrm{E}[s^T e^{-\theta A}]")

    def _infectives(self, d: Domain) -> Value:
        return self._size._mean(d) + self._size.household.infectives

    def _mean(self, d: Domain) -> Value:
        """Wald's identity."""
        return d.times(self._size.household.period._mean(d), self._infectives(d))

    def _variance(self, d: Domain) -> Value:
        period = self._size.household.period
        spread = period._variance(d)
        own = d.times(spread, self._infectives(d))
        if not d.doubles and d._is(spread, d.infinity):
            return own
        mean = period._mean(d)
        shared = mean * (mean * self._size._variance(d) + 2 * self._surplus_covariance(d))
        return d.unless(spread, d.infinity, own, own + shared)

    def _covariance(self, d: Domain) -> Value:
        """Cov(T, A), for a period with a finite mean."""
        mean = self._size.household.period._mean(d)
        return mean * self._size._variance(d) + self._surplus_covariance(d)

    def _surplus_covariance(self, d: Domain) -> Value:
        """Cov(T, the sum of I - E[I] over all infectives)."""
        size, home = self._size, self._size.household
        if d.is_zero(home.period._variance(d)) or d.is_zero(self._infectives(d)):
            return d.zero
        n = home.susceptibles
        limits.require_size(d, n + d.doubles * (home.infectives - 1), limits.MAX_CUBIC_DOUBLES)
        cases = d.integers(range(n + 1))
        if d.doubles:
            start = size._from_outside(d)
            surplus = period_surplus_by_size(d, home.period, home.rate, home.infectives, start)
            return d.dot(cases - size._mean(d), surplus)
        rates = d.times(cases, d(home.rate))
        tilted = d.vector(
            d.zero if d._is(rate, d.infinity) else home.period._tilted_mean(d, rate)
            for rate in rates
        )
        return self._attribute_covariance(d, tilted)

    def _attribute_covariance(self, d: Domain, tilted: Value) -> Value:
        """Cov(T, the sum of Y - E[Y] over all infectives), in a domain other than doubles.

        Y is any attribute of an infective, and ``tilted[j]`` is E[Y; they miss j given people].
        """
        d.require_bits(d.accuracy + 4.8 * self._size._highest)
        return self._size._in_field(d, self._printed_surplus_covariance, tilted)[0]

    def _printed_surplus_covariance(
        self, algebra: Algebra, q: Value, escape: Value, tilted: Value
    ) -> Value:
        """Ball's equations with q_j = phi(j rate + theta), differentiated at theta = 0."""
        size, n = self._size, self._size._highest
        infected = algebra.integers(n + size.household.infectives - j for j in range(n + 1))
        masses = size._triangular(algebra, q, escape)[::-1]
        lowered = algebra.vector(
            algebra.dot(upper_row(algebra, q[j], j + 1, n + 1), masses[j + 1 :]) * (j + 1)
            if j < n
            else algebra.zero
            for j in range(n + 1)
        )
        right = tilted * (infected * size._right_side(algebra, q, escape, fewer=1) - lowered)
        surplus = solve_upper(algebra, q, right) - infected * masses * tilted[0]
        return algebra.vector([algebra.dot(algebra.integers(range(n, -1, -1)), surplus)])

    def _transform(self, d: Domain, s: Argument, theta: Argument) -> Value:
        """Theorem 4 of Ball, Sirl and Trapman (2010), due to Ball and O'Neill (1999)."""
        home, n = self._size.household, self._size._highest
        limits.require_size(d, n)
        steps = ladder(d, home.period, home.rate, Mixing(theta.value, ~d.certain), n)
        masses = reach(
            d, steps.requiring(d, d.chance(s.value)), [n], d.vector([d.one]), opaque=True
        )
        initial = d.repeat(steps.miss, home.infectives).value
        return d.dot(masses, initial * d.powers(d(home.outside_escape), n))
