"""The routes that take many sizes at once, against those that take one at a time."""

import numpy as np
import pytest
import sympy as sp
from flint import arb, arb_series

import exactepi as ee
from exactepi.arithmetic import Chance
from exactepi.arithmetic.ball_series import flint_terms
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.domains.double_series import DoubleSeriesDomain
from exactepi.arithmetic.domains.doubles import DoubleDomain
from exactepi.arithmetic.domains.taylor import taylor_coefficients
from exactepi.arithmetic.precision import flint_precision
from exactepi.arithmetic.shaking import UNIT
from exactepi.groups import psi, side_by_side
from exactepi.groups.exposure import Edges
from exactepi.groups.susceptibility_sets.triangular import masses_by_rows, masses_in_a_band
from exactepi.populations import central_limit
from exactepi.quantities.lambdified import in_doubles
from tests.common import LAM, assert_curve_needs_no_balls

SIZES = {1: 5, 2: 9, 3: 4, 5: 3, 8: 2, 14: 1}
THETA = sp.Symbol("theta")
PERIODS = [
    ee.Constant(1),
    ee.Gamma(shape=0.4, scale=2),
    ee.Uniform(0.5, 1.5),
    ee.DiscretePeriod({0: 1, 1: 2}),
    ee.LaplaceTransform(sp.exp(1 - sp.sqrt(1 + 2 * THETA)), THETA),
]


@pytest.mark.parametrize("period", PERIODS, ids=str)
@pytest.mark.parametrize("local", [0, "1e-9", 0.8, 1e6, ee.FrequencyDependent(2, 0.8)], ids=str)
def test_the_variance_from_pairs_is_that_from_the_final_size(period, local, monkeypatch):
    model = ee.HouseholdsModel(households=SIZES, period=period, local_rate=local, global_rate=LAM)
    for factor in (1.02, 30):
        rate = round(factor / float(model.r_star.subs({LAM: 1})), 4)
        variance = model.final_size_variance.subs({LAM: rate})
        ball, double = variance.certified(20), in_doubles(variance._value, {}, 1)[0]
        with monkeypatch.context() as patch:
            patch.setattr(central_limit, "serves_pairs", lambda *_: False)
            assert ball.arb.overlaps(variance.certified(20).arb)
        assert double == pytest.approx(float(ball), rel=1e-11, abs=0)


@pytest.mark.parametrize("period", PERIODS[:4], ids=str)
@pytest.mark.parametrize("local", ["1e-9", 2, 1e6, sp.oo])
def test_sizes_side_by_side_near_and_far_from_the_threshold(period, local):
    arguments = {"households": SIZES, "period": period, "local_rate": ee.FrequencyDependent(local)}
    model = ee.HouseholdsModel(global_rate=LAM, **arguments)
    rates = np.array([1.00001, 1.01, 2, 500]) / float(model.r_star.subs({LAM: 1}))
    for quantity in (model.outbreak_probability, model.outbreak_size.pgf(0.9)):
        truth = [float(quantity.subs({LAM: sp.Rational(rate)}).certified(15)) for rate in rates]
        found = in_doubles(quantity._value, {LAM: rates}, len(rates))
        assert found == pytest.approx(truth, rel=1e-11, abs=1e-14)


def frequency_dependent(**changes):
    arguments = {
        "households": ee.PositivePoisson(2),
        "degree": ee.Geometric(mean=2),
        "period": ee.Gamma(shape=1.7, scale=0.6),
        "local_rate": ee.FrequencyDependent(2, 0.8),
        "global_rate": 0.3,
    }
    return ee.NetworkHouseholdsModel(**arguments | changes)


