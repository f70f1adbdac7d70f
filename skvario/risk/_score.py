"""How well the fitted dependence foretells joint exceedances in new rows."""

import numpy as np

from skvario._stats import count_joint
from skvario._utils.typing import Floats
from skvario.geometry import to_pairs
from skvario.risk._copula import Copula


def ladder_score(copula: Copula, shares: Floats, levels: Floats, X: Floats) -> float:
    """Return the mean log-likelihood of the highest rung that a pair passes jointly.

    `levels` has the columns' values at each rung, and `shares` the share above them.
    """
    joints, _, overlap = count_joint(X, levels)
    if not (total := to_pairs(overlap).sum()):
        raise ValueError("X has no row with two values, so there is nothing to score.")
    counts, chances, score = to_pairs(overlap), np.ones(1), 0.0
    for share, joint in zip(shares, map(to_pairs, joints), strict=True):
        chance = to_pairs(copula.pair_chances(share))
        score += np.sum((counts - joint) * np.log(chances - chance))
        counts, chances = joint, chance
    return float((score + counts @ np.log(chances)) / total)
