"""Certified moments, where a sum is cut off or another type's moment is infinite."""

import math

import pytest
import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

import exactepi as ee
from exactepi.distributions.housemates import WithHousemates

X = sp.Symbol("x")
GAMMA = ee.Gamma(shape=1.7, scale=0.6)
MARKOV = ee.Exponential(mean=1)
HEAVY = ee.PowerLaw(exponent="7/2", start=2)


def vaccinated(degree, period, susceptibility="1/2"):
    """Its cases contact the vaccinated and the rest at two rates."""
    network = ee.NetworkHouseholdsModel(
        households=1, degree=degree, period=period, local_rate=0, global_rate="1/10"
    )
    vaccine = ee.NonRandomVaccine(susceptibility=susceptibility)
    scheme = ee.Vaccination(model=network, vaccine=vaccine).with_scheme("individuals", "1/4")
    return scheme.forward.total_progeny


@pytest.mark.parametrize("degree", [{1: 10**8, 40: 1}, 4, ee.Poisson(2)])
@pytest.mark.parametrize("period", [GAMMA, ee.LaplaceTransform((1 + X) ** sp.Rational(-3, 2), X)])
def test_a_variance_with_two_rates_counts_rare_high_degrees(degree, period):
    """Their probability is no bound on what they add to a moment."""
    variance = vaccinated(degree, period).variance
    assert variance.certified(2).arb.overlaps(variance.certified(15).arb)
    assert float(variance.certified(15)) == pytest.approx(variance.numeric(), rel=1e-10)


@pytest.mark.slow
def test_a_moment_with_two_rates_against_the_probabilities():
    chains = vaccinated(3, MARKOV)
    sizes = range(1, 101)
    masses = zip(sizes, chains.probability(sizes).numeric(), strict=True)
    expected = sum(k**3 * mass for k, mass in masses)
    assert float(chains.moment(3).certified(12)) == pytest.approx(expected, rel=1e-10)


def test_a_variance_with_two_rates_may_be_infinite():
    assert float(vaccinated(ee.PowerLaw(exponent=3.5), GAMMA).variance.certified(5)) == math.inf


def test_a_high_moment_needs_no_quadrature():
    """With one exponential period, the contacts among Poisson neighbours are mixed Poisson."""
    model = ee.NetworkHouseholdsModel(
        households=1, degree=ee.Poisson(4), period=MARKOV, local_rate=0, global_rate=1
    )
    expected = sum(stirling(20, k) * sp.Rational(4**k, k + 1) for k in range(1, 21))
    assert expected in model.forward.offspring.moment(20).certified(20)


def clustered(households, degree, period=MARKOV, **changes):
    network = ee.ClusteredNetwork(households=households, degree=degree, **changes)
    return ee.ClusteredNetworkModel(network=network, period=period, rate="1/10").forward


@pytest.mark.parametrize("period", [MARKOV, ee.Constant(1)])
@pytest.mark.parametrize(
    ("households", "degree"), [(1, ee.Geometric(mean=3)), (ee.PositivePoisson(2), 1)]
)
def test_a_clustered_variance_counts_what_is_cut_off(households, degree, period):
    """Without correlation or rewiring, it is a network of households with equal rates."""
    variance = clustered(households, degree, period).first_offspring.variance[0]
    plain = ee.NetworkHouseholdsModel(
        households=households, degree=degree, period=period, local_rate="1/10", global_rate="1/10"
    )
    assert variance.certified(2).arb.overlaps(
        plain.forward.first_offspring.variance.certified(25).arb
    )


def test_large_rewired_households_add_nothing_to_the_finite_variances():
    """They are all in the top quantile. A PGF's second difference counts them."""
    law = clustered(ee.PositivePoisson("1/2"), ee.Poisson(2), r=-1, quantiles=2, rewiring="1/3")
    h, law = sp.Rational(1, 10**15), law.offspring
    at = [law.pgf([1, 1 - k * h]) for k in range(3)]
    expected = (at[0] - 2 * at[1] + at[2]) / h**2 + law.mean[:, 1] * (1 - law.mean[:, 1])
    assert law.variance[1, 0].numeric() == math.inf
    for parent in range(2):
        found = float(law.variance[parent, 1].certified(12))
        assert found == pytest.approx(float(expected[parent].certified(12)), rel=1e-10)


