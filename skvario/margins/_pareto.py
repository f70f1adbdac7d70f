"""The generalized Pareto tail of a column: where it starts, its scale and its shape.

The threshold is a parameter too. Above each candidate the values are generalized
Pareto, and below it exponential from one candidate to the next. So rare storms on top
of a calm body are fitted alone, and not as one heavy tail.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import boxcox, ndtri, softmax

from skvario._stats import evenly, solve
from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.margins._extreme_value import LOG_SCALE, ExtremeValue
from skvario.margins._pareto_likelihood import (
    choose_threshold,
    fit_pareto,
    place_threshold,
)
from skvario.margins._posterior import (
    SHAPE_PRIOR,
    Posterior,
    find_posterior,
    shape_loss,
    weighted_quantiles,
)
from skvario.margins._rounding import noise, piled, resolution

# Higher thresholds are tried down to so many excesses, in steps of this factor.
_FEWEST, _STEP = 9, 2**0.5
# Minus the log prior of a threshold: for being raised at all, and for each step.
_RAISED, _EACH_STEP = 3, 0.3
# No candidate is quite right, so the posterior takes this root of their evidence.
_DOUBT = 3
# Rows are further from their limit than peaks are, and there a light tail seems a
# little bounded. So this is their usual shape.
_USUAL = -0.05
# The likelihood takes values in groups, whose ranks grow by this factor.
_GROUPS = 1.15
_POINTS = 256
# So weak a pull only keeps a match from running off.
_NEAR = 0.05
# The estimate has the posterior's median at two levels: those that this share of its
# values pass, and this number.
_NEAR_SHARE, _FAR_COUNT = 0.15, 0.1


@stored
class TailPosterior(NamedTuple):
    """For each threshold, the posterior of the parameters of `_scale_and_shape`."""

    thresholds: Floats
    #: The number of values above each threshold, and its posterior probability.
    sizes: Floats
    shares: Floats
    units: Floats
    reaches: Floats
    parameters: Posterior
    #: The variance of a count, over that in independent rows.
    inflation: float

    @property
    def weights(self) -> Floats:
        """Those of the draws of `levels`."""
        return np.ravel(self.shares[:, None] * self.parameters.weights)

    def levels(self, counts: Floats, body: Any) -> Floats:
        """Return draws of the level that each count of values is expected to pass.

        `body` gives the levels below a threshold, from factors on the counts.
        """
        scale, shape = _scale_and_shape(self.parameters.draws, self.reaches)
        counts, sizes = counts[:, None, None], self.sizes[:, None]
        # The number of values above a level has a Poisson error.
        errors = np.sqrt(self.inflation / np.maximum(counts, sizes))
        factors = np.exp(errors * ndtri(evenly(shape.shape[1])))
        with np.errstate(over="ignore", invalid="ignore"):
            excess = scale * boxcox(sizes / (counts * factors), shape)
        levels = self.thresholds[:, None] + self.units[:, None] * excess
        return np.where(counts < sizes, levels, body(factors)).reshape(len(counts), -1)

    def predictive(self, counts: Floats, medians: Floats) -> Floats:
        """Return the levels that these counts pass, on average over the posterior."""
        scale, shape = map(
            np.ravel, _scale_and_shape(self.parameters.draws, self.reaches)
        )
        start, size, unit = np.repeat(
            [self.thresholds, self.sizes, self.units], _POINTS, 1
        )
        tails = ExtremeValue(start, unit * scale, shape)

        def mean(t: Floats, count: Floats, median: Floats) -> Floats:
            level = (median + self.units[0] * np.sinh(t))[..., None]
            passing = np.where(
                level > start, size * tails.rate(level), count[..., None]
            )
            return passing @ self.weights

        t = solve(mean, -1, 30, counts, counts, medians)[0]
        return medians + self.units[0] * np.sinh(t) * (counts < self.sizes[0] / 2)


def _scale_and_shape(theta: Floats, reaches: Floats) -> tuple[Floats, Floats]:
    """Take log scale and log(1 + shape · reach / scale), in units, to scale and shape.

    The reach is the greatest excess, so no parameters end a tail below the record.
    """
    scale = np.exp(theta[..., 0].clip(-50, 50))
    return scale, (
        np.expm1(theta[..., 1].clip(max=50)) * scale / reaches[:, None]
    ).clip(-9, 9)


class Tail(NamedTuple):
    """The distribution of the `size` values above a threshold."""

    threshold: float
    size: float
    scale: float
    shape: float
    #: The threshold and the values above it, for a profile likelihood; or a posterior.
    top: Floats | None = None
    posterior: TailPosterior | None = None

    def level(self, count: Floats) -> Floats:
        """Return the level that so many values are expected to exceed."""
        return self.threshold + self.scale * boxcox(self.size / count, self.shape)

    def passing(self, level: Floats) -> Floats:
        """Invert `level`, above the threshold."""
        return self.size * ExtremeValue(self.threshold, self.scale, self.shape).rate(
            level
        )


def usual_count(n: float) -> float:
    """Return how many of `n` values make the tail: 2 n^(2/3), and 30% at most."""
    return min(2 * n ** (2 / 3), 0.3 * n)


def match_tail(ordered: Floats, year: Tail, seasons: Floats, peaks: bool) -> Tail:
    """Return a stationary tail that, put through the seasons, has the `year`'s levels.

    `ordered` has the stationary values, and `seasons` equally likely locations and
    scales. The number of `peaks` may change too, as a season makes and joins runs.
    """
    counts, (location, scale) = np.geomspace(year.size, _FAR_COUNT / 5, 10), seasons
    z = (year.level(counts)[:, None] - location) / scale
    body = len(ordered) - ordered.searchsorted(z)
    # It starts where the year's tail does in the wildest season, or with as many.
    most = year.posterior.sizes[0] if year.posterior else year.size
    threshold = place_threshold(ordered, np.clip(body[0].max(), year.size, most))
    start = np.sum(ordered > threshold), year.scale / scale[z[0].argmin()]

    def trial(theta: Floats) -> Tail:
        size, scale = np.exp(theta[:2] * [peaks, 1]) * start
        return Tail(threshold, size, scale, theta[2] or 1e-12)

    def passing(theta: Floats) -> Floats:
        above = trial(theta).passing(z.clip(threshold))
        return np.maximum(above, body * (z < threshold)) + 1e-12

    def misses(theta: Floats) -> Floats:
        found = np.log(passing(theta).mean(axis=1) / counts)
        return np.r_[found, _NEAR * (theta - [0, 0, year.shape])]

    theta = least_squares(misses, [0, 0, max(year.shape, 0)], ftol=1e-3).x
    if year.posterior is None:
        top = np.r_[threshold, ordered[ordered > threshold]]
        return trial(theta)._replace(top=top)
    # The year's doubt carries over, as it is in the seasons that hold its extremes.
    parts = (each := passing(theta)[-3]) / each.sum()
    shift, unit = parts @ location, parts @ scale
    posterior = year.posterior._replace(
        thresholds=(year.posterior.thresholds - shift) / unit,
        sizes=year.posterior.sizes * np.exp(parts @ np.log(each)) / counts[-3],
        units=year.posterior.units / unit,
    )
    return trial(theta)._replace(posterior=posterior)


def fit_plain_tail(ordered: Floats, count: float, penalised: bool = False) -> Tail:
    """Fit to about the top `count` of sorted values, by maximum likelihood."""
    threshold, spread = place_threshold(ordered, count), np.inf
    if penalised:
        threshold, spread = choose_threshold(ordered, threshold)
    top = np.r_[threshold, ordered[ordered > threshold]]
    return Tail(threshold, len(top) - 1, *fit_pareto(top[1:] - threshold, spread), top)


def fit_tail(
    ordered: Floats, count: float, usual: float = _USUAL, inflation: float = 1
) -> Tail:
    """Fit to about the top `count` of sorted values, or to fewer, by the posterior.

    The prior on the shape is centred on `usual`.
    """
    low, high, counts = _group(ordered, count)
    beyond = np.cumsum(counts[::-1])[::-1]
    steps = np.arange(max(np.log(beyond[0] / _FEWEST) / np.log(_STEP), 1))
    wanted = beyond[0] / _STEP**steps
    # Each has five groups above it, where there are.
    firsts = np.unique(np.abs(beyond[: max(len(low) - 4, 1), None] - wanted).argmin(0))
    thresholds, sizes = low[firsts], beyond[firsts]
    used = counts * (np.arange(len(low)) >= firsts[:, None])
    excess = (np.array([low, high])[:, None] - thresholds[:, None]).clip(0)
    units = np.sum(used * np.fmin(excess[1], excess[0] + np.min(high - low)), 1) / sizes

    reaches = np.fmin(excess[1, :, -1], excess[0, :, -1] + np.min(high - low)) / units

    def loss(theta: Floats) -> Floats:
        scale, shape = _scale_and_shape(theta, reaches)
        with np.errstate(all="ignore"):
            tails = ExtremeValue(
                0, (units[:, None] * scale)[..., None], shape[..., None]
            )
            ends = tails.rate(excess[:, :, None])
            logs = np.log(np.where(used[:, None], ends[0] - ends[1], 1))
            total = -(logs @ used[..., None])[..., 0] / inflation
        # A bounded tail gives no absurd level, so even a few values may show one.
        n = np.where(shape < usual, np.inf, sizes[:, None])
        total += shape_loss(shape, (usual, SHAPE_PRIOR[1]), n)
        total += (theta[..., 0] / LOG_SCALE) ** 2 / 2
        total += np.log(reaches[:, None]) - theta.sum(axis=2)  # the change of variables
        return np.where(np.isnan(total) | (np.abs(shape) == 9), np.inf, total)

    first_guess = np.c_[0 * reaches, np.log1p(0.1 * reaches)]
    parameters, logs = find_posterior(loss, first_guess, _POINTS)
    for k, (a, b) in enumerate(pairwise(firsts), 1):
        below = _exponential(low[a : b + 1], high[a:b], counts[a:b], beyond[b])
        logs[k:] += below / inflation
    logs /= _DOUBT
    logs[1:] -= _RAISED + _EACH_STEP * np.arange(1, len(logs))
    shares, parts = softmax(logs), (units, reaches, parameters, inflation)
    posterior = TailPosterior(thresholds, sizes, shares, *parts)
    return _summarise(posterior)._replace(posterior=posterior)


def _group(ordered: Floats, count: float) -> tuple[Floats, Floats, Floats]:
    """Return intervals that hold about the top `count` values, and how many each."""
    distinct = np.diff(ordered, prepend=-np.inf) > noise(ordered[-int(2 * count) - 9 :])
    ordered = np.maximum.accumulate(np.where(distinct, ordered, -np.inf))
    start = place_threshold(ordered, count)
    top = ordered[ordered > start]
    half = resolution(top) / 2 if np.ptp(top) else top[:1] - start
    firsts = np.flatnonzero(np.diff(top, prepend=-np.inf) > half)
    groups = np.floor(np.log(len(top) - firsts) / np.log(_GROUPS))
    firsts = firsts[np.diff(groups, prepend=np.inf) < 0]
    lasts = np.r_[firsts[1:], len(top)] - 1
    high = np.where(piled(top, half)[lasts], np.inf, top[lasts] + half)
    return np.r_[start, top[firsts[1:]] - half], high, lasts - firsts + 1.0


def _exponential(low: Floats, high: Floats, counts: Floats, passing: float) -> float:
    """Return the log-likelihood of groups from one threshold to the next, `low[-1]`."""
    low, high, width = low[:-1] - low[0], high - low[0], low[-1] - low[0]
    rate = counts.sum() / (counts @ (low + high) / 2 + passing * width)
    inside = counts @ (np.log(-np.expm1(rate * (low - high))) - rate * low)
    return inside - rate * width * passing


def _summarise(posterior: TailPosterior) -> Tail:
    """Return the tail, from the median threshold, that has the median levels."""
    k = np.cumsum(posterior.shares).searchsorted(0.5)
    threshold, size = posterior.thresholds[k], posterior.sizes[k]
    counts = np.array([size * _NEAR_SHARE, _FAR_COUNT * min(size / _FEWEST, 1)])
    draws = posterior.levels(counts, lambda _: threshold)
    # The higher thresholds have nothing to say of the nearer level.
    weights = posterior.weights * np.repeat(
        posterior.sizes > counts[:, None], _POINTS, 1
    )
    excess = weighted_quantiles(draws, weights, [0.5])[0] - threshold
    shapes = np.linspace(-2, 3, 501)[:, None]
    near, far = boxcox(size / counts, shapes).T
    shape = float(np.interp(excess[1] / excess[0], far / near, shapes[:, 0]))
    scale = excess[0] / boxcox(size / counts[0], shape)
    return Tail(float(threshold), size, float(scale), shape or 1e-12)
