"""Heffernan and Tawn's (2004) conditional extremes model, made into a copula.

On Laplace margins, given that one column, the lead, exceeds a threshold by e, another
is

    a + b e + (1 + c e) R,

where R is one of the record's residuals and e is standard exponential. The spread is
linear, so as e grows each residual traces a straight path through its row. A path
counts where its lead is the greatest column, and the rows with no exceedance stay in
place.

Together they make one distribution. A box cuts an interval out of each path, so its
probability is a sum of exponentials. Each column is then put on exact margins.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import laplace

from skvario._copula._families import to_log_odds
from skvario._stats import pick
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

#: The values of c that are tried: from an even spread to one that opens like a fan.
SPREAD_RATES = np.array([0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.7, 1])
#: A row that stays in place is blurred by a path with this slope, up or down.
BLUR = 0.05
#: No path is flatter than this, so each crosses every level.
MIN_SLOPE = 1e-3
#: The extreme rows give about this many paths, or else this many for each lead.
N_PATHS, PATHS_PER_LEAD = 4000, 60
#: This many like boxes share one choice of paths.
BOXES_AT_ONCE = 256
#: A path is left out if it adds less than this part to the probability of every box.
NEGLIGIBLE = 1e-9
#: Each column's distribution is tabulated at these Laplace values.
NODES = 3 * np.sinh(np.linspace(-2.5, 6, 140))


class Paths(NamedTuple):
    """The lines points + slopes · t, with density exp(log_mass − t) from `starts` on.

    Bounds have the shape (d,) for one box, or (n_boxes, d).
    """

    #: Of shape (n_paths, d).
    points: Floats
    slopes: Floats
    #: Of shape (n_paths,).
    starts: Floats
    log_mass: Floats

    def beyond(self, t: Floats) -> Floats:
        """Return each path's probability beyond `t`, of shape (..., n_paths)."""
        return np.exp(self.log_mass - t)

    def intervals(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return the t at which each path enters each box, and leaves it."""
        first: Any = self.starts
        last: Any = np.inf
        columns = low.T[..., None], high.T[..., None], self.points.T, self.slopes.T
        for least, most, point, slope in zip(*columns, strict=True):
            ends = (least - point) / slope, (most - point) / slope
            first = np.maximum(first, np.minimum(*ends))
            last = np.minimum(last, np.maximum(*ends))
        return first, np.maximum(first, last)

    def masses(self, low: Floats, high: Floats) -> Floats:
        """Return each path's probability within each box, of shape (..., n_paths)."""
        entering, leaving = map(self.beyond, self.intervals(low, high))
        return entering - leaving

    def near(self, low: Floats, high: Floats) -> "Paths":
        """Return the paths that count for any of some boxes.

        A path adds no more to a box than to their hull, and no box is less likely than
        what they all have in common.
        """
        hull = self.masses(low.min(axis=0), high.max(axis=0))
        common = self.masses(low.max(axis=0), high.min(axis=0))
        return self.take(hull > NEGLIGIBLE * common.sum())

    def take(self, marked: Any) -> "Paths":
        """Return some of the paths."""
        return Paths._make(part.compress(marked, axis=0) for part in self)

    def probabilities(self, low: Floats, high: Floats) -> Floats:
        """Return the sum of the `masses` of each box.

        Most paths rise in every column, and so never leave a box that is open above.
        """
        stays = np.all((self.slopes > 0) & np.isposinf(high).all(), axis=1)
        rising, others, total = self.take(stays), self.take(~stays), np.empty(len(low))
        for boxes in blocks(len(low), 8 * stays.size):
            first = rising.starts
            columns = low[boxes].T[..., None], rising.points.T, rising.slopes.T
            for least, point, slope in zip(*columns, strict=True):
                first = np.maximum(first, (least - point) / slope)
            passing = others.masses(low[boxes], high[boxes])
            total[boxes] = rising.beyond(first).sum(axis=1) + passing.sum(axis=1)
        return total


@stored
class ConditionalExtremes(NamedTuple):
    """A copula of the columns of `points`. A path passes through its row at t = 0.

    The bounds of its methods are on exponential margins.
    """

    #: The rows, on Laplace margins.
    points: NDArray[np.float32]
    #: For each path: its row; its lead, or −1 for none; and the lead's excess e.
    rows: Ints
    leads: Ints
    excess: Floats
    #: As in `Paths`.
    starts: Floats
    log_mass: Floats
    #: a, b and c, of shape (3, n_leads + 1, d). The last lead stands for none.
    lines: Floats
    #: The log odds of each column's distribution, of shape (d, len(NODES)).
    margins: Floats

    def select(self, columns: Any) -> "ConditionalExtremes":
        """Return the copula of some columns."""
        points, lines = self.points[:, columns], self.lines[..., columns]
        return self._replace(points=points, lines=lines, margins=self.margins[columns])

    def trace(self, paths: Any = slice(None)) -> Paths:
        """Return some of the paths. Their slopes are b + c R, and 1 at most."""
        points, leads = self.points[self.rows[paths]], self.leads[paths]
        a, b, c = self.lines[:, leads]
        excess, still = self.excess[paths, None], leads[:, None] < 0
        residuals = (points - a - b * excess) / (1 + c * excess)
        # The last digits of a value serve as a coin.
        blur = np.where(points * 1e4 % 2 < 1, BLUR, -BLUR)
        slopes = np.where(still, blur, b + c * residuals).clip(-1, 1)
        slopes[np.abs(slopes) < MIN_SLOPE] = MIN_SLOPE
        points = points - still * slopes  # as t has the mean 1
        return Paths(points, slopes, self.starts[paths], self.log_mass[paths])

    def probabilities(self, low: Floats, high: Floats) -> Floats:
        """Return the probability of each box."""
        low, high = self._to_paths(low), self._to_paths(high)
        # Most paths never come near any of the boxes, and fewer near a few like ones.
        paths, total = self.trace().near(low, high), np.empty(len(low))
        order = np.lexsort((low[:, -1], low[:, 0].round()))
        for part in np.array_split(order, order.size // BOXES_AT_ONCE + 1):
            boxes = low[part], high[part]
            total[part] = paths.near(*boxes).probabilities(*boxes)
        return total

    def count_probabilities(self, low: Floats, high: Floats, levels: Floats) -> Floats:
        """Return P(one box holds, and c columns exceed `levels`), for c from 0 to d.

        Along a path, c starts at the number of falling columns, and steps up or down
        wherever a column crosses its level.
        """
        paths = self.trace()
        low, high, levels = map(self._to_paths, (low, high, levels))
        first, last = paths.intervals(low, high)
        crossings = ((levels - paths.points) / paths.slopes).T  # (d, n_paths)
        times = np.vstack([first, np.sort(crossings, axis=0).clip(first, last), last])
        signs = np.sign(paths.slopes.T)
        steps = np.take_along_axis(signs, crossings.argsort(axis=0), axis=0)
        counts = np.vstack([np.sum(signs < 0, axis=0), steps]).cumsum(axis=0, dtype=int)
        masses = -np.diff(paths.beyond(times), axis=0)
        totals: Any = np.bincount(counts.ravel(), masses.ravel(), len(counts))
        return totals

    def pair_probabilities(self, share: float) -> Floats:
        """Return each pair's probability that both columns are in their top `share`."""
        # A pair has what the intervals of its two columns have in common.
        box = -np.log([share]), np.array([np.inf])
        each = [self.select([j])._beyond_ends(*box) for j in range(len(self.margins))]
        entering, leaving = np.stack(each, axis=1)
        common = (
            np.minimum(entering, one_entering) - np.maximum(leaving, one_leaving)
            for one_entering, one_leaving in each
        )
        return np.array([masses.clip(0).sum(axis=1) for masses in common])

    def draw(
        self, low: Floats, high: Floats, n: int, rng: np.random.Generator
    ) -> Floats:
        """Return rows of exponential margins from one box, of shape (n, d)."""
        bounded = (low > 0) | (high < np.inf)
        some = self.select(bounded)
        entering, leaving = some._beyond_ends(low[bounded], high[bounded])
        masses = entering - leaving
        chosen = rng.choice(masses.size, n, p=masses / masses.sum())
        return self._rows(chosen, entering[chosen] - rng.random(n) * masses[chosen])

    def draw_led(
        self, leads: Ints, low: Floats, high: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return rows in each of which one column, its lead, has bounds of its own."""
        chosen, beyond = np.empty_like(leads), rng.random(leads.size)
        for j in np.unique(leads):
            rows = np.flatnonzero(leads == j)
            ends, box = np.unique([low[rows], high[rows]], axis=1, return_inverse=True)
            entering, leaving = self.select([j])._beyond_ends(*ends[..., None])
            masses = entering - leaving  # (n_boxes, n_paths)
            # Box b takes up the stretch from b to b + 1.
            edges = np.cumsum(masses / masses.sum(axis=1, keepdims=True))
            cells = edges[:-1].searchsorted(box.ravel() + rng.random(rows.size))
            chosen[rows] = cells % self.rows.size
            beyond[rows] = entering.flat[cells] - beyond[rows] * masses.flat[cells]
        return self._rows(chosen, beyond)

    def _rows(self, chosen: Ints, beyond: Floats) -> Floats:
        """Return the margins where paths have the probability `beyond` left."""
        paths = self.trace(chosen)
        t = paths.log_mass - np.log(beyond)
        values = paths.points.T + paths.slopes.T * t
        log_odds = [
            np.interp(column, NODES, table)
            for column, table in zip(values, self.margins, strict=True)
        ]
        return np.logaddexp(0, log_odds).T

    def _beyond_ends(self, low: Floats, high: Floats) -> list[Floats]:
        """Return each path's probability beyond where it enters a box, and leaves."""
        paths = self.trace()
        ends = paths.intervals(self._to_paths(low), self._to_paths(high))
        return [paths.beyond(t) for t in ends]

    def _to_paths(self, bounds: Floats) -> Floats:
        """Take exponential margins, of shape (..., d), to the scale of the paths."""
        values = to_log_odds(bounds)
        for j, table in enumerate(self.margins):
            values[..., j] = np.interp(values[..., j], table, NODES, -np.inf, np.inf)
        return values


def fit_conditional_extremes(
    margins: Floats, weights: Floats, share: float
) -> ConditionalExtremes:
    """Fit to complete, untied rows on exponential margins, which stand for `weights`.

    Each column leads in its top `share`.
    """
    points = laplace.isf(np.exp(-margins)).astype(np.float32)
    threshold = laplace.isf(share)
    _, d = points.shape
    excesses, weights = points - threshold, weights / weights.sum()
    lines, n_paths = np.zeros((3, d + 1, d)), max(N_PATHS // d, PATHS_PER_LEAD)
    parts = []
    for j, column in enumerate(excesses.T):
        top = np.flatnonzero(column > 0)
        if top.size:  # a column that was seldom observed may have no such value
            lines[:, j] = _fit_lines(column[top], points[top], weights[top])
        lines[:, j, j] = threshold, 1, 0
        chosen, mass = pick(weights[top], n_paths)
        parts.append((top[chosen], np.full_like(chosen, j), mass))
    body = np.flatnonzero(excesses.max(axis=1) <= 0)
    parts.append((body, np.full_like(body, -1), weights[body]))
    rows, leads, mass = map(np.concatenate, zip(*parts, strict=True))
    rows, leads = rows.astype(np.int32), leads.astype(np.int32)  # half as much to store
    still = leads < 0
    excess = np.where(still, 0, excesses[rows, leads])
    log_mass = np.log(mass) - excess
    model = ConditionalExtremes(
        points, rows, leads, excess, -excess, log_mass, lines, np.empty((d, 0))
    )

    # A path starts at the threshold, or where its lead has overtaken all the others.
    paths = model.trace()
    ahead = paths.points.T - (threshold + excess + 1e-6)
    overtakes = np.max(ahead / (1 - paths.slopes.T + 1e-12), axis=0)
    starts = np.where(still, 0, np.maximum(-excess, overtakes))
    log_mass = log_mass - np.logaddexp.reduce(log_mass - starts)
    return tabulated(model._replace(starts=starts, log_mass=log_mass))


def tabulated(model: ConditionalExtremes) -> ConditionalExtremes:
    """Return a model with the margins that its paths have."""
    tables = [_tabulate(model.select([j]).trace()) for j in range(len(model.margins))]
    return model._replace(margins=np.array(tables))


def _fit_lines(excess: Floats, others: Any, weights: Floats) -> Floats:
    """Return a, b and c for each column of `others`, of shape (3, d).

    They maximise a normal likelihood. Given c, a and b are weighted least squares with
    |b| ≤ 1, and −2 log L / n = log Σ (residual / s)² + 2 mean(log s), for s = 1 + c e.
    """
    fits, losses = [], []
    for c in SPREAD_RATES:
        spread = 1 + c * excess
        w = weights / spread**2
        centred = excess - np.average(excess, weights=w)
        b = np.clip(w * centred @ others / (w @ centred**2 + 1e-12), -1, 1)
        rest = others - np.outer(excess, b)
        a = np.average(rest, axis=0, weights=w)
        squares = w @ (rest - a) ** 2 + 1e-12
        losses.append(np.log(squares) + 2 * np.average(np.log(spread), weights=weights))
        fits.append(np.broadcast_arrays(a, b, c))
    return np.choose(np.argmin(losses, axis=0), fits)


def _tabulate(paths: Paths) -> Floats:
    """Return log P(below) / P(above) at `NODES` for paths of one column, rising."""
    points, slopes = paths.points.T, paths.slopes.ravel()
    after = paths.beyond(np.maximum(paths.starts, (NODES[:, None] - points) / slopes))
    before, rising = paths.beyond(paths.starts) - after, slopes > 0
    above = (after @ rising + before @ ~rising).clip(NEAR_ZERO)
    below = (before @ rising + after @ ~rising).clip(NEAR_ZERO)
    return np.maximum.accumulate(np.log(below / above)) + 1e-9 * NODES
