"""``Estimate``: a simulated value with its standard error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Estimate:
    """A ``value`` and its ``standard_error``: floats, or arrays that ``estimate[k]`` indexes.

    It prints the standard error to two digits, and the value to the same place.
    """

    value: Any
    standard_error: Any

    def __float__(self) -> float:
        return float(self.value)

    def __getitem__(self, index: Any) -> Estimate:
        value, error = self.value[index], self.standard_error[index]
        return Estimate(value, error) if np.ndim(value) else Estimate(float(value), float(error))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Estimate)
            and np.array_equal(self.value, other.value)
            and np.array_equal(self.standard_error, other.standard_error)
        )

    __hash__ = None  # type: ignore[assignment]

    def __str__(self) -> str:
        if np.ndim(self.value):
            return f"{self.value} ± {self.standard_error}"
        if not 0 < self.standard_error < math.inf:
            return f"{self.value:g} ± {self.standard_error:g}"
        places = max(1 - math.floor(math.log10(self.standard_error)), 0)
        return f"{self.value:.{places}f} ± {self.standard_error:.{places}f}"

    def __repr__(self) -> str:
        return f"Estimate({self})"


def proportion(successes: Any, runs: int) -> Estimate:
    share = successes / runs
    return Estimate(share, (share * (1 - share) / runs) ** 0.5)


def mean(values: np.ndarray) -> Estimate:
    """The mean of no values is 0, as the limits are below threshold."""
    if len(values) < 2:
        return Estimate(float(values.sum()), math.inf if len(values) else 0.0)
    return Estimate(float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values))))


def variance(values: np.ndarray) -> Estimate:
    """The standard error comes from the fourth moment, so it does not assume normality."""
    n = len(values)
    if n < 2:
        return Estimate(0.0, math.inf if n else 0.0)
    spread, fourth = float(values.var(ddof=1)), np.mean((values - values.mean()) ** 4)
    return Estimate(spread, math.sqrt(max(fourth - spread**2 * (n - 3) / (n - 1), 0) / n))


def stacked(estimates: list[Estimate]) -> Estimate:
    values, errors = zip(*((e.value, e.standard_error) for e in estimates), strict=True)
    return Estimate(np.array(values), np.array(errors))
