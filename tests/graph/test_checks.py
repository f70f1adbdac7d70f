import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from skvario import VVariogramCV
from skvario.datasets import make_variogram
from skvario.exceptions import DataWarning
from skvario.geometry import complete, is_variogram
from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.models import HuslerReiss, Logistic
from tests.helpers import ignore_data_warnings, pipeline, real_data


def test_full_shrinkage_gives_no_false_hubs():
    X = Logistic(0.5, 6).sample_max_stable(300, 0)
    with pytest.warns(DataWarning, match="no structure"):
        fitted = EGLearn(VVariogramCV([0.8], shrinkage=1)).fit(X)
    assert set(fitted.adjacency_path_.sum(axis=(1, 2))) == {0, 30}
    assert fitted.adjacency_.sum() == 30


@pytest.mark.parametrize("Graph", [ExtremalTree, EMTP2, EGLatent])
def test_every_graph_says_when_all_pairs_are_alike(fit_to, Graph):
    with pytest.warns(DataWarning, match="no structure"):
        fit_to(Graph, (1 - np.eye(5)) / 10)


def test_a_tree_on_a_plane_understates(fit_to):
    gamma = make_variogram(150, "spatial", 0)
    with pytest.warns(DataWarning, match="much worse.*understate") as heard:
        tree = fit_to(ExtremalTree, gamma)
    for fitted in (tree, tree.estimator_[-1]):
        mean = fitted.chi_[np.triu_indices(150, 1)].mean()
        assert f"{mean:.2f}" in str(heard[0].message)


def test_total_positivity_overstates_for_a_smooth_field(fit_to):
    gamma = np.abs(np.subtract.outer(*2 * [np.arange(20) / 2])) ** 1.8
    with pytest.warns(DataWarning, match="much worse.*overstate"):
        fit_to(EMTP2, gamma)


@pytest.mark.parametrize("seed", range(5))
def test_a_true_tree_is_silent_on_a_short_record(seed, recwarn):
    X = HuslerReiss(make_variogram(30, "tree", seed)).sample_max_stable(200, seed)
    ExtremalTree(pipeline(0.8, "unit")).fit(X)
    assert not recwarn.list


@pytest.mark.parametrize("Graph", [EGLearn, EGLatent])
def test_a_graph_whose_completion_fails_is_passed_over(raw, monkeypatch, Graph):
    def without_steps(variogram, adjacency, tol, max_iter):  # exact only for a tree
        return complete(variogram, adjacency, tol, 0)

    monkeypatch.setattr("skvario.graph._eglearn.complete", without_steps)
    with pytest.warns(ConvergenceWarning, match="passed over"):
        fitted = Graph(pipeline()).fit(raw)
    assert is_variogram(fitted.variogram_)
    if Graph is EGLearn:
        n_edges = fitted.adjacency_path_.sum(axis=(1, 2)) // 2
        assert set(n_edges[np.isfinite(fitted.criterion_)]) <= {4, 10}
        assert len(fitted.edges_) in {4, 10}


@ignore_data_warnings
@pytest.mark.parametrize("name", ["danube_events", "knmi_gusts"])
@pytest.mark.slow
def test_real_networks_converge(name):
    with warnings.catch_warnings(action="error", category=ConvergenceWarning):
        assert is_variogram(EGLatent().fit(real_data(name)).variogram_)
