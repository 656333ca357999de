"""Local clumps, offspring and total progeny against closed forms and brute force."""

import math

import numpy as np
import pytest
import sympy as sp

import exactepi as ee
from exactepi.testing import assert_accurate
from tests.common import ERLANG, LAM, MARKOV, assert_doubles_agree, figure_3
from tests.oracles.clumps import TWO_VALUES, brute_force_pgf, casual, circle, coefficients, groups

S = sp.Symbol("s", positive=True)
HOMOGENEOUS = ee.HomogeneousModel(period=MARKOV, rate=LAM)


def is_identical(quantity, formula):
    """Whether two closed forms agree at points that are nothing special."""
    found = quantity.exact()
    points = [{LAM: sp.Rational(k, 7), S: sp.Rational(k, 31)} for k in (2, 11, 23)]
    return all(abs(found.xreplace(at).n(50) - formula.xreplace(at).n(50)) < 1e-40 for at in points)


def masses(law, count):
    return [float(law.probability(k)) for k in range(count)]


def test_ring_susceptibility_set():
    law, p = circle(LAM, 1).local_susceptibility_set, LAM / (1 + LAM)
    for k in range(6):
        assert is_identical(law.probability(k), k * (1 - p) ** 2 * p ** (k - 1))
    assert is_identical(law.mean, (1 + p) / (1 - p))
    assert is_identical(law.variance, 2 * p / (1 - p) ** 2)
    assert is_identical(law.pgf(S), S * ((1 - p) / (1 - p * S)) ** 2)


@pytest.mark.parametrize("model", [circle(LAM, 1), groups(2, 2, LAM, LAM, 1)])
def test_ring_clump(model):
    """The first case infects 0, 1 or 2 neighbours, and each of them starts a geometric run."""
    p, none = LAM / (1 + LAM), 1 / (1 + 2 * LAM)
    one, run = 2 * (1 - p - none), S * (1 - p) / (1 - p * S)
    pgf = S * (none + one * run + (1 - none - one) * run**2)
    law = model.local_clump
    assert is_identical(law.pgf(S), pgf)
    two = 1 - none - one
    assert is_identical(law.probability(3), one * (1 - p) * p + two * (1 - p) ** 2)
    runs, spread = one + 2 * two, one + 4 * two - (one + 2 * two) ** 2
    assert is_identical(law.variance, (runs * p + spread) / (1 - p) ** 2)


@pytest.mark.parametrize("rates", [(0.6, 0.1), (3, 2)])
def test_overlapping_clump_and_offspring(rates):
    model = groups(3, 3, *rates, 0.5, ee.DiscretePeriod(TWO_VALUES))
    sizes = coefficients(lambda w: brute_force_pgf((3, 3), rates, 0, w, 1), 5)
    np.testing.assert_allclose(masses(model.local_clump, 5), sizes, atol=1e-13)
    children = coefficients(lambda s: brute_force_pgf((3, 3), rates, 0.5, 1.0, s), 4)
    np.testing.assert_allclose(masses(model.forward.offspring, 4), children, atol=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        casual(3, 0.4, 0.3),
        casual(ee.Poisson(2), 0.2, 0.3, ee.Uniform(0, 2)),
        groups(3, 2, 0.5, 0.4, 0.3, ERLANG),
        groups(ee.PositivePoisson(0.3), 2, 0.5, 0.4, 0.3),
    ],
)
def test_variances_are_the_curvature_of_the_pgf(model):
    h = sp.Rational(1, 10**9)
    laws = model.local_clump, model.local_susceptibility_set
    for law in *laws, model.forward.offspring, model.backward.offspring:
        near, far = (law.pgf(1 - k * h).certified(27).lower for k in (1, 2))
        mean, second = float(law.mean), float((1 - 2 * near + far) / h**2)
        assert mean == pytest.approx(float((1 - near) / h), rel=1e-6)
        assert float(law.variance) == pytest.approx(second + mean - mean**2, rel=1e-6)


def test_local_sizes_need_no_global_rate():
    assert float(circle(1, LAM).local_clump.mean) == pytest.approx(3)
    assert not groups(3, 2, 1, 1, LAM).local_susceptibility_set.pgf(0.5).free_symbols


def test_backward_offspring_are_a_mixed_poisson():
    model = groups(3, 2, 1, 0.8, LAM)
    size, children = model.local_susceptibility_set, model.backward.offspring
    assert is_identical(children.variance, LAM * size.mean.exact() + LAM**2 * size.variance.exact())


