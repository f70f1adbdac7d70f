"""Making a variogram valid when it was estimated pair by pair."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import erf

from skvario._utils.typing import Floats
from skvario.geometry._conversions import chi_to_variogram, variogram_to_covariance
from skvario.geometry._validity import is_variogram

#: Independence is Γ = ∞. It is given as this χ, which few samples can tell from 0.
LEAST_CHI = 1e-3
# Each column keeps this part of its distance to the nearest in a dimension of its own,
# so that the result is well inside the valid matrices and Θ is of use.
_OWN_PART = 0.1
_MOST_DIMENSIONS, _MOST_STEPS = 200, 100


def finite_variogram(chi: Floats) -> Floats:
    """Return the variogram of estimates of χ, which may stray outside 0 to 1."""
    return chi_to_variogram(np.clip(chi, LEAST_CHI, 1))


def mend(variogram: Floats, weights: Floats | float = 1.0) -> Floats:
    """Return a valid variogram unchanged, and for any other a valid one with like χ.

    `nearest_variogram` would give up the small entries for the large ones, whose size
    hardly matters. This places points, whose squared distances are always valid, so as
    to minimise the weighted squares of the errors in χ, each over √(1 − χ).
    """
    if is_variogram(variogram):
        return variogram
    d = len(variogram)
    apart = ~np.eye(d, dtype=bool)
    gamma = np.maximum(variogram, 1e-6 * variogram.max())
    own = _OWN_PART / 2 * gamma.min(axis=1, where=apart, initial=np.inf)
    target = erf(np.sqrt(gamma / 8))  # this is 1 − χ
    weights = weights * apart / np.maximum(target, 0.01)

    def distances(flat: Floats) -> Floats:
        points = flat.reshape(d, -1)
        squares = np.sum(points**2, axis=1) + own
        return np.add.outer(squares, squares) - 2 * (points @ points.T)

    def loss(flat: Floats) -> tuple[float, Floats]:
        points, scaled = flat.reshape(d, -1), np.sqrt(distances(flat) / 8)
        error = erf(scaled) - target
        pull = weights * error * np.exp(-(scaled**2)) / (np.sqrt(np.pi) * scaled)
        gradient = pull.sum(axis=1)[:, None] * points - pull @ points
        return float(np.sum(weights * error**2)), gradient.ravel()

    values, vectors = np.linalg.eigh(variogram_to_covariance(variogram))
    kept = np.flatnonzero(values > 1e-9 * values[-1])[-_MOST_DIMENSIONS:]
    start = vectors[:, kept] * np.sqrt(values[kept] * values.sum() / values[kept].sum())
    options = {"maxiter": _MOST_STEPS}
    best = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    mended = distances(best.x) * apart
    return (mended + mended.T) / 2
