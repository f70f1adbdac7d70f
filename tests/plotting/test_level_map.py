"""The map of return levels."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skvario.estimators import Madogram
from skvario.margins import GEV
from skvario.plotting import LevelMapDisplay, QQDisplay, ReturnLevelDisplay
from skvario.spatial import RegionalGEV

RNG = np.random.default_rng(0)
SITES = {"lat": RNG.uniform(59, 61, 12), "lon": RNG.uniform(8, 12, 12)}
X = RNG.gumbel(40, 10, (30, 12)) * SITES["lon"] / 10
GRID = xr.Dataset(coords={"lat": [59.5, 60, 60.5], "lon": [9, 10, 11, 11.5]})


@pytest.fixture(scope="module")
def fit():
    yield RegionalGEV(SITES, metric="haversine").fit(X)
    plt.close("all")


def test_cells_and_gauges_share_their_colours(fit):
    left, right = LevelMapDisplay.from_estimator(fit, 50, at=GRID, unit="mm").axes_
    cells, gauges = left.collections
    assert_allclose(cells.get_array(), fit.return_level(50, at=GRID))
    assert_allclose(gauges.get_array(), fit.return_level(50))
    assert_allclose(gauges.get_offsets(), np.c_[SITES["lon"], SITES["lat"]])
    assert cells.get_clim() == gauges.get_clim()
    low, high = fit.level_interval(50, at=GRID)
    assert_allclose(right.collections[0].get_array(), high - low)
    assert left.get_aspect() == pytest.approx(2)


def test_a_table_of_places_or_none(fit):
    for at, sizes in (None, [12]), ({"lon": [9, 10], "lat": [60, 60]}, [2, 12]):
        left, _ = LevelMapDisplay.from_estimator(fit, at=at).axes_
        assert [len(dots.get_offsets()) for dots in left.collections] == sizes


def test_gauges_by_themselves_have_no_map():
    with pytest.raises(ValueError, match="must be a RegionalGEV"):
        LevelMapDisplay.from_estimator(GEV().fit(X))


def test_a_regions_gauges_have_their_return_level_plots():
    rng = np.random.default_rng(0)
    X = rng.gumbel(30, 10, (30, 8))
    fit = RegionalGEV(rng.random((8, 2))).fit(X)
    periods, levels = ReturnLevelDisplay.from_estimator(fit, X, columns=3).curves["3"]
    assert_allclose(levels, fit.return_level(periods)[:, 3])
    half = LevelMapDisplay.from_estimator(fit, confidence_level=0.5)
    assert_allclose(half.layers[0][3], np.ptp(fit.level_interval(100, 0.5), axis=0))


@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("west", [178, -2, -100])
@pytest.mark.parametrize(
    ("gauges_from", "grid_from"), [(-180, -180), (-180, 0), (0, -180)]
)
def test_a_map_is_whole_wherever_it_lies(west, gauges_from, grid_from, dims):
    def counted(lon, start):
        return (lon + west - 8 - start) % 360 + start

    fit = RegionalGEV(
        {**SITES, "lon": counted(SITES["lon"], gauges_from)}, metric="haversine"
    ).fit(X)
    lon = counted(GRID.lon.values, grid_from)
    grid = xr.DataArray(np.zeros((3, 4)), {"lat": GRID.lat, "lon": lon})
    ax, _ = LevelMapDisplay.from_estimator(
        fit, at=grid.sortby("lon").transpose(*dims)
    ).axes_
    cells, gauges = ax.collections
    assert np.ptp(ax.get_xlim()) < 5
    assert_allclose(cells.get_array(), fit.return_level(100, at=grid).transpose(*dims))
    assert_allclose(np.diff(gauges.get_offsets()[:, 0]), np.diff(SITES["lon"]))


def test_a_map_finds_the_fit_in_wrappers(fit):
    search = GridSearchCV(fit, {"descriptors": [()]}, cv=2).fit(X)
    first = make_pipeline(fit, Madogram())
    for wrapped in FrozenEstimator(search), make_pipeline(fit), first:
        (gauges,) = LevelMapDisplay.from_estimator(wrapped).layers
        assert_allclose(gauges[2], fit.return_level(100))


@pytest.mark.parametrize("kind", [ReturnLevelDisplay, QQDisplay])
def test_a_regions_days_are_not_drawn_as_years(fit, kind):
    days = pd.DataFrame(np.tile(X, (30, 1)), pd.date_range("2000", periods=900))
    with pytest.raises(ValueError, match="rows a year"):
        kind.from_estimator(fit, days)


def test_one_row_of_a_grid_is_drawn_as_dots(fit):
    ax, _ = LevelMapDisplay.from_estimator(fit, at=GRID.isel(lat=[0])).axes_
    assert len(ax.collections[0].get_offsets()) == 4


def test_what_cannot_be_a_map_is_refused(fit):
    transect = RegionalGEV(SITES["lon"]).fit(X)
    for estimator, options, message in [
        (transect, {}, "needs two axes"),
        (fit, {"ax": plt.subplots()[1]}, "ax must hold 2 axes"),
        (fit, {"years": [10, 100]}, "years must be a positive number"),
    ]:
        with pytest.raises(ValueError, match=message):
            LevelMapDisplay.from_estimator(estimator, **options)


@pytest.mark.parametrize("kind", [ReturnLevelDisplay, QQDisplay])
def test_a_gauge_without_values_is_passed_over_or_refused(kind):
    gappy = np.where(np.arange(12) == 1, np.nan, X)
    fit = RegionalGEV(SITES, metric="haversine").fit(gappy)
    greatest = [dots.get_ydata()[0] for dots in kind.from_estimator(fit, gappy).points_]
    assert_allclose(greatest, X.max(axis=0)[[0, 2, 3, 4]])
    with pytest.raises(ValueError, match="too few values to draw in column 1"):
        kind.from_estimator(fit, gappy, columns=[0, 1])
