"""The fast path for complete rows.

A variance is the mean square less the squared mean. Summed over the half-spaces, that
is one weighted Gram matrix of the rows, less one of the half-spaces' means.
"""

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

#: An entry this small, next to the second moments it came from, is a rounded zero.
CANCELLED = 1e-13


def gram(Y: Floats, weights: Floats, origin: Floats | None = None) -> Floats:
    """Return Σ w y yᵀ. Given an `origin`, take that and each row's mean out first.

    No variogram notices a shift of a row or of a column. Without them the two Gram
    matrices are small, so that their difference is accurate.
    """
    d, rows = Y.shape[1], np.flatnonzero(weights > 0)
    total = np.zeros((d, d))
    for part in blocks(len(rows), d, at_least=4 * d):
        block = Y.take(rows[part], axis=0)
        if origin is not None:
            block -= origin
            block -= (block @ np.full(d, 1 / d))[:, None]
        block *= np.sqrt(weights[rows[part]])[:, None]
        total += block.T @ block
    return total


def scatter_within(of_rows: Floats, of_means: Floats) -> Floats:
    """Return the squares of y_i − y_j about its means. The arguments may be stacks."""
    within = of_rows - of_means
    squares, rounding = (m.diagonal(0, -2, -1)[..., None] for m in (within, of_rows))
    scatter = squares + squares.mT - 2 * within
    scatter[np.abs(scatter) <= CANCELLED * rounding + CANCELLED * rounding.mT] = 0
    return scatter


def effective_rows(total: Floats, squares: Floats) -> Floats:
    """Return how many equal rows are worth weights of this sum and sum of squares."""
    return total**2 / np.where(squares > 0, squares, 1)
