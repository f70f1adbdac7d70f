"""One row for each storm, flood or crash."""

from datetime import timedelta
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import load, read_table, take_rows
from skvario._utils.extras import require
from skvario._utils.params import check_count, check_fraction
from skvario._utils.typing import Bools, Floats, Ints, Table
from skvario.exceptions import TooFewExceedancesError
from skvario.preprocessing._calendar import (
    EPISODES,
    SECONDS_A_YEAR,
    count_rows_per_year,
    row_times,
)
from skvario.preprocessing._rank_standardizer import RankStandardizer
from skvario.preprocessing._scales import ON_THRESHOLD, threshold_at

# This many steps without a row are a long weekend. More are a break in the record.
_HOLIDAY = 4


def decluster(
    X: Table, quantile: float = 0.95, gap: int | str | timedelta = 3
) -> Table:
    """Return one row for each episode in which some column is extreme.

    The row holds each column's maximum over the episode, so that a flood which reaches
    two gauges on different days counts as one joint extreme. Fitted on these rows,
    `JointTail` counts episodes, not days. It does so for levels above the quantile;
    what stays below it in all columns is in no episode.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        Raw data, in the order of time unless it has dates as its index.
    quantile : float, default=0.95
        A row is extreme if any column exceeds this quantile of its own.
    gap : int, str or timedelta, default=3
        An episode ends after this many rows that are not extreme, or at a break in the
        dates, such as a winter. A time, such as "36h", is the longest that may lie
        between two extreme rows of one episode.

    Returns
    -------
    table of the kind of `X`
        Each row has the date of its episode's rarest value. A pandas or xarray result
        notes in ``attrs`` how many years it stands for, which `JointTail` reads.

    Examples
    --------
    >>> from skvario.preprocessing import decluster
    >>> X = [[1, 2], [9, 3], [4, 8], [2, 1], [3, 4], [8, 9], [0, 0]]
    >>> decluster(X, quantile=0.7, gap=2)
    array([[9., 8.],
           [8., 9.]])
    """
    threshold = threshold_at(check_fraction(quantile, "quantile")) + ON_THRESHOLD
    table = read_table(X := load(X), min_rows=2)
    rarity = np.fmax.reduce(RankStandardizer().fit_transform(table), axis=1)
    times = row_times(X)
    order = np.arange(len(rarity)) if times is None else times.argsort(kind="stable")
    extreme = np.flatnonzero(rarity[order] > threshold)
    if not len(extreme):
        raise TooFewExceedancesError(
            f"None of the {len(rarity)} rows exceeds quantile={quantile}. Lower it."
        )
    apart = _apart(extreme, None if times is None else times[order], gap)
    episodes = [
        order[rows[0] : rows[-1] + 1]
        for rows in np.split(extreme, np.flatnonzero(apart) + 1)
    ]
    peaks = np.array([rows[np.nanargmax(rarity[rows])] for rows in episodes])
    maxima = np.array([np.fmax.reduce(table.values[rows]) for rows in episodes])
    result = _like(take_rows(X, peaks), maxima, table)
    if rate := count_rows_per_year(X):
        years = np.count_nonzero(~np.isnan(rarity)) / rate
        result.attrs = {**result.attrs, EPISODES: [len(peaks), float(years)]}
    return result


def _apart(extreme: Ints, times: Floats | None, gap: int | str | timedelta) -> Bools:
    """Tell for each extreme row whether the next one starts a new episode."""
    if not isinstance(gap, str | timedelta | np.timedelta64):
        apart = np.diff(extreme) > check_count(gap, "gap, unless it is a time,")
        if times is None:
            return apart
        step = np.median(np.diff(times))
        return apart | (np.diff(times[extreme]) > (gap + _HOLIDAY + 0.5) * step)
    if times is None:
        raise ValueError(
            f"gap={gap!r} is a time, but X has no dates as its index. Give it some, or "
            "pass a number of rows."
        )
    seconds = require("pandas", "datasets").Timedelta(gap).total_seconds()
    if not seconds >= 1:
        raise ValueError(f"gap must be a time of a second or more; got {gap!r}.")
    return np.round(np.diff(times[extreme]) * SECONDS_A_YEAR) > seconds


def _like(like: Table, values: Floats, table: Any) -> Table:
    """Return rows of the columns of `table`, with the kind and the labels of `like`."""
    if hasattr(like, "iloc"):
        return type(like)(values, like.index, like.columns)
    if table.grid is not None:
        cells = like.transpose(..., *table.grid["dims"])
        full = np.full(cells.shape, np.nan)
        full[:, ~table.grid["mask"]] = values
        return cells.copy(data=full).transpose(*like.dims)
    if table.names is None:
        return values
    columns = dict(zip(table.names, values.T, strict=True))
    return nw.from_dict(columns, backend=nw.get_native_namespace(like)).to_native()
