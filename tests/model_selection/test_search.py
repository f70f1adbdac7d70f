import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    TimeSeriesSplit,
    check_cv,
    cross_val_score,
)

from skvario import EnsembleVVariogram, VVariogramCV
from skvario.exceptions import DataWarning, TooFewExceedancesError
from skvario.model_selection import _evaluation
from skvario.models import HuslerReiss
from tests.helpers import (
    estimate,
    ignore_data_warnings,
    pipeline,
    true_variogram,
    with_gaps,
)

SMALL = {
    "quantiles": [0.7, 0.9],
    "scales": ["exponential", "gumbel"],
    "directions": ["unit", "dense"],
}


def candidates(search):
    for p in search.cv_results_["params"]:
        yield pipeline(
            p["quantile"],
            EnsembleVVariogram(search.direction_sets_[p["directions"]]),
            p["scale"],
        )


@pytest.mark.parametrize(("decimals", "gaps"), [(9, 0), (1, 0.1)])
@pytest.mark.parametrize("cv", [KFold(3), TimeSeriesSplit(2), GroupKFold(3)], ids=str)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_scores_and_estimate_are_those_of_the_pipelines(raw, cv, decimals, gaps):
    X, groups = with_gaps(raw.round(decimals), gaps), np.arange(1000) // 70
    search = VVariogramCV(**SMALL, cv=cv, correction=None)
    if gaps:  # the search then pools a set's half-spaces, so give each set only one
        search.set_params(directions=[[0], "barycenter"])
    search.fit(X, groups=groups)
    results = pd.DataFrame(search.cv_results_)
    slow = [
        cross_val_score(pipe, X, cv=cv, groups=groups) for pipe in candidates(search)
    ]
    assert_allclose(results.filter(like="split"), slow, rtol=1e-5)
    assert search.best_params_ == results.params[np.mean(slow, axis=1).argmax()]
    assert results.rank_test_score[search.best_index_] == 1

    fits = [pipe.fit(X) for pipe in candidates(search)]
    assert search.weights_.min() >= 0
    assert search.weights_.sum() == pytest.approx(1)
    expected = np.average(
        [f[-1].variogram_ for f in fits], axis=0, weights=search.weights_
    )
    assert_allclose(search.variogram_, expected, rtol=1e-10)
    fits[0][-1].variogram_ = search.variogram_
    assert_allclose(search.score_samples(raw), fits[0].score_samples(raw))


def test_best_selection(raw):
    search = VVariogramCV(**SMALL, selection="best", correction=None).fit(raw)
    winner = list(candidates(search))[search.best_index_].fit(raw)[-1]
    for name in (
        "variogram_",
        "directions_",
        "n_exceedances_",
        "half_space_mass_",
        "precision_",
    ):
        assert_allclose(getattr(search, name), getattr(winner, name), rtol=1e-9)


def test_order_scale_and_workers_do_not_matter(raw):
    X = raw.round(1)
    expected = VVariogramCV().fit(X).variogram_
    shuffled = np.exp(np.random.default_rng(0).permutation(X))
    assert_allclose(
        VVariogramCV(n_jobs=2).fit(shuffled).variogram_, expected, rtol=1e-9
    )


def test_a_number_of_folds_respects_groups(raw):
    groups = np.arange(1000) // 100
    a, b = (
        VVariogramCV(**SMALL, cv=cv).fit(raw, groups=groups)
        for cv in (3, GroupKFold(3))
    )
    assert_array_equal(a.weights_, b.weights_)


@pytest.mark.parametrize("wrap", [list, check_cv])
def test_given_splits_count_the_empty_rows(raw, wrap):
    padded, rows = np.vstack([np.full((50, 5), np.nan), raw]), np.arange(1050)
    a = VVariogramCV(**SMALL, cv=wrap([(rows[:750], rows[750:])])).fit(padded)
    b = VVariogramCV(**SMALL, cv=[(rows[:700], rows[700:1000])]).fit(raw)
    assert_allclose(a.cv_results_["mean_test_score"], b.cv_results_["mean_test_score"])


def test_a_column_that_one_fold_alone_holds(raw):
    raw[250:, 4] = np.nan
    assert np.isfinite(VVariogramCV(**SMALL, cv=KFold(4)).fit(raw).variogram_).all()


def test_candidates_drop_out_and_say_why(raw):
    raw[:, 0] = np.maximum(raw[:, 0], np.quantile(raw[:, 0], 0.8))
    search = VVariogramCV([0.5, 0.9, 0.9999], "gumbel", "unit").fit(raw)
    assert search.cv_results_["status"].tolist() == [
        "ties",
        "ok",
        "too few exceedances",
    ]
    assert search.weights_.tolist() == [0, 1, 0]
    with pytest.warns(DataWarning, match="Ties straddle"):
        VVariogramCV([0.5]).fit(raw)
    with pytest.raises(TooFewExceedancesError, match="Lower the quantiles"):
        VVariogramCV([0.9999]).fit(raw)


