"""One column's distribution: ranks in the body, and a generalized Pareto tail."""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox

from skvario._utils.typing import Floats
from skvario.preprocessing._pareto import Tail, fit_tail, usual_count

# Knots this far apart, in log odds, keep each chance to well under 1%.
_KNOT_STEP = 0.04


class Margin(NamedTuple):
    """A map from a column's values to standard exponential ones."""

    #: The distinct values of the body, then the threshold; and their images.
    knots: Floats
    images: Floats
    scale: float
    shape: float
    #: That of its `Tail`, for intervals. Fits of format 2 have none.
    top: Floats | None = None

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

    def mean_beyond(self, margins: Floats) -> Floats:
        """Return the mean of the values beyond these margins."""
        start = np.maximum(margins, self.images[-1])
        level = self.inverse(start)
        scale = self.scale + self.shape * (level - self.knots[-1])
        tail = level + (scale / (1 - self.shape) if self.shape < 1 else np.inf)
        share = np.exp(margins - start)[:, None]
        evenly = share + (1 - share) * (np.arange(200) + 0.5) / 200
        body = self.inverse(margins[:, None] - np.log(evenly)).mean(axis=1)
        return share[:, 0] * tail + (1 - share[:, 0]) * body

    def thinned(self) -> "Margin":
        """Return it with a few hundred knots, even in the log odds of the rank."""
        odds = np.log(np.expm1(self.images))
        kept = np.unique(np.floor(odds / _KNOT_STEP), return_index=True)[1]
        kept = np.unique(
            np.r_[0, 1, 2, kept, kept[1:] - 1, len(odds) - 1].clip(0, len(odds) - 1)
        )
        return self._replace(knots=self.knots[kept], images=self.images[kept])


def fit_margin(ordered: Floats, tail_quantile: float | None, part: float = 1) -> Margin:
    """Fit to a column's sorted values; without a quantile, choose one and penalise.

    The tail then starts with `part` of the usual number of values.
    """
    if tail_quantile is not None:
        count = (1 - tail_quantile) * len(ordered)
        return join(ordered, fit_tail(ordered, count, automatic=False))
    # Dry days say nothing of how many wet ones make a tail.
    count = part * usual_count(int(np.sum(ordered > ordered[0])) + 1)
    return join(ordered, fit_tail(ordered, count))


def join(ordered: Floats, tail: Tail) -> Margin:
    """Return the ranks of sorted values up to a tail, and then that tail."""
    values, counts = np.unique(ordered[ordered <= tail.threshold], return_counts=True)
    up_to = np.cumsum(counts)
    # The least value keeps all its weight, so that dry days stay dry.
    knots = np.r_[
        values[0], np.nextafter(values[0], np.inf), values[1:], tail.threshold
    ]
    ranks = up_to - (counts - 1) / 2
    ranks = np.r_[ranks[0], up_to[0], ranks[1:], up_to[-1] + 0.5]
    images = -np.log1p(-ranks / (len(ordered) + 1))
    return Margin(knots, images, tail.scale, tail.shape, tail.top)
