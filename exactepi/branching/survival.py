"""The survival probability of a single-type branching process.

With g(u) = 1 - f(1 - u) for the offspring PGF f, it is the largest root of g(u) = u. Since g is
concave, u / g(u) - 1 rises from 1 / mean - 1 at u = 0 to 0 or more at u = 1. So it has no root
at 0 to confuse with, and proven signs on both sides of a point enclose the answer.
"""

from __future__ import annotations

from functools import partial
from types import MethodType

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.doubles import DoubleDomain
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import LimitError, NoClosedFormError
from ..arithmetic.limits import BEYOND_EXACT, require_at_most
from ..distributions.results import Distribution
from .threshold import ROUNDING, Threshold

MAX_INITIAL_CASES = 10**9
MAX_EXACT_INITIAL_CASES = 1_000


def threshold_of(law: Distribution) -> Threshold:
    return Threshold(law._mean, MethodType(_childless, law))


def line_survival(d: Domain, law: Distribution) -> Value:
    """The chance that the descendants of one individual never die out."""
    if isinstance(d, EquationDomain):
        extinction = d.unknown("sigma")
        d.record(extinction, _pgf_or_name(d, law, extinction))
        return 1 - extinction
    if isinstance(d, DoubleDomain):
        return _in_doubles(d, law)
    threshold = threshold_of(law)
    sign = threshold.sign(d)
    if not isinstance(sign, int):
        return d.if_positive(threshold.excess, partial(_root, d, law), lambda: d.zero)
    if sign > 0:
        return _root(d, law)
    # A mean of 1 without any chance of no children is one child for ever.
    return d.one if sign == 0 and threshold.is_never_childless(d) else d.zero


def spread_from(d: Domain, law: Distribution, survival: Value) -> Value:
    """The chance that at least one child's line survives."""
    if isinstance(d, EquationDomain):
        return 1 - _pgf_or_name(d, law, 1 - survival)
    if d.is_zero(survival):
        return d.zero
    spread = d.monotone(lambda u: _any_survives(d, law, u), survival)
    return np.minimum(spread, 1) if d.doubles else spread


def from_several(d: Domain, survival: Value, ancestors: int) -> Value:
    """The chance that any of several independent processes survives."""
    if d.symbolic:
        what = "the number of initial cases in .exact()"
        require_at_most(what, ancestors, MAX_EXACT_INITIAL_CASES, BEYOND_EXACT)
    if ancestors == 0:
        return d.zero
    if ancestors == 1:
        return survival
    result = d.monotone(lambda u: d.repeat(Chance(1 - u, u), ancestors).complement, survival)
    if not d.doubles:
        return result
    # A small survival probability has only an absolute accuracy, which would be multiplied.
    return np.where((survival > 0) & (survival < 1e-4), np.nan, result)


def _any_survives(d: Domain, law: Distribution, u: Value) -> Value:
    return law._pgf(d, Chance(1 - u, u)).complement


def _childless(law: Distribution, d: Domain) -> Value:
    return law._pgf(d, ~d.certain).value


def _root(d: Domain, law: Distribution) -> Value:
    def shortfall(u: Value) -> Value:
        return u / _any_survives(d, law, u) - 1

    if d.symbolic:
        return d.root(shortfall, (d.zero, d.one), (None, None))
    mean = law._mean(d)
    at_zero = d.unless(mean, d.infinity, d.zero, 1 / mean) - 1
    if d.doubles:
        at_zero = np.where(mean <= 1 + ROUNDING, 0.0, at_zero)
    return d.root(shortfall, (d.zero, d.one), (at_zero, shortfall(d.one)), ROUNDING / 2)


def _in_doubles(d: DoubleDomain, law: Distribution) -> Value:
    excess = threshold_of(law).excess_in_doubles(d)
    survival = _root(d, law) if not (excess <= ROUNDING).all() else 0 * excess
    if (critical := abs(excess) <= ROUNDING).any():
        survival = np.where(critical & (_childless(law, d) == 0), 1.0, survival)
    # Where the offspring hardly vary, rounding in the PGF moves the root too far.
    return np.where(
        (excess > ROUNDING) & (excess < 2e-4) & (survival > 4 * excess), np.nan, survival
    )


def _pgf_or_name(d: EquationDomain, law: Distribution, s: sp.Expr) -> sp.Expr:
    try:
        return law._pgf(d, d.with_complement(s)).value
    except (NoClosedFormError, LimitError):
        return sp.Function(f"f_{{{law._name}}}")(s)
