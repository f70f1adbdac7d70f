"""Posterior means, which keep of an effect only what its record supports."""

import numpy as np
from scipy.special import softmax

from skvario._utils.typing import Floats, Ints
from skvario.regression._madogram import TINY

# The prior deviations of a shared coefficient in log Γ: a slight effect to a great one.
SHARED_SCALES = np.array([0.15, 0.5, 1.5])
# Those of a pair's own effect, as a root mean square over the rows, and their prior
# odds: most pairs have none.
OWN_SCALES, OWN_ODDS = np.array([0, 0.03, 0.1, 0.3]), np.array([40, 1, 1, 1])
# The rounds of backfitting.
N_SWEEPS = 4
#: The order that marks a ramp. It is above those of all terms.
RAMP = 4


def shrink_shared(
    totals: Floats, gram: Floats, variances: Floats, sources: Ints, orders: Ints
) -> tuple[Floats, Floats]:
    """Return the mean and covariance of the p shared coefficients, over all shapes.

    For the coefficients β, `totals` is normal about `gram` · β, and its covariance is v
    times `gram`. Each source takes its v from the `variances` of its own totals, and is
    fitted in turn to what the others leave. Under a shape with prior variances D,

        E β = C · totals,   C = D (gram · D + v I)⁻¹

    and the log Bayes factor is (totalsᵀ C totals / v − log det(gram · D / v + I)) / 2.
    """
    fits = []
    for source in np.unique(sources):
        own = sources == source
        block, (priors, shares) = gram[own][:, own], _shapes(orders[own])
        noise = variances[own].sum() / block.trace()
        spread = block * priors[:, None] / noise + np.eye(len(block))
        odds = np.log(shares) - np.linalg.slogdet(spread)[1] / 2
        smoothers = priors[..., None] * np.linalg.inv(spread) / noise
        fits.append((own, noise, odds, smoothers))
    # From a joint fit, no source takes up the effect of one that it is correlated with.
    terms = orders < RAMP
    ridge = np.diag(variances / gram.diagonal())
    joint = gram * np.outer(terms, terms) + ridge
    coefficients = np.linalg.solve(joint, totals) * terms
    covariance = 0 * gram
    for own, noise, odds, smoothers in fits * N_SWEEPS:
        coefficients[own] = 0
        left = (totals - gram @ coefficients)[own]
        means = smoothers @ left
        posterior = softmax(odds + means @ left / (2 * noise))
        coefficients[own] = posterior @ means
        means -= coefficients[own]
        within, between = noise * smoothers.T @ posterior, means.T * posterior @ means
        covariance[np.ix_(own, own)] = within + between
    return coefficients, covariance


def _shapes(orders: Ints) -> tuple[Floats, Floats]:
    """Return the prior variances of a source's p columns in m shapes, and their odds.

    One shape is flat. One has the terms up to each order, and the last of these has all
    ramps, as a random walk. One has each ramp alone, as a step. All but the first come
    at every scale, and together they are half as likely as it is.
    """
    ramps = orders == RAMP
    share = np.where(ramps, 1 / max(ramps.sum(), 1), 1)
    smooth = (orders <= np.unique(orders)[:, None]) * share
    shapes = np.vstack([smooth, np.eye(len(orders))[ramps]])
    priors = np.kron(SHARED_SCALES[:, None] ** 2, shapes)
    odds = np.tile(np.r_[np.ones(len(smooth)), share[ramps]], len(SHARED_SCALES))
    return np.vstack([priors, 0 * share]), np.r_[odds, 2 * odds.sum()]


def shrink_deviations(totals: Floats, information: Floats) -> Floats:
    """Return how each pair's q coefficients deviate from the mean over the pairs.

    Added up over their blocks, `totals` (n_blocks, n_pairs, q) over `information`
    (n_pairs, q) estimate the coefficients, and the blocks' scatter gives the variance v
    of a deviation. Under a normal prior of variance τ, its posterior mean is the
    estimate times τ / (τ + v). That is averaged over the posterior of τ.
    """
    common = totals.sum(axis=1, keepdims=True) / information.sum(axis=0)
    parts = totals / information - common
    estimates, variances = parts.sum(axis=0), len(parts) * parts.var(axis=0, ddof=1)
    priors = OWN_SCALES**2
    spreads = priors + variances[..., None] + TINY
    deviances = estimates[..., None] ** 2 / spreads + np.log(spreads)
    posterior = softmax(np.log(OWN_ODDS) - deviances / 2, axis=-1)
    return estimates * np.vecdot(posterior, priors / spreads)
