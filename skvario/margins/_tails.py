"""Fitting a table's generalized Pareto tails: of its rows, or of its episodes."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from skvario._clusters import Clusters, find_peaks, inflation_by_count
from skvario._stats import evenly
from skvario._tables import Columns
from skvario._time import Calendar
from skvario._utils.typing import Floats, Ints, Table
from skvario.margins._checks import warn_if_decided
from skvario.margins._margin import Margin, fit_peaks, fit_rows, join, window_margin
from skvario.margins._pareto import Tail, take_top

# This many rows, spread over the record, stand for the days of the year.
N_DAYS = 500
# A seasonal tail is matched at this many levels, up to the one that this many values of
# the record are expected to pass.
N_LEVELS, LEAST_COUNT = 10, 0.02
# This weight on the whole year's scale and shape keeps the least-squares fit finite.
RIDGE_PENALTY = 0.05


def fit_tails(
    X: Table,
    table: Columns,
    z: Floats,
    quantiles: list[float | None],
    calendar: Calendar,
    clusters: Clusters | None,
    seasons: list[Any],
) -> tuple[list[Margin], Ints]:
    """Return the margins of `z`, which stands for `table`, and their rows or windows.

    `seasons` has for each column its seasonal location and scale in each row, and its
    floor; or None.
    """
    seen = ~np.isnan(z)
    n, run_length = seen.sum(axis=0), 0
    if clusters:
        run_length, strides = clusters.run_length, calendar.column_strides(seen)
        n = -(-n * strides // run_length)

    def in_time(column: Floats) -> Floats:
        return calendar.spread(column[:, None], run_length)[0][:, 0]

    def fit(j: int, column: Floats) -> tuple[Floats, Tail]:
        series = in_time(column)
        if clusters:
            return fit_peaks(series, run_length, quantiles[j])
        inflation = partial(inflation_by_count, series)
        return fit_rows(series, quantiles[j], inflation=inflation)

    margins = []
    for j, (column, season) in enumerate(zip(z.T, seasons, strict=True)):
        series = in_time(column)
        if season is None:
            ordered, tail = fit(j, column)
        else:
            location, scale, floor = season
            _, year = fit(j, np.maximum(location + scale * column, floor))
            rows = np.flatnonzero(seen[:, j])
            days = rows[(evenly(N_DAYS) * len(rows)).astype(int)]
            ordered = np.sort(column[rows])
            if clusters:
                ordered = find_peaks(series, run_length)
            tail = match_tail(year, location[days], scale[days], ordered)
        if clusters:
            margin = window_margin(series, clusters.select([j]), strides[j], tail)
        else:
            margin = join(ordered, tail)
        margins.append(margin.thinned())

    def far_level(j: int, column: Floats) -> Any:
        return fit(j, column)[1].level(0.5)

    warn_if_decided(table, X, far_level, run_length)
    return margins, n


def match_tail(year: Tail, location: Floats, scale: Floats, ordered: Floats) -> Tail:
    """Return the tail of Z with which location + scale · Z has the `year`'s levels.

    The highest Z of a record often come from its calmest season, as a small flood in a
    dry summer does. A tail fitted to them would give the wildest season absurd levels.
    So the tail of the whole year is fitted with the season left in, and that of Z is
    chosen, by least squares on the logarithms, to satisfy

        mean over the days t of N((x − location[t]) / scale[t]) = year.passing(x)

    at some levels x. N(z) is the number of the `ordered` values of Z above z: counted
    up to a threshold, and generalized Pareto from there. The threshold is the year's
    own on the day on which that is most often passed. `location` and `scale` have the
    shape (n_days,).
    """
    counts = np.geomspace(year.size, LEAST_COUNT, N_LEVELS)
    z = (year.level(counts)[:, None] - location) / scale  # (n_levels, n_days)
    counted = len(ordered) - ordered.searchsorted(z)
    wildest = z[0].argmin()
    top = take_top(ordered, min(counted[0, wildest], len(ordered) / 2))
    start = np.array([np.log(year.scale / scale[wildest]), year.shape])

    def trial(theta: Floats) -> Tail:
        return Tail(top[0], len(top) - 1, np.exp(theta[0]), theta[1])

    def passing(theta: Floats) -> Floats:
        return np.where(z < top[0], counted, trial(theta).passing(z)) + 1e-12

    def residuals(theta: Floats) -> Floats:
        implied = passing(theta).mean(axis=1)
        return np.r_[np.log(implied / counts), RIDGE_PENALTY * (theta - start)]

    # It starts from a tail without an end, so that every level can be passed.
    found = least_squares(residuals, np.maximum(start, [-np.inf, 0]), ftol=1e-3)
    if year.posterior is None:
        return trial(found.x)._replace(top=top)
    # The year's posterior is put in the units of Z on the days that hold its extremes.
    level = np.argmax(counts < 0.5)
    by_day = passing(found.x)[level]
    shift, unit, log_count = np.average([location, scale, np.log(by_day)], 1, by_day)
    posterior = year.posterior._replace(
        thresholds=(year.posterior.thresholds - shift) / unit,
        sizes=year.posterior.sizes * np.exp(log_count) / counts[level],
        units=year.posterior.units / unit,
    )
    return trial(found.x)._replace(posterior=posterior)
