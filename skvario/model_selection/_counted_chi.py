"""χ counted on a ladder of levels, and the sampling error of its averages.

A level is named by its depth t = −log q, which is about the share of rows above it.
With C the share in which both columns are below q, χ(q) = 2 + log C / t. That is 0
under independence, and for block maxima it is the same at every level.
"""

import numpy as np
from scipy.special import ndtr

from skvario._stats import FAR, count_joint
from skvario._utils.typing import Floats
from skvario.geometry import finite_variogram
from skvario.model_selection import _tuning as tuned

# The sampling error is worked out for these values of χ.
_CHIS = np.linspace(0.025, 0.975, 20)


class Ladder:
    """Each pair's χ(q), for data on exponential margins.

    Attributes
    ----------
    depths : ndarray of shape (n_levels, 1)
        The levels, lowest first.
    chi, usable : ndarray of shape (n_levels, n_pairs)
        The counted χ, and whether it means anything: not where ties or missing values
        make a column exceed far more or less often than the level says.
    rows : ndarray of shape (n_pairs,)
        How many rows each pair has.
    """

    def __init__(self, margins: Floats) -> None:
        self.n_rows, self.n_columns = margins.shape
        span = tuned.DEEPEST * len(margins) / tuned.FEWEST_ROWS
        n_steps = np.log(span) / np.log(tuned.STEP)
        self.depths = tuned.DEEPEST / tuned.STEP ** np.arange(int(n_steps) + 1)[:, None]
        levels = -np.log(-np.expm1(-self.depths.ravel()))
        joint, single, rows = count_joint(margins, levels)
        i, j = np.triu_indices(self.n_columns, 1)
        above = np.array([single[:, i, j], single[:, j, i]])
        self.rows = rows[i, j]

        def depth_of(n_above: Floats) -> Floats:
            n_below = np.maximum(self.rows - n_above, 0.5)
            return np.log((self.rows + 1e-9) / n_below).clip(1e-12)

        # Ties give the two columns slightly different depths.
        each, both = depth_of(above), depth_of(above.sum(axis=0) - joint[:, i, j])
        chi = (each.sum(axis=0) - both) / np.sqrt(each.prod(axis=0))
        near = (each < FAR * self.depths) & (FAR * each > self.depths) & (above >= 2)
        self.usable = near.all(axis=0)
        self.chi = np.where(self.usable, chi, 0)

    def weights(self, preference: Floats) -> Floats:
        """Scale a weight for each level so that each pair's usable ones sum to one."""
        weights = preference * self.usable
        return weights / np.maximum(weights.sum(axis=0), 1e-300)

    def around(self, depth: float, factor: float = tuned.BLUR) -> Floats:
        """Return weights on the usable levels within about `factor` of `depth`."""
        z = np.log(self.depths / depth) / np.log(factor)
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
            covariance = _covariance(self.depths.ravel(), float(_CHIS[k]))
            variances[nearest == k] = np.sum(part * (covariance @ part), axis=0)
        return variances / np.maximum(self.rows, 1)


def _covariance(depths: Floats, chi: float) -> Floats:
    """Return n times the covariance of χ(q) between levels, for Hüsler–Reiss maxima.

    It is that of the empirical copula's limit on the diagonal, by the delta method.
    """
    deep, high = np.maximum.outer(depths, depths), np.minimum.outer(depths, depths)
    theta, s = 2 - chi, np.sqrt(finite_variogram(np.array(chi)))
    tilt = np.log(deep / high) / s
    across = deep * ndtr(s / 2 + tilt) + high * ndtr(s / 2 - tilt)  # −log C(q, q′)
    both, one = np.expm1(theta * high), np.expm1(high)
    mixed = one + np.expm1(theta * high + deep - across)
    margins = one + np.expm1(high + deep - across)
    return (both - theta * mixed + theta**2 / 2 * margins) / (deep * high)
