"""The censored pairwise Hüsler–Reiss log-likelihood."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from skvario._tables import align_matrix, read_table
from skvario._utils.lazy import reduce_rows
from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Rows, Table
from skvario.geometry import check_entries
from skvario.preprocessing import extreme_rows, warn_unless_thresholded

#: An estimate from few rows can be exactly 0, where the likelihood is −∞.
VARIOGRAM_FLOOR = 1e-6


def pairwise_log_likelihood(Y: Table, variogram: ArrayLike) -> Floats:
    """Return each row's censored pairwise Hüsler–Reiss log-likelihood.

    Every pair of columns with a positive value adds a term, in which a value that is
    not positive counts only as "below the threshold". An estimator's ``score_samples``
    is this, on rows that it ranks among its training rows.

    Parameters
    ----------
    Y : array-like of shape (n_samples, n_features)
        Thresholded data, or a generalized Pareto sample. Gaps are allowed.
    variogram : array-like of shape (n_features, n_features)
        The matrix Γ. If both have labels, they are matched.

    Returns
    -------
    ndarray of shape (n_samples,)
        Higher is better. Always finite, and 0 for a row without an exceedance.

    References
    ----------
    Padoan, S. A., Ribatet, M. and Sisson, S. A. (2010). Likelihood-based inference for
    max-stable processes. Journal of the American Statistical Association 105, 263–277.

    Examples
    --------
    >>> from skvario.metrics import pairwise_log_likelihood
    >>> Y = [[1.0, 0.8], [1.0, -3.0], [-1.0, -2.0]]
    >>> pairwise_log_likelihood(Y, [[0, 1], [1, 0]]).round(2)
    array([-2.29, -2.5 ,  0.  ])
    """
    values, names, _ = read_table(Y, min_columns=2)
    gamma = check_entries(align_matrix(variogram, "variogram", names))
    if len(gamma) != values.shape[1]:
        raise ValueError(
            f"variogram has {len(gamma)} columns, but Y has {values.shape[1]}."
        )
    warn_unless_thresholded(values, extreme_rows(values), names)
    return log_likelihood(np.maximum(values, 0), gamma)


def log_likelihood(excess: Floats, variogram: Floats) -> Floats:
    """Return each row's sum over the pairs of columns in which something exceeds.

    `excess` is positive above the level, 0 below it and NaN where missing.
    """
    n, d = excess.shape
    spreads = np.sqrt(np.maximum(variogram, VARIOGRAM_FLOOR))
    totals = np.zeros(n)
    # A pair is visited from its higher column; equal values from the earlier one.
    for i, s in enumerate(spreads):
        log_mass = np.log(2) + log_ndtr(s / 2)
        log_norm = np.log(s * np.sqrt(2 * np.pi))
        exceeding = np.flatnonzero(excess[:, i] > 0)
        for part in blocks(len(exceeding), d):
            low = excess[exceeding[part]]
            high = low[:, [i]]
            lower = (low < high) | ((low == high) & (np.arange(d) > i))
            terms = -0.5 * ((low - high) / s + s / 2) ** 2 - log_norm
            censored = low == 0
            terms[censored] = log_ndtr((s / 2 - high / s)[censored])
            terms -= high + log_mass
            totals[exceeding[part]] += np.where(lower, terms, 0).sum(axis=1)
    return totals


def mean_log_likelihood(
    excess: Rows, variogram: Floats, sample_weight: ArrayLike | None
) -> float:
    """Return the weighted mean of `log_likelihood` over the rows that are not empty."""

    def terms(rows: Floats) -> Floats:
        return np.c_[log_likelihood(rows, variogram), ~np.isnan(rows).all(axis=1)]

    if sample_weight is None:
        total, n_rows = reduce_rows(lambda rows: terms(rows).sum(axis=0), excess)
    else:  # the weights are in memory, so two more numbers for each row will fit
        by_row = reduce_rows(terms, excess, lambda a, b: np.vstack([a, b]))
        total, n_rows = _check_weights(sample_weight, len(by_row)) @ by_row
    return float(total / (n_rows or 1))


def _check_weights(sample_weight: ArrayLike, n: int) -> Floats:
    weights = np.asarray(sample_weight, dtype=np.float64)
    usable = np.isfinite(weights).all() and (weights >= 0).all() and weights.any()
    if weights.shape != (n,) or not usable:
        raise ValueError(
            f"sample_weight must be {n} finite, non-negative numbers, not all zero."
        )
    return weights
