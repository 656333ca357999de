"""The local epidemic of a rewired household: a tree in which everyone has n edges (section 5.1)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import sympy as sp

from ...arithmetic import Domain, Value
from ...arithmetic.parameters import Parametric, parametric
from ...distributions.periods import Period
from ...solvers import SeparateSystems, fixed_point
from .members import Member

_RADII = sp.Rational(1, 2), sp.Rational(15, 16)
_FAINT_RATE = sp.Rational(1, 10**300)  # only an infinite period makes contact surely at it


@parametric()
class Trees(Parametric):
    """Epidemics on such trees, for an infectious ``period`` and a ``rate`` along each edge."""

    period: Period
    rate: sp.Expr

    def mean_cases(self, d: Domain, n: int) -> Value:
        """Equation (34), which is infinite from the tree's own threshold up."""
        first, margin = n * self._contact(d), partial(self._margin, n)
        return d.if_positive(margin, lambda: first / margin(d), lambda: d.infinity)

    def rough_cases(self, d: Domain, sizes: Sequence[int]) -> Value:
        """Those means far below threshold, but small where they would be huge or infinite."""
        each = d.integers(sizes) * self._contact(d)
        margins = d.function("maximum", 1 - each + self._contact(d), d.zero)
        return each * margins / d.function("maximum", margins, d.one / 4) ** 2

    def is_endless(self, d: Domain, n: int) -> Value:
        """1 where the epidemic may be infinite, and 0 elsewhere."""
        if n == 2:  # a path, which is at its threshold when every contact is made
            return d.if_positive(partial(self._margin, n), lambda: d.zero, lambda: d.one)
        return d.if_positive(lambda e: -self._margin(n, e), lambda: d.one, lambda: d.zero)

    def row_weights(
        self, member: Member, sizes: list[int], tables: Value, places: list[int], shares: Value
    ) -> list[Value]:
        """For each n of 2 or more, its share times the weights of the first rows of a member at
        the root, when the rest have the matching one of ``tables[places]``.
        """
        d = member.d

        @cache
        def prepared(form: Callable[..., Any], start: int | None, stop: int | None) -> Any:
            """Equation (36), in general form. Whoever an edge leads to has n - 1 edges left."""
            among = places[start:stop]
            branches, own = [n - 1 for n in sizes[start:stop]], tables[among[0] : among[-1] + 1]
            return form(branches, own[:, : branches[-1] + 1], [i - among[0] for i in among])

        system = SeparateSystems(
            lambda which, x: prepared(member.over_tree, which.start, which.stop)(x),
            lambda which, x: prepared(member.sloped, which.start, which.stop)(x),
            (self, type(member), *sizes),
            sizes,
            gaps=[partial(self._margin, n) for n in sizes],
            shortfall=partial(self._margin, 2),
            forcings=d.from_parts(tables[places, 0].swapaxes(0, 1)).complement,
            weights=shares[places.index(places[-1]) :],
        )
        return member.in_tree(sizes, fixed_point(d, system), shares)

    def gap(self, member: Member) -> Value:
        """In balls, a lower bound on R - F(R), for some R up to 15/16 and the equation x = F(x) of
        every tree above ``member.largest``. More branches, and edges out, only make F smaller.
        """
        d = member.d.at_point()
        alone = replace(member, d=d)

        def at(radius: sp.Rational) -> Value:
            (weights,) = alone.in_tree([alone.largest], d.chances([d.chance(radius)]), [d.one])
            table = alone.alone(alone.rows)
            return (d(radius) - d.dot(weights, table[:, 0])).lower()

        return d.remember(("gap", self, type(member), member.largest), lambda: max(map(at, _RADII)))

    def _contact(self, d: Domain) -> Value:
        return self.period._contacts(d, self.rate).value

    def _escape(self, d: Domain) -> Value:
        """The chance of no contact. A path is endless if it is 0, so it must not underflow."""
        escape = self.period._contacts(d, self.rate).complement

        def has_underflowed() -> Value:
            rate = d(self.rate)
            faint = d.unless(rate, d.infinity, rate, d.function("minimum", rate, d(_FAINT_RATE)))
            return (escape == 0) & (self.period._laplace(d, faint).value > 0)

        return d.recheck(escape, has_underflowed)

    def _margin(self, n: int, d: Domain) -> Value:
        """1 less the mean number of children of a case other than the first."""
        if n <= 2:
            return d.remember(("escape", self), lambda: self._escape(d)) if n == 2 else d.one
        return d.remember(
            ("margin", self, n),
            lambda: d.sharpened(lambda e: e.vector([1 - (n - 1) * self._contact(e)]))[0],
        )
