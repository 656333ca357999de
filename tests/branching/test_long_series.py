"""Probabilities of large values, whose series are solved in blocks, against other routes."""

import math

import pytest
import sympy as sp
from flint import acb, arb, arb_series

import exactepi as ee
from exactepi.arithmetic.ball_series import flint_terms
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.polylogarithm import Polylogarithm
from exactepi.arithmetic.precision import flint_precision
from exactepi.distributions.partial_fractions import gamma_parts
from exactepi.distributions.quadrature.proven import proven_parts_rule
from exactepi.groups.susceptibility_sets.triangular import masses_by_midpoints, masses_by_rows

X = sp.Symbol("x")
GAMMA = ee.Gamma(shape=1.7, scale=0.6)
MARKOV = ee.Exponential(mean=1)


def agree(left, right, digits=20):
    found, expected = (sp.N(q.certified(digits + 2), digits + 2) for q in (left, right))
    return abs(found / expected - 1) < sp.Rational(1, 10**digits)


def overlapping(**changes):
    given = {"households": 3, "workplaces": 4, "period": MARKOV, "workplace_rate": 0.1}
    return ee.OverlappingGroupsModel(household_rate=0.3, **given | {"global_rate": 0.6} | changes)


@pytest.mark.parametrize("degree", [ee.Poisson(3), ee.Geometric(mean=1), {1: 1, 3: 2, 6: 1}])
def test_a_clump_without_casual_contacts_is_an_outbreak_on_the_network(degree):
    """One solves for a series by Newton's method, and the other uses Lagrange's inversion."""
    network = ee.NetworkHouseholdsModel(
        households=1, degree=degree, period=GAMMA, local_rate=0, global_rate=0.2
    )
    assert agree(
        network.outbreak_size.probability(30), network.forward.total_progeny.probability(30)
    )


def test_casual_contacts_between_pairs_are_households_of_two():
    common = {"period": GAMMA, "local_rate": 0.7, "global_rate": 0.6}
    casual = ee.CasualContactsModel(degree=1, **common)
    homes = ee.HouseholdsModel(households=2, **common)
    assert agree(casual.forward.offspring.probability(45), homes.forward.offspring.probability(45))
    assert agree(casual.outbreak_size.probability(25), homes.outbreak_size.probability(25))


def test_overlapping_pairs_lie_on_a_ring():
    pairs = overlapping(households=2, workplaces=2, workplace_rate=0.3)
    ring = ee.GreatCircleModel(period=MARKOV, local_rate=0.3, global_rate=0.6)
    assert agree(pairs.forward.offspring.probability(50), ring.forward.offspring.probability(50))
    assert agree(pairs.outbreak_size.probability(20), ring.outbreak_size.probability(20))


@pytest.mark.parametrize("households", [3, ee.PositivePoisson(0.2)])
def test_several_unknowns_against_the_one_of_a_constant_period(households):
    """A discrete period with one value takes the route of a random period."""
    general, constant = (
        overlapping(households=households, workplaces=3, period=period).forward.offspring
        for period in (ee.DiscretePeriod({1: 1}), ee.Constant(1))
    )
    assert agree(general.probability(17), constant.probability(17), 12)
    expected = constant.probability(17).numeric()
    assert general.probability(17).numeric() == pytest.approx(expected, rel=2e-10)


@pytest.mark.parametrize("period", [ee.Uniform(0, 2), ee.Exponential(mean=1)])
def test_alike_types_on_a_network_have_the_total_progeny_of_one(period):
    """A Poisson degree is split between the types, unevenly."""
    typed = ee.MultitypeNetworkModel(
        households={(1, 1): 1},
        degrees=[[ee.Poisson(1), ee.Poisson(2)], [ee.Poisson(2), ee.Poisson(1)]],
        periods=period,
        local_rates=[[0.5, 0.5], [0.5, 0.5]],
        global_rates=[[0.2, 0.2], [0.2, 0.2]],
    ).forward.total_progeny
    plain = ee.NetworkHouseholdsModel(
        households=2, degree=ee.Poisson(3), period=period, local_rate=0.5, global_rate=0.2
    ).forward.total_progeny
    for k in (3, 9):
        assert (
            typed.probability(k).certified(10).arb.overlaps(plain.probability(k).certified(20).arb)
        )


