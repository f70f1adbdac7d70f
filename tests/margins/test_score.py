"""The score of held-out rows, and what a search picks by it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold

from skvario.margins import GEV, find_cuts
from skvario.preprocessing import TailStandardizer
from skvario.risk import JointTail
from skvario.spatial import RegionalGEV
from tests.helpers import ignore_data_warnings, pipeline

FOLDS = KFold(3, shuffle=True, random_state=0)
MARGINS = [GEV(), GEV(shape_prior=None), TailStandardizer(), RegionalGEV([0, 1, 3])]
MOVES = [{"trend": [False]}, {"trend": [True], "moves": ["location", "both"]}]


def pareto_above_a_uniform_body(rng, shape=0.2):
    u = rng.random((5000, 3))
    tail = 5 + stats.genpareto(shape).ppf((u - 0.9).clip(0) / 0.1)
    return np.where(u < 0.9, u / 0.9 * 5, tail)


def moving_maxima(rng, truth):
    """They stand still (0), move in location (1), or in scale too (2)."""
    z = stats.genextreme(-0.1).rvs((80, 2), random_state=rng)
    t = np.linspace(0, 1, 80)[:, None]
    x = 30 + 8 * t * (truth > 0) + 5 * np.exp((t - 0.5) * (truth > 1)) * z
    return pd.DataFrame(x, pd.Index(range(1940, 2020), name="year"))


def network(rng):
    stations = pd.DataFrame(rng.random((25, 4)), columns=["x", "y", "height", "junk"])
    factors = np.exp(0.6 * stations["height"].to_numpy())
    return stations, (35 + 10 * rng.gumbel(size=(12, 25))) * factors


def pick(estimator, grid, X):
    search = GridSearchCV(estimator, grid, cv=FOLDS, refit=False, error_score="raise")
    return search.fit(X).best_index_


@pytest.mark.parametrize("estimator", MARGINS, ids=str)
def test_a_good_fit_scores_minus_the_entropy_of_the_bins(estimator):
    X, new = np.split(np.random.default_rng(0).gumbel(30, 5, (21_000, 3)), [1000])
    shares = [np.diff(stats.gumbel_r(30, 5).cdf(cuts)) for cuts in find_cuts(X)]
    entropy = np.mean([stats.entropy(p) for p in shares])
    assert_allclose(clone(estimator).fit(X).score(new), -entropy, atol=0.015)


@pytest.mark.parametrize("estimator", MARGINS, ids=str)
def test_gaps_are_left_out_and_labels_must_match(estimator):
    X = pd.DataFrame(np.random.default_rng(0).gumbel(30, 5, (90, 3)), columns=[*"abc"])
    fit, new = clone(estimator).fit(X[:60].mask(X < 26)), X[60:]
    low = new < 33
    parts = fit.score(new.where(low)), fit.score(new.mask(low))
    weights = low.to_numpy().sum(), (~low).to_numpy().sum()
    assert_allclose(np.average(parts, weights=weights), fit.score(new))
    with pytest.raises(ValueError, match="same order"):
        fit.score(new[[*"cba"]])
    with pytest.raises(ValueError, match="nothing to score"):
        fit.score(new * np.nan)


@ignore_data_warnings
@pytest.mark.parametrize("estimator", [*MARGINS, TailStandardizer(0.5)], ids=str)
def test_values_beyond_a_bounded_tail_have_a_finite_score(estimator):
    X = np.random.default_rng(0).beta(3, 2, (300, 3))
    fit, wild = clone(estimator).fit(X), np.array([[50.0, 50, 50]])
    assert (fit.transform(wild) == 745).all()
    assert np.log(1e-9) <= fit.score(wild) < fit.score(X)


def test_each_row_is_scored_under_its_own_covariate():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"co2": rng.uniform(0, 10, 2000)})
    X["heat"] = X["co2"] + rng.gumbel(size=2000)
    fit, new = GEV(["co2"]).fit(X[:1000]), X[1000:]
    (cuts,) = find_cuts(X[["heat"]][:1000].to_numpy())
    bins = cuts.searchsorted(new["heat"])
    low, high = stats.gumbel_r(new["co2"]).cdf([cuts[bins - 1], cuts[bins]])
    assert_allclose(fit.score(new), np.log(high - low).mean(), atol=0.01)
    assert_allclose(fit.score(pd.DataFrame({"co2": [900], "heat": [0]})), np.log(1e-9))


def test_dry_days_are_one_bin():
    rng = np.random.default_rng(0)
    rain = rng.exponential(size=(5000, 1)) * (rng.random((5000, 1)) < 0.3)
    score = TailStandardizer().fit(rain).score([[0.0]])
    assert_allclose(np.exp(score), 0.7, atol=0.02)


@ignore_data_warnings
@pytest.mark.parametrize("estimator", [TailStandardizer(), JointTail(pipeline())])
def test_a_search_finds_where_the_tail_starts(estimator):
    records = map(pareto_above_a_uniform_body, np.random.default_rng(0).spawn(4))
    grid = {"tail_quantile": [0.7, 0.9, 0.995]}
    assert sum(pick(estimator, grid, X) == 1 for X in records) >= 3


@ignore_data_warnings
@pytest.mark.parametrize("truth", range(3))
def test_a_search_finds_what_moves(truth):
    records = (moving_maxima(rng, truth) for rng in np.random.default_rng(0).spawn(7))
    assert sum(pick(GEV(), MOVES, X) == truth for X in records) >= 4


@ignore_data_warnings
def test_a_joint_score_sees_the_trend_of_its_margins():
    X = moving_maxima(np.random.default_rng(0), 1) + np.linspace(0, 30, 80)[:, None]
    scores = [
        (fit.score(X[1::2]), fit.margins_.score(X[1::2]))
        for trend in (False, True)
        for fit in [JointTail(pipeline(0.5), margins=GEV(trend=trend)).fit(X[::2])]
    ]
    joint, marginal = np.diff(scores, axis=0)[0]
    assert joint > 0
    assert marginal > 0.3


@ignore_data_warnings
def test_a_search_finds_the_descriptor():
    stations, X = network(np.random.default_rng(0))
    grid = {"descriptors": [[], ["height"], ["junk"]]}
    assert pick(RegionalGEV(stations), grid, X) == 1
