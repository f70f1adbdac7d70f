"""From columns of dates, times or their parts to an index."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skvario._files import _stamps
from skvario._files._cells import Kind, as_text, describe, spell, spread
from skvario._files._known import role
from skvario._files._stamps import FORMS, ZONES, match_stamp, read_season, to_form
from skvario._utils.extras import require
from skvario._utils.messages import warn

# The parts that make a date and a time of day, the best choice first.
_DAYS = [["stamp"], ["year", "month", "day"], ["year", "doy"], ["year", "month"]]
_CLOCKS = [["clock"], ["hour", "minute", "second"], ["hour", "minute"], ["hour"]]
_WIDTHS = {"doy": 3, "clock": 4}
# A short name is a part only if its values fit: mm may be rain, and HR humidity.
_SHORT = {
    "year": ("yy?|an", range(2301)),
    "month": ("m[mno]?|mon|mth", range(1, 13)),
    "day": ("d[ady]?", range(1, 32)),
    "hour": ("h[hr]?", range(25)),
    "minute": ("m[mni]?|min(ute)?s?", range(60)),
    "second": ("ss?|sec(ond)?s?", range(60)),
}
_TIMED = r"[T ](?!00:00(?::00)?$)\d+:"  # in a workbook, a plain date is midnight
_ISO_ZONE = r"(Z|(?<=:\d\d)[-+]\d\d:\d\d)?$"
_YEARS = 1000, 2300
_SERIALS = 10_000, 80_000  # a spreadsheet's days, from 1927 to 2119
_UNIX = {"s": (1e8, 5e9), "ms": (1e11, 5e12)}  # from 1973 to 2128


def find_index(
    table: pd.DataFrame, kinds: pd.Series, index_col: Any, form: Any, dayfirst: Any
) -> tuple[pd.Index | None, list[Any]]:
    """Return the index, or None, and the columns that went into it."""
    forms = FORMS if form in (None, "%s") else [to_form(form)]
    names = kinds.index[kinds > Kind.GAP] if index_col is None else index_col
    # Unless the caller says otherwise, a number with some other name is a measurement.
    other = {n for n in names if isinstance(n, str) and not role(n) and not index_col}
    free = {n for n in names if form or kinds[n] != Kind.NUMBER or n not in other}
    parts = {} if form == "%s" else _find_parts(table, kinds[names], forms, free)
    while not index_col and _ends_in_measurement(table, [*parts.values()]):
        parts.popitem()
    if index_col and len(parts) < len(names) and (len(names) > 1 or forms is not FORMS):
        parts = dict(enumerate(index_col))
    if parts.keys() - {"year"}:
        return _read_parts(table, parts, forms, dayfirst), list(parts.values())
    for name in [n for n in names if n in free and forms is FORMS]:
        if (index := _read_count(table[[name]], bool(index_col), form)) is not None:
            return index, [name]
    if form:
        raise ValueError(f"No column suits date_format={form!r}. Pass index_col= too.")
    return None, []


def _find_parts(table: Any, kinds: pd.Series, forms: Any, free: Any) -> dict[Any, Any]:
    """Return the column of each part of a date and its time, in their order."""
    rows = spread(table)
    sample = {name: [*map(spell, rows[name].tolist())] for name in kinds.index}
    found: dict[str | None, Any] = {}
    # Of two columns for one part, a whole one that is no mere number counts.
    for name in sorted(sample, key=lambda n: ("" in sample[n], kinds[n] < Kind.DATE)):
        cells, word = sample[name], str(name).lower().removesuffix(".1")
        part = _find_part(cells, name, kinds[name], forms) if name in free else None
        short = [p for p in _SHORT if re.fullmatch(_SHORT[p][0], word)]
        if short and part not in ("stamp", "clock"):
            part = next((p for p in short if p not in found and _fits(cells, p)), None)
        found.setdefault(part, name)
    if not any(set(day) <= set(found) for day in _DAYS):
        found |= _find_counting(table, sample)
    order = next((day for day in _DAYS if set(day) <= set(found)), [])
    if order and order[-1] != "month":
        timed = any(re.search(_TIMED, cell) for cell in sample[found[order[0]]])
        clock = next((c for c in _CLOCKS if set(c) <= set(found) and not timed), [])
        order = order + clock + ["zone"] * bool(timed or clock)
    return {part: found[part] for part in order if part in found}


def _ends_in_measurement(table: pd.DataFrame, names: list[Any]) -> bool:
    """H may be a stage, and Min beside Max a temperature, unless times need them."""
    *others, last = (str(name).lower() for name in ["", *names])
    paired = last == "min" and "max" in (str(name).lower() for name in table)
    doubtful = paired or (last in ("h", "m", "mm", "s", "ss") and last not in others)
    if len(names) < 2 or not doubtful or (names[2:] and table[names[-1]].nunique() < 2):
        return False
    return not table[names[:-1]].duplicated().any()


def _fits(cells: list[str], part: str) -> np.bool_:
    return np.mean([c.isdecimal() and int(c) in _SHORT[part][1] for c in cells]) > 0.9


def _find_counting(table: pd.DataFrame, sample: dict[Any, Any]) -> dict[Any, Any]:
    """Return three columns in a row that count the days, whatever their names."""
    names = list(sample)
    for three in zip(names, names[1:], names[2:], strict=False):
        for order in three, three[::-1]:
            parts = dict(zip(_DAYS[1], order, strict=True))
            if all(_fits(sample[name], part) for part, name in parts.items()):
                days = table[list(order)].apply(pd.to_numeric, errors="coerce")
                steps = (days @ [372, 31, 1]).diff()
                if steps[steps != 0].eq(1).mean() > 0.8 and days.min().iloc[0] > 1000:
                    return parts
    return {}


def _find_part(cells: list[str], name: Any, kind: Kind, forms: Any) -> str | None:
    """Return the part of a date that some cells hold, or else what their name says."""
    named = role(name)
    dated = np.mean([bool(match_stamp(cell, forms)) for cell in cells])
    likely = kind != Kind.NUMBER or named in ("date", "time")
    sure = dated == 1 and named not in ("station", "about", "flag")
    seasons = all(map(read_season, cells)) and len({*cells}) > 1
    if (sure or (likely and dated > 0.5)) and not seasons:
        return "stamp"
    hhmm = named in ("hour", "time") and max(map(len, cells)) > 2
    hhmm = hhmm and all(re.fullmatch(r"[0-2]\d[0-5]\d", c.zfill(4)) for c in cells)
    if hhmm or all(re.match(r"\d\d?:\d\d", cell) for cell in cells):
        return "clock"
    return "zone" if {*cells} <= {*ZONES} else named


def _read_parts(table: Any, parts: dict[Any, Any], forms: Any, dayfirst: Any) -> Any:
    """Return the dates that the columns of their parts spell together."""
    columns = table[list(parts.values())]
    if columns.shape[1] == 1 and (typed := columns.iloc[:, 0]).dtype.kind == "M":
        _check(columns, typed.notna(), "a date")
        return _to_index(typed)
    padded = columns.copy()
    for part in parts.keys() & _WIDTHS:
        cells = as_text(table[[parts[part]]])
        padded[parts[part]] = cells.str.zfill(_WIDTHS[part]).where(cells != "", "")
    text = as_text(padded, "|")
    if forms is FORMS:
        with suppress(ImportError, ValueError):
            return _read_iso(text)
        if (unknown := text.str.fullmatch(r"\d{4}-\d\d-00")).any():
            place = describe(columns, unknown.argmax())
            warn(f"Took an unknown day or month for the first, as in {place}.")
            text = text.mask(unknown, text.str.replace("-00", "-01"))
    return _read_one_by_one(columns, text, forms, dayfirst)


def _read_iso(text: pd.Series) -> pd.Index:
    """Read dates the quick way, if all are in the form of ISO 8601 and in one zone."""
    if zone := re.findall(_ISO_ZONE, first := text.iloc[0])[0]:
        text = text.str.removesuffix(zone).where(text.str.endswith(zone), "")
    times = require("pyarrow", "datasets").array(text).cast("timestamp[us]")
    return _to_index(np.array(times)).tz_localize(pd.Timestamp(first).tz)


def _read_one_by_one(columns: Any, text: pd.Series, forms: Any, dayfirst: Any) -> Any:
    """Return dates, in the order of day and month and the calendar that suit all."""
    read = partial(_stamps.read_stamps, text.tolist(), forms)
    fields = {field for cell in spread(text) for field in match_stamp(cell, forms)}
    orders = [True, False] if dayfirst is None and "either" in fields else [dayfirst]
    times, *others = sorted(map(read, orders), key=len, reverse=True)
    if len(times) < len(text):
        with suppress(ImportError):
            make = require("cftime", "grids").Datetime360Day
            days = max((read(order, make=make) for order in orders), key=len)
            if len(days) == len(text) and (2, 30) in ((t.month, t.day) for t in days):
                return require("xarray", "grids").CFTimeIndex(days, name="date")
        given = "like the others" if dayfirst is None else f"under {dayfirst=}"
        _check(columns, np.arange(len(text)) < len(times), f"a date {given}")
    if others and len(others[0]) == len(times) and others[0] != times:
        raise ValueError(
            f"{describe(columns, np.equal(times, others[0]).argmin())} could have the "
            "day or the month first, and no date tells. Pass dayfirst=True or False."
        )
    zones = pd.Series([time.tzinfo for time in times])
    _check(columns, zones.isna() == (zones[0] is None), "in a zone like the others")
    if "short" in fields:
        warn(f"Took years of two digits to be past: {min(times)} to {max(times)}.")
    index = pd.DatetimeIndex(times, dtype="M8[us, UTC]" if zones[0] else "M8[us]")
    # An index has one offset, and summer time makes two.
    return _to_index(index.tz_convert(zones[0]) if zones.nunique() == 1 else index)


def _read_count(column: pd.DataFrame, declared: bool, unix: Any) -> pd.Index | None:
    """Return an index of seasons, years, Unix times, days or declared labels."""
    (name,) = column.columns
    named, text = role(name), as_text(column)
    if read_season(text.iloc[0]):
        _check(column, (years := text.map(read_season)).notna(), "a season")
        return pd.Index(years, name="season")
    if named == "year":
        text = text.str.replace(r"^(\d)\D(\d{3})$", r"\1\2", regex=True)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if named in ("year", "date") and numbers.notna().mean() > 0.5:
        valid = numbers.notna() if named == "date" else numbers % 1 == 0
        _check(column, valid, f"a {named}")
    if numbers.hasnans:
        return pd.Index(text, name=name) if declared and not unix else None
    timed = declared or named in ("date", "time")
    for unit, (low, high) in _UNIX.items():
        if timed and (unix or low < numbers.abs().max() < high):
            return _to_index(pd.to_datetime(numbers, unit=unit))
    years = numbers.dtype.kind == "i" and numbers.between(*_YEARS).all()
    counted = name == "Unnamed: 0" or (name == 0 and numbers.diff().median() == 1)
    counted = counted and numbers.max() > 1600  # or they are a slice's row numbers
    years = named == "year" or (years and (timed or counted or named == "season"))
    if years and not unix:
        return pd.Index(numbers.astype(int), name="year")
    if named == "date" and numbers.between(*_SERIALS).all():
        dates = pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("s")
        warn(f"Took {describe(column, 0)} for a spreadsheet's day, {dates.iloc[0]}.")
        return _to_index(dates)
    label = name if declared else "date"
    return pd.Index(numbers, name=label) if declared or named == "date" else None


def _to_index(times: Any) -> pd.Index:
    """Return times in the unit that pandas itself would give them, if it can."""
    index = pd.DatetimeIndex(times, name="date")
    with suppress(ValueError):  # nanoseconds start in 1677
        index = index.as_unit(pd.to_datetime(["2000-01-01"]).unit)
    return index


def _check(columns: pd.DataFrame, valid: Any, what: str) -> None:
    if not valid.all():
        raise ValueError(
            f"{describe(columns, valid.argmin())} is not {what}. Correct or remove the "
            "line, or pass date_format= or index_col=."
        )
