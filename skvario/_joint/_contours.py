"""Convex contours of two columns, each of whose tangents is passed once in a time.

A half-plane is a weighted sum above a level, and a sum of windows' maxima is not the
maximum of the sum. So each direction gets a separate tail, from the record's rows.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from skvario._clusters import row_exposure
from skvario._joint._distribution import JointDistribution
from skvario._joint._sums import even_sample
from skvario._utils.typing import Floats
from skvario.margins import Warp, draw_tails, fit_peaks, fit_rows, join

# Tails are fitted in this many directions, and a contour has up to this many sides.
N_FITTED_DIRECTIONS, N_SIDES = 24, 96
# A tail is tabulated at this many exponential margins, up to this far past the period.
N_NODES, NODE_SLACK = 120, 8
# Intervals are found at one in this many of those, and interpolated.
INTERVAL_STRIDE = 10
# A contour needs this many complete rows.
MIN_COMPLETE_ROWS = 20
# Half-planes that each hold over a third of the rows may cover the plane, so a period
# must be this many rows long.
MIN_PERIOD_ROWS = 3
# A sum is bounded by its greatest value if that has this share, and this many rows.
MIN_PILE_SHARE, MIN_PILE_ROWS = 0.01, 3
# The columns' return levels count this many times as much as other tangents.
AXIS_WEIGHT = 100
FULL_TURN = 2 * np.pi


class Directions(NamedTuple):
    """Directions all around the plane of whitened rows."""

    angles: Floats
    #: The matrix that takes whitened rows back.
    root: Floats
    #: Which two of the angles are the columns' axes.
    axes: list[int]

    @property
    def normals(self) -> Floats:
        """The directions in the data's units, a row each. An axis has an exact zero."""
        normals = unit_vectors(self.angles) @ np.linalg.inv(self.root)
        return np.where(np.abs(normals * np.hypot(*self.root.T)) < 1e-9, 0, normals)


def find_contours(
    pair: JointDistribution, periods: Floats, miss: float | None = None
) -> list[Floats]:
    """Return a closed polygon for each period, anticlockwise from the right.

    Its side with the normal u lies at the return level of uᵀX. With `miss`, as many
    polygons follow for the lower ends of those levels' intervals, and for the upper.
    """
    rows, _ = pair.exposure()
    if len(pair.sample.rows) < MIN_COMPLETE_ROWS:
        raise ValueError(
            f"A contour needs {MIN_COMPLETE_ROWS} rows in which both columns are "
            "observed."
        )
    tops, shortest = pair.return_levels(periods), MIN_PERIOD_ROWS / rows
    asked = periods.min()
    if asked < shortest:
        raise ValueError(
            f"A contour needs years of {shortest:.3g} or more, which is "
            f"{MIN_PERIOD_ROWS} rows; got {asked:g}."
        )
    if miss:
        tops = np.vstack([tops, *pair.level_intervals(periods, miss)])
    sides, tangents = _find_tangents(pair, np.log(periods * rows), miss)
    angles, root, axes = sides
    least, contours = pair.margins.least, []
    floors = np.select([pair.margins.dry, least >= 0], [least, 0], -np.inf)
    for heights, top in zip(tangents, tops, strict=True):
        heights[axes] = sides.normals[axes] @ top
        corners = (_polygon(angles, heights, axes) @ root.T).clip(floors, top)
        hull = corners[ConvexHull(corners / np.ptp(corners, axis=0)).vertices]
        first = np.lexsort(hull.T[::-1])[-1]
        contours.append(np.r_[hull[first:], hull[: first + 1]])
    return contours


def _find_tangents(
    pair: JointDistribution, margins: Floats, miss: float | None
) -> tuple[Directions, Floats]:
    """Return directions u, and the levels that each uᵀX passes e^−margin times a row.

    The levels have a row for each of `margins`. With `miss`, their limits follow.

    In a state, uᵀX = uᵀlocation + (u · scale)ᵀZ. So the stationary Z is needed in
    another direction for each state, and its levels are interpolated between a few.
    """
    sample, states, (_, shares) = pair.sample, pair.margins.states, pair.exposure()
    nodes = np.linspace(0, margins.max() + NODE_SLACK, N_NODES)
    spread = np.cov(sample.rows.T, aweights=sample.weights)
    fitted = _directions(spread, N_FITTED_DIRECTIONS)
    table = [_levels(pair, normal, nodes, miss) for normal in fitted.normals]
    around = make_interp_spline([*fitted.angles, FULL_TURN], [*table, table[0]], k=1)

    used = shares > 0
    scale, shares = states.scale[used], shares[used]
    centres, usual = states.location[used] + scale * sample.centre, scale.mean(axis=0)
    sides, tangents = _directions(spread * np.outer(usual, usual), N_SIDES), []
    for normal in sides.normals:
        x, y = (normal * scale @ fitted.root).T
        stationary = around(np.arctan2(y, x) % FULL_TURN)  # (n_states, 1 or 3, n_nodes)
        levels = centres @ normal + np.hypot(x, y) * stationary.T
        by_limit = levels.transpose(1, 2, 0)
        mixed = [_mixed_levels(each, nodes, shares, margins) for each in by_limit]
        tangents.append(np.concatenate(mixed))
    return sides, np.transpose(tangents)


