"""Loss curves, against event sets, single columns' levels and a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skvario.datasets import load_table
from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import by_year, dated, pipeline, rivers, shared

MARKS = pd.Series({"a": 5.5, "b": 6.0, "c": 7.5})


def damage(peaks):
    return (peaks - MARKS).clip(0, 8).pow(1.5).sum(axis=1)


def levels(table):
    return table.xs("level", axis=1, level=1)


@pytest.fixture(scope="module")
def risk():
    return JointTail(pipeline(), gap="5D").fit(dated(rivers(14_610, 0)))


@pytest.fixture(scope="module")
def single():
    X = dated(np.random.default_rng(0).exponential(size=(7305, 1)))
    return JointTail().fit(X)


@pytest.fixture(scope="module")
def table(risk):
    return risk.loss_table(damage, [2, 10, 100], MARKS, confidence=None)


def counted(risk, loss, marks, n_years=40_000):
    losses = loss(risk.sample_years(n_years, marks, random_state=0))
    years = losses.groupby("year").agg(["max", "sum"])
    years = years.reindex(range(n_years), fill_value=0)
    return years.quantile([0.5, 0.9, 0.99]).assign(mean=years["sum"].mean())


@pytest.mark.slow
def test_the_table_is_that_of_a_long_event_set(risk, table):
    assert_allclose(levels(table), counted(risk, damage, MARKS), rtol=0.06)
    assert list(levels(table)) == ["occurrence", "aggregate", "mean"]
    assert table.index.name == "years"
    assert table.shape == (3, 3)


def test_the_period_is_the_inverse(risk, table):
    for curve in "occurrence", "aggregate":
        found = risk.loss_period(
            damage, table[curve, "level"], MARKS, curve=curve, confidence=None
        )
        assert_allclose(found.period, found.index, rtol=0.01)


@pytest.mark.parametrize("unevenness", [0, 0.5])
def test_a_count_of_events_has_its_known_distribution(single, unevenness):
    joint = single.distribution_
    uneven = replace(joint, time_base=joint.time_base._replace(unevenness=unevenness))
    fit = JointTail()
    fit.distribution_, mark = uneven, single.return_level(1 / 3)
    truth = stats.nbinom(2, 2 / 5) if unevenness else stats.poisson(3)
    counts = np.array([1, 4, 8])
    found = fit.loss_period(
        lambda peaks: peaks.a > mark.a, counts, mark, curve="aggregate", confidence=None
    )
    assert_allclose(found.period, 1 / truth.sf(counts - 1), rtol=0.1)


def test_one_columns_loss_has_its_levels_and_their_intervals(single, capsys):
    years = np.array([10, 100])
    found = single.loss_table(lambda p: (p.a - 6).clip(0), years, verbose=1).occurrence
    assert "128/128" in capsys.readouterr().err
    periods = -1 / np.log1p(-1 / years)  # between exceedances, not between such years
    expected = single.level_table(periods).to_numpy().reshape(2, 3)
    assert_allclose(found.level + 6, expected[:, 0], rtol=0.01)
    assert_allclose(found + 6, expected, rtol=0.06)


def test_periods_have_intervals_that_follow_the_confidence(single):
    def loss(peaks):
        return (peaks.a - 6).clip(0, 5)

    values = pd.Series([2, 0, np.nan, 5, 5.1], list("vwxyz"))
    with pytest.warns(ExtrapolationWarning):
        found = single.loss_period(loss, values)
    narrow = single.loss_period(loss, 2, confidence_level=0.5).iloc[0]
    usual = found.loc["v"]
    assert usual.low < narrow.low < usual.period < narrow.high < usual.high
    assert_allclose(found.period[["w", "x", "z"]], [1, np.nan, np.inf])
    assert found.period["y"] == pytest.approx(single.return_period({"a": 11}), rel=0.1)


def test_annual_maxima_give_one_curve_whatever_its_sign():
    annual = JointTail().fit(by_year({"a": np.random.default_rng(0).gumbel(size=60)}))
    found = annual.loss_table(lambda p: p - 100, [1.2, 10, 100], confidence=None)
    expected = annual.return_level([1.2, 10, 100]).a - 100
    assert_allclose(found.occurrence.level, expected, atol=0.03)
    assert_array_equal(found["aggregate"], found.occurrence)


def test_unlabelled_columns_take_a_function_of_either_kind():
    fit = JointTail(rows_per_year=50).fit(
        np.random.default_rng(0).exponential(size=(999, 1))
    )
    ways = (
        (lambda p: (p[:, 0] - 5).clip(0)),
        (lambda p: (p[0] - 5).clip(0).sort_values()),
    )
    first, second = (fit.loss_table(loss, 10, confidence=None) for loss in ways)
    assert_array_equal(first, second)


@pytest.mark.slow
def test_conditions_have_their_own_losses():
    X = dated(rivers(14_610, 0))
    X = X.mul(1 + 0.3 * np.cos(2 * np.pi * X.index.day_of_year / 365), axis=0)
    seasonal = JointTail(pipeline(), gap=5, scaler=ConditionalScaler(trend=False)).fit(
        X
    )
    winter = seasonal.under(months=[11, 12, 1, 2, 3])
    found = winter.loss_table(damage, [2, 10, 100], MARKS)
    assert_allclose(levels(found), counted(winter, damage, MARKS), rtol=0.06)
    level, low, high = found.to_numpy().reshape(-1, 3).T
    assert np.all((low < level) & (level < high))
    summer = seasonal.under(months=[6, 7]).loss_table(
        damage, 10, MARKS, confidence=None
    )
    assert summer["mean"].level.item() < level[2] / 10


@pytest.mark.slow
def test_the_danubes_floods_are_not_all_rare():
    X = load_table(shared("data/danube_flow_daily.csv.xz")).loc["1960":"2010"]
    danube = JointTail(gap="5D").fit(X)
    marks = danube.return_level(2)

    def loss(peaks):
        return (peaks / marks - 1).clip(0, 2).sum(axis=1)

    floods = loss(danube.find_events(X, marks))
    periods = danube.loss_period(loss, floods, marks, confidence=None).period
    assert np.sum(periods > 100) <= 2
    assert 2 <= np.sum(periods > 10) <= 9  # of 5.1 expected


def test_losses_under_the_marks_get_a_warning(risk):
    with pytest.warns(DataWarning, match="occurrence curve up to 2 years, and add"):
        risk.loss_table(damage, [2, 100], MARKS + 2, confidence=None)
    with pytest.warns(DataWarning, match="They would raise the occurrence curve"):
        risk.loss_period(lambda p: (p.c - 11).clip(0), 1, {"a": 12}, confidence=None)
    risk.loss_period(damage, 30, MARKS + 2, confidence=None)  # no such loss lies under


def test_an_infinite_mean_gets_a_warning(single):
    with pytest.warns(ExtrapolationWarning, match="may be infinite"):
        single.loss_table(lambda p: np.exp(2 * p.a), 10, confidence=None)


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda p: p.sum(), r"returned the shape \(1,\).*axis=1"),
        (lambda p: 1.0, r"returned the shape \(\)"),
        (lambda p: np.c_[p, p], "one number for each row"),
        (lambda p: None, "one number for each row"),
        (lambda p: p.a.astype(str), "one number for each row"),
        (lambda p: p.a.where(p.a > 8), "NaN or infinite for"),
        (lambda p: p.a * np.inf, "NaN or infinite for"),
        ({"a": 1}, "loss must be a function"),
    ],
)
def test_bad_losses_are_refused(single, loss, message):
    with pytest.raises(ValueError, match=message):
        single.loss_table(loss, 10)


def test_bad_questions_are_refused(single):
    for years in 1, 1e7:
        with pytest.raises(ValueError, match="years must be above 1"):
            single.loss_table(np.abs, years)
    with pytest.raises(ValueError, match=r"pass loss\(peaks\)"):
        single.loss_period(np.abs, np.ones((2, 2)))
    with pytest.raises(ValueError, match="curve must be one of"):
        single.loss_period(np.abs, 1, curve="sum")
