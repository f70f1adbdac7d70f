"""Which columns date the rows: a stamp, or the parts of a date and its time."""

import re
from collections.abc import Collection
from statistics import fmean
from typing import Any

import pandas as pd

from skvario._files._cells import Kind, spell, spread
from skvario._files._index import FIRST_YEAR, LAST_YEAR, read_count, read_parts
from skvario._files._known import role
from skvario._files._stamps import (
    FORMS,
    ZONES,
    Forms,
    match_stamp,
    read_season,
    to_form,
)

# The parts that make a date, and those that make a time of day; the best choice first.
CALENDAR_DAY = ["year", "month", "day"]
DATES = [["stamp"], CALENDAR_DAY, ["year", "doy"], ["year", "month"]]
CLOCKS = [["clock"], ["hour", "minute", "second"], ["hour", "minute"], ["hour"]]
# A short name is a part only if its values fit: mm may be rain, and HR humidity.
SHORT_NAMES = {
    "year": "yy?|an",
    "month": "m[mno]?|mon|mth",
    "day": "d[ady]?",
    "hour": "h[hr]?",
    "minute": "m[mni]?|min(ute)?s?",
    "second": "ss?|sec(ond)?s?",
}
LIMITS = {
    "year": (0, LAST_YEAR),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 59),
}
# The days in a year, a month and a day, were all months long.
DAYS_IN_PARTS = [372, 31, 1]
# A stamp that has its own time of day. In a workbook, a plain date is midnight.
TIMED = re.compile(r"[T ](?!00:00(?::00)?$)\d+:")
# A time of day: 6:30, and under a name that says so also 630.
CLOCK = re.compile(r"\d\d?:\d\d")
COMPACT_CLOCK = re.compile(r"(([0-2]?\d)?[0-5])?\d|")

# A few cells of each column, as text.
Sample = dict[Any, list[str]]


def find_index(
    table: pd.DataFrame, kinds: pd.Series, index_col: Any, form: Any, dayfirst: Any
) -> tuple[pd.Index | None, list[Any]]:
    """Return the index, or None, and the columns that went into it."""
    unix, spelled = form == "%s", form not in (None, "%s")
    forms = [to_form(form)] if spelled else FORMS
    kinds = kinds[kinds > Kind.GAP] if index_col is None else kinds.loc[index_col]
    # Unless the caller says otherwise, a number with some other name is a measurement.
    free = [
        name
        for name, kind in kinds.items()
        if index_col
        or form
        or kind != Kind.NUMBER
        or role(name)
        or not isinstance(name, str)
    ]
    parts = {} if unix else _find_parts(table, kinds, forms, {*free})
    while (
        not index_col
        and len(parts) > 1
        and _ends_in_measurement(table, [*parts.values()])
    ):
        parts.popitem()
    if index_col and len(parts) < kinds.size and (kinds.size > 1 or spelled):
        parts = dict(enumerate(index_col))
    if parts.keys() - {"year"}:
        return read_parts(table, parts, forms, dayfirst), [*parts.values()]
    for name in [] if spelled else free:
        index = read_count(table[[name]], bool(index_col), unix)
        if index is not None:
            return index, [name]
    if form:
        raise ValueError(f"No column suits date_format={form!r}. Pass index_col= too.")
    return None, []


def _find_parts(
    table: pd.DataFrame, kinds: pd.Series, forms: Forms, free: set[Any]
) -> dict[Any, Any]:
    """Return the column of each part of a date and its time, in their order."""
    sample = spread(table)[kinds.index].map(spell).to_dict("list")
    found: dict[str | None, Any] = {}
    # Of two columns for one part, a whole one that is no mere number counts.
    for name in sorted(sample, key=lambda n: ("" in sample[n], kinds[n] < Kind.DATE)):
        cells, word = sample[name], str(name).lower().removesuffix(".1")
        part = (
            _find_part(cells, role(name), kinds[name], forms) if name in free else None
        )
        short = [p for p, pattern in SHORT_NAMES.items() if re.fullmatch(pattern, word)]
        if short and part not in ("stamp", "clock"):
            part = next((p for p in short if p not in found and _fits(cells, p)), None)
        found.setdefault(part, name)
    if not _first_found(DATES, found):
        found |= _find_counting(table, sample)
    order = _first_found(DATES, found)
    if order and order[-1] != "month":
        timed = any(map(TIMED.search, sample[found[order[0]]]))
        clock = [] if timed else _first_found(CLOCKS, found)
        order = [*order, *clock, "zone"] if timed or clock else order
    return {part: found[part] for part in order if part in found}


def _first_found(choices: list[list[str]], found: Collection[Any]) -> list[str]:
    """Return the first choice whose parts have all been found."""
    return next(filter({*found}.issuperset, choices), [])


def _find_part(cells: list[str], named: Any, kind: Kind, forms: Forms) -> str | None:
    """Return the part of a date that some cells hold, or else what their name says."""
    dated = fmean(bool(match_stamp(cell, forms)) for cell in cells)
    likely = dated > 0.5 and (kind != Kind.NUMBER or named in ("date", "time"))
    sure = dated == 1 and named not in ("station", "about", "flag")
    seasons = all(map(read_season, cells)) and len({*cells}) > 1
    if (sure or likely) and not seasons:
        return "stamp"
    compact = (
        named in ("hour", "time")
        and max(map(len, cells)) > 2
        and all(map(COMPACT_CLOCK.fullmatch, cells))
    )
    if compact or all(map(CLOCK.match, cells)):
        return "clock"
    return "zone" if {*cells} <= {*ZONES} else named


def _fits(cells: list[str], part: str) -> bool:
    """Tell whether nine cells in ten are values of a part."""
    low, high = LIMITS[part]
    return fmean(c.isdecimal() and low <= int(c) <= high for c in cells) > 0.9


def _find_counting(table: pd.DataFrame, sample: Sample) -> dict[Any, Any]:
    """Return three columns in a row that count the days, whatever their names."""
    for names in [*sample], [*reversed(sample)]:
        for three in zip(names, names[1:], names[2:], strict=False):
            if all(map(_fits, [sample[n] for n in three], CALENDAR_DAY)):
                cells = table[[*three]].astype(object)
                numbers = cells.apply(pd.to_numeric, errors="coerce")
                steps, (year, _, _) = (numbers @ DAYS_IN_PARTS).diff(), numbers.min()
                if steps[steps != 0].eq(1).mean() > 0.8 and year > FIRST_YEAR:
                    return dict(zip(CALENDAR_DAY, three, strict=True))
    return {}


def _ends_in_measurement(table: pd.DataFrame, names: list[Any]) -> bool:
    """H may be a stage, and Min beside Max a temperature, unless times need them."""
    *others, last = names
    *earlier, word = (str(name).lower() for name in names)
    paired = word == "min" and "max" in table.columns.astype(str).str.lower()
    doubtful = paired or (word in ("h", "m", "mm", "s", "ss") and word not in earlier)
    constant = len(others) > 1 and table[last].nunique() < 2
    return doubtful and not constant and not table.duplicated(others).any()
