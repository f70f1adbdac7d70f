"""The one calendar: the rows' times, their step, and the time that each column covers.

Regular rows fill *slots*, one for each step. Slots that are closed every week, such as
a market's weekends, are left out. Missing rows and empty rows both leave empty slots.
"""

from calendar import monthrange
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from skvario._stats import midpoints
from skvario._time._dates import Dates, read_dates
from skvario._time._steps import SLIP, covered, find_change, find_step, ticks
from skvario._utils.floats import drop_missing, filled_rows
from skvario._utils.typing import Bools, Floats, Ints, Table

#: Under this key of ``attrs``, a table of episodes notes its rows and their years.
EPISODES = "skvario_episodes"
#: The days of each month and of the year, without a leap day.
MONTH_DAYS = np.array([monthrange(1, month)[1] for month in range(1, 13)])
N_DAYS = 365
#: The days of the year, as fractions of it.
SEASON = midpoints(N_DAYS)
_MONTH_ENDS = MONTH_DAYS[:-1].cumsum()
#: The share of the year in each month.
MONTHS = MONTH_DAYS / N_DAYS
# A step of more days than this is a whole number of months, if it is close to one.
_FOUR_WEEKS = 29
# A season lasts at least so many days; fewer empty ones are lost days.
_FORTNIGHT = 14
# Where weekends are closed, up to this share of lost days are holidays: closed too.
_HOLIDAYS = 0.06
# No run of extremes bridges so many empty slots.
_LONGEST_HOLE = 500
# Seasons that change a rate by less than this are even, as far as a record can tell.
_UNEVEN = 0.1
# A list of events was not kept during a wait of so many mean waits, and so many years.
_BREAK_WAITS, _BREAK_YEARS = 12, 2


class Cover(NamedTuple):
    """The time that a column covers."""

    #: The rows a year, were all seasons covered.
    density: float
    #: How much of that falls on each day of `SEASON`: 1 or 0, for regular rows.
    seasons: Floats
    #: Where the step changes, if it does.
    change: str | None = None

    @property
    def rows_per_year(self) -> float:
        """The column's chances in a year."""
        return float(self.density * self.seasons.mean())


class Calendar(NamedTuple):
    """The rows of a table that are not empty, in the order of time."""

    rows: Ints
    #: For each of `rows`. Without a `step`, they count the rows.
    slots: Ints
    #: Those of `rows`, if they tell the order.
    dates: Dates | None = None
    #: The days from slot to slot, on average over a week; None for irregular events.
    step: float | None = None
    #: That of the table as a whole, if the dates tell.
    cover: Cover | None = None
    #: Why they do not.
    trouble: str = "X has no dates"

    @property
    def day(self) -> float:
        """The slots of one day, or 0 if that is not known."""
        return 1 / self.step if self.step else 0

    def column_covers(self, observed: Bools) -> list[Cover | None]:
        """Return the time that each column covers, given the table's observed cells."""
        if self.dates is None or self.step is None:
            return [self.cover] * observed.shape[1]
        each = (
            _regular(self.rows[seen], self.dates.take(seen))
            if 0 < seen.sum() < seen.size
            else None
            for seen in observed[self.rows].T
        )
        return [(calendar or self).cover for calendar in each]

    def season_weight(self, column: Floats, months: Floats) -> float:
        """Return the factor on a column's rate that evens out its seasons.

        A month that was measured in more years than others has too many of the rows.
        That matters as far as the extremes prefer it, or shun it. `months` is the share
        of each that the column usually covers.
        """
        if self.dates is None or not 0 < (self.step or 0) < 32:
            return 1
        values = column[self.rows]
        seen = ~np.isnan(values)
        month, values = month_of(self.dates.years[seen]), values[seen]
        top = month[values >= np.quantile(values, 1 - len(values) ** -0.5)]
        weights = MONTHS / np.bincount(month, minlength=12).clip(1)
        usual = weights * months
        counted = usual if np.mean(months[top] > 0) > 0.5 else weights
        factor = float(counted[top].mean() / usual[month].mean())
        return factor if abs(np.log(factor)) > _UNEVEN else 1

    def column_strides(self, observed: Bools) -> Ints:
        """Return each column's step in slots; the longest, if it changes."""
        strides = np.ones(observed.shape[1], dtype=np.intp)
        for j, seen in enumerate(observed[self.rows].T):
            slots = self.slots[seen] * 1.0
            slots = slots[np.diff(slots, prepend=-np.inf) > 0]
            if len(slots) > 1 and np.ptp(slots) >= len(slots):
                change = find_change(slots)
                strides[j] = round(change[1] if change else find_step(slots) or 1)
        return strides

    def spread(
        self, values: Floats, longest: int = _LONGEST_HOLE
    ) -> tuple[Floats, Ints]:
        """Return the table with a row for each slot, and the last row up to each slot.

        Rows that share a slot give their maximum. A stretch of empty slots is cut to
        `longest`.
        """
        places = np.r_[0, np.diff(self.slots).clip(0, longest + 1).cumsum()]
        series = np.full((places[-1] + 1, values.shape[1]), np.nan)
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        ordered = values[self.rows]
        if len(firsts) < len(places):
            ordered = np.fmax.reduceat(ordered, firsts)
        series[places[firsts]] = ordered
        return series, self.rows[np.cumsum(np.bincount(places)) - 1]


def day_of(years: Floats) -> Floats:
    """Return the days since New Year of times such as 1987.5, less any leap day."""
    whole, part = np.divmod(years, 1)
    leap = (whole % 4 == 0) & ((whole % 100 > 0) | (whole % 400 == 0)) & (whole > 0)
    day = part * (N_DAYS + leap) + 1e-6  # midnight must not round to the day before
    return day - (leap & (day > 59))


