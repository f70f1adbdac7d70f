"""Reading a table of numbers from a file, as people and agencies save it."""

import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal

from skvario._files._cells import quoted
from skvario._files._known import declare
from skvario._utils.extras import require
from skvario._utils.messages import warn
from skvario._utils.params import as_list


def load_table(
    path: str | os.PathLike[str],
    *,
    na_values: str | float | Iterable[str | float] | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | Sequence[int] | Literal["infer"] | None = "infer",
    sep: str | None = None,
    encoding: str | None = None,
    sheet_name: str | int | None = None,
    index_col: str | int | Sequence[str | int] | None = None,
    date_format: str | None = None,
    usecols: Sequence[str | int] | None = None,
    by: str | int | Sequence[str | int] | None = None,
) -> Any:
    r"""Read a table of numbers from a CSV, TSV, Excel, OpenDocument or Parquet file.

    What is not declared is found from the file. Where it can be read in two ways, the
    error names the argument that settles it. This needs the ``datasets`` extra.

    Parameters
    ----------
    path : path
        The file. It may be compressed with gzip, bzip2, xz or zip.
    na_values : str, number or list of them, default=None
        Further marks for a gap. ``-9999`` covers ``-9999.0`` too.
    decimal : {".", ","}, default=None
        The decimal mark. The other one, a space or an apostrophe may group thousands.
    dayfirst : bool, default=None
        Whether 03/04/2020 is the 3rd of April.
    header : int, list of int, None or "infer", default="infer"
        The lines of the column names, counting every line from 0, or None for no names.
    sep : str, default=None
        The character between cells. ``" "`` means any run of spaces and tabs.
    encoding : str, default=None
        The encoding of a text file, such as ``"cp1250"``. By default it is found among
        UTF-8, UTF-16, UTF-32 and Western European (cp1252 or Latin-1).
    sheet_name : str or int, default=None
        The name or position of a sheet. By default, the only one that holds a table.
    index_col : name, position, list of them or False, default=None
        The columns that date or label the rows, or False for none.
    date_format : str, default=None
        Such as ``"%y%m%d"``, or ``"%s"`` for Unix time. Spaces join several columns.
    usecols : list of names or positions, default=None
        The columns of measurements. By default, all that hold numbers.
    by : name, position, list of them or False, default=None
        The columns that tell the stations of a long table apart, or False for none.

    Returns
    -------
    pandas.DataFrame
        Floats, with NaN for gaps, indexed by ``date``, ``year`` or ``season``. Rows
        keep their order. A long table comes back wide, in the order of time.

    See Also
    --------
    skvario.preprocessing.block_maxima : Annual maxima from a dated table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skvario.datasets import load_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flows.csv")
    ...     _ = path.write_text("Year;Site;Flow\n2013;Passau;9.780,5\n2013;Linz;-")
    ...     load_table(path, by="Site")
          Passau  Linz
    year
    2013  9780.5   NaN
    """
    require("pandas", "datasets")
    require("pyarrow", "datasets")
    from skvario._files import _body, _bytes, _columns, _dates, _layout, _text, _typed

    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None; got {dayfirst!r}.")
    layout, guess = declare(na_values, decimal, header, sep), None
    with Path(path).expanduser().open("rb") as packed:
        file, engine = _bytes.unpack(packed)
        if engine == "pyarrow":
            table = _typed.read_parquet(file, layout)
        elif engine:
            rows = _typed.read_sheet(file, engine, sheet_name)
            table = _body.join_body(rows, _layout.guess_layout(rows, layout), [])
        else:
            content, found = _bytes.decode(file.read(), encoding)
            labels = [*as_list(index_col, "index_col"), *as_list(by, "by")]
            text = io.TextIOWrapper(io.BytesIO(content), "utf-8")
            table = _text.read_text(text, layout, labels)
            guess = None if encoding else found

    kinds = _columns.find_kinds(table, layout)
    index_col = _columns.select(table, index_col, "index_col")
    index, used = _dates.find_index(table, kinds, index_col, date_format, dayfirst)
    frame = _columns.to_frame(table, kinds.drop(used), index, usecols, by, layout)

    # The commonest accents and signs are the same in most code pages of Windows.
    unsure = [n for n in frame if re.search("[^ -~äöüÄÖÜßáéíóúç°µ²³]", str(n))]
    if guess and unsure and not guess.startswith("utf"):
        warn(
            f"Guessed that the file is in {guess}, which gives the column names "
            f"{quoted(unsure)}. Pass encoding= to confirm or correct it."
        )
    return frame
