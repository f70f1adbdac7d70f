"""From cells to numbers, under one decimal mark for the whole table."""

import re
from itertools import filterfalse
from typing import Any

import numpy as np

from skvario._files._cells import Kind, read_number
from skvario._files._layout import Table
from skvario._utils.messages import shortlist

_TWOFOLD = re.compile(r"[-+−–]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(
    table: Table, columns: list[int], decimal: str | None, sep: str | None
) -> np.ndarray:
    """Return columns as floats. A cell that is no number and no gap is an error."""
    chosen = np.isin(range(len(table.names)), columns)
    numbers = chosen & (table.kinds == Kind.NUMBER)
    strays = np.argwhere(chosen & ~numbers & (table.kinds != Kind.GAP))
    if len(strays):
        marks = dict.fromkeys(table.cells[i, j] for i, j in strays)
        listed = shortlist(table.describe(i, j) for i, j in strays)
        raise ValueError(
            f"There is text among numbers: {listed}. "
            f"Correct it or, if it marks a gap, pass na_values={list(marks)[:5]}."
        )

    cells, places = table.cells[numbers], np.argwhere(numbers)
    distinct = dict.fromkeys(cells)
    mark = decimal or _find_decimal(table, list(distinct), sep)
    readings = {cell: read_number(cell, mark) for cell in distinct}
    values = np.full(numbers.shape, np.nan)
    values[numbers] = np.array([readings[cell] for cell in cells], dtype=float)
    if len(unread := places[np.isnan(values[numbers])]):
        cause = (
            f"decimal={mark!r}" if decimal else f"other cells' decimal mark {mark!r}"
        )
        raise ValueError(
            f"{table.describe(*unread[0])} is not a number under {cause}. "
            "A table must keep to one decimal mark."
        )
    return values[:, columns]


def _find_decimal(table: Table, cells: list[Any], sep: str | None) -> str:
    """Return the decimal mark of most cells that can be read in one way only."""
    marked = [c for c in cells if isinstance(c, str) and ("." in c or "," in c)]
    twofold = list(filter(_TWOFOLD.fullmatch, marked))
    clear = list(filterfalse(_TWOFOLD.fullmatch, marked))[:1000]
    votes = {m: sum(read_number(c, m) is not None for c in clear) for m in ".,"}
    mark = max(votes, key=votes.__getitem__)
    if mark == "," and len(table.names) == 1 and "," in str(table.names[0]):
        raise ValueError(
            f"{table.names[0]!r} could be two columns, or one with decimal commas. "
            "Remove the quotes or separators around each line, or pass decimal=','."
        )
    # One slip of the finger must not turn a table of decimals into thousands.
    grouped = [cell for cell in twofold if mark not in cell]
    if clear and 10 * votes[mark] >= min(len(grouped), 1000):
        return mark
    # Where points group thousands, commas do not separate cells.
    if not twofold or (sep == "," and not any("," in cell for cell in marked)):
        return "."
    cell = (grouped or twofold)[0]
    raise ValueError(
        f"{table.describe(*np.argwhere(table.cells == cell)[0])} could be "
        f"{read_number(cell, '.'):g} or {read_number(cell, ','):g}, and the other "
        "cells do not settle it. Pass decimal='.' for the first, or decimal=','."
    )


def ends_in_total(values: np.ndarray) -> bool:
    """Tell whether the last row is the sum of the others in several columns."""
    last, rest = values[-1], np.nan_to_num(values[:-1], posinf=0, neginf=0)
    given = ~np.isnan(last)
    telling = given & (np.count_nonzero(rest, axis=0) > 2) & (last != 0)
    agree = np.isclose(last, rest.sum(axis=0), rtol=1e-3, atol=0)
    return bool(telling.sum() > 1 and agree[given].all())
