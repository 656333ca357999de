"""The final size by Markov chains with positive terms, which do not cancel.

Infectives act one at a time, which leaves the final size as it is. The state is the number of
cases so far, and the epidemic stops once every infective has acted.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...arithmetic import Domain, Value
from ...arithmetic.series_arrays import SeriesArray, alike, varies
from ...distributions.periods import Period
from ..closed_group import ClosedGroup
from ..contact_masses import contact_masses_in_doubles
from .slopes import active_states, masses_with_slopes

_BLOCK = 192  # states advanced together; the rest of the work is then matrix products
_CHAIN_ERROR = 8  # units of rounding that a step adds


def has_few_phases(period: Period, susceptibles: int) -> bool:
    """Whether ``erlang_chain`` is the best route."""
    return period._phases is not None and period._phases[0] <= max(8, min(susceptibles // 50, 50))


def erlang_chain(d: Domain, group: ClosedGroup) -> Value:
    """Final-size masses in quadratic time."""
    assert group.period._phases is not None
    n, (phases, scale) = group.susceptibles, group.period._phases
    d.reserve(8 * n)
    rate = d(group.rate * scale)
    if (masses := masses_with_slopes(d, group, phases, rate)) is not None:
        return masses
    ends = d.inverse_power(d.times(d.integers(range(n, -1, -1)), rate), d.one)
    steps = (phases + 1) * n + phases * group.infectives
    sweep = partial(_sweep, phases, group.infectives, steps)
    return d.positively(sweep, 3 * steps + 1, group._from_outside(d), ends.value, ends.complement)


def _sweep(
    phases: int, infectives: int, steps: int, start: Value, ends: Value, infects: Value
) -> Value:
    """At each step a phase ends or somebody is infected, so all states advance together."""
    mass = start + 0 * ends
    shape, n = mass.shape, len(mass) - 1
    if mass.ndim == 2 and shape[1] == 1:
        mass, ends, infects = mass[:, 0], ends[:, 0], infects[:, 0]
    for low, high in active_states(phases, infectives, steps, n):
        active = mass[low:high]
        infected = active * infects[low:high]
        active *= ends[low:high]
        receiving = mass[low + 1 : high + 1]
        receiving += infected
    return mass.reshape(shape)


def kernel_chain(d: Domain, group: ClosedGroup) -> Value:
    """Final-size masses in doubles for any period, in cubic time."""
    if d.derivatives:
        return _kernel_chain_on_series(d, group)
    kernel, m = _kernel(d, group, centred=False), group.infectives
    return _from_outset(d, group, kernel, lambda source: _run(kernel, m, source)[0])


def _kernel_chain_on_series(d: Domain, group: ClosedGroup) -> Value:
    """Each term is the plain chain, fed by earlier terms' histories. So is its error bound."""
    n, m = group.susceptibles, group.infectives
    d.reserve((n + 1) * (n + m + 1) * 4)
    given = contact_masses_in_doubles(d, group.period, group.rate, n), group._from_outside(d)
    if not varies(*given):
        return _run(_from_masses(given[0]), m, _as_source(given[1], m))[0]
    row, start = alike(*given)
    kernel, sizes = ([*map(_from_masses, part)] for part in (row.terms, abs(row.terms)))
    slips = [*map(_from_masses, row.errors + _CHAIN_ERROR * abs(row.terms))]
    terms: list[tuple[Value, Value]] = []  # for each, the stopped masses and the history
    errors: list[tuple[Value, Value]] = []

    def stepped(runs: list[tuple[Value, Value]], kernels: list[Value], size: Value) -> Value:
        pairs = zip(runs[::-1], kernels, strict=False)
        moved = (size(history) @ each for (_, history), each in pairs)
        return sum(np.roll(masses, 1, axis=1) for masses in moved)

    for first, error in zip(start.terms, start.errors, strict=True):
        source = _as_source(first, m) + stepped(terms, kernel[1:], np.positive)
        terms.append(_run(kernel[0], m, source))
        slack = _as_source(error, m) + stepped(errors, sizes[1:], abs) + stepped(terms, slips, abs)
        errors.append(_run(kernel[0], m, slack))
    stacked = (np.broadcast_arrays(*(masses for masses, _ in runs)) for runs in (terms, errors))
    return SeriesArray(*map(np.stack, stacked))


