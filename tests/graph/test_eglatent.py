import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skvario import VVariogramCV
from skvario.datasets import make_variogram
from skvario.geometry import is_variogram, precision_to_variogram
from skvario.graph import EGLatent, EGLearn
from skvario.models import HuslerReiss
from tests.helpers import pipeline


def cycle(d, driver=1.0):
    """Return the variogram and graph of a cycle whose columns share a hidden driver."""
    weights = 2 * nx.to_numpy_array(nx.cycle_graph(d))
    spokes = np.random.default_rng(0).uniform(1, 2, d)
    seen = weights + driver * np.outer(spokes, spokes) / spokes.sum()
    return precision_to_variogram(np.diag(seen.sum(axis=1)) - seen), weights > 0


@pytest.mark.parametrize(
    ("alpha", "minimum", "rank", "n_edges"),
    [(0.02, -23.69639, 10, 27), (0.1, -0.73176, 6, 15)],
)
def test_known_values_on_the_danube(fit_to, r_emtp2, alpha, minimum, rank, n_edges):
    gamma, basis = r_emtp2["variogram"], null_space(np.ones((1, 31)))
    fitted = fit_to(EGLatent, gamma, alpha=alpha)
    theta = fitted.sparse_ - fitted.low_rank_
    value = -np.linalg.slogdet(basis.T @ theta @ basis)[1] - np.vdot(theta, gamma) / 2
    value += alpha * (np.abs(fitted.sparse_).sum() + 2 * np.trace(fitted.low_rank_))
    assert value == pytest.approx(minimum, abs=1e-4)
    assert (fitted.n_latent_, len(fitted.edges_)) == (rank, n_edges)


@pytest.mark.parametrize(("alpha", "gamma"), [(0.05, 2), (0.3, 1), (0.1, 8)])
def test_it_solves_the_problem_as_cvxpy_states_it(fit_to, weak, alpha, gamma):
    S, L = cp.Variable((10, 10), symmetric=True), cp.Variable((10, 10), PSD=True)
    basis = null_space(np.ones((1, 10)))
    loss = -cp.log_det(basis.T @ (S - L) @ basis) - cp.trace((S - L) @ weak) / 2
    loss += alpha * (cp.sum(cp.abs(S)) + gamma * cp.trace(L))
    problem = cp.Problem(cp.Minimize(loss), [cp.sum(S - L, axis=1) == 0])
    problem.solve(solver="SCS", eps=1e-9)
    assert problem.status == "optimal"
    fitted = fit_to(EGLatent, weak, alpha=alpha, gamma=gamma)
    assert_allclose(fitted.sparse_, S.value, atol=1e-4)
    assert_allclose(fitted.low_rank_, L.value, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-8, 1, 10])
@pytest.mark.parametrize("driver", [0, 1])
def test_a_true_variogram_gives_its_graph_and_drivers(fit_to, scale, driver):
    gamma, graph = cycle(14, driver)
    fitted = fit_to(EGLatent, scale * gamma)
    assert fitted.n_latent_ == driver
    assert_array_equal(fitted.adjacency_, graph)
    assert_allclose(fitted.variogram_ / scale, gamma, rtol=0.02)


def test_it_finds_the_driver_that_misleads_eglearn():
    gamma, graph = cycle(20)
    X = HuslerReiss(gamma).sample_max_stable(5000, 0)
    latent, plain = EGLatent().fit(X), EGLearn().fit(X)
    assert latent.n_latent_ == 1
    assert (latent.loadings_ > 0).all()
    f1 = [f1_score(graph.ravel(), g.adjacency_.ravel()) for g in (latent, plain)]
    assert f1[0] > max(f1[1], 0.9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_hub_is_no_driver(seed):
    truth = HuslerReiss(make_variogram(15, "sparse", random_state=seed))
    fitted = EGLatent().fit(truth.sample_max_stable(2000, seed))
    assert fitted.loadings_.shape == (15, fitted.n_latent_) == (15, 0)
    assert f1_score((truth.precision < -1e-6).ravel(), fitted.adjacency_.ravel()) > 0.9


def test_the_refit_keeps_the_edges_and_explains_the_rest_by_drivers(fit_to, weak):
    fitted = fit_to(EGLatent, weak, alpha=0.1)
    edges, loadings = fitted.adjacency_, fitted.loadings_
    absent = ~edges & ~np.eye(10, dtype=bool)
    assert edges.any()
    assert_allclose(fitted.variogram_[edges], weak[edges], rtol=1e-4)
    assert_allclose(fitted.precision_[absent], -(loadings @ loadings.T)[absent])


def test_drivers_join_a_graph_without_edges(frame):
    fitted = EGLatent(pipeline()).fit(frame).set_params(alpha=100).fit(frame)
    assert not fitted.adjacency_.any()
    assert not hasattr(fitted, "criterion_")
    assert is_variogram(fitted.variogram_)
    assert np.isfinite(fitted.score(frame))


def test_a_wide_table_is_refused_before_the_search(monkeypatch):
    X = np.random.default_rng(0).random((200, 151))
    with pytest.raises(ValueError, match=r"at most 150 columns.*got 151"):
        EGLatent(pipeline(0.9, "unit")).fit(X)
    monkeypatch.setattr(VVariogramCV, "fit", lambda *_: 1 / 0)
    with pytest.raises(ValueError, match="at most 150 columns"):
        EGLatent().fit(X)


def test_only_the_columns_that_reach_the_estimator_count(raw):
    search = VVariogramCV([0.9])
    first_five = make_pipeline(FunctionTransformer(lambda X: X[:, :5]), search)
    assert EGLatent(first_five).fit(np.tile(raw, 40)).adjacency_.shape == (5, 5)
    turned = xr.DataArray(raw.T, dims=["station", "time"])
    assert EGLatent(search).fit(turned).adjacency_.shape == (5, 5)


@pytest.mark.parametrize("name", ["alpha", "gamma"])
@pytest.mark.parametrize("value", [0, -1, "cv", np.nan, np.inf, None])
def test_bad_penalties(raw, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        EGLatent(**{name: value}).fit(raw)


def test_it_warns_without_convergence(raw, monkeypatch):
    monkeypatch.setattr("skvario.graph._drivers._MOST_STEPS", 15)
    with pytest.warns(ConvergenceWarning, match=r"alpha=0\.1\. "):
        EGLatent(pipeline(), 0.1).fit(raw)


def test_a_refit_that_is_cut_short_warns(fit_to, weak, monkeypatch):
    monkeypatch.setattr("skvario.graph._likelihood._MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="refit.*may be off"):
        fit_to(EGLatent, weak, alpha=0.1)


def test_a_refit_that_is_cut_short_is_not_chosen(fit_to, monkeypatch):
    monkeypatch.setattr("skvario.graph._likelihood._MOST_STEPS", 1)
    fitted = fit_to(EGLatent, cycle(14)[0])
    assert np.isinf(fitted.criterion_).all()
    assert fitted.n_latent_ == 0
