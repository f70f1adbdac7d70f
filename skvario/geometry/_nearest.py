"""The nearest valid variogram."""

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.descent import lbfgs
from skvario._utils.typing import Floats
from skvario.geometry._conversions import covariance_to_variogram
from skvario.geometry._validity import check_symmetric, deflate, inflate, is_variogram

# The least eigenvalue of a mended covariance, over the greatest.
_FLOOR = 1e-6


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

    return clip(lbfgs(dual, np.zeros(len(gamma)), ftol=1e-15, gtol=1e-9).x)
