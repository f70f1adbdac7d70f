"""From the columns that date or label the rows to an index."""

import re
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa

from skvario._files._cells import as_text, describe, spread
from skvario._files._known import role
from skvario._files._stamps import (
    FORMS,
    Calendar,
    Forms,
    match_stamp,
    read_season,
    read_stamps,
)
from skvario._utils.extras import require
from skvario._utils.messages import warn

# The digits of the parts that a program may write without leading zeros.
DIGITS = {"doy": 3, "clock": 4}
ISO_ZONE = r"(Z|(?<=:\d\d)[-+]\d\d:\d\d)?$"
YEARS = FIRST_YEAR, LAST_YEAR = 1000, 2300
# Unnamed numbers that count up are years only if they pass this; else row numbers.
EARLIEST_LAST_YEAR = 1600
SPREADSHEET_DAYS = 10_000, 80_000  # from 1927 to 2119
UNIX_TIMES = {"s": (1e8, 5e9), "ms": (1e11, 5e12)}  # from 1973 to 2128


def read_parts(
    table: pd.DataFrame, parts: dict[Any, Any], forms: Forms, dayfirst: bool | None
) -> pd.Index:
    """Return the dates that the columns of their parts spell together."""
    columns = table[[*parts.values()]]
    first = columns.iloc[:, 0]
    if len(parts) == 1 and first.dtype.kind == "M":
        _check(columns, first.notna(), "a date")
        return _to_index(first)
    padded = columns.copy()
    for part, name in parts.items():
        if part in DIGITS:
            cells = as_text(table[[name]])
            padded[name] = cells.str.zfill(DIGITS[part]).where(cells != "", "")
    text = as_text(padded, "|")
    if forms is FORMS:
        with suppress(ValueError):
            return _read_iso(text)
        unknown = text.str.fullmatch(r"\d{4}-\d\d-00")
        if unknown.any():
            place = describe(columns, unknown.argmax())
            warn(f"Took an unknown day or month for the first, as in {place}.")
            text = text.mask(unknown, text.str.replace("-00", "-01"))
    return _read_one_by_one(columns, text, forms, dayfirst)


def _read_iso(text: pd.Series) -> pd.Index:
    """Read dates the quick way, if all are in the form of ISO 8601 and in one zone."""
    first = text.iloc[0]
    zone, *_ = re.findall(ISO_ZONE, first)
    if zone:
        text = text.str.removesuffix(zone).where(text.str.endswith(zone), "")
    times = np.array(pa.array(text).cast("timestamp[us]"))
    return _to_index(times).tz_localize(pd.Timestamp(first).tz)


def _read_one_by_one(
    columns: pd.DataFrame, text: pd.Series, forms: Forms, dayfirst: bool | None
) -> pd.Index:
    """Return dates, in the order of day and month and the calendar that suit all."""
    texts = text.tolist()
    fields = {field for cell in spread(text) for field in match_stamp(cell, forms)}
    orders = [True, False] if dayfirst is None and "left" in fields else [dayfirst]

    def read(calendar: Calendar) -> list[list[Any]]:
        readings = [read_stamps(texts, forms, calendar, order) for order in orders]
        return sorted(readings, key=len, reverse=True)

    times, *others = read(datetime)
    n_read, n_rows = len(times), text.size
    if n_read < n_rows:
        with suppress(ImportError):
            days, *_ = read(require("cftime", "grids").Datetime360Day)
            if len(days) == n_rows and (2, 30) in ((t.month, t.day) for t in days):
                return require("xarray", "grids").CFTimeIndex(days, name="date")
        given = "like the others" if dayfirst is None else f"under {dayfirst=}"
        raise _refusal(columns, n_read, f"a date {given}")
    for other in others:
        if len(other) == n_read and other != times:
            raise ValueError(
                f"{describe(columns, np.equal(times, other).argmin())} could have the "
                "day or the month first, and no date tells. "
                "Pass dayfirst=True or False."
            )
    zones = pd.Series([time.tzinfo for time in times])
    zone = zones[0]
    _check(columns, zones.notna() == bool(zone), "in a zone like the others")
    if "short" in fields:
        warn(f"Took years of two digits to be past: {min(times)} to {max(times)}.")
    index = pd.DatetimeIndex(times, dtype="M8[us, UTC]" if zone else "M8[us]")
    return _to_index(index.tz_convert(_find_zone(times)) if zone else index)


