import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_t
from sklearn.metrics import roc_auc_score

from skvario._utils.messages import no_data_warnings
from skvario.exceptions import DataWarning
from skvario.models import Logistic
from skvario.outliers import ExtremalOutlierDetector
from skvario.outliers._mixture import FREEDOM, fit_mixture, foretell, redraw
from tests.helpers import (
    assert_mean,
    dated,
    real_record,
    with_gaps,
)


@pytest.fixture(scope="module")
def flows():
    return dated(100 * np.exp(0.4 * Logistic(0.3, 5).sample_max_stable(3000, 0)))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda X: X,
        lambda X: X.round(-1),
        lambda X: (X - 130).clip(0),
        lambda X: with_gaps(X, 0.2),
    ],
    ids=["tidy", "rounded", "dry", "missing"],
)
def test_faults_score_below_true_floods(flows, spoil):
    X = flows.to_numpy()
    train, test = X[:2000], X[2000:]
    floods = test[test.max(axis=1) > np.quantile(train, 0.97)]
    spikes, dropouts = test[test.max(axis=1) < 150][: len(floods)], floods.copy()
    spikes[:, 1], dropouts[:, 1] = floods[:, 1], 90
    detector = ExtremalOutlierDetector().fit(spoil(train))
    for faults in spikes, dropouts:
        rows = spoil(np.vstack([floods, faults]))
        true, seen = np.arange(len(rows)) < len(floods), np.isfinite(rows[:, 1])
        assert roc_auc_score(true[seen], detector.score_samples(rows[seen])) > 0.97


@pytest.mark.filterwarnings("ignore:X has a value such as")
def test_beyond_the_record_only_disagreement_counts(flows):
    detector = ExtremalOutlierDetector().fit(flows)
    flood = flows.max().to_frame().T
    assert detector.predict(3 * flood) == 1
    for factor in 100, 1e30, -10:
        told = detector.explain(flood * [1, 1, factor, 1, 1]).iloc[0]
        assert (told["column"], told["outlier"]) == ("c", True)
        assert told["low"] < flood["c"].item() < told["high"]


def test_the_range_is_where_predict_accepts_the_reading(flows):
    X = dated(with_gaps((flows.to_numpy() - 100).clip(0), 0.2))
    detector = ExtremalOutlierDetector(0.05).fit(X)
    told = detector.explain(X)
    assert_array_equal(told.index, X.dropna(thresh=2).index)
    assert_array_equal(told["outlier"], detector.predict(X.loc[told.index]) < 0)
    assert_array_equal(told["outlier"], ~told["value"].between(told.low, told.high))
    assert told["outlier"].mean() == pytest.approx(0.05, abs=0.002)
    assert told["low"].min() == 0


def test_a_lone_reading_cannot_disagree(flows):
    rows = np.full((2, 5), np.nan)
    rows[0, 0] = 1e9
    detector = ExtremalOutlierDetector().fit(flows.to_numpy())
    assert_array_equal(detector.score_samples(rows), 0)
    assert detector.explain(rows).empty


@pytest.mark.parametrize("code", [-9999, -99, -1, 32767, 1e20])
@pytest.mark.parametrize("share", [0.005, 0.3])
def test_codes_are_flagged_and_the_rest_is_judged_as_beside_gaps(flows, code, share):
    X = flows.to_numpy()
    gappy = with_gaps(X, [0, 0, share, 0, 0])
    coded = np.nan_to_num(gappy, nan=code)
    clean = ExtremalOutlierDetector().fit(gappy)
    with pytest.warns(DataWarning, match=re.escape(f"such as {code:g} ")):
        found = ExtremalOutlierDetector().fit(coded)
    assert_array_equal(found.decision_function(X), clean.decision_function(X))
    with no_data_warnings():
        assert np.mean(found.predict(coded[coded[:, 2] == code]) < 0) > 0.95


@pytest.mark.parametrize("code", [-9999, -7777, 123456])
def test_codes_are_named_at_fit_and_in_new_rows(flows, code):
    X = flows.copy()
    X.iloc[:3] = code  # the whole network is down, so its readings agree
    with pytest.warns(DataWarning, match=f"such as {code} "):
        ExtremalOutlierDetector().fit(X)
    detector = ExtremalOutlierDetector().fit(flows)
    with pytest.warns(DataWarning, match=f"such as {code} "):
        assert_array_equal(detector.predict(X[:4]), [-1, -1, -1, 1])


