"""The ways to write one date and time, and reading it.

A pattern cuts a stamp into fields, and ``strptime`` reads the month or the day of the
year from them. It is Python's, because that of pandas 2 knows only the years from 1677
to 2262, and it is slow, so its result for each month is cached. The time of day is
added as a duration, since records write 24:00.
"""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import takewhile
from typing import Any

Forms = Sequence[re.Pattern[str]]
Strptime = Callable[[str, str], Any]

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
# By `dayfirst`: the directives of the fields that strptime reads, and the field of the
# day in 03/04, which is "left" and "right".
_PLAIN = {"month": "%m", "name": "%b", "doy": "%j"}
_ORDERS = {
    True: ({**_PLAIN, "right": "%m"}, "left"),
    False: ({**_PLAIN, "left": "%m"}, "right"),
    None: ({**_PLAIN, "left": "unknown"}, None),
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


def read_stamps(
    texts: list[str], forms: Forms, strptime: Strptime, dayfirst: bool | None
) -> list[Any]:
    """Return the times that `strptime` gives, up to the first stamp that is none."""
    likeliest = sorted(forms, key=lambda form: not form.fullmatch(texts[0]))
    order, strptime = _ORDERS[dayfirst], cache(strptime)

    @cache
    def read(text: str) -> Any:
        try:
            return _to_time(match_stamp(text, likeliest), *order, strptime)
        except (ValueError, OverflowError, TypeError, KeyError):
            return None  # cftime also refuses a zone, and a day of the year

    return list(takewhile(bool, map(read, texts)))


def _to_time(fields: Any, directives: Any, day_field: Any, strptime: Strptime) -> Any:
    """Return the time with these fields, or None if it is not in their year."""
    get = fields.get
    year, hour = int(get("year", 0)), int(get("hour", 0))
    if "short" in fields:  # the last year that ends in these two digits
        now = datetime.now().year
        year = now - (now - int(fields["short"])) % 100
    if "half" in fields:
        hour = hour % 12 + 12 * (fields["half"].lower() == "pm")
    used = fields.keys() & directives
    day = strptime(
        " ".join([f"{year:04}", *map(get, used)]),
        " ".join(["%Y", *map(directives.get, used)]),
    )
    of_month = get("day") or get(day_field)
    if of_month:
        day = day.replace(day=int(of_month))
    seconds = float(f"{get('second', 0)}.{get('fraction', 0)}")
    time = day + timedelta(hours=hour, minutes=int(get("minute", 0)), seconds=seconds)
    if "offset" in fields or "zone" in fields:
        offset = get("offset") or ZONES[fields["zone"].upper()]
        time = time.replace(tzinfo=strptime(f"{offset:0<5}", "%z").tzinfo)
    return time if day.year == year else None


def read_season(text: str) -> int | None:
    """Return the first year of a season such as 2000/01 or 2000-2001."""
    match = re.fullmatch(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})", text)
    if not match:
        return None
    first, second = match.groups()
    return int(first) if str(int(first) + 1).endswith(second) else None
