import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError

from skvario import EnsembleVVariogram, VVariogramCV, VVariogramEstimator
from skvario.graph import EGLearn, ExtremalTree
from skvario.preprocessing import exceedances
from tests.helpers import pipeline


@pytest.mark.parametrize(
    "labels",
    [
        list("abcde"),
        [9, 7, 5, 3, 1],
        range(5),
        pd.MultiIndex.from_product([["x"], list("abcde")]),
    ],
)
@pytest.mark.parametrize(
    "estimator",
    [
        VVariogramEstimator(),
        EnsembleVVariogram(),
        VVariogramCV([0.9]),
        EGLearn(pipeline()),
    ],
    ids=lambda e: type(e).__name__,
)
def test_results_carry_the_labels(raw, estimator, labels):
    X = pd.DataFrame(exceedances(raw, 0.9), columns=labels)
    estimator.fit(X)
    for kind in ("variogram", "chi", "precision"):
        table = estimator.to_frame(kind)
        assert table.index.tolist() == table.columns.tolist() == list(labels)
        assert_array_equal(table, getattr(estimator, f"{kind}_"))
        assert not np.shares_memory(table.to_numpy(), estimator.variogram_)
    pairs, chi = estimator.to_frame("pairs"), estimator.to_frame("chi")
    assert len(pairs) == 10
    assert pairs["chi"].is_monotonic_decreasing
    for first, second, value in zip(
        *(pairs[k] for k in ("first", "second", "chi")), strict=True
    ):
        assert chi.loc[first, second] == value


def test_a_graph_says_which_pairs_are_edges(raw):
    tree = ExtremalTree(pipeline()).fit(raw)
    edges = tree.to_frame("pairs").query("edge")[["first", "second"]]
    assert sorted(edges.to_numpy().tolist()) == tree.edges_.tolist()


def test_refusals(raw):
    with pytest.raises(NotFittedError):
        VVariogramCV().to_frame()
    with pytest.raises(ValueError, match="kind must be"):
        pipeline().fit(raw)[-1].to_frame("theta")
