"""What a single cell holds: a number, a date, a gap or text."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from enum import IntEnum
from functools import lru_cache
from math import inf
from typing import Any

from skvario._files._stamps import match_stamp, read_season
from skvario._utils.messages import shortlist

# A number is a float once it is beyond doubt: typed in the file, or in a plain block.
Cell = str | float
Row = list[Cell]
#: Rows by their line, which counts from 1.
Rows = dict[int, Row]


class Kind(IntEnum):
    """The content of a cell."""

    GAP = 0
    TEXT = 1
    NUMBER = 2
    DATE = 3


#: The kinds of a cell that holds a value.
VALUES = {Kind.NUMBER, Kind.DATE}


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark, money = rf"[{thousands}'’\s]", "[$€£¥₹] *"
    whole = rf"(\d+|[1-9]\d{{0,2}}({mark}\d{{2,3}})*{mark}\d{{3}})"
    digits = rf"(({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?|inf|infinity)"
    signed = rf"([-+−–]?({money})?|{money}-){digits}(\s?({money}|%)|[*#])?"
    owed = rf"(\({money}|{money}\(){digits}\)"  # as accountants write a loss
    return re.compile(f"{signed}|{owed}", re.I)


WITH_POINT, WITH_COMMA = _number_pattern(".", ","), _number_pattern(",", ".")
_NUMBER = {".": WITH_POINT, ",": WITH_COMMA}
_TO_PYTHON = {
    ".": str.maketrans("−–(", "---", ",'’$€£¥₹%*#)"),
    ",": str.maketrans("−–(,", "---.", ".'’$€£¥₹%*#)"),
}
# The last line is for what C writes for NaN, and for errors such as #DIV/0!.
GAP = re.compile(
    r"[-–—−.?*]*|n[./]?a\.?|nat|<na>|null|none|missing|(?-i:MM)|k\.a\.|\\n"
    r"|[-+]?nan(\(\w*\))?|-?1\.#(ind|qnan)0*|#(n/?[avd]|[a-z/0]+[!?])",
    re.I,
)


def read_number(cell: str, decimal: str) -> float | None:
    """Return the value of a cell under a decimal mark, or None if it has none."""
    if not _NUMBER[decimal].fullmatch(cell):
        return None
    return float("".join(cell.translate(_TO_PYTHON[decimal]).split()))


def is_whole(cell: Cell) -> bool:
    """Tell whether a cell is written in digits alone."""
    return (cell if isinstance(cell, str) else spell(cell)).isdecimal()


def spell(cell: Cell) -> str:
    """Return a cell as text, with 1960.0 as 1960."""
    return "" if cell != cell else str(cell).removesuffix(".0").removesuffix(",0")


def kind_of(cell: Cell, gaps: Collection[str] = ()) -> Kind:
    """Return the kind of a cell. `gaps` are further marks for a gap."""
    if not isinstance(cell, str):
        return Kind.GAP if cell != cell else Kind.NUMBER
    return Kind.GAP if cell in gaps else _kind_of_text(cell)


@lru_cache(2**14)
def _kind_of_text(cell: str) -> Kind:
    if GAP.fullmatch(cell):
        return Kind.GAP
    if WITH_POINT.fullmatch(cell) or WITH_COMMA.fullmatch(cell):
        return Kind.NUMBER
    return Kind.DATE if match_stamp(cell) or read_season(cell) else Kind.TEXT


def has_values(row: Row) -> bool:
    """Tell whether a row holds a number or a date."""
    return not VALUES.isdisjoint(map(kind_of, row))


def of_kind(cells: Iterable[Cell], kind: Kind, gaps: Collection[str] = ()) -> list[Any]:
    """Return the cells of one kind."""
    return [cell for cell in cells if kind_of(cell, gaps) == kind]


def within(rows: Rows, start: int = 0, stop: float = inf) -> Rows:
    """Return the rows from line `start` up to, and without, line `stop`."""
    return {line: row for line, row in rows.items() if start <= line < stop}


def commonest_kind(cells: Iterable[Cell], gaps: Collection[str]) -> Kind:
    """Return the kind of a column. Gaps do not count, and text loses a tie."""
    counts = Counter(kind_of(cell, gaps) for cell in cells)
    counts[Kind.GAP] = 0
    return max([Kind.GAP, Kind.NUMBER, Kind.DATE, Kind.TEXT], key=counts.__getitem__)


def as_text(columns: Any, between: str = "") -> Any:
    """Return the cells of each row of a table as one text."""
    first, *rest = (
        c.fillna("") if c.dtype == "str" else c.astype(object).map(spell)
        for _, c in columns.items()
    )
    return first.str.cat(rest, between) if rest else first


def spread(table: Any) -> Any:
    """Return about 100 rows from all over a table, enough to guess from."""
    return table.iloc[:: len(table) // 100 + 1]


def quoted(items: Iterable[Any]) -> str:
    """Return a few names or cells, for a message."""
    return shortlist(map(repr, items))


def describe(columns: Any, i: Any) -> str:
    """Return a row's cells and their place, for a message. Rows are indexed by line."""
    return " with ".join(
        f"{column.tolist()[i]!r} (line {column.index[i]}, column {name!r})"
        for name, column in columns.items()
    )
