"""Three numbers for each gauge, and their errors, which shared storms correlate.

They are the mean, the log L-scale and the L-skewness; or for `amounts`, such as rain,
the log mean, the log L-CV and the L-skewness.
"""

from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import exprel, gamma, ndtri
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.margins import ExtremeValue

#: With fewer years, a gauge tells only its mean.
FEWEST = 5
# A few gauges hardly determine the correlation's curve, and its fit is then slow.
MAX_EVALUATIONS = 3000
# The numbers' errors, each given those before it, have the values' ρ to these powers.
_POWERS = np.array([1, 1.4, 1.8])
# L-CVs and their usual L-skewness: those of heat, rain, floods and dry rivers.
_USUAL = [0.03, 0.15, 0.3, 0.5], [0.107, 0.236, 0.236, 0.39]
_SHAPES = np.linspace(-1, 0.9, 64)
_SKEWS = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3


def l_moments(values: Floats) -> Floats:
    """Return rows of the columns' means, log L-scales and L-skewnesses, or NaN."""
    x, n = np.sort(values, axis=0), np.sum(~np.isnan(values), axis=0)
    i = np.arange(len(values))[:, None]
    # The greatest value is capped, so that no one storm or slip decides the region.
    median, second = (np.sum(x, 0, where=i == k) for k in ((n - 1) // 2, n - 2))
    x = np.where((n >= FEWEST) & (second > median), x.clip(max=2 * second - median), x)
    with np.errstate(all="ignore"):
        weights = 1, i / (n - 1), i * (i - 1) / (n - 1) / (n - 2)
        a, b, c = (np.nansum(w * (x - x[0]), axis=0) / n for w in weights)
        scale = np.where((n >= FEWEST) & (a > 0), 2 * b - a, np.nan)
        return np.array([x[0] + a, np.log(scale), (6 * c - 6 * b + a) / scale])


def to_gev(numbers: Floats, amounts: bool) -> ExtremeValue:
    """Return the distributions that have the numbers on the first axis."""
    mean = np.exp(numbers[0]) if amounts else numbers[0]
    growth = gamma(1 - (shape := np.interp(numbers[2], _SKEWS, _SHAPES)))
    scale = np.exp(numbers[1] + amounts * numbers[0]) / np.log(2)
    scale /= growth * exprel(shape * np.log(2))
    return ExtremeValue(mean - scale * (growth - 1) / shape, scale, shape)


def fit_correlation(values: Floats, h: Floats) -> Floats:
    """Return ρ = a · exp(−(h / r)^p), fitted to the normal scores of the pairs."""
    ranks, seen = stats.rankdata(values, axis=0, nan_policy="omit"), ~np.isnan(values)
    z = np.nan_to_num(ndtri(ranks / (seen.sum(axis=0) + 1)))
    squares = (z**2).T @ seen
    # The pairs are pooled in rings of like distance.
    h, pairs = h / (h.max() or 1), np.tri(len(h)) == 0
    rings = np.unique(np.rint(8 * np.log(h[pairs] + 1e-9)), return_inverse=True)[1]
    sums = z.T @ z, np.sqrt(squares * squares.T), h, np.ones_like(h)
    products, n, lengths, counts = (np.bincount(rings, s[pairs]) for s in sums)

    def curve(theta: Floats, h: Floats = lengths / counts) -> Floats:
        return theta[0] * np.exp(-((h / np.exp(theta[1])) ** theta[2]))

    errors = np.sqrt((n + 1) * np.sqrt(counts))  # a ring's pairs are dependent
    best = least_squares(
        lambda theta: (curve(theta) * n - products) / errors,
        x0=[0.5, -1, 1],
        bounds=([0, -8, 0.3], [0.98, 5, 1.5]),
        max_nfev=MAX_EVALUATIONS,
    )
    if not best.success:
        warn(
            "The fit of the gauges' correlation against distance did not converge, so "
            "the intervals and effective_years_ may be off. Check the coordinates, or "
            "add gauges.",
            ConvergenceWarning,
        )
    return np.where(np.eye(len(h)), 1, curve(best.x, h))


def summarise_gauges(values: Floats, rho: Floats, amounts: bool) -> Any:
    """Return the numbers less their bias, their covariance, and the L-skewness's prior.

    Bias and covariance are simulated for the region's typical gauge. Errors that
    followed each gauge's observed spread would bias all the levels upwards.
    """
    numbers, seen = l_moments(values), 1.0 * ~np.isnan(values)
    if amounts:
        numbers[0] = np.log(np.where(numbers[0] > 0, numbers[0], np.nan))
        numbers[1] -= numbers[0]
    n, full = seen.sum(axis=0).clip(1), ~np.isnan(numbers[1])

    # The typical gauge: its spread, its m years and its L-skewness.
    spread = np.exp(np.median(numbers[1, full]))
    m = min(int(np.median(n[full])), 100)
    prior = np.interp(spread * amounts, *_USUAL), 0.053 if amounts else 0.09
    skew = np.clip((np.average(numbers[2, full], 0, n[full]) + prior[0]) / 2, 0, 0.38)
    truth = np.array([0, 0, skew])
    uniform = np.random.default_rng(0).random((m, 4096))
    errors = l_moments(to_gev(truth, False).level(uniform)) - truth[:, None]

    # Each gauge has those errors, scaled to its number of years.
    ratios = (m - (lost := np.arange(3)[:, None])) / (n - lost).clip(1)
    roots = np.sqrt(ratios.T)[..., None] * np.linalg.cholesky(np.cov(errors))
    numbers -= errors.mean(axis=1)[:, None] * [[spread], [1], [1]] * ratios * full
    roots[:, 0] *= spread
    if amounts:
        roots[:, 1] -= roots[:, 0]
        numbers[:2] += np.log1p(roots[:, 0, 0] ** 2) / [[2], [-2]]
    shared = np.where(np.eye(len(n)), 1, seen.T @ seen / np.sqrt(np.outer(n, n)))
    among = shared * rho ** _POWERS[:, None, None]
    return numbers, np.einsum("ikm,mij,jlm->kilj", roots, among, roots), prior
