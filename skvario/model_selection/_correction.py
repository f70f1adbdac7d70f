"""Correcting a variogram by counts, which have no ceiling.

A variance of ranks is bounded, so a variogram makes weak dependence look stronger than
it is. Counts do not, but at a high level they are noisy, and at a low one they are
biased unless the rows behave like maxima. So they are used only as far as they are
clear. All arrays here have an entry for each pair.
"""

import numpy as np

from skvario._utils.floats import count_values
from skvario._utils.typing import Bools, Floats
from skvario.geometry import finite_variogram, to_pairs, variogram_to_chi
from skvario.metrics import LikelihoodTable
from skvario.model_selection import _tuning as tuned
from skvario.model_selection._counted_chi import TINY, CountedChi
from skvario.model_selection._target import carry_to_target, pool_pairs
from skvario.preprocessing import subtract_threshold


class Correction:
    """Corrects estimates from these margins. Pairs that are `unknown` come out NaN.

    Attributes
    ----------
    top : ndarray of shape (n_levels, n_pairs)
        Weights on the highest levels that can be counted.
    overall : ndarray of shape (n_pairs,)
        χ counted over all levels.
    p_maxima : ndarray of shape (n_pairs,)
        The probability that χ is the same at all of them, as it is for block maxima.
    """

    def __init__(self, margins: Floats, unknown: Bools) -> None:
        self.margins, self.unknown = margins, unknown
        self.counts = CountedChi(margins)
        self.censored = _censored_entries(margins, self.counts.usual_level)
        top_level = tuned.TOP_LEVEL * self.counts.usual_level
        self.top = self.counts.around(top_level) * ~unknown
        self.overall, self.p_maxima = _count_all_levels(self.counts, self.top)

    def __call__(self, entries: Floats) -> Floats:
        """Return the entries of a variogram, moved towards what was counted."""
        entries = np.where(np.isnan(self.censored), entries, self.censored)
        chi = variogram_to_chi(np.nan_to_num(entries))
        chi = _lower_weak_pairs(chi, self.counts, self.top)
        chi += self.p_maxima * (self.overall - chi)
        return np.where(self.unknown | np.isnan(entries), np.nan, finite_variogram(chi))

    def at_quantile(self, entries: Floats, quantile: float) -> Floats:
        """Return the corrected entries, carried to `quantile` and pooled."""
        corrected = self(entries)
        known = np.isfinite(corrected)
        chi = variogram_to_chi(np.nan_to_num(corrected))
        chi = carry_to_target(chi, self.counts, known, self.p_maxima, quantile)
        chi = pool_pairs(chi, self.margins, self.counts, known)
        return np.where(known, finite_variogram(chi), np.nan)


def _censored_entries(margins: Floats, usual: float) -> Floats:
    """Return the entries of pairs with a floored column, and NaN for the others.

    Such a column, like rain in a desert or rare claims, is mostly at its floor. Those
    ties are values below a limit, but a variance takes them to be equal. The score's
    censored likelihood does not, so here it is maximised, at the `usual` level or just
    above the higher floor.
    """
    above = (margins > np.nanmin(margins, axis=0)).sum(axis=0)
    shares = above / (count_values(margins) + 1)
    shares = to_pairs(np.minimum.outer(shares, shares))
    floored = shares < tuned.FLOORED_SHARE
    entries = np.full(len(shares), np.nan)
    # Rounding down to quarter octaves keeps the levels few.
    octaves = np.floor(4 * np.log2(shares / usual)).clip(max=0) / 4
    shares = usual * 2**octaves
    for share in np.unique(shares[floored]):
        table = LikelihoodTable(np.maximum(subtract_threshold(margins, 1 - share), 0))
        pairs = floored & (shares == share)
        entries[pairs] = table.maximiser()[pairs]
    return entries


def _lower_weak_pairs(chi: Floats, counts: CountedChi, top: Floats) -> Floats:
    """Return the posterior mean of χ, given the counts at the `top` levels.

    A pair's weakness is w = max(WEAK_CHI − χ̂, 0). Its count c has the model

        c = χ̂ + β w + u + e,   β ~ N(0, SLOPE_VARIANCE),   u ~ N(0, τ w),

    where e is the count's sampling error. One slope β serves all pairs, and τ is
    estimated by moments. The result is χ̂ + β w + u.
    """
    weakness = np.maximum(tuned.WEAK_CHI - chi, 0) * top.any(axis=0)
    if not weakness.any():
        return chi
    counted = counts.mean(top)
    variance = counts.variance(top, chi) + TINY
    weights = weakness / variance
    redundancy = len(chi) / (tuned.PAIRS_PER_COLUMN * (counts.n_columns + 2))
    prior_precision = redundancy / tuned.SLOPE_VARIANCE
    slope = weights @ (counted - chi) / (weights @ weakness + prior_precision)
    chi = chi + slope * weakness

    residuals = counted - chi
    residuals -= np.average(residuals, weights=weights)
    tau = (weights / variance) @ (residuals**2 - variance) / (weights @ weights)
    own_variance = max(tau, 0) * weakness
    return (chi + residuals * own_variance / (own_variance + variance)).clip(0, 1)


def _count_all_levels(counts: CountedChi, top: Floats) -> tuple[Floats, Floats]:
    """Return χ averaged over all levels, and the probability that it is level.

    If it is, every row tells about the tail, and nothing else is as precise. With D the
    pairs' mean squared z-score of χ in the body less that average, the odds against it
    are (D / EVEN_ODDS_DRIFT) ** ODDS_EXPONENT. The probability is 0 for a pair that
    cannot be counted both below its median and at the `top`.
    """
    t = counts.levels
    spanned = (counts.usable & (t > np.log(2))).any(axis=0) & top.any(axis=0)
    overall = counts.weights(t * np.exp(-t))  # near the least variance, for any χ
    counted = counts.mean(overall)
    contrast = counts.around(tuned.BODY_LEVEL) - overall
    variance = counts.variance(contrast, counted)
    tested = spanned & (variance > TINY)
    if not tested.any():
        return counted, np.zeros(len(counted))
    drift = np.mean(counts.mean(contrast)[tested] ** 2 / variance[tested])
    odds_against = (drift / tuned.EVEN_ODDS_DRIFT) ** tuned.ODDS_EXPONENT
    return counted.clip(0, 1), spanned / (1 + odds_against)
