"""Taking the gaps out of a pooled sum of squares.

The definition needs d × d products for every direction. Here a pair's weighted squares
are summed over exactly the rows that it has, and only their part between half-spaces
comes from the means of single columns. With two columns or one direction it is exact.

The k columns with gaps come first. An array of pairs has three axes: the training set,
one of those columns i, and any column j.
"""

import numpy as np

from skvario._utils.typing import Floats
from skvario._variance._complete import CANCELLED
from skvario._variance._linked_means import LinkedMeans

# Sums of weights closer than this differ by rounding alone.
_ROUNDING = 1e-9


class GappyRows:
    """A table whose first k columns have gaps, which at first count as zeros."""

    def __init__(self, X: Floats, k: int) -> None:
        self.k, self.d, self.linked = k, X.shape[1], LinkedMeans(X, k)
        self.terms, self._n_gaps = self.linked.terms(X), np.isnan(X).sum(axis=1)

    def sum(self, fold: slice, weights: Floats) -> tuple[Floats, ...]:
        """Return weighted sums over the rows of a fold.

        They are of 1, of the weight and of y; and of y_j, y_j² and j's gaps where i is
        missing.
        """
        terms, w = self.terms[fold, : self.d + self.k], weights[fold]
        rows = np.flatnonzero(self._n_gaps[fold] * w)
        y, gaps = np.split(terms[rows], [self.d], axis=1)
        lost = gaps.T * w[rows]
        return (
            w.sum(),
            w @ w,
            w @ terms[:, : self.d],
            lost @ y,
            lost @ y**2,
            lost @ gaps,
        )

    def estimate(
        self,
        scatter: Floats,
        row_sums: list[Floats],
        counts: Floats,
        shares: Floats,
        totals: Floats,
        means: Floats,
        min_rows: int,
    ) -> Floats:
        """Return the entries of the first k columns, given their scatter with zeros.

        One is NaN if the half-spaces hold, on average, under `min_rows` rows for it.
        """
        k, d = self.k, self.d
        weight, squared_weight, total, sums, squares, joint = row_sums
        n_gaps, weight = totals[..., d : d + k], weight[:, None, None]
        lost = np.zeros((len(scatter), 1, d))
        lost[:, 0, :k] = joint.diagonal(0, 1, 2)
        own = lost.mT[:, :k]
        kept = weight - own - lost
        kept[..., :k] += joint

        # A row that lacks both columns must go once, not twice. Within a half-space,
        # such rows are taken to be a fixed part of the gaps of the column with fewer.
        fewer = 0.5 - 0.5 * np.sign(own.round(9) - own.round(9).mT)
        once = np.ones_like(kept)
        once[..., :k] -= fewer * joint / np.maximum(own, _ROUNDING)
        mean_sums, mean_squares = _sum_differences(means, shares[..., None] * n_gaps)
        scatter = scatter - _both_ways(squares - once * mean_squares, np.add)

        # Centre the rows and the means on what is left of each.
        mean_total = (shares * counts)[:, None] @ means
        sums = _differences(total[:, None], k) + _both_ways(sums, np.subtract)
        mean_sums = _differences(mean_total, k) - _both_ways(
            once * mean_sums, np.subtract
        )
        scatter -= (sums**2 - mean_sums**2) / np.maximum(kept, _ROUNDING)
        scatter *= scatter > CANCELLED * squares.max(axis=(1, 2), keepdims=True)

        # Each mean costs a row's weight. The overall one comes from the pair's own
        # rows. The others come from single columns, which may have more, and cost less.
        present = np.ones_like(means)
        present[..., :k] = n_gaps < counts[..., None]
        spent = (shares[..., None] * present[..., :k]).mT @ present
        weight = np.maximum(weight, _ROUNDING)
        overall = squared_weight[:, None, None] / weight
        if_unrelated = (1 - own / weight) * (weight - lost) + _ROUNDING
        freedom = (
            kept - overall - (spent - overall) * np.minimum(kept / if_unrelated, 1)
        )
        freedom[freedom <= (min_rows - 1.5) * spent + _ROUNDING] = np.nan
        return scatter / freedom


def _sum_differences(means: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Sum m_i − m_j and its square over the half-spaces, with weights for each i."""
    i = np.arange(weights.shape[2])
    sums = weights.mT @ means
    squares = weights.mT @ means**2 - 2 * ((weights * means[..., : len(i)]).mT @ means)
    return sums[:, i, i, None] - sums, squares - squares[:, i, i, None]


def _differences(row: Floats, k: int) -> Floats:
    return row.mT[:, :k] - row


def _both_ways(terms: Floats, combine: np.ufunc) -> Floats:
    """Combine, in place, the terms of (i, j) and (j, i) where both have gaps."""
    block = terms[..., : terms.shape[1]]
    block[:] = combine(block, block.mT)
    return terms
