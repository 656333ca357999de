"""The group of a person chosen uniformly from a population that is split into groups."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic.chance import Chance, Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import LimitError, no_closed_form
from ..arithmetic.series import Series
from ..distributions.counts import Count, Finite
from ..distributions.masses import generating_function, mean_of
from ..distributions.periods import Period
from ..distributions.weights import shares
from . import limits
from .exposure import Exposure, Mixing
from .ladder import Ladder, ladder
from .reach import reach

MAX_TRUNCATED_SIZE = 1_000
_DOUBLE_TAIL_BITS = 50  # cut-offs come from upper bounds, so this leaves less than a rounding error


@dataclass(frozen=True)
class Truncation:
    """The numbers of groupmates that are summed over, with their probabilities.

    In balls the tails enclose the expectations of 1, n and (n + 1)^2 over the numbers n left out.
    """

    sizes: Sequence[int]
    weights: Value
    tail: Value
    tail_mean: Value
    tail_square: Value = 0

    def completed(self, d: Domain, partial: Chance, *people: Value) -> Chance:
        """A PGF over all sizes, from its sum over those kept.

        ``people`` are the PGFs of single members' contributions, which bound a group's moments.
        """
        if d.is_zero(self.tail):
            return partial
        bound = self.tail
        if d.at_one:
            terms = [abs(t) for p in people if isinstance(p, Series) for t in p.terms[1:3]]
            bound = 2 * sum(terms, d.one) ** 2 * self.tail_square
        rest = d.missing(bound)
        return Chance(partial.value + rest, partial.complement + rest)


def truncate(d: Domain, count: Count, beyond: int = 0) -> Truncation:
    """An unbounded count is cut where its tail is negligible, and then ``beyond`` further."""
    if isinstance(count, Finite):
        return Truncation(count._values, shares(d, count.weights), d.zero, d.zero)
    if count._highest is not None:
        limits.require_size(d, count._highest)
        sizes = range(count._lowest, count._highest + 1)
        masses = count._masses(d, sizes[-1], d.certain)[sizes[0] :]
        return Truncation(sizes, masses, d.zero, d.zero)
    if d.symbolic:
        raise no_closed_form("group sizes are unbounded")
    last = count._cutoff(d, _DOUBLE_TAIL_BITS if d.doubles else d.accuracy + 4) + beyond
    if last > MAX_TRUNCATED_SIZE:
        raise LimitError(
            f"unbounded group sizes are summed up to at most {MAX_TRUNCATED_SIZE:,}, which leaves "
            "too much of this tail; give the sizes as a dict, or ask for fewer digits"
        )
    masses = count._masses(d, math.ceil(last), d.certain)
    mean, squares = count._mean(d), d.integers((n + 1) ** 2 for n in range(len(masses)))
    square = count._factorial_moment(d, 2) + 3 * mean + 1
    left_out = 1 - d.total(masses), mean - mean_of(d, masses), square - d.dot(squares, masses)
    return Truncation(range(len(masses)), masses, *map(d.up_to, left_out))


def susceptibility_masses(
    d: Domain, period: Period, rate: sp.Expr, sizes: Sequence[int], weights: Value
) -> Value:
    """The masses of a susceptibility set without its owner, over ``sizes`` of groupmates."""
    limits.require_size(d, sizes[-1])
    if sizes[-1] == 0:
        return weights
    if d.is_zero(period._contacts(d, rate).value):
        return d.join(d.vector([d.total(weights)]), d.zeros(sizes[-1]))
    return reach(d, _owner_ladder(d, period, rate, sizes[-1]), sizes, weights)


def _owner_ladder(d: Domain, period: Period, rate: sp.Expr, size: int) -> Ladder:
    """psi_j = phi((j + 1) rate): the dangerous contact is with the set's owner."""
    return ladder(d, period, rate, Mixing(rate, ~d.certain), size)


