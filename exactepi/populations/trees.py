"""What the models share whose local contacts run along a graph that is locally a tree."""

from __future__ import annotations

from abc import abstractmethod
from functools import cache, cached_property, partial

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.numbers import NONNEGATIVE, NONNEGATIVE_OR_INFINITE
from ..arithmetic.parameters import NumberField
from ..branching.offspring import Offspring
from ..branching.progeny import TotalProgeny
from ..distributions.counts import Count, Finite, Poisson
from ..distributions.inputs import parse_period
from ..distributions.power_law import PowerLaw
from ..distributions.results import Distribution
from ..groups.exposure import Both, Edges, Exposure, Mixing, Reused
from ..groups.psi import escapes
from ..quantities.quantity import ScalarQuantity, quantity
from ..solvers import ScalarSystem, fixed_point
from .central_limit import off_threshold
from .clumps import ClumpModel, Generation
from .global_contacts import OnNetwork
from .network_central_limit import casual_variance

_POWER_LAW_CELLS = 1 << 14  # its PGF holds dozens of arrays over the nodes, best kept in cache


class TreeModel(ClumpModel):
    """Local contacts run along the edges of a graph that has no short cycles."""

    local_rate: NumberField

    def __post_init__(self) -> None:
        parse_period(self)
        self._parse("local_rate", NONNEGATIVE_OR_INFINITE)
        self._parse("global_rate", NONNEGATIVE)

    @property
    def final_size_variance(self) -> ScalarQuantity:
        r"""The limit of $\text{Var}(\text{cases}) / N$ in a major outbreak, with independent
        degrees.

        The formula is heuristic. It is 0 without major outbreaks, and infinite if the degree has
        an infinite variance.

        >>> import exactepi as ee
        >>> ee.GreatCircleModel(period=ee.Exponential(mean=1), local_rate=1.5,
        ...                     global_rate=0.5).final_size_variance.certified(6)
        Ball(4.21238)
        """
        return quantity(self._final_size_variance, label=r"\sigma^2")

    def _final_size_variance(self, d: Domain) -> Value:
        share = off_threshold(d, self._attack_rate(d), self._gap)
        if d.is_zero(share):
            return share

        def at(z: Value) -> Value:
            """A neighbour escapes infection from elsewhere with the chance ``branch``."""
            person, s = d.certain, Chance(1 - z, z)

            def step(branch: Chance) -> Chance:
                return self._generation(d, False, branch)(person, s, False)

            pressure = d.times(self._global_contacts(d), z)
            branch = fixed_point(d, ScalarSystem(step, self._local, pressure))
            x = ~(self.period._contacts(d, self.local_rate) * ~branch)
            network = OnNetwork(self.period, self._degree)
            return casual_variance(d, x, pressure, network, (self.local_rate, self.global_rate))

        if d.is_zero(self._global_contacts(d)):
            return at(d.zero)
        return d.at(at, share) + 0 * share

    @property
    @abstractmethod
    def _degree(self) -> Count: ...

    @cached_property
    def _other_edges(self) -> Count:
        return self._degree._excess()

    @property
    def _is_quick(self) -> bool:
        return isinstance(self._degree, Finite | Poisson)

    @property
    def _is_steep(self) -> bool:
        return isinstance(self._degree, PowerLaw)

    def _is_chain(self, forward: bool) -> bool:
        return self._degree._highest == 2

    def _edges(self, first: bool) -> Count:
        return self._degree if first else self._other_edges

    def _neighbours_mean(self, d: Domain, first: bool) -> Value:
        contact = self.period._contacts(d, self.local_rate).value
        return d.times(contact, self._edges(first)._mean(d))

    def _local_means(self, d: Domain) -> tuple[Value, Value]:
        return d.remember(
            ("means", self),
            lambda: (self._neighbours_mean(d, True), self._neighbours_mean(d, False)),
        )

    def _local_gap(self, d: Domain) -> Value:
        """On a ring it is just the chance of no contact, however small that is."""
        if self._other_edges._lowest == self._other_edges._highest == 1:
            return self.period._contacts(d, self.local_rate).complement
        return super()._local_gap(d)

    def _before_branches(self, d: Domain) -> tuple[Value, Value]:
        return d.one, self._local_means(d)[0]

    def _infected_neighbours(self, d: Domain, s: Chance, first: bool) -> Chance:
        return escapes(d, self.period, Edges(self._edges(first), self.local_rate, s))

    def _infecting_neighbours(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._edges(first)._pgf(d, ~(self.period._contacts(d, self.local_rate) * ~s))

    def _local_size(self, forward: bool, letter: str) -> Distribution:
        is_forward = forward and self._is_directed
        pgf = self._infected_neighbours if is_forward else self._infecting_neighbours
        first, later = (Offspring(pgf, self._neighbours_mean, f, letter) for f in (True, False))
        return TotalProgeny(first, later, letter, self._local_gap)

    def _generation(self, d: Domain, forward: bool, branch: Chance) -> Generation:
        if not forward:
            neighbours = cache(partial(self._infecting_neighbours, d, branch))
            return lambda person, s, first: self._unreached(d, person, s) * neighbours(first)

        if isinstance(self._degree, PowerLaw):
            d.reserve(_POWER_LAW_CELLS, branch.value)  # a series need not split it further

        @cache
        def local(edges: Count) -> Exposure:
            return Reused(Edges(edges, self.local_rate, branch))

        def step(person: Chance, s: Chance, first: bool) -> Chance:
            exposure = Both(Mixing(self.global_rate, s), local(self._edges(first)))
            return person * escapes(d, self.period, exposure)

        return step
