from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.model_selection import GridSearchCV

from skvario import EnsembleVVariogram
from skvario.exceptions import DataWarning
from skvario.geometry import sample_directions
from skvario.metrics import pairwise_log_likelihood
from skvario.models import HuslerReiss
from tests.helpers import estimate, ignore_data_warnings, pipeline, with_gaps


def slow_score(train, row, gamma):
    level = np.log(len(train)) / 3
    below, equal = (train < row).sum(axis=0), (train == row).sum(axis=0)
    y = (
        -np.log(1 - (below + (equal + 1) / 2) / (np.sum(~np.isnan(train), axis=0) + 1))
        - level
    )
    total = 0
    for i, j in combinations(np.flatnonzero(~np.isnan(row)), 2):
        s, (lo, hi) = np.sqrt(gamma[i, j]), sorted(y[[i, j]])
        if lo > 0:
            total += (
                -hi + norm.logpdf(lo - hi, -(s**2) / 2, s) - np.log(2 * norm.cdf(s / 2))
            )
        elif hi > 0:
            total += -hi + norm.logcdf(s / 2 - hi / s) - np.log(2 * norm.cdf(s / 2))
    return total


@pytest.mark.parametrize("decimals", [1, 9])
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_score_is_the_censored_likelihood(raw, decimals, gaps):
    X = with_gaps(raw.round(decimals), gaps)
    train, test = X[:800], np.vstack([X[800:], X[:30], np.full(5, 99)])
    pipe = pipeline().fit(train)
    expected = [slow_score(train, row, pipe[-1].variogram_) for row in test]
    assert_allclose(pipe.score_samples(test), expected, rtol=1e-10)
    assert_allclose(pipe.score_samples(test[-1:]), expected[-1], rtol=1e-10)
    assert pipe.score(test) == pytest.approx(np.mean(expected))
    weights = np.arange(len(test))
    assert pipe.score(test, sample_weight=weights) == pytest.approx(
        np.average(expected, weights=weights)
    )


@pytest.mark.parametrize("decimals", [1, 9])
def test_score_depends_on_a_candidate_only_through_its_variogram(raw, decimals):
    train, test = np.split(raw.round(decimals), [700])
    first = pipeline(0.5).fit(train)
    for other in (
        pipeline(0.98, "unit"),
        pipeline(0.8, scale="gumbel"),
        pipeline(scale="logistic"),
    ):
        other.fit(train)[-1].variogram_ = first[-1].variogram_
        assert_array_equal(other.score_samples(test), first.score_samples(test))


def test_score_is_finite_for_a_zero_entry(raw):
    pipe = pipeline().fit(raw)
    good = pipe.score(raw)
    pipe[-1].variogram_[0, 1] = pipe[-1].variogram_[1, 0] = 0
    assert -np.inf < pipe.score(raw) < good


@ignore_data_warnings
@pytest.mark.slow
def test_a_grid_search_beats_the_classical_estimator(weak):
    grid = {
        "thresholder__quantile": [0.5, 0.7, 0.8, 0.9, 0.95, 0.99],
        "ensemblevvariogram__directions": ["unit", sample_directions(10, 50, 10, 0)],
    }
    searched = classical = 0
    for seed in range(4):
        X = HuslerReiss(weak).sample_max_stable(2000, seed)
        best = (
            GridSearchCV(pipeline(0.9, EnsembleVVariogram()), grid)
            .fit(X)
            .best_estimator_
        )
        searched += np.sum((best[-1].variogram_ - weak) ** 2)
        classical += np.sum((estimate(X, 0.95, "unit") - weak) ** 2)
    assert searched <= 0.6 * classical


def test_the_public_likelihood_is_the_score(frame):
    pipe = pipeline(0.9).set_output(transform="pandas").fit(frame)  # 1 − n^(−1/3)
    Y, gamma = pipe[:2].transform(frame), pipe[-1].to_frame()
    for variogram in (gamma.to_numpy(), gamma.iloc[::-1, ::-1]):
        assert_allclose(
            pairwise_log_likelihood(Y, variogram), pipe.score_samples(frame)
        )
    with pytest.raises(ValueError, match="has 4 columns, but Y has 5"):
        pairwise_log_likelihood(Y, gamma.to_numpy()[1:, 1:])
    with pytest.warns(DataWarning, match="RankStandardizer"):
        pairwise_log_likelihood(100 * frame, gamma)
