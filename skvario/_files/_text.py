"""From lines of text to cells: in bulk where they are plain, and else one by one."""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import IO, Any

import pandas as pd

from skvario._files._body import join_body
from skvario._files._cells import Kind, Row, has_values, kind_of
from skvario._files._known import Layout, role
from skvario._files._layout import guess_layout
from skvario._utils.extras import require

# In order of trust: commas and spaces also occur within numbers and dates.
_SEPARATORS = "\t;|, "
_END = "\0"
# The digits in the sample, the characters in a block, and the least lines in both.
_SAMPLE, _BLOCK, _LINES = 10_000, 2**20, 50
_USUAL_GAPS = ["NA", "NaN", "nan", "null", "-", "MM", *(" " * k for k in range(20))]
_PADDING = '"\ufeff' + "".join(filter(str.isspace, map(chr, range(0x3001))))


def read_text(text: IO[str], layout: Layout, labels: list[Any]) -> pd.DataFrame:
    """Return the table of a text. Columns in `labels` keep their leading zeros."""
    sample = _read_sample(text, layout)
    guess_layout(sample, layout)
    cells = (pair for row in sample.values() for pair in enumerate(row))
    labels = [*labels, *{j for j, cell in cells if re.fullmatch(r"0\d+", str(cell))}]
    as_text = [
        kind in (Kind.TEXT, Kind.DATE) or role(name) or name in labels or j in labels
        for j, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True))
    ]
    text.seek(0)
    above, line = list(islice(text, layout.start - 1)), layout.start
    header = {above[k - 1] for k in layout.header or []}
    rows, blocks = {k: row for k, row in sample.items() if k < line}, []
    while part := text.read(_BLOCK) + "".join(islice(text, _LINES)):
        repeated = any(names in part for names in header)
        if (block := None if repeated else _parse(part, layout, as_text)) is not None:
            block.index = range(line, line := line + len(block))
            blocks.append(block.set_axis(range(len(as_text)), axis=1))
        else:
            more, line = _split([*io.StringIO(part)], layout.sep, line, text)
            rows.update(more)
    return join_body(rows, blocks, layout)


def _read_sample(text: IO[str], layout: Layout) -> dict[int, Row]:
    """Return the first rows by their line, and note the separator."""
    lines, size = list(islice(text, min(layout.header or [1]) - 1)), 0
    body: list[str] = []
    while (size < _SAMPLE or len(body) < _LINES) and (line := text.readline()):
        lines.append(line := line.lstrip("\ufeff"))
        if line.strip() and not line.startswith("#"):
            body.append(line.strip())
            size += sum(map(str.isdigit, line))
    if declared := re.match(r"\W*sep=(.)", "".join(lines[:1]), re.I):  # as Excel does
        lines[0], layout.sep = "", layout.sep or declared[1]
    layout.sep = layout.sep or _find_separator(body)
    rows, _ = _split(lines, layout.sep, 1, text)
    if _has_row_names(lines, [row for row in rows.values() if row]):
        rows[1].insert(0, "")
    return rows


def _split(
    lines: list[str], sep: Any, first: int, rest: Iterable[str]
) -> tuple[dict[int, Row], int]:
    """Return rows by line, and the next line. A quoted cell may run on into `rest`."""
    tidy = (t.replace("\ufeff", "").rstrip("\x1a") for t in chain(lines, rest, [_END]))
    if sep == " ":
        tidy = (line.replace("\t", " ").strip() + "\n" for line in tidy)
    reader, rows = csv.reader(tidy, delimiter=sep, skipinitialspace=True), {}
    while (done := reader.line_num) < len(lines):
        row: Row = [_END]
        with suppress(csv.Error):  # a cell has grown beyond all reason
            row = [cell.strip().replace("\n", " ") for cell in next(reader)]
        if row and _END in str(row[-1]):
            raise ValueError(f"Line {first + done} opens a quote that is never closed.")
        rows[first + done] = row
    return rows, first + reader.line_num


def _parse(part: str, layout: Layout, as_text: list[Any]) -> Any:
    """Return lines as a table, or None unless all are as the sample led to expect."""
    if layout.sep == " ":
        part = "\n".join(" ".join(line.split()) for line in part.split("\n"))
    # pyarrow would take an empty line or a comment for data, and 0x1F for 31.
    blank = re.escape(f'{layout.sep} \t"\r-')
    empty = re.search(rf"\n(?!\Z)[{blank}]*+(\n|\Z)", "\n" + part)
    if empty or "#" in part or any(x in part and f"0{x}" in part for x in "xX"):
        return None
    # Without pyarrow, all lines are split one by one.
    with suppress(ImportError, ValueError):
        pa, arrow = (require(name, "datasets") for name in ("pyarrow", "pyarrow.csv"))
        number = "float64" if layout.decimal else "int64"
        types = {str(j): "string" if text else number for j, text in enumerate(as_text)}
        options = arrow.ConvertOptions(null_values=[*_USUAL_GAPS, *layout.gaps])
        options.column_types, options.decimal_point = types, layout.decimal or "."
        table = arrow.read_csv(
            pa.BufferReader(part.encode()),
            arrow.ReadOptions(use_threads=False, column_names=list(types)),
            arrow.ParseOptions(delimiter=layout.sep),
            options,
        )
        strip = require("pyarrow.compute", "datasets").utf8_trim
        columns = [strip(c, _PADDING) if c.type == "string" else c for c in table]
        if '"' not in part or len(table) == part.rstrip("\n").count("\n") + 1:
            return pa.table(columns, list(types)).to_pandas(use_threads=False)
    return None


def _find_separator(lines: list[str]) -> str:
    """Return the first separator that sets numbers free in about the most lines."""
    sample = [line[:10_000] for line in lines[:: len(lines) // 100 + 1]]
    counts = {}
    for sep in _SEPARATORS:
        rows = (_split([line], sep, 0, ['"'])[0][0] for line in sample)
        counts[sep] = sum(len(row) > 1 and has_values(row) for row in rows)
    # A column of numbers needs no separator, whatever its title holds.
    counts[_END] = sum(kind_of(line.strip(' "')) == Kind.NUMBER for line in sample)
    sep = next(s for s, count in counts.items() if 2 * count >= max(counts.values()))
    return "\t" if sep == _END else sep


def _has_row_names(lines: list[str], rows: list[Row]) -> bool:
    """Recognise R's ``write.table``, whose header has no cell above the row names."""
    if len(rows) < 2 or any(len(row) != len(rows[0]) + 1 for row in rows[1:]):
        return False
    numbered = all(row[0] == str(i) for i, row in enumerate(rows[1:], 1))
    quoted = all(line.startswith('"') for line in lines if line.strip())
    numbered &= len(rows[0]) > 1  # or it may be one column with decimal commas
    return (numbered or quoted) and all(row[-1] for row in rows[1:])
