"""A dependence graph."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.extras import require
from skvario._utils.typing import Ints, Names
from skvario._utils.wrappers import demand, feature_names, find, fitted_step
from skvario.graph import to_edges
from skvario.plotting._layout import (
    Paths,
    bend_edges,
    label_map,
    label_nodes,
    map_aspect,
    middle_longitude,
    stress_layout,
    wrap,
)
from skvario.plotting._style import (
    BLUE,
    add_legend,
    get_axes,
    get_labels,
    read_matrices,
    square_side,
)
from skvario.spatial import LON_LAT, Sites, fitted_sites, match_sites, read_sites

#: Beyond this many nodes, nearly every edge passes near one and bending is no help.
MAX_BENT = 60
#: Without χ, all edges are as wide as they would be for this.
PLAIN_CHI = 0.6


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
        wanted = "a graph, such as ExtremalTree or EGLearn"
        step = demand(fitted_step(estimator), "adjacency_", wanted, "graph")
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
        adjacency, mapped = self.adjacency, positions is not None
        d = len(adjacency)
        names = get_labels(self.feature_names, d)
        sites = self._locate(positions) if mapped else Sites(stress_layout(adjacency))
        self.positions_ = points = sites.points
        (_, y), (width, height) = points.T, np.ptp(points, axis=0)
        if aspect is None:
            aspect = map_aspect(sites.axes, y) if mapped else "auto"
        self.ax_ = ax = get_axes(ax, _figure_size(d, width, height, aspect))
        self.figure_ = ax.figure

        edges, small = to_edges(adjacency), d <= MAX_BENT
        bend = (small and not mapped) if curved is None else curved
        paths = bend_edges(points, edges) if bend else list(points[edges])
        self._draw_edges(ax, edges, paths, legend)
        ax.scatter(*points.T, np.clip(2500 / d, 2, 14), "k", lw=0, zorder=2)
        ax.margins(0.08 if small else 0.04)
        thin = min(width, height) < 0.2 * max(width, height)
        ax.set_aspect(aspect, "datalim" if thin else None)  # not a strip of a box
        ax.axison = mapped if axes is None else axes
        label_map(ax, sites.axes)
        self.labelled_ = np.zeros(d, dtype=bool)
        if labels is None or labels:
            hubs = np.argsort(-adjacency.sum(axis=0), kind="stable")  # go first
            self.labelled_ = label_nodes(ax, points, names, paths, hubs, labels)
        return self

    def _draw_edges(self, ax: Any, edges: Ints, paths: Paths, legend: bool) -> None:
        chi = np.full(len(edges), PLAIN_CHI) if self.chi is None else self.chi[*edges.T]
        for path, value in zip(paths, chi, strict=True):
            ax.plot(*path.T, **_edge_style(value), zorder=1)
        if legend and self.chi is not None and chi.size:
            values = np.unique(np.linspace(chi.min(), chi.max(), 3).round(2))[::-1]
            lines = require("matplotlib.lines", "plot")
            keys = [lines.Line2D([], [], **_edge_style(value)) for value in values]
            add_legend(ax, keys, [f"{value:.2f}" for value in values], title="χ")

    def _locate(self, positions: Any) -> Sites:
        d, names = len(self.adjacency), self.feature_names
        sites = positions
        if not isinstance(sites, Sites):
            sites = read_sites(positions, "positions", names=names)
            sites = match_sites(sites, names, d, "positions")
        shape = sites.points.shape
        if shape != (d, 2):
            raise ValueError(f"positions must have shape ({d}, 2); got {shape}.")
        if sites.axes == LON_LAT:
            lon, lat = sites.points.T
            return sites._replace(points=np.c_[wrap(lon, middle_longitude(lon)), lat])
        return sites


def _figure_size(
    n_nodes: int, width: float, height: float, aspect: Any
) -> tuple[float, float]:
    """Return a size that grows with the nodes, and has the shape of their map."""
    side, shape = square_side(n_nodes), 1.0
    if aspect != "auto" and width:
        shape = np.clip(height / width * (1 if aspect == "equal" else aspect), 0.4, 1.6)
    return 1.5 + side / max(shape, 1), 0.4 + side * min(shape, 1)


def _edge_style(chi: float) -> dict[str, Any]:
    return {"color": BLUE, "lw": 0.4 + 3 * chi**2, "alpha": 0.7}
