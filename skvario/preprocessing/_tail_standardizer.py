"""Exponential margins that reach beyond the record."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import find_clusters, inflation
from skvario._stats import sign_bounds
from skvario._tables import (
    Columns,
    SameColumnsMixin,
    read_transformed,
    record_columns,
    validate_table,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Ints, Table
from skvario.margins import (
    FittedMargins,
    MarginMixin,
    Margins,
    Observed,
    Transform,
    check_margins,
    check_tail_quantile,
    find_classes,
    find_cuts,
    fit_rows,
    fit_tails,
    join,
    spread_classes,
)
from skvario.preprocessing._rank_standardizer import RankStandardizer


class TailStandardizer(StoredMixin, SameColumnsMixin, MarginMixin, BaseEstimator):
    """Put each column on exponential margins, with a generalized Pareto tail.

    Up to a threshold it gives what `RankStandardizer` gives, joined by straight lines.
    Above it, P(X > x) is proportional to (1 + shape · (x − threshold) / scale) to the
    power −1 / shape. So the map is continuous and increasing from a column's least
    value up, and it goes on beyond the record. Missing values stay missing.

    Parameters
    ----------
    tail_quantile : float or "auto", default="auto"
        Where the tail starts; it moves to the nearest gap between ties. A number gives
        the plain maximum likelihood fit. "auto" takes the top 2 n^(2/3) of the n values
        above the least, 30% at most, and gives the posterior median under a prior that
        draws the shape towards 0. It starts higher where the top follows another
        distribution, as storms on a tide do.

    Attributes
    ----------
    threshold_, scale_, shape_ : ndarray of shape (n_features,)
        Each column's tail. A positive shape is a heavy tail, and a negative one ends at
        threshold − scale / shape.
    n_observed_ : ndarray of shape (n_features,)
        How many values each training column has.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    skvario.margins.GEV : The margins of annual maxima.

    References
    ----------
    Davison, A. C. and Smith, R. L. (1990). Models for exceedances over high thresholds.
    Journal of the Royal Statistical Society B 52, 393–442.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.preprocessing import TailStandardizer
    >>> X = np.random.default_rng(0).pareto([2, 5], (100_000, 2))
    >>> TailStandardizer().fit(X).shape_.round(1)
    array([0.5, 0.2])
    """

    _margins: list[Any]

    def __init__(self, tail_quantile: float | str = "auto") -> None:
        self.tail_quantile = tail_quantile

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Fit the distribution of each column of `X`; `y` is ignored."""
        quantile = check_tail_quantile(self.tail_quantile)
        table = validate_table(self, X, reset=True, min_rows=2)
        ranker = RankStandardizer().fit(table)
        margins = [join(*fit_rows(column, quantile)) for column in table.values.T]
        self._cuts = find_cuts(table.values)
        self._keep(margins, ranker.n_observed_)
        values, names, _ = table
        advice = "Try another tail_quantile, or put a ConditionalScaler first."
        check_margins(values, self._transform, names, advice, inflation(values))
        return self

    def _fit_margins(self, rows: Observed, run_length: int | None) -> FittedMargins:
        """Fit as `fit` does, but allow for runs, seasons, and counts or classes."""
        quantile = check_tail_quantile(self.tail_quantile)
        X, table, calendar, model, conditions = rows
        record_columns(self, table)
        # The copula sees ties as ties. A tail sees what lies behind them.
        classes = list(map(find_classes, table.values.T))
        z = rows.stationary(spread_classes(classes, table.values, calendar.rows))
        clusters = None
        if run_length:
            series, _ = calendar.spread(z, run_length)
            clusters = find_clusters(series, run_length)
        columns = zip(classes, table.values.T, strict=True)
        quantiles = [each.tail_quantile(x, quantile) for each, x in columns]
        seasons = model.seasons(conditions) if model else [None] * len(classes)
        tails, n = fit_tails(X, table, z, quantiles, calendar, clusters, seasons)
        self._keep(tails, n)
        margins = Margins(tails, classes, n, model, sign_bounds(table.values))
        return FittedMargins(margins, z, clusters)

    def _keep(self, margins: list[Any], n_observed: Ints) -> None:
        self._margins, self.n_observed_ = margins, n_observed
        parameters = [(m.threshold, m.scale, m.shape) for m in margins]
        self.threshold_, self.scale_, self.shape_ = np.transpose(parameters)

    def _read_rows(self, X: Table) -> tuple[Floats, Transform]:
        return validate_table(self, X, reset=False).values, self._transform

    def _transform(self, values: Floats) -> Floats:
        columns = zip(self._margins, values.T, strict=True)
        return np.transpose([margin.transform(x) for margin, x in columns])

    def inverse_transform(self, X: Table) -> Floats:
        """Take exponential margins back to the data's units."""
        check_is_fitted(self)
        columns = zip(self._margins, read_transformed(self, X).values.T, strict=True)
        return np.transpose([m.inverse(x) for m, x in columns])


def as_tails(table: Columns, margins: Margins) -> TailStandardizer:
    """Return the transformer of margins that were fitted to `table` as maxima."""
    tails = TailStandardizer()
    record_columns(tails, table)
    tails._keep(margins.stationary, margins.n_observed)
    return tails
