"""A count that is known only through its probability generating function."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.arb import BallDomain
from ..arithmetic.domains.base import Unstable, elementwise
from ..arithmetic.domains.double_series import continued
from ..arithmetic.domains.taylor import probabilities, taylor_coefficients
from ..arithmetic.numbers import NONNEGATIVE, Number
from ..arithmetic.parameters import Parametric, free_symbols, parametric
from ..arithmetic.power_series import Series, constant_term
from ..arithmetic.precision import flint_precision
from ..arithmetic.primes import DerivativeAt, derivative, slots
from ..arithmetic.series_arrays import constants, settled, varies
from ..support import limits
from ..support.errors import ParameterError, brief
from .by_expression import (
    ByExpression,
    Moments,
    is_finite,
    limit_at,
    limit_in,
    on_series,
    takes_series,
)
from .chernoff import chernoff_cutoff
from .counts import Count, Finite
from .transform_doubles import accurately

_CHECKED_MASSES = 24
_LONGEST_POLYNOMIAL = 2_000
_HEAVY_SCALE = 2.0**20  # of the largest values that matter, where the variance is infinite
_SAMPLE_POINTS = tuple(sp.Rational(k, 8) for k in range(7, 0, -1))
_GAP = sp.Dummy("h")


class _ByPgf(Count):
    """The count whose PGF is the ``_bias``th derivative of a law's, normalised."""

    _bias: int

    @property
    def _law(self) -> GeneratingFunction:
        raise NotImplementedError

    @property
    def _is_endless(self) -> bool:
        return False  # a polynomial may be written in any way

    def _formula(self, order: int) -> sp.Expr:
        """The PGF's derivative."""
        law = self._law
        return derivative(law.expression, law.variable, self._bias + order) / law._at_one(
            self._bias
        )

    def _factorial_moment(self, d: Domain, order: int) -> Value:
        def moment(law: GeneratingFunction) -> sp.Expr:
            top = law._at_one(self._bias + order)
            return top / law._at_one(self._bias) if is_finite(top) else top

        return limit_in(d, self._law, moment)

    def _mass(self, d: Domain, k: int) -> Value:
        def mass(law: GeneratingFunction) -> sp.Expr:
            formula = (_Excess(law, self._bias) if self._bias else law)._formula(k)
            return limit_at(formula, law.variable, sp.S.Zero) / math.factorial(k)

        return limit_in(d, self._law, mass)

    def _excess(self) -> Count:
        return _Excess(self._law, self._bias + 1)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        if d.doubles:
            return self._in_doubles(d, s)
        variable, formula = self._law.variable, self._formula(0)

        def coefficient(k: int, x: Value) -> Value:
            if d.is_zero(1 - x):
                moment = self._factorial_moment(d, k) if k else d.one
                return moment if d.is_infinite(moment) else moment / math.factorial(k)
            if d.is_zero(x):
                return self._mass(d, k)
            if d.symbolic:
                stand_in = sp.Dummy()
                known = d(self._formula(k).xreplace({variable: stand_in}))
                return elementwise(lambda y: known.xreplace({stand_in: y}), x) / math.factorial(k)
            return d.bind(variable, x)(self._formula(k)) / math.factorial(k)

        def is_quick_at(x: Value) -> bool:
            """Whether a series about x may be put into the formula, instead of differentiating."""
            is_regular = not d.is_zero(x) or is_finite(formula.subs(variable, 0))
            return is_regular and takes_series(formula, variable)

        def at(x: Value, gap: Value) -> Value:
            if d.is_zero(constant_term(gap)):
                x = 1 - gap  # which starts at exactly 1
            elif isinstance(x, Series) and is_quick_at(x.terms[0]):
                return on_series(d, formula, variable, x)
            return d.compose(x, coefficient)

        return d.with_complement(elementwise(at, s.value, s.complement))

    def _in_doubles(self, d: Domain, s: Chance) -> Chance:
        variable, formula = self._law.variable, self._formula(0)
        if not self._law._is_concrete or any(varies(d(symbol)) for symbol in free_symbols(self)):
            raise Unstable
        self._law._spot_check_in(d, _SAMPLE_POINTS)
        x, gap = constants(s.value), constants(s.complement)
        is_near = gap < 0.5
        far = accurately(d, formula, {variable: x}, ~is_near & (x != 0))
        if (x == 0).any():
            far = np.where(x == 0, self._mass(d, 0), far)
        near = formula.xreplace({variable: 1 - _GAP})
        value = far + np.where(gap == 0, 1, accurately(d, near, {_GAP: gap}, is_near & (gap != 0)))
        is_close = (value > 0.9) & (gap != 0)
        rest = 1 - value
        if (is_close & (x == 0)).any():
            rest = np.where(x == 0, d(1 - limit_at(formula, variable, sp.S.Zero)), rest)
        is_close &= x != 0
        rest = np.where(is_close, accurately(d, 1 - near, {_GAP: gap}, is_close, 0), rest)
        if not varies(s.value):
            return Chance(value, rest)
        if not takes_series(formula, variable):
            raise Unstable
        series = d.bind(variable, s.value)(formula) + 0 * s.value
        return continued(Chance(value, rest), series, s.complement)

    def _masses(self, d: Domain, highest: int, keep: Chance) -> Value:
        def thinned(e: Domain, t: Chance) -> Chance:
            return self._pgf(
                e, Chance(keep.complement + keep.value * t.value, keep.value * t.complement)
            )

        limits.require_at_most(
            "the number of masses of a GeneratingFunction that are summed",
            highest,
            limits.GENERATED_MASSES,
            "its tail is too long; a named count or a dict goes further",
        )
        if d.doubles and (highest > limits.SERIES_ORDER.doubles or varies(keep.value)):
            raise Unstable
        if d.doubles:
            keep = Chance(*map(constants, d.parts(keep)))
        if d.doubles or highest == 0:
            return settled(lambda: probabilities(d, thinned, highest))
        return taylor_coefficients(d, thinned, highest, at_one=False)

    def _mass_formula(self, d: Domain, k: sp.Symbol, keep: Chance) -> sp.Expr:
        law, (x,) = self._law, slots(1)
        function = sp.Lambda(x, d(law.expression.xreplace({law.variable: x})))
        term = DerivativeAt(function, sp.Tuple(k + self._bias), keep.complement)
        return term * keep.value**k / (sp.factorial(k) * d(law._at_one(self._bias)))

    def _cutoff(self, d: Domain, bits: float) -> float:
        return chernoff_cutoff(d, self._formula(0), self._law.variable, bits)

    def _typical_largest(self, d: Domain) -> float:
        spread = d.magnitude(d.ratio(self._factorial_moment(d, 2), self._mean(d)))
        return 16 * (1 + 2.0**spread) if spread < 100 else _HEAVY_SCALE


