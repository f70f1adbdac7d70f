"""Pairs of columns that are seldom observed together."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import squareform

from skvario._utils.messages import name_pairs, warn
from skvario._utils.typing import Bools, Floats, Names
from skvario.geometry import complete
from skvario.metrics import VARIOGRAM_FLOOR

#: A pair with less than this part of the fullest pair's rows has no say in the search.
THIN = 0.25
# With no more rows than this, it has a handful of extremes: the others know better.
_SHORT = 100


def find_short_pairs(pair_rows: Floats, names: Names) -> Bools:
    """Warn about short overlaps, and mark those that the other pairs can fill in."""
    short = (pair_rows < THIN * pair_rows.max()) & (pair_rows <= _SHORT)
    if not short.any():
        return short
    parts = connected_components(squareform(~short), directed=False)[1]
    pairs = np.transpose(np.triu_indices(len(parts), 1))
    linked = parts[pairs[:, 0]] == parts[pairs[:, 1]]
    for chosen, outcome in [
        (short & linked, "Their dependence is filled in from the other pairs."),
        (short & ~linked, "No other column links them, so the estimate is rough."),
    ]:
        if chosen.any():
            warn(
                f"X has {name_pairs(pairs[chosen], names)} observed together in at "
                f"most {pair_rows[chosen].max():.0f} rows. {outcome}"
            )
    return short & linked


def fill_in(entries: Floats, short: Bools) -> Floats:
    """Return the matrix in which short pairs are independent given the rest."""
    variogram, missing = squareform(entries, checks=False), squareform(short)
    if not short.any():
        return variogram
    known = ~missing & ~np.eye(len(missing), dtype=bool)
    filled = complete(np.maximum(variogram, VARIOGRAM_FLOOR), known, 1e-6, 30)[0]
    return np.where(missing, filled, variogram)
