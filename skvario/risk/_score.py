"""How well the fitted dependence foretells joint exceedances in new rows."""

import numpy as np

from skvario._utils.typing import Floats
from skvario.geometry import to_pairs
from skvario.metrics import count_joint, count_overlap
from skvario.risk._copula import Copula


def ladder_score(copula: Copula, shares: Floats, levels: Floats, X: Floats) -> float:
    """Return the mean log-likelihood of the highest rung that a pair passes jointly.

    `levels` has the columns' values at each rung, and `shares` the share above them.
    """
    overlap = count_overlap(X)
    if not (total := to_pairs(overlap).sum()):
        raise ValueError("X has no row with two values, so there is nothing to score.")
    counts, chances, score = to_pairs(overlap), np.ones(1), 0.0
    for share, level in zip(shares, levels, strict=True):
        joint = to_pairs(count_joint(X - level, 0, overlap).joint)
        chance = to_pairs(copula.pair_chances(share))
        score += np.sum((counts - joint) * np.log(chances - chance))
        counts, chances = joint, chance
    return float((score + counts @ np.log(chances)) / total)
