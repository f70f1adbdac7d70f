"""Finding the table among titles, comments, units, totals and footers."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from skvario._files._cells import (
    GAP,
    Cell,
    Kind,
    column_kinds,
    kind_of,
    kinds_of,
    time_part,
)
from skvario._files._header import find_header, is_unit
from skvario._utils.messages import shortlist, warn

_SUMMARY = re.compile(
    r"(grand |sub)?(total[es]?|totaal|sum|summe|suma|somme|gesamt|mean|average|avg"
    r"|mittel(wert)?|moyenne|median|min(imum)?|max(imum)?|count|std|sd)\W*",
    re.I,
)


class Table(NamedTuple):
    """Cells and their kinds, with a name for each column and a line for each row."""

    names: list[Any]
    cells: np.ndarray
    kinds: np.ndarray
    lines: np.ndarray

    def rows(self, keep: Any) -> "Table":
        """Return some of the rows."""
        return Table(self.names, self.cells[keep], self.kinds[keep], self.lines[keep])

    def describe(self, i: int, j: int) -> str:
        """Return a cell and its place, for a message."""
        return f"{self.cells[i, j]!r} (line {self.lines[i]}, column {self.names[j]!r})"


def _to_table(rows: dict[int, list[Cell]], gaps: Collection[str]) -> Table:
    """Return rows, given by their line, as a table with numbered columns."""
    if not rows:
        raise ValueError("The file is empty.")
    width = max(map(len, rows.values()))
    cells = np.full((len(rows), width), None)
    for i, row in enumerate(rows.values()):
        cells[i, : len(row)] = row
    return Table(list(range(width)), cells, kinds_of(cells, gaps), np.array(list(rows)))


def find_table(rows: list[list[Cell]], header: Any, gaps: Collection[str]) -> Table:
    """Return the rows of data, under their names."""
    table = _to_table(_without_comments(rows, header), gaps)
    has_values = (table.kinds >= Kind.NUMBER).any(axis=1)
    expected = column_kinds(table.kinds[has_values])
    if not (expected >= Kind.NUMBER).any():
        raise ValueError(
            "The file has no column of numbers. Its last line is read as "
            f"{_quote(table.cells[-1])}; if that holds numbers, pass sep=, or remove "
            "any quotes around whole lines."
        )
    if header == "infer":
        at = find_header(table.cells, table.kinds, expected, table.lines)
    elif header is None:
        at = None
    elif header + 1 in table.lines:
        at = list(table.lines).index(header + 1)
    else:
        raise ValueError(f"header={header} means line {header + 1}, which is empty.")

    if at is None:
        return _trim(table)
    names = table.cells[at]
    # Files that were joined end to end repeat their header.
    repeats = (table.cells == names).all(axis=1) & (table.kinds[at] == Kind.TEXT).any()
    table = table.rows((table.lines > table.lines[at]) & ~repeats)
    return _trim(table._replace(names=[n if n is None else str(n) for n in names]))


def _without_comments(rows: list[list[Cell]], header: Any) -> dict[int, list[Cell]]:
    """Return the rows that hold something, by their line."""
    kept: dict[int, list[Cell]] = {}
    comments = {}
    for line, row in enumerate(rows, 1):
        first = str(row[0]) if row else ""
        # A spreadsheet shows ##### for a number that is too wide.
        too_wide = re.fullmatch("#{3,}", first) and Kind.NUMBER in map(kind_of, row[1:])
        if first.startswith("#") and not (GAP.fullmatch(first) or too_wide):
            comments[line] = [first.lstrip("# "), *row[1:]]
        elif any(cell != "" for cell in row):
            kept[line] = row
    start, top = next(iter(kept.items()), (0, []))
    if header == "infer" and max(map(kind_of, top), default=0) >= Kind.NUMBER:
        # numpy and others write the names as a comment.
        for line, row in comments.items():
            row = row[1:] if len(row) > len(top) and not row[0] else row
            words = max(map(kind_of, row), default=0) == Kind.TEXT
            if line < start and len(row) == len(top) and words:
                header, comments[line] = line - 1, row  # the last such line
    if header not in ("infer", None) and header + 1 in comments:
        kept[header + 1] = comments[header + 1]
    return dict(sorted(kept.items()))


def _trim(table: Table) -> Table:
    """Leave out what is no data at either end. Anything doubtful gets a warning."""
    expected = column_kinds(table.kinds[(table.kinds >= Kind.NUMBER).any(axis=1)])
    times = (expected == Kind.DATE) | [time_part(n) == "year" for n in table.names]
    times &= expected >= Kind.NUMBER
    keep, doubtful = np.ones(len(table.lines), bool), []
    for inwards in range(len(keep)), reversed(range(len(keep))):
        for i in inwards:
            kinds = table.kinds[i]
            is_note = kinds.max() == Kind.TEXT
            is_undated = times.any() and kinds[times].max() < Kind.NUMBER
            if keep[i] and not _is_furniture(table, i, expected, times):
                if not (is_note or is_undated):
                    break
                doubtful.append(f"line {table.lines[i]} ({_quote(table.cells[i])})")
            keep[i] = False
    if not keep.any():
        raise ValueError("The file has no rows of numbers below its column names.")
    if doubtful:
        warn(f"Left out {shortlist(doubtful, '; ')}, for want of a date or numbers.")
    return table.rows(keep)


def _is_furniture(
    table: Table, i: int, expected: np.ndarray, times: np.ndarray
) -> bool:
    """Tell whether a row is plainly units, a footnote or a labelled total."""
    cells, kinds = table.cells[i], table.kinds[i]
    if kinds.max() == Kind.GAP:  # "no unit", or a ruled line
        return all(re.fullmatch("[-–—]*", cell or "") for cell in cells)
    text = np.flatnonzero(kinds == Kind.TEXT)
    if not len(text) or (kinds[times] >= Kind.NUMBER).any():
        return False
    if kinds.max() == Kind.TEXT:
        # A lone word in a column of measurements may stand for a value.
        if len(text) == 1 and (
            times[text[0]] or re.search(r": |^\W+$", cells[text[0]])
        ):
            return True
        return 2 * sum(map(is_unit, cells[text])) >= len(text)
    return any(
        _SUMMARY.fullmatch(cells[j]) and (table.cells[:, j] == cells[j]).sum() == 1
        for j in text
        if j == 0 or expected[j] != Kind.TEXT
    )


def _quote(row: np.ndarray) -> str:
    return shortlist(repr(cell) for cell in row if cell not in (None, ""))
