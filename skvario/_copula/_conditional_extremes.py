"""Conditional extremes: each extreme row of the record, continued along a ray.

On Laplace margins, given that one column is at a high t, another is modelled as
a + b t + (1 + c (t − u)) Z, with the empirical residuals Z. That is Heffernan and
Tawn's (2004) model with a linear spread, so each residual traces a straight ray. A ray
counts where its leading column is the greatest, and the other rows stay in place. The
rays so make one distribution, whose boxes are intervals of t; it is then put on exact
margins.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._stats import pick
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

#: The values of c that are tried: from an even spread to one that opens like a fan.
SPREAD_RATES = np.array([0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.7, 1])
# A row that stays in place is blurred by this much.
_BLUR = 0.05
# A wide group has about so many rays; but each column leads the second number at least.
_RAYS, _EACH = 4000, 60
# So many boxes are taken at a time.
_BOXES = 24
# Each column's margin is tabulated at these Laplace values.
_NODES = 3 * np.sinh(np.linspace(-2.5, 6, 140))


def to_laplace(margins: Floats) -> Floats:
    """Take exponential margins to standard Laplace ones."""
    with np.errstate(divide="ignore"):
        low = np.log(-2 * np.expm1(-margins))
    return np.where(margins > np.log(2), margins - np.log(2), low)


class Lines(NamedTuple):
    """Rays as points + slopes · t, with density exp(log_mass − t) from `starts` on."""

    points: Floats
    slopes: Floats
    starts: Floats
    log_mass: Floats

    def intervals(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Return for each box and each ray where the ray enters it, and leaves."""
        first = np.tile(self.starts, (len(low), 1))
        last = np.full_like(first, np.inf)
        for j, (point, slope) in enumerate(
            zip(self.points.T, self.slopes.T, strict=True)
        ):
            ends = (low[:, [j]] - point) / slope, (high[:, [j]] - point) / slope
            np.maximum(first, np.minimum(*ends), out=first)
            np.minimum(last, np.maximum(*ends), out=last)
        return first, np.maximum(first, last, out=last)

    def near(self, low: Floats, high: Floats) -> "Lines":
        """Return the rays that pass through the hull of some boxes."""
        (first,), (last,) = self.intervals(
            low.min(axis=0)[None], high.max(axis=0)[None]
        )
        kept = np.flatnonzero(last > first)
        return Lines._make(part.take(kept, axis=0) for part in self)

    def masses(self, low: Floats, high: Floats) -> Floats:
        """Return for each box and each ray the probability that they share."""
        first, last = self.intervals(low, high)
        return np.exp(self.log_mass - first) - np.exp(self.log_mass - last)


