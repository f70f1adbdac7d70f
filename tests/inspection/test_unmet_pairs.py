"""Columns that never ran together, in each function."""

import numpy as np
import pytest

from skvario import EnsembleVVariogram
from skvario.exceptions import DataWarning
from skvario.inspection import (
    backtest,
    bootstrap,
    compare_dependence,
    tail_dependence,
    threshold_path,
)
from skvario.models import Logistic
from skvario.risk import JointTail
from tests.helpers import dated, pipeline

NAMED = "never has columns 'a' and 'c'; 'b' and 'c' observed together"


@pytest.fixture(scope="module")
def whole():
    return dated(Logistic(0.5, 3).sample_max_stable(1000, 0))


@pytest.fixture
def X(whole):
    X = whole.copy()
    X.iloc[:500, :2] = X.iloc[500:, 2] = np.nan
    return X


def test_a_comparison_names_the_record_and_the_pairs(whole, X):
    with pytest.warns(DataWarning, match=f"^Y {NAMED}"):
        pairs = compare_dependence(whole, X[["c", "a", "b"]], 19).pairs
    assert pairs.dropna()[["first", "second"]].to_numpy().tolist() == [["a", "b"]]
    with pytest.raises(ValueError, match="None is observed together in both"):
        compare_dependence(X[["a", "c"]], whole[["a", "c"]], 19)


def test_a_column_that_met_no_other_is_not_called_independent(X):
    with pytest.warns(DataWarning, match=NAMED):
        groups = tail_dependence(X, by="group")
    assert groups.iloc[-1][["columns", "verdict"]].tolist() == [["c"], "undecided"]


def test_a_backtest_says_which_pairs_it_cannot_count(whole, X):
    risk = JointTail(pipeline()).fit(whole)
    with pytest.warns(DataWarning, match=NAMED):
        backtest(risk, X, 0.9, n_simulations=2)


def test_refits_are_refused_for_the_overlap_and_not_for_the_quantile(X):
    for quantiles in None, [0.8, 0.9]:
        with pytest.raises(ValueError, match=r"never has .* observed together"):
            threshold_path(EnsembleVVariogram(), X, quantiles)
    with pytest.raises(ValueError, match=r"never has .* observed together"):
        bootstrap(pipeline(), X)
