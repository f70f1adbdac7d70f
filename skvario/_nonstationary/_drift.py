"""Warnings for a dated record whose rows do not come from one distribution."""

from math import ceil
from typing import Any

import numpy as np
from scipy.stats import linregress
from sklearn.linear_model import PoissonRegressor

from skvario._clusters import inflation
from skvario._stats import count_joint, rank_columns, spaced, usual_share
from skvario._time import Calendar, month_of, read_dates
from skvario._utils.floats import filled_rows
from skvario._utils.messages import name_columns, name_pairs, warn
from skvario._utils.typing import Floats, Ints, Names, Table
from skvario.exceptions import DriftWarning

# The share of stationary tables that may be taken for ones with a trend.
TREND_TEST_SIZE = 0.01
# A trend matters if today's rate differs from the record's by this factor.
MIN_TREND_FACTOR = 1.5
# A trend is sought in a table of this many years, and a column of this many, or more.
MIN_TABLE_YEARS, MIN_COLUMN_YEARS = 8, 3
# The log of the factor by which a rate moves over the record has this prior precision,
# which keeps it finite where all extremes lie at one end.
SLOPE_PRECISION = 0.1
# χ is distorted if it changes by this much, and by this many standard errors.
MIN_CHI_CHANGE, MIN_Z_SCORE = 0.1, 4
# That is looked for among this many columns and rows, by month and in this many eras.
MAX_COLUMNS, MAX_ROWS, N_ERAS = 12, 20_000, 5


def warn_if_trending(values: Floats, calendar: Calendar, names: Names) -> None:
    """Warn where extremes now come far more or less often than over the record."""
    dates = calendar.dates
    if dates is None or np.ptp(dates.years) < MIN_TABLE_YEARS:
        return
    # Whole years, counted back from the end, so that the seasons cancel.
    ages = dates.years.max() - dates.years
    years = (ages + 1e-3).astype(np.intp)
    whole = years < int(ages.max() + 0.01) + dates.yearly
    rows = years[whole], month_of(dates.years[whole])
    margins = rank_columns(values[calendar.rows[whole]])[0]
    size = TREND_TEST_SIZE / margins.shape[1]
    ratios = np.array([_trend(column, *rows, size) for column in margins.T])
    moving = np.flatnonzero(np.abs(np.log(ratios)) > np.log(MIN_TREND_FACTOR))
    if moving.size:
        warn(
            f"X has a trend in {name_columns(moving, names)}: at the end of the "
            f"record, extremes come about {ratios[moving[0]]:.2g} times as often as on "
            "average, and the answers are for that average. For today's, pass "
            "scaler=ConditionalScaler().",
            DriftWarning,
        )


def _trend(margins: Floats, years: Ints, months: Ints, size: float) -> float:
    """Return the last year's rate of extremes over the mean one; 1 without a trend.

    The model is log(sum / expected) = a + b · time, for the `_yearly_excesses`. The
    test of b = 0 regresses the Pearson residuals on time, which allows for any
    dispersion. It is made at a lower level, where it is surer. A Poisson regression at
    a higher level then shows what the trend does to the extremes.
    """
    n = len(margins)
    times, sums, expected = _yearly_excesses(margins, years, months, 2 * usual_share(n))
    if len(times) < MIN_COLUMN_YEARS:
        return 1
    roots, centred = np.sqrt(expected), times - np.average(times, weights=expected)
    if not linregress(roots * centred, (sums - expected) / roots).pvalue < size:
        return 1
    times, sums, expected = _yearly_excesses(margins, years, months, 1.5 / n**0.5)
    if not times.size:
        return 1
    model = PoissonRegressor(alpha=SLOPE_PRECISION / sums.sum())
    model.fit(times[:, None], sums / expected, expected)
    return np.exp(model.intercept_)


def _yearly_excesses(
    margins: Floats, years: Ints, months: Ints, share: float
) -> tuple[Floats, Any, Any]:
    """Return times from −1 to 0, and each year's sum of excesses and expected sum.

    The excesses are those of the top `share`. A row is expected to have its month's
    mean excess, so a year of summers is no calm one. Years that expect none are left
    out.
    """
    seen = ~np.isnan(margins)
    excesses = np.fmax(margins + np.log(min(share, 0.5)), 0)
    usual = np.bincount(months, excesses) / np.bincount(months, seen).clip(1)
    expected = np.bincount(years, seen * usual[months])
    kept = np.flatnonzero(expected)
    return -kept / len(expected), np.bincount(years, excesses)[kept], expected[kept]


def warn_if_distorted(X: Table, margins: Floats, names: Names) -> None:
    """Warn where χ changes once the columns are ranked by month, or by era."""
    n, d = margins.shape
    dates = read_dates(X) if d > 1 else None
    if dates is None or len(dates.years) != n:
        return
    columns = np.arange(0, d, ceil(d / MAX_COLUMNS))
    rows = np.argsort(dates.years, kind="stable")[:: ceil(n / MAX_ROWS)]
    rows = rows[np.isfinite(dates.years[rows]) & filled_rows(margins[rows])]
    margins, n = margins[np.ix_(rows, columns)], max(len(rows), 1)
    share = min(2 * usual_share(n), 0.3)
    before, n_before, sizes = _chi(margins, share)
    eras = spaced(len(rows), N_ERAS)
    for cause, cells in ("season", month_of(dates.years[rows])), ("trend", eras):
        local = np.empty_like(margins)
        for cell in np.unique(cells):
            local[cells == cell] = rank_columns(margins[cells == cell])[0]
        after, n_after, _ = _chi(local, share)
        change = np.abs(before - after)
        if change.max() <= MIN_CHI_CHANGE:
            continue
        # As in McNemar's test, the variance is that of the rows that count only once.
        _, n_both, _ = _chi(np.minimum(margins, local), share)
        n_once = n_before + n_after - 2 * n_both + 1
        variance = n_once * inflation(local, share).mean()
        change *= change > MIN_Z_SCORE * np.sqrt(variance) / sizes
        if change.max() > MIN_CHI_CHANGE:
            pair = np.unravel_index(change.argmax(), change.shape)
            return warn(
                f"A {cause} distorts the dependence in X: for "
                f"{name_pairs([columns[list(pair)]], names)}, χ is {before[pair]:.2f} "
                f"with it and {after[pair]:.2f} without. To take it out, put a "
                "ConditionalScaler first in a pipeline.",
                DriftWarning,
            )


def _chi(margins: Floats, share: float) -> tuple[Floats, Floats, Floats]:
    """Return χ in the top `share`, its numerator and its denominator, each (d, d)."""
    joint, own, _ = count_joint(margins, -np.log(share))
    sizes = (own + own.T).clip(1) / 2
    return joint / sizes, joint, sizes
