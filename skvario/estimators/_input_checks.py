"""Checks on what goes into an estimate, and on what comes out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from skvario._stats import Survey, count_overlap, survey
from skvario._tables import check_columns_vary, column_range
from skvario._utils.lazy import reduce_rows
from skvario._utils.messages import (
    columns_where,
    name_pairs,
    pairs_where,
    warn,
)
from skvario._utils.params import check_option
from skvario._utils.typing import Floats, Ints, Names, Rows
from skvario.exceptions import FadingDependenceWarning, TooFewExceedancesError
from skvario.preprocessing import extreme_rows, warn_unless_thresholded

# A column that varies in these rows saves two passes over a long table.
_FIRST_ROWS = 100


def check_thresholded(X: Floats, names: Names) -> Floats:
    """Return the extreme rows of `X`, and warn if it plainly is raw data."""
    low, high = column_range(X[:_FIRST_ROWS])
    if not (low < high).all():
        check_columns_vary(*column_range(X), names)
    Y = extreme_rows(X)
    warn_unless_thresholded(X, Y, names)
    return Y


def survey_thresholded(
    X: Rows, names: Names, count: Callable[[Floats], Any] = len
) -> Survey:
    """Check a Dask array likewise, and add up `count` of its extreme rows: one pass."""
    found = survey(X, min_rows=2, count=lambda rows: count(extreme_rows(rows)))
    check_columns_vary(*column_range(found.quantiles()), names)
    warn_unless_thresholded(found.sample, extreme_rows(found.sample), names)
    return found


def check_nan_policy(X: Rows, nan_policy: str, names: Names) -> None:
    """Refuse missing values under ``nan_policy="raise"``."""
    if check_option(nan_policy, "nan_policy", ("pairwise", "raise")) == "pairwise":
        return
    missing = reduce_rows(lambda rows: np.isnan(rows).any(axis=0), X, np.logical_or)
    columns = columns_where(missing, names)
    if columns:
        raise ValueError(
            f"X has missing values (NaN) in {columns}, and "
            "nan_policy='raise'. With 'pairwise', each pair uses its complete rows."
        )


def check_any_half_space(counts: Floats, min_rows: int) -> None:
    """Raise unless some half-space has enough rows."""
    fullest = int(counts.max())
    if fullest < min_rows:
        also = " or min_exceedances" if min_rows > 2 else ""
        raise TooFewExceedancesError(
            f"Too few rows exceed the threshold: the fullest half-space has "
            f"{fullest} row(s), and min_exceedances={min_rows}. Lower the "
            f"Thresholder's quantile{also}."
        )


def check_observed_together(X: Rows, names: Names) -> None:
    """Raise if some pair of columns shares no row."""
    pairs = pairs_where(reduce_rows(count_overlap, X) == 0, names)
    if pairs:
        raise TooFewExceedancesError(
            f"X never has {pairs} observed together, so their "
            "dependence cannot be estimated. Drop one column of each pair."
        )


def check_pairs_estimated(estimate: Floats, X: Rows, names: Names) -> None:
    """Raise, naming the pairs, if an estimate from `X` has NaN entries."""
    pairs = pairs_where(np.isnan(estimate), names)
    if pairs:
        check_observed_together(X, names)
        raise TooFewExceedancesError(
            f"X has {pairs} observed together in too few extreme "
            "rows. Lower the quantile, or drop one column of each pair."
        )


def check_not_degenerate(variogram: Floats, names: Names) -> None:
    """Refuse an estimate of all zeros, and warn about single ones."""
    if not variogram.any():
        raise TooFewExceedancesError(
            "The estimate is all zeros: the columns are twins in every extreme row. "
            "Lower the quantile, or check that the columns differ."
        )
    pairs = pairs_where(variogram == 0, names)
    if pairs:
        warn(
            f"The variogram is 0 for {pairs}: they are twins in the "
            "extreme rows. Drop one of each, or lower the quantile."
        )


def warn_at_floor(chi: Floats, counts: Any, n_observed: Ints, names: Names) -> None:
    """Warn about columns that no chain of clearly dependent pairs links.

    A pair is linked if its joint exceedances pass those of independent columns by more
    than the largest of d normal errors, and by a χ of 0.05. `counts` holds the number
    of extreme rows, and the d × d joint and single counts of `count_joint`.
    """
    n_extreme, joint, single = counts
    shares = single.diagonal() / n_observed
    z = 1 + np.sqrt(2 * np.log(len(chi)))
    calm = 1 - shares
    mean = single * shares  # were the pair independent
    error = np.sqrt(mean * np.outer(calm, calm))
    linked = joint > mean + z * error + (single - mean) / 20
    _, parts = connected_components(linked & linked.T)
    apart = np.less.outer(parts, parts)
    pairs = np.argwhere(apart)
    # Without calm rows it may be a Pareto sample, which has no floor: counts agree.
    surplus = ((chi - 0.1) * single - 1.5 * joint)[apart].sum()
    if pairs.size and (n_extreme < n_observed.max() or surplus > 0):
        warn(
            f"chi_ is {chi[apart].mean():.2f} on average for "
            f"{name_pairs(pairs, names)}, but cannot be told from the floor that this "
            "threshold gives to independent columns. VVariogramCV corrects for it.",
            FadingDependenceWarning,
        )
