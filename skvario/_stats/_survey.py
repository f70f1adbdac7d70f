"""A Dask table's summary and ranks, in space that its length does not set.

One pass gives a `Survey`. Its knots give the ranks, with ties that reach across blocks.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skvario._stats._knots import count_among, make_knots, merge_knots, values_at
from skvario._stats._ranks import (
    count_observed,
    margins_among,
    rank_columns,
    to_exponential,
)
from skvario._tables import check_raw_columns, read_table
from skvario._utils.extras import require
from skvario._utils.floats import filled_rows
from skvario._utils.lazy import add, map_rows, reduce_rows
from skvario._utils.memory import BLOCK_SIZE
from skvario._utils.typing import Floats, Ints, Names, Rows

# Enough for the checks on columns to see a pile of ties in one row of 3,000.
_N_QUANTILES = 2**14
# However wide the table, the checks on rows get at least half as many as this.
_MIN_SAMPLE = 512
# Knots for all columns together, which take 6 MB, and the fewest for one column.
_ALL_KNOTS, _MIN_KNOTS = 2**18, 2**12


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

    def count(rows: Floats) -> tuple[np.ndarray, ...]:
        return tuple(map(np.array, map(count_among, _sorted_columns(rows), values)))

    return [np.vstack(rows) for rows in zip(values, reduce_rows(count, X), strict=True)]


def _sorted_columns(X: Floats) -> Iterator[Floats]:
    return (column[: column.searchsorted(np.nan)] for column in map(np.sort, X.T))


def _of(n_knots: int, count: Callable[[Floats], Any], X: Floats) -> Survey:
    knots = [make_knots(column, n_knots) for column in _sorted_columns(X)]
    n_rows = int(np.sum(filled_rows(X)))
    return Survey(knots, *_thin(X, 1), n_rows, count(X))


def _merge(n_knots: int, first: Survey, second: Survey) -> Survey:
    stride = max(first.stride, second.stride)
    rows = np.vstack([s.sample[:: stride // s.stride] for s in (first, second)])
    knots = list(map(partial(merge_knots, size=n_knots), first.knots, second.knots))
    n_rows = first.n_rows + second.n_rows
    return Survey(knots, *_thin(rows, stride), n_rows, add(first.tally, second.tally))


def _thin(rows: Floats, stride: int) -> tuple[Floats, int]:
    while len(rows) > max(BLOCK_SIZE // rows.shape[1], _MIN_SAMPLE):
        rows, stride = rows[::2], 2 * stride
    return rows.copy(), stride  # a view would keep the whole block alive


def fit_knots(X: Rows, names: Names) -> tuple[list[Floats], Ints]:
    """Check the columns; return their knots and counts of values, in two passes."""
    found = survey(X, 2, max(_ALL_KNOTS // X.shape[1], _MIN_KNOTS))
    ordered, margins = found.quantiles().T, rank_columns(found.sample)[0]
    check_raw_columns(found.sample, margins, ordered, count_observed(ordered), names)
    return recount(X, found.knots), found.n_observed


def lazy_margins(X: Rows, columns: list[Floats], ties: str, seed: int) -> Rows:
    """Return `margins_among` for a Dask array."""
    if ties in ("average", "max"):
        return map_rows(partial(margins_among, columns=columns, ties=ties), X)
    knots = [c if c.ndim == 2 else make_knots(c, len(c)) for c in columns]
    return _at_random(X, knots, seed) if ties == "random" else _in_order(X, knots)


def _at_random(X: Rows, knots: list[Floats], seed: int) -> Rows:
    """Give each value one of the ranks of its equals, at random."""

    def margins(rows: Floats, block: Ints) -> Floats:
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block[0]))
        return _spread(rows, knots, lambda j, _, n: rng.random(len(n)) * n // 1 + 0.5)

    numbers = require("dask.array", "dask").arange(X.numblocks[0], chunks=1)
    return map_rows(margins, X, numbers[:, None])


def _in_order(X: Rows, knots: list[Floats]) -> Rows:
    """Spread equal values over their ranks in order, after those of earlier blocks."""
    tied = [column[0, column[2] - column[1] > 1] for column in knots]
    starts = np.cumsum([0, *map(len, tied)])

    def tally(rows: Floats) -> Floats:
        """Return one row: how often each tied value of each column occurs."""
        below, up_to = np.hstack(list(map(count_among, map(np.sort, rows.T), tied)))
        return (up_to - below)[None].astype(np.float64)

    def place(earlier: Floats, j: int, values: Floats, size: Floats) -> Floats:
        k = starts[j] + tied[j].searchsorted(values)
        turn = earlier[0, k] + np.arange(len(k)) - values.searchsorted(values) + 0.5
        return turn * size / totals[0, k]

    def margins(rows: Floats, earlier: Floats) -> Floats:
        return _spread(rows, knots, partial(place, earlier))

    totals = reduce_rows(tally, X)
    tallies = map_rows(tally, X, chunks=totals.shape)
    return map_rows(margins, X, tallies.cumsum(axis=0) - tallies)


def _spread(
    X: Floats, knots: list[Floats], place: Callable[[int, Floats, Floats], Floats]
) -> Floats:
    """Return margins, given how to place sorted, tied values among `size` equals."""
    margins = np.full(X.shape, np.nan, order="F")
    for j, column in enumerate(knots):
        rows = np.argsort(X[:, j], kind="stable")[: np.isfinite(X[:, j]).sum()]
        values = X[rows, j]
        below, up_to = count_among(column, values)
        size = up_to - below
        places, ties = size / 2, size > 1.5
        places[ties] = place(j, values[ties], size[ties])
        margins[rows, j] = to_exponential(below + 0.5 + places, int(column[2, -1]))
    return margins
