"""``bracketed_root``: the one way to find a root between two points."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias, cast

import gmpy2
import numpy as np
import sympy as sp

from ...arithmetic import Domain, Formula, Value
from ...arithmetic.domains.derivation import DerivationDomain
from ...arithmetic.domains.double_jets import DoubleJets
from ...arithmetic.domains.doubles import EPSILON, DoubleDomain
from ...arithmetic.domains.equations import EquationDomain
from ...arithmetic.domains.jet_domain import JetDomain
from ...arithmetic.domains.taylor import TaylorDomain
from ...arithmetic.jets import at_point
from ...arithmetic.power_series import constant_term
from ...arithmetic.series_arrays import constants
from ..continuation import constant_of, continued_root
from ..implicit import implicit_root
from .chandrupatla import narrow
from .closed_forms import exact_root
from .enclosure import enclose_root

Function: TypeAlias = Callable[[Value], Value]
Pair: TypeAlias = tuple[Value, Value]

_TOLERANCE = 5e-11  # half of what doubles promise


def bracketed_root(
    d: Domain,
    function: Function,
    ends: Pair,
    values: Callable[[], Pair] | None = None,
    *,
    narrower: Callable[[], Pair] | None = None,
    noise: float = 0.0,
    error: Value = None,
    certain: int = 0,
    tie: tuple[Formula, Value] | None = None,
    letter: str = "x",
    rough: Function | None = None,
) -> Value:
    """A point between the ends at which ``function`` goes from negative to positive or zero.

    The caller vouches for those signs at the ends. A ball has proven opposite signs at its own two
    ends. A closed form is the largest such root, and a power series needs a simple one.

    Args:
        values: Estimates of the function at the ends, if it should not be called there.
        narrower: Finite ends that also hold the root, for a numerical search to start from.
        noise: The rounding error of a smooth function, below which doubles stop.
        error: A bound on the function's error in doubles, near the root. They then flag each point
            at which it could move the root by more than they promise. Without it the caller must.
        certain: For a power series, 0 if the unknown is the complement of a PGF and 1 if it is one.
        tie: A formula, and the root wherever that is 0. A series there starts from it exactly.
        letter: The unknown in a derivation, which tells by it which root is meant.
        rough: The function with a third of the accuracy, if it is smooth. Balls search with it.
    """
    if tie and isinstance(d, JetDomain) and d.derivatives and d.is_zero_at_point(tie[0]):
        return implicit_root(d, function, tie[1])
    if isinstance(d, TaylorDomain):
        finite = narrower() if narrower and not d.symbolic else ends

        def estimates() -> Pair:
            return _constant_terms(values() if values else map(function, finite))

        constant = bracketed_root(
            d.of_constants, partial(constant_of, d, function), _constant_terms(finite), estimates
        )
        return continued_root(d, function, constant, certain)
    if isinstance(d, JetDomain) or (isinstance(d, DoubleJets) and d.derivatives):
        strip = constants if d.doubles else at_point

        def stripped(pair: Callable[[], Pair] | None) -> Callable[[], Pair] | None:
            return pair and (lambda: cast(Pair, tuple(map(strip, pair()))))

        with d.at_constants() as plain:
            start = bracketed_root(
                plain,
                lambda x: strip(function(x)),
                (strip(ends[0]), strip(ends[1])),
                stripped(values),
                narrower=stripped(narrower),
                noise=noise,
                error=strip(error),
            )
        return implicit_root(d, function, start)
    if isinstance(d, EquationDomain):
        unknown = d.unknown(letter if isinstance(d, DerivationDomain) else "x")
        d.record(function(unknown), 0)
        return unknown
    if d.symbolic:
        unknown = sp.Dummy("x", positive=bool(ends[0].is_nonnegative) or None)
        return exact_root(function(unknown), unknown, *ends, pick=max)
    ends = narrower() if narrower else ends
    at_ends = values() if values else (function(ends[0]), function(ends[1]))
    if isinstance(d, DoubleDomain):
        root = _in_doubles(d, function, ends, at_ends, noise)
        return root if error is None else _if_well_conditioned(function, ends, root, error)
    if d.certifies:
        return enclose_root(d, function, ends, at_ends, rough)
    return _in_floats(d, function, ends, at_ends)


def _constant_terms(pair: Iterable[Value]) -> Pair:
    first, second = map(constant_term, pair)
    return first, second


def _in_doubles(
    d: DoubleDomain, function: Function, ends: Pair, values: Pair, noise: float
) -> Value:
    # A point with no sign change belongs to a branch that the caller discards.
    idle = ~(values[0] < 0) | np.zeros(d.points, dtype=bool)
    is_endless = ~idle & np.isinf(ends[1] - ends[0])  # no halving would narrow it
    idle = idle | is_endless
    signed = np.where(idle, 0.0, values[0]), np.where(idle, 1.0, np.maximum(values[1], 0))
    failed = np.isnan(values[0] + 0 * np.minimum(values[1], 1)) | is_endless

    def checked(x: Value) -> Value:
        nonlocal failed
        value = function(x)
        failed = failed | (np.isnan(value) & ~idle)
        return value

    found = narrow(checked, ends, signed, 2 * EPSILON, sys.float_info.min, noise)
    return np.where(failed, np.nan, found)


def _if_well_conditioned(function: Function, ends: Pair, root: Value, error: Value) -> Value:
    """The root where the signs on both sides of it stand clear of the error, and else NaN."""
    reach = _TOLERANCE * abs(root)
    below, above = (function(np.clip(x, *ends)) for x in (root - reach, root + reach))
    return np.where((below < -error) & (above > error), root, np.nan)


def _in_floats(d: Domain, function: Function, ends: Pair, values: Pair) -> Value:
    tolerance = gmpy2.exp2(-min(d.accuracy, d.bits - 2))
    low, high, below, above = (d.vector([entry]) for entry in (*ends, *values))
    return narrow(
        lambda x: d.vector([function(x[0])]), (low, high), (below, above), tolerance, tolerance**4
    )[0]
