"""Three statistics for each gauge, and their errors, which shared storms correlate.

They are the mean, the log L-scale and the L-skewness; or for `amounts`, such as rain,
the log mean, the log L-CV and the L-skewness. They are on an array's first axis.

`amounts` is the sign of such data: 1; or −1 where they were negated, as low flows are
to make them maxima. It is 0 for data whose zero means nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import least_squares
from scipy.spatial.distance import squareform
from scipy.special import boxcox, gamma, ndtri
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.floats import count_values
from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.geometry import to_pairs
from skvario.margins import ExtremeValue

N_STATISTICS = 3
#: With fewer years, a gauge tells only its mean.
FEWEST = 5
# A few gauges hardly determine the correlation's curve, and its fit is then slow.
MAX_EVALUATIONS = 3000
# The bounds of that curve's height, log range in network widths, and power.
CURVE_BOUNDS = [0, -8, 0.3], [0.98, 5, 1.5]
# Pairs are pooled in so many rings for each unit of log distance.
RINGS_PER_LOG = 8
# Each statistic's error, given those before it, has the values' ρ to this power.
CORRELATION_POWERS = np.array([1, 1.4, 1.8])
# The L-CVs of negated low flows, heat, rain, floods and dry rivers, with the sign of
# the mean; and the usual L-skewness of each. The first is that of an exponential.
HEAT_CV = 0.03
USUAL_CV = [-0.5, HEAT_CV, 0.15, 0.3, 0.5]
USUAL_SKEWNESS = [-0.33, 0.107, 0.236, 0.236, 0.39]
# The errors come from so many simulated records, of this length and skewness at most.
N_RECORDS, MAX_YEARS, MAX_SKEWNESS = 4096, 100, 0.38
# The L-skewness of a GEV at some shapes, for interpolation.
SHAPES = np.linspace(-1, 0.9, 64)
SKEWNESSES = 2 * boxcox(3, SHAPES) / boxcox(2, SHAPES) - 3


class Summary(NamedTuple):
    """What d gauges say of themselves."""

    #: Less their bias, of shape (3, d); NaN where a gauge does not tell one.
    statistics: Floats
    #: That of their errors, of shape (3, d, 3, d).
    covariance: Floats
    #: The L-skewness that is usual for such data.
    usual_skewness: float


def l_moments(values: Floats, cap: bool = True) -> Floats:
    """Return the mean, log L-scale and L-skewness of each column, or NaN.

    With `cap`, the greatest value counts as at most twice the second's distance from
    the median, so that no one storm or slip decides the region. Shapes: (years, d) to
    (3, d).
    """
    ordered, n = np.sort(values, axis=0), count_values(values)
    ranks = np.array([(n - 1) // 2, n - 2])
    median, second = np.take_along_axis(ordered, ranks, axis=0)
    is_long = n >= FEWEST
    most = np.where(cap & is_long & (second > median), 2 * second - median, np.inf)
    capped = ordered.clip(max=most)
    full = is_long & (capped > capped[0]).any(axis=0)
    scale, skewness = np.full((2, len(n)), np.nan)
    scale[full], skewness[full] = stats.lmoment(
        capped[:, full], [2, 3], sorted=True, nan_policy="omit"
    )
    with np.errstate(invalid="ignore"):  # a gauge may have no year
        return np.array([np.nansum(capped, axis=0) / n, np.log(scale), skewness])


def to_statistics(moments: Floats, amounts: int) -> Floats:
    """Return the statistics that are pooled, from the `l_moments`."""
    if not amounts:
        return moments
    mean, log_scale, skewness = moments
    log_mean = np.log(np.where(mean, abs(mean), np.nan))
    return np.array([log_mean, log_scale - log_mean, skewness])


def to_gev(statistics: Floats, amounts: int) -> ExtremeValue:
    """Return the distributions that have these statistics.

    A GEV of shape ξ has the mean μ + σ (Γ(1 − ξ) − 1) / ξ, the L-scale
    σ Γ(1 − ξ) (2^ξ − 1) / ξ, and the L-skewness 2 (3^ξ − 1) / (2^ξ − 1) − 3.
    """
    mean, log_scale, skewness = statistics
    if amounts:
        mean, log_scale = amounts * np.exp(mean), log_scale + mean
    shape = np.interp(skewness, SKEWNESSES, SHAPES)
    growth = gamma(1 - shape)
    scale = np.exp(log_scale) / (growth * boxcox(2, shape))
    return ExtremeValue(mean - scale * (growth - 1) / shape, scale, shape)


def fit_correlation(values: Floats, distances: Floats) -> Floats:
    """Return the d × d matrix of ρ(h) = a · exp(−(h / r)^p), fitted to normal scores.

    In a ring of pairs at like distances, Σ z_i z_j should be ρ · Σ √(Σ z_i² Σ z_j²),
    where the inner sums are over the years that a pair shares.
    """
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    z = np.nan_to_num(ndtri(ranks / (count_values(values) + 1)))
    squares = (z**2).T @ ~np.isnan(values)
    h = to_pairs(distances) / (distances.max() or 1)
    _, rings, n_pairs = np.unique(
        np.rint(RINGS_PER_LOG * np.log(h + 1e-9)),
        return_inverse=True,
        return_counts=True,
    )
    products = np.bincount(rings, to_pairs(z.T @ z))
    norms = np.bincount(rings, to_pairs(np.sqrt(squares * squares.T)))
    radii = np.bincount(rings, h) / n_pairs
    errors = np.sqrt((norms + 1) * np.sqrt(n_pairs))  # a ring's pairs are dependent

    def curve(h: Floats, height: float, log_range: float, power: float) -> Floats:
        return height * np.exp(-((h / np.exp(log_range)) ** power))

    best = least_squares(
        lambda theta: (curve(radii, *theta) * norms - products) / errors,
        x0=[0.5, -1, 1],
        bounds=CURVE_BOUNDS,
        max_nfev=MAX_EVALUATIONS,
    )
    if not best.success:
        warn(
            "The fit of the gauges' correlation against distance did not converge, so "
            "the intervals and effective_years_ may be off. Check the coordinates, or "
            "add gauges.",
            ConvergenceWarning,
        )
    return squareform(curve(h, *best.x)) + np.eye(len(distances))


def summarise_gauges(
    moments: Floats, shared: Floats, rho: Floats, amounts: int
) -> Summary:
    """Take the bias out of the `l_moments`, and give them their errors.

    Both are simulated for the region's typical gauge. Errors that followed each gauge's
    observed spread would bias all the levels upwards.

    Gauge i's errors are R_i e_i, where R_i is a 3 × 3 root of their covariance. The kth
    entries of e_i and e_j have the correlation ρ_ij^q_k n_ij / √(n_i n_j), where
    `shared` holds the numbers n_ij of years that two gauges share.
    """
    _, log_scale, skewness = raw = to_statistics(moments, amounts)
    n_years, full = shared.diagonal(), ~np.isnan(log_scale)

    spread = np.exp(np.median(log_scale[full]))
    full_years = n_years[full]
    typical_years = min(int(np.median(full_years)), MAX_YEARS)
    usual = np.interp(amounts * spread or HEAT_CV, USUAL_CV, USUAL_SKEWNESS)
    observed = np.average(skewness[full], weights=full_years)
    typical_skewness = np.clip((observed + usual) / 2, SKEWNESSES[0], MAX_SKEWNESS)
    errors = _simulate_errors(typical_years, typical_skewness)
    errors[0] *= np.copysign(spread, amounts)

    # The kth statistic's bias and variance fall as 1 / (years − k). Shape (3, d).
    lost = np.vstack(range(N_STATISTICS))
    ratios = (typical_years - lost) / (n_years - lost).clip(1)
    bias = errors.mean(axis=1, keepdims=True) * ratios * full
    statistics = raw - bias
    roots = np.einsum("ki,km->kim", np.sqrt(ratios), np.linalg.cholesky(np.cov(errors)))
    if amounts:  # the log mean is too low on average, and the log L-CV subtracts it
        roots[1] -= roots[0]
        shortfall = np.log1p(roots[0, :, 0] ** 2) / 2
        statistics += np.outer([1, -1, 0], shortfall)
    overlap = shared / np.sqrt(np.outer(n_years, n_years))
    correlations = [overlap * rho**power for power in CORRELATION_POWERS]
    covariance = np.einsum("kim,mij,ljm->kilj", roots, correlations, roots)
    return Summary(statistics, covariance, usual)


def _simulate_errors(n_years: int, skewness: float) -> Floats:
    """Return the errors of `l_moments` on GEV records of L-scale 1: (3, records)."""
    truth = np.vstack([0, 0, skewness])
    uniform = np.random.default_rng(0).random((n_years, N_RECORDS))
    return l_moments(to_gev(truth, amounts=0).level(uniform)) - truth