@stored
class ConditionalExtremes(NamedTuple):
    """A copula of the columns of `points`. A ray passes through a row at t = 0."""

    #: The rows, on Laplace margins.
    points: NDArray[np.float32]
    #: For each ray: its row; its leading column, or −1; and that column's excess.
    rows: Ints
    leads: Ints
    excess: Floats
    starts: Floats
    log_mass: Floats
    #: a, b and c, each with a row for each leading column and a last for none.
    lines: Floats
    #: The log odds of each column's distribution at `_NODES`.
    margins: Floats

    def select(self, columns: Any) -> "ConditionalExtremes":
        """Return the copula of some columns."""
        points, lines = self.points[:, columns], self.lines[..., columns]
        return self._replace(points=points, lines=lines, margins=self.margins[columns])

    def trace(self, rays: Any = slice(None)) -> "Lines":
        """Return some of the rays in full."""
        points = self.points[self.rows[rays]]
        a, b, c = self.lines[:, self.leads[rays]]
        excess, still = self.excess[rays, None], self.leads[rays, None] < 0
        slopes = (b + c * (points - a - b * excess) / (1 + c * excess)).clip(-1, 1)
        # The last digits of a value serve as a coin.
        slopes = np.where(still, np.where(points * 1e4 % 2 < 1, _BLUR, -_BLUR), slopes)
        slopes[np.abs(slopes) < 1e-3] = 1e-3
        points = points - still * slopes
        return Lines(points, slopes, self.starts[rays], self.log_mass[rays])

    def probabilities(self, low: Floats, high: Floats) -> Floats:
        """Return the probability of each box of exponential margins."""
        low, high, lines = self._to_rays(low), self._to_rays(high), self.trace()
        total = np.empty(len(low))
        order = np.lexsort((low[:, -1], low[:, 0].round()))
        # Most rays never come near any of the boxes, and fewer near a few similar ones.
        lines = lines.near(low, high)
        for part in np.array_split(order, len(low) // _BOXES + 1):
            boxes = low[part], high[part]
            total[part] = lines.near(*boxes).masses(*boxes).sum(axis=1)
        return total

    def at_least(self, low: Floats, high: Floats, levels: Floats, k: int) -> Floats:
        """Return P(one box holds, and c margins exceed `levels`), for c up to k+."""
        lines = self.trace()
        box = self._to_rays(low[None]), self._to_rays(high[None])
        (first,), (last,) = lines.intervals(*box)
        crossings = (self._to_rays(levels[None]) - lines.points) / lines.slopes
        order = crossings.argsort(axis=1)
        times = np.c_[first, np.take_along_axis(crossings, order, 1), last]
        times = times.clip(first[:, None], np.maximum(first, last)[:, None])
        changes = np.take_along_axis(np.sign(lines.slopes), order, 1).astype(int)
        counts = np.c_[np.sum(lines.slopes < 0, axis=1), changes].cumsum(axis=1)
        masses = -np.diff(np.exp(lines.log_mass[:, None] - times))
        totals = np.bincount(counts.clip(0, k).ravel(), masses.ravel(), k + 1)
        return totals.astype(np.float64)

    def pair_probabilities(self, share: float) -> Floats:
        """Return each pair's probability that both columns are in their top `share`."""
        lines, d = self.trace(), len(self.margins)
        level, rising = self._to_rays(np.full((1, d), -np.log(share))), lines.slopes > 0
        ends = (level - lines.points) / lines.slopes
        first = np.maximum(np.where(rising, ends, -np.inf), lines.starts[:, None])
        last = np.where(rising, np.inf, np.maximum(ends, first))
        enter, leave = (np.exp(lines.log_mass[:, None] - t) for t in (first, last))
        inside = (np.minimum(enter, a) for a in enter.T[..., None])
        left = (np.maximum(leave, b) for b in leave.T[..., None])
        return np.array([x.clip(0).sum(axis=0) for x in map(np.subtract, inside, left)])

    def draw(
        self, low: Floats, high: Floats, n: int, rng: np.random.Generator
    ) -> Floats:
        """Return rows of exponential margins from one box."""
        bounded = np.flatnonzero((low > 0) | (high < np.inf))
        some = self.select(bounded)
        lines = some.trace()
        box = (some._to_rays(low[None, bounded]), some._to_rays(high[None, bounded]))
        (first,), (last,), (masses,) = *lines.intervals(*box), lines.masses(*box)
        rays = rng.choice(len(masses), n, p=masses / masses.sum())
        t = first[rays] - np.log1p(rng.random(n) * np.expm1(first[rays] - last[rays]))
        lines = self.trace(rays)
        rows = lines.points + lines.slopes * t[:, None]
        for column, margins in zip(rows.T, self.margins, strict=True):
            column[:] = np.logaddexp(0, np.interp(column, _NODES, margins))
        return rows

    def _to_rays(self, bounds: Floats) -> Floats:
        """Take rows of exponential margins to the values of the rays."""
        with np.errstate(divide="ignore"):
            values = bounds + np.log(-np.expm1(-bounds))
        for column, margins in zip(values.T, self.margins, strict=True):
            column[:] = np.interp(column, margins, _NODES, -np.inf, np.inf)
        return values


def fit_conditional_extremes(
    margins: Floats, weights: Floats, share: float
) -> ConditionalExtremes:
    """Fit to complete, untied rows, of which each column's top `share` leads rays."""
    points, level = to_laplace(margins).astype(np.float32), -np.log(2 * share)
    d, weights = points.shape[1], weights / weights.sum()
    lines, most = np.zeros((3, d + 1, d)), max(_RAYS // d, _EACH)
    parts = []
    for j in range(d):
        top = np.flatnonzero(points[:, j] > level)
        excess = points[top, j] - np.float64(level)
        lines[:, j] = _fit_lines(excess, points[top], weights[top])
        lines[:, j, j] = level, 1, 0
        chosen, mass = pick(weights[top], most)
        top, excess = top[chosen], excess[chosen]
        parts.append((top, np.full(len(top), j), excess, np.log(mass) - excess))
    body = np.flatnonzero((points <= level).all(axis=1))
    none = np.full(len(body), -1)
    parts.append((body, none, np.zeros(len(body)), np.log(weights[body])))
    rows, leads, excess, log_mass = map(np.concatenate, zip(*parts, strict=True))
    rays = ConditionalExtremes(
        points, rows, leads, excess, -excess, log_mass, lines, np.empty((d, 0))
    )

    # A ray starts where its leading column has overtaken all the others.
    traced = rays.trace()
    ahead = traced.points - (level + excess)[:, None] - 1e-6
    overtakes = np.max(ahead / (1 - traced.slopes + 1e-12), axis=1)
    starts = np.where(leads < 0, 0, np.maximum(-excess, overtakes))
    log_mass = log_mass - np.logaddexp.reduce(log_mass - starts)
    rays = rays._replace(starts=starts, log_mass=log_mass)
    tables = [_log_odds(rays.select([j])) for j in range(d)]
    return rays._replace(margins=np.array(tables))


def _fit_lines(excess: Floats, others: Any, weights: Floats) -> Floats:
    """Return a, b and c for each column, by a normal likelihood; |b| is 1 at most."""
    spreads = 1 + SPREAD_RATES[:, None] * excess
    w = weights / weights.sum() / spreads**2
    total, y = w.sum(axis=1, keepdims=True), others.astype(np.float64)
    centred = excess - (mean := w @ excess[:, None] / total)
    variance = np.sum(w * centred**2, axis=1, keepdims=True) + 1e-12
    across, middle = (w * centred) @ y, w @ y / total
    b = (across / variance).clip(-1, 1)
    squares = w @ y**2 - total * middle**2 - 2 * b * across + b**2 * variance
    log_spread = np.log(spreads) @ weights[:, None] / weights.sum()
    loss = np.log(squares.clip(1e-12)) + 2 * log_spread
    best, each = loss.argmin(axis=0), np.arange(y.shape[1])
    a = middle - b * mean
    return np.array([a[best, each], b[best, each], SPREAD_RATES[best]])


def _log_odds(column: ConditionalExtremes) -> Floats:
    """Return log P(below) / P(above) of one column at `_NODES`, strictly rising."""
    points, slopes, starts, log_mass = map(np.ravel, column.trace())
    beyond = np.exp(log_mass - np.maximum(starts, (_NODES[:, None] - points) / slopes))
    before, rising = np.exp(log_mass - starts) - beyond, slopes > 0
    above = (beyond @ rising + before @ ~rising).clip(1e-300)
    below = (before @ rising + beyond @ ~rising).clip(1e-300)
    return np.maximum.accumulate(np.log(below / above)) + 1e-9 * _NODES
