"""The one place where joint exceedances are counted."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import comb

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats


class Counts(NamedTuple):
    """Numbers of rows for each pair (i, j), among those in which both are observed."""

    #: Both exceed. With several levels, this and `own` have a matrix for each.
    joint: Floats
    #: Column i exceeds. It may be a view that cannot be written to.
    own: Floats
    rows: Floats


def usual_share(n_rows: float) -> float:
    """Return n^(−1/3), the share of top rows at which bias and variance balance."""
    return n_rows ** (-1 / 3)


def count_overlap(X: Floats) -> Floats:
    """Return the number of rows in which each pair of columns is observed."""
    missing = np.isnan(X.T)
    if not missing.any():
        return np.full((len(missing), len(missing)), float(len(X)))
    both = _products(missing, missing)
    return len(X) - np.add.outer(both.diagonal(), both.diagonal()) + both


def count_joint(X: Floats, level: ArrayLike) -> Counts:
    """Count the values above a level, or above each of many in any order.

    `level` is a number, or has the shape (n_levels,) or (n_levels, n_columns).
    """
    overlap = count_overlap(X)
    levels = np.asarray(level, dtype=np.float64)
    shape = (*levels.shape[:1], *overlap.shape)
    levels = levels.reshape(levels.shape[0] if levels.ndim else 1, -1, 1)
    joint = np.empty((len(levels), *overlap.shape))
    incomplete = overlap.min() < len(X)
    unseen = np.zeros(joint.shape if incomplete else (len(levels), 1, 1))
    missing = np.isnan(X.T) if incomplete else None
    for k, each in enumerate(levels):
        above = each < X.T
        joint[k] = _products(above, above)
        if missing is not None:
            unseen[k] = _products(above, missing)
    own = np.broadcast_to(joint.diagonal(0, 1, 2)[..., None] - unseen, joint.shape)
    return Counts(joint.reshape(shape), own.reshape(shape), overlap)


def count_given(X: Floats, level: float, others: ArrayLike) -> Floats:
    """Count the rows with column i above `level` and column j above each of `others`.

    Among these, −∞ gives the rows in which j is observed at all.
    """
    columns = X[(level < X).any(axis=1)].T
    return np.array([_products(columns > level, columns > x) for x in np.ravel(others)])


def count_sets(holds: Bools, size: int, episodes: bool = False) -> float:
    """Count the rows, or else their runs, at which all of a set of columns hold.

    The counts of all sets of `size` columns are added up.
    """

    def total(marks: Bools) -> float:
        tally = np.bincount(marks.sum(axis=1))
        return float(tally @ comb(np.arange(len(tally)), size))

    return total(holds) - (total(holds[1:] & holds[:-1]) if episodes else 0)


def _products(first: Bools, second: Bools) -> Floats:
    """Return first·secondᵀ, for marks of shape (n_columns, n_rows).

    Blocks keep single precision exact. A block's product with itself is the faster.
    """
    d, same = len(first), second is first
    total = np.zeros((d, d))
    for rows in blocks(first.shape[1], d, at_least=4 * d):
        block = first[:, rows].astype(np.float32)
        total += block @ (block if same else second[:, rows].astype(np.float32)).T
    return total
