"""Fitting a table's generalized Pareto tails: of its rows, or of its episodes."""

from functools import partial
from typing import Any

import numpy as np

from skvario._clusters import Clusters, find_peaks, inflation
from skvario._stats import evenly
from skvario._tables import Columns
from skvario._time import Calendar
from skvario._utils.typing import Floats, Ints, Table
from skvario.margins._checks import warn_if_decided
from skvario.margins._margin import Margin, fit_peaks, fit_rows, join, window_margin
from skvario.margins._pareto import Tail, match_tail

# So many rows stand for the seasons.
_SEASONS = 500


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

    `seasons` has for each column its seasonal location and scale in each row, or None.
    """
    n, run_length = np.sum(seen := ~np.isnan(z), axis=0), 0
    fit: Any = _fit_rows
    if clusters:
        run_length, strides = clusters.run_length, calendar.column_strides(seen)
        n, fit = -(-n * strides // run_length), partial(fit_peaks, gap=run_length)

    def in_time(column: Floats) -> Floats:
        return calendar.spread(column[:, None], run_length)[0][:, 0]

    margins = []
    for j, (column, quantile) in enumerate(zip(z.T, quantiles, strict=True)):
        series = in_time(column)
        if seasons[j] is None:
            ordered, tail = fit(series, quantile=quantile)
        else:
            location, scale, floor = seasons[j]
            values = np.maximum(location + scale * column, floor)
            year = fit(in_time(values), quantile=quantile)[1]
            rows = np.flatnonzero(seen[:, j])
            rows = rows[(evenly(_SEASONS) * len(rows)).astype(int)]
            ordered = np.sort(column[seen[:, j]])
            ordered = find_peaks(series, run_length) if clusters else ordered
            some = np.array([location[rows], scale[rows]])
            tail = match_tail(ordered, year, some, bool(clusters))
        if clusters:
            runs = clusters.select([j])
            margins.append(window_margin(series, runs, strides[j], tail))
        else:
            margins.append(join(ordered, tail))

    def far_level(j: int, column: Floats) -> float:
        return fit(in_time(column), quantile=quantiles[j])[1].level(0.5)

    warn_if_decided(table, X, far_level, run_length)
    return [margin.thinned() for margin in margins], n


def _fit_rows(column: Floats, quantile: float | None) -> tuple[Floats, Tail]:
    """Do as `fit_rows`, for rows in the order of time, which may come in runs."""
    (factor,) = inflation(column[:, None], len(column) ** (-1 / 3))
    return fit_rows(column, quantile, inflation=factor)
