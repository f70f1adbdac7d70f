import numpy as np
import pandas as pd
import pytest

from skvario._files import load_table
from skvario._time import read_calendar, warn_if_historic, warn_if_selected
from skvario.exceptions import DataWarning
from tests.helpers import shared

YEARS = pd.RangeIndex(1770, 2020, name="year")
DAYS = pd.date_range("1990", "2009-12-31")


def check(X):
    calendar = read_calendar(X, values := X.to_numpy())
    warn_if_historic(values, calendar, list(X))
    warn_if_selected(values, calendar, list(X))
    return calendar


def peaks(index=YEARS):
    values = np.random.default_rng(0).gumbel(300, 100, (len(index), 2))
    return pd.DataFrame(values, index, ["a", "b"])


def by_date(years, seed=0):
    days = np.random.default_rng(seed).integers(365, size=len(years))
    return pd.to_datetime(years.astype(str)) + pd.to_timedelta(days, "D")


@pytest.mark.parametrize("n", [1, 3, 7, 25])
def test_historic_floods_are_named(n):
    X = peaks()
    noted = X.index.isin(X.loc[:1979, "b"].nlargest(n).index) | (YEARS >= 1980)
    X["b"] = X["b"].where(noted)
    alone = X[["b"]].dropna()
    for table in X, alone, alone[::-1], alone.set_axis(by_date(alone.index)):
        with pytest.warns(
            DataWarning, match="column 'b' before.* 19(7.|8[01]).*continuous"
        ):
            check(table)


def test_historic_floods_before_a_daily_record():
    X = peaks(pd.to_datetime(["1882-11-28", "1926-01-01"]).append(DAYS))
    X.iloc[:2, 0] = 1500
    with pytest.warns(DataWarning, match="column 'a' before.* 1990"):
        check(X)


def test_ordinary_years_before_a_break_need_no_warning():
    for early in range(1900, 1930), range(1800, 1980, 20), []:
        X = peaks().loc[[*early, *range(1980, 2020)]]
        assert check(X).cover.rows_per_year == 1


@pytest.mark.parametrize(
    "name", ["atlantic_flow", "canada_rain_1h", "hcdn_flow", "norway_rain_1h"]
)
def test_real_maxima_need_no_warning(name):
    assert check(load_table(shared(f"data/{name}_maxima.csv"))).step == 365.25


@pytest.mark.parametrize("wet", [0.45, 0.7])
def test_a_list_of_wet_days_is_named(wet):
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.7, 8, len(DAYS)).round(1) * (rng.random(len(DAYS)) < wet)
    X = pd.DataFrame({"rain": rain}, DAYS)
    for table in X[rain > 0], X.where(X > 0):
        with pytest.warns(DataWarning, match="only wet days.*fillna"):
            check(table)
    lost = pd.DataFrame(rng.exponential(size=len(DAYS)), DAYS)[rain > 0]
    for table in X, X.sample(frac=wet, random_state=0), lost, peaks(lost.index):
        assert check(table).step == 1


@pytest.mark.parametrize("each_year", [1, 3])
def test_peaks_of_two_gauges_joined_by_date_are_named(each_year):
    years = YEARS[-60:].repeat(each_year)
    first, second = (by_date(years, seed) for seed in (1, 2))
    second = second.where(np.arange(len(years)) % 2 > 0, first)
    a, b = (peaks(dates.unique()) for dates in (first, second))
    with pytest.warns(DataWarning, match="'a', 'b' have different dates.*by year"):
        check(a[["a"]].join(b["b"], how="outer"))
    a.loc[a.index.year < 1990, "b"] = np.nan  # a gauge that was built later
    assert check(a).cover.rows_per_year == pytest.approx(each_year, rel=0.03)
