"""A dependence graph."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._tables import align
from skvario._utils.typing import Floats, Names
from skvario._utils.wrappers import feature_names, fitted_step
from skvario.graph import to_edges
from skvario.plotting._layout import edge_path, stress_layout
from skvario.plotting._style import COLORS, PLAIN, get_axes, get_labels, read_matrices


class GraphDisplay:
    """A graph with labelled nodes, whose edges are thicker the larger their χ.

    Parameters
    ----------
    adjacency : array-like of shape (n_features, n_features)
        True or non-zero where there is an edge.
    feature_names : sequence of str, default=None
        The labels; by default the indices.
    chi : array-like of shape (n_features, n_features), default=None
        Sets the widths of the edges.

    Attributes
    ----------
    positions_ : ndarray of shape (n_features, 2)
        Where the nodes are.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from skvario.plotting import GraphDisplay
    >>> chain = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> display = GraphDisplay(chain, ["a", "b", "c"]).plot()
    >>> display.positions_.shape
    (3, 2)
    """

    def __init__(
        self,
        adjacency: ArrayLike,
        feature_names: Names = None,
        chi: ArrayLike | None = None,
    ) -> None:
        self.feature_names, (weights, self.chi) = read_matrices(
            feature_names, adjacency=adjacency, chi=chi
        )
        self.adjacency = weights != 0

    @classmethod
    def from_estimator(cls, estimator: Any, **plot_options: Any) -> Self:
        """Draw a fitted `ExtremalTree` or `EGLearn`, with the options of `plot`."""
        step = fitted_step(estimator)
        if not hasattr(step, "adjacency_"):
            raise ValueError(
                "estimator must be an ExtremalTree or EGLearn; "
                f"{type(step).__name__} has no graph."
            )
        chi = fitted_step(step.estimator_).chi_
        return cls(step.adjacency_, feature_names(estimator), chi).plot(**plot_options)

    def plot(self, ax: Any = None, *, positions: Any = None) -> Self:
        """Draw the graph.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        positions : array-like of shape (n_features, 2) or dict, default=None
            Each node's x and y, such as longitude and latitude. A dict, or a data
            frame with an index, is matched by label. By default, neighbours in the
            graph are put near each other.

        Returns
        -------
        self
        """
        labels = get_labels(self.feature_names, len(self.adjacency))
        self.positions_ = points = self._place(positions)
        side = float(np.clip(3.5 + len(labels) / 8, 5, 11))
        self.ax_ = ax = get_axes(ax, (side + 1, side))
        self.figure_ = ax.figure
        for i, j in to_edges(self.adjacency):
            width = 1.5 if self.chi is None else 0.4 + 3 * self.chi[i, j] ** 2
            path = edge_path(points, i, j)
            ax.plot(*path.T, color=COLORS[0], lw=width, alpha=0.7, zorder=1)
        ax.scatter(*points.T, 12, "k", zorder=2)
        box = {"boxstyle": "round,pad=0.25", "fc": "w", "ec": "0.3", "lw": 0.6}
        size = 11 if len(labels) <= 12 else 8 if len(labels) <= 40 else 6
        for (x, y), label in zip(points, labels, strict=True):
            ax.text(x, y, label, ha="center", va="center", size=size, bbox=box, **PLAIN)
        ax.margins(0.08)
        ax.set_axis_off()
        return self

    def _place(self, positions: Any) -> Floats:
        if positions is None:
            return stress_layout(self.adjacency)
        d = len(self.adjacency)
        positions = align(positions, self.feature_names, d, "positions", 0, extra=True)
        points = np.asarray(positions, dtype=np.float64)
        if points.shape != (d, 2) or not np.isfinite(points).all():
            raise ValueError(
                f"positions must be finite and of shape ({d}, 2); got shape "
                f"{points.shape}."
            )
        return points
