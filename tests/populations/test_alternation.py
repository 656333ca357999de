"""Forward quantities of overlapping groups, and minor outbreaks beside their thresholds."""

from functools import partial

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from flint import arb

import exactepi as ee
from exactepi.arithmetic import Chance
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.domains.doubles import DoubleDomain
from exactepi.arithmetic.domains.taylor import taylor_coefficients
from exactepi.arithmetic.precision import flint_precision
from exactepi.groups import groupmates
from exactepi.groups.exposure import Mixing
from exactepi.groups.psi import psi_sequence
from exactepi.groups.susceptibility_sets.substitution import masses_for_means
from exactepi.groups.susceptibility_sets.triangular import masses_by_rows

from ..common import LAM, MARKOV, assert_curve_needs_no_balls

HALF = sp.Rational(1, 2)
LONG_TAIL = ee.NegativeBinomialHouseholds(housemates=2, dispersion=3)


def overlapping(**changes):
    arguments = {
        "households": ee.PositivePoisson(2),
        "workplaces": 3,
        "period": MARKOV,
        "household_rate": 0.3,
        "workplace_rate": 0.1,
        "global_rate": LAM,
    }
    return ee.OverlappingGroupsModel(**arguments | changes)


def beside_threshold(model, excesses):
    return (1 + np.array(excesses)) / float(model.r_star.subs({LAM: 1}))


@pytest.mark.parametrize("rate", [1e-7, 0.3, 50, sp.oo])
@pytest.mark.parametrize("households", [12, pytest.param(LONG_TAIL, marks=pytest.mark.slow)])
def test_substitution_keeps_means_accurate(households, rate):
    """With the long tail and a low rate, the last g_j have no correct digit."""
    model = overlapping(households=households, household_rate=rate, workplace_rate=0.02)
    assert_curve_needs_no_balls(model.forward.offspring.pgf(HALF), [1e-6, 0.5, 30])
    assert_curve_needs_no_balls(model.forward.offspring.probability(3), [0.4, 2])


@pytest.mark.slow
def test_masses_that_stray_give_way_to_convolutions(monkeypatch):
    found = []

    def watched(*given, masses=groupmates.masses_for_means):
        found.append(masses(*given))
        return found[-1]

    monkeypatch.setattr(groupmates, "masses_for_means", watched)
    model = overlapping(households=ee.PositivePoisson(35), household_rate=0.001)
    assert_curve_needs_no_balls(model.forward.offspring.pgf(HALF), [1e-3, 0.01])
    assert any(masses is None for masses in found)


@pytest.mark.parametrize("s", [HALF, sp.Rational(1, 10**6), 1 - sp.Rational(1, 10**6)])
def test_a_total_progeny_is_solved_with_the_groups(s):
    model = overlapping(households=4)
    assert_curve_needs_no_balls(model.forward.total_progeny.pgf(s), [0.1, 0.9, 4])
    assert_curve_needs_no_balls(model.outbreak_size.pgf(s), [0.1, 0.9])


@pytest.mark.parametrize(
    "model",
    [
        overlapping(households=2, workplaces=5, workplace_rate=LAM / 25, global_rate=0.6),
        pytest.param(
            overlapping(households=3, workplaces=8, workplace_rate=LAM / 25, global_rate=0.6),
            marks=pytest.mark.slow,
        ),
        ee.CasualContactsModel(degree=4, period=MARKOV, local_rate=LAM / 10, global_rate=0.6),
    ],
)
def test_the_chances_of_small_outbreaks_need_no_balls(model):
    for part in model.outbreak_size.probability(5), model.outbreak_size.cdf(3):
        assert_curve_needs_no_balls(part, [0.01, 0.5, 2])


def test_an_outbreak_size_with_unbounded_groups_has_a_limit():
    with pytest.raises(ee.LimitError, match="limited to 60"):
        overlapping(global_rate=0.6).outbreak_size.probability(61).numeric()


def test_long_and_short_batches_find_the_same_slopes():
    variance = overlapping(households=5, workplaces=6).forward.offspring.variance.lambdify(LAM)
    rates = np.linspace(0.1, 2, 195)
    np.testing.assert_allclose(variance(rates)[::3], variance(rates[::3]), 1e-11)


@pytest.mark.parametrize(
    "model",
    [
        overlapping(households=4),
        ee.CasualContactsModel(degree=4, period=MARKOV, local_rate=0.1, global_rate=LAM),
    ],
)
def test_a_minor_outbreak_beside_the_threshold_needs_balls_only_for_the_mean(model):
    minor = model.forward.minor_outbreak_size
    rates = beside_threshold(model, [-0.3, -1e-4, -1e-9, 1e-9, 1e-6, 1e-4, 3e-3, 1, 100])
    assert_curve_needs_no_balls(minor.variance, rates)
    assert_curve_needs_no_balls(minor.mean, rates[3:])


@pytest.mark.slow
def test_large_groups_beside_the_threshold_keep_the_absolute_promise():
    """Their powers of psi round badly enough to move the root by 2e-14."""
    period = ee.Uniform(0.5, 1.5)
    model = overlapping(
        households=15, workplaces=8, period=period, household_rate=0.017, workplace_rate=0.18
    )
    rates, chance = beside_threshold(model, np.logspace(-6, -3, 10)), model.outbreak_probability
    true = [float(chance.subs({LAM: sp.Rational(rate)}).certified(13)) for rate in rates]
    assert chance.lambdify(LAM)(rates) == pytest.approx(true, rel=1e-10, abs=1e-14)


