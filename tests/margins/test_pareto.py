"""The generalized Pareto tail, against known truths and slow references."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skvario.margins._pareto import fit_plain_tail, fit_tail, likely_tails
from skvario.margins._posterior import find_mode
from skvario.risk import JointTail


def pareto(shape, n, seed=0):
    return np.sort(stats.genpareto(shape).rvs(n, random_state=seed))


@pytest.mark.parametrize("seed", range(5))
def test_the_estimate_is_the_median_of_its_own_posterior(seed):
    ordered = np.sort(np.random.default_rng(seed).standard_t(3, 5000))
    tail = fit_tail(ordered, 600)
    median = tail.posterior.median(tail.posterior.draws.level(0.1))
    assert tail.level(0.1) == pytest.approx(median, rel=1e-3)


def test_the_draws_have_the_errors_of_a_large_sample():
    tail = fit_tail(pareto(0.2, 200_000), 20_000)
    draws, weights = tail.posterior.draws, tail.posterior.weights
    lowest = draws.threshold == draws.threshold.min()
    parameters = np.array([np.log(draws.size), np.log(draws.scale), draws.shape])
    covariance = np.cov(parameters[:, lowest], aweights=weights[lowest])
    assert_allclose(20_000 * np.diag(covariance), [1, 2 * 1.2, 1.2**2], rtol=0.15)
    shape = np.average(draws.shape[lowest], weights=weights[lowest])
    assert shape == pytest.approx(0.2, abs=0.03)
    assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("shape", [-0.7, 0, 1, 3])
@pytest.mark.parametrize("size", [40, 3000])
def test_a_plain_tail_has_the_greatest_likelihood(shape, size):
    tail = fit_plain_tail(pareto(shape, 4 * size), size)
    excess = tail.top[1:] - tail.threshold
    best = stats.genpareto.fit(excess, shape, floc=0, scale=np.median(excess))
    loss = stats.genpareto.nnlf((tail.shape, 0, tail.scale), excess)
    assert loss < stats.genpareto.nnlf(best, excess) + 0.01


def test_a_plain_tail_that_rises_to_its_end_is_uniform():
    ordered = np.sort(np.random.default_rng(0).beta(2, 0.5, 500))
    tail = fit_plain_tail(ordered, 100)
    assert_allclose([tail.shape, tail.threshold + tail.scale], [-1, ordered[-1]])


def test_a_profile_interval_is_the_normal_one_in_a_large_sample():
    tail = fit_plain_tail(pareto(0.2, 100_000), 20_000)
    shapes = likely_tails(tail.top, 2).shape
    errors = (np.array([shapes.min(), shapes.max()]) - tail.shape) * 20_000**0.5 / 1.2
    assert_allclose(errors, [-2, 2], atol=0.1)


def test_the_intervals_of_a_given_quantile_cover():
    truth = stats.genpareto(0.1).isf([1 / 20, 1 / 2000])
    missed = []
    for seed in range(20):
        X = stats.genpareto(0.1).rvs((1000, 1), random_state=seed)
        risk = JointTail(rows_per_year=1, tail_quantile=0.95).fit(X)
        low, high = np.squeeze(risk.level_interval([20, 2000], 0.8))
        missed.append((truth < low) | (high < truth))
        assert high[0] - low[0] < 0.2 * truth[0]
    assert np.mean(missed) < 0.35


def test_a_search_that_finds_no_minimum_says_so():
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        find_mode(lambda theta: theta.sum(axis=2), np.zeros((1, 2)), within=1e-6)


def test_weights_by_level_do_not_bias_a_tail():
    def inflation(counts):
        return np.sqrt(counts / counts.min())

    tail = fit_tail(pareto(0.2, 400_000), 100_000, inflation=inflation)
    truth = stats.genpareto(0.2).isf([1e-2, 1e-4])
    assert_allclose(tail.level(np.array([4000, 40])), truth, rtol=0.03)


def test_storms_of_one_row_count_in_full_above_long_tides():
    def probability(seed):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=1500).repeat(8) + rng.normal(0, 0.1, 12_000)
        x[rng.choice(x.size, 12)] = 3 + 2 * rng.exponential(size=12)
        return JointTail().fit(x[:, None]).probability([6])

    truth = 12 * np.exp(-1.5) / 12_000
    assert 0.5 < np.median(list(map(probability, range(8)))) / truth < 2
