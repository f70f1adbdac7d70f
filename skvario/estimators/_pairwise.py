"""The empirical variogram of every single half-space, with gaps allowed.

Each pair of columns has its own rows in each half-space, so nothing collapses into
one Gram matrix. For each we need the count, sum and sum of squares of y_i − y_j.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats

# Up to this width, listing every pair beats a loop over half-spaces.
_NARROW = 16
#: An entry this small, next to the second moments it came from, is a rounded zero.
CANCELLED = 1e-13


def iter_pairwise_variograms(
    Y: Floats, members: Bools, min_rows: int
) -> Iterator[tuple[Floats, Bools]]:
    """Yield stacks of variograms, in the order of `members`, and where they count.

    An entry counts if it rests on `min_rows` rows or more, and is 0 otherwise.
    """
    moments = _by_pair if Y.shape[1] <= _NARROW else _by_half_space
    for counts, sums, squares in moments(Y, members):
        enough = counts >= min_rows
        scatter = squares - sums**2 / np.maximum(counts, 1)
        scatter *= enough & (scatter > CANCELLED * (squares + counts))
        yield scatter / np.maximum(counts - 1, 1), enough


def _origin(Y: Floats) -> Floats:
    """Return each column's mean offset from the fullest; it is removed for accuracy."""
    sample = Y[:: max(len(Y) // 256, 1)]
    offsets = sample - sample[:, [np.isnan(sample).sum(axis=0).argmin()]]
    return np.nansum(offsets, axis=0) / np.maximum(np.isfinite(offsets).sum(axis=0), 1)


def _by_pair(Y: Floats, members: Bools) -> Iterator[Floats]:
    """Multiply the memberships with a block of rows by pairs."""
    d, origin = Y.shape[1], _origin(Y)
    i, j = np.triu_indices(d)
    pair = np.empty((d, d), dtype=np.intp)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    for part in blocks(len(members), len(i), at_least=64):
        group = members[part]
        moments = np.zeros((3, len(group), len(i)))
        for rows in blocks(len(Y), max(len(i), len(group))):
            inside, centred = group[:, rows].astype(np.float64), Y[rows] - origin
            differences = centred[:, i] - centred[:, j]
            gaps = np.isnan(differences)
            if gaps.any():
                differences[gaps] = 0
                moments[0] += inside @ (~gaps).astype(np.float64)
            else:
                moments[0] += inside.sum(axis=1, keepdims=True)
            moments[1] += inside @ differences
            moments[2] += inside @ differences**2
        yield moments[:, :, pair]


def _by_half_space(Y: Floats, members: Bools) -> Iterator[tuple[Floats, ...]]:
    """Take matrix products over each half-space's rows.

    Half-spaces overlap. So the moments of the rows that most of them hold are found
    once, and corrected for the rows that each adds or lacks, where those are fewer.
    """
    (n, d), origin = Y.shape, _origin(Y)
    values, gaps = np.empty((n, d)), np.isnan(Y, order="C")
    for rows in blocks(n, d):
        block = np.subtract(Y[rows], origin, out=values[rows])
        block -= np.fmax.reduce(block, axis=1, keepdims=True)
        block[gaps[rows]] = 0
    sparse_gaps = csr_array(gaps)

    def add(moments: Floats, chosen: Bools, sign: np.ufunc) -> None:
        """Add or subtract sums of 1, y_j and y_j (y_j − y_i) where i and j are seen."""
        indices = np.flatnonzero(chosen)
        for part in blocks(len(indices), d, at_least=4 * d):
            rows = indices[part]
            y, lacking = values[rows], sparse_gaps[rows].T
            observed = (~gaps[rows]).astype(np.float32)  # exact for counts
            gram = y.T @ y
            sign(moments[0], observed.T @ observed, out=moments[0])
            sign(moments[1], y.sum(axis=0) - lacking @ y, out=moments[1])
            sign(moments[2], np.diag(gram) - gram - lacking @ y**2, out=moments[2])

    core = 2 * members.sum(axis=0, dtype=np.int32) > len(members)
    core_moments = np.zeros((3, d, d))
    add(core_moments, core, np.add)
    for inside in members:
        if np.count_nonzero(inside != core) < np.count_nonzero(inside):
            moments = core_moments.copy()
            add(moments, inside & ~core, np.add)
            add(moments, core & ~inside, np.subtract)
        else:
            moments = np.zeros((3, d, d))
            add(moments, inside, np.add)
        counts, sums, squares = moments
        yield counts[None], (sums - sums.T)[None], (squares + squares.T)[None]
