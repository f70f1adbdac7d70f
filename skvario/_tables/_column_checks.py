"""Checks for raw columns that are not what they seem."""

import re

import numpy as np

from skvario._tables._cells import FILE_ADVICE
from skvario._utils.messages import name_columns, name_pairs, warn
from skvario._utils.typing import Floats, Ints, Names

# In a shorter table, a sorted column or a pair of twins may well be chance.
_MIN_ROWS = 12
_SAMPLED_ROWS = 64
_GAP_CODES = (
    -99999,
    -9999,
    -9999.9,
    -999,
    -999.9,
    -999.99,
    -99.99,
    9999,
    9999.9,
    99999,
)


def check_columns_vary(low: Floats, high: Floats, names: Names) -> None:
    """Refuse empty and constant columns, given each one's least and greatest value."""
    if (empty := np.flatnonzero(np.isnan(low))).size:
        raise ValueError(
            f"X has only missing values in {name_columns(empty, names)}. "
            f"Drop what is empty. {FILE_ADVICE}"
        )
    if (low == high).any():
        raise ValueError(
            f"X is constant in {name_columns(np.flatnonzero(low == high), names)}. "
            "Such a column has no extremes: drop it."
        )


def column_range(X: Floats) -> tuple[Floats, Floats]:
    """Return each column's least and greatest observed value; NaN if it has none."""
    return np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)


def check_raw_columns(
    X: Floats, margins: Floats, ordered: Floats, n_observed: Ints, names: Names
) -> None:
    """Refuse empty and constant columns, and warn about doubtful ones."""
    low, high = ordered[:, 0], ordered[np.arange(len(ordered)), n_observed - 1]
    check_columns_vary(low, high, names)
    if names is not None and all(
        isinstance(name, str) and re.fullmatch(r"-?\d+\.\d+", name) for name in names
    ):
        warn(
            "The column names of X are decimal numbers. If the file has no header, "
            f"its first row was lost. {FILE_ADVICE}"
        )
    coded = np.flatnonzero(np.isin(low, _GAP_CODES) | np.isin(high, _GAP_CODES))
    if coded.size:
        code = low[coded[0]] if low[coded[0]] in _GAP_CODES else high[coded[0]]
        warn(
            f"X has a value such as {code:g} at the end of its range in "
            f"{name_columns(coded, names)}. If that marks a gap, name it in "
            "load_table(..., na_values=); it is now ranked as a measurement."
        )
    if len(X) < _MIN_ROWS:
        return

    if _is_total(X, margins):
        warn(
            "The last row of X is the sum of the others, and is now ranked as the "
            f"greatest extreme. If it holds totals, drop it. {FILE_ADVICE}"
        )

    # A few rows rule out nearly every column, and only the rest are read whole.
    rows = np.linspace(0, len(X) - 1, min(len(X), _SAMPLED_ROWS)).astype(int)
    sample = margins[rows]
    steps = np.diff(sample, axis=0)
    one_way = ~((steps > 0).any(axis=0) & (steps < 0).any(axis=0))
    if counters := [
        j for j in np.flatnonzero(one_way).tolist() if _is_counter(X[:, j])
    ]:
        warn(
            f"X has a sorted counter, such as a year or a saved index, in "
            f"{name_columns(counters, names)}. Unless it is a measurement, drop it."
        )
    if twins := _find_twins(margins, sample):
        warn(
            f"X has twin {name_pairs(twins, names)}: their ranks are identical, so "
            "their variogram entry is 0 and the matrix is singular. Drop one of each."
        )


def _is_total(X: Floats, margins: Floats) -> bool:
    """Tell whether the last row holds the sums of the others."""
    if not np.fmin.reduce(margins[-1]) > np.log(2):  # not even above every median
        return False
    totals = np.isclose(X[-1], np.nansum(X[:-1], axis=0), rtol=1e-3, atol=0)
    return bool(totals[~np.isnan(X[-1])].all())


def _is_counter(column: Floats) -> bool:
    """Tell whether a column runs one way, in whole or in even steps."""
    steps = np.diff(column[~np.isnan(column)])
    if len(steps) < _MIN_ROWS - 1 or steps.min() < 0 < steps.max():
        return False
    return bool((steps % 1 == 0).all() or np.allclose(steps, steps[0], 1e-2, atol=0))


def _find_twins(margins: Floats, sample: Floats) -> list[tuple[int, int]]:
    """Return pairs of equal columns, given a sample of the rows."""
    alike: dict[bytes, list[int]] = {}
    for j, column in enumerate(np.nan_to_num(sample.T, nan=-1)):
        alike.setdefault(column.tobytes(), []).append(j)
    twins = []
    for group in (group for group in alike.values() if len(group) > 1):
        seen: dict[int, int] = {}
        for j in group:
            column = np.nan_to_num(margins[:, j], nan=-1)
            first = seen.setdefault(hash(column.tobytes()), j)
            if first != j:
                twins.append((first, j))
    return twins
