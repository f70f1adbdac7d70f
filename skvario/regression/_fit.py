"""Fitting the curves by Fisher scoring, with every step shrunk."""

from typing import NamedTuple

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import uniform_filter1d

from skvario._nonstationary import Layout, Term, make_design, usable_columns
from skvario._utils.typing import Floats, Ints
from skvario.regression._curves import Curves, Ramps
from skvario.regression._madogram import N_BLOCKS, TINY, find_scores
from skvario.regression._margins import local_ranks, reorder
from skvario.regression._shrinkage import RAMP, shrink_deviations, shrink_shared

# A bend or a higher harmonic is estimated by itself if each column has this many rows.
ROWS_PER_COEFFICIENT = 40
# A step that moves log Γ by less than this, as a root mean square, is the last: the
# next would be of the order of its square.
TOLERANCE = 0.1
# The part of each step that is taken. Near independence the information falls as Γ
# rises, so that full steps can go round in a circle. Ever shorter ones end inside it.
STEP_SIZES = np.minimum(0.7 ** np.arange(-2, 8), 1)
# A long step on a log link overshoots. One moves the shared curve by the first of these
# at most, and a pair's coefficient by the second.
MAX_SHARED_STEP, MAX_OWN_STEP = 2, 0.5


class Solution(NamedTuple):
    """The end of the scoring, for n rows."""

    #: As in `Curves`, less the intercepts; and of shape (n_pairs, q), on the basis.
    shared: Floats
    covariance: Floats
    deviations: Floats
    #: Each row's part of the information, and its score over all the information.
    weights: Floats
    residuals: Floats
    #: The shared curve at which those were taken.
    curve: Floats


def fit_curves(
    X: Floats, Z: Floats, conditions: Floats, terms: list[Term]
) -> tuple[Curves, Floats, Floats]:
    """Fit log Γ, less each pair's constant, to rows in the order of time.

    `Z` is `X` after its scaler, and both have the shape (n, d).

    Returns
    -------
    curves : Curves
    effects : ndarray of shape (p, 3)
        For each column of the design: its coefficient in the shared curve, the same
        before shrinkage, and the standard error of that. NaN where it has none.
    stationary : ndarray of shape (n, d)
        The rows to take the overall variogram from.
    """
    (n, d), layout = Z.shape, Layout.of(terms)
    design, ramps = make_design(terms, conditions), Ramps.of(terms, conditions)
    features = np.c_[design, ramps.expand(conditions)]
    means = features.mean(axis=0)
    usable = usable_columns(design, layout, n / ROWS_PER_COEFFICIENT)
    basis, triangle = np.linalg.qr(design[:, usable])
    basis *= np.sqrt(n)
    shared, covariance = 0 * means, np.diag(0 * means)
    deviations = np.zeros((d * (d - 1) // 2, len(triangle)))
    effects = np.full((len(usable), 3), np.nan)

    if len(triangle) > 1 and d > 1:
        ranks = local_ranks(Z, basis)
        Z = reorder(Z, X, ranks, basis)
        sources = np.r_[layout.sources, ramps.sources]
        orders = np.r_[layout.orders, np.full(len(ramps.sources), RAMP)]
        # As in the margins, a covariate that follows from the others has no effect.
        free = np.isin(sources, layout.sources[usable][1:])
        centred = (features - means)[:, free]
        found = _solve(ranks, centred, sources[free], orders[free], basis[:, 1:])
        shared[free], deviations[:, 1:] = found.shared, found.deviations
        covariance[np.ix_(free, free)] = found.covariance

        effects[usable] = _effects(
            design[:, usable], layout.orders[usable], centred @ found.shared, found
        )

    shared[0] = -means @ shared
    own = np.zeros((len(usable), len(deviations)))
    own[usable] = np.linalg.solve(triangle, deviations.T) * np.sqrt(n)
    return Curves(terms, ramps, shared, covariance, own), effects, Z


def _solve(
    ranks: Floats, features: Floats, sources: Ints, orders: Ints, basis: Floats
) -> Solution:
    """Fit the shared curve on `features`, and each pair's deviation on `basis`."""
    d, shared = ranks.shape[1], np.zeros(len(sources))
    deviations = np.zeros((d * (d - 1) // 2, basis.shape[1]))
    for size in STEP_SIZES:
        curve = features @ shared
        scores = find_scores(ranks, curve, basis, deviations)

        # The shared curve: weighted least squares on its working values.
        total = scores.row_information.sum() + TINY
        weights, residuals = scores.row_information / total, scores.by_row / total
        centred = features - weights @ features
        gram = centred.T * weights @ centred + TINY * np.eye(len(shared))
        totals = residuals @ centred + gram @ shared
        variances = variance_of_sums(centred, residuals)
        target, covariance = shrink_shared(totals, gram, variances, sources, orders)
        moves = features @ target - curve
        overshoot = max(np.abs(moves).max() / MAX_SHARED_STEP, 1)
        shared += size * (target - shared) / overshoot

        # The deviations likewise, each by itself, as the basis is orthogonal.
        by_pair = scores.by_pair + scores.pair_information * deviations / N_BLOCKS
        steps = shrink_deviations(by_pair, scores.pair_information) - deviations
        deviations += size * steps.clip(-MAX_OWN_STEP, MAX_OWN_STEP)
        if moves.var() + np.vecdot(steps, steps).mean() < TOLERANCE**2:
            break
    return Solution(shared, covariance, deviations, weights, residuals, curve)


def _effects(design: Floats, orders: Ints, shrunk: Floats, found: Solution) -> Floats:
    """Return each column's coefficient, after and before shrinkage, and its error.

    The first is that of a weighted fit to the `shrunk` curve, and the second of one to
    the working values. A column's fit has none of a higher order, so a line's
    coefficient is its mean slope. It is Σ c w y, for the column's contrast c.
    """
    weights, contrasts = found.weights, np.empty_like(design)
    for k, order in enumerate(orders):
        lower = design * (orders <= order)
        contrasts[:, k] = lower @ np.linalg.pinv(lower.T * weights @ lower)[k]
    after = (weights * shrunk) @ contrasts
    before = (weights * found.curve + found.residuals) @ contrasts
    errors = np.sqrt(variance_of_sums(contrasts, found.residuals))
    return np.c_[after, before, errors]


def variance_of_sums(columns: Floats, residuals: Floats) -> Floats:
    """Return the variance of Σ_t c_t u_t for each column c, given residuals u in time.

    It is White's Σ c² u², times what runs add: the mean of u's smoothed spectrum at the
    frequencies of c, over its mean at all. So a covariate that changes slowly pays for
    the runs, and one that changes from row to row does not.
    """
    periodogram = np.abs(rfft(residuals)) ** 2
    spectrum = uniform_filter1d(periodogram, N_BLOCKS + 1, mode="mirror")
    power = np.abs(rfft(columns, axis=0)) ** 2 + TINY
    inflation = spectrum @ power / (spectrum.mean() * power.sum(axis=0) + TINY**2)
    return residuals**2 @ columns**2 * inflation.clip(1) + TINY