def test_ties_that_leave_only_low_thresholds_get_a_warning(raw):
    with pytest.warns(DataWarning, match="Ties straddle"):
        VVariogramCV().fit(raw > np.median(raw))


def test_own_sets_of_directions(frame):
    search = VVariogramCV([0.9], "gumbel", {"ends": ["a", "e"], "all": "unit"}).fit(
        frame
    )
    assert_array_equal(search.direction_sets_["ends"], np.eye(5)[[0, 4]])
    assert list(
        VVariogramCV([0.9], directions=np.eye(5)).fit(frame).direction_sets_
    ) == ["set 0"]


def test_progress_bar_only_when_verbose(raw, capsys):
    for verbose in (0, 1):
        VVariogramCV(**SMALL, verbose=verbose).fit(raw)
        assert ("candidates: 100%" in capsys.readouterr().err) == verbose


@pytest.mark.parametrize(
    "bad",
    [
        {"quantiles": [95]},
        {"quantiles": []},
        {"scales": ["log"]},
        {"directions": ["all"]},
        {"cv": 1},
        {"cv": 2000},
        {"selection": "mean"},
        {"correction": True},
        {"target_quantile": 99},
        {"n_jobs": 0},
        {"ties": "min"},
        {"shrinkage": -1},
    ],
    ids=str,
)
def test_bad_arguments(raw, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        VVariogramCV(**bad).fit(raw)


@ignore_data_warnings
@pytest.mark.parametrize(
    ("name", "noise", "bound"),
    [("weak", 0, 0.3), ("uneven", 1, 0.3), ("strong", 1, 1.2)],
)
@pytest.mark.slow
def test_the_default_beats_the_classical_estimator(name, noise, bound):
    truth, rng = true_variogram(name), np.random.default_rng(0)
    ours = classical = 0
    for _ in range(12):
        X = np.exp(HuslerReiss(truth).sample_max_stable(2000, rng))
        X += noise * rng.standard_exponential(X.shape) ** -0.5
        ours += np.sum((VVariogramCV().fit(X).variogram_ - truth) ** 2)
        classical += np.sum((estimate(X, 0.95, "unit") - truth) ** 2)
    assert ours < bound * classical


@pytest.mark.parametrize("cv", [5, GroupKFold(5)], ids=str)
def test_fewer_groups_than_folds(raw, cv):
    seasons = np.arange(1000) // 250
    a, b = (VVariogramCV(**SMALL, cv=k).fit(raw, groups=seasons) for k in (cv, 4))
    assert_array_equal(a.weights_, b.weights_)
    with pytest.raises(ValueError, match="at least 2 labels"):
        VVariogramCV(cv=cv).fit(raw, groups=np.zeros(1000))


@pytest.mark.parametrize("columns", [[0, 3], [0, 1, 3]], ids=str)
@pytest.mark.parametrize("start", [166, 168, 175, 400])
def test_a_late_column_under_any_splitter(raw, start, columns):
    X = raw[:, columns]
    expected = VVariogramCV().fit(X[start:]).chi_
    X[:start, -1] = np.nan
    for cv in (TimeSeriesSplit(), KFold()):
        assert_allclose(VVariogramCV(cv=cv).fit(X).chi_, expected, atol=0.03)


@pytest.mark.parametrize("selection", ["average", "best"])
@pytest.mark.parametrize("d", [2, 5])
def test_the_order_of_the_columns_does_not_matter(raw, d, selection):
    search = VVariogramCV(directions=["unit", "barycenter"], selection=selection)
    for X in (raw[:500, :d], raw[:, :d].round(1)):
        a, b = (clone(search).fit(Z) for Z in (X, X[:, ::-1]))
        assert_allclose(a.weights_, b.weights_, atol=1e-9)
        assert_allclose(a.variogram_, b.variogram_[::-1, ::-1], rtol=1e-9)


def test_the_definition_takes_over_where_rows_are_too_few_to_pool(raw):
    X = with_gaps(raw, 0.3)
    search = VVariogramCV([0.8], "gumbel", "unit", correction=None, min_exceedances=70)
    expected = estimate(
        X, 0.8, EnsembleVVariogram("unit", min_exceedances=70), "gumbel"
    )
    assert_allclose(search.fit(X).variogram_, expected, rtol=1e-10)


@pytest.mark.parametrize("share", [0.02, 0.2])
def test_pooling_is_as_accurate_as_the_definition(monkeypatch, share):
    truth = true_variogram("uneven")[:5, :5]
    samples = np.split(HuslerReiss(truth).sample_max_stable(6000, random_state=0), 6)

    def error():
        fit = VVariogramCV(**SMALL, cv=2, n_directions=10, correction=None).fit
        return sum(
            np.sum((fit(with_gaps(X, share)).variogram_ - truth) ** 2) for X in samples
        )

    pooled = error()
    monkeypatch.setattr(_evaluation, "POOLING", [False])
    assert 0 < abs(pooled / error() - 1) < 0.05
