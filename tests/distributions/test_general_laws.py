"""Laws that are given by an expression, against the paper's formula and the named laws."""

import dataclasses
import pickle

import pytest
import sympy as sp

import exactepi as ee

from ..common import on_a_network

s, theta, mu, v, m, lam, lam_g = sp.symbols("s theta mu v m lambda lambda_G", positive=True)
f, phi = sp.Function("f"), sp.Function("phi")
DEGREE = ee.GeneratingFunction(f(s), s, mean=mu, variance=v)
PERIOD = ee.LaplaceTransform(phi(theta), theta, mean=m)
ERLANG = ee.Gamma(shape=2, scale="1/2")


def network(degree, period=ERLANG, households=2, rates=(1, "1/2")):
    return on_a_network(degree, period, households, rates)


def test_r_star_is_the_papers_formula():
    model = network(DEGREE, PERIOD, rates=(lam, lam_g))
    paper = (mu * (2 - phi(lam)) + v / mu - 1) * (1 - phi(lam_g))
    assert sp.simplify(model.r_star.exact() - paper) == 0
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.subs(mu, 3).degree.mean.exact() == 3


def test_a_general_formula_becomes_the_particular_one():
    general = network(DEGREE, PERIOD).backward.offspring
    named = network(ee.Poisson(3)).backward.offspring
    for ask in (lambda law: law.pgf("1/3"), lambda law: law.variance):
        formula = ask(general).exact().subs({mu: 3, v: 3})
        formula = formula.subs(f, sp.Lambda(s, sp.exp(3 * s - 3)))
        formula = formula.replace(phi, sp.Lambda(theta, (1 + theta / 2) ** -2))
        assert float(formula) == pytest.approx(ask(named).numeric(), rel=1e-13)


def test_no_dummy_reaches_the_user():
    model = network(DEGREE, PERIOD, rates=(lam, lam_g))
    home = ee.Household(susceptibles=2, period=PERIOD, rate=lam)
    for quantity in (
        model.forward.offspring.pgf(s),
        model.forward.offspring.variance,
        model.backward.offspring.probability(2),
        home.severity.variance,
        home.final_size.mean.diff(lam),
    ):
        formula = quantity.exact()
        assert not formula.has(sp.Subs, sp.Dummy, sp.Derivative)
        assert pickle.loads(pickle.dumps(formula.free_symbols)) <= {s, mu, v, m, lam, lam_g}
    assert "phi'(2*lambda)" in str(home.severity.variance.exact())


@pytest.mark.parametrize(
    ("pgf", "named"),
    [
        (sp.exp(5 * s - 5), ee.Poisson(5)),
        ((3 - 2 * s) ** -2, ee.NegativeBinomial(mean=4, dispersion=2)),
        ((1 - s**7) / (7 - 7 * s), dict.fromkeys(range(7), 1)),
    ],
)
def test_a_defined_pgf_agrees_with_the_named_law(pgf, named):
    models = network(ee.GeneratingFunction(pgf, s)), network(named)
    for ask in (
        lambda model: model.outbreak_probability,
        lambda model: model.attack_rate,
        lambda model: model.forward.offspring.probability(3),
        lambda model: model.backward.offspring.variance,
    ):
        ours, theirs = map(ask, models)
        assert str(ours.certified(20)) == str(theirs.certified(20))
        assert ours.numeric() == pytest.approx(theirs.numeric(), rel=1e-11)


def test_household_sizes_by_their_pgf():
    sizes = ee.GeneratingFunction((sp.exp(mu * s) - 1) / (sp.exp(mu) - 1), s)
    ours, theirs = (network(3, households=h).attack_rate for h in (sizes, ee.PositivePoisson(mu)))
    assert ours.lambdify(mu)([0.5, 2]) == pytest.approx(theirs.lambdify(mu)([0.5, 2]), rel=1e-11)
    assert str(ours.subs(mu, 1).certified(15)) == str(theirs.subs(mu, 1).certified(15))


def test_many_exact_masses():
    degree = ee.GeneratingFunction(sp.exp(s + s**4 - 2), s)  # A + 4 B, for Poisson A and B
    total = ee.ClusteredNetwork(households=1, degree=degree).total_degree
    ways = sum(1 / (sp.factorial(b) * sp.factorial(25 - 4 * b)) for b in range(7))
    assert total.probability(25).exact() == ways * sp.exp(-2)


