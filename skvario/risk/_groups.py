"""Which columns depend on each other at all."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import gammainc, ndtri, ndtri_exp

from skvario._clusters import crowding
from skvario._stats import count_joint
from skvario._utils.typing import Bools, Floats, Ints
from skvario.risk import _tuning as tuned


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

    Each of the two tests marks independent columns with chance `size`, also where the
    rows, which must be in order, come in runs.
    """
    joint, own, rows = count_joint(margins, np.log(len(margins)) / 2)
    rows, runs = np.maximum(rows, 1), crowding(margins, len(margins) ** -0.5)
    runs = np.minimum.outer(runs, runs)
    joint, chance = joint / runs, own * own.T / rows / runs
    crowded = gammainc(joint.clip(1), chance) < size * (joint > 1)
    memory = np.outer(*[_memory(margins)] * 2).clip(0, 0.999)
    errors = np.sqrt((1 + memory) / (1 - memory) / rows)  # Bartlett's formula
    bound = np.minimum(-ndtri(size / 2) * errors, tuned.LARGE)
    return crowded | (np.abs(correlation) > bound)


def _memory(margins: Floats) -> Floats:
    """Return the correlation of each column's ranks with those of the row before."""
    ranks = np.exp(-margins)
    ranks -= np.nanmean(ranks, axis=0)
    return np.nansum(ranks[1:] * ranks[:-1], axis=0) / np.nansum(ranks**2, axis=0)


def find_groups(margins: Floats, correlation: Floats) -> list[Ints]:
    """Return the sets of columns that links hold together."""
    d = margins.shape[1]
    linked = find_links(
        margins, correlation, tuned.FALSE_LINK / max(d * (d - 1) / 2, 1)
    )
    n_groups, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == group) for group in range(n_groups)]
