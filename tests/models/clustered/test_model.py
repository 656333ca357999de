"""The epidemic on a clustered network."""

import pickle
from importlib import resources

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.cli.model_file import read_model
from exactepi.testing import assert_accurate
from tests.common import (
    ERLANG,
    LAM,
    MARKOV,
    assert_curve_needs_no_balls,
    assert_doubles_agree,
    assert_reference,
)
from tests.models.clustered.test_network import FIGURE_7, FINITE, FINITE_NETWORKS, X
from tests.oracles import clustered as oracle

QUANTITIES = ("r_star", "outbreak_probability", "attack_rate")
SMALL = {"households": {1: 1, 3: 2}, "degree": ee.Poisson(2), "r": 0.5, "quantiles": 3}


def model(period=MARKOV, rate=1, **network):
    return ee.ClusteredNetworkModel(
        network=ee.ClusteredNetwork(**network), period=period, rate=rate
    )


def reed_frost(p, **network):
    return model(ee.Constant(1), ee.rate_from_probability(p), **network)


@pytest.mark.parametrize(
    ("epidemic", "values"),
    [
        (
            reed_frost(0.15, **FIGURE_7),
            ("1.466656118483528955525", None, "0.4292901562026496745605"),
        ),
        (
            model(rate=0.6, **FINITE),
            ("2.046321087528585733839", "0.4445036742593644481204", "0.6079813603460095365527"),
        ),
        (
            reed_frost(0.4, households=5, degree=ee.Poisson(1), r=0.3, quantiles=2, rewiring=0.5),
            ("inf", "0.7276724030320675283211", None),
        ),
    ],
)
def test_reference_values(epidemic, values):
    for name, value in zip(QUANTITIES, values, strict=True):
        if value:
            assert_reference(getattr(epidemic, name), value)


def test_the_model_file():
    epidemic = read_model(str(resources.files("exactepi") / "examples/clustered-network.toml"))
    assert_reference(epidemic.r_star, "2.716804110878878414849")
    assert float(epidemic.outbreak_probability) == pytest.approx(
        0.7792741738231586742882, rel=1e-12
    )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(FINITE_NETWORKS, st.sampled_from(["0", "0.4", "1"]), st.randoms(use_true_random=False))
def test_forward_pgfs_against_a_chain_of_single_infectives(network, rewiring, random):
    s = [random.choice([0, 0.25, 0.75]) for _ in range(network["quantiles"])]
    process = model(**network, rewiring=rewiring).forward
    first, later = oracle.Network(**network, rewiring=rewiring).forward(oracle.EXPONENTIAL, s)
    assert process.first_offspring.pgf(s).numeric() == pytest.approx(first, rel=1e-10)
    np.testing.assert_allclose(process.offspring.pgf(s).numeric(), later, rtol=1e-10)
    np.testing.assert_allclose(np.array(process.offspring.pgf(s).certified(12), float), later)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_the_means_are_the_slopes_of_the_pgfs(direction):
    process, step = getattr(model(rate=0.6, **FINITE), direction), sp.Rational(1, 10**15)
    for law in (process.offspring, process.first_offspring):
        balls = np.array(law.pgf([1, 1 - step, 1]).certified(30), dtype=object)
        slopes = [float((1 - ball.lower) / step) for ball in balls.flat]
        np.testing.assert_allclose(slopes, law.mean.numeric()[..., 1], rtol=1e-12)


@pytest.mark.parametrize(
    "shared",
    [
        {"households": {1: 1, 4: 2}, "degree": ee.Geometric(mean=2), "period": ERLANG},
        {"households": ee.PositivePoisson(1), "degree": {1: 1, 4: 1}, "period": ee.Uniform(0, 2)},
        {"households": 2, "degree": ee.PowerLaw(exponent=3.2, flat_until=2), "period": MARKOV},
    ],
)
def test_without_ranking_it_is_the_network_households_model(shared):
    plain = ee.NetworkHouseholdsModel(**shared, local_rate=0.7, global_rate=0.7)
    epidemic = model(**shared, rate=0.7, quantiles=3)
    # The processes keep their three types, which the model's own quantities would merge.
    for mine, theirs in [
        (epidemic.r_star, plain.r_star),
        (epidemic.forward.survival_probability(), plain.outbreak_probability),
        (epidemic.backward.survival_probability(), plain.attack_rate),
    ]:
        assert float(mine) == pytest.approx(float(theirs), rel=1e-11)
    radius = max(abs(np.linalg.eigvals(epidemic.mean_matrix.numeric())))
    assert radius == pytest.approx(float(plain.r_star), rel=1e-11)


