"""The mean of the empirical v-variograms over a set of directions."""

from typing import NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Ints
from skvario._variance._gram import (
    blocks_of,
    effective_rows,
    gram,
    half_space_shares,
    scatter_within,
)
from skvario._variance._half_spaces import iter_members
from skvario._variance._pairwise import iter_pairwise_variograms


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
    """Write the mean covariance as one weighted Gram matrix, less the means' part."""
    n, d = Y.shape
    counts = np.zeros(len(directions), dtype=np.intp)
    weights, between = np.zeros(n), np.zeros((d, d))
    origin = Y.sum(axis=0) / max(n, 1)
    for part, members in iter_members(Y, directions):
        counts[part] = count = members.sum(axis=1, dtype=np.uint32)
        shares = half_space_shares(count, min_rows)
        sums = sum_members(Y, members, shares, weights)
        between += gram(sums / np.maximum(count, 1)[:, None], shares * count, origin)

    n_used = np.count_nonzero(counts >= min_rows)
    if not n_used:
        return MeanVariogram(np.full((d, d), np.nan), counts, 0.0)
    scatter = scatter_within(gram(Y, weights, origin), between).clip(0)
    return MeanVariogram(scatter / n_used, counts, effective_rows(weights))


def sum_members(Y: Floats, members: Bools, shares: Floats, weights: Floats) -> Floats:
    """Return each half-space's sum of rows, and add its share to their `weights`."""
    sums = np.zeros((len(members), Y.shape[1]))
    for rows in blocks_of(members.max(axis=0), len(members), at_least=Y.shape[1]):
        inside = members[:, rows].astype(np.float64)
        sums += inside @ Y[rows]
        weights[rows] += shares @ inside
    return sums


def _from_pairs(Y: Floats, directions: Floats, min_rows: int) -> MeanVariogram:
    """Average each pair over the half-spaces where it has enough complete rows."""
    n, d = Y.shape
    counts = np.zeros(len(directions), dtype=np.intp)
    weights = np.zeros(n)
    total, n_used = np.zeros((d, d)), np.zeros((d, d))
    for part, members in iter_members(Y, directions):
        counts[part] = [np.count_nonzero(inside) for inside in members]
        shares = half_space_shares(counts[part], min_rows)
        for rows in blocks(n, len(members)):
            weights[rows] += shares @ members[:, rows].astype(np.float64)
        for variograms, enough in iter_pairwise_variograms(Y, members, min_rows):
            total += variograms.sum(axis=0)
            n_used += enough.sum(axis=0)
    variogram = total / np.where(n_used > 0, n_used, np.nan)
    return MeanVariogram(variogram, counts, effective_rows(weights))
