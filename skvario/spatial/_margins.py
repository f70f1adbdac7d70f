"""Where new values stand among those of the fit."""

from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skvario._tables import read_table
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import innermost, layers
from skvario.preprocessing import RankStandardizer, TailStandardizer, Thresholder


def fit_ranker(estimator: Any, X: Table) -> RankStandardizer | None:
    """Rank the columns that a fitted estimator sees, unless it keeps their margins."""
    if _split_steps(estimator)[1] is not None:
        return None
    with no_data_warnings():  # the estimator has given them
        return RankStandardizer().fit(innermost(estimator, X)[1])


def to_quantiles(estimator: Any, ranker: Any, X: Table) -> tuple[Floats, float]:
    """Return the ranks among the training values over n + 1, and a typical n."""
    steps, standardizer = _split_steps(estimator)
    standardizer = standardizer or ranker
    for step in [*steps, standardizer]:
        X = step.transform(X)
    quantiles, n = -np.expm1(-read_table(X).values), standardizer.n_observed_
    # A rank can be 0, under ties="max", and a fitted tail can round to 1.
    return np.clip(quantiles, 0.5 / (n + 1), 1 - 1e-15), float(np.median(n))


def _split_steps(estimator: Any) -> tuple[list[Any], Any]:
    """Return the steps up to the standardizer of the final columns, and it or None."""
    steps = [
        step
        for layer in layers(estimator)
        if isinstance(layer, Pipeline)
        for _, step in layer.steps[:-1]
        if step is not None and step != "passthrough"
    ]
    for k, step in reversed(list(enumerate(steps))):
        if isinstance(step, RankStandardizer | TailStandardizer):
            return steps[:k], step
        if not isinstance(step, Thresholder):  # it may change the columns
            break
    return steps, None