def test_infinite_and_zero_variances():
    heavy = casual(ee.PowerLaw(exponent=3.5), 0.1, 0.5)
    assert float(heavy.r_star) < math.inf
    assert float(heavy.local_clump.variance) == float(heavy.backward.offspring.variance) == math.inf
    assert casual(3, LAM, 1).forward.offspring.variance.exact().subs(LAM, 2) == sp.oo
    assert float(casual(3, 1, 0).forward.offspring.variance) == 0
    assert float(groups(3, 3, 0, 0, 1).local_clump.variance) == 0
    assert float(groups(2, ee.PositivePoisson(0.1), 1, 1, 0).forward.offspring.probability(1)) == 0
    with pytest.raises(ee.LimitError, match="bounded"):
        sizes = ee.PositivePoisson(0.1)
        groups(sizes, sizes, 1, 1, 1).local_clump.variance.certified()


@pytest.mark.parametrize(
    "model", [casual(8, 30, 0, ee.Constant(1)), circle(1e9, 1), groups(4, 3, 1e6, 1e6, 1, ERLANG)]
)
def test_tiny_values_of_pgfs(model):
    for law in model.local_clump, model.local_susceptibility_set, model.forward.offspring:
        for s in 1e-30, 0.5, 1:
            assert_doubles_agree(law.pgf(s))


@pytest.mark.parametrize(
    ("period", "degree"),
    [
        (ee.Gamma(shape=0.5, scale=2), 8),
        (ee.Uniform(1, 2), {0: 1, 3: 1, 9: 1}),
        (ee.DiscretePeriod({0: 1, 2: 1, "inf": 1}), ee.Poisson(30)),
    ],
)
def test_doubles_agree_with_power_series(period, degree):
    network, everyone = casual(degree, LAM, 1, period), ee.HomogeneousModel(period=period, rate=LAM)
    laws = network.local_clump, network.local_susceptibility_set, everyone.forward.total_progeny
    for law in *laws, everyone.backward.offspring:
        for quantity in law.probability(6), law.variance:
            over = {LAM: [0, 1e-20, 0.02, 40]}
            assert_accurate(quantity.lambdify(LAM), quantity, over, atol=1e-280, progress=False)


def test_offspring_probabilities():
    for k in range(4):
        assert is_identical(
            HOMOGENEOUS.forward.offspring.probability(k), LAM**k / (1 + LAM) ** (k + 1)
        )
        poisson = sp.exp(-LAM) * LAM**k / sp.factorial(k)
        assert is_identical(HOMOGENEOUS.backward.offspring.probability(k), poisson)


def test_total_progeny_closed_forms():
    markov, borel = HOMOGENEOUS.forward.total_progeny, HOMOGENEOUS.backward.total_progeny
    assert markov.probability(0).exact() == 0
    for n in 1, 2, 3, 7:
        walks = sp.catalan(n - 1) * LAM ** (n - 1) / (1 + LAM) ** (2 * n - 1)
        assert is_identical(markov.probability(n), walks)
        trees = sp.exp(-LAM * n) * (LAM * n) ** (n - 1) / sp.factorial(n)
        assert is_identical(borel.probability(n), trees)
    assert is_identical(markov.pgf(S), 2 * S / (1 + LAM + sp.sqrt((1 + LAM) ** 2 - 4 * LAM * S)))
    np.testing.assert_allclose(
        borel.variance.lambdify(LAM)([0.5, 1, 2]), [4, math.inf, math.inf], rtol=1e-10
    )
    points = np.array([0, 0.5, 1 - 1e-12])
    np.testing.assert_allclose(borel.mean.lambdify(LAM)(points), 1 / (1 - points), rtol=1e-10)
    np.testing.assert_allclose(markov.pgf(1).lambdify(LAM)([0.5, 1, 4, 1e30]), [1, 1, 0.25, 1e-30])


def test_a_minor_outbreak_is_the_dual_process():
    """Given extinction, the Markov process with R0 = 3 is the one with R0 = 1/3."""
    minor, dual = HOMOGENEOUS.forward.minor_outbreak_size, HOMOGENEOUS.forward.total_progeny
    for pick in lambda y: y.mean, lambda y: y.variance, lambda y: y.probability(3):
        expected = pick(dual).subs({LAM: "1/3"}).exact()
        for rate in 3, "1/3":
            quantity = pick(minor).subs({LAM: rate})
            assert quantity.exact() == expected
            assert expected in quantity.certified(30)
        np.testing.assert_allclose(pick(minor).lambdify(LAM)([1 / 3, 3]), float(expected))
    assert minor.mean.subs({LAM: 1}).exact() == sp.oo
    assert float(minor.pgf(0.5).subs({LAM: 3})) == pytest.approx(
        float(dual.pgf(0.5).subs({LAM: "1/3"}))
    )


