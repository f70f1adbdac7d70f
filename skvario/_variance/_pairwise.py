"""The empirical variogram of every single half-space, with gaps allowed.

Each pair of columns has its own rows in each half-space, so nothing collapses into
one Gram matrix. For each we need the count, sum and sum of squares of y_i − y_j.
"""

from collections.abc import Iterator

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats
from skvario._variance._gram import CANCELLED


def iter_pairwise_variograms(
    Y: Floats, members: Bools, min_rows: int
) -> Iterator[tuple[Floats, Bools]]:
    """Yield stacks of variograms, in the order of `members`, and where they count.

    An entry counts if it rests on `min_rows` rows or more, and is 0 otherwise.
    """
    for counts, sums, squares in iter_moments(Y, members, _origin(Y)):
        yield variances(counts, sums, squares, min_rows)


def variances(
    counts: Floats, sums: Floats, squares: Floats, min_rows: int
) -> tuple[Floats, Bools]:
    """Return variances from moments, 0 where rows are too few; and where they count."""
    enough = counts >= min_rows
    scatter = squares - sums**2 / np.maximum(counts, 1)
    scatter *= enough & (scatter > CANCELLED * (squares + counts))
    return scatter / np.maximum(counts - 1, 1), enough


def _origin(Y: Floats) -> Floats:
    """Return each column's mean offset from the fullest; it is removed for accuracy."""
    sample = Y[:: max(len(Y) // 256, 1)]
    offsets = sample - sample[:, [np.isnan(sample).sum(axis=0).argmin()]]
    return np.nansum(offsets, axis=0) / np.maximum(np.isfinite(offsets).sum(axis=0), 1)


def iter_moments(
    Y: Floats, members: Bools, origin: Floats
) -> Iterator[tuple[Floats, ...]]:
    """Take matrix products over each half-space's rows.

    Half-spaces overlap. So the moments of the rows that most of them hold are found
    once, and corrected for the rows that each adds or lacks, where those are fewer.
    """
    n, d = Y.shape
    values, observed = np.empty((n, d)), ~np.isnan(Y, order="C")
    for rows in blocks(n, d):
        block = np.subtract(Y[rows], origin, out=values[rows])
        block -= np.fmax.reduce(block, axis=1, keepdims=True)
        block[~observed[rows]] = 0

    def add(moments: Floats, chosen: Bools, sign: np.ufunc) -> None:
        """Add or subtract sums of 1, y_j and y_j (y_j − y_i) where i and j are seen."""
        indices = np.flatnonzero(chosen)
        for part in blocks(len(indices), 4 * d, at_least=4 * d):
            y = values.take(indices[part], axis=0)
            seen = observed.take(indices[part], axis=0).astype(np.float64)
            products = seen.T @ seen, seen.T @ y, seen.T @ y**2 - y.T @ y
            for moment, product in zip(moments, products, strict=True):
                sign(moment, product, out=moment)

    core = 2 * members.sum(axis=0, dtype=np.int32) > len(members)
    core_moments = np.zeros((3, d, d))
    add(core_moments, core, np.add)
    for part in blocks(len(members), 3 * d * d):
        stack = np.zeros((len(members[part]), 3, d, d))
        for moments, inside in zip(stack, members[part], strict=True):
            if np.count_nonzero(inside != core) < np.count_nonzero(inside):
                moments += core_moments
                add(moments, inside & ~core, np.add)
                add(moments, core & ~inside, np.subtract)
            else:
                add(moments, inside, np.add)
        counts, sums, squares = stack.swapaxes(0, 1)
        yield counts, sums - sums.swapaxes(1, 2), squares + squares.swapaxes(1, 2)
