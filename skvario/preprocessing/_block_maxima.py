"""Annual maxima of a dated record."""

from typing import Any

import numpy as np

from skvario._tables import (
    load_frame,
    read_table,
    row_dimensions,
    unstack,
    warn_about_gap_codes,
)
from skvario._time import (
    DAYS_A_YEAR,
    SEASON,
    Calendar,
    day_of,
    month_of,
    read_calendar,
    read_dates,
    warn_if_selected,
)
from skvario._utils.extras import data_frame
from skvario._utils.messages import columns_where, warn
from skvario._utils.params import check_months, is_number
from skvario._utils.typing import Bools, Floats, Ints, Names, Table
from skvario.preprocessing._decluster import SECONDS_A_DAY

# A column that covers less of the year than this has a season. Its years are too low if
# less than this share of the maxima fall in it.
MOST_OF_A_YEAR = 0.8


def block_maxima(
    X: Table,
    start_month: int = 1,
    min_coverage: float = 0.8,
    *,
    months: Any = None,
    return_dates: bool = False,
) -> Any:
    """Return each column's maximum in each year.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_features)
        A record with dates, which are read on its own clock. For minima, pass ``-X``.
    start_month : int, default=1
        Where the year starts. A water year is named for its end: with 10, October 2019
        belongs to 2020.
    min_coverage : float, default=0.8
        A year with less of the rows that a column usually has is missing, not low. A
        column that is measured only in summer is held to its summers. A list of
        irregular events has no coverage.
    months : int or sequence of int, default=None
        Take only these months, from 1 to 12.
    return_dates : bool, default=False
        Also return when each maximum first came.

    Returns
    -------
    maxima : pandas.DataFrame
        Indexed by "year". A ``DataArray`` gives one, with that dimension.
    dates : like `maxima`
        Only with `return_dates`. They are local times, without a zone.

    Warns
    -----
    DataWarning
        If the start of the year cuts a season in two; if most years lack a season in
        which the others have their maxima; or if a list of events skips years.

    See Also
    --------
    skvario.margins.GEV : Return levels from the maxima.

    Examples
    --------
    >>> import pandas as pd
    >>> from skvario.preprocessing import block_maxima
    >>> days = pd.date_range("2000-10-01", "2003-03-31")
    >>> block_maxima(pd.DataFrame({"flow": range(len(days))}, days), start_month=10)
           flow
    year
    2001  364.0
    2002  729.0
    """
    (start,) = check_months([start_month], "start_month")
    chosen = range(1, 13) if months is None else check_months(months)
    if not (is_number(min_coverage) and 0 <= min_coverage <= 1):
        raise ValueError(f"min_coverage must be from 0 to 1; got {min_coverage!r}.")
    X = load_frame(X)
    values, names, grid = read_table(X, min_rows=2)
    calendar = read_calendar(X, values)
    dates = calendar.dates
    if dates is None or dates.yearly:
        cause = "X has only years" if dates else calendar.trouble
        raise ValueError(f"block_maxima needs a date for each row, but {cause}.")
    if grid and len(row_dimensions(X)) > 1:
        raise ValueError("X is an ensemble. Take the maxima of one member at a time.")
    if return_dates and dates.days_a_year != DAYS_A_YEAR:
        raise ValueError("return_dates needs a table on the real calendar.")
    seen = ~np.isnan(values)
    warn_about_gap_codes(np.sort(values.T), seen.sum(axis=0), names)
    warn_if_selected(values, calendar, names)
    clock = (read_dates(X, even=False) or dates).take(calendar.rows)
    month, years = month_of(clock.years) + 1, np.floor(clock.years).astype(int)
    if start > 1:
        years += month >= start

    def by_year(cells: Any) -> Any:
        return data_frame(cells, columns=names).groupby(years)

    # The days of the year that are asked for and that each column usually covers.
    covers: list[Any] = calendar.column_covers(seen)
    wanted = np.isin(month_of(SEASON) + 1, chosen)
    seasons = np.transpose([cover.seasons > 0 for cover in covers]) & wanted[:, None]
    seasonal = (seasons.mean(axis=0) < MOST_OF_A_YEAR) | ~wanted.all()
    _warn_if_split(seasons & seasonal, start, names)
    ordered = np.where(np.isin(month, chosen)[:, None], values[calendar.rows], np.nan)
    maxima = by_year(ordered).max().rename_axis("year")
    if calendar.step:
        usual = seasons.take(day_of(clock.years).astype(int), axis=0, mode="clip")
        shares = _year_shares(calendar, covers, usual & ~np.isnan(ordered), wanted)
        maxima = maxima.mask(by_year(shares).sum() < min_coverage - 1e-9)
        outside = by_year(np.where(usual, np.nan, ordered))
        fuller = outside.count() > (1 - MOST_OF_A_YEAR) * by_year(ordered).count()
        _warn_if_missed(maxima, outside.max().where(fuller), names)
    else:
        _warn_if_skipped(maxima.index)
    first, last = maxima.first_valid_index(), maxima.last_valid_index()
    if first is None:
        raise ValueError(
            f"No year of X has min_coverage={min_coverage} of the months in question."
        )

    def like_x(table: Any) -> Any:
        table = table.loc[first:last]
        if grid is None:
            return table
        cells = unstack(table.to_numpy(), grid).rename(row="year")
        return cells.assign_coords(year=table.index)

    if not return_dates:
        return like_x(maxima)
    seconds = np.round(clock.days[:, None] * SECONDS_A_DAY)
    reached = by_year(np.where(ordered == maxima.loc[years], seconds, np.nan)).min()
    return like_x(maxima), like_x(reached).astype("M8[s]")


