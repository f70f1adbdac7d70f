"""Everything that takes an estimator takes it in any wrapping."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skvario import RankStandardizer, Thresholder, VVariogramCV
from skvario._utils.wrappers import reach
from skvario.graph import ExtremalTree
from skvario.inspection import bootstrap, threshold_path
from skvario.plotting import (
    ChiDisplay,
    GraphDisplay,
    SelectionDisplay,
    VariogramDisplay,
)
from tests.helpers import pipeline

YEARS = np.arange(1000) // 100
SEARCHES = {
    "ours": lambda cv: VVariogramCV([0.8, 0.9], "gumbel", {1: "unit", 3: "sparse"}, cv),
    "grid": lambda cv: GridSearchCV(
        pipeline(),
        {
            "thresholder__quantile": [0.8, 0.9],
            "ensemblevvariogram__directions": ["unit", (0, "barycenter")],
        },
        cv=cv,
    ),
}
WRAPPERS = {
    "bare": lambda e: e,
    "pipeline": lambda e: make_pipeline(StandardScaler(), "passthrough", e),
    "graph": ExtremalTree,
    "nested": lambda e: make_pipeline(ExtremalTree(make_pipeline(make_pipeline(e)))),
}


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_displays_and_inspection(frame, search, wrap, frozen):
    fitted = wrap(search(2)).fit(frame)
    fitted = FrozenEstimator(fitted) if frozen else fitted
    shown = VariogramDisplay.from_estimator(fitted)
    assert shown.feature_names == list("abcde")
    assert ChiDisplay.from_estimator(fitted, frame).feature_names == list("abcde")
    assert len(SelectionDisplay.from_estimator(fitted).cv_results["params"]) == 4
    assert threshold_path(fitted, frame, [0.8]).feature_names == list("abcde")
    result = bootstrap(fitted, frame, 2, random_state=0)
    assert_allclose(result.variogram, shown.variogram)
    assert result.standard_error[0, 1] > 0


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
@pytest.mark.parametrize("search", SEARCHES.values(), ids=SEARCHES)
def test_groups_reach_the_search(frame, search, wrap, routing):
    search = search(GroupKFold(2))
    expected = clone(search).fit(frame, groups=YEARS).cv_results_["mean_test_score"]
    with sklearn.config_context(enable_metadata_routing=routing):
        tree = ExtremalTree(wrap(search)).fit(frame, groups=YEARS)
        result = bootstrap(wrap(search), frame, 2, groups=YEARS, random_state=0)
    found = SelectionDisplay.from_estimator(tree).cv_results["mean_test_score"]
    assert_allclose(found, expected)
    assert len(result.resamples) == 2


def test_groups_follow_their_rows_into_a_resample(frame):
    class Spy(VVariogramCV):
        def fit(self, X, y=None, groups=None):
            seen.append((X.index // 100, groups))
            return super().fit(X, y, groups)

    seen = []
    bootstrap(Spy([0.9], "gumbel", "unit"), frame, 2, groups=YEARS, random_state=0)
    assert len(seen) == 3
    assert_array_equal(*np.hstack(seen))


def test_a_graph_of_a_frozen_fit_keeps_that_fit(frame):
    search = VVariogramCV([0.9]).fit(frame)
    tree = ExtremalTree(FrozenEstimator(search)).fit(frame[:50], groups=YEARS[:50])
    assert_allclose(tree.variogram_, ExtremalTree(search).fit(frame).variogram_)
    assert GraphDisplay.from_estimator(tree).feature_names == list("abcde")
    with pytest.raises(ValueError, match="same order"):
        tree.fit(frame[list("edcba")])


@pytest.mark.parametrize(
    ("step", "names"),
    [
        (lambda X: X[list("edcba")], list("edcba")),
        (lambda X: X.to_numpy()[:, ::-1], None),
    ],
)
def test_labels_are_those_that_reach_the_estimator_or_none(frame, step, names):
    pipe = make_pipeline(FunctionTransformer(step), *pipeline())
    assert VariogramDisplay.from_estimator(pipe.fit(frame)).feature_names == names
    assert ExtremalTree(pipe).fit(frame).model_.feature_names == names


def test_a_frozen_step_is_reached_within_a_pipeline(raw):
    ranks = RankStandardizer().fit(raw)
    pipe = make_pipeline(FrozenEstimator(ranks), Thresholder()).fit(raw)
    step, seen = reach(pipe, raw, RankStandardizer, "ranks")
    assert step is ranks
    assert seen is raw
