import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.spatial.distance import squareform
from sklearn.exceptions import ConvergenceWarning

from skvario.datasets import make_variogram
from skvario.geometry import is_variogram, variogram_to_precision
from skvario.graph import EMTP2, complete_variogram
from skvario.graph._emtp2 import positive_graph
from tests.helpers import pipeline


@pytest.mark.parametrize("scale", [1e-8, 1, 1e4])
def test_the_danube_matches_r(fit_to, r_emtp2, scale):
    fitted = fit_to(EMTP2, scale * r_emtp2["variogram"])
    assert len(fitted.edges_) == 67
    assert_allclose(
        fitted.variogram_ / scale, r_emtp2["emtp2_variogram"], rtol=0, atol=1e-5
    )


@settings(max_examples=60)
@given(
    d=st.integers(2, 25),
    kind=st.sampled_from(["spatial", "random", "sparse", "tree"]),
    noise=st.sampled_from([0, 0.05, 2]),
    seed=st.integers(0, 1000),
)
def test_the_optimality_conditions_hold_for_valid_and_invalid_input(
    d, kind, noise, seed
):
    errors = np.random.default_rng(seed).normal(0, noise, d * (d - 1) // 2)
    gamma = make_variogram(d, kind, seed) * squareform(np.exp(errors))
    edges = positive_graph(gamma)
    fitted = complete_variogram(gamma, edges, tol=1e-8)
    assert (variogram_to_precision(fitted)[edges] < 0).all()
    assert (fitted <= gamma * (1 + 1e-5)).all()


def test_it_solves_the_problem_as_cvxpy_states_it(fit_to, weak):
    weights, basis = cp.Variable((10, 10), symmetric=True), null_space(np.ones((1, 10)))
    theta = cp.diag(cp.sum(weights, axis=1)) - weights
    likelihood = cp.log_det(basis.T @ theta @ basis) - cp.trace(weights @ weak) / 2
    problem = cp.Problem(cp.Maximize(likelihood), [weights >= 0, cp.diag(weights) == 0])
    problem.solve(solver="SCS", eps=1e-9)
    assert problem.status == "optimal"
    assert_allclose(fit_to(EMTP2, weak).precision_, theta.value, atol=1e-5)


@pytest.mark.parametrize("kind", ["tree", "sparse"])
def test_a_totally_positive_truth_gives_its_own_graph(kind):
    gamma = make_variogram(30, kind, 0)
    assert_array_equal(positive_graph(gamma), variogram_to_precision(gamma) < -1e-6)


def test_an_invalid_estimate_needs_no_mending(fit_to):
    fitted = fit_to(EMTP2, [[0, 1, 4.1], [1, 0, 1], [4.1, 1, 0]] / np.float64(10))
    assert fitted.edges_.tolist() == [[0, 1], [1, 2]]
    assert fitted.variogram_[0, 2] == pytest.approx(0.2)


def test_it_warns_without_convergence(raw, monkeypatch):
    monkeypatch.setattr("skvario.graph._likelihood._MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="optimality"):
        assert is_variogram(EMTP2(pipeline()).fit(raw).variogram_)
