"""The dates of a table's rows, and how many rows make a year."""

from typing import Any

import numpy as np

from skvario._tables import read_table
from skvario._utils.extras import require
from skvario._utils.typing import Floats, Table

#: Under this key of ``attrs``, a table of episodes notes its rows and their years.
EPISODES = "skvario_episodes"
SECONDS_A_YEAR = 365.25 * 86400
_DAYS = {"360_day": 360, "noleap": 365, "all_leap": 366}


def row_index(X: Table) -> Any:
    """Return the labels of the rows of a loaded table, or None."""
    if hasattr(X, "iloc"):
        return X.index
    if not hasattr(X, "dims") or (grid := read_table(X).grid) is None:
        return None
    (time,) = set(X.dims) - set(grid["dims"])
    return X.get_index(time)


def row_times(X: Table) -> Floats | None:
    """Return each row's time in years from the earliest, or None if it is undated."""
    index = row_index(X)
    if index is None or index.nlevels > 1 or index.hasnans:
        return None
    if _holds_years(index):
        return np.asarray(index - index.min(), dtype=np.float64)
    if hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if not hasattr(index, "year"):
        if index.inferred_type not in ("string", "date", "datetime"):
            return None
        pandas = require("pandas", "datasets")
        index = pandas.to_datetime(index, format="ISO8601", errors="coerce", utc=True)
        if index.hasnans:
            return None
    days = _DAYS.get(getattr(index, "calendar", ""), 365.25)
    return np.asarray((index - index.min()).total_seconds()) / (86400 * days)


def count_rows_per_year(X: Table) -> float | None:
    """Return the rows of a usual year, or None if the index does not tell.

    Regular rows are counted in the fullest stretch of one year: a season then stands
    for its year, and lost days or years do no harm. Irregular rows are
    events, at their mean rate. Repeated dates may be events or parallel runs.
    """
    rows, years = getattr(X, "attrs", {}).get(EPISODES, (None, None))
    if years and rows == len(row_index(X)):
        return float(rows / years)
    if (times := row_times(X)) is None:
        return None
    times = np.sort(times)
    steps, positions = np.diff(times), np.arange(len(times))
    if not steps.all():
        yearly = _holds_years(row_index(X))
        return float(len(times) / (times[-1] + 1)) if yearly else None
    # Months differ by a tenth, and three quarters of trading days follow another.
    regular = np.mean(np.abs(steps / np.median(steps) - 1) < 0.12) > 0.6
    whole = times + 1 <= times[-1]
    if not (regular and whole.any()):
        return float(len(steps) / times[-1])
    return float(np.max((np.interp(times + 1, times, positions) - positions)[whole]))


def _holds_years(index: Any) -> bool:
    return index.dtype.kind in "iuf" and str(index.name).lower() in ("year", "years")