def test_the_equations_of_a_derivative_have_no_dummy():
    slope = network(DEGREE, PERIOD, rates=(lam, lam_g)).attack_rate.diff(lam)
    assert not any(equation.has(sp.Subs, sp.Dummy) for equation in slope.equation)


def test_an_infinite_variance():
    model = network(ee.GeneratingFunction(s + (1 - s) ** sp.Rational(3, 2) / 2, s))
    assert model.degree.variance.exact() == model.r_star.exact() == sp.oo
    assert 0 < model.attack_rate.numeric() == pytest.approx(float(model.attack_rate.certified(13)))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ee.GeneratingFunction(s / 2, s), "must be 1"),
        (lambda: ee.GeneratingFunction(2 * s - s**2, s), "coefficient"),
        (lambda: ee.GeneratingFunction(sp.exp(1 - s), s), "must be a PGF"),
        (lambda: ee.GeneratingFunction(sp.exp(s - 1), s, variance=2), "variance is given"),
        (lambda: ee.GeneratingFunction("s", s), "never evaluated"),
        (lambda: ee.LaplaceTransform(1 / (1 + theta), theta, mean=2), "mean is given"),
        (lambda: network(3, households=DEGREE), "undefined GeneratingFunction"),
        (lambda: network(ee.GeneratingFunction(1 - sp.sqrt(1 - s), s)), "mean of degree"),
    ],
)
def test_what_is_no_law_is_refused(build, message):
    with pytest.raises(ee.ParameterError, match=message):
        build()


@pytest.mark.parametrize("value", [sp.S.One, sp.Rational(5, 2), mu, 2 * mu, sp.log(3)])
def test_a_given_mean_is_both_its_value_and_a_quantity(value):
    law = ee.Poisson(value)
    assert law.mean == value
    assert value == law.mean
    assert {value: True}[law.mean]
    assert law.mean.exact() == law.variance.exact() == value
    assert sp.srepr(sp.exp(law.mean) + 2 * law.mean) == sp.srepr(sp.exp(value) + 2 * value)
    assert dataclasses.asdict(law) == {"mean": value}
    assert pickle.loads(pickle.dumps(law)) == dataclasses.replace(law) == ee.Poisson(law.mean)
    assert float(law.mean.subs(mu, 2).certified()) == pytest.approx(float(value.subs(mu, 2)))
    assert repr(law) == f"Poisson(mean={value})"


@pytest.mark.parametrize("k", [1, 4])
def test_sizes_from_a_pgf_keep_their_masses_inside_a_solver(k):
    """The masses are a series of their own, which is first needed while the solver has none."""

    def probability(sizes):
        return ee.HouseholdsModel(
            households=sizes, period=ee.Constant(1), local_rate=1, global_rate=1
        ).outbreak_size.probability(k)

    listed = {n: sp.Rational(1, 11**n) for n in range(1, 17)}
    found = probability(ee.GeneratingFunction(10 * s / (11 - s), s))
    assert found.numeric() == pytest.approx(probability(listed).numeric(), rel=1e-10)


@pytest.mark.parametrize(
    ("quantity", "at_zero"),
    [
        (ee.LaplaceTransform(sp.exp(-m * sp.sqrt(theta) - theta), theta).mean, 1),
        (ee.LaplaceTransform((1 + m * sp.exp(-sp.sqrt(theta))) / (1 + m), theta).variance, 0),
        (ee.GeneratingFunction((s + m * (1 - sp.sqrt(1 - s))) / (1 + m), s).mean, 1),
        (ee.GeneratingFunction((s + m * (1 - sp.sqrt(1 - s))) / (1 + m), s).variance, 0),
    ],
)
def test_a_heavy_tail_of_weight_zero_leaves_a_moment_finite(quantity, at_zero):
    function = quantity.lambdify(m)
    assert function(0) == at_zero
    assert function([0, 1]).tolist() == [at_zero, float("inf")]


def test_a_curve_starts_from_the_model_without_the_heavy_tail():
    period = ee.LaplaceTransform(sp.exp(-m * sp.sqrt(theta) - theta), theta)
    curve = ee.HomogeneousModel(period=period, rate=2).attack_rate.lambdify(m)
    without = ee.HomogeneousModel(period=ee.Constant(1), rate=2).attack_rate
    assert curve([0, 1]) == pytest.approx([without.numeric(), 1], rel=1e-10)


def test_a_shift_of_zero_keeps_the_mass_at_zero():
    shifted = ee.GeneratingFunction(s**m * sp.exp(s - 1), s)
    assert shifted.pgf(0).lambdify(m)([0, 1]) == pytest.approx([float(sp.exp(-1)), 0], rel=1e-10)


