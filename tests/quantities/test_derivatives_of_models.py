"""Every model's derivatives, against differences of its certified values."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import exactepi as ee
from tests.quantities.derivative_cases import CASES, quantity_of, x

STEP = Fraction(1, 10**7)
QUICK = {
    "household rate",
    "PGF argument",
    "homogeneous",
    "households share",
    "network shape",
    "great circle",
    "typed mass action",
    "Poisson sizes",
}
TOO_SLOW = {("power law exponent", "outbreak_probability")}


def centres(quantity, digits):
    balls = np.ravel(np.array(quantity.certified(digits), dtype=object))
    return np.array([(Fraction(ball.lower) + Fraction(ball.upper)) / 2 for ball in balls])


def every_quantity():
    for name, (_, _, paths) in CASES.items():
        marks = () if name in QUICK else pytest.mark.slow
        for path in paths:
            if (name, path) not in TOO_SLOW:
                yield pytest.param(name, path, marks=marks)


@pytest.mark.parametrize(("name", "path"), list(every_quantity()))
def test_a_derivative_matches_differences_in_each_arithmetic(name, path):
    quantity, point = quantity_of(name, path), Fraction(str(CASES[name][1]))
    below, above = (centres(quantity.subs({x: point + k * STEP}), 20) for k in (-1, 1))
    expected = pytest.approx(((above - below) / (2 * STEP)).astype(float), rel=1e-10, abs=1e-12)
    slope = quantity.diff(x).subs({x: point})
    assert np.ravel(slope.numeric()) == expected
    assert np.ravel(np.array(slope.rounded(80), dtype=float)) == expected
    assert centres(slope, 14).astype(float) == expected


@pytest.mark.parametrize(
    "name",
    ["households shape"]
    + [
        pytest.param(name, marks=pytest.mark.slow)
        for name in (
            "households rate",
            "network rate",
            "network shape",
            "network uniform",
            "network transform",
            "dispersion",
            "Poisson sizes, rate",
            "large degree",
            "casual contacts",
            "overlapping",
            "typed rate",
            "coverage",
        )
    ],
)
def test_a_taylor_series_predicts_a_nearby_value(name):
    quantity, point = quantity_of(name, "outbreak_probability"), Fraction(str(CASES[name][1]))
    series = quantity.taylor(x, at=point, order=3)
    terms = centres(series, 20)
    (nearby,) = centres(quantity.subs({x: point + STEP}), 30)
    lower = centres(quantity.subs({x: point}), 30)[0] + terms[1] * STEP + terms[2] * STEP**2
    assert float((nearby - lower) / STEP**3) == pytest.approx(float(terms[3]), rel=1e-4)
    assert series.numeric() == pytest.approx(terms.astype(float), rel=1e-10)


def test_the_chance_of_no_children_has_its_derivative_in_doubles():
    """With an exponential period that chance is 1 / (1 + x)."""
    process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=x).forward
    chances = (
        process.offspring.probability(0),
        process.offspring.probability([0])[0],
        process.total_progeny.probability(1),
        process.total_progeny.cdf(1),
    )
    for chance in chances:
        assert chance.diff(x).subs({x: 1}).numeric() == pytest.approx(-1 / 4, rel=1e-10)
        assert chance.diff(x, 2).lambdify(x)([1, 3]) == pytest.approx([1 / 4, 1 / 32], rel=1e-10)


def test_two_unbounded_kinds_of_group_refuse_a_forward_derivative():
    sizes = ee.PositivePoisson("1/10")
    model = ee.OverlappingGroupsModel(
        households=sizes,
        workplaces=sizes,
        period=ee.Exponential(mean=1),
        household_rate=1,
        workplace_rate=1,
        global_rate=x,
    )
    with pytest.raises(ee.PrecisionError, match="give them as a dict"):
        model.outbreak_probability.diff(x).subs({x: 3}).numeric()


@pytest.mark.slow
def test_a_power_law_passes_on_a_point_that_doubles_have_flagged():
    model = ee.NetworkHouseholdsModel(
        households={1: 1, 2: 1},
        degree=ee.PowerLaw(exponent=5),
        period=ee.DiscretePeriod({"1/10": 100, 50: 1}),
        local_rate=0,
        global_rate=20,
    )
    vaccine = ee.NonRandomVaccine(susceptibility=2, infectivity=x)
    after = ee.Vaccination(model=model, vaccine=vaccine).with_scheme("individuals", "1/4")
    bend = after.outbreak_probabilities.diff(x, 2).subs({x: 3})
    assert bend.numeric() == pytest.approx(centres(bend, 12).astype(float), rel=1e-10)


def test_a_closed_form_hides_no_leap():
    """Nobody is vaccinated at a coverage of 0, so that type's row of means is 0 just there."""
    model = ee.NetworkHouseholdsModel(
        households=1, degree=3, period=ee.Constant(1), local_rate=0, global_rate=1
    )
    vaccine = ee.NonRandomVaccine(susceptibility=0)
    after = ee.Vaccination(model=model, vaccine=vaccine).with_scheme("households", x)
    with pytest.raises(ee.ParameterError, match="leaps"):
        after.forward.offspring.mean.diff(x).subs({x: 0}).certified(5)


