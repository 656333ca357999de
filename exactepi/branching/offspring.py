"""Offspring laws, made from a model's methods or from a count."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.taylor import second_factorial_moment
from ..arithmetic.parameters import Parametric, parametric
from ..arithmetic.ties import as_a_whole
from ..distributions.inputs import CountField, as_count
from ..distributions.results import Distribution
from ..solvers import Threshold


class _Named:
    def _pgf_or_name(self: Any, d: Domain, s: Chance) -> Chance:
        return d.or_named(partial(self._pgf, d, s), f"f_{{{self._name}}}", s.value)


@parametric(repr=False)
class OffspringLaw(_Named, Parametric):
    """What a model must supply for a branching process, with one type or several.

    The two formulas are its methods ``pgf(d, s, first)`` and ``mean(d, first)``. ``s`` is the
    chance that a child is unmarked, and ``first`` selects the ancestor's law. ``_letter`` is the
    LaTeX symbol for the number of children.
    """

    _pgf_formula: Callable[[Domain, Chance, bool], Chance]
    _mean_formula: Callable[[Domain, bool], Value]
    _first: bool
    _letter: str

    @property
    def _name(self) -> str:
        return self._letter if self._first else rf"\tilde{{{self._letter}}}"

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        """The chance that no child is marked."""
        return self._pgf_formula(d, s, self._first)

    def _mean(self, d: Domain) -> Value:
        """The mean number of children, which may be infinite."""
        return d.remember((self._mean_formula, self._first), lambda: self._new_mean(d))

    def _new_mean(self, d: Domain) -> Value:
        return self._mean_formula(d, self._first)


class Children(_Named, Distribution):
    """The number of children in a process with one type."""

    @property
    def _threshold(self) -> Threshold:
        """Whether a process with these children can survive."""
        return Threshold(self._mean, self._childless)

    def _childless(self, d: Domain) -> Value:
        return self._pgf(d, ~d.certain).value


@parametric(repr=False)
class CountedChildren(Children):
    """Children whose number is a count that the user gives."""

    _count: CountField
    _name: str = "C"

    def __post_init__(self) -> None:
        self._set("_count", as_count(self, "offspring", self._count))

    def __repr__(self) -> str:
        return repr(self._count)

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        pgf: Chance = self._count._pgf(d, s)
        return pgf

    def _mean(self, d: Domain) -> Value:
        return self._count._mean(d)

    def _goes_on(self, d: Domain) -> bool:
        return self._count._is_endless


class Offspring(OffspringLaw, Children):
    """Children whose number a model defines."""

    def _new_mean(self, d: Domain) -> Value:
        return as_a_whole(d, self._mean_formula, self._first)

    def _variance(self, d: Domain) -> Value:
        mean = self._mean(d)
        if not (d.symbolic and mean.has(sp.Piecewise) and mean.has(sp.oo)):
            return super()._variance(d)
        # The series about 1 holds only where the mean is finite.
        second = second_factorial_moment(d, self._pgf)
        pieces = sp.piecewise_fold(mean).args
        return sp.Piecewise(
            *((m if m.has(sp.oo) else d.plus(second, m - m * m), test) for m, test in pieces)
        )
