"""The cells of workbooks and Parquet files, which know their own types."""

import datetime
from decimal import Decimal
from typing import IO, Any

import pandas as pd

from skvario._files._bytes import check_size, reading
from skvario._files._cells import Cell, Kind, Row, kind_of, quoted
from skvario._files._columns import find_kinds
from skvario._files._known import Layout
from skvario._files._layout import trim_ends
from skvario._utils.extras import require
from skvario._utils.params import is_integer, is_number


def read_parquet(file: IO[bytes], layout: Layout) -> pd.DataFrame:
    """Return the table, indexed by the lines that it would have as text."""
    # Periods would come as mere counts, until pandas has told pyarrow of their type.
    require("pyarrow", "datasets").array(pd.array([], "period[D]"))
    with reading():
        parquet = require("pyarrow.parquet", "datasets").ParquetFile(file)
    check_size(parquet.metadata.num_rows * parquet.metadata.num_columns)
    with reading():
        table = parquet.read().to_pandas(date_as_object=False)
    names, index = [*map(str, table.columns)], table.index
    if index.name or not index.equals(pd.RangeIndex(index.size)):
        names = [*(str(name or "") for name in index.names), *names]
        table = table.reset_index(allow_duplicates=True)
    table.index, table.columns = range(2, index.size + 2), range(len(names))
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind in "iuf" and pd.api.types.is_extension_array_dtype(dtype):
            table[j] = table[j].astype(float)
        elif dtype.kind not in "iufM":
            table[j] = table[j].astype(object).map(_cell)
    layout.names, layout.kinds = names, find_kinds(table, layout).to_numpy()
    table = table if table.empty else trim_ends(table, layout)
    table.columns = names
    return table


def read_sheet(file: IO[bytes], engine: str, name: str | int | None) -> dict[int, Row]:
    """Return the rows of a sheet by line: by default, of the only one with a table."""
    require(engine, "datasets")
    with reading():
        book = pd.ExcelFile(file, engine=engine)
    names = book.sheet_names
    if name not in (None, *names, *range(len(names))):
        raise ValueError(
            f"There is no sheet {name!r}. sheet_name must be one of "
            f"{quoted(names)}, or a position from 0."
        )
    names = names if name is None else [name]
    with book, reading():
        frames = pd.read_excel(book, names, header=None, dtype=object, na_filter=False)
    sheets = {
        key: frame.map(_cell).to_numpy(object).tolist() for key, frame in frames.items()
    }
    # A cover sheet may well give one number.
    tables = [key for key, rows in sheets.items() if sum(map(_has_number, rows)) > 1]
    if len(tables) > 1:
        raise ValueError(
            f"The sheets {quoted(tables)} all hold numbers. "
            f"Choose one, as in sheet_name={tables[0]!r}."
        )
    chosen, *_ = tables or names
    return dict(enumerate(sheets[chosen], 1))


def _has_number(row: Row) -> bool:
    return Kind.NUMBER in map(kind_of, row)


def _cell(value: Any) -> Cell:
    """Keep a number as it is, so that no decimal mark applies, and spell the rest."""
    if pd.isna(value) is True:
        return ""
    if is_number(value) or isinstance(value, Decimal):
        return value if is_integer(value) else float(value)
    if isinstance(value, datetime.timedelta) and value.days == 0:  # a time of day
        value = datetime.timedelta(0, value.seconds)
    return str(value).strip()
