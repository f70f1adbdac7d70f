"""The answers of one fit agree with each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario.exceptions import DataWarning
from skvario.inspection import backtest
from skvario.models import Logistic
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated, ignore_data_warnings, real_record, rivers, with_gaps

pytestmark = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.ExtrapolationWarning"
)
SEASON = np.cos(2 * np.pi * np.arange(7000)[:, None] / 365.25)


def two_branches():
    """Rounded columns that follow the first or oppose it, which no family does."""
    rng = np.random.default_rng(0)
    lead, signs = rng.normal(size=(7000, 1)), rng.choice([-1, 1], (7000, 2))
    return dated(np.c_[lead, signs * lead + 0.5 * rng.normal(size=(7000, 2))].round(1))


TABLES = {
    "rivers": lambda: dated(rivers(7000, 0) + SEASON * [1, 0.5, 0]),
    "branches": two_branches,
    "wind": lambda: real_record("french_wind_daily").iloc[:, :3],
}
CASES = [
    ("rivers", 5, ConditionalScaler()),
    ("branches", None, None),
    ("branches", 2, None),
    ("wind", None, ConditionalScaler()),
    ("wind", "3D", None),
]


@ignore_data_warnings
@pytest.mark.parametrize(("name", "gap", "scaler"), CASES, ids=str)
def test_the_answers_agree(name, gap, scaler):
    X = TABLES[name]()
    risk, other = (
        JointTail(gap=gap, scaler=scaler).fit(t) for t in (X, X.iloc[:, ::-1])
    )
    marks = risk.return_level(10)
    assert_allclose(other.return_level(10)[X.columns], marks, rtol=1e-6)
    for event in marks, marks.iloc[:2], marks.iloc[1:]:
        assert_allclose(other.return_period(event), risk.return_period(event), 0.1)

    levels = risk.return_level([1, 10, 100])
    rates = np.array([1 / risk.return_period(levels[[column]]) for column in X])
    either, both = (1 / risk.return_period(levels, at_least=k) for k in (1, None))
    assert (rates.max(axis=0) <= either * 1.001).all()
    assert (either <= rates.sum(axis=0) * 1.001).all()
    assert (both <= rates.min(axis=0) * 1.001).all()

    rows, high = risk.sample(60_000, random_state=0), risk.quantile(0.95)
    for event in high.iloc[:1], high.iloc[:2]:
        p = risk.probability(event)
        found = (rows[event.index] > event).all(axis=1).mean()
        assert found == pytest.approx(p, abs=0.03 * p + 4 * np.sqrt(p / len(rows)))


def test_scenarios_say_when_they_are_for_one_season():
    X = dated(Logistic(0.6, 2).sample_max_stable(7000, random_state=0) + 2 * SEASON)
    X.loc[~X.index.month.isin([6, 7, 8]), "b"] = np.nan
    risk = JointTail(scaler=ConditionalScaler()).fit(X)
    with pytest.warns(DataWarning, match="other months than the record of column 'a'"):
        risk.sample(10)
    summer = risk.under(months=[6, 7, 8])
    rows = summer.sample(50_000, random_state=0)
    assert_allclose((rows > summer.quantile(0.9)).mean(), 0.1, rtol=0.06)


def test_a_backtest_says_when_missing_values_hide_episodes():
    values = Logistic(0.6, 2).sample_max_stable(6000, random_state=0)
    risk = JointTail(gap=5).fit(dated(values[:3000]))
    with pytest.warns(DataWarning, match="hide about (29|30|31)% of the episodes"):
        backtest(risk, dated(with_gaps(values[3000:], 0.3)), n_simulations=2)


def test_a_design_event_with_rain_is_rainy():
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.4, size=7000) * (rng.random(7000) < 0.4)
    X = dated(np.c_[rain, rng.normal(size=7000) + 0.1 * rain])
    events = JointTail().fit(X).design_event("a", "b", [10, 100])
    assert (events.a > 0.95 * X.a.quantile(0.9)).all()


def test_summers_alone_make_no_trend():
    X = dated(np.random.default_rng(0).gumbel(size=(7000, 1)) + 2 * SEASON)
    JointTail().fit(X[(X.index.year < 1958) | X.index.month.isin([6, 7, 8])])


def test_absurd_requests_are_refused_with_the_limit():
    risk = JointTail().fit(
        dated(Logistic(0.6, 2).sample_max_stable(999, random_state=0))
    )
    many = {"a": np.ones((10**6, 1)), "b": np.ones(10**6)}
    for question, limit in [
        (lambda: risk.return_curve("a", "b", 1e300), "1e30 at most"),
        (lambda: risk.return_curve("a", "b", 10, n_points=10**9), "10,000 at most"),
        (lambda: risk.probability(many), "the limit here is"),
        (lambda: risk.sample(5, given={"a": 1e300}), "rarer than 1e-130"),
    ]:
        with pytest.raises(ValueError, match=limit):
            question()
