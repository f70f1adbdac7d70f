"""Each column's fitted return levels, against its record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from skvario._clusters import find_peaks, sliding_max
from skvario._time import TimeBase
from skvario._utils.params import check_confidence
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import risk_step
from skvario.margins import usual_count
from skvario.plotting._style import (
    COLORS,
    add_legend,
    choose_columns,
    get_axes,
)
from skvario.risk import rows_now

# The curves go on to a record this many times as long.
_BEYOND = 10


class ReturnLevelDisplay:
    """The level that a column exceeds once in a period, with its largest values.

    Points that bend away from their curve speak against the fitted tail. The last few
    scatter widely by nature. With a `gap` they are episodes, and with a `scaler` they
    are brought to the conditions of the curve. Without a rate a year, the
    periods are in rows.

    Parameters
    ----------
    curves, records : dict
        For each column's label, the periods and the levels: fitted, and observed.
    unit : str, default="years"
        That of the periods.
    bands : dict, default=None
        For each column's label, the ends of the `level_interval` along its curve.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The curve and the record of each column.
    bands_ : list of matplotlib PolyCollection
        The intervals of each column, if there are any.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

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
    ) -> None:
        self.curves = curves
        self.records = records
        self.unit = unit
        self.bands = bands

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
        """Compare a fitted `JointTail` with the rows of `X`.

        `columns` are labels or indices; by default the first four. `confidence_level`
        or `confidence` is that of the band; ``confidence=None`` draws none.
        """
        step, seen = risk_step(risk, X)
        joint, (data, calendar) = step.distribution_, rows_now(step, seen)
        d, unit = data.shape[1], "years"
        if np.isnan(joint.time_base.rates).any():
            one_a_year = TimeBase(np.ones(d), np.ones((d, 12)), [""] * d)
            joint, unit = replace(joint, time_base=one_a_year), "rows"
        series = calendar.spread(data, joint.run_length)[0]
        curves, records, bands = {}, {}, {}
        for j, label in choose_columns(columns, joint.labels, d).items():
            column, n = joint.singles[j], joint.margins.n_observed[j]
            rate = column.exposure()[0]
            windows = np.geomspace(n / usual_count(n), _BEYOND * n, 50)
            periods = windows * (joint.run_length or 1) / rate
            curves[label] = periods, column.return_levels(periods)[:, 0]
            if confidence is not None and (joint.record or joint.clusters):
                miss = check_confidence(confidence, confidence_level)
                bands[label] = column.level_intervals(periods, miss)[..., 0]
            rows, levels = _record(series[:, j], joint.run_length)
            shown = rows / rate >= periods[0]
            records[label] = rows[shown] / rate, levels[shown]
        return cls(curves, records, unit, bands).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax, (6.5, 4.2))
        self.figure_, self.lines_, self.points_, self.bands_ = ax.figure, [], [], []
        for k, (label, curve) in enumerate(self.curves.items()):
            color = COLORS[k % len(COLORS)]
            self.lines_ += ax.plot(*curve, color=color)
            self.points_ += ax.plot(*self.records[label], ".", color=color, alpha=0.6)
        low, high = ax.get_ylim()
        for line, (label, ends) in zip(
            self.lines_, (self.bands or {}).items(), strict=False
        ):
            style = {"color": line.get_color(), "alpha": 0.15, "lw": 0}
            self.bands_.append(ax.fill_between(self.curves[label][0], *ends, **style))
        # The far end of a heavy tail's band would flatten all else.
        ax.set_ylim(low, min(ax.get_ylim()[1], 2 * high - low))
        ax.set(xscale="log", xlabel=f"Return period in {self.unit}", ylabel="Level")
        ax.xaxis.set_major_formatter("{x:g}")
        add_legend(ax, self.lines_, list(self.curves))
        return self


def _record(column: Floats, gap: int | None) -> tuple[Floats, Floats]:
    """Return the periods in rows of a column's values or episodes, and their levels."""
    maxima = sliding_max(column, gap or 1)
    ordered = np.sort(maxima[~np.isnan(maxima)])
    levels = (find_peaks(column, gap)[1:] if gap else ordered)[::-1]
    return (len(ordered) + 1) / np.arange(1, len(levels) + 1), levels
