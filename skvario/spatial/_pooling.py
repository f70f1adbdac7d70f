"""Kriging the three numbers of `_l_moments` on the gauges' places and descriptors."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins import Maxima, find_posterior, fixed_points, sign_bounds
from skvario.spatial._l_moments import (
    fit_correlation,
    l_moments,
    summarise_gauges,
    to_gev,
)

# For each number, the prior medians of the deviations of its field, nugget and slopes.
# Those of the first are parts of its deviation over the gauges.
_MEDIANS = np.array([[0.4, 0.15, 0.5], [0.08, 0.04, 0.05], [0.025, 0.012, 0.015]])
# The prior deviations of their logarithms, and of the field's log range.
_DOUBTS = np.array([[1.2, 1.2, 1.2, 0.8], [0.8] * 4, [0.8] * 4])
# The range's median, in network widths; the most gauges in one factor of a likelihood.
_RANGE, _GROUP = 0.4, 400


@stored
@dataclass(repr=False)
class PooledFit(Maxima):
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
        z = fixed_points(512, 3)  # weighted from 5 degrees of freedom to 20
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
        h = cdist(points, self.points)
        pairs = h, gauges[:, None] == np.arange(h.shape[1]), features @ self.features.T
        cross = np.array([_covariance(p, *pairs) for p in self.parameters])
        return cross, self.centres + np.vecdot(cross, self.weights[:, None]).T

    def _spread(self, cross: Floats, features: Floats) -> Floats:
        squares = np.vecdot(features, features)[:, None, None]
        left = _covariance(self.parameters.T, 0, 1, squares) * np.eye(3)
        for k, j in zip(*np.tril_indices(3), strict=True):  # Cholesky reads no more
            left[:, k, j] -= np.vecdot(cross[k] @ self.precision[k, :, j], cross[j])
        return left


def pool(values: Floats, points: Floats, features: Floats) -> tuple[Region, float]:
    """Return the region, of amounts if that is more likely, and its effective years."""
    h, d = cdist(points, points), len(points)
    pairs = h, np.eye(d), features @ features.T
    rho, order = fit_correlation(values, h), KDTree(points).indices  # by neighbourhood
    fits: list[Any] = []
    for amounts in [False, True] if np.nanmin(l_moments(values)[0]) >= 0 else [False]:
        z, total, skew = summarise_gauges(values, rho, amounts)
        found = [_learn(k, z[k], total[k, :, k], pairs, order, skew) for k in range(3)]
        logs, centres, parameters = map(np.array, zip(*found, strict=True))
        evidence = logs.sum() - amounts * np.nansum(z[0])  # with the log's Jacobian
        fits.append((evidence, amounts, centres, parameters, z, total))
    _, amounts, centres, parameters, z, total = max(fits)

    for k in range(3):
        total[k, :, k] += _covariance(parameters[k], *pairs)
    z, total = np.ravel(z - centres[:, None]), total.reshape(3 * d, 3 * d)
    total[np.diag_indices(3 * d)] += 1e100 * np.isnan(z)  # these tell nothing
    precision = linalg.cho_solve(linalg.cho_factor(total), np.eye(3 * d)).T
    weights = np.reshape(precision @ np.nan_to_num(z), (3, d))
    bounds = sign_bounds(values.reshape(-1, 1))
    process = centres, parameters, precision.reshape(3, d, 3, d), weights

    seen = ~np.isnan(values)
    years = np.sum(seen.sum(axis=1) ** 2 / np.vecdot(seen @ rho, seen).clip(1))
    return Region(points, features, amounts, bounds, *process), float(years)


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
    posterior, evidence = find_posterior(each, np.zeros((1, 4)), 64)
    logs, weights = _DOUBTS[k] * posterior.draws[0].clip(-5, 5), posterior.weights[0]
    means = *np.sqrt(weights @ np.exp(2 * logs[:, :3])), np.exp(weights @ logs[:, 3])
    return evidence[0], centre, (*medians * means, intercept)
