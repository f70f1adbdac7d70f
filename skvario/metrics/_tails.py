"""The upper tails of the training columns, which put new rows on a common scale."""

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats, Ints
from skvario.preprocessing import subtract_threshold, to_exponential


def default_score_quantile(n_rows: int) -> float:
    """Return the level 1 − n^(−1/3) at which rows are scored."""
    return 1 - float(max(n_rows, 2) ** (-1 / 3))


def upper_tails(X: Floats, n_observed: Ints, quantile: float) -> list[Floats]:
    """Return each column's sorted values from just below `quantile` up, ties whole."""
    tails = []
    for part in blocks(X.shape[1], len(X), at_least=1 if X.flags.f_contiguous else 8):
        for column, n in zip(
            np.ascontiguousarray(X.T[part]), n_observed[part], strict=True
        ):
            start = max(int(quantile * (n + 1)) - 1, 0)
            lowest = np.partition(column, start)[start]
            tails.append(np.sort(column[column >= lowest]))
    return tails


def excess_over_level(
    X: Floats, tails: list[Floats], n_observed: Ints, quantile: float, slack: float = 0
) -> Floats:
    """Return new rows on exponential margins less the level, with 0 below it.

    Only a value's rank among the training values matters, so every increasing map of
    the columns gives the same result. Values within `slack` count as tied. Gaps stay
    NaN.
    """
    excess = np.where(np.isnan(X), np.nan, 0.0)
    for j, (tail, n) in enumerate(zip(tails, n_observed, strict=True)):
        if not tail.size:
            continue
        rows = np.flatnonzero(X[:, j] >= tail[0] - slack)
        values = X[rows, j]
        below = np.searchsorted(tail, values - slack, side="left")
        up_to = np.searchsorted(tail, values + slack, side="right")
        margins = to_exponential(n - len(tail) + (below + up_to + 1) / 2, n)
        excess[rows, j] = np.maximum(subtract_threshold(margins, quantile), 0)
    return excess
