"""Telling a faulty reading from a true extreme."""

from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from skvario._tables import (
    ColumnsMixin,
    check_columns_vary,
    column_index,
    validate_table,
)
from skvario._utils.extras import require
from skvario._utils.fitting import all_or_nothing
from skvario._utils.memory import blocks, check_width
from skvario._utils.messages import warn
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Table
from skvario.outliers._mixture import fit_mixture, foretell

# About so many readings of each column serve for its margin, and for the mixture.
_FOR_MARGINS, _FOR_MIXTURE = 10_000, 4000
# Beyond the record, a score grows as the logarithm of the value, over these steps.
_BEYOND = np.array([0.5, 1, 2, 4, 8])


class ExtremalOutlierDetector(ColumnsMixin, OutlierMixin, BaseEstimator):
    """Find readings that disagree with the other columns, however extreme all are.

    The columns become normal scores with shortened tails. A mixture of two Student
    distributions then foretells each from those observed in the same row.

    Parameters
    ----------
    contamination : float, default=0.01
        The share of the training rows that `predict` calls outliers, up to 0.5.

    Attributes
    ----------
    offset_ : float
        The score below which a row is an outlier.

    See Also
    --------
    sklearn.ensemble.IsolationForest : Finds rare rows, true extremes among them.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.outliers import ExtremalOutlierDetector
    >>> X = Logistic(0.3, 3).sample_max_stable(2000, random_state=0)
    >>> ExtremalOutlierDetector().fit(X).predict([[9, 9, 9], [0, 5, 0], [5, 0, 5]])
    array([ 1, -1, -1])
    """

    def __init__(self, contamination: float = 0.01) -> None:
        self.contamination = contamination

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Learn from raw rows, which may have missing values and a few faults."""
        if (share := check_fraction(self.contamination, "contamination", 0.01)) > 0.5:
            raise ValueError(f"contamination must be at most 0.5; got {share}.")
        data, names, _ = validate_table(self, X, reset=True, min_rows=2, min_columns=2)
        check_width(data.shape)
        ends = np.fmin.reduce(data), np.fmax.reduce(data)
        check_columns_vary(*ends, names)
        if len(data) < data.shape[1]:
            warn(
                "X has fewer rows than columns, so new rows will be called outliers "
                "far more often than contamination says. Use only nearby columns."
            )
        seen = ~np.isnan(data)
        rows = np.random.default_rng(0).permutation(np.flatnonzero(seen.any(axis=1)))
        rows_a_reading = len(rows) / seen.sum(axis=0).min()
        sample = data[rows[: int(rows_a_reading * max(_FOR_MARGINS, 100 / share))]]
        self._knots = np.dstack(list(map(_knots, sample.T, *ends)))
        learnt = self._standardize(sample[: int(rows_a_reading * _FOR_MIXTURE)])
        self._mixture = fit_mixture(learnt)
        self.offset_ = float(np.quantile(self._worst(sample)[0], share))
        return self

    def score_samples(self, X: Table) -> Floats:
        """Return minus each row's largest standardized residual; 0 without a pair."""
        check_is_fitted(self)
        return self._worst(validate_table(self, X, reset=False).values)[0]

    def decision_function(self, X: Table) -> Floats:
        """Return `score_samples` less ``offset_``, which is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Table) -> Any:
        """Return −1 for each outlier, and 1 for each other row."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def explain(self, X: Table) -> Any:
        """Return a pandas table with the reading of each row that disagrees most.

        It has its "column", "value" and "score", the value "expected", and the range
        from "low" to "high" that an "outlier" leaves. Rows without a pair are left out.
        """
        check_is_fitted(self)
        data = validate_table(self, X, reset=False).values
        rows = np.flatnonzero(np.isfinite(data).sum(axis=1) > 1)
        scores, columns, centres, scales = self._worst(data)[:, rows]
        values = data[rows, columns := columns.astype(int)]
        ends = centres + np.outer([0, 1, -1], self.offset_ * scales)
        for j, knots in enumerate(self._knots.transpose(2, 0, 1)):
            at = columns == j
            ends[:, at] = np.interp(ends[:, at], *knots[::-1])
            # No range reaches below a floor, such as no rain, unless the reading does.
            floor = np.minimum(knots[0, len(_BEYOND)], values[at])
            ends[:, at] = np.maximum(ends[:, at], np.minimum(floor, ends[2, at]))
        labels = column_index(self._variable_names(), data.shape[1]).to_flat_index()
        table = {"column": labels[columns], "value": values}
        table |= dict(zip(("expected", "low", "high"), ends, strict=True))
        table |= {"score": scores, "outlier": scores < self.offset_}
        index = X.index[rows] if hasattr(X, "iloc") else rows
        return require("pandas", "datasets").DataFrame(table, index)

    def _standardize(self, data: Floats) -> Floats:
        """Interpolate all columns' knots at once, far faster than ``np.interp``."""
        (values, scores), d = self._knots, data.shape[1]
        slopes = np.diff(scores, axis=0) / np.diff(values, axis=0).clip(1e-300)
        data = data.clip(values[0], values[-1])
        passed = (data > values[1:-1, None]).sum(axis=0, dtype=np.uint8)
        at = passed.astype(np.intp) * d + np.arange(d)
        return scores.take(at) + slopes.take(at) * (data - values.take(at))

    def _worst(self, data: Floats) -> Floats:
        """Return each row's score and worst column, and the centre and scale there."""
        found = np.empty((4, len(data)))
        for rows in blocks(len(data), 4 * data.shape[1], at_least=data.shape[1]):
            Z = self._standardize(data[rows])
            residuals, scales = foretell(Z, *self._mixture)
            seen = np.isfinite(Z)
            judged = seen & (seen.sum(axis=1, keepdims=True) > 1)
            sizes = np.where(judged, np.abs(residuals) / scales, 0)
            at = np.arange(len(Z)), sizes.argmax(axis=1)
            found[:, rows] = -sizes[at], at[1], Z[at] - residuals[at], scales[at]
        return found

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _knots(column: Floats, low: float, high: float) -> Floats:
    """Return some values of a column over their scores, to interpolate."""
    n = len(ordered := np.sort(column[~np.isnan(column)]))
    end = ndtri(min(2.5 / n, max(0.02, 0.5 / n)))  # the outermost two may be faults
    values = ordered[(n * ndtr(np.linspace(end, -end, 17))).astype(int)]
    if values[0] == values[-1]:
        values[[0, -1]] = low, high
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
    # Ranks are noisy at both ends, and the lower end matters less. The variance is 1.
    scores = 2 * np.arcsinh((ndtri((ranks + 1) / (2 * n + 2)) - 0.6) / 1.7) + 0.6
    reach = np.abs(values[[0, -1]] - np.median(np.unique(values)))
    below, above = (np.array([r * np.expm1(_BEYOND), _BEYOND]) for r in reach)
    knots = np.array([values, scores])
    return np.hstack([knots[:, :1] - below[:, ::-1], knots, knots[:, -1:] + above])
