"""The critical coverage is the first crossing, though R_v may rise and fall."""

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import exactepi as ee
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.precision import flint_precision
from exactepi.solvers.crossings.isolation import isolating_intervals
from tests.common import LAM, assert_curve_needs_no_balls

EXP = ee.Exponential(mean=1)
LOPSIDED = ee.NonRandomVaccine(susceptibility=0.1, infectivity=10)
c, g = sp.symbols("c g", positive=True)


def households(size, global_rate, vaccine=LOPSIDED):
    model = ee.HouseholdsModel(households=size, period=EXP, local_rate=0.5, global_rate=global_rate)
    return ee.Vaccination(model=model, vaccine=vaccine)


def crossings(vaccination, strategy):
    """Every crossing, by a scan."""
    r_v = vaccination.with_scheme(strategy, c).r_star.lambdify(c)
    grid = np.linspace(0, 1, 401)
    places = np.flatnonzero(np.diff(r_v(grid) > 1))
    return [brentq(lambda x: r_v(x) - 1, grid[k], grid[k + 1], xtol=1e-15) for k in places]


def test_a_dip_is_found_though_full_coverage_fails():
    vaccination = households(2, "19/25")
    first, _ = crossings(vaccination, "individuals")
    coverage = vaccination.critical_coverage("individuals")
    for found in (coverage.certified(20), coverage.numeric(), coverage.exact(), coverage.rounded()):
        assert float(found) == pytest.approx(first, rel=1e-10)
    assert coverage.exact() in coverage.certified(40)


def test_the_first_of_three_crossings():
    vaccine = ee.NonRandomVaccine(susceptibility=0.1, infectivity=9.999)
    r_star = households(5, 1).model.r_star.exact()
    vaccination = households(5, sp.Rational(100005, 100000) / r_star, vaccine)
    first, _, _ = crossings(vaccination, "individuals")
    coverage = vaccination.critical_coverage("individuals")
    for found in (coverage.certified(20), coverage.numeric(), coverage.exact()):
        assert float(found) == pytest.approx(first, rel=1e-9)


def test_a_curve_of_coverages_with_and_without_a_dip():
    curve = households(2, g).critical_coverage("individuals").lambdify(g)
    dip = crossings(households(2, 0.76), "individuals")[0]
    np.testing.assert_allclose(curve([0.7, 0.76]), [0, dip], rtol=1e-10)
    with pytest.raises(ee.ParameterError, match="with everybody vaccinated"):
        curve(0.8)


@pytest.mark.parametrize("strategy", ["individuals", "households", "equalising"])
def test_on_a_network(strategy):
    model = ee.NetworkHouseholdsModel(
        households={1: 1, 3: 2}, degree=ee.Poisson(3), period=EXP, local_rate=1, global_rate=0.3
    )
    vaccine = ee.NonRandomVaccine(susceptibility=0.1, infectivity=3)
    vaccination = ee.Vaccination(model=model, vaccine=vaccine)
    coverage, first = vaccination.critical_coverage(strategy), crossings(vaccination, strategy)[0]
    for found in (coverage.certified(20), coverage.numeric()):
        assert float(found) == pytest.approx(first, rel=1e-10)


@pytest.mark.parametrize(
    "strategy", [pytest.param("individuals", marks=pytest.mark.slow), "households"]
)
def test_with_several_types(strategy):
    model = ee.MultitypeNetworkModel(
        households={(1, 1): 1, (2, 0): 1},
        degrees=[[4, 1], [3, 2]],
        periods=EXP,
        local_rates=[[1, 2], [1, 1]],
        global_rates=[[0.3, 0.5], [0.2, 0.4]],
    )
    vaccine = ee.NonRandomVaccine(susceptibility=[0.1, 0.05], infectivity=[2, 0.5])
    vaccination = ee.Vaccination(model=model, vaccine=vaccine)
    coverage, first = vaccination.critical_coverage(strategy), crossings(vaccination, strategy)[0]
    for found in (coverage.certified(12), coverage.numeric()):
        assert float(found) == pytest.approx(first, rel=1e-10)

    # The proof needs the degree: differences of the next order vanish.
    curve = vaccination._curve(None, strategy)
    with flint_precision(200):
        d, points = BallDomain(200, 150), curve.degree + 2
        values = [curve.margin(d, d(sp.Rational(k + 1, points + 1))) for k in range(points)]
        (difference,) = np.diff(np.array(values), curve.degree + 1)
        assert 0 in difference and difference.rad() < 1e-30


@pytest.mark.parametrize("infectivity", [0.7, 1.3])
def test_a_curve_of_coverages_with_several_types(infectivity):
    """Trials of the coverage share the households' epidemics, which move with the curve."""
    model = ee.MultitypeNetworkModel(
        households={(1, 1): 1, (2, 0): 1},
        degrees=[[4, 1], [3, 2]],
        periods=EXP,
        local_rates=[[LAM, 2], [1, 1]],
        global_rates=[[0.3, LAM], [0.2, 0.4]],
    )
    vaccine = ee.NonRandomVaccine(susceptibility=0.1, infectivity=infectivity)
    coverage = ee.Vaccination(model=model, vaccine=vaccine).critical_coverage("individuals")
    assert_curve_needs_no_balls(coverage, [0.1, 2])


def test_a_tie_at_full_coverage():
    vaccine = ee.NonRandomVaccine(susceptibility="1/6", infectivity=3)
    coverage = households(1, 2, vaccine).critical_coverage("individuals")
    assert coverage.exact() == 1 and coverage.numeric() == 1 and 1 in coverage.certified()


def test_a_closed_form_is_undefined_where_no_coverage_is_enough():
    vaccine = ee.AllOrNothingVaccine(efficacy="1/2")
    formula = households(1, g, vaccine).critical_coverage("individuals").exact()
    assert formula.subs(g, sp.Rational(4, 3)) == sp.Rational(1, 2)
    assert formula.subs(g, 4) is sp.nan


def test_close_roots_are_separated():
    roots = [sp.Rational(1, 3), sp.Rational(1, 3) + sp.Rational(1, 10**12), sp.Rational(1, 2), 1]
    with flint_precision(300):
        d = BallDomain(300, 200)
        found = list(isolating_intervals(d, lambda t: np.prod([t - d(r) for r in roots]), 6))
    assert [[r for r in roots if low <= r <= high] for low, high in found] == [[r] for r in roots]
