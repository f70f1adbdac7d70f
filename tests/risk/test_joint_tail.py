import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.graph import ExtremalTree
from skvario.models import HuslerReiss
from skvario.preprocessing import decluster
from skvario.risk import JointTail
from skvario.spatial import SpatialVariogram
from tests.helpers import assert_mean, ignore_data_warnings, pipeline, with_gaps

N = 4000
PAIR = HuslerReiss([[0, 1.5], [1.5, 0]])


def make_table(seed):
    """a and b last; c, d fade, and e opposes them; f stands alone, and is bounded."""
    rng = np.random.default_rng(seed)
    correlation = [[1, 0.6, -0.5], [0.6, 1, -0.3], [-0.5, -0.3, 1]]
    normal = rng.multivariate_normal(np.zeros(3), correlation, N)
    values = np.c_[PAIR.sample_max_stable(N, rng), normal, rng.beta(1, 2, N)]
    return pd.DataFrame(values, pd.date_range("2000", periods=N), list("abcdef"))


@pytest.fixture(scope="module")
def X():
    return make_table(0)


@pytest.fixture(scope="module")
def risk(X):
    return JointTail().fit(X)


@pytest.fixture(scope="module")
def rows(risk):
    return risk.sample(300_000, random_state=0)


def test_it_finds_the_groups_and_their_kinds(risk):
    assert [g["columns"] for g in risk.groups_] == [["a", "b"], ["c", "d", "e"], ["f"]]
    lasting, fading = (
        sum(w for law, w in g["laws"].items() if law.startswith(("Gauss", "inverted")))
        for g in risk.groups_[:2]
    )
    assert lasting < 0.5 < fading


def test_probabilities_are_near_the_truth(risk):
    level = risk.quantile(0.999)
    lasting = 1e-3 * PAIR.chi()[0, 1]
    fading = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf([-3.09, -3.09])
    assert risk.probability(level[["a", "b"]]) == pytest.approx(lasting, rel=0.25)
    assert 0.5 < risk.probability(level[["c", "d"]]) / fading < 2
    assert risk.probability(level[["a", "c"]]) == pytest.approx(1e-6)
    assert risk.probability(level[["c", "e"]]) < 1e-6


def test_uncorrelated_columns_with_one_heavy_shock_are_extreme_together():
    law, level = stats.multivariate_t(shape=np.eye(4), df=2), stats.t.isf(5e-4, 2)
    truth = np.mean((law.rvs(2_000_000, 99)[:, :2] > level).all(axis=1))
    fits = [JointTail(pipeline()).fit(law.rvs(2000, seed)) for seed in range(4)]
    found = [fit.probability(dict(enumerate(fit.quantile(0.9995)[:2]))) for fit in fits]
    assert np.mean(found) == pytest.approx(truth, rel=0.25)


def test_weak_dependence_of_maxima_does_not_fade():
    model, ratios = HuslerReiss(8 * (1 - np.eye(6))), []
    for seed in range(8):
        risk = JointTail().fit(model.sample_max_stable(2000, seed))
        level = risk.quantile(1 - 2e-4)
        chance = risk.probability({0: level[0], 1: level[1]})
        ratios.append(chance / (2e-4 * model.chi()[0, 1]))
    assert 1 / 1.3 < stats.gmean(ratios) < 1.3


@pytest.mark.parametrize("at_least", [None, 1, 2])
def test_probabilities_agree_with_samples(risk, rows, at_least):
    above = {"a": 1.5, "b": 2, "c": 0.5}
    hits = (rows[list(above)] > pd.Series(above)).sum(axis=1) >= (at_least or 3)
    hits = (hits & (rows["e"] <= 0) & (rows["a"] <= 4))[
        (rows["d"] > 1) & (rows["b"] > 0)
    ]
    conditions = {"below": {"e": 0, "a": 4}, "given": {"d": 1, "b": 0}}
    assert_mean(
        hits.to_numpy(), risk.probability(above, at_least=at_least, **conditions)
    )


def test_at_least_of_many_agrees_with_samples():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 14)) + rng.gumbel(size=(1000, 2)).repeat(7, axis=1)
    risk = JointTail(pipeline()).fit(X)
    rows = risk.sample(50_000, given={0: 3}, random_state=0)
    hits = ((rows[:, 1:13] > 2).sum(axis=1) >= 6) & (rows[:, 13] <= 1)
    above = dict.fromkeys(range(1, 13), 2)
    assert_mean(hits, risk.probability(above, given={0: 3}, below={13: 1}, at_least=6))