def test_sensors_stuck_at_zero_together_are_flagged():
    rng = np.random.default_rng(0)
    X = (1000 + rng.normal(0, 8, (2000, 1)) + rng.normal(size=(2000, 3))).round(1)
    X[:300] = 0
    with pytest.warns(DataWarning, match="repeats a value such as 0 "):
        found = ExtremalOutlierDetector().fit_predict(X)
    assert (found[:300] < 0).all()
    assert np.mean(found[300:] < 0) == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize("n_faults", [29, 33, 300])
def test_identical_faults_are_all_flagged(flows, n_faults):
    X = flows.to_numpy().copy()
    X[:n_faults] = [600, 70, 70, 70, 70]
    assert (ExtremalOutlierDetector().fit_predict(X)[:n_faults] < 0).all()


def test_a_tie_of_most_rows_is_not_flagged(flows):
    X = (flows.to_numpy() - 200).clip(0)
    dry = ~X.any(axis=1)
    assert dry.mean() > 0.6
    assert np.mean(ExtremalOutlierDetector(0.5).fit_predict(X) < 0) <= 0.5


def test_lone_rows_use_up_no_contamination(flows):
    X = flows.to_numpy().copy()
    X[:2500, 1:] = np.nan
    found = ExtremalOutlierDetector(0.02).fit_predict(X)
    assert np.sum(found < 0) == np.sum(found[2500:] < 0) == 10


def test_columns_that_never_ran_together_are_named(flows):
    X = flows.copy()
    X.iloc[::2, :4] = X.iloc[1::2, 4] = np.nan
    message = "column 'e' hardly ever observed together"
    with pytest.warns(DataWarning, match=message):
        detector = ExtremalOutlierDetector().fit(X)
    with pytest.warns(DataWarning, match=message):
        assert np.sum(detector.predict(X) < 0) == 15
    with no_data_warnings(), pytest.raises(ValueError, match="never has two columns"):
        ExtremalOutlierDetector().fit(X[["a", "e"]])


def test_a_gauge_may_replace_another(flows):
    X = flows.copy()
    X.iloc[:1500, 0] = X.iloc[1500:, 1] = np.nan
    assert np.mean(ExtremalOutlierDetector().fit(X).predict(flows) < 0) < 0.03


def test_auto_spares_a_clean_record_and_flags_new_faults(flows):
    train, test = flows[:2000], flows[2000:]
    detector = ExtremalOutlierDetector("auto").fit(train)
    usual, rare = np.quantile(detector.score_samples(train), [0.1, 0.01])
    assert detector.offset_ == pytest.approx(rare + 2 * (rare - usual))
    assert np.mean(detector.predict(flows) < 0) < 0.002
    # A gauge starts to report in other units.
    assert np.mean(detector.predict(test * [1, 100, 1, 1, 1]) < 0) > 0.99


@pytest.mark.parametrize("name", ["usgs_flows_daily", "colorado_rain_daily"])
def test_auto_spares_real_records(name):
    X = real_record(name)
    assert np.mean(ExtremalOutlierDetector("auto").fit_predict(X) < 0) < 0.002


@pytest.mark.parametrize("kind", ["dask", "dask array", "polars", "lazy polars"])
def test_every_method_takes_other_tables(flows, kind):
    dd, pl = pytest.importorskip("dask.dataframe"), pytest.importorskip("polars")
    X = flows[:300].reset_index(drop=True)
    table = {
        "dask": dd.from_pandas(X, npartitions=2),
        "dask array": dd.from_pandas(X, npartitions=2).values,
        "polars": pl.DataFrame(X.to_dict("list")),
        "lazy polars": pl.LazyFrame(X.to_dict("list")),
    }[kind]
    X = X.to_numpy() if kind == "dask array" else X
    found, known = (ExtremalOutlierDetector().fit(each) for each in (table, X))
    assert_allclose(found.decision_function(table), known.decision_function(X))
    assert_array_equal(found.fit_predict(table), known.predict(X))
    pd.testing.assert_frame_equal(found.explain(table), known.explain(X))


def test_a_record_is_cleaned_of_its_faults(flows):
    X, faulty = flows.copy(), flows.index[::100]
    X.loc[faulty, "d"] *= 10
    told = ExtremalOutlierDetector(0.015).fit(X).explain(X).loc[faulty]
    assert (told["outlier"] & (told["column"] == "d")).mean() > 0.9


