"""The scores of a search."""

from collections.abc import Mapping
from typing import Any, Self

import joblib
import numpy as np

from skvario._utils.typing import Floats
from skvario._utils.wrappers import find
from skvario.plotting._style import (
    COLORS,
    LINE_STYLES,
    MARKERS,
    add_legend,
    get_axes,
    set_quantile_axis,
)

_LEAST_SHOWN, _WEIGHT_SHOWN = 4, 0.95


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
        if (search := find(estimator, "cv_results_")) is not None:
            return cls(search.cv_results_).plot(**plot_options)
        raise ValueError(
            "estimator must be a fitted VVariogramCV or GridSearchCV; this "
            f"{type(estimator).__name__} has no cv_results_."
        )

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
        quantiles, sets, scales = _describe(self.cv_results["params"])
        scores = np.asarray(self.cv_results["mean_test_score"], dtype=np.float64)
        relative = scores - np.nanmax(scores)
        weights = np.asarray(self.cv_results.get("weight", np.zeros(len(relative))))
        colors = {v: COLORS[k % len(COLORS)] for k, v in enumerate(dict.fromkeys(sets))}
        styles = {
            scale: {"linestyle": LINE_STYLES[k % 4], "marker": MARKERS[k % 4]}
            for k, scale in enumerate(dict.fromkeys(scales))
        }

        self.ax_ = ax = get_axes(ax, (8, 4.8))
        self.figure_ = ax.figure
        for label, scale in dict.fromkeys(zip(sets, scales, strict=True)):
            rows = np.flatnonzero((sets == label) & (scales == scale))
            rows = rows[np.argsort(quantiles[rows])]
            x, y, color = quantiles[rows], relative[rows], colors[label]
            ax.plot(x, y, color=color, lw=1.2, ms=3, **styles[scale])
            marker = styles[scale]["marker"]
            ax.scatter(x, y, 900 * weights[rows], color, marker=marker, alpha=0.5, lw=0)

        keys = {label: ax.plot([], [], color=c)[0] for label, c in colors.items()}
        for scale, style in styles.items() if len(styles) > 1 else ():
            keys[f"{scale} scale"] = ax.plot([], [], color="0.4", ms=4, **style)[0]
        keys["best score"] = ax.plot(quantiles[np.nanargmax(scores)], 0, "k*", ms=11)[0]
        if weights.any():
            keys["area: weight"] = ax.scatter([], [], 120, "0.4", alpha=0.5, lw=0)
        if show_all:
            _stretch_axis(ax, -relative[relative < 0])
        else:
            depth = 1.15 * _depth_that_matters(-relative, weights)
            ax.set_ylim(-depth, 0.07 * depth)
            if (lower := relative < -depth).any():
                x = np.unique(quantiles[lower])
                edge = ax.scatter(x, np.full(len(x), -depth), 30, "0.4", marker="v")
                edge.set_clip_on(False)
                keys[f"{lower.sum()} of {np.isfinite(relative).sum()} are lower"] = edge
        add_legend(ax, list(keys.values()), list(keys))
        set_quantile_axis(ax, quantiles[np.isfinite(relative)])
        ax.yaxis.set_major_formatter("{x:g}")
        ax.set_ylabel("Held-out score less the best")
        return self


def _depth_that_matters(behind: Floats, weights: Floats) -> float:
    """Return how far behind the best the last candidate is that should be seen."""
    order = np.argsort(behind)[: np.isfinite(behind).sum()]
    weighty = np.searchsorted(weights[order].cumsum(), _WEIGHT_SHOWN * weights.sum())
    count = max(weighty + 1, len(order) // 4, _LEAST_SHOWN)
    return float(behind[order[:count]].max()) or 1.0


def _stretch_axis(ax: Any, behind: Floats) -> None:
    linear = 10 ** np.ceil(np.log10(np.quantile(behind, 0.1))) if behind.size else 1
    ax.set_yscale("symlog", linthresh=linear)
    ax.set_ylim(-1.3 * behind.max(initial=linear), 0.3 * linear)


def _describe(candidates: list[dict[str, Any]]) -> tuple[np.ndarray, ...]:
    """Return each candidate's quantile, a label for its other parameters, its scale."""
    described, arrays = [], dict[str, str]()
    for params in candidates:
        values = {name.split("__")[-1]: value for name, value in params.items()}
        if "quantile" not in values:
            raise ValueError("The search must vary a Thresholder's quantile.")
        quantile, scale = values.pop("quantile"), values.pop("scale", "exponential")
        parts = []
        for name, value in values.items():
            if np.iterable(value) and not isinstance(value, str):
                value = arrays.setdefault(joblib.hash(value), f"set {len(arrays)}")
            parts.append(str(value) if name == "directions" else f"{name}={value}")
        described.append((quantile, ", ".join(parts) or "score", scale))
    return tuple(np.array(column) for column in zip(*described, strict=True))
