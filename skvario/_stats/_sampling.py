"""Small weighted samples that stand for many values."""

from zlib import crc32

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri_exp

from skvario._utils.typing import Floats, Ints

# This many rows hold the top few hundred of a few columns, and a picture of the rest.
N_CHOSEN_ROWS = 4000


def midpoints(n: int) -> Floats:
    """Return the middles of `n` equal parts of the range from 0 to 1."""
    return (np.arange(n) + 0.5) / n


def spaced(n: int, stop: int) -> Ints:
    """Return `n` whole numbers that rise evenly from 0 towards `stop`.

    They are the blocks of `n` rows, or the first rows of `n` blocks.
    """
    return np.arange(n) * stop // n


def central_places(n: int, length: int) -> Ints:
    """Return the index at the middle of each of `n` equal parts of a sequence."""
    return spaced(2 * n, length)[1::2]


def pick(shares: Floats, n: int) -> tuple[Ints, Floats]:
    """Return up to `n` states, evenly by their shares, and what each stands for."""
    if np.count_nonzero(shares) <= n:
        return np.flatnonzero(shares), shares[shares > 0]
    ends = np.cumsum(shares)
    middles = midpoints(n) * ends[-1]
    states, counts = np.unique(ends.searchsorted(middles), return_counts=True)
    return states, counts * ends[-1] / n


def evenly(n: int) -> Floats:
    """Return numbers from 0 to 1, evenly spread in any run, by the golden ratio."""
    return np.arange(1, n + 1) * (5**0.5 - 1) / 2 % 1


def choose_rows(margins: Floats) -> tuple[Ints, Floats]:
    """Return some rows, and how many each stands for.

    A row's probability is inverse to its best rank: in any column, or by its distance
    from the centre, which finds the rows in which a hedge fails.
    """
    n, d = margins.shape
    if n <= N_CHOSEN_ROWS:
        return np.arange(n), np.ones(n)
    scores = np.nan_to_num(-ndtri_exp(-margins))
    covariance = scores.T @ scores / n + 1e-4 * np.eye(d)
    distance = np.sum(scores * (scores @ np.linalg.inv(covariance)), axis=1)
    in_a_column = n * np.exp(-np.fmax.reduce(margins, axis=1))
    depth = np.fmin(in_a_column, (-distance).argsort().argsort() + 1)
    sure = brentq(lambda k: np.minimum(k / depth, 1).sum() - N_CHOSEN_ROWS, 0, n)
    order = np.argsort(depth, kind="stable")
    probabilities = np.minimum(sure / depth[order], 1)
    taken = np.diff(np.floor(np.cumsum(probabilities) + 0.5), prepend=0) > 0
    return order[taken], 1 / probabilities[taken]


def seeded_by(column: Floats) -> np.random.Generator:
    """Return a generator that a column's ranks decide, and not its place in a table."""
    order = np.argsort(column, kind="stable").astype("<i8")
    return np.random.default_rng(crc32(order.tobytes()))
