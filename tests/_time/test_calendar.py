import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvario._tables import read_table
from skvario._time import month_of, read_calendar, read_dates

DAYS = pd.date_range("1990", "2009-12-31")
HOURS = pd.date_range("2000", "2003", freq="h")
TRADING = pd.bdate_range("1990", "2000")
YEARS = [year for year in range(1950, 2020) if year != 1987]


def dated(index):
    values = np.random.default_rng(0).random((len(index), 2))
    return pd.DataFrame(values, index, ["a", "b"])


def calendar(X):
    return read_calendar(X, read_table(X).values)


def some(index, share):
    return index[np.random.default_rng(0).random(len(index)) < share]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (DAYS, 365.25),
        (DAYS[:100], 365.25),
        (DAYS[::-1], 365.25),
        (DAYS.strftime("%Y-%m-%d"), 365.25),
        (pd.Index(DAYS.date), 365.25),
        (DAYS.tz_localize("Europe/Paris"), 365.25),
        (DAYS[(DAYS.year < 1995) | (DAYS.year > 2002)], 365.25),
        (DAYS[DAYS.year % 2 == 0], 365.25),
        (DAYS[(DAYS.year == 1995) | (DAYS.day != 7)], 365.25),
        (some(DAYS, 0.5), 365.25),
        (some(DAYS[:1000], 0.7), 365.25),
        (DAYS[::3], 121.75),
        (DAYS[DAYS.month.isin(range(4, 11))], 214),
        (DAYS[DAYS.month.isin([11, 12, 1]) | (DAYS.year == 2000)], 92),
        (TRADING, 260.9),
        (some(TRADING, 0.8), 260.9),
        (TRADING[np.arange(len(TRADING)) % 29 > 0], 252),
        (HOURS, 8766),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Paris"), 8766),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None), 8766),
        (HOURS[HOURS.month.isin([6, 7, 8])], 92 * 24),
        (HOURS[HOURS.hour.isin(range(8, 20))], 8766 / 2),
        (HOURS[HOURS.hour.isin([7, 14, 21])], 3 * 365.25),
        (pd.date_range("1990", "2010", freq="W"), 52.18),
        (pd.period_range("1990", "2010", freq="M"), 12),
        (pd.period_range("1500", "1700", freq="M"), 12),
        (pd.date_range("1700", periods=3840, freq="MS").as_unit("ns"), 12),
        (DAYS[(DAYS.day == 15) & DAYS.month.isin([6, 7, 8])], 3),
        (pd.date_range("1950", "2010", freq="YS"), 1),
        (pd.Index([1990, 1991, 1992, 1993, 1997, 1998], name="year"), 1),
        (pd.Index([1990, 1990, 1990, 1991, 1993, 1993], name="year"), 1.5),
        (xr.date_range("1990", periods=2000, calendar="360_day"), 360),
        (xr.date_range("0001", periods=2000, calendar="noleap"), 365),
        (xr.date_range("1200", periods=2000, calendar="julian"), 365.25),
    ],
)
def test_rows_per_year(index, expected):
    found = calendar(dated(index)).cover
    assert found.rows_per_year == pytest.approx(expected, rel=4e-3)
    assert found.change is None


@pytest.mark.parametrize(
    "name", ["water_year", "WY", "Hydrological year", "Jahr", "season", "année", "yr"]
)
def test_years_under_any_usual_name(name):
    assert calendar(dated(pd.Index(YEARS, name=name))).cover.rows_per_year == 1


def test_irregular_events_come_at_their_mean_rate():
    events = some(DAYS, 0.1)
    found = calendar(dated(events))
    assert found.step is None
    assert found.cover.rows_per_year == pytest.approx(len(events) / 20, rel=0.01)
    days = np.random.default_rng(0).integers(90, size=60) + 365.25 * np.arange(60)
    peaks = pd.Timestamp("1950") + pd.to_timedelta(days.round(), "D")
    assert calendar(dated(peaks)).cover.rows_per_year == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("index", "trouble"),
    [
        (range(9), "no dates"),
        (range(1950, 2000), "no dates"),
        (list("abc"), "no dates"),
        (pd.Index([1, 2, 3, 4], name="season"), "no dates"),
        (pd.Index(range(1, 366), name="day_of_year"), "no dates"),
        (DAYS[9:].repeat(2), "repeat, first 1990-01-10"),
        (DAYS.insert(3, pd.NaT), "row 3 of X has no date"),
        (DAYS.astype(str).insert(3, "1990-02-30"), "row 3 of X has no date"),
        (DAYS.astype(str).insert(3, None), "row 3 of X has no date"),
    ],
)
def test_an_index_that_does_not_tell_says_why(index, trouble):
    found = calendar(dated(index))
    assert found.cover is None
    assert trouble in found.trouble


def test_missing_rows_and_empty_rows_in_any_order_mean_the_same():
    X = dated(some(DAYS[DAYS.month.isin([6, 7, 8])], 0.9))
    expected = calendar(X)
    for table in X.asfreq("D"), X.asfreq("h"), X.sample(frac=1, random_state=0):
        found = calendar(table)
        assert_array_equal(table.index[found.rows], X.index)
        assert_array_equal(found.slots, expected.slots)
        assert found.cover.rows_per_year == expected.cover.rows_per_year


def test_each_column_has_its_own_cover():
    X = dated(HOURS)
    X["daily"] = X["a"].where(HOURS.hour == 9)
    X["summer"] = X["a"].where(HOURS.month.isin([6, 7, 8]))
    X["late"] = X["a"].where(HOURS.year > 2000)
    X["b"] = X["b"].where(X["a"] > 0.8)
    covers = calendar(X).column_covers(X.notna().to_numpy())
    rates = [cover.rows_per_year for cover in covers]
    assert_allclose(rates, [8766, 8766, 365.25, 92 * 24, 8766], rtol=1e-3)


