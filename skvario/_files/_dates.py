"""From columns of dates, times or their parts to an index."""

from typing import Any

import numpy as np

from skvario._files._cells import CLOCK, DATE, Kind, column_kinds, time_part
from skvario._files._layout import Table
from skvario._utils.extras import require
from skvario._utils.messages import warn

_FORMATS = ["%Y %m %d", "%Y %b %d", "%Y %m", "%m %Y", "%b %Y", "%b %d %Y", "%d %b %Y"]
_COMPACT = r"^([12]\d{3})([01]\d)([0-3]\d)?([0-2]\d)?([0-5]\d)?$"
_SERIALS = 10_000, 80_000  # a spreadsheet's days, from 1927 to 2119


def find_index(table: Table, dayfirst: bool | None) -> tuple[Any, list[int]]:
    """Return the index, or None, and the columns that went into it."""
    pandas = require("pandas", "datasets")
    kinds = column_kinds(table.kinds)
    # Where two columns name the same part, the first counts.
    parts = {time_part(table.names[j]): int(j) for j in np.flatnonzero(kinds)[::-1]}
    if "day" not in parts and "month" in parts and len(table.names[parts["month"]]) < 3:
        del parts["month"]  # on its own, mm is rain and MO is Missouri

    if Kind.DATE in kinds:
        used = [int((table.kinds == Kind.DATE).sum(axis=0).argmax())]
        text = _text(table, used[0])
    elif "date" in parts and kinds[parts["date"]] == Kind.NUMBER:
        used = [parts["date"]]
        text = _spell_numbers(table, used[0])
        if text.dtype.kind in "if":
            return pandas.Index(text, name="date"), used
    elif "year" in parts and kinds[parts["year"]] == Kind.NUMBER:
        used = [parts["year"]]
        text = _text(table, used[0]).replace(r"^(\d)\D(\d{3})$", r"\1\2", regex=True)
        _check(table, used, text.str.fullmatch(r"\d{1,6}"), "a year")
        if "month" not in parts:
            return pandas.Index(text.astype(int), name="year"), used
        used += [parts[part] for part in ("month", "day") if part in parts]
        day = _text(table, parts["day"]) if "day" in parts else "1"
        text = text + "-" + _text(table, parts["month"]) + "-" + day
    else:
        return None, []

    cells = text.str.extract(DATE)
    times = _read_days(
        table, used, cells["day"].where(cells["day"].notna(), text), dayfirst
    )
    # In a workbook, a plain date is midnight.
    if cells["clock"].dropna().eq("00:00:00").all() and cells["zone"].isna().all():
        columns, cells = _find_clock(table, parts)
        used += columns
    if cells is not None:
        times = _add_clock(
            times, cells["clock"].fillna("00:00"), cells["zone"].fillna("")
        )
        _check(table, used, times.notna(), "a date and time")
    return pandas.DatetimeIndex(times, name="date"), used


def _text(table: Table, j: int) -> Any:
    """Return a column as text, with 1960.0 as 1960."""
    cells = [
        str(cell).removesuffix(".0").removesuffix(",0") for cell in table.cells[:, j]
    ]
    return require("pandas", "datasets").Series(cells, dtype=object)


def _spell_numbers(table: Table, j: int) -> Any:
    """Return 20200131, 01.2020 or a spreadsheet's 43861 as text, others as numbers."""
    pandas, text = require("pandas", "datasets"), _text(table, j)
    parts = text.replace(r"^(\d\d)\.(\d{4})$", r"\2\1", regex=True).str.extract(
        _COMPACT
    )
    if parts[0].notna().mean() > 0.5:
        year, month, day, hour, minute = (parts[k].astype("string") for k in parts)
        clock = (" " + hour + ":" + minute.fillna("00")).fillna("")
        return (year + "-" + month + "-" + day.fillna("01") + clock).fillna(text)
    serials = pandas.to_numeric(text.str.replace(",", "."), errors="coerce")
    _check(table, [j], serials.notna(), "a date")
    if not serials.between(*_SERIALS).all():
        return serials
    dates = pandas.to_datetime(serials, unit="D", origin="1899-12-30").dt.round("s")
    warn(
        f"Took the numbers in column {table.names[j]!r} for a spreadsheet's days since "
        f"1900, so {table.cells[0, j]} is {dates[0]:%Y-%m-%d}."
    )
    return dates.astype(str)


def _read_days(table: Table, used: list[int], text: Any, dayfirst: bool | None) -> Any:
    """Return dates, in the order of day and month that suits all of them."""
    pandas = require("pandas", "datasets")
    text = text.str.replace(r"([A-Za-z]{3})[A-Za-z]*", r" \1 ", regex=True)
    text = text.str.replace(r"[-/., ]+", " ", regex=True).str.strip()

    def read(order: str) -> Any:
        days = pandas.to_datetime(text, format=f"{order} %Y", errors="coerce")
        for form in _FORMATS:
            if days.isna().any():
                days = days.fillna(
                    pandas.to_datetime(text, format=form, errors="coerce")
                )
        return days

    short = text.str.fullmatch(r"\d\d? \w+ \d\d")
    if short.any():
        now = pandas.Timestamp.now().year
        years = (
            text[short].str[-2:].astype(int).map(lambda y: str(now - (now - y) % 100))
        )
        text[short] = text[short].str[:-2] + years
    orders = {True: ["%d %m"], False: ["%m %d"], None: ["%d %m", "%m %d"]}[dayfirst]
    days, *other = sorted(map(read, orders), key=lambda days: days.isna().sum())
    given = "like the others" if dayfirst is None else f"under dayfirst={dayfirst}"
    _check(table, used, days.notna(), f"a date {given}")
    if other and other[0].notna().all() and (differ := days != other[0]).any():
        raise ValueError(
            f"{table.describe(differ.argmax(), used[0])} could have the day or the "
            "month first, and no other date shows which. Pass dayfirst=True or False."
        )
    if short.any():
        warn(
            f"Column {table.names[used[0]]!r} has years of two digits. Took them to "
            f"come last and to be past: {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}."
        )
    return days


def _find_clock(table: Table, parts: dict[str | None, int]) -> tuple[list[int], Any]:
    """Return the columns that give the time of day, and its clock and zone, if any."""
    columns = [parts[part] for part in ("hour", "minute") if part in parts]
    for j, cells in enumerate(table.cells.T):
        if all(CLOCK.fullmatch(str(cell)) for cell in cells):
            return [j], _text(table, j).str.extract(CLOCK)
    if "hour" not in parts:
        return [], None
    minute = _text(table, parts["minute"]).str.zfill(2) if "minute" in parts else "00"
    text = _text(table, parts["hour"]) + ":" + minute
    _check(table, columns, text.str.fullmatch(CLOCK), "a time of day")
    return columns, text.str.extract(CLOCK)


def _add_clock(days: Any, clock: Any, zone: Any) -> Any:
    pandas = require("pandas", "datasets")
    days = days + pandas.to_timedelta(clock.str.startswith("24:").astype(int), unit="D")
    text = days.dt.strftime("%Y-%m-%d ") + clock.replace("^24", "00", regex=True) + zone
    utc = zone.nunique() > 1  # an index has one offset, and summer time makes two
    return pandas.to_datetime(text, format="mixed", errors="coerce", utc=utc)


def _check(table: Table, columns: list[int], valid: Any, what: str) -> None:
    if not valid.all():
        i = int(np.argmin(valid))
        cells = " with ".join(table.describe(i, j) for j in columns)
        raise ValueError(f"{cells} is not {what}. Correct it, or remove the line.")
