"""Return curves of two columns: the levels that both, or either, exceed once in a time.

Each point is found on a straight path in the plane of the two columns' rarities,
−log P(X > x). The paths fan out from a corner, so they meet the curve in order.
"""

import numpy as np

from skvario._stats import solve
from skvario._utils.messages import name_columns
from skvario._utils.typing import Floats
from skvario.risk._events import Event
from skvario.risk._model import Model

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


def trace_curve(
    pair: Model, period: float, tops: Floats, either: bool, angles: Floats
) -> Floats:
    """Return a point for each angle, with the first column falling.

    `tops` are the `own_levels` of the period.
    """
    least = least_levels(pair)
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


def joint_curve(pair: Model, period: float, either: bool) -> Floats:
    """Return a whole curve, with the first column rising and the second falling."""
    tops = own_levels(pair, period)
    points = trace_curve(pair, period, tops, either, _WHOLE)[::-1]
    if not either:
        # At the ends one column is free: below all its values, and dry days too.
        free = least_levels(pair)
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


def least_levels(model: Model) -> Floats:
    """Return each column's least value, in any state."""
    states = np.flatnonzero(model.states.months.any(axis=1))
    return model.to_units(np.zeros((len(states), len(model.names))), states).min(axis=0)


def own_levels(model: Model, period: float) -> Floats:
    """Return each column's return level."""
    return np.ravel([one.return_levels(np.array([period])) for one in model.singles])


def _rarities(model: Model, levels: Floats) -> Floats:
    columns = zip(model.singles, levels[:, None, None], strict=True)
    return -np.log(np.ravel([one.chances(Event.of(x)) for one, x in columns]) + 1e-300)
