"""Distributions of the infectious period I."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError, brief
from ..arithmetic.numbers import NONNEGATIVE, NONNEGATIVE_OR_INFINITE, POSITIVE, Number
from ..arithmetic.parameters import Parametric
from . import quadrature
from .quadrature import Rule
from .weights import Weights, parse_weights, shares


class Period(Parametric, ABC):
    """An infectious period. Its methods are formulas, for use inside the package."""

    _is_discrete = False
    _has_rule = True

    @abstractmethod
    def _laplace(self, d: Domain, theta: Value) -> Chance:
        """phi(theta) = E[exp(-theta I)], elementwise, with 0 * infinity = 0."""

    @abstractmethod
    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        """E[I exp(-theta I)] at a finite scalar, for domains other than doubles."""

    @abstractmethod
    def _mean(self, d: Domain) -> Value: ...

    @abstractmethod
    def _variance(self, d: Domain) -> Value: ...

    @abstractmethod
    def _rule(self, d: Domain, rates: Sequence[Value], sharpness: int) -> Rule:
        """A rule for integrands that fall no faster than exp(-sum(rates) x), and that are no
        sharper than the chance of contacting each of ``sharpness`` people.
        """

    def _contacts(self, d: Domain, rate: sp.Expr) -> Chance:
        """The chance that an infective contacts a given person."""
        return d.remember(("contacts", self, rate), lambda: ~self._laplace(d, d(rate)))


def require_period(name: str, period: object) -> None:
    if not isinstance(period, Period):
        raise ParameterError(
            f"{name} must be an infectious period, such as Constant(1) or Exponential(mean=1), "
            f"got {brief(period)}"
        )


class _Atoms(Period):
    """A period with finitely many values."""

    _is_discrete = True

    @property
    @abstractmethod
    def _atoms(self) -> Weights: ...

    def _rule(self, d: Domain, rates: Sequence[Value] = (), sharpness: int = 0) -> Rule:
        return Rule(d.vector(d(duration) for duration, _ in self._atoms), shares(d, self._atoms))

    def _laplace(self, d: Domain, theta: Value) -> Chance:
        weighted = [
            (share, d.decay(d.times(theta, d(duration))))
            for share, (duration, _) in zip(shares(d, self._atoms), self._atoms, strict=True)
        ]
        value = sum(escape.value * share for share, escape in weighted)
        if d.symbolic:
            return d.with_complement(value)
        return Chance(value, sum(escape.complement * share for share, escape in weighted))

    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        rule = self._rule(d)
        return d.dot(rule.weights, d.times(rule.nodes, d.exp(-d.times(rule.nodes, theta))))

    def _mean(self, d: Domain) -> Value:
        rule = self._rule(d)
        return d.total(d.times(rule.weights, rule.nodes))

    def _variance(self, d: Domain) -> Value:
        if any(duration is sp.oo for duration, _ in self._atoms):
            return self._mean(d)
        total = sp.Add(*(weight for _, weight in self._atoms))
        mean = sp.Add(*(duration * weight for duration, weight in self._atoms)) / total
        squares = d.vector(d((duration - mean) ** 2) for duration, _ in self._atoms)
        return d.dot(shares(d, self._atoms), squares)


@dataclass(frozen=True)
class Constant(_Atoms):
    """A fixed infectious period, which gives the Reed-Frost epidemic.

    >>> import exactepi as ee
    >>> ee.Constant(0.5)
    Constant(duration=1/2)
    """

    duration: Number

    def __post_init__(self) -> None:
        self._parse("duration", NONNEGATIVE_OR_INFINITE)

    @property
    def _atoms(self) -> Weights:
        return ((self.duration, sp.S.One),)


@dataclass(frozen=True)
class DiscretePeriod(_Atoms):
    """A period given as ``{duration: weight}``. Durations of 0 and infinity are allowed.

    >>> import exactepi as ee
    >>> period = ee.DiscretePeriod({0: 1, "inf": 3})
    >>> ee.Household(susceptibles=2, period=period, rate=1).final_size.pmf.exact()
    (1/4, 0, 3/4)
    """

    weights: Mapping[Number, Number] | Weights

    def __post_init__(self) -> None:
        def duration(raw: Number) -> sp.Expr:
            return self._check("each duration of DiscretePeriod", raw, NONNEGATIVE_OR_INFINITE)

        self._set("weights", parse_weights(self, "DiscretePeriod", self.weights, duration))

    @property
    def _atoms(self) -> Weights:
        assert isinstance(self.weights, tuple)
        return self.weights


class GammaFamily(Period):
    """A gamma period, however its parameters are named."""

    @property
    @abstractmethod
    def _shape_and_scale(self) -> tuple[sp.Expr, sp.Expr]: ...

    def _laplace(self, d: Domain, theta: Value) -> Chance:
        shape, scale = map(d, self._shape_and_scale)
        return d.inverse_power(d.times(theta, scale), shape)

    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        shape, scale = map(d, self._shape_and_scale)
        return self._mean(d) * d.inverse_power(theta * scale, shape + 1).value

    def _mean(self, d: Domain) -> Value:
        return d(sp.Mul(*self._shape_and_scale))

    def _variance(self, d: Domain) -> Value:
        return self._mean(d) * d(self._shape_and_scale[1])

    def _rule(self, d: Domain, rates: Sequence[Value], sharpness: int) -> Rule:
        shape, scale = map(d, self._shape_and_scale)
        if d.doubles:
            return quadrature.gamma_rule_in_doubles(d, shape, scale, rates, sharpness)
        return quadrature.gamma_rule(d, shape, scale, rates)


@dataclass(frozen=True, kw_only=True)
class Gamma(GammaFamily):
    """A gamma period with mean ``shape * scale``. A whole shape, the Erlang period, is fastest.

    >>> import exactepi as ee
    >>> ee.Gamma(shape=3, scale="1/3")
    Gamma(shape=3, scale=1/3)
    """

    shape: Number
    scale: Number

    def __post_init__(self) -> None:
        self._parse("shape", POSITIVE)
        self._parse("scale", POSITIVE)

    @property
    def _shape_and_scale(self) -> tuple[sp.Expr, sp.Expr]:
        return self.shape, self.scale


@dataclass(frozen=True, kw_only=True)
class Exponential(GammaFamily):
    """An exponential period, which gives the Markov or general stochastic epidemic."""

    mean: Number

    def __post_init__(self) -> None:
        self._parse("mean", POSITIVE)

    @property
    def _shape_and_scale(self) -> tuple[sp.Expr, sp.Expr]:
        return sp.S.One, self.mean


@dataclass(frozen=True)
class Uniform(Period):
    """A period that is uniform from ``low`` to ``high``, with 0 <= low < high."""

    low: Number
    high: Number

    def __post_init__(self) -> None:
        self._parse("low", NONNEGATIVE)
        self._parse("high", NONNEGATIVE)
        self._check("high - low", self.high - self.low, POSITIVE)

    def _laplace(self, d: Domain, theta: Value) -> Chance:
        spread = d.times(theta, d(self.high - self.low))
        if d.doubles:
            within = _mean_decay(spread)
        else:
            value = d.ratio(d.decay(spread).complement, spread, 1)
            within = d.with_complement(d.unless(spread, d.infinity, d.zero, value))
        return d.decay(d.times(theta, d(self.low))) * within

    def _tilted_mean(self, d: Domain, theta: Value) -> Value:
        low, high = d(self.low), d(self.high)
        ends = (low * d.exp(-theta * low) - high * d.exp(-theta * high)) / (high - low)
        return d.ratio(ends + self._laplace(d, theta).value, theta, self._mean(d))

    def _mean(self, d: Domain) -> Value:
        return d((self.low + self.high) / 2)

    def _variance(self, d: Domain) -> Value:
        return d((self.high - self.low) ** 2 / 12)

    def _rule(self, d: Domain, rates: Sequence[Value], sharpness: int) -> Rule:
        if d.doubles:
            return quadrature.uniform_rule_in_doubles(
                d, d(self.low), d(self.high), rates, sharpness
            )
        return quadrature.uniform_rule(d, d(self.low), d(self.high), rates)


def _mean_decay(y: Value) -> Chance:
    """(1 - exp(-y)) / y in doubles, with a Taylor series for the complement where it cancels."""
    series = np.zeros_like(y)
    for k in range(20, 1, -1):  # the next term is below 1e-19 for y < 1
        series = y / k * (1 - series)
    value = -np.expm1(-y) / y
    return Chance(np.where(y < 1, 1 - series, value), np.where(y < 1, series, 1 - value))
