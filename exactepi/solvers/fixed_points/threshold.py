"""Which side of its threshold a monotone system is on, decided in any arithmetic."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arithmetic import Domain, Formula, Value
from ...arithmetic.certify import certify
from ...arithmetic.domains.base import Unstable
from ...arithmetic.domains.doubles import DoubleDomain
from ...arithmetic.domains.exact import ExactDomain
from ...arithmetic.parameters import free_symbols
from ...arithmetic.power_series import Series, constant_term
from ...support.errors import LimitError, NoClosedFormError

ROUNDING = 4 * sys.float_info.epsilon
NEAR_TIE = 1e-12  # within it, rounding may have put a slope on the wrong side of 1
_LEAST_SHORTFALL = 0.05


@dataclass(frozen=True)
class Threshold:
    """``slope`` is above 1 where u = g(u) has a solution above 0. At 1 it has one only if
    ``shortfall``, which has the sign of 1 - g(1), is 0. Both are methods of Parametrics. So is
    ``gap``, which may give 1 - slope with less cancellation.
    """

    slope: Formula
    shortfall: Formula
    gap: Formula | None = None

    def excess(self, d: Domain) -> Value:
        return self.slope(d) - 1 if self.gap is None else -self.gap(d)

    def sign(self, d: Domain) -> Value:
        try:
            return d.sign(self.excess)
        except (NoClosedFormError, LimitError):
            # The slope may have no closed form while the answer, 0, has one.
            if not d.symbolic or free_symbols(self.slope) or not certify(self.excess, 1)[()] < 0:
                raise
            return -1

    def _keeps_one(self, d: Domain) -> bool:
        if isinstance(d, ExactDomain):
            return bool(d.tidy(constant_term(self.shortfall(d))) == 0)
        return bool(d.sign(self.shortfall) == 0)

    def _excess_in_doubles(self, d: Domain) -> Value:
        excess = self.excess(d)
        if not d.bindings and abs(excess[0]) < 1e-9:
            raise Unstable  # one point can afford to decide exactly whether the answer is 0
        return excess

    def choose(
        self,
        d: Domain,
        forcing: Value,
        root: Callable[[Value], Value],
        trivial: Value,
        full: Callable[[], Value],
    ) -> Value:
        """The vector that describes the solution.

        It is ``root(wanted)`` above threshold, or if ``forcing``, which has the sign of g(0), is
        above 0. ``wanted`` flags those points of a batch. Otherwise it is ``full()`` if g(u) = u
        everywhere, and else ``trivial``. Moments are asked for below threshold only.
        """
        if d.doubles:
            return self._choose_in_doubles(d, forcing, root, trivial)
        if not d.is_zero(constant_term(forcing)):
            return root(True)
        if isinstance(forcing, Series) and not d.is_zero(forcing):
            return trivial
        sign = self.sign(d)
        if not isinstance(sign, int):
            return d.vector(map(partial(either, d, self.excess), root(True), trivial))
        if sign > 0:
            return root(True)
        return full() if sign == 0 and self._keeps_one(d) else trivial

    def _choose_in_doubles(
        self, d: Domain, forcing: Value, root: Callable[[Value], Value], trivial: Value
    ) -> Value:
        if (forcing > 0).all():
            return root(forcing > 0)
        excess = np.where(forcing == 0, self._excess_in_doubles(d), np.inf * forcing)
        wanted = excess > ROUNDING
        result = np.where(wanted, root(wanted), trivial) if wanted.any() else trivial
        if (is_near := abs(excess) < 1e-3).any():
            # A g that hardly bends makes the solution leap within rounding of the threshold.
            shortfall, is_at = self.shortfall(d), abs(excess) <= NEAR_TIE
            least = np.where(is_at, least_shortfall(d), 1e-4)
            is_steep = (is_at | wanted & is_near) & ~(shortfall >= least)
            result = np.where(is_steep, np.nan, result)
        return np.where(np.isnan(excess), np.nan, result)


def least_shortfall(d: Domain) -> float:
    """From here up, a solution within ``NEAR_TIE`` of its threshold is negligible."""
    is_delicate = isinstance(d, DoubleDomain) and d.roughness * d.magnification > 1
    return np.inf if is_delicate else _LEAST_SHORTFALL


def is_trustworthy(
    d: DoubleDomain, error: Value, size: Value, relative: Value = 3e-11, absolute: float = 3e-15
) -> Value:
    """Whether a root's estimated rounding error leaves doubles within their promise."""
    if d.magnification > 1:  # no absolute allowance then backs up a small root's estimate
        relative = np.where(size < 1e-4, relative / 6, relative)
    return error <= np.maximum(relative * size, absolute / d.magnification)


def either(d: Domain, excess: Formula, above: Value, below: Value) -> Value:
    """The closed form on whichever side of a threshold its symbols put it."""
    return d.if_positive(excess, lambda: above, lambda: below)
