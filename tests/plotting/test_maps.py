from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvario.estimators import Madogram
from skvario.graph import ExtremalTree
from skvario.plotting import GraphDisplay
from skvario.spatial import SpatialVariogram


def chain(d):
    return np.eye(d, k=1) + np.eye(d, k=-1)


def stations(d):
    points = np.random.default_rng(0).random((d, 2)) * [10, 20] + [55, 0]
    table = pd.DataFrame(points[points[:, 1].argsort()], columns=["lat", "lon"])
    return table.rename(index="station {}".format)


def test_degrees_make_a_map(frame):
    sites = stations(5).set_axis(frame.columns)
    tree = ExtremalTree(Madogram()).fit(frame)
    display = GraphDisplay.from_estimator(tree, positions=sites)
    assert_array_equal(display.positions_, sites[["lon", "lat"]])
    ax, middle = display.ax_, (sites.lat.min() + sites.lat.max()) / 2
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(middle)))
    assert ax.axison
    assert ax.get_xlabel() == "Longitude (°)"
    strongest = max(line.get_linewidth() for line in ax.lines)
    assert ax.get_legend().get_lines()[0].get_lw() == pytest.approx(strongest, abs=0.03)

    options = {"labels": False, "axes": False, "aspect": "auto", "legend": False}
    bare = GraphDisplay.from_estimator(tree, positions=sites, **options).ax_
    assert not any([bare.texts, bare.axison, bare.get_legend()])
    assert bare.get_aspect() == "auto"


@pytest.mark.filterwarnings("ignore::skvario.exceptions.DataWarning")
def test_a_spatial_fit_brings_its_positions(frame):
    degrees = stations(5).to_numpy()[:, ::-1]
    tree = ExtremalTree(SpatialVariogram(degrees, Madogram(), "haversine")).fit(frame)
    display = GraphDisplay.from_estimator(tree)
    assert_allclose(display.positions_, degrees)
    assert display.ax_.get_ylabel() == "Latitude (°)"
    assert not GraphDisplay.from_estimator(tree, positions=None).ax_.axison


@pytest.mark.parametrize(("curved", "n_points"), [(None, 2), (True, 25)])
def test_edges_on_a_map_are_straight(curved, n_points):
    line = [[0, 0], [2, 0], [1, 0]]
    display = GraphDisplay(chain(3)).plot(positions=line, curved=curved)
    assert len(display.ax_.lines[0].get_xdata()) == n_points
    assert display.labelled_.all()


@pytest.mark.parametrize(("d", "size"), [(60, (4, 3)), (300, (11, 8))])
def test_labels_never_overlap(d, size):
    sites, (figure, ax) = stations(d), plt.subplots(figsize=size)
    display = GraphDisplay(chain(d), sites.index).plot(ax, positions=sites)
    figure.canvas.draw()
    assert [text.get_text() for text in ax.texts] == list(
        sites.index[display.labelled_]
    )
    assert 3 < len(ax.texts) < d
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert display.plot(positions=sites, labels=True).labelled_.all()


@pytest.mark.parametrize(
    ("lon", "drawn"),
    [
        ([358, 359.5, 0.5, 2], [-2, -0.5, 0.5, 2]),
        ([178, 179.5, -179.5, -178], [178, 179.5, 180.5, 182]),
        ([260, 265, 270, 280], [260, 265, 270, 280]),
        ([-140, -40, 50, 135], [-140, -40, 50, 135]),
    ],
)
def test_neighbours_are_drawn_side_by_side(lon, drawn):
    sites = pd.DataFrame({"lon": lon, "lat": [51, 53, 52, 51]})
    display = GraphDisplay(chain(4)).plot(positions=sites)
    assert_allclose(display.positions_[:, 0], drawn)
    assert np.ptp(display.ax_.get_xlim()) < 1.5 * np.ptp(drawn)


def test_ticks_beyond_the_date_line_are_western():
    sites = {"lon": [178, 179.5, -179.5, -178], "lat": [51, 53, 52, 51]}
    ticks = GraphDisplay(chain(4)).plot(positions=sites).ax_.xaxis.get_major_formatter()
    assert [ticks(x) for x in (179, 180, 181.5)] == ["179", "180", "−178.5"]
