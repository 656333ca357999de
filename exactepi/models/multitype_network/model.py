"""Households on a random network, with several types of people."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.numbers import NONNEGATIVE_OR_INFINITE, Range
from ...arithmetic.parameters import free_symbols, parametric
from ...distributions.by_type import (
    DegreesField,
    PeriodsField,
    RatesField,
    parse_degrees,
)
from ...distributions.degrees import Degrees, SplitDegrees
from ...groups.multitype.exposure import Neighbours
from ...populations.typed_households import ByType, CategoriesField, TypedHouseholdPopulation
from ...quantities.quantity import closed_form, constant_quantity
from ...support.errors import ParameterError, brief

_IMBALANCE = sp.Rational(1, 10**12)  # lets a mean be worked out in floats
_BALANCED = Range("0, so that the degrees balance", 0)

Primary = tuple[int, Degrees]
"""The type of a household's first person, and the law of the edges that they have left."""


@parametric(kw_only=True)
class MultitypeNetworkModel(TypedHouseholdPopulation):
    r"""Households on a configuration-model network, with $J$ types of people.

    It extends the model of Ball, Sirl and Trapman (2010).
    ``households`` gives the shares of households by their counts of each type. ``degrees[i]``
    counts a type-$i$ person's neighbours by type: a list of independent counts, or a dict
    ``{(d0, d1, ...): weight}``. As many edges must leave type $i$ for $j$ as leave $j$ for $i$.
    Both rate matrices are per pair and ``[from][to]``. A lone period serves every type.

    An infected household has type $i J + k$ if a type-$i$ person infected its first case, of type
    $k$. $R_*$ is the Perron root of ``mean_matrix``,

    $$m_{(i, k), (j, l)}
    = (\delta_{kj} \mu_l^{(ki)} + E[T^k]_j \mu_l^{(j)}) (1 - \phi_j(\lambda^G_{jl}))$$

    where $\mu^{(j)}$ is type $j$'s mean degree, $\mu^{(ki)}$ counts the first case's other
    neighbours, $T^k$ counts the housemates infected, $\lambda^G$ is ``global_rates``, and
    $\delta_{kj}$ is 1 if $k = j$ and otherwise 0. Pairs that cannot occur have zero rows and
    columns.

    >>> import exactepi as ee
    >>> model = ee.MultitypeNetworkModel(
    ...     households={(1, 1): 1}, degrees=[[0, 3], [3, 0]], periods=ee.Exponential(mean=1),
    ...     local_rates=[[0, 1], [1, 0]], global_rates=[[0, 1], [3, 0]])
    >>> model.mean_matrix.exact()
    Matrix([
    [0,   0,   0, 0],
    [0, 3/4, 3/2, 0],
    [0,   1, 9/8, 0],
    [0,   0,   0, 0]])
    >>> model.attack_rates.certified(6)
    (Ball(0.972152), Ball(0.918267))
    """

    households: CategoriesField
    degrees: DegreesField
    periods: PeriodsField
    local_rates: RatesField
    global_rates: RatesField

    def __post_init__(self) -> None:
        self._set("degrees", parse_degrees(self, self.degrees))
        self._parse_households(len(self.degrees), NONNEGATIVE_OR_INFINITE)
        self._require_balance()

    def _split_fields(self, coverages: ByType) -> dict[str, Any]:
        """A neighbour's household is independent of the edge that leads to them, so they are
        vaccinated with their type's overall coverage.
        """
        split = [SplitDegrees(law, tuple(coverages)) for law in self.degrees]
        return {"degrees": [law for law in split for _ in range(2)]}

    def _require_balance(self) -> None:
        # A power law's mean is infinite only at exponents that are refused anyway.
        edges = [
            [
                self._home.headcount(i) * mean.replace(sp.Piecewise, lambda *parts: parts[0][0])
                for mean in closed_form(self.degrees[i]._means)
            ]
            for i in self._kinds
        ]
        for i, j in itertools.permutations(self._kinds, 2):
            there, back = edges[i][j], edges[j][i]
            if constant_quantity(there - back).exact() == 0:
                continue
            surplus = there - back * (1 - _IMBALANCE)
            if _BALANCED.excludes(surplus):
                raise ParameterError(
                    f"degrees must balance between types {min(i, j)} and {max(i, j)}: per "
                    f"household, {brief(there)} edges leave type {i} for type {j}, but "
                    f"{brief(back)} leave type {j} for type {i}"
                )
            name = (
                f"the edges per household from type {i} to type {j}, {brief(there)}, "
                f"less those back, {brief(back)},"
            )
            self._check(name, surplus, _BALANCED)

    @property
    def _types(self) -> int:
        return len(self._kinds) ** 2

    @cached_property
    def _ancestors(self) -> list[Primary]:
        return list(enumerate(self.degrees))

    @cached_property
    def _primaries(self) -> list[Primary]:
        """For each pair (i, k): a type-k person, who is reached along an edge from type i."""
        return [(k, self.degrees[k]._excess(i)) for i in self._kinds for k in self._kinds]

    @cached_property
    def _edge_symbols(self) -> frozenset[sp.Symbol]:
        return free_symbols((self.periods, self.global_rates))

    def _transmission(self, d: Domain, is_forward: bool) -> Value:
        """[j, l]: the chance that a type-j person would infect a type-l neighbour, or backward
        would be infected by them.
        """
        e = d.sharing(lambda: self._edge_symbols)
        chances = e.remember(
            ("transmission", self),
            lambda: e.vector(
                e.vector(period._contacts(e, rate).value for rate in rates)
                for period, rates in zip(self.periods, self.global_rates, strict=True)
            ),
        )
        return chances if is_forward else chances.swapaxes(0, 1)

    def _children(self, d: Domain, is_forward: bool) -> Value:
        """[j, l]: the mean number of a type-j person's type-l neighbours who are children."""
        return d.vector(law._means(d) for law in self.degrees) * self._transmission(d, is_forward)

    def _frequencies(self, d: Domain, is_forward: bool) -> Value:
        """A vector over the pairs, which is 0 just for those that cannot occur."""
        return d.remember(
            ("frequencies", self, is_forward),
            lambda: d.join(*(self._children(d, is_forward) * self._population(d)[:, None])),
        )

    def _means(self, d: Domain, first: bool, is_forward: bool) -> Value:
        housemates = self._housemates(d, is_forward)
        children, chances = self._children(d, is_forward), self._transmission(d, is_forward)

        def row(kind: int, edges: Degrees) -> Value:
            blocks = list(children * housemates[kind][:, None])
            blocks[kind] = d.plus(blocks[kind], d.times(edges._means(d), chances[kind]))
            return d.join(*blocks)

        if first:
            return d.dot(self._population(d)[:, None], d.vector(row(*a) for a in self._ancestors))
        rows = d.vector(row(*primary) for primary in self._primaries)
        return d.unless(self._frequencies(d, is_forward)[:, None], d.zero, d.zero, rows)

    def _by_neighbour(self, s: Chance) -> list[list[Chance]]:
        return [[s[i * len(self._kinds) + j] for j in self._kinds] for i in self._kinds]

    def _forward_from(self, d: Domain, s: Chance, primaries: Sequence[Primary]) -> list[Chance]:
        neighbours = list(map(Neighbours, self.global_rates, self._by_neighbour(s)))
        return self._home.contained(
            d,
            [(kind, neighbours[kind].exposure(edges)) for kind, edges in primaries],
            [neighbours[kind].exposure(edges) for kind, edges in self._ancestors],
        )

    def _backward_from(self, d: Domain, s: Chance, primaries: Sequence[Primary]) -> list[Chance]:
        edges = [
            [~(self.periods[j]._contacts(d, self.global_rates[j][i]) * ~x) for j, x in enumerate(r)]
            for i, r in enumerate(self._by_neighbour(s))
        ]
        known: list[dict[Any, Chance]] = [{} for _ in self._kinds]

        def own(kind: int, law: Degrees) -> Chance:
            return law._pgf(d, edges[kind], known[kind])

        secondary = [own(*ancestor) for ancestor in self._ancestors]
        owners = {kind for kind, _ in primaries}
        housemates = {kind: self._home.susceptibility_pgf(d, kind, secondary) for kind in owners}
        return [own(kind, law) * housemates[kind] for kind, law in primaries]

    def _pgfs(self, d: Domain, s: Chance, first: bool, is_forward: bool) -> Chance:
        """A vector over the ancestor's types or over the pairs. Absent ones have no children."""
        primaries = self._ancestors if first else self._primaries
        frequencies = self._population(d) if first else self._frequencies(d, is_forward)
        places = [place for place, f in enumerate(frequencies) if not d.is_zero(f)]
        formula = self._forward_from if is_forward else self._backward_from
        found = formula(d, s, [primaries[place] for place in places]) if places else []
        by_place = dict(zip(places, found, strict=True))
        chances = d.chances(by_place.get(place, d.certain) for place in range(len(primaries)))
        return Chance(
            d.unless(frequencies, d.zero, d.one, chances.value),
            d.unless(frequencies, d.zero, d.zero, chances.complement),
        )
