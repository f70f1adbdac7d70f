import pickle

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvario import VVariogramCV
from skvario._tables import read_table
from skvario._tables._grid import member_dimension, stack
from skvario.exceptions import DataWarning
from skvario.graph import ExtremalTree
from skvario.inspection import bootstrap
from tests.helpers import estimate, pipeline

CELLS = [(50, 1.5), (50, 3.5), (40, 1.5), (40, 2.5), (40, 3.5)]


@pytest.fixture
def field(raw):
    """The five columns on a grid of six cells, of which one is sea."""
    values = np.insert(raw, 1, np.nan, axis=1).reshape(-1, 2, 3)
    days = pd.date_range("2000", periods=1000)
    return xr.DataArray(values, {"when": days, "lat": [50, 40], "lon": [1.5, 2.5, 3.5]})


@pytest.mark.parametrize("order", [("when", "lat", "lon"), ("lat", "when", "lon")])
def test_time_gives_the_rows_wherever_it_stands(field, raw, order):
    fitted, plain = (VVariogramCV([0.9]).fit(X) for X in (field.transpose(*order), raw))
    assert_allclose(fitted.variogram_, plain.variogram_)
    assert fitted.model_.feature_names == CELLS
    assert fitted.mask_.tolist() == [[False, True, False], [False] * 3]
    assert fitted.score(field.transpose()) == pytest.approx(plain.score(raw))


def test_new_rows_are_read_on_the_cells_of_the_fit(field, raw):
    pipe, new, rows = pipeline().fit(field), field[:200].copy(), raw[:200].copy()
    new[:, 0, 1], new[:, 1, 1], rows[:, 3] = 7, np.nan, np.nan
    assert pipe.score(new) == pytest.approx(pipeline().fit(raw).score(rows))
    with pytest.raises(ValueError, match="feature names should match"):
        pipe.score(field[:, ::-1])


def test_results_go_back_on_the_grid(field):
    fitted = pickle.loads(pickle.dumps(ExtremalTree(pipeline()).fit(field)))
    chi = fitted.to_grid(fitted.chi_[2])
    assert_array_equal([chi.sel(lat=y, lon=x) for y, x in CELLS], fitted.chi_[2])
    assert np.isnan(chi.sel(lat=50, lon=2.5))
    assert fitted.to_grid(pd.Series(fitted.chi_[2], CELLS)[::-1]).equals(chi)
    assert fitted.to_grid(fitted.chi_)[2].equals(chi)
    with pytest.raises(ValueError, match=r"shape \(5,\)"):
        fitted.to_grid(np.ones(6))
    with pytest.raises(ValueError, match="not fitted on a DataArray"):
        fitted.fit(np.random.default_rng(0).random((99, 2))).to_grid([1, 2])


def test_stations_are_labels(frame):
    X = xr.DataArray(frame.T, dims=["station", "time"])
    assert pipeline().fit(X).feature_names_in_.tolist() == list("abcde")
    assert_allclose(estimate(X), estimate(frame))


def test_resampling_draws_times(field, raw):
    a, b = (
        bootstrap(pipeline(), X, 3, random_state=0)
        for X in (field.transpose("lat", "lon", "when"), raw)
    )
    assert_allclose(a.resamples, b.resamples)
    assert a.feature_names == CELLS


def test_what_is_not_a_table_says_why(field):
    with pytest.raises(ValueError, match=r"Dataset.*'rain'"):
        estimate(field.to_dataset(name="rain"))
    with pytest.raises(ValueError, match="Name it 'time'"):
        estimate(field.drop_vars("when"))


@pytest.mark.parametrize("chunks", [None, {"when": 300}])
@pytest.mark.parametrize(
    ("name", "attrs"),
    [("realization", {}), ("member_id", {}), ("k", {"standard_name": "realization"})],
)
def test_members_are_further_rows(field, raw, name, attrs, chunks):
    halves = [field[:500], field[500:].assign_coords(when=field.when[:500].values)]
    X = xr.concat(halves, name).assign_coords({name: (name, [7, 3], attrs)})
    X = X.transpose("lat", "when", name, "lon")
    assert member_dimension(X) == name
    values, labels, grid = stack(X.chunk(chunks) if chunks else X, None)
    assert_array_equal(values, raw)
    assert (labels, grid["dims"]) == (CELLS, ["lat", "lon"])
    assert_array_equal(stack(field, grid)[0], raw)
    assert_allclose(estimate(X), estimate(raw))


def test_what_is_no_ensemble(field, raw):
    assert member_dimension(field) is None
    assert member_dimension(xr.DataArray(raw, dims=["time", "member"])) is None
    with pytest.raises(ValueError, match=r"'member', 'ens'.*X\.stack"):
        member_dimension(field.expand_dims(["member", "ens"]))


