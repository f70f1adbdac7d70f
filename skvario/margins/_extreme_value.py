"""The generalized extreme value distribution, and the likelihood of block maxima."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.margins._posterior import Loss, shape_loss
from skvario.margins._rounding import piled, resolution

MOVES = ("location", "both", "proportional")
# A value is rounded to no less, and to no more, than so much of its column's spread.
_FINEST, _COARSEST = 1e-4, 2
# No level is lower than the one with this probability below it.
_LEAST = 1e-12
# The prior on the log scale has this deviation around the log of the column's spread.
# It matters only where nearly all values are tied.
LOG_SCALE = 2
# Values up to this quantile count only as low: dry years say nothing of floods.
_CENSORED = 0.1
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
        shape = self.shape + 1e-300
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
        return self.level(np.exp(-np.maximum(margins, _LEAST)))

    def log_density(self, x: Any) -> Floats:
        """Return the logarithm of the density."""
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = self.rate(x)
            logs = (1 + self.shape) * np.log(rate) - rate - np.log(self.scale)
        return np.where(np.isinf(rate), -np.inf, logs)


def distribution_at(theta: Floats, design: Floats, moves: str) -> ExtremeValue:
    """Return the distributions in the rows of a design, which are a new last axis.

    `theta` has the location's coefficients, then the log scale's, and last the shape.
    """
    k = design.shape[1]
    if moves == "proportional":
        factor = np.exp(theta[..., 1:k] @ design.T[1:])
        location, scale = theta[..., :1] * factor, np.exp(theta[..., k:-1]) * factor
    else:
        location = theta[..., :k] @ design.T if k > 1 else theta[..., :1]
        moving = moves == "both"
        scale = np.exp(theta[..., k:-1] @ design.T if moving else theta[..., k:-1])
    return ExtremeValue(location, scale, theta[..., -1:])


def maxima_loss(x: Floats, design: Floats, moves: str, prior: Any) -> Loss:
    """Return the loss of values in units of their spread, a column to a row.

    With a prior each value stands for the interval that is rounded to it. Without, the
    intervals are so thin that the likelihood is the plain one.
    """
    seen = ~np.isnan(x)
    x, design, seen = x[:, rows := seen.any(axis=0)], design[rows], seen[:, rows]
    low, high = x - _FINEST / 2, x + _FINEST / 2
    if prior:
        least = np.nanquantile(x, _CENSORED, axis=1, keepdims=True, method="higher")
        x = np.maximum(x, least)
        half = np.clip(resolution(x), _FINEST, _COARSEST) / 2
        low = np.where(x < least + half, -np.inf, x - half)
        high = np.where(piled(x, half), np.inf, x + half)

    def loss(theta: Floats) -> Floats:
        with np.errstate(all="ignore"):
            gev = distribution_at(theta, design, moves)
            before, after = gev.rate(low[:, None]), gev.rate(high[:, None])
            total = np.sum(
                after - np.log(-np.expm1(after - before)), 2, where=seen[:, None]
            )
        if prior:
            total += shape_loss(theta[..., -1], prior, seen.sum(axis=1, keepdims=True))
            total += (theta[..., design.shape[1]] / LOG_SCALE) ** 2 / 2
        return np.where(np.isnan(total) | (theta[..., -1] < -1), np.inf, total)

    return loss
