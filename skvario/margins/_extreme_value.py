"""The generalized extreme value distribution, and the likelihood of block maxima."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from skvario._stats import piled, resolution
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.margins._posterior import Loss, shape_loss

MOVES = ("location", "both", "proportional")
# The step to which values are rounded lies between these parts of their spread.
MIN_STEP, MAX_STEP = 1e-4, 2
# No level is lower than the one with this probability below it.
MIN_MARGIN = 1e-12
# The prior on the log scale has this deviation around the log of the column's spread.
# It matters only where nearly all values are tied.
LOG_SCALE = 2
# Values up to this quantile count only as low: dry years say nothing of floods.
CENSORED_QUANTILE = 0.1
# Beyond a bounded tail the margin is infinite, which later steps would refuse. This is
# −log of the least positive float.
MAX_TRANSFORM = 745.0


@stored
class ExtremeValue(NamedTuple):
    """P(X ≤ x) = exp(−(1 + shape · (x − location) / scale)^(−1 / shape))."""

    location: Any
    scale: Any
    shape: Any

    @property
    def threshold(self) -> Any:
        """Above it, the rate of peaks is generalized Pareto, with the same scale."""
        return self.location

    @property
    def atom(self) -> float:
        """No value has a pile."""
        return 0

    def take(self, index: Any) -> "ExtremeValue":
        """Return some of an array of distributions."""
        return ExtremeValue._make(part[index] for part in self)

    def rate(self, x: Any) -> Floats:
        """Return −log P(X ≤ x): the mean number of peaks above `x` in a block."""
        shape = self.shape + NEAR_ZERO
        with np.errstate(divide="ignore", over="ignore"):
            growth = np.maximum((x - self.location) * (shape / self.scale), -1)
            return np.exp(np.log1p(growth) / -shape)

    def probability(self, x: Any) -> Floats:
        """Return P(X > x)."""
        return -np.expm1(-self.rate(x))

    def level(self, probability: Any) -> Floats:
        """Invert `probability`."""
        with np.errstate(divide="ignore"):
            gumbel = -np.log(-np.log1p(-probability)).clip(-745, 745)
        return self.location + self.scale * gumbel * exprel(self.shape * gumbel)

    def transform(self, x: Any) -> Floats:
        """Return −log P(X > x), which is infinite beyond a bounded tail."""
        with np.errstate(divide="ignore"):
            return 0 - np.log(self.probability(x))

    def inverse(self, margins: Any) -> Floats:
        """Return the values with these margins. For 0 it is a very low one."""
        return self.level(np.exp(-np.maximum(margins, MIN_MARGIN)))

    def log_density(self, x: Any) -> Floats:
        """Return the logarithm of the density."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = self.rate(x)
            logs = (1 + self.shape) * np.log(rate) - rate - np.log(self.scale)
        return np.where(np.isinf(rate), -np.inf, logs)


def count_parameters(design: Floats, moves: str) -> int:
    """Return the length of θ: the location's coefficients, the log scale's, and ξ."""
    _, k = design.shape
    return k + (k if moves == "both" else 1) + 1


def distribution_at(theta: Floats, design: Floats, moves: str) -> ExtremeValue:
    """Return the distributions in the rows of a design, which are a new last axis.

    A row of `design`, of shape (n_rows, k), is 1 and then the terms t. The last axis of
    `theta` holds the location's k coefficients (μ, a), the log scale's, and the shape.

        "location"       location = μ + aᵀt        scale = σ
        "both"           location = μ + aᵀt        scale = σ exp(bᵀt)
        "proportional"   location = μ exp(aᵀt)     scale = σ exp(aᵀt)
    """
    _, k = design.shape
    location, log_scale, shape = np.split(theta, [k, -1], axis=-1)
    if moves == "both":
        log_scale = log_scale @ design.T
    scale = np.exp(log_scale)
    if moves == "proportional":
        factor = np.exp(location[..., 1:] @ design.T[1:])
        return ExtremeValue(location[..., :1] * factor, scale * factor, shape)
    return ExtremeValue(location @ design.T if k > 1 else location, scale, shape)


def maxima_loss(x: Floats, design: Floats, moves: str, prior: Any) -> Loss:
    """Return minus the log posterior of maxima `x`, of shape (n_columns, n_rows).

    They are in units of their spread. Each stands for an interval, and adds

        −log[F(high) − F(low)] = rate(high) − log(1 − exp(rate(high) − rate(low)))

    With a prior, that is the interval that is rounded to it; the lowest values stand
    for all below, and a pile at the top for all above. Without a prior the intervals
    are so thin that the likelihood is the plain one.
    """
    rows = ~np.isnan(x).all(axis=0)
    x, design = x[:, None, rows], design[rows]  # the new axis is of the parameters
    seen = ~np.isnan(x)
    half: Any = MIN_STEP / 2
    low, high = x - half, x + half
    if prior:
        least = lowest_counted(x)
        x = np.maximum(x, least)
        half = np.clip(resolution(x), MIN_STEP, MAX_STEP) / 2
        low = np.where(x < least + half, -np.inf, x - half)
        high = np.where(piled(x, half), np.inf, x + half)

    def loss(theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            gev = distribution_at(theta, design, moves)
            at_low, at_high = gev.rate(low), gev.rate(high)
            terms = at_high - np.log(-np.expm1(at_high - at_low))
            total = np.sum(terms, axis=2, where=seen)
        shape, log_scale = theta[..., -1], theta[..., design.shape[1]]
        if prior:
            total += shape_loss(shape, prior, seen.sum(axis=2))
            total += (log_scale / LOG_SCALE) ** 2 / 2
        return np.where(np.isnan(total) | (shape < -1), np.inf, total)

    return loss


def lowest_counted(x: Floats) -> Floats:
    """Return the value along the last axis up to which maxima count only as low."""
    return np.nanquantile(x, CENSORED_QUANTILE, -1, keepdims=True, method="higher")
