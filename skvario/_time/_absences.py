"""Warnings for records whose absent rows were left out by choice, and not lost."""

import numpy as np
from scipy.special import gammaincc

from skvario._time._calendar import Calendar
from skvario._utils.messages import name_columns, warn
from skvario._utils.typing import Floats, Names

# Outages come in stretches, so that they follow less than this share of the values.
_SCATTERED = 0.15
# How often isolated years may pass for historic floods; and the years between those.
_SIZE, _APART = 0.01, 20


def warn_if_historic(values: Floats, calendar: Calendar, names: Names) -> None:
    """Warn where isolated, high years come before a column's continuous record."""
    if (dates := calendar.dates) is None or (np.diff(dates.years) < 0).any():
        return
    years, starts = np.unique(dates.years // 1, return_index=True)
    peaks = np.fmax.reduceat(values[calendar.rows], starts).T
    ends = [_end_of_historic(years[~np.isnan(x)], x[~np.isnan(x)]) for x in peaks]
    if found := np.flatnonzero(ends).tolist():
        warn(
            f"X has isolated high values in {name_columns(found, names)} before its "
            f"record starts in {ends[found[0]]}. Historic floods count as ordinary "
            "years, so levels come out too high: keep only the continuous record."
        )


def _end_of_historic(years: Floats, peaks: Floats) -> int:
    """Return the year after those that are sparse, and too high for chance; or 0."""
    # A record starts where a year in three begins to have a value.
    sparse = (years - years[:1] - 3 * np.arange(len(years)))[: 2 * len(years) // 3]
    for k in np.flatnonzero(sparse == np.maximum.accumulate(sparse))[:0:-1]:
        shares = np.mean(peaks[k:] >= peaks[:k, None], axis=1) + 0.5 / len(peaks)
        # Fisher's method. One flood is weak evidence, unless decades set it apart.
        alone = shares.max() < 0.1 and years[k] - years[0] > _APART * k
        if alone or gammaincc(k, -np.log(shares).sum()) < _SIZE:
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
                f"The events of {name_columns(np.flatnonzero(lost), names)} have "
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
