"""The generalized Pareto tail of a column."""

import numpy as np
from scipy.optimize import minimize_scalar

from skvario._utils.typing import Floats

# Measured tails seldom have a shape beyond ±0.4, and light ones seem a little bounded
# at any finite level. The penalty is a Student law's with this centre and scale, and
# with 2 degrees of freedom, so that clear evidence can overrule it.
_USUAL_SHAPE, _SHAPE_SPREAD = -0.05, 0.25


def fit_pareto(excess: Floats, penalise: bool) -> tuple[float, float]:
    """Return the scale and shape of sorted excesses, by maximum likelihood.

    Given shape / scale, the best shape is a mean of logarithms, so the search is in one
    dimension (Grimshaw, 1993). No shape below −1 is taken: the likelihood has no bound
    there.
    """
    k, relative = len(excess), excess / excess[-1]

    def profile(growth: float) -> tuple[float, float]:
        """Return the scale and shape at which 1 + shape · max / scale is e^growth."""
        slope = np.expm1(growth) or 1e-12
        shape = max(np.log1p(slope * relative).mean(), -1)
        return shape / slope, shape

    def loss(growth: float) -> float:
        scale, shape = profile(growth)
        value = k * (np.log(scale) + shape + 1)
        if penalise:
            value += 1.5 * np.log1p(((shape - _USUAL_SHAPE) / _SHAPE_SPREAD) ** 2 / 2)
            # A tenth of a value above the maximum keeps a tail's end beyond the record.
            value += growth / shape / 10
        return float(value)

    grid = np.sinh(np.linspace(-np.arcsinh(np.log(k) + 8), 5, 50))
    best = int(np.argmin([loss(growth) for growth in grid]).clip(1, len(grid) - 2))
    bounds = grid[best - 1], grid[best + 1]
    scale, shape = profile(
        minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-8}).x
    )
    return float(scale * excess[-1]), float(shape)
