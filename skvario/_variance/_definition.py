"""The empirical v-variogram and its ensemble, as the paper defines them.

This is slow, and is what the tests hold every fast path against. The paper has no
missing values. Here one drops out of vᵀy, and a pair uses the rows that have both.
"""

import numpy as np

from skvario._utils.typing import Floats


def v_variogram(Y: Floats, v: Floats, min_rows: int = 2) -> np.ma.MaskedArray:
    """Return Γ̂^v_ij = Var(Y_i − Y_j | vᵀY > 0), masked where rows are too few."""
    rows = Y[np.nan_to_num(Y) @ v > 0]
    differences = np.ma.masked_invalid(rows[:, :, None] - rows[:, None, :])
    too_few = differences.count(axis=0) < min_rows
    return np.ma.masked_where(too_few, differences.var(axis=0, ddof=1))


def ensemble_variogram(Y: Floats, V: Floats, min_rows: int = 2) -> Floats:
    """Return Γ̂^V, the mean of Γ̂^v over the rows of `V`; NaN where all are masked."""
    variograms = np.ma.stack([v_variogram(Y, v, min_rows) for v in V])
    return variograms.mean(axis=0).filled(np.nan)
