import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from skvario.estimators import Madogram
from skvario.geometry import to_pairs, variogram_to_chi
from skvario.graph import ExtremalTree
from skvario.models import HuslerReiss
from skvario.plotting import DistanceDisplay
from skvario.spatial import SpatialVariogram
from tests.helpers import pipeline

POINTS = np.random.default_rng(0).random((60, 2))


def test_few_pairs_are_shown_with_the_curve():
    X = HuslerReiss(squareform(3 * pdist(POINTS[:8]))).sample_max_stable(500, 0)
    tree = ExtremalTree(SpatialVariogram(POINTS[:8], pipeline(0.8))).fit(X)
    display, fit = DistanceDisplay.from_estimator(tree), tree.estimator_
    pairs = np.c_[pdist(POINTS[:8]), to_pairs(fit.estimator_[-1].chi_)]
    assert_allclose(display.scatter_.get_offsets(), pairs)
    h, chi = display.line_.get_data()
    assert_allclose(chi, variogram_to_chi(2 * (h / fit.range_) ** fit.smoothness_))


def test_many_pairs_are_binned():
    distances = squareform(pdist(POINTS))
    display = DistanceDisplay(distances, 1 - distances / 2).plot()
    h, chi = display.scatter_.get_offsets().T
    assert len(h) == 20
    assert_allclose(chi, 1 - h / 2)
    assert len(display.plot(n_bins=0).scatter_.get_offsets()) == 1770


def test_it_needs_coordinates(raw):
    with pytest.raises(ValueError, match="Madogram has no coordinates"):
        DistanceDisplay.from_estimator(Madogram().fit(raw))
