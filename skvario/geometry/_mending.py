"""Making a variogram valid: the nearest in its entries, or one with like χ."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.descent import lbfgs
from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.geometry._conversions import (
    chi_to_variogram,
    covariance_to_variogram,
)
from skvario.geometry._validity import (
    check_symmetric,
    deflate,
    inflate,
    is_variogram,
)

# The least eigenvalue of the nearest variogram's covariance, over the greatest.
_FLOOR = 1e-6
# A projection has converged if its diagonal is this small, beside the largest entry.
_DIAGONAL_TOLERANCE = 1e-4
#: Independence is Γ = ∞. It is given as this χ, which few samples can tell from 0.
LEAST_CHI = 1e-3
# `mend` leaves a matrix alone if its covariance's eigenvalues are above this part of
# the greatest.
_MIN_EIGENVALUE = 1e-9
# Each column keeps this part of its Γ to the nearest in a separate dimension, so that
# the result is well inside the valid matrices and Θ is of use.
_NUGGET = 0.05
# More of either brings χ no nearer to the truth, for the rest of the misfit is noise.
_MAX_DIMENSIONS, _N_STEPS = 100, 10
# All points move at once, so a full step would overshoot. Each also repeats a part of
# the step before it, which halves the number of steps.
_STEP_SIZE, _MOMENTUM = 0.9, 0.4
# Keeps the distance between two points from 0, where it divides.
_MIN_SQUARE = 1e-9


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


def mend(variograms: Floats, weights: Floats | float = 1.0) -> Floats:
    """Return a valid variogram unchanged, and for any other a valid one with like χ.

    `variograms` is one matrix or a stack of them, and `weights` has one for each pair.

    `nearest_variogram` would give up the small entries for the large ones, whose size
    hardly matters. This places points, whose squared distances are always valid. They
    start from classical scaling: the leading eigenvectors of the covariance.
    """
    means = variograms.mean(axis=-1, keepdims=True)
    centred = variograms - means - means.mT + means.mean(axis=-2, keepdims=True)
    values, vectors = np.linalg.eigh(centred / -2)
    # One eigenvalue is 0, so a negative one leaves the second no greater.
    invalid = values[..., 1] < _MIN_EIGENVALUE * values[..., -1]
    values, vectors = values[invalid, None], vectors[invalid, :, -_MAX_DIMENSIONS:]
    kept = values[..., -_MAX_DIMENSIONS:].clip(0)
    # Without the negative eigenvalues all distances would grow, so the trace is kept.
    kept *= values.sum(axis=2, keepdims=True) / kept.sum(axis=2, keepdims=True)
    start = vectors * np.sqrt(kept)
    mended = variograms.copy()
    mended[invalid] = _move_points(start, variograms[invalid], weights)
    return mended


def _move_points(points: Floats, variograms: Floats, weights: Floats | float) -> Floats:
    """Move each matrix's points towards the distances √Γ, and return their variograms.

    Each step takes every point towards the weighted mean of where the others would have
    it. With D_ij = ‖x_i − x_j‖², that lowers the stress

        Σ w_ij (√D_ij − √Γ_ij)²,   w = weights · exp(−min(D, Γ) / 4) / √Γ.

    As exp(−D / 4) goes with the square of χ's slope in √D, this is about the sum of
    squared errors in χ, each over 1 − χ. The minimum keeps up the pull on a pair that
    lies too far apart. The shapes are (n_matrices, d, n_dimensions) and
    (n_matrices, d, d).
    """
    apart = ~np.eye(points.shape[1], dtype=bool)
    gamma = np.maximum(variograms, _FLOOR * variograms.max(axis=(1, 2), keepdims=True))
    own = _NUGGET * gamma.min(axis=2, where=apart, initial=np.inf, keepdims=True)
    nuggets = (own + own.mT) * apart
    targets = np.sqrt(gamma - nuggets)
    fixed_weights = weights * apart / targets
    step = np.zeros_like(points)
    for _ in range(_N_STEPS):
        squares = _squared_distances(points)
        shares = fixed_weights * np.exp(np.minimum(squares, gamma) / -4)
        pulls = shares * (1 - targets / np.sqrt(squares + _MIN_SQUARE))
        forces = pulls @ points - pulls.sum(axis=2, keepdims=True) * points
        step = _MOMENTUM * step + _STEP_SIZE * forces / shares.sum(2, keepdims=True)
        points = points + step
    return _squared_distances(points) + nuggets


def _squared_distances(points: Floats) -> Floats:
    products = points @ points.mT
    squares = products.diagonal(0, 1, 2)[..., None]
    return squares + squares.mT - 2 * products
