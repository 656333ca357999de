"""The least coverage at which a strategy brings R_v to 1."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate

import numpy as np
import sympy as sp

from ..arithmetic.batches import describe_point
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, Formula
from ..arithmetic.doubles import DoubleDomain
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import ParameterError
from .schemes import path_of
from .setting import Setting

Curve = Callable[[Domain, Value], Value]
"""A function of the coverage."""

_NOISE = 1e-14  # of R_v in doubles
_TOLERANCE = 5e-11


def along_path(d: Domain, setting: Setting, strategy: str) -> Value:
    """Where R_v is linear on each stage."""

    def levels(e: Domain) -> Value:
        """The least R_v so far, before the first stage and after each."""
        path = path_of(e, setting, strategy, strict=False)
        r_v = e.plus(path.r_v(e), path.slack)
        return r_v if e.symbolic else e.vector(accumulate(r_v, partial(_lesser, e)))

    def least(e: Domain) -> Value:
        found = levels(e)
        if not e.symbolic:
            return found[-1]
        return sp.Min(*found, evaluate=all(r_v.is_number for r_v in found))

    def solve() -> Value:
        path = path_of(d, setting, strategy, strict=False)
        lengths, r_v = path.lengths(d), levels(d)
        if d.symbolic:
            return _first_crossing(d, lengths, r_v)
        if not d.doubles:
            return _covered(d, lengths, r_v, 1)
        low, found, high = (_covered(d, lengths, r_v, 1 + k * _NOISE) for k in (1, 0, -1))
        return np.where((high - low <= 2 * _TOLERANCE * found) & ~path.doubtful, found, np.nan)

    def unvaccinated(e: Domain) -> Value:
        return path_of(e, setting, "households", False).r_v(e)[0]

    return _between(d, unvaccinated, least, solve, f'the least R_v for "{strategy}" is')


def by_root(d: Domain, r_v: Curve, margin: Curve, shortfall: str) -> Value:
    """Where R_v crosses 1. In closed forms it is the last root of ``margin``."""

    def at_full(e: Domain) -> Value:
        return e.remember((r_v, 1), lambda: r_v(e, e.one))

    def unvaccinated(e: Domain) -> Value:
        return e.remember((r_v, 0), lambda: r_v(e, e.zero))

    def gap(coverage: Value) -> Value:
        return 1 - r_v(d, coverage)

    def solve() -> Value:
        if d.symbolic:
            if unvaccinated(d) is sp.oo:
                return d.one
            return d.root(lambda c: margin(d, c), (d.zero, d.one), (None, None))
        # An infinite R_v stays so while anybody is unvaccinated.
        if not d.doubles and (
            d._is(unvaccinated(d), d.infinity) or d.sign(lambda e: at_full(e) - 1) == 0
        ):
            return d.one
        found = d.root(gap, (d.zero, d.one), (1 - unvaccinated(d), 1 - at_full(d)))
        if not d.doubles:
            return found
        below, above = (gap(np.minimum(found * (1 + k * _TOLERANCE), 1)) for k in (-1, 1))
        is_sharp = (below < -_NOISE) & (above > _NOISE)
        return np.where(np.isinf(unvaccinated(d)), 1.0, np.where(is_sharp, found, np.nan))

    if isinstance(d, EquationDomain):
        return d.root(lambda c: margin(d, c), (d.zero, d.one), (None, None))
    return _between(d, unvaccinated, at_full, solve, shortfall)


def _between(
    d: Domain, unvaccinated: Formula, least: Formula, solve: Callable[[], Value], shortfall: str
) -> Value:
    """0 if nobody need be vaccinated, an error if no coverage will do, and else ``solve()``."""

    def out_of_reach(value: Value, where: str = "") -> ParameterError:
        return ParameterError(
            f"even full coverage cannot bring R_v down to 1{where and f' at {where}'}: "
            f"{shortfall} {float(value):.10g}"
        )

    if isinstance(d, DoubleDomain):
        start, end = np.broadcast_arrays(unvaccinated(d), least(d))
        for place in np.flatnonzero((start > 1 + _NOISE) & (end > 1 + _NOISE))[:1]:
            raise out_of_reach(end[place], describe_point(d, place))
        is_clear = (start > 1 + _NOISE) & (end < 1 - _NOISE)
        found = np.where(is_clear, solve(), np.nan) if is_clear.any() else np.nan
        return np.where(start < 1 - _NOISE, 0.0, found)

    def needed() -> Value:
        excess = d.sign(lambda e: least(e) - 1)
        if isinstance(excess, int) and excess > 0:
            raise out_of_reach(least(d))
        return solve()

    return d.if_positive(lambda e: unvaccinated(e) - 1, needed, lambda: d.zero)


def _lesser(d: Domain, a: Value, b: Value) -> Value:
    return d.unless(b, d.infinity, a, d.unless(a, d.infinity, b, d.function("minimum", a, b)))


def _covered(d: Domain, lengths: Value, levels: Value, target: float) -> Value:
    """The length over which falling levels are above the target. Ties do not disturb it."""
    over = d.function("maximum", levels[:-1] - target, d.zero)
    under = d.unless(levels[1:], d.infinity, d.zero, target - levels[1:])
    whole = over + d.function("maximum", under, d.zero)
    parts = d.unless(levels[:-1], d.infinity, d.one, d.ratio(over, whole))
    return reduce(d.plus, d.times(lengths, parts))


def _first_crossing(d: Domain, lengths: Value, levels: Value) -> sp.Expr:
    """In closed form. It is undefined where symbols keep every level above 1."""
    pieces, start = [], d.zero
    for length, before, after in zip(lengths, levels[:-1], levels[1:], strict=True):
        sign = d.sign(partial(lambda level, _: level - 1, after))
        if sign != 1:
            part = d.one if before is sp.oo else (before - 1) / (before - after)
            pieces.append((start + length * part, sign <= 0))
            if isinstance(sign, int):
                break
        start += length
    return sp.Piecewise(*pieces)
