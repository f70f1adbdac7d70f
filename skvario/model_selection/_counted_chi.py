"""χ counted at many levels, and the sampling error of its averages.

A level is t = −log q, which is about the share of rows above it.
With C the share in which both columns are below q, χ(q) = 2 + log C / t. That is 0
under independence, and for block maxima it is the same at every level.
"""

import numpy as np
from scipy.special import ndtr

from skvario._stats import count_joint, usual_share
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.typing import Floats
from skvario.geometry import finite_variogram
from skvario.model_selection import _tuning as tuned

#: Keeps a level or a variance from 0, where it divides.
TINY = 1e-12
# A count is usable if ties move each column's level by less than this factor.
MAX_LEVEL_RATIO = 1.5
# The sampling error is worked out for these values of χ.
_CHIS = np.linspace(0.025, 0.975, 20)


class CountedChi:
    """Each pair's χ(q), for data on exponential margins.

    Attributes
    ----------
    levels : ndarray of shape (n_levels, 1)
        Each level's t, from the lowest quantile up.
    chi, usable : ndarray of shape (n_levels, n_pairs)
        The counted χ, and whether it means anything: not where ties or missing values
        make a column exceed far more or less often than the level says.
    rows : ndarray of shape (n_pairs,)
        How many rows each pair has.
    usual_level : float
        n^(−1/3), the order of a level that balances bias and noise.
    """

    def __init__(self, margins: Floats) -> None:
        self.n_rows, self.n_columns = margins.shape
        self.usual_level = usual_share(self.n_rows)
        span = tuned.LOWEST_LEVEL * self.n_rows / tuned.MIN_ROWS_ABOVE
        n_steps = np.log(span) / np.log(tuned.LEVEL_RATIO)
        steps = np.arange(int(n_steps) + 1)[:, None]
        self.levels = tuned.LOWEST_LEVEL / tuned.LEVEL_RATIO**steps
        thresholds = -np.log(-np.expm1(-self.levels.ravel()))
        joint, single, rows = count_joint(margins, thresholds)
        i, j = np.triu_indices(self.n_columns, 1)
        above = np.array([single[:, i, j], single[:, j, i]])
        self.rows = rows[i, j]

        def level_of(n_above: Floats) -> Floats:
            n_below = np.maximum(self.rows - n_above, 0.5)
            return np.log((self.rows + TINY) / n_below).clip(TINY)

        # Ties give the columns levels of their own: χ = (tᵢ + tⱼ + log C) / √(tᵢ tⱼ).
        each = level_of(above)
        either = level_of(above.sum(axis=0) - joint[:, i, j])
        chi = (each.sum(axis=0) - either) / np.sqrt(each.prod(axis=0))
        near = np.abs(np.log(each / self.levels)) < np.log(MAX_LEVEL_RATIO)
        self.usable = (near & (above >= 2)).all(axis=0)
        self.chi = np.where(self.usable, chi, 0)

    def weights(self, preference: Floats) -> Floats:
        """Scale a weight for each level so that each pair's usable ones sum to one."""
        weights = preference * self.usable
        return weights / np.maximum(weights.sum(axis=0), NEAR_ZERO)

    def around(self, level: float, bandwidth: float = tuned.COUNT_BANDWIDTH) -> Floats:
        """Return a normal kernel in log t about `level`, of deviation log `bandwidth`.

        Like all weights here, it has the shape (n_levels, n_pairs).
        """
        z = np.log(self.levels / level) / np.log(bandwidth)
        return self.weights(np.exp(-(z**2) / 2))

    def mean(self, weights: Floats) -> Floats:
        """Return each pair's weighted sum over the levels."""
        return np.sum(weights * self.chi, axis=0)

    def variance(self, weights: Floats, chi: Floats) -> Floats:
        """Return the sampling variance of `mean`, were the rows maxima with this χ."""
        nearest = (chi * len(_CHIS)).clip(0, len(_CHIS) - 1).astype(int)
        variances = np.empty(len(chi))
        for k in np.unique(nearest):
            part = weights[:, nearest == k]
            covariance = _covariance(self.levels.ravel(), float(_CHIS[k]))
            variances[nearest == k] = np.sum(part * (covariance @ part), axis=0)
        return variances / np.maximum(self.rows, 1)


def _covariance(levels: Floats, chi: float) -> Floats:
    """Return n times the covariance of χ(q) between levels, for Hüsler–Reiss maxima.

    On the diagonal, the empirical copula of ranks has the relative error

        1{U ≤ q, V ≤ q} / C(q, q) − (θ / 2) (1{U ≤ q} + 1{V ≤ q}) / q,

    averaged over the rows, where θ = 2 − χ. The error of χ(q) is that divided by t. For
    two levels, the three terms below are the covariances of the first part with itself,
    of the two parts, and of the second part with itself.
    """
    low, high = np.maximum.outer(levels, levels), np.minimum.outer(levels, levels)
    theta, deviation = 2 - chi, np.sqrt(finite_variogram(np.array(chi)))
    tilt = np.log(low / high) / deviation
    # −log C(q, q′), the exponent function at the two levels.
    exponent = low * ndtr(deviation / 2 + tilt) + high * ndtr(deviation / 2 - tilt)
    same_column = np.expm1(high)
    joint = np.expm1(theta * high)
    mixed = same_column + np.expm1(theta * high + low - exponent)
    marginal = same_column + np.expm1(high + low - exponent)
    return (joint - theta * mixed + theta**2 / 2 * marginal) / (low * high)
