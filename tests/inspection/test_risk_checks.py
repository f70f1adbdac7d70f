import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skvario.inspection import backtest, bootstrap, tail_dependence
from skvario.models import Logistic
from skvario.plotting import BacktestDisplay, ReturnLevelDisplay
from skvario.risk import JointTail
from tests.helpers import ignore_data_warnings, pipeline, with_gaps


def dated(n, seed):
    rows = Logistic(0.5, 3).sample_max_stable(n, random_state=seed)
    return pd.DataFrame(rows, pd.date_range("2000", periods=n), list("abc"))


@pytest.fixture(scope="module")
def risk():
    return JointTail(pipeline()).fit(dated(10_000, 0))


@pytest.fixture(scope="module")
def kinds():
    rng = np.random.default_rng(0)
    lasting = Logistic(0.6, 2).sample_max_stable(20_000, rng)
    fading = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], 20_000)
    return pd.DataFrame(np.c_[lasting, fading], columns=list("abcd"))


def test_backtest_counts_sets_and_allows_for_gaps(risk):
    new = dated(5000, 1)
    new[:] = with_gaps(new, 0.3)
    result = backtest(risk, new, [0.95], n_simulations=50)
    above = new > risk.quantile(0.95)
    pairs = sum((above[i] & above[j]).sum() for i, j in ("ab", "ac", "bc"))
    assert_array_equal(
        result["observed"], [above.sum().sum(), pairs, above.all(axis=1).sum()]
    )
    assert result["ratio"].between(0.75, 1.33).all()


def test_backtest_notices_lost_dependence(risk):
    new = dated(5000, 1)
    new["a"] = new["a"].to_numpy()[::-1]
    result = backtest(risk, new, sizes=[2, 3, 4], n_simulations=50)
    assert set(result["size"]) == {2, 3}
    assert (result["observed"] < result["low"]).all()


def test_backtest_looks_inside_wrappers_and_checks_columns(risk):
    new = dated(500, 1)
    wrapped = make_pipeline(FunctionTransformer(np.negative), FrozenEstimator(risk))
    pd.testing.assert_frame_equal(
        backtest(wrapped, -new, n_simulations=5), backtest(risk, new, n_simulations=5)
    )
    with pytest.raises(ValueError, match="same order"):
        backtest(risk, new[list("cba")])
    with pytest.raises(ValueError, match="must be a JointTail"):
        backtest(risk.estimator_, new)


def test_tail_dependence_tells_the_kinds_apart(kinds):
    table = tail_dependence(kinds).set_index(["first", "second"])
    assert list(table["verdict"]) == ["lasts", "fades", *["independent"] * 4]
    # A mean of k exponential excesses has the standard error η / √k. The three kinds
    # expect these k among each column's top 20,000^(2/3) values.
    truth, k = np.repeat([[1, 0.7, 0.5], [367, 120, 27]], [1, 1, 4], axis=1)
    assert (np.abs(table["eta"] - truth) < 3 * truth / np.sqrt(k)).all()
    assert table["chi_0.99"].iloc[0] == pytest.approx(2 - 2**0.6, abs=0.07)


@pytest.mark.parametrize("theta", [0.4, 0.8])
def test_the_interval_for_eta_is_as_wide_as_its_spread_over_records(theta):
    records = Logistic(theta, 2).sample_max_stable(300_000, 0).reshape(150, -1, 2)
    table = pd.concat(tail_dependence(X, 0.9) for X in records)
    error = (table["eta_high"] - table["eta_low"]).mean() / (2 * 1.96)
    # The spread of 150 values is itself good to 6%.
    assert error == pytest.approx(table["eta"].std(), rel=0.2)


@ignore_data_warnings
def test_tail_dependence_with_zeros_gaps_and_few_rows(kinds):
    rain = with_gaps((kinds - kinds.quantile(0.98)).clip(lower=0), 0.1)
    table = tail_dependence(rain, 0.99)
    assert table["eta_low"][0] < 1 < table["eta_high"][0]
    assert table["verdict"][0] in ("lasts", "undecided")
    assert np.mean(tail_dependence(kinds[:40])["verdict"] == "undecided") > 0.5


def test_each_group_gets_a_verdict(kinds):
    table = tail_dependence(
        kinds.assign(alone=kinds.sample(frac=1, random_state=0).to_numpy()[:, 0]),
        by="group",
    )
    assert list(table["verdict"]) == ["lasts", "fades", "independent"]
    assert list(table["columns"].sum()) == [*kinds, "alone"]
    assert list(table["lasts"]) == [1, 0, 0]
    assert table["eta"][0] == tail_dependence(kinds)["eta"][0]
    with pytest.raises(ValueError, match="by must be"):
        tail_dependence(kinds, by="all")


@pytest.mark.parametrize("run", [1, 3])
@pytest.mark.parametrize("truth", ["lasts", "fades"])
def test_a_group_decides_more_often_than_its_pairs(truth, run):
    rng, tables = np.random.default_rng(0), []
    for _ in range(6):
        if truth == "lasts":
            X = Logistic(0.5, 8).sample_max_stable(1000, rng)
        else:
            X = rng.normal(size=(1000, 8)) + 1.5 * rng.normal(size=(1000, 1))
        tables.append(tail_dependence(X.repeat(run, axis=0), by="group"))
    table = pd.concat(tables)
    assert set(table["verdict"]) <= {truth, "undecided"}
    assert np.mean(table["verdict"] == truth) > table[truth].mean() / 28


@ignore_data_warnings
@pytest.mark.parametrize("n", [5, 30, 500])
def test_groups_with_few_rows_and_a_short_column(n):
    X = Logistic(0.3, 3).sample_max_stable(n, 0)
    X[max(n // 12, 4) :, 2] = np.nan
    assert set(tail_dependence(X, by="group")["verdict"]) <= {"lasts", "undecided"}


def test_bootstrap_keeps_the_rate_a_year():
    result = bootstrap(
        JointTail(pipeline(0.9, "unit")),
        dated(1000, 0),
        n_resamples=20,
        statistic=lambda fit: [fit.return_period({"a": 4, "b": 4}), fit.rows_per_year_],
        random_state=0,
    )
    assert result.low[0] < result.estimate[0] < result.high[0] < 3 * result.low[0]
    assert result.resamples[:, 1] == pytest.approx(365.25)


def test_the_backtest_display_draws_the_counts(risk):
    display = BacktestDisplay.from_estimator(risk, dated(1000, 1), n_simulations=5)
    pairs = display.result.query("size == 2")
    assert_array_equal(display.points_[1].get_ydata(), pairs["observed"])
    assert_array_equal(display.lines_[1].get_ydata(), pairs["expected"])


def test_the_return_level_display_draws_the_levels(risk):
    X = dated(1000, 1)
    display = ReturnLevelDisplay.from_estimator(risk, X, columns="b")
    years, levels = display.lines_[0].get_data()
    assert levels == pytest.approx(risk.return_level(years)["b"].to_numpy())
    assert display.points_[0].get_xydata()[0] == pytest.approx(
        [1001 / 365.25, X["b"].max()]
    )
