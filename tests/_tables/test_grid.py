import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvario import VVariogramCV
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
