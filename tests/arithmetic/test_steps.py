"""Closed forms that keep their long parts whole, against proven balls and plain SymPy."""

import pickle

import pytest
import sympy as sp
from flint import acb, fmpq, fmpq_poly
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.algebraic import real_roots, roots_above
from exactepi.arithmetic.domains.base import constant
from exactepi.arithmetic.domains.exact import ExactDomain
from exactepi.arithmetic.precision import flint_precision
from exactepi.arithmetic.signs import enclosure
from exactepi.arithmetic.steps import Step, kept_whole, length, written_out
from exactepi.solvers import perron_root

x, y = sp.symbols("x y", positive=True)
EXPONENTIAL, GAMMA = ee.Exponential(mean=1), ee.Gamma(shape=1.7, scale=0.6)
UNIFORM = ee.Uniform(0.5, 1.5)
JUST_BELOW_ZERO = sp.log(1 - sp.sqrt(2) / 10**60)


def agrees(quantity):
    """Whether the closed form at x = 1/25 is the value that balls prove without it."""
    form = quantity.exact()
    assert not has_step(form, set())
    with flint_precision(600):
        ball = enclosure(form, {x: acb(fmpq(1, 25))}).real
        proven = quantity.subs({x: "1/25"}).certified(30).arb
        return ball.rel_accuracy_bits() > 100 and ball.overlaps(proven)


def has_step(node, seen):
    if node in seen:
        return False
    seen.add(node)
    return isinstance(node, Step) or any(has_step(part, seen) for part in node.args)


def groups(period, rate):
    return ee.OverlappingGroupsModel(
        households=3,
        workplaces=8,
        period=period,
        household_rate=0.3,
        workplace_rate=rate,
        global_rate=0.6,
    )


def home(susceptibles, period, rate=x, **more):
    return ee.Household(susceptibles=susceptibles, period=period, rate=rate, **more)


@pytest.mark.parametrize(
    "quantity",
    [
        home(8, GAMMA).final_size.variance,
        home(8, UNIFORM, 0.3).susceptibility_set.mean,
        home(4, ee.Gamma(shape=1.23456789, scale=0.7), 0.1).final_size.mean,
        home(32, EXPONENTIAL, infectives=2, outside_escape=0.9).final_size.mean,
        home(31, ee.Constant(1)).final_size.variance,
        home(500, GAMMA, infectives=2, outside_escape=0.99).final_size.pmf[3],
        home(500, UNIFORM).susceptibility_set.probability(3),
        groups(UNIFORM, 0.04).local_clump.probability(3),
        groups(GAMMA, 0.04).r_star,
    ],
    ids=repr,
)
def test_long_closed_forms_have_the_proven_value(quantity):
    assert agrees(quantity)


@pytest.mark.slow
def test_the_mean_reaches_the_stated_limit():
    assert agrees(home(60, EXPONENTIAL).final_size.mean)


def test_a_threshold_in_a_symbol_keeps_both_sides():
    r_star = groups(GAMMA, x).r_star
    form = r_star.exact()
    assert isinstance(form, sp.Piecewise)
    assert not has_step(form, set())
    (finite, condition), (infinite, _) = form.args
    with flint_precision(200):
        assert enclosure(condition.lhs, {x: acb(1)}).real < 0
        value = float(enclosure(finite, {x: acb(fmpq(1, 25))}).real)
    assert (value, infinite) == (pytest.approx(float(r_star.subs({x: "1/25"}))), sp.oo)


def test_an_easy_entry_is_not_refused_for_the_others():
    phi = sp.Function("phi")
    size = home(13, ee.LaplaceTransform(phi(y), y)).final_size
    assert size.probability(0).exact() == size.pmf[0].exact() == phi(13 * x)
    with pytest.raises(ee.LimitError):
        size.pmf.exact()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.integers(0, 5),
    st.integers(0, 2),
    st.sampled_from([0, "1/3", 1]),
    st.sampled_from([0, "2/7", "inf"]),
)
def test_entries_alone_are_those_of_the_whole_vector(n, infectives, escape, rate):
    group = home(n, EXPONENTIAL, rate, infectives=infectives, outside_escape=escape)
    for law in (group.final_size, group.susceptibility_set):
        assert tuple(entry.exact() for entry in law.pmf) == law.pmf.exact()


def test_short_forms_take_the_usual_shape():
    form = home(1, GAMMA, 1).final_size.probability(0).exact()
    assert form == sp.Rational(8, 5) ** sp.Rational(-17, 10) == pickle.loads(pickle.dumps(form))
    assert home(1, ee.Gamma(shape="1/3", scale=1), 7).final_size.mean.exact() == sp.S.Half


