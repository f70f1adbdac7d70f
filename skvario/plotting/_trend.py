"""A record with its moving level."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skvario._tables import load_frame
from skvario._time import read_dates
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import reach
from skvario.plotting._style import (
    BLUE,
    PLAIN,
    RED,
    choose_columns,
    get_panels,
    plot_record,
)
from skvario.preprocessing import ConditionalScaler

# By default the level is passed by a hundredth of the rows, or else by so many.
_SHARE, _ROWS = 0.01, 10


class TrendDisplay:
    """Each column's record, with the level that a `ConditionalScaler` sees moving.

    The values above the level are marked. They should be spread evenly over the years
    and the seasons; if they crowd together, the scaler has missed something.

    Parameters
    ----------
    times : ndarray of shape (n_samples,)
        In order.
    records, levels : dict of ndarray
        For each column's label, its values and its level at those times.
    unit : str, default="Year"
        That of the times.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The level of each column, and its values above it.
    axes_ : ndarray of matplotlib Axes
        One for each column.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.preprocessing.ConditionalScaler : Fits the seasons and the trend.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skvario.plotting import TrendDisplay
    >>> from skvario.preprocessing import ConditionalScaler
    >>> sea = np.random.default_rng(0).gumbel(np.linspace(10, 13, 80))
    >>> X = pd.DataFrame({"sea": sea}, pd.Index(range(1940, 2020), name="year"))
    >>> display = TrendDisplay.from_estimator(ConditionalScaler().fit(X), X)
    """

    def __init__(
        self,
        times: Floats,
        records: dict[str, Floats],
        levels: dict[str, Floats],
        unit: str = "Year",
    ) -> None:
        self.times = times
        self.records = records
        self.levels = levels
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        columns: Sequence[Any] | None = None,
        quantile: float | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw `X` for a fitted scaler, or a `JointTail` or pipeline that has one.

        `columns` are labels or indices; by default the first four. The level is each
        row's `quantile`: by default 0.99, or less in a short record.
        """
        wanted = (
            "estimator must be a ConditionalScaler, or a JointTail or pipeline that "
            "has one"
        )
        scaler, seen = reach(estimator, X, ConditionalScaler, wanted)
        check_is_fitted(scaler)
        seen = load_frame(seen)
        table, conditions = scaler.model_.read(scaler, seen)
        n, _ = table.values.shape
        chosen = choose_columns(columns, table.names, table.values)
        q = 1 - np.clip(_ROWS / n, _SHARE, 0.5) if quantile is None else quantile
        z = scaler.model_.apply("transform", table.values, conditions)
        location, scale = scaler.model_.apply("along", table.values, conditions)
        level = np.nanquantile(z, check_fraction(q, "quantile"), axis=0)
        levels = location + scale * level
        dates = read_dates(seen)
        times = np.arange(n, dtype=float) if dates is None else dates.years
        order = np.argsort(times, kind="stable")
        records = {label: table.values[order, j] for j, label in chosen.items()}
        lines = {label: levels[order, j] for j, label in chosen.items()}
        return cls(times[order], records, lines, "Year" if dates else "Row").plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, one for each column; by default in a new figure."""
        n = len(self.records)
        self.axes_ = get_panels(ax, n, (7.5, 1.8 + 1.2 / n), across=1)
        self.lines_, self.points_ = [], []
        for panel, label in zip(self.axes_, self.records, strict=True):
            values, level = self.records[label], self.levels[label]
            size = plot_record(panel, self.times, values).get_markersize()
            self.lines_ += panel.plot(self.times, level, color=BLUE, lw=size / 6 + 0.6)
            above = values > level
            points = self.times[above], values[above]
            self.points_ += panel.plot(*points, ".", ms=size + 2, color=RED)
            panel.set_ylabel(label, **PLAIN)
        panel.set_xlabel(self.unit, **PLAIN)  # the lowest
        self.figure_ = panel.figure
        return self
