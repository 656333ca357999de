"""The shape that a power-law count tends to as it is stretched."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy as sp
from flint import acb

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.base import Unstable, elementwise
from ..arithmetic.domains.double_series import DoubleSeriesDomain, continued
from ..arithmetic.jets import NotOnJets, jets_in
from ..arithmetic.parameters import parametric
from ..arithmetic.precision import flint_precision, to_arb, to_mpfr
from ..arithmetic.series_arrays import constants, varies
from ..arithmetic.signs import enclosure
from .periods import Period
from .quadrature.rule import Rule, gamma_range, trapezoid_step

_ORDER, _ARGUMENT = sp.Dummy("a"), sp.Dummy("x")
_SERIES_TERMS = 22  # the next is below 1e-21 where the argument is below 1
_BLOCK = 2_000  # arguments whose table of sums fits in a cache
_DEPTH = 40  # a part of exp(-40) is neglected


@parametric()
class Pareto(Period):
    """A density in proportion to w^bias max(w, 1)^-exponent, from 0 if ``is_flat`` or else from 1.

    It serves as an activity, and never as an infectious period.
    """

    exponent: sp.Expr
    is_flat: bool
    bias: int

    _has_rule = False

    def _rule(self, d: Domain, rates: Sequence[Value], sharpness: int) -> Rule:
        raise Unstable

    def _weights(self, order: int) -> tuple[sp.Expr, sp.Expr]:
        """The integrals of w^order times the density below 1 and above it, not yet normalised."""
        power = self.bias + order + 1
        return sp.Rational(int(self.is_flat), power), 1 / (self.exponent - power)

    def _moment(self, d: Domain, order: int) -> Value:
        return d.if_positive(
            lambda e: e(self.exponent - self.bias - order - 1),
            lambda: d(sum(self._weights(order)) / sum(self._weights(0))),
            lambda: d.infinity,
        )

    def _mean(self, d: Domain) -> Value:
        return self._moment(d, 1)

    def _variance(self, d: Domain) -> Value:
        square, mean = self._moment(d, 2), self._mean(d)
        return (
            square
            if d.is_infinite(square)
            else d.unless(square, d.infinity, square, square - mean * mean)
        )

    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        return self._tilted(d, 1, theta)

    def _laplace(self, d: Domain, theta: Value) -> Chance:
        if d.doubles:
            return self._in_doubles(d, theta)

        def coefficient(order: int, at: Value) -> Value:
            value = self._tilted(d, order, at)
            return (
                value * (-1) ** order
                if d.is_infinite(value)
                else value / ((-1) ** order * math.factorial(order))
            )

        return d.with_complement(elementwise(lambda x: d.compose(x, coefficient), theta))

    def _tilted(self, d: Domain, order: int, theta: Value) -> Value:
        """E[W^order exp(-theta W)] at a scalar."""
        if d.is_zero(theta):
            return self._moment(d, order)
        if d.is_infinite(theta):
            return d.zero
        power = self.bias + order
        total = _special(d, sp.expint, d(self.exponent - power), theta)
        if self.is_flat:
            total += _special(d, sp.lowergamma, d(power + 1), theta) / d.power(theta, power + 1)
        return total / d(sum(self._weights(0)))

    def _in_doubles(self, d: Domain, theta: Value) -> Chance:
        at = constants(theta)
        parts = [self._below_one(d, theta), self._above_one(d, theta)]
        weights = [d(weight / sum(self._weights(0))) for weight in self._weights(0)]
        found = d.average(weights, parts)
        if not (isinstance(d, DoubleSeriesDomain) and varies(theta) and (at == 0).any()):
            return found
        # The sum has a last node, and so could not show that a moment is infinite.
        value: Value = np.where(
            at == 0, d.by_moments(-theta, partial(self._moment, d)), found.value
        )
        return continued(Chance(*map(constants, d.parts(found))), value, theta)

    def _below_one(self, d: Domain, theta: Value) -> Chance:
        uniform = d.mean_decay(theta)
        if not (self.bias and self.is_flat):
            return uniform
        small, series = constants(theta) < 1, 0 * theta
        for k in range(_SERIES_TERMS, 0, -1):
            series = theta / k * (2 / (k + 2) - series)
        value = 2 * (uniform.value - np.exp(-theta)) / theta
        return Chance(np.where(small, 1 - series, value), np.where(small, series, 1 - value))

    def _above_one(self, d: Domain, theta: Value) -> Chance:
        """W - 1 is exponential, at a gamma rate T. So its transform is E[T / (T + theta)]."""
        shape, at = d(self.exponent - self.bias - 1), constants(theta)
        if at.size > _BLOCK and 1 < len(at) < at.size:  # each half then has only the nodes it needs
            halves = theta[: len(at) // 2], theta[len(at) // 2 :]
            first, second = (d.parts(self._above_one(d, half)) for half in halves)
            return Chance(*map(d.join, first, second))
        least, most = float(constants(shape).min()), float(constants(shape).max())
        smallest = np.min(at, where=at > 0, initial=1.0)
        # Below the last node T is nothing beside theta, or else has no weight to speak of.
        low = math.log(smallest) - _DEPTH / (least + 1)
        if least > 1:
            low = max(low, -_DEPTH / (least - 1))
        step, high = trapezoid_step(most, 60), gamma_range(most, _DEPTH)[1] + math.log(most)
        places = np.arange(math.floor(low / step) - 1, math.ceil(high / step) + 1)
        d.reserve(2 * len(places) * (at.size // at.shape[-1]))
        logs = (places * step).reshape(-1, *[1] * at.ndim)
        rates = np.exp(logs)
        weights = np.exp((logs - math.log(most)) * shape + (most - rates))
        rest = weights[0] / np.expm1(step * shape)
        inverses, whole = 1 / (rates + theta), weights.sum(axis=0) + rest
        value = np.where(at == 0, 1, d.dot(weights * rates, inverses) / whole)
        complement = np.where(at == 0, 0, (d.dot(weights, inverses) * theta + rest) / whole)
        return d.decay(theta) * Chance(value, np.where(at == np.inf, 1, complement))


def _special(d: Domain, function: type[sp.Function], order: Value, x: Value) -> Value:
    if jets_in(order, x):
        raise NotOnJets(function.__name__)
    if d.symbolic:
        return function(order, x)
    with flint_precision(d.bits):
        known = {
            k: acb(v if d.certifies else to_arb(v)) for k, v in ((_ORDER, order), (_ARGUMENT, x))
        }
        ball = enclosure(function(_ORDER, _ARGUMENT), known).real
    return ball if d.certifies else to_mpfr(ball)
