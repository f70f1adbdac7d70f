"""Tails by maximum likelihood, with profile intervals.

They serve a fit with a `tail_quantile`, and a stored one that has no posterior.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, xlogy

from skvario._utils.typing import Floats

# A second threshold, with this part of the excesses, sees a top that has another
# distribution.
_HIGHER, _FEWEST = 1 / 8, 12
# The likely region is searched on a grid of so many points each way.
_POINTS = 41
# Above a raised threshold, the shape is held closer on the heavy side. Thresholds rise
# by the next factor, and must beat the usual one by so much log-likelihood.
_RAISED_SPREAD, _STEP, _CLEARLY = 0.06, 2**0.5, 3
# Measured tails seldom have a shape beyond ±0.4, and light ones seem a little bounded
# at any finite level. The penalty is a Student distribution's with this
# centre and scale, and with 2 degrees of freedom, so that clear evidence can overrule
# it.
_USUAL_SHAPE, SHAPE_SPREAD = -0.05, 0.25


def tail_choices(top: Floats) -> list[tuple[float, Floats]]:
    """Return the thresholds that an interval allows for, each with its excesses."""
    thresholds, values = [float(top[0])], top[1:]
    if len(values) >= 2 * _FEWEST and len(np.unique(values)) > 5:
        thresholds.append(place_threshold(values, max(_HIGHER * len(values), _FEWEST)))
    return [(level, values[values > level] - level) for level in thresholds]


def likely_levels(
    excess: Floats, counts: Floats, deviance: float
) -> tuple[Floats, Floats]:
    """Return the least and the greatest excess that `counts` values may be beyond.

    Those are over all scales, shapes and numbers of excesses whose penalised likelihood
    is within `deviance` of the best: the profile likelihood interval.
    """
    n, (grid, losses) = len(excess), search_growth(excess, SHAPE_SPREAD)
    near = np.flatnonzero(losses <= losses.min() + deviance)
    first, last = grid[(near[[0, -1]] + [-1, 1]).clip(0, len(grid) - 1)]
    growth = np.linspace(first, last, _POINTS)
    scale, shape, loss = profile(excess, growth, SHAPE_SPREAD)
    # Scale and shape times one factor keep their ratio, so the loss has a closed form.
    logs = np.linspace(-1.5, 1.5, _POINTS)[:, None] * np.sqrt(deviance / n)
    loss = loss + n * (logs + np.expm1(-logs)) - shape_penalty(shape, SHAPE_SPREAD)
    scale, shape = scale * np.exp(logs), shape * np.exp(logs)
    loss += shape_penalty(shape, SHAPE_SPREAD)
    spare = deviance - 2 * (loss - loss.min())
    likely = spare >= 0
    # What is left of the deviance goes to the Poisson number of excesses.
    factor, rarity = np.exp(np.sqrt(spare[likely] / n)), n / counts[:, None]
    low, high = (
        scale[likely] * boxcox(rarity * k, shape[likely]) for k in (1 / factor, factor)
    )
    return low.min(axis=1), high.max(axis=1)


def place_threshold(ordered: Floats, count: float) -> float:
    """Return a level between two distinct values, with five above where there are."""
    firsts = np.flatnonzero(np.diff(ordered, prepend=-np.inf))
    first = int(np.abs(len(ordered) - firsts - count).argmin())
    first = max(min(first, len(firsts) - 5), 1)
    # A rounded value stands for half a step on either side; a floor may lie far below.
    values = ordered[firsts[first - 1 : first + 5]]
    middle = values[1] - np.diff(values).min() / 2
    return float(min(middle, np.nextafter(values[1], -np.inf)))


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


def choose_threshold(ordered: Floats, usual: float) -> tuple[float, float]:
    """Choose one as `fit_tail` weighs them, by Akaike's criterion; and its `spread`."""
    top = ordered[np.searchsorted(ordered, usual, "right") - 1 :]
    n_steps = int(np.log(len(top) / _FEWEST) / np.log(_STEP))
    counts = (len(top) - 1) / _STEP ** np.arange(1, n_steps + 1)
    levels = np.unique([usual, *(place_threshold(top, count) for count in counts)])
    best, below = usual, 0.0
    least = search_growth(top[1:] - usual, SHAPE_SPREAD)[1].min() - _CLEARLY
    for low, high in pairwise(levels):
        between = np.count_nonzero((top > low) & (top <= high))
        mean = np.sum(top.clip(low, high) - low) / max(between, 1)
        below += xlogy(between, mean) + between + 1
        loss = below + search_growth(top[top > high] - high, _RAISED_SPREAD)[1].min()
        best, least = (high, loss) if loss < least else (best, least)
    return float(best), SHAPE_SPREAD if best == usual else _RAISED_SPREAD
