"""Taking the missing values out of a pooled sum of squares.

The definition needs d × d products for every direction. Here a pair's weighted squares
are summed over exactly the rows that it has, and only their part between half-spaces
comes from the means of single columns. With two columns or one direction it is exact.

The k incomplete columns come first. An array of pairs has three axes: the training set,
one of those columns i, and any column j.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from skvario._utils.typing import Floats, Ints
from skvario._variance._complete import CANCELLED

# Sums of weights closer than this differ by rounding alone.
_ROUNDING = 1e-9

Sums = list[Floats]


class IncompleteRows:
    """A table whose first k columns have missing values, which at first count as zeros.

    The plain means of two like columns, each over its observed rows, differ by a noise
    that swamps their small entry. So a column's mean is that of its parent in a tree,
    plus the mean of their difference, or *link*, in the rows that have both.
    """

    def __init__(self, X: Floats, k: int) -> None:
        self.k, self.d, parents = k, X.shape[1], _find_parents(X, k)
        missing, links = np.isnan(X[:, :k]), X[:, :k] - X[:, parents]
        #: What to sum over the half-spaces.
        self.terms = np.nan_to_num(np.hstack([X, missing, links, np.isnan(links)]))
        self._n_missing = missing.sum(axis=1)
        steps = np.eye(self.d)
        steps[np.arange(k), parents] -= parents != np.arange(k)
        self._paths = np.linalg.inv(steps)[:k].T

    def means(self, totals: Floats, counts: Floats) -> Floats:
        """Return each column's mean, from `totals` of `terms` over `counts` rows."""
        k, n = self.k, counts[..., None]
        means = totals[..., : self.d] / np.maximum(n, 1)
        means[..., :k] = totals[..., -2 * k : -k] / np.maximum(n - totals[..., -k:], 1)
        means[..., :k] = means @ self._paths
        return means

    def sum(self, fold: slice, weights: Floats) -> tuple[Floats, ...]:
        """Return weighted sums over the rows of a fold.

        They are of 1 and of y; and of y_j, y_j² and j's absence where i is missing.
        """
        values, w = self.terms[fold, : self.d], weights[fold]
        rows = np.flatnonzero(self._n_missing[fold] * w)
        y, missing = values[rows], self.terms[fold][rows, self.d : self.d + self.k]
        lost = missing.T * w[rows]
        return w.sum(), w @ values, lost @ y, lost @ y**2, lost @ missing

    def estimate(
        self, scatter: Floats, by_row: Sums, by_half_space: Sums, min_rows: int
    ) -> Floats:
        """Return the entries of the first k columns, given their scatter with zeros.

        One is NaN if the half-spaces hold, on average, under `min_rows` rows for it.
        """
        k, d = self.k, self.d
        weight, total, sums, squares, joint = by_row
        counts, shares, totals, means = by_half_space
        n_missing, weight = totals[..., d : d + k], weight[:, None, None]
        lost = np.zeros((len(scatter), 1, d))
        lost[:, 0, :k] = joint.diagonal(0, 1, 2)
        lost_i = lost.mT[:, :k]
        kept = weight - lost_i - lost
        kept[..., :k] += joint

        # A row that lacks both columns must go once, not twice. Within a half-space,
        # such rows are taken to be a fixed part of those that lack the fuller column.
        fewer = 0.5 - 0.5 * np.sign(lost_i.round(9) - lost_i.round(9).mT)
        once = np.ones_like(kept)
        once[..., :k] -= fewer * joint / np.maximum(lost_i, _ROUNDING)
        mean_sums, mean_squares = _sum_differences(means, shares[..., None] * n_missing)
        scatter = scatter - _both_ways(squares - once * mean_squares, np.add)

        # Centre the rows and the means on what is left of each.
        total, mean_total = total[:, None], (shares * counts)[:, None] @ means
        sums = total.mT[:, :k] - total + _both_ways(sums, np.subtract)
        mean_sums = _both_ways(once * mean_sums, np.subtract)
        mean_sums = mean_total.mT[:, :k] - mean_total - mean_sums
        scatter -= (sums**2 - mean_sums**2) / np.maximum(kept, _ROUNDING)
        scatter *= scatter > CANCELLED * squares.max(axis=(1, 2), keepdims=True)

        # The mean of each half-space costs the weight of one of its rows.
        present = np.ones_like(means)
        present[..., :k] = n_missing < counts[..., None]
        spent = (shares[..., None] * present[..., :k]).mT @ present
        freedom = kept - spent
        freedom[freedom <= (min_rows - 1.5) * spent + _ROUNDING] = np.nan
        return scatter / freedom


def _find_parents(X: Floats, k: int) -> Ints:
    """Return the first k columns' parents, in the tree whose links are least noisy.

    Its root is the last column, whose parent is itself. A link that has m of the n rows
    and the mean square v costs v (n / m − 1), which goes with the variance that the
    missing rows add to its mean.
    """
    seen, values, root = 1.0 * np.isfinite(X), np.nan_to_num(X), X.shape[1] - 1
    first, first_seen = values.T[:k], seen.T[:k]
    squares = first**2 @ seen - 2 * first @ values + first_seen @ values**2
    # With one row more, in which they differ as independent columns do, a lucky match
    # in a short overlap does not win.
    rows, costs = first_seen @ seen + 1, np.zeros((root + 1, root + 1))
    costs[:k] = 2 + (squares + 2) / rows * ((len(X) + 1) / rows - 1)
    costs[k:, root] = 1  # the cheapest, so complete columns hang from the root
    tree = minimum_spanning_tree(costs)
    parents = breadth_first_order(tree, root, directed=False)[1][:k]
    return np.where(parents < 0, root, parents)


def _sum_differences(means: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Sum m_i − m_j and its square over the half-spaces, with weights for each i."""
    i = np.arange(weights.shape[2])
    sums = weights.mT @ means
    squares = weights.mT @ means**2 - 2 * ((weights * means[..., : len(i)]).mT @ means)
    return sums[:, i, i, None] - sums, squares - squares[:, i, i, None]


def _both_ways(terms: Floats, combine: np.ufunc) -> Floats:
    """Combine, in place, the terms of (i, j) and (j, i) where both are incomplete."""
    block = terms[..., : terms.shape[1]]
    block[:] = combine(block, block.mT)
    return terms
