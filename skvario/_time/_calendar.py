"""The one calendar: the rows' times, their step, and the time that each column covers.

Regular rows fill *slots*, one for each step. Slots that are closed every week, such as
a market's weekends, are left out. Missing rows and empty rows both leave empty slots.
"""

from typing import NamedTuple

import numpy as np

from skvario._time._dates import Dates, read_dates
from skvario._time._steps import SLIP, covered, find_change, find_step, ticks
from skvario._utils.typing import Bools, Floats, Ints, Table

#: Under this key of ``attrs``, a table of episodes notes its rows and their years.
EPISODES = "skvario_episodes"
#: The days of the year, as fractions of it.
SEASON = (np.arange(365) + 0.5) / 365
_MONTH_ENDS = np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
#: The share of the year in each month.
MONTHS = np.diff(_MONTH_ENDS, prepend=0, append=365) / 365
# A season lasts at least so many days; fewer empty ones are lost days.
_FORTNIGHT = 14
# Where weekends are closed, up to this share of lost days are holidays: closed too.
_HOLIDAYS = 0.06
# No run of extremes bridges so many empty slots.
_HOLE = 500
# Seasons that change a rate by less than this are even, as far as a record can tell.
_UNEVEN = 0.1
# A list of events was not kept during a wait of so many mean waits, and so many years.
_BREAK, _BREAK_YEARS = 12, 2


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
            None if seen.all() else _regular(self.rows[seen], self.dates.take(seen))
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
        seen = ~np.isnan(values := column[self.rows])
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

    def spread(self, values: Floats, longest: int = _HOLE) -> tuple[Floats, Ints]:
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


def month_of(years: Floats) -> Ints:
    """Return the month, from 0 to 11, of times such as 1987.5; or of `SEASON`."""
    whole, part = np.divmod(years, 1)
    leap = (whole % 4 == 0) & ((whole % 100 > 0) | (whole % 400 == 0)) & (whole > 0)
    day = part * (365 + leap) + 1e-6
    return _MONTH_ENDS.searchsorted(day - (leap & (day > 59)))


def read_calendar(X: Table, values: Floats) -> Calendar:
    """Return the calendar of a loaded table with these values."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if (dates := read_dates(X)) is None or len(rows) < 2:
        hint = " (an index of years must be named 'year')" * hasattr(X, "iloc")
        return Calendar(rows, rows, trouble=f"X has no dates{hint}")
    if (undated := rows[np.isnan(dates.days[rows])]).size:
        return Calendar(rows, rows, trouble=f"row {undated[0]} of X has no date")
    order = rows[np.argsort(dates.days[rows], kind="stable")]
    dates, counted = dates.take(order), np.arange(len(rows))
    repeats = np.flatnonzero(np.diff(dates.days) == 0)
    n_episodes, years = getattr(X, "attrs", {}).get(EPISODES, (0, 0))[:2]
    if years and n_episodes == len(values):
        return Calendar(order, counted, dates, None, _events(dates, len(rows) / years))
    if len(repeats) > SLIP * len(rows) and not dates.yearly:
        trouble = f"the dates of X repeat, first {dates.name(repeats[0])}"
        return Calendar(rows, rows, trouble=trouble)
    if not (dates.yearly and repeats.size) and (even := _regular(order, dates)):
        return even
    return Calendar(order, counted, dates, None, _events(dates, _event_rate(dates)))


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
    step, change = find_step(days), None
    if found := find_change(days):  # the longest step counts
        step, change = found[1], given.name(firsts[found[0]])
    if step is None:
        return None
    months = np.array([1, 2, 3, 4, 6, 12]) * dates.days_a_year / 12
    step = float(next(iter(months[(abs(step / months - 1) < 0.1) & (step > 29)]), step))

    n = max(round(7 / step), 1)
    if (week := covered(slots := ticks(dates.days * n / 7), n)).all():
        slots, week = ticks(dates.days / step), week[:1]
    density = dates.days_a_year / step * week.mean()
    if change:  # rows are of different kinds, so this is only their mean rate
        density *= len(slots) / len(np.unique(slots))
    elif not week.all():
        filled = len(slots) / len(np.unique(slots // len(week))) / week.sum()
        density *= filled if 1 - _HOLIDAYS < filled < 1 else 1

    n = int(np.clip(round(dates.days_a_year / step), 1, min(dates.days_a_year, 365)))
    year = covered(ticks(dates.years * n), n, -(-_FORTNIGHT * n // 365))
    seasons = year[np.floor((SEASON - dates.years[0]) * n + 0.25).astype(int) % n]
    if n == 12:
        seasons = year[(month_of(SEASON) - month_of(dates.years[0])) % 12]
    cover = Cover(density * year.mean() / seasons.mean(), seasons * 1.0, change)
    slots = slots // len(week) * week.sum() + np.cumsum(week)[slots % len(week)]
    return Calendar(rows, slots, given, float(step / week.mean()), cover)


def _event_rate(dates: Dates) -> float:
    """Return the events a year, while their list was kept."""
    waits = np.diff(dates.days) / dates.days_a_year
    kept = waits <= max(_BREAK * waits.mean(), _BREAK_YEARS)
    ends = dates.yearly * (1 + np.sum(~kept))  # a label stands for a whole year
    return float((kept.sum() + ends) / (waits[kept].sum() + ends))


def _events(dates: Dates, rate: float) -> Cover:
    """Spread irregular events over the months as they fall in the record."""
    counts = np.bincount(month_of(dates.years), minlength=12)
    seasons = (np.ones(12) if dates.yearly else counts / MONTHS)[month_of(SEASON)]
    return Cover(rate, seasons / seasons.mean())
