"""Multitype processes in doubles alone, against balls."""

import pytest

import exactepi as ee
from tests.common import LAM, assert_curve_needs_no_balls

PERIOD = ee.Gamma(shape=1.7, scale=0.6)


@pytest.mark.slow
def test_a_rewired_network():
    """The trees of the largest households pass their own threshold before the last rate."""
    network = ee.ClusteredNetwork(
        households={1: 1, 3: 2, 5: 1}, degree=ee.Poisson(3), r=-0.3, quantiles=2, rewiring=0.3
    )
    model = ee.ClusteredNetworkModel(network=network, period=PERIOD, rate=LAM)
    for process in model.forward, model.backward:
        assert_curve_needs_no_balls(process.offspring.variance, [1e-3, 0.3, 0.46, 2])
    for quantity in model.outbreak_probability, model.attack_rate:
        assert_curve_needs_no_balls(quantity.diff(LAM), [0.01, 0.3, 2])


@pytest.mark.slow
def test_a_small_probability_from_several_cases_away_from_the_threshold():
    """Only rare trees can be endless at the first two rates."""
    sizes = {1: 1, 3: 1, 12: 1e-7}
    network = ee.ClusteredNetwork(households=sizes, degree=2, r=0.5, quantiles=2, rewiring=0.3)
    model = ee.ClusteredNetworkModel(network=network, period=PERIOD, rate=LAM)
    for cases in 3, 10**5:
        assert_curve_needs_no_balls(model.outbreak_probability_from(cases), [0.15, 0.2, 1])


@pytest.mark.slow
def test_a_slope_below_the_threshold_with_unbounded_sizes():
    sizes = ee.PositivePoisson(0.3)
    network = ee.ClusteredNetwork(households=sizes, degree=ee.Poisson(3), r=0.5, quantiles=2)
    model = ee.ClusteredNetworkModel(network=network, period=PERIOD, rate=LAM)
    for quantity in model.outbreak_probability, model.attack_rate:
        assert_curve_needs_no_balls(quantity.diff(LAM), [0.01, 0.2, 1])


@pytest.mark.slow
def test_a_multitype_network():
    model = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (1, 1): 1},
        degrees=[[3, ee.Poisson(0.5)], [ee.Poisson(1), 2]],
        periods=PERIOD,
        local_rates=[[0.5, 1], [0.8, 2]],
        global_rates=[[LAM, 0.4], [0.5, 0.6]],
    )
    assert_curve_needs_no_balls(model.forward.offspring.variance, [1e-6, 0.3, 5])


@pytest.mark.slow
def test_a_long_tail_of_degrees_is_summed_where_its_pgf_cancels():
    degree = ee.NegativeBinomial(mean=30, dispersion=12)
    network = ee.ClusteredNetwork(households=2, degree=degree, r=0.5, quantiles=2)
    model = ee.ClusteredNetworkModel(network=network, period=PERIOD, rate=LAM)
    assert_curve_needs_no_balls(model.backward.offspring.pgf(0), [1e-6, 0.03, 5])


@pytest.mark.slow
def test_a_proven_progeny_with_power_law_degrees():
    law = ee.PowerLaw(exponent=3.5, start=2)
    model = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (1, 1): 1},
        degrees=[[law, ee.Poisson(0.5)], [ee.Poisson(1), law]],
        periods=PERIOD,
        local_rates=[[0.5, 1], [0.8, 2]],
        global_rates=[[LAM, 0.4], [0.5, 0.6]],
    )
    assert_curve_needs_no_balls(model.forward.total_progeny.probability(8), [0.3, 4])


@pytest.mark.parametrize("s", [1, 0.5])
def test_a_small_chance_of_a_finite_progeny_is_accurate_relatively(s):
    rates = [0.3, 2, 5, 17, 40]
    shared = {"period": ee.Constant(1), "global_rate": LAM, "local_rate": 0}
    plain = ee.NetworkHouseholdsModel(households=1, degree=3, **shared)
    typed = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (0, 1): 1},
        degrees=[[2, 1], [1, 2]],
        periods=ee.Constant(1),
        local_rates=[[0, 0], [0, 0]],
        global_rates=[[LAM, LAM], [LAM, LAM]],
    )
    truth, found = (model.forward.total_progeny.pgf(s) for model in (plain, typed))
    for one, other in (truth, found), (truth.diff(LAM), found.diff(LAM)):
        expected = [float(one.subs(LAM, each).certified(15)) for each in rates]
        assert other.lambdify(LAM)(rates) == pytest.approx(expected, rel=1e-10, abs=0)
        assert other.lambdify(LAM)(17) == pytest.approx(expected[3], rel=1e-10, abs=0)
