"""The epidemic on a network with tunable clustering and degree correlation."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import cached_property, reduce

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.numbers import NONNEGATIVE_OR_INFINITE
from ...arithmetic.parameters import NumberField, parametric
from ...distributions.inputs import PeriodField, parse_period
from ...distributions.masses import mean_of
from ...distributions.periods import Constant
from ...groups.susceptibility_sets.sizes import susceptibility_masses
from ...populations.multitype import MultitypeModel
from ...support import limits
from ...support.errors import ParameterError, brief
from .members import Infectee, Infector, Member
from .network import ClusteredNetwork
from .offspring import HouseholdPgfs, bands_of, kept_sizes
from .quantiles import masses_of, upper_sums
from .rewiring import Trees

# Doubles bound no tail, so up to here they sum even sizes that only the smallest means notice.
_RARE_SIZES = limits.ByArithmetic(exact=0, balls=0, doubles=200)


@parametric(kw_only=True)
class ClusteredNetworkModel(MultitypeModel):
    """An SIR epidemic on a ``ClusteredNetwork`` (Ball, Britton and Sirl 2013).

    ``rate`` is per pair, along every edge. An infected household's type is the quantile of the
    stub along which it was reached, and $R_*$ is the Perron root of ``mean_matrix``, equation (15).
    $R_*$ is infinite once an epidemic can go on for ever along rewired edges alone. The outbreak
    probability holds for every infectious period, not only the paper's constant one.

    >>> import exactepi as ee
    >>> network = ee.ClusteredNetwork(households=ee.PositivePoisson(2), degree=ee.Poisson(8),
    ...                               r=0.5, quantiles=10)
    >>> model = ee.ClusteredNetworkModel(network=network, period=ee.Constant(1),
    ...                                  rate=ee.rate_from_probability(0.2))
    >>> model.r_star.certified(10), model.attack_rate.certified(10)
    (Ball(2.716804111), Ball(0.7792741738))
    """

    network: ClusteredNetwork
    period: PeriodField
    rate: NumberField

    def __post_init__(self) -> None:
        if not isinstance(self.network, ClusteredNetwork):
            raise ParameterError(f"network must be a ClusteredNetwork, got {brief(self.network)}")
        self.network._require_finite_quantiles("an epidemic")
        parse_period(self)
        self._parse("rate", NONNEGATIVE_OR_INFINITE)

    @property
    def _types(self) -> int:
        return self.network.quantiles

    @cached_property
    def _simplest(self) -> ClusteredNetworkModel:
        """The same epidemic with one type, if the quantiles make no difference."""
        if self.network.r != 0:
            return self
        return dataclasses.replace(self, network=dataclasses.replace(self.network, quantiles=1))

    @cached_property
    def _trees(self) -> Trees:
        return Trees(self.period, self.rate)

    def _r_star(self, d: Domain) -> Value:
        return MultitypeModel._r_star(self._simplest, d)

    def _outbreak_probability(self, d: Domain) -> Value:
        return MultitypeModel._outbreak_probability(self._simplest, d)

    def _attack_rate(self, d: Domain) -> Value:
        return MultitypeModel._attack_rate(self._simplest, d)

    # PGFs

    def _forward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        # With a constant period contacts are independent, so the two processes are alike.
        return self._pgf(d, Infectee if isinstance(self.period, Constant) else Infector, s, first)

    def _backward_pgf(self, d: Domain, s: Chance, first: bool) -> Chance:
        return self._pgf(d, Infectee, s, first)

    def _pgf(self, d: Domain, direction: type[Member], s: Chance, first: bool) -> Chance:
        def prepare() -> HouseholdPgfs:
            member = direction(d, self.period, self.rate, kept_sizes(d, self.network).sizes[-1])
            return HouseholdPgfs(self.network, member, s)

        if d.is_zero(self._contact(d)):
            return d.certain if first else Chance(s.value * 0 + 1, s.value * 0)
        # Equations must name each tree's root once.
        pgfs = d.tabulated((self, direction), lambda _: prepare())(s.value)
        return pgfs.first() if first else pgfs.later()

    def _defects(self, d: Domain, first: bool) -> Value:
        if self.network.rewiring == 0:
            return None
        return d.remember(("defects", self, first), lambda: self._endless_trees(d, first))

    def _endless_trees(self, d: Domain, first: bool) -> Value:
        stubs, housemates = self.network._stubs, self.network._housemates
        if housemates._highest is None:
            # Some size is large enough. Those from the last boundary up are in the top quantile.
            beyond = self._contact(d) * housemates._mean(d)
            sizes = range(0 if first else stubs.last(d))
        else:
            beyond, sizes = d.zero, range(housemates._highest + 1)
        total = beyond if first else stubs.split(d)[-1] * beyond
        for n, weight in zip(sizes, masses_of(d, housemates, len(sizes)), strict=False):
            if not d.is_zero(weight) and not d.is_zero(endless := self._trees.is_endless(d, n)):
                total = total + (d.one if first else stubs.given_housemates(d, n)) * (
                    weight * endless
                )
        return total * d(self.network.rewiring)

    # Means

    def _contact(self, d: Domain) -> Value:
        return self.period._contacts(d, self.rate).value

    def _offspring_means(self, d: Domain, first: bool) -> Value:
        return self._means(d, first, lambda: self._housemate_cases(d))

    def _guide(self, d: Domain) -> Value:
        def cases() -> list[tuple[int, Value]]:
            rewiring, kept = d.chance(self.network.rewiring), kept_sizes(d, self.network)
            trees = self._trees.rough_cases(d, kept.sizes) * kept.weights * rewiring.value
            intact = [(n, mean * rewiring.complement) for n, mean in self._intact_cases(d)]
            return [*intact, *zip(kept.sizes, trees, strict=True)]

        return self._means(d, False, cases)

    def _means(
        self, d: Domain, first: bool, by_size: Callable[[], list[tuple[int, Value]]]
    ) -> Value:
        stubs = self.network._stubs
        d.reserve(4 * stubs.count**2)
        if d.is_zero(self._contact(d) * self.network.degree._mean(d)):
            none = d.zeros(stubs.count)
            return none if first else d.vector([none] * stubs.count)
        # Stubs out of the household, by their own quantile and then by the parent's type.
        out = self._own_stubs(d, first)
        edges = self.network.degree._mean(d)
        by_band: dict[int, Value] = {}
        for n, cases in by_size():
            band = min(n, stubs.last(d))
            by_band[band] = d.plus(by_band[band], cases) if band in by_band else cases
        for n, cases in by_band.items():
            shares = stubs.given_housemates(d, n)
            pairs = shares if first else shares[:, None] * shares * stubs.count
            out = d.plus(out, d.times(pairs * edges, cases))
        children = d.times(self.network._paired(d, out), self._contact(d))
        return children if first else children.swapaxes(0, 1)

    def _own_stubs(self, d: Domain, first: bool) -> Value:
        """Those of the first case, who is in one quantile only if their degree is."""
        stubs = self.network._stubs
        if first:
            return d.vector([self.network.degree._mean(d) / stubs.count] * stubs.count)
        last, split = stubs.last(d), stubs.split(d)
        home = masses_of(d, stubs.housemates, last)
        others = masses_of(d, stubs.other_edges, last) * d.integers(range(last + 1))
        free = [d.dot(home[:total], others[:total][::-1]) for total in range(last + 1)]
        larger = upper_sums(d, stubs.housemates, last, 0)[last:]
        tails = upper_sums(d, stubs.other_edges, last, 1)[::-1]
        free.append(reduce(d.plus, d.times(d.join(home[:-1], larger), tails)))
        return reduce(
            d.plus,
            (
                d.times(shares[:, None] * shares * stubs.count, edges)
                for shares, edges in zip(split, free, strict=True)
                if not d.is_zero(edges)
            ),
            d.zeros(stubs.count)[:, None] * d.zeros(stubs.count),
        )

    def _housemate_cases(self, d: Domain) -> list[tuple[int, Value]]:
        """E[housemates infected; the first case has n of them], for each n that is told apart."""

        def collect() -> list[tuple[int, Value]]:
            rewiring = d.chance(self.network.rewiring)
            parts = [(rewiring.complement, self._intact_cases), (rewiring.value, self._tree_cases)]
            return [
                (n, d.times(share, cases))
                for share, part in parts
                if not d.is_zero(share)
                for n, cases in part(d)
            ]

        return d.remember(("housemate cases", self), collect)

    def _intact_cases(self, d: Domain) -> list[tuple[int, Value]]:
        kept, last = kept_sizes(d, self.network), self.network._stubs.last(d)

        def mean(sizes: Value, weights: Value) -> Value:
            group = self.period, self.rate, sizes, weights, kept.sizes[-1]
            return mean_of(d, susceptibility_masses(d, *group))

        cases = [(b.housemates, mean(b.sizes, b.weights)) for b in bands_of(d, self.network)]
        if self.network._housemates._highest is not None:
            return cases
        # Each size left out is bounded on its own, so that means that are 0 stay so.
        masses = masses_of(d, self.network._housemates, last)
        for n in range(kept.sizes[-1] + 1, last):
            is_summed = n <= d.limit(_RARE_SIZES)
            cases.append((n, mean([n], masses[n : n + 1]) if is_summed else d.up_to(n * masses[n])))
        return [*cases, (last, kept.cases_left_out(d, self.period, self.rate))]

    def _tree_cases(self, d: Domain) -> list[tuple[int, Value]]:
        housemates, last = self.network._housemates, self.network._stubs.last(d)
        highest = last - 1 if housemates._highest is None else housemates._highest
        cases = [
            (n, d.times(weight, self._trees.mean_cases(d, n)))
            for n, weight in enumerate(masses_of(d, housemates, highest + 1)[:-1])
            if not d.is_zero(weight)
        ]
        if housemates._highest is None:
            cases.append((last, d.times(self._contact(d) * housemates._mean(d), d.infinity)))
        return cases
