"""Telling a faulty reading from a true extreme."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from skvario._tables import (
    ColumnsMixin,
    check_columns_vary,
    column_index,
    column_range,
    load,
    validate_table,
    warn_about_gap_codes,
)
from skvario._utils.extras import data_frame
from skvario._utils.fitting import all_or_nothing
from skvario._utils.floats import count_values
from skvario._utils.memory import blocks, check_width
from skvario._utils.messages import columns_where, warn
from skvario._utils.params import is_auto, is_number
from skvario._utils.typing import Bools, Floats, Names, Table
from skvario.outliers import _scores
from skvario.outliers._mixture import fit_mixture, foretell

# About so many readings of each column serve for the mixture.
MIXTURE_READINGS = 4000
# For the threshold, more are taken if they would hold fewer outliers than this.
MIN_OUTLIERS = 100
# Under "auto", the threshold is extrapolated from the scores at these two quantiles.
USUAL_SHARE, RARE_SHARE = 0.1, 0.01
# It is no higher than this, since a short record fits itself better than new rows.
AUTO_HIGHEST = -4
# Equal rows have scores that differ by less than this part, from rounding.
ROUNDING = 1e-9


class ExtremalOutlierDetector(ColumnsMixin, OutlierMixin, BaseEstimator):
    """Find readings that disagree with the other columns, however extreme all are.

    The columns become normal scores with shortened tails. A mixture of two Student
    distributions then foretells each from those observed in the same row.

    Parameters
    ----------
    contamination : float or "auto", default=0.01
        The share of the training rows that `predict` calls outliers, up to 0.5. Rows
        with under two readings cannot be judged, and do not count. Rows that tie at the
        threshold are all flagged. A repeated value far from the others of its column,
        such as a code for gaps, is left out of the fit and flagged besides.

        "auto" is for training rows that are clean. If 10% of them score below s₁₀ and
        1% below s₁, the threshold is s₁ + 2 (s₁ − s₁₀), or −4 if that is lower. Were
        the tail of the scores exponential, one clean row in 10,000 would be flagged.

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

    def __init__(self, contamination: float | str = 0.01) -> None:
        self.contamination = contamination

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Learn from raw rows, which may have missing values and a few faults."""
        auto = is_auto(self.contamination)
        share: Any = RARE_SHARE if auto else self.contamination
        if not (is_number(share) and 0 < share <= 0.5):
            raise ValueError(
                "contamination must be 'auto', or a number above 0 and at most 0.5, "
                f"such as 0.01; got {share!r}."
            )
        data, names, _ = validate_table(self, X, reset=True, min_rows=2, min_columns=2)
        check_width(data.shape)
        check_columns_vary(*column_range(data), names)
        n_rows, n_columns = data.shape
        if n_rows < n_columns:
            warn(
                "X has fewer rows than columns, so new rows will be called outliers "
                "far more often than contamination says. Use only nearby columns."
            )
        self._knots, data = _fit_margins(data, names)
        paired = _paired(data, names)
        n_paired = paired.sum(axis=0)
        if not n_paired.any():
            raise ValueError(
                "X never has two columns observed together, so no reading can be "
                "judged. If their times differ, put them on common ones."
            )
        rows = np.random.default_rng(0).permutation(np.flatnonzero(paired.any(axis=1)))
        rows_a_reading = rows.size / n_paired.clip(1).min()
        n_readings = max(_scores.READINGS, MIN_OUTLIERS / share)
        sample = data[rows[: int(rows_a_reading * n_readings)]]
        _, Z = self._standardize(sample[: int(rows_a_reading * MIXTURE_READINGS)])
        self._mixture = fit_mixture(_thin_repeats(Z))
        scores, *_ = self._worst(sample)
        self.offset_ = float(_threshold(scores, share, auto))
        return self

    def score_samples(self, X: Table) -> Floats:
        """Return minus each row's largest standardized residual; 0 without a pair."""
        data, _ = self._read(X)
        return self._worst(data)[0]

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
        X = load(X)
        data, paired = self._read(X)
        rows = np.flatnonzero(paired.any(axis=1))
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
        lowest, _ = knot_values[_scores.RECORD_ENDS]
        floors = np.min([lowest[columns], values, ends[-1]], axis=0)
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

    def _read(self, X: Table) -> tuple[Floats, Bools]:
        """Return new rows, and which of their readings can be judged."""
        check_is_fitted(self)
        data, names, _ = validate_table(self, X, reset=False)
        # Codes lie beyond the record, whose range shows how far out they are.
        low, high = self._knots[0, _scores.RECORD_ENDS]
        beyond = np.any((data < low) | (data > high), axis=1)
        rows = np.vstack([np.linspace(low, high, _scores.N_KNOTS), data[beyond]])
        warn_about_gap_codes(np.sort(rows.T), count_values(rows), names)
        return data, _paired(data, names)

    def _standardize(self, data: Floats) -> tuple[Floats, Floats]:
        """Return the values' scores, and the same held near the record's range.

        The mixture sees the second, so that wild readings cannot vouch for each other.
        """
        values, scores = self._knots  # each is (n_knots, d)
        Z = np.transpose([*map(np.interp, data.T, values.T, scores.T)])
        return Z, Z.clip(*scores[_scores.CREDIBLE_ENDS])

    def _worst(self, data: Floats) -> Floats:
        """Return each row's score and worst column, and the centre and scale there."""
        n, d = data.shape
        found = np.empty((4, n))
        for rows in blocks(n, 4 * d, at_least=d):
            Z, credible = self._standardize(data[rows])
            residuals, scales = foretell(credible, *self._mixture)
            centres = credible - residuals
            sizes = np.where(_has_partner(Z), np.abs(Z - centres) / scales, 0)
            columns = sizes.argmax(axis=1)
            at = np.arange(columns.size), columns
            found[:, rows] = -sizes[at], columns, centres[at], scales[at]
        return found

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _fit_margins(data: Floats, names: Names) -> tuple[Floats, Floats]:
    """Return the knots, and the table with NaN for gap codes and stuck values."""
    data = np.asfortranarray(data)  # each column is read several times
    ordered = np.sort(data.T)
    knots, codes = zip(*map(_scores.fit_margin, ordered), strict=True)
    coded = np.transpose([*map(np.isin, data.T, codes)])
    if not warn_about_gap_codes(ordered, count_values(data), names) and coded.any():
        warn(
            f"X repeats a value such as {data[coded][0]:g} apart from the others in "
            f"{columns_where(coded.any(axis=0), names)}, so the fit leaves it out. If "
            "it marks a gap or a stuck sensor, replace it with NaN."
        )
    return np.stack(knots, axis=-1), np.where(coded, np.nan, data)


