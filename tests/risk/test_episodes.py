"""Return periods of episodes, against counts by their definition."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skvario.exceptions import DataWarning
from skvario.preprocessing import TailStandardizer, decluster
from skvario.risk import JointTail
from tests.helpers import count_episodes, dated, pipeline, rivers, up, with_gaps

GAP, LONG = 5, 1_000_000


@pytest.fixture(scope="module")
def long():
    return pd.DataFrame(rivers(LONG, 99), columns=list("abc"))


@pytest.fixture(scope="module")
def X():
    return dated(rivers(73_050, 0))


@pytest.fixture(scope="module")
def risk(X):
    return JointTail(pipeline(), gap="5D").fit(X)


@pytest.fixture(scope="module")
def marks(long):
    return long.quantile(0.997)


def period(holds):
    return len(holds) / 365.25 / count_episodes(holds)


@pytest.mark.parametrize("columns", ["a", "c", "ab", "ac", "abc"])
def test_episodes_are_counted(risk, long, marks, columns):
    event = marks[list(columns)]
    holds = up(long, event, GAP).all(axis=1)
    assert risk.gap_ == GAP
    assert risk.return_period(event) == pytest.approx(period(holds), rel=0.25)
    assert risk.probability(event) == pytest.approx(holds.mean(), rel=0.25)


def test_below_given_and_at_least(risk, long, marks):
    a, b, c = up(long, marks, GAP).T
    found = [
        risk.return_period(marks, at_least=1),
        risk.return_period(marks, at_least=2),
        risk.return_period(marks[["a"]], below=marks[["c"]]),
        risk.return_period(marks[["b"]], given=marks[["a"]]),
    ]
    two = a & b | a & c | b & c
    truth = [period(a | b | c), period(two), period(a & ~c), period(a & b) * a.mean()]
    assert_allclose(found, truth, rtol=0.25)


def test_single_and_joint_answers_agree(risk):
    levels = risk.return_level([0.3, 2, 500])
    assert_allclose(risk.return_period(levels[["b"]]), [0.3, 2, 500], rtol=1e-5)
    event = levels.loc[2, ["a", "b"]].to_dict()
    for rest in event, {"a": event["a"]}:
        assert risk.return_period(rest | {"c": -1}) == risk.return_period(rest)
    assert risk.return_period(event) > 2
    periods = risk.return_period({"a": np.linspace(2, 20, 200), "b": event["b"]})
    assert (np.diff(np.log(periods)) > -0.01).all()


def test_a_joint_event_is_never_more_frequent_than_its_part(X):
    risk = JointTail(pipeline(), gap=3).fit(X[:8000])
    others = risk.quantile(np.linspace(0.05, 0.98, 40))["b"]
    periods = risk.return_period({"a": risk.return_level(5)["a"], "b": others})
    assert periods.min() > 5 - 1e-4


def test_lost_values_leave_the_chances_of_whole_windows():
    X = dated(with_gaps(np.random.default_rng(0).exponential(size=(30_000, 1)), 0.2, 1))
    q = np.array([0.7, 0.8, 0.9, 0.99])
    found = JointTail(gap=3).fit(X).probability({"a": -np.log(1 - q)})
    assert_allclose(found, 1 - q**3, rtol=0.08)


def test_scenarios_and_quantiles_are_of_windows(risk, long):
    truth = long.rolling(GAP).max().quantile([0.5, 0.99])
    assert_allclose(risk.quantile([0.5, 0.99]), truth, rtol=0.1)
    drawn = risk.sample(50_000, random_state=0)
    assert_allclose(drawn.quantile([0.5, 0.99]), truth, rtol=0.1)


def test_episodes_that_run_together_are_not_counted(risk, X):
    with pytest.raises(ValueError, match="run together"):
        risk.return_period({"a": X["a"].median()})
    with pytest.raises(ValueError, match="run together"):
        risk.return_level(0.02)
    with pytest.warns(DataWarning, match="1 of 2 periods are NaN"):
        periods = risk.return_period({"a": [X["a"].median(), 5]})
    assert np.isnan(periods).tolist() == [True, False]


def test_any_kind_of_table_and_of_gap(risk, X, marks):
    frame = X.reset_index(names="day")
    grid = xr.DataArray(X, dims=["time", "gauge"])
    for table, gap in [
        (X.sample(frac=1, random_state=0), pd.Timedelta(hours=120)),
        (pl.from_pandas(frame), 5),
        (grid.T, "5D"),
    ]:
        found = JointTail(pipeline(), gap=gap).fit(table).return_period(marks)
        assert found == pytest.approx(risk.return_period(marks))
    plain = JointTail(pipeline(), 365.25, gap=5).fit(X.to_numpy())
    assert plain.return_period(marks.to_numpy()) == pytest.approx(found)
    alone = JointTail(gap=5).fit(X["b"])
    assert alone.return_level(10)["b"] == pytest.approx(risk.return_level(10)["b"])


@pytest.mark.parametrize("length", [1, 6])
def test_lost_rows_leave_the_rate_of_short_and_of_long_episodes(length):
    rng = np.random.default_rng(0)
    X = dated(rng.exponential(size=(8000, 1)).repeat(length, axis=0))
    lossy = X[rng.random(len(X)) > 0.25]
    found = [
        JointTail(gap=3).fit(table).return_period({"a": 3.5})
        for table in (X, lossy, lossy.asfreq("D"))
    ]
    assert found[1] == found[2] == pytest.approx(found[0], rel=0.1)


def test_auto_finds_runs_and_lags_and_otherwise_changes_little(X):
    assert 3 <= JointTail(pipeline(), gap="auto").fit(X).gap_ <= 10
    rng = np.random.default_rng(0)
    Y = dated(rng.gumbel(size=(7305, 1)) + 0.5 * rng.normal(size=(7305, 2)))
    rows, auto = (JointTail(pipeline(), gap=gap).fit(Y) for gap in (None, "auto"))
    event = rows.return_level(5)
    assert auto.gap_ == 1
    assert_allclose(auto.return_level([1, 20]), rows.return_level([1, 20]), rtol=0.02)
    assert auto.return_period(event) == pytest.approx(
        rows.return_period(event), rel=0.1
    )
    late = JointTail(pipeline(), gap="auto").fit(Y.assign(b=Y["b"].shift(4)))
    assert late.gap_ > 4
    assert late.return_period(event) == pytest.approx(
        rows.return_period(event), rel=0.25
    )


def test_counting_rows_warns_once_of_runs_and_only_in_years():
    X = dated(np.random.default_rng(0).gumbel(size=(3000, 2)).repeat(3, axis=0))
    risk = JointTail(pipeline()).fit(X)
    risk.probability({"a": 5})
    with pytest.warns(DataWarning, match="runs of 3.* gap=") as caught:
        risk.return_level([1, 10])
    assert len(caught) == 1


def test_records_without_runs_are_seldom_warned_of():
    rng = np.random.default_rng(0)
    risk = JointTail(rows_per_year=1, margins=TailStandardizer())
    with warnings.catch_warnings(record=True, action="always") as caught:
        for n in [40, 300, 3000] * 20:
            risk.fit(rng.gumbel(size=(n, 1))).return_level(10)
    assert len(caught) < 3


def test_a_wide_table_is_counted_right_and_not_by_decluster():
    X = pd.DataFrame(
        np.random.default_rng(0).exponential(size=(14610, 30)),
        pd.date_range("1980", periods=14610),
    )
    event, each = {0: np.log(50), 1: np.log(50)}, 1 - 0.98**3
    truth = 1 / 365.25 / (each**2 - (1 - 0.98**2 + 0.98**2 * 0.02**2) ** 2)
    found = JointTail(pipeline(0.9, "unit"), gap=3).fit(X).return_period(event)
    assert found == pytest.approx(truth, rel=0.25)
    with warnings.catch_warnings(action="ignore"):
        risk = JointTail(pipeline(0.7, "unit")).fit(decluster(X, 0.95, 3))
    with pytest.warns(DataWarning, match=r"ran together.*gap=3"):
        risk.return_period(event)
    with pytest.warns(DataWarning, match=r"ran together.*gap=3"):
        decluster(X.to_numpy(), 0.95, 3)


@pytest.mark.parametrize(
    ("change", "gap", "message"),
    [
        (lambda X: X.to_numpy(), "3D", "X has no dates"),
        (lambda X: pd.concat([X, X]), "3D", "repeat, first 1950-01-01"),
        (lambda X: X.sample(200, random_state=0), "3D", "no even step"),
        (lambda X: X, "2h", "shorter than the step"),
        (lambda X: X, "soon", "gap must be a time"),
        (lambda X: X, 0, "at least 1"),
        (lambda X: X, 2.5, "at least 1"),
        (lambda X: X, 500, "under 10 windows"),
    ],
)
def test_a_gap_that_cannot_be_used_is_named(X, change, gap, message):
    with pytest.raises(ValueError, match=message):
        JointTail(gap=gap).fit(change(X[:2000]))
