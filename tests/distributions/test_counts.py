"""Each count against SciPy's mass function, through the PGFs of a network that always transmits."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import exactepi as ee
from tests.common import figure_3

K = np.arange(3000)
S = sp.Symbol("s")


@pytest.mark.parametrize(
    ("count", "weights"),
    [
        ({0: 1, 2: 3, 40: 1}, (K == 0) + 3.0 * (K == 2) + (K == 40)),
        (ee.Poisson(8), stats.poisson.pmf(K, 8)),
        (ee.PositivePoisson(2), stats.poisson.pmf(K, 2) * (K > 0)),
        (ee.Binomial(10, 0.3), stats.binom.pmf(K, 10, 0.3)),
        (ee.Geometric(mean=8), stats.geom.pmf(K + 1, 1 / 9)),
        (ee.NegativeBinomial(mean=4, dispersion=0.5), stats.nbinom.pmf(K, 0.5, 0.5 / 4.5)),
        (ee.PowerLaw(exponent=9.5, start=0, flat_until=4), np.maximum(K, 4.0) ** -9.5),
        (ee.PowerLaw(exponent=10, start=3), np.maximum(K, 1.0) ** -10 * (K >= 3)),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else str(value),
)
def test_count(count, weights):
    process = figure_3(
        households=1, degree=count, period=ee.Constant(1), global_rate="inf"
    ).backward
    for law, shape in ((process.first_offspring, weights), (process.offspring, (K * weights)[1:])):
        masses, k = shape / shape.sum(), K[: len(shape)]
        mean = masses @ k
        for quantity, truth in (
            (law.mean, mean),
            (law.variance, masses @ (k - mean) ** 2),
            (law.probability(3), masses[3]),
            (law.pgf(0), masses[0]),
            (law.pgf(0.7), masses @ 0.7**k),
        ):
            for value in (quantity.numeric(), quantity.certified(15), quantity.exact().evalf(30)):
                assert float(value) == pytest.approx(truth, rel=1e-12, abs=1e-100)


def test_a_steep_power_law_with_a_long_head_is_proven():
    weights = {k: sp.Rational(1, k**1000) for k in range(50, 56)}  # the rest are below 1e-49
    found = ee.PowerLaw(exponent=1000, start=50).pgf(0.9).certified(16)
    expected = sum(w * sp.Rational(9, 10) ** k for k, w in weights.items()) / sum(weights.values())
    assert float(found) == pytest.approx(float(expected), rel=1e-15)


def test_a_steep_power_law_has_a_proven_outbreak_probability():
    def probability(degree):
        model = ee.NetworkHouseholdsModel(
            households=2, degree=degree, period=ee.Exponential(mean=1), local_rate=1, global_rate=1
        )
        return float(model.outbreak_probability.certified(15))

    weights = {k: sp.Rational(1, k**20) for k in range(3, 40)}  # the rest are below 1e-22
    assert probability(ee.PowerLaw(exponent=20, start=3)) == pytest.approx(
        probability(weights), rel=1e-14
    )
