"""One column's distribution: ranks in the body, and a generalized Pareto tail."""

from functools import partial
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
from skvario._stats import Bounds
from skvario._utils.params import check_fraction
from skvario._utils.storage import stored
from skvario._utils.typing import Floats
from skvario.margins._pareto import (
    Tail,
    TailPosterior,
    fit_plain_tail,
    fit_tail,
    usual_count,
)
from skvario.margins._pareto_likelihood import likely_levels, tail_choices
from skvario.margins._posterior import SHAPE_PRIOR, weighted_quantiles

# Knots this far apart, in log odds, keep each probability to well under 1%.
_KNOT_STEP = 0.04
#: Episodes are seen to shorten until so many windows are left (3% at a buoy).
LAST_WINDOWS = 30


@stored
class Margin(NamedTuple):
    """A map from a column's values to standard exponential ones."""

    #: The distinct values of the body, then the threshold; and their images.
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

    def interval(self, z: Floats, counts: Floats, miss: float, inflation: float) -> Any:
        """Return limits for levels that the record should pass `counts` times."""
        if self.posterior:
            found = self._quantiles(z, counts, 0.5, miss / 2, 1 - miss / 2)
            return z + found[1:] - found[0]
        assert self.top is not None
        rarity, ends = self.transform(z).clip(max=600), [z[None]]
        spread = np.sqrt(inflation / counts) * ndtri(miss / 2) * [[1], [-1]]
        # The second interval only adds to the first, so it may miss twice as often.
        misses = miss, min(2 * miss, (1 + miss) / 2)
        for (start, excess), share in zip(tail_choices(self.top), misses, strict=False):
            deviance = inflation * ndtri(share / 2) ** 2
            ends.append(start + np.array(likely_levels(excess, counts, deviance)))
            # A level that is often passed needs no tail: its count is Poisson.
            often = counts > len(excess) / 2
            ends[-1][:, often] = self.inverse((rarity + spread)[:, often])
        return np.array([np.vstack(ends).min(axis=0), np.vstack(ends).max(axis=0)])

    def predictive(self, z: Floats, counts: Floats) -> Floats:
        """Return the levels that `counts` values pass on average over the posterior."""
        if not self.posterior:
            raise ValueError(
                "predictive=True needs a posterior: refit with tail_quantile='auto'."
            )
        (medians,) = self._quantiles(z, counts, 0.5)
        return z + self.posterior.predictive(counts, medians) - medians

    def _quantiles(self, z: Floats, counts: Floats, *q: float) -> Floats:
        assert self.posterior
        rarity = self.transform(z).clip(max=600)[:, None, None]
        draws = self.posterior.levels(
            counts, lambda k: self.inverse(rarity - np.log(k))
        )
        return weighted_quantiles(draws, self.posterior.weights, q)

    def thinned(self) -> "Margin":
        """Return it with a few hundred knots, even in the log odds of the rank."""
        odds = np.log(np.expm1(self.images))
        kept = np.unique(np.floor(odds / _KNOT_STEP), return_index=True)[1]
        kept = np.unique(
            np.r_[0, 1, 2, kept, kept[1:] - 1, len(odds) - 1].clip(0, len(odds) - 1)
        )
        return self._replace(knots=self.knots[kept], images=self.images[kept])


def check_tail_quantile(quantile: Any) -> float | None:
    """Return a number, or None for "auto"."""
    if isinstance(quantile, str) and quantile == "auto":
        return None
    return check_fraction(quantile, "tail_quantile, unless 'auto',")


def fit_rows(
    column: Floats, quantile: float | None, fit: Any = None, part: float = 1
) -> tuple[Floats, Tail]:
    """Return a column's sorted values, and their tail.

    Without a quantile, `fit` is given `part` of the usual number of values.
    """
    ordered = np.sort(column[~np.isnan(column)])
    if quantile is not None:
        return ordered, fit_plain_tail(ordered, (1 - quantile) * len(ordered))
    # Dry days say nothing of how many wet ones make a tail.
    count = part * usual_count(int(np.sum(ordered > ordered[0])) + 1)
    return ordered, (fit or fit_tail)(ordered, count)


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
    return Margin(knots, images, tail.scale, *tail[3:])


def window_margin(
    column: Floats, clusters: Clusters, stride: int, tail: Tail
) -> Margin:
    """Return the margin of a column's windows. `clusters` are of that column alone."""
    maxima = sliding_max(column, clusters.run_length)
    ordered = np.sort(maxima[~np.isnan(maxima)])
    exposure = min(row_exposure(column, stride), len(ordered))
    body = join(ordered, tail)
    # Lost values lower a window's maximum as a shorter window would.
    images = -np.log1p(-((-np.expm1(-body.images)) ** (len(ordered) / exposure)))
    # Episodes shorten as the level rises, so the tail starts where that is last seen.
    last = np.log(len(ordered) / clusters.run_length / LAST_WINDOWS)
    rising = np.arange(images[-1], max(last, images[-1]) + 0.05, 0.1)
    counts = (
        exposure / np.expm1(rising) / clusters.lengths(Bounds.above(rising[:, None]))
    )
    levels = np.maximum.accumulate(tail.level(counts))
    levels = np.maximum(levels, np.nextafter(body.knots[1], np.inf))
    kept = body.knots < levels[0]
    return Margin(
        np.r_[body.knots[kept], levels],
        np.r_[images[kept], rising],
        tail.scale * (tail.size / counts[-1]) ** tail.shape,
        *tail[3:],
    )


def fit_peaks(
    column: Floats, gap: int, quantile: float | None, fit: Any = None
) -> tuple[Floats, Tail]:
    """Return the sorted peaks of a column's episodes, and their tail."""
    peaks = find_peaks(column, gap)
    if quantile is None:
        count = usual_count(2 * len(peaks))  # they are those of half the windows
        # The peaks of long, smooth runs take longer to reach their limiting
        # distribution. Without this, a buoy's 50-year wave comes out half as high
        # again.
        size = np.sum(column >= peaks[-int(count) - 1]) / count
        count /= np.sqrt(max(size, 1))
    else:
        count = int(np.sum(peaks > top_level(column, 1 - quantile)))
    usual = partial(fit_tail, usual=SHAPE_PRIOR[0]) if gap > 1 else fit_tail
    fit = fit_plain_tail if quantile else fit or usual
    return peaks, fit(peaks, count)
