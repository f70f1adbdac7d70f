"""The rows that a fit keeps: all of a short record, the outer ones of a long one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtri_exp

from skvario._utils.typing import Floats, Ints
from skvario.preprocessing import crowding, rank_columns

# So many rows hold the top few hundred of a few columns, and a picture of the rest.
_ROWS = 4000


class Kept(NamedTuple):
    """Some rows of a record, as a sample of it."""

    #: Less `centre`, so that single precision will do.
    rows: NDArray[np.float32]
    centre: Floats
    #: How many rows of the record each stands for.
    weights: Floats
    #: How many of those are worth one independent row, in each column's tail.
    runs: Floats

    def select(self, columns: Ints) -> "Kept":
        """Return the rows in which some columns are all observed."""
        rows = self.rows[:, columns]
        seen = ~np.isnan(rows).any(axis=1)
        return Kept(
            rows[seen], self.centre[columns], self.weights[seen], self.runs[columns]
        )


def choose_rows(margins: Floats) -> tuple[Ints, Floats]:
    """Return some rows, and how many each stands for.

    A row's chance is inverse to its best rank: in any column, or by its distance from
    the centre, which finds the rows in which a hedge fails.
    """
    n, d = margins.shape
    if n <= _ROWS:
        return np.arange(n), np.ones(n)
    scores = np.nan_to_num(-ndtri_exp(-margins))
    covariance = scores.T @ scores / n + 1e-4 * np.eye(d)
    distance = np.sum(scores * (scores @ np.linalg.inv(covariance)), axis=1)
    depth = np.fmin(
        n * np.exp(-np.fmax.reduce(margins, axis=1)),
        (-distance).argsort().argsort() + 1,
    )
    sure = brentq(lambda k: np.minimum(k / depth, 1).sum() - _ROWS, 0, n)
    order = np.argsort(depth, kind="stable")
    chances = np.minimum(sure / depth[order], 1)
    taken = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0) > 0
    return order[taken], 1 / chances[taken]


def keep_rows(values: Floats, worth: float) -> Kept:
    """Return the sample of rows in the order of time, each of which counts `worth`."""
    margins, centre = rank_columns(values)[0], np.nanmedian(values, axis=0)
    rows, weights = choose_rows(margins)
    runs = crowding(margins, len(values) ** (-1 / 3))
    return Kept(
        (values[rows] - centre).astype(np.float32), centre, worth * weights, runs
    )
