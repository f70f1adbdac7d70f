import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.descent import lbfgs
from skvario.geometry import is_variogram, nearest_variogram


@pytest.mark.parametrize("scale", [1e-10, 1, 1e10])
def test_validity_ignores_scale(weak, scale):
    singular = scale * np.array([[0, 1, 4], [1, 0, 1], [4, 1, 0]])
    assert is_variogram(scale * weak)
    assert not is_variogram(singular)
    assert is_variogram(singular, allow_singular=True)
    assert is_variogram(nearest_variogram(singular))
    assert_allclose(nearest_variogram(singular), singular, rtol=1e-5)


@pytest.mark.parametrize(
    "matrix", [np.zeros((3, 3)), np.eye(2), [[0, 1], [2, 0]], [1, 2], "a"]
)
def test_what_is_no_variogram(matrix):
    assert not is_variogram(matrix)


def test_a_valid_matrix_is_unchanged(weak):
    assert_array_equal(nearest_variogram(weak), weak)


def test_nearest_agrees_with_a_semidefinite_program(weak):
    noise = np.triu(np.random.default_rng(0).normal(0, 1, weak.shape), 1)
    broken, basis = weak + noise + noise.T, null_space(np.ones((1, 10)))
    X = cp.Variable((10, 10), symmetric=True)
    constraints = [cp.diag(X) == 0, basis.T @ X @ basis << 0]
    cp.Problem(cp.Minimize(cp.sum_squares(X - broken)), constraints).solve(cp.CLARABEL)
    assert is_variogram(nearest_variogram(broken))
    assert_allclose(nearest_variogram(broken), X.value, atol=1e-3)


def test_zeros_cannot_be_mended():
    with pytest.raises(ValueError, match="zero matrix"):
        nearest_variogram(np.zeros((3, 3)))


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    def one_step(loss, start, **options):
        return lbfgs(loss, start, maxiter=1)

    monkeypatch.setattr("skvario.geometry._mending.lbfgs", one_step)
    noise = np.random.default_rng(0).exponential(size=(8, 8)) ** 2
    with pytest.warns(ConvergenceWarning, match="may not be the nearest"):
        assert is_variogram(nearest_variogram(noise + noise.T))
