"""Maximising the Gaussian likelihood of weights on pairs, and comparing graphs."""

import numpy as np
from scipy.linalg import LinAlgError
from scipy.optimize import Bounds, OptimizeResult

from skvario._utils.descent import Loss, lbfgs
from skvario._utils.typing import Bools, Floats

_MOST_STEPS = 5000


def descend(
    loss: Loss, start: Floats, ftol: float, lower: float = -np.inf
) -> OptimizeResult:
    """Minimise a loss made from `deviance`, beginning at a valid Θ."""
    # L-BFGS-B gives up at an infinite value, and steps back from a merely worse one.
    first, _ = loss(start)
    worse = first + 1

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
