"""Many binomial laws at once, against SciPy's one at a time."""

import numpy as np
import pytest
from scipy.stats import binom

from exactepi.arithmetic import Chance
from exactepi.arithmetic.domains.doubles import DoubleDomain
from exactepi.distributions.binomials import binomial_means, binomial_mixture, binomial_triangles

CHANCES = np.array([[1e-9, 0.3], [0.5, 0.75], [0.9, 0.01], [0.2, 0.999]])  # at two points


def chance(values):
    return Chance(values, 1 - values)


def test_triangles_with_gaps_in_the_totals_and_in_what_is_taken():
    totals, taken = np.array([1, 2, 5, 9]), [7, 6, 5, 2, 1, 0]
    found = binomial_triangles(DoubleDomain(points=2), totals, taken, chance(CHANCES))
    for n, rows in zip(taken, found, strict=True):
        kept, successes = totals >= n, np.arange(10 - n)[:, None]
        expected = binom.pmf(successes, (totals[kept] - n)[:, None, None], CHANCES[kept][:, None])
        np.testing.assert_allclose(rows, expected, rtol=1e-12)


@pytest.mark.parametrize("low", [3, 900])
def test_a_mixture(low):
    """The last binomial coefficients of the longer one are beyond doubles."""
    weights, p = np.random.default_rng(0).random((200, 2)), np.array([0.3, 0.6])
    found = binomial_mixture(DoubleDomain(points=2), low, weights, chance(p), "key")
    successes = np.arange(low + len(weights))[:, None]
    expected = sum(w * binom.pmf(successes, n, p) for n, w in enumerate(weights, low))
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-60)


@pytest.mark.parametrize("count", [1, 3, 4])
def test_means_for_the_first_few_trials(count):
    trials, places = [1, 2, 4, 7], [0, 1, 2, 2]
    values = np.random.default_rng(0).random((3, 8, 2, 2))
    means = binomial_means(DoubleDomain(points=2), trials, values, places)
    found = means(chance(CHANCES[:count]))
    assert found.shape == (2, count, 2)
    for i in range(count):
        masses = binom.pmf(np.arange(8)[:, None, None], trials[i], CHANCES[i])
        np.testing.assert_allclose(found[:, i], (masses * values[places[i]]).sum(0), rtol=1e-13)