@pytest.mark.parametrize(
    "model", [figure_3(households=2, degree={1: 1, 3: 1}, global_rate=2), casual(3, 2, 0.5)]
)
def test_total_progeny_of_other_models(model):
    process = model.backward
    first, later = masses(process.first_offspring, 3), masses(process.offspring, 2)
    by_trees = [
        0,
        first[0],
        first[1] * later[0],
        first[2] * later[0] ** 2 + first[1] * later[1] * later[0],
    ]
    np.testing.assert_allclose(masses(process.total_progeny, 4), by_trees, rtol=1e-10)
    assert float(process.total_progeny.pgf(1)) == pytest.approx(1 - float(model.attack_rate))
    minor, h = process.minor_outbreak_size, sp.Rational(1, 10**6)
    near, far = (minor.pgf(1 - k * h).certified(17).lower for k in (1, 2))
    mean, second = float(minor.mean), float((1 - 2 * near + far) / h**2)
    assert mean == pytest.approx(float((1 - near) / h), rel=1e-4)
    assert float(minor.variance) == pytest.approx(second + mean - mean**2, rel=1e-3)


def test_no_outbreak_is_minor():
    with pytest.raises(ee.ParameterError, match="no outbreak is minor"):
        float(circle("inf", 1).forward.minor_outbreak_size.mean)


@pytest.mark.parametrize("cases", [3, 10**4, 10**9])
def test_many_initial_cases_just_past_the_threshold(cases):
    """One case's probability may be taken for 0 there, which many cases would magnify."""
    rates = 1 + 2.0**-52 * np.arange(100)
    curve = HOMOGENEOUS.outbreak_probability_from(cases).lambdify(LAM)
    expected = -np.expm1(-cases * np.log(rates))
    np.testing.assert_allclose(curve(rates), expected, rtol=1e-10, atol=1e-14)
    assert curve(rates[4]) == pytest.approx(expected[4], rel=1e-10, abs=1e-14)


def test_several_initial_cases():
    three = HOMOGENEOUS.outbreak_probability_from(3)
    assert three.exact().subs(LAM, 2) == sp.Rational(7, 8)
    assert HOMOGENEOUS.forward.survival_probability(3).exact() == three.exact()
    assert HOMOGENEOUS.outbreak_probability_from(0).exact() == 0
    rates = np.array([0.5, 1 + 1e-12, 1 + 1e-8, 2])
    expected = -np.expm1(-(10**6) * np.log(np.maximum(rates, 1)))
    curve = HOMOGENEOUS.outbreak_probability_from(10**6).lambdify(LAM)(rates)
    np.testing.assert_allclose(curve, expected, rtol=1e-10)
    model = groups(3, 2, 1, 0.8, 0.5)
    twice = 1 - (1 - float(model.attack_rate)) ** 2
    assert float(model.backward.survival_probability(2).certified(15)) == pytest.approx(twice)
    for bad in -1, 1.5, "many":
        with pytest.raises(ee.ParameterError, match="initial_cases"):
            model.outbreak_probability_from(bad)
    with pytest.raises(ee.LimitError, match="certified"):
        HOMOGENEOUS.outbreak_probability_from(10**6).exact()


@pytest.mark.parametrize("is_overlapping", [True, False])
def test_a_clumps_probabilities_sum_to_its_pgf_if_the_period_has_no_mean(is_overlapping):
    shared = {"period": ee.DiscretePeriod({1: 9, "inf": 1}), "global_rate": "1/5"}
    if is_overlapping:
        rates = {"household_rate": 1, "workplace_rate": 1}
        model = ee.OverlappingGroupsModel(households=2, workplaces=2, **rates, **shared)
    else:
        model = ee.CasualContactsModel(degree=3, local_rate="1/2", **shared)
    for law in (model.forward.offspring, model.forward.total_progeny, model.outbreak_size):
        masses = law.probability(range(5)).certified(14)
        total = sum(float(mass) / 1000**k for k, mass in enumerate(masses))
        assert total == pytest.approx(float(law.pgf("1/1000").certified(14)), rel=1e-11)


def test_without_global_contacts_only_a_finite_clump_is_childless():
    """With three neighbours each, who are contacted with the chance 3/4, 1/27 of clumps end."""
    rate = ee.rate_from_probability("3/4")
    model = ee.CasualContactsModel(degree=3, period=ee.Constant(1), local_rate=rate, global_rate=0)
    masses = model.forward.offspring.probability([0, 1])
    for found in (masses.numeric(), masses.certified(12)):
        assert [float(mass) for mass in found] == pytest.approx([1 / 27, 0], rel=1e-10)
