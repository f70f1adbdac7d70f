"""Carrying χ to a stated level, and pooling the pairs.

In real records χ(q) falls as q rises, and a variogram describes the level at which it
was estimated. With t = −log q, the model is that every pair's variogram grows at one
rate b, which is 0 where χ is level:

    Γ(t) = Γ(s) (1 + b log(s / t)),   for t ≤ s.

All arrays here have an entry for each pair.
"""

import numpy as np
from scipy.special import expit
from scipy.stats import norm

from skvario._utils.typing import Bools, Floats
from skvario.geometry import finite_variogram, variogram_to_chi
from skvario.model_selection import _tuning as tuned
from skvario.model_selection._counted_chi import TINY, CountedChi
from skvario.model_selection._weights import central_entries


def carry_to_target(
    chi: Floats, counts: CountedChi, known: Bools, p_maxima: Floats, quantile: float
) -> Floats:
    """Return χ at `quantile`, from a variogram's `chi` and the counts.

    The variogram and the counts near its level are each carried to the target at the
    rate e b, and then averaged. Here b is a posterior mean under the prior
    N(0, RATE_DEVIATION²), and B is the Bayes factor of that prior against b = 0. With p
    the probability that the rows are maxima, the certainty of the fall is

        e = B / (1 + B) × max(1 − 4p², 0).

    The counts weigh e / 2, and up to e for a target among the levels that the variogram
    skips.
    """
    target = -np.log(quantile)
    own = tuned.VARIOGRAM_LEVEL * counts.usual_level
    window = counts.around(max(own, target), tuned.SLOPE_BANDWIDTH) * known
    counted = counts.mean(window)
    centre = np.sum(window * np.log(counts.levels), axis=0)

    slope, error = _growth_rate(counts, window, centre, counted)
    not_maxima = (1 - (2 * p_maxima) ** 2).clip(0)
    signal_to_noise = (tuned.RATE_DEVIATION / error) ** 2
    shrinkage = signal_to_noise / (1 + signal_to_noise)
    z = slope / error
    log_bayes_factor = (shrinkage * z**2 - np.log1p(signal_to_noise)) / 2
    certainty = not_maxima * expit(log_bayes_factor)
    rate = certainty * shrinkage * max(slope, 0)
    # A column that is mostly at its floor, as on dry days, has no lower levels.
    lowest = np.max(counts.levels * counts.usable, axis=0).clip(TINY, own)
    from_variogram = _grow(chi, rate, np.log(lowest / target))
    from_counts = _grow(counted, rate, centre - np.log(target))
    weight = certainty * np.maximum((slope > 0) / 2, 1 - own / target)
    carried = from_variogram + weight * (from_counts - from_variogram)
    return np.where(window.any(axis=0), carried, chi)


def _growth_rate(
    counts: CountedChi, window: Floats, centre: Floats, counted: Floats
) -> tuple[float, float]:
    """Return b and its standard error, from the slopes of χ(q) against log t.

    With h = √Γ / 2, χ = 2 − 2Φ(h), so a pair's slope is b h φ(h). Pairs share their
    rows. They count as the d − 1 pairs of a tree, whose errors have as their
    correlation the mean square of χ.
    """
    offsets = np.log(counts.levels) - centre
    contrast = window * offsets
    h = np.sqrt(finite_variogram(counted)) / 2
    scale = np.sum(contrast * offsets * h * norm.pdf(h)) + TINY
    n_edges = counts.n_columns - 1
    correlation = np.mean(counted.clip(0) ** 2)
    redundancy = len(counted) / n_edges * (1 + (n_edges - 1) * correlation)
    variance = counts.variance(contrast, counted).sum() * redundancy
    return counts.mean(contrast).sum() / scale, np.sqrt(abs(variance) + TINY) / scale


def _grow(chi: Floats, rate: Floats, rise: Floats | float) -> Floats:
    """Return χ at a level that is higher by `rise` = log(s / t), or lower."""
    factor = (1 + rate * np.abs(rise)) ** np.sign(rise)
    return variogram_to_chi(finite_variogram(chi) * factor)


def pool_pairs(
    chi: Floats, margins: Floats, counts: CountedChi, known: Bools
) -> Floats:
    """Shrink χ towards a quadratic in the deviation of Eᵢ − Eⱼ over all the rows.

    That deviation is precise, though it says little about the tail by itself. The
    better the quadratic fits, beside the sampling variance v of χ, the more of each
    residual r goes: r / (1 + mean r² / v), and at most one standard error. So a pair
    that is unlike the others keeps its own value.
    """
    n_terms = 3
    if known.sum() <= n_terms:
        return chi
    design = np.vander(np.sqrt(central_entries(margins)[known]), n_terms)
    share, values = tuned.VARIOGRAM_LEVEL * counts.usual_level, chi[known]
    variance = (values + share) * (1 - values) ** 2 / (share * counts.rows[known])
    errors = np.sqrt(variance + TINY)

    coefficients = np.linalg.lstsq(design / errors[:, None], values / errors)[0]
    residuals = values - design @ coefficients
    misfit = np.sum((residuals / errors) ** 2) / (len(values) - n_terms)
    pooled = chi.copy()
    pooled[known] -= np.clip(residuals / (1 + misfit), -errors, errors)
    return pooled
