"""Known answers on files that are not part of the repository."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario.exceptions import DataWarning
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import ignore_data_warnings, pipeline, real_data, real_record, shared

pytestmark = ignore_data_warnings


def test_eva_2023_c3():
    risk = JointTail().fit(real_data("eva2023_coputopia")[["Y1", "Y2", "Y3"]])
    first = risk.probability([6, 6, 6])
    second = risk.probability({"Y1": 7, "Y2": 7}, below={"Y3": -np.log(np.log(2))})
    assert np.abs(np.log([first / 5.38e-5, second / 2.98e-5])).max() < np.log(4)


@pytest.mark.slow
def test_eva_2023_c4():
    risk = JointTail().fit(real_data("eva2023_utopula"))
    rare, common = stats.gumbel_r.isf([1 / 300, 12 / 300])
    found = [risk.probability(np.repeat([rare, s], 25)) for s in (common, rare)]
    assert len(risk.groups_) == 5
    errors = np.abs(np.log10(np.divide(found, [8.4e-23, 5.4e-25])))
    assert (errors < [2.2, 1.7]).all()  # those of the challenge's best team


def test_leeds_winter_matches_heffernan_and_tawn():
    X = real_data("leeds_winter")
    risk = JointTail().fit(X)
    means = risk.sample(
        20_000, given=risk.quantile(0.99)[["NO"]], random_state=0
    ).mean()
    published, errors = [8.3, 75.4, 569.9, 44.6, 132.3], [1.2, 4.4, 45.2, 6.7, 8.2]
    assert (np.abs(means - published) / errors).max() < 3
    assert means["O3"] < X["O3"].mean() / 1.5


def test_crash_scenarios_match_the_weeks_in_which_axa_fell():
    X = real_data("eurostoxx_weekly_losses")
    rows = JointTail().fit(X).sample(50_000, given={"AXA": 5}, random_state=0)
    weeks = X[X["AXA"] > 5].drop(columns="AXA")
    for q in (0.05, 0.5, 0.95):
        under = (weeks <= rows[weeks.columns].quantile(q)).sum()
        low, high = stats.binom.interval(0.998, len(weeks), q)  # for 27 comparisons
        assert under.between(low, high).all(), q
    assert np.mean((rows <= X.min()).any(axis=1)) < 0.01


@pytest.mark.parametrize("name", ["danube_events", "knmi_gusts", "swiss_rain_maxima"])
def test_pairs_are_extreme_together_about_as_often_as_in_the_record(name):
    X = real_data(name).iloc[:, :12]
    risk = JointTail().fit(X)
    counts = [
        (rows > risk.quantile(0.9)).sum(axis=1)
        for rows in (X, risk.sample(20_000, random_state=0))
    ]
    observed, expected = (np.mean(k * (k - 1)) for k in counts)
    assert expected == pytest.approx(observed, rel=0.25)


def test_storms_at_buoy_a_match_pyextremes():
    X, theirs = real_record("buoy_a_hourly")["hs"], np.array([5.8, 7.2, 7.4])
    for gap in "1D", "2D", "3D", "auto":
        plain = JointTail(tail_quantile=0.98, gap=gap).fit(X)  # as pyextremes fits
        assert_allclose(plain.return_level([1, 20, 50])["hs"], theirs, rtol=0.08)
        low, high = JointTail(gap=gap).fit(X).level_interval([1, 20, 50])
        assert ((low["hs"] < theirs) & (theirs < high["hs"])).all()
    with pytest.warns(DataWarning, match="gap"):
        JointTail().fit(X).return_level(1)


def test_the_hundred_year_rain_at_fort_collins():
    X = real_record("fort_collins_rain_daily")
    for gap in 1, "3D", "auto":
        assert 4.5 < JointTail(gap=gap).fit(X).return_level(100).item() < 5.8


@pytest.mark.parametrize("name", ["buoy_a_hourly", "buoy_b_hourly"])
def test_hourly_rows_and_six_hourly_maxima_agree(name):
    X = real_record(name)
    fits = [JointTail(pipeline(), gap="2D").fit(t) for t in (X, X.resample("6h").max())]
    for event in {"hs": 4}, {"hs": 6}, {"tz": 10}, {"hs": 5, "tz": 9}:
        hourly, coarse = (fit.return_period(event) for fit in fits)
        assert coarse == pytest.approx(hourly, rel=0.2)


def test_sea_levels_under_a_trend_match_the_published_fits():
    X = pd.read_csv(shared("data/fremantle_maxima.csv"), index_col="year")
    risk = JointTail(scaler=ConditionalScaler(covariates=["soi"])).fit(X)
    assert 1.747 < risk.under({"soi": 0}, year=1989).return_level(10).item() < 1.872
    X = pd.read_csv(shared("data/venice_maxima.csv"), index_col="year")
    assert (
        146 < JointTail(scaler=ConditionalScaler()).fit(X).return_level(10).item() < 169
    )


@pytest.mark.slow
def test_eva_2023_c1():
    X, rows = real_data("eva2023_amaurot"), real_data("eva2023_amaurot_test")
    truth = rows.pop("truth")
    risk = JointTail(scaler=ConditionalScaler(covariates=list(rows))).fit(X)
    found = [risk.under(row).quantile(0.9999).item() for _, row in rows.iterrows()]
    assert np.sqrt(np.mean((found - truth) ** 2)) < 10.2
