"""The survival probability of a single-type branching process.

With g(u) = 1 - f(1 - u) for the offspring PGF f, it is the largest root of g(u) = u. Since g is
concave, u / g(u) - 1 rises from 1 / mean - 1 at u = 0 to 0 or more at u = 1. So it has no root
at 0 to confuse with, and proven signs on both sides of a point enclose the answer.
"""

from __future__ import annotations

import sys
from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic.certify import certify
from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, Formula, Unstable
from ..arithmetic.doubles import DoubleDomain
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import LimitError, NoClosedFormError
from ..arithmetic.exact import ExactDomain
from ..arithmetic.parameters import free_symbols
from ..distributions.results import Distribution

_ROUNDING = 4 * sys.float_info.epsilon


def line_survival(d: Domain, law: Distribution) -> Value:
    """The chance that the descendants of one individual never die out."""
    if isinstance(d, EquationDomain):
        extinction = d.unknown("sigma")
        d.record(extinction, _pgf_or_name(d, law, extinction))
        return 1 - extinction
    if isinstance(d, DoubleDomain):
        return _in_doubles(d, law)
    sign = _threshold_sign(d, law)
    if not isinstance(sign, int):
        return d.if_positive(partial(_excess, law), partial(_root, d, law), lambda: d.zero)
    if sign > 0:
        return _root(d, law)
    # A mean of 1 without any chance of no children is one child for ever.
    return d.one if sign == 0 and _is_never_childless(d, law) else d.zero


def spread_from(d: Domain, law: Distribution, survival: Value) -> Value:
    """The chance that at least one child's line survives."""
    if isinstance(d, EquationDomain):
        return 1 - _pgf_or_name(d, law, 1 - survival)
    if d.is_zero(survival):
        return d.zero
    spread = d.monotone(lambda u: _any_survives(d, law, u), survival)
    return np.minimum(spread, 1) if d.doubles else spread


def _any_survives(d: Domain, law: Distribution, u: Value) -> Value:
    return law._pgf(d, Chance(1 - u, u)).complement


def _excess(law: Distribution, d: Domain) -> Value:
    return law._mean(d) - 1


def _threshold_sign(d: Domain, law: Distribution) -> Value:
    excess: Formula = partial(_excess, law)
    try:
        return d.sign(excess)
    except (NoClosedFormError, LimitError):
        # The mean may have no closed form while the answer, 0, has one.
        if not d.symbolic or free_symbols(law) or not certify(excess, 1)[()] < 0:
            raise
        return -1


def _is_never_childless(d: Domain, law: Distribution) -> bool:
    def childless(e: Domain) -> Value:
        return law._pgf(e, ~e.certain).value

    return d.tidy(childless(d)) == 0 if isinstance(d, ExactDomain) else d.sign(childless) == 0


def _root(d: Domain, law: Distribution) -> Value:
    def shortfall(u: Value) -> Value:
        return u / _any_survives(d, law, u) - 1

    if d.symbolic:
        return d.root(shortfall, (d.zero, d.one), (None, None))
    mean = law._mean(d)
    at_zero = d.unless(mean, d.infinity, d.zero, 1 / mean) - 1
    if d.doubles:
        at_zero = np.where(mean <= 1 + _ROUNDING, 0.0, at_zero)
    return d.root(shortfall, (d.zero, d.one), (at_zero, shortfall(d.one)), _ROUNDING / 2)


def _in_doubles(d: DoubleDomain, law: Distribution) -> Value:
    excess = _excess(law, d)
    if not d.bindings and abs(excess[0]) < 1e-9:
        raise Unstable  # one point can afford to decide exactly whether the answer is 0
    survival = _root(d, law) if not (excess <= _ROUNDING).all() else 0 * excess
    if (critical := abs(excess) <= _ROUNDING).any():
        survival = np.where(critical & (law._pgf(d, ~d.certain).value == 0), 1.0, survival)
    # Where the offspring hardly vary, rounding in the PGF moves the root too far.
    return np.where(
        (excess > _ROUNDING) & (excess < 2e-4) & (survival > 4 * excess), np.nan, survival
    )


def _pgf_or_name(d: EquationDomain, law: Distribution, s: sp.Expr) -> sp.Expr:
    try:
        return law._pgf(d, d.with_complement(s)).value
    except (NoClosedFormError, LimitError):
        return sp.Function(f"f_{{{law._name}}}")(s)
