"""The generalized Pareto tail of a column: where it starts, its scale and its shape.

With k values above a threshold u, the number that are expected above a level x is

    k [1 + ξ (x − u) / σ]₊^(−1/ξ)

for the scale σ and the shape ξ. `fit_tail` gives a posterior, in which the threshold
is a parameter too: above each candidate the values are generalized Pareto, and below
it exponential from one candidate to the next. So rare storms on top of a calm body are
fitted alone, and not as one heavy tail. `fit_plain_tail` maximises the same likelihood
above one threshold.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import boxcox, logsumexp, ndtri, softmax

from skvario._stats import evenly, noise, piled, resolution
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins._extreme_value import LOG_SCALE, ExtremeValue
from skvario.margins._posterior import (
    SHAPE_PRIOR,
    Posterior,
    find_mode,
    find_posterior,
    fixed_points,
    region_boundary,
    shape_loss,
    weighted_quantiles,
)

#: The centre of the prior on the shape of rows. They are further from their limiting
#: distribution than peaks are, and there a light tail seems a little bounded.
ROW_SHAPE = -0.05
# Above its centre the prior has this scale. With less, the intervals of a short,
# heavy-tailed record often lie under the truth. The estimate keeps the scale of
# `SHAPE_PRIOR`, for it would err a tenth more on light and moderate tails.
HEAVY_SCALE = 0.35
# So that a clearly heavy tail overrules that narrower prior, its values count this many
# times in `shape_loss`.
OVERRULING_FACTOR = 3
# A threshold leaves this many distinct values, or groups, if the record has so many.
MIN_DISTINCT = 5
# Each candidate threshold has this factor fewer excesses than the last, down to about
# the least number.
THRESHOLD_FACTOR, MIN_EXCESSES = 2**0.5, 9
# The j-th higher threshold has the log prior odds −(RAISING_COST + j · STEP_COST).
RAISING_COST, STEP_COST = 3, 0.3
# No candidate's model is exactly true, so their evidence is raised to this power.
TEMPERING_EXPONENT = 1 / 3
# The likelihood takes the values in groups, whose ranks grow by this factor.
GROUP_FACTOR = 1.15
# Each candidate threshold has this many draws of the scale and the shape.
DRAWS_PER_THRESHOLD = 256
# The estimate has the posterior's `median` at two levels: the one that this share of
# its values are expected to pass, and the one that this number are.
NEAR_SHARE, FAR_COUNT = 0.15, 0.1
# Shapes and logarithms are cut off at these sizes, so that nothing overflows.
MAX_SHAPE, MAX_LOG = 9, 50
# For maximum likelihood, a value stands for an interval of this relative width, and the
# ranks within a group differ by this factor at most.
THIN_INTERVAL, FINE_GROUP_FACTOR = 1e-5, 1.02
# A profile interval penalises the shape by a Student density of this centre and scale,
# and a tail that ends near the record with this weight.
PROFILE_PENALTY, ENDING_PENALTY = (ROW_SHAPE, 0.25), 0.1
# The boundary of a profile interval's region is traced along this many directions.
N_DIRECTIONS = 1024

#: Takes numbers of top values to their variances, over those in independent rows.
Inflation = Callable[[Floats], Floats]


class Tail(NamedTuple):
    """The distribution of the `size` values above a threshold; or arrays of draws."""

    threshold: Any
    size: Any
    scale: Any
    shape: Any
    #: For a maximum likelihood fit, the threshold and then the values above it.
    top: Floats | None = None
    posterior: "TailPosterior | None" = None

    def level(self, count: Any) -> Floats:
        """Return the level that `count` values are expected to exceed."""
        with np.errstate(over="ignore"):
            return self.threshold + self.scale * boxcox(self.size / count, self.shape)

    def passing(self, level: Any) -> Floats:
        """Return how many values are expected to exceed a level above the threshold."""
        excesses = ExtremeValue(self.threshold, self.scale, self.shape)
        return self.size * excesses.rate(level)


@stored
class TailPosterior(NamedTuple):
    """The posterior of a tail. Each array has an entry for each candidate threshold."""

    thresholds: Floats
    #: The number of values above each threshold, and its posterior probability.
    sizes: Floats
    shares: Floats
    #: Those of `Excesses`, which give `parameters` their meaning.
    units: Floats
    reaches: Floats
    parameters: Posterior
    #: The variance of each size, over that in independent rows; or one for all.
    inflation: Any
    #: The relative weights of the draws under the estimate's prior, if that is another.
    estimate_weights: Any = None

    def median(self, values: Any) -> Any:
        """Return the median over `draws`, the last axis, by the estimate's prior."""
        own = self.estimate_weights
        return weighted_quantiles(values, self.weights if own is None else own, 0.5)

    @property
    def weights(self) -> Floats:
        """The weights of `draws`, which sum to 1."""
        return np.ravel(self.shares[:, None] * self.parameters.weights)

    @property
    def count_errors(self) -> Floats:
        """For each of `draws`, the standard normal error of its number of values."""
        return np.tile(ndtri(evenly(DRAWS_PER_THRESHOLD)), len(self.sizes))

    @property
    def draws(self) -> Tail:
        """Plausible tails, as arrays of shape (n_draws,) that go with `weights`.

        The size k has a Poisson error: log k is normal with variance `inflation` / k.
        """
        scale, shape = _scale_and_shape(self.parameters.draws, self.reaches)
        each = [self.thresholds, self.sizes, self.units, self.inflation / self.sizes]
        threshold, size, unit, variance = np.repeat(each, DRAWS_PER_THRESHOLD, axis=1)
        size = size * np.exp(-self.count_errors * np.sqrt(variance))
        return Tail(threshold, size, unit * scale.ravel(), shape.ravel())


