"""Pairs of columns that are seldom observed together."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import squareform

from skvario._utils.messages import pairs_where, warn
from skvario._utils.typing import Bools, Floats, Names
from skvario.geometry import complete, mend, to_pairs
from skvario.metrics import VARIOGRAM_FLOOR

#: A pair with less than this part of the fullest pair's rows has no say in the search.
THIN = 0.25
# With no more rows than this, it has a handful of extremes: the others know better.
_SHORT = 100
# Newton's method reaches this relative error in far fewer steps, if it ever does.
_TOLERANCE, _MAX_STEPS = 1e-6, 30


def find_short_pairs(pair_rows: Floats, names: Names) -> Bools:
    """Warn about short overlaps, and mark those that the other pairs can fill in."""
    short = (pair_rows < THIN * pair_rows.max()) & (pair_rows <= _SHORT)
    if not short.any():
        return short
    _, parts = connected_components(squareform(~short), directed=False)
    linked: Any = to_pairs(np.equal.outer(parts, parts))
    fillable = short & linked
    for chosen, outcome in [
        (fillable, "Their dependence is filled in from the other pairs."),
        (short & ~linked, "No other column links them, so the estimate is rough."),
    ]:
        pairs = pairs_where(squareform(chosen), names)
        if pairs:
            warn(
                f"X has {pairs} observed together in at "
                f"most {pair_rows[chosen].max():.0f} rows. {outcome}"
            )
    return fillable


def fill_in(entries: Floats, short: Bools) -> Floats:
    """Return the matrix in which short pairs are independent given the rest.

    The other entries stay as they are. If they contradict one another, no such matrix
    exists, and the short pairs come from a valid one that fits the others' χ.
    """
    variogram, missing = squareform(entries, checks=False), squareform(short)
    if not short.any():
        return variogram
    known = ~missing & ~np.eye(len(missing), dtype=bool)
    floored = np.where(known, np.maximum(variogram, VARIOGRAM_FLOOR), 0)
    filled, error = complete(floored, known, _TOLERANCE, _MAX_STEPS)
    if error > _TOLERANCE:
        start = np.where(missing, shortest_path(floored), floored)
        filled = mend(start, 1.0 * known)
    return np.where(missing, filled, variogram)


def make_valid(entries: Floats, short: Bools, pair_rows: Floats) -> Floats:
    """Fill in the short pairs, and mend the others, weighted by their rows."""
    weights = np.where(short, 0, pair_rows / pair_rows.max())
    return mend(fill_in(entries, short), squareform(weights))
