import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import exactepi as ee
from exactepi.testing import assert_accurate
from tests.common import (
    ERLANG,
    HOUSEHOLDS,
    LAM,
    MARKOV,
    assert_curve_needs_no_balls,
    assert_doubles_agree,
    assert_reference,
)
from tests.groups.test_joint_group import X, Y, joint
from tests.oracles.household_networks import digraphs, simulated_final_sizes
from tests.populations.test_by_size import GLOBAL, LOCAL, SHARES, mixing


def model(**changes):
    arguments = {"households": HOUSEHOLDS, "period": ERLANG, "local_rate": 1, "global_rate": 1}
    return ee.HouseholdsModel(**arguments | changes)


def by_enumeration(atoms):
    """The definition, with every digraph and every set of people infected from outside."""
    people = sum(n * share for n, share in SHARES.items())
    tables = []
    for n, share in SHARES.items():
        chances, reaches, y = digraphs(n, atoms[n])
        for seeds in np.ndindex(*[2] * n):
            cases = reaches[:, np.flatnonzero(seeds)].any(axis=1)
            tables.append(
                (n, sum(seeds), share / people, chances, cases.sum(1), (cases * y).sum(1))
            )

    def mean(t, function, size=None):
        return sum(
            share * (1 - np.exp(-t)) ** hit * np.exp(-t * (n - hit)) * (chances @ function(r, a))
            for n, hit, share, chances, r, a in tables
            if size in (None, n)
        )

    t = 9.0
    for _ in range(60):
        t = mean(t, lambda r, a: a)
    slopes = [mean(t + 1e-20j, f).imag * 1e20 for f in (lambda r, a: r, lambda r, a: a)]
    k = slopes[0] / (1 - slopes[1])
    return mean(t, lambda r, a: (r + k * a) ** 2) - sum(
        mean(t, lambda r, a: r + k * a, n) ** 2 * people / share for n, share in SHARES.items()
    )


def test_reference_values():
    assert_reference(model().final_size_variance, "0.5525906176297524201341")
    alone = model(households=1, period=MARKOV, global_rate=2)
    assert_reference(alone.final_size_variance, "0.8328536633179652180546")


def test_rates_by_size_match_enumeration():
    atoms = {
        n: [(w, LOCAL[n] * t, GLOBAL[n] * t) for w, t in [(0.75, 0.5), (0.25, 3)]] for n in SHARES
    }
    variance = mixing().final_size_variance
    assert float(variance) == pytest.approx(by_enumeration(atoms), rel=1e-10)
    assert_doubles_agree(variance, 100)


def test_a_joint_transform_matches_enumeration():
    opposed = joint((sp.exp(-3 * X - Y) + sp.exp(-3 * Y)) / 2)
    variance = ee.HouseholdsModel(households=SHARES, infectiousness=opposed).final_size_variance
    expected = by_enumeration(dict.fromkeys(SHARES, ((0.5, 3, 1), (0.5, 0, 3))))
    assert float(variance) == pytest.approx(expected, rel=1e-10)


def test_matches_simulation():
    rng = np.random.default_rng(3)

    def draw(n, shape):
        periods = rng.exponential(size=shape)
        return LOCAL[n] * periods, GLOBAL[n] * periods

    counts = {n: 100 * share for n, share in SHARES.items()}
    sizes = simulated_final_sizes(rng, counts, draw, 1500)
    expected = float(mixing(period=MARKOV).final_size_variance)
    assert sizes.var() / 1300 == pytest.approx(expected, rel=0.12)


@given(st.integers(1, 5), st.floats(1.1, 6), st.floats(0.3, 4))
def test_households_that_fall_together_are_a_homogeneous_population(size, r0, shape):
    period = ee.Gamma(shape=shape, scale=1)
    whole = model(households=size, period=period, local_rate="inf", global_rate=r0 / shape / size)
    z = float(whole.attack_rate)
    escape = 1 - z
    expected = z * escape * (1 + r0**2 * escape / (shape * size)) / (1 - r0 * escape) ** 2
    assert float(whole.final_size_variance) == pytest.approx(size * expected, rel=1e-9)


def test_lambdify_is_accurate_from_threshold_to_saturation():
    local = sp.Symbol("local")
    variance = model(households=SHARES, local_rate=local, global_rate=LAM).final_size_variance
    over = {LAM: [0.2, 1, 1 + 2**-20, 1.01, 3, 300], local: [0, 1e-9, 2, math.inf]}
    assert_accurate(variance.lambdify(LAM, local), variance, over=over)


def test_oversized_households_are_refused_at_once():
    with pytest.raises(ee.LimitError, match="limited to 5,000"):
        model(households=20_000).final_size_variance.numeric()


def test_edges():
    theta = sp.Symbol("theta")
    assert model(global_rate=0).final_size_variance.exact() == 0
    assert model(local_rate=0).final_size_variance.certified(10).upper == 0
    assert float(model(period=ee.DiscretePeriod({0: 1, "inf": 1})).final_size_variance) == 0
    heavy = ee.LaplaceTransform(sp.exp(-theta / sp.sqrt(1 + sp.sqrt(theta))), theta)
    assert float(model(households=2, period=heavy).final_size_variance) == math.inf
    assert len(model(households=2, period=MARKOV).final_size_variance.equation) == 2


def test_points_that_share_their_local_rates_agree_with_balls():
    assert_curve_needs_no_balls(
        model(period=ee.Uniform(0.5, 2), global_rate=LAM).final_size_variance, range(1, 10)
    )


def test_a_huge_global_rate_leaves_only_the_variance_of_lone_escapes():
    """Whoever escapes from outside, and from each housemate, is as good as independent."""
    model = ee.HouseholdsModel(
        households=ee.PositivePoisson(2), period=ee.Constant(1), local_rate=1, global_rate=1000
    )
    expected = sp.N(sp.exp(-1000 + 2 * (sp.exp(-1) - 1)), 30)
    assert abs(sp.N(model.final_size_variance.certified(20), 20) / expected - 1) < 1e-18
