"""The fast path for missing values, and for the variogram of every single half-space.

Each pair of columns has different rows in each half-space, so nothing collapses into
one Gram matrix. For each we need the count, sum and sum of squares of y_i − y_j.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from skvario._utils.lazy import is_lazy, reduce_rows
from skvario._utils.memory import BLOCK_SIZE, blocks
from skvario._utils.typing import Bools, Floats, Rows
from skvario._variance._complete import CANCELLED
from skvario._variance._half_spaces import iter_members

# One pass over a Dask array gathers this many moments: 32 MB, or 550 directions of 50
# columns.
_MOMENTS = 32 * BLOCK_SIZE


def iter_variograms(
    Y: Rows, directions: Floats, min_rows: int, repeats: Floats | None = None
) -> Iterator[tuple[Floats, Bools]]:
    """Yield stacks of Γ̂^v, in the order of `directions`, and where they count.

    An entry counts if it rests on `min_rows` rows or more, and is 0 otherwise.
    """
    if is_lazy(Y):
        stacks = _iter_lazily(directions, Y)
    else:
        stacks = _iter_moments(find_origin(Y), directions, Y, repeats)
    for stack in stacks:
        counts, sums, squares = stack.swapaxes(0, 1)
        enough, squares = counts >= min_rows, squares + squares.mT
        scatter = squares - (sums - sums.mT) ** 2 / np.maximum(counts, 1)
        scatter *= enough & (scatter > CANCELLED * (squares + counts))
        yield scatter / np.maximum(counts - 1, 1), enough


def find_origin(Y: Rows) -> Floats:
    """Return each column's mean offset from the fullest; it is removed for accuracy."""
    if is_lazy(Y):  # its blocks must share one, and the threshold is 0 in every column
        return np.zeros(Y.shape[1])
    sample = Y[:: max(len(Y) // 256, 1)]
    offsets = sample - sample[:, [np.isnan(sample).sum(axis=0).argmin()]]
    return np.nansum(offsets, axis=0) / np.maximum(np.isfinite(offsets).sum(axis=0), 1)


def _iter_lazily(directions: Floats, Y: Rows) -> Iterator[Floats]:
    def gather(origin: Floats, batch: Floats, rows: Floats) -> Floats:
        return np.concatenate(list(_iter_moments(origin, batch, rows)))

    step = max(_MOMENTS // (3 * Y.shape[1] ** 2), 1)
    for batch in np.split(directions, range(step, len(directions), step)):
        yield reduce_rows(partial(gather, find_origin(Y), batch), Y)


def _iter_moments(
    origin: Floats, directions: Floats, Y: Floats, repeats: Floats | None = None
) -> Iterator[Floats]:
    """Yield stacks of the sums of 1, y_j and y_j (y_j − y_i) where i and j are seen.

    Half-spaces overlap. So the moments of the rows that most of them hold are found
    once, and corrected for the rows that each adds or lacks, where those are fewer.
    """
    n, d = Y.shape
    values, observed = np.empty((n, d)), ~np.isnan(Y, order="C")
    for part in blocks(n, d):
        block = np.subtract(Y[part], origin, out=values[part])
        block -= np.fmax.reduce(block, axis=1, keepdims=True)
        block[~observed[part]] = 0

    def add(moments: Floats, rows: np.ndarray, sign: np.ufunc = np.add) -> None:
        for part in blocks(len(rows), 4 * d, at_least=4 * d):
            y = values.take(rows[part], axis=0)
            seen = observed.take(rows[part], axis=0).astype(np.float64)
            ones, values_t = seen.T, y.T
            if repeats is not None:
                counts = repeats[rows[part]]
                ones, values_t = ones * counts, values_t * counts
            products = ones @ seen, ones @ y, ones @ y**2 - values_t @ y
            for moment, product in zip(moments, products, strict=True):
                sign(moment, product, out=moment)

    for *_, rows, members in iter_members(Y, directions):
        core = 2 * members.sum(axis=0, dtype=np.int32) > len(members)
        core_moments = np.zeros((3, d, d))
        add(core_moments, rows[core])
        for part in blocks(len(members), 3 * d * d):
            stack = np.zeros((len(members[part]), 3, d, d))
            for moments, inside in zip(stack, members[part], strict=True):
                if np.count_nonzero(inside != core) < np.count_nonzero(inside):
                    moments += core_moments
                    add(moments, rows.compress(core & ~inside), np.subtract)
                    inside = inside & ~core
                add(moments, rows.compress(inside))
            yield stack