@pytest.mark.parametrize(("at_one", "order"), [(False, 4), (True, 2)])
@pytest.mark.parametrize("local", ["1e-6", 0.3, 2, 1e4])
@pytest.mark.parametrize("period", PERIODS[:2], ids=str)
def test_series_side_by_side_are_within_their_bounds(at_one, order, local, period, monkeypatch):
    rates = np.array([2.0**-20, 0.25, 2])
    model = frequency_dependent(
        households=SIZES,
        degree=3,
        period=period,
        local_rate=ee.FrequencyDependent(local),
        global_rate=LAM,
    )
    d = DoubleSeriesDomain(DoubleDomain({LAM: rates}, len(rates)), order, at_one)
    start = d.one * at_one
    with monkeypatch.context() as patch, np.errstate(all="ignore"):
        patch.delattr(side_by_side.Share, "contained")
        patch.setattr(side_by_side, "_LOOSE", 1e100)
        s = Chance(d.variable(start), d.variable(1 - start, -1))
        found = model._contained(d, s, False)
    for place, rate in enumerate(rates):
        pgf = model.subs({LAM: sp.Rational(rate)}).forward.offspring._pgf
        with flint_precision(300):
            true = taylor_coefficients(BallDomain(300, 200), pgf, order, at_one)
            for part, terms in (found.value, true), (found.complement, [1 - true[0], *-true[1:]]):
                for term, error, ball in zip(part.terms, part.errors, terms, strict=True):
                    assert abs(term[place] - ball.mid()) <= error[place] * UNIT + 1e-60


@pytest.mark.parametrize("local", [0.1, 2])
def test_a_forward_law_with_many_sizes_needs_no_balls(local):
    model = frequency_dependent(
        households=SIZES, local_rate=ee.FrequencyDependent(local), degree=3, global_rate=LAM
    )
    for law in model.forward.offspring, model.outbreak_size:
        assert_curve_needs_no_balls(law.probability(3), [1e-6, 0.3, 20])
    assert_curve_needs_no_balls(model.forward.offspring.variance, [1e-6, 0.3, 20])


@pytest.mark.parametrize("local", [1, ee.FrequencyDependent(2)], ids=str)
def test_without_global_contacts_children_are_proven_impossible(local):
    forward = frequency_dependent(local_rate=local, global_rate=0).forward
    for law in forward.offspring, forward.total_progeny:
        assert law.probability(2).certified().arb.is_zero()
        assert law.probability(2).numeric() == 0


def test_sizes_that_differ_outside_are_not_taken_together():
    degree = ee.BySize({3: 9, 8: 0}, otherwise=ee.Poisson(3))
    for quantity in (
        frequency_dependent(degree=degree).outbreak_probability,
        frequency_dependent(households=SIZES).forward_from(degree).survival_probability(),
    ):
        assert quantity.numeric() == pytest.approx(float(quantity.certified(12)), rel=1e-10)


def one_by_one(patch):
    """Each size gets the full accuracy, and the bounds of a group that stands alone."""
    patch.setattr(side_by_side, "_is_a_pgf", lambda *_: False)


@pytest.mark.parametrize("s", ["0.3", "0.999999"])
@pytest.mark.parametrize("local", ["1e-6", 2])
def test_rare_sizes_with_less_accuracy_still_enclose(s, local, monkeypatch):
    model = frequency_dependent(local_rate=ee.FrequencyDependent(local, 0.8))
    pgf = model.forward.offspring.pgf(s)
    with flint_precision(112):
        ball = pgf._value(BallDomain(112, 80))
    one_by_one(monkeypatch)
    assert ball.contains(pgf.certified(32).arb)
    assert ball.rel_accuracy_bits() > 72


@pytest.mark.parametrize(
    ("at_one", "start", "case"),
    [(False, 0, None), (False, 0.5, 0.75), (True, 1, None), (True, 0.125, 0.75)],
)
@pytest.mark.parametrize("period", PERIODS[:3], ids=str)
def test_rare_sizes_enclose_each_term_of_a_series(at_one, start, case, period, monkeypatch):
    model = frequency_dependent(households=ee.PositivePoisson(0.1), period=period, degree=3)

    def terms(bits):
        def pgf(e, s):
            unmarked = s.value * (start or 1) if at_one else start + s.value * (1 - start)
            given = case and e.with_complement(s.value * case)
            return model._contained(e, e.with_complement(unmarked), False, given)

        with flint_precision(bits + 32):
            return taylor_coefficients(BallDomain(bits + 32, bits), pgf, 2, at_one)

    found = terms(50)
    one_by_one(monkeypatch)
    assert all(x.contains(y) and x.rad() < 1e-11 for x, y in zip(found, terms(80), strict=True))


