"""The value at risk and the shortfall, against known truths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario._joint import _sums
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated, pipeline, rivers, with_gaps

COVARIANCE = np.array([[1, 0.95, 0.5], [0.95, 1, 0.5], [0.5, 0.5, 1]])
STUDENT = stats.multivariate_t(shape=COVARIANCE, df=5)


@pytest.fixture(scope="module")
def risk():
    return JointTail(pipeline()).fit(STUDENT.rvs(30_000, 0))


@pytest.mark.parametrize("weights", [[1, 1, 1], [1, -1, 0], [0, 2, 0], [0.2, 0, -1]])
def test_sums_of_student_columns_are_student(risk, weights):
    truth = stats.t(5, scale=np.sqrt(weights @ COVARIANCE @ weights))
    q = [0.9, 0.99, 0.999]
    assert_allclose(risk.value_at_risk(weights, q), truth.ppf(q), rtol=0.08)
    means = [truth.expect(lb=level, conditional=True) for level in truth.ppf(q[:2])]
    assert_allclose(risk.expected_shortfall(weights, q[:2]), means, rtol=0.08)


def test_a_stress_test(risk):
    long = STUDENT.rvs(2_000_000, 1)
    for level in 2, 7:  # well within the record, and at its edge
        sums = long[long[:, 2] > level, :2].sum(axis=1)
        found = risk.value_at_risk({0: 1, 1: 1}, [0.5, 0.9], given={2: level})
        assert_allclose(found, np.quantile(sums, [0.5, 0.9]), rtol=0.2)


def test_both_measures_at_any_level_share_one_simulation(risk, monkeypatch):
    calls, find = [], _sums._find_tail
    monkeypatch.setattr(_sums, "_find_tail", lambda *a: calls.append(a) or find(*a))
    level = risk.value_at_risk([3, 2, 1])
    assert risk.expected_shortfall([3, 2, 1], [0.99, 0.999])[0] > level
    assert len(calls) == 1
    assert risk.value_at_risk([6, 4, 2]) == pytest.approx(2 * level, rel=1e-3)
    assert len(calls) == 2


def test_gaps_change_little():
    X = with_gaps(STUDENT.rvs(30_000, 0), 0.1)
    truth = stats.t.ppf(0.99, 5) * np.sqrt(COVARIANCE.sum())
    found = JointTail(pipeline()).fit(X).value_at_risk([1, 1, 1])
    assert found == pytest.approx(truth, rel=0.05)


def test_with_a_gap_the_windows_maxima_are_summed():
    truth = (
        dated(rivers(100_000, 1), "1800").rolling(5).max().sum(axis=1).quantile(0.99)
    )
    risk = JointTail(pipeline(), gap=5).fit(dated(rivers(30_000, 0)))
    assert risk.value_at_risk([1, 1, 1]) == pytest.approx(truth, rel=0.08)


def test_with_a_scaler_the_sum_is_todays():
    X = dated(STUDENT.rvs(20_000, 0) + np.linspace(0, 3, 20_000)[:, None])
    risk = JointTail(pipeline(), scaler=ConditionalScaler()).fit(X)
    steady = stats.t.ppf(0.99, 5) * np.sqrt(COVARIANCE.sum())
    assert risk.value_at_risk([1, 1, 1]) == pytest.approx(steady + 9, rel=0.05)
    start = risk.under(year=1950).value_at_risk([1, 1, 1])
    assert start == pytest.approx(steady, rel=0.1)


def test_a_long_record_keeps_the_rows_in_which_a_hedge_fails():
    def pair(n, seed):
        rng = np.random.default_rng(seed)
        return rng.standard_t(4, (n, 1)) + 0.1 * rng.standard_t(5, (n, 2))

    truth, ours, own = np.quantile(pair(2_000_000, 99) @ [1, -1], 0.999), [], []
    for X in (pair(30_000, seed) for seed in range(5)):
        ours.append(JointTail(pipeline()).fit(X).value_at_risk([1, -1], 0.999))
        own.append(np.quantile(X @ [1, -1], 0.999))
    assert np.abs(ours - truth).mean() < 1.5 * np.abs(own - truth).mean()
