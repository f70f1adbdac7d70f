"""The questions that fitted maxima answer, and what their estimators share."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skvario._stats import sign_bounds
from skvario._tables import (
    Columns,
    Levels,
    load_frame,
    read_levels,
    read_table,
    without,
)
from skvario._time import guess_rate, only_values, read_calendar, warn_if_historic
from skvario._utils.floats import count_values
from skvario._utils.messages import name_columns, warn
from skvario._utils.params import check_positive, is_number
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins._checks import check_like_fit, warn_if_dry, warn_unless_annual
from skvario.margins._classes import Classes
from skvario.margins._extreme_value import ExtremeValue
from skvario.margins._interface import (
    Answering,
    Comparison,
    FittedMargins,
    LevelQuestions,
    MarginMixin,
    Observed,
)
from skvario.margins._margins import Margins
from skvario.margins._maxima import Maxima
from skvario.margins._score import find_cuts


class GevQuestions(LevelQuestions):
    """Levels, intervals and periods of annual maxima, each column by itself."""

    def probability(self, levels: Any, years: float = 1) -> Any:
        """Return the probability that each level is exceeded in `years`, once or more.

        Parameters
        ----------
        levels : float, mapping, Series, array or data frame
            One for all columns, or for each of some; many as arrays or as rows.
        years : float, default=1
            A design life, throughout which the conditions stay as they are.

        Returns
        -------
        Series or DataFrame with the columns that `levels` names, or an ndarray
        """
        maxima, asked, names = self._read_levels(levels)
        (x,), (least, greatest) = asked.values, maxima.bounds
        beyond = [x >= greatest, x < least]
        rates = np.select(beyond, [0, np.inf], maxima.estimate.rate(x))
        ended = asked.columns[(rates == 0).any(axis=0)]
        if ended.size:
            warn(
                f"The level of {name_columns(ended, self._answering().names)} lies "
                "beyond the end of its fitted distribution, so it is taken as never "
                "passed. That end is an estimate.",
                ExtrapolationWarning,
            )
        probabilities = -np.expm1(-rates * check_positive(years, "years"))
        return asked.by_column(probabilities, names)

    def return_period(self, levels: Any) -> Any:
        """Return one over each level's `probability` in a year.

        There is a period for each column by itself. `JointTail.return_period` gives
        one joint period instead, for all the levels being exceeded together.
        """
        with np.errstate(divide="ignore"):
            return 1 / self.probability(levels)

    def _read_levels(self, levels: Any) -> tuple[Any, Levels, Names]:
        """Return the distributions that levels name, those levels, and their labels."""
        maxima, names, covariates = self._answering()
        d = maxima.bounds.shape[1]
        levels = np.full(d, levels) if is_number(levels) else levels
        asked = read_levels(names, d, levels=without(levels, covariates))
        if not asked.columns.size:
            raise ValueError("levels must name at least one column.")
        names = names and [names[j] for j in asked.columns]
        return maxima.select(asked.columns), asked, names


class ConditionalGEV(GevQuestions, StoredMixin):
    """What `GEV.under` returns: the fit's levels and periods, under chosen conditions.

    It keeps its answers if the estimator is fitted again.

    See Also
    --------
    GEV.under : Makes one.
    """

    def __init__(self, maxima: Maxima, names: Names, covariates: list[Any]) -> None:
        self.maxima_, self._names, self._covariates = maxima, names, covariates

    def _answering(self) -> Answering:
        return Answering(self.maxima_, self._names, self._covariates)


class MaximaMixin(GevQuestions, MarginMixin):
    """What the estimators for annual maxima share."""

    maxima_: Any
    location_: Floats
    scale_: Floats
    shape_: Floats
    fit: Any
    _variable_names: Any
    #: Whether the training rows had dates, and no even step.
    _irregular = False

    def _record(self, X: Table, table: Columns) -> None:
        """Note what the questions need of the training table, and check its years."""
        values, names, _ = table
        calendar = read_calendar(X, values)
        warn_if_historic(values, calendar, names)
        warn_if_dry(values, names)
        self._rows_per_year = guess_rate(X, calendar) or 1
        self._irregular = bool(calendar.dates and not calendar.step)
        self._cuts = find_cuts(values)
        self.n_observed_ = count_values(values)

    def _split_labels(self) -> tuple[Names, list[Any]]:
        """Return the labels of the fitted columns, and those of the covariates."""
        return self._variable_names(), []

    def _answering(self) -> Answering:
        return self._labelled_fit()

    def _labelled_fit(self) -> Answering:
        """Return the fit with its labels, for answers under any conditions."""
        check_is_fitted(self)
        warn_unless_annual(self._rows_per_year, self._irregular)
        return Answering(self.maxima_, *self._split_labels())

    def _compare(self, X: Table) -> Comparison:
        maxima, names, _ = self._labelled_fit()
        X = load_frame(X)
        values, _ = self._read_rows(X)
        check_like_fit(guess_rate(X, read_calendar(X, values)), self._rows_per_year)
        return Comparison(maxima, names, values)

    def _fit_margins(self, rows: Observed, run_length: int | None) -> FittedMargins:
        z = rows.stationary(rows.table.values)
        if self._moves:  # the rows' model has the location and the scale
            each = [ExtremeValue(0, 1, shape) for shape in self.shape_]
        else:
            self.fit(only_values(rows.X, rows.table, z))
            each = list(map(ExtremeValue, self.location_, self.scale_, self.shape_))
            if rows.model:  # zero means nothing after a scaler
                self.maxima_.bounds[:] = [[-np.inf], [np.inf]]
        if rows.table.grid and len(each) < len(read_table(rows.X).values.T):
            raise ValueError(
                "X has cells that are constant or too short for a GEV. Mask them, as "
                "the mask_ of GEV().fit(X) does, before a joint fit."
            )
        classes, bounds = [Classes()] * len(each), sign_bounds(rows.table.values)
        parts = each, classes, self.n_observed_, rows.model, bounds, self.maxima_
        return FittedMargins(Margins(*parts), z)