def period_surplus_by_size(d: Domain, group: ClosedGroup) -> Value:
    """E[the sum of I - E[I] over all infectives; final size k], for each k, in doubles."""
    kernel, centred = (_kernel(d, group, centred) for centred in (False, True))

    def surplus(source: Value) -> Value:
        history = _run(kernel, group.infectives, source)[1]
        return _run(kernel, group.infectives, np.roll(_stepped(history, centred), 1, axis=1))[0]

    return _from_outset(d, group, max(kernel, centred, key=len), surplus)


def _from_outset(
    d: Domain, group: ClosedGroup, kernel: Value, linear: Callable[[Value], Value]
) -> Value:
    """``linear`` of the outside infections. Many points that share a kernel share its matrix."""
    start = group._from_outside(d)
    if len(kernel) == 1 and type(start) is np.ndarray and start.shape[1] > len(start):
        return linear(_as_source(np.eye(len(start)), group.infectives)) @ start
    return linear(_as_source(start, group.infectives))


def _as_source(start: Value, infectives: int) -> Value:
    source = np.zeros((len(start) + infectives, start.shape[1], len(start))).swapaxes(0, 1)
    source[:, 0] = start.T
    return source


def _kernel(d: Domain, group: ClosedGroup, centred: bool) -> Value:
    """[point, c, c']: the chance that an infective takes c cases to c'.

    If ``centred``, it is weighted by their I - E[I].
    """
    n = group.susceptibles
    d.reserve((n + 1) * (n + group.infectives + 1))
    return _from_masses(contact_masses_in_doubles(d, group.period, group.rate, n, centred))


def _from_masses(masses: Value) -> Value:
    return with_fewer_susceptibles(masses.T[:, None, None, :, None])


def with_fewer_susceptibles(row: Value) -> Value:
    """From [point, c, earlier types, hits, later types], add one type's cases so far to c."""
    points, states, earlier, counts, later = row.shape
    kernel = np.zeros((points, states, counts, earlier, counts, later))
    for cases in range(counts):
        kernel[:, :, cases, :, cases:] = row
        # Leave one susceptible out of account: they were either missed or among the k hit.
        left = counts - 1 - cases
        k = np.arange(left)[:, None]
        row = ((left - k) * row[..., :-1, :] + (k + 1) * row[..., 1:, :]) / max(left, 1)
    return kernel.reshape(points, states * counts, -1)


def _stepped(history: Value, kernel: Value) -> Value:
    """``history @ kernel``. A kernel that all points share takes one product for each step."""
    if len(kernel) > 1 or len(history) == 1:
        return history @ kernel
    return (history.swapaxes(0, 1) @ kernel[0]).swapaxes(0, 1)


def _run(kernel: Value, infectives: int, source: Value) -> tuple[Value, Value]:
    """The stopped masses, and [point, step, cases] for epidemics that are still going."""
    history = source + np.zeros((len(kernel), 1, 1))
    states = history.shape[2]
    stopped = np.zeros((states, len(history)))
    for low in range(0, states, _BLOCK):
        high = min(low + _BLOCK, states)
        block, inner = history[:, :, low:high], np.ascontiguousarray(kernel[:, low:high, low:high])
        earlier = low + infectives - 1
        if low:
            block[:, 1 : earlier + 1] += history[:, :earlier, :low] @ kernel[:, :low, low:high]
        for step in range(high + infectives):
            if step:
                block[:, step] += _stepped(block[:, step - 1 : step], inner)[:, 0]
            if step - infectives >= low:
                stopped[step - infectives] = history[:, step, step - infectives]
                history[:, step, step - infectives] = 0
    return stopped, history
