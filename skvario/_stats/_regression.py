"""Regressions that follow a column's tail: of a high quantile, and of the excesses."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize.elementwise import find_root

from skvario._utils.typing import Floats

# The pinball loss is rounded off over this share of the rows, or over so many if that
# is more. Newton's method then applies, and a short record is fitted by most of it.
_ROUNDED_SHARE, _ROUNDED_ROWS = 0.1, 100
# Newton's method stops when a step is under this many squared standard errors.
_STEPS, _SMALL = 30, 0.05


class Regression(NamedTuple):
    """Coefficients, and their inverse covariance were the rows independent."""

    coefficients: Floats
    information: Floats
    #: Each row's pull on the fit, with mean 0.
    scores: Floats


def pinball(residuals: Floats, q: float, width: float = 0) -> float:
    """Return the loss whose minimum is the `q` quantile, rounded off within `width`."""
    size = np.abs(residuals)
    rounding = np.sum((width - size[size < width]) ** 2) / (4 * width) if width else 0
    return float(size.sum() / 2 + (q - 0.5) * residuals.sum() + rounding)


def fit_quantile(design: Floats, y: Floats, q: float) -> tuple[Regression, float]:
    """Regress the `q` quantile; return the density of the residuals at 0 too."""
    n, gram = len(y), design.T @ design
    coefficients: Floats = np.linalg.solve(gram, design.T @ y).astype(float)
    coefficients[0] += np.quantile(y - design @ coefficients, q)
    residuals = y - design @ coefficients
    wanted = _ROUNDED_SHARE * n * min(10 * (1 - q), 1)
    n_near = int(min(max(wanted, _ROUNDED_ROWS), 0.9 * n))
    for _ in range(_STEPS):
        size = np.abs(residuals)
        width = max(np.partition(size, n_near)[n_near], size.mean() / 50, 1e-300)
        near = design[size <= width]
        # A little of every row keeps it invertible.
        hessian = (near.T @ near + gram * 3 / n) / (2 * width)
        scores = q - 0.5 + residuals.clip(-width, width) / (2 * width)
        step = np.linalg.solve(hessian, gradient := design.T @ scores)
        if gradient @ np.linalg.solve(gram, gradient) < _SMALL * scores.var():
            break
        loss, moved = pinball(residuals, q, width), design @ step
        halvings = (0.5**k for k in range(10))
        gains = (h for h in halvings if pinball(residuals - h * moved, q, width) < loss)
        part = next(gains, 0)
        coefficients, residuals = coefficients + part * step, residuals - part * moved
    information = hessian @ np.linalg.solve(gram, hessian) / max(scores.var(), 1e-12)
    return Regression(coefficients, information, scores), len(near) / (2 * width * n)


def fit_scale(design: Floats, excess: Floats) -> Regression:
    """Regress the logarithm of the scale of positive excesses.

    The likelihood is generalized Pareto, so that a heavy tail's outliers pull less.
    """
    gram = design.T @ design + np.eye(design.shape[1]) / 10
    coefficients = np.log(excess.mean()) * np.eye(1, len(gram))[0]
    for _ in range(_STEPS):
        y = excess * np.exp(-design @ coefficients)
        shape = max(1 - y.mean() ** 2 / max(y.var(), 1e-12), 0) / 2  # by its moments
        scores = (y - 1) / (1 + shape * y)
        slope = np.mean((1 + shape) * y / (1 + shape * y) ** 2)
        step = np.linalg.solve(gram * slope, design.T @ scores)
        coefficients = coefficients + step / max(np.abs(design @ step).max(), 1)
        if step @ gram @ step < _SMALL:
            break
    # A few excesses may be alike by chance, so ten exponential ones are added.
    variance = (scores @ scores + 10) / (len(y) + 10)
    return Regression(coefficients, gram * slope**2 / variance, scores)


def solve(
    falling: Any, low: Any, high: Any, targets: Any, *args: Any, within: float = 1e-7
) -> tuple[Floats, Floats]:
    """Return where a falling, positive function is nearest `targets`, and how near."""

    def miss(x: Floats, target: Floats, *more: Floats) -> Floats:
        return np.log(falling(x, *more) / target + 1e-30)

    options = {"args": (targets, *args), "tolerances": {"fatol": within}}
    found = find_root(miss, (low, high), **options)
    nearer = np.where(found.f_bracket[0] < 0, *found.bracket)
    x = np.where(found.status == -1, nearer, found.x)
    return x, np.abs(found.f_bracket).min(axis=0)
