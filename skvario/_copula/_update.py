"""Moving the variogram's correlations by the joint exceedances.

A pair's z = artanh ρ starts at the z₀ that matches the variogram. Its counts measure
the shift z − z₀ as m, with a precision k. Across the pairs, the model is

    m = β₀ + β₁ (z̄ − z₀) + β₂ z₀ + u + e,   u ~ N(0, τ²),   e ~ N(0, 1 / k),

where z̄ is that of the normal scores of all rows, and each β is N(0, PRIOR_DEVIATION²).
So errors that the pairs share are found even in a short record. All arrays have an
entry for each pair.
"""

import numpy as np
from scipy.spatial.distance import num_obs_y
from scipy.special import softmax

from skvario._copula._evidence import Evidence
from skvario._copula._families import FISHER_Z
from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

#: How far a pair's z may lie from the variogram's, before the counts are seen.
PRIOR_DEVIATION = 0.3
#: β and τ² are estimated alternately this many times. Each round is a valid estimate.
N_ROUNDS = 3


def update_by_counts(
    start: Floats, overall: Floats, evidence: Evidence, family: int
) -> Floats:
    """Return the posterior means of z, given z₀ and z̄, which may be NaN."""
    shifts, precisions = _measure_shifts(start, evidence, family)
    design = np.c_[np.ones_like(start), np.nan_to_num(overall - start), start]
    # Each column's values stand in d − 1 pairs.
    pooled = pool(design, shifts, precisions, redundancy=num_obs_y(start) - 1)
    return np.clip(start + pooled, FISHER_Z[0], FISHER_Z[-1])


def _measure_shifts(
    start: Floats, evidence: Evidence, family: int
) -> tuple[Floats, Floats]:
    """Return m and k: the normal likelihood that gives a pair's posterior moments."""
    mean, variance = np.empty((2, len(start)))
    for pairs in blocks(len(start), len(FISHER_Z)):
        shifts = FISHER_Z - start[pairs, None]
        log_likelihood = evidence.strength.log_likelihoods(family, pairs)
        log_prior = -((shifts / PRIOR_DEVIATION) ** 2) / 2
        posterior = softmax(log_likelihood + log_prior, axis=1)
        mean[pairs] = np.vecdot(posterior, shifts)
        variance[pairs] = np.vecdot(posterior, shifts**2) - mean[pairs] ** 2
    variance += np.diff(FISHER_Z)[0] ** 2 / 12  # what the grid hides
    precision = np.maximum(1 / variance - PRIOR_DEVIATION**-2, 1)
    return mean / variance / precision, precision


def pool(
    design: Floats, values: Floats, precisions: Floats, redundancy: float
) -> Floats:
    """Return the posterior means of design · β + u, with τ² by the method of moments.

    The evidence on β is divided by `redundancy`.
    """
    tau_squared, variances = 0.0, 1 / precisions
    prior_precision = np.eye(design.shape[1]) / PRIOR_DEVIATION**2
    for _ in range(N_ROUNDS):
        weights = 1 / (variances + tau_squared)
        weighted = design.T * weights / redundancy
        beta = np.linalg.solve(weighted @ design + prior_precision, weighted @ values)
        residuals = values - design @ beta
        excess = np.average(residuals**2 - variances, weights=weights**2)
        tau_squared = max(excess, 0)
    return values - residuals * variances / (tau_squared + variances)
