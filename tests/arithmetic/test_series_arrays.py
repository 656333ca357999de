"""Power series in doubles: their terms, their error bounds, and the laws that they expand."""

import math

import numpy as np
import pytest
import scipy.stats
import sympy as sp
from flint import arb, arb_series
from hypothesis import given, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.domains.base import Unstable
from exactepi.arithmetic.domains.double_series import DoubleSeriesDomain
from exactepi.arithmetic.domains.doubles import DoubleDomain
from exactepi.arithmetic.precision import flint_precision
from exactepi.arithmetic.series_arrays import (
    SeriesArray,
    at_most_terms,
    settled,
    times_nilpotent_exponential,
    without_bounds,
)
from exactepi.arithmetic.shaking import UNIT
from tests.common import ERLANG, HOUSEHOLDS, LAM, MARKOV, assert_curve_needs_no_balls, figure_3
from tests.oracles.clumps import casual, circle, groups

FUNCTIONS = [
    lambda x, exp, log: exp(-3 * x) * (1 - x) / (2 + x * x),
    lambda x, exp, log: log(1 + x * exp(x)) - x,
    lambda x, exp, log: (1 + x) ** -1.75 + (x - 2) ** 5,
    lambda x, exp, log: (1 - exp(-x)) / x,
]


def variable(at, order):
    return DoubleSeriesDomain(DoubleDomain(), order).variable(np.array([at]))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(FUNCTIONS), st.floats(-8, 2))
def test_the_bounds_hold_the_terms_that_arb_finds(function, exponent):
    at = 10.0**exponent
    with np.errstate(all="ignore"):
        found = function(variable(at, 6), np.exp, np.log)
    with flint_precision(600):
        true = function(arb_series([at, 1], prec=7), arb_series.exp, arb_series.log).coeffs()
        for term, bound, ball in zip(found.terms[:, 0], found.errors[:, 0], true, strict=True):
            assert abs(ball - term) <= arb(bound * UNIT)


def test_the_bounds_hold_a_product_with_a_nilpotent_exponential():
    x = variable(0.3, 4)
    series, mean = np.stack([np.exp(-j * x) for j in range(6)]), 1 / (1 + 2 * x)
    found = times_nilpotent_exponential(series, mean)
    with flint_precision(600):
        y = arb_series([0.3, 1], prec=5)
        rest = 1 / (1 + 2 * y) - 1 / (1 + 2 * arb(0.3))
        for j, entry in enumerate(found):
            true = sum((-(j - k) * y).exp() * rest**k / math.factorial(k) for k in range(j + 1))
            for k, (term, bound) in enumerate(zip(entry.terms, entry.errors, strict=True)):
                assert abs(true[k] - term[0]) <= arb(bound[0] * UNIT) < 1e-10


def test_terms_are_the_same_without_their_bounds():
    bounded = FUNCTIONS[0](variable(0.3, 4), np.exp, np.log)
    with without_bounds():
        assert (FUNCTIONS[0](variable(0.3, 4), np.exp, np.log).terms == bounded.terms).all()


def test_a_multitype_progeny_runs_in_doubles():
    model = ee.MultitypeHouseholdsModel(
        households={(1, 0): 1, (2, 1): 1},
        periods=MARKOV,
        local_rates=[[0.5, 1], [0.8, 2]],
        global_rates=[[LAM, 0.1], [0.15, 0.3]],
    )
    assert_curve_needs_no_balls(model.forward.total_progeny.cdf(4), [0.01, 0.8, 5])


def test_a_term_that_cancels_is_flagged():
    def slope(at):
        return settled(lambda: FUNCTIONS[3](variable(at, 1), np.exp, np.log).coefficients()[1])

    assert slope(1.0)[0] == pytest.approx(2 / math.e - 1, rel=1e-14)
    assert np.isnan(slope(1e-4)) and np.isnan(slope(1e-9))


def test_a_series_is_never_taken_for_its_constant_in_silence():
    x = variable(0.0, 2)
    assert not (x == 0).any() and not (x > 0).any()
    assert np.isnan(settled(lambda: np.maximum(x, 0).coefficients()[1]))
    for operation in np.sin, np.asarray, np.sort:
        with pytest.raises(Unstable):
            operation(x)
    with at_most_terms(0):
        assert not isinstance(x + 1, SeriesArray)


POWER_LAW = ee.PowerLaw(exponent=4.5, start=2, flat_until=3)
MODELS = {
    "homogeneous": (ee.HomogeneousModel(period=ee.Uniform(0.5, 1.5), rate=LAM), 3),
    "network": (figure_3(global_rate=LAM, degree={1: 1, 5: 2}), 0.6),
    "circle": (circle(LAM, 0.5, ERLANG), 2),
    "unbounded": pytest.param(
        figure_3(households=ee.PositivePoisson(0.5), global_rate=LAM), 0.3, marks=pytest.mark.slow
    ),
    "power law": pytest.param(
        casual(POWER_LAW, LAM, 0.5, ee.Constant(1)), 0.25, marks=pytest.mark.slow
    ),
    "groups": pytest.param(groups(3, 4, 0.3, LAM, 0.6, MARKOV), 0.2, marks=pytest.mark.slow),
}