@pytest.mark.filterwarnings("ignore::skvario.exceptions.ExtrapolationWarning")
def test_answers_are_repeatable_and_monotone(risk):
    chances = [risk.probability({"a": a, "b": 5}) for a in np.linspace(-3, 25, 60)]
    assert (np.diff(chances) <= 0).all()
    stored = pickle.loads(pickle.dumps(risk))
    assert stored.probability({1: 5, 0: 25}) == chances[-1] > 0


def test_levels_and_periods_are_inverse(risk):
    assert risk.rows_per_year_ == pytest.approx(365.25)
    levels = risk.return_level([1, 100])
    assert list(levels.index) == [1, 100]
    assert risk.return_period(levels.loc[100, ["c"]]) == pytest.approx(100)
    assert_allclose(risk.quantile(1 - 1 / 365.25), levels.loc[1])


def test_scenarios_follow_their_condition(risk, rows, X):
    given = risk.sample(20_000, given={"c": 1.5}, random_state=0)
    assert list(given.columns) == list(X.columns)
    assert given["c"].min() > 1.5
    assert given["c"].max() > X["c"].max()
    assert stats.ks_2samp(given, rows[rows["c"] > 1.5]).pvalue.min() > 1e-4
    at = risk.sample(20_000, at={"c": 2.0}, random_state=0)
    assert (at["c"] == 2).all()
    assert_allclose(at[["d", "e"]].mean(), [1.2, -1], atol=0.25)
    assert_array_equal(at, risk.sample(20_000, at={"c": 2.0}, random_state=0))


@pytest.mark.parametrize("weights", [{"a": 0.5, "b": 0.5}, {"c": 2, "d": 1, "e": -1}])
def test_value_at_risk_agrees_with_samples(risk, rows, weights):
    total = rows[list(weights)] @ pd.Series(weights)
    level = risk.value_at_risk(weights, 0.99)
    assert level == pytest.approx(total.quantile(0.99), rel=0.02)
    shortfall = risk.expected_shortfall(weights, 0.99)
    assert shortfall == pytest.approx(total[total > level].mean(), rel=0.02)


def test_the_shortfall_of_a_heavy_tail():
    X = np.random.default_rng(0).pareto([2.5, 0.7], (2000, 2))
    risk = JointTail().fit(X)
    level, fit = risk.quantile(0.9999)[0], risk.standardizer_
    excess = fit.scale_ + fit.shape_ * (level - fit.threshold_)
    expected = level + (excess / (1 - fit.shape_))[0]
    assert risk.value_at_risk([1, 0], 0.9999) == pytest.approx(level, rel=0.01)
    assert risk.expected_shortfall([1, 0], 0.9999) == pytest.approx(expected, rel=0.01)
    assert risk.expected_shortfall([1, 1]) == np.inf


def test_beyond_the_record(risk):
    with pytest.warns(ExtrapolationWarning, match="'f' lies beyond the end"):
        assert risk.return_period({"f": 3, "a": 0}) == np.inf
    with pytest.warns(ExtrapolationWarning, match="'f' lies beyond the end"):
        chance = risk.probability({"f": 3, "a": 0}, at_least=1)
    assert chance == pytest.approx(risk.probability({"a": 0}))
    with pytest.warns(ExtrapolationWarning, match="far beyond the record"):
        risk.return_level(1e5)
    with pytest.warns(ExtrapolationWarning, match="negative weight on column 'c'"):
        risk.value_at_risk({"c": -1}, 0.9999)


@ignore_data_warnings
def test_dry_days_stay_dry_and_gaps_are_allowed(X):
    rain = with_gaps((X[["a", "b"]] - 1.5).clip(lower=0), 0.1)
    risk, wet = JointTail().fit(rain), np.mean(X["a"] > 1.5)
    assert risk.probability({0: 0}) == pytest.approx(wet, rel=0.05)
    assert_mean(risk.sample(20_000, random_state=0)[:, 0] > 0, risk.probability({0: 0}))
    dry = risk.sample(5000, at={0: 0}, random_state=0)
    assert np.mean(dry[:, 1] > 0) < wet / 2


