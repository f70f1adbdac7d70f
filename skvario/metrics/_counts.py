"""Joint exceedances, counted level by level."""

from typing import NamedTuple

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats


class Counts(NamedTuple):
    """Numbers of rows for each pair (i, j), among those in which both are observed."""

    #: Both exceed.
    joint: Floats
    #: Column i exceeds.
    own: Floats
    rows: Floats


def count_overlap(X: Floats) -> Floats:
    """Return the number of rows in which each pair of columns is observed."""
    n, gaps = len(X), np.isnan(X)
    lacking = gaps.sum(axis=0)
    return n - np.add.outer(lacking, lacking) + _products(gaps[gaps.any(axis=1)])[0]


def count_joint(X: Floats, level: float, overlap: Floats | None = None) -> Counts:
    """Count the values above `level`. Pass `overlap` if it is known already."""
    above = np.greater(X, level)
    rows = above.any(axis=1)
    overlap = count_overlap(X) if overlap is None else overlap
    if overlap.min() == len(X):
        joint = _products(above[rows])[0]
        return Counts(
            joint, np.broadcast_to(np.diag(joint)[:, None], joint.shape), overlap
        )
    joint, unseen = _products(above[rows], np.isnan(X[rows]))
    return Counts(joint, np.diag(joint)[:, None] - unseen, overlap)


def _products(marks: np.ndarray, *others: np.ndarray) -> Floats:
    """Return marksᵀ·marks and marksᵀ·other. Blocks keep single precision exact."""
    n, d = marks.shape
    totals = np.zeros((1 + len(others), d, d))
    for rows in blocks(n, d, at_least=4 * d):
        block = marks[rows].astype(np.float32)
        totals[0] += block.T @ block
        for total, other in zip(totals[1:], others, strict=True):
            total += block.T @ other[rows].astype(np.float32)
    return totals
