"""Joint risk in the data's units."""

from collections.abc import Hashable
from copy import copy, deepcopy
from datetime import timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import cut_windows, find_doubts, gap_in_rows
from skvario._copula import (
    Copula,
    describe,
    fit_groups,
    ladder,
    ladder_score,
    start_share,
)
from skvario._nonstationary import warn_if_trending
from skvario._stats import count_overlap, raise_to_floors, rank_columns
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
from skvario._utils.messages import name_pairs, no_data_warnings, warn
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import feature_names, find, fit_copy, fitted_step
from skvario.exceptions import (
    DriftWarning,
    FadingDependenceWarning,
    TooFewExceedancesError,
)
from skvario.margins import (
    GEV,
    Margins,
    check_tail_quantile,
    count_distinct,
    find_cuts,
    log_score,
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
from skvario.risk._fit_margins import by_maxima, by_tails, margins_move
from skvario.risk._questions import Questions
from skvario.risk._record import Observed, Record, rows_to_judge, sample_record
from skvario.risk._under import ConditionalRisk

# The variogram is only a start. Beyond so many columns the counts have pairs enough to
# correct any, so the default search tries just the thresholds.
_WIDE = 100
_NARROW: dict[str, Any] = {"scales": ["gumbel"], "directions": ["dense"]}
# With fewer shared rows than these, an estimator may find no variogram.
_FEW_SHARED = 5
# No record has more years than these, so more rows without dates are no annual maxima.
_MOST_YEARS = 500


class JointTail(Questions, StoredMixin, WrapperMixin, BaseEstimator):
    """How often columns are extreme together, how badly, and what else happens then.

    Each column gets a generalized Pareto tail, or a GEV if it holds annual maxima. The
    columns fall into independent groups, and each group gets a mixture of copulas, from
    asymptotically independent to asymptotically dependent. They start from the
    variogram of `estimator`, and are moved and weighed by the joint exceedances counted
    at many levels.

    Large values are the extreme ones. Levels are in the data's units, as a mapping or
    a ``Series`` from a column's label or index, or as an array of one per column.

    Parameters
    ----------
    estimator : estimator or pipeline, default=None
        Gives a variogram of the raw columns; by default `VVariogramCV`, which beyond
        100 columns tries one scale and one set of directions. The copula starts from
        its χ, at its ``target_quantile`` if it has one.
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
    margins : GEV or RegionalGEV, default=None
        The columns' distributions, if each row holds block maxima. With one row a year
        and no `tail_quantile` or `gap`, the default is ``GEV()``. Give covariates to it
        or to `scaler`, not to both.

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
    margins_ : GEV, RegionalGEV or TailStandardizer
        The fitted margins: of the windows, and after the scaler.
    standardizer_ : TailStandardizer
        The same as tails. The threshold of a GEV is its location.
    estimator_ : estimator
        The fitted copy of `estimator`; None for one column, or where some columns that
        never ran together leave it no variogram.
    distribution_ : JointDistribution
        What answers the questions. Its interface is for the package, and may change.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of shape (n_features,)
        The column names, where `X` has them.

    See Also
    --------
    skvario.inspection.backtest : Checks the fit against counted joint exceedances.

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

    scaler_: Any
    margins_: Any
    _cuts: list[Floats] | None = None

    def __init__(
        self,
        estimator: Any = None,
        rows_per_year: float | None = None,
        tail_quantile: float | str = "auto",
        *,
        gap: int | str | timedelta | None = None,
        scaler: ConditionalScaler | None = None,
        margins: Any = None,
    ) -> None:
        self.estimator = estimator
        self.rows_per_year = rows_per_year
        self.tail_quantile = tail_quantile
        self.gap = gap
        self.scaler = scaler
        self.margins = margins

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
        observed = self._fit_conditions(as_frame(load(X)))
        X, table, calendar, model, conditions = observed
        groups, z = check_groups(groups, X, len(table.values)), table.values
        warn_if_historic(z, calendar, table.names)
        warn_if_selected(z, calendar, table.names)
        if model:
            z = model.apply("transform", z, conditions)
        else:
            warn_if_trending(z, calendar, table.names)
        time_base = self._fit_time(X, table._replace(values=z), calendar)
        margins, clusters, record = self._fit_margins(observed)

        seen = only_values(X, table, z) if model else X
        if self.gap_:
            series, rows = calendar.spread(z, self.gap_)
            z, ends = cut_windows(series, self.gap_)
            seen = with_values(take_rows(seen, rows[ends]), table, z)
            groups = None if groups is None else groups[rows[ends]]
        else:
            z = z[calendar.rows]
        copula = self._fit_copula(seen, table._replace(values=z), groups)
        self._cuts = find_cuts(z)
        parts = time_base, margins, clusters, copula
        self.distribution_ = JointDistribution(self._variable_names(), *parts, record)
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
        if self.distribution_.margins.model is None:
            raise ValueError(
                "under needs a fit with scaler=ConditionalScaler(), or with margins "
                "that have covariates or a trend."
            )
        scenario = {"covariates": covariates, "year": year, "months": months}
        return ConditionalRisk(copy(self), deepcopy(scenario))

    def score(self, X: Table, y: Any = None) -> float:
        """Return how well the rows of `X` are foretold; higher is better.

        It is the sum of two mean log scores. That of the margins is the `score` of a
        `GEV` or a `TailStandardizer`. That of the dependence is, for each pair of
        columns, of the highest training quantile that both pass.

        A search can compare values of `tail_quantile`, `margins` and `estimator`. It
        cannot compare those of `gap` or `scaler`, which change the rows themselves.
        """
        check_is_fitted(self)
        joint, data, calendar = rows_to_judge(self, X)
        if self.gap_:
            data = cut_windows(calendar.spread(data, self.gap_)[0], self.gap_)[0]
        if margins_move(self):
            score = self.margins_.score(X)
        else:
            score = log_score(data, joint.margins.transform, self._cuts)
        if data.shape[1] > 1:
            score += ladder_score(joint.copula, self._shares, self._rungs, data)
        return score

    def _fit_conditions(self, X: Table) -> Observed:
        """Fit what makes the margins move, if anything does, and read `X` by it."""
        self.scaler_ = self.margins_ = None
        if margins_move(self):
            self.margins_ = clone(self.margins).fit(X)
        elif self.scaler is not None:
            self.scaler_ = fit_scaler(self.scaler, X, daily=self.gap is None)
        if source := self.margins_ or self.scaler_:
            model, (table, conditions) = source.model_, source.model_.read(source, X)
        else:
            model, table, conditions = None, read_table(X, min_rows=2), np.empty(0)
        check_columns_vary(*column_range(table.values), table.names)
        record_columns(self, X)
        table = table._replace(values=raise_to_floors(table.values))
        return Observed(X, table, read_calendar(X, table.values), model, conditions)

    def _fit_time(self, X: Table, stationary: Columns, calendar: Calendar) -> TimeBase:
        values, names, _ = stationary
        self.rows_per_year_ = rate = find_rate(calendar, self.rows_per_year)
        self.gap_ = None
        # Block maxima are one event each, so they have no runs.
        maxima = self._has_maxima(calendar)
        if self.gap is not None and not (maxima and str(self.gap) == "auto"):
            self.gap_ = gap_in_rows(self.gap, calendar, values, names)
        time_base = find_time_base(values, calendar, rate, bool(self.gap_))
        if rate and not (self.gap_ or maxima):
            return time_base._replace(doubts=find_doubts(X, values, names, calendar))
        return time_base

    def _has_maxima(self, calendar: Calendar) -> bool:
        declared = self.rows_per_year and len(calendar.rows) <= _MOST_YEARS
        known = calendar.step or declared
        annual = known and abs((self.rows_per_year_ or 0) - 1) < 0.02
        return bool(annual) or self.margins is not None

    def _fit_margins(self, rows: Observed) -> tuple[Margins, Any, Record | None]:
        """Return the margins, and the stationary record: clusters, or a sample."""
        quantile, clusters = check_tail_quantile(self.tail_quantile), None
        maxima = self._has_maxima(rows.calendar) and not (quantile or self.gap_)
        if self.margins or (maxima and count_distinct(rows.table.values).min() > 2):
            gev, moves = self.margins_ or self.margins or GEV(), bool(self.margins_)
            self.margins_, margins, z = by_maxima(gev, rows, moves)
        else:
            clusters, margins, z = by_tails(rows, quantile, self.gap_)
        tails = self.standardizer_ = TailStandardizer(self.tail_quantile)
        adopt_margins(tails, rows.table, margins.stationary, margins.n_observed)
        self.margins_ = self.margins_ or tails
        record = None if clusters else sample_record(z[rows.calendar.rows], 1)
        return margins, clusters, record

    def _fit_variogram(self, X: Table, table: Columns, groups: Any) -> Floats | None:
        """Return the χ that the copula starts from, where there is one."""
        values, names = table.values, self._variable_names()
        self.estimator_ = None
        if values.shape[1] == 1:
            RankStandardizer().fit(table)  # for its checks
            return None
        default = VVariogramCV(
            target_quantile=1 - start_share(len(values)),
            **_NARROW if values.shape[1] > _WIDE else {},
        )
        inner = default if self.estimator is None else self.estimator
        try:
            # This class allows for the one, and gives the other in its terms.
            with no_data_warnings(FadingDependenceWarning, DriftWarning):
                self.estimator_ = fit_copy(inner, X, groups)
        except TooFewExceedancesError:
            overlap = np.triu(count_overlap(values) < _FEW_SHARED, 1)
            if not overlap.any() or len(values) < 2 * _FEW_SHARED:
                raise
            warn(
                f"X has {name_pairs(np.argwhere(overlap), names)} observed together "
                "too seldom for estimator. The fit does without it, and takes them as "
                "all but independent: do not ask about them together."
            )
            return None
        chi, seen = fitted_step(self.estimator_).chi_, feature_names(self.estimator_)
        if len(chi) != values.shape[1] or (names and seen and names != seen):
            raise ValueError(
                "estimator must give a variogram of the columns of X, in their "
                "order. Select or reorder them before JointTail, not inside it."
            )
        return chi

    def _fit_copula(self, X: Table, table: Columns, groups: Any) -> Copula:
        values, names = table.values, self._variable_names()
        chi = self._fit_variogram(X, table, groups)
        search = self.estimator_ and find(self.estimator_, "target_quantile_")
        level = search and search.target_quantile_
        fitted = fit_groups(rank_columns(values)[0], chi, level and 1 - level)
        self.groups_ = [describe(group, names) for group in fitted]
        self._shares = ladder(len(values))
        self._rungs = np.nanquantile(values, 1 - self._shares, axis=0)
        return Copula(fitted)

    def _variable_names(self) -> list[Hashable] | None:
        labelled = ColumnsMixin._variable_names(self)
        return labelled and self.standardizer_._variable_names()


def keep_time(refit: JointTail, fit: JointTail) -> None:
    """Give a fit to resampled rows the years, and the present, of the record's fit."""
    joint, model = refit.distribution_, fit.distribution_.margins.model
    joint.time_base = fit.distribution_.time_base
    if joint.margins.model and model:
        joint.margins.model = joint.margins.model.ending_as(model)
        joint.margins = joint.margins.under()
