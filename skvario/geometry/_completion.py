"""The variogram of greatest determinant that has given entries."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from skvario._utils.typing import Bools, Floats
from skvario.geometry._conversions import covariance_to_variogram

# With more edges, Newton's equations are solved without forming their matrix: beyond
# so many for each node that is faster, and beyond so many in all it spares memory.
_DIRECT_PER_NODE, _MOST_DIRECT = 10, 4000
_SMALLEST_STEP = 1e-10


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
        self.i, self.j = np.nonzero(np.triu(adjacency, 1))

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
        if n_edges <= min(_DIRECT_PER_NODE * self.d, _MOST_DIRECT):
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
