import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from skvario.exceptions import DataWarning
from skvario.preprocessing import block_maxima
from tests.helpers import dated, real_record


@pytest.fixture
def X():
    return dated(np.random.default_rng(0).gumbel(size=(3653, 2)), "1999-10-01")


def test_a_water_year_is_named_for_its_end(X):
    groups = X.groupby((X.index.year + (X.index.month >= 10)).rename("year"))
    maxima, dates = block_maxima(
        X.sample(frac=1, random_state=0), 10, return_dates=True
    )
    assert_frame_equal(maxima, groups.max(), check_index_type=False)
    assert_array_equal(dates, groups.idxmax())


@pytest.mark.parametrize(
    "day", ["2000-02-29", "2000-03-01", "2000-09-30", "2004-12-31"]
)
def test_a_months_last_day_stays_in_it(X, day):
    X.loc[day := pd.Timestamp(day)] = 99
    assert block_maxima(X, months=day.month).loc[day.year, "a"] == 99


def test_a_year_with_too_little_is_missing_and_summers_are_enough(X):
    X.loc["2003-01":"2003-03", "a"] = np.nan
    X.loc[~X.index.month.isin([6, 7, 8]), "b"] = X.loc["2005-07", "b"] = np.nan
    maxima = block_maxima(X)
    assert list(maxima.index) == list(range(2000, 2010))
    assert list(maxima.index[maxima.a.isna()]) == [2003, 2009]
    assert list(maxima.index[maxima.b.isna()]) == [2005]
    assert block_maxima(X, min_coverage=0).loc[2003, "a"] == X.loc["2003", "a"].max()


@pytest.mark.parametrize("rule", ["B", "W", "ME", "MS"])
def test_any_step_covers_its_years(X, rule):
    assert block_maxima(X.resample(rule).max()).loc[2000:2008].notna().all(axis=None)


def test_a_step_that_changes(X):
    hours = dated(np.ones((2 * 8760, 2)), "2009-10-01", "h")
    assert len(block_maxima(pd.concat([X, hours]), 10).dropna()) == 12


def test_a_grid_stays_one(X):
    grid = xr.DataArray(X.to_numpy(), {"time": X.index}, ["time", "x"])
    maxima = block_maxima(grid, 10)
    assert maxima.dims == ("year", "x")
    assert_array_equal(maxima, block_maxima(X, 10))


def test_a_real_gauge_loses_the_years_that_it_lacks():
    maxima = block_maxima(real_record("usgs_flows_daily"), 10)
    assert maxima.count().tolist() == [34, 38, 38, 38]


def test_bad_input_is_named(X):
    for table, options, cause in [
        (X.to_numpy(), {}, "needs a date for each row"),
        (X, {"start_month": 0}, "start_month"),
        (X, {"months": [13]}, "months"),
        (X, {"min_coverage": 80}, "min_coverage"),
        (X[:100], {}, "No year of X"),
    ]:
        with pytest.raises(ValueError, match=cause):
            block_maxima(table, **options)


def test_a_grids_dates_are_a_grid(X):
    X["b"] = X["b"].mask(X.index.year == 2003)
    grid = xr.DataArray(X.to_numpy(), {"time": X.index}, ["time", "x"])
    maxima, dates = block_maxima(grid, 10, return_dates=True)
    assert dates.dims == maxima.dims
    assert_array_equal(dates, block_maxima(X, 10, return_dates=True)[1])
    assert_array_equal(dates.isnull(), maxima.isnull())


def test_a_column_that_has_not_started_has_no_maxima(X):
    maxima = block_maxima(X.assign(b=np.nan), 10)
    assert maxima.count().tolist() == [10, 0]


@pytest.mark.parametrize("zone", ["Australia/Sydney", "America/Chicago", "Etc/GMT-9"])
@pytest.mark.parametrize("freq", ["D", "h"])
@pytest.mark.parametrize("start", [1, 10])
def test_years_and_dates_follow_the_records_own_clock(zone, freq, start):
    times = pd.date_range(f"2000-{start}", f"2003-{start}", freq=freq, tz=zone)[:-1]
    X = pd.DataFrame({"a": np.random.default_rng(0).random(len(times))}, times)
    turn = times.get_loc(pd.Timestamp(f"2002-{start}", tz=zone))
    X.iloc[turn - 1 : turn + 1] = [[3], [2]]  # the last row of a year, and the first
    column = X.reset_index(names="time")
    texts = X.set_axis(times.astype(str))
    for table in X, texts, column, pl.from_pandas(column):
        maxima, dates = block_maxima(table, start, return_dates=True)
        assert maxima["a"].tolist()[1:] == [3, 2]
        assert dates["a"].tolist()[1:] == [
            *times[turn - 1 : turn + 1].tz_localize(None)
        ]


@pytest.mark.parametrize("months", [[12, 1, 2], [10, 11, 12, 1, 2, 3]])
def test_a_winter_that_is_cut_in_two_is_named(X, months):
    winters = X[X.index.month.isin(months)]
    for table, asked in (X, months), (winters, None):
        with pytest.warns(DataWarning, match=f"'a', 'b'.*start_month={months[0]}"):
            block_maxima(table, months=asked)
        maxima = block_maxima(table, months[0], months=asked)
        assert_array_equal(maxima.loc[2001], winters.loc["2000-07":"2001-06"].max())


def test_summers_beside_whole_years_are_named_if_floods_come_in_winter(X):
    summer = X.index.month.isin([5, 6, 7, 8, 9])
    X = X.assign(a=X["a"] + 9 * summer, b=X["b"] + 9 * ~summer)
    X = X[summer | (X.index >= "2007-10")]
    with pytest.warns(DataWarning, match="8 years from 2000 to 2007.* in column 'b'"):
        block_maxima(X, 10)
    assert len(block_maxima(X[["a"]], 10).dropna()) == 10
    assert len(block_maxima(X, months=range(5, 10)).dropna()) == 10


def test_the_quiet_years_of_a_list_of_storms_are_counted():
    X = dated(np.random.default_rng(0).gumbel(size=(18262, 1)))
    storms = X[X["a"] > 6]
    years = storms.index.year.unique()
    quiet = years[-1] - years[0] + 1 - len(years)
    with pytest.warns(DataWarning, match=f"list of events, and {quiet} of its"):
        block_maxima(storms)
    assert_frame_equal(block_maxima(X[X["a"] > 3]), block_maxima(X))


@pytest.mark.parametrize("rule", ["MS", "ME"])
@pytest.mark.parametrize("first", [2, 3, 5, 8])
def test_the_first_and_the_last_month_of_a_season_count_in_every_year(X, rule, first):
    months = X.resample(rule).max().loc["2000":"2008"]
    months = months[months.index.month.isin(range(first, first + 3))]
    expected = months.groupby(months.index.year).max()
    assert_array_equal(block_maxima(months), expected)


def test_a_long_season_that_is_asked_for_is_not_cut_in_silence(X):
    with pytest.warns(DataWarning, match="start_month=9"):
        block_maxima(X, months=[9, 10, 11, 12, 1, 2, 3, 4, 5, 6])
