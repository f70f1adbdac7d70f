"""What a single cell holds: a number, a date, a gap or text."""

import re
from collections.abc import Collection
from enum import IntEnum
from functools import cache

import numpy as np

# Workbooks and Parquet files hold real numbers. None is a cell that its line lacks.
Cell = str | float | None


class Kind(IntEnum):
    """The content of a cell."""

    GAP = 0
    TEXT = 1
    NUMBER = 2
    DATE = 3


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = rf"[{thousands}'’\s]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({mark}\d{{2,3}})*{mark}\d{{3}})"
    digits = rf"{whole}([{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+−–]?(({digits})(e[-+]?\d+)?|inf|infinity)", re.I)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−–", "--", ",'’"),
    ",": str.maketrans("−–,", "--.", ".'’"),
}
# The last alternative is for the errors of spreadsheets, such as #DIV/0!.
GAP = re.compile(
    r"[-–—−.?*]*|n[./]?a\.?|nan|nat|<na>|null|none|missing|k\.a\.|\\n"
    r"|#(n/?[avd]|[a-z/0]+[!?])",
    re.I,
)
CLOCK = re.compile(
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]m)?)"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?",
    re.I,
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    r"^(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/]\d\d?[-/]\d{2,4}"
    r"|\d\d?\. ?\d\d?\. ?\d{2,4}|\d{4}[-/](?:0[1-9]|1[0-2])|\d\d?/\d{4}"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?\d{{2,4}}|{_MONTH}[- ](?:\d\d?,? )?\d{{4}})"
    rf"(?:(?:T|,? +){CLOCK.pattern})?$",
    re.I,
)
_TIME_NAMES = {
    "date": "date|datetime|timestamp|yyyymmdd|datum|mess_datum|fecha",
    "year": "year|yr|yyyy|jahr|année|annee|año|anno|jaar",
    "month": "month|mm|mo|monat|mois|mes|mese|maand",
    "day": "day|dd|dy|tag|jour|día|dia|giorno|dag",
    "hour": "hour|hh|stunde|heure|hora",
    "minute": "minute",
}


def read_number(cell: Cell, decimal: str) -> float | None:
    """Return the value of a cell under a decimal mark, or None if it has none."""
    if not isinstance(cell, str):
        return cell
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    return float("".join(cell.translate(_TO_PYTHON[decimal]).split()))


def is_whole(cell: Cell) -> bool:
    """Tell whether a cell is written in digits alone."""
    return str(cell).isdecimal()


def time_part(name: object) -> str | None:
    """Return the part of a date, such as ``"year"``, that a column name stands for."""
    text = str(name).lower()
    return next(
        (p for p, names in _TIME_NAMES.items() if re.fullmatch(names, text)), None
    )


def kind_of(cell: Cell, gaps: Collection[str] = ()) -> Kind:
    """Return the kind of a cell. `gaps` are further marks for a gap."""
    if not isinstance(cell, str):
        return Kind.GAP if cell is None else Kind.NUMBER
    if cell in gaps or GAP.fullmatch(cell):
        return Kind.GAP
    if _NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell):
        return Kind.NUMBER
    return Kind.DATE if DATE.match(cell) else Kind.TEXT


def kinds_of(cells: np.ndarray, gaps: Collection[str]) -> np.ndarray:
    """Return the kind of each cell."""
    return np.vectorize(cache(lambda cell: kind_of(cell, gaps)), otypes=[np.int8])(
        cells
    )


def column_kinds(kinds: np.ndarray) -> np.ndarray:
    """Return each column's commonest kind. Gaps do not count, and text loses a tie."""
    order = np.array([Kind.NUMBER, Kind.DATE, Kind.TEXT])
    counts = (kinds == order[:, None, None]).sum(axis=1)
    return np.where(counts.any(axis=0), order[counts.argmax(axis=0)], Kind.GAP)
