"""The threshold and the survival probability of a branching process with several types.

With g(u) = 1 - f(1 - u), the chances q that each type's line survives are the greatest fixed
point of g. Types for which q is 0 or 1 are settled first, from the mean matrix and from where f
vanishes. For the rest, g(a) >= a proves a <= q, and g(b) < b with b > 0 proves q <= b: otherwise
the largest multiple of q below b would contradict the concavity of g along that ray.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import gmpy2
import numpy as np
import sympy as sp

from ..arithmetic.balls import hull
from ..arithmetic.certify import certify
from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain, Undecided, Unstable, elementwise
from ..arithmetic.doubles import DoubleDomain, FewerPoints
from ..arithmetic.equations import EquationDomain
from ..arithmetic.errors import LimitError, NoClosedFormError, no_closed_form
from ..arithmetic.exact import ExactDomain
from ..arithmetic.parameters import free_symbols
from ..arithmetic.precision import mpfr_precision, to_arb, to_mpfr
from .characteristic import threshold_margin
from .lumping import at_fixed_point
from .matrices import by_pattern, cyclic_classes, reachable
from .newton import Search
from .perron import perron_root, possible
from .threshold import ROUNDING

if TYPE_CHECKING:
    from .multitype import MultitypeBranchingProcess as Process

Ancestor = Callable[[Domain, Chance], Chance]
_NEGLIGIBLE = 1e-40  # doubles seek no smaller survival probability


def threshold(d: Domain, process: Process) -> Value:
    """The Perron root over the types that can occur, or infinity if the ancestor's PGF is
    defective.
    """

    def root() -> Value:
        return perron_root(d, _means(d, process))

    if process.first_offspring._defects(d) is None:
        return root()
    return d.if_positive(process.first_offspring._defects, lambda: d.infinity, root)


def survival(d: Domain, process: Process, ancestor: Ancestor | None = None) -> Value:
    """The chance that the process survives.

    ``ancestor(d, s)`` replaces the first generation's PGF, and may give a vector of them.
    """
    pgf = ancestor or process.first_offspring._pgf
    if isinstance(d, EquationDomain):
        return 1 - _pgf_or_name(d, process, pgf, _record(d, process))
    defect = process.first_offspring._defects(d)
    is_defective = defect is not None and not d.is_zero(defect)

    def any_survives(u: Value) -> Value:
        if is_defective or possible(d, u).any():
            return pgf(d, Chance(1 - u, u)).complement
        return d.zero if ancestor is None else 0 * pgf(d, Chance(1 - u, u)).value

    if isinstance(d, DoubleDomain):
        u = d.remember(("lines", process), lambda: _in_doubles(d, process))
        return np.minimum(any_survives(np.nan_to_num(u)), 1) + 0 * u.sum(axis=0)
    if isinstance(d, ExactDomain):
        return _exactly(d, process, any_survives)
    low, high = d.remember(("lines", process), lambda: _enclose(d, process))
    if low is high:
        return any_survives(low)
    return elementwise(hull, any_survives(low), any_survives(high))


# What is settled without solving


def _occurring(d: Domain, process: Process) -> np.ndarray:
    """The types that can descend from the ancestor, with a last axis over the points."""
    first, later = process.first_offspring._mean(d), process.offspring._mean(d)
    flags = possible(d, d.join(first[None], later))
    found = np.empty(flags.shape[1:], dtype=bool)
    for pattern, points in by_pattern(flags):
        found[:, points] = reachable(pattern[1:])[pattern[0]].any(axis=0)[:, None]
    return found


def _means(d: Domain, process: Process) -> Value:
    """The mean matrix, with rows of zeros for the types that cannot occur."""

    def clear() -> Value:
        occurs = _occurring(d, process)
        return np.where(
            occurs[:, None] if d.doubles else occurs, process.offspring._mean(d), d.zero
        )

    return d.remember(("means", process), clear)


def _immortal(d: Domain, process: Process, settle_ties: bool = False) -> np.ndarray:
    """The types that always have a child of such a type, so that their lines cannot end."""
    immortal = _occurring(d, process)
    while immortal.any():
        childless = partial(_childless, process, immortal)
        values = childless(d)
        ends = possible(d, elementwise(d.tidy, values) if isinstance(d, ExactDomain) else values)
        for i in np.flatnonzero(ends & immortal) if settle_ties else ():
            if not values[i] > 0:
                ends[i] = d.sign(lambda e, i=i, f=childless: f(e)[i]) != 0  # type: ignore[misc]
        if not (ends & immortal).any():
            break
        immortal = immortal & ~ends
    return immortal


def _childless(process: Process, among: np.ndarray, d: Domain) -> Value:
    u: Value = among.astype(float) if d.doubles else np.where(among[:, 0], d.one, d.zero)
    return process.offspring._pgf(d, Chance(1 - u, u)).value


def _seeds(d: Domain, process: Process, immortal: np.ndarray) -> np.ndarray:
    """The types that may survive whatever the means are."""
    defects = process.offspring._defects(d)
    return immortal if defects is None else immortal | possible(d, defects) & _occurring(d, process)


def _excess(process: Process, members: np.ndarray, d: Domain) -> Value:
    """A value with the sign of a class's Perron root less 1."""
    block = _means(d, process)[np.ix_(members, members)]
    if isinstance(d, ExactDomain) and all(sp.S(e).is_number and e != sp.oo for e in block.flat):
        return threshold_margin(d, block)
    return perron_root(d, block) - 1


