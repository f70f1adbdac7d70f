"""The probability that a family falls in a box, however rare, and draws from the box.

The shock and then each column are drawn in turn, within their bounds and tilted towards
the bounds still to come (Genz, 1992; Botev, 2017). The weights that undo this vary
little, so their mean keeps its relative accuracy far out in the tail.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cholesky
from scipy.special import exprel, log_expit, log_ndtr, logsumexp, ndtri_exp, softmax
from scipy.stats import qmc

from skvario._copula._families import Family
from skvario._utils.typing import Floats, Ints

_N_POINTS = 4096
_ROOT_2PI = np.sqrt(2 * np.pi)
# A normal variable does not pass this within the range of floats.
_NEVER = 38.0


class Box:
    """A family with a correlation matrix, restricted to low < margins ≤ high."""

    def __init__(
        self, family: Family, correlation: Floats, low: Floats, high: Floats
    ) -> None:
        self.family = family
        masses = np.exp(-low) * -np.expm1(low - high)
        self.order: Ints = np.argsort(masses, kind="stable")  # the rarest first
        bounded = self.order[: np.count_nonzero((low > 0) | (high < np.inf))]
        self.correlation = correlation
        self.bounds = family.from_margins(np.array([low[bounded], high[bounded]]))
        self.factor = cholesky(correlation[np.ix_(bounded, bounded)], lower=True)

        # The tilts are worked out at whole log odds of the shock, and interpolated.
        odds = shock_nodes(low.max())
        low, high = self._standardise(odds)
        possible = ((low < _NEVER) & (high > -_NEVER)).all(axis=1)
        self.odds = odds[possible]
        self.tilts, heights = _minimax_tilts(self.factor, low[possible], high[possible])
        self.heights = heights + log_shock_density(self.odds)

    def _standardise(self, odds: Floats) -> tuple[Floats, Floats]:
        """Return the bounds on N, a row for each shock."""
        scale, shift = self.family.scale_and_shift(np.logaddexp(0, odds)[:, None])
        return (self.bounds[0] - shift) / scale, (self.bounds[1] - shift) / scale

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the shocks' log odds, the innovations of N, and the log weights."""
        odds, log_weights = draw_shocks(self.odds, self.heights, uniforms[0])
        low, high = self._standardise(odds)
        x = np.empty((len(self.factor), len(odds)))
        for k, row in enumerate(self.factor):
            mean, tilt = row[:k] @ x[:k], np.interp(odds, self.odds, self.tilts[:, k])
            ends = (np.array([low[:, k], high[:, k]]) - mean) / row[k] - tilt
            sign, log_beyond, part = _interval(*ends)
            log_tail = log_beyond + np.log1p(-part * uniforms[k + 1])
            x[k] = tilt - sign * ndtri_exp(log_tail)
            log_weights += log_beyond + np.log(part) + tilt * (tilt / 2 - x[k])
        return odds, x, log_weights

    def log_probability(self) -> float:
        """Integrate on fixed points, so that the result is repeatable and smooth."""
        if len(self.odds) < 2:
            return -np.inf
        log_weights = self._draw(_fixed_points(len(self.factor) + 1))[2]
        return float(logsumexp(log_weights) - np.log(_N_POINTS))

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw rows of margins."""
        m, d = len(self.factor), len(self.order)
        factor = cholesky(self.correlation[np.ix_(self.order, self.order)], lower=True)
        rows, filled = np.empty((n, d)), 0
        for odds, x in self._accept(n, d, rng):
            x = np.vstack([x, rng.standard_normal((d - m, len(odds)))])
            batch = slice(filled, filled + len(odds))
            rows[batch, self.order] = self._margins(odds, factor @ x)
            filled += len(odds)
        return rows

    def sample_led(
        self, correlation: Floats, leads: Ints, rng: np.random.Generator
    ) -> Floats:
        """Draw rows of many columns, in each of which a lead is in this box of one."""
        odds, x = map(np.hstack, zip(*self._accept(len(leads), 1, rng), strict=True))
        noise = rng.standard_normal((len(correlation), len(leads)))
        normal = cholesky(correlation, lower=True) @ noise
        if len(x):  # it has bounds
            normal += correlation[:, leads] * (x - normal[leads, np.arange(len(leads))])
        return self._margins(odds, normal)

    def _accept(
        self, n: int, d: int, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield batches of draws, accepted in proportion to their weights."""
        ceiling, rate = self._ceiling
        while n:
            size = min(int(1.1 * n / rate) + 16, 2**21 // d)
            uniforms = rng.random((len(self.factor) + 1, size)).clip(1e-16)
            odds, x, log_weights = self._draw(uniforms)
            accepted = log_weights > ceiling - rng.exponential(size=size)
            kept = np.flatnonzero(accepted)[:n]
            n -= len(kept)
            yield odds[kept], x[:, kept]

    @cached_property
    def _ceiling(self) -> tuple[float, float]:
        """The greatest log weight, and the share of draws that are accepted."""
        log_weights = self._draw(_fixed_points(len(self.factor) + 1))[2]
        return log_weights.max(), np.exp(log_weights - log_weights.max()).mean()

    def _margins(self, odds: Floats, normal: Floats) -> Floats:
        scale, shift = self.family.scale_and_shift(np.logaddexp(0, odds))
        return self.family.to_margins(scale * normal + shift).T


@lru_cache(maxsize=128)
def column_box(family: Family, low: float, high: float) -> Box:
    """Return the box of a single column."""
    return Box(family, np.ones((1, 1)), np.array([low]), np.array([high]))


@lru_cache(maxsize=8)
def _fixed_points(d: int) -> Floats:
    return np.ascontiguousarray(qmc.Sobol(d, rng=0).random(_N_POINTS).T).clip(1e-16)


def _interval(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Describe a standard normal's intervals, mirrored to lie mostly above 0.

    Return the mirror's sign, log P(beyond the near end), and the part of that which
    lies before the far end.
    """
    sign = np.where(low > -high, 1.0, -1.0)
    log_beyond = log_ndtr(np.minimum(-low, high))
    part = -np.expm1(log_ndtr(np.minimum(low, -high)) - log_beyond)
    return sign, log_beyond, np.maximum(part, 1e-300)


def _minimax_tilts(factor: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return Botev's tilts and his bound on the log probability, for rows of bounds.

    His saddle point is found by Newton's method in one unknown for each column: the
    mean of its truncated innovation.
    """
    spreads, identity = np.diag(factor), np.eye(len(factor))
    unit = factor / spreads[:, None]
    coupling, means = unit @ unit.T - identity, np.zeros(low.shape)
    for _ in range(50):
        ends = np.array([low, high]) / spreads - means @ coupling
        _, log_beyond, part = _interval(*ends)
        log_mass = log_beyond + np.log(part)
        finite = ends.clip(-1e8, 1e8)
        edges = np.exp(np.minimum(-(finite**2) / 2 - log_mass, 300)) / _ROOT_2PI
        truncated = (edges[0] - edges[1]).clip(*ends)
        if np.allclose(truncated, means, rtol=1e-5, atol=1e-5):
            break
        lost_variance = truncated**2 + np.diff(finite * edges, axis=0)[0]
        jacobian = identity + lost_variance.clip(0, 1)[:, :, None] * coupling
        means += np.linalg.solve(jacobian, (truncated - means)[:, :, None])[:, :, 0]
    tilts = means @ (unit - identity)
    return tilts, np.sum(log_mass - tilts * (tilts / 2 + means), axis=1)


def shock_nodes(margin: float) -> Floats:
    """Return whole log odds that span the shocks behind an event of this margin."""
    return np.arange(-14.0, margin + 25)


def log_shock_density(odds: Floats) -> Floats:
    """Return the logarithm of the shock's density."""
    return log_expit(odds) + log_expit(-odds)


def draw_shocks(
    nodes: Floats, heights: Floats, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Return draws, with `heights` joined as their log density; and log weights."""
    heights = np.maximum(heights, heights.max() - 50)
    slopes = np.diff(heights) + 1e-9
    log_masses = heights[:-1] + np.log(exprel(slopes))
    edges = np.r_[0, np.cumsum(softmax(log_masses))]
    cell = (np.searchsorted(edges, uniforms) - 1).clip(0, len(slopes) - 1)
    within = ((uniforms - edges[cell]) / np.diff(edges)[cell]).clip(0, 1 - 1e-12)
    offset = np.log1p(within * np.expm1(slopes[cell])) / slopes[cell]
    log_density = heights[cell] + slopes[cell] * offset - logsumexp(log_masses)
    return (odds := nodes[cell] + offset), log_shock_density(odds) - log_density
