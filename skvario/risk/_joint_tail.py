"""Joint risk in the data's own units."""

from datetime import timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._tables import (
    Calendar,
    Columns,
    ColumnsMixin,
    as_frame,
    check_groups,
    load,
    read_calendar,
    read_table,
    record_columns,
    take_rows,
    validate_table,
    with_values,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import feature_names
from skvario.exceptions import FadingDependenceWarning
from skvario.model_selection import WrapperMixin
from skvario.preprocessing import (
    RankStandardizer,
    TailStandardizer,
    gap_in_rows,
    rank_columns,
)
from skvario.risk._copula import Copula, Group, Part
from skvario.risk._evidence import ladder
from skvario.risk._fit import fit_groups
from skvario.risk._laws import Law
from skvario.risk._model import Model
from skvario.risk._questions import Questions
from skvario.risk._score import ladder_score
from skvario.risk._states import States
from skvario.risk._windows import cut_windows, fit_windows
from skvario.risk._years import Years, find_rate, find_years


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

    Attributes
    ----------
    groups_ : list of dict
        For each independent group, its "columns" and the weights of its "laws".
        "Hüsler–Reiss" and "Student" dependence lasts; "Gaussian" and "inverted" fades.
    rows_per_year_ : float or None
        The rate in use, if it is known. A column that covers fewer hours or seasons
        than the table has its own.
    gap_ : int or None
        The gap in use, in rows.
    standardizer_ : TailStandardizer
        The fitted margins.
    estimator_ : estimator
        The fitted copy of `estimator`; None for one column.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(5000, random_state=0)
    >>> risk = JointTail(rows_per_year=365).fit(X)
    >>> round(risk.probability({0: 6}, given={1: 6}), 1)  # the truth is 0.59
    0.6
    """

    _variable_names = ColumnsMixin._variable_names

    def __init__(
        self,
        estimator: Any = None,
        rows_per_year: float | None = None,
        tail_quantile: float | str = "auto",
        *,
        gap: int | str | timedelta | None = None,
    ) -> None:
        self.estimator = estimator
        self.rows_per_year = rows_per_year
        self.tail_quantile = tail_quantile
        self.gap = gap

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
        table = read_table(X := as_frame(load(X)), min_rows=2)
        values, names, _ = table
        record_columns(self, X)
        groups = check_groups(groups, X, len(values))
        calendar = read_calendar(X, values)
        self.rows_per_year_ = find_rate(calendar, self.rows_per_year)
        self.standardizer_ = TailStandardizer(self.tail_quantile)
        with no_data_warnings():  # the estimator gives the same ones
            self.standardizer_.fit(table)
        self.gap_ = (
            None if self.gap is None else gap_in_rows(self.gap, calendar, values, names)
        )
        self._years: Any = tuple(
            find_years(X, values, names, calendar, self.rows_per_year_, bool(self.gap_))
        )
        self._record = None
        if self.gap_:
            self._record = fit_windows(self.standardizer_, calendar, values, self.gap_)
            values, rows = cut_windows(calendar, values, self.gap_)
            X = with_values(take_rows(X, rows), table, values)
            groups = None if groups is None else groups[rows]
        self._fit_dependence(X, table._replace(values=values), groups)
        return self

    def _fit_dependence(self, X: Table, table: Columns, groups: Any) -> None:
        values, names, chi = table.values, self._variable_names(), np.ones((1, 1))
        if values.shape[1] == 1:
            self.estimator_ = None
            RankStandardizer().fit(table)  # for its checks
        else:
            with no_data_warnings(FadingDependenceWarning):  # this class allows for it
                chi = self._fit_estimator(X, groups).chi_
            seen = feature_names(self.estimator_)
            if len(chi) != values.shape[1] or (names and seen and names != seen):
                raise ValueError(
                    "estimator must give a variogram of the columns of X, in their "
                    "order. Select or reorder them before JointTail, not inside it."
                )
        fitted = fit_groups(rank_columns(values)[0], chi)
        self._mixtures = [
            (columns, [(*law, weight, matrix) for law, weight, matrix in parts])
            for columns, parts in fitted
        ]
        self.groups_ = [
            {
                "columns": [j if names is None else names[j] for j in columns.tolist()],
                "laws": {
                    str(p.law): round(p.weight, 3) for p in parts if len(columns) > 1
                },
            }
            for columns, parts in fitted
        ]
        self._shares = ladder(len(values))
        self._rungs = np.nanquantile(values, 1 - self._shares, axis=0)
        self._format = 3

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
        """Return a law, and new rows that should follow it, with their calendar."""
        model, values = self._model(), self._read(X := as_frame(load(X))).values
        return model, values, read_calendar(X, values)

    def _read(self, X: Table) -> Columns:
        """Return the columns of the fit from new rows."""
        return validate_table(self, X, reset=False)

    def _keep_time_of(self, other: "JointTail") -> None:
        """Take the years of the record that this fit's rows were resampled from."""
        self._years = other._years

    def _model(self) -> Model:
        check_is_fitted(self)
        d = self.standardizer_.n_features_in_
        groups = [
            Group(columns, [Part(Law(f, p), w, matrix) for f, p, w, matrix in parts])
            for columns, parts in self._mixtures
        ]
        return Model(
            self._variable_names() or list(range(d)),
            self.standardizer_.n_observed_,
            States.steady(d),
            list(map(self.standardizer_._margin, range(d))),
            Copula(groups, closed_pairs=self._format > 2),
            Years(*self._years),
            self.gap_,
            self._record,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "gap" not in state:  # format 2 counted rows, at one rate
            state = {**state, "gap": None}
            if "groups_" in state:
                years = Years.even(state["rows_per_year_"], state["n_features_in_"])
                state |= {
                    "gap_": None,
                    "_record": None,
                    "_years": tuple(years),
                    "_format": 2,
                }
        super().__setstate__(state)
