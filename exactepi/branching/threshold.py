"""Which side of its threshold a branching process is on, decided in any arithmetic."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arithmetic.certify import certify
from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain, Formula, Unstable
from ..arithmetic.errors import LimitError, NoClosedFormError
from ..arithmetic.exact import ExactDomain
from ..arithmetic.parameters import free_symbols
from ..arithmetic.series import Series, constant_term

ROUNDING = 4 * sys.float_info.epsilon


@dataclass(frozen=True)
class Threshold:
    """``mean`` is above 1 where lines can go on for ever. At 1 they do so only if ``childless``,
    the chance of no children, is 0. Both are methods of Parametrics. So is ``gap``, which may
    give 1 - mean with less cancellation.
    """

    mean: Formula
    childless: Formula
    gap: Formula | None = None

    def excess(self, d: Domain) -> Value:
        return self.mean(d) - 1 if self.gap is None else -self.gap(d)

    def sign(self, d: Domain) -> Value:
        try:
            return d.sign(self.excess)
        except (NoClosedFormError, LimitError):
            # The mean may have no closed form while the answer, 0, has one.
            if not d.symbolic or free_symbols(self.mean) or not certify(self.excess, 1)[()] < 0:
                raise
            return -1

    def is_never_childless(self, d: Domain) -> bool:
        if isinstance(d, ExactDomain):
            return bool(d.tidy(constant_term(self.childless(d))) == 0)
        return bool(d.sign(self.childless) == 0)

    def excess_in_doubles(self, d: Domain) -> Value:
        excess = self.excess(d)
        if not d.bindings and abs(excess[0]) < 1e-9:
            raise Unstable  # one point can afford to decide exactly whether the answer is 0
        return excess

    def choose(
        self,
        d: Domain,
        forcing: Value,
        root: Callable[[Value], Value],
        harmless: Value,
        endless: Callable[[], Value],
    ) -> Value:
        """The vector that describes a line's fate.

        It is ``root(wanted)`` above threshold, or if ``forcing``, the danger in an individual
        alone, is above 0. ``wanted`` marks those points of a batch. Otherwise it is ``endless()``
        for one child for ever, and else ``harmless``. Moments are asked for below threshold only.
        """
        if d.doubles:
            return self._choose_in_doubles(d, forcing, root, harmless)
        if not d.is_zero(constant_term(forcing)):
            return root(True)
        if isinstance(forcing, Series):
            return harmless
        sign = self.sign(d)
        if not isinstance(sign, int):
            return d.vector(map(lambda *fates: self._either(d, *fates), root(True), harmless))
        if sign > 0:
            return root(True)
        return endless() if sign == 0 and self.is_never_childless(d) else harmless

    def _either(self, d: Domain, above: Value, below: Value) -> Value:
        return d.if_positive(self.excess, lambda: above, lambda: below)

    def _choose_in_doubles(
        self, d: Domain, forcing: Value, root: Callable[[Value], Value], harmless: Value
    ) -> Value:
        if (forcing > 0).all():
            return root(forcing > 0)
        excess = np.where(forcing == 0, self.excess_in_doubles(d), np.inf * forcing)
        wanted = excess > ROUNDING
        result = np.where(wanted, root(wanted), harmless) if wanted.any() else harmless
        if (is_near := abs(excess) < 1e-3).any():
            # Children that hardly vary make the fate leap within rounding of the threshold.
            childless, is_at = self.childless(d), abs(excess) <= ROUNDING
            is_steep = np.where(is_at, childless < 0.05, wanted & is_near & (childless < 1e-4))
            result = np.where(is_steep, np.nan, result)
        return np.where(np.isnan(excess), np.nan, result)


def is_trustworthy(error: Value, size: Value) -> Value:
    """Whether a root's estimated rounding error leaves doubles within their promise."""
    return error <= np.maximum(3e-11 * size, 3e-15)
