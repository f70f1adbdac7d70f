import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform

from skvario import geometry as g
from skvario.datasets import make_variogram


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_least_mass_direction(weak, scale):
    v = g.least_mass_direction(scale * weak)
    assert_allclose(
        v, [0.1466, 0.3038, 0, 0.1609, 0.3064, 0, 0, 0, 0.0263, 0.0560], atol=1e-3
    )
    assert np.count_nonzero(v) == 6


@pytest.mark.parametrize("kind", ["spatial", "random", "tree", "sparse"])
@pytest.mark.parametrize("d", [3, 8, 60])
def test_least_mass_direction_is_optimal(kind, d):
    gamma = make_variogram(d, kind, random_state=d)
    v = g.least_mass_direction(gamma)
    assert v.min() >= 0
    assert (gamma @ v).max() <= (v @ gamma @ v) * (1 + 1e-5)  # no vertex improves on it


def test_it_is_v0_where_that_is_non_negative():
    gamma = [[0, 1, 1.2], [1, 0, 1.5], [1.2, 1.5, 0]]
    assert_allclose(g.least_mass_direction(gamma), g.resistance_curvature(gamma))


def test_it_works_on_a_singular_variogram():
    on_a_line = squareform(pdist([[0], [1], [2], [5]], "sqeuclidean"))
    assert_allclose(g.least_mass_direction(on_a_line), [0.5, 0, 0, 0.5], atol=1e-6)


def test_point_cloud_and_its_circumsphere(weak):
    v0 = g.resistance_curvature(weak)
    points = g.point_cloud(weak, v0)
    assert points.shape == (10, 9)
    assert_allclose(squareform(pdist(points, "sqeuclidean")), weak, atol=1e-12)
    assert_allclose(points @ points.T, g.variogram_to_covariance(weak, v0), atol=1e-12)
    assert_allclose(np.sum(points**2, axis=1), g.resistance_radius(weak))


def test_least_mass_direction_where_many_are_almost_as_good():
    angles = np.linspace(0, 2 * np.pi, 80, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles)]
    ring[0] /= 2
    gamma = squareform(pdist(ring))
    v = g.least_mass_direction(gamma)
    assert (gamma @ v).max() == pytest.approx(v @ gamma @ v, rel=1e-4)
    assert v[0] == 0
