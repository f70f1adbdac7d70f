"""The variogram of greatest determinant that has given entries."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse.linalg import LinearOperator, cg

from skvario._utils.typing import Bools, Floats, Ints
from skvario.geometry._validity import symmetrize

# With more edges, Newton's equations are solved without forming their matrix: beyond
# so many for each node that is faster, and beyond so many in all it spares memory.
_DIRECT_PER_NODE, _MOST_DIRECT = 10, 4000
# A step is halved until it helps, down to 1e-10 of its length.
_LENGTHS = 0.5 ** np.arange(34)


def laplacian(weights: Floats) -> Floats:
    """Return the Θ that is −`weights` off the diagonal."""
    return np.diag(weights.sum(axis=1)) - weights


def deviance(weights: Floats, variogram: Floats) -> tuple[float, Floats]:
    """Return Σ_{i<j} Q_ij Γ_ij − log |Θ|₊ for weights Q, and its gradient Γ − Γ(Q).

    It is −2 times a row's log-likelihood. An invalid Θ raises ``LinAlgError``.
    """
    d = len(weights)
    factor = cho_factor(laplacian(weights) + 1 / d, check_finite=False)
    covariance = cho_solve(factor, np.eye(d), check_finite=False)
    variances = np.diag(covariance)
    value = np.vdot(weights, variogram) / 2 - 2 * np.log(np.diag(factor[0])).sum()
    return value, variogram - np.add.outer(variances, variances) + 2 * covariance


def complete(
    gamma: Floats, adjacency: Bools, tol: float, max_iter: int
) -> tuple[Floats, float]:
    """Return the completion, and its greatest relative error on an edge.

    With Θ the Laplacian of weights on the edges, Newton's method minimises the convex
    `deviance`, whose gradient is Γ less Θ's variogram.
    """
    edges, scale = np.nonzero(np.triu(adjacency, 1)), gamma[adjacency].mean()
    lengths, d = gamma[edges] / scale, len(gamma)
    target = _symmetric(lengths, edges, d)
    weights = _symmetric((d - 1) / len(lengths) / lengths, edges, d)  # exact for a tree

    def worst_error(gradient: Floats) -> float:
        return float(np.abs(gradient[edges] / lengths).max())

    value, gradient = deviance(weights, target)
    for _ in range(max_iter):
        if worst_error(gradient) <= tol:
            break
        try:
            step = _newton_step(weights, target - gradient, gradient[edges], edges)
        except LinAlgError:
            break
        decrease, move = gradient[edges] @ step, _symmetric(step, edges, d)
        for length in _LENGTHS:
            with suppress(LinAlgError):  # outside the cone of valid Θ
                trial = deviance(weights - length * move, target)
                # Near the end a full step is safe, and the value too flat to judge it.
                if decrease < 0.01 or trial[0] <= value - length * decrease / 4:
                    break
        else:
            break
        weights -= length * move
        value, gradient = trial
    return symmetrize(scale * (target - gradient)), worst_error(gradient)


def _symmetric(values: Floats, edges: tuple[Ints, ...], d: int) -> Floats:
    matrix = np.zeros((d, d))
    matrix[edges] = matrix.T[edges] = values
    return matrix


def _newton_step(
    weights: Floats, fitted: Floats, gradient: Floats, edges: tuple[Ints, ...]
) -> Floats:
    """Solve Newton's equations on the edges, given the variogram of the weights."""
    (i, j), d = edges, len(weights)
    covariance = -fitted / 2  # as good as Σ, between vectors that sum to zero
    if len(i) <= min(_DIRECT_PER_NODE * d, _MOST_DIRECT):
        differences = covariance[i] - covariance[j]
        hessian = (differences[:, i] - differences[:, j]) ** 2
        return cho_solve(cho_factor(hessian), gradient)

    precision = laplacian(weights)

    def hessian_times(x: Floats) -> Floats:
        change = covariance @ laplacian(_symmetric(x, edges, d)) @ covariance
        return change.diagonal()[i] + change.diagonal()[j] - 2 * change[edges]

    def precondition(x: Floats) -> Floats:  # the complete graph's inverse Hessian
        return (precision @ _symmetric(x, edges, d) @ precision)[edges] / 2

    operator = LinearOperator((len(i), len(i)), hessian_times, dtype=np.float64)
    inverse = LinearOperator(operator.shape, precondition, dtype=np.float64)
    return cg(operator, gradient, M=inverse, rtol=1e-4, maxiter=500)[0]
