"""Graphs as lists of edges and as adjacency matrices."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from skvario._tables import align_matrix, find_columns, or_indices
from skvario._utils.messages import columns_where
from skvario._utils.params import is_number
from skvario._utils.typing import Bools, Floats, Ints, Names


def to_adjacency(edges: Any, d: int, names: Names = None) -> Bools:
    """Read pairs of indices or of column names, or a boolean adjacency matrix."""
    listed = np.asarray(edges) if hasattr(edges, "shape") else edges
    if getattr(listed, "dtype", None) == np.bool_:
        if edges.shape != (d, d):
            raise ValueError(
                f"edges, as a matrix, must be {d} × {d}; got {edges.shape}."
            )
        matrix = align_matrix(edges, "edges", or_indices(names, d))
        return (matrix | matrix.T) & ~np.eye(d, dtype=bool)
    rule = "edges must be pairs of different columns, or a boolean matrix"
    ends = []
    for edge in listed:
        if isinstance(edge, str) or not np.iterable(edge) or len(list(edge)) != 2:
            raise ValueError(f"{rule}; got {edge!r}.")
        ends += [int(e) if is_number(e) and e % 1 == 0 else e for e in edge]
    found = find_columns(ends, names, d, "edges", indices=True)
    adjacency = np.zeros((d, d), dtype=bool)
    adjacency[found[::2], found[1::2]] = True
    loops = columns_where(np.diag(adjacency), names)
    if loops:
        raise ValueError(f"{rule}; got a loop at {loops}.")
    return adjacency | adjacency.T


def to_edges(adjacency: Bools) -> Ints:
    """Return the pairs i < j, sorted."""
    return np.argwhere(np.triu(adjacency, 1))


def cut_off(adjacency: Bools) -> Ints:
    """Return the nodes outside the largest component; none if it is connected."""
    _, labels = connected_components(adjacency, directed=False)
    return np.flatnonzero(labels != np.bincount(labels).argmax())


def spanning_tree(variogram: Floats) -> Bools:
    """Return the minimum spanning tree."""
    # scipy reads a zero, or nearly zero, length as no edge. A shift changes no tree.
    tree = minimum_spanning_tree(np.triu(variogram + 1, 1)).toarray() > 0
    return tree | tree.T
