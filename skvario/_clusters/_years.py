"""A record's episodes year by year, and how much more they vary than chance has it."""

from typing import NamedTuple

import numpy as np

from skvario._clusters._episodes import episode_starts, sliding_max
from skvario._clusters._runs import top_level
from skvario._time import Calendar, TimeBase, month_of
from skvario._utils.floats import count_values
from skvario._utils.typing import Floats, Ints

# Years count as uneven beyond this many standard errors, which even ones seldom reach.
CLEAR_Z_SCORE = 2


class Episodes(NamedTuple):
    """The episodes in which some column of a record passes its mark."""

    #: The row of the table at which each starts, and every column's maximum in it.
    rows: Ints
    peaks: Floats


def find_episodes(
    values: Floats, calendar: Calendar, marks: Floats, gap: int
) -> Episodes:
    """Return the episodes in the order of time; with a `gap` of 0, the rows."""
    series, rows = calendar.spread(values, gap)
    passing = np.any(series > marks, axis=1)
    slots = np.flatnonzero(passing)
    starts = slots[episode_starts(slots, gap)]
    series[~sliding_max(passing, gap or 1)] = np.nan
    return Episodes(rows[starts], np.fmax.reduceat(series, starts))


def row_years(calendar: Calendar, n_rows: int, rows_per_year: float) -> Floats:
    """Return each row's time in years, from the start of the record's first year.

    Empty rows of a dated table get 0.
    """
    if calendar.dates is None:
        return np.arange(n_rows) / rows_per_year
    years = np.zeros(n_rows)
    years[calendar.rows] = calendar.dates.years - calendar.dates.years.min() // 1
    return years


def find_unevenness(
    values: Floats, calendar: Calendar, time_base: TimeBase, gap: int
) -> float:
    """Return φ, the variance of a factor with the mean 1 on each year's rate.

    Each column gets a mark that it passes about once a year, and an episode has the
    size c if c columns pass theirs. Let the sizes of a year sum to S, and let E be
    expected from the cells that were observed in each of its months. In m trials,

        mean (S − E)² = mean Σ c² − E² / m + φ E²

    A list of events has no fixed trials, and lacks that term.

    That gives an estimate, with a z-score under even years. It is shrunk by the factor
    1 − (`CLEAR_Z_SCORE` / z)², and no further than to 0.
    """
    rows_per_year, window = time_base.rates.max(), gap or 1
    trials = rows_per_year / window
    if trials < 2:
        return 0
    windows = sliding_max(calendar.spread(values, gap)[0], window)
    marks = np.array([top_level(column, 1 / trials) for column in windows.T])
    rows, peaks = find_episodes(values, calendar, marks, gap)
    sizes, cells = np.sum(peaks > marks, axis=1), count_values(values, axis=1)
    times = row_years(calendar, len(values), rows_per_year)
    years, months = times.astype(int), month_of(times)
    by_month = np.bincount(months[rows], sizes, 12)
    per_cell = by_month / np.bincount(months, cells, 12).clip(1)
    expected = np.bincount(years, cells * per_cell[months])
    residuals = np.bincount(years[rows], sizes, expected.size) - expected
    squares, total = sizes @ sizes, expected @ expected
    of_trials = 0 if time_base.irregular else total / trials
    excess = residuals @ residuals - squares + of_trials
    error = np.sqrt(2 * total) * squares / max(sizes.sum(), 1)
    clear = CLEAR_Z_SCORE * error
    return float((excess - clear**2 / excess) / total) if excess > clear else 0
