"""Plausible distributions of one column: the draws behind every interval.

The draws of a GEV are an `ExtremeValue`, and those of a Pareto tail are `ParetoDraws`.
Both have the `transform` and the `inverse` of a margin. Their parameters are arrays of
shape (n_draws,), which broadcast with the last axis of the arguments.
"""

from typing import Any, NamedTuple

import numpy as np

from skvario._stats import midpoints
from skvario._utils.typing import Floats, Ints
from skvario.margins._margin import Margin
from skvario.margins._pareto import Tail, TailPosterior, fit_tail
from skvario.margins._posterior import find_level, weighted_quantiles

# The draws are centred on the estimate at this many levels, up to the one that this
# many values of the record are expected to pass.
N_CENTRED_LEVELS, LAST_CENTRED_COUNT = 16, 0.02


class Warp(NamedTuple):
    """A rising map that is linear between some points, and has the slope 1 beyond."""

    x: Floats
    y: Floats

    def __call__(self, values: Any) -> Floats:
        """Return the images of `values`."""
        return values + np.interp(values, self.x, self.y - self.x)

    def inverse(self, values: Any) -> Floats:
        """Return the values with these images."""
        return Warp(self.y, self.x)(values)


class ParetoDraws(NamedTuple):
    """Margins that each have a tail of the posterior, over the estimate's body."""

    estimate: Margin
    #: The whole posterior, and those of its draws that are taken.
    posterior: TailPosterior
    tails: Tail
    #: The errors of arcsin √P(X > x) in the body, where that has a constant variance.
    angles: Floats
    #: From an exponential margin to −log of the values, or episodes, that pass it.
    to_counts: Warp
    #: From the estimate's levels to the medians of the tails' levels.
    to_tails: Warp

    @property
    def atom(self) -> float:
        """That of the estimate."""
        return self.estimate.atom

    @property
    def shape(self) -> Floats:
        """Those of the tails."""
        return self.tails.shape

    def take(self, index: Any) -> "ParetoDraws":
        """Return some of the draws."""
        tails = Tail(*(part[index] for part in self.tails[:4]))
        return self._replace(tails=tails, angles=self.angles[index])

    def transform(self, values: Floats) -> Floats:
        """Return −log P(X > value), which is infinite beyond a bounded tail."""
        x, start = self.to_tails(values), self.tails.threshold
        with np.errstate(divide="ignore"):
            counts = self.tails.passing(np.maximum(x, start))
            tail = self.to_counts.inverse(-np.log(counts))
        body = _turn(self.estimate.transform(values), self.angles)
        return np.where(x > start, tail, np.minimum(body, tail))

    def inverse(self, margins: Floats) -> Floats:
        """Return the values with these margins."""
        counts, size = np.exp(-self.to_counts(margins)), self.tails.size
        with np.errstate(divide="ignore"):
            tail = self.to_tails.inverse(self.tails.level(np.minimum(counts, size)))
        body = self.estimate.inverse(_turn(margins, -self.angles))
        return np.where(counts < size, tail, np.minimum(body, tail))

    def shifts(self, margins: Floats, miss: float | None) -> Floats:
        """Return how far the levels' limits lie from their medians.

        With no `miss`, do so for the predictive levels. A distance needs no centring,
        so the tails are taken as they are. They must be all of the posterior's.
        """
        plain = self._replace(to_tails=Warp(np.zeros(1), np.zeros(1)))
        levels = plain.inverse(margins[:, None])
        medians, weights = self.posterior.median(levels), self.posterior.weights
        if miss:
            limits = weighted_quantiles(levels, weights, [miss / 2, 1 - miss / 2])
            return limits - medians

        def mean_probability(x: Floats) -> Floats:
            return np.exp(-plain.transform(x)) @ weights

        centre, high = weighted_quantiles(levels, weights, [0.5, 0.9])
        predictive = find_level(
            mean_probability, np.exp(-margins), centre, high - centre
        )
        return predictive - medians


def _turn(margins: Floats, angles: Floats) -> Floats:
    """Add angles to the arcsin √p of exponential margins −log p. A 0 stays."""
    turned = np.clip(np.arcsin(np.exp(-margins / 2)) + angles, 0, np.pi / 2)
    with np.errstate(divide="ignore"):
        return np.where(margins > 0, -2 * np.log(np.sin(turned)), 0)


def draw_tails(
    margin: Margin, to_counts: Warp, inflation: float
) -> tuple[ParetoDraws, Floats]:
    """Return the draws of a margin, and their weights.

    The estimate has the posterior's median level at two counts only, and a seasonal one
    at none. So the draws are moved until it has them all. A maximum likelihood fit gets
    the posterior of the values above its threshold, for rows of this `inflation`.
    """
    posterior: Any = margin.posterior
    if posterior is None:
        assert margin.top is not None
        posterior = fit_tail(
            margin.top, margin.top.size - 1, inflation=lambda k: 0 * k + inflation
        ).posterior
    counts = np.geomspace(posterior.sizes[0], LAST_CENTRED_COUNT, N_CENTRED_LEVELS)
    levels = margin.inverse(to_counts.inverse(-np.log(counts)))
    to_tails = Warp(levels, _median_levels(posterior, counts))
    # In n independent trials, arcsin √p has the variance 1 / 4n.
    trials = np.exp(np.median(to_counts.x - to_counts.y)) / np.max(posterior.inflation)
    angles = -posterior.count_errors / np.sqrt(4 * trials)
    draws = ParetoDraws(margin, posterior, posterior.draws, angles, to_counts, to_tails)
    return draws, posterior.weights


def _median_levels(posterior: TailPosterior, counts: Floats) -> Floats:
    """Return the levels that `counts` values pass. Below a threshold they are seen."""
    tails, counts = posterior.draws, counts[:, None]
    seen = np.interp(-np.log(counts), -np.log(posterior.sizes), posterior.thresholds)
    levels = np.where(counts < tails.size, tails.level(counts), seen)
    return np.maximum.accumulate(posterior.median(levels))


def resample_draws(
    draws: Any, weights: Floats, n_observed: int, far: Ints, near: Floats
) -> Any:
    """Return n draws of equal weight, evenly by their level at the end of the record.

    That level has the ranks `far`, from 0 to n − 1, to within √n / 2 places. Among so
    many neighbours, the level that n_observed^(2/3) values pass is in the order of
    `near`. So columns with like orders get errors that are alike at any level.
    """
    n = far.size
    lower, upper = draws.inverse(np.log(n_observed) * np.array([[1 / 3], [1]]))
    order = np.argsort(upper, kind="stable")
    ends = np.cumsum(weights[order], dtype=float)
    chosen = order[ends.searchsorted(midpoints(n) * ends[-1])]
    neighbours = int(np.ceil(np.sqrt(n) / 2))
    chosen = chosen[np.lexsort((lower[chosen], np.arange(n) // neighbours))]
    return draws.take(chosen[np.lexsort((near, far // neighbours)).argsort()])
