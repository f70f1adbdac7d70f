"""The plain functions behind a moving variogram."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.signal import lfilter
from scipy.stats import rankdata

from skvario.regression._fit import variance_of_sums
from skvario.regression._margins import local_ranks
from skvario.regression._score import moving_log_likelihood


def test_local_ranks_are_ranks_within_classes():
    rng = np.random.default_rng(0)
    first = rng.random(200) < 0.3
    Z = rng.normal(2 * first, size=200).round(1)[:, None]
    ranks = local_ranks(Z, np.c_[np.ones(200), first])
    for rows in first, ~first:
        assert_allclose(ranks[rows, 0], (rankdata(Z[rows]) - 0.5) / rows.sum())


def test_only_slow_columns_pay_for_runs():
    rng, n = np.random.default_rng(0), 20_000
    residuals = lfilter([0.6], [1, -0.8], rng.normal(size=n))
    columns = np.c_[rng.normal(size=n), lfilter([0.6], [1, -0.8], rng.normal(size=n))]
    assert_allclose(
        variance_of_sums(columns, residuals) / n, [1, 1.64 / 0.36], rtol=0.1
    )


def test_the_moving_likelihood_is_a_density():
    shifts, slopes = np.array([[-0.7, 0.4]]), np.array([[0.6, 1.5]])

    def density(*excess):
        n = np.broadcast(*excess).size
        rows = np.column_stack(np.broadcast_arrays(*excess))
        each = (x.repeat(n, axis=0) for x in (shifts, slopes, np.array([[2.0]])))
        return np.exp(moving_log_likelihood(rows, *each))

    one = quad(lambda y: (density(y, 0.0) + density(0.0, y))[0], 0, 60)[0]
    grid = np.arange(0.025, 25, 0.05)
    both = density(*np.reshape(np.meshgrid(grid, grid), (2, -1))).sum() * 0.05**2
    assert_allclose(one + both, 1, atol=1e-3)
