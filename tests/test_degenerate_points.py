"""Points at which a formula for general values fails: each arithmetic must give the true value."""

import math

import pytest
import sympy as sp

import exactepi as ee

from .common import MARKOV, close, on_a_network

s, t = sp.symbols("s t", positive=True)
x = sp.Symbol("x", nonnegative=True)
CONSTANT = ee.Constant(1)


def homes(sizes, period=MARKOV, rates=(1, 1)):
    return ee.HouseholdsModel(
        households=sizes, period=period, local_rate=rates[0], global_rate=rates[1]
    )


def slope(quantity, at):
    """A central difference of proven values, which is good to about the step squared."""
    step = sp.Rational(1, 10**8)
    above, below = (quantity.subs(x, at + h).certified(24) for h in (step, -step))
    return float((above.lower - below.lower) / (2 * step))


# General laws


@pytest.mark.parametrize(
    ("transform", "no_length"),
    [
        (1 / (1 + 2 * t - x * t), 1),
        (1 / (1 + 2 * t - x * t**2 / (1 + t)), 1 / 3),
        ((1 + t) ** x / (1 + 2 * t) ** 2, 1 / 4),
    ],
)
def test_terms_that_cancel_at_one_point_leave_a_period_of_no_length(transform, no_length):
    home = ee.Household(susceptibles=2, period=ee.LaplaceTransform(transform, t), rate=sp.oo)
    found = home.final_size.pmf.lambdify(x)([1, 2])
    assert found[0] == close([0, 0, 1])
    assert found[1] == close([no_length, 0, 1 - no_length])


@pytest.mark.parametrize(
    ("transform", "point", "mean", "variance"),
    [
        (sp.exp(-x * sp.sqrt(t) - t), 0, 1, 0),
        (x / (1 + t) + (1 - x) * sp.exp(-sp.sqrt(t)), 1, 1, 1),
        (sp.exp(-2 * sp.sqrt(t)) * (1 + x * sp.sqrt(t)), 2, 2, math.inf),  # an inverse gamma
        (sp.exp(-(t**x)), 1, 1, 0),
    ],
)
def test_a_mean_may_be_finite_at_just_one_point(transform, point, mean, variance):
    period = ee.LaplaceTransform(transform, t)
    assert period.mean.lambdify(x)([0.5, point]) == close([math.inf, mean])
    assert period.variance.lambdify(x)([0.5, point]) == close([math.inf, variance])


def test_a_count_whose_mean_vanishes_across_terms_makes_no_edges():
    degree = ee.GeneratingFunction(1 / (x - 1 - x * s + 2 * s), s)
    found = on_a_network(degree).r_star.lambdify(x)([2, 3])
    assert found == close([0, float(on_a_network(ee.Geometric(mean=1)).r_star)])


@pytest.mark.parametrize(
    ("transform", "point", "reason"),
    [
        ((1 + t / x) ** -x, math.inf, "exponent"),
        ((1 + x * t) / (1 + 2 * t), 3, "must be a Laplace transform"),
        (sp.exp(-(t**x)), 2, "must be a Laplace transform"),
        (x / (1 + t) + 1 / (2 + t), 1, "must be 1"),
    ],
)
def test_lambdify_refuses_a_transform_that_subs_refuses(transform, point, reason):
    mean = ee.Household(susceptibles=2, period=ee.LaplaceTransform(transform, t), rate=1)
    with pytest.raises(ee.ParameterError, match=reason):
        mean.final_size.mean.lambdify(x)(point)


# Infinite rates, periods and moments


def test_a_symbolic_share_of_an_infinite_rate_is_infinite():
    vaccine = ee.NonRandomVaccine(susceptibility=x)
    campaign = ee.Vaccination(model=homes({1: 1, 3: 1}, rates=(sp.oo, 2)), vaccine=vaccine)
    r_star = campaign.with_scheme("individuals", coverage=1).r_star
    assert r_star.exact() == 5 * x  # a household has 5/2 cases, who each make 2 x contacts
    assert 5 in r_star.diff(x).subs(x, "1/2").certified()


def test_a_curve_ends_though_one_of_its_roots_is_infinite():
    model = homes(2, ee.DiscretePeriod({1: 1, sp.oo: x}), rates=(1, x))
    assert model.r_v.lambdify(x)([0, 0.1]).tolist() == [1, math.inf]


