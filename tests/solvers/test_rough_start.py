"""A rough search only says where to look, and saves most evaluations at full accuracy."""

import pytest
import sympy as sp
from flint import arb

import exactepi as ee
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.precision import flint_precision
from exactepi.solvers import bracketed_root


def root_of_two(rough):
    """Whether the cube root of 2 is enclosed narrowly, and how many evaluations that took."""
    tried = []

    def function(x):
        tried.append(x)
        return x**3 - 2

    with flint_precision(150):
        ends, values = (arb(0), arb(2)), (arb(-2), arb(6))
        root = bracketed_root(BallDomain(150, 116), function, ends, lambda: values, rough=rough)
    with flint_precision(400):
        return arb(2).root(3) in root and root.rel_accuracy_bits() > 110, len(tried)


def test_a_good_start_leaves_four_evaluations():
    assert root_of_two(lambda x: x**3 - 2 + arb(2.0**-44, 2.0**-43)) == (True, 4)


@pytest.mark.parametrize(
    "rough",
    [
        lambda x: x - 0.01,
        lambda x: x * x - 3.9,
        lambda x: 1 - x,
        lambda x: arb(0),
        lambda x: arb(0, 1),
        lambda x: arb.nan(),
        lambda x: 1e9 * (x**3 - 2),
        lambda x: 1e-9 * (x**3 - 2.001),
    ],
)
def test_a_bad_start_changes_no_digit(rough):
    assert root_of_two(rough)[0]


@pytest.mark.parametrize("rate", ["1.000000000000000000000001", "1.0001", "3", "1e30"])
def test_survival_and_extinction_at_extremes(rate):
    process = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=rate).forward
    dying = 1 / sp.Rational(rate)
    for quantity, truth in (
        (process.survival_probability(), 1 - dying),
        (process.extinction_probability(), dying),
    ):
        with flint_precision(600):
            assert arb(truth.p) / truth.q in quantity.certified(40).arb