def test_a_fit_with_members_as_columns_keeps_them(field):
    X = field.rename(lat="member")
    grid = stack(field, None)[2] | {"dims": ["member", "lon"]}
    assert stack(X, grid)[0].shape == (1000, 5)


STORED = np.array([[9, 10, 100], [200, 201, 50], [10, 200, 60]])
VALID = (STORED >= 10) & (STORED <= 200)


@pytest.mark.parametrize("options", [{}, {"chunks": {}}, {"mask_and_scale": False}])
@pytest.mark.parametrize(
    ("dtype", "attrs"),
    [
        ("f8", {"valid_range": [10.0, 200.0]}),
        ("i4", {"valid_min": 10, "valid_max": 200}),
        ("i2", {"valid_range": np.int16([10, 200]), "scale_factor": np.float32(0.1)}),
        ("i2", {"valid_range": np.int16([10, 200]), "scale_factor": -0.3}),
        ("i2", {"valid_range": [6.0, 25.0], "scale_factor": 0.1, "add_offset": 5.0}),
        ("i2", {"valid_range": np.int16([10, 200]), "add_offset": 50.0}),
        ("f4", {"valid_range": np.float32([10, 200]), "scale_factor": 2.0}),
        ("i1", {"valid_range": np.int8([10, -56]), "_Unsigned": "true"}),
    ],
    ids=str,
)
def test_values_outside_the_valid_range_are_gaps(tmp_path, dtype, attrs, options):
    with netCDF4.Dataset(path := tmp_path / "t.nc", "w") as file:
        for dim in "time", "station":
            file.createDimension(dim, 3)
        variable = file.createVariable("rain", dtype, ("time", "station"))
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[:] = STORED.astype(dtype)
    unpacked = STORED * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    with xr.open_dataset(path, **options) as dataset:
        values = read_table(dataset["rain"], lazy=True).values
        assert_allclose(values, np.where(VALID, unpacked, np.nan), rtol=1e-6)


def test_packed_limits_are_unpacked_with_the_offset():
    # Kelvin are stored as (T − 273.15) / 0.01, so −40 °C to 50 °C are valid.
    packing = {"scale_factor": 0.01, "add_offset": 273.15}
    stored = np.int16([[-4001, -4000], [0, 5000], [5001, 2000]])
    X = xr.DataArray(stored, dims=["time", "station"], attrs=packing)
    values = read_table(X.assign_attrs(valid_range=np.int16([-4000, 5000]))).values
    assert_allclose(values, [[np.nan, 233.15], [273.15, 323.15], [np.nan, 293.15]])


def test_one_limit_in_single_precision():
    X = xr.DataArray(np.float32([[0.1, -5], [0.2, 0]]), dims=["time", "station"])
    values = stack(X.assign_attrs(valid_max=0.1), None)[0]
    assert np.isnan(values).tolist() == [[False, False], [True, False]]


def test_a_range_that_outlived_its_units_is_announced(field):
    anomalies = (field - field.median("when")).assign_attrs(valid_min=0.0)
    with pytest.warns(DataWarning, match=r"50% of X.*delete valid_range"):
        stack(anomalies, None)


def rain(**attrs):
    values = np.random.default_rng(0).exponential(8, (7000, 2))
    return xr.DataArray(values, dims=["time", "station"], attrs=attrs)


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X.coarsen(time=7).sum(),
        lambda X: X.coarsen(time=7).sum().round(),
        lambda X: X.coarsen(time=7).sum().chunk(time=100),
        lambda X: (X / 2).round() * 10,
        lambda X: X * 101 / X.max(),
        lambda X: X * 86400,
        lambda X: X - 1,
    ],
    ids=["sums", "whole", "lazy", "unpacked", "the record alone", "units", "datum"],
)
def test_a_range_that_cuts_measurements_is_announced(change):
    with pytest.warns(DataWarning, match="0 to 100.*delete valid_range"):
        stack(change(rain()).assign_attrs(valid_range=[0.0, 100.0]), None)


@pytest.mark.parametrize("flags", [[-999], [9.97e36, -9999], [101, 102] * 2500])
def test_flags_outside_the_range_need_no_warning(flags):
    X = rain(valid_range=[0.0, 100.0])
    X[: len(flags), 0] = flags
    assert np.isnan(stack(X, None)[0]).sum() == len(flags)


def test_coordinates_keep_their_meaning_and_lose_their_time(field):
    north = field.lat.broadcast_like(field).assign_attrs(units="degree_north")
    drift = north + np.arange(1000)[:, None, None]
    X = field.assign_coords(XLAT=north.variable, drift=drift.variable)
    cells = pipeline().fit(X)[0].to_grid(np.ones(5))
    assert set(cells.coords) == {"lat", "lon", "XLAT"}
    assert cells.XLAT.values.tolist() == [[50] * 3, [40] * 3]
    assert cells.XLAT.attrs == {"units": "degree_north"}