def _sides(d: Domain, process: Process, alive: np.ndarray) -> Iterator[tuple[Value, np.ndarray]]:
    """Each class whose side of the threshold still matters, as ``alive`` is updated in place:
    the formula that tells its side, and the types that lead to it.
    """
    edges = possible(d, _means(d, process))[..., 0]
    paths = reachable(edges)
    alive |= paths[:, alive].any(axis=1)
    for members in cyclic_classes(edges):
        if not alive[members[0]]:
            yield partial(_excess, process, members), paths[:, members[0]]


def _fates_of_one(d: Domain, process: Process, settle_ties: bool = False) -> tuple[Value, Value]:
    """Which types surely survive and which may, in balls or MPFR."""
    immortal = _immortal(d, process, settle_ties)
    alive = _seeds(d, process, immortal)[:, 0].copy()
    for excess, ancestors in _sides(d, process, alive):
        sign = d.sign(excess)
        if sign == 0 and d.certifies and not settle_ties:
            return _fates_of_one(d, process, settle_ties=True)
        alive |= ancestors & (sign > 0)
    return immortal[:, 0], alive


def _fates_of_batch(d: DoubleDomain, process: Process) -> tuple[np.ndarray, np.ndarray]:
    d.reserve(4 * process.offspring._types**2)
    means, immortal = _means(d, process), _immortal(d, process)
    alive = np.zeros((len(means), d.points), dtype=bool) | _seeds(d, process, immortal)
    for edges, places in by_pattern(means != 0):
        paths, points = reachable(edges), places if means.shape[-1] > 1 else slice(None)
        for members in cyclic_classes(edges):
            excess = perron_root(d, means[np.ix_(members, members, places)]) - 1
            if not d.bindings and abs(excess[0]) < 1e-9:
                raise Unstable  # one point can afford to decide exactly whether the answer is 0
            alive[members[0], points] |= ~(excess <= ROUNDING)
        alive[:, points] = paths.astype(float) @ alive[:, points] > 0
    return immortal, alive


# Solving for the rest


def _search_in_doubles(d: DoubleDomain, process: Process, immortal: Value, alive: Value) -> Search:
    search = Search(alive.astype(float), alive & ~immortal)
    search.run(partial(_spread_in_doubles, d, process), d.accuracy)
    return search


