import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from skvario.datasets import make_variogram
from skvario.geometry import variogram_to_precision
from skvario.graph import EGLearn, complete_variogram
from skvario.graph._adjacency import cut_off
from tests.helpers import pipeline, r_case, real_data, shared


def assert_completes(gamma, adjacency):
    completed = complete_variogram(np.where(adjacency, gamma, np.nan), adjacency)
    assert_allclose(completed[adjacency], gamma[adjacency], rtol=0, atol=1e-8)
    absent = ~adjacency & ~np.eye(len(gamma), dtype=bool)
    assert_allclose(variogram_to_precision(completed)[absent], 0, atol=1e-8)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_a_cycle_matches_r(scale):
    r = r_case("simulated")[1]["model"]
    completed = complete_variogram(scale * np.array(r["variogram"]), r["cycle_edges"])
    assert_allclose(completed / scale, r["completed_on_cycle"], rtol=0, atol=1e-7)


def test_the_danube_flow_tree_matches_r():
    X, r = r_case("danube")
    edges = pd.read_csv(shared("data/danube_flow_edges.csv"))
    completed = complete_variogram(
        pd.DataFrame(r["variogram_p90"], columns=X.columns), edges
    )
    assert_allclose(completed, r["completed_on_flow_tree_p90"], rtol=0, atol=1e-7)


def test_the_danube_eglearn_graphs_converge():
    fitted = EGLearn(pipeline(0.8, "unit")).fit(real_data("danube_events"))
    connected = [a for a in fitted.adjacency_path_ if not cut_off(a).size]
    assert len(connected) > 10
    for adjacency in connected:
        assert_completes(fitted.estimator_[-1].variogram_, adjacency)


@pytest.mark.parametrize(
    ("d", "density"), [(2, 1), (12, 1), (60, 0.6), (200, 0.01), (200, 0.05)]
)
def test_any_connected_graph(d, density):
    upper = np.triu(np.random.default_rng(0).random((d, d)) < density, 1) | np.eye(
        d, k=1, dtype=bool
    )
    assert_completes(make_variogram(d, random_state=0), upper | upper.T)


def test_it_warns_without_convergence(weak):
    impossible = [[0, 1, 9], [1, 0, 1], [9, 1, 0]]
    with pytest.warns(ConvergenceWarning, match="no valid"):
        complete_variogram(impossible, [(0, 1), (1, 2), (0, 2)])
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        complete_variogram(weak, np.ones((10, 10), bool), max_iter=1)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([(0, 1)], "connected.*column 2"),
        ([(0, 3)], "from 0 to 2"),
        ([(1, 1)], "different"),
        ([(0, -1)], "edges"),
        ([0, 1], "pairs"),
    ],
)
def test_bad_edges(weak, edges, message):
    with pytest.raises(ValueError, match=message):
        complete_variogram(weak[:3, :3], edges)