class Groups(NamedTuple):
    """Values known to lie in intervals, in increasing order. Arrays are (n_groups,)."""

    low: Floats
    high: Floats
    counts: Floats

    def above(self, firsts: Any) -> "Excesses":
        """Return the excesses over the lower ends of the groups `firsts`."""
        thresholds = self.low[firsts, None]
        counts = self.counts * (self.low >= thresholds)
        ends = np.maximum([self.low - thresholds, self.high - thresholds], 0)
        low, high = ends
        typical = np.fmin(high, low + np.min(self.high - self.low))
        units = np.average(typical, axis=1, weights=counts)
        return Excesses(ends / units[:, None], counts, units, typical[:, -1] / units)


class Excesses(NamedTuple):
    """Groups of excesses over each of some thresholds."""

    #: The lower and upper ends in `units`, of shape (2, n_thresholds, n_groups).
    ends: Floats
    #: Of shape (n_thresholds, n_groups), and 0 below the threshold.
    counts: Any
    #: A typical excess; and the greatest excess, in those units.
    units: Floats
    reaches: Floats

    def guess(self, shape: float) -> Floats:
        """Return the θ of `_scale_and_shape` for a positive shape, and a scale of 1."""
        return np.c_[0 * self.reaches, np.log1p(shape * self.reaches)]

    def loss(self, scale: Floats, shape: Floats, weights: Any = 1) -> Floats:
        """Return minus the log-likelihood, −Σ count · log[S(low) − S(high)].

        S is the generalized Pareto survival function. The arguments and the result have
        the shape (n_thresholds, n_points).

        `weights`, one for each group, multiply the hazard at its level. Where they
        rise, the values from there up count for more, but only given that they are so
        high. So the weights do not bias the fit.
        """
        tails = ExtremeValue(0, scale[..., None], shape[..., None])
        counts = self.counts * weights
        with np.errstate(all="ignore"):
            above_low, above_high = tails.rate(self.ends[:, :, None])
            logs = np.log(np.where(counts[:, None], above_low - above_high, 1))
            total = -(logs @ counts[..., None])[..., 0]
            if np.ptp(weights):
                from_here = self.counts[0, ::-1].cumsum()[::-1]
                total += np.log(above_low) @ (from_here * np.diff(weights, prepend=0))
        return np.where(np.isnan(total) | (np.abs(shape) == MAX_SHAPE), np.inf, total)


