"""``RandomGroup.contained`` for groups of many sizes that each have their own rate.

The triangular system for g_j cancels, but its errors do not reach the chance of containment. That
is a linear form in g, and the transposed system is Ball's (1986). So a residual in row k is weighed
by the chance that k people escape and no case is marked, and those chances add up to the result.

Balls therefore need no more accuracy than a size's weight calls for. In doubles each residual is a
rounding error of the row's terms, which are masses. Only the errors in g can swell those terms, by
at most (2 + 2 psi_0)^k rounding errors, so that growth is of second order.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.arb import BallDomain
from ..arithmetic.domains.base import MoreBits
from ..arithmetic.domains.double_series import DoubleSeriesDomain
from ..arithmetic.domains.doubles import EPSILON, DoubleDomain
from ..arithmetic.power_series import Series
from ..arithmetic.precision import flint_precision
from ..arithmetic.series_arrays import SeriesArray, alike, constants, most_terms, varies
from ..arithmetic.series_terms import PLAIN_ERROR, convolve
from ..arithmetic.shaking import UNIT, blurred
from ..distributions.laplace_transform import by_differences
from ..distributions.quadrature.rule import Rule
from .exposure import Edges, Exposure, Mixing, is_variable
from .psi import SHARED_ORDER, InsideRates, chances_of_missing, psi_sequence
from .random_group import RandomGroup, likeness
from .susceptibility_sets.substitution import bounds_residuals, masses_for_means, substitute

_LARGEST = 100  # groupmates, past which the errors in g could overflow
_LONGEST = 12  # order of a series in doubles
_LOOSE = 1e-6  # a relative bound, past which sizes are taken one by one
_LEVEL = 24  # bits between the accuracies, since each has its own quadrature
_GUARD_BITS = 12
_BITS_A_TERM = 2  # of a series, that a quadrature's bound loses
_FEW_SIZES = 3  # that are as quickly taken one by one


class Share(NamedTuple):
    """The groups of one size: their weight in a mean, and the first and later cases' exposures."""

    weight: Value
    group: RandomGroup
    exposures: tuple[Exposure, Exposure]

    @property
    def size(self) -> int:
        return self.group.groupmates._lowest

    def contained(self, d: Domain, case: Chance | None) -> Chance:
        return self.group.contained(d, *self.exposures, case)


def contained_by_size(
    d: Domain, shares: Sequence[Share], case: Chance | None, is_cut: bool
) -> list[Chance]:
    """The chance for each rising size, as accurate as their mean needs.

    The exposures mark contacts with one chance. ``is_cut`` says that balls leave sizes out.
    """
    if is_cut and isinstance(d, BallDomain) and _is_a_pgf(d, shares[0].exposures[1], case):
        return [_for_its_weight(d, share, case) for share in shares]
    if type(d) not in (DoubleDomain, DoubleSeriesDomain):
        return [share.contained(d, case) for share in shares]
    assert isinstance(d, DoubleDomain)
    found: list[Chance] = []
    for (is_tame, *_), similar in groupby(
        shares, lambda share: (_is_tame(d, share), *map(likeness, share.exposures))
    ):
        run = [*similar]
        together = is_tame and len(run) > _FEW_SIZES and _together(d, run, case)
        found += together or (share.contained(d, case) for share in run)
    return found


def _is_a_pgf(d: Domain, exposure: Exposure, case: Chance | None) -> bool:
    """Whether the argument surely is one. A solver's long trial series are not, and are cut."""
    if bounds_residuals(d):
        return True
    is_whole = most_terms() > d.order and not (d.at_one or d.derivatives or case)
    if not (is_whole and isinstance(exposure, Mixing | Edges)):
        return False
    return d.order <= SHARED_ORDER and is_variable(d, exposure.unmarked.value)