@parametric(repr=False)
class GeneratingFunction(ByExpression, _ByPgf):
    """The count $K$ whose PGF $E[s^K]$ is the SymPy ``expression``, in the ``variable`` $s$.

    An undefined function gives formulas that hold for every count, and ``mean`` and ``variance``
    then name its moments. Certified results assume that a defined expression is a PGF. Its value
    at 1, its first masses and any stated moments are checked.

    >>> import exactepi as ee, sympy as sp
    >>> s, mu, v = sp.symbols("s mu v", positive=True)
    >>> degree = ee.GeneratingFunction(sp.Function("f")(s), s, mean=mu, variance=v)
    >>> model = ee.NetworkHouseholdsModel(
    ...     households=1, degree=degree, period=ee.Exponential(mean=1), local_rate=0, global_rate=1
    ... )
    >>> sp.expand(model.r_star.exact())
    mu/2 - 1/2 + v/(2*mu)
    """

    expression: sp.Expr
    variable: sp.Symbol
    _moments: Moments = (None, None)

    _bias = 0

    def __init__(
        self,
        expression: sp.Expr,
        variable: sp.Symbol,
        mean: Number | None = None,
        variance: Number | None = None,
        *,
        _moments: Moments | None = None,
    ) -> None:
        self._take(expression, variable, *(_moments or (mean, variance)))
        if self._is_concrete:
            self._require_one_at(sp.S.One)
            if self._polynomial is None and not free_symbols(self):
                self._check_masses()
            if self._moments != (None, None):
                self._require_moments(self._at_one(1), self._own_variance)

    def _check_masses(self) -> None:
        at_zero = limit_at(self.expression, self.variable, sp.S.Zero)
        masses = [at_zero]
        if is_finite(at_zero):
            is_quick = takes_series(self.expression, self.variable)
            is_quick = is_quick and is_finite(self.expression.subs(self.variable, 0))
            masses = _first_masses(self, _CHECKED_MASSES if is_quick else 3)
        for k, mass in enumerate(masses):
            if not is_finite(sp.S(mass)) or not -1e-25 < mass < 1 + 1e-15:
                raise ParameterError(
                    f"expression must be a PGF, but {brief(self.expression)} gives the value {k} "
                    f"a probability of {brief(mass)}"
                )

    @property
    def _law(self) -> GeneratingFunction:
        return self

    @property
    def _lowest(self) -> int:
        return int(limit_at(self.expression, self.variable, sp.S.Zero) == 0)

    @cached_property
    def _polynomial(self) -> Finite | None:
        """The same count by its weights, if it has finitely many."""
        expression, s = self.expression, self.variable
        if not (self._is_concrete and expression.is_rational_function(s)):
            return None
        degree = max([0, *(abs(p.exp) for p in expression.atoms(sp.Pow) if p.exp.is_Integer)])
        if degree > _LONGEST_POLYNOMIAL:
            return None
        whole = expression if expression.is_polynomial(s) else sp.cancel(expression)
        if not whole.is_polynomial(s):
            return None
        terms = sp.Poly(whole, s).terms()
        for (k,), mass in terms:
            self._check(f"the PGF's coefficient of {s}**{k}", mass, NONNEGATIVE)
        return Finite(tuple((k, sp.factor(mass)) for (k,), mass in terms))

    def _at_one(self, order: int) -> sp.Expr:
        """A factorial moment."""
        mean, variance = (None, None) if self._is_concrete else self._moments
        if order == 0:
            return sp.S.One
        if order == 1 and mean is not None:
            return mean
        if order >= 2 and sp.oo in (mean, variance):
            return sp.oo
        if order == 2 and variance is not None:
            return variance + self._at_one(1) ** 2 - self._at_one(1)
        return limit_at(derivative(self.expression, self.variable, order), self.variable, sp.S.One)

    @property
    def _own_variance(self) -> sp.Expr:
        mean, pairs = self._at_one(1), self._at_one(2)
        return pairs + mean - mean**2 if is_finite(pairs) else pairs

    def _variance(self, d: Domain) -> Value:
        return limit_in(d, self, lambda law: law._own_variance)

    def _require_finite_mean(self, owner: Parametric, name: str) -> None:
        total = limit_at(self.expression, self.variable, sp.S.One) if self._is_concrete else 1
        if total != 1 and sp.simplify(total) != 1:
            raise ParameterError(
                f"the PGF of {name} must be 1 at {self.variable} = 1 whatever its symbols are, "
                f"got {brief(total)}; divide it by that"
            )
        if self._is_concrete or self._moments[0] is not None:
            owner._check(f"the mean of {name}", self._at_one(1), NONNEGATIVE)


@parametric()
class _Excess(_ByPgf):
    whole: GeneratingFunction
    _bias: int

    @property
    def _law(self) -> GeneratingFunction:
        return self.whole


def _first_masses(count: Count, highest: int) -> list[float]:
    with flint_precision(256):
        d = BallDomain(256, 256)
        return [float(mass) for mass in count._masses(d, highest, d.certain)]


@lru_cache(maxsize=16)
def tabulated_masses(count: GeneratingFunction) -> np.ndarray:
    """The masses as doubles, for drawing from, up to where the tail is below 2**-60."""
    last = count._rough_cutoff(60) if count._is_concrete else math.inf
    if last > limits.GENERATED_MASSES:
        raise ParameterError(
            f"{brief(count)} cannot be sampled: a GeneratingFunction must be defined, with a "
            f"negligible tail past {limits.GENERATED_MASSES:,}"
        )
    masses = np.maximum(_first_masses(count, math.ceil(last)), 0)
    return masses / masses.sum()
