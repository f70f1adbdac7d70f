"""One row for each storm, flood or crash."""

from datetime import timedelta
from typing import Any

import numpy as np

from skvario._clusters import check_gap, episode_starts, sliding_max
from skvario._stats import count_sets
from skvario._tables import (
    load_frame,
    read_table,
    take_rows,
    with_values,
)
from skvario._time import EPISODES, Calendar, read_calendar, read_dates
from skvario._utils.messages import warn
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Ints, Table
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing._rank_standardizer import rank_table
from skvario.preprocessing._scales import ON_THRESHOLD, threshold_at

# The result is checked at a level this many times as rare as its quantile.
CHECKED_RARER = 2.5
# Two counts of episodes disagree beyond both this ratio and so many Poisson deviations.
MAX_COUNT_RATIO, MAX_DEVIATIONS = 1.5, 4
SECONDS_A_DAY = 86400


def decluster(
    X: Table, quantile: float = 0.95, gap: int | str | timedelta = 3
) -> Table:
    """Return one row for each episode in which some column is extreme.

    The row holds each column's maximum over the episode, so that a flood which reaches
    two gauges on different days counts as one joint extreme. What stays below the
    quantile in all columns is in no episode. In a wide table the episodes run together
    and pair unrelated peaks, so for return periods use the `gap` of `JointTail`.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data, in the order of time unless it has dates.
    quantile : float, default=0.95
        A row is extreme if any value exceeds this quantile of its column.
    gap : int, str or timedelta, default=3
        The run length: an episode ends after this many rows that are not extreme, or
        that are missing from regular dates. A time, such as "36h", is the longest that
        may lie between two extreme rows of one episode.

    Returns
    -------
    table of the kind of `X`
        Each row has the date of its episode's rarest value. A pandas or xarray result
        notes in ``attrs`` how many years it stands for, which `JointTail` reads.

    See Also
    --------
    skvario.inspection.extremal_index : How strongly exceedances cluster.

    References
    ----------
    Davison, A. C. and Smith, R. L. (1990). Models for exceedances over high thresholds.
    Journal of the Royal Statistical Society B 52, 393–442.

    Examples
    --------
    >>> from skvario.preprocessing import decluster
    >>> X = [[1, 2], [9, 3], [4, 8], [2, 1], [3, 4], [8, 9], [0, 0]]
    >>> decluster(X, quantile=0.7, gap=2)
    array([[9., 8.],
           [8., 9.]])
    """
    threshold = threshold_at(check_fraction(quantile, "quantile")) + ON_THRESHOLD
    X = load_frame(X)
    table = read_table(X, min_rows=2)
    margins = rank_table(table)
    highest = np.fmax.reduce(margins, axis=1)
    calendar = read_calendar(X, table.values)
    order, times, reach = _timeline(X, calendar, gap)
    extreme = np.flatnonzero(highest[order] > threshold)
    if not extreme.size:
        raise TooFewExceedancesError(
            f"None of the {highest.size} rows exceeds quantile={quantile}. Lower it."
        )
    runs = np.split(extreme, episode_starts(times[extreme], reach)[1:])
    episodes = [order[run[0] : run[-1] + 1] for run in runs]
    peaks = np.array([rows[np.nanargmax(highest[rows])] for rows in episodes])
    maxima = np.array([np.fmax.reduce(table.values[rows]) for rows in episodes])
    result = with_values(take_rows(X, peaks), table, maxima)
    level = threshold + np.log(CHECKED_RARER)
    warning = _check_counts(margins, calendar, episodes, level, gap)
    if calendar.cover and hasattr(result, "attrs"):
        years = order.size / calendar.cover.rows_per_year
        result.attrs = {**X.attrs, EPISODES: [peaks.size, float(years), warning]}
    elif warning:  # which the result cannot carry to the question that it bears on
        warn(warning)
    return result


def _check_counts(
    margins: Floats, calendar: Calendar, episodes: list[Ints], level: float, gap: Any
) -> str:
    """Return a warning if the episodes miscount those of single columns or of pairs."""
    rows, days = check_gap(gap)
    rows = rows or max(round(days * calendar.day), 1)
    series, _ = calendar.spread(margins, rows)
    up = sliding_max(series, rows) > level
    marks = np.array([(margins[run] > level).any(axis=0) for run in episodes])
    for size, subject in (2, "a pair"), (1, "a column"):
        found, true = count_sets(marks, size), count_sets(up, size, episodes=True)
        low, high = sorted([found, true])
        if high > MAX_COUNT_RATIO * low and high - low > MAX_DEVIATIONS * np.sqrt(high):
            return (
                f"The episodes of decluster ran together: {found:,.0f} of its rows "
                f"have {subject} extreme, for "
                f"{true:,.0f} such episodes in the record. To count them, fit "
                f"JointTail(gap={gap!r}) on the rows before decluster."
            )
    return ""


def _timeline(
    X: Table, calendar: Calendar, gap: int | str | timedelta
) -> tuple[Ints, Floats | Ints, float]:
    """Return the rows in the order of time; and their times and `gap` in one unit."""
    rows, days = check_gap(gap)
    order, dates = calendar.rows, read_dates(X)
    if dates is None or np.isnan(dates.days[order]).any():
        if days:
            raise ValueError(
                f"gap={gap!r} is a time, but {calendar.trouble}. Give each row a date, "
                "or pass a number of rows."
            )
        return order, calendar.slots, rows
    order = order[np.argsort(dates.days[order], kind="stable")]
    if days:
        seconds = np.round(dates.days[order] * SECONDS_A_DAY)
        return order, seconds, round(days * SECONDS_A_DAY)
    even = calendar.cover and not calendar.cover.change
    return order, calendar.slots if even else np.arange(len(order)), rows
