"""Weights for the candidates: their held-out score, corrected for its own bias.

The score's level is not yet in the limit, so on its own it favours too small a
variogram under weak dependence and too large a one under noise. The anchor is a noisy
but nearly unbiased estimate, and candidates lose weight as they stray from it.

The constants here were chosen on the simulations of examples/benchmarks/accuracy.py.
"""

import numpy as np
from scipy.spatial.distance import squareform
from scipy.special import softmax

from skvario._utils.typing import Floats
from skvario.geometry import is_variogram, to_pairs, variogram_to_chi
from skvario.metrics import VARIOGRAM_FLOOR, LikelihoodTable
from skvario.model_selection._candidates import Grid
from skvario.preprocessing import straddled_columns, subtract_threshold

# The anchor's upper level leaves a share of 1.4 n^(-1/3) of the rows above it.
_UPPER_SHARE, _MAX_UPPER_SHARE = 1.4, 0.35
# Its lower level leaves the first of these multiples that ties allow.
_LOWER_MULTIPLES, _MAX_LOWER_SHARE = (4, 3, 2), 0.7
# Between these values of χ, the anchor moves from the likelihood to the variogram.
_WEAK, _STRONG = 0.3, 0.6
_SCORE_WEIGHT, _ANCHOR_WEIGHT = 0.25, 2.0
# Larger entries count as this, or one nearly independent pair would decide for all.
_CAP = 10.0
_ROW_POWERS = (1, 4, 16, 64)


def estimate_anchor(margins: Floats, dense_directions: Floats) -> Floats:
    """Estimate each pair's entry at two levels, and follow its drift to the limit.

    For a weakly dependent pair the estimate maximises the censored likelihood, which
    never looks at the lower value. For a strongly dependent one it is the variogram of
    dense directions, which noise inflates less; that one is only followed downwards,
    because it has little of the bias that makes estimates rise with the level.
    """
    n_observed = (~np.isnan(margins)).sum(axis=0)
    upper = min(_UPPER_SHARE * len(margins) ** (-1 / 3), _MAX_UPPER_SHARE)
    likelihood, variogram = _two_estimates(margins, 1 - upper, dense_directions)
    chi = variogram_to_chi(np.nan_to_num(np.exp(likelihood)))

    for multiple in _LOWER_MULTIPLES:
        lower = min(multiple * upper, _MAX_LOWER_SHARE)
        if not straddled_columns(margins, 1 - lower, n_observed).any():
            # The bias of a log estimate is close to proportional to the share.
            reach = upper / (lower - upper)
            before = _two_estimates(margins, 1 - lower, dense_directions)
            likelihood += reach * (likelihood - before[0])
            variogram += reach * np.minimum(variogram - before[1], 0)
            break

    strength = ((chi - _WEAK) / (_STRONG - _WEAK)).clip(0, 1)
    variogram = np.where(np.isnan(variogram), likelihood, variogram)
    return np.exp(strength * variogram + (1 - strength) * likelihood)


def _two_estimates(
    margins: Floats, quantile: float, directions: Floats
) -> tuple[Floats, Floats]:
    """Return the logs of the likelihood's maximiser and of the dense variogram."""
    excess = np.maximum(subtract_threshold(margins, quantile), 0)
    grid = Grid(["exponential"], [quantile], {"dense": directions}, min_rows=2)
    variogram = to_pairs(next(grid.estimates(margins)).variogram)
    likelihood = LikelihoodTable(excess).maximiser()
    return np.log(likelihood), np.log(np.maximum(variogram, VARIOGRAM_FLOOR))


def candidate_weights(
    entries: Floats, scores: Floats, effective_rows: Floats, anchor: Floats, n_rows: int
) -> Floats:
    """Return weights that sum to one, given each candidate's entries and mean score.

    Gaps can make candidates with few rows indefinite. If the mean is too, rows
    count for more, as far as that mends it.
    """
    known = np.isfinite(anchor)
    target = np.minimum(anchor[known], _CAP)
    misses = (np.minimum(row[known], _CAP) - target for row in entries)
    distances = np.array([miss @ miss for miss in misses]) / (target @ target or 1.0)
    # n^(2/3) is the order of the number of exceedances behind the anchor.
    merit = _SCORE_WEIGHT * scores * n_rows / len(anchor)
    merit -= _ANCHOR_WEIGHT * distances * n_rows ** (2 / 3)
    choices = [softmax(merit + power * np.log(effective_rows)) for power in _ROW_POWERS]
    valid = (
        w for w in choices if is_variogram(squareform(w @ entries), allow_singular=True)
    )
    return next(valid, choices[0])
