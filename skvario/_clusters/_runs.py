"""The one measure of clustering: the sizes of a column's runs above a level."""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from skvario._clusters._episodes import episode_starts, sliding_max
from skvario._clusters._run_length import FALSE_RUNS, column_gap, top_level
from skvario._stats import FAR
from skvario._time import EPISODES, Calendar
from skvario._utils.messages import name_columns
from skvario._utils.typing import Floats, Ints, Names, Table

# How many of the highest runs show the size of those that a question is about.
_HIGHEST = 30


class Runs(NamedTuple):
    """The runs estimator of Smith and Weissman (1994), less coincidences."""

    #: The exceedances in each run.
    sizes: Ints
    #: The share of runs that start, by coincidence, within a run length of another.
    joined: float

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
        return bool(pdtrc(followers - 1, self.joined * self.sizes.sum()) < FALSE_RUNS)


def find_runs(column: Floats, level: float, run_length: int, stride: int = 1) -> Runs:
    """Return the runs above `level`, of a column with a value every `stride` rows."""
    above, seen = column > level, ~np.isnan(column)
    up = np.r_[False, sliding_max(above.view(np.uint8), run_length)[:-1] > 0]
    # After a missing value, it is not known whether an exceedance starts a run.
    times = np.flatnonzero(above & np.roll(seen, stride))
    sizes = np.diff(np.flatnonzero(~up[times]), append=len(times))
    followers = above[seen].mean() * (1 - len(sizes) / max(sizes.sum(), 1))
    return Runs(sizes, max(up[seen].mean() - followers, 0))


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
