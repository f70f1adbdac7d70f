import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist, squareform
from sklearn.linear_model import Lasso
from sklearn.metrics import f1_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skvario import VVariogramCV
from skvario.datasets import make_variogram
from skvario.estimators import Madogram
from skvario.exceptions import DataWarning, DisconnectedGraphError
from skvario.geometry import is_variogram, variogram_to_covariance
from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.graph._neighborhoods import adjacency_path
from skvario.models import HuslerReiss
from tests.helpers import ignore_data_warnings, pipeline, r_case, real_data, shared


@pytest.mark.parametrize("name", ["simulated", "danube"])
def test_trees_match_r(name):
    X, r = r_case(name)
    tree = ExtremalTree(pipeline(0.9, "unit", ties="ordinal")).fit(X)
    assert tree.edges_.tolist() == r["tree_edges_p90"]
    assert nx.is_tree(nx.from_numpy_array(tree.adjacency_))


def test_the_danube_tree_follows_the_river():
    X = real_data("danube_events")
    flows = pd.read_csv(shared("data/danube_flow_edges.csv"))
    i, j = (X.columns.get_indexer(flows[end]) for end in flows)
    assert (
        ExtremalTree(pipeline(0.9, "unit", ties="ordinal"))
        .fit(X)
        .adjacency_[i, j]
        .sum()
        == 22
    )
    assert ExtremalTree().fit(X).adjacency_[i, j].sum() > 22


@pytest.mark.parametrize("Graph", [ExtremalTree, EGLearn, EMTP2])
def test_fitted_attributes(frame, Graph):
    fitted = Graph(pipeline()).fit(frame)
    inner, edges = fitted.estimator_, fitted.adjacency_
    assert_allclose(fitted.variogram_[edges], inner[-1].variogram_[edges], rtol=1e-8)
    assert_array_equal(fitted.precision_.round(8) != 0, edges | np.eye(5, dtype=bool))
    assert fitted.model_.feature_names == list("abcde")
    inner[-1].variogram_ = fitted.variogram_
    assert fitted.score(frame) == inner.score(frame)


def test_the_score_goes_through_the_whole_pipeline(raw):
    lower_tails = make_pipeline(FunctionTransformer(np.negative), *pipeline())
    assert ExtremalTree(lower_tails).fit(-raw).score(-raw) == ExtremalTree(
        pipeline()
    ).fit(raw).score(raw)


def test_the_vote_equals_its_definition(weak):
    gamma, alphas = weak[:7, :7], np.array([0.6, 0.3, 0.1, 0.02])
    for alpha, found in zip(alphas, adjacency_path(gamma, alphas, 2, 0), strict=True):
        votes = np.zeros((7, 7))
        for m in range(7):
            rest = np.delete(np.arange(7), m)
            rows = np.linalg.cholesky(
                variogram_to_covariance(gamma, m)[np.ix_(rest, rest)]
            ).T
            rows *= np.sqrt(6) / np.linalg.norm(rows, axis=0)
            chosen = np.zeros((7, 7), bool)
            for k, node in enumerate(rest):
                lasso = Lasso(alpha, fit_intercept=False, tol=1e-12, max_iter=100_000)
                chosen[node, np.delete(rest, k)] = lasso.fit(
                    np.delete(rows, k, 1), rows[:, k]
                ).coef_
            votes += chosen | chosen.T
        assert_array_equal(found, votes > 2.5)


@pytest.mark.slow
def test_eglearn_recovers_preferential_attachment_graphs():
    best, auto = [], []
    for seed in range(4):
        model = HuslerReiss(make_variogram(20, "sparse", seed))
        truth = model.precision < -1e-6
        fitted = EGLearn().fit(model.sample_max_stable(2000, seed))
        path = fitted.adjacency_path_
        f1 = 2 * (path & truth).sum(axis=(1, 2)) / (path.sum(axis=(1, 2)) + truth.sum())
        best.append(f1.max())
        auto.append(f1[fitted.alphas_ == fitted.alpha_][0])
    assert np.mean(best) >= 0.94
    assert np.mean(auto) >= 0.85


def test_a_disconnected_graph_says_so(frame):
    with pytest.warns(DataWarning, match="disconnected.*'c'"):
        fitted = EGLearn(pipeline(), alpha=0.7).fit(frame)
    assert not nx.is_connected(nx.from_numpy_array(fitted.adjacency_))
    for read in (
        lambda: fitted.model_,
        lambda: fitted.precision_,
        lambda: fitted.score(frame),
    ):
        with pytest.raises(DisconnectedGraphError, match="Lower alpha"):
            read()


@pytest.mark.parametrize("d", [2, 3, 6])
def test_auto_is_connected_even_for_independent_columns(d):
    fitted = EGLearn(pipeline(0.7)).fit(np.random.default_rng(0).random((2000, d)))
    assert nx.is_connected(nx.from_numpy_array(fitted.adjacency_))


@ignore_data_warnings
@pytest.mark.parametrize("Graph", [ExtremalTree, EGLearn, EMTP2, EGLatent])
def test_twins_are_joined(raw, Graph):
    fitted = Graph(pipeline()).fit(np.c_[raw, raw[:, 1]])
    assert fitted.adjacency_[1, 5]
    assert is_variogram(fitted.variogram_)


def test_groups_reach_the_search(raw):
    groups, search = np.arange(1000) // 100, VVariogramCV([0.8, 0.9])
    inner = ExtremalTree(search).fit(raw, groups=groups).estimator_
    assert_array_equal(inner.weights_, search.fit(raw, groups=groups).weights_)


@pytest.mark.parametrize("alpha", [-1, "cv", np.nan, None])
def test_bad_alpha(raw, alpha):
    with pytest.raises(ValueError, match="alpha must be"):
        EGLearn(pipeline(), alpha).fit(raw)


@pytest.fixture(scope="module")
def wide():
    model = HuslerReiss(make_variogram(44, "sparse", 0))
    X = model.sample_max_stable(3000, 0)
    return X, EGLearn(pipeline(0.9, "unit")).fit(X)


@pytest.mark.slow
def test_a_wide_graph_is_nearly_that_of_all_voters_and_penalties(wide, monkeypatch):
    X, short = wide
    for module in ("_neighborhoods", "_eglearn"):
        monkeypatch.setattr(f"skvario.graph.{module}.MOST_VOTERS", 44)
    whole = EGLearn(pipeline(0.9, "unit")).fit(X)
    assert len(short.alphas_) == len(short.criterion_) < len(whole.alphas_) == 60
    assert f1_score(whole.adjacency_.ravel(), short.adjacency_.ravel()) > 0.97


def test_a_wide_path_ends_at_a_fixed_alpha_and_ignores_column_order(wide):
    X, auto = wide
    fixed = EGLearn(pipeline(0.9, "unit"), auto.alpha_).fit(X[:, ::-1])
    assert fixed.alphas_[-1] == auto.alpha_
    path = auto.adjacency_path_[: len(fixed.alphas_)]
    assert_array_equal(fixed.adjacency_path_[:, ::-1, ::-1], path)


@pytest.mark.slow
def test_a_graph_of_few_maxima_stays_sparse():
    sites = np.random.default_rng(0).random((40, 2))
    truth = HuslerReiss(2 * squareform(pdist(sites) / 0.3) ** 0.8)
    graph = EGLearn(Madogram()).fit(truth.sample_max_stable(100, random_state=0))
    assert len(graph.edges_) < 3 * 40
