"""The checks of a fit, on records whose extremes come in runs."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import maximum_filter1d

from skvario import VVariogramCV
from skvario.exceptions import FadingDependenceWarning, TooFewExceedancesError
from skvario.inspection import backtest, bootstrap, extremal_index, tail_dependence
from skvario.models import Logistic
from skvario.plotting import ReturnLevelDisplay
from skvario.risk import JointTail
from tests.helpers import count_episodes, dated, pipeline, rivers, up, with_gaps


@pytest.fixture(scope="module")
def risk():
    return JointTail(pipeline(0.9, "unit"), gap="5D").fit(dated(rivers(20_000, 0)))


def max_autoregression(x):
    return np.max([0.7**k * np.roll(x, k, axis=0) for k in range(25)], axis=0)


@pytest.mark.parametrize("gap", ["auto", 5])
@pytest.mark.parametrize(
    ("process", "truth"),
    [
        (lambda x: x, 1),
        (max_autoregression, 0.3),
        (lambda x: np.maximum(x, np.roll(x, 3, axis=0)), 0.5),
        (lambda x: with_gaps(maximum_filter1d(x, 3, axis=0), 0.2, seed=1), 1 / 3),
    ],
)
def test_the_extremal_index_of_known_processes(process, truth, gap):
    X = process(1 / np.random.default_rng(0).exponential(size=(10_000, 40)))
    with warnings.catch_warnings(action="ignore"):  # repeated maxima look like codes
        table = extremal_index(X, gap=gap)
    assert table["extremal_index"].mean() == pytest.approx(truth, rel=0.04)
    assert np.mean((table["low"] <= truth) & (truth <= table["high"])) >= 0.85
    assert_allclose(table["run_length"], 1 / table["extremal_index"])


def test_the_extremal_index_follows_dates_and_names_a_short_column():
    X = dated(rivers(3000, 0))
    table = extremal_index(X.sample(frac=1, random_state=0), gap="4D")
    pd.testing.assert_frame_equal(table, extremal_index(X, gap=4))
    assert list(table.index) == list("abc")
    with pytest.raises(TooFewExceedancesError, match="column 'a'"):
        extremal_index(X[:40])


def test_backtest_counts_episodes(risk):
    new = dated(rivers(40_000, 1))
    result = backtest(risk, new, [0.97], n_simulations=40)
    a, b, c = up(new, risk.quantile(0.97), 5).T
    sets = [a, b, c], [a & b, a & c, b & c], [a & b & c]
    assert result["observed"].tolist() == [sum(map(count_episodes, s)) for s in sets]
    assert result["ratio"].between(0.8, 1.25).all()
    spread = (result["high"] - result["low"]) / 3.29 / np.sqrt(result["expected"])
    assert spread.iloc[-1] == pytest.approx(1, abs=0.3)


def test_the_return_level_display_counts_episodes(risk):
    X = dated(rivers(7305, 1))
    display = ReturnLevelDisplay.from_estimator(risk, X, columns="c")
    years, levels = display.lines_[0].get_data()
    assert levels == pytest.approx(risk.return_level(years)["c"].to_numpy())
    years, levels = display.points_[0].get_xydata()[19]
    count = count_episodes(up(X, {"c": levels - 1e-9}, 5)[:, 0])
    assert years == pytest.approx(20 / count, rel=0.06)


def test_bootstrap_resamples_blocks_of_a_fit_with_a_gap():
    rng = np.random.default_rng(0)
    X = dated(rng.exponential(size=(2000, 1)).repeat(5, axis=0))
    X = X[rng.random(len(X)) > 0.1]
    options = {
        "statistic": lambda fit: fit.return_period({"a": 3.5}),
        "random_state": 0,
    }
    result = bootstrap(
        JointTail(gap="2D"), X.sample(frac=1, random_state=0), 40, **options
    )
    assert np.median(result.resamples) == pytest.approx(result.estimate, rel=0.1)
    expected = (2000 * np.exp(-3.5)) ** -0.5
    assert result.standard_error / result.estimate == pytest.approx(expected, rel=0.35)


def test_verdicts_and_the_warning_are_not_too_sure():
    rng, warned, linked, covered = np.random.default_rng(0), 0, [], []
    for seed in range(12):
        Z = np.c_[Logistic(0.7, 2).sample_max_stable(6000, seed), rng.gumbel(size=6000)]
        X = maximum_filter1d(Z, 8, axis=0)
        with warnings.catch_warnings(record=True, action="always") as caught:
            VVariogramCV([0.9], ["exponential"], ["unit"]).fit(X[:, :2])
            apart = tail_dependence(X).query("second == 2")
        warned += any(w.category is FadingDependenceWarning for w in caught)
        linked += list(apart["verdict"] != "independent")
        covered += list((apart["eta_low"] < 0.5) & (apart["eta_high"] > 0.5))
    assert warned <= 1
    assert np.mean(linked) < 0.1
    assert np.mean(covered) > 0.8


def test_the_warning_finds_the_runs_of_shuffled_rows_by_their_dates():
    warned = {"dated": 0, "undated": 0}
    for seed in range(6):
        Z = maximum_filter1d(Logistic(0.7, 2).sample_max_stable(6000, seed), 30, axis=0)
        Z += np.random.default_rng(seed).normal(0, 0.01, Z.shape)
        X = dated(Z).sample(frac=1, random_state=seed)
        for kind, table in ("dated", X), ("undated", X.to_numpy()):
            with warnings.catch_warnings(record=True, action="always") as caught:
                VVariogramCV([0.9], ["exponential"], ["unit"]).fit(table)
            warned[kind] += any(w.category is FadingDependenceWarning for w in caught)
    assert warned["dated"] <= 1 < warned["undated"]
