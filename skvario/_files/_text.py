"""From a text to its table. Lines count from 1.

pyarrow turns a block of lines that is as the first ones led to expect into columns of
numbers at once. It needs rows of one length, so Python's ``csv`` splits any other block
into rows of text, for the checks that look at single cells.
"""

import csv
import io
import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from skvario._files._body import join_body
from skvario._files._cells import Kind, Row, Rows, has_values, of_kind, within
from skvario._files._known import Layout, role
from skvario._files._layout import guess_layout

# In order of trust: commas and spaces also occur within numbers and dates.
SEPARATORS = "\t;|, "
# The layout is guessed from lines that hold this many digits. The data are then read
# in blocks of this many characters. Both take some lines more, for wide tables.
SAMPLE_DIGITS, BLOCK_CHARACTERS, MIN_LINES = 10_000, 2**20, 50
# The separator is guessed from about this many lines, and from their starts alone.
SEPARATOR_LINES, SEPARATOR_CHARACTERS = 100, 10_000
USUAL_GAPS = ["NA", "NaN", "nan", "null", "-", "MM", *(" " * k for k in range(20))]
WORDED = Kind.TEXT, Kind.DATE
LEADING_ZERO = re.compile(r"0\d+")


def read_text(text: IO[str], layout: Layout, labels: list[Any]) -> pd.DataFrame:
    """Return the table of a text. The columns in `labels` keep their leading zeros."""
    sample = _read_sample(text, layout)
    guess_layout(sample, layout)
    cells = (pair for row in sample.values() for pair in enumerate(row))
    labels = [*labels, *{j for j, cell in cells if LEADING_ZERO.fullmatch(cell)}]
    types = {}
    for j, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True)):
        worded = kind in WORDED or role(name) or name in labels or j in labels
        types[f"{j}"] = "string" if worded else "float64"

    text.seek(0)
    above, line = list(islice(text, layout.start - 1)), layout.start
    # pyarrow would take a comment, or a header that is repeated, for data.
    signs = ["#", *(above[k - 1] for k in layout.header)]
    rows = within(sample, stop=line)
    blocks: list[pd.DataFrame] = []
    while True:
        part = "".join([text.read(BLOCK_CHARACTERS), *islice(text, MIN_LINES)])
        if not part:
            return join_body(rows, layout, blocks)
        plain = not any(sign in part for sign in signs)
        block = _read_plain(part, layout, types) if plain else None
        if block is None:
            more, line = _read_rows([*io.StringIO(part)], layout.sep, line, text)
            rows |= more
        else:
            block.index += line
            blocks.append(block)
            line += len(block)


def _squeeze(line: str) -> str:
    """Return a line with one space for each run of spaces and tabs between cells."""
    return f"{' '.join(line.split())}\n"


def _read_plain(part: str, layout: Layout, types: dict[str, str]) -> Any:
    """Return lines as a table, or None unless each is one row with cells of `types`."""
    sep, n_lines = layout.sep, part.count("\n", 0, -1) + 1
    escaped = re.escape(f"{sep}")
    blank = re.search(rf'\n(?!\Z)[{escaped} \t"-]*+(\n|\Z)', f"\n{part}")
    if blank or part.count('"') % 2:
        return None
    if sep == " ":
        part = "".join(map(_squeeze, io.StringIO(part)))
    if ' "' in part:  # pyarrow knows a quote only at the very start of a cell
        part = re.sub(rf'({escaped}|\n|^) +"', r'\1"', part)
    data = pa.BufferReader(part.encode())
    with suppress(ValueError):
        table = pa.csv.read_csv(
            data,
            pa.csv.ReadOptions(
                use_threads=False, block_size=data.size() + 1, column_names=types
            ),
            pa.csv.ParseOptions(delimiter=sep),
            pa.csv.ConvertOptions(
                column_types=types,
                null_values=[*USUAL_GAPS, *layout.gaps],
                # While the mark is open, one that never occurs lets no fraction pass.
                decimal_point=layout.decimal or "\x01",
            ),
        )
        if table.num_rows == n_lines:
            trim = pa.compute.utf8_trim_whitespace
            columns = [trim(c) if c.type == "string" else c for c in table]
            frame = pa.table(columns, [*types]).to_pandas(use_threads=False)
            return frame.rename(columns=int)
    return None


def _read_rows(
    lines: list[str], sep: Any, first: int, rest: Iterable[str]
) -> tuple[Rows, int]:
    """Return rows by line, and the next line. A quoted cell may run on into `rest`."""
    source: Any = chain(lines, rest)
    if sep == " ":
        source = map(_squeeze, source)
    # Only a quote that is still open reads past the end, where None is an error.
    source = chain(source, [None])
    reader = csv.reader(source, delimiter=sep, skipinitialspace=True)
    rows: Rows = {}
    line, stop = first, first + len(lines)
    try:
        while line < stop:
            rows[line] = [cell.replace("\n", " ").strip() for cell in next(reader)]
            line = first + reader.line_num
    except csv.Error:
        raise ValueError(f"Line {line} opens a quote that is never closed.") from None
    return rows, line


def _read_sample(text: IO[str], layout: Layout) -> dict[int, Any]:
    """Return the first rows by their line, and note the separator."""
    lines, n_digits = list(islice(text, min(layout.header, default=1) - 1)), 0
    body = []
    for line in text:
        lines.append(line)
        content = line.strip()
        if content and not line.startswith("#"):
            body.append(content)
            n_digits += sum(map(str.isdigit, line))
        if n_digits >= SAMPLE_DIGITS and len(body) >= MIN_LINES:
            break
    declared = re.match(r"\W*sep=(.)", "".join(lines[:1]), re.I)  # as Excel writes
    if declared:
        lines[0], layout.sep = "\n", layout.sep or declared[1]
    layout.sep = layout.sep or _find_separator(body)
    rows, _ = _read_rows(lines, layout.sep, 1, text)
    if _has_row_names(lines, [*filter(any, rows.values())]):
        rows[1].insert(0, "")
    return rows


def _find_separator(lines: list[str]) -> str:
    """Return the first separator that sets numbers free in about the most lines."""
    some = lines[:: len(lines) // SEPARATOR_LINES + 1]
    starts = [line[:SEPARATOR_CHARACTERS] for line in some]
    counts = {}
    for sep in SEPARATORS:
        rows, _ = _read_rows(starts, sep, 1, rest='"')  # a cut may leave a quote open
        counts[sep] = sum(len(row) > 1 and has_values(row) for row in rows.values())
    # A column of numbers needs no separator, whatever its title holds.
    lone_numbers = of_kind((line.strip(' "') for line in some), Kind.NUMBER)
    enough = max(len(lone_numbers), *counts.values()) / 2
    return next((sep for sep, count in counts.items() if count >= enough), "\t")


def _has_row_names(lines: list[str], rows: list[Row]) -> bool:
    """Recognise R's ``write.table``, whose header has no cell above the row names."""
    if len(rows) < 2:
        return False
    names, *body = rows
    width = len(names)
    one_more = all(len(row) == width + 1 and row[-1] for row in body)
    # Under a single name, 1,5 and 2,5 may be one column with decimal commas.
    numbered = width > 1 and all(row[0] == str(i) for i, row in enumerate(body, 1))
    quoted = all(line.startswith(('"', "\n")) for line in lines)
    return one_more and (numbered or quoted)