def test_a_moment_is_finite_if_the_endless_type_is_never_infected():
    model = ee.MultitypeHouseholdsModel(
        households={(1, 1): 1},
        periods=[MARKOV, ee.Constant(sp.oo)],
        local_rates=[[0, 0], [0, 0]],
        global_rates=[[1, 0], [1, 0]],
    )
    variances = model.forward.offspring.variance.certified()
    assert sp.Rational(3, 4) in variances[0][0]  # a geometric count with mean 1/2
    assert variances[1][0].lower == math.inf


def test_closed_forms_with_impossible_cases_hold_their_values():
    ring = ee.GreatCircleModel(
        period=ee.DiscretePeriod({0: 1 - x, 1: x}), local_rate=sp.oo, global_rate=1
    )
    mean = ring.outbreak_size.mean  # a clump's mean 5/3, over 1 - R*
    assert mean.exact().subs(x, sp.Rational(1, 4)) == sp.Rational(20, 7)
    chance = on_a_network(3, ee.DiscretePeriod({0: 1 - x, sp.oo: x})).outbreak_probability
    assert float(chance.exact().subs(x, sp.S.Half)) == close(float(chance.subs(x, 0.5)))


def test_a_root_beside_a_constant_has_a_closed_form():
    model = ee.MultitypeHouseholdsModel(
        households={(1, 1): 1},
        periods=[MARKOV, ee.Constant(sp.oo)],
        local_rates=[[0, x], [0, 0]],
        global_rates=[[1, 0], [1, 0]],
    )
    chance = model.outbreak_probability
    assert float(chance.exact().subs(x, 1)) == close(float(chance.subs(x, 1)))


def test_a_symbolic_exponent_gives_two_cases_or_a_refusal():
    model = on_a_network(ee.PowerLaw(exponent=x))
    assert [case.cond for case in model.r_star.exact().args] == [x > 3, True]
    with pytest.raises(ee.NoClosedFormError, match="give it a number"):
        model.r0.exact()


# Derivatives


def test_a_kink_is_not_differentiated_as_the_mean_of_its_two_slopes():
    campaign = ee.Vaccination(
        model=homes({1: 1, 2: 1}, rates=(1, 3)), vaccine=ee.AllOrNothingVaccine(efficacy="1/2")
    )
    variance = campaign.with_scheme("optimal", coverage=x).backward.offspring.variance
    at_start = variance.diff(x).subs(x, 0)
    assert at_start.numeric() == close(-6)
    with pytest.raises(ee.NoClosedFormError, match="between two cases"):
        at_start.exact()


def test_the_attack_rate_is_smooth_where_r_star_becomes_infinite():
    attack = on_a_network(ee.PowerLaw(exponent=x), CONSTANT).attack_rate
    assert attack.diff(x).subs(x, 3).numeric() == close(slope(attack, 3))


def test_the_outbreak_probability_has_a_slope_in_the_weight_of_an_endless_period():
    period = ee.DiscretePeriod({1: 1, sp.oo: x})
    chance = ee.HomogeneousModel(period=period, rate=2).outbreak_probability
    # 1 - p = exp(-2 p) / (1 + x)
    p = float(chance.subs(x, 0))
    assert chance.diff(x).subs(x, 0).numeric() == close((1 - p) / (1 - 2 * (1 - p)))


@pytest.mark.slow
def test_a_slope_is_proven_with_degrees_of_infinite_variance():
    chance = on_a_network(ee.PowerLaw(exponent=2.5), rates=(1, x)).outbreak_probability
    assert float(chance.diff(x).subs(x, 1).certified(16)) == close(slope(chance, 1))


@pytest.mark.slow
def test_a_derivative_that_a_change_of_units_makes_zero_is_not_pursued():
    model = homes(ee.PositivePoisson(2), ee.Exponential(mean=x), rates=(1 / x, 2 / x))
    change = model.attack_rate.diff(x).subs(x, 1)
    assert change.numeric() == 0
    with pytest.raises(ee.PrecisionError, match="may be a zero"):
        change.certified()


def test_a_type_that_is_absent_may_keep_up_its_own_spread():
    model = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (0, 1): x},
        degrees=[[0, 0], [0, 3]],
        periods=[CONSTANT, CONSTANT],
        local_rates=[[1, 1], [1, 1]],
        global_rates=[[1, 1], [1, 2]],
    )
    # The second type is a share x / (1 + x) of people, on a network of its own.
    own = float(on_a_network(3, CONSTANT, households=1, rates=(0, 2)).attack_rate)
    for whole in (model.attack_rate, model.outbreak_probability):
        assert whole.taylor(x, order=2).numeric() == close([0, own, -own])
        assert float(whole.diff(x).subs(x, 0).certified()) == close(own)


