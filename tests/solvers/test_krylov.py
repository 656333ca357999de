"""Proven fixed points beside a threshold, where each of Newton's steps only halves the point."""

import pytest
from flint import arb

from exactepi.arithmetic.certify import certify
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.solvers.fixed_points import krylov


def solved(per_gap, per_forcing, monkeypatch):
    """The proven root of x = forcing + (1 + gap) x / (1 + 2 x), and the steps of the last try."""
    steps = []

    def counted(*given, step=krylov._newton_step):
        steps.append(None)
        return step(*given)

    def system(d, x):
        gap, forcing = (d.one / n if n else d.zero for n in (per_gap, per_forcing))
        return d.vector([forcing + (1 + gap) * x[1], x[0] / (1 + 2 * x[0])])

    def root(d):
        steps.clear()
        return krylov.positive_fixed_point(d, system, 2)

    monkeypatch.setattr(krylov, "_newton_step", counted)
    return certify(root, 60)[0], len(steps)


@pytest.mark.parametrize("digits", [1, 4, 9, 16, 30])
def test_a_small_root_is_reached_in_few_steps(digits, monkeypatch):
    """Halving would take 100 steps to come down to 1e-30."""
    root, steps = solved(10**digits, 0, monkeypatch)
    assert (2 * 10**digits * root).contains(1)
    assert steps < 35


@pytest.mark.parametrize("digits", [4, 8, 12, 16, 20, 24, 40])
def test_a_leap_past_a_forced_root_is_taken_back(digits, monkeypatch):
    """At the threshold itself, x^2 = f (x + 1/2), so the steps give little warning of the root."""
    root, _ = solved(0, 10**digits, monkeypatch)
    f = arb(10) ** -digits
    assert float(root) == pytest.approx(float((f + (f * f + 2 * f).sqrt()) / 2), rel=1e-14, abs=0)


@pytest.mark.parametrize("rough_slope", ["2.0000001", "2.5", "0.5"])
def test_a_rough_map_can_mislead_only_the_search(rough_slope):
    """The root of x = 2 x / (1 + 2 x) is a half, whatever the rough map says."""

    def root(d):
        rough = BallDomain(d.bits, 32)

        def system(e, x):
            slope = arb(rough_slope) if e is rough else 2
            return e.vector([slope * x[1], x[0] / (1 + 2 * x[0])])

        return krylov.positive_fixed_point(d, system, 2, rough=rough)

    assert (2 * certify(root, 100)[0]).contains(1)
