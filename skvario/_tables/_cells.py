"""Turning one column of any type into floats, or saying why it cannot be."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvario._utils.typing import Floats

_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64)
_DATE_TEXT = r"\d{1,4}([-/])\d{1,2}\1\d{1,4}.*|\d\d?\.\d\d?\.(\d\d){1,2}( .*)?"
_DATE_ADVICE = "Drop the column, or make it the index with read_csv(..., index_col=)."

#: Ways to write numbers, and the options of ``read_csv`` that read them.
_NUMBER_FORMATS = {
    "decimal=','": r"\d*,?\d+([eE][-+]?\d+)?",
    "thousands=','": r"\d{1,3}(,\d{3})*(\.\d+)?",
    "decimal=',', thousands='.'": r"\d{1,3}(\.\d{3})*(,\d+)?",
    "thousands=' '": r"\d{1,3}( \d{3})*(\.\d+)?",
    "decimal=',', thousands=' '": r"\d{1,3}( \d{3})*(,\d+)?",
    'thousands="\'"': r"\d{1,3}('\d{3})*(\.\d+)?",
}


def column_to_floats(values: NDArray[Any], column: str) -> Floats:
    """Convert a column, described in errors as `column`. Gaps become NaN."""
    if values.dtype.kind in "mM":
        raise ValueError(f"X: {column} holds dates or times. {_DATE_ADVICE}")
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {column} of X is complex.")
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)

    cells = values.tolist()
    floats = np.full(len(cells), np.nan)
    text = {}
    for row, cell in enumerate(cells):
        if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
            continue
        if isinstance(cell, _DATE_TYPES) or type(cell).__name__ == "Period":
            raise ValueError(f"X: {column} holds dates or times. {_DATE_ADVICE}")
        try:
            floats[row] = float(cell)
        except ValueError:
            if str(cell).strip():  # a blank cell is a gap
                text[row] = str(cell)
        except TypeError as error:
            raise TypeError(f"X: {column}, row {row}: {error}") from None
    if text:
        row, cell = next(iter(text.items()))
        advice = _advise(text, n_numbers=int(np.isfinite(floats).sum()))
        raise ValueError(
            f"X: {column} holds text, such as {cell[:60]!r} in row {row}, where "
            f"numbers are needed. {advice}"
        )
    return floats


def _advise(text: dict[int, str], n_numbers: int) -> str:
    """Say what mends a column, given the cells that are not numbers, by row."""
    cells = {cell.strip() for cell in text.values()}
    if all(re.fullmatch(_DATE_TEXT, cell) and ";" not in cell for cell in cells):
        return f"These look like dates. {_DATE_ADVICE}"
    for separator in ";\t|":
        if any(separator in cell for cell in cells):
            return (
                f"The file was not split into columns: try read_csv(..., "
                f"sep={separator!r}), with decimal=',' if it has decimal commas."
            )
    numeric = {cell for cell in cells if re.search(r"\d", cell)}
    options = [
        option
        for option, pattern in _NUMBER_FORMATS.items()
        if numeric and all(re.fullmatch(f"[-+]?(?:{pattern})", c) for c in numeric)
    ]
    if options[:2] == ["decimal=','", "thousands=','"]:
        return (
            "Use read_csv(..., decimal=',') if these are decimal commas, or "
            "read_csv(..., thousands=',') if they separate thousands."
        )
    if options:
        return f"These look like numbers: use read_csv(..., {options[0]})."
    if max(text) < 5 and n_numbers > len(text):
        return (
            "Only the top of the column is text: pass over a title or a row of units "
            "with read_csv(..., skiprows=), or name a mark for gaps in na_values=."
        )
    if n_numbers:
        return "If that marks a missing value, name it in read_csv(..., na_values=)."
    return (
        "Drop the column, or strip the text from its numbers. If a title stands above "
        "the header, use read_csv(..., skiprows=)."
    )