@pytest.mark.parametrize("excess", [-1e-3, -3e-4, 3e-4])
def test_a_minor_outbreak_beside_both_thresholds(excess):
    """The local threshold is at a rate of a half. Doubles alone were 9e-10 out."""
    model = ee.CasualContactsModel(degree=4, period=MARKOV, local_rate=0.4993, global_rate=LAM)
    variance, (rate,) = (
        model.forward.minor_outbreak_size.variance,
        beside_threshold(model, [excess]),
    )
    true = float(variance.subs({LAM: sp.Rational(rate)}).certified(13))
    assert variance.lambdify(LAM)(rate) == pytest.approx(true, rel=1e-10)


@pytest.mark.parametrize("at_one", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_mean_from_midpoints_holds_the_true_one(seed, at_one):
    """Each psi_j is moved to an edge of a wide ball, and the printed formula gives the truth."""
    signs, sizes = np.random.default_rng(seed).choice([-1, 1], (25, 3)), range(25)

    def mean(e, s, is_moved):
        weights = e.powers(e.one / 2, 24) / 2
        psi = psi_sequence(e, MARKOV, sp.Rational(1, 20), Mixing(HALF, s), 24).miss.value
        transform = e.vector(1 / (1 + e.one * j / 20) for j in sizes)
        if not is_moved:
            return Chance(e.dot(masses_by_rows(sizes, e, psi, weights), transform), None)
        for entry, ends in zip(psi, signs, strict=True):
            entry.terms[:3] += [arb(int(end) * 1e-12, 1e-12) for end in ends]
        masses, slack = masses_for_means(e, Chance(psi, None), sizes, weights)
        return Chance(e.dot(masses, transform) + slack, None)

    with flint_precision(300):
        true, found = (
            taylor_coefficients(BallDomain(300, 200), partial(mean, is_moved=m), 2, at_one)
            for m in (False, True)
        )
    assert all(ball.contains(x) and ball.rad() < 1e-8 for ball, x in zip(found, true, strict=True))


def test_a_rare_crowd_of_children_counts_beside_the_threshold():
    """A few terms do not see it, though it makes up a hundred-millionth of the excess."""
    children = {0: 1, 2: 1 + LAM, 10**6: sp.Rational(1, 10**18)}
    mean = ee.BranchingProcess(offspring=children).minor_outbreak_size.mean
    true = float(mean.subs({LAM: sp.Rational(2**-14)}).certified(13))
    assert mean.lambdify(LAM)([2**-14, 1])[0] == pytest.approx(true, rel=1e-10)


@pytest.mark.slow
def test_unbounded_sizes_beside_the_threshold_need_no_balls():
    """The sizes that are left out add to the second term far less than to the first."""
    model = overlapping(households=LONG_TAIL, household_rate=0.2, workplace_rate=0.03)
    rates = beside_threshold(model, [1e-5, 4e-4])
    assert_curve_needs_no_balls(model.forward.minor_outbreak_size.variance, rates)


@pytest.mark.slow
def test_unbounded_sizes_are_summed_further_at_the_brink_of_the_threshold():
    model = overlapping(workplaces=8, workplace_rate=0.003)
    rates = beside_threshold(model, [1e-10])
    assert_curve_needs_no_balls(model.forward.minor_outbreak_size.variance, rates)


@pytest.mark.parametrize("transform", ["exp(1 - sqrt(1 + 2 * theta))", "exp(-sqrt(theta))"])
@pytest.mark.parametrize("order", [0, 2])
def test_a_short_fall_of_a_transform_comes_from_its_slope(transform, order):
    theta = sp.Symbol("theta")
    period = ee.LaplaceTransform(sp.sympify(transform), theta)
    at, steps = np.geomspace(1e-6, 30, 20)[:, None], np.geomspace(1e-12, 0.1, 20)
    with np.errstate(all="ignore"):
        found = period._fall(DoubleDomain(), order, at, steps)
    moment = sp.lambdify(theta, sp.sympify(transform).diff(theta, order), "mpmath")
    with mp.workdps(50):
        true = [[float(moment(x) - moment(x + h)) for h in steps] for x in map(mp.mpf, at[:, 0])]
    np.testing.assert_allclose(found, true, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("exponent", [3.25, 3.5, 4, 4.5])
def test_a_minor_outbreak_with_a_heavy_tail_needs_no_balls_beside_the_threshold(exponent):
    degree = ee.PowerLaw(exponent=exponent, start=2)
    model = ee.CasualContactsModel(
        degree=degree, period=ee.Constant(1), local_rate=0.02, global_rate=LAM
    )
    critical, minor = 1 / float(model.r_star.subs({LAM: 1})), model.forward.minor_outbreak_size
    rates = [critical * (1 + excess) for excess in (1e-9, 1e-6, 1e-4, 3e-4, 0.1)]
    for moment in minor.mean, minor.variance:
        assert_curve_needs_no_balls(moment, rates)


@pytest.mark.slow
def test_a_general_transform_takes_a_fitted_rule(monkeypatch):
    monkeypatch.delattr(groupmates.Groupmates, "law")  # which the sums over the transform need
    theta = sp.Symbol("theta")
    model = ee.OverlappingGroupsModel(
        households={1: 1, 2: 2, 3: 1},
        workplaces=5,
        period=ee.LaplaceTransform(sp.exp(2 * (1 - sp.sqrt(1 + theta))), theta),
        household_rate=0.3,
        workplace_rate=0.04,
        global_rate=LAM,
    )
    offspring = model.forward.offspring
    assert_curve_needs_no_balls(model.outbreak_probability, [0.8, 3, 50])
    for part in offspring.variance, offspring.probability(3):
        assert_curve_needs_no_balls(part, [1e-9, 0.8, 50])
