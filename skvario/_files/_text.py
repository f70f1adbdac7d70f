"""From a text to its table. pyarrow splits every line into cells; lines count from 1.

A block of lines that is as the first ones led to expect becomes columns of numbers at
once. Any other becomes rows of text, for the checks that look at single cells.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import pandas as pd
import pyarrow as pa
from pyarrow import compute, csv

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
NUMBERED_BREAK = re.compile(r"\n\d+.?")
LEADING_ZERO = re.compile(r"0\d+")


def read_text(text: IO[str], layout: Layout, labels: list[Any]) -> pd.DataFrame:
    """Return the table of a text. The columns in `labels` keep their leading zeros."""
    sample = _read_sample(text, layout)
    guess_layout(sample, layout)
    cells = (pair for row in sample.values() for pair in enumerate(row))
    labels = [*labels, *{j for j, cell in cells if LEADING_ZERO.fullmatch(cell)}]
    types = []
    for j, (name, kind) in enumerate(zip(layout.names, layout.kinds, strict=True)):
        worded = kind in WORDED or role(name) or name in labels or j in labels
        types.append("string" if worded else "float64")

    text.seek(0)
    above, line = list(islice(text, layout.start - 1)), layout.start
    # pyarrow would take a comment, or a header that is repeated, for data.
    signs = ["#", *(above[k - 1] for k in layout.header)]
    rows, blocks = within(sample, stop=line), []
    while part := text.read(BLOCK_CHARACTERS) + "".join(islice(text, MIN_LINES)):
        plain = not any(sign in part for sign in signs)
        block = _read_plain(part, layout, types) if plain else None
        if block is None:
            more, line = _read_rows([*io.StringIO(part)], layout.sep, line, text)
            rows |= more
        else:
            block.index += line
            blocks.append(block)
            line += len(block)
    return join_body(rows, layout, blocks)


def _tokenize(
    text: str, sep: Any, types: list[str], skip: Any = None, **options: Any
) -> Any:
    """Return the columns of a text. Rows of another length go to `skip`, or fail.

    The separator " " is any run of spaces and tabs. `options` are for the numbers.
    """
    if sep == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    elif not sep.isascii():
        text, sep = text.replace(sep, "\t"), "\t"
    if ' "' in text:  # pyarrow knows a quote only at the very start of a cell
        text = re.sub(rf'({re.escape(sep)}|\n) +"', r'\1"', text)
    data = text.encode()
    names = [*map(str, range(len(types)))]
    table = csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=names
        ),
        csv.ParseOptions(delimiter=sep, invalid_row_handler=skip),
        csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)), **options
        ),
    )
    trim = compute.utf8_trim_whitespace
    return pa.table([trim(c) if c.type == "string" else c for c in table], names)


def _read_plain(part: str, layout: Layout, types: list[str]) -> pd.DataFrame | None:
    """Return lines as a table, or None unless each is one row with cells of `types`."""
    blank = re.escape(f'{layout.sep} \t"-')
    if re.search(rf"\n(?!\Z)[{blank}]*+(\n|\Z)", "\n" + part) or part.count('"') % 2:
        return None
    # While the decimal mark is open, one that never occurs lets no fraction pass.
    mark, gaps = layout.decimal or "\x01", [*USUAL_GAPS, *layout.gaps]
    with suppress(ValueError):
        table = _tokenize(part, layout.sep, types, decimal_point=mark, null_values=gaps)
        if len(table) == part.count("\n", 0, -1) + 1:
            return table.to_pandas(use_threads=False).rename(columns=int)
    return None


def _split(lines: list[str], sep: Any, first: int = 1) -> Rows:
    """Return the cells of lines, which count from `first`, as text."""
    # Each line gets its number as a first cell, since a quoted cell may run on.
    bare = (line.removesuffix("\n") for line in lines)
    numbered = "\n".join(f"{k}{sep}{line}" for k, line in enumerate(bare, first))
    by_length = defaultdict(list)

    def collect(row: Any) -> str:
        by_length[row.actual_columns].append(row.text)
        return "skip"

    # A table has one length of rows, so they are sorted by it first.
    tables = [_tokenize(numbered, sep, ["string"] * 2, collect)]
    for length, texts in by_length.items():
        tables.append(_tokenize("\n".join(texts), sep, ["string"] * length))
    rows: Rows = {}
    unbroken = partial(NUMBERED_BREAK.sub, " ")
    for table in tables:
        for line, *cells in zip(*table.to_pydict().values(), strict=True):
            rows[int(line)] = [*map(unbroken, cells)]
    return dict(sorted(rows.items()))


def _read_rows(
    lines: list[str], sep: Any, first: int, rest: Iterable[str]
) -> tuple[Rows, int]:
    """Return rows by line, and the next line. A quoted cell may run on into `rest`."""
    # An empty line is added, which a quote that is still open will swallow.
    rows = _split([*lines, ""], sep, first)
    following = first + len(lines)
    if following in rows:
        del rows[following]
        return rows, following
    more = list(islice(rest, len(lines)))
    if not more:
        raise ValueError(f"Line {max(rows)} opens a quote that is never closed.")
    return _read_rows(lines + more, sep, first, rest)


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
    starts = [line[:SEPARATOR_CHARACTERS] for line in [*some, ""]]
    counts = {
        sep: sum(
            len(row) > 1 and has_values(row) for row in _split(starts, sep).values()
        )
        for sep in SEPARATORS
    }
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
