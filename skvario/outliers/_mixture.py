"""A mixture of two Student distributions, for calm rows and for extreme ones.

A mixture is its weights (2,), means (2, 1, d) and precisions (2, d, d), with the calm
component first. `Z` holds n rows of d scores, with NaN where one is missing.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import cholesky, eigh, inv, slogdet
from scipy.special import softmax

from skvario._stats import count_overlap
from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats

#: The degrees of freedom ν: where the other columns scatter, a reading may scatter too.
FREEDOM = 12
# EM takes a fixed number of steps. It draws the missing values anew in each, so it has
# no fixed point; and the detector's threshold is set for the mixture that it returns.
N_STEPS = 12
# The first draws take so many sweeps over the columns to forget their start at 0.
N_FIRST_SWEEPS = 4
# At first a row counts as extreme if its highest score is above this quantile of those.
START_QUANTILE = 0.6
# Each component's scatter is shrunk to the pooled one by so many rows for each column.
PRIOR_ROWS = 10
# Every row belongs this much to each component, so that neither is ever empty.
MIN_MEMBERSHIP = 1e-9


class Conditioned(NamedTuple):
    """Each row under each component, with its missing values integrated out.

    Here y is a row's observed values less their mean, and Q is their precision.
    """

    #: Qy, and the diagonal of Q, which broadcast to (2, n, d).
    gradients: Floats
    diagonals: Floats
    #: ν + yᵀQy, and log(weight √det Q), of shape (2, n).
    distances: Floats
    log_weights: Floats


def fit_mixture(Z: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mixture by stochastic EM, for columns of variance up to 1.

    Each step draws the missing values anew, and then treats the table as complete. A
    row has a density that is proportional to weight √det Q (ν + yᵀQy)^(−(ν + d) / 2).
    It counts towards a component's mean and scatter by its membership times
    (ν + d) / (ν + yᵀQy).
    """
    (n, d), rng = Z.shape, np.random.default_rng(0)
    missing = np.isnan(Z)
    filled = np.nan_to_num(Z.copy(order="C"))  # whole rows are quick to take
    freedom, prior_rows = FREEDOM + d, PRIOR_ROWS * d
    moments = filled.T @ filled / count_overlap(Z).clip(1)
    # The ridge is for twin columns, wide tables, and the variance that ties hide.
    hidden = np.maximum(1 - moments.diagonal(), 0)
    ridge = np.diag(0.01 + 2 * min(d / n, 1) ** 2 + hidden / 2)
    if missing.any():
        # EM is slow to learn a column that opened late, so it starts from the moments
        # of each pair's own rows. Together, these may have negative eigenvalues.
        values, vectors = eigh(moments)
        precision = inv([vectors * np.abs(values) @ vectors.T + ridge])
        for _ in range(N_FIRST_SWEEPS):
            redraw(filled, missing, np.ones((1, n)), np.zeros((1, d)), precision, rng)
    highest = filled.max(axis=1)
    extreme = highest > np.quantile(highest, START_QUANTILE)
    memberships = weights = np.array([~extreme, extreme]) + MIN_MEMBERSHIP
    for _ in range(N_STEPS):
        row_weights = weights[:, None]
        sizes = row_weights.sum(axis=2, keepdims=True)
        means = row_weights @ filled / sizes
        centred = (filled - means) * np.sqrt(row_weights.mT)
        scatter = centred.mT @ centred
        pooled = scatter.sum(axis=0) / sizes.sum()
        covariances = (scatter + prior_rows * pooled) / (sizes + prior_rows) + ridge
        precisions = inv(covariances)
        mixture = memberships.mean(axis=1), means, precisions

        redraw(filled, missing, memberships, means, precisions, rng)
        *_, distances, log_weights = _condition(filled, *mixture)
        log_densities = log_weights - freedom / 2 * np.log(distances)
        memberships = softmax(log_densities, axis=0) + MIN_MEMBERSHIP
        weights = memberships * freedom / distances
    return mixture


