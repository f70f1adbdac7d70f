"""The ways to write one date and time, and reading it.

A pattern cuts a stamp into fields, from which Python's ``datetime`` is built, because
the times of pandas 2 span only the years from 1677 to 2262. The time of day is added as
a duration, since records write 24:00.
"""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import takewhile
from typing import Any, NamedTuple

Forms = Sequence[re.Pattern[str]]
#: Gives the date of a year, a month and a day.
Calendar = Callable[[int, int, int], Any]

#: Offsets from UTC. Where a name has several meanings, North America's counts.
ZONES = {
    **{"Z": "+00", "UTC": "+00", "GMT": "+00", "WET": "+00", "WEST": "+01"},
    **{"BST": "+01", "CET": "+01", "CEST": "+02", "MEZ": "+01", "MESZ": "+02"},
    **{"EET": "+02", "EEST": "+03", "JST": "+09", "AEST": "+10", "AEDT": "+11"},
    **{"NZST": "+12", "NZDT": "+13", "AST": "-04", "ADT": "-03", "EST": "-05"},
    **{"EDT": "-04", "CST": "-06", "CDT": "-05", "MST": "-07", "MDT": "-06"},
    **{"PST": "-08", "PDT": "-07", "AKST": "-09", "AKDT": "-08", "HST": "-10"},
}
# The field that each directive of a format stands for.
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<short>\d\d)",
    "m": r"(?P<month>\d\d?+)",
    "bB": r"(?P<name>jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?",
    "d": r"(?P<day>\d\d?+)",
    "j": r"(?P<doy>\d{1,3})",
    "aA": "[a-z]+",
    "HI": r"(?P<hour>[01]?\d|2[0-4])",
    "M": r"(?P<minute>[0-5]\d|(?<!\d)\d)",
    "S": r"(?P<second>[0-5]\d|(?<!\d)\d)",
    "f": r"(?P<fraction>\d+)",
    "p": "(?P<half>[ap]m)",
    "zZ": rf"(?P<zone>{'|'.join(ZONES)})?(?P<offset>[-+]\d\d(:?\d\d)?)?",
}
_PATTERNS = {key: pattern for keys, pattern in _DIRECTIVES.items() for key in keys}
_MONTHS = {
    **{"jan": "1", "feb": "2", "mar": "3", "apr": "4", "may": "5", "jun": "6"},
    **{"jul": "7", "aug": "8", "sep": "9", "oct": "10", "nov": "11", "dec": "12"},
}
_CLOCK = (
    r"([T ]00:00(:00)?(?=\|\d))?"  # a workbook's plain date, before a column of times
    r"(([-T_:|]|,? +|(?<=\d{8}))%H([:|]?%M([:|]?%S(\.%f)?)?)?\s?%p?[ |]?%z)?"
)
_DAYS = [
    r"%Y[-/.]%m[-/.]%d",
    r"(?P<left>\d\d?)([-/]|\. ?)(?P<right>\d\d?)([-/]|\. ?)(%Y|%y)",
    r"%d\.?[- /]?%b[- /]?(%Y|%y)",
    r"%b[- ](%d,? )?%Y",
    r"%Y[- ]%b([- ]%d)?",
    r"(?=[12]\d{3}(0[1-9]|1[0-2])[0-3]\d)%Y%m%d",
    r"(?=[12]\d{3}-?[0-3]\d\d\b)%Y-?%j",
    r"(%y|(?P<year>\d+))\|((?=\d{3})%j|%m|%b)(\|%d)?",  # columns, joined by bars
]
_WHOLE_MONTHS = [
    r"(?=[12]\d{3}[-/]?(0[1-9]|1[0-2]))%Y[-/]?%m",
    r"(?=\d+/|(0[1-9]|1[0-2])\.[12])%m[/.]%Y",  # but 3.1416 is a number
]


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%(.)", lambda m: f"(?:{_PATTERNS[m[1]]})", pattern), re.I)


FORMS = [_compile(form) for form in [day + _CLOCK for day in _DAYS] + _WHOLE_MONTHS]


def to_form(date_format: str) -> re.Pattern[str]:
    """Return the pattern of a format for strptime. A time of day may follow a date."""
    used = re.findall("%(.)", str(date_format))
    if not ({"Y", "y"} & {*used} and len({*used} & {*_PATTERNS}) == len(used)):
        raise ValueError(
            f"date_format must be '%s', or have a year and, once at most, any of "
            f"%{', %'.join(_PATTERNS)}; got {date_format!r}."
        )
    pattern = re.escape(date_format).replace(r"\ ", "[ |]+")
    return _compile(pattern if {*used} & {*"HIMSfpzZ"} else pattern + _CLOCK)


def match_stamp(text: str, forms: Forms = FORMS) -> dict[str, str]:
    """Return the fields of a stamp, or none if it has none of the forms."""
    for form in forms:
        match = form.fullmatch(text)
        if match:
            return {name: field for name, field in match.groupdict().items() if field}
    return {}


class Stamp(NamedTuple):
    """The fields that the patterns name, as they are written."""

    year: str = ""
    #: A year of two digits, which stands for the last year that ends in them.
    short: str = ""
    month: str = "1"
    #: That of the month.
    name: str = ""
    day: str = "1"
    doy: str = "1"
    #: The day and the month in 03/04, in an order that is not known.
    left: str = ""
    right: str = ""
    hour: str = "0"
    minute: str = "0"
    second: str = "0"
    fraction: str = "0"
    #: AM or PM.
    half: str = ""
    zone: str = ""
    offset: str = ""

    def to_time(self, calendar: Calendar, dayfirst: Any) -> Any:
        """Return the time, or None if the day of the year lies outside the year."""
        days = self.day, _MONTHS.get(self.name.lower(), self.month)
        if self.left:
            orders = {True: (self.left, self.right), False: (self.right, self.left)}
            days = orders[dayfirst]
        fields = self.year or self.short, *days, self.doy, self.hour, self.minute
        year, day, month, doy, hour, minute = map(int, fields)
        if self.short:
            now = datetime.now().year
            year = now - (now - year) % 100
        if self.half:
            hour = hour % 12 + 12 * (self.half.lower() == "pm")
        date = calendar(year, month, day) + timedelta(days=doy - 1)
        seconds = float(f"{self.second}.{self.fraction}")
        time = date + timedelta(hours=hour, minutes=minute, seconds=seconds)
        offset = self.offset or ZONES.get(self.zone.upper())
        if offset:
            time = time.replace(tzinfo=_time_zone(offset))
        return time if date.year == year else None


@cache
def _time_zone(offset: str) -> Any:
    return datetime.strptime(f"{offset:0<5}", "%z").tzinfo


def read_stamps(
    texts: list[str], forms: Forms, calendar: Calendar, dayfirst: bool | None
) -> list[Any]:
    """Return the times in a calendar, up to the first stamp that is none."""
    likeliest = sorted(forms, key=lambda form: not form.fullmatch(texts[0]))

    @cache
    def read(text: str) -> Any:
        try:
            return Stamp(**match_stamp(text, likeliest)).to_time(calendar, dayfirst)
        except (ValueError, OverflowError, TypeError, KeyError):
            return None  # cftime also refuses a zone

    return list(takewhile(bool, map(read, texts)))


def read_season(text: str) -> int | None:
    """Return the first year of a season such as 2000/01 or 2000-2001."""
    match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    if not match:
        return None
    first, second = match.groups()
    return int(first) if str(int(first) + 1).endswith(second) else None
