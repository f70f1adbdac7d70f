"""Ranks, and the exponential margins that they give.

Sorted data is held one column of X to a row, with the missing values last.
"""

import numpy as np

from skvario._stats._knots import count_among, values_at
from skvario._utils.floats import drop_missing
from skvario._utils.memory import blocks
from skvario._utils.parallel import run_in_threads
from skvario._utils.typing import Bools, Floats, Ints

TIES = ("average", "max", "ordinal", "random")
# A floor holds the first share of the rows, or more; at most the second lies below it.
MIN_FLOOR_SHARE, MAX_STRAY_SHARE = 0.02, 0.002


def to_exponential(ranks: Floats | Ints, n_observed: float | Ints) -> Floats:
    """Return −log(1 − rank / (n + 1))."""
    return np.log((n_observed + 1) / (n_observed + 1 - ranks))


def count_observed(ordered: Floats) -> Ints:
    """Return how many values each row of sorted data holds."""
    return np.array([row.searchsorted(np.nan) for row in ordered], np.intp)


def rank_columns(
    X: Floats, ties: str = "average", n_jobs: int | None = None
) -> tuple[Floats, Floats]:
    """Return `X` on exponential margins, and its sorted data.

    Ties other than "average" and "max" are broken by row order.
    """
    n, d = X.shape
    margins, ordered = np.empty((d, n)), np.empty((d, n))
    positions = np.arange(1, n + 1)
    untied = to_exponential(positions, n)

    def transpose(rows: slice) -> None:
        margins[:, rows] = X[rows].T

    def rank(columns: slice) -> None:
        block, values = margins[columns], ordered[columns]
        order = _sort(block, out=values)
        tied = values[:, 1:] == values[:, :-1]
        ranks: Floats | Ints = positions
        if ties in ("average", "max") and tied.any():
            ranks = _share_ranks(tied, ties)
        n_observed = count_observed(values)[:, None]
        if ranks is positions and (n_observed == n).all():
            block.ravel()[order] = untied
        else:
            observed_ranks = np.where(positions <= n_observed, ranks, np.nan)
            block.ravel()[order] = to_exponential(observed_ranks, n_observed)

    run_in_threads(transpose, blocks(n, d, at_least=64), n_jobs)
    run_in_threads(rank, blocks(d, n), n_jobs)
    return margins.T, ordered


def _sort(block: Floats, out: Floats) -> Ints:
    """Sort each row into `out`, stably, and return the order as flat indices.

    Sorting values beats ``argsort``, most of all for long rows and with NaN. So each
    value's position is written over its last bits and sorted along with it; a second,
    nearly free sort mends the few neighbours that differed in those bits alone.
    """
    n = block.shape[1]
    low_bits = (1 << (n - 1).bit_length()) - 1
    with np.errstate(over="ignore"):
        shifted = block - np.fmin.reduce(block, axis=1, keepdims=True, initial=np.inf)
    # Without their sign bit, floats sort as integers do, with NaN last.
    order = shifted.view(np.int64)
    order &= np.iinfo(np.int64).max - low_bits
    order |= np.arange(n)
    order.sort(axis=1)
    order &= low_bits
    order[1:] += n * np.arange(1, len(block))[:, None]
    np.take(block, order, out=out, mode="clip")
    for j in np.flatnonzero((out[:, 1:] < out[:, :-1]).any(axis=1)):
        mended = np.argsort(out[j], kind="stable")
        moved = np.flatnonzero(mended != np.arange(n))
        order[j, moved], out[j, moved] = order[j, mended[moved]], out[j, mended[moved]]
    return order


def _share_ranks(tied: Bools, ties: str) -> Floats:
    """Return the ranks of sorted rows, given which values equal their predecessor."""
    n_rows, n = len(tied), tied.shape[1] + 1
    starts = np.flatnonzero(~np.pad(tied, ((0, 0), (1, 0))))
    sizes = np.diff(starts, append=n_rows * n)
    ranks = starts % n + (sizes if ties == "max" else (sizes + 1) / 2)
    return np.repeat(ranks, sizes).reshape(n_rows, n)


def margins_among(
    X: Floats,
    columns: list[Floats],
    ties: str,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Floats:
    """Return `X` on exponential margins, by `rank_among` the training columns."""
    margins = np.empty(X.shape, order="F")

    def transform_column(j: int) -> None:
        rows: slice | Ints = slice(None)
        if ties == "random":
            rows = np.random.default_rng([seed, j]).permutation(len(X))
        ranks = rank_among(columns[j], X[rows, j], ties)
        margins[rows, j] = to_exponential(ranks, _length(columns[j]))

    run_in_threads(transform_column, range(X.shape[1]), n_jobs)
    return margins


def from_margins(margins: Floats, columns: list[Floats]) -> Floats:
    """Invert `margins_among`, within the range of the training columns."""
    data = np.empty_like(margins)
    for j, column in enumerate(columns):
        n = _length(column)
        ranks = -np.expm1(-np.maximum(margins[:, j], 0)) * (n + 1)
        whole = np.rint(ranks)  # so that training values come back exactly
        ranks = np.where(np.abs(ranks - whole) < 1e-13 * n, whole, ranks)
        data[:, j] = values_at(column, ranks)
    return data


def _length(column: Floats) -> float:
    return len(column) if column.ndim == 1 else column[2, -1]


def rank_among(training: Floats, values: Floats, ties: str = "average") -> Floats:
    """Rank new values among one training column's sorted, observed values or knots.

    A value between two training values gets the rank halfway, or the lower one under
    "max". Under "ordinal" and "random", equal values spread in order over the ranks
    of the training values that they equal.
    """
    ascending = np.empty(len(values))
    (order,) = _sort(values[None], out=ascending[None])
    below, up_to = count_among(training, ascending)
    if ties == "max":
        shared = up_to.astype(np.float64)
    elif ties == "average":
        shared = np.add(below, up_to, dtype=np.float64)
        shared += 1
        shared *= 0.5
    else:
        first = np.searchsorted(ascending, ascending, side="left")
        size = np.searchsorted(ascending, ascending, side="right") - first
        turn = np.arange(len(values)) - first + 0.5
        shared = below + 0.5 + turn * (up_to - below) / size
    shared[ascending.searchsorted(np.nan) :] = np.nan
    ranks = ascending  # its memory is free now
    ranks[order] = shared
    return ranks


def find_floor(column: Floats) -> float:
    """Return the value on which a column piles up at its bottom, as rain does; or −∞.

    A stray reading or two may lie below it.
    """
    values, counts = np.unique(drop_missing(column), return_counts=True)
    n = counts.sum()
    k = np.argmax(np.cumsum(counts) > MAX_STRAY_SHARE * n)
    pile = counts[k] >= max(MIN_FLOOR_SHARE * n, 5, 100 * counts[:k].sum())
    return values[k] if pile else -np.inf


def raise_to_floors(X: Floats) -> Floats:
    """Return the table with its stray readings on their columns' floors."""
    return np.maximum(X, list(map(find_floor, X.T)))
