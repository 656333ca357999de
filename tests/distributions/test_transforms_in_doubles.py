"""Periods that are known by their transforms, in doubles and without falling back on balls."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.domains.doubles import DoubleDomain
from exactepi.distributions.fitted_rule import fitted_rule
from exactepi.distributions.gamma_sums import as_gamma_sums
from tests.common import LAM, assert_curve_needs_no_balls, figure_3

X, Y = sp.symbols("x y")
HALF = sp.S.Half
TRANSFORMS = {
    "two stages": 1 / sp.expand((1 + X / 3) * (1 + 2 * X / 3)),
    "mixture": (sp.exp(-X / 4) / sp.sqrt(1 + X) + 25 / ((1 + X) * (5 + X) ** 2)) / 2,
    "inverse Gaussian": sp.exp(2 - 2 * sp.sqrt(1 + X)),
    "uniform": (sp.exp(-X / 2) - sp.exp(-3 * X / 2)) / X,
}
PERIODS = {name: ee.LaplaceTransform(phi, X) for name, phi in TRANSFORMS.items()}
EACH = pytest.mark.parametrize("period", PERIODS.values(), ids=PERIODS)


def test_sums_of_gamma_variables_are_recognised():
    assert [len(as_gamma_sums(phi, X)) for phi in TRANSFORMS.values()] == [1, 2, 0, 0]


@EACH
def test_one_household(period):
    home = ee.Household(susceptibles=6, period=period, rate=LAM, outside_escape=0.9)
    for quantity in home.final_size.pmf, home.susceptibility_set.pmf, home.severity.variance:
        assert_curve_needs_no_balls(quantity, [1e-7, 0.3, 40])


@pytest.mark.slow
@EACH
def test_populations(period):
    network = figure_3(
        households={1: 1, 4: 2}, degree=ee.Poisson(3), period=period, global_rate=LAM
    )
    mixing = ee.HouseholdsModel(households=3, period=period, local_rate=1, global_rate=4 * LAM)
    types = ee.MultitypeHousehold(
        susceptibles=(2, 2), infectives=(1, 0), periods=period, rates=[[LAM, 0.3], [0, 0.8]]
    )
    typed = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (1, 1): 1},
        degrees=[[3, ee.Poisson(0.5)], [ee.Poisson(1), 2]],
        periods=period,
        local_rates=[[0.5, 1], [0.8, 2]],
        global_rates=[[LAM, 0.4], [0.5, 0.6]],
    )
    quantities = [mixing.final_size_variance, types.final_size.pmf, typed.outbreak_probability]
    for model in network, mixing:
        law = model.forward.offspring
        quantities += [model.outbreak_probability, model.attack_rate, law.variance]
        quantities += [law.probability(3), model.forward.total_progeny.probability(8)]
    for quantity in quantities:
        assert_curve_needs_no_balls(quantity, [0.05, 0.7])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-12, 4))
def test_the_uniform_transform_agrees_with_the_uniform_period(exponent):
    first, second = (
        ee.Household(susceptibles=4, period=period, rate=LAM).final_size.pmf.lambdify(LAM)
        for period in (PERIODS["uniform"], ee.Uniform(HALF, 3 * HALF))
    )
    np.testing.assert_allclose(first(10**exponent), second(10**exponent), rtol=1e-10, atol=1e-280)


def test_a_symbol_inside_the_transform():
    """The stages' scales are equal, then unlike, then too unlike for one rule."""
    period = ee.LaplaceTransform(1 / ((1 + X) * (1 + LAM * X) ** sp.Rational(3, 2)), X)
    pmf = ee.Household(susceptibles=5, period=period, rate=HALF).final_size.pmf
    assert_curve_needs_no_balls(pmf, [1, 0.04, 30])
    assert_curve_needs_no_balls(pmf, [1e-6, 1e3])


def test_a_joint_transform():
    joint = ee.JointLaplaceTransform(1 / ((1 + X / 2 + LAM * Y) * (1 + X / 3)), (X, Y))
    mixing = ee.HouseholdsModel(households={1: 1, 3: 1}, infectiousness=joint)
    network = ee.NetworkHouseholdsModel(households=2, degree=4, infectiousness=joint)
    for quantity in (
        mixing.outbreak_probability,
        mixing.final_size_variance,
        mixing.forward.offspring.variance,
        network.outbreak_probability,
        network.forward.offspring.probability(2),
    ):
        assert_curve_needs_no_balls(quantity, [0.1, 2])


