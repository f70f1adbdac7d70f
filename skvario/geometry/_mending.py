"""Making a variogram valid: the nearest in its entries, or one with like χ."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.descent import lbfgs
from skvario._utils.memory import blocks
from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.geometry._conversions import (
    chi_to_variogram,
    covariance_to_variogram,
    variogram_to_covariance,
)
from skvario.geometry._validity import (
    check_symmetric,
    deflate,
    inflate,
    is_variogram,
    symmetrize,
)

# The least eigenvalue of the nearest variogram's covariance, over the greatest.
_FLOOR = 1e-6
# A projection has converged if its diagonal is this small, beside the largest entry.
_DIAGONAL_TOLERANCE = 1e-4
#: Independence is Γ = ∞. It is given as this χ, which few samples can tell from 0.
LEAST_CHI = 1e-3
# Each column keeps this part of its distance to the nearest in a separate dimension,
# so that the result is well inside the valid matrices and Θ is of use.
_NUGGET = 0.1
# More of either brings χ no nearer to the truth, for the rest of the misfit is noise.
_MOST_DIMENSIONS, _MOST_STEPS = 100, 25
# Matrix products of fewer rows than this are slow.
_LEAST_ROWS = 64
# Beyond this width the descent is slow, and single precision halves its time. That
# resolves entries down to about 1e-6, so their mean must be far larger.
_WIDE, _LARGE = 500, 0.1


def nearest_variogram(variogram: ArrayLike) -> Floats:
    """Return the valid variogram nearest to a symmetric matrix, in Frobenius norm.

    A valid matrix comes back unchanged. For any other the nearest point is singular,
    so the result lies just inside: its covariance has a condition number of 1e6.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A symmetric matrix.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    is_variogram : Tells whether a matrix needs mending.

    Examples
    --------
    >>> from skvario.geometry import nearest_variogram
    >>> nearest_variogram([[0, 1, 9], [1, 0, 1], [9, 1, 0]]).round(2)
    array([[0.  , 2.11, 8.44],
           [2.11, 0.  , 2.11],
           [8.44, 2.11, 0.  ]])
    """
    gamma = check_symmetric(variogram, "variogram")
    np.fill_diagonal(gamma, 0)
    if is_variogram(gamma):
        return gamma
    scale = np.abs(gamma).max() or 1.0
    gamma /= scale
    if not is_variogram(gamma, allow_singular=True):
        gamma = _project(gamma)
    eigenvalues, vectors = np.linalg.eigh(deflate(-gamma / 2))
    if eigenvalues[-1] < _FLOOR:
        raise ValueError("variogram is nearest to the zero matrix, which is not valid.")
    eigenvalues = np.maximum(eigenvalues, _FLOOR * eigenvalues[-1])
    return scale * covariance_to_variogram(inflate(vectors * eigenvalues @ vectors.T))


def _project(gamma: Floats) -> Floats:
    """Project onto conditionally negative semi-definite matrices with zero diagonal.

    Without the constraint on the diagonal that is a clipping of eigenvalues. The
    constraint's multipliers minimise a smooth convex function, the dual.
    """

    def clip(multipliers: Floats) -> Floats:
        shifted = gamma + np.diag(multipliers)
        eigenvalues, vectors = np.linalg.eigh(deflate(shifted))
        return shifted - inflate(vectors * np.maximum(eigenvalues, 0) @ vectors.T)

    def dual(multipliers: Floats) -> tuple[float, Floats]:
        clipped = clip(multipliers)
        return float(np.sum(clipped**2) / 2), np.diag(clipped).copy()

    nearest = clip(lbfgs(dual, np.zeros(len(gamma)), ftol=1e-15, gtol=1e-9).x)
    # The dual's gradient is the diagonal, which is 0 at the projection.
    if np.abs(nearest.diagonal()).max() > _DIAGONAL_TOLERANCE:
        warn(
            "The search for the nearest valid variogram did not converge. The result "
            "is valid, but may not be the nearest.",
            ConvergenceWarning,
        )
    return nearest


def finite_variogram(chi: Floats) -> Floats:
    """Return the variogram of estimates of χ, which may stray outside 0 to 1."""
    return chi_to_variogram(np.clip(chi, LEAST_CHI, 1))


def mend(variogram: Floats, weights: Floats | float = 1.0) -> Floats:
    """Return a valid variogram unchanged, and for any other a valid one with like χ.

    `nearest_variogram` would give up the small entries for the large ones, whose size
    hardly matters. This places points, whose squared distances are always valid, so as
    to minimise the weighted squares of the errors in χ, each over √(1 − χ).

    Pólya's 1 − χ ≈ √(1 − exp(−Γ / 2π)) measures them. It is far cheaper, and as it is
    used for the estimate and for the result alike, its error cancels.
    """
    corner = variogram[:_MOST_DIMENSIONS, :_MOST_DIMENSIONS]  # a cheap way to fail
    if is_variogram(corner) and is_variogram(variogram):
        return variogram
    d = len(variogram)
    single = d > _WIDE and variogram.mean() > _LARGE
    dtype: Any = np.float32 if single else np.float64
    tiny = np.finfo(dtype).eps  # keeps the 1 − χ of twins from 0
    apart = ~np.eye(d, dtype=bool)
    gamma = np.maximum(variogram, 1e-6 * variogram.max())
    nuggets = _NUGGET / 2 * gamma.min(axis=1, where=apart, initial=np.inf)
    target = np.sqrt(-np.expm1(gamma / (-2 * np.pi), dtype=dtype))
    below = np.tril(weights / np.maximum(target, 0.01), -1).astype(dtype)

    def distances(points: Floats, rows: slice) -> Floats:
        """Return Γ between `rows` and all the points up to their last."""
        points = points[: rows.stop]
        squares = np.einsum("ij,ij->i", points, points)
        squares += nuggets[: rows.stop]
        return np.add.outer(squares[rows], squares) - 2 * points[rows] @ points.T

    def loss(flat: Floats) -> tuple[float, Floats]:
        points = flat.reshape(d, -1).astype(dtype)
        total, pulls, gradient = 0.0, np.zeros(d), np.zeros(points.shape)
        # Each pair is visited once, in blocks that stay in the cache.
        for rows in blocks(d, 4 * d, at_least=_LEAST_ROWS):
            earlier = slice(rows.stop)
            decay = np.exp(distances(points, rows) / (-2 * np.pi))
            fitted = np.sqrt(np.maximum(1 - decay, tiny))
            error = fitted - target[rows, earlier]
            pull = below[rows, earlier] * error
            total += 2 * float(np.vdot(pull, error))
            pull *= decay / fitted
            pulls[rows] += pull.sum(axis=1)
            pulls[earlier] += pull.sum(axis=0)
            gradient[rows] -= pull @ points[earlier]
            gradient[earlier] -= pull.T @ points[rows]
        gradient += pulls[:, None] * points
        return total, gradient.ravel() * (2 / np.pi)

    covariance, first = variogram_to_covariance(variogram), max(d - _MOST_DIMENSIONS, 0)
    values, vectors = eigh(covariance.astype(dtype), subset_by_index=(first, d - 1))
    kept = values > 1e-9 * values[-1]
    sizes = values[kept] * covariance.trace() / values[kept].sum()
    start = vectors[:, kept] * np.sqrt(sizes, dtype=np.float64)
    best = lbfgs(loss, start.ravel(), maxiter=_MOST_STEPS)
    return symmetrize(distances(best.x.reshape(d, -1), slice(d)) * apart)
