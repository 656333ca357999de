"""Every bound on a tail holds, and doubles agree with it, for long tails and for derivatives.

``certified`` cuts a tail far past the digits that are asked for, which can hide a bound that is too
low. So the formulas also run with sums and quadratures that are good for only a few bits.
"""

from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import event, given, note, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.certify import certify
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.domains.base import MoreBits, Undecided
from exactepi.arithmetic.precision import flint_precision

from .strategies import Parameters
from .test_arithmetics_agree import CALLS, MODELS, SURVIVAL, draw_path, follow

S = sp.Symbol("s")
UNBOUNDED = [
    ee.BranchingProcess,
    ee.HouseholdsModel,
    ee.NetworkHouseholdsModel,
    ee.CasualContactsModel,
    ee.OverlappingGroupsModel,
    ee.ClusteredNetworkModel,
    ee.MultitypeNetworkModel,
]
SERIES = CALLS | {
    "probability": lambda p: p.pick(0, 1, 3),
    "cdf": lambda p: p.pick(1, 0, 4),
    "moment": lambda p: 3,
}
REFUSALS = ee.PrecisionError, ee.LimitError, ee.ParameterError


class LongTails(Parameters):
    """Ordinary numbers, and counts that are unbounded."""

    def number(self, strategy):
        return super().number(st.sampled_from([0.5, 0.125, 0.875]))

    def period(self):
        return self.pick(
            lambda: ee.Constant(1),
            lambda: ee.Gamma(shape="3/2", scale=self.positive()),
            lambda: ee.Uniform(0, self.positive()),
            lambda: ee.DiscretePeriod({0: self.finite(), 2: 1}),
            lambda: ee.DiscretePeriod({1: 9, "inf": 1}),
        )()

    def sizes(self, unbounded=True):
        return self.pick(
            lambda: ee.PositivePoisson(self.small_mean() / 8),
            lambda: ee.NegativeBinomialHouseholds(housemates="1/200", dispersion="1/2"),
            lambda: ee.GeneratingFunction(99 * S / (100 - S), S),
            lambda: 2,
        )()

    def degree(self):
        return self.pick(
            lambda: ee.Poisson(4 * self.small_mean()),
            lambda: ee.NegativeBinomial(mean=self.small_mean(), dispersion="1/2"),
            lambda: ee.PowerLaw(exponent=self.pick("11/2", "7/2", "9/2")),
            lambda: ee.GeneratingFunction(2 * S / (3 - S), S),
        )()


def coarse_balls(quantity, bits=160):
    coarse = property(lambda d: d.accuracy + 4)
    try:
        with flint_precision(bits), patch.object(BallDomain, "resolution", coarse):
            return np.ravel(np.array(quantity._value(BallDomain(bits, 3)), dtype=object))
    except MoreBits as request:
        return coarse_balls(quantity, request.bits + 32)


def check(quantity, atol):
    try:
        truth = certify(quantity._value, 40, negligible=arb(1e-12)).ravel()
    except REFUSALS:
        event("refused")
        return
    if all(ball.rel_accuracy_bits() >= 40 for ball in truth):  # a hidden 0 would take doubles long
        np.testing.assert_allclose(np.ravel(quantity.numeric()), truth.astype(float), 1e-10, atol)
    with suppress(Undecided, *REFUSALS):
        for coarse, ball in zip(coarse_balls(quantity), truth, strict=True):
            assert arb(coarse).overlaps(ball)


def check_model(model, draw):
    p = LongTails(draw)
    holder = model(**MODELS[model](p))
    if (path := draw_path(p, holder, SERIES)) is None:
        return
    note(f"{holder!r} {path} at {p.values}")
    general = follow(holder, path)
    values = {symbol: sp.Rational(value) for symbol, value in p.values.items()}
    check(general.subs(values), 1e-14 if SURVIVAL.fullmatch(path[-1][0]) else 1e-280)
    if symbols := sorted(general.free_symbols, key=str):
        symbol = p.pick(*symbols)
        others = {other: value for other, value in values.items() if other != symbol}
        check(general.subs(others).diff(symbol).subs({symbol: values[symbol]}), 1e-280)


@pytest.mark.parametrize("model", UNBOUNDED, ids=lambda model: model.__name__)
@settings(max_examples=3)
@given(data=st.data())
def test_coarse_balls_and_doubles_hold_the_truth(model, data):
    check_model(model, data.draw)


@pytest.mark.slow
@pytest.mark.parametrize("model", UNBOUNDED, ids=lambda model: model.__name__)
@settings(max_examples=40)
@given(data=st.data())
def test_coarse_balls_and_doubles_hold_the_truth_at_many_more_points(model, data):
    check_model(model, data.draw)


@pytest.mark.slow
def test_doubles_do_not_take_the_slope_of_a_faint_outbreak_probability_for_0():
    x = sp.Symbol("x", positive=True)
    network = ee.ClusteredNetwork(
        households=ee.PositivePoisson(x), degree=ee.Poisson(2), r=0, quantiles=1, rewiring=0.5
    )
    model = ee.ClusteredNetworkModel(network=network, period=ee.Uniform(0, 0.5), rate="1/8")
    slope = model.outbreak_probability.diff(x).subs({x: "7/64"})
    assert 0 < slope.numeric() == pytest.approx(float(slope.certified(12)), rel=1e-10, abs=0)
