"""The Gaussian likelihood of weights on pairs, which the graphs maximise."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.optimize import Bounds, OptimizeResult

from skvario._utils.descent import Loss, lbfgs
from skvario._utils.typing import Bools, Floats

_MOST_STEPS = 5000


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


def descend(
    loss: Loss, start: Floats, ftol: float, lower: float = -np.inf
) -> OptimizeResult:
    """Minimise a loss made from `deviance`, beginning at a valid Θ."""
    # L-BFGS-B gives up at an infinite value, and steps back from a merely worse one.
    worse = loss(start)[0] + 1

    def guarded(x: Floats) -> tuple[float, Floats]:
        try:
            return loss(x)
        except LinAlgError:
            return worse, np.zeros_like(x)

    bounds = Bounds(lower, np.inf)
    return lbfgs(guarded, start, bounds, ftol=ftol, gtol=1e-9, maxiter=_MOST_STEPS)


def extended_bic(
    mean_deviance: float, n_rows: float, adjacency: Bools, n_latent: int = 0
) -> float:
    """Return the criterion of Foygel and Drton (2010; γ = ½), with hidden drivers."""
    d, n_edges = len(adjacency), adjacency.sum() / 2
    n_parameters = n_edges + n_latent * (d - (n_latent - 1) / 2)
    cost = np.log(n_rows) * n_parameters + 2 * np.log(d) * n_edges
    return float(n_rows * mean_deviance + cost)
