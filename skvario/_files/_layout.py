"""Guessing from a sample where the table lies among titles, units and footers."""

import re
from statistics import median_low, mode
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import (
    Kind,
    Row,
    Rows,
    commonest_kind,
    has_values,
    kind_of,
    of_kind,
    quoted,
    spell,
    within,
)
from skvario._files._header import UNITS, find_header, join_names
from skvario._files._known import TIME_ROLES, Layout, has_role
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
# More lines than these that start with a value are a table, and no metadata.
MOST_METADATA = 3
# Such as [AM Values], or END HEADER.
_SECTION = re.compile(r"\[[a-z ]{3,}\]|\W*(begin|end)\b[a-z ]*\W*", re.I)


def guess_layout(sample: Rows, layout: Layout) -> Layout:
    """Fill in what has not been declared, from the first rows."""
    rows, comments = split_comments(sample)
    if not rows:
        raise ValueError("The file is empty.")
    empty = {*layout.header} - {*rows, *comments}
    if empty:
        raise ValueError(f"header= means line {min(empty)}, which is empty.")
    below = within(rows, layout.header_end + 1)
    widths = {line: len(row) for line, row in below.items() if has_values(row)}
    width = mode(widths.values() or [1])
    for row in comments.values():  # between spaces, # is a cell of its own
        if len(row) > width and not row[0]:
            del row[0]
    if layout.infer_header:
        if width > 1:
            _drop_sections(rows, comments, median_low(widths))
        table = to_table(rows, width)
        layout.kinds = _find_kinds(table, layout)
        layout.header = find_header(rows, comments, table, layout)
        above = within(rows, stop=layout.header_end).values()
        if sum(has_values(row[:1]) for row in above) > MOST_METADATA:
            warn("Left out a table above the one read. To read it, pass header=.")

    names = join_names([(rows | comments)[line] for line in layout.header])
    layout.names = names or list(range(width))
    table = to_table(rows, len(layout.names)).loc[layout.header_end + 1 :]
    layout.kinds = _find_kinds(table, layout)
    layout.start = _first_data_line(table, table.index, layout)
    _note_gap_codes(within(sample, stop=layout.start), layout)

    measured = (layout.kinds == Kind.NUMBER) & ~layout.named("date", "year", "flag")
    numbers = table.loc[layout.start :, measured]
    cells = {*numbers.to_numpy().flat} - layout.gaps
    layout.decimal = layout.decimal or find_decimal(cells, layout)
    return layout


def _note_gap_codes(preamble: Rows, layout: Layout) -> None:
    """Note the codes in the lines that speak of missing values."""
    notes = filter(_OF_GAPS.search, map(join_cells, preamble.values()))
    for code in _CODE.findall("\n".join(notes)):
        value = float(code.replace(",", "."))
        if -99 < value < 10_000:
            layout.doubtful.append(value)
        else:
            layout.add_gaps([code])


def _drop_sections(rows: Rows, comments: Rows, middle: int) -> None:
    """Drop the sections above the one around line `middle`, but for names of times."""
    above = within(rows, stop=middle)
    opening = (k for k, row in above.items() if _SECTION.fullmatch(join_cells(row)))
    stop = max(opening, default=0) + 1
    for lines in rows, comments:
        for line, (first, *_) in within(lines, stop=stop).items():
            if not has_role(first, *TIME_ROLES):
                del lines[line]


def split_comments(rows: Rows) -> tuple[Rows, Rows]:
    """Return the rows that hold something, and apart from them the comments."""
    kept, comments = {}, {}
    for line, row in rows.items():
        cell, *rest = row or [""]
        first = str(cell)
        # A spreadsheet shows ##### for a number that is too wide.
        too_wide = re.fullmatch("#{3,}", first) and of_kind(rest, Kind.NUMBER)
        if first.startswith("#") and kind_of(first) and not too_wide:
            comments[line] = [first.lstrip("# "), *rest]
        elif {*row} - {""}:
            kept[line] = row
    return kept, comments


def to_table(rows: Rows, width: int) -> pd.DataFrame:
    """Return rows as a table indexed by line, filled up or cut to one width."""
    blanks = [""] * width
    cells = [[*row, *blanks][:width] for row in rows.values()]
    return pd.DataFrame(cells, [*rows], range(width), dtype=object)


def trim_ends(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Leave out the first and the last rows that are no data."""
    first = _first_data_line(table, table.index, layout)
    return table.loc[first : _first_data_line(table, table.index[::-1], layout)]


def _first_data_line(table: pd.DataFrame, lines: pd.Index, layout: Layout) -> int:
    """Return the first of `lines` that holds data. Doubtful ones get a warning."""
    times = layout.kinds >= np.where(
        layout.named("date", "year"), Kind.NUMBER, Kind.DATE
    )
    doubtful: list[str] = []
    for line in lines:
        cells = table.loc[line].to_numpy(object)
        kinds = np.array([kind_of(cell, layout.gaps) for cell in cells])
        most, dated = kinds.max(), any(kinds[times] >= Kind.NUMBER)
        undated = times.any() and not dated
        # Undated words above the data are more of the header.
        heading = undated and line < lines[-1] and most <= Kind.TEXT
        if heading or (not dated and _is_furniture(table, cells, kinds, times, layout)):
            continue
        if most != Kind.TEXT and not undated:
            if doubtful:
                listed = shortlist(doubtful, "; ")
                warn(f"Left out {listed}, for want of a date or numbers.")
            return line
        doubtful.append(f"line {line} ({_quote(cells)})")
    raise ValueError("The file has no rows of numbers below its column names.")


def _find_kinds(table: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Return the kind of each column, in the rows that have values."""
    cells = table.to_numpy()
    rows = cells[[*map(has_values, cells)]]
    kinds = np.array([commonest_kind(column, layout.gaps) for column in rows.T])
    if kinds.max() < Kind.NUMBER:
        raise ValueError(
            f"The file has no column of numbers: it ends in {_quote(cells[-1:].flat)}. "
            "If it has, pass sep= or header=, or remove any quotes around whole lines."
        )
    return kinds


def _is_furniture(
    table: pd.DataFrame, cells: Any, kinds: Any, times: Any, layout: Layout
) -> bool:
    """Tell whether a row is plainly units, a footnote or a labelled total.

    `kinds` are those of its `cells`, and `times` marks the columns of dates.
    """
    text = kinds == Kind.TEXT
    words = cells[text]
    if kinds.max() > Kind.TEXT:
        # In a column of names, "Max" may well be one.
        places = np.flatnonzero(text)
        return any(
            _SUMMARY.fullmatch(word) and (table[j] == word).sum() == 1
            for j, word in zip(places, words, strict=True)
            if j == 0 or layout.kinds[j] != Kind.TEXT
        )
    if not words.size:  # "no unit", or a ruled line
        return not join_cells(cells).strip("-–— ")
    # A lone word in a column of measurements may stand for a value.
    note = words.size == 1 and (any(times & text) or re.search(r": |^\W+$", words[0]))
    return bool(note) or 2 * len([*filter(UNITS.fullmatch, words)]) >= words.size


def join_cells(row: Row) -> str:
    """Return a row as a line of words."""
    return " ".join(map(str, row)).strip()


def _quote(row: Any) -> str:
    return quoted(filter(None, map(spell, row)))
