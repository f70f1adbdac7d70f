import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from skvario import EnsembleVVariogram, RankStandardizer
from skvario.estimators import empirical_chi
from skvario.exceptions import DataWarning
from tests.helpers import pipeline, real_data

DAYS = pd.bdate_range("2000", periods=1000)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (np.arange(1000), "counter.*'extra'"),
        (np.repeat(np.arange(2020, 1970, -1), 20), "counter.*'extra'"),
        (1990 + np.arange(1000) / 365, "counter.*'extra'"),
        (lambda f: np.exp(f.b), "twin columns 'b' and 'extra'"),
        (lambda f: f.a.where(f.b > 0, -9999), "-9999.*'extra'.*na_values"),
        (lambda f: f.a.mask(f.b > 6, 9999.9).astype("f4"), "9999.9.*'extra'"),
        (lambda f: f.a.mask(f.b > 5, 999.9), "999.9.*'extra'"),
        (lambda f: f.a.round().mask(f.b > 5, 32767), "32767.*'extra'"),
        (lambda f: f.a.mask(f.b > 5, -99), "-99.*'extra'"),
        (lambda f: f.a.mask(f.index == 3, 1e20), r"1e\+20.*'extra'"),
        (lambda f: f.a.mask(f.b > 3, 9.96921e36).astype("f4"), r"e\+36.*'extra'"),
        (lambda f: (f.a + f.c).clip(upper=4), "greatest value in column 'extra'.*cap"),
        (lambda f: (9 * f.a).round().clip(upper=40), "'extra'.*cap"),
        (DAYS.month, "part of a date.*'extra'"),
        (DAYS.day, "part of a date.*'extra'"),
        (DAYS.day_of_week, "part of a date.*'extra'"),
        (DAYS.day_of_year, "part of a date.*'extra'"),
        (lambda f: np.exp(0.01 * (f.a - 0.57).cumsum()), "price.*'extra'.*returns"),
    ],
)
def test_doubtful_columns_are_named(frame, column, message):
    with pytest.warns(DataWarning, match=message):
        RankStandardizer().fit(frame.assign(extra=column))


def test_a_table_sorted_by_a_measurement_is_not_doubtful(frame, recwarn):
    RankStandardizer().fit(frame.sort_values("a"))
    assert not recwarn


def test_a_shuffled_year_is_known_by_its_name(frame):
    with pytest.warns(DataWarning, match="part of a date.*'Year'"):
        RankStandardizer().fit(frame.assign(Year=DAYS.year).sort_values("a"))


@pytest.mark.parametrize(
    "column",
    [
        lambda f: np.exp(f.a + f.c).round(),
        lambda f: (f.a + f.c > 6) * (100 + f.a),
        lambda f: 1 * (f.a > 0),
        lambda f: lfilter([1], [1, -0.9], f.a),
        lambda f: np.exp(3 * (f.a + f.c)) * 1e25,
    ],
    ids=["heavy counts", "rare claims", "binary", "persistent", "huge"],
)
def test_odd_measurements_are_not_doubtful(frame, column, recwarn):
    RankStandardizer().fit(frame.assign(extra=column))
    assert not recwarn


@pytest.mark.parametrize(
    "name",
    [
        "colorado_rain_daily",
        "danube_events",
        "eurostoxx_weekly_losses",
        "french_wind_daily",
        "knmi_gusts",
        "leeds_pollution_daily",
        "leeds_winter",
        "swiss_rain_maxima",
        "ushcn_summer_maxima",
    ],
)
def test_real_records_pass_as_raw_data_only(name, recwarn):
    X = real_data(name)
    RankStandardizer().fit(X)
    assert not recwarn
    for raw in (X, (X - X.mean()) / X.std()):
        with pytest.warns(DataWarning, match="Thresholder"):
            empirical_chi(raw)


@pytest.mark.parametrize("spread", [0.01, 1, 4])
def test_centred_data_is_not_taken_for_thresholded(spread):
    X = np.random.default_rng(0).normal(0, spread, (1000, 3))
    for call in (empirical_chi, EnsembleVVariogram().fit):
        with pytest.warns(DataWarning, match="not on the scale"):
            call(X)


@pytest.mark.parametrize("scale", ["exponential", "gumbel", "logistic"])
@pytest.mark.parametrize("n", [30, 1000])
def test_a_threshold_at_the_median_is(raw, scale, n, recwarn):
    pipeline(0.5, "unit", scale).fit(raw[:n])
    assert not recwarn
