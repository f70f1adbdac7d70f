"""Weights for the candidates: their held-out score, corrected for its bias.

The score's level is not yet in the limit, so by itself it favours too small a
variogram under weak dependence and too large a one under noise. The anchor is a noisy
estimate with little bias, and candidates lose weight as they stray from it.
"""

import numpy as np
from scipy.special import softmax

from skvario._utils.typing import Floats
from skvario._variance import mean_variogram
from skvario.geometry import to_pairs
from skvario.model_selection import _tuning as tuned


def pilot_variogram(margins: Floats) -> Floats:
    """Return the entries from the rows that are highest on average.

    That is the barycentre's half-space, which noise inflates least, at whatever
    threshold leaves it enough rows.
    """
    n, d = margins.shape
    heights = np.nanmean(margins, axis=1).round(9)  # so that rounding breaks no tie
    rows = heights >= np.quantile(heights, 1 - tuned.PILOT * n ** (-1 / 3))
    return to_pairs(mean_variogram(margins[rows], np.full((1, d), 1 / d), 2).variogram)


def candidate_weights(
    entries: Floats,
    scores: Floats,
    effective_rows: Floats,
    anchor: Floats,
    pair_rows: Floats,
) -> Floats:
    """Return weights that sum to one, given each candidate's entries and mean score."""
    n = pair_rows.max()
    say = pair_rows**2 * (np.isfinite(anchor) & np.isfinite(entries).all(axis=0))
    target = np.fmin(anchor, tuned.CEILING)
    misses = [say @ (np.fmin(row, tuned.CEILING) - target) ** 2 for row in entries]
    distances = np.array(misses) / (say @ target**2 or 1.0)
    # n^(2/3) is the order of the number of rows behind the anchor.
    merit = tuned.SCORE_SHARE * scores * n / len(anchor) - distances * n ** (2 / 3)
    return softmax(merit + np.log(effective_rows))


def weighted_mean(entries: Floats, weights: Floats) -> Floats:
    """Average each pair over the candidates that have it; NaN if none has."""
    weights, entries = weights[weights > 0], entries[weights > 0]
    totals = weights @ np.isfinite(entries)
    return weights @ np.nan_to_num(entries) / np.where(totals > 0, totals, np.nan)
