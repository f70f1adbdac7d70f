"""The one definition of an episode.

With a gap of g rows, a column is *up* at a row if it passed its level in that row or
the g − 1 before. An episode of an event is a run of rows at which the event holds. So
for one column, an exceedance starts an episode if none lies within g rows before it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.special import comb

from skvario._utils.typing import Bools, Floats, Ints


def sliding_max(series: NDArray, gap: int) -> NDArray:
    """Return the maximum of each row and the `gap` − 1 before; NaN if all are."""
    options = {"axis": 0, "origin": (gap - 1) // 2, "mode": "nearest"}
    if series.dtype.kind != "f":
        return maximum_filter1d(series, gap, **options)
    maxima = maximum_filter1d(np.fmax(series, -np.inf), gap, **options)
    maxima[maxima == -np.inf] = np.nan
    return maxima


def episode_starts(times: Floats | Ints, gap: float) -> Ints:
    """Return which of the sorted times of exceedance start an episode."""
    return np.flatnonzero(np.diff(times, prepend=-np.inf) > gap)


def episode_sizes(column: Floats, level: float, gap: int) -> Ints:
    """Return how many rows exceed `level` in each episode."""
    times = np.flatnonzero(column > level)
    return np.diff(episode_starts(times, gap), append=len(times))


def episode_peaks(column: Floats, level: float, gap: int) -> Floats:
    """Return the greatest value of each episode above `level`."""
    times = np.flatnonzero(column > level)
    return np.maximum.reduceat(column[times], episode_starts(times, gap))


def count_sets(holds: Bools, size: int, episodes: bool = False) -> float:
    """Count the rows, or else their runs, at which all of a set of columns hold.

    The counts of all sets of `size` columns are added up.
    """

    def total(marks: Bools) -> float:
        tally = np.bincount(marks.sum(axis=1))
        return float(tally @ comb(np.arange(len(tally)), size))

    return total(holds) - (total(holds[1:] & holds[:-1]) if episodes else 0)
