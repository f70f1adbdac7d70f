"""Confidence intervals for one column's return levels."""

import numpy as np
from scipy.special import ndtri

from skvario._stats import Bounds
from skvario._utils.typing import Floats
from skvario.margins import likely_levels, tail_choices
from skvario.risk._distribution import Model


def level_interval(column: Model, periods: Floats, miss: float) -> Floats:
    """Return the low and the high ends, which leave out the truth with chance `miss`.

    The tail's doubt is found on the steady scale, in the states that the level is
    passed in. The doubt about those states is independent of it.
    """
    column.check_record("level_interval")
    smooth, states = column.smooth, column.states
    levels = smooth.return_levels(periods)
    z = states.standardise(levels[:, None])[..., 0]
    parts = column.exposure(np.ones(1, dtype=bool))[1] * np.exp(
        -column.margins[0].transform(z).clip(max=600)
    )
    parts /= parts.sum(axis=1, keepdims=True)
    typical, moves = np.sum(parts * z, axis=1), parts * states.scale[:, 0]
    reach = (_steady_interval(smooth, typical, miss) - typical) * moves.sum(axis=1)
    if states.errors:
        location, log_scale = states.errors[0]()
        error = np.linalg.norm(moves @ location + (moves * z) @ log_scale, axis=1)
        reach = np.hypot(reach, ndtri(miss / 2) * error) * [[-1], [1]]
    return column.classes[0].snap(np.maximum(levels + reach, states.floors[0]))


def _steady_interval(column: Model, z: Floats, miss: float) -> Floats:
    """Return the union of the intervals at each threshold, around the levels `z`."""
    (margin,), kept = column.margins, column.kept
    assert kept
    assert margin.top is not None
    rarity, runs = margin.transform(z).clip(max=600), kept.runs[0]
    counts = column.n_observed[0] * np.exp(-rarity)
    if column.gap:  # the tail is of episodes
        counts *= column.gap / column.lengths(Bounds.above(rarity[:, None]))
        runs = 1
    spread = np.sqrt(runs / counts) * ndtri(miss / 2) * [[1], [-1]]
    ends = [z[None]]
    # The second interval only adds to the first, so it may miss twice as often.
    misses = miss, min(2 * miss, (1 + miss) / 2)
    for (threshold, excess), share in zip(
        tail_choices(margin.top), misses, strict=False
    ):
        deviance = runs * ndtri(share / 2) ** 2
        own = threshold + np.array(likely_levels(excess, counts, deviance))
        # A level that is often passed needs no tail: its count has a Poisson error.
        often = counts > len(excess) / 2
        own[:, often] = margin.inverse((rarity + spread)[:, often])
        ends.append(own)
    return np.array([np.vstack(ends).min(axis=0), np.vstack(ends).max(axis=0)])
