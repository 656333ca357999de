"""The group of a person chosen uniformly from a population that is split into groups."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import sympy as sp

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.power_series import Series
from ..distributions.counts import Count
from ..distributions.masses import generating_function, mean_of
from ..distributions.periods import Period
from .exposure import Edges, Exposure, Mixing
from .psi import Psi, psi_sequence
from .size_checks import require_size
from .susceptibility_sets.sizes import owner_psi, set_size_masses, susceptibility_masses
from .susceptibility_sets.substitution import masses_for_means, substitution_serves
from .truncation import Truncation, truncate


def likeness(exposure: Exposure) -> Hashable:
    """Exposures whose contacts are marked with one chance are the same if these are."""
    if isinstance(exposure, Edges):
        return exposure.rate, exposure.count
    return exposure.rate if isinstance(exposure, Mixing) else exposure


@dataclass(frozen=True)
class RandomGroup:
    """A person's group, when ``groupmates`` counts the others in it."""

    groupmates: Count
    period: Period
    rate: sp.Expr

    def mean_cases(self, d: Domain) -> Value:
        """mu_T: the mean number of groupmates infected, equally the susceptibility set's."""

        def mean() -> Value:
            return d.named("mu_T", mean_of(d, self._susceptibility(d)) + self._cases_left_out(d))

        return d.remember(("cases", self), mean)

    def mean_direct_cases(self, d: Domain) -> Value:
        """The mean number of groupmates whom the person contacts."""
        return self.groupmates._mean(d) * self.period._contacts(d, self.rate).value

    def mean_indirect_cases(self, d: Domain) -> Value:
        """``mean_cases`` less ``mean_direct_cases``, without subtracting them.

        A groupmate counts if they miss the owner but hit the set that the others form.
        """
        kept = self.kept(d)
        start = int(kept.sizes[0] == 0)
        sizes = [n - 1 for n in kept.sizes[start:]]
        if not sizes or sizes[-1] == 0:
            return self._cases_left_out(d)
        weights = kept.weights[start:] * d.integers(kept.sizes[start:])
        others = susceptibility_masses(d, self.period, self.rate, sizes, weights)
        later = owner_psi(d, self.period, self.rate, sizes[-1]).from_first()
        return d.dot(others[1:], later) + self._cases_left_out(d)

    def susceptibility_pgf(self, d: Domain, s: Chance) -> Chance:
        """The PGF of the person's susceptibility set, without the person."""
        return self.kept(d).completed(
            d,
            generating_function(d, self._susceptibility(d), s),
            lambda: [s.value],
            (self.period, self.rate, (), s.value),
        )

    def marked_groupmates(
        self, d: Domain, exposure: Exposure, person: Chance | None = None
    ) -> tuple[Value, Psi]:
        """The masses of how many groupmates would lead to a mark, and their psi.

        Each is marked themself unless ``person`` happens. The masses fall short of 1 by the
        truncated tail.
        """
        if person is not None or not isinstance(exposure, Mixing | Edges) or not d.certifies:
            return self._marked_groupmates(d, exposure, person)
        # The first generation is evaluated where the later ones were: at the ends of their root,
        # or on the same series.
        key, s = ("marked", self, likeness(exposure)), exposure.unmarked
        if isinstance(s.value, Series) and not (d.at_one or d.derivatives):
            return d.tabulated(key, lambda _: self._marked_groupmates(d, exposure))(s.value)
        return d.shared(key, lambda: self._marked_groupmates(d, exposure), s.value, s.complement)

    def _marked_groupmates(
        self, d: Domain, exposure: Exposure, person: Chance | None = None
    ) -> tuple[Value, Psi]:
        kept, psi = self.kept(d), self.psi(d, exposure, person)
        return d.named("m", set_size_masses(d, psi, kept.sizes, kept.weights, opaque=True)), psi

    def psi(self, d: Domain, exposure: Exposure, person: Chance | None = None) -> Psi:
        """That of a groupmate, who is marked themself unless ``person`` happens."""
        require_size(d, largest := self.kept(d).sizes[-1])
        psi = self._psi(d, exposure, largest)
        if person is not None and not d.is_zero(person.complement):
            psi = psi.requiring(d, person)
        return Psi(d.named("psi", psi.miss), psi.steps)

    def contained(
        self, d: Domain, primary: Exposure, secondary: Exposure, case: Chance | None = None
    ) -> Chance:
        """The chance of no marked contact from the epidemic that the person starts.

        This is Theorem 1 of Ball, Sirl and Trapman (2010). Each later case is marked themself
        unless ``case`` happens.
        """
        kept = self.kept(d)
        if kept.sizes[-1] == 0:
            return self.contained_alone(d, primary)
        masses, psi = self._for_a_mean(d, secondary, case)
        own = psi.miss
        if primary is not secondary or case is not None:
            own = d.named("psitilde", self._psi(d, primary, kept.sizes[-1]).miss)
        return kept.completed(
            d,
            d.mix(masses, own),
            lambda: (own.value[0], psi.miss.value[0]),
            (self.period, self.rate, {primary, secondary}, (case or d.certain).value),
        )

    def _for_a_mean(self, d: Domain, exposure: Exposure, case: Chance | None) -> tuple[Value, Psi]:
        """``marked_groupmates``. On series in doubles, substitution is quicker and goes further."""
        kept = self.kept(d)
        is_long = d.order and not d.at_one and kept.slack is not None
        if is_long and substitution_serves(d, kept.sizes, kept.weights):
            psi = self._psi(d, exposure, kept.sizes[-1])
            psi = psi if case is None else psi.requiring(d, case)
            if found := masses_for_means(d, psi.miss, kept.sizes, kept.weights):
                return found[0], psi
        return self.marked_groupmates(d, exposure, case)

    def contained_alone(self, d: Domain, exposure: Exposure) -> Chance:
        """The chance that one infective makes no marked contact."""
        return self._psi(d, exposure, 0).miss[0]

    def _cases_left_out(self, d: Domain) -> Value:
        return self.kept(d).cases_left_out(d, self.period, self.rate)

    def _psi(self, d: Domain, exposure: Exposure, size: int) -> Psi:
        """psi_0 to psi_size for a member with this exposure."""
        return psi_sequence(d, self.period, self.rate, exposure, size)

    def kept(self, d: Domain) -> Truncation:
        def choose() -> Truncation:
            if self.groupmates._highest == 0 or d.is_zero(
                self.period._contacts(d, self.rate).value
            ):
                return Truncation([0], d.vector([d.one]), d.zero, d.zero)
            kept = truncate(d, self.groupmates)
            weights = d.named("rhotilde", kept.weights, (n + 1 for n in kept.sizes))
            return replace(kept, weights=weights)

        return d.remember(("kept", self), choose)

    def _susceptibility(self, d: Domain) -> Value:
        kept = self.kept(d)
        return d.remember(
            ("susceptibility", self),
            lambda: susceptibility_masses(d, self.period, self.rate, kept.sizes, kept.weights),
        )
