"""What one pass over a Dask table can tell, in space that its length does not set."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skvario._stats._knots import count_among, make_knots, merge_knots, values_at
from skvario._tables import read_table
from skvario._utils.lazy import add, reduce_rows
from skvario._utils.memory import BLOCK_SIZE
from skvario._utils.typing import Floats, Ints, Rows

# Enough for the checks on columns to see a pile of ties in one row of 3,000.
_N_QUANTILES = 2**14
# However wide the table, the checks on rows get at least half as many as this.
_MIN_SAMPLE = 512


class Survey(NamedTuple):
    """A summary of some rows. That of a short table holds all of them."""

    #: For each column. The least and greatest value and the total are exact.
    knots: list[Floats]
    #: One row in `stride`, in their order.
    sample: Floats
    stride: int
    #: Rows that are not empty.
    n_rows: int
    #: What else was counted on the way.
    tally: Any

    @property
    def n_observed(self) -> Ints:
        """How many values each column has."""
        return np.array([round(knots[2, -1:].sum()) for knots in self.knots])

    def quantiles(self) -> Floats:
        """Return a short table of sorted columns, distributed as the long one's."""
        n_observed = self.n_observed
        length = n_observed.max().clip(1, _N_QUANTILES)
        table = np.full((length, len(n_observed)), np.nan, order="F")
        for j in np.flatnonzero(n_observed):
            ranks = np.linspace(1, n_observed[j], min(n_observed[j], length))
            table[: len(ranks), j] = values_at(self.knots[j], ranks)
        return table


def survey(
    X: Rows,
    min_rows: int = 1,
    n_knots: int = 2048,
    count: Callable[[Floats], Any] = len,
) -> Survey:
    """Summarise `X` in one pass, and add up `count` of its blocks in the same.

    By default, ranks are right to about 0.1%.
    """
    found = reduce_rows(partial(_of, n_knots, count), X, partial(_merge, n_knots))
    read_table(found.sample, min_rows=min_rows)  # the same error for too few rows
    return found


def recount(X: Rows, knots: list[Floats]) -> list[Floats]:
    """Return the same knots with their exact ranks, from one more pass."""
    values = [column[0] for column in knots]
    counts = reduce_rows(partial(_count, values), X)
    return [np.vstack(rows) for rows in zip(values, counts, strict=True)]


def _sorted_columns(X: Floats) -> Iterator[Floats]:
    return (column[: column.searchsorted(np.nan)] for column in map(np.sort, X.T))


def _count(values: list[Floats], X: Floats) -> tuple[np.ndarray, ...]:
    return tuple(map(np.array, map(count_among, _sorted_columns(X), values)))


def _of(n_knots: int, count: Callable[[Floats], Any], X: Floats) -> Survey:
    knots = [make_knots(column, n_knots) for column in _sorted_columns(X)]
    n_rows = len(X) - int(np.isnan(X).all(axis=1).sum())
    return Survey(knots, *_thin(X, 1), n_rows, count(X))


def _merge(n_knots: int, first: Survey, second: Survey) -> Survey:
    stride = max(first.stride, second.stride)
    rows = np.vstack([s.sample[:: stride // s.stride] for s in (first, second)])
    return Survey(
        list(map(partial(merge_knots, size=n_knots), first.knots, second.knots)),
        *_thin(rows, stride),
        first.n_rows + second.n_rows,
        add(first.tally, second.tally),
    )


def _thin(rows: Floats, stride: int) -> tuple[Floats, int]:
    while len(rows) > max(BLOCK_SIZE // rows.shape[1], _MIN_SAMPLE):
        rows, stride = rows[::2], 2 * stride
    return rows.copy(), stride  # a view would keep the whole block alive
