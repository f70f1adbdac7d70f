"""Convex contours of two columns, each of whose tangents is passed once in a time.

A half-plane is a weighted sum above a level, and a sum of windows' maxima is not the
maximum of the sum. So each direction gets a separate tail, from the record's rows.
"""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from skvario._clusters import row_exposure
from skvario._utils.typing import Floats, Ints
from skvario.margins import fit_peaks, fit_rows, join
from skvario.risk._distribution import JointDistribution
from skvario.risk._sums import even_sample

# The tails are fitted in so many directions, and the contour has up to so many sides.
_FITTED, _SIDES = 24, 96
# Each tail is tabulated at so many rarities.
_NODES = 120
# Some point is outside all half-planes that hold under one row in so many.
_ROWS = 3
# A projection whose greatest value has this share, and three rows, is bounded by it.
_ATOM = 0.01
# The columns' return levels count this many times as much as other tangents.
_AXES = 100


def find_contours(pair: JointDistribution, periods: Floats) -> list[Floats]:
    """Return a closed polygon for each period, anticlockwise from the right."""
    if len(pair.sample.rows) < 20:
        raise ValueError("A contour needs 20 rows in which both columns are observed.")
    rows, shares = pair.exposure()
    tops = pair.return_levels(periods)
    if periods.min() * rows < _ROWS:
        raise ValueError(
            f"A contour needs years of {_ROWS / rows:.3g} or more, which is {_ROWS} "
            f"rows; got {periods.min():g}."
        )
    rarities = np.log(periods * rows)
    nodes = np.linspace(0, rarities.max() + 8, _NODES)
    spread = np.cov(pair.sample.rows.T, aweights=pair.sample.weights)
    fitted, root = _directions(spread, _FITTED)
    table = np.array([_levels(pair, way, nodes) for way in _normals(fitted, root)])
    around = make_interp_spline(np.r_[fitted, 2 * np.pi], np.r_[table, table[:1]], k=1)

    # In each state, a direction in the data's units is another on the stationary scale.
    location, scale = (part[shares > 0] for part in pair.margins.states[1:3])
    shares, usual = shares[shares > 0], scale.mean(axis=0)
    angles, unit_root = _directions(spread * np.outer(usual, usual), _SIDES)
    normals, tangents = _normals(angles, unit_root), []
    for normal in normals:
        ways = normal * scale @ root
        turns = np.arctan2(ways[:, 1], ways[:, 0]) % (2 * np.pi)
        levels = np.linalg.norm(ways, axis=1)[:, None] * around(turns)
        levels += ((location + scale * pair.sample.centre) @ normal)[:, None]
        tangents.append(_mixed_levels(levels, nodes, shares, rarities))

    contours, axes = [], np.argmax(normals / np.hypot(*normals.T)[:, None], axis=0)
    for heights, top in zip(np.transpose(tangents), tops, strict=True):
        heights[axes] = normals[axes] @ top
        corners = _polygon(angles, heights, axes) @ unit_root.T
        corners = np.minimum(corners.clip(_bounds(pair)), top)
        hull = corners[ConvexHull(corners / np.ptp(corners, axis=0)).vertices]
        first = int(np.lexsort(hull.T[::-1])[-1])
        contours.append(np.r_[hull[first:], hull[: first + 1]])
    return contours


def _directions(spread: Floats, n: int) -> tuple[Floats, Floats]:
    """Return angles, even where the rows are whitened and with the columns' axes.

    Return too the matrix that takes whitened rows back.
    """
    root = np.linalg.cholesky(spread + 1e-6 * np.diag(np.diag(spread)))
    second = np.arctan2(root[1, 1], root[1, 0])
    k = int(np.clip(round(second / np.pi * n / 2), 2, n / 2 - 2))
    half = np.interp(np.arange(n / 2), [0, k, n / 2], [0, second, np.pi])
    return np.r_[half, half + np.pi], root.astype(np.float64)


def _normals(angles: Floats, root: Floats) -> Floats:
    normals = np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.inv(root)
    return np.where(np.abs(normals * np.hypot(*root.T)) < 1e-9, 0, normals)


def _levels(pair: JointDistribution, normal: Floats, rarities: Floats) -> Floats:
    """Return the levels that a stationary, centred sum passes at these rates a row."""
    if pair.clusters:
        series = (pair.clusters.series - pair.sample.centre) @ normal
    else:
        series = even_sample(pair.sample.rows @ normal, pair.sample.weights)
    seen = np.flatnonzero(~np.isnan(series))
    if np.sum(series == (top := series[seen].max())) >= max(_ATOM * len(seen), 3):
        return np.full_like(rarities, top)
    if not pair.run_length:
        return join(*fit_rows(series, None)).inverse(rarities)
    peaks, tail = fit_peaks(series, pair.run_length, None)
    rows = row_exposure(series, int(np.median(np.diff(seen))))
    return join(peaks, tail).inverse(rarities - np.log(rows / len(peaks)))


def _mixed_levels(
    levels: Floats, nodes: Floats, shares: Floats, rarities: Floats
) -> Floats:
    """Return a mixture's levels at `rarities`, from each state's at `nodes`."""
    grid = np.unique(levels.max(axis=0))
    rates = shares @ [np.exp(-np.interp(grid, row, nodes)) for row in levels]
    return np.interp(rarities, -np.log(rates), grid)


def _polygon(angles: Floats, heights: Floats, firm: Ints) -> Floats:
    """Return the corners of the convex polygon whose tangents are nearest `heights`.

    The sides' lengths are linear in the heights, and must not be negative. That is a
    least squares problem whose dual has only that constraint.
    """
    turns, same = np.diff(angles, append=2 * np.pi), np.eye(len(angles))
    ahead = np.roll(same, 1, axis=1) / np.sin(turns)[:, None]
    sides = ahead + ahead.T - same * (1 / np.tan(turns) + np.roll(1 / np.tan(turns), 1))
    give = 1 - same[firm].sum(axis=0) * (1 - 1 / _AXES)
    pulls = nnls(sides * give[:, None], -heights / give, maxiter=10_000)[0]
    heights = heights + give**2 * (sides @ pulls)
    along = ahead @ heights - heights / np.tan(turns)
    cos, sin = np.cos(angles), np.sin(angles)
    return np.c_[heights * cos - along * sin, heights * sin + along * cos]


def _bounds(pair: JointDistribution) -> Floats:
    """Return what no value lies below: a floor, or 0 if none is negative."""
    least = pair.margins.least
    return np.where(pair.margins.dry, least, np.where(least >= 0, 0, -np.inf))