def _for_its_weight(d: BallDomain, share: Share, case: Chance | None) -> Chance:
    (weight, group, (primary, secondary)), n = share, share.size
    if not (isinstance(primary, Mixing | Edges) and isinstance(secondary, Mixing | Edges)):
        return share.contained(d, case)
    if type(group) is not RandomGroup or not group.kept(d).sizes[-1]:
        return share.contained(d, case)
    spare = min(-d.magnitude(weight), d.accuracy - _GUARD_BITS)
    accuracy = d.accuracy - _LEVEL * int(max(spare, 0) // _LEVEL)
    coarse = d.coarser(accuracy, accuracy + _GUARD_BITS + _BITS_A_TERM * d.order)
    coarse.has_falling_weights = True
    marked, unmarked_case = secondary.unmarked.complement, (case or d.certain).value
    if accuracy < d.accuracy:
        marked = _widened(marked, coarse.bits)

    def psi(exposure: Mixing | Edges) -> Value:
        wider = replace(exposure, unmarked=~d.with_complement(marked))
        key = "psi", group, likeness(exposure)
        return coarse.shared(key, lambda: group._psi(coarse, wider, n).miss.value, marked)

    def solved(exposure: Mixing | Edges) -> tuple[Value, Value] | None:
        misses = psi(exposure) if case is None else psi(exposure) * unmarked_case
        return masses_for_means(d, Chance(misses, None), [n], d.vector([d.one]))

    try:
        key = group, likeness(secondary)
        found = coarse.shared(key, partial(solved, secondary), marked, unmarked_case)
        own = psi(primary)
    except MoreBits:
        found = None
    if found is None:
        return share.contained(d, case)
    most = own[0].starting_at(d.one) if isinstance(own[0], Series) else d.one
    return d.with_complement(d.dot(found[0], own) + found[1] * most)


def _widened(chance: Value, bits: int) -> Value:
    """A ball of so many bits that holds this one. A root's last trials then share their work."""
    if type(chance) is not arb or not 0 < chance < 1:
        return chance
    with flint_precision(bits):
        middle = (+chance).mid()
        ball = arb(middle, (middle * arb((1, 2 - bits))).upper())
    return ball if ball.contains(chance) and ball < 1 else chance


def _is_tame(d: DoubleDomain, share: Share) -> bool:
    """Whether the growth in doubles is negligible in the mean."""
    if type(share.group) is not RandomGroup or share.size > _LARGEST:
        return False
    if d.order and (d.order > _LONGEST or by_differences(share.group.period, d)):
        return False  # the bounds would be too loose
    return bool(d.greatest(share.weight) * _growth(share.size, 1.0) < 100)


def _growth(sizes: Value, unmarked: Value) -> Value:
    """A bound on the second-order error, in rounding errors of the result."""
    return EPSILON * sizes**2 * (2 + 2 * unmarked) ** sizes


def _together(d: DoubleDomain, run: Sequence[Share], case: Chance | None) -> list[Chance]:
    """Every size takes each step of the substitution at once. It gives none if that is unsafe."""
    groups, sizes = [share.group for share in run], [share.size for share in run]
    d.reserve((sizes[-1] + 1) * len(sizes))
    primary, secondary = run[0].exposures
    psi = _psi(d, groups, sizes, secondary, primary is secondary)
    own = psi if primary is secondary else _psi(d, groups, sizes, primary, True)
    alone, counts = psi[0][0] * (case or d.certain), range(sizes[-1] + 1)
    misses = [each.value * case.value if case else each.value for each in psi]
    is_series = varies(alone.value, own[0].value)
    length = len(alike(alone.value, own[0].value)[0].terms) if is_series else 1

    def terms(value: Value) -> Value:
        return SeriesArray.of(value, length).terms if is_series else constants(value)[None]

    # Row k starts from 1 - psi_0^k, so that every error is in proportion to the chance of a mark.
    none = d.repeat(alone, d.integers(counts))
    table = np.empty((length, len(counts), len(sizes), d.points))
    for place, n in enumerate(sizes):
        table[:, : n + 1, place] = blurred(terms(misses[place]), PLAIN_ERROR)
    right = np.broadcast_to(terms(none.complement), (length, len(counts), d.points))
    starts = np.searchsorted(sizes, counts) * d.points
    rows = substitute(table.reshape(length, len(counts), -1), right, starts)[1].reshape(table.shape)
    rows[:, 0] = terms(none.value)[:, sizes]
    values, marked = np.zeros((length, len(sizes), d.points)), np.empty((len(sizes), d.points))
    for place, n in enumerate(sizes):
        masses = blurred(d.binomials(n) * rows[:, : n + 1, place], PLAIN_ERROR)
        for term, means in enumerate(terms(own[place].value)):
            values[term:, place] += np.einsum("tjp,jp->tp", masses[: length - term], means)
        marked[place] = d.dot(masses[0], constants(own[place].complement))
    weights = d.vector(share.weight for share in run)
    parts, growth = weights * abs(values[0]), _growth(d.integers(sizes), constants(alone.value))
    values[0] = d.recheck(
        values[0], lambda: EPSILON * d.dot(parts, growth) > 1e-12 * d.total(parts)
    )
    if not is_series:
        return [*map(Chance, values[0], marked)]
    found = _bounded(d, sizes, values, marked, misses, own, none)
    mean = d.dot(weights, found.value)
    if (UNIT * mean.errors > _LOOSE * abs(mean.terms)).any():
        return []
    return [found[place] for place in range(len(sizes))]


def _bounded(
    d: DoubleDomain,
    sizes: list[int],
    values: Value,
    marked: Value,
    misses: list[Value],
    own: list[Chance],
    none: Chance,
) -> Chance:
    """The chances, from their terms and the constant terms of their complements.

    A mass is linear in each person's chance of a mark. So if h is psi_0 past its constant term,
    the sizes of the terms in row n add up to no more than those of (1 + 2 h)^n.
    """
    length, n = len(values), d.integers(sizes)

    def sizes_and_errors(vectors: Iterable[Value]) -> tuple[Value, Value]:
        each = [SeriesArray.of(vector, length) for vector in vectors]
        first = abs(each[0].terms[:, :1])
        return first, reduce(np.maximum, (x.errors.max(axis=1) for x in each))[:, None] + first

    first, slip = sizes_and_errors(misses)
    own_first, own_slip = sizes_and_errors(each.value for each in own)
    most = (SeriesArray(2 * first, 0 * first).starting_at(1.0) ** n).terms
    some = SeriesArray.of(none.complement, length)[sizes]
    errors = convolve(own_slip, most)
    most[0] = some.terms[0]
    residuals = some.errors + n * convolve(slip, most) + _growth(n, first[0]) * most
    errors = errors + convolve(residuals, abs(values) + own_first)
    value, lone = SeriesArray(values, errors), SeriesArray.of(own[0].complement[0], 1)
    slack = residuals[0] + lone.errors[0] + PLAIN_ERROR * (n + 1) * abs(marked)
    return Chance(value, (-value).starting_at(SeriesArray(marked[None], slack[None])))


def _psi(
    d: DoubleDomain,
    groups: Sequence[RandomGroup],
    sizes: list[int],
    exposure: Exposure,
    is_whole: bool,
) -> list[Chance]:
    """Each group's psi. If no table moves with the point, all groups share one.

    Past the first complement only the constant terms are right, and only if it ``is_whole``.
    """
    period, rates = groups[0].period, tuple(group.rate for group in groups)
    pairs, key = [*zip(rates, sizes, strict=True)], ("side by side", rates, *sizes)
    totals = d.remember(
        key, lambda: d.join(*(d.times(d.integers(range(n + 1)), d(rate)) for rate, n in pairs))
    )
    if totals.shape[-1] > 1 or period._mean(d).shape[-1] > 1 or by_differences(period, d):
        return [psi_sequence(d, period, rate, exposure, n).miss for rate, n in pairs]

    def completed(values: Value, rule: Rule, _: Value, escape: Chance) -> tuple[Chance, None]:
        marked = d.dot(rule.weights, escape.complement)
        if not is_whole:
            return Chance(values, np.broadcast_to(marked, values.shape)), None
        hits = d.remember(
            (key, rule),
            lambda: d.decay(d.times(totals[:, None], rule.nodes)).complement * rule.weights,
        )
        return Chance(values, marked + d.apply(hits, constants(escape.value))), None

    inside = InsideRates(key, totals, lambda: [d.one * d.greatest(totals)])
    miss = chances_of_missing(d, period, inside, exposure, completed)[0]
    return [miss[a:b] for a, b in pairwise(np.cumsum([0, *np.add(sizes, 1)]))]
