"""Kriging the three statistics of `_l_moments` on the gauges' places and descriptors.

Each statistic is a Gaussian process of its own (see `_covariance`), which the gauges
observe with errors. Those errors are correlated among the gauges and among the
statistics, so all 3d observations are kriged together. In the shapes below, d is the
number of gauges and m that of places.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from skvario._stats import sign_bounds
from skvario._utils.memory import blocks
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints
from skvario.margins import (
    POINT_FREEDOM,
    ExtremeValue,
    Maxima,
    find_posterior,
    fixed_points,
)
from skvario.spatial._l_moments import (
    N_STATISTICS,
    Summary,
    fit_correlation,
    l_moments,
    summarise_gauges,
    to_gev,
)

# The standard deviations of a statistic's field, nugget and slopes are log-normal with
# these medians. Those of the mean are shares of its deviation over the gauges.
MEAN_MEDIANS = np.array([0.4, 0.15, 0.5])
SCALE_MEDIANS = np.array([0.08, 0.04, 0.05])
SKEWNESS_MEDIANS = np.array([0.025, 0.012, 0.015])
# The field's range is log-normal too, with this median in network widths.
RANGE_MEDIAN = 0.4
# The deviation of all those logarithms; it is wider for the three of the mean.
LOG_DEVIATION, MEAN_LOG_DEVIATION = 0.8, 1.2
# No logarithm goes further from its median than so many deviations.
MAX_DEVIATIONS = 5
# The deviation of a region's L-skewness around the usual one. It is known more closely
# for positive amounts.
SKEWNESS_DEVIATION, AMOUNTS_SKEWNESS_DEVIATION = 0.09, 0.053
# The likelihood is a product over groups of at most so many neighbouring gauges.
MAX_GROUP = 400
# The numbers of draws of a process's parameters, and of a place's statistics.
N_PARAMETER_DRAWS, N_PLACE_DRAWS = 64, 512
# A place's statistics are Student's, because the variances are estimates. The fixed
# points have fewer degrees of freedom, and are reweighted.
PLACE_FREEDOM = 20
# A statistic that a gauge lacks is given this variance, so that it tells nothing.
UNKNOWN_VARIANCE = 1e100
# A descriptor this many deviations from the gauges' gets no answer, which may overflow.
MAX_FEATURE = 100


@stored
@dataclass(repr=False)
class PooledFit(Maxima):
    """The posterior of the three statistics at each of m places."""

    #: Of shape (m, 3).
    means: Floats
    #: The Cholesky factors of their covariances, of shape (m, 3, 3).
    roots: Floats
    bounds: Floats
    amounts: int

    @property
    def estimate(self) -> ExtremeValue:
        """The distributions at the posterior means."""
        return to_gev(self.means.T, self.amounts)

    def draws(self) -> Iterator[tuple[ExtremeValue, Floats]]:
        """Yield blocks of places: a row of draws for each, and their weights."""
        z = fixed_points(N_PLACE_DRAWS, N_STATISTICS)
        ratios = stats.t.pdf(z, PLACE_FREEDOM) / stats.t.pdf(z, POINT_FREEDOM)
        weights = ratios.prod(axis=1)
        weights /= weights.sum()
        for part in blocks(len(self.means), 8 * N_PLACE_DRAWS):
            statistics = self.means[part, :, None] + self.roots[part] @ z.T
            gev = to_gev(statistics.swapaxes(0, 1), self.amounts)
            yield gev, np.broadcast_to(weights, gev.shape.shape)

    def select(self, columns: Any) -> "PooledFit":
        """Return those of some places."""
        parts = self.means[columns], self.roots[columns], self.bounds[:, columns]
        return PooledFit(*parts, self.amounts)


class Pairs(NamedTuple):
    """What the covariance between two places depends on, for an array of pairs."""

    distances: Any
    #: Whether the two are one gauge.
    same: Any
    #: The inner product of their standardized descriptors.
    products: Any


def _covariance(parameters: Any, pairs: Pairs) -> Floats:
    """Return field² (1 + s) e^−s + nugget² [same] + slope² xᵀx′ + intercept².

    The first term is a Matérn 3/2 field, with s = √3 · distance / range.
    """
    field, nugget, slope, field_range, intercept = parameters
    s = pairs.distances * (np.sqrt(3) / field_range)
    smooth = field**2 * (1 + s) * np.exp(-s)
    return smooth + nugget**2 * pairs.same + slope**2 * pairs.products + intercept**2


@stored
class Region(NamedTuple):
    """A Gaussian process for each statistic, given the gauges."""

    points: Floats
    features: Floats
    amounts: int
    bounds: Floats
    #: For each statistic: the prior mean, and the parameters of `_covariance`.
    centres: Floats
    parameters: Floats
    #: The inverse covariance P of the gauges' statistics z, of shape (3, d, 3, d).
    precision: Floats
    #: P (z − centres), of shape (3, d).
    weights: Floats

    def at(
        self, points: Floats, features: Floats, gauges: Ints, draws: bool
    ) -> PooledFit:
        """Return the fit at places, each one of `gauges` or −1; `draws` costs more."""
        means = np.full((len(points), N_STATISTICS), np.nan)
        roots = np.zeros((*means.shape, N_STATISTICS))
        known = np.flatnonzero((abs(features) < MAX_FEATURE).all(axis=1))
        for part in blocks(len(known), len(self.points), at_least=256):
            rows = known[part]
            cross, means[rows] = self._krige(points[rows], features[rows], gauges[rows])
            if draws:
                roots[rows] = np.linalg.cholesky(self._remaining(cross, features[rows]))
        bounds = np.where(np.isnan(means[:, 0]), np.nan, self.bounds)
        return PooledFit(means, roots, bounds, self.amounts)

    def moved(self, change: Floats) -> ExtremeValue:
        """Return each gauge's distribution, had its own statistics alone changed.

        The means are linear in the statistics, with the factors C P. The variances and
        the ranges stay those of the fit. `change` has the shape (3, d).
        """
        cross, means = self._krige(self.points, self.features, range(len(self.points)))
        shift = np.einsum("kji,kilj,lj->kj", cross, self.precision, change)
        return to_gev(means.T + shift, self.amounts)

    def left_out(self) -> tuple[ExtremeValue, Floats]:
        """Return each gauge's fit by the others, and its standardized misses (3, d).

        Let LLᵀ be gauge j's 3 × 3 block of P. Its misses are L⁻¹ times its weights.
        Less L⁻ᵀ times those, its statistics are what the others foretell, and so add
        nothing to them.
        """
        own = np.einsum("kjlj->jkl", self.precision)
        whiten = np.linalg.inv(np.linalg.cholesky(own))
        misses = np.einsum("jkl,lj->kj", whiten, self.weights)
        return self.moved(-np.einsum("jlk,lj->kj", whiten, misses)), misses

    def _krige(
        self, points: Floats, features: Floats, gauges: Any
    ) -> tuple[Floats, Floats]:
        """Return the covariances C with the gauges (3, m, d), and the means (m, 3)."""
        same = np.equal.outer(gauges, range(len(self.points)))
        pairs = Pairs(cdist(points, self.points), same, features @ self.features.T)
        cross = np.array([_covariance(each, pairs) for each in self.parameters])
        return cross, self.centres + np.einsum("kmd,kd->mk", cross, self.weights)

    def _remaining(self, cross: Floats, features: Floats) -> Floats:
        """Return each place's prior covariance less C P Cᵀ, of shape (m, 3, 3).

        Only the lower triangle is filled in, which is all that Cholesky reads.
        """
        itself = Pairs(0, 1, np.vecdot(features, features)[:, None, None])
        left = _covariance(self.parameters.T, itself) * np.eye(N_STATISTICS)
        for j, k in combinations_with_replacement(range(N_STATISTICS), 2):
            left[:, k, j] -= np.vecdot(cross[k] @ self.precision[k, :, j], cross[j])
        return left


class Prior(NamedTuple):
    """That of one statistic's process."""

    #: The mean of its intercept, and the standard deviation.
    centre: float
    intercept: float
    #: The medians of the deviations of its field, nugget and slopes.
    medians: Floats
    log_deviation: float = LOG_DEVIATION


