"""The total progeny of a branching process with several types, all types counted together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.domains.taylor import TaylorDomain, probabilities, variance, without_pgf_series
from ..arithmetic.parameters import parametric
from ..arithmetic.power_series import constant_term
from ..arithmetic.series_arrays import constants, settled
from ..distributions.moments import raw_moment
from ..distributions.results import Distribution
from ..solvers import (
    ConcaveMap,
    IrreducibleSystem,
    Threshold,
    fixed_point,
    linear_solver,
    numbered,
    reachable_from,
)
from ..support import limits
from .near_threshold import NEAR_THRESHOLD
from .offspring import OffspringLaw

_FEW_GENERATIONS = 6  # past it, solving for the series is quicker
_SMALL = 1e-3  # below which 1 less the complement has lost too many digits
_SHORT_LIFE = 24  # generations


def weighted_variance(
    d: Domain, pgf: Callable[[Domain, Chance], Chance], means: Value, shares: Value
) -> Value:
    """The variance of the sum of each type's count times its share, which is from 0 to 1."""

    def thinned(e: Domain, s: Chance) -> Chance:
        return pgf(e, e.chances(Chance(1 - share, share).either(e.certain, s) for share in shares))

    each = shares[:, None] if means.ndim > shares.ndim else shares  # for a vector of PGFs
    found = variance(d, thinned, d.total(d.times(means, each)), is_one_of_many=True)
    return found if d.is_infinite(found) else found - d.total(d.times(means, each * (1 - each)))


def variances_by_parent(
    d: Domain, pgfs: Callable[[Domain, Chance], Chance], matrix: Value, shares: Value
) -> Value:
    """The same for each of a vector of PGFs, with its row of means. They are expanded only once."""
    if d.doubles:
        found = weighted_variance(d, pgfs, matrix.swapaxes(0, 1), shares)
        return np.where(d.nonzero(d.times(matrix, shares)).any(axis=1), found, 0.0)
    known: dict[str, Chance] = {}

    def of_parent(parent: int, e: Domain, s: Chance) -> Chance:
        if not (d.certifies and isinstance(e, TaylorDomain)):
            return pgfs(e, s)[parent]
        if (key := repr(e.stand_in)) not in known:
            known[key] = pgfs(e, s)
        return known[key][parent]

    rows = enumerate(matrix)
    return d.vector(weighted_variance(d, partial(of_parent, i), row, shares) for i, row in rows)


