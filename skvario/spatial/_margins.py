"""Where new values stand among those of the fit."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skvario._tables import read_table
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import innermost, layers
from skvario.preprocessing import RankStandardizer


def fit_ranker(estimator: Any, X: Table) -> RankStandardizer | None:
    """Rank the columns that a fitted estimator sees, unless it keeps their ranks."""
    if any(isinstance(step, RankStandardizer) for step in _transformers(estimator)):
        return None
    with no_data_warnings():  # the estimator has given them
        return RankStandardizer().fit(innermost(estimator, X)[1])


def to_quantiles(
    estimator: Any, ranker: RankStandardizer | None, X: Table
) -> tuple[Floats, float]:
    """Return each value's rank among the training values, over n + 1; and a typical n."""
    for step in _transformers(estimator):
        if isinstance(step, RankStandardizer):
            ranker = step
            break
        X = step.transform(X)
    assert ranker is not None
    margins = read_table(ranker.transform(X)).values
    # Under ties="max", a value below all others has rank 0.
    n = ranker.n_observed_
    return np.maximum(-np.expm1(-margins), 0.5 / (n + 1)), float(np.median(n))


def _transformers(estimator: Any) -> list[Any]:
    """Return the steps that rows go through before they reach the innermost layer."""
    steps = [
        step
        for layer in layers(estimator)
        if isinstance(layer, Pipeline)
        for _, step in layer.steps[:-1]
    ]
    return [step for step in steps if step is not None and step != "passthrough"]
