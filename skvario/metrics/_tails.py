"""The upper tails of the training columns, which put new rows on a common scale."""

from typing import NamedTuple, Self

import numpy as np

from skvario._tables import Survey, count_among
from skvario._utils.memory import blocks
from skvario._utils.params import check_fraction
from skvario._utils.typing import Floats, Ints
from skvario.preprocessing import subtract_threshold, to_exponential


class Tails(NamedTuple):
    """What a score needs to know of the training rows."""

    #: Each column's sorted values, from just below the level up; or, for a Dask
    #: table, its knots.
    values: list[Floats]
    n_observed: Ints
    #: The level at which the score censors.
    quantile: float

    @classmethod
    def of(cls, X: Floats, quantile: float | None = None) -> Self:
        """Keep the tails of `X` above `quantile`, by default 1 − n^(−1/3)."""
        gaps = np.isnan(X)
        n_rows, n_observed = len(X), np.full(X.shape[1], len(X))
        if gaps.any():
            n_rows -= int(gaps.all(axis=1).sum())
            n_observed -= gaps.sum(axis=0)
        quantile = _level(quantile, n_rows)
        return cls(_upper_tails(X, n_observed, quantile), n_observed, quantile)

    @classmethod
    def of_survey(cls, found: Survey, quantile: float | None = None) -> Self:
        """Do the same for a Dask table, in space that does not grow with its rows."""
        quantile = _level(quantile, found.n_rows)
        tails = [
            knots[:, max(knots[2].searchsorted(quantile * n) - 1, 0) :].copy()
            for knots, n in zip(found.knots, found.n_observed, strict=True)
        ]
        return cls(tails, found.n_observed, quantile)

    def excess(self, X: Floats, slack: float = 0) -> Floats:
        """Return new rows on exponential margins less the level, with 0 below it.

        Only a value's rank among the training values matters, so every increasing map
        of the columns gives the same result. Values within `slack` count as tied. Gaps
        stay NaN.
        """
        excess = np.where(np.isnan(X), np.nan, 0.0)
        for j, (tail, n) in enumerate(zip(self.values, self.n_observed, strict=True)):
            if not tail.size:
                continue
            rows = np.flatnonzero(X[:, j] >= tail.flat[0] - slack)
            margins = to_exponential(_ranks(tail, n, X[rows, j], slack), n)
            excess[rows, j] = np.maximum(subtract_threshold(margins, self.quantile), 0)
        return excess


def _level(quantile: float | None, n_rows: int) -> float:
    if quantile is None:
        quantile = 1 - float(max(n_rows, 2) ** (-1 / 3))
    return check_fraction(quantile, "score_quantile")


def _ranks(tail: Floats, n: int, values: Floats, slack: float) -> Floats:
    """Return the mean ranks of values among the `n` that `tail` is the top of."""
    if tail.ndim == 2:
        distinct, which = np.unique(values, return_inverse=True)
        lower, upper = (count_among(tail, distinct + x) for x in (-slack, slack))
        return (lower[0] + upper[1] + 1)[which] / 2
    below = np.searchsorted(tail, values - slack, side="left")
    up_to = np.searchsorted(tail, values + slack, side="right")
    return n - len(tail) + (below + up_to + 1) / 2


def _upper_tails(X: Floats, n_observed: Ints, quantile: float) -> list[Floats]:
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
