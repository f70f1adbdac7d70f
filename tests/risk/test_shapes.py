"""Counts, dry days, and dependence that no family has, against known truths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail
from tests.helpers import dated, ignore_data_warnings, pipeline, with_gaps

pytestmark = ignore_data_warnings


def tributary(n, rng):
    """The second gauge carries all that passes the first, and more."""
    upper = rng.gamma(2, size=n)
    return np.c_[upper, 1.2 * upper + rng.lognormal(0, 1, n)]


def two_branches(n, rng):
    """Heat and cold both raise the demand."""
    z = rng.standard_normal(n)
    return np.c_[z**2 + 0.4 * rng.standard_normal(n), z]


def counts(n, rng):
    return rng.poisson(rng.gamma(3, size=(n, 1)) * [0.8, 1.5]) * 1.0


@pytest.fixture(scope="module", params=[tributary, two_branches])
def case(request):
    risk = JointTail(pipeline()).fit(request.param(10_000, np.random.default_rng(0)))
    return risk, request.param(1_000_000, np.random.default_rng(1))


def test_scenarios_take_the_shape_of_the_record(case):
    risk, long = case
    assert next(iter(risk.groups_[0]["laws"])) == "record"
    level = np.quantile(long[:, 0], 0.99)
    rows = risk.sample(5000, given={0: level}, random_state=0)
    assert stats.ks_2samp(rows[:, 1], long[long[:, 0] > level, 1]).statistic < 0.12
    rows = risk.sample(5000, at={0: level}, random_state=0)
    near = long[np.abs(long[:, 0] - level) < 0.1, 1]
    # A branch is as narrow as a margin's error, so the two may be 0.1 apart.
    for lower, upper in (rows[:, 1], near), (near, rows[:, 1]):
        assert stats.ks_2samp(lower + 0.1, upper, "greater", "asymp").statistic < 0.15


def test_probabilities_follow_that_shape_and_agree_with_samples(case):
    risk, long = case
    given = {0: np.quantile(long[:, 0], 0.99)}
    levels = np.quantile(long[long[:, 0] > given[0], 1], [0.1, 0.3, 0.7, 0.9])
    above = risk.probability({1: levels}, given=given)
    assert_allclose(above, [0.9, 0.7, 0.3, 0.1], atol=0.1)
    rows = risk.sample(20_000, given=given, random_state=0)
    assert_allclose(above, np.mean(rows[:, [1]] > levels, axis=0), rtol=0.07)
    below = risk.probability(given, below={1: levels}) / risk.probability(given)
    assert_allclose(below, 1 - above, rtol=0.01)
    many = {0: given[0], 1: np.linspace(long[:, 1].min(), 2 * levels[-1], 300)}
    assert (np.diff(risk.probability(many)) <= 1e-12).all()
    assert (risk.probability(many) == risk.probability(many)).all()


def test_the_margins_stay_exact(case):
    risk = case[0]
    rows = risk.sample(100_000, random_state=0)
    for q in 0.1, 0.9, 0.99:
        assert_allclose(np.mean(rows > risk.quantile(q), axis=0), 1 - q, rtol=0.1)


def test_the_families_keep_their_place_where_they_fit():
    for seed in range(3):
        X = stats.multivariate_t(shape=0.4 + 0.6 * np.eye(3), df=4).rvs(5000, seed)
        assert "record" not in JointTail(pipeline()).fit(X).groups_[0]["laws"]


@pytest.mark.parametrize(
    ("options", "lost", "most"),
    [
        ({}, 0.05, 0.02),
        ({"gap": 3}, 0, 0.02),
        ({"scaler": ConditionalScaler(trend=True)}, 0.05, 0.02),
        ({"gap": 3}, 0.05, 0.25),  # a lost peak breaks the order in the record too
    ],
)
def test_the_shape_holds_with_gaps_windows_and_a_scaler(options, lost, most):
    X = dated(with_gaps(tributary(10_000, np.random.default_rng(0)), lost))
    risk = JointTail(pipeline(), **options).fit(X)
    rows = risk.sample(5000, given={"a": 7}, random_state=0)
    assert np.mean(rows["b"] < 1.1 * rows["a"]) < most  # the families give a half


def test_at_least_of_many_columns_follows_the_shape():
    rng = np.random.default_rng(0)
    X = np.cumsum(rng.gamma([2] + [0.3] * 7, size=(6000, 8)), axis=1)
    risk = JointTail(pipeline()).fit(X)
    assert "record" in risk.groups_[0]["laws"]
    levels, rows = risk.quantile(0.98), risk.sample(100_000, random_state=0)
    drawn = np.mean(np.sum(rows > levels, axis=1) >= 4)
    assert risk.probability(levels, at_least=4) == pytest.approx(drawn, rel=0.1)


def test_a_fit_is_much_smaller_than_its_record():
    X = tributary(100_000, np.random.default_rng(0))
    risk = JointTail(pipeline()).fit(X)
    risk.estimator_ = None  # a pipeline keeps the ranks
    assert len(pickle.dumps(risk)) < X.nbytes / 3


def test_counts_are_strictly_above_and_come_back_whole():
    X = counts(20_000, np.random.default_rng(0))
    risk = JointTail(pipeline()).fit(X)
    levels = np.array([0, 3, 3.5, 4, 8, 11])
    truth = stats.nbinom.sf(levels, 3, 1 / 1.8)
    errors = (risk.probability({0: levels}) - truth) / np.sqrt(truth / len(X))
    assert np.abs(errors).max() < 3  # in standard errors of the record's counts
    both = np.mean((X[:, 0] > 6) & (X[:, 1] > 8))
    assert risk.probability([6, 8]) == pytest.approx(both, rel=0.15)
    rows = risk.sample(2000, given={0: 6}, random_state=0)
    assert (rows % 1 == 0).all()
    assert rows[:, 0].min() == 7
    assert (risk.quantile(0.99) == stats.nbinom.ppf(0.99, 3, [1 / 1.8, 0.4])).all()
    with pytest.raises(ValueError, match="never takes"):
        risk.sample(5, at={0: 2.5})


@pytest.mark.parametrize("options", [{"gap": 2}, {"scaler": ConditionalScaler(True)}])
def test_counts_stay_whole_with_windows_and_a_scaler(options):
    X = dated(counts(8000, np.random.default_rng(0)))
    risk = JointTail(pipeline(), **options).fit(X)
    assert (risk.sample(500, random_state=0) % 1 == 0).all(axis=None)
    seen = np.mean(X["a"].rolling(options.get("gap", 1)).max() > 5)
    assert risk.probability({"a": 5}) == pytest.approx(seen, rel=0.1)


def test_a_few_classes_stay_those_classes():
    rng = np.random.default_rng(0)
    wind = rng.gumbel(size=5000)
    damage = np.array([0, 0.1, 0.5, 1])[
        np.digitize(wind + rng.normal(size=5000), [1, 2, 4])
    ]
    risk = JointTail(pipeline()).fit(pd.DataFrame({"wind": wind, "damage": damage}))
    rows = risk.sample(2000, given={"wind": 2}, random_state=0)
    assert set(rows["damage"]) == {0, 0.1, 0.5, 1}
    assert rows["damage"].mean() == pytest.approx(damage[wind > 2].mean(), rel=0.1)
    assert risk.probability({"damage": 1}) == 0


def test_a_column_too_short_to_be_extreme_leaves_the_others_their_shape():
    X = np.cumsum(np.random.default_rng(0).gamma([2, 0.3, 0.3], size=(20_000, 3)), 1)
    X[25:, 2] = np.nan
    risk = JointTail(pipeline(0.8)).fit(X)
    assert "record" in risk.groups_[0]["laws"]
    rows = risk.sample(5000, given={0: 7}, random_state=0)
    assert np.isfinite(rows).all()
    inflow = np.median(rows[:, 1] - rows[:, 0])
    assert inflow == pytest.approx(stats.gamma.median(0.3), abs=0.15)
