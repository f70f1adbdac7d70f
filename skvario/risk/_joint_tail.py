"""Joint risk in the data's own units."""

from collections.abc import Hashable
from copy import copy, deepcopy
from dataclasses import replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import cut_windows, find_doubts, gap_in_rows, window_step
from skvario._copula import Copula, Group, describe, fit_groups, ladder, ladder_score
from skvario._nonstationary import States, warn_if_trending
from skvario._stats import rank_columns
from skvario._tables import (
    Columns,
    ColumnsMixin,
    as_frame,
    check_columns_vary,
    check_groups,
    column_range,
    load,
    read_table,
    record_columns,
    take_rows,
    validate_table,
    with_values,
)
from skvario._time import (
    Calendar,
    Years,
    find_rate,
    find_years,
    only_values,
    read_calendar,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import feature_names
from skvario.exceptions import DriftWarning, FadingDependenceWarning
from skvario.margins import Classes, find_classes, spread_classes
from skvario.model_selection import WrapperMixin
from skvario.preprocessing import ConditionalScaler, RankStandardizer
from skvario.risk._conditions import bring_to, find_states, fit_scaler, take_out
from skvario.risk._distribution import Model
from skvario.risk._margins import fit_margins
from skvario.risk._questions import Questions
from skvario.risk._record import Kept, keep_rows
from skvario.risk._under import ConditionalRisk


class JointTail(Questions, WrapperMixin, BaseEstimator):
    """How often columns are extreme together, how badly, and what else happens then.

    Each column gets a generalized Pareto tail. The columns fall into independent
    groups, and each group gets a mixture of laws, from dependence that fades to
    dependence that lasts. They start from the variogram of `estimator`, and are moved
    and weighed by the joint exceedances counted at many levels.

    Large values are the extreme ones. Levels are in the data's units, as a mapping or
    a ``Series`` from a column's label or index, or as an array of one per column.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        Gives a variogram of the raw columns; by default `VVariogramCV`.
    rows_per_year : float, default=None
        For return periods and levels. By default it comes from the dates of the rows,
        from an index of years, or from `decluster`.
    tail_quantile : float or "auto", default="auto"
        Where each column's tail starts; see `TailStandardizer`.
    gap : int, str, timedelta or "auto", default=None
        Count episodes, not rows. An exceedance lasts for this many rows, or for a time
        such as "3D"; so a flood counts once, and may reach two gauges on different
        days. Probabilities, quantiles, scenarios and sums then speak of each column's
        maximum over a window of that length. "auto" finds it from the runs and the
        lags in the record.
    scaler : ConditionalScaler, default=None
        Let the margins move with the season, the years or covariates. The answers are
        then for a whole year at the end of the record, or with volatility for the next
        row; see `under` for others. The dependence and the tails' shapes do not move.

    Attributes
    ----------
    groups_ : list of dict
        For each independent group, its "columns" and the weights of its "laws".
        "Hüsler–Reiss" and "Student" dependence lasts; "Gaussian" and "inverted" fades.
        "record" is the shape of the record itself, where no law has it.
    rows_per_year_ : float or None
        The rate in use, if it is known. A column that covers fewer hours or seasons
        than the table has its own.
    gap_ : int or None
        The gap in use, in rows.
    scaler_ : ConditionalScaler or None
        The fitted copy of `scaler`.
    standardizer_ : TailStandardizer
        The fitted margins: of the windows, and after the scaler.
    estimator_ : estimator
        The fitted copy of `estimator`; None for one column.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    References
    ----------
    Ledford and Tawn (1996), "Statistics for near independence in multivariate extreme
    values", Biometrika 83.

    Heffernan and Tawn (2004), "A conditional approach for multivariate extreme values",
    Journal of the Royal Statistical Society B 66.

    Botev (2017), "The normal law under linear restrictions: simulation and estimation
    via minimax tilting", Journal of the Royal Statistical Society B 79.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(5000, random_state=0)
    >>> risk = JointTail(rows_per_year=365).fit(X)
    >>> round(risk.probability({0: 6}, given={1: 6}), 1)  # the truth is 0.59
    0.6
    """

    # Fitted state is of built-in types.
    _years: Any
    _classes: list[Any]
    _kept: Any

    def __init__(
        self,
        estimator: Any = None,
        rows_per_year: float | None = None,
        tail_quantile: float | str = "auto",
        *,
        gap: int | str | timedelta | None = None,
        scaler: ConditionalScaler | None = None,
    ) -> None:
        self.estimator = estimator
        self.rows_per_year = rows_per_year
        self.tail_quantile = tail_quantile
        self.gap = gap
        self.scaler = scaler

    @all_or_nothing
    def fit(self, X: Table, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Fit the margins and the dependence.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Raw data, gaps allowed. One column, or a Series, will do.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self
        """
        X = as_frame(load(X))
        table = self._fit_conditions(X)
        groups = check_groups(groups, X, len(table.values))
        calendar = read_calendar(X, table.values)
        classes = list(map(find_classes, table.values.T))
        self._classes = list(map(tuple, classes))
        # The laws see ties as ties. The margins see what lies behind them.
        tied, smooth = table.values, self._smooth(X, table.values, calendar)
        if self.scaler_:
            tied = self.scaler_._apply("transform", tied, self.scaler_._read(X)[1])
        else:
            warn_if_trending(tied, calendar, table.names)
        gap = self._fit_time(X, table._replace(values=tied), calendar)
        self.standardizer_, self._record = fit_margins(
            table, smooth, classes, self.tail_quantile, calendar, gap
        )

        seen = only_values(X, table, tied) if self.scaler_ else X
        if gap:
            tied, rows = cut_windows(calendar, tied, gap)
            smooth = cut_windows(calendar, smooth, gap)[0]
            seen = with_values(take_rows(seen, rows), table, tied)
            groups = None if groups is None else groups[rows]
        else:
            tied, smooth = tied[calendar.rows], smooth[calendar.rows]
        self._fit_dependence(seen, table._replace(values=tied), groups)
        self._kept = tuple(keep_rows(smooth, window_step(gap) / gap if gap else 1))
        record_columns(self, X)  # the estimator saw no covariates
        return self

    def under(
        self, covariates: Any = None, *, year: float | None = None, months: Any = None
    ) -> ConditionalRisk:
        """Return an object that answers the same questions for other conditions.

        Parameters
        ----------
        covariates : mapping, default=None
            Values for some of the scaler's covariates. The others keep those of the
            record's last year, or of the whole record if it has no dates.
        year : float, default=None
            Where the trend stands; by default at the end of the record.
        months : int or sequence of int, default=None
            From 1 to 12. Chances are then for a row in these months, and periods count
            the years between events that fall in them.

        Returns
        -------
        ConditionalRisk

        Warns
        -----
        ExtrapolationWarning
            If a condition lies outside the record by over a quarter of its range.
        """
        check_is_fitted(self)
        if self.scaler_ is None:
            raise ValueError("under needs a fit with scaler=ConditionalScaler().")
        conditions = deepcopy(
            {"covariates": covariates, "year": year, "months": months}
        )
        self._model(**conditions)
        return ConditionalRisk(copy(self), conditions)

    def _fit_conditions(self, X: Table) -> Columns:
        """Fit any scaler, and return the columns that are not its covariates."""
        self.scaler_ = None
        if self.scaler is not None:
            self.scaler_ = fit_scaler(self.scaler, X, daily=self.gap is None)
        table = self._read(X) if self.scaler_ else read_table(X, min_rows=2)
        check_columns_vary(*column_range(table.values), table.names)
        record_columns(self, X)
        return table

    def _fit_time(self, X: Table, steady: Columns, calendar: Calendar) -> int | None:
        """Find each column's year, and return the gap in rows."""
        values, names, _ = steady
        self.rows_per_year_ = rate = find_rate(calendar, self.rows_per_year)
        self.gap_ = None
        if self.gap is not None:
            self.gap_ = gap_in_rows(self.gap, calendar, values, names)
        years = find_years(values, calendar, rate, bool(self.gap_))
        if rate and not self.gap_:
            years = years._replace(doubts=find_doubts(X, values, names, calendar))
        self._years = tuple(years)
        return self.gap_

    def _fit_dependence(self, X: Table, table: Columns, groups: Any) -> None:
        values, names, chi = table.values, self._variable_names(), np.ones((1, 1))
        if values.shape[1] == 1:
            self.estimator_ = None
            RankStandardizer().fit(table)  # for its checks
        else:
            # This class allows for the one, and has its own word on the other.
            with no_data_warnings(FadingDependenceWarning, DriftWarning):
                chi = self._fit_estimator(X, groups).chi_
            seen = feature_names(self.estimator_)
            if len(chi) != values.shape[1] or (names and seen and names != seen):
                raise ValueError(
                    "estimator must give a variogram of the columns of X, in their "
                    "order. Select or reorder them before JointTail, not inside it."
                )
        fitted = fit_groups(rank_columns(values)[0], chi)
        self._mixtures = [group.pack() for group in fitted]
        self.groups_ = [describe(group, names) for group in fitted]
        self._shares = ladder(len(values))
        self._rungs = np.nanquantile(values, 1 - self._shares, axis=0)

    def score(self, X: Table, y: Any = None) -> float:
        """Return how well the joint exceedances of `X` are foretold; higher is better.

        It is the mean, over rows and pairs, of the log-likelihood of how high the lower
        column of the pair gets on a ladder of training quantiles. So it judges the
        dependence, not `tail_quantile`.
        """
        model, data, calendar = self._compare(X)
        if self.gap_:
            data = cut_windows(calendar, data, self.gap_)[0]
        return ladder_score(model.copula, self._shares, self._rungs, data)

    def _compare(self, X: Table) -> tuple[Model, Floats, Calendar]:
        """Return a law, and new rows that should follow it, with their calendar.

        With a scaler both are steady, so each row is judged by its own conditions.
        """
        model, values = self._model(), self._read(X := as_frame(load(X))).values
        calendar = read_calendar(X, values)
        if self.scaler_:
            values = self._smooth(X, values, calendar)
            model = replace(model.smooth, states=States.steady(values.shape[1]))
        return model, values, calendar

    def _smooth(self, X: Table, values: Floats, calendar: Calendar) -> Floats:
        """Return the steady, continuous values that lie behind a table's."""
        classes = [Classes(*own) for own in self._classes]
        values = spread_classes(classes, values, calendar.rows)
        if self.scaler_ is None:
            return values
        return take_out(self.scaler_, values, self.scaler_._read(X)[1])

    def _rows_now(
        self, X: Table, covariates: Any = None, year: Any = None, months: Any = None
    ) -> Floats:
        if self.scaler_ is None:
            return self._read(X).values
        return bring_to(self.scaler_, X, covariates, year, months)

    def _read(self, X: Table) -> Columns:
        """Return the columns of the fit from new rows."""
        if self.scaler_ is None:
            return validate_table(self, X, reset=False)
        return self.scaler_._split(X)[0]

    def _variable_names(self) -> list[Hashable] | None:
        if self.scaler_ is None:
            return ColumnsMixin._variable_names(self)
        return self.scaler_._names_out()

    def _covariate_names(self) -> list[Any]:
        return [c.label for c in self.scaler_._all_covariates()] if self.scaler_ else []

    def _keep_time_of(self, other: "JointTail") -> None:
        """Take the years of the record that this fit's rows were resampled from."""
        self._years = other._years
        if self.scaler_ and other.scaler_:
            self.scaler_._end_as(other.scaler_)

    def _model(
        self, covariates: Any = None, year: Any = None, months: Any = None
    ) -> Model:
        check_is_fitted(self)
        d = self.standardizer_.n_features_in_
        groups = [Group.unpack(*group) for group in self._mixtures]
        return Model(
            self._variable_names() or list(range(d)),
            self.standardizer_.n_observed_,
            find_states(self.scaler_, covariates, year, months)
            if self.scaler_
            else States.steady(d),
            [Classes(*own) for own in self._classes],
            list(map(self.standardizer_._margin, range(d))),
            Copula(groups, closed_pairs=self._kept is not None),
            Years(*self._years),
            self.gap_,
            self._record,
            self._kept and Kept(*self._kept),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "gap" not in state:  # format 2 counted rows, at one rate
            state = {**state, "gap": None, "scaler": None}
            if "groups_" in state:
                years = Years.even(state["rows_per_year_"], state["n_features_in_"])
                state |= {
                    "gap_": None,
                    "scaler_": None,
                    "_record": None,
                    "_years": tuple(years),
                    "_kept": None,
                    "_classes": [()] * state["n_features_in_"],
                }
        super().__setstate__(state)
