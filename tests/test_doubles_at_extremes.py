"""Points at which doubles must notice that they cannot keep their promise, with true values."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import exactepi as ee
from exactepi.quantities import lambdified

from .common import MARKOV, assert_doubles_agree, close

X = sp.Symbol("x", nonnegative=True)
ONE = ee.Constant(1)


def network(degree, rate, period=ONE):
    return ee.NetworkHouseholdsModel(
        households=1, degree=degree, period=period, local_rate=0, global_rate=rate
    )


def two_types(degree, rate, period=ONE):
    """The same network, with types that alternate along each edge."""
    return ee.MultitypeNetworkModel(
        households={(1, 0): 1, (0, 1): 1},
        degrees=[[0, degree], [degree, 0]],
        periods=[period, period],
        local_rates=[[0, 0], [0, 0]],
        global_rates=[[rate, rate], [rate, rate]],
    )


def clustered(degree, rate, period=ONE):
    graph = ee.ClusteredNetwork(households=1, degree=degree)
    return ee.ClusteredNetworkModel(network=graph, period=period, rate=rate)


NETWORKS = pytest.mark.parametrize("model", [network, two_types, clustered])


# Thresholds


@NETWORKS
def test_a_line_is_infected_only_by_sure_contacts(model):
    curve = model(2, X).attack_rate.lambdify(X)
    assert curve([30, 40, 700, 750, math.inf]).tolist() == [0, 0, 0, 0, 1]


@NETWORKS
def test_rare_branches_in_a_line_of_sure_contacts_infect_everybody(model):
    curve = model({1: X, 2: 1, 3: 2 * X}, "inf").attack_rate.lambdify(X)
    # A branch ends with odds 1 to 6 against a fork, and nearly everybody has two branches.
    assert curve([1e-18, 1e-40]) == close(1 - 1 / 36)


@NETWORKS
def test_a_grid_that_meets_an_ordinary_threshold_needs_no_balls(model, monkeypatch):
    monkeypatch.setattr(lambdified, "proven_doubles", None)
    curve = model(3, X, MARKOV).attack_rate.lambdify(X)
    assert curve([0.5, 1, 3]) == pytest.approx([0, 0, 26 / 27], abs=1e-14)


def test_a_threshold_at_which_r_star_leaps_to_infinity():
    model = ee.CasualContactsModel(degree=3, period=MARKOV, local_rate=X, global_rate=0)
    assert model.r_star.lambdify(X)([1 - 2**-53, 1, 1 + 2**-52]).tolist() == [0, 0, math.inf]


def test_a_rewired_line_is_endless_only_with_sure_contacts():
    graph = ee.ClusteredNetwork(households=3, degree=0, rewiring=1)
    model = ee.ClusteredNetworkModel(network=graph, period=ONE, rate=X)
    assert model.attack_rate.lambdify(X)([700, 800, math.inf]).tolist() == [0, 0, 1]
    assert model.r_star.lambdify(X)([700, 800, math.inf]).tolist() == [0, 0, math.inf]


def test_a_tiny_seed_below_threshold():
    model = ee.MultitypeKermackMcKendrickModel(
        shares=[1], rates=[[X]], recovery_rates=1, initial_share="1e-60"
    )
    assert model.final_sizes.lambdify(X)(0.5)[0] == close(1e-60)


# Roots


@pytest.mark.parametrize("rate", [1e-200, 1e-30, 1.0, 1e150])
def test_r0_of_overlapping_groups(rate):
    model = ee.OverlappingGroupsModel(
        households=2, workplaces=1, period=MARKOV, household_rate=1, workplace_rate=1, global_rate=X
    )
    assert model.r0.lambdify(X)(rate) == close((rate + math.sqrt(rate * rate + 2 * rate)) / 2)


@pytest.mark.parametrize("rate", [20, 30, 40])
def test_rewired_households_that_are_nearly_endless_lines(rate):
    graph = ee.ClusteredNetwork(households=3, degree={0: 1, 1: sp.exp(-rate)}, rewiring=1)
    model = ee.ClusteredNetworkModel(network=graph, period=ONE, rate=rate)
    assert_doubles_agree(model.forward.first_offspring.pgf("1/2"))


# Sizes that are left out


def test_the_rarest_households_are_the_likeliest_to_have_no_children():
    model = ee.HouseholdsModel(
        households=ee.PositivePoisson(2), period=ONE, local_rate=0,
        global_rate=ee.FrequencyDependent(X),
    )  # fmt: skip
    childless = model.forward.offspring.pgf(0)
    assert float(childless.subs({X: 2000})) == close(6.1259916569943548e-53)
    assert childless.lambdify(X)([1, 2000])[1] == close(6.1259916569943548e-53)


@pytest.mark.parametrize("exponent", [20, 40, 60])
def test_a_tiny_mean_under_a_steep_power_law(exponent):
    model = ee.OverlappingGroupsModel(
        households=ee.PowerLaw(exponent=exponent), workplaces=2, period=ONE,
        household_rate="inf", workplace_rate="inf", global_rate=0,
    )  # fmt: skip
    with mp.workdps(60):
        housemates = mp.zeta(exponent - 2) / mp.zeta(exponent - 1) - 1
    assert float(model.r0) == pytest.approx(math.sqrt(housemates), rel=1e-13, abs=0)


def test_only_the_rarest_households_make_contacts():
    rates = ee.BySize(dict.fromkeys(range(1, 31), 0), otherwise=1)
    model = ee.HouseholdsModel(
        households=ee.PowerLaw(exponent=40), period=ONE, local_rate=0, global_rate=rates
    )
    assert float(model.r_star) == close(
        float(mp.fsum(mp.mpf(n) ** -39 for n in range(31, 200)) / mp.zeta(39))
    )


# Weights that become 0


def test_an_infinite_period_of_no_weight():
    model = ee.HomogeneousModel(period=ee.DiscretePeriod({1: 1, 5: 1, "inf": X}), rate=1)
    assert model.forward.offspring.variance.lambdify(X)([0, 1]).tolist() == [close(7), math.inf]


def test_a_period_that_is_infinite_at_some_points():
    model = ee.HomogeneousModel(period=ee.DiscretePeriod({1: 1, X: 1}), rate=1)
    variance = model.forward.offspring.variance.lambdify(X)
    assert variance([1, 5, math.inf]).tolist() == [close(1), close(7), math.inf]


@pytest.mark.parametrize("point", [(1e-310, 2**-53), (1e-200, 1e-200), (1e-160, 1e-160)])
def test_a_period_with_no_mean_feels_a_rate_that_underflows(point):
    rate, marked, theta = sp.symbols("rate marked theta")
    stable = ee.LaplaceTransform(sp.exp(-(theta ** sp.Rational(1, 100))), theta)
    endless = ee.DiscretePeriod({1: 99, "inf": 1})
    for period, true in (endless, 0.99), (stable, np.exp(-np.prod(np.power(point, 0.01)))):
        model = ee.HouseholdsModel(households=1, period=period, local_rate=1, global_rate=rate)
        for process, expected in (model.forward, true), (model.backward, 0):
            function = process.offspring.pgf(1 - marked).lambdify(rate, marked)
            assert function(*point) == pytest.approx(expected, rel=1e-12)
            assert function(*np.tile(point, (99, 1)).T) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("households", [{(1, 1): 1}, {(1, 0): 1, (0, 1): 1}])
def test_a_type_with_an_infinite_period_feels_a_rate_that_underflows(households):
    """A tenth of type 0 are never removed, and only they make any contacts."""
    rate, marked = sp.symbols("rate marked")
    model = ee.MultitypeHouseholdsModel(
        households=households,
        periods=[ee.DiscretePeriod({1: 9, "inf": 1}), ee.Exponential(mean=1)],
        local_rates=[[0, 0], [0, 0]],
        global_rates=[[rate, rate], [0, 0]],
    )
    pgf = model.forward.offspring.pgf(1 - marked)[0].lambdify(rate, marked)
    for point in (1e-310, 2**-53), (1e-200, 1e-200), (5e-324, 1):
        assert pgf(*point) == close(0.9)
    assert pgf([0, 1e-310, 1e-310], [1, 0, 1e-20]) == close([1, 1, 0.9])
    assert model.outbreak_probability.lambdify(rate)([0, 5e-324]) == close([0, 0.05])


def test_a_perfect_vaccine_stops_an_infinite_rate():
    after = two_types(3, "inf").vaccinated(coverage="1/2", susceptibility=X, infectivity=1)
    assert after.r_star.lambdify(X)([0, 0.5]) == close([1, 2])
    assert after.r_star.subs({X: 0}).exact() == 1


def test_a_size_of_no_weight_keeps_its_place():
    model = ee.NetworkHouseholdsModel(
        households={1: 1, 3: X}, degree=2, period=ONE, local_rate=1, global_rate=1
    )
    pmf = model.total_degree.pmf
    assert pmf.subs({X: 0}).exact() == (0, 0, 1, 0, 0)
    assert np.array_equal(pmf.lambdify(X)(0), [0, 0, 1, 0, 0])


def test_a_clump_is_never_empty():
    model = ee.OverlappingGroupsModel(
        households=2, workplaces=2, period=MARKOV, household_rate=1, workplace_rate=1, global_rate=1
    )
    assert float(model.local_clump.probability(0)) == 0


def test_a_batch_of_clumps_without_groups():
    model = ee.OverlappingGroupsModel(
        households=1, workplaces=1, period=ee.Exponential(mean=X),
        household_rate=X, workplace_rate=X, global_rate=1,
    )  # fmt: skip
    assert model.local_clump.probability(0).lambdify(X)([1, 2]).tolist() == [0, 0]


def test_doubles_refuse_minor_outbreaks_that_never_happen():
    model = ee.HomogeneousModel(period=ee.DiscretePeriod({1: 1, "inf": X}), rate=1)
    with pytest.raises(ee.ParameterError, match="no outbreak is minor"):
        model.backward.minor_outbreak_size.mean.lambdify(X)(1)


def test_a_size_of_no_weight_has_no_row_in_a_scheme():
    model = ee.HouseholdsModel(households={1: X, 2: 1}, period=ONE, local_rate=1, global_rate=1)
    vaccination = ee.Vaccination(model=model, vaccine=ee.AllOrNothingVaccine(efficacy=1))
    shares = vaccination.with_scheme("households", coverage="1/2").shares.lambdify(X)
    assert shares([0, 1])[:, 1].tolist() == [[0, 0, 0], [0.5, 0.5, 0]]


# Poles and series that start at 0


@pytest.mark.parametrize("gap", [1e-30, 1e-9])
def test_a_power_law_next_to_an_infinite_mean(gap):
    law = ee.PowerLaw(exponent=2 + X)
    with mp.workdps(60):
        exponent = 2 + mp.mpf(gap)
        mean = float(mp.zeta(exponent - 1) / mp.zeta(exponent))
        excess = float(2 * mp.polylog(exponent - 1, 0.5).real / mp.zeta(exponent - 1))
    assert law.mean.lambdify(X)(gap) == close(mean)
    assert law.mean.lambdify(X)([gap, 1])[0] == close(mean)
    assert law.mean.subs(X, gap).numeric() == close(mean)
    assert network(law, sp.oo).backward.offspring.pgf(0.5).lambdify(X)(gap) == close(excess)


def test_a_chain_of_two_on_a_clustered_network():
    """Degrees 2 and 3 meet only each other, and the number infected is uniform."""
    graph = ee.ClusteredNetwork(households=1, degree={2: 3, 3: 2}, r=-1, quantiles=2)
    model = ee.ClusteredNetworkModel(network=graph, period=MARKOV, rate=1)
    assert model.forward.total_progeny.probability(2).numeric() == close(0.6 / 9 + 0.4 / 8)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_a_chain_of_rewired_households(direction):
    """A rewired household of three is an endless path."""
    graph = ee.ClusteredNetwork(households=3, degree=1, rewiring=1)
    model = ee.ClusteredNetworkModel(network=graph, period=ONE, rate=sp.log(2))
    # Each side's length is geometric, and each case on it infects outside with probability 1/2.
    s = sp.Symbol("s")
    later = (sp.Rational(1, 2) / (1 - (1 + s) / 4)) ** 2
    two = (later * (1 + s) / 2).diff(s) * later
    found = getattr(model, direction).total_progeny.probability(2)
    assert two.subs(s, 0) in found.certified(15)
    assert found.numeric() == close(float(two.subs(s, 0)))


def test_a_variance_whose_series_underflows():
    vaccine = ee.AllOrNothingVaccine(efficacy=X / (1 + X))
    after = ee.Vaccination(model=network(3, sp.oo), vaccine=vaccine).with_scheme("individuals", 1)
    assert after.forward.offspring.variance.lambdify(X)(1e200).item() == close(2e-200)


def test_the_least_gamma_shape():
    home = ee.Household(susceptibles=2, period=ee.Gamma(shape=X, scale=1), rate=1)
    assert 0 <= home.duration.mean.lambdify(X)(5e-324) < 1e-300


def test_the_least_weibull_shape_is_refused():
    home = ee.Household(susceptibles=2, period=ee.Weibull(shape=5e-324, scale=1), rate=1)
    with pytest.raises(ee.PrecisionError, match="quadrature"):
        home.final_size.pmf.certified(5)


def test_a_power_too_long_to_multiply_out_is_refused_with_advice_that_serves():
    x = sp.Symbol("x", positive=True)
    r_star = ee.HomogeneousModel(period=ee.Constant(1), rate=(1 + 1 / x) ** x).r_star
    with pytest.raises(ee.LimitError, match="use lambdify"):
        r_star.subs({x: 10**17})
    assert r_star.lambdify(x)(1e17) == pytest.approx(float(sp.E), rel=1e-10)
