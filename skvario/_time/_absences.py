"""Warnings for records whose absent rows were left out by choice, and not lost."""

import numpy as np
from scipy.special import gammaincc

from skvario._time._calendar import Calendar
from skvario._utils.messages import columns_where, warn
from skvario._utils.typing import Floats, Names

# Outages come in stretches, so that they follow less than this share of the values.
_SCATTERED = 0.15
# How often isolated years may pass for historic floods; and the years between those.
_FALSE_ALARMS, _YEARS_APART = 0.01, 20


def warn_if_historic(values: Floats, calendar: Calendar, names: Names) -> None:
    """Warn where isolated, high years come before a column's continuous record."""
    dates = calendar.dates
    if dates is None or (np.diff(dates.years) < 0).any():
        return
    years, starts = np.unique(dates.years // 1, return_index=True)
    peaks = np.fmax.reduceat(values[calendar.rows], starts).T
    ends = [_end_of_historic(years, column) for column in peaks]
    if any(ends):
        warn(
            f"X has isolated high values in {columns_where(ends, names)} before its "
            f"record starts in {next(filter(None, ends))}. Historic floods count as "
            "ordinary years, so levels come out too high: keep only the continuous "
            "record."
        )


def _end_of_historic(years: Floats, peaks: Floats) -> int:
    """Return the year after those that are sparse, and too high for chance; or 0.

    Each of the first k peaks has a p-value: the share of the later peaks that reach it.
    Fisher's method joins them, as −Σ log p has a gamma distribution of shape k.
    """
    seen = ~np.isnan(peaks)
    years, peaks = years[seen], peaks[seen]
    n = peaks.size
    # A record starts where a year in three begins to have a value.
    sparse = (years - 3 * np.arange(n))[: 2 * n // 3]
    for k in np.flatnonzero(sparse == np.maximum.accumulate(sparse))[:0:-1]:
        p_values = np.mean(peaks[k:] >= peaks[:k, None], axis=1) + 0.5 / n
        # One flood is weak evidence, unless decades set it apart.
        alone = p_values.max() < 0.1 and years[k] - years[0] > _YEARS_APART * k
        if alone or gammaincc(k, -np.log(p_values).sum()) < _FALSE_ALARMS:
            return int(years[k])
    return 0


def warn_if_selected(values: Floats, calendar: Calendar, names: Names) -> None:
    """Warn of a record that lists only wet days, or each gauge's peaks by date."""
    if calendar.dates is None or calendar.dates.yearly or len(calendar.rows) < 20:
        return
    steps, ordered = np.diff(calendar.slots), values[calendar.rows]
    if calendar.step is None or np.mean(steps == 0) > _SCATTERED > calendar.day:
        seen = ~np.isnan(ordered)
        lost = (seen[:-1] & ~seen[1:]).sum(axis=0) > _SCATTERED * seen.sum(axis=0)
        if lost.sum() > 1:
            warn(
                f"The events of {columns_where(lost, names)} have "
                "different dates, and each empty cell counts as a lost event. If each "
                "gauge lists its peaks, periods come out too short: index annual peaks "
                "by year, or give each flood one row with a value for every gauge."
            )
    elif calendar.day > 0.5 and np.mean(steps > 1) > _SCATTERED:
        # Such values crowd at a threshold; from 0, they must outdo the exponential.
        least, low, middle = np.quantile(np.nanmax(ordered, axis=1), [0, 0.1, 0.5])
        if least > 0 and low - least < (middle - low) / (4 if least > low / 10 else 9):
            warn(
                "Many dates of X have no values, and count as lost at random. If X "
                "lists only wet days or exceedances, periods come out too short: fill "
                "in the others, as X.asfreq('D').fillna(0) does for dry days."
            )
