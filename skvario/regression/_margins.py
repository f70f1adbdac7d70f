"""Taking out of the margins what a scaler has left in them, or has put there.

A scaler fits the top tenth of each column by itself. Its errors, and any change in the
body of a column, would pass for a change in the dependence.
"""

import numpy as np

from skvario._stats import rank_columns
from skvario._utils.typing import Floats
from skvario.regression._madogram import POWER

# A scaler's rank U is trusted with the weight U to this power: in the top twentieth.
TOP_POWER = 20
# Margins whose greatest F statistic is below this are taken to stand still.
MIN_F_STATISTIC = 3


def local_ranks(Z: Floats, basis: Floats) -> Floats:
    """Return each value's rank, from 0 to 1, among the rows of like conditions.

    That is the share of the rows below it, weighted by the hat matrix of `basis`, which
    has the shape (n, q). For classes, it is the rank within the class. Ties count half.
    """
    ranks = np.full(Z.T.shape, np.nan)
    for column, out in zip(Z.T, ranks, strict=True):
        rows = np.argsort(column)[: np.isfinite(column).sum()]
        values, design = column[rows], basis.take(rows, axis=0)
        totals = np.vstack([0 * design[0], design]).cumsum(axis=0)
        below = totals.take(values.searchsorted(values), axis=0)
        below += totals.take(values.searchsorted(values, "right"), axis=0)
        weights = design @ np.linalg.pinv(design.T @ design)
        out[rows] = np.einsum("ij,ij->i", weights, below) / 2
    return ranks.T.clip(0, 1)


def reorder(Z: Floats, X: Floats, local: Floats, basis: Floats) -> Floats:
    """Return the values of `Z`, the scaled `X`, dealt out to the rows by better ranks.

    The `local` ranks are the better ones in the body, and those of `Z` at the top.
    Both are noisy, so they replace the ranks of `X` only as far as its margins move: by
    1 − (`MIN_F_STATISTIC` / F)², for the greatest F of a column's regression on the
    orthonormal `basis`. The lowest value, such as a dry day, stays in its rows.
    """
    margins, ordered = rank_columns(Z)
    scaled, plain = -np.expm1(-margins), -np.expm1(-rank_columns(X)[0])
    powers = plain**POWER
    centred = np.nan_to_num(powers - np.nanmean(powers, axis=0))
    explained = np.mean((basis[:, 1:].T @ centred) ** 2, axis=0)
    statistic = np.max(explained / np.sum(centred**2, axis=0))
    trust = 1 - (MIN_F_STATISTIC / max(statistic, MIN_F_STATISTIC)) ** 2
    moving = local + (scaled - local) * scaled**TOP_POWER
    moving[ordered[:, 0] == Z] = 0
    ranks = plain + trust * (moving - plain)
    for column, values in zip(ranks.T, ordered, strict=True):
        order = np.argsort(column)
        rising = column[order]
        column[order] = values[rising.searchsorted(rising)]  # ties stay tied
    return ranks