def test_a_step_substitutes_and_differentiates_as_its_definition():
    definition = (1 + x * y) ** sp.Rational(3, 10)
    step = kept_whole(definition)
    assert (length(step, False), step.free_symbols) == (1, {x, y})
    assert written_out((2 * step).subs(x, 3)) == 2 * definition.subs(x, 3)
    assert written_out(step.diff(x)) == definition.diff(x)
    assert float(step.xreplace({x: sp.S(2), y: sp.S(3)})) == pytest.approx(7**0.3, rel=1e-14)


def test_long_parts_that_cancel_leave_a_rational():
    d, z = ExactDomain(), sp.Symbol("z")
    power = d.tidy((1 + x + y + z) ** 16)
    assert power.is_sealed
    assert d.shown(power / d.tidy((2 + 2 * x + 2 * y + 2 * z) ** 16)) == sp.Rational(1, 2**16)


def test_numbers_are_ordered_by_proof():
    d = ExactDomain()
    assert d.sign(constant(JUST_BELOW_ZERO)) == d.sign(constant(x * JUST_BELOW_ZERO)) == -1
    assert d.clip(JUST_BELOW_ZERO) == d.function("maximum", JUST_BELOW_ZERO, 0) == 0
    assert d.function("minimum", JUST_BELOW_ZERO, 0) == JUST_BELOW_ZERO


@pytest.mark.parametrize("quantity", [home(20, EXPONENTIAL, "1e-5000"), home(3, GAMMA, "1e-5000")])
def test_parameters_with_many_digits_are_refused_with_advice_that_serves(quantity):
    with pytest.raises(ee.LimitError, match="certified"):
        quantity.final_size.pmf.exact()
    assert float(quantity.final_size.probability(0).certified(5)) == 1


def test_a_huge_power_of_a_size_is_refused():
    with pytest.raises(ee.LimitError, match="BySize"):
        ee.HouseholdsModel(
            households=3, period=GAMMA, local_rate=ee.FrequencyDependent(2, 1e300), global_rate=1
        ).r_star.certified(15)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.integers(-1000, 1000), min_size=3, max_size=9), st.integers(-20, 20))
def test_descartes_counts_the_roots_that_arb_isolates(coefficients, sevenths):
    polynomial, low = fmpq_poly(coefficients[::-1]), fmpq(sevenths, 7)
    assume(coefficients[0] and [(f.degree() > 1, k) for f, k in polynomial.factor()[1]] == [(1, 1)])
    assert roots_above(polynomial, low) == sum(root > low for root in real_roots(coefficients))


def test_a_perron_root_is_refused_only_if_a_cubic_factor_holds_a_symbol():
    d = ExactDomain()
    rows = [[sp.expand((1 + x) ** 80), 1, 2], [3, 1, 1], [1, 5, 2]]
    with pytest.raises(ee.NoClosedFormError, match="degree 3"):
        perron_root(d, d.vector(d.vector(map(sp.S, row)) for row in rows))
    long = sp.expand((1 + x) ** 40)
    symmetric = [[long, 1, 1], [1, long, 1], [1, 1, long]]
    root = perron_root(d, d.vector(d.vector(map(sp.S, row)) for row in symmetric))
    assert d.shown(root).subs(x, 1) == 2**40 + 2


def test_a_step_that_has_no_ball_has_no_known_sign():
    k = sp.Symbol("k", integer=True)
    step = Step(sp.Sum(sp.exp(-k) / k**3, (k, 1, sp.oo)) + 1)
    assert step.is_positive is None
    assert 0 * step == 0


def test_two_long_conditions_hold_together_only_where_both_do():
    x = sp.Symbol("x")
    long = kept_whole(sp.Add(*(x**k / k for k in range(1, 500))))
    both = written_out(sp.And(sp.Gt(long, 0, evaluate=False), x < 1))
    assert [both.xreplace({x: sp.S(at)}) for at in (0, "1/2", 1)] == [False, True, False]


def test_a_long_root_with_irrational_coefficients_keeps_its_value():
    x = sp.Symbol("x", positive=True)
    total = sp.Add(*((k * sp.exp(-4) - 1) ** k * x**k for k in range(7))).expand()
    root = written_out(sp.sqrt(kept_whole(4 * x**2 * total)))
    assert float(root.subs(x, 2) ** 2 / total.subs(x, 2)) == pytest.approx(16, rel=1e-13)