def test_a_sample_serves_for_a_long_record():
    X = Logistic(0.4, 3).sample_max_stable(60_000, 0)
    X[300:, 2] = np.nan
    for table in X, X[:, :2]:
        found = ExtremalOutlierDetector(0.02).fit_predict(table)
        assert np.mean(found < 0) == pytest.approx(0.02, abs=0.004)


def test_forecasts_are_those_of_the_marginal_mixture(flows):
    Z = np.log(flows.to_numpy()[:500])
    Z = with_gaps((Z - Z.mean(axis=0)) / Z.std(axis=0), 0.25)
    weights, means, precisions = mixture = fit_mixture(Z)
    residuals, scales = foretell(Z, *mixture)
    for i in np.flatnonzero(np.isfinite(Z).sum(axis=1) > 1)[:20]:
        j, *rest = np.flatnonzero(np.isfinite(Z[i]))
        parts = []
        for w, (m,), S in zip(weights, means, np.linalg.inv(precisions), strict=True):
            y, inner = Z[i, rest] - m[rest], S[np.ix_(rest, rest)]
            slope = np.linalg.solve(inner, S[rest, j])
            wider = (FREEDOM + y @ np.linalg.solve(inner, y)) / (FREEDOM + len(rest))
            w = w * multivariate_t(shape=inner, df=FREEDOM).pdf(y)
            parts.append((w, m[j] + slope @ y, wider * (S[j, j] - slope @ S[rest, j])))
        w, centres, variances = np.transpose(parts)
        centre = np.average(centres, weights=w)
        variance = np.average(variances + (centres - centre) ** 2, weights=w)
        assert_allclose(
            [residuals[i, j], scales[i, j] ** 2], [Z[i, j] - centre, variance]
        )


def test_sweeps_draw_from_the_joint_conditional_distribution():
    rng, n = np.random.default_rng(0), 20_000
    S = 0.6 ** np.abs(np.subtract.outer(range(5), range(5)))
    mean, row = np.arange(5.0), np.array([1, np.nan, np.nan, 2, np.nan])
    gaps, seen = np.isnan(row), ~np.isnan(row)
    slopes = np.linalg.solve(S[np.ix_(seen, seen)], S[np.ix_(seen, gaps)]).T
    centre = mean[gaps] + slopes @ (row - mean)[seen]
    covariance = S[np.ix_(gaps, gaps)] - slopes @ S[np.ix_(seen, gaps)]

    filled, missing = np.tile(np.nan_to_num(row), (n, 1)), np.tile(gaps, (n, 1))
    means, precisions = np.array([[-mean], [mean]]), np.linalg.inv([np.eye(5), S])
    for _ in range(8):
        redraw(filled, missing, np.outer([0, 1], np.ones(n)), means, precisions, rng)
    assert (filled[:, seen] == row[seen]).all()
    assert_mean(filled[:, gaps], centre)
    centred = filled[:, gaps] - centre
    assert_mean(centred[:, :, None] * centred[:, None], covariance)


@pytest.mark.parametrize("late", [False, True])
def test_a_fit_with_gaps_foretells_nearly_as_the_true_regression(late):
    rng = np.random.default_rng(0)
    S = 0.8 ** np.abs(np.subtract.outer(range(12), range(12)))
    train, test = rng.multivariate_normal(np.zeros(12), S, (2, 4000))
    if late:
        train[:3400, 6:] = np.nan
    residuals, _ = foretell(test, *fit_mixture(with_gaps(train, 0.3 * (not late))))
    least = np.linalg.inv(S).diagonal() ** -0.5
    assert_allclose(residuals.std(axis=0), least, rtol=0.06)


def test_real_floods_are_seldom_outliers():
    X = real_record("usgs_flows_daily")
    floods = X[(X.quantile(0.995) < X).any(axis=1)]
    assert np.mean(ExtremalOutlierDetector().fit(X).predict(floods) < 0) < 0.05


def test_bad_input(flows):
    for share in 0, 0.6, "none", None:
        with pytest.raises(ValueError, match="contamination must be"):
            ExtremalOutlierDetector(share).fit(flows)
    with pytest.raises(ValueError, match="constant in column 'b'"):
        ExtremalOutlierDetector().fit(flows.assign(b=1.0))
    with pytest.warns(DataWarning, match="fewer rows than columns"):
        ExtremalOutlierDetector().fit(pd.DataFrame(flows.to_numpy()[:30].T))
