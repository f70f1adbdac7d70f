"""The censored pairwise Hüsler–Reiss log-likelihood.

That of fixed rows is also tabulated, so that any variogram can be scored at once.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import squareform
from scipy.special import erf, log_ndtr

from skvario._stats import check_weights
from skvario._tables import align_matrix, read_table
from skvario._utils.floats import filled_rows
from skvario._utils.lazy import reduce_rows
from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Rows, Table
from skvario.geometry import check_entries, to_pairs
from skvario.preprocessing import extreme_rows, warn_unless_thresholded

#: An estimate from few rows can be exactly 0, where the likelihood is −∞.
VARIOGRAM_FLOOR = 1e-6
# Nodes in log s, where s = √Γ.
_NODES = np.linspace(np.log(VARIOGRAM_FLOOR) / 2, np.log(40), 112)
_SPREADS, _STEP = np.exp(_NODES), _NODES[1] - _NODES[0]
# Beyond this s, χ is below 0.003 and a pair is as good as independent.
_LARGEST_SPREAD = 6


def pairwise_log_likelihood(Y: Table, variogram: ArrayLike) -> Floats:
    """Return each row's censored pairwise Hüsler–Reiss log-likelihood.

    Every pair of columns with a positive value adds a term, in which a value that is
    not positive counts only as "below the threshold". An estimator's ``score_samples``
    is this, on rows that it ranks among its training rows.

    Parameters
    ----------
    Y : array-like of shape (n_samples, n_features)
        Thresholded data, or a generalized Pareto sample. Missing values are allowed.
    variogram : array-like of shape (n_features, n_features)
        The matrix Γ. If both have labels, they are matched.

    Returns
    -------
    ndarray of shape (n_samples,)
        Higher is better. Always finite, and 0 for a row without an exceedance.

    See Also
    --------
    skvario.model_selection.VVariogramCV : Weighs its candidates by this score.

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
        exceeding = np.flatnonzero(excess[:, i] > 0)
        for part in blocks(len(exceeding), d):
            low = excess[exceeding[part]]
            high = low[:, [i]]
            lower = (low < high) | ((low == high) & (np.arange(d) > i))
            terms = pair_log_density(high, low, s, censored=low == 0) - log_mass
            totals[exceeding[part]] += np.where(lower, terms, 0).sum(axis=1)
    return totals


def pair_log_density(high: Floats, low: Floats, s: Floats, censored: Bools) -> Floats:
    """Return the log of a pair's Hüsler–Reiss exponent density, for s = √Γ.

    With z = (low − high) / s + s / 2, that density is exp(−high) φ(z) / s. Where the
    second value is `censored`, and only known to be under `low`, it is exp(−high) Φ(z).
    """
    z = (low - high) / s + s / 2
    terms = -0.5 * z**2 - np.log(s * np.sqrt(2 * np.pi))
    terms[censored] = log_ndtr(z[censored])
    return terms - high


def mean_log_likelihood(
    excess: Rows, variogram: Floats, sample_weight: ArrayLike | None
) -> float:
    """Return the weighted mean of `log_likelihood` over the rows that are not empty."""

    def terms(rows: Floats) -> Floats:
        return np.c_[log_likelihood(rows, variogram), filled_rows(rows)]

    if sample_weight is None:
        total, n_rows = reduce_rows(lambda rows: terms(rows).sum(axis=0), excess)
    else:  # the weights are in memory, so two more numbers for each row will fit
        by_row = reduce_rows(terms, excess, lambda a, b: np.vstack([a, b]))
        total, n_rows = check_weights(sample_weight, len(by_row)) @ by_row
    return float(total / (n_rows or 1))


