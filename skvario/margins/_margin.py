"""One column's distribution: ranks in the body, and a generalized Pareto tail.

The *exponential margin* of a value x is −log P(X > x).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import boxcox, ndtri

from skvario._clusters import (
    Clusters,
    find_peaks,
    row_exposure,
    sliding_max,
    top_level,
)
from skvario._stats import Bounds, midpoints
from skvario._tables import column_range
from skvario._utils.floats import drop_missing
from skvario._utils.params import check_fraction, is_auto
from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.margins._pareto import (
    MIN_DISTINCT,
    ROW_SHAPE,
    Inflation,
    Tail,
    TailPosterior,
    fit_plain_tail,
    fit_tail,
    likely_tails,
    take_top,
    usual_count,
)
from skvario.margins._posterior import SHAPE_PRIOR

# Knots this far apart, in log odds, keep each probability to well under 1%.
KNOT_STEP = 0.04
# The length of episodes is followed up to the level that this many windows pass, in
# steps of this much on the exponential margin.
LAST_WINDOWS, LENGTH_STEP = 30, 0.1
# Exponential margins are cut off here, so that their exponentials stay positive.
MAX_MARGIN = 600
# A profile interval also tries a second threshold, in case the top has another
# distribution. It leaves this share of the excesses, and at least this many.
HIGHER_SHARE, MIN_HIGHER_EXCESSES = 1 / 8, 12
# A mean over the body is taken at this many quantiles.
N_BODY_QUANTILES = 200


@stored
class Margin(NamedTuple):
    """A map from a column's values to standard exponential ones."""

    #: The body's distinct values, then the threshold; and their exponential margins.
    knots: Floats
    images: Floats
    scale: float
    shape: float
    #: Those of its `Tail`, for intervals.
    top: Floats | None = None
    posterior: TailPosterior | None = None

    @property
    def threshold(self) -> float:
        """Where the tail starts."""
        return self.knots[-1]

    @property
    def atom(self) -> float:
        """The margin just above the least value, which may be a pile."""
        return self.images[1]

    def transform(self, values: Floats) -> Floats:
        """Return −log P(X > value), which is infinite beyond a bounded tail.

        An excess y over the threshold adds log(1 + shape · y / scale) / shape.
        """
        excess, shape = np.maximum(values - self.threshold, 0), self.shape or 1e-12
        with np.errstate(divide="ignore"):
            tail = np.log1p(np.maximum(shape * excess / self.scale, -1)) / shape
        return np.interp(values, self.knots, self.images, left=0) + tail

    def inverse(self, margins: Floats) -> Floats:
        """Return the values with these margins."""
        values = np.interp(margins, self.images, self.knots)
        values[margins <= self.atom] = self.knots[0]
        beyond = margins - self.images[-1]
        in_tail = beyond > 0
        with np.errstate(over="ignore"):
            values[in_tail] += self.scale * boxcox(np.exp(beyond[in_tail]), self.shape)
        return values

    def mean_beyond(self, margins: Floats) -> Floats:
        """Return the mean of the values beyond these margins.

        The mean excess over x in the tail is (σ + ξ (x − threshold)) / (1 − ξ).
        Any part of the body is averaged over evenly spaced quantiles.
        """
        start = np.maximum(margins, self.images[-1])
        level = self.inverse(start)
        scale = self.scale + self.shape * (level - self.threshold)
        tail = level + (scale / (1 - self.shape) if self.shape < 1 else np.inf)
        in_tail = np.exp(margins - start)
        grid = midpoints(N_BODY_QUANTILES)[:, None]
        body = self.inverse(margins - np.log(in_tail + (1 - in_tail) * grid))
        return in_tail * tail + (1 - in_tail) * body.mean(axis=0)

    def profile_interval(
        self, z: Floats, counts: Floats, miss: float, inflation: float
    ) -> tuple[Floats, Floats]:
        """Return limits for the levels `z` of a maximum likelihood fit.

        The record, whose rows have this `inflation`, is expected to pass the levels
        `counts` times. The limits are their range over the `likely_tails` of two
        thresholds. The second is higher, in case the top has another distribution. Its
        interval only adds to the first, so it may miss twice as often.
        """
        assert self.top is not None
        tops, values = [(self.top, miss)], self.top[1:]
        n = values.size
        if n >= 2 * MIN_HIGHER_EXCESSES and len(set(values)) > MIN_DISTINCT:
            higher = take_top(values, max(HIGHER_SHARE * n, MIN_HIGHER_EXCESSES))
            tops.append((higher, min(2 * miss, (1 + miss) / 2)))
        # The number of values above a level is Poisson, so the level's exponential
        # margin has the standard error 1 / √count.
        widening = np.sqrt(inflation)
        error = widening * ndtri(miss / 2) * np.array([[1], [-1]]) / np.sqrt(counts)
        counted = self.inverse(self.transform(z).clip(max=MAX_MARGIN) + error)
        levels = [z]
        for top, share in tops:
            tails = likely_tails(top, widening * ndtri(share / 2))
            fitted = column_range(tails.level(counts[:, None]).T)
            often = 2 * counts > top.size - 1  # such a level needs no tail
            levels.extend(np.where(often, counted, fitted))
        return np.min(levels, axis=0), np.max(levels, axis=0)

    def thinned(self) -> "Margin":
        """Return it with a few hundred knots, even in the log odds of the rank."""
        log_odds, last = np.log(np.expm1(self.images)), len(self.images) - 1
        firsts = np.unique(np.floor(log_odds / KNOT_STEP), return_index=True)[1]
        # The knot before each is kept too, so that a pile keeps both of its edges.
        kept = np.unique(np.r_[1, 2, firsts, firsts - 1, last].clip(0, last))
        return self._replace(knots=self.knots[kept], images=self.images[kept])