@dataclass(frozen=True)
class RandomGroup:
    """A person's group, when ``groupmates`` counts the others in it."""

    groupmates: Count
    period: Period
    rate: sp.Expr

    def mean_cases(self, d: Domain) -> Value:
        """mu_T: the mean number of groupmates infected, equally the susceptibility set's."""
        return d.remember(
            ("cases", self), lambda: mean_of(d, self._susceptibility(d)) + self._kept(d).tail_mean
        )

    def mean_direct_cases(self, d: Domain) -> Value:
        """The mean number of groupmates whom the person contacts."""
        return self.groupmates._mean(d) * self.period._contacts(d, self.rate).value

    def mean_indirect_cases(self, d: Domain) -> Value:
        """``mean_cases`` less ``mean_direct_cases``, without subtracting them.

        A groupmate counts if they miss the owner but hit the set that the others form.
        """
        kept = self._kept(d)
        start = int(kept.sizes[0] == 0)
        sizes = [n - 1 for n in kept.sizes[start:]]
        if not sizes or sizes[-1] == 0:
            return kept.tail_mean
        weights = kept.weights[start:] * d.integers(kept.sizes[start:])
        others = susceptibility_masses(d, self.period, self.rate, sizes, weights)
        steps = _owner_ladder(d, self.period, self.rate, sizes[-1])
        psi = steps.miss.value
        later = np.cumsum(steps.steps[1:], axis=0) if d.doubles else psi[0] - psi[1:]
        return d.dot(others[1:], later) + kept.tail_mean

    def susceptibility_pgf(self, d: Domain, s: Chance) -> Chance:
        """The PGF of the person's susceptibility set, without the person."""
        return self._kept(d).completed(
            d, generating_function(d, self._susceptibility(d), s), s.value
        )

    def dangerous_groupmates(self, d: Domain, exposure: Exposure) -> tuple[Value, Ladder]:
        """The masses of how many groupmates would lead to a dangerous contact, and their ladder.

        The masses fall short of 1 by the truncated tail.
        """
        kept = self._kept(d)
        limits.require_size(d, kept.sizes[-1])
        steps = self._ladder(d, exposure, kept.sizes[-1])
        return reach(d, steps, kept.sizes, kept.weights, opaque=True), steps

    def contained(self, d: Domain, primary: Exposure, secondary: Exposure) -> Chance:
        """The chance of no dangerous contact from the epidemic that the person starts.

        This is Theorem 1 of Ball, Sirl and Trapman (2010).
        """
        kept = self._kept(d)
        if kept.sizes[-1] == 0:
            return self.contained_alone(d, primary)
        masses, steps = self.dangerous_groupmates(d, secondary)
        own = steps
        if primary is not secondary:
            own = self._ladder(d, primary, kept.sizes[-1])
        mixed = d.mix(masses, own.miss)
        if d.symbolic:
            return d.with_complement(mixed.value)
        return kept.completed(d, mixed, own.miss.value[0], steps.miss.value[0])

    def contained_alone(self, d: Domain, exposure: Exposure) -> Chance:
        """The chance that one infective makes no dangerous contact."""
        return self._ladder(d, exposure, 0).miss[0]

    def _ladder(self, d: Domain, exposure: Exposure, size: int) -> Ladder:
        return ladder(d, self.period, self.rate, exposure, size)

    def _kept(self, d: Domain) -> Truncation:
        def choose() -> Truncation:
            if self.groupmates._highest == 0 or d.is_zero(
                self.period._contacts(d, self.rate).value
            ):
                return Truncation([0], d.vector([d.one]), d.zero, d.zero)
            return truncate(d, self.groupmates)

        return d.remember(("kept", self), choose)

    def _susceptibility(self, d: Domain) -> Value:
        kept = self._kept(d)
        return d.remember(
            ("susceptibility", self),
            lambda: susceptibility_masses(d, self.period, self.rate, kept.sizes, kept.weights),
        )