def test_a_third_moment_with_unbounded_clustered_households():
    sizes = ee.PositivePoisson("1/4")
    found = clustered(sizes, 2, ee.Constant(1)).total_progeny.moment(3)
    plain = ee.NetworkHouseholdsModel(
        households=sizes, degree=2, period=ee.Constant(1), local_rate="1/10", global_rate="1/10"
    )
    assert found.certified(5).arb.overlaps(plain.forward.total_progeny.moment(3).certified(10).arb)


def test_a_heavy_tail_makes_only_its_own_quantile_vary_infinitely():
    """The lowest quantile has degree 2, so a parent in it has at most one child."""
    law = clustered(1, HEAVY, r="1/2", quantiles=4).offspring
    mean = law.mean[0, 3].numeric()
    assert float(law.variance[0, 3].certified(12)) == pytest.approx(mean * (1 - mean), rel=1e-10)
    assert law.variance[3, 0].numeric() == math.inf


def test_a_heavy_tail_makes_only_its_own_type_vary_infinitely():
    """A housemate, if infected, contacts each of all their neighbours with the chance p."""
    law = ee.MultitypeNetworkModel(
        households={(1, 1): 1},
        degrees=[[3, 0], [0, HEAVY]],
        periods=ee.Constant(1),
        local_rates=[[1, 1], [1, 1]],
        global_rates=[[1, 1], [1, 1]],
    ).forward.offspring
    p, mean = -math.expm1(-1), HEAVY.mean.numeric()
    pairs = HEAVY.variance.numeric() + mean * mean - mean
    expected = p**3 * pairs + p * p * mean - (p * p * mean) ** 2
    variance = law.variance[0, 3]
    for found in (variance.numeric(), variance.certified(12), variance.exact()):
        assert float(found) == pytest.approx(expected, rel=1e-10)
    assert float(law.variance[3, 3].certified(5)) == math.inf


def test_tuned_household_sizes_as_degrees():
    """With Poisson housemates they are positive Poisson."""

    def variance(degree):
        return ee.NetworkHouseholdsModel(
            households=1, degree=degree, period=MARKOV, local_rate=0, global_rate=1
        ).backward.first_offspring.variance

    found = variance(WithHousemates(ee.Poisson(3))).certified(2)
    assert found.arb.overlaps(variance(ee.PositivePoisson(3)).certified(25).arb)


def test_a_heavy_tail_that_nobody_reaches_leaves_a_high_moment_finite():
    """Those who live alone are all vaccinated, and then infect nobody."""

    def chains(degree):
        model = ee.NetworkHouseholdsModel(
            households={1: 1, 2: 1},
            degree=ee.BySize({1: degree}, otherwise=2),
            period=ee.Constant(1),
            local_rate=1,
            global_rate="1/10",
        )
        vaccine = ee.NonRandomVaccine(susceptibility=1, infectivity=0)
        after = ee.Vaccination(model=model, vaccine=vaccine).with_scheme({1: [0, 1], 2: [1, 0, 0]})
        return after.forward.total_progeny

    light = chains(ee.Poisson(HEAVY.mean)).moment(3)  # only their share of the edges matters
    assert chains(HEAVY).moment(3).certified(10).arb.overlaps(light.certified(10).arb)


@pytest.mark.parametrize("exponent", [3, 4])
def test_an_ancestor_without_children_has_no_infinite_moment(exponent):
    later = ee.PowerLaw(exponent=exponent, start=0)
    chains = ee.BranchingProcess(offspring=later, first_offspring=0).total_progeny
    for quantity, expected in ((chains.variance, 0), (chains.moment(3), 1)):
        assert quantity.exact() == expected
        assert quantity.numeric() == float(quantity.certified(5)) == expected
