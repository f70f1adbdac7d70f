"""From cells to numbers, under one decimal mark for the whole table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import (
    GAP,
    WITH_COMMA,
    WITH_POINT,
    Cell,
    Kind,
    describe,
    kind_of,
    read_number,
)
from skvario._files._known import Layout
from skvario._tables import column_range
from skvario._utils.messages import shortlist, warn

# A cell that shows the decimal mark outweighs so many, such as 1.234, that it would
# turn into thousands. So many such cells outweigh any number.
GROUPED_PER_VOTE, DECISIVE_VOTES = 10, 100
# An error lists at most so many of the words that stand among numbers.
WORDS_LISTED = 5


def find_decimal(cells: Iterable[Cell], layout: Layout) -> str | None:
    """Return the mark of most cells that can be read in one way only, if any."""
    marked = [c for c in cells if isinstance(c, str) and ("." in c or "," in c)]
    points = {*filter(WITH_POINT.fullmatch, marked)}
    commas = {*filter(WITH_COMMA.fullmatch, marked)}
    mark, readable = (",", commas) if len(commas) > len(points) else (".", points)
    name, *others = layout.names
    if mark == "," and not others and "," in str(name):
        raise ValueError(
            f"{name!r} could be two columns, or one with decimal commas. "
            "Remove the quotes or separators around each line, or pass decimal=','."
        )
    # One slip of the finger must not turn a table of decimals into thousands.
    twofold = points & commas
    votes, grouped = len(readable - twofold), sum(mark not in c for c in twofold)
    if votes and votes >= min(grouped / GROUPED_PER_VOTE, DECISIVE_VOTES):
        return mark
    # Where points group thousands, commas do not separate cells.
    return "." if layout.sep == "," and marked and "," not in "".join(commas) else None


def read_numbers(table: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Return a table as floats. A cell that is no number and no gap is an error."""
    texts = table.select_dtypes(exclude="number")
    readings = _read_texts(texts, layout)
    values = np.empty(table.shape, order="F")
    for (name, cells), column in zip(table.items(), values.T, strict=True):
        if name in texts:
            cells = cells.tolist()
            cells = [*map(readings.get, cells, cells)]
        column[:] = cells
        for code in layout.codes - {None}:  # a file may hold it in single precision
            column[np.isclose(column, code, rtol=1e-7, atol=0)] = np.nan
        if layout.doubtful:
            _mask_doubtful(column, name, layout.doubtful)
    return values


def _read_texts(table: pd.DataFrame, layout: Layout) -> dict[str, float | None]:
    """Return the value of each cell that is text, and None for each gap."""
    cells = [c for c in pd.unique(table.to_numpy().ravel()) if isinstance(c, str)]
    filled = [c for c in cells if not (c in layout.gaps or GAP.fullmatch(c))]
    known = layout.decimal or find_decimal(filled, layout)
    mark = known or "."
    readings = {cell: read_number(cell, mark) for cell in filled}

    def place(cell: str) -> str:
        i, j = np.argwhere(table == cell)[0]
        return describe(table.iloc[:, [j]], i)

    unread = [cell for cell, value in readings.items() if value is None]
    words = [cell for cell in unread if kind_of(cell) != Kind.NUMBER][:WORDS_LISTED]
    if words:
        raise ValueError(
            f"There is text among numbers: {shortlist(map(place, words))}. Correct "
            f"it, pass usecols= or, if it marks a gap, pass na_values={words}."
        )
    for cell, point in [] if known else readings.items():
        comma = read_number(cell, ",")
        if point and comma and point != comma:
            raise ValueError(
                f"{place(cell)} could be {point:g} or {comma:g}, and the other cells "
                "do not settle it. Pass decimal='.' for the first, or decimal=','."
            )
    if unread:
        raise ValueError(
            f"{place(unread[0])} is not a number under decimal={mark!r}. "
            "A table must keep to one decimal mark."
        )
    return dict.fromkeys(cells) | readings


def _mask_doubtful(column: np.ndarray, name: Any, codes: list[float]) -> None:
    """Make gaps of the codes that lie beyond the column's other values, in place."""
    coded = np.isin(column, codes)
    low, high = column_range(np.where(coded, np.nan, column))
    among = (low < column) & (column < high)
    column[coded & ~among] = np.nan
    kept = np.unique(column[coded & among]).tolist()
    if kept:
        warn(
            f"Kept {kept} in column {name!r}, where other values lie on both sides. "
            f"If the header's code for gaps holds there too, pass na_values={kept}."
        )
