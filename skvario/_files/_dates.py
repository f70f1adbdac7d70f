"""From columns of dates, times or their parts to an index."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skvario._files import _stamps
from skvario._files._cells import Kind, as_text, describe, spread
from skvario._files._roles import role
from skvario._files._stamps import FORMS, ZONES, match_stamp, read_season, to_form
from skvario._utils.extras import require
from skvario._utils.messages import warn

# The parts that make a date and a time of day, the best choice first.
_DAYS = [["stamp"], ["year", "month", "day"], ["year", "doy"], ["year", "month"]]
_CLOCKS = [["clock"], ["hour", "minute"], ["hour"]]
_WIDTHS = {"doy": 3, "clock": 4}
# A name of two letters stands for a part only if its values go no higher than this.
_MOST = {"yy": 2300, "month": 12, "hour": 24}
_TIMED = r"[T ](?!00:00(?::00)?$)\d+:"  # in a workbook, a plain date is midnight
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_YEARS = 1000, 2300
_SERIALS = 10_000, 80_000  # a spreadsheet's days, from 1927 to 2119
_UNIX = {"s": (1e8, 5e9), "ms": (1e11, 5e12)}  # from 1973 to 2128


def find_index(
    table: pd.DataFrame, kinds: pd.Series, index_col: Any, form: Any, dayfirst: Any
) -> tuple[pd.Index | None, list[Any]]:
    """Return the index, or None, and the columns that went into it."""
    forms = FORMS if form in (None, "%s") else [to_form(form)]
    if (names := index_col) is None:  # a number with a name of its own is a measurement
        free = [bool(form or role(n)) or not isinstance(n, str) for n in kinds.index]
        names = kinds.index[np.where(kinds == Kind.NUMBER, free, kinds > Kind.GAP)]
    parts = {} if form == "%s" else _find_parts(table, kinds[names], forms)
    if index_col and len(parts) < len(names) and (len(names) > 1 or forms is not FORMS):
        parts = dict(enumerate(index_col))
    if parts:
        return _read_parts(table, parts, forms, dayfirst), list(parts.values())
    for name in names if forms is FORMS else []:
        if (index := _read_count(table[[name]], bool(index_col), form)) is not None:
            return index, [name]
    if form:
        raise ValueError(f"No column suits date_format={form!r}. Pass index_col= too.")
    return None, []


def _find_parts(table: pd.DataFrame, kinds: pd.Series, forms: Any) -> dict[Any, Any]:
    """Return the column of each part of a date and its time, in their order."""
    sample = {name: as_text(spread(table[[name]])) for name in kinds.index}
    found: dict[str | None, Any] = {}
    # Of two columns for one part, a whole one that is no mere number counts.
    for name in sorted(
        sample, key=lambda n: ("" in {*sample[n]}, kinds[n] < Kind.DATE)
    ):
        part = _find_part(sample[name], name, kinds[name], forms)
        again = "hour" in found and str(name).lower() == str(found.get("month")).lower()
        found.setdefault("minute" if again else part, name)  # as in YY MM DD hh mm
    parts = next((day for day in _DAYS if set(day) <= set(found)), [])
    if parts and parts[-1] != "month":
        timed = sample[found[parts[0]]].str.contains(_TIMED).any()
        clock = next((c for c in _CLOCKS if set(c) <= set(found) and not timed), [])
        parts = parts + clock + ["zone"] * bool(timed or clock)
    return {part: found[part] for part in parts if part in found}


def _find_part(cells: pd.Series, name: Any, kind: Kind, forms: Any) -> str | None:
    """Return the part of a date that some cells hold, or else what their name says."""
    named = role(name)
    dated = cells.map(lambda cell: bool(match_stamp(cell, forms))).mean()
    likely = kind != Kind.NUMBER or named in ("date", "time")
    sure = dated == 1 and named not in ("station", "about", "flag")
    seasons = cells.map(read_season).notna().all() and cells.nunique() > 1
    if (sure or (likely and dated > 0.5)) and not seasons:
        return "stamp"
    hhmm = named in ("hour", "time") and cells.str.len().max() > 2
    hhmm = hhmm and cells.str.zfill(4).str.fullmatch(r"[0-2]\d[0-5]\d").all()
    if hhmm or cells.str.match(r"\d\d?:\d\d").all():
        return "clock"
    if named in _MOST and len(name) < 3:  # mm may be rain, and HR humidity
        fits = pd.to_numeric(cells, errors="coerce").isin(range(_MOST[named] + 1))
        return named.replace("yy", "year") if fits.mean() > 0.9 else None
    return "zone" if cells.isin(ZONES).all() else named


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
    iso = forms is FORMS and re.fullmatch(rf"{_ISO}(Z?|[-+]\d\d:\d\d)", text.iloc[0])
    if iso and text.str.fullmatch(_ISO + re.escape(iso[1])).all():
        with suppress(ValueError):  # the quick way, for the dates that pandas knows
            return _to_index(pd.to_datetime(text, format="ISO8601"))
    return _read_one_by_one(columns, text, forms, dayfirst)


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
    if declared or named == "date":
        return pd.Index(numbers, name=name if declared else "date")
    return None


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
