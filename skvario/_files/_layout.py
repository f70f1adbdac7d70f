"""Guessing from a sample where the table lies among titles, units and footers."""

import re
from statistics import median_low, mode
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, Row, commonest_kind, has_values, kind_of
from skvario._files._header import UNITS, find_header, join_names
from skvario._files._known import TIME_ROLES, Layout, role
from skvario._files._numbers import find_decimal
from skvario._utils.messages import shortlist, warn

_SUMMARY = re.compile(
    r"(grand |sub)?(total[es]?|totaal|sum|summe|suma|somme|gesamt|mean|average|avg"
    r"|mittel(wert)?|moyenne|median|min(imum)?|max(imum)?|count|std|sd)\W*",
    re.I,
)
# A line that speaks of gaps may count or date them too, so a code must look like one.
_OF_GAPS = re.compile(
    r"^(?!.*\b(number of|count|anzahl)\b).*"
    r"(missing|no.?data|fill.?value|not measured|fehlwert|ontbreken|manquant)",
    re.I,
)
_CODE = re.compile(
    r"(?<![\w./-])(-[19](?:\.0+|\.9+)?|-?(?:99+|777+|888+|3276[78])(?:[.,]\d+)?"
    r"|-?\d(?:\.\d+)?[eE]\+?\d\d)(?![\w/-]|\.\d| ?%)"
)
# Such as [AM Values], or END HEADER.
_SECTION = re.compile(r"\[[a-z ]{3,}\]|\W*(begin|end)\b[a-z ]*\W*", re.I)


def guess_layout(sample: dict[int, Row], layout: Layout) -> Layout:
    """Fill in what has not been declared, from rows given by their line."""
    rows, comments = split_comments(sample)
    if not rows:
        raise ValueError("The file is empty.")
    if empty := {*(layout.header or [])} - {*rows, *comments}:
        raise ValueError(f"header= means line {min(empty)}, which is empty.")
    top = max(layout.header or [0])
    widths = [len(row) for k, row in rows.items() if k > top and has_values(row)]
    width = mode(widths or [1])
    for row in comments.values():  # between spaces, # is a cell of its own
        if len(row) > width and not row[0]:
            del row[0]
    if layout.header is None:
        for line in range(_find_section(rows) + 1 if width > 1 else 0):
            if role((rows.get(line) or comments.get(line, [""]))[0]) not in TIME_ROLES:
                rows.pop(line, comments.pop(line, None))
        table = to_table(rows, width)
        layout.kinds = _find_kinds(table, layout)
        layout.header = find_header(rows, comments, table, layout)
        above = [row for k, row in rows.items() if k < min(layout.header, default=0)]
        if sum(has_values(row[:1]) for row in above) > 3:  # more than metadata
            warn("Left out a table above the one read. To read it, pass header=.")
    names = join_names([(rows | comments)[line] for line in layout.header])
    layout.names = names or list(range(width))
    table = to_table(rows, len(layout.names)).loc[max(layout.header, default=0) + 1 :]
    layout.kinds = _find_kinds(table, layout)
    table = _trim(table, layout)
    layout.start = table.index[0]

    notes = [" ".join(map(str, row)) for k, row in sample.items() if k < layout.start]
    for code in _CODE.findall("\n".join(filter(_OF_GAPS.search, notes))):
        if -99 < (value := float(code.replace(",", "."))) < 10_000:
            layout.doubtful.append(value)
        else:
            layout.add_gaps([code])
    coded = _are_times(layout) | [role(name) == "flag" for name in layout.names]
    numbers = table.loc[:, (layout.kinds == Kind.NUMBER) & ~coded]
    cells = {*numbers.to_numpy().flat} - layout.gaps
    layout.decimal = layout.decimal or find_decimal(cells, layout)
    return layout


def _find_section(rows: dict[int, Row]) -> int:
    """Return the line that opens the data's section. Only names of times pass it."""
    middle = median_low([k for k, row in rows.items() if has_values(row)] or [0])
    lines = {k: " ".join(map(str, rows[k])).strip() for k in rows if k < middle}
    return max((k for k in lines if _SECTION.fullmatch(lines[k])), default=0)


