"""Ranks for a Dask table: its knots, and ties that reach across its blocks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from skvario._stats._knots import count_among, make_knots
from skvario._stats._ranks import (
    count_observed,
    margins_among,
    rank_columns,
    to_exponential,
)
from skvario._stats._survey import recount, survey
from skvario._tables import check_raw_columns
from skvario._utils.extras import require
from skvario._utils.lazy import map_rows, reduce_rows
from skvario._utils.typing import Floats, Ints, Names, Rows

# Knots for all columns together, which take 6 MB, and the fewest for one column.
_ALL_KNOTS, _MIN_KNOTS = 2**18, 2**12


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
    if ties == "random":
        numbers = require("dask.array", "dask").arange(X.numblocks[0], chunks=1)
        return map_rows(partial(_at_random, knots, seed), X, numbers[:, None])
    tied = [column[0, column[2] - column[1] > 1] for column in knots]
    tally = partial(_tally, tied)
    totals = reduce_rows(tally, X)
    tallies = map_rows(tally, X, chunks=totals.shape)
    return map_rows(
        partial(_in_order, knots, tied, totals), X, tallies.cumsum(axis=0) - tallies
    )


def _at_random(knots: list[Floats], seed: int, X: Floats, block: Ints) -> Floats:
    """Give each value one of the ranks of its equals, by chance."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block[0]))

    def place(j: int, values: Floats, size: Floats) -> Floats:
        return np.floor(rng.random(len(size)) * size) + 0.5

    return _spread(X, knots, place)


def _tally(tied: list[Floats], X: Floats) -> Floats:
    """Return one row: how often each tied value of each column occurs in `X`."""
    below, up_to = np.hstack(list(map(count_among, map(np.sort, X.T), tied)))
    return (up_to - below)[None].astype(np.float64)


def _in_order(
    knots: list[Floats], tied: list[Floats], totals: Floats, X: Floats, earlier: Floats
) -> Floats:
    """Spread equal values over their ranks in order, after those of earlier blocks."""
    starts = np.cumsum([0, *map(len, tied)])

    def place(j: int, values: Floats, size: Floats) -> Floats:
        k = starts[j] + tied[j].searchsorted(values)
        turn = earlier[0, k] + np.arange(len(k)) - values.searchsorted(values) + 0.5
        return turn * size / totals[0, k]

    return _spread(X, knots, place)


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
