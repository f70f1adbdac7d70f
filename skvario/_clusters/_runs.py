"""Runs of extremes: the run length that parts them, and their sizes."""

from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, pdtrc

from skvario._clusters._episodes import episode_starts, sliding_max
from skvario._stats import FAR
from skvario._time import EPISODES, Calendar
from skvario._utils.extras import require
from skvario._utils.messages import name_columns
from skvario._utils.params import check_count
from skvario._utils.typing import Bools, Floats, Ints, Names, Table

# Runs are sought among a column's top 1.5 √n values, where few are close by
# coincidence.
_TOP = 1.5
# A gap is long enough if one this many times as long would join few more episodes:
# under this share of them, beyond those that coincidence joins.
_FARTHER, _FEW = 4, 0.05
# How often coincidence may pass for runs in a column, or for a lag in a table. Once
# there are runs, it takes less to believe that they go on.
FALSE_RUNS, _GOING_ON = 0.002, 0.1
# Extremes that are further apart than so many days share a season, not an episode.
_DAYS = 7
# A lag is sought up to so many gaps, among so many columns.
_LAGS, _COLUMNS = 10, 30
# How many of the highest runs show the size of those that a question is about.
_HIGHEST = 30


def top_level(column: Floats, share: float | None = None) -> float:
    """Return the level that a share of a column's observed values exceeds, at most."""
    values = column[~np.isnan(column)]
    if share is None:
        share = min(_TOP / np.sqrt(len(values)), 0.1)
    below = len(values) - 1 - int(share * len(values))
    return float(np.partition(values, below)[below])


