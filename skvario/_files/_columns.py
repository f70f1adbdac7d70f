"""Naming the columns of a table, and choosing those that hold measurements."""

import re
from typing import Any

import numpy as np

from skvario._files._cells import Kind, column_kinds, is_whole, time_part
from skvario._files._layout import Table
from skvario._utils.messages import shortlist, warn

_YEARS = range(1700, 2200)


def check_widths(table: Table, sep: str | None) -> Table:
    """Return a table without unused columns, if its lines agree on the others."""
    filled = table.kinds != Kind.GAP
    absent = np.equal(table.cells, np.array(None))
    beyond = np.array([name is None for name in table.names])
    if isinstance(table.names[0], int):  # no header, so most lines set the width
        beyond = absent.mean(axis=0) > 0.5
    if len(extra := np.argwhere(filled & beyond)):
        raise ValueError(
            f"Line {table.lines[extra[0, 0]]} has more cells than there are columns. "
            f"If a cell holds the separator {sep!r}, put it in quotes; if the file is "
            "split wrongly, pass sep= or header=."
        )
    keep = filled.any(axis=0) | [isinstance(n, str) and n != "" for n in table.names]
    if (short := absent[:, keep].any(axis=1)).any():
        problem = f"Too few cells in line {shortlist(map(str, table.lines[short]))}"
        if sep == " ":
            raise ValueError(
                f"{problem}, and spaces do not show which are missing. Mark each gap, "
                "as with NA, and put names that hold a space in quotes."
            )
        warn(f"{problem}. Took the last columns to be missing there.")
    names = [name for name, kept in zip(table.names, keep, strict=True) if kept]
    if isinstance(table.names[0], int):
        names = list(range(len(names)))
    return Table(names, table.cells[:, keep], table.kinds[:, keep], table.lines)


def name_columns(table: Table) -> Table:
    """Fill in missing names and number repeated ones, as pandas does."""
    names: dict[Any, None] = {}
    for j, name in enumerate(table.names):
        if name == "":
            years = all(is_whole(c) and int(c) in _YEARS for c in table.cells[:, j])
            name = "year" if j == 0 and years else f"Unnamed: {j}"
        unique, copies = name, 0
        while unique in names:
            copies += 1
            unique = f"{name}.{copies}"
        names[unique] = None
    return table._replace(names=list(names))


def choose_columns(table: Table, in_index: list[int]) -> list[int]:
    """Return the columns of measurements, and warn of the others."""
    columns: list[int] = []
    unnamed = []
    dropped: dict[str, list[str]] = {"text": [], "further dates": []}
    for j, kind in enumerate(column_kinds(table.kinds)):
        name = table.names[j]
        has_name = not re.fullmatch(r"Unnamed: \d+(\.\d+)?", str(name))
        if j in in_index or (not has_name and not columns and _counts_rows(table, j)):
            continue
        if kind == Kind.TEXT:
            example = table.cells[(table.kinds[:, j] == Kind.TEXT).argmax(), j]
            dropped["text"].append(f"{name!r} (such as {example!r})")
        elif kind == Kind.DATE or (in_index and _is_calendar(name)):
            dropped["further dates"].append(repr(name))
        else:
            columns.append(j)
            if not has_name:
                unnamed.append(repr(name))
    if not (table.kinds[:, columns] == Kind.NUMBER).any():
        text = shortlist(dropped["text"]) or "none"
        raise ValueError(
            f"The file has no column of measurements. Text columns: {text}."
        )
    for content, names in dropped.items():
        if names:
            warn(f"Dropped the columns that hold {content}: {shortlist(names)}.")
    if unnamed:
        warn(f"Kept numbers that have no column name, as {shortlist(unnamed)}.")
    return columns


def _is_calendar(name: Any) -> bool:
    return time_part(name) is not None and len(name) > 2  # mm may be rain


def _counts_rows(table: Table, j: int) -> bool:
    """Recognise the row numbers that pandas and R save, also of a selection of rows."""
    cells = table.cells[:, j]
    return all(map(is_whole, cells)) and (
        len(set(cells)) == len(cells) or int(cells[0]) < 2
    )
