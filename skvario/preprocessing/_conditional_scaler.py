"""Taking out seasons, trends, covariates and volatility."""

from collections.abc import Hashable, Sequence
from typing import Any, Self
from zlib import crc32

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvario._nonstationary import (
    CALENDAR_TERMS,
    YEAR,
    Covariate,
    Leveller,
    Present,
    Term,
    check_dates,
    choose_terms,
    find_covariates,
    find_present,
    fit_leveller,
    has_covariates,
    make_conditions,
    make_design,
    read_covariates,
    time_order,
)
from skvario._tables import (
    Columns,
    SameColumnsMixin,
    as_frame,
    check_columns_vary,
    column_range,
    load,
    read_table,
    validate_table,
    warn_about_gap_codes,
)
from skvario._time import Dates, only_values, read_dates
from skvario._utils.fitting import all_or_nothing
from skvario._utils.params import check_positive
from skvario._utils.typing import Floats, Ints, Table


class ConditionalScaler(SameColumnsMixin, TransformerMixin, BaseEstimator):
    """Take out each column's moving location and scale, so that it has one tail.

    A value becomes (x − location) / scale. The location is a high quantile, and the
    scale is that of the excesses above it, so both follow the tail and not the mean.
    Each column keeps only the terms that its record supports. A floor, such as a dry
    day, goes to one value below all others, and comes back as it was.

    The result is a table of the kind of `X`, with its labels, less the covariates.

    Parameters
    ----------
    season : bool or "auto", default="auto"
        Follow the time of year, and for hourly rows the time of day. It needs dates.
    trend : bool or "auto", default="auto"
        Follow the years, on a line or a bend that goes straight on beyond the record.
        It needs dates, or an index of years.
    covariates : sequence of labels or indices, default=None
        Columns of `X` that the others move with; for a grid, coordinates along its
        time. They are numbers, or else categories. A gap in a number is bridged in time
        where there are dates, and else is its mean.
    volatility : float or "auto", default=None
        Let the scale follow the earlier rows, whose weights halve every so many rows.
        "auto" finds that half-life, or leaves it out. Rows dated after the fit go on
        from where it ended.

    Attributes
    ----------
    terms_ : dict
        For each column, the terms that it kept: "season", "day", "trend" or a
        covariate. Each says by how much the "location" moves, in the data's units, and
        by what factor the "scale" does: from least to greatest over a cycle or among
        classes, and from end to end along time or a number. "volatility" has its
        "half_life", and the next row's "scale" over the usual one.
    n_features_in_ : int
        The number of columns, covariates included.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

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
    # Fitted state is of built-in types.
    _covariates: list[Any]
    _terms: list[Any]
    _present: Any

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
        covariates = find_covariates(X := as_frame(load(X)), self.covariates)
        self._covariates = list(map(tuple, covariates))
        table, numbers = self._split(X, reset=True)
        values, names, _ = table
        check_columns_vary(*column_range(values), names)
        warn_about_gap_codes(
            np.sort(values.T), np.sum(~np.isnan(values), axis=0), names
        )

        dates, order = self._find_dates(X, values)
        self._dated, self._means = dates is not None, np.nanmean(numbers, axis=0)
        conditions = make_conditions(dates, numbers, covariates, self._means)
        terms = choose_terms(
            conditions[order], covariates, self.season, self.trend, self._daily
        )
        design = make_design(terms, conditions)
        self._terms, self._levellers, self.terms_ = list(map(tuple, terms)), [], {}
        for j, column in enumerate(values.T):
            rows = order[~np.isnan(column[order])]
            fitted = fit_leveller(column[rows], design[rows], terms, self.volatility)
            self._levellers.append(fitted.pack())
            self.terms_[j if names is None else names[j]] = fitted.describe(
                terms, design[rows]
            )
        self._present = tuple(find_present(conditions[order], self._dated))
        self._training = None
        if covariates or (self._dated and not (hasattr(X, "iloc") or table.grid)):
            steady = self._apply("transform", values, conditions)
            self._training = conditions, _fingerprint(steady)  # which the result lacks
        return self

    def transform(self, X: Table) -> Table:
        """Return (x − location) / scale, each row under its own conditions."""
        table, conditions = self._read(X := as_frame(load(X)))
        values = self._apply("transform", table.values, conditions)
        return values if self._labels is None else only_values(X, table, values)

    def inverse_transform(self, X: Table, *, conditions: Table = None) -> Table:
        """Take steady values back to the data's units.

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
        X = as_frame(load(X))
        if self._covariates and has_covariates(X, self._all_covariates()):
            X, conditions = self._with_own_conditions(X, conditions)
        table = read_table(X, grid=self._grid)
        own = self._names_out()
        if table.values.shape[1] != len(self._levellers) or (
            own and table.names and list(map(str, table.names)) != list(map(str, own))
        ):
            raise ValueError(
                f"X must have the {len(self._levellers)} columns that transform gives, "
                "in their order."
            )
        rows = (
            self._recall(X, table)
            if conditions is None
            else self._read(as_frame(load(conditions)))[1]
        )
        if len(rows) != len(table.values):
            raise ValueError(
                f"conditions must have the {len(table.values)} rows of X; it has "
                f"{len(rows)}."
            )
        return only_values(X, table, self._apply("inverse", table.values, rows))

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Return the labels of the columns, less the covariates, as text."""
        return np.delete(super().get_feature_names_out(input_features), self._places())

    def _all_covariates(self) -> list[Covariate]:
        return [Covariate(*covariate) for covariate in self._covariates]

    def _all_levellers(self) -> list[Leveller]:
        return list(map(Leveller.unpack, self._levellers))

    def _design(self, conditions: Floats) -> Floats:
        return make_design([Term(*term) for term in self._terms], conditions)

    def _end_as(self, other: "ConditionalScaler") -> None:
        """Take the present of the record that this fit's rows were resampled from."""
        if self._covariates != other._covariates:
            raise ValueError("The rows lack a class of a covariate.")
        self._present = other._present
        pairs = zip(self._all_levellers(), other._all_levellers(), strict=True)
        self._levellers = [
            own._replace(
                volatility=own.volatility._replace(last=first.volatility.last)
            ).pack()
            for own, first in pairs
        ]

    def _places(self) -> list[int]:
        """Return the covariates' places among the columns; a grid's are not there."""
        labels = list(self._labels or range(self.n_features_in_))
        return [] if self._grid else [labels.index(c[0]) for c in self._covariates]

    def _names_out(self) -> list[Hashable] | None:
        names, places = self._variable_names(), self._places()
        return names and [name for j, name in enumerate(names) if j not in places]

    def _split(self, X: Table, *, reset: bool = False) -> tuple[Columns, Floats]:
        """Return the columns that are scaled, and the covariates."""
        if not self._covariates:
            table = validate_table(self, X, reset=reset, min_rows=1 + reset)
            return table, table.values[:, :0]
        X, numbers = read_covariates(X, self._all_covariates())
        values, names, grid = validate_table(self, X, reset=reset, min_rows=1 + reset)
        if not (kept := np.delete(np.arange(values.shape[1]), self._places())).size:
            raise ValueError("X must have a column besides its covariates.")
        return Columns(
            values[:, kept], names and [names[j] for j in kept], grid
        ), numbers

    def _read(self, X: Table) -> tuple[Columns, Floats]:
        """Return the columns and the conditions of new rows."""
        check_is_fitted(self)
        table, numbers = self._split(X)
        dates = self._needed_dates(X, table.values)
        return table, make_conditions(
            dates, numbers, self._all_covariates(), self._means
        )

    def _apply(self, way: str, values: Floats, conditions: Floats) -> Floats:
        """Call a method of each column's `Leveller`, in the order of time."""
        order = time_order(years := conditions[:, YEAR])
        later = bool(years.min() > Present(*self._present).last[YEAR])
        design, levellers = self._design(conditions[order]), self._all_levellers()
        results = [
            getattr(leveller, way)(column[order], design, later)
            for leveller, column in zip(levellers, values.T, strict=True)
        ]
        return np.moveaxis(np.array(results), 0, -1)[..., np.argsort(order), :]

    def _find_dates(self, X: Table, values: Floats) -> tuple[Dates | None, Ints]:
        """Return the dates, and the rows that are not empty in their order."""
        for name in ("season", "trend"):
            if not (
                isinstance(wish := getattr(self, name), bool | np.bool_)
                or wish == "auto"
            ):
                raise ValueError(f"{name} must be True, False or 'auto'; got {wish!r}.")
            if wish and wish != "auto" and read_dates(X) is None:
                raise ValueError(f"{name}=True needs dates: make them the index of X.")
        dates = check_dates(read_dates(X), values)
        order = np.arange(len(values)) if dates is None else time_order(dates.years)
        return dates, order[~np.isnan(values[order]).all(axis=1)]

    def _needed_dates(self, X: Table, values: Floats) -> Dates | None:
        dates = check_dates(read_dates(X), values) if self._dated else None
        if dates is None and self._uses_dates():
            raise ValueError(
                "X has no dates, and this scaler follows the season or the years."
            )
        return dates

    def _uses_dates(self) -> bool:
        return any(
            name in CALENDAR_TERMS for own in self.terms_.values() for name in own
        )

    def _with_own_conditions(self, X: Table, conditions: Table) -> tuple[Table, Table]:
        """Part steady values from the covariates that came with them."""
        if self._grid is None:
            X = (
                X[self._labels]
                if hasattr(X, "iloc") and X.shape[1] == len(self._labels)
                else X
            )
        table = self._split(X)[0]
        return only_values(
            X, table, table.values
        ), X if conditions is None else conditions

    def _recall(self, X: Table, table: Columns) -> Floats:
        """Return the conditions of steady rows: their dates, or those of the fit."""
        dates, none = read_dates(X) if self._dated else None, table.values[:, :0]
        if not self._covariates and (dates is not None or not self._uses_dates()):
            return make_conditions(
                check_dates(dates, table.values), none, [], self._means
            )
        if self._training is not None:
            conditions, fingerprint = self._training
            if fingerprint == _fingerprint(table.values):
                return conditions
            if dates is not None and len(
                np.unique(years := conditions[:, YEAR])
            ) == len(years):
                order = years.argsort()
                rows = order[
                    years.searchsorted(dates.years, sorter=order).clip(
                        max=len(years) - 1
                    )
                ]
                if (years[rows] == dates.years).all():
                    return conditions[rows]
        raise ValueError(
            "X lacks the dates or the covariates of its rows. Pass the table that "
            "transform took, as inverse_transform(X, conditions=table)."
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _fingerprint(values: Floats) -> int:
    return crc32(np.nan_to_num(values).astype(np.float32, order="C").tobytes())
