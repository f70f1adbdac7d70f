"""Weights on rows: whole ones repeat them, and others are relative."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold

from skvario import EnsembleVVariogram, RankStandardizer, VVariogramEstimator
from skvario.models import HuslerReiss
from tests.helpers import pipeline, with_gaps

COUNTS = np.random.default_rng(0).integers(0, 4, 1000)
FORGETTING = 0.998 ** np.arange(1000)[::-1]
LAST_STEPS = [
    VVariogramEstimator("v0*"),
    EnsembleVVariogram(n_directions=20, shrinkage="auto"),
    EnsembleVVariogram("random", 20, mass_range=(0.2, 0.7)),
]


def by_step(pipe, weights):
    return {f"{name}__sample_weight": weights for name in pipe.named_steps}


def fit(pipe, X, weights):
    return clone(pipe).fit(X, **by_step(pipe, weights))


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("ties", ["average", "max"])
@pytest.mark.parametrize("last", LAST_STEPS, ids=str)
def test_whole_weights_repeat_rows(raw, last, ties, gaps):
    X, pipe = with_gaps(raw.round(2), gaps), pipeline(0.9, last, ties=ties)
    rows = X.repeat(COUNTS, axis=0)
    weighted, repeated = fit(pipe, X, COUNTS), clone(pipe).fit(rows)
    for name in (
        "variogram_",
        "n_exceedances_",
        "half_space_mass_",
        "effective_rows_",
        "score_quantile_",
    ):
        assert_allclose(getattr(weighted[-1], name), getattr(repeated[-1], name), 1e-9)
    assert_allclose(weighted.score_samples(X), repeated.score_samples(X), 1e-9)
    assert weighted.score(X, sample_weight=COUNTS) == pytest.approx(
        repeated.score(rows)
    )


@pytest.mark.parametrize("ties", ["average", "max", "ordinal", "random"])
def test_weighted_ranks_are_those_of_repeated_rows(raw, ties):
    X, ranker = with_gaps(raw.round(1), 0.1), RankStandardizer(ties, random_state=0)
    repeated = clone(ranker).fit(X.repeat(COUNTS, axis=0))
    margins = ranker.fit_transform(X, sample_weight=COUNTS)
    assert_allclose(margins, repeated.transform(X))
    assert_array_equal(ranker.n_observed_, repeated.n_observed_)
    back = ranker.inverse_transform(margins)
    assert_allclose(back, repeated.inverse_transform(margins))


def test_relative_weights_keep_the_inverse(raw):
    ranker = RankStandardizer()
    margins = ranker.fit_transform(raw, sample_weight=FORGETTING)
    assert_allclose(ranker.inverse_transform(margins), raw, 1e-6)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("factor", [1e-200, 1e-3, 77, 1e200])
def test_the_sum_of_relative_weights_does_not_matter(raw, factor, gaps):
    X, pipe = with_gaps(raw, gaps), pipeline(0.9, LAST_STEPS[1])
    scaled, plain = (fit(pipe, X, w) for w in (factor * FORGETTING, FORGETTING))
    assert_allclose(scaled[-1].variogram_, plain[-1].variogram_, 1e-7)
    assert scaled.score(X) == pytest.approx(plain.score(X))


def test_equal_weights_change_nothing(raw):
    pipe = pipeline(0.9, "unit")
    assert_allclose(fit(pipe, raw, 0.001)[-1].variogram_, pipe.fit(raw)[-1].variogram_)


@pytest.mark.parametrize("total", [1e-3, 1, 1000, 777.7])
def test_a_balanced_ensemble_does_not_depend_on_the_sum(raw, total):
    counts, pipe = np.repeat([3, 1], [250, 750]), pipeline(0.9, "unit")
    scaled, whole = (fit(pipe, raw, w)[-1] for w in (counts * total / 1500, counts))
    assert_allclose(scaled.variogram_, whole.variogram_)


def test_forgetting_finds_the_present_without_a_warning():
    def maxima(gamma, seed):
        model = HuslerReiss(gamma * (1 - np.eye(3)))
        return model.sample_max_stable(10_000, random_state=seed)

    present, pipe = maxima(0.5, 1) + 2, pipeline(0.9, "unit")
    X, weights = np.vstack([maxima(3, 0), present]), 0.9995 ** np.arange(20_000)[::-1]
    assert_allclose(
        fit(pipe, X, weights)[-1].chi_, pipe.fit(present)[-1].chi_, atol=0.02
    )


def test_searches_take_weights_with_routing_and_without(frame):
    pipe, grid = pipeline(0.9, "unit"), {"thresholder__quantile": [0.8, 0.9]}
    weights, folds = pd.Series(FORGETTING), list(KFold(2).split(frame))
    fits = [fit(pipe, frame.iloc[a], FORGETTING[a]) for a, _ in folds]
    tests = [
        (one, frame.iloc[b], FORGETTING[b])
        for one, (_, b) in zip(fits, folds, strict=True)
    ]

    search = GridSearchCV(pipe, grid, cv=folds, error_score="raise")
    scores = search.fit(frame, **by_step(pipe, weights)).cv_results_["mean_test_score"]
    assert scores[1] == pytest.approx(np.mean([one.score(X) for one, X, _ in tests]))
    with sklearn.config_context(enable_metadata_routing=True):
        pipe.set_score_request(sample_weight=True)  # scikit-learn 1.6 needs it too
        pipe[0].set_fit_request(sample_weight=True)
        pipe[-1].set_fit_request(sample_weight=True).set_score_request(
            sample_weight=True
        )
        scores = search.fit(frame, sample_weight=weights).cv_results_["mean_test_score"]
    expected = [one.score(X, sample_weight=w) for one, X, w in tests]
    assert scores[1] == pytest.approx(np.mean(expected))


def test_weights_are_matched_by_label(frame):
    weights = pd.Series(FORGETTING)
    found = RankStandardizer().fit_transform(frame, sample_weight=weights[::-1])
    assert_array_equal(found, RankStandardizer().fit_transform(frame, None, weights))


@pytest.mark.parametrize("step", list(pipeline()), ids=str)
def test_bad_weights_and_dask_are_refused(raw, step):
    for weights in -FORGETTING, FORGETTING[1:], 0 * COUNTS, np.nan * FORGETTING:
        with pytest.raises(ValueError, match="sample_weight must be 1000 finite"):
            clone(step).fit(raw, sample_weight=weights)
    lazy = pytest.importorskip("dask.array").from_array(raw, (500, 5))
    with pytest.raises(ValueError, match="Dask table does not take sample_weight"):
        clone(step).fit(lazy, sample_weight=COUNTS)
