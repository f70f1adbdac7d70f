"""Intervals and predictive values of joint events, and the draws behind them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skvario._joint import draw_fits
from skvario._joint._draws import draw
from skvario._joint._event_draws import event_draws
from skvario.exceptions import DataWarning
from skvario.margins import GEV
from skvario.models import Logistic
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import by_year, dated, garch, pipeline

pytestmark = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.ExtrapolationWarning"
)


def gumbels(n, d=3, seed=0):
    return Logistic(0.6, d).sample_max_stable(n, random_state=seed)


def any_exceeds(level, d):
    return -np.expm1(-(d**0.6) * np.exp(-level))


def both_exceed(level):
    return 2 * any_exceeds(level, 1) - any_exceeds(level, 2)


@pytest.fixture(scope="module")
def risk():
    X = pd.DataFrame(gumbels(2000), columns=list("abc"))
    return JointTail(pipeline(), rows_per_year=50).fit(X)


@pytest.fixture(scope="module")
def seasonal():
    X = dated(gumbels(5000, 2)).set_axis(["a", "b"], axis=1)
    X = X.add(2 * np.cos(X.index.day_of_year / 58.1) + np.arange(5000) / 4000, axis=0)
    return JointTail(pipeline(), gap=3, scaler=ConditionalScaler()).fit(X)


@pytest.mark.parametrize(
    ("fit", "yearly", "above", "below", "given", "at_least"),
    [
        ("risk", False, {"a": 7, "b": 8}, None, None, None),
        ("risk", False, {"a": 1, "b": 0.5}, None, None, None),
        ("risk", False, {"a": 6}, {"b": 5}, None, None),
        ("risk", False, {"a": 5}, None, {"b": 5.5}, None),
        ("risk", True, {"a": 7, "b": 7}, None, None, 1),
        ("seasonal", True, {"a": 9, "b": 9}, None, None, None),
    ],
)
def test_the_quick_draws_match_whole_fits(
    request, fit, yearly, above, below, given, at_least
):
    asked = request.getfixturevalue(fit)._read_event(
        above, below, given, at_least, True
    )
    joint, (event,) = asked.joint, asked.events
    quick = event_draws(draw(joint, 100, np.random.default_rng(0)), event, yearly)
    fits = draw_fits(joint, 100, np.random.default_rng(0))
    slow = [each.probabilities(event, yearly) for each in fits]
    found, expected = (np.quantile(x, [0.1, 0.5, 0.9]) for x in (quick, slow))
    assert_allclose(found, expected, atol=0.08 * np.ptp(expected))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n", "options", "levels"),
    [(2000, {}, [1, 4, 6, 8.5]), (60, {"margins": GEV()}, [1, 3, 5])],
)
def test_intervals_cover_from_the_body_to_beyond_the_record(n, options, levels):
    levels = np.array(levels, dtype=float)
    both, missed = {0: levels, 1: levels}, []
    truths = both_exceed(levels), both_exceed(levels[:2]) / any_exceeds(levels[:2], 1)
    for seed in range(40):
        fit = JointTail(**options).fit(gumbels(n, 2, seed))
        joint = fit.probability_interval(both)
        given = fit.probability_interval({0: levels[:2]}, given={1: levels[:2]})
        (low, high), truth = np.hstack([joint, given]), np.hstack(truths)
        missed.append((truth < low) | (high < truth))
    assert np.mean(missed, axis=0).max() <= 0.15  # a true 5% gives more once in 300


def test_a_common_event_has_about_the_interval_of_its_count(risk):
    p = risk.probability({"a": 2, "b": 2})
    width = np.ptp(risk.probability_interval({"a": 2, "b": 2}))
    assert 0.8 < width / (2 * 1.96 * np.sqrt(p * (1 - p) / 2000)) < 1.8


@pytest.mark.parametrize("moving", [False, True])
def test_periods_and_levels_tell_one_story(risk, seasonal, moving):
    # Levels take a trend's error to first order, so this is the record's middle.
    fit = seasonal.under(year=1957) if moving else risk
    low, high = (end["a"] for end in fit.level_interval(20))
    assert fit.period_interval({"a": high})[0] == pytest.approx(20, rel=0.2)
    assert fit.period_interval({"a": low})[1] == pytest.approx(20, rel=0.2)
    level = fit.return_level(100, predictive=True)["a"]
    period = fit.return_period({"a": level}, predictive=True)
    assert period == pytest.approx(100, rel=0.15)


def test_the_three_kinds_of_interval_agree(risk):
    marks = {"a": 7, "b": 7}
    p = np.array(risk.probability_interval(marks))
    assert_allclose(risk.period_interval(marks), 1 / (50 * p[::-1]))
    assert_allclose(risk.probability_interval(marks, years=10), 1 - (1 - p) ** 500)
    low, high = risk.probability_interval(marks, confidence=0.5)
    assert p[0] < low < risk.probability(marks) < high < p[1]
    assert (low, high) == risk.probability_interval(marks, confidence_level=0.5)
    with pytest.raises(ValueError, match="confidence"):
        risk.period_interval(marks, confidence=95)


def test_many_events_get_what_each_gets_alone(seasonal):
    marks = pd.DataFrame({"a": [7, 9, np.nan], "b": [7, 8, np.nan]}, list("xyz"))
    low, high = seasonal.period_interval(marks)
    assert_allclose([low["y"], high["y"]], seasonal.period_interval(marks.loc["y"]))
    assert np.isnan([low["z"], high["z"]]).all()


def test_a_trends_error_widens_the_interval_far_from_the_record(seasonal):
    def ratio(year):
        then = seasonal.under(year=year)
        low, high = then.period_interval(then.return_level(1))
        return high / low

    assert ratio(2010) > 1.5 * ratio(1957)


def test_beyond_the_estimates_end_the_predictive_value_is_not_zero():
    fit = JointTail(rows_per_year=50).fit(np.random.default_rng(0).beta(2, 3, (500, 1)))
    end = fit.quantile(1 - 1e-15) + 0.01
    low, high = fit.period_interval(end)
    assert fit.probability(end) == 0 < fit.probability(end, predictive=True)
    assert 10 < low < high == np.inf


def test_a_list_of_counts_gives_a_table(risk):
    marks = dict.fromkeys("abc", 5.0)
    table = risk.probability(marks, at_least=[1, 3])
    assert table.index.name == "at_least"
    assert table.to_dict() == {k: risk.probability(marks, at_least=k) for k in (1, 3)}
    low, high = risk.probability_interval(marks, at_least=[1, 3])
    assert low[1] < any_exceeds(5, 3) < high[1]
    assert (low[3], high[3]) == risk.probability_interval(marks, at_least=3)
    many = pd.DataFrame({"a": [5, 6], "b": [5, 6]}, ["x", "y"])
    periods = risk.return_period(many, at_least=range(1, 3))
    alone = risk.return_period({"a": 6, "b": 6}, at_least=1)
    assert periods.loc["y", 1] == pytest.approx(alone, rel=1e-12)
    for counts, cause in [([], "empty"), ([1, 4], "more than"), ([0.5], "integer")]:
        with pytest.raises(ValueError, match=cause):
            risk.probability(marks, at_least=counts)


def test_in_a_table_only_the_counts_that_run_together_are_nan(seasonal):
    marks = seasonal.quantile(0.53)
    with pytest.warns(DataWarning, match="at_least=1 are NaN"):
        low, _ = seasonal.period_interval(marks.to_numpy(), at_least=[1, 2])
    assert low.isna().tolist() == [True, False]


def test_predictive_rows_pass_levels_as_often_as_it_says():
    fit = JointTail(margins=GEV()).fit(gumbels(20, 2))
    marks = fit.quantile(0.998)
    rows = fit.sample(100_000, predictive=True, random_state=0)
    expected = fit.probability(marks, predictive=True)
    assert expected > 1.5 * fit.probability(marks)
    assert (rows > marks).all(axis=1).mean() == pytest.approx(expected, rel=0.3)
    given = fit.sample(50, given={0: marks[0]}, predictive=True, random_state=0)
    assert (given[:, 0] > marks[0]).all()


def test_draws_give_any_answer_its_interval(risk):
    draws = risk.draws(100)
    levels = np.array([each.return_level(50)["a"] for each in draws])
    expected = [end["a"] for end in risk.level_interval(50, 0.8)]
    assert_allclose(np.quantile(levels, [0.1, 0.9]), expected, rtol=0.03)
    first, second = (each.value_at_risk({"a": 1, "b": 1}) for each in draws[:2])
    assert first != second == pytest.approx(risk.value_at_risk([1, 1, 0]), rel=0.15)
    for ask in draws[0].draws, lambda: draws[0].level_interval(10):
        with pytest.raises(ValueError, match="ask the fit itself"):
            ask()
    assert (
        pickle.loads(pickle.dumps(draws[0]))
        .quantile(0.99)
        .equals(draws[0].quantile(0.99))
    )


@pytest.mark.parametrize(
    "options",
    [
        {"margins": GEV(trend=True)},
        {"margins": GEV(shape_prior=None)},
        {"scaler": ConditionalScaler(trend=True)},
        {"tail_quantile": 0.6},
    ],
    ids=str,
)
def test_every_kind_of_margin_has_intervals(options):
    fit = JointTail(**options).fit(by_year(dict(enumerate(10 + gumbels(150, 2).T))))
    marks = {0: 13.0, 1: 13.0}
    low, high = fit.period_interval(marks)
    assert 1 < low < 1 / both_exceed(3) < high < np.inf
    assert low < fit.return_period(marks, predictive=True) < high


def test_with_volatility_a_draw_answers_in_years_for_the_long_run():
    scaler = ConditionalScaler(False, False, volatility="auto")
    fit = JointTail(scaler=scaler).fit(dated(garch(4000, 0)[0][:, None]))
    draws = fit.draws(41)
    for ask in lambda f: f.return_level(2), lambda f: f.quantile(0.99):
        assert np.median(list(map(ask, draws))) == pytest.approx(ask(fit), rel=0.03)


@pytest.mark.parametrize(("kind", "at_least"), [("and", None), ("or", 1)])
def test_a_band_ends_where_the_periods_interval_does(risk, kind, at_least):
    curve = risk.return_curve("c", "a", 20, kind)
    inner, outer = risk.curve_interval("c", "a", 20, kind, confidence_level=0.9)
    assert inner.index.equals(curve.index)
    assert list(outer) == ["c", "a"]
    assert ((inner <= curve + 1e-9) & (curve <= outer + 1e-9)).all(axis=None)
    ask = {"at_least": at_least, "confidence": 0.9}
    assert_allclose(risk.period_interval(inner[::5], **ask)[1], 20, rtol=0.25)
    assert_allclose(risk.period_interval(outer[::5], **ask)[0], 20, rtol=0.25)


def test_a_contours_band_reaches_the_limits_of_the_levels(seasonal):
    inner, outer = seasonal.curve_interval("a", "b", [2, 10], "contour")
    low, high = seasonal.level_interval(10)
    assert_allclose(inner.loc[10].max(), low, rtol=0.03)
    assert_allclose(outer.loc[10].max(), high, rtol=0.05)


def test_no_events_are_refused(risk):
    with pytest.raises(ValueError, match="levels are empty"):
        risk.probability_interval({"a": []})