def _find_zone(times: list[datetime]) -> Any:
    """Return a zone in which all times read as they were written.

    An index has one zone, and summer time gives a file two offsets. Several zones may
    have them on the same days, and then any will do: general names such as CET first.
    """
    offsets: set[Any] = {time.utcoffset() for time in times}
    latest = timezone(max(offsets))  # in which no midnight falls on the day before
    if len(offsets) == 1:
        return latest
    names = sorted(available_timezones(), key=lambda n: (not n.isupper(), len(n), n))
    for zone in map(ZoneInfo, names):
        if all(time.astimezone(zone).utcoffset() == time.utcoffset() for time in times):
            return zone
    warn(
        f"The times have offsets from UTC that fit no one zone, so all are in {latest} "
        "now. If days and years should begin in another zone, use tz_convert."
    )
    return latest


def read_count(column: pd.DataFrame, declared: bool, unix: bool) -> pd.Index | None:
    """Return an index of seasons, years, Unix times, days or `declared` labels."""
    (name,) = column.columns
    named, text = role(name), as_text(column).astype(object)
    is_year, is_date = named == "year", named == "date"
    if read_season(text.iloc[0]):
        years = text.map(read_season)
        _check(column, years.notna(), "a season")
        return pd.Index(years, name="season")
    if is_year:  # a spreadsheet may group its thousands
        text = text.str.replace(r"^(\d)\D(\d{3})$", r"\1\2", regex=True)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    given, largest = numbers.notna(), numbers.abs().max()
    if (is_year or is_date) and given.mean() > 0.5:
        _check(column, given if is_date else numbers % 1 == 0, f"a {named}")
    if numbers.hasnans:
        return pd.Index([*text], name=name) if declared and not unix else None

    timed = declared or named in ("date", "time")
    for unit, (low, high) in UNIX_TIMES.items():
        if timed and (unix or low < largest < high):
            return _to_index(pd.to_datetime(numbers, unit=unit))
    counted = name == "Unnamed: 0" or (name == 0 and numbers.diff().median() == 1)
    suits = timed or named == "season" or (counted and largest > EARLIEST_LAST_YEAR)
    like_years = suits and numbers.dtype.kind == "i" and numbers.between(*YEARS).all()
    if not unix and (is_year or like_years):
        return pd.Index(numbers, dtype=int, name="year")
    if is_date and numbers.between(*SPREADSHEET_DAYS).all():
        days = pd.to_datetime(numbers, unit="D", origin="1899-12-30").dt.round("s")
        warn(f"Took {describe(column, 0)} for a spreadsheet's day, {days.iloc[0]}.")
        return _to_index(days)
    if declared:
        return pd.Index(numbers, name=name)
    return pd.Index(numbers, name="date") if is_date else None


def _to_index(times: Any) -> pd.Index:
    """Return times in the unit that pandas itself would give them, if it can."""
    index = pd.DatetimeIndex(times, name="date")
    with suppress(ValueError):  # nanoseconds start in 1677
        index = index.as_unit(pd.to_datetime(["2000-01-01"]).unit)
    return index


def _check(columns: pd.DataFrame, valid: Any, what: str) -> None:
    if not valid.all():
        raise _refusal(columns, valid.argmin(), what)


def _refusal(columns: pd.DataFrame, row: int, what: str) -> ValueError:
    return ValueError(
        f"{describe(columns, row)} is not {what}. Correct or remove the line, or pass "
        "date_format= or index_col=."
    )
