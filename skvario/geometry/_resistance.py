"""A variogram as squared distances: its points, and the sphere through them."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skvario._utils.typing import Direction, Floats
from skvario.geometry._conversions import direction_of, variogram_to_covariance
from skvario.geometry._validity import check_variogram, is_variogram

# Weights below this are the solver's noise.
_NEGLIGIBLE = 1e-6
# A direction whose vᵀΓv is within this share of the greatest is taken for v0*.
_MAX_GAP = 1e-5


def point_cloud(variogram: ArrayLike, direction: Direction | None = None) -> Floats:
    """Return points whose squared distances are the variogram's entries.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram, which may be singular.
    direction : int, str or array-like of shape (n_features,), default=None
        Weights v, summing to one, of the mean that is put at the origin; by default
        the barycentre. The points' inner products are then Σ^v.

    Returns
    -------
    ndarray of shape (n_features, n_features - 1)
        One point a row, on principal axes with the widest first. The direction moves
        the cloud without turning it.

    See Also
    --------
    resistance_curvature : The weights of the cloud's circumcentre.

    Examples
    --------
    >>> from skvario.geometry import point_cloud
    >>> abs(point_cloud([[0, 4], [4, 0]], direction=0))
    array([[0.],
           [2.]])
    """
    gamma = check_variogram(variogram, allow_singular=True)
    eigenvalues, vectors = np.linalg.eigh(variogram_to_covariance(gamma))
    points = (vectors * np.sqrt(np.maximum(eigenvalues, 0)))[:, :0:-1]
    if direction is None:
        return points
    return points - direction_of(variogram, direction) @ points


def resistance_curvature(variogram: ArrayLike) -> Floats:
    """Return v0 = Γ⁻¹1 / (1ᵀΓ⁻¹1), the weights of the point cloud's circumcentre.

    Of all vectors that sum to one it has the half-space of least Hüsler–Reiss mass.
    It may have negative entries; `least_mass_direction` stays on the simplex.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram.

    Returns
    -------
    ndarray of shape (n_features,)

    See Also
    --------
    least_mass_direction : The same under the constraint v ≥ 0.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.geometry import resistance_curvature
    >>> resistance_curvature([[0, 1, 3], [1, 0, 1], [3, 1, 0]])
    array([ 1., -1.,  1.])
    """
    weights = _inverse_row_sums(variogram)
    return weights / weights.sum()


def resistance_radius(variogram: ArrayLike) -> float:
    """Return t0 = ½ (1ᵀΓ⁻¹1)⁻¹, the squared radius of the point cloud's circumsphere.

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram.

    Returns
    -------
    float

    See Also
    --------
    resistance_curvature : The centre of that sphere.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.geometry import resistance_radius
    >>> resistance_radius([[0, 4], [4, 0]])
    1.0
    """
    return float(0.5 / _inverse_row_sums(variogram).sum())


def _inverse_row_sums(variogram: ArrayLike) -> Any:
    """Return Γ⁻¹1, for a valid variogram."""
    gamma = check_variogram(variogram)
    return np.linalg.solve(gamma, np.ones(len(gamma)))


def least_mass_direction(variogram: ArrayLike) -> Floats:
    """Return v0*, the point of the simplex that maximises vᵀΓv.

    Its half-space has the least Hüsler–Reiss mass, exp(−vᵀΓv / 4).

    Parameters
    ----------
    variogram : array-like of shape (n_features, n_features)
        A valid variogram, which may be singular.

    Returns
    -------
    ndarray of shape (n_features,)

    See Also
    --------
    resistance_curvature : The same without the constraint v ≥ 0.

    References
    ----------
    Hentschel, M., Röttger, F., Segers, J. and Engelke, S. (2026). Directional
    variograms for multivariate extremes.

    Examples
    --------
    >>> from skvario.geometry import least_mass_direction
    >>> least_mass_direction([[0, 1, 3], [1, 0, 1], [3, 1, 0]]).round(6)
    array([0.5, 0. , 0.5])
    """
    gamma = check_variogram(variogram, allow_singular=True)
    if not gamma.any():
        raise ValueError("variogram is all zeros, so no direction has the least mass.")
    if is_variogram(gamma):
        v0 = resistance_curvature(gamma)
        if v0.min() >= 0:
            return v0

    import cvxpy as cp

    # The solver's tolerances are absolute, hence the scaling. On the simplex,
    # vᵀΓv / 2 is the variance of the points under the weights v.
    points = point_cloud(gamma / gamma.max())
    v = cp.Variable(len(gamma), nonneg=True)
    variance = np.sum(points**2, axis=1) @ v - cp.sum_squares(points.T @ v)
    problem = cp.Problem(cp.Maximize(variance), [cp.sum(v) == 1])
    # The status says little: an "inaccurate" answer is often almost exact.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    weights = np.asarray(v.value, dtype=float)
    if v.value is None or _optimality_gap(gamma, weights) > _MAX_GAP:
        raise RuntimeError(f"The search for v0* ended with status {problem.status!r}.")
    weights = np.where(weights > _NEGLIGIBLE, weights, 0.0)
    return weights / weights.sum()


def _optimality_gap(gamma: Floats, v: Floats) -> float:
    """Return max Γv / vᵀΓv − 1. As vᵀΓv is concave, it is 0 only at the maximum."""
    return float((gamma @ v).max() / (v @ gamma @ v) - 1)