@pytest.mark.parametrize(("model", "highest"), MODELS.values(), ids=MODELS)
def test_probabilities_and_moments_run_in_doubles(model, highest):
    rates = highest * np.array([0.03, 0.45, 1])
    forward, minor = model.forward, model.forward.minor_outbreak_size
    for quantity in (
        forward.offspring.variance,
        forward.first_offspring.probability(3),
        model.backward.offspring.probability(2),
        forward.total_progeny.probability(4),
        minor.mean,
        minor.variance,
    ):
        assert_curve_needs_no_balls(quantity, rates)


@pytest.mark.slow
def test_the_omitted_sizes_do_not_swamp_the_rare_pairs_of_a_heavy_tail_near_its_threshold():
    model = figure_3(
        households=ee.NegativeBinomialHouseholds(housemates=2, dispersion=3),
        degree=ee.PowerLaw(exponent=3.5, start=2),
        period=ee.Gamma(shape=1.7, scale=0.6),
        local_rate=0.8,
        global_rate=LAM,
    )
    assert 0 < float(model.r_star.subs(LAM, 0.147)) - 1 < 1e-3
    assert_curve_needs_no_balls(model.forward.minor_outbreak_size.variance, [0.147, 0.3])


def test_an_infinite_variance_needs_no_balls():
    law = figure_3(degree=ee.PowerLaw(exponent=3.5), global_rate=LAM).backward.offspring
    assert_curve_needs_no_balls(law.variance, [0.1, 1])
    assert law.variance.lambdify(LAM)([0, 0.1]).tolist() == [0, math.inf]


def test_a_probability_survives_the_underflow_of_the_first():
    law = ee.HomogeneousModel(period=ee.Constant(1), rate=LAM).forward.offspring
    expected = scipy.stats.poisson.pmf(500, [400, 900])
    np.testing.assert_allclose(law.probability(500).lambdify(LAM)([400, 900]), expected, rtol=1e-10)


def test_a_probability_that_rare_households_dominate():
    sizes = ee.PositivePoisson(sp.Rational(1, 50))
    model = ee.HouseholdsModel(households=sizes, period=ee.Constant(1), local_rate=9, global_rate=1)
    tail = model.forward.offspring.probability(40)
    assert tail.numeric() == pytest.approx(float(tail.certified(12)), rel=1e-10, abs=0)


def test_a_long_chain_has_the_borel_law():
    size = ee.HomogeneousModel(period=ee.Constant(1), rate=LAM).forward.total_progeny
    borel = sp.exp(-400) * sp.Integer(400) ** 499 / sp.factorial(500)
    assert size.probability(500).lambdify(LAM)(0.8) == pytest.approx(float(borel), rel=1e-10, abs=0)


@pytest.mark.parametrize("size", [60, pytest.param(500, marks=pytest.mark.slow)])
def test_a_long_chain_of_households(size):
    model = figure_3(households=HOUSEHOLDS, degree=ee.Poisson(5), period=MARKOV, global_rate=LAM)
    assert_curve_needs_no_balls(model.forward.total_progeny.probability(size), [0.3])


def test_polishing_one_point_leaves_the_others_accurate():
    model = groups(3, 8, 0.3, LAM, 0.6, ee.DiscretePeriod({0.5: 1, 1: 2, 2: 1}))
    assert_curve_needs_no_balls(model.forward.offspring.pgf("1/10000"), [0.09, 76])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        groups(3, 4, 0.3, 0.04, LAM, MARKOV),
        ee.HouseholdsModel(
            households=ee.PositivePoisson(1), period=ERLANG, local_rate=0.8, global_rate=LAM
        ),
    ],
    ids=["groups", "unbounded"],
)
def test_minor_outbreaks_just_above_threshold_need_no_balls(model):
    rates = np.array([1.0004, 1.003]) / float(model.r_star.subs({LAM: 1}))
    assert_curve_needs_no_balls(model.forward.minor_outbreak_size.variance, rates)


@pytest.mark.parametrize("period", [ERLANG, ee.Uniform(0, 2), ee.DiscretePeriod({0: 1, "inf": 2})])
def test_a_long_psi_whose_rate_varies(period):
    model = figure_3(households=23, period=period, local_rate=LAM)
    assert_curve_needs_no_balls(model.forward.offspring.pgf("1/2"), [0, 1e-9, 0.05, 40, 1e12])
