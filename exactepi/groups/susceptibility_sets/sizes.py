"""The susceptibility set of the marks: those in a group who would start a chain of contacts that
ends in a marked one.

Among n susceptibles it has size j with probability

    C(n, j) psi_j^(n - j) g_j,    g_j = j! G_j(1 | psi).

With psi_j = phi((j + 1) rate) it is a person's susceptibility set (Ball 2000), with a constant
period it has the law of the final size, and averaging psi over it gives Theorem 1 of Ball, Sirl and
Trapman (2010).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import sympy as sp

from ...arithmetic import Domain, Value
from ...arithmetic.domains.arb import BallDomain
from ...arithmetic.domains.doubles import DoubleDomain
from ...arithmetic.domains.recorder import Recorder
from ...arithmetic.jets import at_point, jets_in
from ...arithmetic.power_series import Series, constant_term, unwrapped
from ...arithmetic.traced import is_traced
from ...distributions.periods import Period
from ...gontcharoff import solve_lower_geometric
from ..exposure import Mixing
from ..psi import Psi, psi_sequence
from ..size_checks import require_size
from .convolutions import SMALL, masses_by_convolutions, masses_side_by_side
from .recorded import recorded_masses
from .triangular import masses_by_rows, masses_of_ball_series, mixed_masses, printed_masses

_LONG_SERIES = 60  # from here, one division of series is quicker than a triangular system
_SIDE_BY_SIDE = 4000  # points times members, up to which the interpreter costs more than padding


def set_size_masses(
    d: Domain,
    psi: Psi,
    sizes: Sequence[int],
    weights: Value,
    ratio: Value = None,
    opaque: bool = False,
) -> Value:
    """The masses of that size, mixed over rising ``sizes`` of susceptibles with ``weights``.

    ``ratio`` says that psi is geometric, which balls can use. ``opaque`` goes to ``in_field``.
    """
    largest = sizes[-1]
    if largest == 0:
        return weights
    if isinstance(d, Recorder) and is_traced(psi.steps, psi.miss.value, weights):
        return recorded_masses(d, psi, sizes, weights)
    if isinstance(d, DoubleDomain):
        return masses_by_convolutions(d, psi, sizes, weights)
    misses = psi.miss.value[: largest + 1]
    is_long = ratio is not None and largest > _LONG_SERIES
    is_divided = isinstance(d, BallDomain) and is_long and not jets_in(misses) and ratio > 0
    if len(sizes) == 1 and not d.has_falling_weights:  # in a mixture, large groups weigh little
        d.require_bits(
            d.accuracy + largest * (_division_loss(ratio, largest) if is_divided else 2.3)
        )
    if not d.symbolic and any(isinstance(miss, Series) for miss in misses):
        if d.derivatives or any(isinstance(weight, Series) for weight in weights):
            return masses_by_rows(sizes, d, misses, weights)
        rows = partial(masses_of_ball_series, sizes, d, weights=weights)
        return unwrapped(rows, misses, largest * largest // 2)
    if is_divided:
        assert isinstance(d, BallDomain)
        connected = solve_lower_geometric(d, misses[0], ratio, largest + 1)
        return mixed_masses(sizes, d, misses, connected, weights)
    return d.in_field(partial(printed_masses, sizes), misses, weights, size=largest, opaque=opaque)


def set_size_masses_of_each(
    d: Domain, psis: Sequence[Psi], sizes: Sequence[Sequence[int]], weights: Sequence[Value]
) -> list[Value]:
    """Opaque ``set_size_masses`` for several psi, whose ranges of sizes rise."""
    found: dict[int, Value] = {}
    if isinstance(d, DoubleDomain) and not isinstance(d, Recorder):
        most = min(SMALL, _SIDE_BY_SIDE // (d.points * (1 + d.order + d.derivatives) ** 2))
        places = [i for i, own in enumerate(sizes) if len(own) == 1 and 0 < own[0] <= most]
        if len(places) > 1:
            some = zip(*((psis[i], sizes[i][0], weights[i]) for i in places), strict=True)
            found = dict(zip(places, masses_side_by_side(d, *some), strict=True))
    return [
        found[i] if i in found else set_size_masses(d, *group, opaque=True)
        for i, group in enumerate(zip(psis, sizes, weights, strict=True))
    ]


def _division_loss(ratio: Value, size: int) -> float:
    """The bits a person that dividing series loses, as measured against the mean contacts."""
    return min(3.55, 7 / (1.15 + max(0.0, -size * float(constant_term(at_point(ratio)).log()))))


def susceptibility_masses(
    d: Domain, period: Period, rate: sp.Expr, sizes: Sequence[int], weights: Value, largest: int = 0
) -> Value:
    """The masses of a susceptibility set without its owner, over ``sizes`` of groupmates.

    Calls that name the same ``largest`` size share their work.
    """
    require_size(d, sizes[-1])
    if sizes[-1] == 0:
        return weights
    if d.is_zero(period._contacts(d, rate).value):
        return d.join(d.vector([d.total(weights)]), d.zeros(sizes[-1]))
    find = partial(owner_psi, d, period, rate, max(sizes[-1], largest))
    psi = d.remember(("owner", period, rate, largest), find) if sizes[-1] <= largest else find()
    return d.named("m", set_size_masses(d, psi, sizes, weights))


def owner_psi(d: Domain, period: Period, rate: sp.Expr, size: int) -> Psi:
    """psi_j = phi((j + 1) rate): the marked contact is with the set's owner."""
    psi = psi_sequence(d, period, rate, Mixing(rate, ~d.certain), size)
    return Psi(d.named("q", psi.miss, range(1, size + 2)), psi.steps)