def _year_shares(
    calendar: Calendar, covers: list[Any], counted: Bools, wanted: Bools
) -> Floats:
    """Return what each cell adds to its year's coverage, in the order of time.

    For a cell that is `counted`, that is one over its column's usual rows in the
    `wanted` days of a year.
    """
    assert calendar.dates
    shares = []
    for rows, cover in zip(counted.T, covers, strict=True):
        density = cover.density
        if cover.change:  # count the slots of the longest step
            rows[rows] = np.diff(calendar.slots[rows], prepend=-1) > 0
            density = calendar.day * calendar.dates.days_a_year
        usual = np.floor(density * np.mean(cover.seasons * wanted) + 0.3)
        shares.append(rows / max(usual, 1))
    return np.transpose(shares)


def _warn_if_split(seasons: Bools, start: int, names: Names) -> None:
    """Warn where the year starts within a column's season; `seasons` is (365, d)."""
    months = month_of(SEASON) + 1
    continued = np.roll(seasons, 1, axis=0)  # the day before is in the season
    split = (seasons & continued)[np.argmax(months == start)]
    if split.any():
        opening = months[np.argmax((seasons & ~continued)[:, split.argmax()])]
        warn(
            f"The year starts within the season of {columns_where(split, names)}, so "
            "each maximum mixes two seasons, and one storm can count twice. Pass "
            f"start_month={opening}."
        )


def _warn_if_missed(maxima: Any, outside: Any, names: Names) -> None:
    """Warn where the few years that go well beyond the usual season peak there.

    `outside` holds their maxima outside that season, and NaN for the other years.
    """
    fuller = outside.notna() & maxima.notna()
    n_missed, short = (outside == maxima).sum(), maxima.notna() & ~fuller
    missed = (n_missed > (1 - MOST_OF_A_YEAR) * fuller.sum()) & short.any()
    if missed.any():
        years = maxima.index[short.iloc[:, missed.argmax()]]
        warn(
            f"{len(years)} years from {years[0]} to {years[-1]} lack a season in which "
            f"other years have their maxima, in {columns_where(missed, names)}. So "
            "they are too low. Keep the whole years, or pass the months that all have."
        )


def _warn_if_skipped(years: Ints) -> None:
    """Warn if some years within a list of events have none."""
    n_years = np.ptp(years) + 1
    if len(years) < n_years:
        warn(
            f"X is a list of events, and {n_years - len(years)} of its {n_years} years "
            "have none. They count as lost. If they were quiet, the levels of a GEV "
            "come out too high: fit JointTail to the list itself."
        )
