"""Checks that data is on exponential margins, and that ties respect a threshold."""

import numpy as np

from skvario._tables import check_columns_vary, column_range
from skvario._utils.messages import columns_where, label, name_columns, warn
from skvario._utils.typing import Bools, Floats, Ints, Names
from skvario.preprocessing._scales import ON_THRESHOLD, threshold_at

PIPELINE = "make_pipeline(RankStandardizer(), Thresholder(), estimator)"
SUGGESTED_QUANTILES = (*np.arange(1, 100) / 100, 0.995, 0.998, 0.999)
# The greatest of n exponential values passes log n by this much once in 3 million.
MAX_OVERSHOOT = 15
# Ties straddle a threshold if they change the number that exceed it by this factor.
STRADDLING_FACTOR = 1.5
# The mean excess is taken over about this many of the extreme rows.
N_SAMPLED_ROWS = 5000
# Fewer rows than these cannot show that they are z-scores, or lack negative values.
MIN_TELLING_ROWS = 20


def warn_not_exponential(wrong: Bools | np.bool_, names: Names) -> None:
    """Name the step that is missing before a Thresholder, if any column is `wrong`."""
    columns = columns_where(wrong, names)
    if columns:
        warn(
            f"X is not on standard exponential margins in {columns}. Put a "
            "RankStandardizer before the Thresholder, and give both any sample_weight."
        )


def check_margins(X: Floats, quantile: float, names: Names) -> None:
    """Refuse or warn about training data that does not suit a threshold.

    Exponential margins are positive. The mean of n is 1 with a standard error of
    1 / √n, and ties move it a little further.
    """
    low, high = column_range(X)
    check_columns_vary(low, high, names)
    n, mean = np.full(X.shape[1], len(X)), X.mean(axis=0)
    if np.isnan(mean).any():
        observed = ~np.isnan(X)
        n = observed.sum(axis=0)
        mean = np.add.reduce(X, axis=0, where=observed) / n
    # Ranks never pass log(n + 1), and a true exponential sample hardly does.
    top, slack = np.log(n + 1), 4 / np.sqrt(n)
    too_large = (high > top + MAX_OVERSHOOT) | (
        (mean > 1.5 + slack) & (high > top + 1e-6)
    )
    wrong = (low < 0) | too_large | (mean < 0.75 - slack)
    warn_not_exponential(wrong, names)
    if not wrong.any():
        warn_about_ties(X, quantile, names, n)


def plainly_suits(X: Floats, quantile: float) -> bool:
    """Tell whether a sample is too near exponential for `check_margins` to object."""
    n, (low, high) = np.isfinite(X).sum(axis=0).clip(1), column_range(X)
    mean = np.nansum(X, axis=0) / n
    share = _count_above(X, quantile) / n / (1 - quantile)
    near = (np.abs(mean - 1) < 0.1) & (np.abs(share - 1) < 0.2)
    return bool((near & (low >= 0) & (high < np.log(n) + MAX_OVERSHOOT)).all())


def warn_unless_thresholded(X: Floats, Y: Floats, names: Names) -> None:
    """Warn if `X`, whose extreme rows are `Y`, plainly is raw data.

    Above a threshold, values are near standard exponential on every scale. So the mean
    of a column's k excesses should be near 1, with a standard error of 1 / √k.
    """
    n, n_extreme = len(X), len(Y)
    stride = max(n_extreme // N_SAMPLED_ROWS, 1)
    sample = Y[::stride]
    k = np.maximum((sample > 0).sum(axis=0), 1)
    mean_excess, error = np.fmax(sample, 0).sum(axis=0) / k, k**-0.5
    wrong = (mean_excess < 0.65 * np.exp(-4 * error)) & (k >= 10)
    wrong |= mean_excess > 5 + 15 / k
    share = k * stride / n
    if n_extreme < n and ((share > 0.25) & (share < 0.6)).all():
        # Returns and anomalies look like this. So low a threshold leaves a mean excess
        # below 1.6, and above 1 on the scales that reach far down.
        least = np.minimum(1 - 2 * error, 0.87)
        wrong |= (mean_excess < least) & (sample < -1.5).any(axis=0)
        wrong |= mean_excess > 2 + 4 * error
    telling = n >= MIN_TELLING_ROWS
    if telling and abs(np.nansum(X[:, 0])) < 1e-6 * n:  # z-scores
        wrong |= np.abs(np.nanstd(X, axis=0) - 1) < 1 / n
    raw = columns_where(wrong, names)
    if raw:
        warn(
            f"X is not on the scale of threshold exceedances in {raw}. Raw data needs "
            f"a RankStandardizer and a Thresholder first, as in {PIPELINE}; or use "
            "VVariogramCV."
        )
    elif telling and not (sample < 0).any() and not (X < 0).any():
        # A Pareto sample can be all positive only if its columns are nearly equal.
        least, greatest = column_range(sample.T)
        if np.mean(greatest - least) * n > 20:
            warn(
                "X has no negative value, so no threshold seems to have been "
                f"subtracted. Put a Thresholder first, as in {PIPELINE}."
            )


def straddled_columns(X: Floats, quantile: float, n_observed: Ints) -> Bools:
    """Mark columns where ties make far more or fewer rows exceed than was asked."""
    asked, found = (1 - quantile) * n_observed, _count_above(X, quantile)
    error = np.abs(found - asked)
    far = np.maximum(found, asked) > STRADDLING_FACTOR * np.minimum(found, asked)
    straddled = far & (error > 2)
    for j in np.flatnonzero(straddled):  # the ties at the quantile must explain it
        column = X[:, j]
        tied = column == np.nanquantile(column, quantile, method="nearest")
        straddled[j] = tied.sum() >= error[j]
    return straddled


def _count_above(X: Floats, quantile: float) -> Ints:
    """Return how many of each column's exponential margins exceed a threshold."""
    return np.sum(threshold_at(quantile) + ON_THRESHOLD < X, axis=0)


def warn_about_ties(X: Floats, quantile: float, names: Names, n: Ints) -> None:
    """Warn where ties straddle the threshold, with a quantile that avoids them."""
    columns = np.flatnonzero(straddled_columns(X, quantile, n))
    if not columns.size:
        return
    first = columns[0]
    share = (_count_above(X, quantile) / n)[first]
    for other in sorted(
        SUGGESTED_QUANTILES, key=lambda q: (q < quantile, abs(q - quantile))
    ):
        if (1 - other) * n.min() >= 5 and not straddled_columns(X, other, n).any():
            advice = f"quantile={other:g} would work."
            break
    else:
        advice = "No quantile suits every column: try RankStandardizer(ties='random')."
    warn(
        f"Ties straddle the threshold in {name_columns(columns, names)}: in column "
        f"{label(first, names)}, {share:.1%} of the values exceed it, where "
        f"{1 - quantile:.1%} were asked for. {advice}"
    )
