"""A column's distribution in bounded space: some of its values, with their ranks.

Knots are an array of three rows: distinct values in order, how many of the column's
values lie below each, and how many up to it. Between two knots, the column counts as
evenly spread. With a knot for each distinct value, nothing is lost.
"""

from functools import lru_cache

import numpy as np

from skvario._utils.typing import Floats, Ints

# A column with too many distinct values to keep them all keeps this many at most.
MAX_KNOTS = 2**12
# Counts times this have a finite slope even between the nearest floats.
SLOPE_SCALE = 2.0**-100


def make_knots(ordered: Floats, size: int) -> Floats:
    """Return at most `size` knots for a column's sorted, observed values."""
    first = np.ones(len(ordered) + 1, dtype=bool)
    first[1:-1] = ordered[1:] != ordered[:-1]
    edges = np.flatnonzero(first)
    kept = _choose(edges[1:], size)
    return np.stack([ordered[edges[kept]], edges[kept], edges[kept + 1]])


def merge_knots(first: Floats, second: Floats, size: int) -> Floats:
    """Return at most `size` knots for the values of both; ranks are interpolated."""
    if not (first.size and second.size):
        return np.hstack([first, second])
    values = np.union1d(first[0], second[0])
    ranks = np.add(count_among(first, values), count_among(second, values))
    return np.vstack([values, ranks])[:, _choose(ranks[1], size)]


def count_among(column: Floats, ascending: Floats) -> tuple[Floats, Floats]:
    """Return how many of a column lie below each of some sorted values, and up to it.

    The column is given as its sorted values, or as knots.
    """
    if column.ndim == 1:
        return _find(column, ascending)  # type: ignore[return-value]
    knots, below, up_to = column
    on_knots = np.append(0, np.cumsum(up_to - below))
    # The values that lie between knots are interpolated, and those on knots counted.
    between = np.interp(ascending, knots, (below - on_knots[:-1]) * SLOPE_SCALE)
    between /= SLOPE_SCALE
    left, right = _find(knots, ascending)
    return on_knots[left] + between, on_knots[right] + between


def _find(ordered: Floats, values: Floats) -> tuple[Ints, Ints]:
    """Return ``searchsorted`` from both sides. Only ties need a second search."""
    left = ordered.searchsorted(values)
    if not len(ordered):
        return left, left
    right = left + (ordered.take(left, mode="clip") == values)
    tied = ordered.take(right, mode="clip") == values
    right[tied] = ordered.searchsorted(values[tied], "right")
    return left, right


def values_at(column: Floats, ranks: Floats) -> Floats:
    """Return the values at ranks from 1 to n, of sorted values or of knots."""
    if column.ndim == 1:
        return np.interp(ranks, np.arange(1, len(column) + 1), column)
    knots, below, up_to = column
    middle = (below + 1 + up_to) / 2  # all that is left of a weight under 1
    ends = np.c_[np.minimum(below + 1, middle), np.maximum(up_to, middle)]
    return np.interp(ranks, ends.ravel(), knots.repeat(2))


def _choose(up_to: np.ndarray, size: int) -> np.ndarray:
    """Return which distinct values to keep, given how many values lie up to each."""
    if len(up_to) <= size:
        return np.arange(len(up_to))
    wanted = _wanted_ranks(round(up_to[-1]), min(size, MAX_KNOTS))
    kept = up_to[:-1].searchsorted(wanted)
    return kept[np.diff(kept, prepend=-1) > 0]


@lru_cache(16)
def _wanted_ranks(n: int, size: int) -> np.ndarray:
    """Return every rank at the top, then ranks evenly spaced on exponential margins.

    A few more go to the bottom, which the Gumbel and logistic scales stretch.
    """
    few = size // 8
    from_top = np.r_[:few, np.geomspace(few, n - 1, size - 2 * few)]
    return np.unique(np.r_[np.geomspace(1, n, few), n - from_top].round().astype(int))
