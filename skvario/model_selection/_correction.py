"""Correcting a variogram by counts, which have no ceiling.

A variance of ranks is bounded, so a variogram makes weak dependence look stronger than
it is. Counts do not, but at a high level they are noisy, and at a low one they are
biased unless the rows behave like maxima. So they are used only as far as they are
clear. All arrays here have an entry for each pair.
"""

import numpy as np

from skvario._utils.typing import Bools, Floats
from skvario.geometry import finite_variogram, to_pairs, variogram_to_chi
from skvario.metrics import LikelihoodTable
from skvario.model_selection import _tuning as tuned
from skvario.model_selection._counted_chi import Ladder
from skvario.model_selection._target import carry_to_target, pool_pairs
from skvario.preprocessing import subtract_threshold


class Correction:
    """Corrects estimates from these margins. Pairs that are `unknown` come out NaN."""

    def __init__(self, margins: Floats, unknown: Bools) -> None:
        self.margins, self.unknown = margins, unknown
        self.censored = _censored_entries(margins)
        self.ladder = Ladder(margins)
        self.top = self.ladder.around(tuned.TOP * len(margins) ** (-1 / 3)) * ~unknown
        self.whole, self.trust = _count_all_levels(self.ladder, self.top)

    def __call__(self, entries: Floats) -> Floats:
        """Return the entries of a variogram, moved towards what was counted."""
        entries = np.where(np.isnan(self.censored), entries, self.censored)
        chi = variogram_to_chi(np.nan_to_num(entries))
        chi = _lower_weak_pairs(chi, self.ladder, self.top)
        chi += self.trust * (self.whole - chi)
        return np.where(self.unknown | np.isnan(entries), np.nan, finite_variogram(chi))

    def at_quantile(self, entries: Floats, quantile: float) -> Floats:
        """Return the corrected entries, carried to `quantile` and pooled."""
        corrected = self(entries)
        known = np.isfinite(corrected)
        chi = variogram_to_chi(np.nan_to_num(corrected))
        chi = carry_to_target(chi, self.ladder, known, self.trust, quantile)
        chi = pool_pairs(chi, self.margins, self.ladder.rows, known)
        return np.where(known, finite_variogram(chi), np.nan)


def _censored_entries(margins: Floats) -> Floats:
    """Return the entries of pairs with a floored column, and NaN for the others.

    Such a column, like rain in a desert or rare claims, is mostly at its floor. Those
    ties are values below a limit, but a variance takes them to be equal. The score's
    censored likelihood does not, so here it is maximised, at the score's level or just
    above the higher floor.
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


def _lower_weak_pairs(chi: Floats, ladder: Ladder, top: Floats) -> Floats:
    """Regress the top counts' shortfall on weakness; then let each pair have its say.

    Both steps are the posterior mean of a linear model, so noise moves nothing far.
    """
    weakness = np.maximum(tuned.WEAK - chi, 0) * top.any(axis=0)
    if not weakness.any():
        return chi
    counted, noise = ladder.mean(top), ladder.variance(top, chi) + 1e-12
    weights = weakness / noise
    redundancy = len(chi) / (tuned.PAIRS_PER_COLUMN * (ladder.n_columns + 2))
    prior = redundancy / tuned.SLOPE_VARIANCE
    slope = weights @ (counted - chi) / (weights @ weakness + prior)
    chi = chi + slope * weakness

    residuals = counted - chi
    residuals -= np.average(residuals, weights=weights)
    surplus = (weights / noise) @ (residuals**2 - noise) / (weights @ weights)
    spread = max(surplus, 0) * weakness
    return (chi + residuals * spread / (spread + noise)).clip(0, 1)


def _count_all_levels(ladder: Ladder, top: Floats) -> tuple[Floats, Floats]:
    """Return χ averaged over all levels, and how far it is the same at all of them.

    If it is, every row tells about the tail, and nothing else is as precise.
    """
    t = ladder.depths
    spanned = (ladder.usable & (t > np.log(2))).any(axis=0) & top.any(axis=0)
    whole = ladder.weights(t * np.exp(-t))  # near the least variance, for any χ
    counted, drift = ladder.mean(whole), ladder.around(tuned.BODY) - whole
    noise = ladder.variance(drift, counted)
    telling = spanned & (noise > 1e-12)
    if not telling.any():
        return counted, np.zeros(len(counted))
    doubt = np.mean(ladder.mean(drift)[telling] ** 2 / noise[telling]) / tuned.DOUBTFUL
    return counted.clip(0, 1), spanned / (1 + doubt**tuned.STEEPNESS)
