"""Least squares of the Brown–Resnick χ on the χ of the pairs."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.estimators import madogram_to_chi
from skvario.geometry import LEAST_CHI, chi_to_variogram, to_pairs, variogram_to_chi
from skvario.spatial._space import coinciding, spacing

# At a smoothness of 0 there is no range, and at 2 the variogram is singular.
MIN_SMOOTHNESS, MAX_SMOOTHNESS = 0.05, 1.99
# The Γ of neighbours lies between what tells two columns apart, and independence.
MIN_VARIOGRAM, MAX_VARIOGRAM = 1e-6, float(chi_to_variogram(LEAST_CHI))
MAX_RATIO = 20
# Noise alone gives neighbours a χ of up to about this.
NEGLIGIBLE_CHI = 0.05
# Pairs are pooled in bins of this width, in log length and in radians.
BIN_WIDTH = 0.02


class Parameters(NamedTuple):
    """The parameters as they are searched; or, for each, whether it is at a bound."""

    #: The log Γ of neighbouring sites, without the nugget.
    log_level: Any
    smoothness: Any
    nugget: Any
    #: log(ratio) times the cosine and the sine of twice the angle. Unlike the ratio and
    #: the angle, these are smooth at isotropy.
    cos: Any
    sin: Any


def pair_chi(step: Any) -> Floats:
    """Return the χ of each pair to fit a curve to, from a fitted estimator.

    The noise of weak pairs averages out only if it may pass below 0, so a madogram is
    taken as it was before it was made valid. It is kept within three standard errors
    of that, for some pairs may have few rows in common.
    """
    chi = variogram_to_chi(to_pairs(step.variogram_))
    if not hasattr(step, "madogram_"):
        return chi
    nu, slack = to_pairs(step.madogram_), 3 / np.sqrt(step.effective_rows_)
    return np.clip(madogram_to_chi(nu), chi - slack, chi + slack)


def fit_parameters(
    points: Floats, chi: Floats, anisotropy: bool, nugget: bool
) -> tuple[float, float, float, float, float]:
    """Fit to the χ of all pairs of `points`, and warn if the fit is not to be trusted.

    Return the range, smoothness and nugget of Γ(h) = 2 (‖V h‖ / range)^smoothness +
    nugget, and the angle and ratio of V. They minimise Σ w (χ(h) − χ̂)² over the pairs.
    """
    unit = spacing(points)
    lags, chi, weights = _bin_pairs((points - points[0]) / unit, chi)
    least_nugget = MIN_VARIOGRAM if coinciding(points).size else 0.0
    lowest, highest, most = np.log([MIN_VARIOGRAM, MAX_VARIOGRAM, MAX_RATIO])
    low = lowest, MIN_SMOOTHNESS, least_nugget, -most, -most
    high = highest, MAX_SMOOTHNESS, MAX_VARIOGRAM, most, most
    bounds, theta = np.array([low, high]), np.array([0, 1, 0.01 * nugget, 0, 0])
    free = np.array([True, True, nugget, anisotropy, anisotropy])

    def residuals(values: Any) -> Floats:
        theta[free] = values
        log_level, smoothness, jump, cos, sin = theta
        log_ratio = np.hypot(cos, sin)
        shear = np.sinh(log_ratio) / log_ratio if log_ratio else 1
        squares = np.dot([np.cosh(log_ratio), -shear * cos, -shear * sin, 1], lags)
        gamma = np.exp(log_level) * np.maximum(squares, 0) ** (smoothness / 2) + jump
        return np.sqrt(weights) * (variogram_to_chi(gamma) - chi)

    # χ is flat at both ends, so the start must be near the right level.
    _, *others = theta[free]
    starts = [[log_level, *others] for log_level in np.linspace(lowest, highest, 20)]
    start = min(starts, key=lambda values: np.linalg.norm(residuals(values)))
    best = least_squares(residuals, start, bounds=bounds[:, free], gtol=1e-12)
    if not best.success:
        warn(
            "The fit of χ against distance did not converge, so range_ and the other "
            "parameters may be off. Look at DistanceDisplay, or fit fewer of them.",
            ConvergenceWarning,
        )
    theta[free] = best.x
    log_level, smoothness, jump, cos, sin = theta.tolist()
    level, ratio = math.exp(log_level), math.exp(math.hypot(cos, sin))
    at_low, at_high = np.abs(bounds - theta) < 1e-3
    nearest = variogram_to_chi(level + jump)
    _warn_about_fit(Parameters(*at_low), Parameters(*at_high), nearest, best.jac)

    scale = float(unit * math.sqrt(ratio) * np.power(2 / level, 1 / smoothness))
    angle = math.degrees(math.atan2(sin, cos)) / 2
    jump = jump if jump > MIN_VARIOGRAM else least_nugget
    return scale, smoothness, jump, angle, ratio


def _bin_pairs(points: Floats, chi: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean lag and χ, and the weight, of each bin of like pairs.

    A lag (x, y, z) is held as x² + y², x² − y², 2xy and z², in which its squared length
    is linear under any anisotropy. Far pairs are many and say much the same, so a
    pair's weight falls with its length.
    """
    x, y, *rest = np.pad(points, [(0, 0), (0, 2)]).T
    xx, yy, both = (pdist(values[:, None], "sqeuclidean") for values in (x, y, x + y))
    zz = pdist(np.transpose(rest), "sqeuclidean")
    plane, cos = xx + yy, xx - yy
    sin = both - plane
    lengths = np.sqrt(plane + zz)
    rings = np.rint(np.log(lengths + 1e-6) / BIN_WIDTH)
    turns = np.rint((np.arctan2(sin, cos) + np.pi) / 2 / BIN_WIDTH)
    bins = ((rings - rings.min()) * (turns.max() + 1) + turns).astype(np.intp)
    weights = 1 / (1 + lengths)
    sums = np.array(
        [np.bincount(bins, weights * v) for v in (plane, cos, sin, zz, chi, 1)]
    )
    *weighted, totals = sums[:, sums[-1] > 0]
    means = weighted / totals
    return means[:-1], means[-1], totals / totals.sum()


def _warn_about_fit(
    at_low: Parameters, at_high: Parameters, nearest: Floats, jacobian: Floats
) -> None:
    """Give the first reason, if any, why the parameters mean less than they seem to."""
    ended, (_, n_free) = "The fit ended on a bound:", jacobian.shape
    if nearest < NEGLIGIBLE_CHI:
        reason = (
            f"The fit ended at the bound of independence: even neighbouring sites have "
            f"χ = {nearest:.2f}, so range_ says only that extremes reach less far than "
            "from one site to the next."
        )
    elif at_low.log_level or at_low.smoothness:
        reason = (
            f"{ended} dependence hardly falls with distance, so range_ means little. "
            "Check that the coordinates belong to these columns."
        )
    elif at_high.smoothness:
        reason = (
            f"{ended} smoothness_ is {MAX_SMOOTHNESS}, and dependence falls off more "
            "sharply than any Brown–Resnick field allows. Look at DistanceDisplay."
        )
    elif at_low.cos or at_low.sin or at_high.cos or at_high.sin:
        reason = (
            f"{ended} ratio_ is {MAX_RATIO} or more. Check that both coordinates "
            "have one unit, and that the sites are not nearly on a line."
        )
    elif np.linalg.matrix_rank(jacobian, rtol=1e-6) < n_free:
        reason = (
            f"The sites have too few different distances or directions to determine "
            f"{n_free} parameters. chi_ is of use, but range_ and the others are not."
        )
    else:
        return
    warn(reason)
