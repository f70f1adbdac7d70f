"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator

from skvario._files._cells import Cell, Kind, kind_of
from skvario._utils.extras import require

# In order of trust: commas and spaces also occur within numbers and dates.
_SEPARATORS = "\t;|, "
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("koi8_r", "cp932", "gb18030", "big5", "cp949", "utf_16_le", "utf_16_be"),
]
_END = "\0"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, and its encoding if that had to be guessed."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding, guess = encoding or next(marked, None), None
    if encoding is None and (b"\0" in data or not _is_utf8(data)):
        encoding = guess = _guess_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"The file cannot be read as {encoding} ({error}). Pass another encoding=."
        ) from error
    if "\0" in text or re.match(
        r'\s*(<[?!]|<html|<table|\[?\s*\{\s*"|%PDF)', text, re.I
    ):
        raise ValueError(
            "The file is not CSV, a workbook or Parquet; it may be HTML, XML, JSON or "
            "binary. Save it as one of those three or, if it is CSV, pass encoding=."
        )
    return text.replace("\ufeff", "").rstrip("\x1a"), guess


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _guess_encoding(data: bytes) -> str:
    detect = require("charset_normalizer", "datasets").from_bytes
    if b"\0" not in data:
        # A few accents are too little for a detector, and most often mean Windows.
        # Other scripts come in runs, and DOS and Mac accents on unlikely bytes.
        if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d\x9f]", data):
            return "cp1252"
        # The digits would drown the letters.
        data = b" ".join(re.findall(rb"[A-~]*[\x80-\xff][@-\xff]*", data[:100_000]))
    best = detect(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def split(text: str, sep: str | None) -> tuple[list[list[Cell]], str]:
    """Return a row for each line, and the separator."""
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.match(r'"?sep=(.)', lines[0], re.I):  # Excel's convention
        lines[0], sep = "", sep or declared[1]
    sep = sep or _find_separator(lines)
    rows: list[list[Cell]] = []
    try:
        for row, n_lines in _parse([*lines, _END], sep):
            start = len(rows)
            rows += [list(row), *([] for _ in range(n_lines - start - 1))]
    except csv.Error:  # a cell has grown beyond all reason
        start = len(rows)
    if rows[start:] != [[_END]]:
        raise ValueError(f"Line {start + 1} opens a quote that is never closed.")
    if _has_row_names(lines, [row for row in rows[:-1] if row]):
        rows[0].insert(0, "")
    return rows[:-1], sep


def _parse(lines: list[str], sep: str) -> Iterator[tuple[list[str], int]]:
    """Yield each row, and the number of lines read so far."""
    if sep == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=sep, skipinitialspace=True)
    for row in reader:
        yield [cell.strip().replace("\n", " ") for cell in row], reader.line_num


def _find_separator(lines: list[str]) -> str:
    """Return the first separator that sets numbers free in about the most lines."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    sample = [line.strip()[:10_000] for line in lines[:: len(lines) // 100 + 1]]
    counts = {}
    for sep in _SEPARATORS:
        rows = (next(_parse([line], sep))[0] for line in sample)
        counts[sep] = sum(
            len(row) > 1 and max(map(kind_of, row)) >= Kind.NUMBER for row in rows
        )
    # A column of numbers needs no separator, whatever its title holds.
    counts[_END] = sum(kind_of(line.strip(' "')) == Kind.NUMBER for line in sample)
    sep = next(s for s, count in counts.items() if 2 * count >= max(counts.values()))
    return "\t" if sep == _END else sep


def _has_row_names(lines: list[str], rows: list[list[Cell]]) -> bool:
    """Recognise R's ``write.table``, whose header has no cell above the row names."""
    if len(rows) < 2 or any(len(row) != len(rows[0]) + 1 for row in rows[1:]):
        return False
    numbered = all(row[0] == str(i) for i, row in enumerate(rows[1:], 1))
    quoted = all(line.startswith('"') for line in lines if line)
    numbered &= len(rows[0]) > 1  # or it may be one column with decimal commas
    return (numbered or quoted) and all(row[-1] for row in rows[1:])