def test_alike_types_have_the_total_progeny_of_one():
    typed = ee.MultitypeHouseholdsModel(
        households={(1, 1): 1, (2, 0): 1, (0, 2): 2},
        periods=GAMMA,
        local_rates=[[0.5, 0.5], [0.5, 0.5]],
        global_rates=[[0.7, 0.7], [0.7, 0.7]],
    ).forward.total_progeny
    plain = ee.HouseholdsModel(
        households=2, period=GAMMA, local_rate=0.5, global_rate=0.7
    ).forward.total_progeny
    assert agree(typed.probability(35), plain.probability(35))
    assert typed.cdf(20).numeric() == pytest.approx(plain.cdf(20).numeric(), rel=2e-10)
    with pytest.raises(ee.LimitError, match="several types is limited to 100"):
        typed.probability(101).numeric()


@pytest.mark.slow
@pytest.mark.parametrize("degree", [ee.Poisson(5), ee.PowerLaw(exponent=3.5, start=2)])
def test_sums_and_proven_rules_against_the_quadrature_of_doubles(degree):
    model = ee.CasualContactsModel(degree=degree, period=GAMMA, local_rate=0.1, global_rate=0.9)
    chance = model.forward.offspring.probability(20)
    assert float(chance.certified(15)) == pytest.approx(chance.numeric(), rel=1e-10)


@pytest.mark.parametrize("global_rate", [0, 0.6])
@pytest.mark.parametrize("rate", [0.1, 2])
def test_one_system_against_the_nested_roots_of_doubles(rate, global_rate):
    casual = ee.CasualContactsModel(
        degree=ee.Poisson(3), period=GAMMA, local_rate=rate, global_rate=global_rate
    )
    for model in (casual, overlapping(workplace_rate=rate, global_rate=global_rate)):
        for size in (model.forward.total_progeny, model.outbreak_size):
            pgf = size.pgf(0.9)
            assert float(pgf.certified(15)) == pytest.approx(pgf.numeric(), rel=1e-10)


def test_a_series_within_a_series_keeps_all_its_terms():
    s = sp.Symbol("s")
    given, named = (
        ee.CasualContactsModel(degree=degree, period=GAMMA, local_rate=0.2, global_rate=0.5)
        for degree in (ee.GeneratingFunction(sp.exp(s - 1), s), ee.Poisson(1))
    )
    assert agree(given.forward.offspring.probability(9), named.forward.offspring.probability(9))


@pytest.mark.parametrize("exponent", ["7/2", 3])
@pytest.mark.parametrize("start", ["0", "1/1000", "1/4", "3/10", "999999/1000000"])
def test_a_polylogarithm_of_a_series_against_its_lower_orders(exponent, start):
    """With z = z0 exp(t), the kth derivative in t is the polylogarithm of order s - k."""
    d = BallDomain(150, 100)
    with flint_precision(150), flint_terms(12):
        s, z0 = d(sp.Rational(exponent)), d(sp.Rational(start))
        z = arb_series([0, 1]).exp() * z0
        found = Polylogarithm(s, 350).over_argument(z, 150) * z
    with flint_precision(600):
        z0 = acb(BallDomain(600, 600)(sp.Rational(start)))
        for k in range(12):
            true = z0.polylog(s - k).real / math.factorial(k)
            assert found[k].overlaps(true)
            assert found[k].rad() <= 1e-25 * abs(true).upper()


@pytest.mark.parametrize("mean", ["1/2", 2])
def test_no_chain_is_the_longest(mean):
    process = ee.BranchingProcess(offspring=ee.Geometric(mean=mean))
    whole = process.total_progeny.quantile(min(1, 1 / sp.Rational(mean)))
    for quantile in (whole, process.minor_outbreak_size.quantile(1)):
        assert quantile.exact() == sp.oo
        assert float(quantile.certified()) == quantile.numeric() == math.inf
    brief = ee.BranchingProcess(offspring=0, first_offspring={0: 1, 7: 1})
    assert brief.total_progeny.quantile(1).numeric() == 8


def test_only_a_named_family_surely_has_no_largest_value():
    s = sp.Symbol("s")
    for count in (ee.Poisson(1), ee.PositivePoisson(1), ee.PowerLaw(exponent=3)):
        assert ee.BranchingProcess(offspring=count).offspring.quantile(1).numeric() == math.inf
        brief = ee.BranchingProcess(offspring=0, first_offspring=count)
        assert brief.total_progeny.quantile(1).exact() == sp.oo
    for count in (ee.Binomial(9, 0.5), ee.GeneratingFunction((1 + s**9) / 2, s)):
        assert ee.BranchingProcess(offspring=count).offspring.quantile(1).numeric() == 9


