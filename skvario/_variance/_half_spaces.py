"""Which rows lie in which half-spaces."""

from collections.abc import Iterator

import numpy as np

from skvario._utils.lazy import reduce_rows
from skvario._utils.memory import BLOCK_SIZE, blocks
from skvario._utils.typing import Bools, Floats, Ints, Rows
from skvario.preprocessing import ON_THRESHOLD


def iter_members(Y: Floats, directions: Floats) -> Iterator[tuple[slice, Bools]]:
    """Yield slices of `directions`, each with its matrix of vᵀy > 0, by rows of `Y`.

    A gap drops out of vᵀy. A row on a boundary is outside, whichever way its product
    was rounded. No matrix takes more than half the memory of `Y`, or one block.
    """
    n, d = Y.shape
    step = max(4 * d, 8 * BLOCK_SIZE // max(n, 1))
    is_unit = np.count_nonzero(directions, axis=1) == 1
    n_leading = len(directions) if is_unit.all() else int(is_unit.argmin())
    for start in range(0, n_leading, step):  # these need no product
        part = slice(start, min(start + step, n_leading))
        yield part, (Y.T > ON_THRESHOLD)[directions[part].argmax(axis=1)]
    for start in range(n_leading, len(directions), step):
        part = slice(start, start + step)
        members = np.empty((len(directions[part]), n), dtype=bool)
        for rows in blocks(n, len(members), at_least=d):
            block = Y[rows]
            if (gaps := np.isnan(block)).any():
                block = np.where(gaps, 0.0, block)
            np.greater(directions[part] @ block.T, ON_THRESHOLD, out=members[:, rows])
        yield part, members


def count_members(Y: Rows, directions: Floats) -> Ints:
    """Return the number of rows in each half-space."""

    def count(rows: Floats) -> Ints:
        members = iter_members(rows, directions)
        return np.concatenate([inside.sum(axis=1) for _, inside in members])

    return reduce_rows(count, Y)


def estimate_mass(counts: Ints, Y: Rows, n_positive: int | None = None) -> Floats:
    """Return half-spaces' counts over the mean count of the unit directions.

    For a Dask array, pass the number of its cells above 0.
    """
    total = np.count_nonzero(Y > 0) if n_positive is None else n_positive
    return counts / (total / Y.shape[1])
