"""Warnings for a dated record whose rows do not come from one distribution."""

from typing import Any

import numpy as np
from scipy.special import stdtr

from skvario._clusters import inflation
from skvario._stats import FAR, count_joint, rank_columns
from skvario._time import Calendar, month_of, read_dates
from skvario._utils.messages import name_columns, name_pairs, warn
from skvario._utils.typing import Floats, Ints, Names, Table
from skvario.exceptions import DriftWarning

# How often a stationary record may be taken for one with a trend.
_SIZE = 0.01
# It takes so many whole years to tell one.
_YEARS = 8
# χ is distorted if it changes by this much, and by so many standard errors.
_CHANGE, _STANDARD_ERRORS = 0.1, 4
# That is looked for among so many columns and rows, by month and in so many eras.
_COLUMNS, _ROWS, _ERAS = 12, 20_000, 5


def warn_if_trending(values: Floats, calendar: Calendar, names: Names) -> None:
    """Warn where extremes now come half as often again as over the record, or less."""
    if calendar.dates is None or np.ptp(calendar.dates.years) < _YEARS:
        return
    times = calendar.dates.years
    # Whole years, counted back from the end, so that the seasons cancel.
    years = (times.max() - times + 1e-3).astype(np.intp)
    whole = years < max(int(np.ptp(times) + 0.01), years.max() + calendar.dates.yearly)
    margins, years = rank_columns(values[calendar.rows[whole]])[0], years[whole]
    n, rows = len(margins), (years, month_of(times[whole]))
    # A lower level shows a trend more surely, and a higher one shows what it does.
    p_value = _trend(margins, *rows, min(2 * n ** (-1 / 3), 0.5))[1]
    ratio = _trend(margins, *rows, min(1.5 * n**-0.5, 0.5))[0]
    far = np.abs(np.log(ratio)) > np.log(FAR)
    if (moving := np.flatnonzero(far & (p_value < _SIZE / len(ratio)))).size:
        warn(
            f"X has a trend in {name_columns(moving, names)}: at the end of the "
            f"record, extremes come about {ratio[moving[0]]:.2g} times as often as on "
            "average, and the answers are for that average. For today's, pass "
            "scaler=ConditionalScaler().",
            DriftWarning,
        )


def _trend(
    margins: Floats, years: Ints, months: Ints, share: float
) -> tuple[Floats, Floats]:
    """Regress each year's sum of excesses on time, by Poisson's quasi-likelihood.

    Each month's rows count by its mean excess, so a year of summers is no calm one.
    Return the last year's rate over the mean one, and the slope's p-value.
    """
    excess, seen = np.fmax(margins + np.log(share), 0), ~np.isnan(margins)
    usual = _totals(excess, months) / _totals(seen, months).clip(1)
    sums, rows = _totals(excess, years), _totals(seen * usual.T[months], years)
    time, slope = -np.arange(sums.shape[1]) / sums.shape[1], np.zeros((len(sums), 1))
    total = sums.sum(axis=1, keepdims=True) + 1e-9
    for _ in range(20):
        weights = rows * np.exp(slope * time)
        weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
        centred = time - weights @ time[:, None]
        information = total * np.sum(weights * centred**2, axis=1, keepdims=True) + 0.1
        score = np.sum(sums * centred, axis=1, keepdims=True)
        slope += np.clip((score - 0.1 * slope) / information, -2, 2)
    freedom = np.maximum(np.count_nonzero(rows, axis=1) - 2, 1)
    fitted = total * weights
    pearson = np.sum((sums - fitted) ** 2 / fitted.clip(1e-9), axis=1)
    t = slope[:, 0] * np.sqrt(information[:, 0] / np.maximum(pearson / freedom, 1))
    mean = np.sum(rows * np.exp(slope * time), axis=1) / rows.sum(axis=1).clip(1e-9)
    return 1 / mean.clip(1e-9), 2 * stdtr(freedom, -np.abs(t))


def _totals(table: Any, groups: Ints) -> Floats:
    return np.array([np.bincount(groups, column) for column in table.T])


def warn_if_distorted(X: Table, margins: Floats, names: Names) -> None:
    """Warn where χ changes once the columns are ranked by month, or by era."""
    if (
        margins.shape[1] < 2
        or (dates := read_dates(X)) is None
        or len(dates.years) != len(margins)
    ):
        return
    columns = np.arange(0, margins.shape[1], -(-margins.shape[1] // _COLUMNS))
    rows = np.argsort(dates.years, kind="stable")[:: -(-len(margins) // _ROWS)]
    rows = rows[~np.isnan(dates.years[rows]) & ~np.isnan(margins[rows]).all(axis=1)]
    margins = margins[np.ix_(rows, columns)]
    share = min(2 * max(len(rows), 1) ** (-1 / 3), 0.3)
    eras = np.arange(len(rows)) * _ERAS // max(len(rows), 1)
    level = -np.log(share)
    before = count_joint(margins, level)
    for cause, cells in ("season", month_of(dates.years[rows])), ("trend", eras):
        local = np.empty_like(margins)
        for cell in np.unique(cells):
            local[cells == cell] = rank_columns(margins[cells == cell])[0]
        after = count_joint(local, level)
        both = count_joint(np.minimum(margins, local), level)
        sizes = [(counts.own + counts.own.T).clip(1) / 2 for counts in (before, after)]
        chi = before.joint / sizes[0], after.joint / sizes[1]
        change = np.abs(chi[0] - chi[1])
        variance = (before.joint + after.joint - 2 * both.joint + 1) / sizes[0] ** 2
        if (change > _CHANGE).any():
            variance *= inflation(local, share).mean()
            change *= change > _STANDARD_ERRORS * np.sqrt(variance)
        if change.max() > _CHANGE:
            pair = np.unravel_index(change.argmax(), change.shape)
            return warn(
                f"A {cause} distorts the dependence in X: for "
                f"{name_pairs([columns[list(pair)]], names)}, χ is {chi[0][pair]:.2f} "
                f"with it and {chi[1][pair]:.2f} without. To take it out, put a "
                "ConditionalScaler first in a pipeline.",
                DriftWarning,
            )
