"""The variance in the central limit theorem for a major outbreak's size, if people mix at large.

Under a pressure t from outside a household has R cases, whose periods add up to A. In the limit
t is what the cases themselves exert, and each chance excess of A leads to further cases. So a
household contributes Var(R + k global_rate A), with k = r' / (1 - global_rate a'), where r and a
are the means of R and A per person (Ball, Mollison and Scalia-Tomba 1997). A group
with any rates, or a long stretch of a ring, may take the household's place.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import sympy as sp

from ..arithmetic import Chance, Domain, Formula, Value
from ..distributions.joint_transform import JointLaplaceTransform
from ..distributions.periods import Period
from ..groups.closed_group import ClosedGroup
from ..groups.derivatives.tails import spread_left_out
from ..groups.final_size.distribution import FinalSize
from ..groups.joint_group import global_severity_covariance
from ..groups.susceptibility_sets.pairs import pressure_moments, serves_pairs
from ..groups.susceptibility_sets.sizes import susceptibility_masses
from ..groups.truncation import Truncation
from .base import PopulationModel

_PRESSURE = sp.Dummy("t", nonnegative=True)
_NEAR_THRESHOLD = 1e-3  # doubles lose about 1e-14 / (1 - global_rate a')
_FEW_SIZES = 3  # that are as quickly taken one by one


@dataclass(frozen=True)
class _Response:
    """Per person: r, r', Var(R), and Cov(R, A - E[I] R). Each is a vector over sizes."""

    mean: Value
    slope: Value
    variance: Value
    covariance: Value


def off_threshold(d: Domain, share: Value, gap: Formula) -> Value:
    """The ``share`` who are infected, for a variance, which leaps to infinity where ``gap`` is 0.

    So rounding must not decide the side, and there is no series from above.
    """
    d.require_no_pole(share, gap)
    return d.recheck(share, lambda: abs(gap(d)) < 1e-12)


def final_size_variance(
    d: Domain,
    pressure: Value,
    infectiousness: Period | JointLaplaceTransform,
    housemates: Truncation,
    local_rates: Sequence[sp.Expr],
    global_rates: Value,
) -> Value:
    """The limit of Var(cases) / N, given the ``pressure`` on each person in a major outbreak.

    There is a rate of each kind for each number of ``housemates``. No size that is left out may
    have a higher global rate than the last. For derivatives to be proven they must have its rates,
    so if they do not, ``housemates`` must have no ``count``.
    """
    outward = infectiousness if isinstance(infectiousness, Period) else infectiousness._global

    def respond(t: Value) -> _Response:
        return _response(d.bind(_PRESSURE, t), infectiousness, housemates.sizes, local_rates)

    def beyond(t: Value) -> _Response | None:
        if housemates.count is None or not isinstance(infectiousness, Period):
            return None
        group = housemates.count, housemates.sizes[-1], infectiousness, local_rates[-1]
        first, variance, covariance = spread_left_out(d, *group, d.exp(-t))
        return _Response(first, first, variance, covariance)

    variance = partial(_variance, d, outward, housemates, respond, global_rates, beyond=beyond)
    return d.at(variance, pressure)


def clump_variance(
    d: Domain,
    model: PopulationModel,
    period: Period,
    global_rate: sp.Expr,
    response: Callable[[Chance], Value],
) -> Value:
    """The same for a model with any local structure, whose people have one ``global_rate``.

    From a person's chance of escaping the pressure, ``response`` gives the four values of
    ``_Response``.
    """

    def respond(t: Value) -> _Response:
        return _Response(*response(d.decay(t))[:, None])

    whole, rate = Truncation([0], d.vector([d.one]), d.zero, d.zero), d(global_rate)
    share = off_threshold(d, model._attack_rate(d), lambda e: model._r_star(e) - 1)
    pressure = d.times(d.times(rate, period._mean(d)), share)
    return d.at(partial(_variance, d, period, whole, respond, d.vector([rate])), pressure)


