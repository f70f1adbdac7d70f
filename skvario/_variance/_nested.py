"""Sums over the half-spaces of many thresholds at once.

A direction's half-spaces are nested. So its product with a row is taken once, and the
row is added once, at the highest threshold that it passes.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints
from skvario._variance._gram import blocks_of, half_space_shares
from skvario.preprocessing import ON_THRESHOLD


class NestedSums(NamedTuple):
    """Arrays whose first axis is the threshold."""

    #: By direction.
    counts: Ints
    shares: Floats
    #: For each table of terms, by direction and column.
    sums: list[Floats]
    #: By row.
    weights: Floats


def sum_nested(
    X: Floats,
    directions: Floats,
    thresholds: Floats,
    terms: list[Floats],
    min_rows: int,
) -> NestedSums:
    """Sum `terms` over the rows with vᵀ(x − u) > 0, for ascending thresholds u."""
    (n, d), shape = X.shape, (len(thresholds), len(directions))
    counts, shares = np.zeros(shape, dtype=np.intp), np.zeros(shape)
    sums = [np.zeros((*shape, table.shape[1])) for table in terms]
    weights = np.zeros((len(thresholds), n))
    # As many directions as take half the memory of X, or one block.
    for part in blocks(len(directions), n // 8, at_least=4 * d):
        passed, counts[:, part] = _count_passed(X, directions[part], thresholds)
        shares[:, part] = half_space_shares(counts[:, part], min_rows)
        for t in range(len(thresholds)):
            entering = passed == t + 1
            for rows in blocks_of(entering.any(axis=0), len(passed), at_least=d):
                inside = entering[:, rows].astype(np.float64)
                weights[: t + 1, rows] += shares[: t + 1, part] @ inside
                for total, table in zip(sums, terms, strict=True):
                    total[t, part] += (
                        inside.astype(table.dtype, copy=False) @ table[rows]
                    )
    for total, t in product(sums, range(len(thresholds) - 1, 0, -1)):
        total[t - 1] += total[t]
    return NestedSums(counts, shares, sums, weights)


def _count_passed(
    X: Floats, directions: Floats, thresholds: Floats
) -> tuple[Ints, Ints]:
    """Count the thresholds that each row passes, and the rows that pass each one."""
    passed = np.zeros((len(directions), len(X)), np.min_scalar_type(len(thresholds)))
    counts = np.zeros((len(thresholds), len(directions)), dtype=np.intp)
    for rows in blocks(len(X), len(directions), at_least=X.shape[1]):
        heights = _heights(X[rows], directions)
        for count, threshold in zip(counts, thresholds, strict=True):
            above = (heights > threshold + ON_THRESHOLD).view(np.uint8)
            passed[:, rows] += above
            count += above.sum(axis=1, dtype=np.uint32)
    return passed, counts


def _heights(X: Floats, directions: Floats) -> Floats:
    """Return vᵀx for each direction and row. A gap drops out, and v is scaled up."""
    if np.count_nonzero(directions) == len(directions):
        return X.T[directions.argmax(axis=1)]
    gaps = np.isnan(X)
    if not gaps.any():
        return directions @ X.T
    heights = directions @ np.where(gaps, 0, X).T
    partial = np.flatnonzero(gaps.any(axis=1))
    seen = directions @ (1.0 - gaps[partial]).T
    heights[:, partial] /= np.where(seen > 0, seen, np.nan)
    return heights
