"""Assertions about estimates."""

import numpy as np
from scipy import stats

import exactepi as ee

QUICK = ee.HomogeneousModel(period=ee.Exponential(mean=1), rate=3)


def assert_within_four_errors(estimate, exact):
    assert np.all(abs(estimate.value - np.asarray(exact)) <= 4 * estimate.standard_error)


def assert_follows(counts, masses):
    """A chi-square test, with the rare outcomes and everything unlisted pooled."""
    counts, total = np.ravel(counts), np.sum(counts)
    expected = np.zeros(max(len(counts), np.size(masses)))
    expected[: np.size(masses)] = total * np.ravel(masses)
    counts = np.pad(counts, (0, len(expected) - len(counts)))
    is_common = expected >= 5
    rare, rare_expected = counts[~is_common].sum(), max(total - expected[is_common].sum(), 0)
    assert rare <= stats.poisson.isf(1e-5, rare_expected + 1e-9)
    statistic = np.sum((counts - expected)[is_common] ** 2 / expected[is_common])
    assert stats.chi2.sf(statistic, is_common.sum()) > 1e-4
