"""Runs of extremes: the run length that parts them, and their sizes."""

from contextlib import suppress
from datetime import timedelta
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, pdtrc

from skvario._clusters._episodes import episode_starts, sliding_max
from skvario._stats import usual_share
from skvario._time import EPISODES, Calendar
from skvario._utils.extras import require
from skvario._utils.floats import drop_missing
from skvario._utils.messages import name_columns
from skvario._utils.params import check_count, is_auto
from skvario._utils.typing import Floats, Ints, Names, Table

# Runs are sought among this number times √n of a column's top values, where few are
# close by coincidence.
TOP_FACTOR = 1.5
# A gap is long enough if one that is this factor longer would join under this share of
# the episodes, beyond those that coincidence joins.
LOOK_AHEAD, NEGLIGIBLE_SHARE = 4, 0.05
# The size of the test for runs in a column, and for a lag in a table. Once there are
# runs, the test that they go on has the second size.
FALSE_RUNS, FALSE_LONGER_RUNS = 0.002, 0.1
# Extremes that are more days apart than this share a season, not an episode.
MAX_GAP_DAYS = 7
# Runs of this mean length make a count of rows a doubtful count of events.
MIN_DOUBTFUL_RUN = 1.5
# A lag is sought up to this many gaps, among this many columns.
MAX_LAG, MAX_COLUMNS = 10, 30
# This many of the highest runs show the size of those that a question is about.
N_HIGHEST_RUNS = 30


def top_level(column: Floats, share: float | None = None) -> float:
    """Return the level that a share of a column's observed values exceeds, at most."""
    values = drop_missing(column)
    n = len(values)
    if not n:
        return np.inf
    if share is None:
        share = min(TOP_FACTOR / n**0.5, 0.1)
    rank = -1 - int(share * n)
    return np.partition(values, rank)[rank]


def top_rows(column: Floats) -> Ints:
    """Return the rows among which runs are sought."""
    return np.flatnonzero(column > top_level(column))


