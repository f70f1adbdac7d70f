"""Which rows lie in which half-spaces, and sums over them.

A variance divides by its rows less one, so a half-space has a *share* of
1 / (count − 1) in the mean over directions. A row's *weight* is the sum of the shares
of the half-spaces that hold it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from skvario._utils.lazy import reduce_rows
from skvario._utils.memory import BLOCK_SIZE, blocks
from skvario._utils.typing import Bools, Floats, Ints, Rows
from skvario.preprocessing import ON_THRESHOLD


class HalfSpaceSums(NamedTuple):
    """Arrays whose first axis is the threshold."""

    #: By fold and direction, and `totals` also by column.
    counts: Floats
    totals: Floats
    #: By direction; 0 for a half-space with too few rows.
    shares: Floats
    #: By row.
    weights: Floats


def sum_half_spaces(
    X: Floats,
    terms: Floats,
    directions: Floats,
    min_rows: int,
    thresholds: Sequence[float] = (0.0,),
    starts: Sequence[int] = (0,),
    sizes: Ints | None = None,
    repeats: Floats | None = None,
) -> HalfSpaceSums:
    """Sum the rows of `terms` over the half-spaces of `X`.

    Each fold is the rows from one of `starts` to the next. If `X` is but one block of a
    table, pass the half-spaces' `sizes` in the whole. With `repeats`, each row counts
    that many times, though its weight is that of one.
    """
    counts = np.zeros((len(thresholds), len(starts), len(directions)))
    totals = np.zeros((*counts.shape, terms.shape[1]))
    shares, weights = np.zeros(counts.shape[::2]), np.zeros((len(counts), len(X)))
    if repeats is not None:
        terms = terms * repeats[:, None]
    for t, batch, rows, members in iter_members(X, directions, thresholds):
        folds = list(pairwise(rows.searchsorted([*starts, len(X)])))
        counts[t, :, batch] = [
            _count(members[:, a:b], rows[a:b], repeats) for a, b in folds
        ]
        size = counts[t, :, batch].sum(axis=0) if sizes is None else sizes[batch]
        shares[t, batch] = (size >= min_rows) / np.maximum(size - 1, 1)
        for total, (a, b) in zip(totals[t], folds, strict=True):
            for part in blocks(b - a, len(members), at_least=X.shape[1]):
                chosen, inside = rows[a:b][part], members[:, a:b][:, part].astype(float)
                total[batch] += inside @ terms.take(chosen, axis=0)
                weights[t][chosen] += shares[t, batch] @ inside
    return HalfSpaceSums(counts, totals, shares, weights)


def count_members(Y: Rows, directions: Floats, repeats: Floats | None = None) -> Any:
    """Return the number of rows in each half-space; each row counts `repeats` times."""

    def count(block: Floats) -> Any:
        batches = iter_members(block, directions)
        return np.concatenate(
            [_count(members, rows, repeats) for *_, rows, members in batches]
        )

    return reduce_rows(count, Y)


def _count(marks: Bools, rows: Ints, repeats: Floats | None) -> Any:
    """Count the marks along some `rows`. Without `repeats`, eight at a time."""
    if repeats is not None:
        return np.einsum("ij,j", marks, repeats[rows])
    return np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=np.intp)


def mean_exceedances(Y: Floats) -> float:
    """Return the mean size of the unit half-spaces, which is a mass of one."""
    return np.count_nonzero(Y > 0) / Y.shape[1]


def iter_members(
    X: Floats, directions: Floats, thresholds: Sequence[float] = (0.0,)
) -> Iterator[tuple[int, slice, Ints, Bools]]:
    """Yield the members of the half-spaces vᵀ(x − u) > 0, for ascending thresholds u.

    An item is the index of u, a batch of the directions, some rows, and for each of
    these directions which of these rows are inside. No other row is.
    """
    (n, d), m = X.shape, len(directions)
    # A batch takes about a third of the memory of X, or a few blocks. Unit directions
    # in the lead get a separate one, for they need no product.
    n_unit = int(np.append((directions != 0).sum(axis=1) == 1, False).argmin())
    step = max(3 * d, 32 * BLOCK_SIZE // max(n, 1))
    for start, stop in pairwise(sorted({*range(0, m, step), n_unit, m})):
        passed = _count_passed(X, directions[start:stop], thresholds, stop <= n_unit)
        highest = passed.max(axis=0)
        for t in range(len(thresholds)):
            rows = np.flatnonzero(highest > t)
            yield t, slice(start, stop), rows, passed.take(rows, axis=1) > t


def _count_passed(
    X: Floats, directions: Floats, thresholds: Sequence[float], unit: bool
) -> np.ndarray:
    """Return how many thresholds vᵀx passes, for each direction and row.

    A missing value drops out of vᵀ(x − u). A row on a boundary is outside, whichever
    way its product was rounded.
    """
    levels = np.reshape(thresholds, (-1, 1, 1)) + ON_THRESHOLD
    rescale = any(thresholds)
    passed = np.empty((len(directions), len(X)), np.min_scalar_type(len(levels)))
    for part in blocks(len(X), len(directions), at_least=X.shape[1]):
        if unit:
            heights = X[part].T[directions.argmax(axis=1)]
        else:
            heights = _heights(X[part], directions, rescale)
        above = (heights > levels).view(np.uint8)
        above.sum(axis=0, dtype=passed.dtype, out=passed[:, part])
    return passed


def _heights(rows: Floats, directions: Floats, rescale: bool) -> Floats:
    """Return vᵀx over what is observed; with `rescale`, v sums to one over that."""
    missing = np.isnan(rows)
    if not missing.any():
        return directions @ rows.T
    heights = directions @ np.where(missing, 0, rows).T
    if rescale:
        with np.errstate(invalid="ignore"):
            heights /= directions @ (1.0 - missing).T
    return heights
