"""The mean covariance of many half-spaces, as one Gram matrix less the means' part.

A half-space has a share of 1 / (count − 1), and a row's weight is the sum of the shares
of the half-spaces that hold it.
"""

from collections.abc import Iterator

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Ints

#: An entry this small, next to the second moments it came from, is a rounded zero.
CANCELLED = 1e-13


def half_space_shares(counts: Floats | Ints, min_rows: int) -> Floats:
    """Return each half-space's share, which is 0 if it has too few rows."""
    return (counts >= min_rows) / np.maximum(counts - 1.0, 1)


def effective_rows(weights: Floats) -> float:
    """Return how many equally weighted rows these weights are worth."""
    total = weights.sum()
    return float(total**2 / (weights @ weights)) if total else 0.0


def blocks_of(needed: Bools, width: int, at_least: int) -> Iterator[slice | Ints]:
    """Yield blocks that cover the needed rows, and only those if that saves much."""
    (indices,) = needed.nonzero()
    if 8 * len(indices) > 7 * len(needed):
        return blocks(len(needed), width, at_least)
    return (indices[part] for part in blocks(len(indices), width, at_least))


def gram(Y: Floats, weights: Floats, origin: Floats | None = None) -> Floats:
    """Return Σ w y yᵀ. Given an `origin`, take that and each row's mean out first.

    No variogram notices a shift of a row or of a column. Without them the two Gram
    matrices are small, so that their difference is accurate.
    """
    d = Y.shape[1]
    total = np.zeros((d, d))
    for rows in blocks_of(weights > 0, d, at_least=4 * d):
        block = Y[rows]
        if origin is not None:
            block = block - origin
            block -= (block @ np.full(d, 1 / d))[:, None]
        block = block * np.sqrt(weights[rows])[:, None]
        total += block.T @ block
    return total


def scatter_within(total: Floats, between: Floats) -> Floats:
    """Return the squares of y_i − y_j from the Gram matrices of rows and means."""
    within, rounding = total - between, CANCELLED * total.diagonal()
    scatter = np.add.outer(within.diagonal(), within.diagonal())
    within *= 2
    scatter -= within
    scatter[np.abs(scatter, out=within) <= np.add.outer(rounding, rounding)] = 0
    return scatter
