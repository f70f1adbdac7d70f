"""Return curves of two columns: the levels that both, or either, exceed once in a time.

Each point is found on a straight path in the plane of the two columns' exponential
margins, −log P(X > x). The paths fan out from a corner, so they meet the curve in
order. Arrays of points have the shape (n_points, 2).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import ConvexHull

from skvario._joint._column import column_quantiles
from skvario._joint._contours import find_contours, unit_vectors
from skvario._joint._distribution import Event, JointDistribution
from skvario._joint._draws import Draws
from skvario._joint._event_draws import event_draws, standard_draws
from skvario._stats import solve
from skvario._tables import column_range
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.messages import name_columns
from skvario._utils.typing import Floats, Ints

KINDS = ("and", "or", "contour")
RIGHT_ANGLE = np.pi / 2
#: The number of paths, from the first column's axis to the second's.
N_POINTS = 81
# Paths at these angles from each axis follow a curve through a column's low values.
END_ANGLES = np.array([0.001, 0.005])
# An "or" curve never ends. It is cut where one column's exponential margin is this far
# beyond that of its return level, so that the other is within 1% of its own period.
OR_CUTOFF = np.log(100)
# A path goes this far past each column's return level, on the exponential margin.
PATH_SLACK = 2
# Along a path, each column's levels are interpolated between this many quantiles.
N_QUANTILES = 100
# A point's period may be off by this share.
PERIOD_TOLERANCE = 0.015
# The density is the mean over a box this far each way, as a part of the way from a
# column's median to its return level. That smooths the conditional extremes' residuals.
DENSITY_BANDWIDTH = 0.04
# A fit cannot rank points whose density is at least this share of the greatest. Along
# a curve of weakly dependent columns most are, so the middle of them is taken.
TIED_DENSITY = 0.8
# A column with dry days has its design event in this top share of the rows.
WET_SHARE = 0.1
# A band is found at this many points of its curve, to this share of the period, between
# these multiples of their distance from a centre.
N_BAND_POINTS, BAND_TOLERANCE, STRETCH_RANGE = 9, 0.03, (0.3, 30)
# These are enough draws for a band, whose points are joined smoothly.
N_BAND_DRAWS = 400


def trace_curve(
    pair: JointDistribution, period: float, tops: Floats, either: bool, angles: Floats
) -> Floats:
    """Return the curve's point on the path at each angle; the first column falls.

    `tops` are the columns' return levels. The paths of an "and" curve start at the
    columns' least values, and those of an "or" curve end far beyond both `tops`.
    """
    ends = np.c_[pair.margins.least, tops]
    floors, marks = np.transpose(list(map(_exponential, pair.singles, ends)))
    cuts = marks + OR_CUTOFF
    nodes = np.linspace(floors, cuts, N_QUANTILES).T
    tables = list(map(column_quantiles, pair.singles, np.exp(-nodes)))

    def point(t: Floats, angle: Floats) -> Floats:
        """Return the levels at the part t of each path; they rise with t."""
        t, way = t[:, None], unit_vectors(angle)
        way /= way.max(axis=1, keepdims=True)
        if either:
            back = (OR_CUTOFF + PATH_SLACK) * (1 - t) * way[:, ::-1]
            margins = cuts - back
        else:
            margins = floors + t * way * (marks + PATH_SLACK - floors)
        return np.transpose(list(map(np.interp, margins.T, nodes, tables)))

    def rate(t: Floats, angle: Floats) -> Floats:
        rates = pair.rates(Event.of(point(t, angle), at_least=either))
        return np.nan_to_num(rates, nan=1e3 / period)  # episodes run together

    t, misses = solve(rate, 0, 1, 1 / period, angles, within=PERIOD_TOLERANCE / 5)
    if misses.max() > PERIOD_TOLERANCE:
        raise ValueError(
            f"{name_columns([0, 1], pair.names)} have no curve for {period:g} years: "
            "along a part of it, no levels are passed that often, or their episodes "
            "run together. Ask for a longer period."
        )
    return point(t, angles)


def _exponential(column: JointDistribution, levels: Floats) -> Floats:
    return -np.log(column.exceeding(levels) + NEAR_ZERO)


def joint_curve(
    pair: JointDistribution, period: float, tops: Floats, either: bool, n_points: int
) -> Floats:
    """Return a whole curve, with the first column rising and the second falling."""
    angles = np.r_[
        np.linspace(0, RIGHT_ANGLE, n_points), END_ANGLES, RIGHT_ANGLE - END_ANGLES
    ]
    points = trace_curve(pair, period, tops, either, -np.sort(-angles))
    if not either:
        # At the ends one column is free: below all its values, and dry days too.
        free = pair.margins.least
        free -= 1e-9 * (tops - free)
        last, first = np.where(np.eye(2), tops, free)
        points = np.minimum(np.vstack([first, points, last]), tops)
    # The lengths of episodes are counted, so they are rough, and can dent a curve. A
    # dent is evened out, and its points are kept if they still have their period.
    rising = points * [1, -1]
    upper, lower = np.maximum.accumulate(rising), np.minimum.accumulate(rising[::-1])
    even = (upper + lower[::-1]) / [2, -2]
    keep = (even == points).all(axis=1)
    if not keep.all():
        rates = pair.rates(Event.of(even[~keep], at_least=either))
        keep[~keep] = np.abs(rates * period - 1) < PERIOD_TOLERANCE
    return even[keep]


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


def find_bands(
    pair: JointDistribution, periods: Floats, kind: str, miss: float
) -> list[Floats]:
    """Return each period's inner curve, estimate and outer curve: (3, n_points, 2).

    Their points lie on the same rays from a centre.
    """
    if kind == "contour":
        found, n = find_contours(pair.smooth, periods, miss), periods.size
        return [_onto_rays(*found[k::n]) for k in range(n)]
    draws = standard_draws(pair.smooth, N_BAND_DRAWS)
    each = zip(find_curves(pair, periods, kind, N_POINTS), periods, strict=True)
    bands = [_band(draws, *both, kind == "or", miss) for both in each]
    return [np.minimum(band, pair.bounds[1]) for band in bands]


def _band(
    draws: Draws, curve: Floats, period: float, either: bool, miss: float
) -> Floats:
    """Return a curve between those on which an end of an interval is `period`."""
    low, high = column_range(curve)
    centre = 2 * low - high if either else low
    places = np.linspace(0, len(curve) - 1, N_BAND_POINTS).astype(int)

    def rate(log_stretch: Floats, place: Ints, end: Ints) -> Floats:
        """Return the lower limit, where `end` is 0, or the upper limit of the rate."""
        points = centre + np.exp(log_stretch)[..., None] * (curve[place] - centre)
        rates = event_draws(draws, Event.of(points.reshape(-1, 2), either), yearly=True)
        limits = np.quantile(rates, [miss / 2, 1 - miss / 2], 0, method="nearest")
        return np.choose(end.ravel(), limits).reshape(end.shape)

    # The search starts on the estimate, and goes inwards for one end and outwards for
    # the other.
    ends = np.array([[0], [1]])
    least, most = np.log(STRETCH_RANGE)
    found, _ = solve(
        rate,
        least * (1 - ends),
        most * ends,
        1 / period,
        places,
        ends,
        within=BAND_TOLERANCE,
    )
    stretches = np.exp([np.interp(range(len(curve)), places, row) for row in found])
    inner, outer = centre + stretches[..., None] * (curve - centre)
    return np.array([inner, curve, outer])


def _onto_rays(contour: Floats, inner: Floats, outer: Floats) -> Floats:
    """Return a contour between the points where its rays leave two convex polygons."""
    centre, unit = inner.mean(axis=0), np.ptp(contour, axis=0)
    rays = contour - centre

    def stretch(polygon: Floats) -> Floats:
        """Return the factors that take the rays to where they first meet a side."""
        sides = ConvexHull((polygon - centre) / unit).equations
        normals, distances = sides[:, :2], -sides[:, 2]
        return 1 / np.max(rays / unit @ normals.T / distances, axis=1, keepdims=True)

    inwards, outwards = stretch(inner).clip(max=1), stretch(outer).clip(min=1)
    return np.array([centre + inwards * rays, contour, centre + outwards * rays])


def find_design_events(pair: JointDistribution, periods: Floats, kind: str) -> Floats:
    """Return the point of greatest density on each period's curve."""
    smooth = pair.smooth
    levels = smooth.return_levels(periods)
    if kind == "contour":
        curves = [partial(_along_contour, c) for c in find_contours(smooth, periods)]
    else:
        each = zip(periods, levels, strict=True)
        curves = [partial(trace_curve, smooth, *both, kind == "or") for both in each]
    events = [_densest(smooth, *both) for both in zip(curves, levels, strict=True)]
    return pair.margins.snap(np.vstack(events))