def _scale_and_shape(theta: Floats, reaches: Floats) -> tuple[Floats, Floats]:
    """Return σ and ξ from θ₀ = log σ and θ₁ = log(1 + ξ · reach / σ).

    The reach is the greatest excess, so no θ ends a tail below the record. `theta` has
    the shape (n_thresholds, n_points, n_parameters).
    """
    theta = theta.clip(-MAX_LOG, MAX_LOG)
    scale = np.exp(theta[..., 0])
    shape = np.expm1(theta[..., 1]) * scale / reaches[:, None]
    return scale, shape.clip(-MAX_SHAPE, MAX_SHAPE)


def usual_count(n: float) -> float:
    """Return how many of `n` values make the tail: 2 n^(2/3), and 30% at most."""
    return min(2 * n ** (2 / 3), 0.3 * n)


def take_top(ordered: Floats, count: float) -> Floats:
    """Return a threshold, and then the sorted values above it: about `count` of them.

    The threshold lies between two distinct values.
    """
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    first = np.abs(len(ordered) - firsts - count).argmin()
    first = max(min(first, len(firsts) - MIN_DISTINCT), 1)
    # A rounded value stands for half a step on either side; a floor may lie far below.
    values = ordered[firsts[first - 1 : first + MIN_DISTINCT]]
    least = values[1]
    threshold = min(least - np.diff(values).min() / 2, np.nextafter(least, -np.inf))
    return np.r_[threshold, ordered[ordered >= least]]


def group_values(top: Floats) -> Groups:
    """Return the values of `take_top` in groups, which are single values at the top.

    A value stands for all that is rounded to it, and a pile at an instrument's limit
    for all above.
    """
    threshold, values = top[0], top[1:]
    half_step = resolution(values) / 2 if np.ptp(values) else values[:1] - threshold
    firsts = np.flatnonzero(np.diff(values, prepend=-np.inf) > half_step)
    group = np.floor(np.log(len(values) - firsts) / np.log(GROUP_FACTOR))
    firsts = firsts[np.diff(group, prepend=np.inf) < 0]
    counts = np.diff(firsts, append=len(values))
    low = np.r_[threshold, values[firsts[1:]] - half_step]
    high = np.where(piled(values, half_step), np.inf, values + half_step)
    return Groups(low, high[firsts + counts - 1], counts)