def _spread_in_doubles(d: DoubleDomain, process: Process, u: Value) -> tuple[Value, Value]:
    noise = ROUNDING / 2 + np.where(u > 0, _NEGLIGIBLE / u, 0)
    return np.maximum(_at_trials(d, process, u), _NEGLIGIBLE**2), noise


def _at_trials(d: DoubleDomain, process: Process, u: Value) -> Value:
    """g(u). For a single point, ``u`` may hold many trials, which are split to fit in memory."""
    trials = copy.copy(d)
    trials.points = u.shape[-1]
    try:
        return process.offspring._pgf(trials, Chance(1 - u, u)).complement + 0 * u
    except FewerPoints as request:
        if d.points > 1:
            raise
        starts = range(0, trials.points, request.points)
        return np.hstack([_at_trials(d, process, u[:, k : k + starts.step]) for k in starts])


def _in_doubles(d: DoubleDomain, process: Process) -> Value:
    """The survival probabilities, with NaN where rounding in the PGFs moves them too far."""
    immortal, alive = _fates_of_batch(d, process)
    u, is_open = alive.astype(float), (alive & ~immortal).any(axis=0)
    if is_open.any():
        # Settled points are left out, since their neighbours near threshold take many steps.
        bindings = {s: v[is_open] if len(v) > 1 else v for s, v in d.bindings.items()}
        part = d if is_open.all() else DoubleDomain(bindings, int(is_open.sum()))
        search = _search_in_doubles(
            part, process, (immortal & alive)[:, is_open], alive[:, is_open]
        )
        error, found = search.error, np.where(search.u < 10 * _NEGLIGIBLE, 0.0, search.u)
        is_sound = ((error < 2e-11) | (error * search.u < 5e-15)).all(axis=0)
        u[:, is_open] = np.where(is_sound, found, np.nan)
    return np.where(np.isnan(_means(d, process)).any(axis=(0, 1)), np.nan, u)


def _start(d: Domain, process: Process, free: np.ndarray, alive: np.ndarray) -> Search:
    """Where doubles get to, since their steps are far cheaper, or else u = 1."""
    search = Search(np.where(alive, gmpy2.mpfr(1), gmpy2.mpfr(0))[:, None], free[:, None])
    bindings = {symbol: np.array([float(value)]) for symbol, value in d.bindings.items()}
    try:
        with np.errstate(all="ignore"):
            doubles = DoubleDomain(bindings)
            rough = _search_in_doubles(doubles, process, (alive & ~free)[:, None], alive[:, None])
            error = np.where(rough.u < 1e6 * _NEGLIGIBLE, 0, rough.error)
            if not (error < 1e-3).all():
                above = np.fmin(rough.u * (1 + 16 * error), 1)
                return Search(elementwise(gmpy2.mpfr, above * alive[:, None]), search.free)
            rough.linearise(partial(_spread_in_doubles, doubles, process))
    except (Unstable, LimitError):
        return search
    parts = (elementwise(gmpy2.mpfr, p) for p in (rough.u, rough.slopes, rough.bend))
    search.u, search.slopes, search.bend = parts
    return search


