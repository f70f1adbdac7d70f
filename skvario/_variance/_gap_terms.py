"""Taking the gaps out of a pooled sum of squares.

The k columns with gaps come first. An array of pairs has three axes: the threshold, one
of those columns i, and any column j. Its sums run only over the rows that lack i, so
the cost grows with the gaps.
"""

from typing import NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats
from skvario._variance._gram import CANCELLED

# Sums of weights closer than this differ by rounding alone.
_ROUNDING = 1e-9


class RowSums(NamedTuple):
    """Sums over the rows, with the weights of each threshold."""

    weight: Floats
    squared_weight: Floats
    #: Of each column.
    totals: Floats
    #: Of y_j, of y_j² and of j's gaps, where i is missing.
    sums: Floats
    squares: Floats
    joint: Floats


class HalfSpaces(NamedTuple):
    """Arrays by threshold and direction, and the last two also by column."""

    counts: Floats
    shares: Floats
    means: Floats
    n_gaps: Floats


class GappyRows:
    """A table `Y` whose first k columns hold a zero where a value is `missing`."""

    def __init__(self, Y: Floats, missing: Bools) -> None:
        self.Y, self._rows = Y, np.flatnonzero(missing.any(axis=1))
        y, missing = Y[self._rows], missing[self._rows]
        self._terms = np.hstack([y, y**2, missing])
        self._lacking = [column.nonzero()[0] for column in missing.T]

    def sum(self, weights: Floats) -> RowSums:
        """Sum the rows, given their weights by threshold."""
        by_row, terms, d = weights.T[self._rows], self._terms, self.Y.shape[1]
        lost = np.zeros((len(self._lacking), len(weights), terms.shape[1]))
        for total, rows in zip(lost, self._lacking, strict=True):
            for part in blocks(len(rows), terms.shape[1]):
                total += by_row.take(rows[part], 0).T @ terms.take(rows[part], 0)
        return RowSums(
            weights.sum(axis=1),
            np.sum(weights**2, axis=1),
            weights @ self.Y,
            *np.split(lost.swapaxes(0, 1), [d, 2 * d], axis=2),
        )


def estimate_gappy_pairs(
    scatter: Floats, rows: RowSums, half_spaces: HalfSpaces, min_rows: int
) -> Floats:
    """Return the entries of the first k columns, given their scatter with the zeros.

    An entry is NaN if the half-spaces hold, on average, under `min_rows` rows for it.
    """
    (_, k, d), (counts, shares, means, n_gaps) = scatter.shape, half_spaces
    lost = np.zeros((len(scatter), d))
    lost[:, :k] = rows.joint.diagonal(axis1=1, axis2=2)
    seen = rows.weight[:, None] - lost
    kept = seen[:, :k, None] - lost[:, None]
    kept[..., :k] += rows.joint

    # A row that lacks both columns must go once, not twice. Within a half-space, such
    # rows are taken to be a fixed part of the gaps of the column that has fewer.
    fewer = 0.5 - 0.5 * np.sign(_differences(lost[:, :k].round(9), k))
    once = 1 - fewer * rows.joint / np.maximum(lost[:, :k, None], _ROUNDING)
    mean_sums, mean_squares = _sum_differences(means, shares[..., None] * n_gaps)
    mean_sums[..., :k] *= once
    mean_squares[..., :k] *= once
    scatter = scatter - _both_ways(rows.squares - mean_squares, np.add)

    # Centre the rows and the means on what is left of each.
    mean_totals = ((shares * counts)[:, None] @ means)[:, 0]
    sums = _differences(rows.totals, k) + _both_ways(rows.sums.copy(), np.subtract)
    mean_sums = _differences(mean_totals, k) - _both_ways(mean_sums, np.subtract)
    scatter -= (sums**2 - mean_sums**2) / np.maximum(kept, _ROUNDING)
    scatter *= scatter > CANCELLED * rows.squares.max(axis=(1, 2), keepdims=True)

    spent = _sum_shares(shares, n_gaps < counts[..., None], d)
    freedom = _freedom(rows, seen, kept, spent)
    freedom[freedom <= (min_rows - 1.5) * spent + _ROUNDING] = np.nan
    entries = _both_ways(scatter / freedom, np.minimum)  # exactly symmetric
    entries[:, np.arange(k), np.arange(k)] = 0
    return entries


def _freedom(rows: RowSums, seen: Floats, kept: Floats, spent: Floats) -> Floats:
    """Return the weight of each pair's rows, less what estimating the means uses up.

    Each mean costs a row's weight. The overall one comes from the pair's own rows. The
    others come from those of single columns, which may be many more, and so cost less.
    """
    total = np.maximum(rows.weight, _ROUNDING)[:, None, None]
    overall = rows.squared_weight[:, None, None] / total
    if_unrelated = seen[:, : kept.shape[1], None] / total * seen[:, None] + _ROUNDING
    return kept - overall - (spent - overall) * np.minimum(kept / if_unrelated, 1)


def _sum_differences(means: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Sum m_i − m_j and its square over the half-spaces, with weights for each i."""
    i = np.arange(weights.shape[2])
    own = (weights * means[..., : len(i)]).swapaxes(1, 2)
    sums = weights.swapaxes(1, 2) @ means
    squares = weights.swapaxes(1, 2) @ means**2 - 2 * (own @ means)
    return sums[:, i, i, None] - sums, squares - squares[:, i, i, None]


def _sum_shares(shares: Floats, seen: Bools, d: int) -> Floats:
    """Sum the shares of the half-spaces that hold a value of both columns."""
    k = seen.shape[2]
    spent = np.empty((len(shares), k, d))
    spent[:] = (shares[:, None] @ seen).swapaxes(1, 2)
    for t in np.flatnonzero((shares * ~seen.all(axis=2)).any(axis=1)):
        spent[t, :, :k] = seen[t].T * shares[t] @ seen[t]
    return spent


def _differences(values: Floats, k: int) -> Floats:
    return values[:, :k, None] - values[:, None]


def _both_ways(terms: Floats, combine: np.ufunc) -> Floats:
    """Combine, in place, the terms of (i, j) and (j, i) where both have gaps."""
    block = terms[..., : terms.shape[1]]
    block[:] = combine(block, block.swapaxes(1, 2))
    return terms
