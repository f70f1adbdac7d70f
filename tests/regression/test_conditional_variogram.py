"""A variogram that moves, held against known truths."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV

from skvario import VVariogramCV
from skvario.estimators import Madogram
from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.geometry import is_variogram, variogram_to_chi
from skvario.graph import EGLearn, ExtremalTree
from skvario.inspection import bootstrap
from skvario.models import HuslerReiss
from skvario.plotting import ConditionalChiDisplay, VariogramDisplay
from skvario.regression import ConditionalVariogram
from skvario.risk import JointTail
from tests.helpers import pipeline, real_record, with_gaps

NAMES = list("wxyz")
LINE = np.abs(np.subtract.outer(range(4), range(4))) / 2
PROBES = pd.DataFrame({"a": [-0.8, -0.3, 0.3, 0.8]})


def maxima(factors, seed=0):
    """Hüsler–Reiss maxima whose variogram is `LINE` times each row's factor."""
    rng, X = np.random.default_rng(seed), np.empty((len(factors), 4))
    levels = np.exp(np.log(factors).round(1))
    for level in np.unique(levels):
        rows = levels == level
        X[rows] = HuslerReiss(level * LINE).sample_max_stable(
            rows.sum(), random_state=rng
        )
    return pd.DataFrame(X, columns=NAMES)


def record(curve, n=6000, seed=0):
    a = np.random.default_rng(seed + 100).uniform(-1, 1, n)
    return maxima(curve(a), seed).assign(a=a)


def fit(X, covariates="a", **options):
    return ConditionalVariogram(Madogram(), covariates, **options).fit(X)


def error(moving, curve):
    truth = variogram_to_chi(curve(PROBES.a.to_numpy())[:, None, None] * LINE)
    return np.abs(moving.predict(PROBES, "chi") - truth).max()


@pytest.fixture(scope="module")
def table():
    return record(np.exp)


@pytest.fixture(scope="module")
def moving(table):
    return ConditionalVariogram(covariates=["a"]).fit(table)


@pytest.mark.parametrize(
    "curve",
    [
        np.exp,
        lambda a: np.exp(2 * a**2),
        lambda a: np.where(a > 0.1, 4, 1),
        np.ones_like,
    ],
    ids=["line", "parabola", "step", "flat"],
)
def test_it_finds_the_curve_whatever_the_margins_do(curve):
    X = record(curve)
    X[NAMES] = X[NAMES].mul(np.exp(0.4 * X.a), axis=0) + np.outer(X.a, [2, 0, -1, 1])
    assert error(fit(X), curve) < 0.05


def test_it_takes_gaps_ties_and_dry_days(table):
    rain = np.maximum(with_gaps(table[NAMES], 0.1) + 0.3 * table[["a"]].values - 0.8, 0)
    X = pd.DataFrame(rain.round(1), columns=NAMES).assign(a=with_gaps(table.a, 0.02, 1))
    X.loc[:3000, "w"] = np.nan
    assert error(ConditionalVariogram(covariates="a").fit(X), np.exp) < 0.08


def test_one_column_may_leave_the_others():
    rng = np.random.default_rng(0)
    near, far = LINE.copy(), LINE + 3 * np.not_equal.outer(*[np.arange(4) == 0] * 2)
    rows = [
        HuslerReiss(x).sample_max_stable(4000, random_state=rng) for x in (near, far)
    ]
    X = pd.DataFrame(np.vstack(rows)).assign(state=np.repeat(["near", "far"], 4000))
    found = fit(X.sample(frac=1, random_state=0), "state")
    for state, truth in ("near", near), ("far", far):
        chi = found.under({"state": state}).chi_
        assert_allclose(chi, variogram_to_chi(truth), atol=0.04)


def test_effects_are_in_the_covariates_units():
    rng, dates = np.random.default_rng(1), pd.date_range("1990", periods=12_000)
    heat, wet = rng.uniform(10, 30, len(dates)), rng.random(len(dates)) < 0.3
    years = np.arange(len(dates)) / 365.25
    logs = 0.05 * (heat - 20) - 0.7 * wet + 0.4 * np.cos(2 * np.pi * years) + years / 50
    X = (
        maxima(np.exp(logs))
        .set_axis(dates)
        .assign(heat=heat, soil=np.where(wet, "wet", "dry"))
    )
    found = fit(X, ["heat", "soil"])
    table = found.effect_table()
    truth = pd.Series(0.0, table.index)
    moves = [
        ("heat", "linear"),
        ("soil", "wet"),
        ("season", "cos 1"),
        ("trend", "linear"),
    ]
    truth[moves] = 0.05, -0.7, 0.4, 0.02
    assert (abs(table.estimate - truth) < 3.5 * table.standard_error).all()
    assert_allclose(table.effect[moves], truth[moves], rtol=0.3)
    assert (table.low * table.high > 0)[moves].all()
    idle = table.drop(moves)
    assert idle.effect.abs().sum() < idle.estimate.abs().sum() / 2

    def gamma(**scenario):
        return found.under({"heat": 20, "soil": "dry"}, **scenario).variogram_[0, 2]

    assert gamma(months=1, year=1990) == pytest.approx(np.exp(0.4), rel=0.2)
    assert gamma(months=7) == pytest.approx(np.exp(0.65 - 0.4), rel=0.2)


