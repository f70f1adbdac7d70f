"""The mean of the empirical v-variograms over a set of directions."""

from typing import NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints
from skvario.estimators._half_spaces import iter_members
from skvario.estimators._pairwise import CANCELLED, iter_pairwise_variograms


class MeanVariogram(NamedTuple):
    """An estimate, NaN for a pair that no half-space has enough rows for."""

    variogram: Floats
    #: Rows in each half-space, those left out included.
    counts: Ints
    #: How many equally weighted rows the estimate is worth.
    effective_rows: float


def mean_variogram(Y: Floats, directions: Floats, min_rows: int) -> MeanVariogram:
    """Average Γ̂^v over the half-spaces with at least `min_rows` rows of `Y`."""
    if np.isnan(Y).any():
        return _from_pairs(Y, directions, min_rows)
    return _from_complete_rows(Y, directions, min_rows)


def _from_complete_rows(Y: Floats, directions: Floats, min_rows: int) -> MeanVariogram:
    """Write the mean covariance as one weighted Gram matrix, less the means' part.

    A row's weight is the sum of 1 / (count − 1) over the half-spaces that hold it.
    """
    n, d = Y.shape
    counts = np.zeros(len(directions), dtype=np.intp)
    weights, between = np.zeros(n), np.zeros((d, d))
    # No variogram notices a shift of a row or of a column. Taking both out keeps
    # the two terms small, so that their difference is accurate.
    origin = Y.sum(axis=0) / max(n, 1)
    for part, members in iter_members(Y, directions):
        row_blocks = list(blocks(n, len(members), at_least=d))
        sums, count = np.zeros((len(members), d)), np.zeros(len(members))
        for rows in row_blocks:
            inside = members[:, rows].astype(np.float64)
            sums += inside @ Y[rows]
            count += inside @ np.ones(inside.shape[1])
        counts[part] = count
        shares = _shares(count, min_rows)
        for rows in row_blocks:
            weights[rows] += shares @ members[:, rows].astype(np.float64)
        means = sums / np.maximum(count, 1)[:, None]
        between += _gram(means, origin, shares * count)

    n_used = np.count_nonzero(counts >= min_rows)
    if not n_used:
        return MeanVariogram(np.full((d, d), np.nan), counts, 0.0)
    total = np.zeros((d, d))
    for rows in blocks(n, d, at_least=4 * d):
        total += _gram(Y[rows], origin, weights[rows])
    within = total - between
    variogram = np.add.outer(np.diag(within), np.diag(within)) - within - within.T
    variogram[variogram <= CANCELLED * np.add.outer(np.diag(total), np.diag(total))] = 0
    variogram = (variogram + variogram.T) / (2 * n_used)
    return MeanVariogram(variogram, counts, _effective(weights))


def _from_pairs(Y: Floats, directions: Floats, min_rows: int) -> MeanVariogram:
    """Average each pair over the half-spaces where it has enough complete rows."""
    n, d = Y.shape
    counts = np.zeros(len(directions), dtype=np.intp)
    weights = np.zeros(n)
    total, n_used = np.zeros((d, d)), np.zeros((d, d))
    for part, members in iter_members(Y, directions):
        counts[part] = [np.count_nonzero(inside) for inside in members]
        shares = _shares(counts[part], min_rows)
        for rows in blocks(n, len(members)):
            weights[rows] += shares @ members[:, rows].astype(np.float64)
        for variograms, enough in iter_pairwise_variograms(Y, members, min_rows):
            total += variograms.sum(axis=0)
            n_used += enough.sum(axis=0)
    variogram = total / np.where(n_used > 0, n_used, np.nan)
    return MeanVariogram(variogram, counts, _effective(weights))


def _shares(counts: Floats | Ints, min_rows: int) -> Floats:
    return (counts >= min_rows) / np.maximum(counts - 1.0, 1)


def _gram(rows: Floats, origin: Floats, weights: Floats) -> Floats:
    centred = rows - origin
    centred -= (centred @ np.full(len(origin), 1 / len(origin)))[:, None]
    centred *= np.sqrt(weights)[:, None]
    return centred.T @ centred


def _effective(weights: Floats) -> float:
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0
