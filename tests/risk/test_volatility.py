"""With volatility, a row is the next one, and years are calm and turbulent alike."""

import pickle
from copy import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvario.exceptions import DataWarning
from skvario.inspection import bootstrap
from skvario.plotting import ReturnCurveDisplay, ReturnLevelDisplay
from skvario.preprocessing import ConditionalScaler, TailStandardizer
from skvario.risk import JointTail
from tests.helpers import dated, garch, pipeline

MARKS = {"a": 2, "b": 2}


def garch_pairs(n, n_records, seed):
    """Return losses of shape (n, n_records, 2), whose volatilities move together."""
    rng = np.random.default_rng(seed)
    variance, losses = np.ones((n_records, 2)), []
    for _ in range(n):
        normal = rng.normal(size=(n_records, 2)) @ [[1, 0.6], [0, 0.8]]
        shocks = normal * np.sqrt(6 / rng.chisquare(8, (n_records, 1)))
        losses.append(np.sqrt(variance) * shocks)
        variance = 0.03 + 0.1 * losses[-1] ** 2 + 0.87 * variance
    return np.array(losses)


def fit(X, **options):
    scaler = ConditionalScaler(volatility="auto", **options.pop("terms", {}))
    return JointTail(pipeline(), scaler=scaler, **options).fit(X)


@pytest.fixture(scope="module")
def X():
    return dated(garch_pairs(4000, 1, 0)[:, 0])


@pytest.fixture(scope="module")
def ends(X):
    """Those of the calmest and of the most turbulent fortnight, late in the record."""
    recent = (X**2).sum(axis=1).rolling(14).mean()[3000:]
    return 3001 + recent.argmin(), 3001 + recent.argmax()


@pytest.fixture(scope="module")
def risk(X):
    return fit(X[:3000], terms={"season": False})


def test_periods_match_a_long_simulation_wherever_the_record_ends(X, ends):
    truth = 1 / 365.25 / (garch_pairs(2000, 500, 1) > 2).all(axis=2).mean()
    calm, turbulent = (fit(X[:end]) for end in ends)
    assert turbulent.probability(MARKS) > 10 * calm.probability(MARKS)
    for risk in calm, turbulent:  # some 30 events are seen, in bursts
        assert truth / 1.6 < risk.return_period(MARKS) < 1.6 * truth


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"gap": 3}, marks=pytest.mark.slow),
        pytest.param({"margins": TailStandardizer(0.9)}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_an_update_moves_tomorrow_and_leaves_the_years(X, ends, options):
    def in_years(risk):
        return np.r_[
            risk.return_period(MARKS),
            risk.probability(MARKS, years=0.1),
            risk.level_table(2).to_numpy().ravel(),
            risk.return_curve("a", "b", 2, n_points=3).to_numpy().ravel(),
        ]

    risk = fit(X[:3000], **options)
    view, years = risk.under(), in_years(risk)
    before = view.probability(MARKS)
    calm, turbulent = (copy(risk).update(X[:end]) for end in ends)
    assert calm.probability(MARKS) < risk.long_run_.probability(MARKS)
    assert turbulent.probability(MARKS) > risk.long_run_.probability(MARKS)
    risk.update(X)
    assert view.probability(MARKS) == view.joint_tail.probability(MARKS) == before
    for each in turbulent, pickle.loads(pickle.dumps(turbulent.under())):
        assert_allclose(in_years(each), years)


@pytest.mark.parametrize("has_dates", [True, False])
def test_tomorrows_quantile_is_the_same_stationary_one(has_dates):
    losses, _ = garch(2000, 0)
    X = dated(losses[:, None]) if has_dates else losses[:, None]
    risk = fit(X[:1500], terms={"season": False})
    scaler = risk.scaler_
    found = []
    for start, end in (1500, 1500), (1500, 1700), (1700, 1999):
        if start < end:
            risk.update(X[start:end])
        rows = np.r_[losses[:end], risk.value_at_risk([1], 0.99)][:, None]
        found.append(np.ravel(scaler.transform(dated(rows) if has_dates else rows))[-1])
    assert_allclose(found, found[0])


def test_under_keeps_todays_volatility_for_covariates_alone(X, ends):
    table = X[: ends[1]].assign(c=np.random.default_rng(0).normal(size=ends[1]))
    table["a"] += table["c"]
    risk = fit(table, terms={"covariates": ["c"]})
    now, usual = risk.under({"c": 1}), risk.long_run_.under({"c": 1})
    assert now.probability({"a": 4}) > 2 * usual.probability({"a": 4})
    assert now.return_period(MARKS) == usual.return_period(MARKS)
    for when in {"year": 1958}, {"months": [1, 2]}:
        found, wanted = (
            r.under(**when).probability(MARKS) for r in (risk, risk.long_run_)
        )
        assert found == wanted


def test_years_have_all_seasons_where_no_volatility_is_found():
    X = dated(np.random.default_rng(0).normal(size=(3650, 1)))
    X["a"] += 2 * np.sin(2 * np.pi * X.index.day_of_year / 365)
    plain = JointTail(scaler=ConditionalScaler()).fit(X)
    assert_allclose(fit(X).return_level(1), plain.return_level(1), rtol=0.02)


def test_plots_in_years_show_the_rows_as_they_were(risk, X):
    display = ReturnCurveDisplay.from_estimator(risk, X[:3000], years=1)
    assert_allclose(display.record, X[:3000])
    display = ReturnLevelDisplay.from_estimator(risk, X[:3000], columns="a")
    periods, levels = display.curves["a"]
    assert_allclose(levels, risk.return_level(periods)["a"])


@pytest.mark.slow
def test_a_bootstrap_resamples_the_years(risk, X):
    result = bootstrap(
        risk, X[:3000], 4, statistic=lambda r: r.return_level(1), random_state=0
    )
    assert_allclose([result.low, result.high], [risk.return_level(1)] * 2, rtol=0.4)


def test_a_fit_that_was_stored_without_its_long_run_says_so(risk):
    old = copy(risk)
    del old.long_run_
    for each in old, old.under():
        with pytest.warns(DataWarning, match="volatility for all years"):
            each.return_level(1)


def test_an_update_needs_a_scaler(X):
    with pytest.raises(ValueError, match="update needs scaler"):
        JointTail().fit(X[["a"]]).update(X[["a"]])
