"""Where the nodes and edges of a graph go."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from skvario._utils.descent import lbfgs
from skvario._utils.typing import Bools, Floats

# A map keeps its longitudes unless another cut makes it so many degrees narrower.
_SAVING = 30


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
