"""The censored pairwise Hüsler–Reiss log-likelihood."""

import numpy as np
from scipy.special import log_ndtr

from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

#: An estimate from few rows can be exactly 0, where the likelihood is −∞.
VARIOGRAM_FLOOR = 1e-6


def log_likelihood(excess: Floats, variogram: Floats) -> Floats:
    """Return each row's sum over the pairs of columns in which something exceeds.

    `excess` is positive above the level, 0 below it and NaN where missing.
    """
    n, d = excess.shape
    spreads = np.sqrt(np.maximum(variogram, VARIOGRAM_FLOOR))
    totals = np.zeros(n)
    # A pair is visited from its higher column; equal values from the earlier one.
    for i, s in enumerate(spreads):
        log_mass = np.log(2) + log_ndtr(s / 2)
        log_norm = np.log(s * np.sqrt(2 * np.pi))
        exceeding = np.flatnonzero(excess[:, i] > 0)
        for part in blocks(len(exceeding), d):
            low = excess[exceeding[part]]
            high = low[:, [i]]
            lower = (low < high) | ((low == high) & (np.arange(d) > i))
            terms = -0.5 * ((low - high) / s + s / 2) ** 2 - log_norm
            censored = low == 0
            terms[censored] = log_ndtr((s / 2 - high / s)[censored])
            terms -= high + log_mass
            totals[exceeding[part]] += np.where(lower, terms, 0).sum(axis=1)
    return totals
