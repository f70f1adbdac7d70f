"""The scores of a search."""

from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from itertools import cycle
from typing import Any, Self

import joblib
import numpy as np

from skvario._utils.typing import Floats
from skvario._utils.wrappers import demand
from skvario.plotting._style import (
    COLORS,
    DOT,
    LINE_STYLES,
    MARKERS,
    add_legend,
    get_axes,
    set_quantile_axis,
)

#: The axis shows at least so many candidates, and those with this much of the weight.
MIN_SHOWN, WEIGHT_SHOWN = 4, 0.95
#: In points, on the lines and in the legend.
MARKER_SIZE = 3


class SelectionDisplay:
    """The held-out score by quantile, with a line for each set of directions and scale.

    The axis shows how far a candidate is below the best. It reaches down to those that
    matter: the best quarter, and those with 95% of the weight. The others are marked on
    its lower edge. Where there are weights, a marker's area grows with its weight.

    Parameters
    ----------
    cv_results : dict
        The ``cv_results_`` of a `VVariogramCV`, or of a ``GridSearchCV`` over a
        `Thresholder`'s quantile.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.model_selection.VVariogramCV : The search that gives the scores.

    Examples
    --------
    >>> from skvario import VVariogramCV
    >>> from skvario.models import Logistic
    >>> from skvario.plotting import SelectionDisplay
    >>> X = Logistic(0.5, 3).sample_max_stable(1000, random_state=0)
    >>> display = SelectionDisplay.from_estimator(VVariogramCV().fit(X))
    """

    def __init__(self, cv_results: Mapping[str, Any]) -> None:
        self.cv_results = cv_results

    @classmethod
    def from_estimator(cls, estimator: Any, **plot_options: Any) -> Self:
        """Draw a fitted search, inside any wrappers, with the options of `plot`."""
        wanted = "a fitted VVariogramCV or GridSearchCV"
        search = demand(estimator, "cv_results_", wanted, "cv_results_")
        return cls(search.cv_results_).plot(**plot_options)

    def plot(self, ax: Any = None, *, show_all: bool = False) -> Self:
        """Draw the scores.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        show_all : bool, default=False
            Reach down to the worst candidate, on an axis that is stretched near 0.

        Returns
        -------
        self
        """
        quantiles, lines = _group_candidates(self.cv_results["params"])
        scores = np.array(self.cv_results["mean_test_score"])
        best = np.nanargmax(scores)
        relative = scores - scores[best]
        weights = np.broadcast_to(self.cv_results.get("weight", 0.0), scores.shape)
        # Each set of directions takes the next colour, and each scale the next style.
        colors: dict[str, str] = defaultdict(cycle(COLORS).__next__)
        styles: dict[str, Any] = defaultdict(
            cycle(zip(LINE_STYLES, MARKERS, strict=True)).__next__
        )

        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        for (label, scale), rows in lines.items():
            x, y, color = quantiles[rows], relative[rows], colors[label]
            line_style, marker = styles[scale]
            ax.plot(x, y, f"{marker}{line_style}", color=color, lw=1, ms=MARKER_SIZE)
            ax.scatter(x, y, 900 * weights[rows], color, marker=marker, alpha=0.5, lw=0)

        for label, color in colors.items():
            ax.plot([], color=color, label=label)
        if len(styles) > 1:
            for scale, (line_style, marker) in styles.items():
                key = f"{marker}{line_style}"
                ax.plot([], key, color="0.4", ms=MARKER_SIZE, label=f"{scale} scale")
        ax.plot(quantiles[best], 0, "k*", ms=11, label="best score")
        if weights.any():
            ax.scatter([], [], 120, "0.4", alpha=0.5, lw=0, label="area: weight")

        scored = np.isfinite(scores)
        quantiles, behind = quantiles[scored], -relative[scored]
        depth = _depth_that_matters(behind, weights[scored])
        top, bottom = 0.08 * depth, -1.15 * depth
        if show_all:
            ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(depth)))
            bottom = -1.3 * behind.max(initial=depth)
        lower = quantiles[-behind < bottom]
        if lower.size:
            y = np.full_like(lower, bottom)
            label = f"{lower.size} of {behind.size} are lower"
            ax.scatter(lower, y, DOT, "0.4", marker="v", clip_on=False, label=label)
        add_legend(ax)
        set_quantile_axis(ax, quantiles)
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set(ylim=(bottom, top), ylabel="Held-out score less the best")
        return self


def _depth_that_matters(behind: Floats, weights: Floats) -> float:
    """Return how far behind the best the last candidate is that should be seen."""
    order = np.argsort(behind)
    weighty = np.searchsorted(weights[order].cumsum(), WEIGHT_SHOWN * weights.sum())
    count = max(weighty + 1, order.size // 4, MIN_SHOWN)
    return behind[order[:count]].max() or 1.0


def _group_candidates(
    candidates: list[dict[str, Any]],
) -> tuple[Floats, dict[tuple[str, str], list[int]]]:
    """Return the candidates' quantiles, and the candidates of each line in their order.

    A line's key is a label for its other parameters, and its scale.
    """
    quantiles: list[float] = []
    lines: dict[tuple[str, str], list[int]] = {}
    arrays: dict[str, str] = {}
    for k, params in enumerate(candidates):
        values = {name.split("__")[-1]: value for name, value in params.items()}
        if "quantile" not in values:
            raise ValueError("The search must vary a Thresholder's quantile.")
        quantiles.append(values.pop("quantile"))
        scale, parts = values.pop("scale", "exponential"), []
        for name, value in values.items():
            if np.iterable(value) and not isinstance(value, str):
                value = arrays.setdefault(joblib.hash(value), f"set {len(arrays)}")
            parts.append(f"{value}" if name == "directions" else f"{name}={value}")
        line = lines.setdefault((", ".join(parts) or "score", scale), [])
        insort(line, k, key=quantiles.__getitem__)
    return np.array(quantiles), lines