@parametric(repr=False)
class MultitypeProgeny(Distribution):
    """Everyone who is ever born, the ancestor included. It is infinite if the process survives."""

    _first: OffspringLaw
    _map: ConcaveMap
    _growth: Formula
    _survival: Formula

    @property
    def _name(self) -> str:
        return "Y"

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        if d.is_zero(s.value):
            return s
        if d.is_zero(s.complement):
            return self._sharpened(d, s, ~d.with_complement(self._survival(d)))
        names = numbered("u", self._map.size)
        # With a shortfall of 0, doubles leave a point near the threshold to the line above.
        threshold, given = Threshold(self._growth, self._no_shortfall), (s.value, s.complement)
        is_constant = d.is_zero(constant_term(s.value))  # then everybody is marked
        system = IrreducibleSystem(
            self._image, threshold, given[1], names, given=given, is_constant=is_constant
        )
        u = fixed_point(d, system)
        return s * self._sharpened(d, s, self._first._pgf(d, Chance(1 - u, u)))

    def _sharpened(self, d: Domain, s: Chance, unmarked: Chance) -> Chance:
        """The chance that no descendant is marked. Doubles have a small one only absolutely."""
        if not d.doubles:
            return unmarked
        is_rough = (constants(unmarked.value) < _SMALL) & (constants(s.value) > 0)
        if type(d) is not DoubleDomain or not is_rough.any():
            return Chance(d.recheck(unmarked.value, lambda: is_rough), unmarked.complement)
        x = d.chances([~d.certain] * self._map.size)
        for _ in range(_SHORT_LIFE):  # descendants who so seldom die out do it early
            before, x = x, s * self._map.pgf(d, x)
            is_same = np.isclose(before.value, x.value, 1e-14, 0) | ~self._occurring(d)
            if ((is_settled := is_same.all(axis=0)) | ~is_rough).all():
                break
        found = np.where(is_settled, self._first._pgf(d, x).value, np.nan)
        return Chance(np.where(is_rough, found, unmarked.value), unmarked.complement)

    def _no_shortfall(self, d: Domain) -> Value:
        return d.zero

    def _image(self, d: Domain, u: Value, s: Value, complement: Value) -> Value:
        """One generation's effect on the chances that each type's descendants hold a mark."""
        return np.where(self._occurring(d), complement + s * self._map(d, u), complement)

    def _occurring(self, d: Domain) -> Value:
        """Flags for the types that can descend from the ancestor."""
        d = without_pgf_series(d)
        return d.remember(
            ("occurring", self),
            lambda: d.per_point(reachable_from(d, self._first._mean(d), self._map.slopes(d))),
        )

    def _probability(self, d: Domain, k: int) -> Value:
        return self._probabilities(d, [k])[0]

    @property
    def _highest_summed(self) -> limits.ByArithmetic:
        return limits.MULTITYPE_PROGENY

    def _probabilities(self, d: Domain, values: Sequence[int]) -> Value:
        what, limit = "a total progeny with several types", d.limit(self._highest_summed)
        limits.require_at_most(what, max(values), limit, "pgf(s) has no such limit")

        def by_generations(e: Domain, s: Chance) -> Chance:
            """A progeny of n has at most n generations."""
            x = e.chances([~e.certain] * self._map.size)
            for _ in range(max(values) - 1):
                x = s * self._map.pgf(e, x)
            return s * self._first._pgf(e, x)

        pgf = by_generations if d.symbolic or max(values) <= _FEW_GENERATIONS else self._pgf
        return settled(lambda: probabilities(d, pgf, max(values))[list(values)])

    def _mean(self, d: Domain) -> Value:
        return self._moment(d, lambda: 1 + self._summed(d, d.zeros(self._map.size) + 1))

    def _variance(self, d: Domain) -> Value:
        def finite() -> Value:
            """Each individual adds the variance of their children's mean progenies."""
            means = self._solved(d, d.zeros(self._map.size) + 1)
            scale, matrix = d.total(means), self._map.matrix(d)
            own = variances_by_parent(d, self._map.pgf, matrix, means / scale)
            first = weighted_variance(d, self._first._pgf, self._first._mean(d), means / scale)
            if any(map(d.is_infinite, [first, *own])):
                return d.infinity
            return scale * scale * (first + self._summed(d, own))

        return self._moment(d, finite)

    def _raw_moment(self, d: Domain, n: int) -> Value:
        return raw_moment(d, n, self._pgf, self._mean, self._variance, is_one_of_many=True)

    def _moment(self, d: Domain, finite: Callable[[], Value]) -> Value:
        def below_threshold() -> Value:
            is_endless = any(map(d.is_infinite, self._first._mean(d)))
            return d.infinity if is_endless else finite()

        moment = d.if_positive(self._gap, below_threshold, lambda: d.infinity)
        return d.recheck(moment, lambda: abs(self._gap(d)) < NEAR_THRESHOLD)

    def _gap(self, d: Domain) -> Value:
        return 1 - d.remember(("growth", self), lambda: self._growth(d))

    def _summed(self, d: Domain, by_type: Value) -> Value:
        """The mean of a value's sum over all the ancestor's descendants."""
        return d.dot(self._first._mean(d), self._solved(d, by_type))

    def _solved(self, d: Domain, right: Value) -> Value:
        """(1 - M)^-1 right, for the matrix M of means."""
        matrix = self._map.matrix(d)
        identity = d.vector(map(d.integers, np.eye(len(matrix), dtype=int).tolist()))
        return linear_solver(identity - matrix + 0 * right)(right + 0 * matrix[0])
