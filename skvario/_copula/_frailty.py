"""A copula so simple that it answers for thousands of events at once.

Given a frailty V ~ Gamma(1 / θ), the columns are independent, and each passes the
exponential margin e with the probability exp(−V (e^(θe) − 1)). This is the survival
copula of Clayton (1978). Every pair has χ = 2^(−1/θ).
"""

import numpy as np
from scipy.special import expit, gammaincinv
from scipy.stats import logistic

from skvario._copula._counting import add_column
from skvario._stats import Bounds
from skvario._utils.memory import blocks
from skvario._utils.typing import Floats

#: χ is kept within this range, in which the integral over the frailty is good.
CHI_RANGE = (1e-6, 0.9)
#: Margins are cut off here, so that e^(θe) stays finite.
MAX_FRAILTY_MARGIN = 80
#: The trapezoid rule runs over the log odds of the frailty's rank, in steps of this
#: size, and this far past where they matter.
STEP, REACH = 0.25, 6


def frailty_probabilities(events: Bounds, chi: float, margin: float) -> Floats:
    """Return the events' probabilities. They are good down to about e^−margin.

    With the hazards hⱼ = e^(θeⱼ) − 1, all columns pass with (1 + Σ hⱼ)^(−1/θ).
    """
    theta = -1 / np.log2(np.clip(chi, *CHI_RANGE))
    *shape, d = events.low.shape

    def hazards(margins: Floats) -> Floats:
        finite = np.expm1(theta * np.minimum(margins, MAX_FRAILTY_MARGIN))
        return np.where(np.isinf(margins), np.inf, finite).reshape(-1, d).T

    k, low = events.at_least, hazards(events.low)
    if not k and np.isinf(events.high).all():
        return (1 + low.sum(axis=0)).reshape(shape) ** (-1 / theta)
    high = np.maximum(hazards(events.high), low)
    levels = hazards(events.levels).clip(low, high)
    ends = np.stack([low, levels, high], axis=1)
    if d == 2:  # a pair's four cells follow from their corners
        corners = (1 + ends[0, :, None] + ends[1]) ** (-1 / theta)
        cells = np.diff(np.diff(corners, axis=0), axis=1)
        return cells[np.add.outer([0, 1], [0, 1]) >= k].sum(axis=0).reshape(shape)
    return _integrate(ends, k, theta, margin).reshape(shape)


def _integrate(ends: Floats, k: int, theta: float, margin: float) -> Floats:
    """Return the mean over the frailty of P(a box holds, and k or more columns exceed).

    `ends` has the hazards of the lower bounds, the levels and the upper bounds, in the
    shape (d, 3, n_events).
    """
    odds = np.arange(-REACH - min(margin, MAX_FRAILTY_MARGIN), REACH, STEP)
    frailty = gammaincinv(1 / theta, expit(odds))[:, None]
    weights = STEP * logistic.pdf(odds)
    total = np.empty(ends.shape[2])
    for part in blocks(total.size, odds.size * (k + 3)):
        masses = np.zeros((k + 1, odds.size, total[part].size))
        masses[0] = 1
        for column in ends[..., None, part]:
            with np.errstate(over="ignore"):
                inside, above, outside = np.exp(-frailty * column)
            add_column(masses, inside - above, above - outside)
        total[part] = weights @ masses[-1]
    return total
