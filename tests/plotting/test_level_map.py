"""The map of return levels."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from skvario.margins import GEV
from skvario.plotting import LevelMapDisplay, ReturnLevelDisplay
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