class Candidate(NamedTuple):
    """The processes that were fitted either to the values, or to them as amounts."""

    log_evidence: float
    amounts: int
    summary: Summary
    centres: Floats
    parameters: Floats


def pool(values: Floats, points: Floats, features: Floats) -> tuple[Region, float]:
    """Return the region, of amounts if that is more likely, and its effective years.

    Those are the sum over the years of n² / Σ ρ_ij, for the n gauges of each.
    """
    d, seen = len(points), np.where(np.isnan(values), 0.0, 1.0)
    pairs = Pairs(cdist(points, points), np.eye(d), features @ features.T)
    moments, rho = l_moments(values), fit_correlation(values, pairs.distances)
    shared = np.maximum(seen.T @ seen, pairs.same)  # an empty gauge has one year
    by_neighbourhood = KDTree(points).indices
    signs = {sign for sign in (1, -1) if np.any(sign * moments[0] > 0)}
    candidates = []
    for amounts in {0, sum(signs)}:  # means of both signs are no amounts
        summary = summarise_gauges(moments, shared, rho, amounts)
        candidates.append(_fit_processes(summary, amounts, pairs, by_neighbourhood))
    _, amounts, (statistics, covariance, _), centres, parameters = max(candidates)

    for k, each in enumerate(parameters):
        covariance[k, :, k] += _covariance(each, pairs)
    z = np.ravel(statistics.T - centres, order="F")
    matrix = covariance.reshape(z.size, z.size)
    matrix[np.diag_indices(z.size)] += UNKNOWN_VARIANCE * np.isnan(z)
    inverse = linalg.cho_solve(linalg.cho_factor(matrix), np.eye(z.size)).T
    precision = inverse.reshape(covariance.shape)
    weights = np.reshape(inverse @ np.nan_to_num(z), statistics.shape)
    bounds = sign_bounds(values.reshape(-1, 1))
    region = Region(
        points, features, amounts, bounds, centres, parameters, precision, weights
    )
    years = seen.sum(axis=1) ** 2 / np.vecdot(seen @ rho, seen).clip(1)
    return region, float(years.sum())