def test_rare_sizes_enclose_a_long_series(monkeypatch):
    model = frequency_dependent(households=ee.PositivePoisson(0.1), degree=ee.Poisson(2))

    def terms(bits):
        with flint_precision(bits + 64):
            d = BallDomain(bits + 64, bits)
            return taylor_coefficients(d, model.forward.offspring._pgf, 9, False)

    found = terms(50)
    one_by_one(monkeypatch)
    monkeypatch.setattr(psi, "SHARED_ORDER", 0)
    assert all(x.contains(y) and x.rad() < 1e-11 for x, y in zip(found, terms(80), strict=True))


@pytest.mark.parametrize("bits", [4, 12, 100])
@pytest.mark.parametrize("rate", [0, sp.Rational(1, 7), 3000])
def test_shared_moments_enclose_a_rational_psi(bits, rate, monkeypatch):
    """With an exponential period, k marked neighbours and j groupmates are missed rationally."""
    marked, period = sp.Rational(2, 5), ee.Exponential(mean=1)
    d = BallDomain(bits, bits)
    d.has_falling_weights = True
    monkeypatch.setattr(psi, "_prefers_rule", lambda *_: True)
    with flint_precision(200):
        edges = Edges(ee.Binomial(1, 1), sp.Integer(3), ~d.chance(marked))
        found = psi.psi_sequence(d, period, sp.S(rate), edges, 9).miss.value
        for j, ball in enumerate(found):
            assert ball.contains(d((1 - marked) / (1 + j * rate) + marked / (4 + j * rate)))
            assert ball.rad() < 2.0 ** (4 - bits)


def test_a_band_encloses_all_the_masses():
    count, length = 60, 14
    with flint_precision(400), flint_terms(length):
        d, s = BallDomain(400, 60), arb_series([0, 1], prec=length)
        misses = d.vector(1 / (1 + 2 * j + (1 - s)) for j in range(count))
        weights = d.vector(arb(2) ** -(n + 1) for n in range(count))
        banded, whole = (
            masses_in_a_band(d, misses, weights),
            masses_by_rows(range(count), d, misses, weights),
        )
        pairs = [
            (a[k], b[k])
            for a, b in zip(banded[1:-1], whole[1:-1], strict=True)
            for k in range(length)
        ]
        assert all(a.overlaps(b) for a, b in pairs)
        assert 2.0**-150 < max(float(a.rad()) for a, _ in pairs) < 2.0**-80


@pytest.mark.parametrize("process", ["forward", "backward"])
def test_doubles_sum_further_where_a_probability_comes_from_rare_sizes(process):
    model = ee.HouseholdsModel(
        households=ee.NegativeBinomialHouseholds(housemates=2, dispersion=3),
        period=ee.Exponential(mean=1),
        local_rate=0.8,
        global_rate=LAM,
    )
    assert_curve_needs_no_balls(getattr(model, process).offspring.probability(9), [1e-4, 0.02, 1])


def test_a_backward_probability_is_proven_with_a_long_tail_and_a_low_rate():
    """Balls that are fed back whole widen faster than the precision rises."""
    sizes = ee.NegativeBinomialHouseholds(housemates=2, dispersion=3)
    period = ee.Gamma(shape=1.7, scale=0.6)
    model = ee.HouseholdsModel(households=sizes, period=period, local_rate=0.019, global_rate=0.12)
    chance = model.backward.offspring.probability(4)
    assert float(chance.certified(13)) == pytest.approx(chance.numeric(), rel=1e-10)


def test_a_root_beside_its_threshold_is_enclosed_on_both_sides():
    """The omitted sizes blur its sign far more widely than the tolerance."""
    model = ee.HouseholdsModel(
        households=ee.PositivePoisson(2),
        period=ee.Gamma(shape=1.7, scale=0.6),
        local_rate=0.032,
        global_rate=0.9182286053450041,
    )
    with flint_precision(235):
        assert model.forward._later_survival(BallDomain(235, 188)).rad() < 1e-45
