import pytest
from flint import acb, arb, ctx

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