def fit_tail(
    ordered: Floats,
    count: float,
    centre: float = ROW_SHAPE,
    inflation: Inflation = np.ones_like,
) -> Tail:
    """Fit to about the top `count` of sorted values, or to fewer, by the posterior.

    The prior on the shape has its `centre`, and that on log σ is normal around the log
    of the mean excess. A threshold's probability is proportional to its prior, times
    its marginal likelihood to the power `TEMPERING_EXPONENT`.

    From each threshold to the next, the log-likelihood is divided by the `inflation`
    there. So a hurricane of one day counts in full above tides that last a week.
    """
    # Values that differ only by the computer's rounding are made equal.
    distinct = np.diff(ordered, prepend=-np.inf) > noise(ordered[-int(2 * count) - 9 :])
    ordered = np.maximum.accumulate(np.where(distinct, ordered, -np.inf))
    groups = group_values(take_top(ordered, count))
    firsts = _candidates(groups.counts)
    excesses = groups.above(firsts)
    sizes, reaches = excesses.counts.sum(axis=1), excesses.reaches
    inflations = inflation(sizes.astype(float))
    weights = np.repeat(1 / inflations, np.diff(firsts, append=len(groups.counts)))

    def shape_prior(shape: Floats, heavy_scale: float, n: Floats) -> Floats:
        # A bounded tail gives no absurd level, so even a few values may show one.
        light = shape_loss(shape, (centre, SHAPE_PRIOR[1]), np.inf)
        heavy = shape_loss(shape, (centre, heavy_scale), n[:, None])
        return np.where(shape < centre, light, heavy)

    def loss(theta: Floats) -> Floats:
        scale, shape = _scale_and_shape(theta, reaches)
        prior = shape_prior(shape, HEAVY_SCALE, sizes)
        prior += (theta[..., 0] / LOG_SCALE) ** 2 / 2
        log_jacobian = theta.sum(axis=2) - np.log(reaches[:, None])
        return excesses.loss(scale, shape, weights) + prior - log_jacobian

    parameters, log_evidence = find_posterior(
        loss, excesses.guess(0.1), DRAWS_PER_THRESHOLD
    )
    # To be compared, all candidates must explain the values above the lowest one.
    between = [_exponential_likelihood(groups, *pair) for pair in pairwise(firsts)]
    log_evidence += np.cumsum([0, *between / inflations[:-1]])
    steps = np.arange(len(firsts))
    log_prior = -RAISING_COST * (steps > 0) - STEP_COST * steps
    shares = softmax(log_prior + TEMPERING_EXPONENT * log_evidence)
    candidates = groups.low[firsts], sizes, shares, excesses.units, reaches

    # The estimate has a narrower prior on heavy shapes than the intervals have.
    _, shapes = _scale_and_shape(parameters.draws, reaches)
    log_ratios = shape_prior(shapes, HEAVY_SCALE, sizes)
    log_ratios -= shape_prior(shapes, SHAPE_PRIOR[1], OVERRULING_FACTOR * sizes)
    lighter = _under_prior(shares, parameters.weights, log_ratios)
    return _median_tail(TailPosterior(*candidates, parameters, inflations, lighter))


def _under_prior(shares: Floats, weights: Floats, log_ratios: Floats) -> Any:
    """Return the draws' relative weights under another prior, in half precision.

    `shares` are the thresholds' probabilities. The draws' `weights`, and the logarithms
    of that prior over theirs, have a row for each threshold. What the prior changes in
    a threshold's evidence is tempered, as the evidence itself is.
    """
    gains = logsumexp(log_ratios, axis=1, b=weights, keepdims=True)
    tempered = log_ratios - (1 - TEMPERING_EXPONENT) * gains
    with np.errstate(divide="ignore"):
        logs = np.log(shares[:, None] * weights) + tempered
    return np.exp(logs - logs.max()).astype(np.float16).ravel()


def _candidates(counts: Floats) -> Ints:
    """Return the groups at which a tail may start, given the size of each group."""
    sizes = np.cumsum(counts[::-1])[::-1]
    n_candidates = max(np.log(sizes[0] / MIN_EXCESSES) / np.log(THRESHOLD_FACTOR), 1)
    wanted = sizes[0] / THRESHOLD_FACTOR ** np.arange(n_candidates)
    allowed = sizes[: max(len(sizes) + 1 - MIN_DISTINCT, 1), None]
    return np.unique(np.abs(allowed - wanted).argmin(axis=0))


def _exponential_likelihood(groups: Groups, first: int, stop: int) -> float:
    """Return the log-likelihood of the groups from one threshold to the next.

    The excesses are exponential, and those beyond the next threshold are censored
    there. The rate is the number of the others, over the sum of all censored excesses.
    """
    start, counts = groups.low[first], groups.counts[first:stop]
    low, high = groups.low[first:stop] - start, groups.high[first:stop] - start
    censored = groups.counts[stop:].sum() * (groups.low[stop] - start)
    rate = counts.sum() / (counts @ (low + high) / 2 + censored)
    log_shares = np.log(-np.expm1(rate * (low - high))) - rate * low
    return counts @ log_shares - rate * censored