def _fit_processes(
    summary: Summary, amounts: int, pairs: Pairs, order: Ints
) -> Candidate:
    """Fit each statistic's process by itself, and add up their evidence."""
    mean, log_scale, _ = summary.statistics
    errors = np.einsum("kikj->kij", summary.covariance)
    unit = np.sqrt(np.nanvar(mean) + np.median(errors[0].diagonal()[~np.isnan(mean)]))
    deviation = AMOUNTS_SKEWNESS_DEVIATION if amounts > 0 else SKEWNESS_DEVIATION
    priors = [
        Prior(np.nanmean(mean), 3 * unit, unit * MEAN_MEDIANS, MEAN_LOG_DEVIATION),
        Prior(np.nanmean(log_scale), 1, SCALE_MEDIANS),
        Prior(summary.usual_skewness, deviation, SKEWNESS_MEDIANS),
    ]
    log_evidence = -np.nansum(mean) if amounts else 0  # the logarithm's Jacobian
    parameters = []
    for z, error, prior in zip(summary.statistics, errors, priors, strict=True):
        evidence, fitted = _fit_process(z - prior.centre, error, prior, pairs, order)
        log_evidence += evidence
        parameters.append(fitted)
    centres = np.array([prior.centre for prior in priors])
    return Candidate(log_evidence, amounts, summary, centres, np.array(parameters))


def _fit_process(
    z: Floats, errors: Floats, prior: Prior, pairs: Pairs, order: Ints
) -> tuple[float, list[float]]:
    """Return the log evidence of z ~ N(0, K + errors), and the parameters of K.

    They are the posterior means of the three variances, and of the log range. Gauges
    that are near each other in `order` form the likelihood's groups.
    """
    medians = np.append(prior.medians, RANGE_MEDIAN * pairs.distances.max() or 1)
    deviations = np.append(
        np.full(prior.medians.shape, prior.log_deviation), LOG_DEVIATION
    )
    order = order[~np.isnan(z[order])]
    groups = []
    for group in np.array_split(order, ceil(len(order) / MAX_GROUP)):
        noise, *among = (matrix[np.ix_(group, group)] for matrix in (errors, *pairs))
        groups.append((z[group], noise, Pairs(*among)))

    def unpack(theta: Floats) -> Floats:  # θ is standard normal under the prior
        return medians * np.exp(
            deviations * theta.clip(-MAX_DEVIATIONS, MAX_DEVIATIONS)
        )

    def loss(theta: Floats) -> Any:
        parameters, total = [*unpack(theta), prior.intercept], theta @ theta / 2
        for x, noise, among in groups:
            root = np.linalg.cholesky(noise + _covariance(parameters, among))
            white = linalg.solve_triangular(root, x, lower=True, check_finite=False)
            total += white @ white / 2 + np.log(root.diagonal()).sum()
        return total

    losses = np.vectorize(loss, signature="(p)->()")
    start = np.zeros((1, medians.size))
    posterior, (evidence,) = find_posterior(losses, start, N_PARAMETER_DRAWS)
    (draws,), (weights,) = unpack(posterior.draws), posterior.weights
    sizes = np.sqrt(weights @ draws[:, :-1] ** 2)
    field_range = stats.gmean(draws[:, -1], weights=weights)
    return evidence, [*sizes, field_range, prior.intercept]
