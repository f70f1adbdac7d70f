"""The upper tails of the training columns, which put new rows on a common scale."""

from typing import Any, NamedTuple, Self

import numpy as np

from skvario._stats import (
    Survey,
    count_among,
    to_exponential,
    usual_share,
    weighted_knots,
)
from skvario._utils.floats import filled_rows
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats
from skvario.preprocessing import subtract_threshold


class Tails(NamedTuple):
    """What a score needs to know of the training rows."""

    #: Each column's sorted values, from just below the level up; or, for a Dask
    #: table or weighted rows, its knots.
    values: list[Floats]
    n_observed: Any
    #: The level at which the score censors.
    quantile: float

    @classmethod
    def of(
        cls,
        X: Floats | Survey,
        quantile: float | None = None,
        weights: Floats | None = None,
    ) -> Self:
        """Keep the tails above `quantile`, by default 1 − n^(−1/3).

        Those of a Dask table's survey take space that does not grow with its rows.
        """
        n_observed: Any
        if isinstance(X, Survey):
            columns, n_rows, n_observed = X.knots, X.n_rows, X.n_observed
        elif weights is not None:
            columns, n_observed = weighted_knots(X, weights)
            n_rows = round(weights[filled_rows(X)].sum())
        else:
            seen = ~np.isnan(X)
            columns, n_rows = list(X.T), int(seen.any(axis=1).sum())
            n_observed = np.array([np.count_nonzero(column) for column in seen.T])
        if quantile is None:
            quantile = 1 - usual_share(max(n_rows, 2))
        level = check_fraction(quantile, "score_quantile")
        tails = [_tail(*pair, level) for pair in zip(columns, n_observed, strict=True)]
        return cls(tails, n_observed, level)

    def excess(self, X: Floats, slack: float = 0) -> Floats:
        """Return new rows on exponential margins less the level, with 0 below it.

        Only a value's rank among the training values matters, so every increasing map
        of the columns gives the same result. Values within `slack` count as tied.
        Missing values stay NaN.
        """
        excess = np.where(np.isnan(X), np.nan, 0.0)
        for j, (tail, n) in enumerate(zip(self.values, self.n_observed, strict=True)):
            if not tail.size:
                continue
            rows = np.flatnonzero(X[:, j] >= tail.flat[0] - slack)
            margins = to_exponential(_ranks(tail, n, X[rows, j], slack), n)
            excess[rows, j] = np.maximum(subtract_threshold(margins, self.quantile), 0)
        return excess


def _tail(column: Floats, n: int, quantile: float) -> Floats:
    """Return the knots, or the sorted values, from just below `quantile` up."""
    if column.ndim == 2:
        return column[:, max(column[2].searchsorted(quantile * n) - 1, 0) :].copy()
    start = max(int(quantile * (n + 1)) - 1, 0)
    column = np.partition(column, start)
    return np.sort(column[column >= column[start]])  # which keeps ties whole


def _ranks(tail: Floats, n: int, values: Floats, slack: float) -> Floats:
    """Return the mean ranks of values among the `n` that `tail` is the top of."""
    distinct, which = np.unique(values, return_inverse=True)
    lower, upper = (count_among(tail, distinct + x) for x in (-slack, slack))
    cut_off = n - len(tail) if tail.ndim == 1 else 0  # knots know their whole ranks
    return cut_off + (lower[0] + upper[1] + 1)[which] / 2
