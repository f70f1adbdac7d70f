"""The return periods of a loss, against the record's own years."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.params import DEFAULT_CONFIDENCE
from skvario._utils.typing import Floats, Table
from skvario.plotting._return_level import PeriodChart
from skvario.plotting._style import BLUE, RED, add_legend, get_axes
from skvario.risk import record_losses, risk_step

#: The return periods along the curves, by default.
PERIODS = np.geomspace(1.5, 500, 40)
#: The colour of each curve, and their legends.
CURVES = {"occurrence": BLUE, "aggregate": RED}
LABELS = "A year's greatest loss", "A year's sum of losses"


class LossCurveDisplay(PeriodChart):
    """The occurrence and the aggregate curve of a loss, over a record's yearly losses.

    Among n years, the k-th greatest is drawn at (n + 1) / k. The last few scatter
    widely by nature: the bands show the error of the curves, and not that scatter.

    Parameters
    ----------
    table : DataFrame
        A result of `JointTail.loss_table`.
    record : ndarray of shape (2, n_years), default=None
        The greatest loss of each observed year, and its sum.
    moved : bool, default=False
        Whether the observed years were brought to other conditions.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The two curves, and the record of each.
    bands_ : list of matplotlib PolyCollection
        Their intervals, if there are any.
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    ReturnLevelDisplay : The same for the levels of single columns.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import LossCurveDisplay
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> risk = JointTail(rows_per_year=50).fit(X)
    >>> def loss(peaks):
    ...     return (peaks - 4).clip(0).sum(axis=1)
    >>> display = LossCurveDisplay.from_estimator(risk, X, loss, confidence=None)
    """

    def __init__(
        self, table: Any, record: Floats | None = None, moved: bool = False
    ) -> None:
        self.table = table
        self.record = record
        self.moved = moved

    @classmethod
    def from_estimator(
        cls,
        risk: Any,
        X: Table,
        loss: Callable[[Any], Any],
        years: ArrayLike | None = None,
        above: Any = None,
        *,
        confidence: float | None = DEFAULT_CONFIDENCE,
        confidence_level: float | None = None,
        verbose: int = 0,
        ax: Any = None,
    ) -> Self:
        """Compare the `loss_table` of a fitted `JointTail` with the years of `X`.

        The other arguments are those of `loss_table`; by default the periods run to
        500 years. Years with under 80% of the fullest one's values are left out, and a
        missing peak counts as its column's median. With a `scaler`, the rows are
        brought to the conditions of the curves.
        """
        step, seen = risk_step(risk, X)
        record = record_losses(step, seen, loss, above)
        table = step.loss_table(
            loss,
            PERIODS if years is None else years,
            above,
            confidence=confidence,
            confidence_level=confidence_level,
            verbose=verbose,
        )
        return cls(table, record, bool(step.distribution_.margins.model)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`; by default on new axes."""
        self.ax_ = ax = get_axes(ax)
        self.figure_, table = ax.figure, self.table.sort_index()
        self.lines_, self.points_, self.bands_ = [], [], []
        for k, (curve, color) in enumerate(CURVES.items()):
            (level, *ends), record = table[curve].to_numpy().T, None
            if self.record is not None:
                losses = np.sort(self.record[k])
                record = (losses.size + 1) / np.arange(losses.size, 0, -1), losses
            self._draw(ax, (table.index, level), ends or None, record, color)
        self._frame(ax, "years", "Loss", room=0.5)
        add_legend(ax, self.lines_, LABELS, loc="upper left")
        return self
