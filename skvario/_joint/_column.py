"""The levels of one column, and how sure they are.

Each function takes the `JointDistribution` of that column alone.
"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from skvario._clusters import find_peaks, sliding_max
from skvario._stats import Bounds, solve
from skvario._tables import column_range
from skvario._utils.floats import drop_missing
from skvario._utils.messages import name_columns
from skvario._utils.typing import Floats
from skvario.margins import MAX_MARGIN, ExtremeValue, Warp, draw_tails, usual_count

if TYPE_CHECKING:
    from skvario._joint._distribution import JointDistribution

#: An event that holds for more of the time has fewer episodes, as they run together.
MAX_EPISODE_SHARE = 0.5
# Return levels are sought down to the one that this share of the windows exceed.
BUSIEST_SHARE = 0.9 * MAX_EPISODE_SHARE
# A predictive tail's scale is measured from this part of a level's exponential margin.
PREDICTIVE_SPAN = 0.75


def column_positions(
    column: "JointDistribution", series: Floats
) -> tuple[Floats, Floats, int]:
    """Give periods to the values or episodes of the tail, or to all maxima.

    Among n rows or windows, the k-th greatest is passed once in (n + 1) / k.
    """
    window, (rows, _) = column.run_length or 1, column.exposure()
    maxima = sliding_max(series, window)
    observed = np.sort(drop_missing(maxima))
    n, (fitted,) = observed.size, column.margins.n_observed
    shortest = 0 if column.margins.maxima else window * fitted / usual_count(fitted)
    shortest /= rows
    if column.clusters:
        observed = find_peaks(series, window)[1:]
        _, most = _busiest_level(column)
        shortest = max(shortest, 1.5 / most)
    periods = (n + 1) / np.arange(1, observed.size + 1) / rows
    shown = periods >= shortest
    return periods[shown], observed[::-1][shown], n


def column_quantiles(column: "JointDistribution", shares: Floats) -> Floats:
    """Return the continuous levels that these shares of the rows exceed."""
    low, high = column_range(column.margins.by_state(-np.log(shares)))
    if np.array_equal(low, high):
        return low
    levels, _ = solve(column.exceeding, low, high, shares)
    return levels


def _busiest_level(column: "JointDistribution") -> tuple[Floats, float]:
    """Return the lowest level whose episodes stay apart, and how many a year."""
    level = column_quantiles(column, np.array([BUSIEST_SHARE]))
    (rate,) = column.exceeding(level, yearly=True)
    return level, rate


def column_levels(column: "JointDistribution", periods: Floats) -> Floats:
    """Return the continuous levels that are exceeded once in these periods."""
    (rows, _), shortest = column.exposure(), periods.min()
    if shortest * rows <= 1:
        raise ValueError(
            f"years must be more than the {1 / rows:.3g} of one row; got {shortest:g}."
        )
    levels = column_quantiles(column, 1 / (periods * rows))
    if not column.clusters:
        return levels
    # Episodes are fewer than their windows, so their level is lower.
    lowest, most = _busiest_level(column)
    if most * shortest < 1:
        raise ValueError(
            f"No level of {name_columns([0], column.names)} has an episode every "
            f"{shortest:g} years: they run together beyond {most:.3g} a year. "
            "Ask for a longer period, or pass a shorter gap."
        )
    rate = partial(column.exceeding, yearly=True)
    levels, _ = solve(rate, lowest, levels, 1 / periods)
    return levels


def uncertain_levels(
    column: "JointDistribution", periods: Floats, miss: float | None
) -> Floats:
    """Return the levels' limits; or with no `miss`, the predictive levels.

    They are found for the stationary level z, and carried to the data's units to
    first order. The states have a normal error σ that is independent of that of z,
    so the two add in squares. It raises a predictive level by σ² / 2s, where s is
    the distance over which the predictive rate falls by the factor e, just below.
    """
    levels, (_, weights) = column_levels(column, periods), column.exposure()
    z, slope, error = column.margins.linearise(levels, weights)
    shift = _stationary_shift(column, z, miss)
    if not np.any(error):
        shift *= slope
    elif miss:
        shift = np.hypot(slope * shift, ndtri(miss / 2) * error) * [[-1], [1]]
    else:
        (margin,) = column.margins.stationary
        exponential = margin.transform(z).clip(max=MAX_MARGIN)
        lower = margin.inverse(PREDICTIVE_SPAN * exponential)
        rise = z + shift - lower - _stationary_shift(column, lower, None)
        scale = slope * rise / ((1 - PREDICTIVE_SPAN) * exponential)
        shift = slope * shift + error**2 / (2 * np.maximum(scale, error / 2))
    return np.maximum(levels + shift, column.margins.states.floors)


def _stationary_shift(
    column: "JointDistribution", z: Floats, miss: float | None
) -> Floats:
    """Return how far the limits, or the predictive levels, lie from levels `z`.

    The limits are quantiles of the draws, or a maximum likelihood fit's profile.
    """
    (margin,), maxima = column.margins.stationary, column.margins.maxima
    exponential = margin.transform(z).clip(max=MAX_MARGIN)
    _check_uncertain(column)
    if maxima:  # it may have other units than z
        rows, gev = np.exp(exponential), maxima.estimate
        found = (
            maxima.level_intervals(rows, miss)
            if miss
            else maxima.with_posterior().predictive_levels(rows)
        )
        return (found[..., 0] - gev.level(1 / rows)) * margin.scale / gev.scale
    if miss and not margin.posterior:
        counts = _counts(column, exponential)
        return margin.profile_interval(z, counts, miss, _inflation(column)) - z
    draws, _ = stationary_draws(column)
    return draws.shifts(exponential, miss)


def stationary_draws(column: "JointDistribution") -> tuple[Any, Floats]:
    """Return the draws of the stationary margin, and their weights."""
    (margin,), maxima = column.margins.stationary, column.margins.maxima
    _check_uncertain(column)
    if maxima:  # it may have other units than z
        ((draws, (weights,)),) = maxima.with_posterior().draws()
        gev, ratio = maxima.estimate, margin.scale / maxima.estimate.scale
        location = margin.location + ratio * (draws.location - gev.location)
        moved = ExtremeValue(location, ratio * draws.scale, draws.shape)
        return moved.take(0), weights
    # Below the first of these margins, episodes run together.
    margins = np.arange(1, 2 + np.log(column.margins.n_observed[0]))
    falling = np.minimum.accumulate(_counts(column, margins))
    return draw_tails(margin, Warp(margins, -np.log(falling)), _inflation(column))


def _check_uncertain(column: "JointDistribution") -> None:
    if not column.has_intervals:
        raise ValueError(
            "This needs the fit's uncertainty. One of its draws has none, so ask "
            "the fit itself; a fit stored by an early release must be fitted again."
        )


def _counts(column: "JointDistribution", margins: Floats) -> Floats:
    """Return how many values, or episodes, the record has above these margins."""
    counts: Floats = np.exp(-margins) * column.margins.n_observed
    if not column.clusters:
        return counts
    lengths = column.clusters.lengths(Bounds.above(margins[:, None]))
    return counts * column.run_length / lengths


def _inflation(column: "JointDistribution") -> float:
    """Return the variance of one of `_counts`, over that of a Poisson number."""
    return 1 if column.clusters else column.sample.inflation[0]
