"""Regressions that follow a column's tail, and the root of a falling function.

Both regressions minimise Σ ρ(residual / bandwidth), with the convex loss

    ρ(r) = E max(r − ε, 0) − share · r

for a noise ε. As the bandwidth shrinks, ρ becomes the pinball loss of the quantile that
this share of the values exceed. There ε is uniform, so that a pile of dry days has no
pull from beyond the bandwidth. With a logistic ε and a bandwidth of 1, ρ is a
generalized Pareto likelihood.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from skvario._utils.messages import warn
from skvario._utils.typing import Floats

# A quantile's loss is smoothed over this share of the rows at most. In a short record
# it takes this number of rows, up to the last share, as that is more precise.
SMOOTHED_SHARE, MIN_SMOOTHED_ROWS, MAX_SMOOTHED_SHARE = 0.1, 100, 0.9
# Where many residuals are tied, the bandwidth is this part of their mean size.
MIN_BANDWIDTH = 0.02
# The bandwidth is taken from the residuals and fitted with in turns, until it keeps
# this part of its size. Any bandwidth gives a valid fit, so the turns may run out.
SETTLED_RATIO, MAX_ROUNDS = 0.97, 30
# Excesses are taken to have this shape, so that a heavy tail's outliers pull less.
WORKING_SHAPE = 0.1
# This weight on the squared coefficients keeps a fit finite where few rows decide one.
RIDGE_PENALTY = 0.01
# A fit has converged once its gradient is under this number times the root of the rows.
GRADIENT_TOLERANCE = 0.003
# Most fits take five evaluations of their loss, and one on a pile of ties many more.
MAX_EVALUATIONS = 2000


class Regression(NamedTuple):
    """A linear fit of n rows on p columns."""

    #: Of shape (p,); and their inverse covariance for independent rows, (p, p).
    coefficients: Floats
    information: Floats
    #: ρ′ at each row's residual, of shape (n,). Their mean is 0.
    scores: Floats
    #: The mean of ρ″ over the bandwidth. For a quantile, the residuals' density at 0.
    density: float


def _uniform(r: Floats) -> tuple[Floats, Floats, Floats]:
    """Return E max(r − ε, 0) less a constant, and two derivatives, for ε on [−1, 1]."""
    inside = r.clip(-1, 1)
    below = (inside + 1) / 2
    return r * below - inside**2 / 4, below, (r == inside) / 2


def _logistic(r: Floats) -> tuple[Floats, Floats, Floats]:
    """Return E max(r − ε, 0) and two derivatives, for a standard logistic ε."""
    below = expit(r)
    return np.logaddexp(0, r), below, below * (1 - below)


def _smoothed_fit(
    design: Floats,
    y: Floats,
    share: float,
    noise: Callable[[Floats], tuple[Floats, Floats, Floats]],
    bandwidth: float,
    start: Floats,
) -> Regression:
    """Minimise the loss by Newton's method, for a design of shape (n, p).

    A step that raises the loss is halved. The information is the inverse of the
    sandwich, H (DᵀD)⁻¹ H / Var ρ′, for the design D and the Hessian H.
    """
    n, p = design.shape
    residuals, ridge = (y - design @ start) / bandwidth, RIDGE_PENALTY * np.eye(p)
    step: Any = np.zeros(p)
    best, least = np.zeros(p), np.inf
    for _ in range(MAX_EVALUATIONS):
        trial = best + step
        r = residuals - design @ trial
        values, slopes, curvatures = noise(r)
        loss = values.sum() - share * r.sum() + trial @ ridge @ trial / 2
        if loss > least:
            step /= 2
            continue
        best, least, scores = trial, loss, slopes - share
        rows = np.flatnonzero(curvatures > 0)  # of a quantile's, only a few
        near = design[rows]
        hessian = near.T * curvatures[rows] @ near + ridge
        descent = scores @ design - ridge @ best
        if descent @ descent < GRADIENT_TOLERANCE**2 * n:
            break
        step = np.linalg.solve(hessian, descent)
    else:
        warn(
            "The fit of a moving location or scale did not converge. Look for wrong "
            "values in X, or drop a covariate.",
            ConvergenceWarning,
        )
    curvature = hessian / bandwidth
    information = curvature @ np.linalg.solve(design.T @ design + ridge, curvature)
    information /= max(scores.var(), 1e-12)
    return Regression(
        start + bandwidth * best, information, scores, curvature[0, 0] / n
    )


def fit_quantile(design: Floats, y: Floats, share: float) -> Regression:
    """Regress the quantile that a `share` of `y` exceed. The first column is of ones.

    It starts from least squares. The bandwidth is the greatest size of the residuals
    that are smoothed over.
    """
    coefficients: Any = np.linalg.lstsq(design.T @ design, y @ design)[0]
    coefficients[0] += np.quantile(y - design @ coefficients, 1 - share)
    smoothed = max(min(share, SMOOTHED_SHARE), MIN_SMOOTHED_ROWS / len(y))
    smoothed = min(smoothed, MAX_SMOOTHED_SHARE)
    last = np.inf
    for _ in range(MAX_ROUNDS):
        sizes = np.abs(y - design @ coefficients)
        bandwidth = max(np.quantile(sizes, smoothed), MIN_BANDWIDTH * sizes.mean())
        if bandwidth >= SETTLED_RATIO * last:
            break
        fit = _smoothed_fit(design, y, share, _uniform, bandwidth or 1, coefficients)
        coefficients, last = fit.coefficients, bandwidth
    return fit


def fit_scale(design: Floats, excesses: Floats) -> Regression:
    """Regress log σ, for positive excesses that are generalized Pareto with scale σ.

    With the shape ξ, minus the log-likelihood of an excess y is (1 + 1 / ξ) ρ(r) and a
    constant, where r = log(ξ y / σ) and the share is ξ / (1 + ξ). Whatever the true
    shape is, only the intercept depends on the one that is taken.
    """
    start = np.log(excesses.mean()) * np.eye(design.shape[1])[0]
    share = WORKING_SHAPE / (1 + WORKING_SHAPE)
    y = np.log(WORKING_SHAPE * excesses)
    return _smoothed_fit(design, y, share, _logistic, 1, start)


def solve(
    falling: Any, low: Any, high: Any, targets: Any, *args: Any, within: float = 1e-7
) -> tuple[Floats, Floats]:
    """Return where a falling, positive function is nearest `targets`, and how near.

    The distance is that of the logarithms. A target that is not reached between `low`
    and `high` gives the nearer of the two.
    """

    def miss(x: Floats, target: Floats, *more: Floats) -> Floats:
        return np.log(falling(x, *more) / target + 1e-30)

    options = {"args": (targets, *args), "tolerances": {"fatol": within}}
    found = find_root(miss, (low, high), **options)
    nearer = np.where(found.f_bracket[0] < 0, *found.bracket)
    x = np.where(found.status == -1, nearer, found.x)
    return x, np.abs(found.f_bracket).min(axis=0)