@pytest.mark.parametrize("arithmetic", ["numeric", "certified"])
def test_a_coverage_out_of_reach_has_no_derivative(arithmetic):
    model = ee.HomogeneousModel(period=ee.Constant(1), rate=x)
    campaign = ee.Vaccination(model=model, vaccine=ee.AllOrNothingVaccine(efficacy="1/10"))
    with pytest.raises(ee.ParameterError, match="even full coverage"):
        getattr(campaign.critical_coverage("individuals").diff(x).subs({x: 3}), arithmetic)()


def test_a_power_laws_mean_has_no_named_derivative():
    slope = ee.PowerLaw(exponent=x).mean.diff(x).subs({x: 3})
    with pytest.raises(ee.NoClosedFormError):
        ee.PowerLaw(exponent=x).mean.diff(x).exact()
    assert slope.numeric() < 0


def test_a_transform_takes_a_series_in_which_no_parameter_moves():
    def slope(period):
        chance = ee.HomogeneousModel(period=period, rate=x).outbreak_size.probability(9)
        return chance.diff(x).subs({x: 3}).certified(10).arb

    theta = sp.Symbol("theta")
    erlang = ee.LaplaceTransform((1 + theta) ** -2, theta)
    assert slope(erlang).overlaps(slope(ee.Gamma(shape=2, scale=1)))


def test_a_clump_without_global_contacts_has_its_derivative_in_doubles():
    """It has no children unless it is infinite, which is a major outbreak."""
    model = ee.CasualContactsModel(degree=4, period=ee.Constant(1), local_rate=x, global_rate=0)
    expected = -float(model.outbreak_probability.diff(x).subs({x: 1}).certified(12))
    found = model.forward.offspring.pgf("1/2").diff(x).subs({x: 1}).numeric()
    assert found == pytest.approx(expected, rel=1e-10)


def test_rewired_trees_keep_their_series_in_doubles():
    network = ee.ClusteredNetwork(households=4, degree=3, rewiring=1)
    model = ee.ClusteredNetworkModel(network=network, period=ee.Exponential(mean=1), rate=x)
    slope, masses = model.outbreak_probability.diff(x), model.forward.total_progeny.probability(3)
    for quantity in (slope.subs({x: 2}), masses.subs({x: "1/4"})):
        assert quantity.numeric() == pytest.approx(float(quantity.certified(12)), rel=1e-10)


def test_a_variance_with_a_power_law_and_a_transform_has_doubles():
    def variance(period):
        return ee.NetworkHouseholdsModel(
            households=1, degree=ee.PowerLaw(exponent=5), period=period, local_rate=0, global_rate=1
        ).forward.offspring.variance.numeric()

    theta = sp.Symbol("theta")
    lag = ee.LaplaceTransform(sp.exp(-theta), theta)
    assert variance(lag) == pytest.approx(variance(ee.Constant(1)), rel=1e-10)


def test_a_ring_of_sure_contacts_has_a_derivative_in_its_share():
    """Everybody with neighbours is infected, which is a share of 1 / (1 + x)."""
    model = ee.CasualContactsModel(
        degree={0: x, 2: 1}, period=ee.Constant(1), local_rate="inf", global_rate=0
    )
    assert model.attack_rate.diff(x).subs({x: 1}).exact() == sp.Rational(-1, 4)
