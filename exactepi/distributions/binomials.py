"""Many binomial laws at once: their masses, their mixtures and means over them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from ..arithmetic import Chance, Domain, Value
from ..arithmetic.domains.arb import frozen
from ..arithmetic.domains.doubles import DoubleDomain
from ..arithmetic.series_arrays import varies
from .masses import blank

_MAX_COUNTED = 400  # trials; past it, a binomial coefficient may lift what has underflowed


def binomial_rows(d: Domain, trials: Sequence[int], success: Chance) -> Value:
    """For each number of trials and its own chance, the binomial masses, padded with zeros."""
    most = max(trials)
    if not isinstance(d, DoubleDomain):
        rows = (d.binomial_masses(n, success[k]) for k, n in enumerate(trials))
        return d.vector(d.join(row, d.zeros(most + 1)[len(row) :]) for row in rows)
    ways = _ways(d, trials)
    failures = np.maximum(np.subtract.outer(trials, np.arange(most + 1)), 0)[..., None]
    hits = d.powers(success.value, most).swapaxes(0, 1)
    if varies(success.value):  # a series that starts at 0 has no logarithm
        misses = d.powers(success.complement, most)
        return ways * hits * d.vector(misses[:, k][row[:, 0]] for k, row in enumerate(failures))
    return ways * hits * np.exp(d.times(failures, d.log_chance(~success)[:, None]))


def binomial_triangles(d: Domain, totals: Value, taken: list[int], success: Chance) -> list[Value]:
    """For each of the falling numbers ``taken``, the ``binomial_rows`` of the rising ``totals``
    less that number. Each total has its own chance, and those that are too small are left out.
    """
    found: list[Value] = []
    for i, (n, first) in enumerate(zip(taken, np.searchsorted(totals, taken), strict=True)):
        if d.symbolic or not i or taken[i - 1] > n + 1:  # Pascal's rule would nest formulas
            found.append(binomial_rows(d, (totals[first:] - n).tolist(), success[first:]))
            continue
        fewer, trial = found[-1], success[-len(found[-1]) :][:, None]
        rows = blank(d, (len(totals) - first, fewer.shape[1] + 1), [fewer, *d.parts(trial)])
        new = len(rows) - len(fewer)
        rows[:new, 0], rows[new:, :-1] = d.one, fewer * trial.complement
        rows[new:, 1:] += fewer * trial.value
        found.append(rows)
    return found


def binomial_mixture(d: Domain, low: int, weights: Value, success: Chance, key: Hashable) -> Value:
    """The masses of the successes, with a weight for each number of trials from ``low``.

    One matrix serves every chance, and is remembered under the weights' ``key``.
    """
    most = low + len(weights) - 1
    if d.doubles and most > _MAX_COUNTED:
        masses, zero = binomial_rows(d, [low], d.chances([success]))[0], d.zeros(1)
        total = masses * weights[0]
        for weight in weights[1:]:
            masses = d.join(masses * success.complement, zero) + d.join(
                zero, masses * success.value
            )
            total = d.join(total, zero) + masses * weight
        return total

    def tabulate() -> Value:
        """[k, i]: the weighted number of ways to have k successes and i failures."""
        d.reserve(most * most, weights)
        ways = blank(d, (most + 1, most + 1), [weights])
        for n, weight in enumerate(weights, low):
            ways[np.arange(n + 1), np.arange(n, -1, -1)] = d.binomials(n) * weight
        return frozen(ways) if d.certifies else ways

    spared = d.apply(d.remember(("mixture", key), tabulate), d.powers(success.complement, most))
    return spared * d.powers(success.value, most)


def binomial_means(
    d: Domain, trials: Sequence[int], values: Value, places: Sequence[int]
) -> Callable[[Chance], Value]:
    """From a chance for each of the rising numbers of trials, the means [part, i] of
    ``values[places[i], k, part]`` over the successes k in the ith of them. Places never fall.
    The chances may be for only the first few trials.
    """
    most = trials[-1]
    if type(d) is not DoubleDomain:
        # NumPy's own functions would drop a series' terms while a solver finds its constants.
        rows = values[list(places), : most + 1].swapaxes(0, 1).swapaxes(1, 2)

        def plain(success: Chance) -> Value:
            masses = binomial_rows(d, trials[: len(success.value)], success)
            return d.dot(masses.swapaxes(0, 1)[:, None], rows[: masses.shape[1], :, : len(masses)])

        return plain
    ways, at = _ways(d, trials)[:, :, None], np.array(places)
    terms = [  # most trials have the last table, which is not copied for each
        (first, ways[first:, k], values[at[first:] if at[first] < at[-1] else at[-1:], k])
        for k, first in enumerate(np.searchsorted(trials, range(most + 1)))
    ]

    def means(success: Chance) -> Value:
        count = len(success.value)
        ratio, is_likely, scale = _odds(d, trials[:count], success)
        hit, miss = np.where(is_likely, 1, ratio)[:, None], np.where(is_likely, ratio, 1)[:, None]
        power = np.ones(hit.shape)
        total = terms[0][2][:count] * power
        for first, way, term in terms[1 : trials[count - 1] + 1]:  # Horner's rule
            powers, sums = power[first:], total[first:]
            powers *= hit[first:]
            sums *= miss[first:]
            sums += term[: count - first] * (way[: count - first] * powers)
        return total.swapaxes(0, 1) * scale

    return means


def binomial_laws(d: Domain, trials: Sequence[int], success: Chance, weights: Value) -> list[Value]:
    """For each number of trials and its own chance, the binomial masses times its weight."""
    if varies(success.value):
        laws = binomial_rows(d, trials, success)
        return [laws[i, : n + 1] * weights[i] for i, n in enumerate(trials)]
    if type(d) is not DoubleDomain:
        return [d.binomial_masses(n, success[i]) * weights[i] for i, n in enumerate(trials)]
    ratio, is_likely, scale = _odds(d, trials, success)
    powers, scale = d.powers(ratio, max(trials)), scale * weights
    rows = (powers[: n + 1, i] * d.binomials(n) * scale[i] for i, n in enumerate(trials))
    return [np.where(flag, row[::-1], row) for flag, row in zip(is_likely, rows, strict=True)]


def _odds(d: DoubleDomain, trials: Sequence[int], success: Chance) -> tuple[Value, Value, Value]:
    """The odds that are at most 1, whether success is the likelier, and the chance that every
    trial has the likelier outcome. That is set apart, since its rounding would add up.
    """
    lesser = np.minimum(success.value, success.complement)
    scale = np.exp(d.integers(trials) * np.log1p(-lesser))
    return lesser / (1 - lesser), success.value > success.complement, scale


def _ways(d: Domain, trials: Sequence[int]) -> Value:
    rows = (d.join(d.binomials(n), d.zeros(max(trials) - n)) for n in trials)
    return d.remember(("ways", *trials), lambda: d.vector(rows))
