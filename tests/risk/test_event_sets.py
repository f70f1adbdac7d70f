"""Event sets, against the fit's own return periods."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.margins import GEV
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import by_year, dated, garch, pipeline, real_record, rivers

N_DAYS = 14_610


def storms(seed=0, d=3):
    rng = np.random.default_rng(seed)
    return rng.gumbel(size=(N_DAYS, 1)) + rng.standard_normal((N_DAYS, d))


def fit(gap=None, seasonal=False):
    X = dated(rivers(N_DAYS, 0) if gap else storms())
    if seasonal:
        X = X.mul(1.5 + np.cos(2 * np.pi * X.index.day_of_year / 365), axis=0)
    scaler = ConditionalScaler(trend=False) if seasonal else None
    return JointTail(pipeline(), gap=gap, scaler=scaler).fit(X)


@pytest.fixture(scope="module")
def risk():
    return fit()


@pytest.fixture(scope="module")
def episodic():
    return fit(gap="5D")


def yearly_counts(events, n_years):
    return np.bincount(events.index.get_level_values("year"), minlength=n_years)


def assert_one_story(risk, n_years):
    events = risk.sample_years(n_years, random_state=0)

    def check(holds, period, tolerance):
        expected = n_years / period
        assert abs(holds.sum() - expected) < tolerance * expected + 2 * expected**0.5

    for period in 10, 100:
        levels = risk.return_level(period)
        up = events > levels
        for column in up:
            check(up[column], period, 0.1)
        for pair in map(list, combinations(up, 2)):
            check(up[pair].all(axis=1), risk.return_period(levels[pair]), 0.2)
        for k in range(1, len(levels) + 1):
            check(up.sum(axis=1) >= k, risk.return_period(levels, at_least=k), 0.2)


def test_levels_come_as_often_as_the_fit_says(risk):
    assert_one_story(risk, 30_000)


@pytest.mark.slow
def test_so_do_those_of_episodes(episodic):
    assert_one_story(episodic, 20_000)


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "n_years"), [(None, 100_000), ("5D", 15_000)])
def test_so_do_they_with_seasons(gap, n_years):
    seasonal = fit(gap, seasonal=True)
    assert_one_story(seasonal, n_years)
    assert_one_story(seasonal.under(months=[3, 4, 5]), n_years)


@pytest.mark.slow
def test_so_do_they_on_real_rivers():
    assert_one_story(JointTail(gap="5D").fit(real_record("usgs_flows_daily")), 20_000)


def test_every_event_passes_a_mark_and_has_its_place(episodic):
    marks = episodic.return_level(1)
    events = episodic.sample_years(1000, random_state=0)
    assert events.index.names == ["year", "event"]
    assert events.index.is_monotonic_increasing
    assert_array_equal(events.groupby("year").cumcount(), events.reset_index().event)
    assert (events > marks).any(axis=1).all()
    assert not events.duplicated().any()
    rate = 1 / episodic.return_period(marks, at_least=1)
    assert len(events) / 1000 == pytest.approx(rate, rel=0.1)
    assert_frame_equal(events, episodic.sample_years(1000, marks, random_state=0))


def test_a_column_without_a_mark_starts_no_event(episodic):
    mark = episodic.return_level(5)[["b"]]
    events = episodic.sample_years(5000, mark, random_state=0)
    assert (events.b > mark.b).all()
    assert len(events) == pytest.approx(1000, rel=0.1)
    assert list(events) == list("abc")


@pytest.mark.slow
def test_single_years_have_the_rate_too(risk):
    rng, marks = np.random.default_rng(0), risk.return_level(0.2)
    counts = [len(risk.sample_years(1, marks, random_state=rng)) for _ in range(25)]
    rate = 1 / risk.return_period(marks, at_least=1)
    assert np.mean(counts) == pytest.approx(rate, abs=3 * (rate / 25) ** 0.5)


@pytest.mark.slow
def test_short_sets_lack_a_rare_event_as_often_as_chance_has_it():
    single = JointTail(rows_per_year=365).fit(storms(d=1))
    mark, level = single.return_level([1, 20])
    sets = [single.sample_years(20, mark, random_state=seed) for seed in range(150)]
    counts = [np.sum(events.to_numpy() > level) for events in sets]
    assert np.mean(np.equal(counts, 0)) == pytest.approx(np.exp(-1), abs=0.12)


@pytest.mark.slow
def test_months_follow_the_season():
    seasonal = fit(seasonal=True)
    marks = seasonal.return_level(1)
    events = seasonal.sample_years(5000, {"a": marks.a}, random_state=0)
    assert events.index.names == ["year", "event", "month"]
    months = events.reset_index().month
    assert months.groupby(events.reset_index().year).is_monotonic_increasing.all()
    for month in 1, 2, 12:
        rate = 1 / seasonal.under(months=month).return_period({"a": marks.a})
        assert np.sum(months == month) / 5000 == pytest.approx(rate, rel=0.12)
    summer = seasonal.under(months=[6, 7]).sample_years(100, random_state=0)
    assert set(summer.reset_index().month) == {6, 7}


def test_annual_maxima_have_one_event_a_year_at_most():
    X = by_year(dict(zip("abc", storms()[:80].T, strict=True)))
    annual = JointTail(pipeline(0.7), margins=GEV()).fit(X)
    events = annual.sample_years(10_000, random_state=0)
    assert_array_equal(yearly_counts(events, 10_000), 1)
    levels = annual.return_level([2, 10])
    assert_allclose(events.quantile([0.5, 0.9]), levels, atol=0.1)
    some = annual.sample_years(10_000, levels.loc[2], random_state=0)
    assert yearly_counts(some, 10_000).max() == 1
    share = annual.probability(levels.loc[2], at_least=1)
    assert len(some) / 10_000 == pytest.approx(share, rel=0.04)


def test_years_are_as_uneven_as_the_records(risk):
    counts = yearly_counts(risk.sample_years(5000, random_state=0), 5000)
    assert counts.var() == pytest.approx(counts.mean(), rel=0.1)
    rng, X = np.random.default_rng(0), dated(np.zeros((36_525, 4)))
    X += (
        rng.exponential(size=X.shape)
        + 0.7 * rng.normal(size=(101, 1))[X.index.year - 1950]
    )
    uneven = JointTail(pipeline(), gap=1).fit(X)
    observed = uneven.find_events(X).resample("YS").size()
    counts = yearly_counts(uneven.sample_years(5000, random_state=0), 5000)
    assert observed.var() > 2 * observed.mean()
    assert counts.mean() == pytest.approx(observed.mean(), rel=0.1)
    assert counts.std() == pytest.approx(observed.std(), rel=0.15)


def test_a_list_of_events_has_no_fixed_number_a_year():
    X = dated(storms(d=1))
    listed = JointTail().fit(X[np.random.default_rng(0).random(N_DAYS) < 0.015])
    counts = yearly_counts(listed.sample_years(4000, {"a": -99}, random_state=0), 4000)
    assert counts.mean() == pytest.approx(listed.rows_per_year_, rel=0.03)
    assert counts.var() == pytest.approx(counts.mean(), rel=0.1)


@pytest.mark.slow
def test_predictive_years_have_the_predictive_rates(risk):
    far = risk.return_level(300)
    events = risk.sample_years(300_000, risk.return_level(50), True, random_state=0)
    periods = [risk.return_period(far[[j]], predictive=True) for j in "abc"]
    assert max(periods) < 280
    assert_allclose(300_000 / (events > far).sum(), periods, rtol=0.15)
    assert risk.sample_years(2, predictive=True).reset_index().year.lt(2).all()


@pytest.mark.slow
def test_years_average_over_the_volatility():
    X = dated(np.transpose([garch(6000, seed)[0] for seed in (0, 1)]))
    scaler = ConditionalScaler(season=False, trend=False, volatility="auto")
    volatile = JointTail(pipeline(), scaler=scaler, gap=5).fit(X)
    assert_one_story(volatile, 20_000)


def test_a_records_events_are_its_episodes(episodic):
    X = dated(rivers(N_DAYS, 0))
    events = episodic.find_events(X, {"c": 10})
    up = (X.c > 10).rolling(5, min_periods=1).max()
    assert_array_equal(events.index, X.index[up.diff() > 0])
    assert events.c.max() == X.c.max()
    assert episodic.find_events(X, {"c": 1000}).shape == (0, 3)


def test_unlabelled_columns_and_a_progress_bar(capsys):
    single = JointTail(rows_per_year=365).fit(storms(d=1))
    events = single.sample_years(2000, random_state=0, verbose=1)
    assert "2000/2000" in capsys.readouterr().err
    assert list(events) == [0]
    assert len(events) == pytest.approx(2000, rel=0.1)


def test_marks_that_are_never_passed_give_no_events(risk):
    with pytest.warns(ExtrapolationWarning):
        assert risk.sample_years(100, {"a": 1e300}).shape == (0, 3)


def test_columns_that_cover_other_seasons_are_named():
    X = dated(storms(d=2))
    X.loc[X.index.month > 6, "b"] = np.nan
    with pytest.warns(DataWarning, match="column 'a' will have too few"):
        JointTail(pipeline()).fit(X).sample_years(10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((10**13,), "GB of memory"),
        ((0,), "n_years must be an integer"),
        ((10, {}), "one mark each"),
        ((10, {"a": [1, 2]}), "one mark each"),
        ((10, {"z": 1}), "'z'"),
        ((10, {"c": 0}), "column 'c' passes its mark for over 50%"),
    ],
)
def test_bad_requests_are_refused(episodic, arguments, message):
    with pytest.raises(ValueError, match=message):
        episodic.sample_years(*arguments)


def test_years_need_dates():
    with pytest.raises(ValueError, match="Pass rows_per_year"):
        JointTail().fit(pd.Series(storms()[:1000, 0])).sample_years(10)
