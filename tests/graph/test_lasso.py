import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import lars_path_gram, lasso_path

from skvario.datasets import make_variogram
from skvario.geometry import nearest_variogram, variogram_to_covariance
from skvario.graph._neighborhoods import neighbors

ALPHAS = np.geomspace(0.95, 0.01, 25)


def correlation_of(gamma):
    covariance = variogram_to_covariance(gamma, 0)[1:, 1:]
    return covariance / np.sqrt(np.outer(*2 * [np.diag(covariance)]))


def problems(correlation):
    for node in range(len(correlation)):
        others = np.delete(np.arange(len(correlation)), node)
        found = neighbors(correlation, node, ALPHAS)
        assert not found[:, node].any()
        yield (
            correlation[others][:, others],
            correlation[others, node],
            found[:, others],
        )


GRID = np.argwhere(np.ones((3, 4)))
TIED = {
    "exchangeable": 1 - np.eye(8),
    "blocks": 4 - 3 * np.kron(np.eye(3), np.ones((4, 4))) - np.eye(12),
    "grid": np.linalg.norm(GRID[:, None] - GRID, axis=2),
    "tree": make_variogram(10, "tree", 0),
}


@pytest.mark.parametrize("name", TIED)
def test_ties_give_what_coordinate_descent_gives(name):
    for gram, target, found in problems(correlation_of(TIED[name])):
        rows = np.linalg.cholesky(gram).T
        y = np.linalg.solve(rows.T, target)
        path = lasso_path(rows, y, alphas=ALPHAS / len(y), tol=1e-14, max_iter=10**5)[1]
        assert_array_equal(found, np.abs(path.T) > 1e-8)


@pytest.mark.parametrize("kind", ["spatial", "random", "sparse", "nearly singular"])
def test_without_ties_it_gives_what_lars_gives(kind):
    noise = np.triu(np.random.default_rng(0).random((15, 15)), 1)
    if kind == "nearly singular":
        gamma = nearest_variogram(noise + noise.T)
    else:
        gamma = make_variogram(15, kind, 0) + 1e-4 * (noise + noise.T)
    for gram, target, found in problems(correlation_of(gamma)):
        knots, _, path = lars_path_gram(
            target, gram, n_samples=1, alpha_min=0.005, method="lasso"
        )
        expected = np.array([np.interp(-ALPHAS, -knots, row) for row in path])
        assert_array_equal(found, np.abs(expected.T) > 1e-10)


def test_a_singular_system_is_refused():
    twins = np.array([[1, 0.5, 0.5], [0.5, 1, 1], [0.5, 1, 1]])
    with pytest.raises(ValueError, match="too nearly singular"):
        neighbors(twins, 0, ALPHAS)
