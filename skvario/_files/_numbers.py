"""From cells to numbers, under one decimal mark for the whole table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import GAP, Cell, Kind, describe, kind_of, read_number
from skvario._files._known import Layout
from skvario._utils.messages import shortlist, warn


def find_decimal(cells: Iterable[Cell], layout: Layout) -> str | None:
    """Return the mark of most cells that can be read in one way only, if any."""
    marked = [c for c in cells if isinstance(c, str) and ("." in c or "," in c)]
    readable = {m: {c for c in marked if read_number(c, m) is not None} for m in ".,"}
    twofold = readable["."] & readable[","]
    mark = max(".,", key=lambda m: len(readable[m]))
    if mark == "," and len(layout.names) == 1 and "," in str(layout.names[0]):
        raise ValueError(
            f"{layout.names[0]!r} could be two columns, or one with decimal commas. "
            "Remove the quotes or separators around each line, or pass decimal=','."
        )
    # One slip of the finger must not turn a table of decimals into thousands.
    votes, grouped = len(readable[mark] - twofold), sum(mark not in c for c in twofold)
    if votes and 10 * votes >= min(grouped, 1000):
        return mark
    # Where points group thousands, commas do not separate cells.
    points = marked and "," not in "".join(readable[","])
    return "." if layout.sep == "," and points else None


def read_numbers(table: pd.DataFrame, names: list[Any], layout: Layout) -> np.ndarray:
    """Return columns as floats. A cell that is no number and no gap is an error."""
    texts = table[[name for name in names if table[name].dtype.kind not in "iuf"]]
    cells = [c for c in pd.unique(texts.to_numpy().ravel()) if isinstance(c, str)]
    filled = [c for c in cells if not (c in layout.gaps or GAP.fullmatch(c))]
    mark = layout.decimal or find_decimal(filled, layout)
    readings: dict[Cell, float | None] = dict.fromkeys(cells, np.nan)
    readings.update((cell, read_number(cell, mark or ".")) for cell in filled)

    def place(cell: str) -> str:
        i, j = np.argwhere(texts == cell)[0]
        return describe(texts.iloc[:, [j]], i)

    unread = [cell for cell in filled if readings[cell] is None]
    if strays := [cell for cell in unread if kind_of(cell) != Kind.NUMBER][:5]:
        raise ValueError(
            f"There is text among numbers: {shortlist(map(place, strays))}. Correct "
            f"it, pass usecols= or, if it marks a gap, pass na_values={strays}."
        )
    for cell in [] if mark else filled:
        point, comma = readings[cell], read_number(cell, ",")
        if point and comma and point != comma:
            raise ValueError(
                f"{place(cell)} could be {point:g} or {comma:g}, and the other cells "
                "do not settle it. Pass decimal='.' for the first, or decimal=','."
            )
    if unread:
        raise ValueError(
            f"{place(unread[0])} is not a number under decimal={mark or '.'!r}. "
            "A table must keep to one decimal mark."
        )
    values = np.empty((len(table), len(names)), order="F")
    for j, name in enumerate(names):
        text = texts[name].tolist() if name in texts else []
        values[:, j] = list(map(readings.get, text, text)) or table[name]
        for code in layout.codes - {None}:  # a file may hold it in single precision
            values[np.isclose(values[:, j], code, rtol=1e-7, atol=0), j] = np.nan
        if layout.doubtful:
            _mask_doubtful(values[:, j], name, layout.doubtful)
    return values


def _mask_doubtful(column: np.ndarray, name: Any, codes: list[float]) -> None:
    """Make gaps of the codes that lie beyond the column's other values, in place."""
    coded = np.isin(column, codes)
    rest = column[~coded & ~np.isnan(column)]
    among = (rest.min(initial=np.inf) < column) & (column < rest.max(initial=-np.inf))
    column[coded & ~among] = np.nan
    if kept := np.unique(column[coded & among]).tolist():
        warn(
            f"Kept {kept} in column {name!r}, where other values lie on both sides. "
            f"If the header's code for gaps holds there too, pass na_values={kept}."
        )
