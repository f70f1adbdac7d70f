"""From a file to rows of cells. The content tells the format, not the extension."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile
from decimal import Decimal
from typing import Any

from skvario._files._cells import Cell, Kind, kind_of
from skvario._utils.extras import require
from skvario._utils.messages import shortlist
from skvario._utils.params import is_integer, is_number

_UNPACK: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def unpack(data: bytes) -> tuple[bytes, str | None]:
    """Return a file without its compression, and its reader, which text has not."""
    for start, module in _UNPACK.items():
        if data.startswith(start):
            return unpack(_attempt(module.decompress, data))
    if data.startswith(b"PAR1"):
        return data, "pyarrow"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return data, "xlrd"
    if not data.startswith(b"PK\x03\x04"):
        return data, None
    archive = _attempt(zipfile.ZipFile, io.BytesIO(data))
    names = [
        n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n
    ]
    if "[Content_Types].xml" in names:
        return data, "openpyxl"
    if "content.xml" in names:
        return data, "odf"
    if len(names) != 1:
        raise ValueError(
            f"The archive holds {len(names)} files ({shortlist(names)}). "
            "Unpack the one that you want."
        )
    return unpack(_attempt(archive.read, names[0]))


def read_parquet(data: bytes) -> list[list[Cell]]:
    """Return the column names of a Parquet file, and then its rows."""
    pandas, _ = require("pandas", "datasets"), require("pyarrow", "datasets")
    frame = _attempt(pandas.read_parquet, io.BytesIO(data))
    names = [str(name) for name in frame.columns]
    if frame.index.name or not frame.index.equals(pandas.RangeIndex(len(frame))):
        names = [str(name or "") for name in frame.index.names] + names
        frame = frame.reset_index(allow_duplicates=True)
    return [list(names), *_rows(frame)]


def read_sheet(data: bytes, engine: str, name: str | int | None) -> list[list[Cell]]:
    """Return the rows of a sheet: by default, of the only one with a table."""
    pandas, _ = require("pandas", "datasets"), require(engine, "datasets")
    with _attempt(pandas.ExcelFile, io.BytesIO(data), engine=engine) as book:
        names = book.sheet_names
        if name is not None:
            if name not in names and not (
                is_integer(name) and name in range(len(names))
            ):
                raise ValueError(
                    f"There is no sheet {name!r}. sheet_name must be one of "
                    f"{shortlist(map(repr, names))}, or a position from 0."
                )
            names = [name]
        options = {"header": None, "dtype": object, "na_filter": False}
        frames = _attempt(pandas.read_excel, book, names, **options)
    sheets = {key: _rows(frame) for key, frame in frames.items()}
    tables = [key for key, rows in sheets.items() if _has_table(rows)] or names[:1]
    if len(tables) > 1:
        raise ValueError(
            f"The sheets {shortlist(map(repr, tables))} all hold numbers. "
            f"Choose one, as in sheet_name={tables[0]!r}."
        )
    return sheets[tables[0]]


def _has_table(rows: list[list[Cell]]) -> bool:
    """Tell data from a cover sheet, which may well give one number."""
    return sum(Kind.NUMBER in map(kind_of, row) for row in rows) > 1


def _rows(frame: Any) -> list[list[Cell]]:
    cells = frame.astype(object).where(frame.notna(), "").to_numpy()
    return [[_cell(value) for value in row] for row in cells]


def _cell(value: Any) -> Cell:
    """Keep a number as it is, so that no decimal mark applies, and spell the rest."""
    if is_number(value):
        return value
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, datetime.timedelta) and value.days == 0:  # a time of day
        value = (datetime.datetime.min + datetime.timedelta(0, value.seconds)).time()
    return str(value).strip()


def _attempt(read: Any, *args: Any, **kwargs: Any) -> Any:
    """Call a reader. Each has its own exceptions for a broken file."""
    try:
        return read(*args, **kwargs)
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        raise ValueError(
            f"The file is damaged, locked with a password, or not a table ({error})."
        ) from error
