"""What a vaccine does to the person who is given it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..arithmetic.numbers import NONNEGATIVE, PROBABILITY, Number
from ..arithmetic.parameters import Parametric
from ..groups.multitype.arguments import by_type, is_listed


@dataclass(frozen=True, kw_only=True)
class AllOrNothingVaccine(Parametric):
    """A vaccine that makes a person immune with probability ``efficacy``, and otherwise does
    nothing (Ball and Lyne 2002).

    >>> import exactepi as ee
    >>> ee.AllOrNothingVaccine(efficacy=0.9)
    AllOrNothingVaccine(efficacy=9/10)
    """

    efficacy: Number

    def __post_init__(self) -> None:
        self._parse("efficacy", PROBABILITY)


@dataclass(frozen=True, kw_only=True)
class NonRandomVaccine(Parametric):
    """A vaccine that multiplies a person's rates of being infected by ``susceptibility``, a, and
    their rates of infecting by ``infectivity``, b (Becker and Starczak 1998).

    It is perfect if a = 0 and leaky if b = 1. Either factor may be above 1. For a
    ``MultitypeNetworkModel`` each may be a list by type.

    >>> import exactepi as ee
    >>> ee.NonRandomVaccine(susceptibility=0.25)
    NonRandomVaccine(susceptibility=1/4, infectivity=1)
    """

    susceptibility: Any
    infectivity: Any = 1

    def __post_init__(self) -> None:
        def factor(name: str, value: Number) -> Any:
            return self._check(name, value, NONNEGATIVE)

        for name in ("susceptibility", "infectivity"):
            given = getattr(self, name)
            is_by_type = is_listed(given)
            self._set(
                name, by_type(name, given, None, factor) if is_by_type else factor(name, given)
            )
