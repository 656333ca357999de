"""``Household``: an epidemic in one closed, homogeneously mixing group."""

from __future__ import annotations

from dataclasses import dataclass

from ..arithmetic.numbers import NONNEGATIVE_OR_INFINITE, PROBABILITY, Number
from ..arithmetic.parameters import Parametric
from ..distributions.periods import Period, require_period
from ..distributions.results import FiniteDistribution
from . import limits
from .final_size import FinalSize, SusceptibilitySet
from .severity import Severity


@dataclass(frozen=True, kw_only=True)
class Household(Parametric):
    """An SIR epidemic in one closed group (Ball 1986; Addy, Longini and Haber 1991).

    Each infective contacts each other member at ``rate`` for an infectious ``period``. Each of
    the ``susceptibles`` independently avoids infection from outside with probability
    ``outside_escape``.

    >>> import exactepi as ee
    >>> home = ee.Household(susceptibles=3, period=ee.Exponential(mean=1), rate=1)
    >>> home.final_size.pmf.exact()
    (1/4, 1/12, 5/48, 9/16)
    """

    susceptibles: int
    period: Period
    rate: Number
    infectives: int = 1
    outside_escape: Number = 1

    def __post_init__(self) -> None:
        self._parse_integer("susceptibles", 0, limits.MAX_GROUP)
        require_period("period", self.period)
        self._parse("rate", NONNEGATIVE_OR_INFINITE)
        self._parse_integer("infectives", 0, limits.MAX_GROUP)
        self._parse("outside_escape", PROBABILITY)

    @property
    def final_size(self) -> FiniteDistribution:
        """How many of the susceptibles are ever infected. Initial infectives are not counted."""
        return FinalSize(self)

    @property
    def susceptibility_set(self) -> FiniteDistribution:
        """How many members of a group of ``susceptibles + 1`` would pass infection, directly
        or not, to a given member, who is counted too.
        """
        return SusceptibilitySet(self)

    @property
    def severity(self) -> Severity:
        """The sum of the infectious periods of everyone infected, initial infectives included."""
        return Severity(FinalSize(self))