def month_of(years: Floats) -> Ints:
    """Return the month, from 0 to 11, of times such as 1987.5; or of `SEASON`."""
    return _MONTH_ENDS.searchsorted(day_of(years))


def read_calendar(X: Table, values: Floats) -> Calendar:
    """Return the calendar of a loaded table with these values."""
    rows = np.flatnonzero(filled_rows(values))
    dates, n = read_dates(X), rows.size
    if dates is None or n < 2:
        hint = " (an index of years must be named 'year')" * hasattr(X, "iloc")
        return Calendar(rows, rows, trouble=f"X has no dates{hint}")
    days = dates.days[rows]
    undated = rows[np.isnan(days)]
    if undated.size:
        return Calendar(rows, rows, trouble=f"row {undated[0]} of X has no date")
    order = rows[np.argsort(days, kind="stable")]
    dates = dates.take(order)
    n_episodes, years, *_ = getattr(X, "attrs", {}).get(EPISODES, (0, 0))
    if years and n_episodes == len(values):
        return _events(order, dates, n / years)
    repeats = np.flatnonzero(np.diff(dates.days) == 0)
    if repeats.size > SLIP * n and not dates.yearly:
        trouble = f"the dates of X repeat, first {dates.name(repeats[0])}"
        return Calendar(rows, rows, trouble=trouble)
    regular = None if dates.yearly and repeats.size else _regular(order, dates)
    return regular or _events(order, dates, _event_rate(dates))


def guess_rate(X: Table, calendar: Calendar) -> float | None:
    """Return the rows a year; by their usual spacing, if dates are lost or repeat."""
    if calendar.cover:
        return calendar.cover.rows_per_year
    dates = read_dates(X)
    spacings: Any = np.diff(np.unique(drop_missing(dates.years))) if dates else []
    return float(1 / np.median(spacings)) if len(spacings) else None


def _to_blocks(dates: Dates) -> Dates:
    """Space dates evenly if each has a month, a quarter or a year to itself."""
    if len(dates.days) > 14 * np.ptp(dates.years) + 2 or len(dates.days) < 3:
        return dates
    months = 12 * (dates.years // 1) + month_of(dates.years)
    for length in 1, 3, 12:
        blocks = (months - np.arange(length)[:, None]) // length  # for each first month
        steps = np.diff(blocks)
        first = np.argmin((steps <= 0).sum(axis=1))
        if np.mean(steps[first] <= 0) <= SLIP and np.mean(steps[first] == 1) > 0.5:
            years = (blocks[first] * length + first + 0.5) / 12
            return dates._replace(days=(years - 1970) * dates.days_a_year, years=years)
    return dates


def _regular(rows: Ints, given: Dates) -> Calendar | None:
    """Count the slots of the week and of the year that regular dates usually fill."""
    dates = _to_blocks(given)
    days, firsts = np.unique(dates.days, return_index=True)
    step, change, found = find_step(days), None, find_change(days)
    if found:  # the longest step counts
        row, step = found
        change = given.name(firsts[row])
    if step is None:
        return None
    for months in 1, 2, 3, 4, 6, 12:
        exact = months * dates.days_a_year / 12
        if step > _FOUR_WEEKS and abs(step / exact - 1) < 0.1:
            step = exact

    # Which slots of a week are open? If all are, the cycle is a single slot.
    per_week = max(round(7 / step), 1)
    slots = ticks(dates.days * per_week / 7)
    week = covered(slots, per_week)
    if week.all():
        slots, week = ticks(dates.days / step), week[:1]
    cycles, places = np.divmod(slots, week.size)
    n_open = week.sum()
    open_step = float(step * week.size / n_open)
    density = dates.days_a_year / open_step
    if change:  # rows are of different kinds, so this is only their mean rate
        density *= slots.size / np.unique(slots).size
    elif n_open < week.size:
        filled = slots.size / np.unique(cycles).size / n_open
        density *= filled if 1 - _HOLIDAYS < filled < 1 else 1
    slots = cycles * n_open + np.cumsum(week)[places]

    # Which slots of a year are covered, and so which days of `SEASON`?
    n = int(np.clip(round(dates.days_a_year / step), 1, min(dates.days_a_year, N_DAYS)))
    year = covered(ticks(dates.years * n), n, ceil(_FORTNIGHT * n / N_DAYS))
    start = dates.years[0]
    if n == 12:
        seasons = year[(month_of(SEASON) - month_of(start)) % n]
    else:
        seasons = year[np.floor((SEASON - start) * n + 0.25).astype(int) % n]
    cover = Cover(density * year.mean() / seasons.mean(), seasons.astype(float), change)
    return Calendar(rows, slots, given, open_step, cover)


def _event_rate(dates: Dates) -> float:
    """Return the events a year, while their list was kept."""
    waits = np.diff(dates.days) / dates.days_a_year
    kept = waits <= max(_BREAK_WAITS * waits.mean(), _BREAK_YEARS)
    ends = dates.yearly * (1 + np.sum(~kept))  # a label stands for a whole year
    return float((kept.sum() + ends) / (waits[kept].sum() + ends))


def _events(rows: Ints, dates: Dates, rate: float) -> Calendar:
    """Spread irregular events over the months as they fall in the record."""
    counts = np.bincount(month_of(dates.years), minlength=12)
    seasons = (np.ones(12) if dates.yearly else counts / MONTHS)[month_of(SEASON)]
    cover = Cover(rate, seasons / seasons.mean())
    return Calendar(rows, np.arange(rows.size), dates, None, cover)
