"""Completing a variogram from its entries on the edges of a graph."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from skvario._tables import align_matrix, axis_labels
from skvario._utils.messages import name_columns, pairs_where, warn
from skvario._utils.params import check_count, check_fraction
from skvario._utils.typing import Floats
from skvario.exceptions import DisconnectedGraphError
from skvario.geometry import check_entries, complete
from skvario.graph._adjacency import cut_off, to_adjacency


def complete_variogram(
    variogram: ArrayLike, edges: Any, *, tol: float = 1e-10, max_iter: int = 200
) -> Floats:
    """Return the variogram that agrees on the edges and has zero precision elsewhere.

    It is the Hüsler–Reiss model that has this graph and these values on its edges.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        Only the entries on the edges are read; the others may be NaN.
    edges : array-like of shape (n_edges, 2), or boolean adjacency matrix
        A connected graph. Names work where `variogram` is a data frame.
    tol : float, default=1e-10
        The relative error on the edges at which to stop.
    max_iter : int, default=200
        The most Newton steps.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached, as when no valid variogram has these entries.

    See Also
    --------
    EGLearn : Finds the edges where they are not known.

    References
    ----------
    Hentschel, M., Engelke, S. and Segers, J. (2022). Statistical inference for
    Hüsler–Reiss graphical models through matrix completions. arXiv:2210.14292.

    Examples
    --------
    >>> from skvario.graph import complete_variogram
    >>> complete_variogram([[0, 1, 9], [1, 0, 2], [9, 2, 0]], [(0, 1), (1, 2)]).round(9)
    array([[0., 1., 3.],
           [1., 0., 2.],
           [3., 2., 0.]])
    """
    check_fraction(tol, "tol", example=1e-10)
    check_count(max_iter, "max_iter")
    names = axis_labels(variogram)
    gamma = np.asarray(align_matrix(variogram, "variogram"))
    gamma = gamma if gamma.dtype.kind == "f" else gamma.astype(np.float64)
    if gamma.ndim != 2 or gamma.shape != gamma.T.shape:
        raise ValueError(f"variogram must be a square matrix; got shape {gamma.shape}.")
    adjacency = to_adjacency(edges, len(gamma), names)
    gamma = check_entries(np.where(adjacency, gamma, 0))
    apart = cut_off(adjacency)
    if apart.size:
        raise DisconnectedGraphError(
            f"edges must form a connected graph, but no path leads from the rest to "
            f"{name_columns(apart, names)}."
        )
    zeros = pairs_where(adjacency & (gamma == 0), names)
    if zeros:
        raise ValueError(
            f"variogram must be positive on every edge; it is 0 for {zeros}."
        )
    completed, error = complete(gamma, adjacency, tol, max_iter)
    if error > tol:
        warn(
            f"The completion did not converge: an edge is off by {error:.1e} of its "
            f"value, and tol={tol:g}. Raise max_iter; if that does not help, no valid "
            "variogram has these entries, or only a nearly singular one.",
            ConvergenceWarning,
        )
    return completed