def find_gap(series: Floats, day: float = 0) -> int:
    """Return the gap that holds runs together, and an event that reaches columns late.

    `day` is the number of rows in one, if it is known.
    """
    n, d = series.shape
    tops = list(map(top_rows, series.T[:: -(-d // MAX_COLUMNS)]))
    gaps = [column_gap(rows, day) for rows in tops]
    gap = int(np.quantile(gaps, 0.75, method="higher"))
    starts = [rows[episode_starts(rows, gap)] for rows in tops]
    return gap * (1 + _longest_lag(starts, gap, n))


def column_gap(rows: Ints, day: float = 0) -> int:
    """Return the wait after which an exceedance no longer makes another likelier.

    `rows` are those of the exceedances. The hazard of their waits just beyond the gap
    is compared with that of the next longer ones, which seasons raise alike. If the two
    are equal, the waits that end share out binomially by the time at risk. It looks at
    least a day ahead, past the lulls of tides and nights.
    """
    waits, gap = np.diff(rows), 0
    while gap < (MAX_GAP_DAYS * day or np.inf):
        near = max(LOOK_AHEAD * gap, round(1.1 * day), LOOK_AHEAD)
        edges = np.array([[gap], [near], [LOOK_AHEAD * near]])
        waiting = np.sum(waits > edges, axis=1)
        soon, later = -np.diff(waiting)
        time, time_later = np.diff(np.minimum(waits, edges).sum(axis=1)) + 1
        few = soon - later * time / time_later <= NEGLIGIBLE_SHARE * waiting[0]
        p_value = bdtrc(soon - 1, soon + later, time / (time + time_later))
        if few or p_value > (FALSE_LONGER_RUNS if gap else FALSE_RUNS):
            break
        gap += gap // 3 + 1
    return max(gap, 1)


def _longest_lag(starts: list[Ints], gap: int, n: int) -> int:
    """Return the most gaps by which one column's episodes clearly follow another's.

    `starts` has each column's first rows of episodes, in a record of `n` rows. A pair's
    commonest lag is clear if Poisson tests put its count above that of coincidence, and
    above that of no lag.
    """
    longest, edges = 0, gap * np.arange(-MAX_LAG - 0.5, MAX_LAG + 1)
    size = FALSE_RUNS / (len(starts) ** 2 * MAX_LAG)
    for first, second in combinations(starts, 2):
        counts = np.diff(second.searchsorted(np.add.outer(first, edges)).sum(axis=0))
        expected = max(len(first) * len(second) * gap / n, np.median(counts))
        p_chance, p_no_lag = pdtrc(counts.max() - 1, [expected, counts[MAX_LAG]])
        if p_chance < size and p_no_lag < FALSE_RUNS:
            longest = max(longest, abs(int(counts.argmax()) - MAX_LAG))
    return longest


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
    auto = is_auto(gap)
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
        found = find_gap(calendar.spread(values)[0], calendar.day)
        return max(found, strides.max().item())
    if days and calendar.step:
        rows = round(days / calendar.step)
    sparse = np.flatnonzero(strides > rows)
    if sparse.size:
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
        """θ = 1 / (mean size · (1 − `joined`))."""
        return 1 / self.sizes.mean() / (1 - self.joined)

    @property
    def error(self) -> float:
        """The relative standard error of the extremal index."""
        variance = self.sizes.var(ddof=1) / self.sizes.mean() ** 2
        return np.sqrt(max(variance, self.joined) / len(self.sizes))

    @property
    def inflation(self) -> float:
        """The factor by which the runs raise the variance of a count: Σs² / Σs."""
        return max(self.sizes @ self.sizes / self.sizes.sum() - 2 * self.joined, 1)

    @property
    def significant(self) -> bool:
        """Whether more exceedances follow another than coincidence would have."""
        n_exceedances = self.sizes.sum()
        n_followers = n_exceedances - len(self.sizes)
        return pdtrc(n_followers - 1, self.expected * n_exceedances) < FALSE_RUNS


def find_runs(column: Floats, level: float, run_length: int, stride: int = 1) -> Runs:
    """Return the runs above `level`, of a column with a value every `stride` rows."""
    above, seen = column > level, ~np.isnan(column)
    in_run = np.r_[False, sliding_max(above, run_length)[:-1]]
    # After a missing value, it is not known whether an exceedance starts a run.
    follows = in_run[above & np.roll(seen, stride)]
    sizes = np.diff(np.flatnonzero(~follows), append=len(follows))
    share = above[seen].mean()
    followers = share * (1 - len(sizes) / max(sizes.sum(), 1))
    expected = -np.expm1(-run_length / stride * share)
    return Runs(sizes, max(in_run[seen].mean() - followers, 0), expected)


def inflation(series: Floats, share: float | None = None) -> Floats:
    """Return `Runs.inflation` for each column's top share; 1 if it has no runs.

    By default the share is n^(−1/3) of the n rows.
    """
    share = share or usual_share(len(series))
    factors = []
    for column in series.T:
        runs = find_runs(column, top_level(column, share), column_gap(top_rows(column)))
        factors.append(runs.inflation if runs.significant else 1.0)
    return np.array(factors)


def inflation_by_count(column: Floats, counts: Floats) -> Floats:
    """Return `Runs.inflation` for falling numbers of a column's top values.

    Runs often shorten as the level rises. None is taken to exceed `inflation`, or that
    of a lower level.
    """
    (usual,) = inflation(column[:, None])
    if usual == 1:
        return np.ones_like(counts)
    run_length = column_gap(top_rows(column))
    levels = -np.sort(-column)[counts.astype(int)]
    with np.errstate(invalid="ignore"):  # lost values may hide the start of every run
        found = [find_runs(column, level, run_length).inflation for level in levels]
    return np.fmin.accumulate(np.fmin(found, usual))


def _mean_size(column: Floats, day: float, stride: int) -> float:
    """Return the mean size of a column's highest runs; 1 if it has no runs."""
    rows = top_rows(column)
    run_length = column_gap(rows, day)
    peaks = np.fmax.reduceat(column[rows], episode_starts(rows, run_length))
    level = max([top_level(column), *np.sort(peaks)[:-N_HIGHEST_RUNS]])
    runs = find_runs(column, level, run_length, stride)
    return 1 / runs.extremal_index if runs.significant else 1.0


def row_exposure(column: Floats, stride: int) -> float:
    """Return the rows that the episodes seen stand for.

    A lost row loses an episode that is one row long, but seldom one that goes on. If a
    run goes on with the probability g and a row is lost with q, then n observed rows
    stand for n · stride / (1 − g q).
    """
    seen, after = ~np.isnan(column), column[stride:]
    next_seen, level = seen[stride:], top_level(column)
    lost = 1 - next_seen[seen[:-stride]].mean()
    following = after[(column[:-stride] > level) & next_seen]
    goes_on = np.sum(following > level) / max(len(following), 1)
    return seen.sum() * stride / (1 - goes_on * lost)


def are_separate(values: Floats, calendar: Calendar) -> bool:
    """Tell whether the rows are a list of separate events.

    Large floods follow each other in a wet year, and look like a run in their list.
    They are separate if the dates are irregular, and extremes in neighbouring rows are
    mostly over `MAX_GAP_DAYS` apart. Rows labelled by year have their mean spacing.
    """
    dates, cover = calendar.dates, calendar.cover
    if calendar.step or dates is None or cover is None:
        return False
    if dates.yearly:
        return cover.rows_per_year < dates.days_a_year // MAX_GAP_DAYS
    top = values[calendar.rows] > list(map(top_level, values.T))
    waits = np.diff(dates.days)[(top[1:] & top[:-1]).any(axis=1)]
    return bool(2 * np.sum(waits <= MAX_GAP_DAYS) <= waits.size)


def find_doubts(
    X: Table, values: Floats, names: Names, calendar: Calendar
) -> list[str]:
    """Say for each column why its rows do not count its events, if they do not."""
    series, seen = calendar.spread(values)[0], ~np.isnan(values)
    noted = getattr(X, "attrs", {}).get(EPISODES, [])
    if any(noted[2:]):
        return [noted[2]] * len(series.T)
    if are_separate(values, calendar):
        return [""] * len(series.T)
    doubts, strides = [], calendar.column_strides(seen)
    for j, cover in enumerate(calendar.column_covers(seen)):
        column, doubt = name_columns([j], names), ""
        size = _mean_size(series[:, j], calendar.day, strides[j])
        if cover and cover.change:
            doubt = (
                f"The step of {column} changes at {cover.change}, so its rows count "
                "events unevenly. Pass a time as gap, such as gap='3D', or bring X to "
                "one step, as X.resample('D').max() does."
            )
        elif size >= MIN_DOUBTFUL_RUN:
            doubt = (
                f"The extremes of {column} come in runs of {size:.1f} rows, and each "
                "is counted: periods come out too short, and levels too high. To count "
                "episodes, pass gap='auto', or a time such as gap='3D'."
            )
            if calendar.dates is None:
                doubt += " If the rows are separate events, index them by date or year."
        doubts.append(doubt)
    return doubts
