"""What is known of a file's layout: from arguments, from names, and by guesses."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from skvario._files._cells import is_whole, read_number
from skvario._utils.params import as_list, check_count, check_option, is_number

STATION = "station|site|gauge|gage|location|stn|pegel|messstelle|estaci[oó]n"
_ROLES = {
    "date": r"date|date.?time|timestamp|(yyyy|aaaa)mm\w*|datum|mess_datum\w*|fecha",
    "time": "time|unix.*|epoch|hhmm|hrmn",
    "year": "year|yr|yyyy|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok|vuosi",
    "season": "season|saison|quarter|wy|(water|hydro[a-z]*).?year",
    "month": "month|mm|mo|monat|mois|m[eê]se?|maand|må?n[ae]d",
    "day": "day|dd|dy|tag|jour|día|dia|giorno|dag",
    "doy": "doy|yday|jday|day.?of.?year|julian.?day",
    "hour": "hour|hh|hr|stunde|heure|h?ora|uur",
    "minute": "minut[eo]?",
    "second": "second",
    "station": rf"({STATION}|ticker|symbol|buoy|sta)s?.?(id|no|nr|number|code|name)?",
    "about": "(.*[ _])?(id|number)|code|name|souid|num_poste"
    r"|(lat(itude)?|lon(gitude)?|elevation|altitude)( \(.*\))?",
    "flag": r".+_(cd|attributes)|.*(flags?|qualifiers?|quality.?code)|(.*[ _])?qc|eor",
    "unnamed": r"unnamed: \d+",
}
TIME_ROLES = ("date", "year", "month", "day", "doy", "hour", "minute")
# Words around a name: which time it is, or its zone. The USGS ends a number's in _nu.
_WHICH = "start|begin|end|local|obs|utc|gmt|[a-z][sd]t|nu"


@dataclass
class Layout:
    """How a file holds its table. What is None has yet to be guessed."""

    sep: str | None
    decimal: str | None
    #: The lines of the names, counted from 1, and whether they are to be guessed.
    header: list[int]
    infer_header: bool
    #: Each column's name, or its number if there is no header, and its kind.
    names: list[Any] = field(default_factory=list)
    kinds: Any = None
    #: The first line of data.
    start: int = 0
    #: Further marks for a gap, as text and as numbers.
    gaps: set[str] = field(default_factory=set)
    codes: set[Any] = field(default_factory=set)
    #: Codes in the header, such as 999, that another column may well measure.
    doubtful: list[float] = field(default_factory=list)

    @property
    def header_end(self) -> int:
        """The last line of the names, or 0."""
        return max(self.header, default=0)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.kinds)

    def named(self, *roles: str) -> Any:
        """Mark the columns whose names have one of these roles."""
        return np.array([has_role(name, *roles) for name in self.names])

    def add_gaps(self, marks: list[Any]) -> None:
        """Note marks. Digits alone stay numbers for now: they may also be a year."""
        self.gaps |= {str(mark).strip() for mark in marks if not is_whole(mark)}
        read = partial(read_number, decimal=self.decimal or ".")
        self.codes |= {read(mark) if isinstance(mark, str) else mark for mark in marks}


def declare(na_values: Any, decimal: Any, header: Any, sep: Any) -> Layout:
    """Return what the arguments tell of the layout."""
    if decimal is not None:
        check_option(decimal, "decimal", (".", ","))
    sep = " " if sep == r"\s+" else sep
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1):
        raise ValueError(f"sep must be one character, such as ';'; got {sep!r}.")
    given = as_list(header, "header")
    infer = given == ["infer"]
    given = [] if infer or header is None else given
    lines = [check_count(line, "header", minimum=0) + 1 for line in given]
    several = isinstance(na_values, Iterable) and not isinstance(na_values, str | dict)
    marks = list(na_values) if several else [] if na_values is None else [na_values]
    if not all(isinstance(mark, str) or is_number(mark) for mark in marks):
        raise ValueError(f"na_values must be text, numbers or both; got {na_values!r}.")
    layout = Layout(sep, decimal, lines, infer)
    layout.add_gaps(marks)
    return layout


@lru_cache(2**14)
def role(name: object) -> str | None:
    """Return what a column's name stands for, such as ``"year"`` or ``"station"``."""
    text = re.sub(rf"^({_WHICH})[ _]|[ _(]+({_WHICH})\)?$", "", str(name).lower())
    return next((r for r in _ROLES if re.fullmatch(_ROLES[r], text)), None)


def has_role(name: object, *roles: str) -> bool:
    """Tell whether a column's name stands for one of these roles."""
    return role(name) in roles
