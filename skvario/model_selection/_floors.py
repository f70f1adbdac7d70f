"""Columns that are mostly at a floor, such as rain in a desert or rare claims."""

import numpy as np

from skvario._utils.typing import Floats
from skvario.geometry import to_pairs
from skvario.metrics import LikelihoodTable
from skvario.model_selection import _tuning as tuned
from skvario.preprocessing import subtract_threshold


def censored_entries(margins: Floats) -> Floats:
    """Return the entries of pairs with a floored column, and NaN for the others.

    Ties at the bottom are values below a limit, but a variance takes them to be equal.
    The score's censored likelihood does not, so here it is maximised, at the score's
    level or just above the higher floor.
    """
    above = (margins > np.nanmin(margins, axis=0)).sum(axis=0)
    shares = above / (np.isfinite(margins).sum(axis=0) + 1)
    shares = to_pairs(np.minimum.outer(shares, shares))
    entries, floored = np.full(len(shares), np.nan), shares < tuned.LEAST_SHARE
    # Rounding down to quarter octaves keeps the levels few.
    usual = len(margins) ** (-1 / 3)
    shares = usual * 2 ** (np.floor(4 * np.log2(shares / usual)).clip(max=0) / 4)
    for share in np.unique(shares[floored]):
        table = LikelihoodTable(np.maximum(subtract_threshold(margins, 1 - share), 0))
        pairs = floored & (shares == share)
        entries[pairs] = table.maximiser()[pairs]
    return entries