def _variance(
    d: Domain,
    outward: Period,
    housemates: Truncation,
    respond: Callable[[Value], _Response],
    global_rates: Value,
    pressure: Value,
    beyond: Callable[[Value], _Response | None] = lambda _: None,
) -> Value:
    """``beyond`` encloses what the sizes that are left out add to the response's derivatives."""
    mean, spread = outward._mean(d), outward._variance(d)
    if d.is_zero(pressure) or d.is_infinite(mean):
        return d.zero
    if d.is_infinite(spread):
        return d.times(pressure, spread)
    response, rest, shares = respond(pressure), beyond(pressure), housemates.weights
    # Per person in a group of n, the slope and Var(R) are at most n times the chance of escape.
    members = housemates.tail + housemates.tail_mean
    left_out = members * d.decay(pressure).value if rest is None else rest.slope
    feedback = mean * (d.dot(shares * global_rates, response.slope) + global_rates[-1] * left_out)
    # R + k global_rate A = by_case R + by_period (A - E[I] R), and no term is negative.
    by_period = global_rates * ((d.dot(shares, response.slope) + left_out) / (1 - feedback))
    by_case = 1 + by_period * mean

    def weighed(part: _Response) -> Value:
        of_cases = by_case * (by_case * part.variance + 2 * by_period * part.covariance)
        return of_cases + by_period * by_period * part.mean * spread

    total = d.dot(shares, each := weighed(response))
    total = housemates.checked(d, total, lambda: each[-1])
    most = by_case[-1] * by_case[-1] * left_out + by_period[-1] * by_period[-1] * spread * members
    total = total + (d.up_to(2 * most) if rest is None else weighed(rest)[-1])
    total = d.recheck(total, lambda: abs(1 - feedback) < _NEAR_THRESHOLD)
    return d.unless(mean, d.infinity, d.zero, d.unless(pressure, d.zero, d.zero, total))


def _response(
    d: Domain,
    infectiousness: Period | JointLaplaceTransform,
    housemates: Sequence[int],
    local_rates: Sequence[sp.Expr],
) -> _Response:
    rows: list[tuple[Value, ...]] = []
    is_many = len(housemates) > _FEW_SIZES
    falling = reversed(list(zip(housemates, local_rates, strict=True)))  # limits first
    for rate, alike in groupby(falling, lambda pair: pair[1]):
        sizes = [others for others, _ in alike]
        if is_many and isinstance(infectiousness, Period) and serves_pairs(d, sizes[0]):
            escape = d.decay(d(_PRESSURE))
            rows += pressure_moments(d, infectiousness, rate, sizes[::-1], escape)[::-1]
        else:
            rows += (_of_one_size(d, infectiousness, rate, others) for others in sizes)
    return _Response(*(d.vector(column) for column in zip(*rows[::-1], strict=True)))


def _of_one_size(
    d: Domain, infectiousness: Period | JointLaplaceTransform, rate: sp.Expr, others: int
) -> tuple[Value, ...]:
    period = infectiousness if isinstance(infectiousness, Period) else infectiousness._local
    escape, n = sp.exp(-_PRESSURE), others + 1
    size = FinalSize(
        ClosedGroup(susceptibles=n, period=period, rate=rate, infectives=0, outside_escape=escape)
    )
    covariance = _covariance(d, size, infectiousness) if others else d.zero
    # A person escapes if their whole susceptibility set escapes from outside.
    sets = susceptibility_masses(d, period, rate, [others], d.vector([d.one]))
    slope = d.dot(sets * d.integers(range(1, n + 1)), d.powers(d(escape), n)[1:])
    return size._mean(d) / n, slope, size._variance(d) / n, covariance / n


def _covariance(
    d: Domain, size: FinalSize, infectiousness: Period | JointLaplaceTransform
) -> Value:
    if isinstance(infectiousness, Period):
        return size._surplus_covariance(d)
    return global_severity_covariance(d, size, infectiousness)
