"""Completing a variogram from its entries on the edges of a graph."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg
from sklearn.exceptions import ConvergenceWarning

from skvario._tables import align_matrix, axis_labels
from skvario._utils.messages import name_columns, name_pairs, warn
from skvario._utils.params import check_count, check_fraction
from skvario._utils.typing import Bools, Floats
from skvario.exceptions import DisconnectedGraphError
from skvario.geometry import check_entries, covariance_to_variogram
from skvario.graph._adjacency import cut_off, to_adjacency, to_edges

# With more edges, Newton's equations are solved without forming their matrix.
_MOST_DIRECT = 600
_SMALLEST_STEP = 1e-10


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
    if gamma.ndim != 2 or gamma.shape[0] != gamma.shape[1]:
        raise ValueError(f"variogram must be a square matrix; got shape {gamma.shape}.")
    adjacency = to_adjacency(edges, len(gamma), names)
    gamma = check_entries(np.where(adjacency, gamma, 0))
    if (apart := cut_off(adjacency)).size:
        raise DisconnectedGraphError(
            f"edges must form a connected graph, but no path leads from the rest to "
            f"{name_columns(apart, names)}."
        )
    if (zeros := to_edges(adjacency & (gamma == 0))).size:
        raise ValueError(
            f"variogram must be positive on every edge; it is 0 for "
            f"{name_pairs(zeros, names)}."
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


def complete(
    gamma: Floats, adjacency: Bools, tol: float, max_iter: int
) -> tuple[Floats, float]:
    """Return the completion, and its greatest relative error on an edge.

    With Θ the Laplacian of edge weights w, Newton's method minimises the convex
    function Σ w_e Γ_e − log |Θ|₊, whose gradient is Γ less Θ's variogram on the edges.
    """
    graph = _Laplacians(adjacency)
    scale = gamma[adjacency].mean()
    target = gamma[graph.i, graph.j] / scale

    def evaluate(weights: Floats) -> tuple[float, Floats]:
        factor = cho_factor(graph.laplacian(weights) + 1 / graph.d)
        value = weights @ target - 2 * np.log(np.diag(factor[0])).sum()
        return value, cho_solve(factor, np.eye(graph.d)) - 1 / graph.d

    weights = (graph.d - 1) / len(target) / target  # exact for a tree
    value, covariance = evaluate(weights)
    for _ in range(max_iter):
        gradient = target - graph.on_edges(covariance)
        if np.abs(gradient / target).max() <= tol:
            break
        try:
            step = graph.newton_step(weights, covariance, gradient)
        except LinAlgError:
            break
        decrease, length = gradient @ step, 1.0
        while length > _SMALLEST_STEP:
            try:
                trial = evaluate(weights - length * step)
            except LinAlgError:  # outside the cone of valid Θ
                length /= 2
                continue
            # Near the end a full step is safe, and the value too flat to judge it.
            if decrease < 0.01 or trial[0] <= value - length * decrease / 4:
                break
            length /= 2
        else:
            break
        weights, (value, covariance) = weights - length * step, trial

    error = np.abs(graph.on_edges(covariance) / target - 1).max()
    completed = covariance_to_variogram((covariance + covariance.T) / 2)
    return scale * completed, float(error)


class _Laplacians:
    """The linear algebra of weights on the edges of one graph."""

    def __init__(self, adjacency: Bools) -> None:
        self.d = len(adjacency)
        self.i, self.j = to_edges(adjacency).T

    def symmetric(self, values: Floats) -> Floats:
        matrix = np.zeros((self.d, self.d))
        matrix[self.i, self.j] = matrix[self.j, self.i] = values
        return matrix

    def laplacian(self, weights: Floats) -> Floats:
        matrix = self.symmetric(weights)
        return np.diag(matrix.sum(axis=1)) - matrix

    def on_edges(self, covariance: Floats) -> Floats:
        """Return a covariance's variogram on the edges."""
        variances = np.diag(covariance)
        return variances[self.i] + variances[self.j] - 2 * covariance[self.i, self.j]

    def newton_step(
        self, weights: Floats, covariance: Floats, gradient: Floats
    ) -> Floats:
        n_edges = len(weights)
        if n_edges <= _MOST_DIRECT:
            differences = covariance[self.i] - covariance[self.j]
            hessian = (differences[:, self.i] - differences[:, self.j]) ** 2
            return cho_solve(cho_factor(hessian), gradient)

        precision = self.laplacian(weights)

        def hessian_times(x: Floats) -> Floats:
            return self.on_edges(covariance @ self.laplacian(x) @ covariance)

        def precondition(x: Floats) -> Floats:  # the complete graph's inverse Hessian
            return (precision @ self.symmetric(x) @ precision)[self.i, self.j] / 2

        shape = (n_edges, n_edges)
        return cg(
            LinearOperator(shape, hessian_times, dtype=np.float64),
            gradient,
            M=LinearOperator(shape, precondition, dtype=np.float64),
            rtol=1e-4,
            maxiter=500,
        )[0]
