"""The levels of a generalized Pareto tail that its excesses do not rule out."""

import numpy as np
from scipy.special import boxcox

from skvario._utils.typing import Floats
from skvario.margins._pareto import (
    FEWEST,
    SHAPE_SPREAD,
    place_threshold,
    profile,
    search_growth,
    shape_penalty,
)

# A second threshold, with this part of the excesses, sees a top that has another
# distribution.
_HIGHER = 1 / 8
# The likely region is searched on a grid of so many points each way.
_POINTS = 41


def tail_choices(top: Floats) -> list[tuple[float, Floats]]:
    """Return the thresholds that an interval allows for, each with its excesses."""
    thresholds, values = [float(top[0])], top[1:]
    if len(values) >= 2 * FEWEST and len(np.unique(values)) > 5:
        thresholds.append(place_threshold(values, max(_HIGHER * len(values), FEWEST)))
    return [(level, values[values > level] - level) for level in thresholds]


def likely_levels(
    excess: Floats, counts: Floats, deviance: float
) -> tuple[Floats, Floats]:
    """Return the least and the greatest excess that `counts` values may be beyond.

    Those are over all scales, shapes and numbers of excesses whose penalised likelihood
    is within `deviance` of the best: the profile likelihood interval.
    """
    n, (grid, losses) = len(excess), search_growth(excess, SHAPE_SPREAD)
    near = np.flatnonzero(losses <= losses.min() + deviance)
    first, last = grid[(near[[0, -1]] + [-1, 1]).clip(0, len(grid) - 1)]
    growth = np.linspace(first, last, _POINTS)
    scale, shape, loss = profile(excess, growth, SHAPE_SPREAD)
    # Scale and shape times one factor keep their ratio, so the loss has a closed form.
    logs = np.linspace(-1.5, 1.5, _POINTS)[:, None] * np.sqrt(deviance / n)
    loss = loss + n * (logs + np.expm1(-logs)) - shape_penalty(shape, SHAPE_SPREAD)
    scale, shape = scale * np.exp(logs), shape * np.exp(logs)
    loss += shape_penalty(shape, SHAPE_SPREAD)
    spare = deviance - 2 * (loss - loss.min())
    likely = spare >= 0
    # What is left of the deviance goes to the Poisson number of excesses.
    factor, rarity = np.exp(np.sqrt(spare[likely] / n)), n / counts[:, None]
    low, high = (
        scale[likely] * boxcox(rarity * k, shape[likely]) for k in (1 / factor, factor)
    )
    return low.min(axis=1), high.max(axis=1)
