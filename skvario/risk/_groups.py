"""Which columns depend on each other at all."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, ndtri_exp, pdtrc

from skvario._utils.typing import Bools, Floats, Ints
from skvario.metrics import count_joint

# The chance that two groups are joined by mistake, by each of the two tests.
_FALSE_LINK = 0.005
# A short record cannot prove a correlation this large, but it would be rash to drop it.
_LARGE = 0.15


def normal_correlation(margins: Floats) -> Floats:
    """Return the correlation of the columns' normal scores, pair by pair."""
    seen = ~np.isnan(margins)
    scores = np.where(seen, -ndtri_exp(-margins), 0)
    seen = seen.astype(np.float64)
    rows, sums = np.maximum(seen.T @ seen, 1), scores.T @ seen
    squares = np.maximum((scores**2).T @ seen - sums**2 / rows, 1e-9)
    correlation = (scores.T @ scores - sums * sums.T / rows) / np.sqrt(
        squares * squares.T
    )
    return correlation.clip(-0.9999, 0.9999)


def find_groups(margins: Floats, correlation: Floats) -> list[Ints]:
    """Join columns that are correlated, either way, or too often extreme together."""
    n, d = margins.shape
    size = _FALSE_LINK / (d * (d - 1) / 2)
    joint, own, rows = count_joint(margins, np.log(n) / 2)
    rows = np.maximum(rows, 1)
    linked: Bools = np.abs(correlation) > np.minimum(
        -ndtri(size) / np.sqrt(rows), _LARGE
    )
    linked |= pdtrc(np.maximum(joint - 1, 0), own * own.T / rows) < size * (joint > 1)
    n_groups, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == group) for group in range(n_groups)]
