"""Each column's fitted return levels, against its record."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from skvario._tables import find_columns, validate_table
from skvario._utils.params import as_list
from skvario._utils.typing import Floats, Table
from skvario._utils.wrappers import risk_step
from skvario.plotting._style import COLORS, add_legend, get_axes, get_labels

# The curves go on to a record this many times as long.
_BEYOND = 10


class ReturnLevelDisplay:
    """The level that a column exceeds once in a period, with its largest values.

    Points that bend away from their curve speak against the fitted tail. The last few
    scatter widely by nature. Without a rate a year, the periods are in rows.

    Parameters
    ----------
    curves, records : dict
        For each column's label, the periods and the levels: fitted, and observed.
    unit : str, default="years"
        That of the periods.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The curve and the record of each column.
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
    ) -> None:
        self.curves = curves
        self.records = records
        self.unit = unit

    @classmethod
    def from_estimator(
        cls,
        risk: Any,
        X: Table,
        *,
        columns: Sequence[Any] | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted `JointTail` with the rows of `X`.

        `columns` are labels or indices; by default the first four.
        """
        step, seen = risk_step(risk, X)
        data = validate_table(step, seen, reset=False).values
        names, d = step._variable_names(), data.shape[1]
        chosen: Sequence[int] = range(min(d, 4))
        if columns is not None:
            chosen = find_columns(as_list(columns, "columns"), names, d, "columns")
        labels, rate = get_labels(names, d), step.rows_per_year_ or 1
        curves, records = {}, {}
        for j in chosen:
            margin, n = step.standardizer_._margin(j), step.standardizer_.n_observed_[j]
            rarity = np.linspace(margin.images[-1], np.log(_BEYOND * n), 100)
            curves[labels[j]] = np.exp(rarity) / rate, margin.inverse(rarity)
            values = np.sort(data[~np.isnan(data[:, j]), j])[::-1]
            rows = (len(values) + 1) / np.arange(1, len(values) + 1)
            shown = np.log(rows) >= rarity[0]
            records[labels[j]] = rows[shown] / rate, values[shown]
        return cls(curves, records, "years" if step.rows_per_year_ else "rows").plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax, (6.5, 4.2))
        self.figure_, self.lines_, self.points_ = ax.figure, [], []
        for k, (label, curve) in enumerate(self.curves.items()):
            color = COLORS[k % len(COLORS)]
            self.lines_ += ax.plot(*curve, color=color)
            self.points_ += ax.plot(*self.records[label], ".", color=color, alpha=0.6)
        ax.set(xscale="log", xlabel=f"Return period in {self.unit}", ylabel="Level")
        ax.xaxis.set_major_formatter("{x:g}")
        add_legend(ax, self.lines_, list(self.curves))
        return self