def _along_contour(contour: Floats, angles: Floats) -> Floats:
    """Return points from the rightmost, at 0, to the highest, at π/2, by arc length.

    The contour's other parts are calm in one column or both.
    """
    arc = contour[: contour[:, 1].argmax() + 1]
    sides = np.diff(arc, axis=0, prepend=arc[:1]) / np.ptp(contour, axis=0)
    lengths = np.hypot(*sides.T).cumsum()
    wanted = lengths[-1] * angles / RIGHT_ANGLE
    return np.transpose([np.interp(wanted, lengths, x) for x in arc.T])


def _densest(
    pair: JointDistribution, along: Callable[[Floats], Floats], tops: Floats
) -> Floats:
    """Return the point of greatest density on a curve, given by angles up to π/2."""
    angles = np.linspace(0, RIGHT_ANGLE, N_POINTS)
    points = along(angles)
    medians, wet = pair.quantiles(np.array([0.5, WET_SHARE]))
    reach = DENSITY_BANDWIDTH * np.abs(tops - medians)
    # Dry days are a mass, not a density.
    low, high = np.maximum(points - reach, pair.margins.least), points + reach
    probabilities = pair.probabilities(Event(low, high, np.full_like(low, np.nan)))
    density = probabilities / np.prod(high - low, axis=1)
    # Drizzle is denser than any rain, but makes no compound event.
    calm = ((points < wet) & pair.margins.dry).any(axis=1)
    if not calm.all():
        density[calm] = 0
    # The event is the weighted median of the points that are about as dense as any.
    weights = np.maximum(density - TIED_DENSITY * density.max(), 0) + NEAR_ZERO
    return along(np.interp([weights.sum() / 2], weights.cumsum() - weights / 2, angles))