def test_a_moment_that_depends_on_a_symbolic_exponent_is_refused_by_name():
    mean = ee.LaplaceTransform(sp.exp(-(theta**m)), theta).mean
    with pytest.raises(ee.ParameterError, match="give numbers for m"):
        mean.exact()
    assert mean.subs(m, 1).exact() == 1


@pytest.mark.parametrize("transform", [sp.exp(1 - sp.sqrt(1 + 2 * theta)), sp.exp(-sp.sqrt(theta))])
def test_doubles_need_no_sum_over_a_power_law_whose_edges_carry_nothing(transform):
    period = ee.LaplaceTransform(transform, theta)
    model = ee.CasualContactsModel(
        degree=ee.PowerLaw(exponent=4.1), period=period, local_rate=0, global_rate=2
    )
    expected = ee.HomogeneousModel(period=period, rate=2).outbreak_probability.numeric()
    assert model.outbreak_probability.numeric() == pytest.approx(expected, rel=1e-10)


def test_a_leap_to_a_heavy_tail_has_no_derivative():
    period = ee.LaplaceTransform(sp.exp(-m * sp.sqrt(theta) - theta), theta)
    slope = ee.HomogeneousModel(period=period, rate=2).attack_rate.diff(m)
    with pytest.raises(ee.ParameterError, match="leaps"):
        slope.subs(m, 0).certified(10)


def test_a_law_does_not_capture_a_parameter_that_is_named_like_its_variable():
    period = ee.LaplaceTransform(sp.exp(m - sp.sqrt(m**2 + 2 * theta)), theta)
    assert period.mean.subs(m, theta).exact() == 1 / theta
    assert ee.GeneratingFunction(sp.exp(m * (s - 1)), s).variance.subs(m, s).exact() == s
    home = ee.Household(susceptibles=2, period=period.subs(m, 1), rate=theta)
    expected = float(home.severity.variance.subs(theta, 2).certified(15))
    assert home.severity.variance.lambdify(theta)(2) == pytest.approx(expected, rel=1e-10)


def test_a_root_does_not_capture_the_symbol_that_was_solved_for():
    model = ee.HouseholdsModel(
        households=2, period=ee.Exponential(mean=1), local_rate=lam, global_rate=lam_g
    )
    threshold = model.r_star.solve(lam_g, within=(0, 9))
    assert threshold.subs(lam, lam_g).subs(lam_g, 1).exact() == sp.Rational(2, 3)


def test_an_attribute_does_not_capture_a_rate():
    def pgf(rate):
        home = ee.Household(susceptibles=2, period=ee.Exponential(mean=1), rate=rate)
        return home.attribute_total(1 / (1 + theta + 2 * (1 - s)), (theta, s)).pgf("1/2")

    assert pgf(s).exact().subs(s, 2) == pgf(2).exact() == sp.Rational(13, 48)
    assert pgf(s).lambdify(s)(2) == pytest.approx(13 / 48, rel=1e-10)


def test_a_joint_transform_does_not_capture_a_mean_degree():
    joint = ee.JointLaplaceTransform(1 / ((1 + theta) * (1 + s)), (theta, s))
    model = ee.NetworkHouseholdsModel(households=2, degree=ee.Poisson(s), infectiousness=joint)
    named, numbered = (each.matching_households_model() for each in (model, model.subs(s, 3)))
    assert named.r_star.subs(s, 3).exact() == numbered.r_star.exact()


@pytest.mark.parametrize("power", [1, sp.S.Half])
def test_a_period_whose_scale_vanishes_makes_no_contact_at_an_infinite_rate(power):
    period = ee.LaplaceTransform(1 / (1 + (2 - m) * theta**power), theta)
    mean = ee.Household(susceptibles=1, period=period, rate=sp.oo).final_size.mean
    assert mean.lambdify(m)([0.5, 2]).tolist() == [1, 0]


def test_a_point_at_which_a_transform_has_a_negative_mean_is_refused():
    a, t = sp.symbols("a t", positive=True)
    period = ee.LaplaceTransform(1 / (1 + (a - 1) * t), t)
    r_star = ee.HomogeneousModel(period=period, rate=2).r_star.lambdify(a)
    assert r_star([1, 3]).tolist() == [0, 4]
    with pytest.raises(ee.ParameterError, match="negative moment"):
        r_star([0.5, 3])
