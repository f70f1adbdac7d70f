"""A mixture of two Student distributions, for calm rows and for extreme ones."""

from typing import Any

import numpy as np
from numpy.linalg import cholesky, inv, slogdet
from scipy.special import softmax

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

# Degrees of freedom: where the other columns scatter, a reading may scatter too.
_DF = 12
# More steps of EM gain nothing. Each part is shrunk to both by so many rows a column.
_STEPS, _PRIOR_ROWS = 12, 10


def fit_mixture(Z: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the weights, means and precisions, for columns of variance up to 1."""
    (n, d), rng = Z.shape, np.random.default_rng(0)
    filled, seen = np.nan_to_num(Z), np.isfinite(Z)
    df, highest = _DF + seen.sum(axis=1), filled.max(axis=1)
    # The ridge is for twin columns, wide tables, and the variance that ties hide.
    hidden = np.maximum(1 - np.sum(filled**2, axis=0) / seen.sum(axis=0), 0)
    ridge = np.diag(0.01 + 2 * min(d / n, 1) ** 2 + hidden / 2)
    extreme = highest > np.quantile(highest, 0.6)
    shares = weights = np.array([~extreme, extreme]) + 1e-9
    for _ in range(_STEPS):
        sizes = weights.sum(axis=1)[:, None, None]
        means = weights[:, None] @ filled / sizes
        centred = (filled - means) * np.sqrt(weights[..., None])
        scatter = centred.mT @ centred
        scatter += _PRIOR_ROWS * d * scatter.sum(axis=0) / sizes.sum()
        precisions = inv(scatter / (sizes + _PRIOR_ROWS * d) + ridge)
        mixture = shares.mean(axis=1), means, precisions
        filled, _, _, distances, logs = _condition(Z, *mixture, rng)
        shares = softmax(logs - df / 2 * np.log(distances), axis=0) + 1e-9
        weights = shares * df / distances
    return mixture


def foretell(Z: Floats, *mixture: Floats) -> tuple[Floats, Floats]:
    """Return each value's residual given the rest of its row, and the scale of that."""
    _, pulls, inverse, distances, logs = _condition(Z, *mixture)
    residuals = pulls / inverse
    others = distances[..., None] - pulls * residuals
    df = _DF - 1 + np.isfinite(Z).sum(axis=1, keepdims=True)
    odds = np.log(inverse[0] / inverse[1]) + df * np.log(others[0] / others[1])
    share = (1 + np.tanh(odds / 4 + (logs[1] - logs[0])[:, None] / 2)) / 2
    (calm, extreme), apart = others / (inverse * df), residuals[1] - residuals[0]
    variance = calm + share * (extreme - calm + (1 - share) * apart**2)
    return residuals[0] + share * apart, np.sqrt(variance)


def _condition(
    Z: Floats, weights: Floats, means: Floats, P: Floats, rng: Any = None
) -> tuple[Floats, ...]:
    """Integrate the missing values out of each part, by Schur complements of `P`.

    Return `Z` with those drawn by `rng`; then, with y a row less the mean and Q its
    precision, Qy, the diagonal of Q, ν + yᵀQy, and log(weight √det Q).
    """
    missing, filled = np.isnan(Z), Z
    Y, counts = np.where(missing, 0, Z) - means, missing.sum(axis=1)
    logs = np.outer(np.log(weights) + slogdet(P)[1] / 2, np.ones(len(Z)))
    pulls, inverse = Y @ P, P.diagonal(0, 1, 2)[:, None]
    if counts.any():
        filled, inverse = np.array([Z, Z]), inverse.repeat(len(Z), axis=1)
    for k in np.unique(counts[counts > 0]):
        for part in blocks(len(alike := np.flatnonzero(counts == k)), k * Z.shape[1]):
            gaps = np.nonzero(missing[rows := alike[part]])[1].reshape(-1, k)
            cells = np.s_[:, rows[:, None], gaps]
            root = inv(cholesky(P[:, gaps[..., None], gaps[:, None]]))
            cross, white = root @ P[:, gaps], root @ pulls[cells][..., None]
            pulls[:, rows] -= (cross.mT @ white)[..., 0]
            inverse[:, rows] -= np.sum(cross**2, axis=2)
            inverse[cells] = 1
            logs[:, rows] += np.log(root.diagonal(0, 2, 3)).sum(axis=2)
            if rng:
                filled[cells] = (root.mT @ rng.normal(-white))[..., 0]
    return filled, pulls, inverse, _DF + np.einsum("kij,kij->ki", Y, pulls), logs
