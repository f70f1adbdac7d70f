"""Joint risk in the data's units."""

from collections.abc import Hashable
from copy import copy, deepcopy
from dataclasses import replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import (
    are_separate,
    cut_windows,
    find_doubts,
    find_unevenness,
    gap_in_rows,
)
from skvario._copula import (
    Copula,
    describe,
    fit_groups,
    level_shares,
    pair_log_score,
    start_share,
)
from skvario._joint import (
    JointDistribution,
    check_levels,
    keep_observations,
    sample_record,
)
from skvario._nonstationary import warn_if_trending
from skvario._stats import count_overlap, raise_to_floors, rank_columns
from skvario._tables import (
    Columns,
    check_columns_vary,
    check_groups,
    column_range,
    load_frame,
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
from skvario._utils.messages import no_data_warnings, pairs_where, warn
from skvario._utils.params import is_auto
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Ints, Names, Table
from skvario._utils.wrappers import (
    ResamplingMixin,
    feature_names,
    find,
    fit_copy,
    fitted_step,
)
from skvario.exceptions import (
    DriftWarning,
    FadingDependenceWarning,
    TooFewExceedancesError,
)
from skvario.margins import (
    GEV,
    MarginMixin,
    MaximaMixin,
    Observed,
    check_blocks,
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
    as_tails,
    fit_scaler,
    without_volatility,
)
from skvario.risk._base import rows_to_judge
from skvario.risk._questions import Questions
from skvario.risk._under import ConditionalRisk

# The variogram is only a start. Beyond this many columns the counts have pairs enough
# to correct any, so the default search tries just the thresholds.
MAX_SEARCHED_COLUMNS = 100
THRESHOLDS_ONLY: dict[str, Any] = {"scales": ["gumbel"], "directions": ["dense"]}
# With fewer shared rows than these, an estimator may find no variogram.
MIN_SHARED_ROWS = 5
# No record has more years than these, so more rows without dates are no annual maxima.
MAX_UNDATED_YEARS = 500
# Rows are annual if their rate is this close to one a year.
ANNUAL_TOLERANCE = 0.02


class JointTail(Questions, ResamplingMixin, StoredMixin, WrapperMixin, BaseEstimator):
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
        from the runs and the lags in the record; a list of separate events needs none.
    scaler : ConditionalScaler, default=None
        Let the margins move with the season, the years or covariates. The answers are
        then for a whole year at the end of the record; see `under` for others. The
        dependence and the tails' shapes do not move. With volatility, questions about
        a row are for the next one (see `update`), and those in years go to `long_run_`.
    margins : GEV, RegionalGEV or TailStandardizer, default=None
        The columns' distributions. The first two take each row for block maxima, and
        refuse blocks shorter than a month. Give covariates to a `GEV` or to `scaler`,
        not to both. The default is ``GEV()`` with one row a year and no `tail_quantile`
        or `gap`, and else ``TailStandardizer(tail_quantile)``. Over 500 rows without
        dates are not taken for annual maxima, and a warning asks which they are.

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
        `margins_`, or the same distributions as tails: the threshold of a GEV is its
        location.
    estimator_ : estimator
        The fitted copy of `estimator`; None for one column, or where some columns that
        never ran together leave it no variogram.
    long_run_ : JointTail or None
        With volatility, the fit over calm and turbulent times alike: that of the rows
        with only the scaler's other terms taken out. It answers all questions in years.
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
    long_run_: "JointTail | None" = None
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
        observed = self._fit_conditions(load_frame(X))
        X, table, calendar, model, conditions = observed
        values, names, _ = table
        groups = check_groups(groups, X, len(values))
        warn_if_historic(values, calendar, names)
        warn_if_selected(values, calendar, names)
        z = model.apply("transform", values, conditions) if model else values
        if not model:
            warn_if_trending(z, calendar, names)

        self.rows_per_year_ = find_rate(calendar, self.rows_per_year)
        maxima = self._holds_maxima(calendar)
        time_base = self._fit_time(X, z, names, calendar, maxima)
        if self.margins is None:
            self.margins_ = self._default_margins(values, maxima)
        self.long_run_ = None
        self._fit_distribution(observed, z, time_base, groups)
        if model and model.one_row:
            self.long_run_ = self._fit_long_run(observed, time_base, groups)
        return self

    def _fit_long_run(
        self, observed: Observed, time_base: TimeBase, groups: Any
    ) -> Self:
        """Return a copy that is fitted with the volatility left in the rows.

        Their margins and copula are the mean over the volatility, and hold how far the
        columns are turbulent together.
        """
        fit = copy(self)
        fit.scaler_ = without_volatility(self.scaler_)
        fit.margins_ = clone(self.margins_)
        fit.scaler, model = clone(fit.scaler_), fit.scaler_.model_
        z = model.apply("transform", observed.table.values, observed.conditions)
        fit._fit_distribution(observed._replace(model=model), z, time_base, groups)
        return fit

    def _fit_distribution(
        self, observed: Observed, z: Floats, time_base: TimeBase, groups: Any
    ) -> None:
        """Fit the margins and the copula of the stationary values `z`."""
        X, table, calendar, model, _ = observed
        labels = self._kept_names(table.names)
        seen = only_values(X, table, z) if model else X
        fitted = self.margins_._fit_margins(observed, self.gap_)
        margins, smooth, clusters = fitted
        self.standardizer_ = self.margins_
        if isinstance(self.margins_, MaximaMixin):
            self.standardizer_ = as_tails(table, margins)

        if self.rows_per_year_:
            listed = bool(calendar.dates and not (calendar.step or margins.maxima))
            time_base = time_base._replace(irregular=listed)
            uneven = find_unevenness(z, calendar, time_base, self.gap_ or 0)
            time_base = time_base._replace(unevenness=uneven)
        if self.gap_:  # the dependence is that of windows
            series, rows = calendar.spread(z, self.gap_)
            z, ends = cut_windows(series, self.gap_)
            rows = rows[ends]
            seen = with_values(take_rows(seen, rows), table, z)
            groups = None if groups is None else groups[rows]
            record = None
        else:
            z = z[calendar.rows]
            record = sample_record(smooth[calendar.rows], 1)
        copula = self._fit_copula(seen, Columns(z, labels), groups)
        self._cuts = find_cuts(z)
        parts = time_base, margins, clusters, copula, record
        kept = keep_observations(observed, fitted)
        self.distribution_ = JointDistribution(labels, *parts, kept)
        if not isinstance(self.margins_, GEV):  # which has checked itself
            check_levels(self.distribution_)

    def update(self, X: Table) -> Self:
        """Take in newer rows, for the next row's risk. Nothing is refitted.

        It needs a scaler with volatility. Only that moves on, with the date and the
        covariates of the last row; answers in years stay as they are.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            As for `ConditionalScaler.update`.

        Returns
        -------
        self
        """
        joint = self._joint()
        if self.scaler_ is None:
            raise ValueError("update needs scaler=ConditionalScaler(volatility=...).")
        self.scaler_ = copy(self.scaler_).update(X)  # results of under keep the old one
        margins = replace(joint.margins, model=self.scaler_.model_).under()
        self.distribution_ = replace(joint, margins=margins)
        return self

    def under(
        self, covariates: Any = None, *, year: float | None = None, months: Any = None
    ) -> ConditionalRisk:
        """Return an object that answers the same questions for other conditions.

        With volatility, `covariates` alone leave a row the next one, at today's
        volatility. With `year` or `months`, all answers are those of `long_run_`.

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
        cannot compare those of `gap` or `scaler`, which change the rows themselves; nor
        `margins` that differ in their trend or covariates, for the same reason.
        """
        check_is_fitted(self)
        joint, data, calendar = rows_to_judge(self, X)
        if self.gap_:
            series, _ = calendar.spread(data, self.gap_)
            data, _ = cut_windows(series, self.gap_)
        score = 0.0
        if joint.n_columns > 1:
            score = pair_log_score(joint.copula, self._shares, self._rungs, data)
        if self._cuts is None:  # stored without them, it scores the dependence alone
            return score
        if self.margins_._moves:
            return score + self.margins_.score(X)
        return score + log_score(data, joint.margins.transform, self._cuts)

    def _check_margins(self) -> Any:
        """Return a copy of any `margins`, unless other arguments contradict it."""
        margins, quantile = self.margins, check_tail_quantile(self.tail_quantile)
        if margins is None:
            return None
        if not isinstance(margins, MarginMixin):
            raise ValueError(
                "margins must be None, a GEV, a RegionalGEV or a TailStandardizer; got "
                f"{margins!r:.60}."
            )
        has_gap = str(self.gap) not in ("None", "auto")
        if quantile or (has_gap and isinstance(margins, MaximaMixin)):
            raise ValueError(
                "With margins, pass no tail_quantile: a TailStandardizer takes its "
                "own. With a GEV, which takes all rows for block maxima, pass no gap."
            )
        if margins._moves and self.scaler is not None:
            raise ValueError(
                "Give covariates or a trend to margins or to scaler, not both."
            )
        return clone(margins)

    def _fit_conditions(self, X: Table) -> Observed:
        """Fit what makes the margins move, if anything does, and read `X` by it."""
        self.margins_, self.scaler_ = self._check_margins(), None
        if self.scaler is not None:
            self.scaler_ = fit_scaler(self.scaler, X, daily=self.gap is None)
        moving = self.margins_ and self.margins_._moves
        source = self.margins_.fit(X) if moving else self.scaler_
        if source:
            model, (table, conditions) = source.model_, source.model_.read(source, X)
        else:
            model, table, conditions = None, read_table(X, min_rows=2), None
        check_columns_vary(*column_range(table.values), table.names)
        record_columns(self, X)
        table = table._replace(values=raise_to_floors(table.values))
        return Observed(X, table, read_calendar(X, table.values), model, conditions)

    def _holds_maxima(self, calendar: Calendar) -> bool:
        """Tell whether the rows are block maxima: by `margins`, or by their rate."""
        if isinstance(self.margins, MaximaMixin):
            return True
        rate = self.rows_per_year_ if calendar.step else self.rows_per_year
        if not rate or abs(rate - 1) >= ANNUAL_TOLERANCE:
            return False
        n = calendar.rows.size
        if calendar.step or n <= MAX_UNDATED_YEARS:
            return True
        if not (self.margins or self.gap or check_tail_quantile(self.tail_quantile)):
            warn(
                f"X has {n:,} rows at one a year, and no dates. Over "
                f"{MAX_UNDATED_YEARS} are not taken for annual maxima, so they get "
                "Pareto tails. Pass margins=GEV() or margins=TailStandardizer() to "
                "say which they need."
            )
        return False

    def _default_margins(self, values: Floats, maxima: bool) -> Any:
        """Return a GEV for maxima that can have one, and else Pareto tails."""
        wants_tails = self.gap_ or check_tail_quantile(self.tail_quantile)
        if maxima and not wants_tails and count_distinct(values).min() > 2:
            return GEV()
        return TailStandardizer(self.tail_quantile)

    def _fit_time(
        self, X: Table, z: Floats, names: Names, calendar: Calendar, maxima: bool
    ) -> TimeBase:
        """Find the gap, and how many rows or windows of each column make a year."""
        rate, self.gap_ = self.rows_per_year_, None
        separate = maxima or are_separate(z, calendar)  # then there are no runs
        if self.gap is not None and not (separate and is_auto(self.gap)):
            self.gap_ = gap_in_rows(self.gap, calendar, z, names)
        time_base = find_time_base(z, calendar, rate, bool(self.gap_))
        if rate and maxima:
            return time_base._replace(doubts=[check_blocks(rate)] * z.shape[1])
        if rate and not self.gap_:
            return time_base._replace(doubts=find_doubts(X, z, names, calendar))
        return time_base

    def _fit_variogram(self, X: Table, table: Columns, groups: Any) -> Floats | None:
        """Return the χ that the copula starts from, where there is one."""
        values, names, _ = table
        n, d = values.shape
        self.estimator_ = None
        if d == 1:
            RankStandardizer().fit(table)  # for its checks
            return None
        default = VVariogramCV(
            target_quantile=1 - start_share(n),
            **THRESHOLDS_ONLY if d > MAX_SEARCHED_COLUMNS else {},
        )
        inner = default if self.estimator is None else self.estimator
        if find(inner, "_moving_dependence"):
            warn(
                "JointTail does not use the moving part of a ConditionalVariogram yet. "
                "It fits one dependence to all rows, with its default estimator, and "
                "takes covariates only from scaler=ConditionalScaler(covariates=...).",
                UserWarning,
            )
            inner = default
        try:
            # This class allows for the one, and gives the other in its terms.
            with no_data_warnings(FadingDependenceWarning, DriftWarning):
                self.estimator_ = fit_copy(inner, X, groups)
        except TooFewExceedancesError:
            seldom = pairs_where(count_overlap(values) < MIN_SHARED_ROWS, names)
            if not seldom or n < 2 * MIN_SHARED_ROWS:
                raise
            warn(
                f"X has {seldom} observed together "
                "too seldom for estimator. The fit does without it, and takes them as "
                "all but independent: do not ask about them together."
            )
            return None
        chi, seen = fitted_step(self.estimator_).chi_, feature_names(self.estimator_)
        if len(chi) != d or (names and seen and names != seen):
            raise ValueError(
                "estimator must give a variogram of the columns of X, in their "
                "order. Select or reorder them before JointTail, not inside it."
            )
        return chi

    def _fit_copula(self, X: Table, table: Columns, groups: Any) -> Copula:
        values, names, _ = table
        chi = self._fit_variogram(X, table, groups)
        search = self.estimator_ and find(self.estimator_, "target_quantile_")
        level = search and search.target_quantile_
        margins, _ = rank_columns(values)
        fitted = fit_groups(margins, chi, level and 1 - level)
        self.groups_ = [describe(group, names) for group in fitted]
        self._shares = level_shares(len(values))
        self._rungs = np.nanquantile(values, 1 - self._shares, axis=0)
        return Copula(fitted)

    def _in_years(self) -> "JointTail":
        model = self._joint().margins.model
        if model and model.one_row and not self.long_run_:
            warn(
                "This fit, stored by an earlier release, holds its last volatility for "
                "all years. Fit it again."
            )
        return self.long_run_ or self

    def _variable_names(self) -> list[Hashable] | None:
        return self._joint().labels

    @property
    def _side_steps(self) -> list[Any]:
        return [self.scaler_] if self.scaler_ else []

    def _resample_params(self, quick: bool) -> dict[str, Any]:
        # The dates of a resample no longer tell the rows of a year or of a gap, or that
        # they are annual.
        settled = {
            "rows_per_year": self.rows_per_year_,
            "gap": self.gap_,
            "margins": clone(self.margins_),
            "tail_quantile": "auto",
        }
        if quick and self.estimator_:  # its variogram is only a start
            best = self.estimator_.best_params_
            settled["estimator"] = clone(self.estimator_).set_params(
                scales=[best["scale"]], directions=[best["directions"]]
            )
        return settled

    def _memory(self) -> float:
        terms = self.scaler_.terms_.values() if self.scaler_ else ()
        half_lives = [t["volatility"]["half_life"] for t in terms if "volatility" in t]
        return max([self.gap_ or 0, *half_lives])

    def _regular_rows(self, X: Table) -> tuple[Table, Ints] | None:
        if not self.gap_:
            return None
        X, table, calendar, _, _ = self._observe(X)
        series, rows = calendar.spread(table.values, self.gap_)  # missing rows are NaN
        return with_values(take_rows(X, rows), table, series), rows

    def _finish_resample(self, fitted: Self) -> None:
        self.distribution_ = self.distribution_.timed_as(fitted.distribution_)
        if self.long_run_ and fitted.long_run_:
            self.long_run_._finish_resample(fitted.long_run_)
