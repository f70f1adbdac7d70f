"""Expected against observed joint exceedances."""

from typing import Any, Self

from skvario._utils.typing import Table
from skvario.inspection import backtest
from skvario.plotting._style import (
    BAND,
    add_legend,
    get_axes,
    next_color,
    set_quantile_axis,
)

_SIZES = {1: "single columns", 2: "pairs", 3: "triples"}


class BacktestDisplay:
    """The joint exceedances that a fit expects, by level, and those that came.

    A point below its band means that the fit promises too many; one above, too few.

    Parameters
    ----------
    result : pandas.DataFrame
        What `backtest` returned.

    Attributes
    ----------
    lines_, points_ : list of matplotlib Line2D
        The expected and the observed counts, for each size.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.inspection.backtest : The counts behind the picture.

    Examples
    --------
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import BacktestDisplay
    >>> from skvario.risk import JointTail
    >>> X = Logistic(0.5, 3).sample_max_stable(2000, random_state=0)
    >>> risk = JointTail().fit(X[:1000])
    >>> display = BacktestDisplay.from_estimator(risk, X[1000:], n_simulations=20)
    """

    def __init__(self, result: Any) -> None:
        self.result = result

    @classmethod
    def from_estimator(
        cls, risk: Any, X: Table, *, ax: Any = None, **options: Any
    ) -> Self:
        """Run `backtest` with `options`, and draw it."""
        return cls(backtest(risk, X, **options)).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, by default a new figure."""
        self.ax_ = ax = get_axes(ax)
        self.figure_, self.lines_, self.points_, labels = ax.figure, [], [], []
        for size, rows in self.result.groupby("size"):
            color = next_color(ax)
            style = {"data": rows, "color": color}
            ax.fill_between("quantile", "low", "high", **BAND, **style)
            self.lines_ += ax.plot("quantile", "expected", "_-", **style)
            self.points_ += ax.plot("quantile", "observed", "o", clip_on=False, **style)
            labels.append(_SIZES.get(size, f"sets of {size}"))
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
        ax.autoscale_view()
        bottom, top = ax.get_ylim()
        ax.set(
            ylim=(max(bottom, 0), top),
            ylabel="Number of exceedances, in all sets of columns",
        )
        level = "Level, as a quantile of each column's fit"
        set_quantile_axis(ax, self.result["quantile"], level)
        handles = list(zip(self.lines_, self.points_, strict=True))
        add_legend(ax, handles, labels, title="Points: observed\nLines: expected")
        return self
