"""Return curves of two columns: the levels that both, or either, exceed once in a time.

Each point is found on a straight path in the plane of the two columns' rarities,
−log P(X > x). The paths fan out from a corner, so they meet the curve in order.
"""

from functools import partial

import numpy as np

from skvario._stats import solve
from skvario._utils.messages import name_columns
from skvario._utils.typing import Floats
from skvario.risk._contours import find_contours
from skvario.risk._distribution import JointDistribution
from skvario.risk._events import Event

#: The paths' angles, from the first column's axis to the second's.
ANGLES = np.linspace(0, np.pi / 2, 81)
# Two more at each end follow a curve through the low values of a column.
_WHOLE = np.sort(np.r_[ANGLES, np.ravel([[a, np.pi / 2 - a] for a in (0.001, 0.005)])])
# An "or" curve never ends. It is cut where one column is this much rarer than the
# period, so that the other is within 1% of its own.
_RARER = np.log(100)
# The curve is sought up to this far past each column's own return level, in rarity.
_SLACK = 2
# A point's period may be off by this share.
_TOLERANCE = 0.015
KINDS = ("and", "or", "contour")
# The density is the mean over a box this far each way, as a part of the way from a
# column's median to its return level. That is wide enough to smooth the record's rays.
_BOX = 0.04
# A fit cannot rank points whose density is at least this share of the greatest. Along
# a curve of weakly dependent columns most are, so the middle of them is taken.
_AS_LIKELY = 0.8


def trace_curve(
    pair: JointDistribution, period: float, tops: Floats, either: bool, angles: Floats
) -> Floats:
    """Return a point for each angle, with the first column falling.

    `tops` are the `own_levels` of the period.
    """
    least = pair.margins.least
    own, floors = _rarities(pair, tops), _rarities(pair, least)
    nodes = np.linspace(floors, own + _RARER, 100)
    tables = [
        (m, np.r_[x, column.quantiles(np.exp(-m[1:]))])
        for column, m, x in zip(pair.singles, nodes.T, least, strict=True)
    ]

    def point(t: Floats, angle: Floats) -> Floats:
        way = np.c_[np.cos(angle), np.sin(angle)]
        way /= way.max(axis=1, keepdims=True)
        if either:
            rarities = (
                own + _RARER - (1 - t[:, None]) * way[:, ::-1] * (_RARER + _SLACK)
            )
        else:
            rarities = floors + t[:, None] * way * (own + _SLACK - floors)
        return np.transpose([np.interp(rarities[:, j], *tables[j]) for j in (0, 1)])

    def rate(t: Floats, angle: Floats) -> Floats:
        rates = pair.rates(Event.of(point(t, angle), at_least=int(either)))
        return np.nan_to_num(rates, nan=1e3 / period)  # episodes run together

    start, target = np.zeros_like(angles), np.full_like(angles, 1 / period)
    t = solve(rate, start, start + 1, target, angles, within=_TOLERANCE / 10)
    if (np.abs(rate(t, angles) * period - 1) > _TOLERANCE).any():
        raise ValueError(
            f"{name_columns([0, 1], pair.names)} have no curve for {period:g} years: "
            "along a part of it, no levels are passed that often, or their episodes "
            "run together. Ask for a longer period."
        )
    return point(t, angles)


def joint_curve(pair: JointDistribution, period: float, either: bool) -> Floats:
    """Return a whole curve, with the first column rising and the second falling."""
    tops = own_levels(pair, period)
    points = trace_curve(pair, period, tops, either, _WHOLE)[::-1]
    if not either:
        # At the ends one column is free: below all its values, and dry days too.
        free = pair.margins.least
        free -= 1e-9 * (tops - free)
        points = np.vstack([[free[0], tops[1]], points, [tops[0], free[1]]])
        points = np.minimum(points, tops)
    # The lengths of episodes are counted, so they are rough, and can dent a curve.
    rising = points * [1, -1]
    upper, lower = np.maximum.accumulate(rising), np.minimum.accumulate(rising[::-1])
    even = (upper + lower[::-1]) / 2 * [1, -1]
    keep = (even == points).all(axis=1)
    if not keep.all():
        rates = pair.rates(Event.of(even[~keep], at_least=int(either)))
        keep[~keep] = np.abs(rates * period - 1) < _TOLERANCE
    return even[keep]


def own_levels(joint: JointDistribution, period: float) -> Floats:
    """Return each column's return level."""
    return np.ravel([one.return_levels(np.array([period])) for one in joint.singles])


def _rarities(joint: JointDistribution, levels: Floats) -> Floats:
    columns = zip(joint.singles, levels[:, None, None], strict=True)
    return -np.log(
        np.ravel([one.probabilities(Event.of(x)) for one, x in columns]) + 1e-300
    )


def find_curves(
    pair: JointDistribution, periods: Floats, kind: str, swap: bool
) -> list[Floats]:
    """Return the points of each period's curve; the second column first if `swap`."""
    if kind == "contour":
        curves = find_contours(pair.smooth, periods)
    else:
        curves = [
            pair.margins.snap(joint_curve(pair.smooth, years, kind == "or"))
            for years in periods
        ]
    return [points[::-1, ::-1] for points in curves] if swap else curves


def find_design_events(pair: JointDistribution, periods: Floats, kind: str) -> Floats:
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
    return pair.margins.snap(np.array(events))


def _densest(
    pair: JointDistribution, points: Floats, places: Floats, tops: Floats
) -> float:
    """Return the place along a curve at which the density is greatest."""
    medians = np.ravel([one.quantiles(np.array([0.5])) for one in pair.singles])
    reach = _BOX * np.abs(tops - medians)
    # Dry days are a mass, not a density.
    low, high = np.maximum(points - reach, pair.margins.least), points + reach
    chances = pair.probabilities(Event(low, high, np.full_like(low, np.nan)))
    density = chances / np.prod(high - low, axis=1)
    weights = np.maximum(density - _AS_LIKELY * density.max(), 0) + 1e-300
    return float(np.interp(weights.sum() / 2, weights.cumsum() - weights / 2, places))