def test_episodes_are_counted_once():
    storms = PAIR.sample_max_stable(5 * N, random_state=0)
    days = storms.repeat(3, axis=0) - np.tile([[0.02], [0], [0.01]], (5 * N, 1))
    X = pd.DataFrame(days, pd.date_range("1850", periods=len(days)), ["a", "b"])
    period = len(X) / 365.25 / np.sum((storms > 5).all(axis=1))
    risk = JointTail().fit(episodes := decluster(X, 0.95, gap=1))
    assert risk.return_period({"a": 5, "b": 5}) == pytest.approx(period, rel=0.2)
    with pytest.warns(DataWarning, match="episodes, if X is declustered"):
        JointTail(rows_per_year=365).fit(episodes)


def test_the_score_prefers_the_right_dependence(risk, X):
    shuffled = X.apply(lambda x: x.sample(frac=1, random_state=ord(x.name)).to_numpy())
    new = make_table(1)
    assert risk.score(new) > JointTail().fit(shuffled).score(new)
    assert np.isfinite(cross_val_score(JointTail(pipeline()), X, cv=2)).all()


@pytest.mark.parametrize(
    "estimator",
    [Madogram(), ExtremalTree(pipeline()), SpatialVariogram([[0, 0], [0, 1], [3, 0]])],
    ids=lambda e: type(e).__name__,
)
def test_it_takes_any_estimator(estimator):
    model = HuslerReiss([[0, 1, 3], [1, 0, 3.16], [3, 3.16, 0]])
    risk = JointTail(estimator).fit(model.sample_max_stable(2000, random_state=0))
    level = risk.quantile(0.995)
    chi = risk.probability({0: level[0]}, given={1: level[1]})
    assert chi == pytest.approx(model.chi()[0, 1], abs=0.12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.probability({"z": 1}), "above has 'z'"),
        (lambda r: r.probability({}), "at least one column"),
        (lambda r: r.probability(3.0), "must map columns to numbers"),
        (lambda r: r.probability([1, 2]), "each of the 6 columns"),
        (lambda r: r.probability({"a": np.nan}), "finite number for column 'a'"),
        (lambda r: r.probability({"a": 1, 0: 2}), "more than once"),
        (lambda r: r.probability({"a": 1}, at_least=2), "more than the 1 columns"),
        (lambda r: r.sample(5, at={"a": 1, "b": 1}), "at fixes one column"),
        (lambda r: r.sample(5, at={"a": -99}), "never holds"),
        (lambda r: r.sample(5, at={"a": 1}, given={"a": 2}), "never holds"),
        (lambda r: r.sample(10**13), "memory"),
        (lambda r: r.quantile(99), "between 0 and 1"),
        (lambda r: r.return_level(0.001), "of one row"),
        (lambda r: r.value_at_risk({"a": 0}), "not all be 0"),
    ],
)
def test_bad_arguments_are_named(risk, call, message):
    with pytest.raises(ValueError, match=message):
        call(risk)


def test_bad_fits_are_named(X):
    with pytest.raises(ValueError, match="Pass rows_per_year"):
        JointTail(pipeline()).fit(X.to_numpy()).return_period({0: 1})
    with pytest.raises(ValueError, match="rows_per_year must be a positive"):
        JointTail(rows_per_year=0).fit(X)
    turn = make_column_transformer(
        ("passthrough", list("fedcba")), verbose_feature_names_out=False
    )
    with pytest.raises(ValueError, match="in their order"):
        JointTail(make_pipeline(turn, Madogram())).fit(X)


@pytest.mark.parametrize("q", [0.95, 0.99])
def test_chi_is_that_of_a_gaussian_copula_at_its_level(q):
    correlation = [[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]]
    X = np.random.default_rng(0).multivariate_normal(np.zeros(3), correlation, 20_000)
    risk = JointTail(pipeline()).fit(pd.DataFrame(X, columns=[*"abc"]))
    both = stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).cdf(
        [stats.norm.isf(q)] * 2
    )
    pair, alone = both / (1 - q), 1 - q
    truth = [[1, pair, alone], [pair, 1, alone], [alone, alone, 1]]
    chi, levels = risk.chi(q), risk.quantile(q)
    assert [*chi.index] == [*chi.columns] == [*"abc"]
    assert_allclose(chi, truth, rtol=0.1)
    asked = risk.probability(levels[["a"]], given=levels[["b"]])
    assert_allclose(chi.loc["a", "b"], asked, rtol=0.01)
    with pytest.raises(ValueError, match="q must be"):
        risk.chi(1)
