"""The questions that fitted maxima answer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import (
    Levels,
    as_frame,
    by_column,
    check_years,
    load,
    read_levels,
    validate_table,
    without,
)
from skvario._utils.extras import require
from skvario._utils.messages import name_columns, warn
from skvario._utils.params import check_confidence, check_positive, is_number
from skvario._utils.storage import StoredMixin
from skvario._utils.typing import Floats, Names, Table
from skvario.exceptions import ExtrapolationWarning
from skvario.margins._checks import warn_if_bounded
from skvario.margins._maxima import Maxima


class LevelTableMixin:
    """A report's table, from `return_level` and `level_interval`."""

    return_level: Any
    level_interval: Any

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
        cells = np.transpose([levels, *limits]).reshape(-1, 3 * len(periods))
        heads = [periods, ["level", "low", "high"]]
        columns = pandas.MultiIndex.from_product(heads, names=["years", None])
        return pandas.DataFrame(cells, getattr(levels, "columns", None), columns)


class GevQuestions(LevelTableMixin):
    """Levels, intervals and periods of annual maxima, each column by itself."""

    maxima_: Maxima

    def _answering(self) -> tuple[Maxima, Names, list[Any]]:
        """Return the distributions, their labels, and those of any covariates."""
        raise NotImplementedError

    def return_level(self, years: float | ArrayLike, predictive: bool = False) -> Any:
        """Return the level that each column exceeds with probability 1 / `years`.

        With `predictive`, that probability is the mean over the posterior. So the level
        is higher, and is the one that new years pass as often as it says.
        """
        maxima, names, _ = self._answering()
        levels = maxima.levels(_probabilities(years), predictive)
        warn_if_bounded(levels, maxima.bounds, names)
        return by_column(levels, names, years)

    def level_interval(
        self,
        years: float | ArrayLike,
        confidence: float = 0.95,
        *,
        confidence_level: float | None = None,
    ) -> tuple[Any, Any]:
        """Return the ends of an interval for each `return_level`.

        They are quantiles of the posterior, or without a prior the ends of the profile
        likelihood interval. `confidence_level` is `confidence`.
        """
        maxima, names, _ = self._answering()
        miss = check_confidence(confidence, confidence_level)
        low, high = maxima.limits(_probabilities(years), miss)
        warn_if_bounded(high, maxima.bounds, names)
        return by_column(low, names, years), by_column(high, names, years)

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
        rates = maxima.estimate.rate(x := asked.values[0])
        rates = np.select(
            [x >= maxima.bounds[1], x < maxima.bounds[0]], [0, np.inf], rates
        )
        every = self._answering()[1]
        if (ended := np.flatnonzero((rates == 0).any(axis=0))).size:
            warn(
                f"The level of {name_columns(asked.columns[ended], every)} lies "
                "beyond the end of its fitted distribution, so it is taken as never "
                "passed. That end is an estimate.",
                ExtrapolationWarning,
            )
        return asked.by_column(
            -np.expm1(-rates * check_positive(years, "years")), names
        )

    def return_period(self, levels: Any) -> Any:
        """Return one over each level's `probability` in a year."""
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

    def _answering(self) -> tuple[Maxima, Names, list[Any]]:
        return self.maxima_, self._names, self._covariates


def _probabilities(years: Any) -> Floats:
    if (periods := check_years(years)).min() <= 1:
        raise ValueError(f"years must be more than 1; got {periods.min():g}.")
    return 1 / periods


def maxima_now(fit: Any, X: Table) -> tuple[Floats, Names, bool]:
    """Return maxima at a fit's conditions, their labels, and whether they moved."""
    if not hasattr(fit, "fit"):
        raise ValueError("Pass the fitted estimator, and not the result of its under.")
    names, model = fit._answering()[1], getattr(fit, "model_", None)
    if model is None:
        return validate_table(fit, as_frame(load(X)), reset=False).values, names, False
    (values, *_), conditions = model.read(fit, as_frame(load(X)))
    moved = bool(model.terms)
    return model.bring_to(values, conditions) if moved else values, names, moved
