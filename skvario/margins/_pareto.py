"""The generalized Pareto tail of a column: where it starts, its scale and its shape."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, xlogy

from skvario._utils.typing import Floats

# Measured tails seldom have a shape beyond ±0.4, and light ones seem a little bounded
# at any finite level. The penalty is a Student distribution's with this centre and
# scale, and with 2 degrees of freedom, so that clear evidence can overrule it.
_USUAL_SHAPE, SHAPE_SPREAD = -0.05, 0.25
# Above a raised threshold there are few values, and some of the calm body among them
# would pass for a heavy tail. So that shape is held closer, on the heavy side.
_RAISED_SPREAD = 0.06
# Higher thresholds are tried down to so many excesses, in steps of this factor. One
# must beat the usual threshold by so much log-likelihood, which probability seldom
# gives.
FEWEST, _STEP, _CLEARLY = 12, 2**0.5, 3


class Tail(NamedTuple):
    """The distribution of the `size` values above a threshold."""

    threshold: float
    size: int
    scale: float
    shape: float
    #: The threshold, and then the values above it.
    top: Floats

    def level(self, count: Floats) -> Floats:
        """Return the level that so many values are expected to exceed."""
        return self.threshold + self.scale * boxcox(self.size / count, self.shape)


def usual_count(n: float) -> float:
    """Return how many of `n` values make the tail: 2 n^(2/3), and 30% at most."""
    return min(2 * n ** (2 / 3), 0.3 * n)


def fit_tail(ordered: Floats, count: float, automatic: bool = True) -> Tail:
    """Fit to about the top `count` of sorted values.

    If `automatic`, the shape is penalised, and the threshold rises where the top
    follows another distribution than the values below it.
    """
    threshold, spread = place_threshold(ordered, count), np.inf
    if automatic:
        threshold, spread = _raise_threshold(ordered, threshold)
    top = np.r_[threshold, ordered[ordered > threshold]]
    excess = top[1:] - threshold
    return Tail(threshold, len(excess), *fit_pareto(excess, spread), top)


def place_threshold(ordered: Floats, count: float) -> float:
    """Return a level between two distinct values, with five above where there are."""
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    first = int(np.abs(len(ordered) - firsts - count).argmin())
    first = max(min(first, len(firsts) - 5), 1)
    # A rounded value stands for half a step on either side; a floor may lie far below.
    values = ordered[firsts[first - 1 : first + 5]]
    middle = values[1] - np.diff(values).min() / 2
    return float(min(middle, np.nextafter(values[1], -np.inf)))


def _raise_threshold(ordered: Floats, usual: float) -> tuple[float, float]:
    """Choose a threshold by Akaike's criterion, and the spread of its penalty.

    Below each candidate, they get an exponential distribution from one candidate to the
    next. So rare storms on top of a calm body are fitted alone, and not as one heavy
    tail.
    """
    top = ordered[np.searchsorted(ordered, usual, "right") - 1 :]
    n_steps = int(np.log(len(top) / FEWEST) / np.log(_STEP))
    counts = (len(top) - 1) / _STEP ** np.arange(1, n_steps + 1)
    levels = np.unique([usual, *(place_threshold(top, count) for count in counts)])
    excess = top[1:] - usual
    best, least = usual, search_growth(excess, SHAPE_SPREAD)[1].min() - _CLEARLY
    below = 0.0
    for low, high in pairwise(levels):
        between = np.count_nonzero((top > low) & (top <= high))
        mean = np.sum(top.clip(low, high) - low) / max(between, 1)
        below += xlogy(between, mean) + between + 1
        loss = below + search_growth(top[top > high] - high, _RAISED_SPREAD)[1].min()
        best, least = (high, loss) if loss < least else (best, least)
    return float(best), SHAPE_SPREAD if best == usual else _RAISED_SPREAD


def fit_pareto(excess: Floats, spread: float) -> tuple[float, float]:
    """Return the scale and shape of sorted excesses, by maximum likelihood.

    A finite `spread` penalises the shape.
    """
    grid, losses = search_growth(excess, spread)
    best = int(np.argmin(losses).clip(1, len(grid) - 2))
    growth = minimize_scalar(
        lambda growth: profile(excess, growth, spread)[2],
        bounds=(grid[best - 1], grid[best + 1]),
        options={"xatol": 1e-8},
    ).x
    scale, shape, _ = profile(excess, growth, spread)
    return float(scale), float(shape)


def shape_penalty(shape: Floats, spread: float) -> Floats:
    """Return minus the log density of the shapes that measured tails have."""
    spreads = np.where(shape > _USUAL_SHAPE, spread, SHAPE_SPREAD)
    return 1.5 * np.log1p(((shape - _USUAL_SHAPE) / spreads) ** 2 / 2)


def search_growth(excess: Floats, spread: float) -> tuple[Floats, Floats]:
    """Return a grid of all likely growths, and the loss of `profile` at each."""
    grid = np.sinh(np.linspace(-np.arcsinh(np.log(len(excess)) + 8), 5, 100))
    return grid, profile(excess, grid, spread)[2]


def profile(
    excess: Floats, growth: Floats, spread: float
) -> tuple[Floats, Floats, Floats]:
    """Return the best scale, shape and loss where 1 + shape · max / scale is e^growth.

    Given shape / scale, the best shape is a mean of logarithms, so the search is in one
    dimension (Grimshaw, 1993). No shape below −1 is taken: the likelihood has no bound
    there.
    """
    growth = np.where(growth == 0, 1e-12, growth)
    slope = np.expm1(growth)
    shape = np.log1p(slope[..., None] * (excess / excess[-1])).mean(axis=-1).clip(-1)
    scale = shape / slope * excess[-1]
    loss = len(excess) * (np.log(scale) + shape + 1)
    if spread < np.inf:
        # A tenth of a value above the maximum keeps a tail's end beyond the record.
        loss = loss + shape_penalty(shape, spread) + growth / shape / 10
    return scale, shape, loss
