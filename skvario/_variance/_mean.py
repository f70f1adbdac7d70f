"""Γ̂^V of thresholded rows, which may be a Dask array."""

from typing import NamedTuple

import numpy as np

from skvario._utils.lazy import is_lazy, reduce_rows
from skvario._utils.typing import Floats, Ints, Rows
from skvario._variance._complete import effective_rows, gram, scatter_within
from skvario._variance._half_spaces import count_members, sum_half_spaces
from skvario._variance._pairwise import find_origin, iter_variograms

# The extreme rows of a Dask array stay on its workers if they take at most 128 MB.
_KEPT = 2**24


class MeanVariogram(NamedTuple):
    """An estimate, NaN for a pair that no half-space has enough rows for."""

    variogram: Floats
    #: Rows in each half-space, those left out included.
    counts: Floats
    #: How many equally weighted rows the estimate is worth.
    effective_rows: float


def mean_variogram(
    Y: Rows,
    directions: Floats,
    min_rows: int,
    sizes: Ints | None = None,
    repeats: Floats | None = None,
) -> MeanVariogram:
    """Average Γ̂^v over the half-spaces with at least `min_rows` rows of `Y`.

    A row's weight depends on how full the half-spaces are, which no one block of a Dask
    array knows. Their `sizes`, if you have them, save a pass. A row of an array in
    memory may count `repeats` times, which need not be whole.
    """
    if sizes is None and is_lazy(Y):
        sizes = count_members(Y, directions)
    origin = find_origin(Y)

    def add_up(rows: Floats) -> tuple:
        """Return sums that add up over blocks. Missing values make those of y NaN."""
        rows, d = np.ascontiguousarray(rows), rows.shape[1]
        complete = not np.isnan(rows).any()
        terms = rows if complete else rows[:, :0]
        sums = sum_half_spaces(
            rows, terms, directions, min_rows, sizes=sizes, repeats=repeats
        )
        each = sums.weights[0]
        w = each if repeats is None else each * repeats
        totals = sums.totals[0, 0] if complete else np.nan
        of_rows = gram(rows, w, origin) if complete else np.full((d, d), np.nan)
        return sums.counts[0, 0], totals, of_rows, w.sum(), w @ each, rows.size

    counts, totals, of_rows, weight, squares, n_cells = reduce_rows(add_up, Y)
    used, worth = counts >= min_rows, float(effective_rows(weight, squares))
    if np.isfinite(of_rows).all():
        n = counts[used]
        of_means = gram(totals[used] / n[:, None], n / (n - 1), origin)
        total, n_used = scatter_within(of_rows, of_means).clip(0), used.sum()
    else:
        Y = Y.persist() if is_lazy(Y) and n_cells <= _KEPT else Y
        total, n_used = np.zeros((2, *of_rows.shape))
        for variograms, enough in iter_variograms(
            Y, directions[used], min_rows, repeats
        ):
            total += variograms.sum(axis=0)
            n_used += enough.sum(axis=0)
    variogram = total / np.where(n_used > 0, n_used, np.nan)
    return MeanVariogram(variogram, counts, worth)
