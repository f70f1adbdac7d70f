"""Answers under seasons, trends and covariates, against the record's true law."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from skvario.exceptions import DriftWarning, ExtrapolationWarning
from skvario.inspection import backtest, bootstrap
from skvario.models import Logistic
from skvario.plotting import ReturnLevelDisplay, TrendDisplay
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import count_episodes, dated, garch, pipeline, rivers, up

N, LONG = 18_262, 1_000_000
LAW = Logistic(0.6, 2)


def season(n):
    return np.cos(2 * np.pi * np.arange(n) / 365.25)[:, None]


def record(n, warming, seed):
    """Gumbel columns that peak in January, and rise by twice the warming."""
    return dated(
        LAW.sample_max_stable(n, seed) + [2, 1] * season(n) + 2 * warming, "1970"
    )


def chance(levels, warming, months=range(1, 13)):
    """Both exceed, by the logistic law's closed form."""
    days = pd.date_range("2001", periods=365).month.isin(months)
    z = np.exp(-(np.array(levels) - [2, 1] * season(365)[days] - 2 * warming))
    return np.mean(1 - np.exp(-z).sum(1) + np.exp(-((z ** (1 / 0.6)).sum(1) ** 0.6)))


def fit(X, gap=None, **options):
    return JointTail(
        pipeline(0.9, "unit"), gap=gap, scaler=ConditionalScaler(**options)
    ).fit(X)


@pytest.fixture(scope="module")
def X():
    return record(N, np.linspace(0, 1, N)[:, None], 0)


@pytest.fixture(scope="module")
def risk(X):
    return fit(X)


@pytest.mark.parametrize(
    ("conditions", "warming", "levels"),
    [
        ({}, 1, [8, 7]),
        ({"year": 1970}, 0, [6, 5]),
        ({"months": [6, 7, 8]}, 1, [5, 6]),
        ({"months": 4, "year": 1995}, 0.5, [6, 6]),
    ],
)
def test_chances_are_those_of_the_conditions(risk, conditions, warming, levels):
    answers = risk.under(**conditions)
    months = np.ravel(conditions.get("months", range(1, 13)))
    for event in levels, [levels[0], -5]:
        truth = chance(event, warming, months)
        assert answers.probability(event) == pytest.approx(truth, rel=0.2)
        rows = 365.25 * len(months) / 12
        assert answers.return_period(event) == pytest.approx(
            1 / (rows * truth), rel=0.25
        )


def test_the_answers_agree_with_each_other(risk):
    summer = risk.under(months=[6, 7, 8])
    for answers in risk, summer:
        levels = answers.return_level(5)
        assert answers.return_period(levels[["b"]]) == pytest.approx(5, rel=1e-4)
        rows = answers.sample(40_000, random_state=0)
        assert_allclose(rows.quantile(0.99), answers.quantile(0.99), atol=0.15)
        rows = answers.sample(20_000, given={"a": 7}, random_state=0)
        found = answers.probability({"b": 7}, given={"a": 7})
        assert np.mean(rows["b"] > 7) == pytest.approx(found, rel=0.06)
    each = [risk.under(months=m).return_period({"a": 8, "b": 7}) for m in range(1, 13)]
    assert 1 / np.sum(np.reciprocal(each)) == pytest.approx(
        risk.return_period([8, 7]), rel=0.01
    )
    assert pickle.loads(pickle.dumps(summer)).probability([5, 5]) == summer.probability(
        [5, 5]
    )
    assert repr(summer).endswith(".under(months=[6, 7, 8])")