def _median_tail(posterior: TailPosterior) -> Tail:
    """Return the tail from the median threshold that has two of the median levels.

    The ratio of their excesses gives the shape, and either excess then gives the scale.
    """
    median = posterior.median(
        np.arange(len(posterior.sizes)).repeat(DRAWS_PER_THRESHOLD)
    )
    threshold, size = posterior.thresholds[median], posterior.sizes[median]
    counts = np.array([NEAR_SHARE * size, FAR_COUNT * min(size / MIN_EXCESSES, 1)])
    levels = posterior.draws.level(counts[:, None])
    near, far = posterior.median(levels) - threshold
    shapes = np.linspace(-2, 3, 501)
    unit_near, unit_far = boxcox(size / counts[:, None], shapes)
    shape = np.interp(far / near, unit_far / unit_near, shapes)
    scale = near / boxcox(1 / NEAR_SHARE, shape)
    return Tail(threshold, size, scale, shape, posterior=posterior)


def _exact_excesses(top: Floats) -> Excesses:
    """Return the values of `take_top` as thin intervals, which gives the plain density.

    Far from the top, values of nearly equal rank stand at their mean.
    """
    values = top[1:] - top[0]
    ranks = np.arange(len(values), 0, -1)
    groups = -np.floor(np.log(ranks) / np.log(FINE_GROUP_FACTOR))
    _, firsts, counts = np.unique(groups, return_index=True, return_counts=True)
    unit = np.median(values)
    x = np.add.reduceat(values, firsts)[None] / counts / unit
    ends = np.array([x - THIN_INTERVAL * (1 + x), x])
    return Excesses(ends, counts[None], unit, x[:, -1])


def fit_plain_tail(ordered: Floats, count: float) -> Tail:
    """Fit to about the top `count` of sorted values, by maximum likelihood.

    No shape below −1 is taken, for there the likelihood has no bound. At −1 it is
    greatest for the uniform distribution that ends at the record.
    """
    top = take_top(ordered, count)
    excesses = _exact_excesses(top)

    def loss(theta: Floats) -> Floats:
        scale, shape = _scale_and_shape(theta, excesses.reaches)
        return np.where(shape < -1, np.inf, excesses.loss(scale, shape))

    mode, _ = find_mode(loss, excesses.guess(0.5), within=1e-7)
    uniform = np.log([[*excesses.reaches, 1e-9]])
    rivals = np.stack([mode, uniform], axis=1)
    best = rivals[:, [loss(rivals).argmin()]]
    scale, shape = np.ravel(_scale_and_shape(best, excesses.reaches))
    return Tail(top[0], len(top) - 1, excesses.units * scale, shape, top)


def likely_tails(top: Floats, z: float) -> Tail:
    """Return tails whose penalised log-likelihood is z² / 2 below its maximum.

    A level's range over them is its profile interval. Each array has the shape
    (n_directions,). The parameters are those of `_scale_and_shape`, and the error of
    the logarithm of the size k, which is normal with variance 1 / k.

    One penalty is on the shape. The other keeps a tail from ending at the record: it is
    the record's cumulative hazard, log(1 + ξ x / σ) / ξ, over the mean of all values'.
    """
    excesses, size = _exact_excesses(top), len(top) - 1
    of_record = excesses.ends[1] / excesses.reaches

    def loss(theta: Floats) -> Floats:
        scale, shape = _scale_and_shape(theta, excesses.reaches)
        with np.errstate(all="ignore"):
            hazards = np.log1p(np.expm1(theta[..., 1:2]) * of_record)
            ending = hazards[..., -1] / np.average(hazards, 2, excesses.counts[0])
        penalty = shape_loss(shape, PROFILE_PENALTY, np.inf) + ENDING_PENALTY * ending
        total = excesses.loss(scale, shape) + penalty + size * theta[..., 2] ** 2 / 2
        return np.where(np.isnan(total) | (shape < -1), np.inf, total)

    mode, root = find_mode(loss, np.c_[excesses.guess(0.5), 0], within=1e-7)
    theta = region_boundary(loss, mode, root, z, fixed_points(N_DIRECTIONS, 3)[None])
    (scale,), (shape,) = _scale_and_shape(theta, excesses.reaches)
    return Tail(top[0], size * np.exp(theta[0, :, 2]), excesses.units * scale, shape)
