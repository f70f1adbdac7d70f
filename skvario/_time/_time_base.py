"""How many rows or windows make a year, and what makes that count doubtful."""

from typing import NamedTuple

import numpy as np

from skvario._time._calendar import (
    MONTH_DAYS,
    MONTHS,
    N_DAYS,
    SEASON,
    Calendar,
    Cover,
    month_of,
)
from skvario._utils.messages import name_columns, warn
from skvario._utils.params import check_positive
from skvario._utils.storage import stored
from skvario._utils.typing import Bools, Floats, Ints, Names

# Two numbers of rows a year disagree if their ratio is above this.
MAX_RATE_RATIO = 1.5
_ALL_YEAR = np.ones(N_DAYS)
_MONTHS = month_of(SEASON)


@stored
class TimeBase(NamedTuple):
    """Each array has a row for each column."""

    #: The rows a year were all months covered, or NaN; and how much of each month is.
    densities: Floats
    months: Floats
    #: What makes a count of rows a poor answer in years; "" if nothing does.
    doubts: list[str]
    #: Why the densities are not known.
    trouble: str = "X has no dates"
    #: The variance of a factor, with the mean 1, on each year's rate of extremes.
    unevenness: float = 0
    #: Whether the rows are a list of events, so that chance decides their number.
    irregular: bool = False

    @property
    def rates(self) -> Floats:
        """The rows a year."""
        return self.densities * (self.months @ MONTHS)

    def select(self, columns: Ints) -> "TimeBase":
        """Return the years of some columns."""
        doubts = [self.doubts[j] for j in columns]
        densities, months = self.densities[columns], self.months[columns]
        return self._replace(densities=densities, months=months, doubts=doubts)

    def shared(self, involved: Bools) -> tuple[Floats, Floats]:
        """Return the density and the months of the time that some columns all cover."""
        involved = involved | ~involved.any(axis=-1, keepdims=True)
        density = np.where(involved, self.densities, np.inf).min(axis=-1)
        return density, np.where(involved[..., None], self.months, np.inf).min(axis=-2)

    def check(self, names: Names, any_of: bool = False) -> None:
        """Refuse a question in years that has no answer, and warn of a doubtful one."""
        if np.isnan(self.densities).any():
            raise ValueError(
                f"Years need the number of rows in one, and {self.trouble}. Pass "
                "rows_per_year, or fit on a table with one row for each date."
            )
        rates, doubt = self.rates, next(filter(None, self.doubts), None)
        if doubt:
            warn(doubt)
        elif any_of and rates.max() > MAX_RATE_RATIO * rates.min():
            warn(
                "at_least counts only the time that all its columns cover, and "
                f"{name_columns([int(rates.argmin())], names)} has just "
                f"{rates.min():.4g} rows a year. Leave it out, or ask for it alone."
            )


def find_rate(calendar: Calendar, declared: float | None) -> float | None:
    """Return the table's rows a year: the caller's number, or that of its dates."""
    dated = calendar.cover.rows_per_year if calendar.cover else None
    if declared is None:
        return dated
    rate = check_positive(declared, "rows_per_year")
    if dated and not 1 / MAX_RATE_RATIO < rate / dated < MAX_RATE_RATIO:
        warn(
            f"rows_per_year={rate:g} is used, but by its dates X has {dated:.4g} "
            "rows a year. It must count rows of X: episodes, if X is declustered."
        )
    return rate


def find_time_base(
    values: Floats, calendar: Calendar, rate: float | None, windows: bool
) -> TimeBase:
    """Return each column's year: its rows, or else the slots of `windows`."""
    table = calendar.cover or Cover(1, _ALL_YEAR)
    covers = [c or table for c in calendar.column_covers(~np.isnan(values))]
    months = np.array([np.bincount(_MONTHS, c.seasons) for c in covers]) / MONTH_DAYS
    densities = np.array([cover.rows_per_year for cover in covers]) / (months @ MONTHS)
    if windows:
        slots = table.density
        if table.change and calendar.dates:
            slots = calendar.dates.days_a_year * calendar.day
        densities *= [slots / cover.density for cover in covers]
    if rate == table.rows_per_year and not table.change:
        densities *= list(map(calendar.season_weight, values.T, months))
    densities = densities * (rate or np.nan) / table.rows_per_year
    return TimeBase(densities, months, [""] * len(covers), calendar.trouble)