@pytest.mark.slow
def test_intervals_allow_for_runs():
    misses = []
    for rng in map(np.random.default_rng, range(60)):
        noise = rng.normal(size=(2000, 5)) + rng.normal(size=(2000, 1)) * [
            0,
            2,
            2,
            2,
            2,
        ]
        X = pd.DataFrame(lfilter([1], [1, -0.9], noise, axis=0), columns=["a", *NAMES])
        table = fit(X.set_axis(pd.date_range("2000", periods=2000))).effect_table()
        misses += list(table.low * table.high > 0)
    assert 0.01 < np.mean(misses) < 0.08


def test_idle_covariates_leave_the_overall_variogram_as_it_is():
    X = record(np.ones_like, 1000)
    X[NAMES] = np.exp(X[NAMES])  # whose moving margins are hard to fit
    found = ConditionalVariogram(covariates="a").fit(X)
    assert_allclose(found.variogram_, VVariogramCV().fit(X[NAMES]).variogram_, 1e-6)


def test_a_covariate_that_follows_from_another_has_no_effect(table):
    with pytest.warns(DataWarning, match="'b' is constant, or follows"):
        found = fit(table.assign(b=2 * table.a), ["a", "b"])
    assert_allclose(*found.predict(pd.DataFrame({"a": 0, "b": [-1, 1]})))
    assert found.effect_table().index.unique("covariate").tolist() == ["a"]


def test_a_step_from_independence_to_strong_dependence():
    def curve(a):
        return np.where(a > 0.55, 0.3, 40)

    assert error(ConditionalVariogram(covariates="a").fit(record(curve)), curve) < 0.07


def test_predictions_agree_with_under_and_with_the_overall_chi(moving, table):
    chi = moving.predict(table, "chi")
    assert_allclose(chi.mean(axis=0), moving.chi_, atol=0.002)
    assert_allclose(moving.under().chi_, moving.chi_, atol=0.005)
    assert_allclose(moving.under({"a": table.a[7]}).chi_, chi[7])
    assert_array_equal(moving.predict(table[["a"]], "chi"), chi)


def test_the_score_is_that_of_the_other_variograms(moving, table):
    plain, new = VVariogramCV().fit(table[NAMES]), record(np.exp, seed=1)
    gappy = pd.DataFrame(with_gaps(new[NAMES], 0.4), columns=NAMES)
    still, weights = ConditionalVariogram().fit(table[NAMES]), np.arange(len(new))
    assert_allclose(still.score_samples(gappy), plain.score_samples(gappy))
    assert still.score(gappy, None, weights) == pytest.approx(
        plain.score(gappy, None, weights)
    )
    assert moving.score(new) > plain.score(new[NAMES])


def test_moving_margins_earn_their_score():
    X = record(np.ones_like)
    X[NAMES] += np.outer(X.a, [1, 0, 0, -1])
    plain = Madogram().fit(X[NAMES][:3000]).score(X[NAMES][3000:])
    assert fit(X[:3000]).score(X[3000:]) > 0.97 * plain


def test_a_search_chooses_the_covariate(table):
    X = table.assign(b=np.random.default_rng(1).normal(size=len(table)))
    grid = {"covariates": [None, ["b"], ["a"]]}
    search = GridSearchCV(ConditionalVariogram(Madogram(), columns=NAMES), grid, cv=2)
    assert search.fit(X).best_params_ == {"covariates": ["a"]}
    assert_allclose(*search.cv_results_["mean_test_score"][:2], rtol=0.01)


def test_graphs_and_displays_take_under(moving, table):
    loose = pickle.loads(pickle.dumps(moving.under({"a": 0.8})))
    assert repr(loose).endswith(".under(covariates={'a': 0.8})")
    assert_allclose(loose.model_.chi(), loose.to_frame("chi").loc[NAMES, NAMES])
    for estimator in loose, FrozenEstimator(loose):
        for X in table, table[NAMES]:
            tree = ExtremalTree(estimator).fit(X)
            assert tree.edges_.tolist() == [[0, 1], [1, 2], [2, 3]]
            assert tree.to_frame().loc["w", "x"] == pytest.approx(
                loose.variogram_[0, 1]
            )
            assert tree.score(X) == pytest.approx(loose.score(X), rel=0.01)
    assert EGLearn(loose).fit(table).adjacency_[0, 1]
    assert VariogramDisplay.from_estimator(loose).feature_names == NAMES
    with pytest.raises(ValueError, match="feature names should match"):
        ExtremalTree(loose).fit(table[NAMES[::-1]])
    with pytest.raises(ValueError, match="cannot be fitted to other rows"):
        bootstrap(loose, table)


def test_a_graph_scores_rows_through_the_scaler(table):
    X = table.assign(w=table.w + 5 * table.a)
    tree = ExtremalTree(ConditionalVariogram(Madogram(), "a")).fit(X)
    assert tree.score(X) == pytest.approx(
        Madogram().fit(table[NAMES]).score(table[NAMES]), 0.05
    )


