"""Each column's greatest values, against where the fit would put them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv

from skvario._utils.typing import Floats, Table
from skvario.plotting._return_level import compare
from skvario.plotting._style import BAND, MOVED, PLAIN, get_panels, next_color


class QQDisplay:
    """A quantile plot: the points of a good fit lie along the line, inside the band.

    It shows all annual maxima, or else the tail's values or episodes. Where the margins
    move, the points are brought to the conditions of the answers.

    Parameters
    ----------
    quantiles : dict
        For each column's label: the fitted and the observed values, and the ends of the
        range in which the fit puts each point 95 times in 100.
    moved : bool, default=False
        Whether the observed values were brought to other conditions.

    Attributes
    ----------
    points_ : list of matplotlib Line2D
        Those of each column.
    axes_ : ndarray of matplotlib Axes
        One for each column.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    ReturnLevelDisplay : The same values, by their return periods.

    Examples
    --------
    >>> import numpy as np
    >>> from skvario.margins import GEV
    >>> from skvario.plotting import QQDisplay
    >>> X = np.random.default_rng(0).gumbel(300, 100, (60, 2))
    >>> display = QQDisplay.from_estimator(GEV().fit(X), X)
    """

    def __init__(self, quantiles: dict[str, Floats], moved: bool = False) -> None:
        self.quantiles = quantiles
        self.moved = moved

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        columns: Sequence[Any] | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted `GEV` or `JointTail` with `X`; by default four columns."""
        each, whole = compare(estimator, X, columns)
        quantiles = {}
        for label, (fit, periods, observed, n) in each.items():
            # The share above the k-th greatest of n values is Beta(k, n + 1 − k).
            k, slots = np.arange(1, periods.size + 1), n + 1
            shares = betaincinv(k, slots - k, [[0.975], [0.025]])
            along = np.append(periods, periods[0] / slots / shares)
            fitted, low, high = fit.return_levels(along).reshape(3, -1)
            quantiles[label] = np.array([fitted, observed, low, high])
        return cls(quantiles, whole.moved).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, one for each column; by default in a new figure."""
        self.axes_ = get_panels(ax, len(self.quantiles), (4, 3.8))
        self.points_: list[Any] = []
        ylabel = f"Observed, {MOVED}" if self.moved else "Observed"
        for panel, label in zip(self.axes_, self.quantiles, strict=True):
            (fitted, observed, *band), color = self.quantiles[label], next_color(panel)
            panel.plot(fitted, fitted, color="0.4", lw=1)
            self.points_ += panel.plot(fitted, observed, ".", color=color)
            limits = panel.get_ylim()  # before a heavy tail's band flattens all
            panel.fill_between(fitted, *band, color=color, **BAND)
            panel.set(ylim=limits, xlabel="Fitted", ylabel=ylabel)
            panel.set_title(label, **PLAIN)
        self.figure_ = panel.figure
        return self
