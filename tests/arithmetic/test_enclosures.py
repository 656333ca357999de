"""Rounded, underflowed and unbounded balls never become exact values."""

import gmpy2
import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import arb

import exactepi as ee
from exactepi.arithmetic.certify import certify
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.domains.base import Undecided
from exactepi.arithmetic.precision import flint_precision, mpfr_precision, to_mpfr
from exactepi.solvers import perron_root

THIRD = sp.Rational(1, 3)
LINE = arb("inf", "inf")


@pytest.fixture
def d():
    with flint_precision(100):
        yield BallDomain(100, 80)


def test_a_variance_just_short_of_infinite():
    degree = ee.PowerLaw(exponent="4.00000000000000000001")
    model = ee.NetworkHouseholdsModel(
        households=1, degree=degree, period=ee.Exponential(mean=1), local_rate=0, global_rate=1
    )
    assert float(model.backward.offspring.variance.certified(3)) == pytest.approx(
        2.0797684314517687e19, rel=1e-3
    )


def test_a_captured_ball_settles_no_tie(d):
    nearly = d(THIRD + sp.Rational(1, 10**50))
    for formula in (lambda e: nearly - e(THIRD), lambda e: e(THIRD) - nearly):
        with pytest.raises(Undecided):
            d.sign(formula)
    with pytest.raises(Undecided):
        d.sign(lambda _: nearly - nearly)
    assert d.sign(lambda e: 3 * e(THIRD) - 1) == 0


def test_a_ball_about_zero_takes_both_branches(d):
    either = d.unless(arb(1e-30, 1e-20), d.zero, d.one, d.zero)
    assert 0 in either and 1 in either
    assert not d.sqrt(arb.nan()).is_finite() and not d.sqrt(LINE).is_finite()


def test_a_parameter_that_cancels_exactly_is_plainly_zero(d):
    x = sp.Symbol("x")
    assert d.bind(x, d.one)(1 - x / 3 - 2 * x**2 / 3).is_zero()
    assert not d.bind(x, d.one)(1 - x / 3 - 2 * x**2 / 3 + sp.exp(-500)).is_zero()


@pytest.mark.parametrize("constant", [sp.pi, sp.EulerGamma, sp.Catalan, sp.GoldenRatio])
def test_named_constants(d, constant):
    assert float(d(constant)) == pytest.approx(float(constant), rel=1e-15)


def test_sympy_still_converts_rounded_numbers_for_users():
    assert sp.sympify(arb(0.5)) == sp.sympify(gmpy2.mpfr(0.5)) == 0.5


def test_the_whole_line_is_not_infinite(d):
    assert d.is_infinite(d.infinity + d(THIRD)) and d.is_infinite(d.infinity * d(THIRD))
    about_zero = arb(1, 2)
    for unknown in (LINE, d.infinity * about_zero, d.ratio(d.infinity, about_zero)):
        assert not d.is_infinite(unknown)
        with pytest.raises(Undecided):
            d.sign(lambda _, unknown=unknown: unknown)
    assert d.is_infinite(d.apply(np.array([[d.infinity, d.one]]), d.vector([d(THIRD)] * 2))[0])


@pytest.mark.parametrize("ball", [LINE, arb(0, "inf"), arb.nan()])
def test_an_unbounded_ball_is_never_certified(ball):
    with pytest.raises(ee.PrecisionError):
        certify(lambda d: ball, 10)


@pytest.mark.parametrize("exponent", [2**40, 2**70])
def test_leaving_the_range_of_mpfr_is_flagged(d, exponent):
    with mpfr_precision(100) as context:
        assert to_mpfr(arb((1, -exponent))) == 0 and context.underflow
        assert gmpy2.is_infinite(to_mpfr(arb((1, exponent)))) and context.overflow
    tiny = arb((1, -exponent))
    assert tiny * 3 in d.positively(lambda x: x * 3, 2, d.vector([tiny]))[0]


def test_a_mass_far_below_the_range_of_mpfr():
    home = ee.Household(susceptibles=2, period=ee.Exponential(mean=1), rate=sp.exp(10**19))
    with mpmath.workdps(40):
        no_case = mpmath.mpf(home.final_size.pmf.certified(10)[0])
        assert abs(no_case * 2 * mpmath.exp(10**19) - 1) < 1e-9


@pytest.mark.parametrize("exponent", [2**40, 2**70])
def test_a_perron_root_far_below_the_range_of_mpfr(exponent):
    tiny = arb((1, -2 * exponent))
    root = certify(lambda d: perron_root(d, np.array([[d.zero, tiny], [d(9), d.zero]])), 50)[()]
    assert arb((3, -exponent)) in root


def test_tiny_masses_are_told_from_zero_by_more_bits_alone(monkeypatch):
    monkeypatch.delattr("exactepi.arithmetic.certify.exact_zeros")
    rate = sp.Rational(5, 10**9)
    home = ee.Household(susceptibles=90, period=ee.Exponential(mean=1), rate=rate)
    alone = home.susceptibility_set.pmf.certified(15)[1]
    assert (1 + rate) ** -90 in alone


@pytest.mark.parametrize(
    ("middle", "radius", "runs"),
    [("0.1234", "1e-6", 1), ("0.1235", "1e-6", 2), ("0.1234", "2e-4", 2)],
)
def test_a_ball_that_shows_all_its_digits_is_not_found_again(middle, radius, runs):
    seen = []

    def formula(d):
        seen.append(d.bits)
        return arb(middle, radius if len(seen) == 1 else 0)

    certify(formula, 20, digits=3)
    assert len(seen) == runs
