"""``diff`` and ``taylor``: thresholds, ends of ranges, roots, and derivatives of derivatives."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.series_arrays import SeriesArray, settled
from exactepi.quantities.lambdified import in_doubles
from tests.common import figure_3
from tests.quantities.derivative_cases import (
    EXP,
    clustered,
    homes,
    household,
    network,
    overlapping,
    typed,
    vaccination,
    x,
)

y = sp.Symbol("y", positive=True)
MARKOV = ee.HomogeneousModel(period=EXP, rate=x)
SCALED = ee.HomogeneousModel(period=ee.Exponential(mean=y), rate=x)  # R* = x y
ARITHMETICS = ["exact", "certified", "numeric", "rounded"]


def floats(quantity, arithmetic):
    values = np.array(getattr(quantity, arithmetic)(), dtype=object)
    return np.vectorize(float)(values)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_attack_rate_about_its_threshold(arithmetic):
    series = MARKOV.attack_rate.taylor(x, at=1)
    assert floats(series, arithmetic) == pytest.approx([0, 2, -8 / 3, 28 / 9], rel=1e-13, abs=0)


def test_a_threshold_may_hold_a_symbol():
    assert SCALED.attack_rate.taylor(x, at=1 / y, order=2).exact() == (0, 2 * y, -8 * y**2 / 3)
    slope = SCALED.attack_rate.taylor(x, at=SCALED.r_star.solve(x, within=(0, 9)), order=1)[1]
    assert slope.lambdify(y)([1, 3]) == pytest.approx([2, 6], rel=1e-12)


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: homes(global_rate=x), "attack_rate"),
        (lambda: homes(local_rate=x, global_rate=0.7), "outbreak_probability"),
        (lambda: figure_3(global_rate=x), "outbreak_probability"),
        (lambda: overlapping(global_rate=x, household_rate=0.3), "outbreak_probability"),
        pytest.param(
            lambda: clustered(rate=x, r=0.5, quantiles=2), "attack_rate", marks=pytest.mark.slow
        ),
    ],
)
def test_a_series_at_a_solved_threshold_predicts_a_value_above_it(build, name):
    model = build()
    threshold = model.r_star.solve(x, within=(0.001, 9))
    quantity, step = getattr(model, name), Fraction(1, 10**8)
    first, slope, bend = quantity.taylor(x, at=threshold, order=2).certified(20)
    above = quantity.subs({x: Fraction(threshold.certified(30).lower) + step}).certified(18)
    assert first.lower == first.upper == 0
    assert float((above.lower - slope.lower * step) / step**2) == pytest.approx(float(bend), 1e-5)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    ("quantity", "point", "reason"),
    [
        (MARKOV.attack_rate, 1, "corner"),
        (MARKOV.forward.total_progeny.mean, 2, "infinite"),
        (MARKOV.forward.total_progeny.mean, 1, "infinite"),
    ],
)
def test_where_there_is_no_derivative_it_says_so(quantity, point, reason, arithmetic):
    with pytest.raises(ee.ParameterError, match=f"no derivative here.*{reason}"):
        getattr(quantity.diff(x).subs({x: point}), arithmetic)()


def test_an_infinite_third_moment_leaves_no_slope_at_threshold():
    model = network(degree=ee.PowerLaw(exponent=3.5), global_rate=x)
    series = model.attack_rate.taylor(x, at=model.r_star.solve(x, within=(0, 9)), order=1)
    with pytest.raises(ee.ParameterError, match="moment that is infinite"):
        series.certified(5)


def test_a_closed_form_is_undefined_where_its_quantity_is_infinite():
    slope = MARKOV.forward.total_progeny.mean.diff(x).exact()
    assert (slope.subs(x, sp.S.Half), slope.subs(x, 2)) == (4, sp.nan)


def test_a_small_rate_series_matches_sympy():
    mean = household(period=ee.Gamma(shape=2, scale=1), rate=x).final_size.mean
    form, expected = mean.exact(), []
    for k in range(4):
        expected.append(form.subs(x, 0) / math.factorial(k))
        form = form.diff(x)
    assert mean.taylor(x).exact() == tuple(expected)


def test_a_series_passes_through_zero_over_zero():
    one = ee.Household(susceptibles=1, period=ee.Uniform(0, 1), rate=x).final_size.mean
    assert one.taylor(x).exact() == (0, sp.Rational(1, 2), sp.Rational(-1, 6), sp.Rational(1, 24))


def test_a_vector_gives_its_coefficients_a_first_axis():
    pmf = household(susceptibles=1, period=EXP, rate=x).final_size.pmf
    assert pmf.taylor(x, order=2).exact() == sp.Matrix([[1, 0], [-1, 1], [1, -1]])
    assert pmf.diff(x).lambdify(x)([0, 1]).tolist() == [[-1, 1], [-0.25, 0.25]]


def test_both_ends_of_a_probability_have_one_sided_derivatives():
    home = household(susceptibles=2, period=ee.Constant(1), rate=ee.rate_from_probability(x))
    slopes = home.final_size.pmf[1].diff(x).lambdify(x)([0, 0.5, 1])  # of 2 x (1 - x)^2
    assert slopes == pytest.approx([2, -0.5, 0], abs=1e-15)


@pytest.mark.parametrize(
    ("scheme", "name"), [("optimal", "r_star"), ("individuals", "attack_rate")]
)
def test_the_first_and_last_doses_have_their_marginal_effect(scheme, name):
    quantity = getattr(vaccination().with_scheme(scheme, coverage=x), name)
    slopes = quantity.diff(x).lambdify(x)([0, 1e-9, 1 - 1e-9, 1])
    assert slopes[[0, 3]] == pytest.approx(slopes[[1, 2]], rel=1e-7)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-12, 12), st.integers(1, 3))
def test_doubles_keep_their_promise_at_any_scale(exponent, n):
    slope, rate = household(period=EXP, rate=x).final_size.pmf.diff(x, n), 10.0**exponent
    expected = [float(value) for value in slope.subs({x: Fraction(rate)}).exact()]
    assert slope.subs({x: Fraction(rate)}).numeric() == pytest.approx(expected, rel=1e-10, abs=0)


def test_doubles_keep_their_promise_near_the_threshold_and_far_above():
    rates = np.array([1 + 1e-12, 1 + 1e-6, 1.001, 1e8])
    assert MARKOV.outbreak_probability.diff(x).lambdify(x)(rates) == pytest.approx(
        rates**-2, rel=1e-10, abs=0
    )
    slopes = SCALED.outbreak_probability.diff(x).lambdify(x, y)([2e-60, 0.5], [1e60, 1])
    assert slopes == pytest.approx([2.5e59, 0], rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("build", "point"),
    [
        (lambda: typed(rate=x).r_star, "1e-12"),
        (lambda: homes(period=ee.Gamma(shape=x, scale=1 / x)).outbreak_probability, 25),
        (lambda: homes(period=ee.Gamma(shape=x, scale=1 / x)).outbreak_probability, 1000),
    ],
)
def test_doubles_keep_their_promise_with_a_rare_type_or_a_narrow_period(build, point):
    slope = build().diff(x).subs({x: point})
    assert slope.numeric() == pytest.approx(float(slope.certified(15)), rel=1e-10, abs=0)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_mixed_derivative(arithmetic):
    mixed = SCALED.outbreak_probability.diff(x, 2).diff(y)  # of 1 - 1 / (x y)
    assert floats(mixed.subs({x: 2, y: 3}), arithmetic) == pytest.approx(1 / 36, rel=1e-13)


def test_substitution_does_not_capture_the_variable():
    along = SCALED.outbreak_probability.diff(x).subs({y: x})  # 1 / x^3
    assert along.diff(x).subs({x: 2}).exact() == sp.Rational(-3, 16)


def test_a_derivative_has_a_series_at_the_threshold():
    series = MARKOV.attack_rate.diff(x).taylor(x, at=1, order=1)
    assert series.exact() == (2, sp.Rational(-16, 3))


@pytest.mark.parametrize("n", [1, 2])
def test_a_derivative_passes_through_solve_and_a_root_within_it(n):
    needed = SCALED.attack_rate.solve(x, equals=0.5, within=(0.1, 9)).diff(y, n)  # of log(4) / y
    expected = math.log(4) * (-1) ** n * math.factorial(n) / np.array([2.0, 3.0]) ** (n + 1)
    assert needed.lambdify(y)([2, 3]) == pytest.approx(expected, rel=1e-10)
    assert float(needed.subs({y: 2}).certified(15)) == pytest.approx(expected[0], rel=1e-14)


def test_a_maximum_is_a_root_of_the_derivative_and_has_its_own():
    chance = household(period=ee.Exponential(mean=y), rate=x).final_size.pmf[1]
    best, expected = chance.diff(x).solve(x, equals=0, within=(0, 2)), (sp.sqrt(13) - 1) / 12
    assert sp.simplify(best.subs({y: 1}).exact() - expected) == 0
    assert best.lambdify(y)([1, 2]) == pytest.approx([float(expected), float(expected / 2)], 1e-10)
    assert float(best.diff(y).subs({y: 1}).certified(15)) == pytest.approx(-float(expected), 1e-14)


def test_equations_give_a_derivative_in_terms_of_the_root():
    root, slope = MARKOV.attack_rate.diff(x).subs({x: 2}).equation
    escape = 1 - float(MARKOV.attack_rate.subs({x: 2}))
    expected = escape * (1 - escape) / (1 - 2 * escape)
    assert float(slope.rhs.subs(root.lhs, escape)) == pytest.approx(expected, rel=1e-12)


def test_sympy_differentiates_quantities_and_expressions_in_them():
    chance = MARKOV.outbreak_probability
    assert sp.diff(chance, x, 2).subs({x: 2}).exact() == sp.Rational(-1, 4)
    assert ee.as_quantity(sp.log(chance)).diff(x).lambdify(x)(2) == pytest.approx(0.5, rel=1e-10)


def test_a_function_that_no_model_needs_has_derivatives_too():
    bend = ee.as_quantity(sp.sin(MARKOV.r_star**2)).diff(x, 2).subs({x: 2})
    assert float(bend.certified(15)) == pytest.approx(2 * math.cos(4) - 16 * math.sin(4), 1e-14)


def test_a_derivative_pickles_and_checks_its_values():
    slope = pickle.loads(pickle.dumps(MARKOV.outbreak_probability.diff(x)))
    assert slope.subs({x: 2}).exact() == sp.Rational(1, 4)
    with pytest.raises(ee.ParameterError, match="rate must be"):
        slope.subs({x: -1})
    with pytest.raises(ee.ParameterError, match="rate must be"):
        slope.lambdify(x)([2, -1])


def test_a_symbol_that_is_absent_gives_0():
    assert MARKOV.attack_rate.diff(y).subs({x: 2}).numeric() == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda q: q.diff("x"), "must be a SymPy Symbol"),
        (lambda q: q.diff(sp.Symbol("x")), "other assumptions"),
        (lambda q: q.diff(x, -1), "n must be a whole number"),
        (lambda q: q.diff(x, 1.5), "n must be a whole number"),
        (lambda q: q.diff(x, 10**6), "n "),
        (lambda q: q.taylor(x, order=-1), "order must be a whole number"),
        (lambda q: q.taylor(x, at=-1), "rate must be"),
        (lambda q: q.taylor(x, at=sp.oo), "at must be"),
        (lambda q: q.taylor(x, at=household().final_size.pmf), "at must be a scalar"),
        (lambda q: q.taylor(x, at=-household().final_size.mean).numeric(), "rate must be"),
        (lambda q: q.diff(x).subs({x: sp.oo}), "no derivative"),
        (lambda _: household(susceptibles=x), "must be a whole number"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ee.ParameterError, match=message):
        call(MARKOV.attack_rate)


COUPLE = ee.Household(susceptibles=2, period=ee.Exponential(mean=1), rate=x).final_size


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        (COUPLE.pmf[2] ** sp.S.Half, [0, 2]),  # P(T = 2) is 4 x^2 - 14 x^3 + ...
        (x**2 / COUPLE.pmf[2], [1 / 4, 7 / 8]),
        (COUPLE.quantile(1), [2, 0]),
    ],
)
def test_a_series_that_is_0_to_the_order_asked_for_is_not_taken_for_0(
    quantity, expected, arithmetic
):
    assert floats(quantity.taylor(x, order=1), arithmetic) == pytest.approx(expected)


def test_a_fractional_power_of_a_vanishing_series_agrees_with_sympy():
    root = COUPLE.pmf[2] ** sp.S.Half
    series = sp.series(root.exact(), x, 0, 4)
    assert root.taylor(x).exact() == tuple(series.coeff(x, k) for k in range(4))


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    ("quantity", "at", "reason"),
    [
        (COUPLE.pmf[2] ** sp.Rational(1, 3), 0, "fractional power"),
        (ee.as_quantity(sp.sqrt(sp.cosh(x - 1) - 1)), 1, "corner"),
        (ee.as_quantity(sp.Piecewise((1, (x - 1) ** 3 > 0), (0, True))), 1, "leaps"),
        (ee.as_quantity(sp.Piecewise((1, (x - 1) ** 2 > 0), (0, True))), 1, "leaps"),
        (COUPLE.quantile(1), 0, "leaps"),
        (COUPLE.quantile(0.5).subs(x, 1 + (x - 1) ** 3), 1, "leaps"),
        (MARKOV.forward.total_progeny.mean.subs(x, 1 - x**2) ** -sp.S.Half, 0, "infinite"),
        (ee.BranchingProcess({1: 1, 2: x**2}).survival_probability(), 0, "leaps"),
    ],
)
def test_a_corner_or_a_leap_is_seen_through_a_flat_approach(quantity, at, reason, arithmetic):
    with pytest.raises(ee.ParameterError, match=reason):
        floats(quantity.diff(x).subs(x, at), arithmetic)


def test_a_series_in_closed_form_through_a_system_that_reduces_to_one_unknown():
    model = ee.OverlappingGroupsModel(
        households=2,
        workplaces={1: 5, 2: 3},
        period=EXP,
        household_rate=0.6,
        workplace_rate=1,
        global_rate=1,
    )
    chance = model.forward.total_progeny.probability(2)
    assert chance.exact() in chance.certified(20)


UNTYPED = {"households": {(2,): 1}, "periods": EXP, "local_rates": [[1]]}


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("name", ["r_star", "attack_rate", "outbreak_probability"])
@pytest.mark.parametrize(
    "model",
    [
        ee.MultitypeHouseholdsModel(**UNTYPED, global_rates=[[3]]),
        ee.MultitypeNetworkModel(**UNTYPED, degrees=[[4]], global_rates=[[2]]),
    ],
    ids=["households", "network"],
)
@pytest.mark.parametrize("susceptibility", [0, 0.5])
def test_the_slope_at_a_coverage_at_which_a_type_is_absent(model, name, end, susceptibility):
    quantity = getattr(model.vaccinated(coverage=x, susceptibility=susceptibility), name)
    step = sp.Rational(1 - 2 * end, 10**12)
    rise = quantity.subs(x, end + step).certified(25) - quantity.subs(x, end).certified(25)
    slope = quantity.diff(x).subs(x, end)
    for found in (slope.certified(10), slope.rounded(80)):
        assert float(found) == pytest.approx(float(rise) / float(step), rel=1e-9)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_type_that_is_absent_at_the_end_of_a_range_makes_a_leap(arithmetic):
    model = ee.MultitypeNetworkModel(**UNTYPED, degrees=[[4]], global_rates=[[2]])
    matrix = model.vaccinated(coverage=x, susceptibility=0.5).mean_matrix
    with pytest.raises(ee.ParameterError, match="leaps"):
        floats((2 * matrix[3, 0] + 3).diff(x).subs(x, 0), arithmetic)
    assert floats(matrix[0, 0].diff(x).subs(x, 0), arithmetic) == pytest.approx(-14 / 3)


def test_a_leap_is_refused_in_a_closed_form_with_other_symbols():
    model = ee.MultitypeNetworkModel(**UNTYPED, degrees=[[4]], global_rates=[[y]])
    matrix = model.vaccinated(coverage=x, susceptibility=0.5).mean_matrix
    with pytest.raises(ee.ParameterError, match="leaps"):
        matrix[3, 0].diff(x).subs(x, 0).exact()
    assert matrix[0, 0].diff(x).subs(x, 0).exact().subs(y, 2) == sp.Rational(-14, 3)


SHAPED = ee.HomogeneousModel(period=ee.Gamma(shape=y, scale=1 / y), rate=x)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_slope_at_a_threshold_moves_with_another_parameter(arithmetic):
    """The slopes are 2 / E[I^2] = 2 y / (y + 1), and 2 y."""
    slope = SHAPED.outbreak_probability.taylor(x, at=1, order=1)[1]
    assert floats(slope.diff(y).subs(y, 2), arithmetic) == pytest.approx(2 / 9, rel=1e-12)
    slope = SCALED.attack_rate.taylor(x, at=1 / y, order=1)[1]
    assert floats(slope.diff(y).subs(y, 3), arithmetic) == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize(
    "sizes", [{1: 2, 3: 1}, pytest.param(ee.PositivePoisson(0.3), marks=pytest.mark.slow)], ids=str
)
def test_the_slope_at_a_solved_threshold_moves_with_another_parameter(sizes):
    model = homes(households=sizes, global_rate=x, local_rate=y)
    threshold = model.r_star.solve(x, within=(0, 9))
    slope, step = model.attack_rate.taylor(x, at=threshold, order=1)[1], sp.Rational(1, 10**9)
    just_above = model.attack_rate.subs(x, threshold + step).subs(y, 1).certified(10)
    assert float(slope.subs(y, 1)) == pytest.approx(float(just_above) / step, rel=1e-7)
    rise = slope.subs(y, 1 + step).certified(22) - slope.subs(y, 1 - step).certified(22)
    for arithmetic in ARITHMETICS[1:]:
        found = floats(slope.diff(y).subs(y, 1), arithmetic)
        assert found == pytest.approx(float(rise) / float(2 * step), rel=1e-10)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_point_that_leaves_the_threshold_has_no_derivative(arithmetic):
    slope = SCALED.attack_rate.taylor(x, at=1, order=1)[1]
    with pytest.raises(ee.ParameterError, match="corner"):
        floats(slope.diff(y).subs(y, 1), arithmetic)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_series_of_0_over_0_at_the_threshold(arithmetic):
    """The outbreak probability is 1 - 1 / x."""
    ratio = MARKOV.attack_rate / MARKOV.outbreak_probability
    assert floats(ratio.taylor(x, at=1, order=2), arithmetic) == pytest.approx([2, -2 / 3, 4 / 9])
    ratio = MARKOV.attack_rate**2 / (MARKOV.r_star - 1)
    assert floats(ratio.taylor(x, at=1, order=2), arithmetic) == pytest.approx([0, 4, -32 / 3])
    with pytest.raises(ee.ParameterError, match=r"infinite|undefined"):
        floats((1 / ratio).taylor(x, at=1, order=1), arithmetic)


def test_0_over_0_has_a_series_but_no_derivative():
    model = homes(global_rate=x)
    at, ratio = model.r_star.solve(x, within=(0, 9)), model.attack_rate / (model.r_star - 1)
    expected = model.attack_rate.taylor(x, at=at, order=2)[1:] * at  # since R* = x / at
    assert floats(ratio.taylor(x, at=at, order=1), "certified") == pytest.approx(expected.numeric())
    with pytest.raises(ee.ParameterError, match="0 / 0"):
        (MARKOV.r_star**2 / sp.log(1 + MARKOV.r_star)).diff(x).subs(x, 0).certified(5)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_series_where_r_star_only_touches_1(arithmetic):
    series = MARKOV.attack_rate.subs(x, 1 + (x - 1) ** 2).taylor(x, at=1, order=6)
    assert floats(series, arithmetic) == pytest.approx([0, 0, 2, 0, -8 / 3, 0, 28 / 9])


def test_several_types_have_a_series_where_r_star_only_touches_1():
    model = ee.MultitypeHouseholdsModel(
        households={(1, 0): 1, (0, 1): 1},
        periods=[EXP, ee.Constant(1)],
        local_rates=[[0, 0], [0, 0]],
        global_rates=[[0, 4 * x], [x, 0]],
    )
    _, first, second = model.outbreak_probability.taylor(x, at=1, order=2).numeric()
    series = model.outbreak_probability.subs(x, 1 + (x - 1) ** 2).taylor(x, at=1, order=4)
    assert first > 0
    assert floats(series, "certified") == pytest.approx([0, 0, first, 0, second])


@pytest.mark.slow
@pytest.mark.parametrize("build", [network, homes])
def test_doubles_serve_a_transform_s_own_parameter(build):
    t, step = sp.Symbol("t", positive=True), sp.Rational(1, 10**8)
    period = ee.LaplaceTransform(sp.exp(x * (1 - sp.sqrt(1 + t))), t)
    chance = build(period=period, local_rate=x).outbreak_probability
    rise = chance.subs(x, 2 + step).certified(22) - chance.subs(x, 2 - step).certified(22)
    (found,) = in_doubles(chance.diff(x)._value, {x: np.array([2.0])}, 1)
    assert found == pytest.approx(float(rise) / float(2 * step), rel=1e-10)


COUPLES = homes(households=2, period=EXP, global_rate=2 * x / 3)  # R* = x


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_roots_start_exactly_from_their_values_at_the_threshold(arithmetic):
    """R^2 = 2 x R / 3 + x / 3 for R0 and R_V, and (r + 1) (r + 2) = 2 x (r + 3) / 3."""
    rate = COUPLES.growth_rate()
    assert floats(rate.diff(x).subs(x, 1), arithmetic) == pytest.approx(6 / 7, rel=1e-14)
    assert floats(COUPLES.r_v.taylor(x, 1, 2), arithmetic) == pytest.approx([1, 3 / 4, -3 / 64])
    ratio = (COUPLES.r0 - 1) / rate
    assert floats(ratio.taylor(x, 1, 0), arithmetic) == pytest.approx([7 / 8], rel=1e-14)


@pytest.mark.slow
def test_a_ratio_has_a_series_at_the_threshold_of_unbounded_households():
    model = homes(households=ee.PositivePoisson(0.1), period=EXP, global_rate=x)
    threshold, step = model.r_star.solve(x, within=(0, 2)), sp.Rational(1, 10**9)
    ratio = model.attack_rate / model.growth_rate()
    near, far = (ratio.subs(x, threshold + k * step).certified(18) for k in (1, 2))
    series = floats(ratio.taylor(x, at=threshold, order=1), "numeric")
    assert series == pytest.approx([float(near), float(far - near) * 1e9], rel=1e-7)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    "model",
    [
        COUPLES,
        network(households=1, degree=3, global_rate=x),
        ee.CasualContactsModel(degree=1, period=EXP, local_rate=1, global_rate=2 * x / 3),
    ],
    ids=["households", "network", "casual"],
)
def test_the_variance_of_the_final_size_has_no_series_at_the_threshold(model, arithmetic):
    variance = model.final_size_variance
    for quantity in variance.diff(x).subs(x, 1), variance.taylor(x, at=1):
        with pytest.raises(ee.ParameterError, match="grows without bound"):
            getattr(quantity, arithmetic)()


def assert_doubles_are_accurate(slope, points, checked=slice(None)):
    expected = [float(slope.subs(x, sp.Rational(point)).certified(14)) for point in points[checked]]
    assert slope.lambdify(x)(points)[checked] == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.slow
def test_a_slope_near_the_threshold_of_large_households_is_accurate():
    model = network(households=30, degree=ee.Poisson(3), global_rate=x)
    threshold = float(model.r_star.solve(x, within=(0, 1)))
    for gap in np.geomspace(2e-5, 1e-3, 12):
        assert_doubles_are_accurate(model.attack_rate.diff(x), np.array([threshold * (1 + gap)]))


def test_an_extreme_rate_does_not_spoil_the_other_slopes_in_its_array():
    home = ee.Household(susceptibles=14, period=ee.Gamma(shape=3, scale="1/3"), rate=x)
    points = np.array([87.8259320031699, 95.41982315884567, 1e-40, *np.linspace(0.01, 0.2, 20)])
    assert_doubles_are_accurate(home.final_size.mean.diff(x), points, slice(3))


def test_errors_are_not_measured_on_another_algorithm():
    def compute(places=None):
        """The whole batch has one point wrong, and a part of it takes an exact route."""
        if places is not None:
            return SeriesArray(np.ones((1, len(places))), np.ones((1, len(places))))
        return SeriesArray(np.array([[1 + 1e-9, 1, 1]]), np.array([[1e8, 1, 1]]))

    np.testing.assert_array_equal(settled(compute, can_restrict=True), [np.nan, 1, 1])


@pytest.mark.parametrize("arithmetic", ["certified", "numeric", "rounded"])
def test_a_series_of_order_0_is_the_limit_for_an_absent_type(arithmetic):
    share = sp.Symbol("share", nonnegative=True)
    rate = ee.MultitypeHouseholdsModel(
        households={(1, 0): 1, (1, 1): share},
        periods=EXP,
        local_rates=[[1, 1], [1, 1]],
        global_rates=[[2, 1], [1, 2]],
    ).attack_rates[1]
    near = rate.subs(share, 1e-12).numeric()
    assert floats(rate.taylor(share, order=0), arithmetic) == pytest.approx([near], rel=1e-10)


@pytest.mark.slow
def test_a_closed_form_that_is_undefined_at_the_point_leaves_the_refusal_standing():
    share = sp.Symbol("x", positive=True)
    model = ee.NetworkHouseholdsModel(
        households={1: 1, 2: share},
        degree=ee.PowerLaw(exponent=2.5),
        period=ee.DiscretePeriod({0: 1, 3: 2}),
        local_rate=0.5,
        global_rate=1,
    )
    vaccination = ee.Vaccination(model=model, vaccine=ee.AllOrNothingVaccine(efficacy=0.9))
    slope = vaccination.with_scheme("equalising", 0.5).attack_rate.diff(share)
    with pytest.raises(ee.ParameterError, match="a step towards it"):
        slope.subs(share, 0).certified(8)


def test_doubles_differentiate_the_offspring_variances_of_several_types():
    rate = sp.Symbol("x", positive=True)
    model = ee.MultitypeNetworkModel(
        households={(1, 1): 1},
        degrees=[[{1: 1, 4: 2}, 1], [1, 2]],
        periods=[ee.DiscretePeriod({1: 9, sp.oo: 1}), ee.Constant(1)],
        local_rates=[[sp.oo, 3], [1, 20]],
        global_rates=[[rate, 1], [0.5, 3]],
    )
    variance = model.vaccinated(coverage=1, susceptibility=0).forward.offspring.variance
    above, below = (variance.subs(rate, x).numeric() for x in ("0.50001", "0.49999"))
    slope = variance.diff(rate).subs(rate, 0.5).numeric()
    assert slope == pytest.approx((above - below) / 2e-5, rel=1e-7, abs=1e-9)
