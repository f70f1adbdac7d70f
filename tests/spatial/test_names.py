"""Sites are read by the names and the units of their coordinates."""

from collections import namedtuple

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.spatial import LON_LAT, SpatialVariogram

Point = namedtuple("Point", ["y", "x"])


def fit(coordinates, X, **options):
    return SpatialVariogram(coordinates, Madogram(), **options).fit(X)


FORMS = {
    "dict of arrays": lambda s: {"y": s.y.to_numpy(), "x": s.x.tolist()},
    "dict of series": lambda s: {"y": s.y, "x": s.x[::-1]},
    "dict of dicts": lambda s: s[["y", "x"]].to_dict(),
    "dict with names": lambda s: s[["y", "x"]].reset_index().to_dict("list"),
    "dict of rows": lambda s: dict(s[["y", "x"]].iterrows()),
    "dict of records": lambda s: s[["y", "x"]].assign(owner="us").to_dict("index"),
    "dict of named tuples": lambda s: {k: Point(r.y, r.x) for k, r in s.iterrows()},
    "list of records": lambda s: s[["y", "x"]].reset_index().to_dict("records"),
    "structured array": lambda s: s[["y", "x"]].to_records(),
}


@pytest.mark.parametrize("form", FORMS)
def test_whatever_has_names_is_read_by_them(stations, maxima, form):
    spatial = fit(FORMS[form](stations), maxima)
    assert_array_equal(spatial.coordinates_, stations)
    two = spatial.model_at(FORMS[form](stations[:2]))
    assert_allclose(two.variogram, spatial.variogram_[:2, :2])


def test_a_dict_of_numbers_is_one_site(stations, maxima):
    spatial = fit(stations, maxima)
    expected = spatial.predict(maxima, [[0.2, 0.7]])
    assert_allclose(spatial.predict(maxima, {"y": 0.7, "x": 0.2}), expected)
    with pytest.raises(ValueError, match="a value for each site"):
        spatial.predict(maxima, {"y": [0.7], "x": [0.2, 0.3]})


@pytest.mark.parametrize(
    "names", [["Site X", "Site Y"], ["North", "East", "South", "West"]]
)
def test_sites_may_be_named_like_axes(stations, maxima, names):
    sites = dict(zip(names, stations.to_numpy(), strict=False))
    assert fit(stations, maxima).model_at(sites).feature_names == names


@pytest.mark.parametrize(
    "names",
    [
        ("decimalLongitude", "decimalLatitude"),
        ("LongDD", "LatDD"),
        ("LONDD", "LATDD"),
        ("dec_long_va", "dec_lat_va"),
        ("LON(east)", "LAT(north)"),
        ("geoLaenge", "geoBreite"),
    ],
)
def test_names_of_degrees(stations, maxima, names):
    stations += 50
    table = stations.set_axis(names, axis=1).iloc[:, ::-1].assign(long_name="a", n=7)
    assert_array_equal(fit(table, maxima, metric="haversine").coordinates_, stations)
    with pytest.warns(DataWarning, match="metric='haversine'"):
        fit(table, maxima)


def test_a_sure_name_beats_a_hint(stations, maxima):
    table = stations.assign(east=1.0, LatError=2.0)
    assert_array_equal(fit(table, maxima).coordinates_, stations)


@pytest.mark.parametrize("names", [("east_km", "north_km"), ("u", "v")])
@pytest.mark.parametrize("height", ["elevation_m", "Alt", "Stationshoehe"])
def test_a_height_is_no_axis(stations, maxima, names, height):
    table = stations.set_axis(names, axis=1).assign(**{height: range(200, 1200, 100)})
    assert_array_equal(fit(table, maxima).coordinates_, stations)


def test_doubtful_axes_are_named(stations, maxima):
    table = stations.set_axis(["u", "v"], axis=1).assign(area=0.1)
    with pytest.warns(DataWarning, match="all of 'u', 'v', 'area'"):
        fit(table, maxima)
    with pytest.raises(ValueError, match=r"'z_m'.*different units"):
        fit(table.set_axis(["x_km", "y_km", "z_m"], axis=1), maxima)
    assert fit(stations.assign(z=0.1), maxima).coordinates_.shape == (10, 3)


def test_a_fit_from_before_a_name_was_known_takes_new_sites(stations, maxima):
    spatial = fit(stations, maxima)
    spatial._axes = ("east_km", "north_km")
    table = stations.set_axis(spatial._axes, axis=1).iloc[:, ::-1]
    assert_allclose(spatial.model_at(table).variogram, spatial.variogram_)


