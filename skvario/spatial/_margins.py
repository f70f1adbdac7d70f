"""Where new values stand among those of the fit."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skvario._tables import read_table
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import innermost, layers
from skvario.preprocessing import RankStandardizer, TailStandardizer

_STANDARDIZERS = (RankStandardizer, TailStandardizer)


def fit_ranker(estimator: Any, X: Table) -> RankStandardizer | None:
    """Rank the columns that a fitted estimator sees, unless it keeps their margins."""
    if any(isinstance(step, _STANDARDIZERS) for step in _transformers(estimator)):
        return None
    with no_data_warnings():  # the estimator has given them
        return RankStandardizer().fit(innermost(estimator, X)[1])


def to_quantiles(estimator: Any, ranker: Any, X: Table) -> tuple[Floats, float]:
    """Return the ranks among the training values over n + 1, and a typical n."""
    for step in _transformers(estimator):
        if isinstance(step, _STANDARDIZERS):
            ranker = step
            break
        X = step.transform(X)
    margins = read_table(ranker.transform(X)).values
    # A rank can be 0, under ties="max", and a fitted tail can round to 1.
    n = ranker.n_observed_
    return np.clip(-np.expm1(-margins), 0.5 / (n + 1), 1 - 1e-15), float(np.median(n))


def _transformers(estimator: Any) -> list[Any]:
    """Return the steps that rows go through before they reach the innermost layer."""
    steps = [
        step
        for layer in layers(estimator)
        if isinstance(layer, Pipeline)
        for _, step in layer.steps[:-1]
    ]
    return [step for step in steps if step is not None and step != "passthrough"]
