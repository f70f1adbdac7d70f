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

#: The number of paths, from the first column's axis to the second's.
N_POINTS = 81
# Two more at each end follow a curve through the low values of a column.
_ENDS = np.array([0.001, 0.005])
# An "or" curve never ends. It is cut where one column is this much rarer than the
# period, so that the other is within 1% of its return level.
_RARER = np.log(100)
# The curve is sought up to this far past each column's return level, in rarity.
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
# A column with dry days has its design event in this top share of the rows.
_WET = 0.1


def trace_curve(
    pair: JointDistribution, period: float, tops: Floats, either: bool, angles: Floats
) -> Floats:
    """Return a point for each angle, with the first column falling.

    `tops` are the columns' return levels.
    """
    least = pair.margins.least
    tables = [_tabulate(*each) for each in zip(pair.singles, least, tops, strict=True)]
    floors = np.array([rarities[0] for rarities, _ in tables])
    marks = np.ravel(list(map(_rarities, pair.singles, tops[:, None])))

    def point(t: Floats, angle: Floats) -> Floats:
        t, way = t[:, None], np.c_[np.cos(angle), np.sin(angle)]
        way /= way.max(axis=1, keepdims=True)
        if either:
            rarities = marks + _RARER - (_RARER + _SLACK) * (1 - t) * way[:, ::-1]
        else:
            rarities = floors + t * way * (marks + _SLACK - floors)
        return np.transpose([np.interp(rarities[:, j], *tables[j]) for j in (0, 1)])

    def rate(t: Floats, angle: Floats) -> Floats:
        rates = pair.rates(Event.of(point(t, angle), at_least=int(either)))
        return np.nan_to_num(rates, nan=1e3 / period)  # episodes run together

    t, misses = solve(rate, 0, 1, 1 / period, angles, within=_TOLERANCE / 5)
    if (misses > _TOLERANCE).any():
        raise ValueError(
            f"{name_columns([0, 1], pair.names)} have no curve for {period:g} years: "
            "along a part of it, no levels are passed that often, or their episodes "
            "run together. Ask for a longer period."
        )
    return point(t, angles)


def joint_curve(
    pair: JointDistribution, period: float, tops: Floats, either: bool, n_points: int
) -> Floats:
    """Return a whole curve, with the first column rising and the second falling."""
    angles = np.r_[np.linspace(0, np.pi / 2, n_points), _ENDS, np.pi / 2 - _ENDS]
    points = trace_curve(pair, period, tops, either, np.sort(angles))[::-1]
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


def _tabulate(column: JointDistribution, least: float, top: float) -> Floats:
    """Return rarities and their levels, from the least value to well past `top`."""
    (end,) = _rarities(column, np.array([top])) + _RARER
    each = column.margins.by_state(np.linspace(0, end, 100))
    levels = np.unique(np.r_[least, each.min(axis=0)[:20], each.max(axis=0)])
    return np.array([_rarities(column, levels), levels])


def _rarities(column: JointDistribution, levels: Floats) -> Floats:
    return -np.log(column.probabilities(Event.of(levels[:, None])) + 1e-300)


def find_curves(
    pair: JointDistribution, periods: Floats, kind: str, n_points: int
) -> list[Floats]:
    """Return the points of each period's curve."""
    if kind == "contour":
        return find_contours(pair.smooth, periods)
    curves = []
    for years, tops in zip(periods, pair.smooth.return_levels(periods), strict=True):
        points = joint_curve(pair.smooth, years, tops, kind == "or", n_points)
        # A free end stays just below its column's floor, unless that is a count.
        free = (points < 0) & (points > -1e-8 * tops) & pair.margins.continuous
        curves.append(np.where(free, points, pair.margins.snap(points.copy())))
    return curves


def find_design_events(pair: JointDistribution, periods: Floats, kind: str) -> Floats:
    """Return the point of greatest density on each period's curve."""
    smooth, events = pair.smooth, []
    levels = smooth.return_levels(periods)
    if kind == "contour":
        for tops, points in zip(levels, find_contours(smooth, periods), strict=True):
            # Its other parts are calm in one column or both.
            arc = points[: points[:, 1].argmax() + 1]
            way = np.diff(arc, axis=0, prepend=arc[:1]) / np.ptp(points, axis=0)
            way = np.hypot(*way.T).cumsum()
            steps = np.linspace(0, way[-1], N_POINTS)
            even = np.transpose([np.interp(steps, way, x) for x in arc.T])
            best = _densest(smooth, even, steps, tops)
            events.append([np.interp(best, way, x) for x in arc.T])
    else:
        angles = np.linspace(0, np.pi / 2, N_POINTS)
        for years, tops in zip(periods, levels, strict=True):
            trace = partial(trace_curve, smooth, years, tops, kind == "or")
            angle = _densest(smooth, trace(angles), angles, tops)
            events.append(list(trace(np.array([angle]))[0]))
    return pair.margins.snap(np.array(events))


def _densest(
    pair: JointDistribution, points: Floats, places: Floats, tops: Floats
) -> float:
    """Return the place along a curve at which the density is greatest."""
    medians = pair.quantiles(np.array([0.5]))[0]
    reach = _BOX * np.abs(tops - medians)
    # Dry days are a mass, not a density.
    low, high = np.maximum(points - reach, pair.margins.least), points + reach
    probabilities = pair.probabilities(Event(low, high, np.full_like(low, np.nan)))
    density = probabilities / np.prod(high - low, axis=1)
    # Drizzle is denser than any rain, but makes no compound event.
    ordinary = (points < pair.quantiles(np.array([_WET]))) & pair.margins.dry
    if not (calm := ordinary.any(axis=1)).all():
        density[calm] = 0
    weights = np.maximum(density - _AS_LIKELY * density.max(), 0) + 1e-300
    return float(np.interp(weights.sum() / 2, weights.cumsum() - weights / 2, places))
