import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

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
