import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skvario import VVariogramCV
from skvario.estimators import Madogram, empirical_chi
from skvario.exceptions import DataWarning, DriftWarning, ExtrapolationWarning
from skvario.preprocessing import ConditionalScaler
from tests.helpers import dated, garch, pipeline, with_gaps

N = 14_610
SEASON = np.cos(2 * np.pi * np.arange(N) / 365.25)
TIME = np.linspace(0, 1, N)


@pytest.fixture(scope="module")
def X():
    """a shifts with the season and the years, b is scaled rain, and c is steady."""
    rng = np.random.default_rng(0)
    a = 10 + 5 * SEASON + 2 * TIME + rng.normal(size=N)
    b = (rng.random(N) < 0.3 + 0.1 * SEASON) * rng.exponential(np.exp(0.7 * TIME))
    return dated(np.c_[a, b, rng.gumbel(size=N)])


@pytest.fixture(scope="module")
def scaler(X):
    return ConditionalScaler().fit(X)


@pytest.fixture(scope="module")
def driven():
    rng = np.random.default_rng(1)
    wind, kind = rng.random(6000), rng.choice(["calm", "front", "storm"], 6000)
    y = 4 * wind + 3 * (kind == "storm") + rng.normal(size=6000)
    return pd.DataFrame({"wind": wind, "y": y, "kind": kind, "idle": rng.random(6000)})


def test_it_keeps_the_terms_that_are_there_and_says_their_size(scaler):
    terms = scaler.terms_
    assert terms["a"]["season"] == pytest.approx({"location": 10, "scale": 1}, rel=0.03)
    assert terms["a"]["trend"] == pytest.approx({"location": 2, "scale": 1}, rel=0.1)
    assert terms["b"]["trend"]["scale"] == pytest.approx(np.exp(0.7), rel=0.15)
    assert terms["c"] == {}


def test_what_is_left_has_one_tail(scaler, X):
    Z = scaler.transform(X)
    above = Z.quantile(0.97) < Z
    for cells in Z.index.year // 10, Z.index.quarter:
        assert_allclose(above.groupby(cells).mean(), 0.03, rtol=0.35)


def test_it_comes_back_and_dry_days_stay_dry(scaler, X):
    Z = scaler.transform(X)
    assert_array_equal(Z["b"] == Z["b"].min(), X["b"] == 0)
    back = scaler.inverse_transform(Z[::-3])
    pd.testing.assert_frame_equal(back, X[::-3])
    assert_array_equal(back["b"] == 0, X["b"][::-3] == 0)
    assert (scaler.inverse_transform(Z - 1)["b"] >= 0).all()


def test_terms_can_be_forced_or_forbidden(X):
    assert ConditionalScaler(False, False).fit(X).terms_ == {"a": {}, "b": {}, "c": {}}
    assert list(ConditionalScaler(True, True).fit(X).terms_["c"]) == ["season", "trend"]
    assert ConditionalScaler().fit(X.to_numpy()).terms_[0] == {}


def test_steady_records_seldom_keep_a_term_even_with_long_runs():
    noise = np.random.default_rng(0).normal(size=(7305 + 29, 40))
    X = (
        pd.DataFrame(noise)
        .rolling(30)
        .mean()[29:]
        .set_axis(pd.date_range("1980", periods=7305))
    )
    assert sum(map(bool, ConditionalScaler().fit(X).terms_.values())) <= 4


def test_a_bend_goes_straight_on():
    X = dated(np.random.default_rng(0).normal(size=(N, 1)) + 5 * TIME[:, None] ** 2)
    later = pd.DataFrame({"a": 0.0}, pd.to_datetime(["1990", "2030", "2070"]))
    steps = ConditionalScaler().fit(X).inverse_transform(later)["a"].diff()[1:]
    assert steps.iloc[0] == pytest.approx(steps.iloc[1], rel=1e-3)
    assert steps.iloc[0] == pytest.approx(10, rel=0.15)


