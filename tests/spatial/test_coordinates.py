import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.geometry import is_variogram
from skvario.models import HuslerReiss
from skvario.spatial import SpatialVariogram
from tests.helpers import pipeline


def fit(coordinates, X, **options):
    return SpatialVariogram(coordinates, Madogram(), **options).fit(X)


@pytest.mark.parametrize(
    "form",
    [
        lambda s: s.to_numpy().tolist(),
        lambda s: s.reset_index(drop=True),
        lambda s: s.iloc[::-1, ::-1],
        lambda s: s[::-1].reset_index().assign(altitude=range(10), owner="us"),
        lambda s: pd.concat([pd.DataFrame({"x": [np.nan]}, ["closed"]), s]),
        lambda s: s.set_axis(["Easting (km)", "Northing (km)"], axis=1),
        lambda s: pl.DataFrame(s[::-1].reset_index().to_dict("list")),
        lambda s: dict(zip(s.index[::-1], s.to_numpy()[::-1], strict=True)),
        lambda s: xr.DataArray(s[::-1]),
        lambda s: s[::-1].to_xarray().set_coords(["x", "y"]),
    ],
)
def test_every_form_of_coordinates(stations, maxima, form):
    assert_array_equal(fit(form(stations), maxima).coordinates_, stations)


IDS = [f"0{1013500 + 7 * k}" for k in range(10)]


@pytest.mark.parametrize("kind", [str, int])
@pytest.mark.parametrize(
    "form",
    [
        lambda s: s,
        lambda s: s.astype({"id": int}),
        lambda s: s.astype({"id": "float32"}),
        lambda s: s.astype({"id": int}).set_index("id"),
        lambda s: s.astype({"id": int}).set_axis(range(10, 0, -1)),
        lambda s: s.set_index("id"),
        lambda s: s.astype({"id": int}).assign(name=list("abcdefghij")),
        lambda s: s.astype({"id": int}).rename(columns={"x": "u", "y": "v"}),
        lambda s: pl.DataFrame(s.astype({"id": int}).to_dict("list")),
        lambda s: {int(row.id): (row.x, row.y) for row in s.itertuples()},
        lambda s: s.astype({"id": int}).to_xarray().set_coords(["x", "y"]),
        lambda s: xr.Dataset(
            {"id": ("site", s.id.to_numpy("S9"))},
            {"x": ("site", s.x), "y": ("site", s.y)},
        ),
    ],
)
def test_ids_match_with_or_without_their_zeros(stations, maxima, form, kind):
    table = stations.assign(id=IDS)[::-1].reset_index(drop=True)
    X = maxima.set_axis(list(map(kind, IDS)), axis=1)
    assert_array_equal(fit(form(table), X).coordinates_, stations)


def test_a_column_of_ids_with_a_stranger_is_not_read_in_order(stations, maxima):
    table = stations.assign(id=[*map(int, IDS[:9]), 5]).reset_index(drop=True)
    with pytest.raises(ValueError, match=f"no entry for '{IDS[9]}'"):
        fit(table, maxima.set_axis(IDS, axis=1))


def test_ids_that_differ_only_in_their_zeros_stay_apart(stations, maxima):
    names = ["1", "01", *"cdefghij"]
    table, X = stations.set_axis(names)[::-1], maxima.set_axis(names, axis=1)
    assert_array_equal(fit(table, X).coordinates_, stations)


def test_a_transect_is_not_taken_for_ids(maxima):
    km = pd.DataFrame({"km": np.arange(1.0, 11)})
    X = HuslerReiss(abs(km.values - km.values.T)).sample_max_stable(300, 0)
    assert_array_equal(fit(km, pd.DataFrame(X, columns=range(1, 11))).coordinates_, km)


@pytest.mark.filterwarnings("ignore:The fit ended", "ignore:The sites have too few")
@pytest.mark.parametrize("code", [-999, 9999, -32768, 1e20])
def test_a_code_for_a_gap_is_named(stations, maxima, code):
    coded = stations.assign(y=stations.y.where(stations.index != "c", code))
    message = re.escape(f"coordinates has {code:g} in column 'y'")
    with pytest.warns(DataWarning, match=message):
        fit(coded, maxima, nugget=True)
    with pytest.warns(DataWarning, match=message):
        fit(stations, maxima).predict(maxima, coded)
    fit(pd.concat([stations, coded.loc[["c"]].set_axis(["closed"])]), maxima)


