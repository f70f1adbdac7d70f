"""Weights for the candidates: their held-out score, corrected for its bias.

The score's level is not yet in the limit, so by itself it favours too small a
variogram under weak dependence and too large a one under noise. The anchor is a noisy
estimate with little bias, and candidates lose weight as they stray from it.
"""

import numpy as np
from scipy.special import softmax

from skvario._stats import usual_share
from skvario._utils.typing import Floats
from skvario._variance import mean_variogram
from skvario.geometry import to_pairs
from skvario.model_selection import _tuning as tuned


def pilot_variogram(margins: Floats) -> Floats:
    """Return the entries from the rows that are highest on average.

    That is the barycentre's half-space, which noise inflates least, at whatever
    threshold leaves it enough rows.
    """
    n, _ = margins.shape
    heights = np.nanmean(margins, axis=1).round(9)  # so that rounding breaks no tie
    rows = heights >= np.quantile(heights, 1 - tuned.ANCHOR_LEVEL * usual_share(n))
    return central_entries(margins[rows])


def central_entries(Y: Floats) -> Floats:
    """Return the entries of Γ̂^v at the barycenter: on margins, that of all the rows."""
    _, d = Y.shape
    return to_pairs(mean_variogram(Y, np.full((1, d), 1 / d), 2).variogram)


def candidate_weights(
    entries: Floats,
    scores: Floats,
    effective_rows: Floats,
    anchor: Floats,
    pair_rows: Floats,
) -> Floats:
    """Return the candidates' weights, which sum to one.

    With n rows, candidate k weighs in proportion to

        mₖ exp(SCORE_TEMPERING n sₖ / P − n^(2/3) ‖Γₖ − A‖² / ‖A‖²),

    where m are the `effective_rows`, s the mean `scores`, P the number of pairs and A
    the `anchor`. n^(2/3) is the order of the number of rows behind A. The norm weighs a
    pair by the square of its rows. `entries` has the shape (n_candidates, n_pairs).
    """
    n = pair_rows.max()
    known = np.isfinite(anchor) & np.isfinite(entries).all(axis=0)
    pair_weights = pair_rows**2 * known
    target = np.fmin(anchor, tuned.RANK_CEILING)
    misses = [
        pair_weights @ (np.fmin(row, tuned.RANK_CEILING) - target) ** 2
        for row in entries
    ]
    distances = np.array(misses) / (pair_weights @ target**2 or 1.0)
    log_likelihoods = tuned.SCORE_TEMPERING * scores * n / len(anchor)
    return softmax(log_likelihoods - distances * n ** (2 / 3) + np.log(effective_rows))


def weighted_mean(entries: Floats, weights: Floats) -> Floats:
    """Average each pair over the candidates that have it; NaN if none has."""
    totals = weights @ np.isfinite(entries)
    return weights @ np.nan_to_num(entries) / np.where(totals > 0, totals, np.nan)