def split_comments(rows: dict[int, Row]) -> tuple[dict[int, Row], dict[int, Row]]:
    """Return the rows that hold something, and apart from them the comments."""
    kept, comments = {}, {}
    for line, row in rows.items():
        first = str(row[0]) if row else ""
        # A spreadsheet shows ##### for a number that is too wide.
        too_wide = re.fullmatch("#{3,}", first) and Kind.NUMBER in map(kind_of, row[1:])
        if first.startswith("#") and kind_of(first) and not too_wide:
            comments[line] = [first.lstrip("# "), *row[1:]]
        elif any(cell != "" for cell in row):
            kept[line] = row
    return kept, comments


def to_table(rows: dict[int, Row], width: int) -> pd.DataFrame:
    """Return rows as a table indexed by line, filled up or cut to one width."""
    cells = [[*row[:width], *[""] * (width - len(row))] for row in rows.values()]
    return pd.DataFrame(cells, list(rows), range(width), dtype=object)


def trim_ends(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Leave out the first and the last rows that are no data."""
    return _trim(_trim(table, layout)[::-1], layout)[::-1]


def _trim(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Leave out the first rows that are no data. Anything doubtful gets a warning."""
    times = _are_times(layout)
    doubtful: list[str] = []
    for i, line in enumerate(table.index):
        cells = table.iloc[i].to_numpy(object)
        kinds = np.array([kind_of(cell, layout.gaps) for cell in cells])
        undated = times.any() and kinds[times].max() < Kind.NUMBER
        # Undated words above the data are more of the header.
        heading = undated and line < table.index[-1] and kinds.max() <= Kind.TEXT
        if heading or _is_furniture(table, cells, kinds, layout):
            continue
        if kinds.max() != Kind.TEXT and not undated:
            if listed := shortlist(doubtful, "; "):
                warn(f"Left out {listed}, for want of a date or numbers.")
            return table.iloc[i:]
        doubtful.append(f"line {line} ({_quote(cells)})")
    raise ValueError("The file has no rows of numbers below its column names.")


def _find_kinds(table: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Return the kind of each column, in the rows that have values."""
    cells = table.to_numpy()
    rows = cells[list(map(has_values, cells))]
    kinds = np.array([commonest_kind(column, layout.gaps) for column in rows.T])
    if kinds.max() < Kind.NUMBER:
        raise ValueError(
            f"The file has no column of numbers: it ends in {_quote(cells[-1:].flat)}. "
            "If it has, pass sep= or header=, or remove any quotes around whole lines."
        )
    return kinds


def _are_times(layout: Layout) -> np.ndarray:
    named = [role(name) in ("date", "year") for name in layout.names]
    return (layout.kinds == Kind.DATE) | (named & (layout.kinds == Kind.NUMBER))


def _is_furniture(table: Any, cells: Any, kinds: np.ndarray, layout: Layout) -> bool:
    """Tell whether a row is plainly units, a footnote or a labelled total."""
    if kinds.max() == Kind.GAP:  # "no unit", or a ruled line
        return all(re.fullmatch("[-–—]*", str(cell)) for cell in cells)
    text, times = np.flatnonzero(kinds == Kind.TEXT), _are_times(layout)
    if not len(text) or (kinds[times] >= Kind.NUMBER).any():
        return False
    if kinds.max() == Kind.TEXT:
        # A lone word in a column of measurements may stand for a value.
        note = times[text[0]] or re.search(r": |^\W+$", cells[text[0]])
        n_units = sum(bool(UNITS.fullmatch(cell)) for cell in cells[text])
        return bool(len(text) == 1 and note) or 2 * n_units >= len(text)
    return any(
        _SUMMARY.fullmatch(cells[j]) and (table[j] == cells[j]).sum() == 1
        for j in text
        if j == 0 or layout.kinds[j] != Kind.TEXT
    )


def _quote(row: Any) -> str:
    return shortlist(repr(cell) for cell in row if cell == cell and cell != "")
