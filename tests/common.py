"""Assertions and models that many tests share."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import exactepi as ee
from exactepi.quantities.lambdified import in_doubles

LAM = sp.Symbol("lambda", positive=True)
HOUSEHOLDS = {1: 0.2, 2: 0.25, 3: 0.25, 4: 0.25, 5: 0.04, 6: 0.01}
ERLANG = ee.Gamma(shape=3, scale="1/3")
MARKOV = ee.Exponential(mean=1)


def figure_3(**changes):
    """The model of Ball, Sirl and Trapman's (2010) Figure 3."""
    arguments = {
        "households": HOUSEHOLDS,
        "degree": ee.Poisson(8),
        "period": ERLANG,
        "local_rate": 1,
        "global_rate": 0.1,
    }
    return ee.NetworkHouseholdsModel(**arguments | changes)


def on_a_network(degree, period=MARKOV, households=2, rates=(1, 1)):
    return ee.NetworkHouseholdsModel(
        households=households,
        degree=degree,
        period=period,
        local_rate=rates[0],
        global_rate=rates[1],
    )


def close(true):
    return pytest.approx(true, rel=1e-10, abs=0)


def assert_reference(quantity, text, digits=18):
    """The ball and the double agree with a reference value that has 22 digits."""
    ball, double = quantity.certified(digits), float(quantity)
    if text == "inf":
        assert double == ball.lower == math.inf
        return
    value = Fraction(text)
    slack = abs(value) / 10**20
    assert ball.lower - slack <= value <= ball.upper + slack
    assert ball.upper - ball.lower <= 2 * abs(value) / 10**digits
    assert abs(Fraction(double) - value) <= max(abs(value) / 10**10, bool(value) * 1e-14)


def assert_doubles_agree(quantity, digits=14, atol=1e-280):
    """The cancellation-free doubles keep their promise against the certified formula."""
    balls = np.array(quantity.certified(digits), dtype=object)
    np.testing.assert_allclose(quantity.numeric(), balls.astype(float), rtol=1e-10, atol=atol)


def assert_curve_needs_no_balls(quantity, rates):
    """Doubles alone give the quantity at these values of LAM, and agree with balls."""
    found = in_doubles(quantity.lambdify(LAM).formula, {LAM: np.array(rates, float)}, len(rates))
    for place, rate in enumerate(rates):
        balls = np.array(quantity.subs({LAM: Fraction(rate)}).certified(12), dtype=object)
        expected = balls.astype(float)
        np.testing.assert_allclose(found[..., place], expected, 1e-10, 1e-280, equal_nan=False)
