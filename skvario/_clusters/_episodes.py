"""The one definition of an episode.

With a gap of g rows, a column is *up* at a row if it passed its level in that row or
the g − 1 before. An episode of an event is a run of rows at which the event holds. So
for one column, an exceedance starts an episode if none lies within g rows before it.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from skvario._utils.floats import drop_missing, filled_rows
from skvario._utils.typing import Floats, Ints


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


def find_peaks(column: Floats, gap: int) -> Floats:
    """Return sorted values of which as many exceed any level as it has episodes.

    They are not the peaks of the runs at one threshold, for a run may split in two at a
    higher level. A row starts an episode at each level x with

        the maximum of the `gap` rows before < x ≤ its own value

    It can do so only after a quiet window. So the number of starts is divided by the
    share of such windows, which adds back the episodes that coincidence has joined. The
    peaks go down to the median of the windows, and one value below them comes first.
    """
    maxima = sliding_max(column, gap)
    ordered = np.sort(drop_missing(maxima))
    before = np.fmax(np.r_[np.nan, maxima[:-1]], -np.inf)
    rises = column > before
    tops, bottoms = np.sort(column[rises]), np.sort(before[rises])
    median = ordered[len(ordered) // 2]
    levels = np.unique(np.r_[ordered[-1], tops[tops > median]])[::-1]
    n_starts = bottoms.searchsorted(levels) - tops.searchsorted(levels)
    unjoined = n_starts * len(ordered) / ordered.searchsorted(levels, "right")
    counts = np.maximum.accumulate(unjoined).round().astype(np.intp)
    below = ordered[ordered < levels[-1]][-1]
    return np.r_[below, levels.repeat(np.diff(counts, prepend=0))[::-1]]


def window_step(gap: int) -> int:
    """Return the rows from one window to the next: they overlap by half."""
    return -(-gap // 2)


def cut_windows(series: Floats, gap: int) -> tuple[Floats, Ints]:
    """Return the maxima of the windows that are not empty, and the last row of each."""
    maxima = sliding_max(series, gap)
    ends = np.arange(min(gap, len(series)) - 1, len(series), window_step(gap))
    ends = ends[filled_rows(maxima[ends])]
    return maxima[ends], ends