def test_a_final_size_rises_with_the_first_people_to_have_edges():
    def model(degree):
        return ee.ApproximateEffectiveDegreeModel(
            degree=degree, local_rate=2, global_rate=0, recovery_rate=1
        )

    rise = model({0: 1 - x, 3: x}).final_size.diff(x).subs(x, 0)
    assert float(rise.certified()) == close(float(model(3).final_size))


def test_the_first_people_to_have_edges_spread_an_initial_share():
    def final_size(degree):
        return ee.ApproximateEffectiveDegreeModel(
            degree=degree, local_rate=4, global_rate=0, recovery_rate=1, initial_share="1/10"
        ).final_size

    rise = final_size({0: 1 - x, 3: x}).diff(x).subs(x, 0)
    assert [float(rise.certified()), float(rise.exact())] == close([float(final_size(3))] * 2)


def test_an_absent_size_of_household_has_its_own_final_size():
    def final_size(weight):
        return ee.DeterministicHouseholdsModel(
            households={1: 1, 4: weight}, local_rate="1/2", global_rate=2, recovery_rate=1
        ).final_size

    step = sp.Rational(1, 10**15)
    above, at = (final_size(weight).certified(30).lower for weight in (step, 0))
    assert final_size(x).diff(x).subs(x, 0).numeric() == close(float((above - at) / step))


@pytest.mark.parametrize("arithmetic", ["exact", "certified", "numeric"])
def test_a_leap_at_the_end_of_a_range_has_no_slope(arithmetic):
    # With no initial share both types take off, but with any share of the first only that does.
    types = ee.MultitypeKermackMcKendrickModel(
        shares=[1, 1], rates=[[4, 0], [0, 6]], recovery_rates=1, initial_share=[x, 0]
    )
    # R0 is 1/2 without households of four, and 2 with any.
    sizes = ee.DeterministicHouseholdsModel(
        households={1: 1, 4: x**2}, local_rate="1/2", global_rate=0, recovery_rate=1
    )
    for leaping in (types.final_size, sizes.r0):
        with pytest.raises(ee.ParameterError, match="leaps"):
            getattr(leaping.diff(x).subs(x, 0), arithmetic)()


def test_a_threshold_that_is_only_touched_still_makes_a_leap():
    casual = ee.CasualContactsModel(degree=3, period=MARKOV, local_rate=1 + x**2, global_rate=0)
    # Beside the point R* is infinite, and the variance is about 1 / x**2.
    for leaping in (casual.r_star, homes({1: 1, 3: x**2}).final_size_variance):
        with pytest.raises(ee.ParameterError, match="no derivative"):
            leaping.diff(x).subs(x, 0).certified()
    assert casual.attack_rate.diff(x).subs(x, 0).numeric() == 0
    with pytest.raises(ee.PrecisionError, match="keep too close"):
        casual.r_star.subs(x, x**6).diff(x).subs(x, 0).certified()
    grazing = ee.CasualContactsModel(
        degree=3, period=ee.Exponential(mean=x), local_rate=1 / x + (x - 1) ** 12, global_rate=0
    )
    with pytest.raises(ee.PrecisionError, match="keep too close"):
        grazing.r_star.diff(x).subs(x, 1).certified()


def test_any_contacts_at_all_infect_the_only_susceptible():
    infected = ee.EnkoEpidemic(susceptibles=1, infectives=2, contacts=x).final_size.mean
    assert infected.taylor(x, order=1).exact() == (1, 0)
    with pytest.raises(ee.ParameterError, match="leaps"):
        infected.diff(x).subs(x, 0).certified()


def test_a_series_at_an_absent_type_has_a_slope_in_another_symbol():
    model = ee.MultitypeNetworkModel(
        households={(1, 0): 1, (0, 1): x},
        degrees=[[0, 0], [0, 3]],
        periods=MARKOV,
        local_rates=[[1, 1], [1, 1]],
        global_rates=[[1, 1], [1, t]],
    )
    # R* is 2 t / (1 + t) for every x above 0, and 0 at x = 0.
    assert model.r_star.taylor(x, order=1).diff(t).subs(t, 3).exact() == (sp.Rational(1, 8), 0)
    with pytest.raises(ee.ParameterError, match="leaps"):
        model.r_star.diff(x).diff(t).subs({x: 0, t: 3}).certified()


