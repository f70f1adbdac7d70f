"""Graphs as lists of edges and as adjacency matrices."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from skvario._utils.params import is_number
from skvario._utils.typing import Bools, Floats, Ints, Names


def to_adjacency(edges: Any, n_features: int, names: Names = None) -> Bools:
    """Read pairs of indices or of column names, or a boolean adjacency matrix."""
    d = n_features
    if getattr(edges, "dtype", None) == np.bool_:
        if edges.shape != (d, d):
            raise ValueError(
                f"edges, as a matrix, must be {d} × {d}; got {edges.shape}."
            )
        return (edges | edges.T) & ~np.eye(d, dtype=bool)
    index = {} if names is None else {name: j for j, name in enumerate(names)}
    adjacency = np.zeros((d, d), dtype=bool)
    for edge in edges.to_numpy() if hasattr(edges, "to_numpy") else edges:
        ends = [index.get(end, end) for end in edge] if np.iterable(edge) else []
        known = all(is_number(end) and end in range(d) for end in ends)
        if not (len(ends) == 2 and known and ends[0] != ends[1]):
            raise ValueError(
                f"edges must be pairs of different column indices from 0 to {d - 1}"
                f"{' or names' if index else ''}, or a boolean matrix; got {edge!r}."
            )
        i, j = map(int, ends)
        adjacency[i, j] = adjacency[j, i] = True
    return adjacency


def to_edges(adjacency: Bools) -> Ints:
    """Return the pairs i < j, sorted."""
    return np.argwhere(np.triu(adjacency, 1))


def cut_off(adjacency: Bools) -> Ints:
    """Return the nodes outside the largest component; none if it is connected."""
    labels = connected_components(adjacency, directed=False)[1]
    return np.flatnonzero(labels != np.bincount(labels).argmax())


def spanning_tree(variogram: Floats) -> Bools:
    """Return the minimum spanning tree."""
    # scipy reads a zero, or nearly zero, length as no edge. A shift changes no tree.
    tree = minimum_spanning_tree(np.triu(variogram + 1, 1)).toarray() > 0
    return tree | tree.T
