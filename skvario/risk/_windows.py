"""A record as windows: each column's maximum over `gap` rows, and its margin.

The share of windows above a level is the rate of its episodes times their length. The
tail is fitted to that rate, where each flood counts once however long it lasts.
"""

import numpy as np

from skvario._clusters import (
    Codes,
    Lengths,
    encode,
    find_peaks,
    row_exposure,
    sliding_max,
    top_level,
)
from skvario._stats import Bounds
from skvario._time import Calendar
from skvario._utils.typing import Floats, Ints
from skvario.preprocessing import Margin, Tail, fit_tail, join, usual_count

# Fewer windows than this have no tail.
_FEWEST = 10
#: Episodes are seen to shorten until so many windows are left (3% at a buoy).
LAST_WINDOWS = 30


def fit_windows(
    calendar: Calendar, values: Floats, gap: int, quantiles: list[float | None]
) -> tuple[list[Margin], Ints, tuple[Codes, Floats]]:
    """Return the windows' margins and their number, and the encoded record."""
    series = calendar.spread(values, gap)[0]
    if len(series) < _FEWEST * gap:
        raise ValueError(
            f"The gap is {gap:,} rows, and X spans only {len(series):,}: that is under "
            f"{_FEWEST} windows. Pass a shorter gap."
        )
    codes, meanings = encode(series)
    strides = calendar.column_strides(seen := ~np.isnan(values))
    margins = [
        window_margin(column, Lengths(codes[[j]], gap), strides[j], quantiles[j])
        for j, column in enumerate(series.T)
    ]
    return margins, -(-seen.sum(axis=0) * strides // gap), (codes, meanings)


def window_margin(
    column: Floats, lengths: Lengths, stride: int, tail_quantile: float | None
) -> Margin:
    """Return the margin of a column's windows. `lengths` is of that column alone."""
    maxima = sliding_max(column, lengths.gap)
    ordered = np.sort(maxima[~np.isnan(maxima)])
    exposure = min(row_exposure(column, stride), len(ordered))
    tail = fit_peaks(column, lengths.gap, tail_quantile)[1]
    body = join(ordered, tail)
    # Lost values lower a window's maximum as a shorter window would.
    images = -np.log1p(-((-np.expm1(-body.images)) ** (len(ordered) / exposure)))
    # Episodes shorten as the level rises, so the tail starts where that is last seen.
    last = np.log(len(ordered) / lengths.gap / LAST_WINDOWS)
    rising = np.arange(images[-1], max(last, images[-1]) + 0.05, 0.1)
    counts = exposure / np.expm1(rising) / lengths(Bounds.above(rising[:, None]))
    levels = np.maximum.accumulate(tail.level(counts))
    levels = np.maximum(levels, np.nextafter(body.knots[1], np.inf))
    kept = body.knots < levels[0]
    return Margin(
        np.r_[body.knots[kept], levels],
        np.r_[images[kept], rising],
        tail.scale * (tail.size / counts[-1]) ** tail.shape,
        tail.shape,
        tail.top,
    )


def fit_peaks(
    column: Floats, gap: int, tail_quantile: float | None
) -> tuple[Floats, Tail]:
    """Return the sorted peaks of a column's episodes, and their tail."""
    peaks = find_peaks(column, gap)
    if tail_quantile is None:
        count = usual_count(2 * len(peaks))  # they are those of half the windows
        # The peaks of long, smooth runs take longer to reach their limiting law.
        # Without this, a buoy's 50-year wave comes out half as high again.
        size = np.sum(column >= peaks[-int(count) - 1]) / count
        count /= np.sqrt(max(size, 1))
    else:
        count = int(np.sum(peaks > top_level(column, 1 - tail_quantile)))
    return peaks, fit_tail(peaks, count, tail_quantile is None)
