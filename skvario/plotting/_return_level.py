"""Each column's fitted return levels, against its record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from skvario._clusters import find_peaks, sliding_max
from skvario._time import TimeBase
from skvario._utils.params import check_confidence
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import find, innermost, risk_step
from skvario.margins import GevQuestions, maxima_now, usual_count
from skvario.plotting._style import (
    MOVED,
    add_legend,
    choose_columns,
    get_panels,
    label_axes,
    next_color,
    view_limits,
)
from skvario.risk import rows_now

# The curves go on to a record this many times as long.
_BEYOND = 10


class ReturnLevelDisplay:
    """The level that a column exceeds once in a period, with its largest values.

    Points that bend away from their curve speak against the fitted tail. The last few
    scatter widely by nature. With a `gap` they are episodes. With a `scaler` or with
    covariates, they are brought to the conditions of the curve. Without a rate a year,
    the periods are in rows.

    Parameters
    ----------
    curves, records : dict
        For each column's label, the periods and the levels: fitted, and observed.
    unit : str, default="years"
        That of the periods.
    bands : dict, default=None
        For each column's label, the ends of the `level_interval` along its curve.
    moved : bool, default=False
        Whether the observed levels were brought to other conditions.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The curve and the record of each column.
    bands_ : list of matplotlib PolyCollection
        The intervals of each column, if there are any.
    axes_, ax_ : ndarray of matplotlib Axes, and the first
        One for each column, since their units may differ.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    QQDisplay : The same values, against the fitted quantiles.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import ReturnLevelDisplay
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> display = ReturnLevelDisplay.from_estimator(JointTail().fit(X), X, columns=0)
    """

    def __init__(
        self,
        curves: dict[str, tuple[Floats, Floats]],
        records: dict[str, tuple[Floats, Floats]],
        unit: str = "years",
        bands: dict[str, Floats] | None = None,
        moved: bool = False,
    ) -> None:
        self.curves = curves
        self.records = records
        self.unit = unit
        self.bands = bands
        self.moved = moved

    @classmethod
    def from_estimator(
        cls,
        risk: Any,
        X: Table,
        *,
        columns: Sequence[Any] | None = None,
        confidence: float | None = 0.95,
        confidence_level: float | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted `JointTail` or `GEV` with the rows of `X`.

        `columns` are labels or indices; by default the first four. `confidence_level`
        or `confidence` is that of the band; ``confidence=None`` draws none.
        """
        found, unit, moved = read_records(risk, X, columns)
        curves, records, bands = {}, {}, {}
        for label, (periods, observed, _, level, interval) in found.items():
            along = np.geomspace(periods.min(), _BEYOND * periods.max(), 50)
            curves[label], records[label] = (along, level(along)), (periods, observed)
            if confidence is not None and interval:
                miss = check_confidence(confidence, confidence_level)
                bands[label] = interval(along, miss)
        return cls(curves, records, unit, bands, moved).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`: one for each column, or one for all; by default new ones."""
        n = len(self.curves)
        shared = ax is not None and not np.ndim(ax) and n > 1
        self.axes_ = get_panels([ax] * n if shared else ax, n, (5.5, 3.8))
        self.ax_ = self.axes_[0]
        self.figure_ = self.ax_.figure
        self.lines_, self.points_, self.bands_ = [], [], []
        for panel, label in zip(self.axes_, self.curves, strict=True):
            periods, levels = self.curves[label]
            style = {"color": next_color(panel)}
            self.lines_ += panel.plot(periods, levels, **style)
            self.points_ += panel.plot(*self.records[label], ".", alpha=0.6, **style)
            if self.bands and label in self.bands:
                ends = self.bands[label]
                band = panel.fill_between(periods, *ends, alpha=0.15, lw=0, **style)
                self.bands_.append(band)
            drawn = np.concatenate([line.get_ydata() for line in panel.lines])
            panel.set(xscale="log", ylim=view_limits(drawn, panel.dataLim.y1, room=1))
            panel.xaxis.set_major_formatter("{x:g}")
            ylabel = "Level" if shared else label
            label_axes(panel, f"Return period in {self.unit}", ylabel)
            if self.moved:
                panel.set_title(f"Points {MOVED}", size=9)
        if shared:
            add_legend(ax, self.lines_, self.curves)
        return self


class ColumnRecord(NamedTuple):
    """A column's greatest values of `n`, and its fit as functions of the period."""

    periods: Floats
    observed: Floats
    n: int
    level: Any
    interval: Any


def read_records(estimator: Any, X: Table, columns: Any) -> tuple[Any, str, bool]:
    """Return each column's record by label, the periods' unit, and if it was moved."""
    if hasattr(estimator, "fit") and (step := find(estimator, "level_table")):
        estimator, X = innermost(estimator, X, until=step)
    if isinstance(estimator, GevQuestions):
        values, names, moved = maxima_now(estimator, X)
        chosen = choose_columns(columns, names, values.shape[1]).items()
        each = {
            label: _of_maxima(estimator.maxima_.select([j]), values[:, j])
            for j, label in chosen
        }
        return each, "years", moved
    step, seen = risk_step(estimator, X)
    joint, (data, calendar) = step.distribution_, rows_now(step, seen)
    d, unit = data.shape[1], "years"
    if np.isnan(joint.time_base.rates).any():
        one_a_year = TimeBase(np.ones(d), np.ones((d, 12)), [""] * d)
        joint, unit = replace(joint, time_base=one_a_year), "rows"
    series = calendar.spread(data, joint.run_length)[0]
    chosen = choose_columns(columns, joint.labels, d).items()
    each = {label: _of_rows(joint.singles[j], series[:, j]) for j, label in chosen}
    return each, unit, joint.margins.model is not None


def _of_maxima(fit: Any, column: Floats) -> ColumnRecord:
    observed = np.sort(column[~np.isnan(column)])[::-1]
    return ColumnRecord(
        (len(observed) + 1) / np.arange(1, len(observed) + 1),
        observed,
        len(observed),
        lambda periods: fit.levels(1 / periods)[:, 0],
        lambda periods, miss: fit.limits(1 / periods, miss)[..., 0],
    )


def _of_rows(joint: Any, column: Floats) -> ColumnRecord:
    maxima = sliding_max(column, (gap := joint.run_length) or 1)
    ordered, n = np.sort(maxima[~np.isnan(maxima)]), joint.margins.n_observed[0]
    observed = (find_peaks(column, gap)[1:] if gap else ordered)[::-1]
    rate = joint.exposure()[0]
    periods = (len(ordered) + 1) / np.arange(1, len(observed) + 1) / rate
    least = 0 if joint.margins.maxima else (gap or 1) * n / usual_count(n) / rate
    shown = periods >= (max(least, 1.5 * joint.shortest_period()) if gap else least)
    known = joint.record or joint.clusters
    return ColumnRecord(
        periods[shown],
        observed[shown],
        len(ordered),
        lambda periods: joint.return_levels(periods)[:, 0],
        known and (lambda periods, miss: joint.level_intervals(periods, miss)[..., 0]),
    )
