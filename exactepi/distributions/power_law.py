"""Counts with a power-law tail."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp
from flint import ctx
from sympy.functions.combinatorial.numbers import stirling

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.base import elementwise
from ..arithmetic.domains.double_series import DoubleSeriesDomain, continued
from ..arithmetic.domains.doubles import EPSILON
from ..arithmetic.jets import at_point
from ..arithmetic.numbers import Range
from ..arithmetic.parameters import IntegerField, NumberField, Parametric, default, parametric
from ..arithmetic.power_series import constant_term
from ..arithmetic.precision import binary_exponent, flint_precision
from ..arithmetic.series_arrays import constants, varies
from ..support import limits
from ..support.errors import LimitError, no_closed_form
from .counts import Count
from .power_law_doubles import Shape, power_law_pgf, power_law_series

_SUMMABLE = Range("above 1, and at most 1,000", 1, 1000, includes_low=False)
_FINITE_MEAN = Range("above 2, so that the mean is finite", 2, includes_low=False)
_SPARE_BITS = 24  # that a steep law's head may cancel unannounced


def _zeta(d: Domain, exponent: sp.Expr, first: int) -> Value:
    """The Hurwitz zeta function, at an exponent above 1."""
    s = d(exponent)
    if not d.doubles:
        return d.function("zeta", s, d(first))
    # A rounded s is at the wrong distance from the pole, but (s - 1) zeta(s) is smooth.
    s = s + np.where(s <= 1, 2 * EPSILON, 0)
    return d.function("zeta", s, d(first)) * ((s - 1) / d(exponent - 1))


def _clear_of_one(z: Value, gap: Value) -> Value:
    """z, with the bits that tell it from 1, where a heavy tail's PGF has an infinite derivative."""
    if not 0 < (least := at_point(gap)) < 0.5:
        return z
    with flint_precision(ctx.prec - binary_exponent(least)):
        return 1 - gap


class _Zipf(Count):
    """K - bias, where K follows a power law weighted by K**bias, and bias is 0 or 1."""

    _bias: int

    @property
    def _law(self) -> PowerLaw:
        raise NotImplementedError

    @property
    def _lowest(self) -> int:
        return max(self._law.start - self._bias, 0)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        law, bias = self._law, self._bias
        if d.doubles:
            return self._pgf_in_doubles(d, s)
        exponent, first = d(law.exponent - bias), law._tail_start
        head = [(k - bias, law._weight(d, k) * k**bias) for k in range(self._lowest + bias, first)]
        total = self._total(d)
        # The polylogarithm sums from k = 1, so the head is put right term by term.
        if d.certifies and (lost := -d.magnitude(total)) > _SPARE_BITS:
            d.require_bits(d.accuracy + lost)  # or a root finder would wander in the noise
        z = d.unless(elementwise(constant_term, s.complement), d.zero, 1 - s.complement, s.value)
        if d.certifies and d.derivatives and not d.order:
            z = elementwise(_clear_of_one, z, s.complement)
        value = d.polylog_over(exponent, z) if bias else d.function("polylog", exponent, z)
        corrections = dict(head)
        for k in range(1, first):
            pure = d(sp.Integer(k) ** (bias - law.exponent))
            corrections[k - bias] = corrections.get(k - bias, 0) - pure
        for k, weight in corrections.items():
            value = value + d.power(z, k) * weight
        value = d.unless(z, d.zero, self._masses(d, 0, d.certain)[0], value / total)
        return d.with_complement(d.unless(s.complement, d.zero, d.one, value))

    def _pgf_in_doubles(self, d: Domain, s: Chance) -> Chance:
        law = self._law
        exponent, shape = d(law.exponent), Shape(law.start, law.flat_until, self._bias)
        plain = power_law_pgf(d, exponent, shape, Chance(*map(constants, d.parts(s))))
        if not (isinstance(d, DoubleSeriesDomain) and varies(s.value)):
            return plain
        is_one = constants(s.complement) == 0
        value = plain.value + 0 * s.value
        if not is_one.all():
            value = power_law_series(d, exponent, shape, s)
        if is_one.any():
            at_one = d.by_moments(-s.complement, partial(self._factorial_moment, d))
            value = np.where(is_one, at_one, value)
        return continued(plain, value, s.complement)

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        law = self._law
        return d.ratio(law._moment_sum(d, order + self._bias), self._total(d))

    def _total(self, d: Domain) -> Value:
        """What normalises the masses. The exponent's range makes it finite."""
        return d.remember(("total", self), lambda: self._law._finite_moment_sum(d, self._bias))

    @property
    def _has_thinned_masses(self) -> bool:
        return False

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        if not d.is_zero(keep.complement):
            raise LimitError(
                "a power-law count needs a period with a known density here, not a transform"
            )
        law, bias = self._law, self._bias
        weights = (law._weight(d, k) * k**bias for k in range(bias, highest + bias + 1))
        return d.vector(weights) / self._total(d)

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        if d.order:
            raise no_closed_form("a power law's infinite sums have no simple derivatives")
        law, bias = self._law, self._bias
        n = sp.Symbol("n_" + k.name, integer=True, nonnegative=True)
        weight = n**bias * sp.Max(n, law.flat_until) ** -d(law.exponent)
        kept = sp.binomial(n - bias, k) * keep.value**k * keep.complement ** (n - bias - k)
        whole = sp.Sum(weight * kept, (n, sp.Max(law.start, k + bias), sp.oo))
        return whole / self._total(d)

    def _cutoff(self, d: Domain, bits: float) -> float:
        steepness = 2.0 ** -d.magnitude(d(1 / (self._law.exponent - 1))) - self._bias - 1
        doublings = bits / steepness if steepness > 0 else math.inf
        return self._law._tail_start * 2.0**doublings + 2 if doublings < 100 else math.inf

    def _typical_largest(self, d: Domain) -> float:
        return 100 * self._law._tail_start


