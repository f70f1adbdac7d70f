"""Kriging three numbers of each gauge, whose errors are correlated by shared storms.

They are the mean, the log L-scale and the L-skewness; or for `amounts`, such as rain,
the log mean, the log L-CV and the L-skewness.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, spatial, stats
from scipy.special import exprel, gamma, ndtri

from skvario import margins
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

#: With fewer years, a gauge tells only its mean.
FEWEST = 5
# The numbers' errors, each given those before it, have the values' ρ to these powers.
_POWERS = np.array([1, 1.4, 1.8])
# L-CVs and their usual L-skewness: those of heat, rain, floods and dry rivers.
_USUAL = [0.03, 0.15, 0.3, 0.5], [0.107, 0.236, 0.236, 0.39]
_SHAPES = np.linspace(-1, 0.9, 64)
_SKEWS = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3
# For each number, the prior medians of the deviations of its field, nugget and slopes.
# Those of the first are parts of its deviation over the gauges.
_MEDIANS = np.array([[0.4, 0.15, 0.5], [0.08, 0.04, 0.05], [0.025, 0.012, 0.015]])
# The prior deviations of their logarithms, and of the field's log range.
_DOUBTS = np.array([[1.2, 1.2, 1.2, 0.8], [0.8] * 4, [0.8] * 4])
# The range's median, in network widths; the most gauges in one factor of a likelihood.
_RANGE, _GROUP = 0.4, 400


@stored
@dataclass(repr=False)
class PooledFit(margins.Maxima):
    """The means of each place's three numbers, and a root of their covariance."""

    means: Floats
    roots: Floats
    bounds: Floats
    amounts: bool

    @property
    def estimate(self) -> Any:
        """The distributions at the posterior means."""
        return to_gev(self.means.T, self.amounts)

    def draws(self) -> Any:
        """Yield blocks of places: a row of draws for each, and their weights."""
        z = margins.fixed_points(512, 3)  # weighted from 5 degrees of freedom to 20
        weights = np.prod(stats.t.pdf(z, 20) / stats.t.pdf(z, 5), axis=1)
        for part in blocks(len(self.means), 8 * len(z)):
            numbers = self.means[part, :, None] + self.roots[part] @ z.T
            gev = to_gev(numbers.swapaxes(0, 1), self.amounts)
            yield gev, np.broadcast_to(weights / weights.sum(), gev.shape.shape)

    def select(self, columns: Any) -> "PooledFit":
        """Return those of some places."""
        parts = self.means[columns], self.roots[columns], self.bounds[:, columns]
        return PooledFit(*parts, self.amounts)


@stored
class Region(NamedTuple):
    """A Gaussian process for each number, given the gauges' points and descriptors."""

    points: Floats
    features: Floats
    amounts: bool
    bounds: Floats
    #: For each number: the prior mean, and the parameters of `_covariance`.
    centres: Floats
    parameters: Floats
    #: The inverse covariance of the gauges' numbers, and its product with them.
    precision: Floats
    weights: Floats

    def at(self, points: Floats, features: Floats, gauges: Ints, draws: bool) -> Any:
        """Return the fit at places, each one of `gauges` or −1; `draws` costs more."""
        means, roots = np.full((m := len(points), 3), np.nan), np.zeros((m, 3, 3))
        known = np.flatnonzero(np.isfinite(features).all(axis=1))
        for rows in (known[part] for part in blocks(len(known), len(self.points), 256)):
            cross, means[rows] = self._cross(points[rows], features[rows], gauges[rows])
            if draws:
                roots[rows] = np.linalg.cholesky(self._spread(cross, features[rows]))
        return PooledFit(means, roots, self.bounds + 0 * means[:, 0], self.amounts)

    def left_out(self) -> tuple[PooledFit, Floats]:
        """Return each gauge's fit by the others, and its standardized misses."""
        each = np.arange(len(self.points))
        cross, means = self._cross(self.points, self.features, each)
        white = np.linalg.inv(np.linalg.cholesky(self.precision[:, each, :, each]))
        pull = np.einsum("kji,kilj->jkl", cross, self.precision) @ white.mT
        misses = np.vecdot(white, self.weights.T[:, None])
        means -= np.vecdot(pull, misses[:, None])
        roots = np.linalg.cholesky(self._spread(cross, self.features) + pull @ pull.mT)
        return PooledFit(means, roots, self.bounds + 0 * each, self.amounts), misses.T

    def _cross(self, points: Floats, features: Floats, gauges: Ints) -> Any:
        h = spatial.distance.cdist(points, self.points)
        pairs = h, gauges[:, None] == np.arange(h.shape[1]), features @ self.features.T
        cross = np.array([_covariance(p, *pairs) for p in self.parameters])
        return cross, self.centres + np.vecdot(cross, self.weights[:, None]).T

    def _spread(self, cross: Floats, features: Floats) -> Floats:
        squares = np.vecdot(features, features)[:, None, None]
        left = _covariance(self.parameters.T, 0, 1, squares) * np.eye(3)
        for k, j in zip(*np.tril_indices(3), strict=True):  # Cholesky reads no more
            left[:, k, j] -= np.vecdot(cross[k] @ self.precision[k, :, j], cross[j])
        return left