def test_a_daily_cycle_and_fifty_maxima():
    rng = np.random.default_rng(0)
    cycle = np.sin(2 * np.pi * np.arange(5000) / 24)[:, None]
    terms = (
        ConditionalScaler()
        .fit(dated(cycle + rng.normal(size=(5000, 1)), freq="h"))
        .terms_
    )
    assert terms["a"] == {"day": pytest.approx({"location": 2, "scale": 1}, rel=0.1)}
    maxima = rng.gumbel(np.linspace(0, 3, 50)[:, None], size=(50, 40))
    table = pd.DataFrame(maxima, pd.Index(range(1970, 2020), name="year"))
    rises = [
        t.get("trend", {"location": 0})["location"]
        for t in ConditionalScaler().fit(table).terms_.values()
    ]
    assert np.sqrt(np.mean(np.subtract(rises, 3) ** 2)) < 0.8


def test_covariates_are_used_up(driven):
    X = driven.assign(
        wind=with_gaps(driven["wind"], 0.05),
        kind=driven["kind"].where(driven.index % 20 > 0),
    )
    scaler = ConditionalScaler(covariates=["kind", "wind", "idle"]).fit(X)
    sizes = {name: term["location"] for name, term in scaler.terms_["y"].items()}
    assert sizes.pop("idle") == pytest.approx(0, abs=0.15)  # estimated, not dropped
    assert sizes == pytest.approx({"kind": 3, "wind": 4}, rel=0.1)
    Z = scaler.transform(X)
    assert list(Z) == list(scaler.get_feature_names_out()) == ["y"]
    assert_allclose(scaler.inverse_transform(Z), X[["y"]])
    assert_allclose(scaler.inverse_transform(Z[:9], conditions=X[:9]), X[["y"]][:9])
    assert_allclose(scaler.inverse_transform(X.assign(y=Z["y"])[:9]), X[["y"]][:9])
    with pytest.raises(ValueError, match="conditions=table"):
        scaler.inverse_transform(Z[::-1])


def test_any_kind_of_table_gives_the_same(driven):
    X = driven.set_axis(pd.date_range("2000", periods=6000, name="time"))
    X["y"] += np.linspace(0, 2, 6000)
    scaler = ConditionalScaler(covariates=["wind", "kind"])
    expected = scaler.fit_transform(X)
    frame = X.reset_index()
    pd.testing.assert_frame_equal(
        scaler.fit_transform(frame), expected, check_freq=False
    )
    assert_allclose(scaler.fit_transform(X[::-1])[::-1], expected)
    Z = scaler.fit_transform(pl.from_pandas(frame))
    assert Z.columns == ["y", "idle"]
    assert_allclose(Z, expected)
    assert_allclose(scaler.inverse_transform(Z), X[["y", "idle"]])
    cells = X[["y", "idle"]].assign(sea=np.nan)
    grid = xr.DataArray(cells, dims=["time", "cell"]).assign_coords(
        wind=("time", X["wind"]), kind=("time", X["kind"].to_numpy(str))
    )
    Z = scaler.fit_transform(grid.T)
    assert_allclose(Z.T, expected.assign(sea=np.nan))
    assert_allclose(scaler.inverse_transform(Z), grid.T)
    by_index = ConditionalScaler(covariates=[0, 2]).fit_transform(driven.to_numpy())
    assert_allclose(by_index, scaler.fit_transform(driven))


def test_volatility_follows_the_past_alone():
    losses, sigma = garch(3000, 0)
    X = dated(with_gaps(losses[:, None], 0.02))
    scaler = ConditionalScaler(volatility="auto").fit(X[:2000])
    Z = scaler.transform(X)
    assert_allclose(scaler.transform(X[:2500]), Z[:2500])
    assert_allclose(scaler.transform(X[2000:]), Z[2000:])
    assert_allclose(scaler.inverse_transform(Z), X)
    assert Z["a"].corr(pd.Series(losses / sigma[:-1], Z.index)) > 0.99
    calm = np.random.default_rng(0).standard_t(4, (3000, 1))
    assert ConditionalScaler(volatility="auto").fit(calm).terms_ == {0: {}}
    assert (
        ConditionalScaler(volatility=7).fit(X).terms_["a"]["volatility"]["half_life"]
        == 7
    )