def test_one_quantile_gives_the_network_households_closed_forms():
    plain = ee.NetworkHouseholdsModel(
        households=1, degree=3, period=MARKOV, local_rate=0, global_rate=LAM
    )
    for name in QUANTITIES:
        mine, theirs = (
            getattr(m, name).exact() for m in (model(rate=LAM, households=1, degree=3), plain)
        )
        assert all(mine.subs(LAM, x) == theirs.subs(LAM, x) for x in (sp.S.Half, 1, 2, 7))


def test_with_a_constant_period_the_general_formula_gives_the_attack_rate():
    epidemic = model(ee.DiscretePeriod({1: 1}), 0.4, **FINITE)
    forward, backward = epidemic.outbreak_probability, epidemic.attack_rate
    assert forward.certified(100).arb.overlaps(backward.certified(100).arb)


def test_a_period_given_by_its_transform():
    transformed = model(ee.LaplaceTransform(1 / (1 + LAM), LAM), **SMALL).outbreak_probability
    assert float(transformed) == pytest.approx(
        float(model(**SMALL).outbreak_probability), rel=1e-12
    )


def test_a_heavy_tail_is_summed_through_its_pgf():
    arguments = {"households": 2, "r": -0.8, "quantiles": 3}
    heavy = reed_frost(0.3, degree=ee.PowerLaw(exponent=2.8), **arguments)
    assert heavy.r_star.certified().lower == np.inf
    assert_doubles_agree(heavy.attack_rate, digits=11)
    steep = model(rate=3, degree=ee.PowerLaw(exponent=8, flat_until=3), **arguments)
    listed = model(
        rate=3, degree={k: sp.Integer(max(k, 3)) ** -8 for k in range(1, 200)}, **arguments
    )
    assert float(steep.outbreak_probability) == pytest.approx(
        float(listed.outbreak_probability), rel=1e-10
    )


def test_reducible_and_periodic_matrices():
    arguments = {"households": 1, "degree": {2: 3, 3: 2}, "quantiles": 2}
    apart = reed_frost(0.75, r=1, **arguments)
    assert apart.mean_matrix.exact() == sp.diag(sp.Rational(3, 4), sp.Rational(3, 2))
    assert apart.mean_matrix.numeric()[0, 1] == apart.mean_matrix.certified()[0][1].upper == 0
    # Only the two fifths of people who have degree 3 are in a giant component.
    assert apart.attack_rate.exact() == sp.Rational(2, 5) * sp.Rational(26, 27)
    across = model(rate=4, r=-1, **arguments)
    assert across.r_star.exact() == 4 * sp.sqrt(2) / 5
    assert across.attack_rate.exact() in across.attack_rate.certified(40)


def test_several_equations_with_a_rational_root():
    arguments = {"households": {1: 1}, "degree": {2: 3, 3: 2}, "r": "0.5", "quantiles": 2}
    value = model(rate=4, **arguments).outbreak_probability.exact()
    expected = oracle.Network(**arguments).outbreak_probability(
        [(1 - x**4, weight) for x, weight in oracle.EXPONENTIAL]
    )
    assert value.is_Rational
    assert float(value) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "values"),
    [
        ({"households": 3, "degree": 2, "rate": 0, "rewiring": 0.5}, (0, 0, 0)),
        ({"households": 1, "degree": 3}, (1, 0, 0)),
        ({"households": 2, "degree": 1, "rate": "inf"}, (1, 1, 1)),
        ({"households": 3, "degree": 0, "rate": "inf", "rewiring": 0.5}, (sp.oo, "1/2", "1/2")),
        ({"households": 4, "degree": 0, "rate": 2, "rewiring": 1}, (sp.oo, "165/224", "7/8")),
    ],
)
def test_edges(arguments, values):
    epidemic = model(r=0.3, quantiles=2, **arguments)
    for name, value in zip(QUANTITIES, map(sp.S, values), strict=True):
        q = getattr(epidemic, name)
        assert q.exact() == value
        assert float(q) == pytest.approx(float(value), rel=1e-12, abs=0)
        assert float(q.certified()) == pytest.approx(float(value), rel=1e-15, abs=0)


def test_rewired_trees_exactly_at_their_threshold():
    epidemic = reed_frost(0.5, households=4, degree={0: 1, 1: 1}, r=X, quantiles=2, rewiring=0.5)
    assert (epidemic.r_star.lambdify(X)([-1, 0.5]) == np.inf).all()
    assert_doubles_agree(epidemic.attack_rate.subs({X: -1}))