def check_tail_quantile(quantile: Any) -> float | None:
    """Return a number, or None for "auto"."""
    if is_auto(quantile):
        return None
    return check_fraction(quantile, "tail_quantile, unless 'auto',")


def fit_rows(
    column: Floats,
    quantile: float | None,
    inflation: Inflation = np.ones_like,
) -> tuple[Floats, Tail]:
    """Return a column's sorted values, and their tail.

    Above a `quantile` it is fitted by maximum likelihood. Without one, it comes from
    `fit_tail`, which takes the `inflation`.
    """
    ordered = np.sort(drop_missing(column))
    if quantile is not None:
        return ordered, fit_plain_tail(ordered, (1 - quantile) * len(ordered))
    # Dry days say nothing of how many wet ones make a tail.
    count = usual_count(np.sum(ordered > ordered[0]) + 1)
    return ordered, fit_tail(ordered, count, inflation=inflation)


def fit_peaks(column: Floats, gap: int, quantile: float | None) -> tuple[Floats, Tail]:
    """Return the sorted peaks of a column's episodes, and their tail."""
    peaks = find_peaks(column, gap)
    if quantile is not None:
        count: Any = np.sum(peaks > top_level(column, 1 - quantile))
        return peaks, fit_plain_tail(peaks, count)
    count = usual_count(2 * len(peaks))  # the peaks are those of half of the windows
    # The peaks of long, smooth runs take longer to reach their limiting distribution.
    rows_per_episode = np.sum(column >= peaks[-int(count) - 1]) / count
    count /= np.sqrt(max(rows_per_episode, 1))
    return peaks, fit_tail(peaks, count, SHAPE_PRIOR[0] if gap > 1 else ROW_SHAPE)


def join(ordered: Floats, tail: Tail) -> Margin:
    """Return the margin that has rank / (n + 1) up to a tail, and then that tail."""
    values, counts = np.unique(ordered[ordered <= tail.threshold], return_counts=True)
    up_to = np.cumsum(counts)
    mid_ranks = up_to - (counts - 1) / 2
    # The least value keeps all its weight, so that dry days stay dry.
    knots = np.r_[
        values[0], np.nextafter(values[0], np.inf), values[1:], tail.threshold
    ]
    ranks = np.r_[mid_ranks[0], up_to[0], mid_ranks[1:], up_to[-1] + 0.5]
    images = -np.log1p(-ranks / (len(ordered) + 1))
    return Margin(knots, images, tail.scale, tail.shape, tail.top, tail.posterior)


def window_margin(
    column: Floats, clusters: Clusters, stride: int, tail: Tail
) -> Margin:
    """Return the margin of a column's window maxima, given the tail of its peaks.

    `clusters` are of that column alone. If a share p of the windows pass a level, in
    episodes that are L rows long, then n p / ((1 − p) L) peaks do in n rows. L shortens
    as the level rises, so the Pareto tail starts where that is last seen.
    """
    maxima = sliding_max(column, clusters.run_length)
    ordered = np.sort(drop_missing(maxima))
    n_windows = len(ordered)
    exposure = min(row_exposure(column, stride), n_windows)
    body = join(ordered, tail)
    # Lost values lower a window's maximum as a shorter window would.
    below = (-np.expm1(-body.images)) ** (n_windows / exposure)
    images = -np.log1p(-below)

    first = images[-1]
    last = max(np.log(n_windows / clusters.run_length / LAST_WINDOWS), first)
    rising = np.arange(first, last + LENGTH_STEP / 2, LENGTH_STEP)
    lengths = clusters.lengths(Bounds.above(rising[:, None]))
    n_peaks = exposure / np.expm1(rising) / lengths
    levels = np.maximum.accumulate(tail.level(n_peaks))
    levels = np.maximum(levels, np.nextafter(body.knots[1], np.inf))
    kept = body.knots < levels[0]
    return body._replace(
        knots=np.r_[body.knots[kept], levels],
        images=np.r_[images[kept], rising],
        scale=tail.scale * (tail.size / n_peaks[-1]) ** tail.shape,
    )