def on_grid(stations, maxima, east, north, repeated=False):
    X = xr.DataArray(maxima.to_numpy().reshape(-1, 2, 5), dims=["Time", "j", "i"])
    for name, axis, attrs in ("B", "y", north), ("A", "x", east):
        values = xr.Variable(["j", "i"], stations[axis].values.reshape(2, 5), attrs)
        X.coords[name] = values.set_dims(X.sizes) if repeated else values
    return X


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize(
    ("east", "north"),
    [
        ({"units": "degrees_east"}, {"units": "degree_N"}),
        ({"standard_name": "longitude"}, {"standard_name": "latitude"}),
        (
            {"standard_name": "grid_longitude", "units": "degrees"},
            {"standard_name": "grid_latitude", "units": "degrees"},
        ),
    ],
)
def test_attributes_say_what_a_coordinate_is(stations, maxima, east, north, repeated):
    stations += 50
    X = on_grid(stations, maxima, east, north, repeated)
    spatial = fit(None, X, metric="haversine")
    assert_array_equal(spatial.coordinates_, stations)
    assert spatial.predict(X[:3], X).sizes == {"row": 3, "j": 2, "i": 5}
    with pytest.warns(DataWarning, match="in degrees.*metric='haversine'"):
        fit(None, X)


@pytest.mark.parametrize("unit", ["radian", "rad", "Radians"])
def test_radians_are_converted(stations, maxima, unit):
    east, north = ({"standard_name": n, "units": unit} for n in LON_LAT)
    X = on_grid(np.radians(stations + 50), maxima, east, north)
    spatial = fit(None, X, metric="haversine")
    assert_allclose(spatial.coordinates_, stations + 50)
    table = np.radians(stations + 50).set_axis([f"lon_{unit}", "lat"], axis=1)
    assert_allclose(spatial.model_at(table).variogram, spatial.variogram_)


def test_likely_radians_get_a_warning_unless_they_are_declared(stations, maxima):
    degrees = (stations + 50).set_axis(LON_LAT, axis=1)
    with pytest.warns(DataWarning, match="as small as radians"):
        fit(np.radians(degrees), maxima, metric="haversine")
    with pytest.warns(DataWarning, match="as small as radians"):
        fit(degrees, maxima, metric="haversine").predict(maxima, np.radians(degrees))
    fit(stations.set_axis(["lon_deg", "lat_deg"], axis=1), maxima, metric="haversine")


@pytest.mark.parametrize(
    ("unit", "same", "other"),
    [
        ("meters", "m", "km"),
        ("Kilometres", "km", "metre"),
        ("US survey foot", "ft", "Meter"),
        ("miles", "mi", "nautical miles"),
    ],
)
def test_units_are_known_however_they_are_spelled(stations, maxima, unit, same, other):
    def grid(east, north):
        axes = {"axis": "X", "units": east}, {"axis": "Y", "units": north}
        return on_grid(stations, maxima, *axes)

    spatial = fit(None, grid(unit, same))
    spatial.model_at(grid(same, unit))
    for call in (
        lambda: fit(None, grid(unit, other)),
        lambda: fit(stations.set_axis([f"u ({unit})", f"v_{other}"], axis=1), maxima),
        lambda: spatial.model_at(grid(other, other)),
    ):
        with pytest.raises(ValueError, match="units"):
            call()


def test_a_projection_is_a_plane(stations, maxima):
    X = on_grid(stations, maxima, {"axis": "X", "units": "km"}, {"axis": "Y"})
    assert_array_equal(fit(None, X).coordinates_, stations)


def test_the_places_of_other_variables_are_ignored(stations, maxima):
    X = on_grid(stations, maxima, {"units": "degrees_east"}, {"units": "degrees_north"})
    X = X.assign_coords(ULONG=X.A.variable.copy(), ULAT=X.B.variable.copy())
    with pytest.raises(ValueError, match="not clear which"):
        fit(None, X, metric="haversine")
    X.encoding["coordinates"] = "A B"
    for coordinates in None, X:
        spatial = fit(coordinates, X, metric="haversine")
        assert_array_equal(spatial.coordinates_, stations)


def test_members_share_their_cells(stations, maxima):
    X = on_grid(stations, maxima, {"axis": "X"}, {"axis": "Y"})
    ensemble = xr.concat([X[:150], X[150:]], "realization")
    spatial = fit(None, ensemble)
    assert spatial.range_ == pytest.approx(fit(None, X).range_)
    assert_allclose(spatial.predict(ensemble), spatial.predict(X))