def find_gap(series: Floats, day: float = 0) -> int:
    """Return the gap that holds runs together, and an event that reaches columns late.

    `day` is the number of rows in one, if it is known.
    """
    series = series[:, :: -(-series.shape[1] // _COLUMNS)]
    each = [column_gap(column, day) for column in series.T]
    gap = int(np.quantile(each, 0.75, method="higher"))
    return gap + _longest_lag(series, gap)


def column_gap(column: Floats, day: float = 0) -> int:
    """Return the wait after which an exceedance no longer makes another likelier.

    It looks at least a day ahead, past the lulls of tides and nights.
    """
    waits, gap = np.diff(np.flatnonzero(column > top_level(column))), 0
    while gap < (_DAYS * day or np.inf):
        near = max(_FARTHER * gap, round(1.1 * day), _FARTHER)
        # Seasons raise the rate by coincidence, so it is taken from the next longer
        # waits.
        soon, time = _ended(waits, gap, near)
        later, time_later = _ended(waits, near, _FARTHER * near)
        few = soon - later * time / time_later <= _FEW * np.count_nonzero(waits > gap)
        p_value = bdtrc(soon - 1, soon + later, time / (time + time_later))
        if few or p_value > (_GOING_ON if gap else FALSE_RUNS):
            break
        gap += gap // 3 + 1
    return max(gap, 1)


def _ended(waits: Ints, start: int, end: int) -> tuple[int, float]:
    """Return how many waits end after `start` and up to `end`, and their time there."""
    ended = np.count_nonzero((waits > start) & (waits <= end))
    return int(ended), float(np.sum(waits.clip(start, end) - start)) + 1


def _longest_lag(series: Floats, gap: int) -> int:
    """Return the most rows by which one column's episodes clearly follow another's."""
    n, d = series.shape
    starts = [_starts(column > top_level(column), gap) for column in series.T]
    longest, edges = 0, gap * (np.arange(-_LAGS, _LAGS + 2) - 0.5)
    for i, j in zip(*np.triu_indices(d, 1), strict=True):
        behind = np.searchsorted(starts[j], starts[i][:, None] + edges).sum(axis=0)
        counts = np.diff(behind)
        best = int(counts.argmax())
        expected = max(len(starts[i]) * len(starts[j]) * gap / n, np.median(counts))
        clear = pdtrc(counts[best] - 1, expected) < FALSE_RUNS / (d * d * _LAGS)
        if clear and pdtrc(counts[best] - 1, counts[_LAGS]) < FALSE_RUNS:
            longest = max(longest, abs(best - _LAGS) * gap)
    return longest


def _starts(above: Bools, gap: int) -> Ints:
    times = np.flatnonzero(above)
    return times[episode_starts(times, gap)]


def check_gap(gap: Any) -> tuple[int, float]:
    """Return a gap in rows, or else in days; the other is 0."""
    offset = hasattr(gap, "freqstr")
    if not (offset or isinstance(gap, str | timedelta | np.timedelta64)):
        return check_count(gap, "gap, unless it is a time,"), 0
    pandas, seconds = require("pandas", "datasets"), 0
    with suppress(ValueError):
        if offset:  # months and business days count at their mean length
            start = pandas.Timestamp("2000-01-01").as_unit("us") + gap
            gap = (start + 60 * gap - start) / 60
        seconds = pandas.Timedelta(gap).total_seconds()
    if not seconds >= 1:
        raise ValueError(
            "gap must be a time of a second or more, such as '36h' or '3D', or a "
            f"number of rows; got {gap!r}."
        )
    return 0, seconds / 86400


def gap_in_rows(gap: Any, calendar: Calendar, values: Floats, names: Names) -> int:
    """Return how many slots of the calendar a gap of any kind stands for."""
    auto = isinstance(gap, str) and gap == "auto"
    rows, days = (0, 0) if auto else check_gap(gap)
    change = calendar.cover and calendar.cover.change
    if rows and change:
        raise ValueError(
            f"gap={gap} counts rows, but the step of X changes at {change}. Pass a "
            "time, such as gap='3D'."
        )
    if days and calendar.step is None:
        cause = calendar.trouble if calendar.cover is None else "X has no even step"
        raise ValueError(
            f"gap={gap!r} is a time, but {cause}. Give X one date for each row, evenly "
            "spaced, as X.resample('D').max() does; or pass a number of rows."
        )
    strides = calendar.column_strides(~np.isnan(values))
    if auto:
        return max(
            find_gap(calendar.spread(values)[0], calendar.day), strides.max().item()
        )
    if days and calendar.step:
        rows = round(days / calendar.step)
    if (sparse := np.flatnonzero(strides > rows)).size:
        raise ValueError(
            f"gap={gap!r} is shorter than the step of {name_columns(sparse, names)}. "
            "Pass a longer one."
        )
    return rows


class Runs(NamedTuple):
    """The runs estimator of Smith and Weissman (1994), less coincidences."""

    #: The exceedances in each run.
    sizes: Ints
    #: The share of runs that start, by coincidence, within a run length of another.
    joined: float
    #: The share of exceedances that would follow another, were the rows independent.
    expected: float

    @property
    def extremal_index(self) -> float:
        """One over the mean size."""
        return float(1 / self.sizes.mean() / (1 - self.joined))

    @property
    def error(self) -> float:
        """The relative standard error of the extremal index."""
        variance = self.sizes.var(ddof=1) / self.sizes.mean() ** 2
        return float(np.sqrt(max(variance, self.joined) / len(self.sizes)))

    @property
    def inflation(self) -> float:
        """The factor by which the runs raise the variance of a count."""
        return max(self.sizes @ self.sizes / self.sizes.sum() - 2 * self.joined, 1)

    @property
    def significant(self) -> bool:
        """Whether more exceedances follow another than coincidence would have."""
        followers = self.sizes.sum() - len(self.sizes)
        return bool(pdtrc(followers - 1, self.expected * self.sizes.sum()) < FALSE_RUNS)


def find_runs(column: Floats, level: float, run_length: int, stride: int = 1) -> Runs:
    """Return the runs above `level`, of a column with a value every `stride` rows."""
    above, seen = column > level, ~np.isnan(column)
    up = np.r_[False, sliding_max(above.view(np.uint8), run_length)[:-1] > 0]
    # After a missing value, it is not known whether an exceedance starts a run.
    times = np.flatnonzero(above & np.roll(seen, stride))
    sizes = np.diff(np.flatnonzero(~up[times]), append=len(times))
    followers = above[seen].mean() * (1 - len(sizes) / max(sizes.sum(), 1))
    expected = -np.expm1(-run_length / stride * above[seen].mean())
    return Runs(sizes, max(up[seen].mean() - followers, 0), expected)


def inflation(series: Floats, share: float) -> Floats:
    """Return `Runs.inflation` for each column's top share; 1 if it has no runs."""
    each = (find_runs(x, top_level(x, share), column_gap(x)) for x in series.T)
    return np.array([runs.inflation if runs.significant else 1.0 for runs in each])


def _mean_size(column: Floats, day: float, stride: int) -> float:
    """Return that of the highest runs; 1 if there are none."""
    level, run_length = top_level(column), column_gap(column, day)
    times = np.flatnonzero(column > level)
    peaks = np.sort(np.fmax.reduceat(column[times], episode_starts(times, run_length)))
    level = peaks[-_HIGHEST - 1] if len(peaks) > _HIGHEST else level
    runs = find_runs(column, level, run_length, stride)
    return 1 / runs.extremal_index if runs.significant else 1.0


def row_exposure(column: Floats, stride: int) -> float:
    """Return the rows that the episodes seen stand for.

    A lost row loses an episode that is one row long, but seldom one that goes on. This
    is exact where a run goes on, and a row is lost, with a fixed probability.
    """
    level, after = top_level(column), column[stride:]
    lost = np.isnan(after[~np.isnan(column[:-stride])]).mean()
    following = after[(column[:-stride] > level) & ~np.isnan(after)]
    goes_on = np.sum(following > level) / max(len(following), 1)
    return np.count_nonzero(~np.isnan(column)) * stride / (1 - goes_on * lost)


def find_doubts(
    X: Table, values: Floats, names: Names, calendar: Calendar
) -> list[str]:
    """Say for each column why its rows do not count its events, if they do not."""
    doubts, series = [], calendar.spread(values)[0]
    strides = calendar.column_strides(~np.isnan(values))
    noted = getattr(X, "attrs", {}).get(EPISODES, [])
    for j, cover in enumerate(calendar.column_covers(~np.isnan(values))):
        column, doubt = name_columns([j], names), ""
        if any(noted[2:]):
            doubt = noted[2]
        elif cover and cover.change:
            doubt = (
                f"The step of {column} changes at {cover.change}, so its rows count "
                "events unevenly. Pass a time as gap, such as gap='3D', or bring X to "
                "one step, as X.resample('D').max() does."
            )
        elif (size := _mean_size(series[:, j], calendar.day, strides[j])) >= FAR:
            doubt = (
                f"The extremes of {column} come in runs of {size:.1f} rows, and each "
                "is counted: periods come out too short, and levels too high. To count "
                "episodes, pass gap='auto', or a time such as gap='3D'."
            )
        doubts.append(doubt)
    return doubts
