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
from skvario._time import DAYS_A_YEAR, SEASON, Calendar, month_of, read_calendar
from skvario._utils.extras import data_frame
from skvario._utils.params import check_months, is_number
from skvario._utils.typing import Bools, Floats, Table
from skvario.preprocessing._decluster import SECONDS_A_DAY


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
        A record with dates. For minima, pass ``-X``.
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
        Only with `return_dates`.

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
    seen = ~np.isnan(values)
    warn_about_gap_codes(np.sort(values.T), seen.sum(axis=0), names)
    month, years = month_of(dates.years) + 1, np.floor(dates.years).astype(int)
    if start > 1:
        years += month >= start
    inside = np.isin(month, chosen)

    def by_year(cells: Any) -> Any:
        return data_frame(cells, columns=names).groupby(years)

    ordered = np.where(inside[:, None], values[calendar.rows], np.nan)
    maxima = by_year(ordered).max().rename_axis("year")
    if calendar.step:
        coverage = by_year(_year_shares(calendar, seen, inside, chosen)).sum()
        maxima = maxima.mask(coverage < min_coverage - 1e-9)
    first, last = maxima.first_valid_index(), maxima.last_valid_index()
    if first is None:
        raise ValueError(
            f"No year of X has min_coverage={min_coverage} of the months in question."
        )
    result = maxima.loc[first:last]
    if return_dates:
        if grid or dates.days_a_year != DAYS_A_YEAR:
            raise ValueError("return_dates needs a table on the real calendar.")
        seconds = np.round(dates.days[:, None] * SECONDS_A_DAY).astype("M8[s]")
        reached = np.where(ordered == maxima.loc[years], seconds, np.datetime64("NaT"))
        return result, by_year(reached).min().reindex(result.index)
    if grid:
        cells = unstack(result.to_numpy(), grid).rename(row="year")
        return cells.assign_coords(year=result.index)
    return result


def _year_shares(calendar: Calendar, seen: Bools, inside: Bools, months: Any) -> Floats:
    """Return what each cell adds to its year's coverage, in the order of time.

    That is one over its column's usual rows in these `months` of a year; or 0 if it is
    missing, or not `inside` the months and the column's usual seasons.
    """
    assert calendar.dates
    shares, wanted = [], np.isin(month_of(SEASON) + 1, months)
    day = (calendar.dates.years % 1 * SEASON.size).astype(int)
    columns = zip(seen[calendar.rows].T, calendar.column_covers(seen), strict=True)
    for rows, cover in columns:
        assert cover
        rows, density = rows & inside & (cover.seasons[day] > 0), cover.density
        if cover.change:  # count the slots of the longest step
            rows[rows] = np.diff(calendar.slots[rows], prepend=-1) > 0
            density = calendar.day * calendar.dates.days_a_year
        usual = np.floor(density * np.mean(cover.seasons * wanted) + 0.3)
        shares.append(rows / max(usual, 1))
    return np.transpose(shares)
