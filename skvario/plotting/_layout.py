"""Where the nodes and edges of a graph go, and where its labels can be read."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from skvario._utils.descent import lbfgs
from skvario._utils.extras import require
from skvario._utils.typing import Bools, Floats, Ints
from skvario.plotting._style import PLAIN

#: Points along each edge.
Paths = list[Floats]

# A map keeps its longitudes unless another cut makes it so many degrees narrower.
_SAVING = 30
_BOX = {"boxstyle": "round,pad=0.25", "fc": "w", "ec": "0.3", "lw": 0.6}
# The sides of its node on which a label may stand, the best first.
_SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]]
# In points: from a node to its label, and between the dots that stand for an edge.
_GAP = 3.0
# In a larger graph, labels keep off the edges and apart, or they would hide it.
_MOST_CROWDED, _ROOM = 100, 10.0


def unwrap(longitudes: Floats) -> Floats:
    """Return longitudes that run on across the date line or the meridian."""
    around = np.sort(longitudes % 360)
    gaps = np.diff(around, append=around[0] + 360)
    if np.ptp(longitudes) < 360 - gaps.max() + _SAVING:
        return longitudes
    west = around[(gaps.argmax() + 1) % len(around)]
    return (longitudes % 360 - west) % 360 + west - 360 * (west >= 180)


def stress_layout(adjacency: Bools) -> Floats:
    """Place nodes so that their distances follow the numbers of edges between them."""
    d = len(adjacency)
    hops = shortest_path(adjacency, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    weights = (1 - np.eye(d)) / np.maximum(hops, 1) ** 2

    def stress(flat: Floats) -> tuple[float, Floats]:
        points = flat.reshape(d, 2)
        differences = points[:, None] - points
        lengths = np.linalg.norm(differences, axis=2) + 1e-9
        pull = weights * (lengths - hops)
        gradient = 4 * np.einsum("ij,ijk->ik", pull / lengths, differences)
        return float(np.sum(pull * (lengths - hops))), gradient.ravel()

    # Start from classical scaling, shaken so that symmetric nodes come apart.
    centring = np.eye(d) - 1 / d
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    start = (vectors * np.sqrt(np.abs(values)))[:, :-3:-1]
    start = start + np.random.default_rng(0).normal(0, 0.05, start.shape)
    return lbfgs(stress, start.ravel()).x.reshape(d, 2)


def edge_path(points: Floats, i: int, j: int) -> Floats:
    """Return points along an edge, which bends if it would run through a third node."""
    extent = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    offsets = (points - points[i]) / extent
    chord = offsets[j]
    length = np.linalg.norm(chord) or 1
    normal = np.array([-chord[1], chord[0]]) / length
    along, across = offsets @ chord / length**2, offsets @ normal
    blocking = (along > 0.01) & (along < 0.99) & (np.abs(across) < 0.02)
    if not blocking.any():
        return points[[i, j]]
    t = np.linspace(0, 1, 25)[:, None]
    bend = -np.copysign(0.04 + 0.06 * length, across[blocking].sum()) * normal
    return points[i] + (t * chord + 4 * t * (1 - t) * bend) * extent


def label_nodes(
    ax: Any, points: Floats, names: list[str], edges: Paths, order: Ints, force: bool
) -> Bools:
    """Label the nodes in `order` while there is room, and return which ones.

    They stand beside the nodes. Without axes, where the exact place does not matter,
    they stand in boxes on the nodes if all fit so.
    """
    d = len(names)
    size = 11 if d <= 12 else 8 if d <= 40 else 7
    ax.figure.draw_without_rendering()  # this settles the limits and the layout
    to_points = 72 / ax.figure.dpi
    nodes = ax.transData.transform(points) * to_points
    frame = ax.bbox.get_points() * to_points
    probe, halves = ax.text(0, 0, "", size=size, **PLAIN), np.empty((d, 2))
    for j, name in enumerate(names):
        probe.set_text(name)
        halves[j] = probe.get_window_extent().size * to_points / 2
    probe.remove()

    style = {"ha": "center", "va": "center", "size": size, "in_layout": False, **PLAIN}
    boxes = halves + 0.25 * size
    hits = _overlap(nodes, boxes[:, None], nodes, boxes).sum()
    if not ax.axison and hits == d and _inside(nodes, halves / 2, frame).all():
        for point, name in zip(points, names, strict=True):
            ax.text(*point, name, bbox=_BOX, **style)
        return np.ones(d, dtype=bool)

    dots = _along([ax.transData.transform(path) * to_points for path in edges])
    centres = _find_room(nodes, halves, dots, frame, order, force)
    labelled = ~np.isnan(centres[:, 0])
    effects = require("matplotlib.patheffects", "plot")
    style["path_effects"] = [effects.withStroke(linewidth=2, foreground="w")]
    for j in np.flatnonzero(labelled).tolist():
        offset = centres[j] - nodes[j]
        ax.annotate(names[j], points[j], offset, textcoords="offset points", **style)
    return labelled


def _find_room(
    nodes: Floats, halves: Floats, dots: Floats, frame: Floats, order: Ints, force: bool
) -> Floats:
    """Return the middle of each label, or NaN. `dots` are along the edges."""
    large = len(nodes) > _MOST_CROWDED
    centres, padded = np.full_like(nodes, np.nan), halves + 1 + _ROOM * large
    for j in order:
        places = nodes[j] + _SIDES * (halves[j] + _GAP)
        half, others = halves[j], np.delete(nodes, j, axis=0)
        # Another node as near as the labelled one would make it unclear which is meant.
        faults = _overlap(places, half, others, _GAP * (1 + large)).sum(axis=-1)
        faults += _overlap(places, half, centres, padded).sum(axis=-1)
        faults += ~_inside(places, half, frame)
        if faults.all() and not force:
            continue
        near = dots[_overlap(nodes[j], 2 * half, dots, _GAP)]
        crossed = _overlap(places, half, near, 0).sum(axis=-1)
        best = np.lexsort([crossed, faults])[0]
        if force or not (large and crossed[best]):
            centres[j] = places[best]
    return centres


def _overlap(centres: Floats, half: Floats, others: Floats, halves: Any) -> Bools:
    """Tell for each box which other boxes they touch."""
    return (np.abs(centres[..., None, :] - others) < half + halves).all(axis=-1)


def _inside(centres: Floats, half: Floats, frame: Floats) -> Bools:
    return ((centres - half >= frame[0]) & (centres + half <= frame[1])).all(axis=-1)


def _along(paths: Paths) -> Floats:
    """Return closely spaced dots along the paths."""
    dots = [np.empty((0, 2))]
    for path in paths:
        steps = int(np.linalg.norm(path[-1] - path[0]) / (len(path) - 1) / _GAP) + 2
        dots.append(np.linspace(path[:-1], path[1:], steps).reshape(-1, 2))
    return np.concatenate(dots)
