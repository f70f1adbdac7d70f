"""Joint risk in the data's units."""

from collections.abc import Hashable
from copy import copy, deepcopy
from datetime import timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import cut_windows, find_doubts, gap_in_rows
from skvario._copula import Copula, describe, fit_groups, ladder, ladder_score
from skvario._nonstationary import warn_if_trending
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
    with_values,
)
from skvario._time import (
    Calendar,
    TimeBase,
    find_rate,
    find_time_base,
    only_values,
    read_calendar,
    warn_if_historic,
    warn_if_selected,
)
from skvario._utils.fitting import all_or_nothing
from skvario._utils.messages import no_data_warnings
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import feature_names, fit_copy, fitted_step
from skvario.exceptions import DriftWarning, FadingDependenceWarning
from skvario.margins import (
    Margins,
    check_tail_quantile,
    find_classes,
    fit_margins,
    spread_classes,
)
from skvario.model_selection import VVariogramCV, WrapperMixin
from skvario.preprocessing import (
    ConditionalScaler,
    RankStandardizer,
    TailStandardizer,
    adopt_margins,
    fit_scaler,
)
from skvario.risk._distribution import JointDistribution
from skvario.risk._questions import Questions
from skvario.risk._record import rows_to_judge, sample_record
from skvario.risk._under import ConditionalRisk

# The variogram is only a start. Beyond so many columns the counts have pairs enough to
# correct any, so the default search tries just the thresholds.
_WIDE = 100
_NARROW: dict[str, Any] = {"scales": ["gumbel"], "directions": ["dense"]}