def test_a_scenario_at_a_value_knows_its_season(risk):
    long = record(LONG // 10, 1, 1)
    near = long[(long["a"] - 1).abs() < 0.1]["b"]
    drawn = risk.sample(5000, at={"a": 1}, random_state=0)["b"]
    assert stats.ks_2samp(drawn, near).statistic < 0.08


def test_a_covariate_stands_for_the_trend(X):
    table = X.assign(warming=np.linspace(0, 1, N))
    risk = fit(table, covariates=["warming"])
    assert list(risk.scaler_.terms_["a"]) == ["warming", "season"]
    assert list(risk.sample(2)) == ["a", "b"]
    assert risk.probability([8, 7]) == pytest.approx(chance([8, 7], 1), rel=0.2)
    assert risk.under({"warming": 0}).probability([6, 5]) == pytest.approx(
        chance([6, 5], 0), rel=0.2
    )
    assert risk.return_period(table.tail(3)).index.equals(X.index[-3:])
    undated = fit(table.reset_index(drop=True), covariates=["warming"])
    assert undated.probability({"a": 7}) == pytest.approx(np.mean(X["a"] > 7), rel=0.15)
    with pytest.warns(ExtrapolationWarning, match="warming=2 lies far outside"):
        risk.under({"warming": 2})
    with pytest.raises(ValueError, match="has 'heat', and the scaler has 'warming'"):
        risk.under({"heat": 1})
    with pytest.raises(ValueError, match="need a fit on rows with dates"):
        undated.under(year=2000)


def test_bad_conditions_are_named(risk, X):
    with pytest.warns(ExtrapolationWarning, match="year=2100"):
        risk.under(year=2100)
    with pytest.raises(ValueError, match="from 1 to 12"):
        risk.under(months=[0])
    with pytest.raises(ValueError, match="under needs a fit with scaler"):
        JointTail().fit(X["a"][:999]).under(year=1971)
    with pytest.raises(ValueError, match="must be None or a ConditionalScaler"):
        JointTail(scaler="auto").fit(X)
    summers = fit(X[X.index.month.isin([6, 7, 8])])
    assert summers.return_period([5, 6]) == pytest.approx(
        risk.under(months=[6, 7, 8]).return_period([5, 6]), rel=0.2
    )
    with pytest.raises(ValueError, match="does not cover the months"):
        summers.under(months=1).probability([5, 5])


def test_runs_and_a_trend_together():
    def flows(n, warming, seed):
        return pd.DataFrame(
            rivers(n, seed) * np.exp(0.3 * season(n) + 0.5 * warming),
            columns=list("abc"),
        )

    X = dated(flows(N, np.linspace(0, 1, N)[:, None], 0).to_numpy())
    long = flows(LONG, 1, 1)
    risk, marks = fit(X, gap="5D"), long.quantile(0.99)
    for columns in ["a"], ["c"], ["a", "c"]:
        truth = LONG / 365.25 / count_episodes(up(long, marks[columns], 5).all(axis=1))
        assert risk.return_period(marks[columns]) == pytest.approx(truth, rel=0.25)
    assert risk.return_period(risk.return_level(20)[["b"]]) == pytest.approx(
        20, rel=1e-4
    )


def test_each_season_has_its_dry_days():
    rng, wet = np.random.default_rng(0), 0.3 + 0.2 * season(N)
    X = dated((np.log(wet) + rng.exponential(size=(N, 2))).clip(0))
    risk = fit(X)
    for month, share in (1, 0.49), (7, 0.11):
        answers = risk.under(months=month)
        assert answers.probability({"a": 0}) == pytest.approx(share, abs=0.03)
        rows = answers.sample(5000, random_state=0)
        assert rows.min().tolist() == [0, 0]
        assert np.mean(rows["a"] > 0) == pytest.approx(share, abs=0.04)
    assert risk.probability({"a": -1}) == pytest.approx(1)


def test_volatility_halves_the_error_of_the_next_rows_risk():
    errors = []
    for seed in range(10):
        losses, sigma = garch(2500, seed)
        truth = sigma[-1] * stats.t(6).ppf(0.99) / 1.5**0.5
        fits = [
            JointTail(scaler=s).fit(losses[:, None])
            for s in (ConditionalScaler(volatility="auto"), None)
        ]
        errors.append([np.log(f.value_at_risk([1], 0.99) / truth) for f in fits])
    moving, steady = np.abs(errors).mean(axis=0)
    assert moving < steady / 2


def test_a_trend_gets_one_warning_and_a_steady_record_seldom_any(X):
    with pytest.warns(DriftWarning, match="scaler=") as caught:
        JointTail(pipeline()).fit(X).return_period([8, 7])
    assert [w.category for w in caught].count(DriftWarning) == 1
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for n, freq in [(7305, "D"), (60, "YS")] * 20:
            JointTail().fit(
                dated(rng.gumbel(size=(n, 1)) + season(n) * (n > 60), freq=freq)
            )
    assert len(caught) <= 1


def test_backtest_judges_each_row_by_its_own_conditions(X):
    result = backtest(fit(X[:"1999"]), X["2000":], [0.95], n_simulations=20)
    assert result["ratio"].between(0.75, 1.33).all()


def test_bootstrap_refits_the_scaler(X):
    short = X["a"][::9]
    result = bootstrap(
        JointTail(scaler=ConditionalScaler()),
        short,
        30,
        statistic=lambda f: [
            f.scaler_.terms_["a"]["trend"]["location"],
            f.quantile(0.5).item(),
        ],
        random_state=0,
    )
    assert result.standard_error[0] > 0.1
    assert (result.low < [2, 2.5]).all()
    assert (result.high > [2, 2.5]).all()


def test_the_displays_show_the_moving_level_and_todays_record(risk, X):
    for estimator in risk, risk.scaler_, make_pipeline(risk.scaler_, risk.estimator_):
        display = TrendDisplay.from_estimator(estimator, X, columns="a")
    truth = stats.gumbel_r.ppf(0.99) + 2 * season(N)[:, 0] + np.linspace(0, 2, N)
    assert_allclose(display.lines_[0].get_ydata(), truth, atol=0.4)
    assert len(display.points_[0].get_xdata()) == pytest.approx(N / 100, abs=1)
    for answers in risk, risk.under(year=1970, months=[7]):
        display = ReturnLevelDisplay.from_estimator(answers, X, columns="a")
        years, level = display.points_[0].get_xydata()[49]
        assert years == pytest.approx(1, rel=0.03)
        assert level == pytest.approx(answers.return_level(1)["a"], abs=0.3)


def test_any_of_many_columns_with_their_own_seasons_is_as_likely_as_drawn():
    rng, days = np.random.default_rng(0), np.arange(7305)[:, None]
    seasons = 1.3 + 0.3 * np.cos(2 * np.pi * days / 365.25 + np.linspace(0, 2, 6))
    X = dated(seasons * (rng.gumbel(size=days.shape) + rng.normal(size=seasons.shape)))
    risk = JointTail(pipeline(), scaler=ConditionalScaler(trend=False)).fit(X)
    levels = risk.quantile(0.998)
    passed = (risk.sample(300_000, random_state=0) > levels).sum(axis=1)
    found = risk.probability(levels, at_least=1)
    assert found == pytest.approx(np.mean(passed >= 1), rel=0.06)
