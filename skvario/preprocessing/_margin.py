"""One column's distribution: ranks in the body, and a generalized Pareto tail."""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox

from skvario._utils.typing import Floats
from skvario.preprocessing._pareto import fit_pareto


class Margin(NamedTuple):
    """A map from a column's values to standard exponential ones."""

    #: The distinct values of the body, then the threshold; and their images.
    knots: Floats
    images: Floats
    scale: float
    shape: float

    def transform(self, values: Floats) -> Floats:
        """Return −log P(X > value), which is infinite beyond a bounded tail."""
        excess = np.maximum(values - self.knots[-1], 0) / self.scale
        with np.errstate(divide="ignore"):
            tail = np.log1p(np.maximum(self.shape * excess, -1)) / self.shape
        return np.interp(values, self.knots, self.images, left=0) + tail

    def inverse(self, margins: Floats) -> Floats:
        """Return the values with these margins."""
        values = np.interp(margins, self.images, self.knots)
        values[margins <= self.images[1]] = self.knots[0]
        tail = margins > self.images[-1]
        with np.errstate(over="ignore"):
            rarity = np.exp(margins[tail] - self.images[-1])
            values[tail] += self.scale * boxcox(rarity, self.shape)
        return values


def fit_margin(ordered: Floats, tail_quantile: float | None) -> Margin:
    """Fit to a column's sorted values; without a quantile, choose one and penalise."""
    n = len(ordered)
    share = min(2 * n ** (-1 / 3), 0.3) if tail_quantile is None else 1 - tail_quantile
    values, counts = np.unique(ordered, return_counts=True)
    up_to = np.cumsum(counts)
    # The tail starts between two distinct values, and holds five where there are five.
    first = int(np.abs(up_to - (1 - share) * n).argmin()) + 1
    first = max(min(first, len(values) - 5), 1)
    # A rounded value stands for half a step on either side; a floor may lie far below.
    threshold = values[first] - np.diff(values[first - 1 : first + 5]).min() / 2
    scale, shape = fit_pareto(
        ordered[up_to[first - 1] :] - threshold, tail_quantile is None
    )

    # The least value keeps all its weight, so that dry days stay dry.
    knots = np.r_[
        values[0], np.nextafter(values[0], np.inf), values[1:first], threshold
    ]
    ranks = up_to[:first] - (counts[:first] - 1) / 2
    ranks = np.r_[ranks[0], up_to[0], ranks[1:], up_to[first - 1] + 0.5]
    return Margin(knots, -np.log1p(-ranks / (n + 1)), scale, shape)