def test_volatility_is_not_taken_for_a_trend_but_leaves_a_true_one():
    X = dated(np.transpose([garch(1500, seed)[0] for seed in range(6)]))
    X["f"] += np.linspace(0, 2, len(X))
    terms = ConditionalScaler(volatility="auto").fit(X).terms_
    assert [name for name in terms if "trend" in terms[name]] == ["f"]


@pytest.mark.filterwarnings("ignore::skvario.exceptions.FadingDependenceWarning")
@pytest.mark.parametrize("signs", [(1, 1), (1, -1)])
def test_a_season_distorts_the_variogram_until_it_is_taken_out(signs):
    plain = dated(
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], N)
    )
    X = plain + 3 * np.outer(SEASON, signs)
    search = VVariogramCV([0.9, 0.95], ["exponential"], ["unit"])
    for estimator in [pipeline(), search, Madogram()]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            estimator.fit(X)
        (warning,) = (w for w in caught if w.category is DriftWarning)
        assert "ConditionalScaler" in str(warning.message)
    truth = search.fit(plain).chi_[0, 1]
    pipe = make_pipeline(ConditionalScaler(), search).fit(X)
    assert pipe[-1].to_frame("chi").loc["a", "b"] == pytest.approx(truth, abs=0.02)
    assert np.isfinite(cross_val_score(pipe, X, cv=2)).all()


def test_a_code_for_gaps_is_named_before_it_is_scaled_away(X):
    with pytest.warns(DataWarning, match="9999"):
        ConditionalScaler().fit(X.assign(a=X["a"].mask(X["c"] > 6, 9999)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season": True, "covariates": "kind"}, "season=True needs dates"),
        ({"trend": "yes", "covariates": "kind"}, "True, False or 'auto'"),
        ({"volatility": -1}, "volatility must be 'auto' or a positive"),
        ({"covariates": ["rain"]}, "covariates has 'rain'"),
        ({"covariates": ["wind"]}, "column 'kind' holds text"),
        ({"covariates": ["wind", "y", "kind", "idle"]}, "besides its covariates"),
    ],
)
def test_bad_options_are_named(driven, options, message):
    with pytest.raises(ValueError, match=message):
        ConditionalScaler(**options).fit(driven)


def test_bad_rows_are_named(scaler, X, driven):
    with pytest.raises(ValueError, match="X has no dates"):
        scaler.transform(X.reset_index(drop=True))
    with pytest.raises(ValueError, match="Row 1 of X has no date"):
        scaler.transform(X[:2].set_axis(pd.to_datetime(["2000", None])))
    fitted = ConditionalScaler(covariates="kind").fit(driven)
    with pytest.raises(ValueError, match="'kind' has hail, which the fit has not seen"):
        fitted.transform(driven.assign(kind="hail"))
    with pytest.raises(ValueError, match="lacks the covariate 'kind'"):
        fitted.transform(driven.drop(columns="kind"))


def test_gaps_do_not_hide_a_distorting_season():
    X = dated(np.random.default_rng(0).normal(size=(N, 2)) + 5 * np.c_[SEASON, SEASON])
    with pytest.warns(DriftWarning) as heard:
        pipeline().fit(X.mask(np.random.default_rng(1).random(X.shape) < 0.5))
    chi = float(re.search(r"χ is ([\d.]+) with it", str(heard[0].message))[1])
    assert chi == pytest.approx(empirical_chi(X.to_numpy(), 0.92)[0, 1], abs=0.08)


def test_a_closed_gauges_trend_is_not_continued_in_silence():
    noise = np.random.default_rng(0).gumbel(size=(600, 3))
    X = dated(noise + np.outer(np.arange(600) / 50, [1, 0, 1]), freq="MS")
    X.iloc[300:, :2] = np.nan
    with pytest.warns(ExtrapolationWarning, match="record of column 'a',"):
        ConditionalScaler().fit(X)
