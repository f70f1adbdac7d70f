"""Reading a table of numbers from a file as people save it."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from skvario._files._cells import is_whole, read_number
from skvario._files._columns import check_widths, choose_columns, name_columns
from skvario._files._dates import find_index
from skvario._files._files import read_parquet, read_sheet, unpack
from skvario._files._layout import find_table
from skvario._files._numbers import ends_in_total, read_numbers
from skvario._files._text import decode, split
from skvario._utils.extras import require
from skvario._utils.messages import shortlist, warn
from skvario._utils.params import check_count, check_option, is_number


def load_table(
    path: str | os.PathLike[str],
    *,
    na_values: str | float | Iterable[str | float] | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | Literal["infer"] | None = "infer",
    sep: str | None = None,
    encoding: str | None = None,
    sheet_name: str | int | None = None,
) -> Any:
    """Read a table of numbers from a CSV, TSV, Excel, OpenDocument or Parquet file.

    The encoding, the separator and the marks for decimals, thousands and gaps are
    found from the file. Titles, comments, units, totals and footers are left out, and
    a column of text is dropped with a warning. Where a file can be read in two ways,
    the error names the argument that settles it. This needs the ``datasets`` extra.

    Parameters
    ----------
    path : path
        The file. It may be compressed with gzip, bzip2, xz or zip.
    na_values : str, number or list of them, default=None
        Marks for a gap, besides the usual ones. A number matches however it is
        written: ``-9999`` covers ``-9999.0``.
    decimal : {".", ","}, default=None
        The decimal mark. The other one, a space or an apostrophe may group thousands.
    dayfirst : bool, default=None
        Whether 03/04/2020 is the 3rd of April.
    header : int, None or "infer", default="infer"
        The line of the column names, counting every line from 0, or None for no names.
    sep : str, default=None
        The character between cells. ``" "`` means any run of spaces and tabs.
    encoding : str, default=None
        The encoding of a text file, such as ``"cp1250"``.
    sheet_name : str or int, default=None
        The name or position of a sheet. By default, the only one that holds a table.

    Returns
    -------
    pandas.DataFrame
        Floats, with NaN for gaps, in the order of the file. A column of dates, or
        columns ``year``, ``month`` and ``day``, become an index called ``date``. A
        column ``year`` alone becomes an index of integers.

    Raises
    ------
    ValueError
        If the file is ambiguous, has text among numbers, or holds no table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skvario.datasets import load_table
    >>> text = '''Discharge of the Danube
    ... Date;Passau;Linz
    ... ;m3/s;m3/s
    ... 30.05.2013;2.480,5;2.610
    ... 31.05.2013;-;3.950
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flows.csv")
    ...     _ = path.write_text(text)
    ...     load_table(path)
                Passau    Linz
    date
    2013-05-30  2480.5  2610.0
    2013-05-31     NaN  3950.0
    """
    pandas = require("pandas", "datasets")
    if decimal is not None:
        check_option(decimal, "decimal", (".", ","))
    marks, codes = _check_na_values(na_values, decimal)
    if header not in ("infer", None):
        header = check_count(header, "header", minimum=0)
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None; got {dayfirst!r}.")
    sep = " " if sep == r"\s+" else sep
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1):
        raise ValueError(f"sep must be one character, such as ';'; got {sep!r}.")

    data, reader = unpack(Path(path).expanduser().read_bytes())
    guess = None
    if reader is None:
        text, guess = decode(data, encoding)
        rows, sep = split(text, sep)
    elif reader == "pyarrow":
        rows, header = read_parquet(data), 0
    else:
        rows = read_sheet(data, reader, sheet_name)

    table = name_columns(check_widths(find_table(rows, header, marks), sep))
    index, used = find_index(table, dayfirst)
    columns = choose_columns(table, used)
    values = read_numbers(table, columns, decimal, sep)
    for code in codes:  # a file may hold it in single precision
        values[np.isclose(values, code, rtol=1e-7, atol=0)] = np.nan
    frame = pandas.DataFrame(values, index, [table.names[j] for j in columns])

    if index is None and ends_in_total(values):
        warn(f"Left out line {table.lines[-1]}, which is the sum of the lines above.")
        frame = frame.iloc[:-1]
    # The commonest accents and signs are the same in most code pages of Windows.
    unsure = [n for n in frame if re.search("[^ -~äöüÄÖÜßáéíóúç°µ²³]", str(n))]
    if guess and unsure and not guess.startswith("utf"):
        warn(
            f"Guessed that the file is in {guess}, which gives the column names "
            f"{shortlist(map(repr, unsure))}. Pass encoding= to confirm or correct it."
        )
    return frame


def _check_na_values(na_values: Any, decimal: Any) -> tuple[set[str], list[float]]:
    """Return the marks for gaps as text, and those that are numbers."""
    if na_values is None:
        return set(), []
    single = isinstance(na_values, str | Mapping) or not np.iterable(na_values)
    values = [na_values] if single else list(na_values)
    if not all(isinstance(value, str) or is_number(value) for value in values):
        raise ValueError(
            f"na_values must be text, a number or a list of them; got {na_values!r}."
        )
    codes = (read_number(value, decimal or ".") for value in values)
    # Digits alone stay numbers for now: they may also be a year or a station's id.
    marks = {str(value).strip() for value in values if not is_whole(value)}
    return marks, [code for code in codes if code is not None]