def unit_vectors(angles: Floats) -> Floats:
    """Return (cos, sin) of each angle, as a row."""
    return np.c_[np.cos(angles), np.sin(angles)]


def _directions(spread: Floats, n: int) -> Directions:
    """Return `n` directions, nearly even where rows of this covariance are whitened."""
    root: Any = np.linalg.cholesky(spread * (1 + 1e-6 * np.eye(2)))
    _, (x, y) = root
    second_axis, half = np.arctan2(y, x), n // 2
    k = np.clip(round(second_axis / np.pi * half), 2, half - 2)
    angles = np.interp(range(half), [0, k, half], [0, second_axis, np.pi])
    return Directions(np.r_[angles, angles + np.pi], root, [0, k])


def _levels(
    pair: JointDistribution, normal: Floats, margins: Floats, miss: float | None
) -> Floats:
    """Return the levels that a stationary, centred sum passes e^−margin times a row.

    They are one row. With `miss`, two more have the ends of their intervals.
    """
    if pair.clusters:
        series = (pair.clusters.series - pair.sample.centre) @ normal
    else:
        series = even_sample(pair.sample.rows @ normal, pair.sample.weights)
    seen, top = np.flatnonzero(~np.isnan(series)), np.nanmax(series)
    if np.sum(series == top) >= max(MIN_PILE_SHARE * seen.size, MIN_PILE_ROWS):
        return np.full((3 if miss else 1, margins.size), top)
    if pair.run_length:  # the tail is of episodes, which are fewer than the rows
        values, tail = fit_peaks(series, pair.run_length, None)
        rows = row_exposure(series, int(np.median(np.diff(seen))))
        margins, inflation = margins - np.log(rows / values.size), 1
    else:
        (values, tail), inflation = fit_rows(series, None), pair.sample.inflation.mean()
    margin = join(values, tail)
    levels = margin.inverse(margins)
    if not miss:
        return levels[None]
    draws, _ = draw_tails(margin, Warp(np.zeros(1), -np.log([values.size])), 1)
    few = margins[::INTERVAL_STRIDE].clip(0)
    shifts = [np.interp(margins, few, row) for row in draws.shifts(few, miss)]
    limits = levels + np.sqrt(inflation) * np.array(shifts)
    return np.vstack([levels, np.maximum.accumulate(limits, axis=1)])


def _mixed_levels(
    levels: Floats, nodes: Floats, shares: Floats, margins: Floats
) -> Floats:
    """Return the x with Σ_s share_s · P_s(X > x) = e^−margin, for each of `margins`.

    Row s of `levels` has state s's levels at the exponential margins `nodes`.
    """
    grid = np.unique(levels.max(axis=0))
    rates = shares @ [np.exp(-np.interp(grid, row, nodes)) for row in levels]
    return np.interp(margins, -np.log(rates), grid)


def _polygon(angles: Floats, heights: Floats, firm: list[int]) -> Floats:
    """Return the corners of the convex polygon whose tangents are nearest `heights`.

    Let side i lie at the height hᵢ, and turn by δᵢ to the next. It ends at

        (hᵢ₊₁ − hᵢ cos δᵢ) / sin δᵢ

    along its line, so the sides' lengths are linear in the heights. None may be
    negative. That is a least squares problem, whose dual is a non-negative one. The
    `firm` heights count for more.
    """
    turns = np.diff(angles, append=FULL_TURN)
    cotangents = 1 / np.tan(turns)
    ahead = np.roll(np.diag(1 / np.sin(turns)), 1, axis=1)
    ends = ahead - np.diag(cotangents)
    lengths = ends + ahead.T - np.diag(np.roll(cotangents, 1))
    give = np.ones_like(heights)
    give[firm] = 1 / AXIS_WEIGHT
    pulls, _ = nnls(lengths * give[:, None], -heights / give, maxiter=10_000)
    heights = heights + give**2 * (lengths @ pulls)
    corners = (heights + 1j * (ends @ heights)) * np.exp(1j * angles)
    return np.c_[corners.real, corners.imag]
