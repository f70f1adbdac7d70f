"""Pooled return levels: known truths, slow definitions, and untidy networks."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.base import clone

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning, ExtrapolationWarning
from skvario.margins import GEV
from skvario.models import HuslerReiss
from skvario.risk import JointTail
from skvario.spatial import RegionalGEV, SpatialVariogram
from skvario.spatial._l_moments import l_moments, to_gev


def truth(places):
    location = 40 * np.exp(places["height"] / 2000 + places["x"] / 400)
    return stats.genextreme(-0.1, location, 0.3 * location)


def network(d=16, n=40, reach=20, seed=0):
    rng = np.random.default_rng(seed)
    names = [f"g{j}" for j in range(d)]
    sites = pd.DataFrame(rng.random((d, 3)) * [100, 100, 1000], names)
    sites.columns = ["x", "y", "height"]
    gamma = 2 * cdist(*[sites[["x", "y"]]] * 2) / reach
    z = HuslerReiss(gamma).sample_max_stable(n, seed)
    values = truth(sites).ppf(stats.gumbel_r.cdf(z))
    years = pd.RangeIndex(2020 - n, 2020, name="year")
    return pd.DataFrame(values, years, names), sites


X, SITES = network()
PLACES = pd.DataFrame({"x": [20, 70], "y": [50, 40], "height": [200, 800]}, [*"ab"])


def pooled(X=X, sites=SITES):
    return RegionalGEV(sites, ["height"]).fit(X)


@pytest.fixture(scope="module")
def fit():
    return pooled()


@pytest.fixture
def grid():
    height = xr.DataArray(np.arange(12.0).reshape(3, 4) * 70, dims=["y", "x"])
    height[0, 1] = np.nan
    return height.assign_coords(y=[70, 50, 30], x=[20, 40, 60, 80]).rename("height")


def test_l_moments_are_scipys_and_give_back_the_distribution():
    x = stats.genextreme(-0.2, 5, 2).ppf((np.arange(50_000)[:, None] + 0.5) / 50_000)
    numbers = l_moments(np.r_[x, [[np.nan]]])
    mean, scale, skew = stats.lmoment(x, [1, 2, 3])
    assert_allclose(numbers, [mean, np.log(scale), skew])
    assert_allclose(np.ravel(to_gev(numbers, False)), [5, 2, 0.2], atol=2e-3)


@pytest.mark.filterwarnings("ignore:One value decides")
def test_pooling_beats_each_gauge_alone_and_intervals_cover():
    errors, covered = [], []
    for seed in range(8):
        X, sites = network(n=25, seed=seed)
        fit, right = pooled(X, sites), truth(sites).isf(0.01)
        errors.append([f.return_level(100) / right - 1 for f in (fit, GEV().fit(X))])
        low, high = fit.level_interval(100, at=PLACES)
        covered.append(
            (low < truth(PLACES).isf(0.01)) & (truth(PLACES).isf(0.01) < high)
        )
    together, alone = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert together < 0.7 * alone
    assert np.mean(covered) > 0.85


def test_dependence_widens_the_intervals_and_lowers_the_years():
    apart, alike = (pooled(*network(reach=reach)) for reach in (0.1, 5000))
    assert 0.75 * 640 < apart.effective_years_ <= 640
    assert 40 <= alike.effective_years_ < 50
    widths = [np.ptp(np.log(f.level_interval(100)), 0).mean() for f in (apart, alike)]
    assert widths[1] > 1.5 * widths[0]


def test_the_answers_agree_with_each_other(fit):
    level = fit.return_level(100)
    assert_allclose(
        level, stats.genextreme.isf(0.01, -fit.shape_, fit.location_, fit.scale_)
    )
    assert_allclose(fit.return_period(level), 100)
    assert_allclose(fit.return_period(fit.return_level(50, at=PLACES), at=PLACES), 50)
    assert_allclose(fit.inverse_transform(fit.transform(X)), X)
    assert (fit.return_level(100, predictive=True) > level).all()
    assert_allclose(fit.level_table(at=SITES[::-1])[::-1], fit.level_table())
    assert fit.level_table(10, at=PLACES).index.tolist() == ["a", "b"]


def test_units_and_order_do_not_matter(fit):
    other = pooled(X.iloc[::-1, ::-1] / 25.4, SITES * [1000, 1000, 3.3] + 7)
    assert_allclose(25.4 * other.level_table()[::-1], fit.level_table(), rtol=1e-3)


def test_a_grid_answers_as_its_table_does(fit, grid):
    table = grid.to_dataframe().reset_index()
    for at in grid, grid.T, grid.to_dataset().expand_dims(band=1):
        level = fit.return_level([10, 100], at=at).transpose("years", "y", "x")
        assert_allclose(
            level.values.reshape(2, -1), fit.return_level([10, 100], at=table)
        )
    level = fit.return_level(100, at=grid)
    answers = [
        *fit.level_interval(100, at=grid),
        fit.return_level(100, True, at=grid),
        fit.probability(-1, 30, at=grid),
        periods := fit.return_period(level.T.sortby("y"), at=grid),
    ]
    assert all(answer.isnull().equals(grid.isnull()) for answer in answers)
    assert_allclose(periods.fillna(100), 100)
    assert_allclose(fit.level_table(100, at=grid).loc[50, 60].iloc[0], level[1, 2])


@pytest.mark.parametrize(("key", "value"), [("x", 400), ("height", 4000)])
def test_a_place_outside_warns_and_is_less_sure(fit, key, value):
    with pytest.warns(ExtrapolationWarning, match="area" if key == "x" else "height"):
        far = fit.level_interval(10, at=PLACES.assign(**{key: value}))
    near = fit.level_interval(10, at=PLACES), fit.level_interval(10)
    far, inside, gauges = (np.ptp(np.log(ends), axis=0) for ends in (far, *near))
    assert far.min() > max(inside.max(), 1.2 * gauges.mean())


@pytest.mark.parametrize("metric", ["euclidean", "haversine"])
@pytest.mark.parametrize("kinds", [("f4", "f8"), ("f8", "f4")])
def test_a_gauge_is_itself_in_float32(metric, kinds):
    sites = SITES * [0.02, 0.02, 1] + [250, 60, 0]
    old, new = (sites.astype(kind) for kind in kinds)
    fit = RegionalGEV(old, ["height"], metric).fit(X)
    assert_allclose(fit.level_table(at=new), fit.level_table(), rtol=1e-4)


@pytest.mark.parametrize("kinds", [("f4", "f8"), ("f8", "f4")])
def test_a_map_of_levels_meets_its_grid_in_float32(fit, grid, kinds):
    at, other = (grid.assign_coords(x=(grid.x + 0.1).astype(kind)) for kind in kinds)
    level = fit.return_level(100, at=other).sortby("y")
    periods = fit.return_period(level, at=at)
    assert_allclose(periods, 100 + 0 * grid, rtol=1e-4)
    assert periods.x.equals(at.x)


def test_a_map_of_levels_on_a_part_of_the_grid_leaves_the_rest_empty(fit, grid):
    level = fit.return_level(100, at=grid)[:2]
    with pytest.warns(DataWarning, match="the others get NaN"):
        periods = fit.return_period(level, at=grid)
    assert_allclose(periods, (100 + 0 * grid)[:2].reindex_like(grid), rtol=1e-4)


def test_a_map_of_levels_on_another_grid_is_refused(fit, grid):
    for level in grid.assign_coords(x=grid.x + 360), grid.rename(x="east"):
        with pytest.raises(ValueError, match="one value in each cell of the grid"):
            fit.return_period(level, at=grid)


@pytest.mark.filterwarnings("ignore::skvario.exceptions.ExtrapolationWarning")
@pytest.mark.parametrize("code", [9999, -9999, -32768, 9.97e36])
def test_a_code_for_a_missing_descriptor_is_named(fit, grid, code):
    message = re.escape(f"has {code:g} in column 'height'")
    with pytest.warns(DataWarning, match=f"coordinates {message}"):
        pooled(X, SITES.assign(height=SITES["height"].shift(fill_value=code)))
    with pytest.warns(DataWarning, match=f"at {message}"):
        table = fit.level_table(100, at=grid.fillna(code))
    right = fit.level_table(100, at=grid).dropna()
    assert_allclose(table.loc[right.index], right)


def test_a_code_is_named_in_a_short_record_too():
    short = pd.Series([50, 60, -999], X.index[:3])
    with warnings.catch_warnings(record=True, action="always") as caught:
        pooled(X.assign(g3=short))
    assert re.search(r"-999 .* column 'g3'", str(caught[0].message))


def test_a_descriptor_in_other_units_is_refused(grid):
    sites = SITES.to_xarray().set_coords(["x", "y"])
    sites["height"].attrs["units"] = "metres"
    fit = pooled(X, sites)
    fit.return_level(10, at=grid.assign_attrs(units="m"))
    with pytest.raises(ValueError, match="'height' in km, and the fit had m"):
        fit.return_level(10, at=grid.assign_attrs(units="km"))


def test_a_grid_as_the_record_with_a_bad_cell():
    axes = {"year": X.index, "y": range(4), "x": range(4)}
    record = xr.DataArray(np.random.default_rng(0).gumbel(30, 8, (40, 4, 4)), axes)
    record[:, 1, 2] = np.nan
    level = RegionalGEV().fit(record).return_level(10, at=record)
    assert_allclose(level, stats.gumbel_r.isf(0.1, 30, 8), rtol=0.1)
    record[:, 1, 2] = 0
    with pytest.raises(ValueError, match=r"constant in column \(1, 2\)"):
        RegionalGEV().fit(record)


def test_temperatures_around_zero_move_with_their_datum():
    heat = 6 * np.log(X / 75)
    fits = [pooled(heat + shift) for shift in (0, -3)]
    assert_allclose(fits[0].level_table() - 3, fits[1].level_table(), atol=1e-3)
    right = 6 * np.log(truth(SITES).isf(0.1) / 75)
    assert np.abs(fits[0].return_level(10) - right).mean() < 0.6


@pytest.mark.parametrize("shape", [2.5, 5])
def test_negated_low_flows_scale_with_the_catchment(shape):
    rng = np.random.default_rng(0)
    sites = SITES.assign(height=rng.uniform(0, 5, 16))  # as the logarithm of an area
    size = np.exp(sites["height"].to_numpy())
    fit = pooled(-size * rng.weibull(shape, (40, 16)), sites.to_dict("list"))
    right = -size * stats.weibull_min.ppf(0.1, shape)
    moved = sites.assign(x=sites["x"] + 1)
    errors = np.log(fit.return_level(10, at=moved) / right)
    assert np.sqrt(np.mean(errors**2)) < 0.5 / shape  # that of a gauge's own quantile
    low, high = fit.level_interval(10, at=moved)
    assert np.mean((low < right) & (right < high)) > 0.85


def test_an_untidy_network():
    gappy, sites = X.copy(), SITES.copy()
    gappy["g0"] = np.nan
    gappy.iloc[2:, 1] = gappy.iloc[20:, 2] = gappy.iloc[:20, 3] = np.nan
    gappy["g5"], sites.loc["g5"] = gappy["g4"], sites.loc["g4"]
    fit = pooled(gappy, sites)
    assert fit.n_observed_[:4].tolist() == [0, 2, 20, 20]
    (low, high), right = fit.level_interval(10), truth(sites).isf(0.1)
    assert np.mean((low < right) & (right < high)) > 0.85
    assert (high < 2 * low).all()
    table = fit.gauge_table()
    assert table["at_site"].isna().tolist() == [True, True] + [False] * 14
    assert_allclose(table["left_out"]["g0"], table["pooled"]["g0"])


def test_left_out_is_the_kriging_without_that_gauge(fit):
    region, kept = fit._region, np.arange(48) % 16 != 3
    total, precision = (
        np.linalg.inv(region.precision.reshape(48, 48)),
        np.zeros((48, 48)),
    )
    precision[np.ix_(kept, kept)] = np.linalg.inv(total[kept][:, kept])
    weights = (precision @ total @ region.weights.ravel()).reshape(3, 16)
    without = region._replace(
        precision=precision.reshape(3, 16, 3, 16), weights=weights
    )
    slow = without.at(region.points, region.features, np.arange(16), False).estimate
    fast, _ = region.left_out()
    assert_allclose(fast.take(3), slow.take(3), atol=1e-6)


@pytest.mark.parametrize("factor", [1, 1 / 25.4, 3.28])
def test_a_gauge_in_other_units_disagrees(factor):
    table = pooled(X.assign(g7=X["g7"] * factor)).gauge_table()
    assert table.index[table["disagrees"]].tolist() == ["g7"] * (factor != 1)


def test_a_mistyped_value_decides_nothing(fit):
    with pytest.warns(DataWarning, match="capped.*: 9000 at 'g2' would take it from"):
        slip = pooled(X.assign(g2=X["g2"].where(X.index != 2000, 9000)))
    low, high = fit.level_interval(100)
    assert slip.return_level(100).between(low, high).all()


def test_a_cap_that_hardly_moves_the_level_is_silent():
    values = X.to_numpy().copy()
    values[0, 2] = 3 * values[1:, 2].max() - 2 * np.median(values[:, 2])
    assert l_moments(values)[0, 2] < l_moments(values, cap=False)[0, 2]
    pooled(X * 0 + values)


def test_as_the_margins_of_a_joint_tail(fit):
    dependence = SpatialVariogram(SITES, Madogram())
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        joint = JointTail(dependence, margins=clone(fit)).fit(X)
    level = fit.return_level(100)
    assert_allclose(joint.return_level(100), level)
    assert_allclose(joint.level_interval(100), fit.level_interval(100))
    assert joint.return_period(level[:2]) > 100


def test_a_pickle_holds_no_private_class(fit):
    stored = pickle.dumps(fit)
    assert b"_pooling" not in stored
    assert (
        pickle.loads(stored).level_table(at=PLACES).equals(fit.level_table(at=PLACES))
    )


def test_arrays_and_grids_as_the_record(fit):
    places = SITES[["x", "y"]].to_numpy()
    plain = RegionalGEV(places).fit(X.to_numpy())
    assert_allclose(plain.return_level(10, at=places), plain.return_level(10))
    coords = {key: ("site", column) for key, column in SITES.items()}
    record = xr.DataArray(X, dims=["year", "site"]).assign_coords(coords)
    assert_allclose(pooled(record, None).return_level(10), fit.return_level(10))


@pytest.mark.parametrize(
    ("X", "sites", "message"),
    [
        (X, SITES[["x", "y"]], "no column or variable named 'height'"),
        (X, SITES.to_numpy(), "no column or variable named 'height'"),
        (X, SITES.assign(height=SITES["height"].drop("g2")), "missing .* 'g2'"),
        (X, SITES.assign(height=1), "same at all gauges"),
        (X, SITES.assign(height="high"), "descriptor must be a table of numbers"),
        (X.assign(g1=3), SITES, "constant in column 'g1'"),
        (X[:4], SITES, "two gauges or more with 5 years"),
        (np.ones((5, 2001)), SITES, "at most 2000"),
    ],
)
def test_bad_input(X, sites, message):
    with pytest.raises(ValueError, match=message):
        pooled(X, sites)