def test_an_array_beside_a_table_in_another_order_gets_a_warning(stations, maxima):
    swapped = stations[["y", "x"]]
    for old, new in (swapped, swapped.to_numpy()), (swapped.to_numpy(), swapped):
        spatial = fit(old, maxima)
        with pytest.warns(DataWarning, match=r"in the order \('x', 'y'\)"):
            spatial.predict(maxima, new)
        spatial.predict(maxima, old)
        spatial.predict(maxima)


def test_a_constant_cell_is_named(rain):
    rain[:, 1, 2] = 0
    with pytest.raises(ValueError, match=r"constant in column \(51, 6.0\)"):
        fit(None, rain, metric="haversine")


def test_a_column_of_numbers_can_name_the_stations(stations, maxima):
    table = stations.reset_index(drop=True).assign(id=range(101, 111))[::-1]
    X = maxima.set_axis([str(k) for k in range(101, 111)], axis=1)
    assert_array_equal(fit(table.reset_index(drop=True), X).coordinates_, stations)


@pytest.mark.parametrize("place", [0, 1])
def test_coordinates_follow_a_step_that_selects(stations, maxima, place):
    kept = list("jhfdba")
    select = make_column_transformer(
        ("passthrough", kept), verbose_feature_names_out=False
    )
    steps = list(pipeline(0.7))
    pipe = make_pipeline(*steps[:place], select, *steps[place:])
    pipe.set_output(transform="pandas")
    spatial = SpatialVariogram(stations, pipe).fit(maxima)
    assert_array_equal(spatial.coordinates_, stations.loc[kept])
    assert_allclose(spatial.predict(maxima), maxima[kept].rank() / 301)


@pytest.mark.parametrize(
    "names", [("lon", "lat"), ("Longitude", "LAT_DD"), ("l", "lat")]
)
def test_degrees_in_either_order(stations, maxima, names):
    stations += 50
    table = stations.set_axis(names, axis=1).iloc[:, ::-1]
    assert_array_equal(fit(table, maxima, metric="haversine").coordinates_, stations)


def test_the_metric_chooses_between_two_sets_of_axes(stations, maxima):
    table = stations.assign(lat=stations.y + 50, lon=stations.x)
    assert_array_equal(fit(table, maxima).coordinates_, stations)
    degrees = fit(table, maxima, metric="haversine").coordinates_
    assert_array_equal(degrees, table[["lon", "lat"]])
    with pytest.warns(DataWarning, match="metric='haversine'"):
        fit(table[["lat", "lon"]], maxima)


@pytest.mark.parametrize(
    ("form", "options", "message"),
    [
        (lambda s: None, {}, "must say where"),
        (lambda s: s.drop("c"), {}, "no entry for 'c'"),
        (lambda s: s.drop("c").reset_index(), {}, "no entry for 'c'"),
        (lambda s: s.to_numpy().T, {}, "a row for each of the 10 columns"),
        (lambda s: s.mask(s.x == s.x["d"]), {}, "missing or infinite for site 'd'"),
        (lambda s: s.astype("Float64").mask(s.x == s.x["d"]), {}, "for site 'd'"),
        (lambda s: s.assign(x="east"), {}, "table of numbers"),
        (lambda s: s.assign(x_km=s.x), {}, "not clear which of 'x', 'x_km'"),
        (
            lambda s: s.iloc[[0, 0, *range(2, 10)]].values,
            {},
            "'a' and 'b' at one place",
        ),
        (lambda s: 0 * s, {"nugget": True}, "all sites at one place"),
        (lambda s: s.x, {"anisotropy": True}, "needs two coordinates"),
        (lambda s: s.values + 100, {"metric": "haversine"}, "in that order"),
        (lambda s: s, {"metric": "km"}, "metric must be one of"),
        (lambda s: s, {"nugget": 0.1}, "nugget must be True or False"),
    ],
)
def test_bad_coordinates(stations, maxima, form, options, message):
    with pytest.raises(ValueError, match=message):
        fit(form(stations), maxima, **options)


