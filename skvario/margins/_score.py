"""The log score of margins on new rows.

Cuts at quantiles of the training record divide each column's range into bins, which are
the same whatever the estimator's settings. A new value earns the logarithm of the
probability that the fit gave to its bin. No density is needed, so ranks, rounded values
and dry days are scored as all others are.
"""

from collections.abc import Callable

import numpy as np

from skvario._utils.floats import drop_missing
from skvario._utils.typing import Floats

#: Takes a table of values to their exponential margins, −log P(X > x).
Transform = Callable[[Floats], Floats]
# Below the median the cuts are at these quantiles. From it on, each halves the rest.
LOW_CUTS = 0.1, 0.25
# A bin that a fit rules out is scored as if it had this probability.
MIN_BIN_PROBABILITY = 1e-9


def find_cuts(values: Floats) -> list[Floats]:
    """Return the edges of each column's bins, from −∞ to ∞.

    Each lies halfway between two distinct values, so that no cut splits a tie. The top
    bin holds one or two of the column's values.
    """
    cuts = []
    for column in values.T:
        distinct, counts = np.unique(drop_missing(column), return_counts=True)
        n = counts.sum()
        quantiles = np.r_[LOW_CUTS, 1 - 0.5 ** np.arange(1, np.log2(n + 1))]
        edges = np.r_[(distinct[:-1] + distinct[1:]) / 2, np.inf]
        chosen = edges[counts.cumsum().searchsorted(n * quantiles)]
        cuts.append(np.r_[-np.inf, chosen, np.inf])
    return cuts


def log_score(values: Floats, transform: Transform, cuts: list[Floats] | None) -> float:
    """Return the mean of log P(low < X ≤ high) over the observed values' bins.

    A fit that was stored without `cuts` takes them from `values`.
    """
    observed = ~np.isnan(values)
    if not observed.any():
        raise ValueError("X has only missing values, so there is nothing to score.")
    low, high = ends = np.empty((2, *values.shape))
    for j, edges in enumerate(cuts or find_cuts(values)):
        bins = edges[:-1].searchsorted(values[:, j])
        ends[..., j] = edges[[bins - 1, bins]]
    probabilities = np.exp(-transform(low)) - np.exp(-transform(high))
    return float(np.log(probabilities[observed].clip(MIN_BIN_PROBABILITY)).mean())
