"""Predicting: new rows are ranked among the fit's, and kriged on Gumbel margins.

Within one storm the Hüsler–Reiss model is Gaussian on this scale. But a row need not be
one storm, and far from the gauges that Gaussian sinks without limit. The covariance of
the max-stable field has the same variogram nearby, and returns to the mean far away.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri, stdtrit
from sklearn.pipeline import Pipeline

from skvario._tables import read_table
from skvario._utils.messages import no_data_warnings
from skvario._utils.typing import Bools, Floats, Ints, Table
from skvario._utils.wrappers import innermost, layers
from skvario.preprocessing import RankStandardizer, TailStandardizer, Thresholder

_MEAN, _SPREAD = np.euler_gamma, np.pi / np.sqrt(6)
# Rows differ in roughness. That of the model counts as much as this many gauges.
_PRIOR_GAUGES = 5
# Correlations are this far from singular, which covers the error of their table.
_JITTER = 1e-9


def gumbel_correlation(variogram: Floats) -> Floats:
    """Return the correlation of Hüsler–Reiss maxima on Gumbel margins."""
    spline = _log_decorrelation()
    logs = np.log(np.maximum(variogram, 1e-300))
    return 1 - np.exp(spline(np.clip(logs, spline.x[0], spline.x[-1])))


@cache
def _log_decorrelation() -> CubicSpline:
    """Tabulate log(1 − correlation) against log Γ.

    The covariance is −∫ log A dw, with A the Pickands function and w the logit of its
    argument (Tiago de Oliveira). Complete dependence has A = 1 / (1 + exp(−|w|)).
    """
    logs = np.linspace(np.log(1e-12), np.log(400), 1000)
    s = np.exp(logs / 2)[:, None]
    w = np.linspace(0, 1, 1001) * np.minimum(s * (8 + s / 2), 40)
    surplus = np.log1p(np.exp(-w) * ndtr(s / 2 - w / s) - ndtr(-s / 2 - w / s))
    return CubicSpline(logs, np.log(2 * simpson(surplus, x=w) / _SPREAD**2))


class Kriged(NamedTuple):
    """What is known of each row at each site, on standardized Gumbel margins."""

    mean: Floats
    #: The part of the margin's variance that is left.
    unknown: Floats
    #: Each row's Student distribution: its scale and degrees of freedom.
    roughness: Floats
    freedom: Floats

    def quantile(self, level: float, n_ranks: float) -> Floats:
        """Return a level of this distribution, as a quantile of the margin.

        The error is Student's near the gauges and the margin's far from them. What
        the gauges do tell is only as sharp as a rank among `n_ranks` values.
        """
        far, spread = self.unknown**2, np.sqrt(self.unknown)
        middle, end = to_gumbel(np.array([0.5, level]))
        median = self.mean + spread * far * middle
        near = self.roughness * stdtrit(self.freedom, level)
        error = spread * ((1 - far) * near + far * (end - middle))
        u = _from_gumbel(median).clip(1 / (n_ranks + 1), n_ranks / (n_ranks + 1))
        blur = (1 - self.unknown) * (1 - u) / u / (n_ranks + 2)
        blur = ndtri(level) * np.sqrt(blur) / (_SPREAD * np.log(u))
        return _from_gumbel(median + np.sign(level - 0.5) * np.hypot(error, blur))


def krige(z: Floats, variogram: Floats, to_targets: Iterable[Floats]) -> Kriged:
    """Return the distribution at the targets, given rows `z` at the gauges.

    `to_targets` yields Γ between the gauges and one block of targets after another. `z`
    may have missing values, and a row with nothing else gives NaN.
    """
    n, d = z.shape
    precision = np.linalg.inv(gumbel_correlation(variogram) + _JITTER * np.eye(d))
    missing = np.isnan(z)
    z, patterns = np.where(missing, 0, z), _group_rows(missing)
    # With its missing values at their predictions, a row gives the right means. What
    # those leave unknown adds to the variance.
    for rows, lost in patterns:
        pull = precision[lost] @ z[rows].T
        z[np.ix_(rows, lost)] = -np.linalg.solve(precision[np.ix_(lost, lost)], pull).T
    z[missing.all(axis=1)] = np.nan

    means, unknowns = [], []
    for block in to_targets:
        correlations = gumbel_correlation(block)
        weights = precision @ correlations
        unknown = np.tile(1 - np.sum(weights * correlations, axis=0), (n, 1))
        for rows, lost in patterns:
            spread = np.linalg.solve(precision[np.ix_(lost, lost)], weights[lost])
            unknown[rows] += np.sum(weights[lost] * spread, axis=0)
        means.append(z @ weights)
        unknowns.append(unknown.clip(0, 1))
    freedom = _PRIOR_GAUGES + d - missing.sum(axis=1, keepdims=True)
    misfit = np.sum(z @ precision * z, axis=1, keepdims=True)
    roughness = np.sqrt((_PRIOR_GAUGES - 2 + misfit) / freedom)
    return Kriged(np.hstack(means), np.hstack(unknowns), roughness, freedom)


def to_gumbel(quantiles: Floats) -> Floats:
    """Put quantiles on the Gumbel margin of mean 0 and variance 1."""
    return (-np.log(-np.log(quantiles)) - _MEAN) / _SPREAD


def _from_gumbel(z: Floats) -> Floats:
    return np.exp(-np.exp(-np.clip(_MEAN + _SPREAD * z, -6, 36)))  # never 0 or 1


def _group_rows(missing: Bools) -> list[tuple[Ints, Ints]]:
    """Return the rows that have each pattern of missing values, and its columns."""
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)).tolist():
        groups.setdefault(missing[row].tobytes(), []).append(row)
    return [
        (np.array(rows), np.flatnonzero(missing[rows[0]])) for rows in groups.values()
    ]


def fit_ranker(estimator: Any, X: Table) -> RankStandardizer | None:
    """Rank the columns that a fitted estimator sees, unless it keeps their margins."""
    if _split_steps(estimator)[1] is not None:
        return None
    with no_data_warnings():  # the estimator has given them
        return RankStandardizer().fit(innermost(estimator, X)[1])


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
    steps = [
        step
        for layer in layers(estimator)
        if isinstance(layer, Pipeline)
        for _, step in layer.steps[:-1]
        if step is not None and step != "passthrough"
    ]
    for k, step in reversed(list(enumerate(steps))):
        if isinstance(step, RankStandardizer | TailStandardizer):
            return steps[:k], step
        if not isinstance(step, Thresholder):  # it may change the columns
            break
    return steps, None
