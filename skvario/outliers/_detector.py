"""Telling a faulty reading from a true extreme."""

from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from skvario._stats import rank_among
from skvario._tables import (
    ColumnsMixin,
    check_columns_vary,
    column_index,
    column_range,
    validate_table,
)
from skvario._utils.extras import data_frame
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import drop_missing
from skvario._utils.memory import blocks, check_width
from skvario._utils.messages import warn
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Table
from skvario.outliers._mixture import fit_mixture, foretell

# About so many readings of each column serve for its margin, and for the mixture.
MARGIN_READINGS, MIXTURE_READINGS = 10_000, 4000
# More are taken if that would leave fewer outliers than this to set the threshold by.
MIN_OUTLIERS = 100
# A column's scores are interpolated between so many of its values.
N_KNOTS = 17
# Beyond the record, a score grows as the logarithm of the value, over these steps.
OUTER_STEPS = np.array([0.5, 1, 2, 4, 8])
# Normal scores keep their spacing within this width of this centre, and shrink beyond.
SCORE_CENTRE, SCORE_WIDTH = 0.6, 1.7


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
        share = check_fraction(self.contamination, "contamination", 0.01)
        if share > 0.5:
            raise ValueError(f"contamination must be at most 0.5; got {share}.")
        data, names, _ = validate_table(self, X, reset=True, min_rows=2, min_columns=2)
        check_width(data.shape)
        ends = column_range(data)
        check_columns_vary(*ends, names)
        n_rows, n_columns = data.shape
        if n_rows < n_columns:
            warn(
                "X has fewer rows than columns, so new rows will be called outliers "
                "far more often than contamination says. Use only nearby columns."
            )
        seen = ~np.isnan(data)
        rows = np.random.default_rng(0).permutation(np.flatnonzero(seen.any(axis=1)))
        rows_a_reading = rows.size / seen.sum(axis=0).min()
        n_readings = max(MARGIN_READINGS, MIN_OUTLIERS / share)
        sample = data[rows[: int(rows_a_reading * n_readings)]]
        self._knots = np.stack(list(map(_knots, sample.T, *ends)), axis=-1)
        Z = self._standardize(sample[: int(rows_a_reading * MIXTURE_READINGS)])
        self._mixture = fit_mixture(Z)
        scores, *_ = self._worst(sample)
        self.offset_ = float(np.quantile(scores, share))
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
        columns = columns.astype(int)
        values = data[rows, columns]
        # The expected score and the ends of its range, and then the same as values.
        ends = centres + np.outer([0, 1, -1], self.offset_ * scales)
        knot_values, knot_scores = self._knots
        for j in np.unique(columns):
            at = columns == j
            ends[:, at] = np.interp(ends[:, at], knot_scores[:, j], knot_values[:, j])
        # No range reaches below a floor, such as no rain, unless the reading does.
        floors = np.min(
            [knot_values[OUTER_STEPS.size, columns], values, ends[-1]], axis=0
        )
        expected, low, high = np.maximum(ends, floors)
        labels = column_index(self._variable_names(), self.n_features_in_)
        table = {
            "column": labels.to_flat_index()[columns],
            "value": values,
            "expected": expected,
            "low": low,
            "high": high,
            "score": scores,
            "outlier": scores < self.offset_,
        }
        index = X.index[rows] if hasattr(X, "iloc") else rows
        return data_frame(table, index)

    def _standardize(self, data: Floats) -> Floats:
        """Return the scores of the values, by interpolating each column's knots."""
        values, scores = self._knots  # each is (n_knots, d)
        return np.transpose(list(map(np.interp, data.T, values.T, scores.T)))

    def _worst(self, data: Floats) -> Floats:
        """Return each row's score and worst column, and the centre and scale there."""
        n, d = data.shape
        found = np.empty((4, n))
        for rows in blocks(n, 4 * d, at_least=d):
            Z = self._standardize(data[rows])
            residuals, scales = foretell(Z, *self._mixture)
            seen = np.isfinite(Z)
            judged = seen & (seen.sum(axis=1, keepdims=True) > 1)
            sizes = np.where(judged, np.abs(residuals) / scales, 0)
            columns = sizes.argmax(axis=1)
            at = np.arange(columns.size), columns
            found[:, rows] = -sizes[at], columns, Z[at] - residuals[at], scales[at]
        return found

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _knots(column: Floats, low: float, high: float) -> Floats:
    """Return a row of a column's values over a row of their scores, to interpolate.

    A value of normal score z has the score c + 2 arcsinh((z − c) / width), whose
    variance is about 1. Ranks are noisy at both ends, and the lower end matters less.
    """
    ordered = np.sort(drop_missing(column))
    n = ordered.size
    # The outermost two values may be faults, but no more than a fiftieth is left out.
    end = ndtri(np.clip(0.02, 0.5 / n, 2.5 / n))
    values = ordered[(n * ndtr(np.linspace(end, -end, N_KNOTS))).astype(int)]
    if not np.ptp(values):
        values[[0, -1]] = low, high
    z = ndtri(rank_among(ordered, values) / (n + 1))
    scores = SCORE_CENTRE + 2 * np.arcsinh((z - SCORE_CENTRE) / SCORE_WIDTH)
    knots = np.array([values, scores])
    first, last, middle = knots[:, :1], knots[:, -1:], np.median(np.unique(values))
    growth = np.expm1(OUTER_STEPS)
    below = first - [(middle - values[0]) * growth, OUTER_STEPS]
    above = np.add(last, [(values[-1] - middle) * growth, OUTER_STEPS])
    return np.hstack([np.fliplr(below), knots, above])
