import pytest
from flint import acb, arb, arb_series, ctx

import exactepi as ee
from exactepi.arithmetic import long_zeta
from exactepi.arithmetic.long_zeta import lerch


@pytest.mark.parametrize("order", ["0.3", "1", "1.05", "3", "3.5", "40.3"])
@pytest.mark.parametrize("point", [2.0**-90, 0.5, 0.5001, 0.9, 1 - 2.0**-50])
def test_it_encloses_arbs_polylogarithm(order, point):
    with ctx.workprec(900):
        truth = acb(point).polylog(arb(order)).real / point
    with ctx.workprec(300):
        value = lerch(arb(point), arb(order), arb(1))
    assert value.contains(truth)
    assert value.rel_accuracy_bits() > 280


@pytest.mark.parametrize("order", ["1.001", "2", "3.3", "900.3"])
@pytest.mark.parametrize("first", ["0.01", "1", "7", "10000", "1e40"])
def test_it_encloses_arbs_zeta_function(order, first):
    with ctx.workprec(900):
        truth = arb(order).zeta(arb(first))
    with ctx.workprec(300):
        value = lerch(arb(1), arb(order), arb(first))
    assert value.overlaps(truth)
    assert value.rel_accuracy_bits() > 270


def test_wide_arguments_give_a_ball_that_holds_every_value():
    with ctx.workprec(100):
        value = lerch(arb(0.8, 2**-20), arb(2.5, 2**-20), arb(1))
        for sign in (-1, 1):
            z, s = acb(0.8 + sign * 2**-21), arb(2.5 - sign * 2**-21)
            assert value.contains((z.polylog(s) / z).real)


@pytest.mark.slow
def test_a_power_laws_long_digits_begin_with_its_short_ones():
    value = ee.PowerLaw(exponent=3.5, start=2).pgf(0.9)
    assert str(value.certified(2500))[:90] == str(value.certified(100))[:90]


@pytest.mark.parametrize("order", ["1.01", "3", "900.3"])
@pytest.mark.parametrize("first", ["0.25", "1", "7", "1e9"])
def test_it_encloses_arbs_zeta_function_of_a_series(order, first, monkeypatch):
    monkeypatch.setattr(long_zeta, "_LONG_ZETA_BITS", 0)
    with ctx.workprec(900):
        truth = arb_series([arb(order), 2, -1], prec=5).zeta(arb(first))
    with ctx.workprec(300):
        found = long_zeta.zeta_of_series(arb_series([arb(order), 2, -1], prec=5), arb(first))
    for k in range(5):
        assert found[k].overlaps(truth[k])
        assert found[k].rel_accuracy_bits() > 250
