"""Where things go: on a map, in a graph, and where its labels can be read."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import laplacian, shortest_path
from scipy.spatial.distance import pdist, squareform
from scipy.special import cosdg
from scipy.stats import circmean
from sklearn.decomposition import KernelPCA

from skvario._utils.descent import lbfgs
from skvario._utils.extras import require
from skvario._utils.typing import Bools, Floats, Ints
from skvario.geometry import to_pairs
from skvario.plotting._style import PLAIN, label_axes
from skvario.spatial import LON_LAT

#: For each edge, the points along it, of shape (n_points, 2).
Paths = list[Floats]

#: The labels of axes that have special names, or none.
AXIS_LABELS: dict[Any, tuple[str, str]] = {
    LON_LAT: ("Longitude (°)", "Latitude (°)"),
    (): ("x", "y"),
}
#: A map keeps its longitudes unless another cut makes it so many degrees narrower.
MIN_DEGREES_SAVED = 30
#: An edge bends if it comes this near to a third node, as a part of the picture.
CLEARANCE = 0.02
#: The frame of a label that stands on its node.
BOX = {"boxstyle": "round,pad=0.25", "fc": "w", "ec": "0.3", "lw": 0.6}
#: The sides of its node on which a label may stand, the best first.
SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]]
#: The points from a node to its label.
GAP = 3
#: With more nodes, labels keep off the edges and far apart, or they would hide them.
MAX_CROWDED = 100
#: About so many dots stand for an edge that a label should not cover.
DOTS_PER_EDGE = 100


def wrap(longitudes: Any, middle: float = 0) -> Any:
    """Return the same meridians, within 180° of `middle`."""
    return longitudes - 360 * np.round((longitudes - middle) / 360)


def middle_longitude(longitudes: Floats) -> Any:
    """Return the middle of a map, which may lie across the date line or Greenwich."""
    west, east = longitudes.min(), longitudes.max()
    middle = circmean(longitudes, low=-90, high=270)
    saved = east - west - np.ptp(wrap(longitudes, middle))
    return middle if saved >= MIN_DEGREES_SAVED else (west + east) / 2


def map_aspect(axes: Any, y: Floats) -> Any:
    """Return the length of a unit of y over one of x, in the middle of a map."""
    return 1 / cosdg((y.min() + y.max()) / 2) if axes == LON_LAT else 1.0


def label_map(ax: Any, axes: Any) -> None:
    """Name the axes of a map. Its longitudes are written from −180 to 180."""
    label_axes(ax, *AXIS_LABELS.get(axes, axes))
    if axes == LON_LAT:
        ax.xaxis.set_major_formatter(lambda x, _: f"{wrap(x):z.8g}".replace("-", "−"))


def stress_layout(adjacency: Bools) -> Floats:
    """Place nodes so that their distances follow the numbers of edges between them.

    The points x, of shape (d, 2), minimise Σ (‖xᵢ − xⱼ‖ / hᵢⱼ − 1)² over the pairs,
    where hᵢⱼ is the length of the shortest path.
    """
    hops = shortest_path(adjacency, directed=False, unweighted=True)
    hops = hops.clip(max=hops[np.isfinite(hops)].max() + 1)  # between components
    wanted = to_pairs(hops)

    def stress(flat: Floats) -> tuple[Any, Floats]:
        points = flat.reshape(-1, 2)
        distances = pdist(points)
        errors = distances / wanted - 1
        gradient = laplacian(squareform(errors / wanted / distances)) @ points
        return errors @ errors / 2, gradient.ravel()

    # Start from classical scaling, shaken so that symmetric nodes come apart.
    scaling = KernelPCA(2, kernel="precomputed", eigen_solver="dense")
    start = np.random.default_rng(0).normal(scaling.fit_transform(-(hops**2) / 2), 0.05)
    return lbfgs(stress, start.ravel()).x.reshape(-1, 2)


def bend_edges(points: Floats, edges: Ints) -> Paths:
    """Return the edges, bent into parabolas where they would run through a node."""
    extent = np.ptp(points, axis=0)
    extent[extent == 0] = 1
    nodes = points / extent @ [1, 1j]  # as complex numbers, in a unit square
    t = np.linspace(0, 1, 25)
    paths = []
    for ends in edges:
        start, end = nodes[ends]
        chord = end - start
        length, direction = abs(chord), np.sign(chord)
        turned = (nodes - start) * direction.conj()
        along, across = turned.real, turned.imag
        blocking = (along > CLEARANCE) & (along < length - CLEARANCE)
        blocking &= abs(across) < CLEARANCE
        path = points[ends]
        if blocking.any():
            bulge = -np.copysign(0.16 + 0.24 * length, across @ blocking)
            curve = start + t * (chord + (1 - t) * bulge * 1j * direction)
            path = np.c_[curve.real, curve.imag] * extent
        paths.append(path)
    return paths


def label_nodes(
    ax: Any, points: Floats, names: list[str], edges: Paths, order: Ints, force: Any
) -> Bools:
    """Label the nodes in `order` while there is room, and return which ones.

    They stand beside the nodes. Without axes, where the exact place does not matter,
    they stand in boxes on the nodes if all fit so. Lengths here are in pixels.
    """
    d = len(names)
    size = 11 if d <= 12 else 8 if d <= 40 else 7
    style = {"ha": "center", "va": "center", "size": size, "in_layout": False, **PLAIN}
    ax.figure.draw_without_rendering()  # this settles the limits and the layout
    point = ax.figure.dpi / 72
    gap = GAP * point
    labels = [
        ax.annotate(name, node, (0, 0), textcoords="offset points", **style)
        for name, node in zip(names, points, strict=True)
    ]
    boxes = [label.get_window_extent() for label in labels]
    labelled = np.ones(d, dtype=bool)
    if not ax.axison and all(
        box.padded(2 * gap).count_overlaps(boxes) == 1  # itself
        and ax.bbox.count_contains(box.expanded(0.5, 0.5).corners()) == 4
        for box in boxes
    ):
        for label in labels:
            label.set_bbox(BOX)
        return labelled

    to_pixels = ax.transData.transform
    nodes, dots = to_pixels(points), to_pixels(_dots_along(edges))
    effects = require("matplotlib.patheffects", "plot")
    halo = effects.withStroke(linewidth=2, foreground="w")
    large = d > MAX_CROWDED
    from_nodes, from_labels = (2 * gap, 4 * gap) if large else (gap, gap)
    taken: list[Any] = []
    for j in order:
        box, label, others = boxes[j], labels[j], np.delete(nodes, j, axis=0)
        options = []
        for offset in SIDES * (box.size / 2 + gap):
            place = box.translated(*offset)
            # Another node as near as its own would make it unclear which is meant.
            faults = place.padded(from_nodes).count_contains(others)
            faults += place.padded(from_labels).count_overlaps(taken)
            faults += ax.bbox.count_contains(place.corners()) < 4
            covered = 0 if faults else place.count_contains(dots)
            options.append((faults, covered, place, offset))
        faults, covered, place, offset = min(options, key=lambda option: option[:2])
        if force or not (faults or (large and covered)):
            label.set(position=offset / point, path_effects=[halo])
            taken.append(place)
        else:
            label.remove()
            labelled[j] = False
    return labelled


def _dots_along(paths: Paths) -> Floats:
    """Return closely spaced dots along the paths, of shape (n_dots, 2)."""
    line = require("matplotlib.path", "plot").Path
    dots = [line(p).interpolated(DOTS_PER_EDGE // len(p)).vertices for p in paths]
    return np.vstack([np.empty((0, 2)), *dots])
