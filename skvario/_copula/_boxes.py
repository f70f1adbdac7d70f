"""The probability that a family falls in a box, however rare, and draws from the box.

The shock and then each column are drawn in turn, within their bounds and tilted towards
the bounds still to come (Genz, 1992; Botev, 2017). The weights that undo this vary
little, so their mean keeps its relative accuracy far out in the tail.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cholesky
from scipy.special import exprel, log_ndtr, logsumexp, ndtri_exp, softmax
from scipy.stats import logistic, qmc
from sklearn.exceptions import ConvergenceWarning

from skvario._copula._families import Family
from skvario._utils.floats import NEAR_ZERO
from skvario._utils.messages import warn
from skvario._utils.typing import Floats, Ints

#: A probability is the mean of this many weights.
N_POINTS = 4096
#: The search for the tilts usually takes under ten steps.
MAX_NEWTON_STEPS = 50
#: A normal variable does not pass this within the range of floats.
MAX_NORMAL = 38
#: A batch of draws has at most this many values.
BATCH_SIZE = 2**21
ROOT_2PI = np.sqrt(2 * np.pi)


class Box:
    """A family with a correlation matrix, restricted to low < margins ≤ high.

    The m columns that have bounds are N = L x, with a Cholesky factor L and independent
    normal innovations x. The shock S is handled by its log odds, which are logistic.
    """

    def __init__(
        self, family: Family, correlation: Floats, low: Floats, high: Floats
    ) -> None:
        self.family = family
        masses = np.exp(-low) * -np.expm1(low - high)
        self.order: Ints = np.argsort(masses, kind="stable")  # the rarest first
        bounded = self.order[: np.count_nonzero((low > 0) | (high < np.inf))]
        self.correlation = correlation
        self.bounds = family.from_margins(np.array([low, high])[:, bounded])
        self.factor = cholesky(correlation[np.ix_(bounded, bounded)], lower=True)

        # The tilts are worked out at whole log odds of the shock, and interpolated.
        odds = shock_nodes(low.max())
        low, high = ends = self._standardise(odds)
        possible = ((low < MAX_NORMAL) & (high > -MAX_NORMAL)).all(axis=1)
        self.odds = odds[possible]
        self.tilts, heights = _minimax_tilts(self.factor, ends[:, possible])
        self.heights = heights + logistic.logpdf(self.odds)

    def _standardise(self, odds: Floats) -> Floats:
        """Return the bounds on N given each shock, of shape (2, n_shocks, m)."""
        scale, shift = self.family.scale_and_shift(np.logaddexp(0, odds)[:, None])
        return (self.bounds[:, None] - shift) / scale

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the shocks' log odds, the innovations of N, and the log weights.

        `uniforms` has the shape (1 + m, n), and the innovations (m, n). Each is normal
        about its tilt μ, truncated to the interval I that keeps N within its bounds.
        Its weight is P(I) exp(μ² / 2 − μ x).
        """
        for_shocks, *for_columns = uniforms
        odds, log_weights = draw_shocks(self.odds, self.heights, for_shocks)
        bounds = self._standardise(odds)
        x = np.empty_like(uniforms[1:])
        for k, (row, uniform) in enumerate(zip(self.factor, for_columns, strict=True)):
            mean, tilt = row[:k] @ x[:k], np.interp(odds, self.odds, self.tilts[:, k])
            sign, log_beyond, part = _interval(*(bounds[..., k] - mean) / row[k] - tilt)
            log_tail = log_beyond + np.log1p(-part * uniform)
            x[k] = drawn = tilt - sign * ndtri_exp(log_tail)
            log_weights += log_beyond + np.log(part) + tilt * (tilt / 2 - drawn)
        return odds, x, log_weights

    @cached_property
    def _log_weights(self) -> Floats:
        """Those of fixed points, so that a probability is repeatable and smooth."""
        *_, log_weights = self._draw(sobol_points(len(self.factor) + 1, N_POINTS))
        return log_weights

    def log_probability(self) -> float:
        """Return the logarithm of the box's probability."""
        if self.odds.size < 2:
            return -np.inf
        return logsumexp(self._log_weights, b=1 / N_POINTS)

    def sample(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw rows of margins, of shape (n, d)."""
        m, d = len(self.factor), self.order.size
        factor = cholesky(self.correlation[np.ix_(self.order, self.order)], lower=True)
        factor = factor[self.order.argsort()]  # which gives the columns in their order
        batches = []
        for odds, x in self._accept(n, d, rng):
            free = rng.standard_normal((d - m, odds.size))
            batches.append(self._margins(odds, factor @ np.vstack([x, free])))
        return np.vstack(batches)

    def sample_led(
        self, correlation: Floats, leads: Ints, rng: np.random.Generator, on_top: bool
    ) -> Floats:
        """Draw rows of many columns, in each of which a lead is in this box of one.

        Given that the lead's N is x, the others' are N + ρ (x − N_lead) for a free N.
        With `on_top`, a row whose bounded lead is not its greatest is left at 0.
        """
        n = leads.size
        odds, x = map(np.hstack, zip(*self._accept(n, 1, rng), strict=True))
        noise = rng.standard_normal((len(correlation), n))
        normal = cholesky(correlation, lower=True) @ noise
        if x.size:  # it has bounds
            normal += correlation[:, leads] * (x - normal[leads, np.arange(n)])
        if not (on_top and x.size):
            return self._margins(odds, normal)
        kept = np.flatnonzero(normal[leads, np.arange(n)] == normal.max(axis=0))
        rows = np.zeros(normal.T.shape)
        rows[kept] = self._margins(odds[kept], normal[:, kept])
        return rows

    def _accept(
        self, n: int, d: int, rng: np.random.Generator
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield `n` draws in batches, accepted in proportion to their weights."""
        ceiling = self._log_weights.max()
        rate = np.exp(self._log_weights - ceiling).mean()
        while n:
            size = min(int(1.1 * n / rate) + 16, BATCH_SIZE // d)
            uniforms = rng.random((len(self.factor) + 1, size)).clip(1e-16)
            odds, x, log_weights = self._draw(uniforms)
            accepted = log_weights > ceiling - rng.exponential(size=size)
            kept = np.flatnonzero(accepted)[:n]
            n -= kept.size
            yield odds[kept], x[:, kept]

    def _margins(self, odds: Floats, normal: Floats) -> Floats:
        scale, shift = self.family.scale_and_shift(np.logaddexp(0, odds))
        return self.family.to_margins(scale * normal + shift).T


@lru_cache(maxsize=128)
def column_box(family: Family, low: float, high: float) -> Box:
    """Return the box of a single column."""
    return Box(family, np.ones((1, 1)), np.array([low]), np.array([high]))


@lru_cache(maxsize=8)
def sobol_points(d: int, n: int) -> Floats:
    """Return the same evenly spread uniforms at every call, of shape (d, n)."""
    return qmc.Sobol(d, rng=0).random(n).T.clip(1e-16, order="C")


def _interval(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Describe a standard normal's intervals, mirrored to lie mostly above 0.

    Return the mirror's sign, log P(beyond the near end), and the part of that which
    lies before the far end.
    """
    sign = np.where(low > -high, 1.0, -1.0)
    log_beyond = log_ndtr(np.minimum(-low, high))
    part = -np.expm1(log_ndtr(np.minimum(low, -high)) - log_beyond)
    return sign, log_beyond, np.maximum(part, NEAR_ZERO)


def _minimax_tilts(factor: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """Return Botev's tilts, and his bound on the log probability given each shock.

    `bounds` has the shape (2, n_shocks, m), and the tilts (n_shocks, m). Let U be the
    factor with its rows scaled to a unit diagonal, and the bounds be scaled alike. At
    his saddle point the tilts are v (U − I), where

        v = E[x | x within bounds − v (U Uᵀ − I)]

    for standard normal x. Newton's method solves that. The derivative of a truncated
    mean by a shift of its interval is 1 less its variance. Any tilts give an unbiased
    estimate, but others may give a far noisier one.
    """
    spreads, identity = np.diag(factor), np.eye(len(factor))
    unit = factor / spreads[:, None]
    coupling, means = unit @ unit.T - identity, np.zeros(bounds.shape[1:])
    for _ in range(MAX_NEWTON_STEPS):
        ends = bounds / spreads - means @ coupling
        _, log_beyond, part = _interval(*ends)
        log_mass = log_beyond + np.log(part)
        low, high = finite = ends.clip(-1e8, 1e8)
        # The density of the truncated distribution at its two ends.
        at_low, at_high = (
            np.exp(np.minimum(-(finite**2) / 2 - log_mass, 300)) / ROOT_2PI
        )
        truncated = np.clip(at_low - at_high, low, high)
        if np.allclose(truncated, means, rtol=1e-5, atol=1e-5):
            break
        lost_variance = truncated**2 + high * at_high - low * at_low
        jacobian = identity + lost_variance.clip(0, 1)[..., None] * coupling
        means += np.linalg.solve(jacobian, (truncated - means)[..., None])[..., 0]
    else:
        warn(
            "The importance sampler of a joint event did not converge, so its "
            "probability or its scenarios may be imprecise.",
            ConvergenceWarning,
        )
    tilts = means @ (unit - identity)
    return tilts, np.sum(log_mass - tilts * (tilts / 2 + means), axis=1)


def shock_nodes(margin: float) -> Floats:
    """Return whole log odds that span the shocks behind an event of this margin."""
    return np.arange(-14.0, margin + 25)


def draw_shocks(
    nodes: Floats, heights: Floats, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Return log odds of the shock, and the log weights that make them logistic.

    They are drawn from the log density that joins `heights` at `nodes` by straight
    lines. `nodes` are consecutive whole numbers.
    """
    heights = np.maximum(heights, heights.max() - 50)
    slopes = np.diff(heights) + 1e-9
    log_masses = heights[:-1] + np.log(exprel(slopes))
    edges = np.r_[0, softmax(log_masses).cumsum()]
    node, within = np.divmod(np.interp(uniforms, edges, nodes), 1)
    slope = np.interp(node, nodes[:-1], slopes)
    odds = node + np.log1p(within * np.expm1(slope)) / slope
    log_density = np.interp(odds, nodes, heights) - logsumexp(log_masses)
    return odds, logistic.logpdf(odds) - log_density
