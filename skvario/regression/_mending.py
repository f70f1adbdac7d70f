"""Making many variograms valid at once.

`geometry.mend` takes about 10 ms for one matrix, and a record has one for each row.
This reaches nearly the same χ for a whole stack, by stress majorization.
"""

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

# A covariance is valid if its eigenvalues are above this part of the greatest.
MIN_EIGENVALUE = 1e-9
# As in `mend`, a column keeps this part of its distance to the nearest for itself.
NUGGET = 0.05
# All points move at once, so a full step would overshoot. More steps gain nothing.
STEP, N_STEPS = 0.7, 20


def valid_variograms(entries: Floats, d: int) -> Floats:
    """Return a d × d matrix for each row of `entries`: as it is if valid, or mended."""
    i, j = np.triu_indices(d, 1)
    variograms, centre = np.zeros((len(entries), d, d)), np.eye(d) - 1 / d
    variograms[:, i, j] = variograms[:, j, i] = entries
    for rows in blocks(len(entries), d * d):
        stack = variograms[rows]
        values, vectors = np.linalg.eigh(centre @ stack @ centre / -2)
        # One eigenvalue is 0, so a negative one leaves the second no greater.
        invalid = values[:, 1] < MIN_EIGENVALUE * values[:, -1]
        points = vectors * np.sqrt(values.clip(0))[:, None]
        stack[invalid] = _place_points(stack[invalid], points[invalid])
    return variograms


def _place_points(variograms: Floats, points: Floats) -> Floats:
    """Return the squared distances of points that are moved to fit √Γ.

    A pair weighs exp(−Γ / 4) / √Γ, which is the square of χ's slope over 1 − χ.
    """
    apart = ~np.eye(points.shape[1], dtype=bool)
    nuggets = NUGGET * variograms.min(
        axis=2, where=apart, initial=np.inf, keepdims=True
    )
    nuggets = (nuggets + nuggets.mT) * apart
    targets = np.sqrt(variograms - nuggets)
    weights = np.exp(variograms / -4) / (targets + ~apart) * apart
    weights *= STEP / weights.sum(axis=2, keepdims=True)
    for _ in range(N_STEPS):
        pulls = weights * (
            1 - targets / np.sqrt(_squared_distances(points) + MIN_EIGENVALUE)
        )
        points = points + pulls @ points - pulls.sum(axis=2, keepdims=True) * points
    return _squared_distances(points) + nuggets


def _squared_distances(points: Floats) -> Floats:
    products = points @ points.mT
    squares = products.diagonal(0, 1, 2)[..., None]
    return (squares + squares.mT - (products + products.mT)).clip(0)
