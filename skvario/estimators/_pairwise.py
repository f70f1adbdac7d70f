"""The empirical variogram of every single half-space, with gaps allowed.

Each pair of columns has its own rows in each half-space, so nothing collapses into
one Gram matrix. For each we need the count, sum and sum of squares of y_i − y_j.
"""

from collections.abc import Iterator

import numpy as np

from skvario._utils.memory import blocks
from skvario._utils.typing import Bools, Floats, Ints

# Up to this width, listing every pair beats a loop over half-spaces.
_NARROW = 16
_CANCELLED = 1e-13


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
        scatter *= enough & (scatter > _CANCELLED * (squares + counts))
        yield scatter / np.maximum(counts - 1, 1), enough


def _origin(Y: Floats) -> Floats:
    """Return a value near each column's mean; removing it keeps the sums accurate."""
    sample = Y[:: max(len(Y) // 256, 1)]
    observed = ~np.isnan(sample)
    return np.where(observed, sample, 0).sum(axis=0) / np.maximum(
        observed.sum(axis=0), 1
    )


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
    centred = np.subtract(Y, _origin(Y), order="C")
    core = 2 * members.sum(axis=0, dtype=np.int32) > len(members)
    core_moments = _moments(centred, np.flatnonzero(core), np.ones(len(Y)))
    for inside in members:
        changed = np.flatnonzero(inside != core)
        signs = 2 * inside.view(np.int8) - 1
        if len(changed) < np.count_nonzero(inside):
            moments = _moments(centred, changed, signs)
            moments += core_moments
        else:
            moments = _moments(centred, np.flatnonzero(inside), signs)
        counts, sums, squares = moments
        yield counts[None], (sums - sums.T)[None], (squares + squares.T)[None]


def _moments(Y: Floats, rows: Ints, signs: Floats) -> Floats:
    """Return signed sums of 1, y_i and y_i (y_i − y_j) where both are observed."""
    d = Y.shape[1]
    moments = np.zeros((3, d, d))
    for part in blocks(len(rows), d, at_least=4 * d):
        values, sign = Y[rows[part]], signs[rows[part], None]
        gaps = np.isnan(values)
        values[gaps] = 0
        observed = (~gaps).astype(np.float64)
        signed = observed * sign
        moments[0] += observed.T @ signed
        moments[1] += values.T @ signed
        moments[2] += (values**2).T @ signed - values.T @ (values * sign)
    return moments
