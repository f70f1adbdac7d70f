"""What the estimators of margins do with new rows: transform them, and score them.

The score is a log score. Cuts at quantiles of the training record divide each column's
range into bins, which are the same whatever the estimator's settings. A new value
earns the logarithm of the probability that the fit gave to its bin. No density is
needed, so ranks, rounded values and dry days are scored as all others are.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skvario._utils.typing import Floats, Table
from skvario.margins._extreme_value import FARTHEST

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
        distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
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


class MarginTransformerMixin(TransformerMixin):
    """`transform` and `score`, for an estimator with a distribution for each cell."""

    #: `find_cuts` of the training record.
    _cuts: list[Floats] | None = None
    # With routing, a pipeline hands `score` its weights even if they are None.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def _read_rows(self, X: Table) -> tuple[Floats, Transform]:
        """Return the values of new rows, and the transform under their conditions."""
        raise NotImplementedError

    def transform(self, X: Table) -> Floats:
        """Return −log P(X > x), each row under its own conditions; 745 at most."""
        check_is_fitted(self)
        values, transform = self._read_rows(X)
        return transform(values).clip(max=FARTHEST)

    def score(self, X: Table, y: Any = None) -> float:
        """Return the mean log score of the values of `X`; higher is better.

        Each column is cut into bins at its training quantiles 0.1, 1/4, 1/2, 3/4, 7/8
        and so on, up to the end of the record. A value earns the logarithm of its bin's
        probability, under its row's conditions; that of 1e-9 at least. The bins depend
        on no parameter, so a search can compare fits that have the same columns.
        Missing values are left out, and `y` is ignored.

        References
        ----------
        Gneiting and Raftery (2007), "Strictly proper scoring rules, prediction, and
        estimation", Journal of the American Statistical Association 102.
        """
        check_is_fitted(self)
        return log_score(*self._read_rows(X), self._cuts)