def _enclose(d: Domain, process: Process, settle_ties: bool = False) -> tuple[Value, Value]:
    """Exact points below and above the survival probabilities. MPFR gives one point twice."""
    immortal, alive = _fates_of_one(d, process, settle_ties)
    free = alive & ~immortal
    if not free.any():
        return (np.where(alive, d.one, d.zero),) * 2

    def g(u: Value) -> Value:
        return process.offspring._pgf(d, Chance(1 - u, u)).complement + d.zero

    def spread(u: Value) -> tuple[Value, Value]:
        least = gmpy2.exp2(-min(d.accuracy, d.bits - 3))
        if d.certifies:
            balls = np.where(free, g(elementwise(to_arb, u[:, 0])), d.one)
            value = elementwise(lambda b: to_mpfr(b.upper()), balls)
            noise = elementwise(lambda b: to_mpfr(b.rad()), balls) * 2 / value + least
        else:
            value = np.where(free, g(u[:, 0]), d.one)
            noise = 0 * value + least
        return np.maximum(value, least**64 * u[:, 0])[:, None], noise[:, None]

    with mpfr_precision(d.bits), np.errstate(all="ignore"):
        search = _start(d, process, free, alive)
        search.run(spread, d.accuracy)
        u = search.u[:, 0] + gmpy2.mpfr(0)
        if not d.certifies:
            return u, u
        error = search.error[:, 0]
        for widening in (4, 256) if all(map(gmpy2.is_finite, u + error)) else ():
            ends = np.maximum(u * (1 - widening * error), 0), u * (1 + widening * error)
            low, high = (elementwise(to_arb, np.minimum(e, 1) + gmpy2.mpfr(0)) for e in ends)
            rises = (g(low) >= low) | (low == d.zero)
            if (rises & ((g(high) < high) | (high == d.one)))[free].all():
                return low, high
    if not settle_ties and any(search.u[free, 0] == 1):
        return _enclose(d, process, settle_ties=True)
    raise Undecided


# Closed forms and equations


def _exactly(d: ExactDomain, process: Process, any_survives: Callable[[Value], Value]) -> Value:
    def g(u: Value) -> Value:
        return process.offspring._pgf(d, Chance(1 - u, u)).complement

    def solve(alive: np.ndarray, sides: list[tuple[Value, np.ndarray]]) -> Value:
        if not sides:
            known = np.where(immortal, d.one, d.zero)
            return at_fixed_point(d, any_survives, g, known, alive & ~immortal)
        (excess, ancestors), *rest = sides
        sign = d.sign(excess) if (ancestors & ~alive).any() else 0
        if sign in (-1, 0):
            return solve(alive, rest)
        above = solve(alive | ancestors, rest)
        if isinstance(sign, int):
            return above
        return elementwise(partial(_either, d, excess), above, solve(alive, rest))

    if not free_symbols(process):
        # The means may have no closed form while the answer, 0 or 1, has one.
        fates = certify(lambda e: np.array(_fates_of_one(e, process), dtype=int).tolist(), 1)
        immortal, alive = fates == 1
        return solve(alive, [])
    defects = process.first_offspring._defects(d)
    if defects is not None and not isinstance(d.sign(process.first_offspring._defects), int):
        raise no_closed_form("whether a PGF is defective depends on a symbol")
    immortal = _immortal(d, process)[:, 0]
    alive = _seeds(d, process, immortal[:, None])[:, 0].copy()
    return solve(alive, list(_sides(d, process, alive)))


def _either(d: ExactDomain, excess: Value, above: Value, below: Value) -> Value:
    return d.if_positive(excess, lambda: above, lambda: below)


def _record(d: EquationDomain, process: Process) -> Value:
    """Record sigma = f(sigma) for the extinction probabilities, and return them."""
    law = process.offspring

    def record() -> Value:
        sigma = d.vector(d.unknown(f"sigma_{i}") for i in range(law._types))
        try:
            values = law._pgf(d, d.with_complement(sigma)).value
        except (NoClosedFormError, LimitError):
            values = [sp.Function(f"f_{{{law._name}_{i}}}")(*sigma) for i in range(law._types)]
        for left, right in zip(sigma, values, strict=True):
            d.record(left, right)
        return sigma

    return d.remember(("lines", process), record)


def _pgf_or_name(d: EquationDomain, process: Process, pgf: Ancestor, sigma: Value) -> Value:
    try:
        return pgf(d, d.with_complement(sigma)).value
    except (NoClosedFormError, LimitError):
        if pgf != process.first_offspring._pgf:
            raise
        return sp.Function(f"f_{{{process.first_offspring._name}}}")(*sigma)