@pytest.mark.parametrize(
    ("transform", "parts"),
    [
        (6 / ((2 + X) * (3 + X)), 2),
        ((1 + 4 / ((1 + X) ** 2 * (4 + X))) / 2, 4),
        (2 / (2 + 4 * X + X**2), 0),
    ],
)
def test_partial_fractions_against_the_closed_form(transform, parts):
    period = ee.LaplaceTransform(transform, X)
    assert len(gamma_parts(period)) == parts
    model = ee.NetworkHouseholdsModel(
        households=3, degree=3, period=period, local_rate=1, global_rate=0.5
    )
    for chance in (model.forward.offspring.pgf(0.3), model.forward.offspring.probability(2)):
        assert abs(sp.N(chance.certified(25), 25) / chance.exact() - 1) < 1e-23


@pytest.mark.parametrize("bits", [4, 12, 100])
@pytest.mark.parametrize(
    "transform",
    [
        6 / ((2 + X) * (3 + X)),
        (1 + 4 / ((1 + X) ** 2 * (4 + X))) / 2,
        sp.prod(k / (k + X) for k in range(1, 7)),
        1 / ((1 + X) * (1 + X * sp.Rational(1001, 1000))),
        (1 / (1 + X / 10**200) + 1 / (1 + 9 * X) ** 5) / 2,
    ],
)
def test_one_rule_for_all_partial_fractions_encloses_the_transform(transform, bits):
    d, parts = BallDomain(bits + 64, bits), gamma_parts(ee.LaplaceTransform(transform, X))
    with flint_precision(d.bits):
        rule = proven_parts_rule(d, parts, [d(100)])
        for rate in (sp.Rational(1, 100), sp.Integer(1), sp.Integer(100)):
            misses = rule.no_contact(d, rate).value
            found = rule.complete(d, d.dot(rule.weights, misses), misses[0])
            assert found.contains(d(transform.subs(X, rate))) and found.rad() < 2.0**-bits


def test_a_power_law_with_a_rational_transform_is_proven():
    chance = ee.NetworkHouseholdsModel(
        households=2,
        degree=ee.PowerLaw(exponent=3.5, start=2),
        period=ee.LaplaceTransform(6 / ((2 + X) * (3 + X)), X),
        local_rate=1,
        global_rate=1,
    ).forward.offspring.pgf(0.5)
    assert float(chance.certified(15)) == pytest.approx(chance.numeric(), rel=1e-10)


def test_midpoints_enclose_the_masses_at_either_end_of_wide_series():
    d, sizes = BallDomain(200, 100), range(25)

    def masses(route, error):
        s = arb_series([0, 1])
        psi = d.vector(1 / (2 - s + arb(j) / 4) + (1 + s) * error * (-1) ** j for j in sizes)
        return route(sizes, d, psi, d.powers(arb(0.5), 24))

    with flint_precision(200), flint_terms(4):
        found = masses(masses_by_midpoints, arb(0, 2.0**-80))
    for error in (-(2.0**-80), 2.0**-80):
        with flint_precision(900), flint_terms(4):
            for wide, true in zip(found, masses(masses_by_rows, arb(error)), strict=True):
                assert all(true[k] in wide[k] and wide[k].rad() < 1e-9 for k in range(4))


def test_minutes_of_work_are_refused():
    sizes = ee.NegativeBinomialHouseholds(housemates=2, dispersion=3)
    model = ee.HouseholdsModel(households=sizes, period=GAMMA, local_rate=1, global_rate=1)
    with pytest.raises(ee.LimitError, match=r"value 500 would take minutes.*as dicts"):
        model.forward.offspring.probability(500).certified(15)
    with pytest.raises(ee.LimitError, match=r"unbounded sizes.*got 30.*as a dict"):
        overlapping(households=sizes).forward.offspring.probability(30).certified(15)
    with pytest.raises(ee.LimitError, match=r"unbounded sizes.*limited to 60"):
        overlapping(households=sizes).forward.offspring.probability(61).numeric()
    heavy = ee.CasualContactsModel(
        degree=ee.PowerLaw(exponent=3.5, start=2), period=GAMMA, local_rate=0.1, global_rate=1
    )
    with pytest.raises(ee.PrecisionError, match=r"150 children.*use \.numeric\(\)"):
        heavy.forward.offspring.probability(150).certified(15)


def test_a_steep_power_law_with_sure_contacts():
    """The polylogarithm over its argument starts as 0/0, in a series that is solved in blocks."""
    model = ee.NetworkHouseholdsModel(
        households=1,
        degree=ee.PowerLaw(exponent=45),
        period=MARKOV,
        local_rate=0,
        global_rate=sp.oo,
    )
    assert agree(model.outbreak_size.probability(8), model.forward.total_progeny.probability(8))
