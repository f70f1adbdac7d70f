"""Conversions between variograms, covariances, precisions and χ."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.special import ndtr, ndtri

from skvario._tables import axis_labels
from skvario._utils.typing import Direction, Floats
from skvario.geometry._directions import check_direction
from skvario.geometry._validity import (
    ROUNDING,
    SINGULAR,
    check_entries,
    check_symmetric,
    check_variogram,
    deflate,
    inflate,
    rounding_of,
)


def variogram_to_covariance(
    variogram: ArrayLike, direction: Direction | None = None
) -> Floats:
    """Return Σ^v = P_v (−Γ/2) P_vᵀ, the covariance of the v-extremal function.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        The matrix Γ.
    direction : int, str or array-like of shape (n_features,), default=None
        The direction v; by default the barycentre. A vector must sum to one, and may
        have negative entries.

    Returns
    -------
    ndarray of shape (n_features, n_features)
        A singular matrix, with v in its kernel.

    See Also
    --------
    covariance_to_variogram : The inverse.

    Examples
    --------
    >>> from skvario.geometry import variogram_to_covariance
    >>> variogram_to_covariance([[0, 2], [2, 0]], direction=0)
    array([[0., 0.],
           [0., 2.]])
    """
    gamma = check_entries(variogram)
    v = direction_of(variogram, "barycenter" if direction is None else direction)
    weighted = gamma @ v
    return (np.add.outer(weighted, weighted) - gamma - v @ weighted) / 2


def direction_of(variogram: ArrayLike, direction: Direction) -> Floats:
    """Return weights, of any sign, for the columns of a variogram."""
    from skvario.geometry import least_mass_direction  # it builds on this module

    d, names = np.shape(variogram)[0], axis_labels(variogram)
    v0 = partial(least_mass_direction, variogram)
    return check_direction(direction, d, names, allow_negative=True, v0=v0)


def covariance_to_variogram(covariance: ArrayLike) -> Floats:
    """Return Γ_ij = Σ_ii + Σ_jj − 2Σ_ij.

    Parameters
    ----------
    covariance : array-like of shape (n_features, n_features)
        A symmetric matrix Σ.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    variogram_to_covariance : The way back, for a chosen direction.

    Examples
    --------
    >>> from skvario.geometry import covariance_to_variogram
    >>> covariance_to_variogram([[1, 0.25], [0.25, 1]])
    array([[0. , 1.5],
           [1.5, 0. ]])
    """
    sigma = check_symmetric(covariance, "covariance")
    variances = np.diag(sigma)
    return np.add.outer(variances, variances) - 2 * sigma


def variogram_to_precision(variogram: ArrayLike) -> Floats:
    """Return Θ = Σ⁺, whose zeros are the missing edges of the extremal graph.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram; see `is_variogram`.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    precision_to_variogram : The inverse.

    Examples
    --------
    >>> from skvario.geometry import variogram_to_precision
    >>> variogram_to_precision([[0, 2], [2, 0]])
    array([[ 0.5, -0.5],
           [-0.5,  0.5]])
    """
    return inflate(np.linalg.inv(deflate(-check_variogram(variogram) / 2)))


def precision_to_variogram(precision: ArrayLike) -> Floats:
    """Return the variogram of a Hüsler–Reiss precision matrix Θ.

    Parameters
    ----------
    precision : array-like of shape (n_features, n_features)
        Symmetric and positive semi-definite, of rank ``n_features - 1``, with rows
        that sum to zero: the Laplacian of a connected graph, for example.

    Returns
    -------
    ndarray of shape (n_features, n_features)

    See Also
    --------
    variogram_to_precision : The inverse.

    Examples
    --------
    >>> from skvario.geometry import precision_to_variogram
    >>> precision_to_variogram([[0.5, -0.5], [-0.5, 0.5]])
    array([[0., 2.],
           [2., 0.]])
    """
    theta = check_symmetric(precision, "precision")
    sums = theta.sum(axis=1)
    worst = np.abs(sums).argmax()
    if abs(sums[worst]) > max(1e-6, rounding_of(precision)) * np.abs(theta).max():
        raise ValueError(
            f"precision must have rows that sum to zero; row {worst} sums to "
            f"{sums[worst]:g}."
        )
    reduced = deflate(theta)
    eigenvalues = np.linalg.eigvalsh(reduced)
    if eigenvalues[0] <= SINGULAR * abs(eigenvalues[-1]):
        raise ValueError(
            f"precision must be positive semi-definite of rank {len(theta) - 1}, which "
            "takes a connected graph."
        )
    return covariance_to_variogram(inflate(np.linalg.inv(reduced)))


def variogram_to_chi(variogram: ArrayLike) -> Floats:
    """Return the Hüsler–Reiss tail dependence χ = 2 − 2Φ(√Γ / 2), entry by entry.

    χ_ij is the probability that column j is extreme when column i is.

    Parameters
    ----------
    variogram : float or array-like
        Non-negative values.

    Returns
    -------
    ndarray of the same shape

    See Also
    --------
    chi_to_variogram : The inverse.

    Examples
    --------
    >>> from skvario.geometry import variogram_to_chi
    >>> variogram_to_chi([0, 1, 4]).round(2)
    array([1.  , 0.62, 0.32])
    """
    gamma = np.asarray(variogram, dtype=np.float64)
    if not (gamma >= -ROUNDING).all():
        raise ValueError("variogram must be non-negative, without NaN.")
    return 2 * ndtr(-np.sqrt(np.maximum(gamma, 0)) / 2)


def chi_to_variogram(chi: ArrayLike) -> Floats:
    """Invert `variogram_to_chi`, entry by entry.

    Parameters
    ----------
    chi : float or array-like
        Values from 0 to 1. Zero, which is independence, gives infinity.

    Returns
    -------
    ndarray of the same shape

    See Also
    --------
    variogram_to_chi : The inverse.

    Examples
    --------
    >>> from skvario.geometry import chi_to_variogram
    >>> chi_to_variogram([1, 0.5]).round(2)
    array([0.  , 1.82])
    """
    values = np.asarray(chi, dtype=np.float64)
    if not ((values >= 0) & (values <= 1 + rounding_of(chi))).all():
        raise ValueError("chi must lie between 0 and 1, without NaN.")
    return (2 * ndtri(np.minimum(values, 1) / 2)) ** 2


def to_pairs(matrix: Floats) -> Floats:
    """Return the entries above the diagonal."""
    return squareform(matrix, checks=False)