def test_joint_tail_says_that_it_does_not_move(moving, table):
    for estimator in ConditionalVariogram(), moving.under({"a": 1}):
        with pytest.warns(UserWarning, match="does not use the moving part"):
            JointTail(estimator).fit(table[["w", "x"]][:300])


def test_arrays_polars_and_grids_give_the_same(table):
    pl, xr = pytest.importorskip("polars"), pytest.importorskip("xarray")
    X = table[:1500]
    grid = xr.DataArray(X[NAMES].to_numpy().reshape(-1, 2, 2), dims=["time", "y", "x"])
    expected = fit(X)
    for other, key in [
        (X.to_numpy(), 4),
        (pl.DataFrame(X.to_dict("list")), "a"),
        (grid.assign_coords(a=("time", X.a.to_numpy())), "a"),
    ]:
        found = fit(other, [key])
        assert_allclose(found.predict(other), expected.predict(X))
        assert found.score(other) == pytest.approx(expected.score(X))
        assert found.under({key: 0}).score(other) == pytest.approx(
            expected.under({"a": 0}).score(X)
        )


def test_it_warns_outside_the_record(moving, table):
    moving.predict(pd.DataFrame({"a": [1.02]}))
    with pytest.warns(ExtrapolationWarning, match="'a' is asked for at 1.3"):
        moving.under({"a": 1.3})
    with pytest.warns(ExtrapolationWarning, match="outside the record's range"):
        far = moving.predict(pd.DataFrame({"a": [-1e9, 30]}))
    assert all(map(is_variogram, far))
    dated = table[NAMES].set_axis(pd.date_range("2000", periods=len(table)))
    summers = fit(dated[dated.index.month.isin([6, 7, 8])], None)
    summers.under(), summers.under(months=[6, 8])
    with pytest.warns(ExtrapolationWarning, match="Month 1 lies outside"):
        summers.under(months=1)
    with pytest.warns(ExtrapolationWarning, match="'trend' is asked for at 2050"):
        summers.under(year=2050)
    with pytest.raises(ValueError, match="X has no dates"):
        summers.predict(table[NAMES])


def test_bad_input_is_named(moving, table):
    with pytest.raises(ValueError, match="kind must be one of"):
        moving.predict(PROBES, "precision")
    with pytest.raises(ValueError, match="lacks the covariate 'a'"):
        moving.predict(table[NAMES])
    with pytest.raises(ValueError, match="columns needs a data frame"):
        fit(table.to_numpy(), [4], columns=[0, 1])
    with pytest.raises(ValueError, match="at least 2 columns"):
        fit(table[["w", "a"]])
    with pytest.raises(ValueError, match="against must be one of 'a'"):
        ConditionalChiDisplay.from_estimator(moving, table, "season")


def test_the_display_holds_the_truth(moving, table):
    shown = ConditionalChiDisplay.from_estimator(
        moving, table, pair=("w", "y"), n_bins=4
    )
    truth = variogram_to_chi(np.exp(shown.x))
    low, high = shown.band
    assert ((low < truth) & (truth < high) & (high - low < 0.2)).all()
    assert_allclose(shown.line_.get_ydata(), truth, atol=0.04)
    x, counted = shown.points_.get_data()
    assert_allclose(x, [-0.75, -0.25, 0.25, 0.75], atol=0.03)
    assert_allclose(counted, variogram_to_chi(np.exp(x)), atol=0.2)


def test_the_display_of_classes(table):
    X = table.assign(a=np.where(table.a > 0, "loose", "tight"))
    shown = ConditionalChiDisplay.from_estimator(
        ConditionalVariogram(pipeline(), "a").fit(X), X
    )
    assert [x.get_text() for x in shown.ax_.get_xticklabels()] == ["loose", "tight"]
    assert shown.chi[0] < shown.chi[1]
    assert shown.counted[0] < shown.counted[1]


@pytest.mark.slow
def test_colorados_rain_is_more_widespread_in_spring():
    rain = real_record("colorado_rain_daily").iloc[:, ::3]
    found = ConditionalVariogram().fit(rain)
    spring, summer = (
        found.under(months=m).to_frame("pairs").chi.mean() for m in (4, 7)
    )
    assert spring > 1.5 * summer
    assert all(map(is_variogram, found.predict(rain[::50])))
    shown = ConditionalChiDisplay.from_estimator(found, rain)
    assert len(shown.counted) == 7
    assert shown.counted.argmin() == 3


def test_the_counts_of_a_display_leave_out_coincidences():
    X = pd.DataFrame(
        np.random.default_rng(0).normal(size=(3000, 6)), columns=[*"abcdez"]
    )
    fit = ConditionalVariogram(covariates=["z"]).fit(X)
    shown = ConditionalChiDisplay.from_estimator(fit, X, n_bins=2, quantile=0.8)
    assert_allclose(shown.counted, 0, atol=0.04)  # a plain count gives 0.2
    with pytest.raises(ValueError, match="only missing values in column 'b'"):
        ConditionalChiDisplay.from_estimator(fit, X.assign(b=np.nan))
