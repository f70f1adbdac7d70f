"""The gap between episodes: as a caller gives it, or as a record shows it."""

from datetime import timedelta
from typing import Any

import numpy as np

from skvario._utils.extras import require
from skvario._utils.params import check_count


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
