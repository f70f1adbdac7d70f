"""Which columns depend on each other at all."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, ndtri_exp, pdtrc

from skvario._utils.typing import Bools, Floats, Ints
from skvario.metrics import count_joint

# The chance that two groups are joined by mistake, by each of the two tests.
_FALSE_LINK = 0.01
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


def find_links(margins: Floats, correlation: Floats, size: float) -> Bools:
    """Mark the pairs that are correlated, either way, or too often extreme together.

    Each of the two tests marks independent columns with chance `size`.
    """
    joint, own, rows = count_joint(margins, np.log(len(margins)) / 2)
    rows = np.maximum(rows, 1)
    crowded = pdtrc((joint - 1).clip(0), own * own.T / rows) < size * (joint > 1)
    bound = np.minimum(-ndtri(size / 2) / np.sqrt(rows), _LARGE)
    return crowded | (np.abs(correlation) > bound)


def find_groups(margins: Floats, correlation: Floats) -> list[Ints]:
    """Return the sets of columns that links hold together."""
    d = margins.shape[1]
    linked = find_links(margins, correlation, _FALSE_LINK / (d * (d - 1) / 2))
    n_groups, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == group) for group in range(n_groups)]
