"""Checks for raw columns that are not what they seem."""

import re
from collections import Counter

import numpy as np

from skvario._tables._read import FILE_ADVICE
from skvario._utils.floats import drop_missing
from skvario._utils.messages import columns_where, name_columns, name_pairs, quote, warn
from skvario._utils.typing import Floats, Ints, Names

# In a shorter table, a sorted column or a pair of twins may well be a coincidence.
_MIN_ROWS = 12
_SAMPLED_ROWS = 64
# Fewer ties at the top than this do no harm.
_MIN_TIES = 5
# These are doubtful even where they occur once, or lie near the other values.
_GAP_CODES = np.array(
    [-99999, -9999, -9999.9, -999, -999.9, -999.99, -99.99, 9999, 9999.9, 99999],
    np.float32,
)
# A value this many times the next, such as 1e20, need not be repeated.
_FILL_VALUE = 1e10
# A value that is this many ranges away from the rest need not be common.
_FAR_OUT = 20
_CALENDAR_NAMES = r"(?i) *(quarter|month|(week)?day|doy|(day_?of_?)?(year|week)|hour) *"
# The greatest value of a part of a date that starts over: the day of the year.
_LAST_DAY = 366
# A random walk's Dickey–Fuller statistic n(1 − ρ) is below this 49 times in 50, and
# that of independent rows is n. So short tables cannot be told apart.
_WALK_STATISTIC, _MIN_WALK_ROWS = 20, 60


def check_columns_vary(low: Floats, high: Floats, names: Names) -> None:
    """Refuse empty and constant columns, given each one's least and greatest value."""
    empty = columns_where(np.isnan(low), names)
    constant = columns_where(low == high, names)
    if empty:
        raise ValueError(
            f"X has only missing values in {empty}. Drop what is empty. {FILE_ADVICE}"
        )
    if constant:
        raise ValueError(
            f"X is constant in {constant}. Such a column has no extremes: drop it."
        )


def column_range(X: Floats) -> tuple[Floats, Floats]:
    """Return each column's least and greatest observed value; NaN if it has none."""
    return np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)


def check_raw_columns(
    X: Floats, margins: Floats, ordered: Floats, n_observed: Ints, names: Names
) -> None:
    """Refuse empty and constant columns, and warn about doubtful ones.

    For a long table, `X` and `margins` may be a sample of its rows, in their order, and
    `ordered` evenly spaced quantiles.
    """
    columns = np.arange(len(ordered))
    low, high = ordered[:, 0], ordered[columns, n_observed - 1]
    check_columns_vary(low, high, names)
    if names and all(re.fullmatch(r"'-?\d+\.\d+'", quote(name)) for name in names):
        warn(
            "The column names of X are decimal numbers. If the file has no header, "
            f"its first row was lost. {FILE_ADVICE}"
        )
    codes = warn_about_gap_codes(ordered, n_observed, names)
    if len(X) < _MIN_ROWS:
        return

    piled = columns[ordered[columns, np.maximum(n_observed - _MIN_TIES, 0)] == high]
    caps = [j for j in piled if j not in codes and _is_capped(ordered[j])]
    if caps:
        warn(
            f"X has many ties at its greatest value in {name_columns(caps, names)}, as "
            "from a cap or a policy limit. That hides the extremes that matter most, "
            "so their dependence is judged from below the cap, and can be far off."
        )
    if np.fmin.reduce(margins[-1]) > np.log(2) and count_totals(X):  # above all medians
        warn(
            "The last row of X is the sum of the others, and is now ranked as the "
            f"greatest extreme. If it holds totals, drop it. {FILE_ADVICE}"
        )

    # A few rows rule out nearly every column, and only the rest are read whole.
    rows = np.linspace(0, len(X) - 2, min(len(X) - 1, _SAMPLED_ROWS)).astype(int)
    sample = margins[rows]
    trend, steps = np.diff(sample, axis=0), np.abs(margins[rows + 1] - sample)
    one_way = ~((trend > 0).any(axis=0) & (trend < 0).any(axis=0))
    whole = (low >= 0) & (low % 1 == 0) & (high % 1 == 0)
    suspect = one_way | (whole & (high <= _LAST_DAY))
    clocks = [
        j
        for j in columns.tolist()
        if (suspect[j] and _is_clock(X[:, j]))
        or (names and whole[j] and re.fullmatch(_CALENDAR_NAMES, str(names[j])))
    ]
    if clocks:
        warn(
            "X has a sorted counter or a part of a date, such as a saved index, a year "
            f"or a month, in {name_columns(clocks, names)}. Unless it is a "
            "measurement, drop it or make it the index."
        )
    # Between independent rows, three steps in five are longer than this.
    smooth = columns[(steps > 0.5).mean(axis=0) < 0.25]
    walks = [j for j in smooth if j not in clocks and _is_walk(margins[:, j])]
    if walks:
        warn(
            f"X wanders like a price or another level in {name_columns(walks, names)}, "
            "so its extremes are one episode and their dependence is spurious. Use "
            "returns or differences, such as -np.log(X).diff() for losses."
        )
    twins = _find_twins(margins, sample)
    if twins:
        warn(
            f"X has twin {name_pairs(twins, names)}: their ranks are identical, so "
            "their variogram entry is 0 and the matrix is singular. Drop one of each."
        )


