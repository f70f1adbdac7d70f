import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from skvario._tables import read_table
from skvario._time import read_calendar
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing import decluster

DAYS = pd.date_range("1990", "2009-12-31")


def dated(index):
    values = np.random.default_rng(0).random((len(index), 2))
    return pd.DataFrame(values, index, ["a", "b"])


def count_rows_per_year(X):
    return read_calendar(X, read_table(X).values).cover.rows_per_year


@pytest.fixture
def storms():
    """Forty storms in twenty years, which reach b a day after a."""
    X = dated(DAYS)
    for k, day in enumerate(range(50, 7200, 180)):
        X.iloc[day : day + 2, 0] = [100 + k, 5 + k / 100]
        X.iloc[day + 1 : day + 3, 1] = [50 + k / 100, 5 + k / 100]
    return X


def test_an_episode_gives_its_maxima_and_its_date(storms):
    episodes = decluster(storms, 0.9891, gap=2)
    assert_array_equal(episodes["a"], 100 + np.arange(40))
    assert_array_equal(episodes["b"], 50 + np.arange(40) / 100)
    assert_array_equal(episodes.index, DAYS[50:7200:180])
    assert count_rows_per_year(episodes) == pytest.approx(2, rel=1e-3)
    pd.testing.assert_frame_equal(decluster(storms[::-1], 0.9891, "48h"), episodes)


def test_the_rate_follows_a_selection_and_survives_a_file(storms):
    episodes = decluster(storms, 0.9891, gap=2)
    assert count_rows_per_year(episodes[::2]) == pytest.approx(1, rel=0.03)
    episodes.attrs = {}
    assert count_rows_per_year(episodes) == pytest.approx(2, rel=0.03)


def test_unobserved_years_do_not_lower_the_rate(storms):
    storms["2000":] = np.nan
    episodes = decluster(storms, 0.989, gap=2)
    assert count_rows_per_year(episodes) == pytest.approx(len(episodes) / 10, rel=1e-3)


def test_a_winter_ends_an_episode_and_a_weekend_does_not():
    summers = dated(DAYS[DAYS.month.isin([6, 7])][:122])
    summers.iloc[[60, 61]] = [[8, 8], [9, 9]]
    assert len(decluster(summers, 0.98, gap=5)) == 2
    trading = dated(pd.bdate_range("2024-01-01", periods=122))
    trading.iloc[[4, 5]] = [[8, 8], [9, 9]]
    assert len(decluster(trading, 0.98, gap=1)) == 1


def test_the_result_is_of_the_kind_of_the_table(storms):
    expected = decluster(storms, 0.9891, 2)
    assert_array_equal(decluster(storms.to_numpy(), 0.9891, 2), expected)
    frame = decluster(pl.from_pandas(storms), 0.9891, 2)
    assert frame.columns == ["a", "b"]
    assert_array_equal(frame, expected)
    masked = storms.assign(sea=np.nan)
    grid = decluster(xr.DataArray(masked, dims=["time", "cell"]).T, 0.9891, 2)
    assert grid.dims == ("cell", "time")
    assert_array_equal(grid.T, expected.assign(sea=np.nan))
    assert count_rows_per_year(grid) == count_rows_per_year(expected)


def test_a_column_of_dates_is_kept(storms):
    frame = storms.reset_index(names="day")
    expected = decluster(storms, 0.9891, "2D").reset_index(names="day")
    found = decluster(frame, 0.9891, "2D").reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected)
    found = decluster(pl.from_pandas(frame), 0.9891, "2D").to_pandas()
    pd.testing.assert_frame_equal(found, expected)


def test_missing_rows_and_empty_rows_part_episodes_alike(storms):
    storms.iloc[[54, 55]] = [[7, 0], [8, 0]]
    storms.iloc[[52, 53]] = np.nan
    found = decluster(storms.dropna(), 0.9891, 2)
    pd.testing.assert_frame_equal(found, decluster(storms, 0.9891, 2))
    assert found["a"].iloc[1] == 8


def test_bad_arguments_are_named(storms):
    with pytest.raises(ValueError, match="no dates"):
        decluster(storms.to_numpy(), 0.9, "2D")
    with pytest.raises(ValueError, match=r"gap.*at least 1"):
        decluster(storms, 0.9, 0)
    with pytest.raises(ValueError, match="gap must be a time"):
        decluster(storms, 0.9, "3")
    with pytest.raises(TooFewExceedancesError, match="Lower"):
        decluster(storms[:20], 0.99)