@parametric(kw_only=True)
class PowerLaw(_Zipf):
    """A count from ``start`` with mass proportional to ``max(k, flat_until) ** -exponent``.

    Models need an exponent above 2, for a finite mean. Up to 3 the variance is infinite.

    >>> import exactepi as ee
    >>> ee.NetworkHouseholdsModel(households=1, degree=ee.PowerLaw(exponent=4),
    ...     period=ee.Exponential(mean=1), local_rate=0, global_rate=1).r_star.exact()
    (-6*zeta(3) + pi**2)/(12*zeta(3))
    """

    exponent: NumberField
    start: IntegerField = default(1)
    flat_until: IntegerField = default(1)

    _bias = 0

    def __post_init__(self) -> None:
        self._parse("exponent", _SUMMABLE)
        self._parse_integer("start", 0, limits.POWER_LAW_HEAD)
        self._parse_integer("flat_until", 1, limits.POWER_LAW_HEAD)

    @property
    def _law(self) -> PowerLaw:
        return self

    @property
    def _tail_start(self) -> int:
        return max(self.start, self.flat_until)

    def _excess(self) -> Count:
        return _PowerLawExcess(self)

    def _require_finite_mean(self, owner: Parametric, name: str) -> None:
        owner._check(f"the exponent of {name}", self.exponent, _FINITE_MEAN)

    def _weight(self, d: Domain, k: int) -> Value:
        return d(sp.Integer(max(k, self.flat_until)) ** -self.exponent if k >= self.start else 0)

    def _moment_sum(self, d: Domain, order: int) -> Value:
        """The sum of k (k - 1) ... (k - order + 1) times the unnormalised mass."""
        return d.remember(
            ("moment", self, order),
            lambda: d.if_positive(
                lambda e: e(self.exponent - order - 1),
                partial(self._finite_moment_sum, d, order),
                lambda: d.infinity,
            ),
        )

    def _finite_moment_sum(self, d: Domain, order: int) -> Value:
        # The zeta functions cancel unless they start past the terms that are zero.
        first = self._tail_start if d.symbolic else max(self._tail_start, order + 1)
        head = sum(self._weight(d, k) * math.perm(k, order) for k in range(self.start, first))
        return head + sum(
            _zeta(d, self.exponent - power, first) * int(coefficient)
            for power in range(order + 1)
            if (coefficient := stirling(order, power, kind=1, signed=True))
        )


@parametric()
class _PowerLawExcess(_Zipf):
    law: PowerLaw

    _bias = 1

    @property
    def _law(self) -> PowerLaw:
        return self.law

    def _excess(self) -> Count:
        raise NotImplementedError("no model size-biases a power law twice")


@dataclass(frozen=True)
class PowerTail:
    """The masses of a power law's excess, which are c (n + 1)^(1 - exponent) from ``start``."""

    law: PowerLaw

    @classmethod
    def of(cls, count: Count) -> PowerTail | None:
        return cls(count.law) if isinstance(count, _PowerLawExcess) else None

    @property
    def start(self) -> int:
        return self.law._tail_start

    def mass(self, d: Domain, n: int) -> Value:
        """The formula for it, which goes on below ``start``."""
        return d.power(d.one * (n + 1), d(1 - self.law.exponent)) / self.law._moment_sum(d, 1)

    def moment_from(self, d: Domain, order: int, first: int, stride: int) -> Value:
        """A bound on the sum of n^order times its mass, at n = k ``stride``, k >= ``first``."""
        power = d(self.law.exponent - 1 - order)
        whole = d.function("zeta", power, d(first)) / d.power(d.one * stride, power)
        return whole / self.law._moment_sum(d, 1)
