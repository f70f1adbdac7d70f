"""Where a table keeps the dates of its rows, and those dates as numbers."""

import re
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvario._tables import (
    Columns,
    date_column,
    is_data_array,
    row_dimensions,
    with_values,
)
from skvario._utils.extras import require
from skvario._utils.typing import Floats, Ints, Table

#: The days of a year on the real calendar, and on those of climate models.
DAYS_A_YEAR = 365.25
_MODEL_YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366}
_EPOCH, _DAY = np.datetime64(0, "ms"), np.timedelta64(1, "D")
_UTC_OFFSET = r" ?[-+]\d\d:?\d\d$|(?<=:\d\d)[-+]\d\d$"
_YEAR_NAMES = (
    r"year|jahr|jaar|ann[ée]e|a[ñn]n?o(?![a-z])|season|saison|winter|summer"
    r"|(?<![a-z])([whcf]?yr?|yyyy|år|rok)(?![a-z])"
)


class Dates(NamedTuple):
    """The time of each row; NaN where it has none."""

    #: Since 1970, on the local clock. An ensemble's members follow each other.
    days: Floats
    #: Such as 1987.5.
    years: Floats
    days_a_year: float = DAYS_A_YEAR
    #: Whether the rows are labelled by their years alone.
    yearly: bool = False

    def take(self, rows: Ints | slice) -> "Dates":
        """Return the dates of some rows."""
        return self._replace(days=self.days[rows], years=self.years[rows])

    def name(self, row: int) -> str:
        """Return a row's date for a message."""
        if self.yearly or self.days_a_year != DAYS_A_YEAR:
            return str(int(self.years[row]))
        return str(np.datetime64(int(np.floor(self.days[row])), "D"))


def read_dates(X: Table, even: bool = True) -> Dates | None:
    """Return the dates of a loaded table: its index, date column or time coordinate.

    They follow the table's own clock. Where summer time makes that repeat an hour,
    `even` dates keep to winter time all year.
    """
    if is_data_array(X):
        *member, time = row_dimensions(X)
        # The dimension's index counts first, and then dates before mere years.
        along = (c.to_index() for c in X.coords.values() if c.dims == (time,))
        found = filter(None, (_from_index(index, even) for index in along))
        other = min(found, key=lambda dates: dates.yearly, default=None)
        dates = _from_index(X.get_index(time), even) or other
        return _for_members(dates, X.sizes[member[0]]) if dates and member else dates
    dates = _from_index(X.index, even) if hasattr(X, "iloc") else None
    j = None if dates else date_column(X)
    if j is None:
        return dates
    if hasattr(X, "iloc"):
        return _from_index(require("pandas", "datasets").Index(X.iloc[:, j]), even)
    column = nw.from_native(X)[:, j]
    if getattr(column.dtype, "time_zone", None) is None:
        return _from_clock(column.cast(nw.Datetime("ms")).to_numpy())
    zones = column, column.dt.convert_time_zone("UTC")
    local, utc = (zone.dt.replace_time_zone(None).to_numpy() for zone in zones)
    return _from_zone(local, utc, even)


def _for_members(dates: Dates, n: int) -> Dates:
    """Repeat the years for each member, but let the days go on after a year's pause."""
    years = np.ceil(np.nanmax(dates.years) - np.nanmin(dates.years)) + 2
    days = dates.days + round(years * dates.days_a_year) * np.arange(n)[:, None]
    return dates._replace(days=days.ravel(), years=np.tile(dates.years, n))


def _from_index(index: Any, even: bool = True) -> Dates | None:
    if index.nlevels > 1:
        return None
    if index.dtype.kind in "iuf" and _holds_years(index):
        years = index.to_numpy(np.float64, na_value=np.nan)
        return Dates((years - 1970) * DAYS_A_YEAR, years, yearly=True)
    if hasattr(index, "calendar"):
        return _from_model(index)
    if hasattr(index, "to_timestamp"):  # periods, which may lie before 1677
        return _from_clock(index.asfreq("s", how="start").asi8.astype("M8[s]"))
    pandas = require("pandas", "datasets")
    cells = index.dropna().inferred_type
    if cells == "date":
        return _from_clock(np.array(index.where(index.notna(), None), "M8[D]"))
    if index.dtype.kind == "M":
        local = utc = pandas.DatetimeIndex(index)
    elif cells in ("string", "datetime"):
        texts = index.astype(str)
        local, utc = (
            pandas.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
            for text in (texts.str.replace(_UTC_OFFSET, "", regex=True), texts)
        )
        if utc.isna().mean() > 0.5:  # other labels, and not dates with a few faults
            return None
    else:
        return None
    times = local.tz_localize(None).to_numpy()
    if utc.tz is None:
        return _from_clock(times)
    return _from_zone(times, utc.tz_convert(None).to_numpy(), even)


def _holds_years(index: Any) -> bool:
    """Tell years from other numbers: a "season" may run from 1 to 4."""
    name, low, high = str(index.name).lower(), index.min(), index.max()
    if re.search(_YEAR_NAMES, name):
        return name in ("year", "years") or 1000 <= low <= high < 3000
    # A groupby by year keeps the name of the dates.
    return bool(re.search("dat[eu]|time|fecha", name)) and 1600 <= low <= high <= 2300


def _from_clock(times: NDArray[np.datetime64]) -> Dates:
    # Differences of nanoseconds would overflow after 292 years.
    times = times.astype("M8[ms]")
    year = times.astype("M8[Y]")
    length = (year + 1).astype("M8[ms]") - year
    years = 1970 + year.astype(np.float64) + (times - year) / length
    return Dates((times - _EPOCH) / _DAY, years)


def _from_zone(local: NDArray[Any], utc: NDArray[Any], even: bool) -> Dates:
    """Follow the local clock; or with `even`, winter time if an hour would repeat."""
    if even and len(np.unique(local)) < len(np.unique(utc)):
        local = utc + np.nanmin(local - utc)
    return _from_clock(local)


def _from_model(index: Any) -> Dates:
    """Count days on the model's calendar, and place them in the same real months."""
    length = _MODEL_YEARS.get(index.calendar, DAYS_A_YEAR)
    origin = index[0].replace(year=1970, month=1, day=1).toordinal()
    days = np.array([t.toordinal() - origin for t in index.values])
    hours = (3600 * index.hour + 60 * index.minute + index.second) / 86400
    months = (12 * (index.year - 1970) + index.month - 1).astype("M8[M]")
    start, end = months.astype("M8[ms]"), (months + 1).astype("M8[ms]")
    times = start + (end - start) * ((index.day - 1 + hours) / index.days_in_month)
    return Dates(days + hours, _from_clock(times).years, length)


def only_values(X: Table, table: Columns, values: Floats) -> Table:
    """Return just the columns of `table`, with new values; in pandas, by date."""
    result = with_values(X, table, values)
    if table.grid is not None or table.names is None:
        return result
    if not hasattr(X, "iloc"):
        return nw.from_native(result).select(table.names).to_native()
    j = date_column(X)
    if j is not None and _from_index(X.index) is None:
        result = result.set_index(X.columns[j])
    return result.loc[:, result.columns.isin(table.names)]