def test_a_degree_that_just_fills_a_quantile_makes_a_corner():
    graph = ee.ClusteredNetwork(households=1, degree={1: 3, 3: x}, r=1, quantiles=2)
    r_star = ee.ClusteredNetworkModel(network=graph, period=MARKOV, rate=4).r_star
    # From x = 1 up, a stub of degree 3 is in the top quantile with probability (1 + x) / (2 x).
    assert r_star.taylor(x, at=1, order=1).numeric() == close([1.6, -0.8])
    with pytest.raises(ee.ParameterError, match="corner"):
        r_star.diff(x).subs(x, 1).certified()
    with pytest.raises(ee.ParameterError, match="corner"):
        r_star.diff(x).lambdify(x)([0.5, 1])


def test_a_scheme_that_divides_by_an_absent_share_is_refused_by_name():
    campaign = ee.Vaccination(
        model=homes({1: 1, 3: x}, rates=(1, 3)), vaccine=ee.AllOrNothingVaccine(efficacy="1/2")
    )
    with pytest.raises(ee.ParameterError, match="a step towards it"):
        campaign.with_scheme("optimal", "1/4").r_star.diff(x).subs(x, 0).exact()


def test_a_leap_to_infinity_has_no_slope():
    period = ee.DiscretePeriod({1: 1, sp.oo: 1})
    home = ee.Household(susceptibles=1, period=period, rate=1, infectives=0, outside_escape=x)
    with pytest.raises(ee.ParameterError, match="no derivative"):
        home.severity.mean.diff(x).subs(x, 1).certified()


# Curves and closed forms


def test_a_long_curve_of_variances_where_only_global_infectiousness_moves():
    joint = ee.JointLaplaceTransform(1 / (1 + t + x * s), (t, s))
    variance = ee.HouseholdsModel(households=2, infectiousness=joint).final_size_variance
    found = variance.lambdify(x)([1, 2] * 40)[:2]
    assert found == close([float(variance.subs(x, k).certified()) for k in (1, 2)])


def test_a_severitys_variance_where_a_heavy_tail_vanishes():
    def variance(period):
        return ee.Household(susceptibles=2, period=period, rate=1).severity.variance

    found = variance(ee.LaplaceTransform(sp.exp(-x * sp.sqrt(t) - t), t)).lambdify(x)([0, 1])
    assert found == close([float(variance(CONSTANT)), math.inf])


@pytest.mark.parametrize("strategy", ["individuals", "households"])
def test_a_coverage_that_suffices_only_at_one_value_has_no_general_form(strategy):
    model = on_a_network(ee.Poisson(2), households={1: 1, 2: 1}, rates=(1, sp.oo))
    campaign = ee.Vaccination(model=model, vaccine=ee.NonRandomVaccine(susceptibility=x))
    with pytest.raises(ee.NoClosedFormError, match="out of reach"):
        campaign.critical_coverage(strategy).exact()


def test_a_refused_derivative_names_the_point_by_the_users_symbol():
    vaccine = ee.AllOrNothingVaccine(efficacy=x)
    campaign = ee.Vaccination(model=homes(2, rates=(1, 2)), vaccine=vaccine)
    with pytest.raises(ee.ParameterError, match=r"at x = 0\.125: "):
        campaign.critical_coverage("individuals").diff(x).lambdify(x)([0.125, 0.25] * 40)


def test_overlapping_groups_name_a_rate_of_zero_as_what_stops_a_derivative():
    model = ee.OverlappingGroupsModel(
        households=2,
        workplaces=3,
        period=MARKOV,
        household_rate=x,
        workplace_rate=x,
        global_rate=2,
    )
    with pytest.raises(ee.PrecisionError, match="rate in the smaller kind of group is 0"):
        model.outbreak_probability.diff(x).subs(x, 0).certified()


def test_a_threshold_within_a_threshold_has_a_closed_form_with_radicals():
    rate = sp.Symbol("rate", positive=True)
    model = ee.CasualContactsModel(
        degree={1: 1, 3: 2, 6: 1},
        period=ee.Gamma(shape=1.7, scale=0.6),
        local_rate=rate,
        global_rate=0.5,
    )
    mean = model.forward.total_progeny.mean
    form, low = mean.exact(), sp.Rational(1, 20)
    assert float(form.subs(rate, low)) == pytest.approx(float(mean.subs(rate, low)), rel=1e-10)
    assert form.subs(rate, sp.Rational(1, 4)) == form.subs(rate, 9) == sp.oo
