"""The chance that a branching process never dies out, from one ancestor or several."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..arithmetic import Chance, Domain, Formula, Value
from ..arithmetic.numbers import parse_integer
from ..arithmetic.parameters import Parametric
from ..quantities.quantity import ScalarQuantity, quantity
from ..support import limits


class Process(Parametric, ABC):
    """A branching process, with one type or several."""

    def survival_probability(self, initial_cases: int = 1) -> ScalarQuantity:
        """The chance $1 - q^k$ that $k$ = ``initial_cases`` ancestors' lines never all die out.

        Here $q$ is the chance that one ancestor's line dies out.

        >>> import exactepi as ee
        >>> process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=2).forward
        >>> process.survival_probability(3).exact()
        7/8
        """
        cases = parse_initial_cases(initial_cases)
        return quantity(self._survival_from, cases, label=rf"\rho_{{{cases}}}")

    @abstractmethod
    def _survival(self, d: Domain) -> Value:
        """The chance of survival from one ancestor."""

    def _survival_from(self, d: Domain, cases: int) -> Value:
        return from_several(d, self._survival, cases)


def parse_initial_cases(given: int) -> int:
    return parse_integer("initial_cases", given, 0, int(max(limits.INITIAL_CASES)))


def from_several(d: Domain, survival: Formula, ancestors: int) -> Value:
    """The chance that any of several independent processes survives."""
    what = "the number of initial cases in .exact()"
    limits.require_at_most(what, ancestors, d.limit(limits.INITIAL_CASES), limits.BEYOND_EXACT)
    if ancestors <= 1:
        return survival(d) if ancestors else d.zero
    # A small survival probability may have only an absolute accuracy, which would be multiplied.
    one = survival(d.magnifying(ancestors))
    result = d.monotone(lambda u: d.repeat(Chance(1 - u, u), ancestors).complement, one)
    return (
        d.recheck(result, lambda: (one > 0) & (one < 1e-4)) if d.order or d.derivatives else result
    )
