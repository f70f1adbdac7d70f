"""The gap between episodes: as a caller gives it, or as a record shows it."""

from datetime import timedelta
from typing import Any

import numpy as np

from skvario._tables import Calendar
from skvario._utils.extras import require
from skvario._utils.messages import name_columns
from skvario._utils.params import check_count
from skvario._utils.typing import Floats, Names
from skvario.preprocessing._runs import find_gap


def check_gap(gap: Any) -> tuple[int, float]:
    """Return a gap in rows, or else in days; the other is 0."""
    if not isinstance(gap, str | timedelta | np.timedelta64):
        return check_count(gap, "gap, unless it is a time,"), 0
    try:
        seconds = require("pandas", "datasets").Timedelta(gap).total_seconds()
    except ValueError:
        seconds = 0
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
