"""Weights on rows, as the number of rows that each stands for."""

from typing import Any

import numpy as np

from skvario._stats._sampling import midpoints
from skvario._tables import align_rows, load
from skvario._utils.lazy import is_lazy
from skvario._utils.typing import Floats, Ints, Rows, Table

# Relative weights are rounded to this many decimals, so that whole ratios are exact.
DECIMALS = 10
# Whole ratios up to this are counts. Larger ones would claim far too many rows.
MAX_RATIO = 20


def check_weights(sample_weight: Any, n: int) -> Floats:
    """Return a weight for each of `n` rows. One number stands for all."""
    weights = np.asarray(sample_weight, dtype=np.float64)
    usable = np.isfinite(weights).all() and (weights >= 0).all() and weights.any()
    if weights.shape not in ((), (n,)) or not usable:
        raise ValueError(
            f"sample_weight must be {n} finite, non-negative numbers, not all zero."
        )
    return np.broadcast_to(weights, n)


def read_weights(sample_weight: Any, X: Table, values: Rows) -> Floats | None:
    """Return how many rows each row of `X` stands for in a fit, or None.

    Whole weights are counts, and stay as they are. Any others are only relative. Small
    multiples of the least, such as 0.1 and 0.3, become those counts. The rest are
    scaled to add up to (Σw)² / Σw², the number of equal rows that they are worth.
    """
    if sample_weight is None:
        return None
    if is_lazy(values):
        raise ValueError(
            "A fit on a Dask table does not take sample_weight. Load the table with "
            "X.compute(), or drop the weights."
        )
    aligned = align_rows(load(sample_weight), X, "sample_weight")
    weights = check_weights(aligned, len(values))
    # Beyond this sum every float is whole, and adding one row to it changes nothing.
    if not np.any(weights % 1) and weights.sum() * np.finfo(float).eps < 1:
        return weights
    weights = weights / weights.max()
    least = max(weights[weights > 0].min(), 1 / MAX_RATIO)
    ratios = np.round(weights / least, DECIMALS)
    if not np.any(ratios % 1):
        return ratios
    return np.round(weights * weights.sum() / (weights @ weights), DECIMALS)


def weighted_knots(X: Floats, weights: Floats) -> tuple[list[Floats], Floats]:
    """Return knots for each column's distinct values, and each column's weight."""
    columns = []
    for column in X.T:
        rows = (weights > 0) & ~np.isnan(column)
        values, which = np.unique(column[rows], return_inverse=True)
        ends = np.append(0, np.bincount(which, weights[rows]).cumsum())
        columns.append(np.array([values, ends[:-1], ends[1:]]))
    return columns, weights @ ~np.isnan(X)


def resample(X: Floats, weights: Floats | None) -> Floats:
    """Return rows of `X` in proportion to their weights, for checks that take none."""
    if weights is None:
        return X
    ends = weights.cumsum()
    n = min(round(ends[-1]), int(np.count_nonzero(weights)))
    rows: Ints = ends.searchsorted(midpoints(n) * ends[-1])
    return X[rows]