class JointTail(Questions, StoredMixin, WrapperMixin, BaseEstimator):
    """How often columns are extreme together, how badly, and what else happens then.

    Each column gets a generalized Pareto tail. The columns fall into independent
    groups, and each group gets a mixture of copulas, from asymptotically
    independent to asymptotically dependent. They start from the variogram of
    `estimator`, and are moved and weighed by the joint exceedances counted at many
    levels.

    Large values are the extreme ones. Levels are in the data's units, as a mapping or
    a ``Series`` from a column's label or index, or as an array of one per column.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        Gives a variogram of the raw columns; by default `VVariogramCV`, which beyond
        100 columns tries one scale and one set of directions.
    rows_per_year : float, default=None
        For return periods and levels. By default it comes from the dates of the rows,
        from an index of years, or from `decluster`.
    tail_quantile : float or "auto", default="auto"
        Where each column's tail starts; see `TailStandardizer`.
    gap : int, str, timedelta or "auto", default=None
        The run length: count episodes, not rows. An exceedance lasts for this many
        rows, or for a time such as "3D"; so a flood counts once, and may reach two
        gauges on different days. Probabilities, quantiles, scenarios and sums then
        speak of each column's maximum over a window of that length. "auto" finds it
        from the runs and the lags in the record.
    scaler : ConditionalScaler, default=None
        Let the margins move with the season, the years or covariates. The answers are
        then for a whole year at the end of the record, or with volatility for the next
        row; see `under` for others. The dependence and the tails' shapes do not move.

    Attributes
    ----------
    groups_ : list of dict
        For each independent group, its "columns" and the weights of its "laws".
        "Hüsler–Reiss" and "Student" are asymptotically dependent, "Gaussian" and
        "inverted" are not, and "record" is the conditional extremes model.
    rows_per_year_ : float or None
        The rate in use, if it is known. A column that covers fewer hours or seasons
        than the table has a lower one.
    gap_ : int or None
        The gap in use, in rows.
    scaler_ : ConditionalScaler or None
        The fitted copy of `scaler`.
    standardizer_ : TailStandardizer
        The fitted margins: of the windows, and after the scaler.
    estimator_ : estimator
        The fitted copy of `estimator`; None for one column.
    distribution_ : JointDistribution
        What answers the questions. Its interface is for the package, and may change.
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
            Raw data, missing values allowed. One column, or a Series, will do.
        y : None
            Ignored.
        groups : array-like of shape (n_samples,), default=None
            Passed on to the search in `estimator`, if it has one.

        Returns
        -------
        self
        """
        table, conditions = self._fit_conditions(X := as_frame(load(X)))
        model = self.scaler_.model_ if self.scaler_ else None
        groups = check_groups(groups, X, len(table.values))
        calendar = read_calendar(X, table.values)
        warn_if_historic(table.values, calendar, table.names)
        warn_if_selected(table.values, calendar, table.names)
        classes = list(map(find_classes, table.values.T))
        # The copula sees ties as ties. The margins see what lies behind them.
        tied = table.values
        smooth = spread_classes(classes, tied, calendar.rows)
        if model:
            tied = model.apply("transform", tied, conditions)
            smooth = model.standardize(smooth, conditions)
        else:
            warn_if_trending(tied, calendar, table.names)
        time_base = self._fit_time(X, table._replace(values=tied), calendar)

        quantile = check_tail_quantile(self.tail_quantile)
        columns = zip(classes, table.values.T, strict=True)
        quantiles = [each.tail_quantile(x, quantile) for each, x in columns]
        tails, n, clusters = fit_margins(smooth, quantiles, calendar, self.gap_)
        standardizer = TailStandardizer(self.tail_quantile)
        self.standardizer_ = adopt_margins(standardizer, table, tails, n)

        seen, record = only_values(X, table, tied) if model else X, None
        if self.gap_:
            series, rows = calendar.spread(tied, self.gap_)
            tied, ends = cut_windows(series, self.gap_)
            seen = with_values(take_rows(seen, rows[ends]), table, tied)
            groups = None if groups is None else groups[rows[ends]]
        else:
            tied, record = tied[calendar.rows], sample_record(smooth[calendar.rows], 1)
        copula = self._fit_copula(seen, table._replace(values=tied), groups)
        margins, names = Margins(tails, classes, n, model), self._variable_names()
        parts = time_base, margins, clusters, copula
        self.distribution_ = JointDistribution(names, *parts, record)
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
            From 1 to 12. Probabilities are then for a row in these months, and periods
            count the years between events that fall in them.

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
        scenario = {"covariates": covariates, "year": year, "months": months}
        return ConditionalRisk(copy(self), deepcopy(scenario))

    def score(self, X: Table, y: Any = None) -> float:
        """Return how well the joint exceedances of `X` are foretold; higher is better.

        It is the mean, over rows and pairs, of the log-likelihood of how high the lower
        column of the pair gets on a ladder of training quantiles. So it judges the
        dependence, not `tail_quantile`.
        """
        check_is_fitted(self)
        joint, data, calendar = rows_to_judge(self, X)
        if self.gap_:
            data = cut_windows(calendar.spread(data, self.gap_)[0], self.gap_)[0]
        return ladder_score(joint.copula, self._shares, self._rungs, data)

    def _fit_conditions(self, X: Table) -> tuple[Columns, Floats]:
        """Fit any scaler; return the columns less covariates, and the conditions."""
        self.scaler_ = None
        if self.scaler is None:
            table, conditions = read_table(X, min_rows=2), np.empty(0)
        else:
            self.scaler_ = fit_scaler(self.scaler, X, daily=self.gap is None)
            table, conditions = self.scaler_.model_.read(self.scaler_, X)
        check_columns_vary(*column_range(table.values), table.names)
        record_columns(self, X)
        return table, conditions

    def _fit_time(self, X: Table, stationary: Columns, calendar: Calendar) -> TimeBase:
        values, names, _ = stationary
        self.rows_per_year_ = rate = find_rate(calendar, self.rows_per_year)
        self.gap_ = None
        if self.gap is not None:
            self.gap_ = gap_in_rows(self.gap, calendar, values, names)
        time_base = find_time_base(values, calendar, rate, bool(self.gap_))
        if rate and not self.gap_:
            return time_base._replace(doubts=find_doubts(X, values, names, calendar))
        return time_base

    def _fit_copula(self, X: Table, table: Columns, groups: Any) -> Copula:
        values, names, chi = table.values, self._variable_names(), np.ones((1, 1))
        if values.shape[1] == 1:
            self.estimator_ = None
            RankStandardizer().fit(table)  # for its checks
        else:
            default = VVariogramCV(**_NARROW if values.shape[1] > _WIDE else {})
            inner = default if self.estimator is None else self.estimator
            # This class allows for the one, and gives the other in its terms.
            with no_data_warnings(FadingDependenceWarning, DriftWarning):
                self.estimator_ = fit_copy(inner, X, groups)
            chi = fitted_step(self.estimator_).chi_
            seen = feature_names(self.estimator_)
            if len(chi) != values.shape[1] or (names and seen and names != seen):
                raise ValueError(
                    "estimator must give a variogram of the columns of X, in their "
                    "order. Select or reorder them before JointTail, not inside it."
                )
        fitted = fit_groups(rank_columns(values)[0], chi)
        self.groups_ = [describe(group, names) for group in fitted]
        self._shares = ladder(len(values))
        self._rungs = np.nanquantile(values, 1 - self._shares, axis=0)
        return Copula(fitted)

    def _variable_names(self) -> list[Hashable] | None:
        labelled = ColumnsMixin._variable_names(self)
        return labelled and self.standardizer_._variable_names()


def keep_time(refit: JointTail, fit: JointTail) -> None:
    """Give a fit to resampled rows the years, and the present, of the record's fit."""
    joint = refit.distribution_
    joint.time_base = fit.distribution_.time_base
    if refit.scaler_ and fit.scaler_:
        model = refit.scaler_.model_.ending_as(fit.scaler_.model_)
        refit.scaler_.model_ = joint.margins.model = model
        joint.margins.states = model.states()
