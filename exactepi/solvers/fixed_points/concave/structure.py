"""A concave map, and what its pattern of zeros settles without solving."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp

from ....arithmetic import Chance, Domain, Formula, Value
from ....arithmetic.domains.base import Undecided, elementwise, entry_of
from ....arithmetic.domains.exact import ExactDomain
from ....arithmetic.parameters import Parametric, parametric
from ...matrices import cyclic_classes, from_edges, reachable, reachable_from
from ...perron.characteristic import threshold_margin
from ...perron.root import perron_root


@parametric()
class ConcaveMap(Parametric):
    """g(u) = 1 - pgf(1 - u). Each formula is a method of a Parametric.

    Attributes:
        slopes: The Jacobian of g at 0. An entry that is 0 by structure must be plainly 0.
        needed: A vector that is not 0 for the unknowns that matter in themselves. Those on which
            they depend matter too, and the others are taken as 0.
        defects: A vector that is above 0 just where g(0) is, or None if that is nowhere.
        letter: What names the generating functions, in equations that have no closed form.
        guide: Where there are defects, rough slopes that are finite. They only steer a search.
    """

    size: int
    pgf: Callable[[Domain, Chance], Chance]
    slopes: Formula
    needed: Formula
    defects: Formula
    letter: str
    guide: Formula | None = None

    def __call__(self, d: Domain, u: Value) -> Value:
        return self.pgf(d, Chance(1 - u, u)).complement

    def matrix(self, d: Domain) -> Value:
        """The slopes, with rows of zeros for the unknowns that do not matter."""

        def clear() -> Value:
            return np.where(d.per_point(self.mattering(d))[:, None], self.slopes(d), d.zero)

        return d.remember(("matrix", self), clear)

    def certain(self, d: Domain, settle_ties: bool = False) -> np.ndarray:
        """The largest set of unknowns that g keeps at 1 even when all the others are 0."""
        certain = self.mattering(d)
        is_steady = (
            d.certifies and d.derivatives and (self.mattering(d.at_point()) == certain).all()
        )
        if is_steady and (self._shortfalls(certain, d.at_point()) > 0).all():
            return np.zeros_like(certain)  # the same holds near the point, so it needs no series
        while certain.any():
            shortfalls = partial(self._shortfalls, certain)
            values = shortfalls(d)
            falls = d.nonzero(elementwise(d.tidy, values) if d.symbolic else values)
            for i in np.flatnonzero(falls & certain) if settle_ties else ():
                if not values[i] > 0:
                    falls[i] = d.sign(entry_of(shortfalls, i)) != 0
            if not (falls & certain).any():
                break
            certain = certain & ~falls
        return certain

    def seeds(self, d: Domain, certain: np.ndarray) -> np.ndarray:
        """The unknowns that are above 0 whatever the slopes are."""
        if self.defects(d) is None:
            return certain
        mattering = self.mattering(d)

        def find(defects: Value) -> np.ndarray:
            return from_edges(d, defects, lambda flags: certain | flags & mattering)

        return _settled(d, find, self.defects)

    def sides(self, d: Domain, positive: np.ndarray) -> Iterator[tuple[Formula, np.ndarray]]:
        """Each class whose side of the threshold still matters, as ``positive`` is updated in
        place: the formula that tells its side, and the unknowns that depend on it.
        """
        find = partial(from_edges, d, find=lambda flags: reachable(flags[..., 0]))
        paths = _settled(d, find, self.matrix)
        edges = d.nonzero(self.matrix(d))[..., 0] & paths
        positive |= paths[:, positive].any(axis=1)
        for members in cyclic_classes(edges):
            if not positive[members[0]]:
                yield partial(self._excess, members), paths[:, members[0]]

    def classify(self, d: Domain, settle_ties: bool = False) -> tuple[Value, Value]:
        """Which unknowns are 1 and which are above 0, in balls or MPFR."""
        certain = self.certain(d, settle_ties)
        positive = self.seeds(d, certain)[:, 0].copy()
        for excess, dependants in self.sides(d, positive):
            sign = d.sign(excess)
            if sign == 0 and d.certifies and not settle_ties:
                return self.classify(d, settle_ties=True)
            positive |= dependants & (sign > 0)
        return certain[:, 0], positive

    def mattering(self, d: Domain) -> np.ndarray:
        return _settled(d, partial(reachable_from, d), self.needed, self.slopes)

    def at_corner(self, d: Domain, among: np.ndarray) -> Chance:
        """The PGFs where u is 1 for these unknowns, and 0 for the others."""
        u: Value = np.where(d.per_point(among), d.one, d.zero)
        key = "corner", self, among.shape, among.tobytes()
        return d.remember(key, lambda: self.pgf(d, Chance(1 - u, u)))

    def _shortfalls(self, among: np.ndarray, d: Domain) -> Value:
        return self.at_corner(d, among).value

    def _excess(self, members: np.ndarray, d: Domain) -> Value:
        """A value with the sign of a class's Perron root less 1."""
        block = self.matrix(d)[np.ix_(members, members)]
        if isinstance(d, ExactDomain) and all(sp.S(e).is_number and e != sp.oo for e in block.flat):
            return threshold_margin(d, block)
        return perron_root(d, block) - 1


def _settled(d: Domain, find: Callable[..., np.ndarray], *formulas: Formula) -> np.ndarray:
    """``find`` on the formulas' values. Exact arithmetic is tried if a ball about 0 matters."""
    try:
        return find(*(formula(d) for formula in formulas))
    except Undecided:
        return find(*map(d.with_exact_ties, formulas))
