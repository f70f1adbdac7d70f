"""How well the bootstrap describes the true spread, and what shrinkage gains."""

import argparse
import warnings
from functools import partial

import numpy as np
from accuracy import TRUTHS
from joblib import Parallel, delayed
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder, VVariogramCV
from skvario.datasets import make_variogram
from skvario.exceptions import DataWarning
from skvario.inspection import bootstrap
from skvario.models import HuslerReiss

MODEL, PAIRS = HuslerReiss(TRUTHS["weak"]), np.triu_indices(10, 1)
ESTIMATOR = EnsembleVVariogram(n_directions=100)
PIPELINE = make_pipeline(RankStandardizer(), Thresholder(0.9), ESTIMATOR)


def coverage(seed):
    result = bootstrap(
        ESTIMATOR, MODEL.sample(1000, random_state=seed), random_state=seed
    )
    return ((result.low <= MODEL.variogram) & (MODEL.variogram <= result.high))[PAIRS]


def moving_maxima(window, seed):
    Z = MODEL.sample_max_stable(2000 + window, seed)
    return np.max([Z[k : k + 2000] - 0.01 * k for k in range(window)], axis=0)


def estimate_and_error(window, block_size, seed):
    result = bootstrap(
        PIPELINE, moving_maxima(window, seed), 50, block_size, random_state=seed
    )
    return result.variogram[PAIRS], result.standard_error[PAIRS]


def search_and_error(kind, seed):
    def statistic(fit):
        return [matrix[np.triu_indices(4, 1)] for matrix in (fit.chi_, fit.variogram_)]

    rng, gamma = np.random.default_rng(seed), MODEL.variogram[:4, :4]
    X = HuslerReiss(gamma).sample_max_stable(1000, rng)
    if kind != "max-stable":
        X = rng.multivariate_normal(np.zeros(4), np.exp(-gamma / 6), 1000)
    if kind == "Student":
        X /= np.sqrt(rng.chisquare(4, (1000, 1)))
    with warnings.catch_warnings(action="ignore"):
        result = bootstrap(VVariogramCV(), X, 10, statistic=statistic, random_state=rng)
    return result.estimate, result.standard_error


def precision_errors(kind, seed):
    model = HuslerReiss(make_variogram(30, kind, random_state=seed))
    X = model.sample_max_stable(200, seed)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        Y = PIPELINE[:2].fit_transform(X)
        fits = [EnsembleVVariogram(shrinkage=s).fit(Y) for s in (None, "auto")]
        return [np.sum((fit.precision_ - model.precision) ** 2) for fit in fits]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()

    def repeat(function):
        return np.array(
            Parallel(args.jobs)(map(delayed(function), range(args.repeats)))
        )

    print(f"Coverage of 95% intervals on Pareto samples: {repeat(coverage).mean():.1%}")
    for window, block_size in [(1, None), (5, None), (5, 40)]:
        results = repeat(partial(estimate_and_error, window, block_size))
        ratio = np.mean(results[:, 1].mean(axis=0) / results[:, 0].std(axis=0, ddof=1))
        print(f"Error over true spread, {window=}, {block_size=}: {ratio:.2f}")
    for kind in ("max-stable", "Student", "Gaussian"):
        estimates, errors = repeat(partial(search_and_error, kind)).swapaxes(0, 1)
        ratios = np.sqrt(np.mean(errors**2, axis=0) / estimates.var(axis=0, ddof=1))
        print(f"The same for VVariogramCV, χ and Γ, {kind}: {ratios.mean(1).round(2)}")
    for kind in ("spatial", "random", "sparse"):
        plain, shrunk = repeat(partial(precision_errors, kind)).mean(axis=0)
        print(f"Squared error of Θ, shrunk over plain, {kind}: {shrunk / plain:.3f}")
