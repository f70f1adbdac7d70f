"""Least squares of the Brown–Resnick χ on the χ of the pairs."""

from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Bools, Floats
from skvario.geometry import LEAST_CHI, chi_to_variogram, to_pairs, variogram_to_chi
from skvario.spatial._space import coinciding, spacing

# At 0 there is no range, and at 2 the variogram is singular.
_SMOOTHNESS = (0.05, 1.99)
# Γ of neighbours: from what tells two columns apart, to independence.
_LEVELS = (1e-6, float(chi_to_variogram(LEAST_CHI)))
_MOST_RATIO = 20
# Noise alone gives neighbours a χ of up to about this.
_NEGLIGIBLE_CHI = 0.05
# Pairs count as one if their lengths and directions agree to 2% and 0.02 radians.
_BIN_WIDTH = 0.02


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
    return np.clip(2 - (1 + 2 * nu) / (1 - 2 * nu), chi - slack, chi + slack)


def fit_parameters(
    points: Floats, chi: Floats, anisotropy: bool, nugget: bool
) -> tuple[float, float, float, float, float]:
    """Fit to the χ of all pairs of `points`, and warn if the fit is not to be trusted.

    Return the range, smoothness and nugget of Γ(h) = 2 (‖V h‖ / range)^smoothness +
    nugget, and the angle and ratio of V.

    The search is over log Γ of neighbours, the smoothness, the nugget, and log(ratio)
    times the cosine and sine of twice the angle: unlike those two, they are smooth at
    isotropy.
    """
    unit = spacing(points)
    lags, chi, weights = _bin_pairs((points - points[0]) / unit, chi)
    least_nugget = _LEVELS[0] if coinciding(points).size else 0.0
    most = np.log(_MOST_RATIO)
    low = np.array([np.log(_LEVELS[0]), _SMOOTHNESS[0], least_nugget, -most, -most])
    high = np.array([np.log(_LEVELS[1]), _SMOOTHNESS[1], _LEVELS[1], most, most])
    free = np.array([True, True, nugget, anisotropy, anisotropy], dtype=bool)
    theta = np.array([0, 1, 0.01 * nugget, 0, 0], dtype=np.float64)

    def residuals(values: Floats) -> Floats:
        theta[free] = values
        level, smoothness, jump, a, b = theta
        log_ratio = np.hypot(a, b)
        shear = np.sinh(log_ratio) / log_ratio if log_ratio else 1
        squares = np.array([np.cosh(log_ratio), -shear * a, -shear * b, 1]) @ lags
        gamma = np.exp(level) * np.maximum(squares, 0) ** (smoothness / 2) + jump
        return np.sqrt(weights) * (variogram_to_chi(gamma) - chi)

    # χ is flat at both ends, so the start must be near the right level.
    starts = [np.r_[x, theta[free][1:]] for x in np.linspace(low[0], high[0], 20)]
    start = min(starts, key=lambda values: np.sum(residuals(values) ** 2))
    best = least_squares(residuals, start, bounds=(low[free], high[free]), gtol=1e-12)
    if not best.success:
        warn(
            "The fit of χ against distance did not converge, so range_ and the other "
            "parameters may be off. Look at DistanceDisplay, or fit fewer of them.",
            ConvergenceWarning,
        )
    theta[free] = best.x
    level, smoothness, jump, a, b = theta.tolist()
    nearest = float(variogram_to_chi(np.exp(level) + jump))
    _warn_about_fit(theta - low < 1e-3, high - theta < 1e-3, nearest, best.jac)

    ratio = float(np.exp(np.hypot(a, b)))
    scale = float(unit * np.sqrt(ratio) * (2 / np.exp(level)) ** (1 / smoothness))
    angle = float(np.degrees(np.arctan2(b, a)) / 2)
    jump = jump if jump > _LEVELS[0] else least_nugget
    return scale, smoothness, jump, angle, ratio


def _bin_pairs(points: Floats, chi: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean lag and χ, and the weight, of each bin of like pairs.

    A lag (x, y, z) is held as x² + y², x² − y², 2xy and z², in which its squared length
    is linear under any anisotropy. Far pairs are many and say much the same, so a
    pair's weight falls with its length.
    """
    x, y, *rest = np.c_[points, np.zeros((len(points), 2))].T
    xx, yy, both = (pdist(values[:, None], "sqeuclidean") for values in (x, y, x + y))
    lags = [xx + yy, xx - yy, both - xx - yy, pdist(np.transpose(rest), "sqeuclidean")]
    lengths = np.sqrt(lags[0] + lags[3])
    rings = np.rint(np.log(lengths + 1e-6) / _BIN_WIDTH).astype(np.intp)
    turns = np.rint((np.arctan2(lags[2], lags[1]) + np.pi) / 2 / _BIN_WIDTH)
    bins = (rings - rings.min()) * int(turns.max() + 1) + turns.astype(np.intp)
    weights = 1 / (1 + lengths)
    totals = np.bincount(bins, weights)
    used = totals > 0
    means = [np.bincount(bins, weights * v)[used] / totals[used] for v in (*lags, chi)]
    return np.array(means[:-1]), means[-1], totals[used] / totals.sum()


def _warn_about_fit(
    at_low: Bools, at_high: Bools, nearest: float, jacobian: Floats
) -> None:
    """Give the first reason, if any, why the parameters mean less than they seem to."""
    ended, n_free = "The fit ended on a bound:", jacobian.shape[1]
    if nearest < _NEGLIGIBLE_CHI:
        warn(
            f"The fit ended at the bound of independence: even neighbouring sites have "
            f"χ = {nearest:.2f}, so range_ says only that extremes reach less far than "
            "from one site to the next."
        )
    elif at_low[0] or at_low[1]:
        warn(
            f"{ended} dependence hardly falls with distance, so range_ means little. "
            "Check that the coordinates belong to these columns."
        )
    elif at_high[1]:
        warn(
            f"{ended} smoothness_ is {_SMOOTHNESS[1]}, and dependence falls off more "
            "sharply than any Brown–Resnick field allows. Look at DistanceDisplay."
        )
    elif at_low[3:].any() or at_high[3:].any():
        warn(
            f"{ended} ratio_ is {_MOST_RATIO} or more. Check that both coordinates "
            "have one unit, and that the sites are not nearly on a line."
        )
    elif np.linalg.matrix_rank(jacobian, rtol=1e-6) < n_free:
        warn(
            f"The sites have too few different distances or directions to determine "
            f"{n_free} parameters. chi_ is of use, but range_ and the others are not."
        )