@pytest.mark.parametrize("steps", [("D", "4h"), ("h", "3h"), ("15min", "D")])
def test_a_change_of_step_is_found(steps):
    first = pd.date_range("2010", "2012", freq=steps[0], inclusive="left")
    X = dated(first.append(pd.date_range("2012", "2013", freq=steps[1])))
    assert calendar(X).cover.change[:10] in ("2011-12-31", "2012-01-01")


def test_weekends_are_no_slots_and_holes_are_cut_short():
    X = dated(TRADING.delete(range(100, 300)))
    series, rows = calendar(X).spread(X.to_numpy(), longest=3)
    assert_array_equal(series, np.insert(X.to_numpy(), [100] * 3, np.nan, axis=0))
    assert_array_equal(rows[98:105], [98, 99, 99, 99, 99, 100, 101])


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_a_column_of_dates_is_the_index(zone):
    X = dated(DAYS.tz_localize(zone))
    frame = X.reset_index(names="day")[["a", "day", "b"]]
    polars = pl.from_pandas(frame)
    tables = [frame, polars, polars.to_arrow(), frame.assign(day=X.index.date)]
    for table in [*tables, polars.with_columns(pl.col("day").dt.date())]:
        assert read_table(table).names == ["a", "b"]
        assert_array_equal(read_table(table).values, X)
        assert_array_equal(read_dates(table).days, read_dates(X).days)
    assert read_dates(X).years[[0, 365]].tolist() == [1990, 1991]


def test_a_series_is_one_column():
    X = dated(DAYS).rename_axis("time")
    for series in X["a"], xr.DataArray(X["a"]), pl.from_pandas(X["a"]):
        assert read_table(series).names == ["a"]
        assert_array_equal(read_table(series).values, X[["a"]])


@pytest.mark.parametrize("name", ["date", "time", "Datum", "valid_time", "TIMESTAMP"])
def test_years_from_groupby_keep_the_name_of_the_dates(name):
    X = dated(DAYS.rename(name))
    assert calendar(X.groupby(X.index.year).max()).cover.rows_per_year == 1
    assert calendar(X.groupby(X.index.day_of_year).max()).cover is None
    assert "named 'year'" in calendar(X.groupby(DAYS.year).max()).trouble


@pytest.mark.parametrize("name", ["time", "valid_time"])
@pytest.mark.parametrize("dims", [("obs", "x"), ("x", "obs"), ("y", "obs", "x")])
@pytest.mark.parametrize("kind", ["standard", "noleap"])
def test_a_coordinate_that_is_no_index_dates_the_rows(name, dims, kind):
    time = xr.date_range("1990", periods=800, calendar=kind)
    values = np.ones([800 if dim == "obs" else 2 for dim in dims])
    coords = {"obs": range(800), "year": ("obs", time.year), name: ("obs", time)}
    dates = read_dates(xr.DataArray(values, coords, dims))
    assert_array_equal(dates.days, read_dates(dated(time)).days)


@pytest.mark.parametrize(
    "kind", ["standard", "360_day", "noleap", "all_leap", "julian"]
)
@pytest.mark.parametrize("start", ["0001", "1990", "2500"])
def test_months_are_the_same_on_every_calendar(kind, start):
    for freq in "MS", "ME", "11D":
        time = xr.date_range(
            start, periods=600, freq=freq, calendar=kind, use_cftime=True
        )
        time = time[(time.month > 3) | (time.day < 28)]  # month_of is good to a day
        years = read_dates(dated(time)).years
        assert_array_equal(years // 1, time.year)
        assert_array_equal(month_of(years) + 1, time.month)


def one_in_each(starts, days):
    within = np.random.default_rng(0).integers(days, size=len(starts))
    return starts + pd.to_timedelta(within, "D")


@pytest.mark.parametrize("closed", [range(0), range(1930, 1980), range(1903, 2020, 4)])
@pytest.mark.parametrize(
    ("freq", "days", "rate"),
    [
        ("YS-OCT", 365, 1),
        ("YS", 365, 1),
        ("YS-APR", 90, 1),
        ("QS-DEC", 90, 4),
        ("MS", 28, 12),
    ],
)
def test_maxima_under_their_dates_are_one_a_block(freq, days, rate, closed):
    starts = pd.date_range("1900", "2020", freq=freq)
    found = calendar(dated(one_in_each(starts[~starts.year.isin(closed)], days)))
    assert found.cover.rows_per_year == pytest.approx(rate)
    assert found.step == pytest.approx(365.25 / rate)


@pytest.mark.parametrize(
    ("freq", "rate"),
    [
        (pd.offsets.LastWeekOfMonth(weekday=4), 12),
        ("WOM-1MON", 12),
        ("4W", 365.25 / 28),
    ],
)
def test_a_weekday_of_each_month_is_monthly(freq, rate):
    found = calendar(dated(pd.date_range("1970", periods=300, freq=freq)))
    assert found.cover.rows_per_year == pytest.approx(rate)


@pytest.mark.parametrize("rate", [1, 3])
def test_a_break_in_a_list_of_events_is_no_exposure(rate):
    events = some(pd.date_range("1880", "2019-12-31"), rate / 365)
    events = events[(events.year < 1930) | (events.year >= 1970)]
    for index in events, events.year.rename("year"):
        found = calendar(dated(index))
        assert found.step is None
        assert found.cover.rows_per_year == pytest.approx(len(events) / 100, rel=0.05)
