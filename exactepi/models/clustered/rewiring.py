"""The local epidemic of a rewired household: a tree in which everyone has n edges (section 5.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp

from ...arithmetic.chance import Chance, Value
from ...arithmetic.domain import Domain
from ...arithmetic.doubles import DoubleDomain
from ...arithmetic.floats import FloatDomain
from ...arithmetic.parameters import Parametric
from ...arithmetic.sharpen import sharpened
from ...branching.lines import harmless_line
from ...branching.threshold import Threshold
from ...distributions.periods import Period
from .members import Member


@dataclass(frozen=True)
class Trees(Parametric):
    """Epidemics on such trees, for an infectious ``period`` and a ``rate`` along each edge."""

    period: Period
    rate: sp.Expr

    def mean_cases(self, d: Domain, n: int) -> Value:
        """Equation (34), which is infinite from the tree's own threshold up."""
        first, margin = n * self._contact(d), partial(self._margin, n)
        return d.if_positive(margin, lambda: first / margin(d), lambda: d.infinity)

    def is_endless(self, d: Domain, n: int) -> Value:
        """1 where the epidemic may be infinite, and 0 elsewhere."""
        if n == 2:  # a path, which is at its threshold when every contact is made
            return d.if_positive(partial(self._margin, n), lambda: d.zero, lambda: d.one)
        return d.if_positive(lambda e: -self._margin(n, e), lambda: d.one, lambda: d.zero)

    def row_weights(self, member: Member, sizes: Sequence[int], others: Value) -> Value:
        """For each n of 2 or more, the weights of the rows of a member at the root, when the
        rest have the matching table in ``others``.
        """
        d = member.d
        if d.doubles:
            return _padded(member, member.in_tree(sizes, self._lines(member, sizes, others)))
        lines = (self._line(member, n, others[k : k + 1]) for k, n in enumerate(sizes))
        weights = (member.in_tree([n], line) for n, line in zip(sizes, lines, strict=True))
        return d.join(*(_padded(member, row) for row in weights))

    def _contact(self, d: Domain) -> Value:
        return self.period._contacts(d, self.rate).value

    def _margin(self, n: int, d: Domain) -> Value:
        """1 less the mean number of children of a case other than the first."""
        if n <= 2:
            return self.period._contacts(d, self.rate).complement if n == 2 else d.one
        return d.remember(
            ("margin", self, n),
            lambda: sharpened(d, lambda e: e.vector([1 - (n - 1) * self._contact(e)]))[0],
        )

    def _line(self, member: Member, n: int, others: Value) -> Chance:
        """The least root of (36), in general form, as a vector of one entry."""
        d = member.d

        def boxed(x: Chance) -> Chance:
            return Chance(d.vector([x.value]), d.vector([x.complement]))

        def childless(e: Domain) -> Value:
            return self._margin(2, e)  # of the right sign, which is all that is asked of it

        forcing = member.chance(others[0, 0]).complement
        if isinstance(d, FloatDomain):
            forcing = max(forcing, d.zero)
        if d.certifies and (danger := self._faint_danger(d, n, forcing)) is not None:
            return boxed(~d.with_complement(danger))
        threshold = Threshold(lambda e: 1 - self._margin(n, e), childless)
        step = partial(_step, member, [n], others)
        return boxed(harmless_line(d, lambda x: step(boxed(x))[0], threshold, forcing))

    def _faint_danger(self, d: Domain, n: int, own: Value) -> Value:
        """A line's danger w by Bonferroni's inequalities, or None if they are not tight.

        With f a member's ``own`` danger and m their mean number of children,
        f + m w - n f w - (n w)^2 <= w <= f + m w.
        """
        margin = self._margin(n, d)
        if not margin > 0:
            return None
        high = own / margin
        low = own / (margin + n * (n + 1) * abs(high))
        is_tight = abs(high - low).mid() < d.one / 2**d.accuracy
        return low.union(high).nonnegative_part() if is_tight else None

    def _lines(self, member: Member, sizes: Sequence[int], others: Value) -> Chance:
        """Doubles solve for all sizes at once, as one long batch."""
        d, shape = member.d, (len(sizes), others.shape[-1])

        def flat(values: Value) -> Value:
            return np.broadcast_to(values, shape).ravel()

        def folded(x: Chance) -> Chance:
            parts = (np.broadcast_to(p, shape[0] * shape[1]) for p in (x.value, x.complement))
            return Chance(*(part.reshape(shape) for part in parts))

        def step(x: Chance) -> Chance:
            image = _step(member, sizes, others, folded(x))
            return Chance(flat(image.value), flat(image.complement))

        threshold = Threshold(
            lambda _: flat(d.vector(1 - self._margin(n, d) for n in sizes)),
            lambda _: flat(np.sign(self._margin(2, d))),
        )
        batch = DoubleDomain(d.bindings, shape[0] * shape[1])
        return folded(harmless_line(batch, step, threshold, flat(others[:, 0, 1]), False))


def _step(member: Member, sizes: Sequence[int], others: Value, line: Chance) -> Chance:
    """Whoever an edge leads to has n - 1 edges left."""
    weights = member.in_tree([n - 1 for n in sizes], line)
    rows = others[:, : weights.shape[1]]
    return member.chance(member.d.dot(weights.swapaxes(0, 1)[:, None], np.moveaxis(rows, 0, 2)))


def _padded(member: Member, weights: Value) -> Value:
    zeros = member.d.zeros(member.rows)[weights.shape[1] :, None].repeat(len(weights), axis=1)
    return member.d.join(weights.swapaxes(0, 1), zeros).swapaxes(0, 1)
