"""``RandomGroup.contained`` for groups of many sizes that each have their own rate.

The triangular system for g_j cancels, but its errors do not reach the chance of containment. That
is a linear form in g, and the transposed system is Ball's (1986). So a residual in row k is weighed
by the chance that k people escape and no case is marked, and those chances add up to the result.

Balls therefore need no more accuracy than a size's weight calls for. In doubles each residual is a
rounding error of the row's terms, which are masses. Only the errors in g can swell those terms, by
at most (2 + 2 psi_0)^k rounding errors, so that growth is of second order.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from flint import arb

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.arb import BallDomain
from ..arithmetic.domains.base import MoreBits
from ..arithmetic.domains.doubles import EPSILON, DoubleDomain
from ..arithmetic.power_series import Series
from ..arithmetic.precision import flint_precision
from ..distributions.laplace_transform import by_differences
from ..distributions.quadrature.rule import Rule
from .exposure import Edges, Exposure, Mixing
from .psi import InsideRates, chances_of_missing, psi_sequence
from .random_group import RandomGroup, likeness
from .susceptibility_sets.substitution import bounds_residuals, masses_for_means

_LARGEST = 100  # groupmates, past which the errors in g could overflow
_LEVEL = 24  # bits between the accuracies, since each has its own quadrature
_GUARD_BITS = 12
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
    if is_cut and isinstance(d, BallDomain) and bounds_residuals(d):
        return [_for_its_weight(d, share, case) for share in shares]
    if type(d) is not DoubleDomain:
        return [share.contained(d, case) for share in shares]
    found: list[Chance] = []
    for (is_tame, *_), alike in groupby(
        shares, lambda share: (_is_tame(d, share), *map(likeness, share.exposures))
    ):
        run = [*alike]
        is_together = is_tame and len(run) > _FEW_SIZES
        found += _together(d, run, case) if is_together else (s.contained(d, case) for s in run)
    return found


def _for_its_weight(d: BallDomain, share: Share, case: Chance | None) -> Chance:
    (weight, group, (primary, secondary)), n = share, share.size
    if type(group) is not RandomGroup or not (
        isinstance(primary, Mixing | Edges) and isinstance(secondary, Mixing | Edges)
    ):
        return share.contained(d, case)
    spare = min(-d.magnitude(weight), d.accuracy - _GUARD_BITS)
    accuracy = d.accuracy - _LEVEL * int(max(spare, 0) // _LEVEL)
    coarse = d.coarser(accuracy, accuracy + _GUARD_BITS)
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
    return bool(d.greatest(share.weight) * _growth(share.size, 1.0) < 100)


def _growth(sizes: Value, unmarked: Value) -> Value:
    """A bound on the second-order error, in rounding errors of the result."""
    return EPSILON * sizes**2 * (2 + 2 * unmarked) ** sizes


def _together(d: DoubleDomain, run: Sequence[Share], case: Chance | None) -> list[Chance]:
    """Every size takes each step of the substitution at once."""
    groups, sizes = [share.group for share in run], [share.size for share in run]
    d.reserve((sizes[-1] + 1) * len(sizes))
    primary, secondary = run[0].exposures
    psi = _psi(d, groups, sizes, secondary, primary is secondary)
    own = psi if primary is secondary else _psi(d, groups, sizes, primary, True)
    alone, misses = psi[0][0] * (case or d.certain), np.empty((sizes[-1] + 1, len(sizes), d.points))
    for place, each in enumerate(psi):
        misses[: len(each.value), place] = each.value * case.value if case else each.value
    # Row k starts from 1 - psi_0^k, so that every error is in proportion to the chance of a mark.
    none = d.repeat(alone, d.integers(range(sizes[-1] + 1)))
    terms = np.empty_like(misses)
    for k, start in enumerate(np.searchsorted(sizes, range(1, len(terms))), 1):
        earlier = terms[1:k, start:]
        earlier *= misses[1:k, start:]
        known = d.binomials(k)[1:k, 0] @ earlier.reshape(k - 1, terms[0, start:].size)
        terms[k, start:] = none.complement[k] - known.reshape(-1, d.points)
    terms[0] = none.value[sizes]
    found = d.chances(
        d.mix(d.binomials(n) * terms[: n + 1, place], own[place]) for place, n in enumerate(sizes)
    )
    parts = d.vector(share.weight for share in run) * abs(found.value)
    error = EPSILON * d.dot(parts, _growth(d.integers(sizes), alone.value))
    values = d.recheck(found.value, lambda: error > 1e-12 * d.total(parts))
    return [*map(Chance, values, found.complement)]


def _psi(
    d: DoubleDomain,
    groups: Sequence[RandomGroup],
    sizes: list[int],
    exposure: Exposure,
    is_whole: bool,
) -> list[Chance]:
    """Each group's psi, with only the first complement unless it ``is_whole``.

    If no table moves with the point, all groups share one.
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
        return Chance(values, marked + d.apply(hits, escape.value)), None

    inside = InsideRates(key, totals, lambda: [d.one * d.greatest(totals)])
    miss = chances_of_missing(d, period, inside, exposure, completed)[0]
    return [miss[a:b] for a, b in pairwise(np.cumsum([0, *np.add(sizes, 1)]))]
