"""Each column has its own chances in a year. One value in n here is above log(n)."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from skvario.exceptions import DataWarning
from skvario.inspection import bootstrap
from skvario.preprocessing import ConditionalScaler, decluster
from skvario.risk import JointTail
from tests.helpers import pipeline

DAYS = pd.date_range("1980", periods=14610)
every_gap = pytest.mark.parametrize("gap", [None, "2D", "auto"])


def record(dates):
    z = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.7], [0.7, 1]], len(dates)
    )
    return pd.DataFrame(-stats.norm.logsf(z), dates, ["a", "b"])


def fit(X, **options):
    return JointTail(pipeline(0.9, "unit"), **options).fit(X)


@every_gap
def test_an_empty_season_is_no_exposure(gap):
    X, summer = record(DAYS), DAYS.month.isin([6, 7, 8])
    tables = X[summer], X[summer].asfreq("D"), X.assign(a=X["a"].where(summer))
    fits = [fit(table, gap=gap) for table in tables]
    periods = [risk.return_period({"a": np.log(92)}) for risk in fits]
    assert periods == pytest.approx([periods[0]] * 3, rel=0.01)
    assert periods[0] == pytest.approx(1, rel=0.25)
    assert fits[2].return_period({"b": np.log(365)}) == pytest.approx(1, rel=0.25)
    with pytest.warns(DataWarning, match="column 'a' has just 92"):
        fits[2].return_period({"a": 5, "b": 5}, at_least=1)


@every_gap
def test_a_daily_column_in_an_hourly_table(gap):
    X = record(pd.date_range("2010", periods=8766 * 8, freq="h"))
    X["a"] = X["a"].where(X.index.hour == 9)
    levels = fit(X, gap=gap).return_level(0.25)
    assert levels.tolist() == pytest.approx(np.log([365 / 4, 8766 / 4]), abs=0.3)


def test_a_gap_must_hold_each_columns_step():
    X = record(pd.date_range("2010", periods=8766, freq="h"))
    with pytest.raises(ValueError, match="shorter than the step of column 'a'"):
        fit(X.assign(a=X["a"].where(X.index.hour == 9)), gap="6h")


def test_a_change_of_step_is_named_or_allowed_for():
    X, event = record(DAYS), {"a": np.log(365)}
    changed = pd.concat([X[:"2011"], X["2012":].resample("4h").ffill()])
    with pytest.warns(DataWarning, match="changes at 2012-01-01"):
        fit(changed).return_period(event)
    with pytest.raises(ValueError, match="changes at 2012-01-01"):
        fit(changed, gap=3)
    expected = fit(X, gap="3D").return_period(event)
    assert fit(changed, gap="3D").return_period(event) == pytest.approx(
        expected, rel=0.03
    )


def test_repeated_dates_are_named_and_can_be_declared():
    X = record(DAYS[:2000].append(DAYS[:2000]))
    with pytest.raises(ValueError, match=r"repeat, first 1980-01-01.*rows_per_year"):
        fit(X).return_level(1)
    level = fit(X, rows_per_year=365, gap=2).return_level(0.25)["a"]
    assert level == pytest.approx(np.log(365 / 4), abs=0.3)


@every_gap
def test_an_ensembles_members_are_further_years(gap):
    values = record(DAYS).to_numpy()[: 4 * 3600].reshape(4, 3600, 2)
    time = xr.date_range("1990", periods=3600, calendar="360_day")
    X = xr.DataArray(values, {"member": range(4), "time": time, "cell": ["a", "b"]})
    X = X.transpose("time", "cell", "member")
    for scaler in None, ConditionalScaler(trend=True):
        risk = fit(X, gap=gap, scaler=scaler)
        assert risk.rows_per_year_ == 360
        assert risk.return_level(1).tolist() == pytest.approx(
            [np.log(360)] * 2, abs=0.4
        )
    result = bootstrap(
        risk, X, 2, statistic=lambda f: f.return_level(1), random_state=0
    )
    assert result.resamples == pytest.approx(np.log(360), abs=0.7)
    assert risk.scaler_.inverse_transform(
        risk.scaler_.transform(X)
    ).values == pytest.approx(X.values)
    floods = decluster(X, 0.95, "2D")
    assert fit(floods).return_level(1).tolist() == pytest.approx(
        [np.log(360)] * 2, abs=0.4
    )


@pytest.mark.parametrize(
    ("freq", "gap", "rows"),
    [
        ("6h", pd.offsets.Day(3), 12),
        ("6h", pd.offsets.Hour(72), 12),
        ("6h", pd.DateOffset(days=2, hours=6), 9),
        ("D", pd.offsets.Week(1), 7),
        ("W", pd.offsets.Week(2, weekday=6), 2),
        ("B", pd.offsets.BDay(5), 5),
        ("MS", pd.offsets.MonthBegin(2), 2),
    ],
    ids=str,
)
def test_a_gap_may_be_an_offset(freq, gap, rows):
    X = record(pd.date_range("1900", periods=2000, freq=freq))["a"]
    assert fit(X, gap=gap).gap_ == rows


def test_rows_that_were_left_out_by_choice_are_named():
    X = record(pd.RangeIndex(1800, 2020, name="year"))[["a"]]
    with pytest.warns(DataWarning) as caught:
        fit(pd.concat([X.loc[:1979].nlargest(5, "a"), X.loc[1980:]]))
    assert "Historic floods" in str(caught[0].message)
    with pytest.warns(DataWarning, match="only wet days"):
        fit(record(DAYS)[["a"]].round(1).query("a > 0.6"))


@pytest.mark.filterwarnings("ignore::skvario.exceptions.DriftWarning")
@pytest.mark.parametrize("gap", [None, "2D"])
@pytest.mark.parametrize("floods", [[6, 7, 8, 9], [12, 1, 2], range(1, 13)], ids=str)
@pytest.mark.parametrize("whole", [range(1980, 2000), range(2004, 2020)], ids=str)
def test_a_season_that_was_measured_in_more_years_weighs_no_more(floods, whole, gap):
    X = record(DAYS)[["a"]] + 5 * DAYS.month.isin(floods)[:, None]
    kept = DAYS.month.isin([6, 7, 8, 9]) | DAYS.year.isin(whole)
    level = 5 + np.log(30.4 * len(floods) / 4)  # passed four times a year
    part, full = (fit(t, gap=gap).return_period({"a": level}) for t in (X[kept], X))
    assert part == pytest.approx(full, rel=0.2)


def floods_of_wet_and_dry_years(index, mean_wait):
    """Large rows follow each other, whether or not they are close in time."""
    rng = np.random.default_rng(0)
    size = rng.gumbel(size=(1200, 1)) + 3 * rng.normal(size=(200, 1)).repeat(6, axis=0)
    days = np.cumsum(rng.uniform(0.2, 1.8, 1200) * mean_wait)
    dates = pd.Timestamp("1900") + pd.to_timedelta(days, "D")
    return pd.DataFrame(size, dates if index == "dates" else dates.year.rename("year"))


@pytest.mark.parametrize("index", ["dates", "years"])
@pytest.mark.parametrize("gap", [None, "auto"])
def test_separate_floods_each_count(index, gap):
    X = floods_of_wet_and_dry_years(index, 30)
    risk = JointTail(gap=gap).fit(X)
    assert risk.gap_ is None
    assert np.sum(X.to_numpy() > np.ravel(risk.return_level(1))) == pytest.approx(
        1200 * 30 / 365, rel=0.15
    )


@pytest.mark.parametrize("index", ["dates", "years"])
def test_irregular_rows_that_are_close_in_time_still_have_runs(index):
    X = floods_of_wet_and_dry_years(index, 2)
    with pytest.warns(DataWarning, match="come in runs"):
        JointTail().fit(X).return_level(1)
    assert JointTail(gap="auto").fit(X).gap_
