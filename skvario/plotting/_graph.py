"""A dependence graph."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.extras import require
from skvario._utils.typing import Floats, Names
from skvario._utils.wrappers import feature_names, find, fitted_step
from skvario.graph import to_edges
from skvario.plotting._layout import edge_path, label_nodes, stress_layout, unwrap
from skvario.plotting._style import (
    COLORS,
    PLAIN,
    add_legend,
    get_axes,
    get_labels,
    read_matrices,
)
from skvario.spatial import LON_LAT, Sites, fitted_sites, match_sites, read_sites

# Beyond this many nodes, nearly every edge passes near one and bending is no help.
_MOST_BENT = 60
_DEGREES = ("Longitude (°)", "Latitude (°)")


class GraphDisplay:
    """A graph with labelled nodes, whose edges are thicker the larger their χ.

    On positions it is a map, with axes, a true aspect and straight edges.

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
        Where the nodes are. Longitudes run on across the date line: 179, 181.
    labelled_ : ndarray of bool, of shape (n_features,)
        Which nodes got their label.
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.

    See Also
    --------
    skvario.graph.EGLearn : Learns a graph from data.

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
        """Draw a fitted graph, with the options of `plot`.

        The graph of a `SpatialVariogram` is drawn on its coordinates by default.
        """
        step = fitted_step(estimator)
        if not hasattr(step, "adjacency_"):
            raise ValueError(
                "estimator must be a graph, such as ExtremalTree or EGLearn; "
                f"{type(step).__name__} has no graph."
            )
        chi = fitted_step(step.estimator_).chi_
        spatial = find(step, "coordinates_")
        if spatial is not None and spatial.coordinates_.shape[1] == 2:
            plot_options.setdefault("positions", fitted_sites(spatial))
        return cls(step.adjacency_, feature_names(estimator), chi).plot(**plot_options)

    def plot(
        self,
        ax: Any = None,
        *,
        positions: Any = None,
        labels: bool | None = None,
        axes: bool | None = None,
        aspect: float | str | None = None,
        curved: bool | None = None,
        legend: bool = True,
    ) -> Self:
        """Draw the graph.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; by default a new figure.
        positions : array-like of shape (n_features, 2), table or dict, default=None
            Each node's x and y. A dict or a table is matched by label, and columns
            named for longitude and latitude are recognised, as in `SpatialVariogram`.
            By default, neighbours in the graph are put near each other.
        labels : bool, default=None
            Label all nodes or none; by default those where there is room.
        axes : bool, default=None
            Show the axes; by default on `positions`.
        aspect : float or "auto", default=None
            The length of a unit of y over one of x; "auto" fills the axes. On
            `positions` it is by default 1, or for degrees true at the middle latitude.
        curved : bool, default=None
            Bend an edge that would run through a third node; by default in a small
            graph without `positions`.
        legend : bool, default=True
            Draw a key to the widths of the edges.

        Returns
        -------
        self
        """
        d, mapped = len(self.adjacency), positions is not None
        names = get_labels(self.feature_names, d)
        sites = self._locate(positions)
        self.positions_ = points = sites.points
        if aspect is None:
            aspect = 1.0 if mapped else "auto"
            if sites.axes == LON_LAT:
                middle = (points[:, 1].min() + points[:, 1].max()) / 2
                aspect = float(1 / np.cos(np.radians(middle)))
        self.ax_ = ax = get_axes(ax, _figure_size(points, aspect))
        self.figure_ = ax.figure

        edges = to_edges(self.adjacency)
        bend = (not mapped and d <= _MOST_BENT) if curved is None else curved
        paths = [edge_path(points, *e) if bend else points[e] for e in edges]
        chi = None if self.chi is None else self.chi[tuple(edges.T)]
        for k, path in enumerate(paths):
            ax.plot(*path.T, **_edge_style(None if chi is None else chi[k]), zorder=1)
        ax.scatter(*points.T, np.clip(2500 / d, 2, 14), "k", lw=0, zorder=2)
        ax.margins(0.08 if d <= _MOST_BENT else 0.04)
        thin = np.ptp(points, axis=0).min() < 0.2 * np.ptp(points, axis=0).max()
        ax.set_aspect(aspect, "datalim" if thin else None)  # not a strip of a box
        if mapped if axes is None else axes:
            x, y = _DEGREES if sites.axes == LON_LAT else sites.axes or ("x", "y")
            ax.set_xlabel(x, **PLAIN)
            ax.set_ylabel(y, **PLAIN)
            if sites.axes == LON_LAT and points[:, 0].min() < 180 < points[:, 0].max():
                ax.xaxis.set_major_formatter(_format_longitude)
        else:
            ax.set_axis_off()
        if legend and chi is not None and chi.size:
            _add_key(ax, chi)
        self.labelled_ = np.zeros(d, dtype=bool)
        if labels is None or labels:
            hubs = np.argsort(-self.adjacency.sum(axis=0), kind="stable")  # go first
            self.labelled_ = label_nodes(ax, points, names, paths, hubs, bool(labels))
        return self

    def _locate(self, positions: Any) -> Sites:
        if positions is None:
            return Sites(stress_layout(self.adjacency))
        d, names = len(self.adjacency), self.feature_names
        if not isinstance(positions, Sites):
            positions = read_sites(positions, "positions", names=names)
        sites = match_sites(positions, names, d, "positions")
        if (shape := sites.points.shape) != (d, 2):
            raise ValueError(f"positions must have shape ({d}, 2); got {shape}.")
        if sites.axes == LON_LAT:
            lon, lat = sites.points.T
            return sites._replace(points=np.c_[unwrap(lon), lat])
        return sites


def _format_longitude(degrees: float, position: Any) -> str:
    return f"{180 - (180 - degrees) % 360:g}".replace("-", "−")


def _figure_size(points: Floats, aspect: float | str) -> tuple[float, float]:
    """Return a size that grows with the nodes, and has the shape of their map."""
    width, height = np.ptp(points, axis=0)
    side, shape = np.clip(3.5 + len(points) / 8, 5, 11), 1.0
    if aspect != "auto" and width:
        shape = np.clip(height / width * (1 if aspect == "equal" else aspect), 0.4, 1.6)
    return 1.5 + side / max(shape, 1) ** 0.5, 0.4 + side * min(shape, shape**0.5)


def _edge_style(chi: float | None) -> dict[str, Any]:
    width = 1.5 if chi is None else 0.4 + 3 * chi**2
    return {"color": COLORS[0], "lw": width, "alpha": 0.7}


def _add_key(ax: Any, chi: Floats) -> None:
    values = np.unique(np.linspace(chi.min(), chi.max(), 3).round(2))[::-1]
    lines = require("matplotlib.lines", "plot")
    keys = [lines.Line2D([], [], **_edge_style(value)) for value in values]
    add_legend(ax, keys, [f"{value:.2f}" for value in values], title="χ")
