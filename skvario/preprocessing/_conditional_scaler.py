"""Taking out seasons, trends, covariates and volatility."""

from collections.abc import Sequence
from copy import copy
from itertools import count
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import (
    YEAR,
    ConditionsMixin,
    LocationScale,
    check_dates,
    choose_terms,
    column_spans,
    filled_in_order,
    find_covariates,
    find_present,
    fingerprint,
    fit_scaling,
    make_conditions,
    make_design,
    split_covariates,
    warn_if_carried,
    warn_if_left_out,
)
from skvario._tables import (
    load_frame,
)
from skvario._time import Dates, only_values, read_dates
from skvario._utils.fitting import all_or_nothing
from skvario._utils.params import check_positive
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Table
from skvario.margins import check_values


class ConditionalScaler(StoredMixin, ConditionsMixin, TransformerMixin, BaseEstimator):
    """Take out each column's moving location and scale, so that it has one tail.

    A value becomes (x − location) / scale. The location is a high quantile, and the
    scale is that of the excesses above it, so both follow the tail and not the mean.
    Each column keeps every covariate, and the other terms that its record supports. A
    floor, such as a dry day, goes to one value below all others, and comes back as it
    was.

    The result is a table of the kind of `X`, with its labels, less the covariates.

    Parameters
    ----------
    season : bool or "auto", default="auto"
        Follow the time of year, and for hourly rows the time of day. It needs dates.
    trend : bool or "auto", default="auto"
        Follow the years, on a line or a parabola that goes straight on beyond the
        record. It needs dates, or an index of years. "auto" leaves it to any
        covariates that rise or fall with the years.
    covariates : sequence of labels or indices, default=None
        Columns of `X` that the others move with; for a grid, coordinates along its
        time. They are numbers, or else categories. A missing number is bridged in time
        where there are dates, and else is its mean.
    volatility : float or "auto", default=None
        Let the scale follow the earlier rows, whose weights halve every so many rows.
        "auto" finds that half-life, or leaves it out. Dated rows go on from the
        volatility that the record had at their start, or has at its end; see `update`.

    Attributes
    ----------
    terms_ : dict
        For each column, the terms that it kept: "season", "day", "trend" or a
        covariate. Each says by how much the "location" moves, in the data's units, and
        by what factor the "scale" does: from least to greatest over a cycle or among
        classes, and from end to end along time or a number. "volatility" has its
        "half_life", and the next row's "scale" over the usual one.
    model_ : LocationScale
        The fitted coefficients. Its interface is for the package, and may change.
    n_features_in_ : int
        The number of columns, covariates included.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    skvario.plotting.TrendDisplay : Draws the moving level over the record.

    References
    ----------
    Eastoe and Tawn (2009), "Modelling non-stationary extremes with application to
    surface level ozone", Applied Statistics 58, 25–45.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skvario.preprocessing import ConditionalScaler
    >>> X = pd.DataFrame(index=pd.date_range("1970", "2020"))
    >>> noise = np.random.default_rng(0).normal(0, 0.1, len(X))
    >>> X["sea"] = noise + np.linspace(0, 0.4, len(X))
    >>> ConditionalScaler().fit(X).terms_
    {'sea': {'trend': {'location': 0.4..., 'scale': 1.0}}}
    """

    # Windows of several rows take a daily cycle in, so JointTail turns this off.
    _daily = True

    def __init__(
        self,
        season: bool | str = "auto",
        trend: bool | str = "auto",
        covariates: Sequence[Any] | None = None,
        volatility: float | str | None = None,
    ) -> None:
        self.season = season
        self.trend = trend
        self.covariates = covariates
        self.volatility = volatility

    @all_or_nothing
    def fit(self, X: Table, y: Any = None) -> Self:
        """Fit each column's location and scale; `y` is ignored."""
        if not (self.volatility is None or self.volatility == "auto"):
            check_positive(self.volatility, "volatility", "auto")
        X = load_frame(X)
        covariates = find_covariates(X, self.covariates)
        table, numbers = split_covariates(self, X, covariates, reset=True)
        values, names, _ = table
        check_values(values, names)

        dates = self._find_dates(X, values)
        means = np.nanmean(numbers, axis=0)
        conditions = make_conditions(dates, numbers, covariates, means)
        order = filled_in_order(values, conditions)
        in_order, wishes = conditions[order], (self.season, self.trend, self._daily)
        terms = choose_terms(in_order, covariates, *wishes)
        design, columns, self.terms_ = make_design(terms, conditions), [], {}
        for key, column in zip(names or count(), values.T, strict=False):
            rows = order[~np.isnan(column[order])]
            seen = design[rows]
            scaling = fit_scaling(column[rows], seen, terms, self.volatility)
            self.terms_[key] = scaling.describe(terms, seen)
            columns.append(scaling)
        warn_if_left_out(covariates, self.terms_)
        present = find_present(in_order, dates is not None)
        spans = column_spans(conditions[:, [YEAR]], values)
        trending = ["trend" in own for own in self.terms_.values()]
        warn_if_carried(spans, present.last[[YEAR]], trending, names)
        one_row, self._training = self.volatility is not None, None
        model = LocationScale(covariates, means, terms, columns, present, one_row)
        self.model_ = model.remembering(values[order], in_order)
        if covariates or (present.dated and not (hasattr(X, "iloc") or table.grid)):
            z = self.model_.apply("transform", values, conditions)
            self._training = conditions, fingerprint(z)  # which the result lacks
        return self

    def update(self, X: Table) -> Self:
        """Follow the volatility through newer rows. Nothing is refitted.

        The result is that of the longer record with the same parameters.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The rows since the fit, or since the last update; one will do. Rows dated no
            later than that are passed over. Rows without dates all count as new.

        Returns
        -------
        self
        """
        check_is_fitted(self)
        if not self.model_.one_row:
            raise ValueError(
                "update follows the volatility, and this fit has none. Fit with "
                "ConditionalScaler(volatility='auto'), or fit again to all rows."
            )
        X = load_frame(X)
        if self.model_.present.dated and read_dates(X) is None:
            raise ValueError("X must have dates, as the rows of the fit had.")
        table, conditions = self.model_.read(self, X)
        self.model_ = self.model_.updated(table.values, conditions)
        each = zip(self.terms_.items(), self.model_.columns, strict=True)
        self.terms_ = {key: old | c.volatility.describe() for (key, old), c in each}
        return self

    def transform(self, X: Table) -> Table:
        """Return (x − location) / scale, each row under its conditions."""
        check_is_fitted(self)
        X = load_frame(X)
        table, conditions = self.model_.read(self, X)
        values = self.model_.apply("transform", table.values, conditions)
        return values if self._labels is None else only_values(X, table, values)

    def inverse_transform(self, X: Table, *, conditions: Table = None) -> Table:
        """Take stationary values back to the data's units.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features_out)
            As `transform` gives it.
        conditions : array-like of shape (n_samples, n_features), default=None
            A table as `transform` takes it, for its dates and covariates. It is not
            needed if `X` has those too, or if it is the result for the training rows.

        Returns
        -------
        table of the kind of `X`, less any covariates
        """
        check_is_fitted(self)
        X, table, rows = self._read_transformed(X, conditions)
        return only_values(X, table, self.model_.apply("inverse", table.values, rows))

    def _find_dates(self, X: Table, values: Floats) -> Dates | None:
        """Return the dates, which a season or a trend that is asked for needs."""
        dates = check_dates(read_dates(X), values)
        for name, wish in ("season", self.season), ("trend", self.trend):
            if not (isinstance(wish, bool | np.bool_) or wish == "auto"):
                raise ValueError(f"{name} must be True, False or 'auto'; got {wish!r}.")
            if wish and wish != "auto" and dates is None:
                raise ValueError(f"{name}=True needs dates: make them the index of X.")
        return dates


def fit_scaler(scaler: Any, X: Table, daily: bool) -> ConditionalScaler:
    """Return a fitted copy of `scaler`, which follows the time of day if `daily`."""
    if not isinstance(scaler, ConditionalScaler):
        raise ValueError(
            f"scaler must be None or a ConditionalScaler; got {scaler!r:.60}."
        )
    fitted = clone(scaler)
    fitted._daily = daily
    return fitted.fit(X)


def without_volatility(scaler: ConditionalScaler) -> ConditionalScaler:
    """Return a copy of a fitted scaler that keeps its other terms as they are.

    A new fit would take a restless spell at one end of the record for a trend.
    """
    steady = copy(scaler).set_params(volatility=None)
    steady.model_, steady._training = scaler.model_.without_volatility(), None
    steady.terms_ = {
        key: {name: sizes for name, sizes in terms.items() if name != "volatility"}
        for key, terms in scaler.terms_.items()
    }
    return steady
