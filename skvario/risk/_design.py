"""Curves of any kind, and the most likely point on each."""

from functools import partial

import numpy as np

from skvario._utils.typing import Floats
from skvario.risk._contours import find_contours
from skvario.risk._curves import (
    ANGLES,
    joint_curve,
    least_levels,
    own_levels,
    trace_curve,
)
from skvario.risk._events import Event
from skvario.risk._model import Model

KINDS = ("and", "or", "contour")
# The density is the mean over a box this far each way, as a part of the way from a
# column's median to its return level. That is wide enough to smooth the record's rays.
_BOX = 0.04
# A fit cannot rank points whose density is at least this share of the greatest. Along
# a curve of weakly dependent columns most are, so the middle of them is taken.
_AS_LIKELY = 0.8


def find_curves(pair: Model, periods: Floats, kind: str, swap: bool) -> list[Floats]:
    """Return the points of each period's curve; the second column first if `swap`."""
    if kind == "contour":
        curves = find_contours(pair.smooth, periods)
    else:
        curves = [
            pair.snap(joint_curve(pair.smooth, years, kind == "or"))
            for years in periods
        ]
    return [points[::-1, ::-1] for points in curves] if swap else curves


def find_design_events(pair: Model, periods: Floats, kind: str) -> Floats:
    """Return the point of greatest density on each period's curve."""
    smooth, events = pair.smooth, []
    if kind == "contour":
        for years, points in zip(periods, find_contours(smooth, periods), strict=True):
            # Its other parts are calm in one column or both.
            arc = points[: points[:, 1].argmax() + 1]
            way = np.diff(arc, axis=0, prepend=arc[:1]) / np.ptp(points, axis=0)
            way = np.hypot(*way.T).cumsum()
            steps = np.linspace(0, way[-1], len(ANGLES))
            even = np.transpose([np.interp(steps, way, x) for x in arc.T])
            best = _densest(smooth, even, steps, own_levels(smooth, years))
            events.append([np.interp(best, way, x) for x in arc.T])
    else:
        for years in periods:
            tops = own_levels(smooth, years)
            trace = partial(trace_curve, smooth, years, tops, kind == "or")
            angle = _densest(smooth, trace(ANGLES), ANGLES, tops)
            events.append(list(trace(np.array([angle]))[0]))
    return pair.snap(np.array(events))


def _densest(pair: Model, points: Floats, places: Floats, tops: Floats) -> float:
    """Return the place along a curve at which the density is greatest."""
    medians = np.ravel([one.quantiles(np.array([0.5])) for one in pair.singles])
    reach = _BOX * np.abs(tops - medians)
    # Dry days are a mass, not a density.
    low, high = np.maximum(points - reach, least_levels(pair)), points + reach
    chances = pair.chances(Event(low, high, np.full_like(low, np.nan)))
    density = chances / np.prod(high - low, axis=1)
    weights = np.maximum(density - _AS_LIKELY * density.max(), 0) + 1e-300
    return float(np.interp(weights.sum() / 2, weights.cumsum() - weights / 2, places))