def test_gamma_functions_in_a_transform():
    """-log of a Beta(1/5, 1/10) variable has digamma and trigamma functions for its moments."""
    a, b = sp.Rational(1, 5), sp.Rational(3, 10)
    period = ee.LaplaceTransform(sp.gamma(a + X) * sp.gamma(b) / (sp.gamma(a) * sp.gamma(b + X)), X)
    law = ee.HomogeneousModel(period=period, rate=1).forward.offspring
    mean = sp.digamma(b) - sp.digamma(a)
    variance = float((mean + sp.trigamma(a) - sp.trigamma(b)).evalf(20))
    assert law.variance.numeric() == pytest.approx(variance, rel=1e-10)
    assert float(law.variance.certified(15)) == pytest.approx(variance, rel=1e-14)
    assert float(law.variance.rounded(100)) == pytest.approx(variance, rel=1e-14)


@pytest.mark.parametrize("susceptibility", [0, 0.3, 1])
def test_a_network_after_a_vaccine_that_changes_susceptibility(susceptibility):
    model = figure_3(
        households=2, degree={1: 1, 4: 2}, period=PERIODS["inverse Gaussian"], global_rate=LAM
    )
    vaccine = ee.NonRandomVaccine(susceptibility=susceptibility, infectivity=0.7)
    after = ee.Vaccination(model=model, vaccine=vaccine).with_scheme("individuals", 0.3)
    assert_curve_needs_no_balls(after.outbreak_probability, [0.01, 1.5, 30])
    if susceptibility:
        assert_curve_needs_no_balls(after.forward.offspring.pgf("1e-12"), [0.5, 1e4])


@pytest.mark.parametrize("efficacy", [None, pytest.param(0.9, marks=pytest.mark.slow)])
def test_a_threshold_does_not_magnify_a_transforms_rounding(efficacy):
    period = ee.LaplaceTransform(sp.exp(1 - sp.sqrt(1 + 2 * X)), X)
    model = figure_3(
        households={1: 1, 3: 1}, degree=3, period=period, local_rate=1e-4, global_rate=LAM
    )
    if efficacy:
        vaccine = ee.AllOrNothingVaccine(efficacy=efficacy)
        model = ee.Vaccination(model=model, vaccine=vaccine).with_scheme("individuals", 0.3)
    critical = float(model.r_star.solve(LAM, equals=1, within=(0.1, 10)))
    rates = critical * (1 + np.geomspace(1e-11, 1e-2, 10))
    chance = model.outbreak_probability
    expected = [float(chance.subs({LAM: sp.Rational(rate)}).certified(14)) for rate in rates]
    found = chance.lambdify(LAM)(rates)
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-14)


def two_types(period, degree):
    return ee.MultitypeNetworkModel(
        households={(1, 0): 1, (1, 1): 1},
        degrees=[[degree, ee.Poisson(0.5)], [ee.Poisson(1), degree]],
        periods=period,
        local_rates=[[0.5, 1], [0.8, 2]],
        global_rates=[[LAM, 0.1], [0.15, 0.3]],
    )


@pytest.mark.slow
def test_a_fitted_rule_agrees_with_the_gamma_rules_of_the_same_mixture():
    """As one fraction, the mixture is not recognised."""
    mixture, rates = 1 / (2 + 2 * X) + 1 / (2 + 4 * X), [1e-9, 0.05, 0.3, 4]
    known, fitted = (
        two_types(ee.LaplaceTransform(phi, X), ee.Poisson(5)).vaccinated(
            coverage=0.2, susceptibility=0.3, infectivity=0.8
        )
        for phi in (mixture, sp.together(mixture))
    )
    for part in (lambda m: m.outbreak_probability, lambda m: m.forward.offspring.pgf(0)):
        expected, found = (part(model).lambdify(LAM)(rates) for model in (known, fitted))
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_no_rule_is_fitted_to_a_law_that_it_would_miss():
    heavy = ee.LaplaceTransform(sp.exp(-sp.sqrt(X)), X)
    with np.errstate(all="ignore"):
        rules = [
            fitted_rule(DoubleDomain(), period, 10, 100, 2)
            for period in (heavy, PERIODS["uniform"], PERIODS["inverse Gaussian"])
        ]
    assert rules[:2] == [None, None]
    nodes, weights = rules[2].nodes[:, 0], rules[2].weights[:, 0]
    np.testing.assert_allclose([weights @ nodes**k for k in range(3)], [1, 1, 1.5], rtol=1e-9)


@pytest.mark.slow
def test_a_root_near_its_threshold_takes_the_last_bits_of_a_transform():
    model = figure_3(households=2, degree=3, period=PERIODS["inverse Gaussian"], global_rate=LAM)
    critical = float(model.r_star.solve(LAM, equals=1, within=(0.01, 5)))
    assert_curve_needs_no_balls(model.attack_rate, [critical * 1.0005, critical * 2])