def redraw(
    filled: Floats,
    missing: Bools,
    memberships: Floats,
    means: Floats,
    P: Floats,
    rng: np.random.Generator,
) -> None:
    """Draw each missing value given the rest of its row, in place: one Gibbs sweep.

    Value j is normal with the precision P_jj and the residual (Py)_j / P_jj, where both
    P_jj and (Py)_j are averaged over the row's memberships. That costs d operations for
    each value, while a joint draw would factorize a matrix for each row.
    """
    offsets = means @ P
    for j in np.flatnonzero(missing.any(axis=0)):
        (rows,) = missing[:, j].nonzero()
        shares = memberships[:, rows]
        gradients = filled[rows] @ P[:, j, :, None] - offsets[..., j, None]
        precision = P[:, j, j] @ shares
        residual = np.einsum("ci,cik->i", shares, gradients) / precision
        filled[rows, j] -= rng.normal(residual, precision**-0.5)


def foretell(
    Z: Floats, weights: Floats, means: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """Return each value's residual given the rest of its row, and the scale of that.

    In a component, the residual of value j is (Qy)_j / Q_jj. The other k − 1 values
    have the distance D = ν + yᵀQy − (Qy)_j² / Q_jj, and give it the squared scale
    D / ((ν + k − 1) Q_jj). The components are mixed by the odds of those other values.
    """
    gradients, diagonals, distances, log_weights = _condition(
        Z, weights, means, precisions
    )
    residuals = gradients / diagonals
    others = distances[..., None] - gradients * residuals
    freedom = FREEDOM - 1 + np.isfinite(Z).sum(axis=1, keepdims=True)
    misfits = np.log(diagonals) + freedom * np.log(others)
    shares = softmax(log_weights[..., None] - misfits / 2, axis=0)
    residual = np.sum(shares * residuals, axis=0)
    variances = others / (diagonals * freedom) + (residuals - residual) ** 2
    return residual, np.sqrt(np.sum(shares * variances, axis=0))


def _condition(Z: Floats, weights: Floats, means: Floats, P: Floats) -> Conditioned:
    """Integrate the missing values out of each component.

    If the columns M are missing, Q is the Schur complement P − P_·M P_MM⁻¹ P_M·, and
    det Q = det P / det P_MM. Rows that lack equally many values are taken together.
    """
    (n, d), missing = Z.shape, np.isnan(Z)
    Y, n_missing = np.where(missing, 0, Z) - means, missing.sum(axis=1)
    log_weights = np.outer(np.log(weights) + slogdet(P).logabsdet / 2, np.ones(n))
    gradients, diagonals = Y @ P, P.diagonal(0, 1, 2)[:, None]
    if n_missing.any():
        diagonals = diagonals.repeat(n, axis=1)
    for k in np.unique(n_missing[n_missing > 0]):
        alike = np.flatnonzero(n_missing == k)
        for part in blocks(alike.size, k * d):
            rows = alike[part]
            gaps = np.nonzero(missing[rows])[1].reshape(-1, k)
            cells = slice(None), rows[:, None], gaps
            P_MM = P.reshape(2, -1).take(d * gaps[..., None] + gaps[:, None], axis=1)
            root = inv(cholesky(P_MM))  # of its inverse
            cross, white = root @ P.take(gaps, 1), root @ gradients[cells][..., None]
            gradients[:, rows] -= (cross.mT @ white).squeeze(-1)
            diagonals[:, rows] -= np.einsum("cikj,cikj->cij", cross, cross)
            diagonals[cells] = 1
            log_weights[:, rows] += np.log(np.linalg.diagonal(root)).sum(axis=2)
    distances = FREEDOM + np.einsum("kij,kij->ki", Y, gradients)
    return Conditioned(gradients, diagonals, distances, log_weights)
