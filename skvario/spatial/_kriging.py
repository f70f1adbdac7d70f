"""Predicting: new rows are ranked among the fit's, and kriged on Gumbel margins.

Within one storm the Hüsler–Reiss model is Gaussian on this scale. But a row need not be
one storm, and far from the gauges that Gaussian sinks without limit. The covariance of
the max-stable field has the same variogram nearby, and returns to the mean far away.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri, stdtrit

from skvario._tables import read_table
from skvario._utils.floats import count_values
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Bools, Floats, Ints, Table
from skvario._utils.wrappers import innermost, layers, transformers
from skvario.preprocessing import RankStandardizer, TailStandardizer, Thresholder

GUMBEL_MEAN, GUMBEL_DEVIATION = np.euler_gamma, np.pi / np.sqrt(6)
# Rows differ in roughness. That of the model counts as much as this many gauges.
PRIOR_GAUGES = 5
# Correlations are kept this far from singular, which covers the error of their table.
JITTER = 1e-9
# That table spans these values of Γ. Beyond them the correlation is 1 or 0.
TABLE_ENDS = 1e-12, 400
# Between these Gumbel values, a probability does not round to 0 or 1.
GUMBEL_ENDS = -6, 36


def gumbel_correlation(variogram: Floats) -> Floats:
    """Return the correlation of Hüsler–Reiss maxima on Gumbel margins."""
    logs = np.log(np.clip(variogram, *TABLE_ENDS))
    return 1 - np.exp(_log_decorrelation()(logs))


@cache
def _log_decorrelation() -> CubicSpline:
    """Tabulate log(1 − correlation) against log Γ.

    The covariance is −∫ log A dw, with A the Pickands function and w the logit of its
    argument (Tiago de Oliveira). Complete dependence has A = 1 / (1 + exp(−|w|)).
    """
    low, high = np.log(TABLE_ENDS)
    logs = np.linspace(low, high, 1000)
    s = np.exp(logs / 2)[:, None]  # √Γ
    w = np.linspace(0, 1, 1001) * np.minimum(s * (8 + s / 2), 40)
    # The logarithm of A over that of complete dependence, which is even in w.
    half, shift = s / 2, w / s
    surplus = np.log1p(np.exp(-w) * ndtr(half - shift) - ndtr(-half - shift))
    return CubicSpline(logs, np.log(2 * simpson(surplus, x=w) / GUMBEL_DEVIATION**2))


class Kriged(NamedTuple):
    """What is known of n rows at m sites, on standardized Gumbel margins."""

    #: The kriging mean and variance, of shape (n, m). The variance is the part of the
    #: margin's that is left: 0 at a gauge, and 1 far from all.
    mean: Floats
    unknown: Floats
    #: The scale and the degrees of freedom of each row's Student errors: (n, 1).
    roughness: Floats
    freedom: Ints

    def quantile(self, level: float, n_ranks: float) -> Floats:
        """Return a level of this distribution, as a quantile of the margin.

        The error is Student's near the gauges and Gumbel's far from them, and the
        square of `unknown` blends the two. What the gauges do tell is only as sharp as
        a rank u among `n_ranks` values, whose variance is u (1 − u) / (n_ranks + 2).
        """
        far, deviation = self.unknown**2, np.sqrt(self.unknown)
        gumbel_median, gumbel_level = to_gumbel([0.5, level])
        median = self.mean + deviation * far * gumbel_median
        student = self.roughness * stdtrit(self.freedom, level)
        error = deviation * ((1 - far) * student + far * (gumbel_level - gumbel_median))

        least = 1 / (n_ranks + 1)
        u = _from_gumbel(median).clip(least, 1 - least)
        relative_variance = (1 - self.unknown) * (1 - u) / u / (n_ranks + 2)
        z = ndtri(level)
        rank_error = z * np.sqrt(relative_variance) / (GUMBEL_DEVIATION * np.log(u))
        return _from_gumbel(median + np.sign(z) * np.hypot(error, rank_error))


def krige(z: Floats, variogram: Floats, to_targets: Iterable[Floats]) -> Kriged:
    """Return the distribution at the targets, given n rows `z` at d gauges.

    With P the gauges' inverse correlation and c their correlations with a target, the
    weights are w = Pc, the mean is wᵀz, and the variance is 1 − wᵀc. If the gauges M
    are missing from a row, it takes their predictions −P_MM⁻¹ (Pz)_M, and its variance
    grows by w_Mᵀ P_MM⁻¹ w_M. A row without any value gives NaN.

    `to_targets` yields Γ between the gauges and one block of targets after another.
    """
    n, d = z.shape
    precision = np.linalg.inv(gumbel_correlation(variogram) + JITTER * np.eye(d))
    n_seen, patterns = count_values(z, axis=1)[:, None], _group_rows(np.isnan(z))
    z = np.nan_to_num(z)

    def solve(lost: Bools, right: Floats) -> Floats:
        return np.linalg.solve(precision[np.ix_(lost, lost)], right)

    for rows, lost in patterns:
        z[np.ix_(rows, lost)] = -solve(lost, precision[lost] @ z[rows].T).T
    z = np.where(n_seen, z, np.nan)

    means, unknowns = [], []
    for correlations in map(gumbel_correlation, to_targets):
        weights = precision @ correlations
        unknown = np.tile(1 - np.vecdot(weights.T, correlations.T), (n, 1))
        for rows, lost in patterns:
            absent = weights[lost]
            unknown[rows] += np.vecdot(absent.T, solve(lost, absent).T)
        means.append(z @ weights)
        unknowns.append(unknown.clip(0, 1))

    # A Student process, whose scale is learnt from each row's Mahalanobis distance.
    freedom = PRIOR_GAUGES + n_seen
    distance = np.vecdot(z @ precision, z)[:, None]
    roughness = np.sqrt((PRIOR_GAUGES - 2 + distance) / freedom)
    return Kriged(np.hstack(means), np.hstack(unknowns), roughness, freedom)


def to_gumbel(quantiles: ArrayLike) -> Floats:
    """Put quantiles on the Gumbel margin of mean 0 and variance 1."""
    return (-np.log(-np.log(quantiles)) - GUMBEL_MEAN) / GUMBEL_DEVIATION


def _from_gumbel(z: Floats) -> Floats:
    return np.exp(-np.exp(-np.clip(GUMBEL_MEAN + GUMBEL_DEVIATION * z, *GUMBEL_ENDS)))


def _group_rows(missing: Bools) -> list[tuple[Any, Bools]]:
    """Return the rows that have each pattern of missing values, and that pattern."""
    groups = defaultdict(list)
    for row, lost in enumerate(missing):
        groups[lost.tobytes()].append(row)
    return [
        (rows, np.frombuffer(key, bool)) for key, rows in groups.items() if any(key)
    ]


def fit_ranker(estimator: Any, X: Table) -> RankStandardizer | None:
    """Rank the columns that a fitted estimator sees, unless it keeps their margins."""
    _, standardizer = _split_steps(estimator)
    if standardizer:
        return None
    with no_data_warnings():  # the estimator has given them
        _, seen = innermost(estimator, X)
        return RankStandardizer().fit(seen)


def to_quantiles(estimator: Any, ranker: Any, X: Table) -> tuple[Floats, float]:
    """Return the ranks among the training values over n + 1, and a typical n."""
    steps, standardizer = _split_steps(estimator)
    standardizer = standardizer or ranker
    for step in [*steps, standardizer]:
        X = step.transform(X)
    quantiles, n = -np.expm1(-read_table(X).values), standardizer.n_observed_
    # A rank can be 0, under ties="max", and a fitted tail can round to 1.
    return np.clip(quantiles, 0.5 / (n + 1), 1 - 1e-15), float(np.median(n))


def _split_steps(estimator: Any) -> tuple[list[Any], Any]:
    """Return the steps up to the standardizer of the final columns, and it or None."""
    steps = [step for layer in layers(estimator) for step in transformers(layer)]
    for k, step in reversed(list(enumerate(steps))):
        if isinstance(step, RankStandardizer | TailStandardizer):
            return steps[:k], step
        if not isinstance(step, Thresholder):  # it may change the columns
            break
    return steps, None