def test_a_nugget_lets_two_stations_share_a_place(stations, maxima):
    stations.loc["b"] = stations.loc["a"]
    spatial = fit(stations, maxima, nugget=True)
    assert spatial.variogram_[0, 1] == spatial.nugget_ > 0
    assert is_variogram(spatial.variogram_)


@pytest.fixture
def rain():
    lat, lon = np.mgrid[:3, :4].reshape(2, -1)
    gamma = np.hypot(lat - lat[:, None], 0.6 * (lon - lon[:, None]))
    values = HuslerReiss(gamma).sample_max_stable(200, 0).reshape(-1, 3, 4)
    values[:, 0, 1] = np.nan
    return xr.DataArray(
        values, {"time": range(200), "lat": [52, 51, 50], "lon": [4.0, 5, 6, 7]}
    )


@pytest.mark.parametrize("estimator", [Madogram(), pipeline(0.7)], ids=str)
def test_a_grid_brings_its_own_coordinates(rain, estimator):
    spatial = SpatialVariogram(None, estimator, "haversine").fit(rain)
    assert spatial.coordinates_[:4].tolist() == [[4, 52], [6, 52], [7, 52], [4, 51]]
    cells = np.stack(np.meshgrid(rain.lon, rain.lat), axis=-1).reshape(-1, 2)
    curvilinear = xr.DataArray(rain.values, dims=["time", "j", "i"]).assign_coords(
        nav_lon=(("i", "j"), cells[:, 0].reshape(3, 4).T),
        nav_lat=(("j", "i"), cells[:, 1].reshape(3, 4)),
    )
    for coordinates, X in [
        (None, rain.transpose("lon", "time", "lat")),
        (rain.transpose("lon", "time", "lat"), rain),
        (cells, rain),
        (None, curvilinear),
    ]:
        other = SpatialVariogram(coordinates, estimator, "haversine").fit(X)
        assert other.range_ == pytest.approx(spatial.range_, rel=0.02)


def test_stations_in_a_data_array(stations, maxima):
    X = xr.DataArray(maxima.to_numpy(), {"time": range(300), "station": range(10)})
    with pytest.raises(ValueError, match="no coordinates that say where"):
        fit(None, X)
    X = X.assign_coords(y=("station", stations.y), x=("station", stations.x))
    assert_array_equal(fit(None, X).coordinates_, stations)


def test_a_prediction_on_a_grid(rain):
    spatial = fit(None, rain, metric="haversine")
    same = spatial.predict(rain[:5], rain)
    assert same.dims == ("row", "lat", "lon")
    assert_allclose(
        same[:, 1:],
        rain.to_series()
        .groupby(["lat", "lon"])
        .rank()
        .to_numpy()
        .reshape(rain.shape)[:5, 1:]
        / 201,
        atol=1e-4,
    )
    finer = xr.Dataset(coords={"lon": [5, 5.5], "lat": [52, 51.5, 51]})
    mapped = spatial.predict(rain[:5], finer)
    assert_allclose(mapped.sel(lon=5, lat=52), same.sel(lon=5, lat=52))
    assert spatial.model_at(finer).feature_names[1] == (52, 5.5)


def test_new_sites_are_read_like_the_old(stations, maxima):
    spatial = fit(stations, maxima, anisotropy=True, nugget=True)
    model = spatial.model_at(stations.iloc[::-1, ::-1])
    assert model.feature_names == list("jihgfedcba")
    assert_allclose(model.variogram, spatial.variogram_[::-1, ::-1])
    expected = spatial.predict(maxima, [[0.2, 0.7]])
    for site in ([0.2, 0.7], pd.Series({"y": 0.7, "x": 0.2}), {"new": (0.2, 0.7)}):
        assert_allclose(spatial.predict(maxima, site), expected)
    for sites, message in [
        (stations.set_axis(["lon", "lat"], axis=1), "axes of the fit"),
        (np.ones((4, 3)), "axes of the fit"),
        ([[0, 0], [1, np.nan]], "missing or infinite for site 1"),
        ([[0, 0]], "at least two"),
    ]:
        with pytest.raises(ValueError, match=message):
            spatial.model_at(sites)
    with pytest.raises(ValueError, match="at one place"):
        fit(stations, maxima).model_at([[0, 0], [1, 1], [0, 0]])
