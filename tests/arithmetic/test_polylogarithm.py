import pytest
from flint import acb, arb, ctx

import exactepi as ee
from exactepi.arithmetic.domains.arb import BallDomain
from exactepi.arithmetic.polylogarithm import Polylogarithm


@pytest.mark.parametrize("order", ["0.05", "0.5", "1", "1.05", "2", "2.5", "7", "39.3"])
@pytest.mark.parametrize("point", [2.0**-90, 0.25, 0.2501, 0.9, 1 - 2.0**-50])
def test_it_encloses_arbs_own(order, point):
    with ctx.workprec(600):
        truth = acb(point).polylog(arb(order)).real
    with ctx.workprec(200):
        value = Polylogarithm(arb(order), 200)(arb(point))
    assert value.contains(truth)
    assert value.rel_accuracy_bits() > 180


@pytest.mark.parametrize("z", ["[+/- 1e-20]", "[1e-17 +/- 1e-22]", "[0.05 +/- 0.06]"])
def test_the_quotient_by_a_blurred_argument_near_zero_is_narrow(z):
    z, s = arb(z), arb(2.5)
    with ctx.workprec(200):
        found = BallDomain(200, 100).polylog_over(s, z)
        assert found.contains(z.upper().polylog(s) / z.upper()) and found.rad() < 3 * z.rad()


def test_everybody_is_infected_along_sure_edges_whatever_the_sizes_left_out():
    model = ee.NetworkHouseholdsModel(
        households=ee.PositivePoisson(1),
        degree=ee.PowerLaw(exponent=3.5, start=2),
        period=ee.Constant(1),
        local_rate=ee.FrequencyDependent(2, 0.8),
        global_rate=float("inf"),
    )
    assert 1 in model.attack_rate.certified(10)