def l_moments(values: Floats) -> Floats:
    """Return rows of the columns' means, log L-scales and L-skewnesses, or NaN."""
    x, n, i = np.sort(values, 0), np.sum(~np.isnan(values), 0), np.c_[: len(values)]
    # The greatest value is capped, so that no one storm or slip decides the region.
    median, second = (np.sum(x, 0, where=i == k) for k in ((n - 1) // 2, n - 2))
    x = np.where((n >= FEWEST) & (second > median), x.clip(max=2 * second - median), x)
    with np.errstate(all="ignore"):
        weights = 1, i / (n - 1), i * (i - 1) / (n - 1) / (n - 2)
        a, b, c = (np.nansum(w * (x - x[0]), axis=0) / n for w in weights)
        scale = np.where((n >= FEWEST) & (a > 0), 2 * b - a, np.nan)
        return np.array([x[0] + a, np.log(scale), (6 * c - 6 * b + a) / scale])


def to_gev(numbers: Floats, amounts: bool) -> margins.ExtremeValue:
    """Return the distributions that have the numbers on the first axis."""
    mean = np.exp(numbers[0]) if amounts else numbers[0]
    growth = gamma(1 - (shape := np.interp(numbers[2], _SKEWS, _SHAPES)))
    scale = np.exp(numbers[1] + amounts * numbers[0]) / np.log(2)
    scale /= growth * exprel(shape * np.log(2))
    return margins.ExtremeValue(mean - scale * (growth - 1) / shape, scale, shape)


def _correlate(values: Floats, h: Floats) -> Floats:
    """Return ρ = a · exp(−(h / r)^p), fitted to the normal scores of the pairs."""
    ranks, seen = stats.rankdata(values, axis=0, nan_policy="omit"), ~np.isnan(values)
    z, pairs = np.nan_to_num(ndtri(ranks / (seen.sum(0) + 1))), np.tri(len(h)) == 0
    h, squares = h / (h.max() or 1), (z**2).T @ seen
    rings = np.unique(np.rint(8 * np.log(h[pairs] + 1e-9)), return_inverse=True)[1]
    sums = z.T @ z, np.sqrt(squares * squares.T), h, np.ones_like(h)
    products, n, lengths, counts = (np.bincount(rings, s[pairs]) for s in sums)

    def curve(theta: Floats, h: Floats = lengths / counts) -> Floats:
        return theta[0] * np.exp(-((h / np.exp(theta[1])) ** theta[2]))

    errors = np.sqrt((n + 1) * np.sqrt(counts))  # a ring's pairs are dependent
    search = [0.5, -1, 1], "2-point", ([0, -8, 0.3], [0.98, 5, 1.5])
    best = optimize.least_squares(lambda t: (curve(t) * n - products) / errors, *search)
    return np.where(np.eye(len(h)), 1, curve(best.x, h))


def _summarise(values: Floats, rho: Floats, amounts: bool) -> Any:
    """Return the numbers less their bias, their covariance, and the L-skewness's prior.

    Bias and covariance are simulated for the region's typical gauge. Errors that
    followed each gauge's observed spread would bias all the levels upwards.
    """
    numbers, seen = l_moments(values), 1.0 * ~np.isnan(values)
    if amounts:
        numbers[0] = np.log(np.where(numbers[0] > 0, numbers[0], np.nan))
        numbers[1] -= numbers[0]
    n, full = seen.sum(axis=0).clip(1), ~np.isnan(numbers[1])
    spread, m = np.exp(np.median(numbers[1, full])), min(int(np.median(n[full])), 100)
    prior = np.interp(spread * amounts, *_USUAL), 0.053 if amounts else 0.09
    skew = np.clip((np.average(numbers[2, full], 0, n[full]) + prior[0]) / 2, 0, 0.38)
    truth, uniform = np.array([0, 0, skew]), np.random.default_rng(0).random((m, 4096))
    errors = l_moments(to_gev(truth, False).level(uniform)) - truth[:, None]
    ratios = (m - (lost := np.arange(3)[:, None])) / (n - lost).clip(1)
    roots = np.sqrt(ratios.T)[..., None] * np.linalg.cholesky(np.cov(errors))
    numbers -= errors.mean(axis=1)[:, None] * [[spread], [1], [1]] * ratios * full
    roots[:, 0] *= spread
    if amounts:
        roots[:, 1] -= roots[:, 0]
        numbers[:2] += np.log1p(roots[:, 0, 0] ** 2) / [[2], [-2]]
    shared = np.where(np.eye(len(n)), 1, seen.T @ seen / np.sqrt(np.outer(n, n)))
    among = shared * rho ** _POWERS[:, None, None]
    return numbers, np.einsum("ikm,mij,jlm->kilj", roots, among, roots), prior


def pool(values: Floats, points: Floats, features: Floats) -> tuple[Region, float]:
    """Return the region, of amounts if that is more likely, and its effective years."""
    h, d = spatial.distance.cdist(points, points), len(points)
    pairs, rho = (h, np.eye(d), features @ features.T), _correlate(values, h)
    order, fits = spatial.KDTree(points).indices, list[Any]()  # by neighbourhood
    for amounts in [False, True][: 1 + (np.nanmin(l_moments(values)[0]) >= 0)]:
        z, total, skew = _summarise(values, rho, amounts)
        found = [_learn(k, z[k], total[k, :, k], pairs, order, skew) for k in range(3)]
        logs, *priors = map(np.array, zip(*found, strict=True))
        fits += [(sum(logs) - amounts * np.nansum(z[0]), amounts, priors, z, total)]
    _, amounts, priors, z, total = max(fits)
    for k in range(3):
        total[k, :, k] += _covariance(priors[1][k], *pairs)
    z, total = (z - priors[0][:, None]).ravel(), total.reshape(3 * d, 3 * d)
    total[np.diag_indices(3 * d)] += 1e100 * np.isnan(z)  # these tell nothing
    precision = linalg.cho_solve(linalg.cho_factor(total), np.eye(3 * d)).T
    solved = precision.reshape(3, d, 3, d), (precision @ np.nan_to_num(z)).reshape(3, d)
    bounds, seen = margins.sign_bounds(values.reshape(-1, 1)), ~np.isnan(values)
    years = float(np.sum(seen.sum(axis=1) ** 2 / np.vecdot(seen @ rho, seen).clip(1)))
    return Region._make([points, features, amounts, bounds, *priors, *solved]), years


def _covariance(parameters: Any, distances: Any, same: Any, products: Any) -> Any:
    """Return that of a Matérn 3/2 field, a nugget, slopes and an intercept."""
    field, nugget, slope, reach, intercept = parameters
    far = distances * (np.sqrt(3) / reach)
    smooth = field**2 * (1 + far) * np.exp(-far)
    return smooth + nugget**2 * same + slope**2 * products + intercept**2


def _learn(k: int, z: Floats, errors: Any, pairs: Any, order: Ints, skew: Any) -> Any:
    """Return a number's log evidence, its prior mean and its averaged parameters."""
    order = order[~np.isnan(z[order])]
    unit = np.sqrt(np.var(z[order]) + np.median(np.diag(errors)[order]))
    centre, intercept = skew if k == 2 else (np.mean(z[order]), 1 if k else 3 * unit)
    medians = np.r_[_MEDIANS[k] * (1 if k else unit), _RANGE * pairs[0].max() or 1]
    parts = np.array_split(order, -(-len(order) // _GROUP))
    groups = [(z[g] - centre, *(x[g][:, g] for x in (errors, *pairs))) for g in parts]

    def loss(theta: Floats) -> Any:
        parameters = *medians * np.exp(_DOUBTS[k] * theta.clip(-5, 5)), intercept
        total = theta @ theta / 2
        for x, noise, *among in groups:
            root = np.linalg.cholesky(noise + _covariance(parameters, *among))
            white = linalg.solve_triangular(root, x, lower=True, check_finite=False)
            total += white @ white / 2 + np.log(root.diagonal()).sum()
        return total

    each = np.vectorize(loss, signature="(p)->()")
    posterior, evidence = margins.find_posterior(each, np.zeros((1, 4)), 64)
    logs, weights = _DOUBTS[k] * posterior.draws[0].clip(-5, 5), posterior.weights[0]
    means = *np.sqrt(weights @ np.exp(2 * logs[:, :3])), np.exp(weights @ logs[:, 3])
    return evidence[0], centre, (*medians * means, intercept)
