"""Checks that data is on exponential margins, and that ties respect a threshold."""

import numpy as np

from skvario._stats import FAR
from skvario._tables import check_columns_vary, column_range
from skvario._utils.memory import blocks
from skvario._utils.messages import label, name_columns, warn
from skvario._utils.typing import Bools, Floats, Ints, Names
from skvario.preprocessing._scales import ON_THRESHOLD, threshold_at

_STEPS = "make_pipeline(RankStandardizer(), Thresholder(), estimator)"
_SUGGESTIONS = (*np.arange(1, 100) / 100, 0.995, 0.998, 0.999)


def warn_not_exponential(columns: Ints, names: Names) -> None:
    """Name the step that is missing before a Thresholder."""
    warn(
        f"X is not on standard exponential margins in {name_columns(columns, names)}. "
        "Put a RankStandardizer before the Thresholder."
    )


def check_margins(X: Floats, quantile: float, names: Names) -> None:
    """Refuse or warn about training data that does not suit a threshold."""
    low, high = column_range(X)
    check_columns_vary(low, high, names)
    n, mean = np.full(X.shape[1], len(X)), X.mean(axis=0)
    if np.isnan(mean).any():
        observed = ~np.isnan(X)
        n = observed.sum(axis=0)
        mean = np.add.reduce(X, axis=0, where=observed) / n
    # Ranks never pass log(n + 1), and a true exponential sample hardly does.
    top, slack = np.log(n + 1), 4 / np.sqrt(n)
    too_large = (high > top + 15) | ((mean > 1.5 + slack) & (high > top + 1e-6))
    wrong = (low < 0) | too_large | (mean < 0.75 - slack)
    if wrong.any():
        warn_not_exponential(np.flatnonzero(wrong), names)
    else:
        warn_about_ties(X, quantile, names, n)


def plainly_suits(X: Floats, quantile: float) -> bool:
    """Tell whether a sample is too near exponential for `check_margins` to object."""
    n, (low, high) = np.isfinite(X).sum(axis=0).clip(1), column_range(X)
    mean = np.nansum(X, axis=0) / n
    share = (threshold_at(quantile) < X).sum(axis=0) / n / (1 - quantile)
    near = (np.abs(mean - 1) < 0.1) & (np.abs(share - 1) < 0.2)
    return bool((near & (low >= 0) & (high < np.log(n) + 15)).all())


def warn_unless_thresholded(X: Floats, Y: Floats, names: Names) -> None:
    """Warn if `X`, whose extreme rows are `Y`, plainly is raw data."""
    # Above a threshold, values are near standard exponential on every scale.
    sample = Y[:: max(len(Y) // 5000, 1)]
    n_above = np.maximum((sample > 0).sum(axis=0), 1)
    mean_excess = np.fmax(sample, 0).sum(axis=0) / n_above
    too_small = np.log(np.maximum(mean_excess, 1e-300) / 0.65) < -4 / np.sqrt(n_above)
    wrong = (too_small & (n_above >= 10)) | (mean_excess > 5 + 15 / n_above)
    share = n_above / len(sample) * len(Y) / len(X) if len(Y) else np.zeros(1)
    if len(Y) < len(X) and ((share > 0.25) & (share < 0.6)).all():
        # Returns and anomalies look like this. So low a threshold leaves a mean excess
        # below 1.6, and above 1 on the scales that reach far down.
        least = np.minimum(1 - 2 / np.sqrt(n_above), 0.87)
        wrong |= (mean_excess < least) & (column_range(sample)[0] < -1.5)
        wrong |= mean_excess > 2 + 4 / np.sqrt(n_above)
    if abs(np.nansum(X[:, 0])) < 1e-6 * len(X) and len(X) >= 20:  # z-scores
        wrong |= np.abs(np.nanstd(X, axis=0) - 1) < 1 / len(X)
    if wrong.any():
        warn(
            f"X is not on the scale of threshold exceedances in "
            f"{name_columns(np.flatnonzero(wrong), names)}. Raw data needs a "
            f"RankStandardizer and a Thresholder first, as in {_STEPS}; or use "
            "VVariogramCV."
        )
    elif len(X) >= 20 and not (sample < 0).any() and not (X < 0).any():
        # A Pareto sample can be all positive only if its columns are nearly equal.
        least, greatest = column_range(sample.T)
        if np.mean(greatest - least) * len(X) > 20:
            warn(
                "X has no negative value, so no threshold seems to have been "
                f"subtracted. Put a Thresholder first, as in {_STEPS}."
            )


def straddled_columns(X: Floats, quantile: float, n_observed: Ints) -> Bools:
    """Mark columns where ties make far more or fewer rows exceed than was asked."""
    threshold = threshold_at(quantile) + ON_THRESHOLD
    asked = (1 - quantile) * n_observed
    surplus = (threshold < X).sum(axis=0) - asked
    off = (surplus > (FAR - 1) * asked) | (surplus < (1 / FAR - 1) * asked)
    suspects = np.flatnonzero(off & (np.abs(surplus) > 2))
    straddled = np.zeros(X.shape[1], dtype=bool)
    for part in blocks(len(suspects), len(X)):
        columns = suspects[part]
        values = X[:, columns]
        first_above = np.where(values > threshold, values, np.inf).min(axis=0)
        last_below = np.where(values <= threshold, values, -np.inf).max(axis=0)
        nearest = np.where(surplus[columns] > 0, first_above, last_below)
        n_tied = (values == nearest).sum(axis=0)
        straddled[columns] = n_tied >= np.abs(surplus[columns])
    return straddled


def warn_about_ties(X: Floats, quantile: float, names: Names, n: Ints) -> None:
    """Warn where ties straddle the threshold, with a quantile that avoids them."""
    columns = np.flatnonzero(straddled_columns(X, quantile, n))
    if not columns.size:
        return
    first = columns[0]
    share = np.sum(X[:, first] > threshold_at(quantile) + ON_THRESHOLD) / n[first]
    for other in sorted(_SUGGESTIONS, key=lambda q: (q < quantile, abs(q - quantile))):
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