def _has_partner(data: Floats) -> Bools:
    """Mark the readings that share their row with another."""
    seen = np.isfinite(data)
    return seen & (seen.sum(axis=1, keepdims=True) > 1)


def _paired(data: Floats, names: Names) -> Bools:
    """Do as `_has_partner`, and warn of columns in which under √n of n readings do."""
    paired, n = _has_partner(data), count_values(data)
    lone = columns_where(paired.sum(axis=0) + 1 < np.sqrt(n), names)
    if lone:
        warn(
            f"X has {lone} hardly ever observed together with another, and a reading "
            "that is alone in its row passes unjudged. If the times of the columns "
            "differ, put them on common ones."
        )
    return paired


def _thin_repeats(Z: Floats) -> Floats:
    """Keep √k of k equal rows, or a fault that recurs would get a component to itself.

    Rows whose scores agree within 2, such as dry days, all stay.
    """
    filled = np.nan_to_num(Z)
    distinct, rows, k = np.unique(filled, return_index=True, return_counts=True, axis=0)
    kept = np.where(np.ptp(distinct, axis=1) > 2, np.sqrt(k), k)
    return Z[rows.repeat(kept.astype(int))]


def _threshold(scores: Floats, share: float, auto: bool) -> Any:
    """Return the score below which a row is an outlier."""
    level, usual, median = np.quantile(scores, [share, USUAL_SHARE, 0.5])
    if auto:
        return min(level + 2 * (level - usual), AUTO_HIGHEST)
    # Rows that tie at the level are outliers too, unless they reach the middle.
    return level * (1 - ROUNDING * np.sign(median - level))