def test_rewiring_below_every_threshold_gives_exactly_zero():
    epidemic = model(ee.Uniform(0, 1), 0.2, **SMALL, rewiring=0.5)
    assert epidemic.outbreak_probability.certified().upper == float(epidemic.attack_rate) == 0


def test_a_rewired_pgf_very_near_one_has_the_mean_as_its_slope():
    law, step = model(rate=0.6, **FINITE).forward.first_offspring, sp.Rational(1, 10**40)
    ball = law.pgf(1 - step).certified(55)
    assert float((1 - ball.lower) / step) == pytest.approx(law.mean.numeric().sum(), rel=1e-12)


def test_unbounded_rewired_households_make_r_star_infinite():
    epidemic = reed_frost(0.03, **SMALL | {"households": ee.PositivePoisson(2), "rewiring": 0.2})
    assert epidemic.r_star.exact() == float(epidemic.r_star) == np.inf
    assert float(epidemic.attack_rate) < 1e-14


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"rate": X, "rewiring": 0.3}, [0, 0.2, 0.6, 1e3]),
        ({"r": X}, [-1, 0, 1]),
        ({"rewiring": X}, [0, 1]),
        ({"degree": ee.Poisson(X)}, [0, 8]),
        ({"households": 1, "degree": {2: X, 3: 2}, "r": 1, "quantiles": 2, "rate": 3}, [0, 1, 3]),
    ],
)
def test_lambdify(changes, values):
    epidemic = pickle.loads(pickle.dumps(model(**SMALL | changes)))
    for q, atol in [(epidemic.mean_matrix, 0), (epidemic.outbreak_probability, 1e-14)]:
        assert_accurate(q.lambdify(X), q, over={X: values}, atol=atol)


def test_the_critical_rate_and_just_above_it():
    epidemic = model(rate=LAM, households={1: 1, 2: 1}, degree={1: 1, 4: 1}, r=-0.6, quantiles=2)
    critical = epidemic.r_star.solve(LAM, within=(0, 9)).certified(15)
    assert epidemic.attack_rate.subs({LAM: critical.lower}).certified().upper == 0
    nearby = sp.Rational(critical.upper) * (1 + sp.Rational(1, 10**7))
    assert 0 < float(epidemic.outbreak_probability.subs({LAM: nearby})) < 1e-6
    assert_doubles_agree(epidemic.attack_rate.subs({LAM: nearby}), atol=1e-14)


def test_equations_and_rounding():
    epidemic = model(households=2, degree={1: 1, 2: 1}, r=0.5, quantiles=2, rate=3)
    *lines, last = epidemic.outbreak_probability.equation
    unknowns = [line.lhs for line in lines]
    root = sp.nsolve([line.lhs - line.rhs for line in lines], unknowns, [0, 0])
    expected = pytest.approx(float(epidemic.outbreak_probability), rel=1e-12)
    assert float(last.rhs.subs(dict(zip(unknowns, root, strict=True)))) == expected
    assert float(epidemic.outbreak_probability.rounded(80)) == expected


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    FINITE_NETWORKS, st.sampled_from([0.3, 0.45, 0.8]), st.sampled_from([MARKOV, ee.Constant(1)])
)
def test_theorem_5_rewiring_never_hinders_an_epidemic(network, rate, period):
    epidemic = model(period, rate, **network, rewiring=X)
    for name in QUANTITIES:
        values = getattr(epidemic, name).lambdify(X)([0, 0.3, 0.7, 1])
        assert (values[1:] >= values[:-1] * (1 - 1e-12)).all()
        if max(network["households"]) >= 3 and 0 < values[0] < np.inf:
            assert values[1] > values[0]


def test_bad_arguments_are_named():
    with pytest.raises(ee.ParameterError, match="network must be a ClusteredNetwork, got 3"):
        ee.ClusteredNetworkModel(network=3, period=MARKOV, rate=1)
    with pytest.raises(ee.ParameterError, match="rate must be 0 or more"):
        model(rate=-1, **SMALL)
    with pytest.raises(ee.ParameterError, match="r must be a number from -1 to 1"):
        model(**SMALL | {"r": X}).r_star.lambdify(X)([0, 1.5])


