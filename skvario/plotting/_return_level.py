"""Each column's fitted return levels, against its record."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skvario._utils.params import DEFAULT_CONFIDENCE, check_confidence
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import reach
from skvario.margins import Comparison, LevelQuestions
from skvario.plotting._style import (
    BAND,
    FAINT,
    add_legend,
    choose_columns,
    get_panels,
    label_axes,
    next_color,
    view_limits,
)

# The curves go on to a record this many times as long.
CURVE_REACH = 10


class PeriodChart:
    """What the charts of levels against their return periods share."""

    lines_: list[Any]
    points_: list[Any]
    bands_: list[Any]
    moved: bool

    def _draw(self, ax: Any, curve: Any, band: Any, record: Any, color: str) -> None:
        """Draw a curve, and its band and its record unless they are None."""
        periods, levels = curve
        self.lines_ += ax.plot(periods, levels, color=color)
        if record is not None:
            self.points_ += ax.plot(*record, ".", alpha=FAINT, color=color)
        if band is not None:
            self.bands_.append(ax.fill_between(periods, *band, color=color, **BAND))

    def _frame(self, ax: Any, unit: str, ylabel: str, room: float) -> None:
        """Scale and label the axes. `room` is that of `view_limits`."""
        drawn = np.concatenate([line.get_ydata() for line in ax.lines])
        ax.set(xscale="log", ylim=view_limits(drawn, ax.dataLim.y1, room))
        ax.xaxis.set_major_formatter("{x:g}")
        label_axes(ax, f"Return period in {unit}", ylabel, self.moved)


class ReturnLevelDisplay(PeriodChart):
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
        confidence: float | None = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted `JointTail` or `GEV` with the rows of `X`.

        `columns` are labels or indices; by default the first four. `confidence_level`
        or `confidence` is that of the band; ``confidence=None`` draws none.
        """
        each, whole = compare(risk, X, columns)
        asked = confidence, confidence_level
        miss = asked != (None, None) and check_confidence(*asked)
        curves, records, bands = {}, {}, {}
        for label, (fit, periods, observed, _) in each.items():
            along = np.geomspace(periods.min(), CURVE_REACH * periods.max(), 50)
            curves[label] = along, fit.return_levels(along).ravel()
            records[label] = periods, observed
            if miss and fit.has_intervals:
                bands[label] = fit.level_intervals(along, miss)[..., 0]
        return cls(curves, records, whole.unit, bands, whole.moved).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`: one for each column, or one for all; by default new ones."""
        n = len(self.curves)
        shared = ax is not None and not np.ndim(ax) and n > 1
        self.axes_ = get_panels([ax] * n if shared else ax, n, (5.5, 3.8))
        self.ax_, *_ = self.axes_
        self.figure_, bands = self.ax_.figure, self.bands or {}
        self.lines_, self.points_, self.bands_ = [], [], []
        for panel, label in zip(self.axes_, self.curves, strict=True):
            curve, record = self.curves[label], self.records[label]
            self._draw(panel, curve, bands.get(label), record, next_color(panel))
            self._frame(panel, self.unit, "Level" if shared else label, room=1)
        if shared:
            add_legend(ax, self.lines_, self.curves)
        return self


def compare(
    estimator: Any, X: Table, columns: Any
) -> tuple[dict[str, Any], Comparison]:
    """Return, by label, each chosen column's fit and its `plotting_positions`."""
    wanted = (
        "The fit must be a JointTail, a GEV or a RegionalGEV, or a pipeline or search "
        "that ends in one"
    )
    step, seen = reach(estimator, X, LevelQuestions, wanted)
    whole, each = step._compare(seen), {}
    for j, label in choose_columns(columns, whole.names, whole.series).items():
        fit = whole.fit.select(np.array([j]))
        periods, observed, n = fit.plotting_positions(whole.series[:, j])
        if not periods.size:
            raise ValueError(f"X has too few values to draw in column {label}.")
        each[label] = fit, periods, observed, n
    return each, whole
