"""The moments of a count that is known through its PGF."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any, NoReturn

import numpy as np
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.domains.jet_domain import on_jets
from ..arithmetic.domains.taylor import InfiniteMoment, Pgf, despite_others, taylor_coefficients
from ..arithmetic.jets import at_point
from ..arithmetic.power_series import Series
from ..support.errors import LimitError, PrecisionError, no_closed_form


def raw_moment(
    d: Domain, n: int, pgf: Pgf, mean: Formula, variance: Formula, is_one_of_many: bool = False
) -> Value:
    """E[X^n]. Past the second it is a sum of factorial moments, with Stirling's numbers.

    If the PGF ``is_one_of_many`` that are found together, an infinite moment may be another's.
    """
    if n <= 1:
        return mean(d) if n else d.one
    if n > 2:
        d.will_cancel()  # doubles cut their tails and quadratures to suit two moments
    first, spread = mean(d), variance(d)
    second = d.plus(spread, d.times(first, first))
    if n == 2 or d.is_infinite(second):
        return second
    if d.is_zero(spread):  # as with no children, whose own moments then do not matter
        return d.power(first, n)
    if d.symbolic and second.has(sp.Piecewise):
        raise no_closed_form("whether this moment is finite depends on the symbols")

    def untruncated(e: Any, s: Chance) -> Chance:
        def missing(bound: Value) -> Value:
            return e.zero if all(map(e.is_zero, np.ravel(bound))) else _refuse_tail()

        e.missing = missing  # the bounds on what is left out cover two moments only
        return pgf(e, s)

    def moment(function: Pgf) -> Value:
        return _from_terms(d, _terms_at_one(d, function, n), n)

    try:
        return moment(untruncated)
    except InfiniteMoment:
        return despite_others(d, untruncated, moment) if is_one_of_many else d.infinity


def _terms_at_one(d: Domain, pgf: Pgf, n: int) -> Value:
    try:
        return taylor_coefficients(d, pgf, n, at_one=True)
    except LimitError:
        if d.derivatives or not d.certifies:
            raise
    # The tails that are bounded for a parameter's derivatives are so for every order in s.
    try:
        return at_point(taylor_coefficients(on_jets(d, 1), pgf, n, at_one=True))
    except PrecisionError:
        _refuse_tail()


def progeny_moment(d: Domain, first: Value, later: Value) -> Value:
    """E[Y^n] for a subcritical total progeny, from its offspring PGFs' terms 0 to n about 1."""
    n = len(first) - 1

    def at(terms: Value, step: Series) -> Series:
        return reduce(lambda total, term: total * step + term, terms[::-1], step * 0)

    step = Series(d.zeros(n + 1))  # of a later individual's own progeny PGF, from 1
    s = Series(d.join(d.vector([d.one, d.one]), d.zeros(n - 1)))
    for k in range(1, n + 1):  # each term of x = s f(x) is linear in the newest unknown
        step.terms[k] = (s * at(later, step)).terms[k] / (1 - later[1])
    return _from_terms(d, (s * at(first, step)).terms, n)


def _from_terms(d: Domain, terms: Value, n: int) -> Value:
    """From the PGF's Taylor coefficients at 1."""
    return d.added(terms[k] * (math.factorial(k) * int(stirling(n, k))) for k in range(1, n + 1))


def _refuse_tail() -> NoReturn:
    raise LimitError(
        "a moment past the second cannot be proven for these unbounded group sizes; "
        "give the sizes as a dict"
    )
