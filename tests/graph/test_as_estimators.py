"""The graphs behave as scikit-learn expects, with whatever estimator they wrap."""

import pickle

import dask.array as da
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks as checks

from skvario.graph import EMTP2, EGLatent, EGLearn, ExtremalTree
from skvario.plotting import GraphDisplay
from tests.helpers import ignore_data_warnings, pipeline

GRAPHS = [ExtremalTree, EGLearn, EMTP2, EGLatent]


@ignore_data_warnings
@checks.parametrize_with_checks([EMTP2(pipeline(0.5)), EGLatent(pipeline(0.5))])
def test_common_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("Graph", GRAPHS)
def test_a_stored_fit_scores_and_draws(frame, Graph):
    fitted = Graph(pipeline()).fit(frame)
    stored = pickle.dumps(fitted)
    assert b"_drivers" not in stored
    assert pickle.loads(stored).score(frame) == fitted.score(frame)
    assert fitted.to_frame("pairs").edge.sum() == len(fitted.edges_)
    assert_array_equal(GraphDisplay.from_estimator(fitted).adjacency, fitted.adjacency_)


@pytest.mark.parametrize("Graph", GRAPHS)
def test_a_lazy_table_reaches_the_estimator_unread(raw, Graph):
    lazy, seen = da.from_array(raw, chunks=(250, 5)), []
    spy = FunctionTransformer(lambda X: seen.append(X) or X)
    fitted = Graph(make_pipeline(spy, *pipeline())).fit(lazy)
    expected = Graph(pipeline()).fit(raw)
    assert seen[0] is lazy
    assert_array_equal(fitted.adjacency_, expected.adjacency_)
    assert_allclose(fitted.variogram_, expected.variogram_, rtol=1e-4)


@pytest.mark.parametrize("Graph", GRAPHS)
def test_the_estimator_may_itself_be_a_graph(raw, Graph):
    fitted = Graph(ExtremalTree(pipeline())).fit(raw)
    assert_allclose(fitted.chi_, fitted.estimator_.chi_, atol=0.05)