def find_gap_codes(ordered: Floats, n_observed: Ints) -> dict[int, float]:
    """Return the code for gaps of each sorted column that ends in one."""
    codes, columns = {}, np.arange(len(ordered))
    for place, sign in (0, -1), (n_observed - 1, 1):
        ends, inner = ordered[columns, place], ordered[columns, place - sign]
        known = np.isin(ends.clip(-1e38, 1e38).astype(np.float32), _GAP_CODES)
        # Small numbers that repeat are dry days, floors or the marks of a scale.
        repeated = (inner == ends) & (np.abs(ends) >= 9)
        filler = np.abs(ends) / _FILL_VALUE > np.abs(inner) + 1
        for j in np.flatnonzero(known | repeated | filler).tolist():
            if known[j] or _stands_apart(ordered[j, : n_observed[j]][::sign]):
                codes[j] = ends[j]
    return codes


def warn_about_gap_codes(
    ordered: Floats, n_observed: Ints, names: Names
) -> dict[int, float]:
    """Do as `find_gap_codes`, and warn if there are any."""
    codes = find_gap_codes(ordered, n_observed)
    if codes:
        warn(
            f"X has a value such as {codes[min(codes)]:g} at the end of its range in "
            f"{name_columns(sorted(codes), names)}. If that marks a gap, replace it "
            "with NaN, as load_table(..., na_values=) does; it is now ranked as a "
            "measurement."
        )
    return codes


def _stands_apart(values: Floats) -> bool:
    """Tell whether the last of sorted values is further from the rest than it is wide.

    A heavy tail whose rows were repeated can do that too, so the value must also be
    more common than the next, or very far out.
    """
    last = values[-1]
    rest = values[values != last]
    if rest.size < _MIN_ROWS:
        return False
    following = rest[-1]
    more_common = values.size - rest.size > np.count_nonzero(rest == following)
    gap = abs(last - following) / (1 if more_common else _FAR_OUT)
    return bool(gap > np.ptp(rest) > 0)


def _is_capped(values: Floats) -> bool:
    """Tell whether the greatest value is more common than rounding would make it."""
    counts = np.unique(drop_missing(values), return_counts=True)[1]
    return len(counts) >= _MIN_ROWS and counts[-1] > 2 * counts[-4:-1].max()


def count_totals(X: Floats) -> int:
    """Return how many columns show that the last row is the sum of the others."""
    last, rest = X[-1], X[:-1]
    given, finite = ~np.isnan(last), np.isfinite(rest)
    telling = given & ((finite & (rest != 0)).sum(axis=0) > 2) & (last != 0)
    agree = np.isclose(last, rest.sum(axis=0, where=finite), rtol=1e-3, atol=0)
    return int(telling.sum() * agree[given].all())


def _is_clock(column: Floats) -> bool:
    """Tell whether a column counts: one way, or up and starting over as months do."""
    values = drop_missing(column)
    steps = np.diff(values)
    falls, rises = steps[steps < 0], steps[steps > 0]
    whole = not np.any(steps % 1)
    if falls.size and rises.size:
        climbs = rises.size >= 2 * falls.size > 2
        return bool(whole and climbs and falls.max() <= -np.ptp(values) / 2)
    if values.size < _MIN_ROWS or not steps.any():
        return False
    return whole or np.allclose(steps, steps[0], rtol=1e-2, atol=0)


def _is_walk(margins: Floats) -> bool:
    """Tell whether a column never returns to its mean, without being sorted."""
    ranks = np.exp(-drop_missing(margins))
    steps = np.diff(ranks)
    # Rows that are sorted, or mostly equal, are no walk.
    if min((steps > 0).sum(), (steps < 0).sum()) < _MIN_WALK_ROWS / 3:
        return False
    return bool(steps @ steps / (2 * ranks.var()) < _WALK_STATISTIC)


def _find_twins(margins: Floats, sample: Floats) -> list[tuple[int, int]]:
    """Return pairs of equal columns, given a sample of the rows."""
    keys = [column.tobytes() for column in np.nan_to_num(sample.T, nan=-1)]
    alike, twins = Counter(keys), []
    seen: dict[int, int] = {}
    for j in (j for j, key in enumerate(keys) if alike[key] > 1):
        column = np.nan_to_num(margins[:, j], nan=-1)
        first = seen.setdefault(hash(column.tobytes()), j)
        if first != j and column.min() < column.max():
            twins.append((first, j))
    return twins
