"""Turning one column of any type into floats, or saying why it cannot be."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvario._utils.typing import Floats

_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64)

FILE_ADVICE = "To read a file as it was saved, use skvario.datasets.load_table."


def column_to_floats(values: NDArray[Any], column: str) -> Floats:
    """Convert a column, described in errors as `column`. Gaps become NaN."""
    dates = (
        f"X: {column} holds dates or times. Only a data frame's one column of dates is "
        f"taken as the dates of its rows; drop any other. {FILE_ADVICE}"
    )
    if values.dtype.kind in "mM":
        raise ValueError(dates)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {column} of X is complex.")
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)

    floats = np.full(len(values), np.nan)
    for row, cell in enumerate(values.tolist()):
        if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
            continue
        if isinstance(cell, _DATE_TYPES) or type(cell).__name__ == "Period":
            raise ValueError(dates)
        try:
            floats[row] = float(cell)
        except ValueError:
            if str(cell).strip():  # a blank cell is a gap
                raise ValueError(
                    f"X: {column} holds text, such as {str(cell)[:60]!r} in row {row}, "
                    f"where numbers are needed. Mend or drop it. {FILE_ADVICE}"
                ) from None
        except TypeError as error:
            raise TypeError(f"X: {column}, row {row}: {error}") from None
    return floats