def test_a_negligible_attack_rate_needs_no_balls(monkeypatch):
    """Only rewired households of over 100 people sustain an epidemic at the lower rate."""
    rate = sp.Symbol("lambda", positive=True)
    network = ee.ClusteredNetwork(
        households=ee.PositivePoisson(2), degree=2, r=0, quantiles=1, rewiring=0.3
    )
    model = ee.ClusteredNetworkModel(network=network, period=ee.Constant(1), rate=rate)
    curve = model.attack_rate.lambdify(rate)
    monkeypatch.setattr(type(curve), "_from_balls", lambda *_: pytest.fail("a ball was needed"))
    low, high = curve([0.01, 0.5] * 40)[:2]
    assert low == 0
    assert high == pytest.approx(float(model.attack_rate.subs({rate: 0.5}).certified(12)), 1e-10)


@pytest.mark.parametrize("degree", [ee.Geometric(mean=3), ee.Binomial(40, 0.1), ee.Poisson(LAM)])
def test_a_long_tail_of_degrees_is_summed_alike_in_doubles_and_in_balls(degree):
    epidemic = model(ERLANG, LAM / 4, **(SMALL | {"degree": degree}))
    assert_curve_needs_no_balls(epidemic.forward.offspring.pgf([0.9, 0.5, 0.1]), [0.5, 3])


@pytest.mark.parametrize("households", [{2: 1, 3: 1, 5: 1, 9: 1, 14: 1}, {1: 1, 30: 1}])
def test_a_long_curve_with_rewiring_agrees_with_balls(households):
    """Its points settle in different rounds, and its trees are on both sides of a threshold."""
    network = ee.ClusteredNetwork(households=households, degree=2, r=0, quantiles=1, rewiring=0.4)
    chance = ee.ClusteredNetworkModel(network=network, period=MARKOV, rate=LAM).outbreak_probability
    rates = np.geomspace(0.02, 30, 150)
    found = chance.lambdify(LAM)(rates)
    for place in range(0, len(rates), 21):
        expected = float(chance.subs({LAM: sp.Rational(rates[place])}).certified(12))
        assert found[place] == pytest.approx(expected, rel=1e-10, abs=1e-14)


@pytest.mark.parametrize("name", ["outbreak_probability", "attack_rate"])
def test_a_curve_with_endless_trees_needs_no_balls(name):
    """Some tree is past its threshold at each rate, and at 1/8 one of them is just at it."""
    network = {"households": {1: 9, 3: 9, 11: 1, 40: 1e-6}, "degree": 2, "rewiring": 0.3}
    quantity = getattr(model(MARKOV, LAM, r=-0.3, quantiles=2, **network), name)
    assert_curve_needs_no_balls(quantity, [0.03, 0.125, 0.13, 0.4, 1, 50])


@pytest.mark.parametrize("p", ["0.5000001", "0.51", "0.9", "0.999999999999"])
def test_a_tree_of_three_branches_dies_out_as_a_quadratic_says(p):
    """x = (1 - p + p x)^2 has the root ((1 - p) / p)^2, and there is hardly any other edge."""
    network = {"households": 4, "degree": {0: 1, 1: "1e-60"}, "rewiring": 1}
    pgf, p = reed_frost(p, **network).forward.first_offspring.pgf(0), sp.Rational(p)
    expected = ((1 - p) / p) ** 3
    assert abs(sp.Rational(str(pgf.certified(30))) / expected - 1) < 1e-29
    assert pgf.numeric() == pytest.approx(float(expected), rel=1e-10, abs=0)


@pytest.mark.parametrize("households", [{1: 1, 2: 1, 3: 1}, ee.PositivePoisson(1)])
@pytest.mark.parametrize("degree", [0, ee.Poisson(0)])
def test_no_type_has_children_when_nobody_has_a_stub(households, degree):
    epidemic = model(households=households, degree=degree, quantiles=2)
    for process in epidemic.forward, epidemic.backward:
        assert all(1 in ball for ball in process.offspring.pgf(0.3).certified(10))


@pytest.mark.slow
def test_a_tree_whose_tangents_are_too_wide_is_solved_another_way():
    t = sp.Symbol("t")
    nearly_erlang = ee.LaplaceTransform(1 / ((1 + t) * (1 + t + t / 10**30)), t)
    network = {
        "households": ee.PositivePoisson(1),
        "degree": ee.NegativeBinomial(mean=3, dispersion=0.5),
        "r": -1,
        "quantiles": 15,
        "rewiring": 1e-10,
    }
    found, expected = (
        model(period, 0.3, **network).forward.offspring.pgf(0.3)
        for period in (nearly_erlang, ee.Gamma(shape=2, scale=1))
    )
    assert [*map(float, found.certified(5))] == pytest.approx(expected.numeric(), rel=2e-5)
