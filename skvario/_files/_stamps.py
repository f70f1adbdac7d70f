"""The ways to write one date and time, and reading it."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from functools import cache
from itertools import takewhile
from typing import Any

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
#: Hours east of Greenwich. Where a name has several meanings, North America's counts.
ZONES = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2},
    **{"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6},
    **{"CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    "HST": -10,
}
# The directives of strptime, which itself knows no 24:00, EDT or 30 February.
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<short>\d\d)",
    "m": r"(?P<month>\d\d?+)",
    "bB": rf"(?P<name>{_MONTHS})[a-z]*\.?",
    "d": r"(?P<day>\d\d?+)",
    "j": r"(?P<doy>\d{1,3})",
    "aA": "[a-z]+",
    "HI": r"(?P<hour>[01]?\d|2[0-4])",
    "M": r"(?P<minute>[0-5]\d|(?<!\d)\d)",
    "S": r"(?P<second>[0-5]\d|(?<!\d)\d)",
    "f": r"(?P<fraction>\d+)",
    "p": "(?P<half>[ap]m)",
    "zZ": rf"(?P<zone>{'|'.join(ZONES)})?((?P<offset>[-+]\d\d):?(?P<rest>\d\d)?)?",
}
_PATTERNS = {key: pattern for keys, pattern in _DIRECTIVES.items() for key in keys}
_CLOCK = (
    r"([T ]00:00(:00)?(?=\|\d))?"  # a workbook's plain date, before a column of times
    r"(([-T_:|]|,? +|(?<=\d{8}))%H([:|]?%M([:|]?%S(\.%f)?)?)?\s?%p?[ |]?%z)?"
)


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%(.)", lambda m: f"(?:{_PATTERNS[m[1]]})", pattern), re.I)


_DAYS = [
    r"%Y[-/.]%m[-/.]%d",
    r"(?P<either>)%d([-/]|\. ?)%m([-/]|\. ?)(%Y|%y)",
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


def match_stamp(text: str, forms: Sequence[re.Pattern[str]] = FORMS) -> dict[str, str]:
    """Return the fields of a stamp, or none if it has none of the forms."""
    for form in forms:
        if match := form.fullmatch(text):
            return {k: v for k, v in match.groupdict().items() if v is not None}
    return {}


def read_stamps(
    texts: list[str], forms: Any, dayfirst: bool | None, make: Any = datetime
) -> list[Any]:
    """Return the times that `make` gives, up to the first stamp that is none."""
    likeliest = sorted(forms, key=lambda form: not form.fullmatch(texts[0]))
    read = cache(lambda text: _read_stamp(text, likeliest, dayfirst, make))
    return list(takewhile(bool, map(read, texts)))


def _read_stamp(text: str, forms: Any, dayfirst: bool | None, make: Any) -> Any:
    fields = match_stamp(text, forms)
    if not fields or ("either" in fields and dayfirst is None):
        return None
    get: Any = fields.get
    year, month, day = int(get("year", 0)), int(get("month", 1)), int(get("day", 1))
    if short := get("short"):
        year = (now := datetime.now().year) - (now - int(short)) % 100
    if name := get("name"):
        month = _MONTHS.split("|").index(name.lower()) + 1
    if "either" in fields and not dayfirst:
        month, day = day, month
    hour, minute = int(get("hour", 0)), int(get("minute", 0))
    if half := get("half"):
        hour = hour % 12 + 12 * (half.lower() == "pm")
    seconds = float(f"{get('second', 0)}.{get('fraction', 0)}")
    try:
        date = make(year, month, day) + timedelta(int(get("doy", 1)) - 1)
        time = date + timedelta(0, 3600 * hour + 60 * minute + seconds)
        if get("zone") or get("offset"):
            offset = get("offset", "+0")
            hours = ZONES[get("zone", "Z").upper()] + int(offset)
            east = timedelta(hours=hours, minutes=int(offset[0] + get("rest", "0")))
            time = time.replace(tzinfo=timezone(east))
    except (ValueError, OverflowError, TypeError):  # cftime takes no zone
        return None
    return time if date.year == year else None


def read_season(text: str) -> int | None:
    """Return the first year of a season such as 2000/01 or 2000-2001."""
    match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    follows = match and str(int(match[1]) + 1).endswith(match[2])
    return int(text[:4]) if follows else None
