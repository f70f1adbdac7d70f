"""`mean_variogram` for a Dask array: the same sums, added up over its blocks.

A row's weight depends on how full the half-spaces are, so a first pass counts them.
"""

from functools import partial

import numpy as np
from scipy.spatial.distance import squareform

from skvario._utils.lazy import reduce_rows
from skvario._utils.typing import Floats, Ints, Rows
from skvario._variance._gram import gram, half_space_shares, scatter_within
from skvario._variance._half_spaces import iter_members
from skvario._variance._mean_variogram import MeanVariogram, sum_members
from skvario._variance._pairwise import iter_moments, variances

# With gaps, one pass gathers this many moments: 16 MB, or 550 directions of 50 columns.
_MOMENTS = 2**21
# If that takes several passes, extreme rows of up to 128 MB stay on the workers.
_KEPT = 2**24


def lazy_mean_variogram(Y: Rows, directions: Floats, min_rows: int) -> MeanVariogram:
    """Average Γ̂^v over the half-spaces with at least `min_rows` rows of `Y`."""
    d = Y.shape[1]
    counts, sums, n_cells, n_gaps = reduce_rows(partial(_count, directions), Y)
    shares = half_space_shares(counts, min_rows)
    if not (used := shares > 0).any():
        return MeanVariogram(np.full((d, d), np.nan), counts, 0.0)
    directions, shares, sizes = directions[used], shares[used], counts[used]
    if n_gaps:
        variogram, squares = _from_pairs(Y, directions, shares, min_rows, n_cells)
    else:
        means = sums[used] / sizes[:, None]
        origin = means.mean(axis=0)
        total, squares = reduce_rows(partial(_gram, directions, shares, origin), Y)
        between = gram(means, shares * sizes, origin)
        variogram = scatter_within(total, between).clip(0) / len(directions)
    return MeanVariogram(variogram, counts, float((shares @ sizes) ** 2 / squares))


def _sweep(
    Y: Floats, directions: Floats, shares: Floats
) -> tuple[Ints, Floats, Floats]:
    """Return each half-space's count and sum of rows, and each row's weight."""
    counts, sums = np.zeros(len(directions), np.intp), np.zeros(directions.shape)
    weights = np.zeros(len(Y))
    for part, members in iter_members(Y, directions):
        counts[part] = members.sum(axis=1, dtype=np.uint32)
        sums[part] = sum_members(Y, members, shares[part], weights)
    return counts, sums, weights


def _count(directions: Floats, Y: Floats) -> tuple[Ints, Floats, int, int]:
    counts, sums, _ = _sweep(Y, directions, np.zeros(len(directions)))
    return counts, sums, Y.size, int(np.isnan(Y).sum())


def _gram(
    directions: Floats, shares: Floats, origin: Floats, Y: Floats
) -> tuple[Floats, float]:
    """Return the rows' weighted Gram matrix, and the sum of their squared weights."""
    weights = _sweep(Y, directions, shares)[2]
    return gram(Y, weights, origin), float(weights @ weights)


def _from_pairs(
    Y: Rows, directions: Floats, shares: Floats, min_rows: int, n_cells: int
) -> tuple[Floats, float]:
    """Return the estimate with gaps, and the sum of the rows' squared weights."""
    n_pairs = Y.shape[1] * (Y.shape[1] - 1) // 2
    step = max(_MOMENTS // (3 * n_pairs), 1)
    if step < len(directions) and n_cells <= _KEPT:
        Y = Y.persist()
    total, n_used, squares = np.zeros(n_pairs), np.zeros(n_pairs), 0.0
    for start in range(0, len(directions), step):
        weigh = None if start else (directions, shares)
        gather = partial(_moments, directions[start : start + step], weigh)
        moments, more = reduce_rows(gather, Y)
        entries, enough = variances(moments[0], moments[1], moments[2], min_rows)
        total += entries.sum(axis=0)
        n_used += enough.sum(axis=0)
        squares += more
    return squareform(total / np.where(n_used > 0, n_used, np.nan)), squares


def _moments(
    directions: Floats, weigh: tuple[Floats, Floats] | None, Y: Floats
) -> tuple[Floats, float]:
    """Return each pair's moments by half-space; with `weigh`, the weights' squares."""
    i, j = np.triu_indices(Y.shape[1], 1)
    moments, done = np.empty((3, len(directions), len(i))), 0
    for _, members in iter_members(Y, directions):
        # Blocks must share one origin, and the threshold is at 0 in every column.
        for stacks in iter_moments(Y, members, np.zeros(Y.shape[1])):
            start, done = done, done + len(stacks[0])
            moments[:, start:done] = [stack[:, i, j] for stack in stacks]
    weights = _sweep(Y, *weigh)[2] if weigh else np.zeros(0)
    return moments, float(weights @ weights)
