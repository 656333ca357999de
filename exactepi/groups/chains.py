"""The final size by Markov chains with positive terms, which do not cancel.

Infectives act one at a time, which leaves the final size as it is. The state is the number of
cases so far, and the epidemic stops once every infective has acted.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import sympy as sp

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..distributions.masses import binomial_masses
from ..distributions.periods import GammaFamily, Period

_BLOCK = 192  # states advanced together; the rest of the work is then matrix products


def erlang_phases(period: Period, susceptibles: int) -> int:
    """The period's number of exponential phases, or 0 if ``erlang_chain`` would not be best."""
    if not isinstance(period, GammaFamily):
        return 0
    shape = period._shape_and_scale[0]
    return int(shape) if shape.is_Integer and shape <= max(8, min(susceptibles // 50, 50)) else 0


def erlang_chain(d: Domain, period: Period, rate: sp.Expr, infectives: int, start: Value) -> Value:
    """Final-size masses in quadratic time, from the masses ``start`` of cases at the outset."""
    assert isinstance(period, GammaFamily)
    n = len(start) - 1
    shape, scale = period._shape_and_scale
    d.reserve(8 * n)
    phase_ends = d.inverse_power(d.times(d.integers(range(n, -1, -1)), d(rate * scale)), d.one)
    steps = (int(shape) + 1) * n + int(shape) * infectives
    sweep = partial(_sweep, int(shape), infectives, steps)
    return d.positively(sweep, 3 * steps + 1, start, phase_ends.value, phase_ends.complement)


def _sweep(
    phases: int, infectives: int, steps: int, start: Value, ends: Value, infects: Value
) -> Value:
    """At each step a phase ends or somebody is infected, so all states advance together."""
    mass = start + 0 * ends
    shape, n = mass.shape, len(mass) - 1
    if mass.ndim == 2 and shape[1] == 1:
        mass, ends, infects = mass[:, 0], ends[:, 0], infects[:, 0]
    for step in range(steps):
        low, high = (step - phases * infectives) // (phases + 1) + 1, step + 1
        low, high = (low if low > 0 else 0), (high if high < n else n)
        active = mass[low:high]
        infected = active * infects[low:high]
        active *= ends[low:high]
        receiving = mass[low + 1 : high + 1]
        receiving += infected
    return mass.reshape(shape)


def kernel_chain(d: Domain, period: Period, rate: sp.Expr, infectives: int, start: Value) -> Value:
    """Final-size masses in doubles for any period that has a quadrature rule, in cubic time."""
    n = len(start) - 1
    d.reserve((n + 1) * (n + infectives + 1))
    return _run(
        _kernel(d, period, rate, n, centred=False), infectives, _at_outset(start, infectives)
    )[0]


def period_surplus_by_size(
    d: Domain, period: Period, rate: sp.Expr, infectives: int, start: Value
) -> Value:
    """E[the sum of I - E[I] over all infectives; final size k], for each k, in doubles."""
    n = len(start) - 1
    d.reserve((n + 1) * (n + infectives + 1))
    kernel = _kernel(d, period, rate, n, centred=False)
    history = _run(kernel, infectives, _at_outset(start, infectives))[1]
    source = np.roll(history @ _kernel(d, period, rate, n, centred=True), 1, axis=1)
    return _run(kernel, infectives, source)[0]


def _at_outset(start: Value, infectives: int) -> Value:
    source = np.zeros((start.shape[1], len(start) + infectives, len(start)))
    source[:, 0] = start.T
    return source


def _kernel(d: Domain, period: Period, rate: sp.Expr, n: int, centred: bool) -> Value:
    """[point, c, c']: the chance that an infective takes c cases to c'.

    If ``centred``, it is weighted by their I - E[I].
    """
    rule = period._rule(d, [d.times(d(rate), d(n))], n + 2)
    d.reserve((n + 1) * len(rule.nodes))
    weights = rule.weights * (rule.nodes - period._mean(d)) if centred else rule.weights
    row = d.apply(binomial_masses(d, n, ~rule.no_contact(d, rate)), weights).T
    if not centred:
        row = row / row.sum(axis=1, keepdims=True)
    kernel = np.zeros((len(row), n + 1, n + 1))
    for cases in range(n + 1):
        kernel[:, cases, cases:] = row
        # Leave one susceptible out of account: they were either missed or among the k hit.
        left = n - cases
        k = np.arange(left)
        row = ((left - k) * row[:, :-1] + (k + 1) * row[:, 1:]) / max(left, 1)
    return kernel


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
                block[:, step] += (block[:, step - 1, None] @ inner)[:, 0]
            if step - infectives >= low:
                stopped[step - infectives] = history[:, step, step - infectives]
                history[:, step, step - infectives] = 0
    return stopped, history
