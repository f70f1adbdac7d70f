"""Return curves of two columns, over their record."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import check_years, find_columns
from skvario._utils.typing import Floats, Seed, Table
from skvario.plotting._style import (
    BAND,
    add_legend,
    get_axes,
    label_axes,
    next_color,
    plot_record,
    view_limits,
)
from skvario.risk import risk_step, rows_now, trace_bands

_TITLES = {"and": "Both exceeded", "or": "Either exceeded", "contour": "Contour"}


class ReturnCurveDisplay:
    """The combinations of two columns that come once in a period, with the likeliest.

    The points are the record's rows; with a `scaler` they are brought to the conditions
    of the curves. With a `gap`, the rows of one episode count once.

    Parameters
    ----------
    record : ndarray of shape (n_samples, 2)
        The rows.
    curves, events : dict of ndarray
        For each period in years, the points of its curve, and its design event.
    labels : sequence of two str
        Those of the axes.
    kind : {"and", "or", "contour"}, default="and"
        That of the curves.
    bands : dict of ndarray, default=None
        For each period, an inner and an outer curve.
    moved : bool, default=False
        Whether the rows were brought to other conditions.

    Attributes
    ----------
    lines_, markers_ : list of matplotlib Line2D
        Each period's curve, and its design event.
    bands_ : list of matplotlib Polygon
        Each period's band, if there are any.
    points_ : matplotlib Line2D
        The record.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.risk.JointTail.return_curve : The curve's points.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import ReturnCurveDisplay
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(2000, random_state=0)
    >>> risk = JointTail(rows_per_year=50).fit(X)
    >>> display = ReturnCurveDisplay.from_estimator(risk, X, 0, 2, years=[10, 100])
    """

    def __init__(
        self,
        record: Floats,
        curves: dict[float, Floats],
        events: dict[float, Floats],
        labels: list[str],
        kind: str = "and",
        bands: dict[float, Floats] | None = None,
        moved: bool = False,
    ) -> None:
        self.record = record
        self.curves = curves
        self.events = events
        self.labels = labels
        self.kind = kind
        self.bands = bands
        self.moved = moved

    @classmethod
    def from_estimator(
        cls,
        risk: Any,
        X: Table,
        x: Hashable = 0,
        y: Hashable = 1,
        years: float | ArrayLike = (10, 100),
        kind: str = "and",
        *,
        band: bool = False,
        confidence_level: float = 0.95,
        n_resamples: int | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
        ax: Any = None,
    ) -> Self:
        """Draw the `return_curve` of a fitted `JointTail`, or of its `under`.

        With `band`, each curve gets its `curve_interval`. Any `n_resamples` asks for
        that too; as nothing is refitted, `n_jobs` and `random_state` change nothing.
        """
        step, seen = risk_step(risk, X)
        rows, _ = rows_now(step, seen)
        periods, bands = check_years(years).tolist(), None
        if band or n_resamples:
            traced, _ = trace_bands(step, x, y, periods, kind, confidence_level)
            found = [curve for _, curve, _ in traced]
            bands = {t: each[::2] for t, each in zip(periods, traced, strict=True)}
        else:
            found = [np.asarray(step.return_curve(x, y, t, kind)) for t in periods]
        events = np.asarray(step.design_event(x, y, periods, kind))
        names, d = step.distribution_.labels, step.distribution_.n_columns
        columns = find_columns([x, y], names, d, "x and y")
        curves = dict(zip(periods, found, strict=True))
        marks = dict(zip(periods, events, strict=True))
        labels = [str(names[j]) if names else f"Column {j}" for j in columns]
        moved = step.distribution_.margins.model is not None
        return cls(rows[:, columns], curves, marks, labels, kind, bands, moved).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax)
        self.figure_, self.lines_, self.markers_, self.bands_ = ax.figure, [], [], []
        self.points_ = plot_record(ax, *self.record.T)
        for period, curve in self.curves.items():
            color, label = next_color(ax), f"{period:g} year{'s' * (period != 1)}"
            self.lines_ += ax.plot(*curve.T, color=color, label=label)
            self.markers_ += ax.plot(*self.events[period], "D", color=color, mec="w")
            if self.bands:
                inner, outer = self.bands[period]
                outline = np.r_[inner, outer[::-1]]
                self.bands_ += ax.fill(*outline.T, color=color, **BAND)
        self.markers_[-1].set_label("Design event")
        # The ends of an "or" curve go as far as a band may.
        bounded = self.events if self.kind == "or" else self.curves
        seen = np.vstack([self.record, *bounded.values()])
        room = 1 if self.bands else 0.35
        (left, bottom), (right, top) = view_limits(seen, ax.dataLim.max, room)
        ax.axis((left, right, bottom, top))
        x, y = self.labels
        label_axes(ax, x, y, self.moved)
        add_legend(ax, title=_TITLES[self.kind])
        return self
