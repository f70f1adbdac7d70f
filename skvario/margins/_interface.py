"""The one interface for margins, which `GEV`, `RegionalGEV` and `JointTail` share.

It has three parts:

- A `MarginalFit` holds the numbers: some columns' distributions, and their uncertainty,
  under fixed conditions. It is never changed; `select` and `under` make new ones.
- `LevelQuestions` reads the arguments, asks a `MarginalFit`, and labels the answer.
- `MarginMixin` is for the estimators that fit margins, and can do so for a `JointTail`.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skvario._clusters import Clusters
from skvario._nonstationary import LocationScale
from skvario._tables import Columns, by_column, check_years
from skvario._time import Calendar
from skvario._utils.extras import require
from skvario._utils.messages import columns_where, warn
from skvario._utils.params import DEFAULT_CONFIDENCE, check_confidence
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins._extreme_value import MAX_TRANSFORM
from skvario.margins._margins import Margins
from skvario.margins._score import Transform, log_score


class MarginalFit(ABC):
    """Each of some columns' distribution, as levels by return period.

    `periods` are in years, of shape (n_periods,). Levels are in the data's units, of
    shape (n_periods, n_columns).
    """

    #: What no level of each column goes below, and above; of shape (2, n_columns).
    bounds: Floats
    #: False for a stored fit that lacks what `level_intervals` needs.
    has_intervals = True

    @abstractmethod
    def select(self, columns: Any) -> Self:
        """Return the fit of some columns."""

    @abstractmethod
    def check_periods(self, periods: Floats) -> None:
        """Refuse periods that have no level, and warn of doubtful ones."""

    @abstractmethod
    def return_levels(self, periods: Floats) -> Floats:
        """Return the estimated levels."""

    @abstractmethod
    def predictive_levels(self, periods: Floats) -> Floats:
        """Return the levels whose rate, as a mean over the posterior, is 1 / period."""

    @abstractmethod
    def level_intervals(self, periods: Floats, miss: float) -> Floats:
        """Return lower and upper levels, which leave out the truth this often."""

    @abstractmethod
    def plotting_positions(self, series: Floats) -> tuple[Floats, Floats, int]:
        """Return the empirical periods of one column's greatest values, and those.

        Both fall. The last result is the number of values that they were taken from.
        """


class Answering(NamedTuple):
    """What an object answers with."""

    fit: Any
    #: The labels of the fit's columns, and those of the covariates, which are used up.
    names: Names
    covariates: list[Any]


class Comparison(NamedTuple):
    """A fit, and a table that should follow it."""

    fit: MarginalFit
    names: Names
    #: In the order of time, and under the conditions of the fit.
    series: Floats
    #: Whether the table had to be brought to those conditions.
    moved: bool = False
    #: That of the fit's periods.
    unit: str = "years"


class LevelQuestions:
    """Each column's return levels, with their intervals."""

    def _answering(self) -> Answering:
        """Return the `MarginalFit` that answers, with its labels."""
        raise NotImplementedError

    def _compare(self, X: Table) -> Comparison:
        """Read `X` for a plot against the fit."""
        raise ValueError("Pass the fitted estimator, and not the result of its under.")

    def _check_levels(self, fit: Any, levels: Floats) -> None:
        """Hold return levels against the record, where the fit keeps one."""

    def return_level(self, years: float | ArrayLike, predictive: bool = False) -> Any:
        """Return the level that each column exceeds once in `years`, on average.

        An annual maximum exceeds it with probability 1 / `years`. With a `gap`, there
        is one episode above it in that time.

        With `predictive`, the mean is also over the posterior of the margin. So the
        level is higher, and is the one that new years pass as often as it says.
        """
        fit, names, periods = self._read_periods(years)
        find = fit.predictive_levels if predictive else fit.return_levels
        levels = find(periods)
        _warn_if_bounded(levels, fit.bounds, names)
        self._check_levels(fit, levels)
        return by_column(levels, names, years)

    def level_interval(
        self,
        years: float | ArrayLike,
        confidence: float = DEFAULT_CONFIDENCE,
        *,
        confidence_level: float | None = None,
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for each `return_level`. Nothing is refitted.

        They are quantiles of the margin's posterior. That of a Pareto tail allows for a
        top that follows another distribution than the rest. With ``shape_prior=None``
        or a `tail_quantile`, they are those of the profile likelihood. With a scaler
        they allow for the error of its terms, and for a trend too weak to keep.

        `confidence_level`, as the rest of the package spells it, is `confidence`. If
        both are passed and differ, it is used, with a warning.

        Returns
        -------
        low, high : each shaped as the result of `return_level`
        """
        fit, names, periods = self._read_periods(years)
        miss = check_confidence(confidence, confidence_level)
        low, high = fit.level_intervals(periods, miss)
        _warn_if_bounded(high, fit.bounds, names)
        return by_column(low, names, years), by_column(high, names, years)

    def level_table(
        self,
        years: float | ArrayLike = (2, 10, 50, 100),
        confidence_level: float = 0.95,
    ) -> Any:
        """Return each column's return levels with their intervals, for a report.

        Returns
        -------
        pandas.DataFrame
            A row for each column, and for each period its "level", "low" and "high".
        """
        pandas, periods = require("pandas", "datasets"), np.ravel(years)
        levels = self.return_level(periods)
        limits = self.level_interval(periods, confidence_level=confidence_level)
        heads = [periods, ["level", "low", "high"]]
        columns = pandas.MultiIndex.from_product(heads, names=["years", None])
        cells = np.transpose([levels, *limits]).reshape(-1, columns.size)
        return pandas.DataFrame(cells, getattr(levels, "columns", None), columns)

    def _read_periods(self, years: Any) -> tuple[MarginalFit, Names, Floats]:
        fit, names, _ = self._answering()
        periods = check_years(years)
        fit.check_periods(periods)
        return fit, names, periods


def _warn_if_bounded(levels: Floats, bounds: Floats, names: Names) -> None:
    """Warn where levels stop at the zero that a column has never passed."""
    stopped = columns_where((levels >= bounds[1]).any(axis=0), names)
    if stopped:
        warn(
            f"A level of {stopped} stops at zero, which its record never passes. If "
            "zero is no bound, as in °C, add a constant to it.",
            ExtrapolationWarning,
        )


class Observed(NamedTuple):
    """A loaded table, and what a joint fit reads from it."""

    X: Table
    #: Its columns, less any covariates.
    table: Columns
    calendar: Calendar
    #: What makes the margins move, if anything does; and each row's conditions.
    model: LocationScale | None
    conditions: Any

    def stationary(self, values: Floats) -> Floats:
        """Return z = (values − location) / scale, each row under its conditions."""
        return self.model.standardize(values, self.conditions) if self.model else values


class FittedMargins(NamedTuple):
    """What an estimator of margins gives to a joint fit."""

    margins: Margins
    #: The stationary values that they were fitted to.
    z: Floats
    clusters: Clusters | None = None


class MarginMixin(TransformerMixin):
    """An estimator with a distribution for each cell of a table."""

    #: `find_cuts` of the training record.
    _cuts: list[Floats] | None = None
    # With routing, a pipeline hands `score` its weights even if they are None.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    @property
    def _moves(self) -> bool:
        """Whether it has covariates or a trend of its own, in a ``model_``."""
        return False

    def _fit_margins(self, rows: Observed, run_length: int | None) -> FittedMargins:
        """Fit to the stationary rows of a joint fit, or to their windows.

        An estimator that `_moves` is fitted already, and gave the rows their model.
        """
        raise NotImplementedError

    def _read_rows(self, X: Table) -> tuple[Floats, Transform]:
        """Return the values of new rows, and the transform under their conditions."""
        raise NotImplementedError

    def transform(self, X: Table) -> Floats:
        """Return −log P(X > x), each row under its own conditions; 745 at most."""
        check_is_fitted(self)
        values, transform = self._read_rows(X)
        return transform(values).clip(max=MAX_TRANSFORM)

    def score(self, X: Table, y: Any = None) -> float:
        """Return the mean log score of the values of `X`; higher is better.

        Each column is cut into bins at its training quantiles 0.1, 1/4, 1/2, 3/4, 7/8
        and so on, up to the end of the record. A value earns the logarithm of its bin's
        probability, under its row's conditions; that of 1e-9 at least. The bins depend
        on no parameter, so a search can compare fits that have the same columns.
        Missing values are left out, and `y` is ignored.

        References
        ----------
        Gneiting and Raftery (2007), "Strictly proper scoring rules, prediction, and
        estimation", Journal of the American Statistical Association 102.
        """
        check_is_fitted(self)
        return log_score(*self._read_rows(X), self._cuts)
