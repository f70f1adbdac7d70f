"""An event's probability, or its rate, under each of a fit's draws.

Integrating each draw would cost as much as hundreds of answers. But a draw only moves
the event's bounds on the exponential margins, and swaps the copula. So H = −log P is
found in three steps:

1. A frailty copula with the fit's mean χ gives a rough h for every draw's bounds.
2. The fit's own H is integrated at the estimate's bounds, and at lower ones. The line
   through those two points takes h to H.
3. H is integrated for each part of the mixture at two shifts. Its ratio to the fit's
   is taken as the same for all bounds, and its logarithm as linear in the shift.

The tests hold the result against that of `draw_fits`.
"""

from dataclasses import replace

import numpy as np

from skvario._copula import frailty_probabilities, log_probabilities, shifted
from skvario._joint._distribution import Event, JointDistribution
from skvario._joint._draws import Draws, draw
from skvario._stats import FEW, Bounds
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.memory import blocks
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Floats

#: About 25 draws then lie beyond each end of a 95% interval.
N_DRAWS = 1024
#: Bounds are multiplied by this, which takes them to about the end of an interval.
LOWERING = 0.75
#: Where h changes by less than this, its slope is taken as 1.
MIN_CHANGE = 0.02
#: The parts are integrated this many deviations to either side of their estimate.
SHIFT_REACH = 1.5
#: A level may lie beyond the end of the estimate's tail, and not of the draws'. So the
#: slope is taken no further out than a record this many times as long would reach.
SLOPE_RECORD_FACTOR = 1000


def standard_draws(joint: JointDistribution, n: int = N_DRAWS) -> Draws:
    """Return the same draws at every call, so that an interval is repeatable."""
    return draw(joint, n, np.random.default_rng(0))


def event_draws(draws: Draws, event: Event, yearly: bool) -> Floats:
    """Do as `JointDistribution.probabilities`, with the shape (n_draws, n_events).

    A draw in which the condition never holds gives NaN.
    """
    joint = draws.joint
    rows, weights = joint.exposure(event.involved)
    with no_data_warnings():  # the estimate has given them
        found = _unconditional(draws, event, weights, yearly and bool(joint.clusters))
        if not np.isnan(event.given).all():
            condition = _unconditional(draws, event.condition, weights, False)
            found /= np.where(condition > 0, condition, np.nan)
    return found.clip(max=1) * (rows if yearly else 1)


def _unconditional(
    draws: Draws, event: Event, weights: Floats, episodes: bool
) -> Floats:
    """Return the probabilities that events hold, or start: (n_draws, n_events).

    Let H₀ and h₀ be those of the estimate's bounds, and let lower bounds change them by
    ΔH and Δh. With c = `MIN_CHANGE`, a draw with the rough value h gets

        H = (H₀ + slope · (h − h₀)) · ratio,   slope = (Δh ΔH + c²) / (Δh² + c²)
    """
    joint, bounds = draws.joint, _within_reach(draws.joint, event)
    states, shares = joint.pick_states(bounds, weights, FEW)
    few = bounds.like(np.take_along_axis(bounds.stacked, states[..., None], axis=1))

    def exact(events: Bounds) -> Floats:
        _, starts = joint.starts(events, weights, episodes)
        return _minus_log(starts)

    def rough(events: Bounds, shares: Floats) -> Floats:
        each = frailty_probabilities(events, draws.chi, reach)
        return _minus_log(np.vecdot(each, shares))

    exact_centre = exact(bounds)
    furthest = np.log(SLOPE_RECORD_FACTOR * joint.margins.n_observed[0])
    reach = max(exact_centre.max(), furthest)
    rough_centre = rough(few, shares)
    rise = exact(_lower(bounds)) - exact_centre
    run = rough(_lower(few), shares) - rough_centre
    slope = (run * rise + MIN_CHANGE**2) / (run**2 + MIN_CHANGE**2)

    n, parts = draws.shifts.size, []
    every = np.arange(n)
    in_each_state = np.tile(every, states.shape[1])
    for k in blocks(len(states), n * few.low[0].size):
        margins = draws.margins(draws.states(states[k], every), in_each_state)
        boxes = replace(joint, margins=margins).boxes(event.take(k)).stacked
        n_events, _, width = boxes.shape
        by_draw = np.moveaxis(boxes.reshape(n_events, -1, n, width), 2, 0)
        parts.append(rough(bounds.like(by_draw), shares[k]))
    drawn = np.hstack(parts)
    found = exact_centre + slope * (drawn - rough_centre)
    if joint.n_columns > 1:
        found *= _copula_ratios(draws, few, shares)
    return np.where(drawn < -np.log(NEAR_ZERO), np.exp(-found.clip(0)), 0)


def _within_reach(joint: JointDistribution, event: Event) -> Bounds:
    """Return the estimate's bounds, with those that must be passed cut off far out."""
    low, high, levels, k = joint.boxes(event)
    most = np.log(SLOPE_RECORD_FACTOR * joint.margins.n_observed)
    counted = ~np.isnan(event.above)[:, None] & bool(k)
    levels = np.where(counted, levels.clip(max=most), np.inf)
    return Bounds(low.clip(max=most), high, levels, k)


def _copula_ratios(draws: Draws, bounds: Bounds, shares: Floats) -> Floats:
    """Return each draw's H at the estimate's bounds, over the fit's."""
    copula, reach = draws.joint.copula, SHIFT_REACH * draws.deviation
    kinds, kind = np.unique(draws.parts, axis=0, return_inverse=True)
    trials = [shifted(copula, parts, s) for s in (-reach, reach) for parts in kinds]
    each = [np.exp(log_probabilities(c, bounds)) for c in (copula, *trials)]
    logs = np.log(_minus_log(np.vecdot(each, shares)).clip(1e-9))
    weaker, stronger = (logs[1:] - logs[0]).reshape(2, len(kinds), -1)[:, kind.ravel()]
    towards = (1 + draws.shifts[:, None] / SHIFT_REACH) / 2
    return np.exp(weaker + towards * (stronger - weaker))


def _lower(bounds: Bounds) -> Bounds:
    return bounds.like(LOWERING * bounds.stacked)


def _minus_log(probabilities: Floats) -> Floats:
    return -np.log(probabilities.clip(NEAR_ZERO))