class LikelihoodTable:
    """Each pair's summed log-likelihood as a function of its variogram entry.

    Rows in which both columns exceed enter through a few sums. Those in which one does
    are summed on a grid and interpolated, to a relative error of about 1e-5.

    Parameters
    ----------
    excess : ndarray of shape (n_samples, n_features)
        Positive above the level, 0 below it and NaN where missing.
    """

    def __init__(self, excess: Floats) -> None:
        excess = extreme_rows(excess)
        above, below = 1.0 * (excess > 0), 1.0 * (excess == 0)
        values, d = np.nan_to_num(excess), excess.shape[1]

        def both_ways(matrix: Floats) -> Floats:
            return to_pairs(matrix + matrix.T)

        self._n_both = to_pairs(above.T @ above)
        self.n_events = self._n_both + both_ways(above.T @ below)
        self._squares = both_ways((values**2).T @ above - values.T @ values).clip(0)
        self._constant = -both_ways(values.T @ (above / 2 + below))
        self._constant -= self._n_both * np.log(2 * np.pi) / 2

        # Ranks repeat from column to column, and so do their terms.
        s, pair = _SPREADS, squareform(np.arange(len(self._n_both)))
        heights = np.unique(values[values > 0])
        # The factor takes the growth like 1/s² out of a censored term.
        terms = log_ndtr(s / 2 - heights[:, None] / s) * (s**2 / (1 + s**2))
        self._censored = np.zeros((len(self._n_both), len(s)))
        for i in range(d):
            rows, others = np.flatnonzero(above[:, i]), np.arange(d) != i
            sums = below[rows].T @ terms[heights.searchsorted(values[rows, i])]
            self._censored[pair[i, others]] += sums[others]

    def log_likelihood(self, entries: Floats) -> Floats:
        """Return each pair's sum, given the entries above a variogram's diagonal.

        `entries` may have a row for each of many variograms, which is far faster than
        one at a time: each part of the table is then read from memory once.
        """
        sums = np.empty(entries.shape)
        for pairs in blocks(entries.shape[-1], 8 * entries[..., 0].size):
            s = np.sqrt(entries[..., pairs].clip(VARIOGRAM_FLOOR, _SPREADS[-1] ** 2))
            sums[..., pairs] = self._total(s, self._interpolate(s, pairs), pairs)
        return sums

    def _interpolate(self, s: Floats, pairs: slice) -> Floats:
        """Return the censored terms, from a cubic through the four nearest nodes.

        Their values a, b, c and e stand at t = −1, 0, 1 and 2. The cubic is in Newton's
        form, with the divided differences c − b, `second` and `third`.
        """
        position = (np.log(s) - _NODES[0]) / _STEP
        node = position.astype(np.intp).clip(1, len(_NODES) - 3)
        t, table = position - node, self._censored[pairs].ravel()
        node += np.arange(-1, len(table) - 1, len(_NODES))
        a, b, c, e = (table[k:].take(node) for k in range(4))
        second, third = (a + c) / 2 - b, (e - a) / 6 + (b - c) / 2
        return b + t * (c - b + (t - 1) * (second + (t + 1) * third))

    def maximiser(self) -> Floats:
        """Return the entry that is best for each pair; NaN for one without events.

        That is the vertex of the parabola through the best node and its neighbours.
        """
        s = _SPREADS[_SPREADS <= _LARGEST_SPREAD]
        totals = self._total(s[:, None], self._censored.T[: len(s)])
        node = totals.argmax(axis=0).clip(1, len(s) - 2)
        a, b, c = (totals[node + k, np.arange(len(node))] for k in (-1, 0, 1))
        vertex = (c - a) / np.maximum(2 * (2 * b - a - c), 1e-12)
        best = np.exp(2 * (_NODES[node] + _STEP * vertex.clip(-1, 1)))
        return np.where(self.n_events > 0, best, np.nan)

    def _total(self, s: Floats, censored: Floats, pairs: slice = slice(None)) -> Floats:
        """Return the log-likelihood, given the tabulated part at these s.

        Less a constant, it is (1 + 1 / Γ) · censored − Σ (y_i − y_j)² / 2Γ
        − n_both (Γ / 8 + log s) − n_events log 2Φ(s / 2).
        """
        gamma = s**2
        both = self._n_both[pairs] * (gamma / 8 + np.log(s))
        mass = self.n_events[pairs] * np.log(1 + erf(s / np.sqrt(8)))  # of 2Φ(s/2)
        steep = (censored - self._squares[pairs] / 2) / gamma
        return self._constant[pairs] + censored + steep - both - mass
