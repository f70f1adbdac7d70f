"""Dependence that moves: accuracy, intervals, real records and cost.

truth: the root mean squared error of χ at the 0.99 quantile, over all pairs and five
values of the covariates a and b, beside that of a VVariogramCV that ignores them.
intervals: the share of 95% intervals that leave out 0, where the dependence is fixed.
real: the score on years that the fit did not see, in five folds of whole years.
cost: the time in fits of VVariogramCV, and the peak of allocated memory.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter
from scipy.spatial.distance import pdist, squareform
from scipy.stats import gmean, rankdata
from sklearn.model_selection import PredefinedSplit, cross_val_score
from threadpoolctl import threadpool_limits

from skvario import VVariogramCV
from skvario.estimators import Madogram
from skvario.geometry import variogram_to_covariance
from skvario.models import HuslerReiss
from skvario.regression import ConditionalVariogram

PROBES = pd.DataFrame({"a": [-0.8, -0.4, 0, 0.4, 0.8], "b": [0.3, -0.6, 0, 0.6, -0.3]})


def variogram(mean, d):
    distances = pdist(np.random.default_rng(d).uniform(size=(d, 2)))
    return squareform(distances * mean / distances.mean())


def normal(covariance, n, rng):
    return rng.multivariate_normal(np.zeros(len(covariance)), covariance, n)


def gaussian(mean, n, rng, d=6):
    return normal(np.exp(-variogram(mean, d)), n, rng)


def student(mean, n, rng, d=6, df=4):
    return gaussian(mean, n, rng, d) / np.sqrt(rng.chisquare(df, (n, 1)) / df)


def factor(mean, n, rng, d=6):
    spread = normal(variogram_to_covariance(variogram(mean, d)), n, rng)
    return rng.gumbel(size=(n, 1)) + spread


def maxima(mean, n, rng, d=6):
    return HuslerReiss(variogram(mean, d)).sample_max_stable(n, random_state=rng)


def one_leaves(a, n, rng):
    return factor(1, n, rng) + np.outer(rng.normal(0, 1 + a, n), np.eye(6)[0])


#: name: (rows, a function of a, b, a number of rows and a generator)
LAWS = {
    "loosens": (4000, lambda a, b, n, r: factor(1.5 * np.exp(0.9 * a), n, r)),
    "short record": (1000, lambda a, b, n, r: maxima(2 * np.exp(a), n, r, 8)),
    "tight in the middle": (6000, lambda a, b, n, r: factor(0.8 * 6 ** (a * a), n, r)),
    "one column leaves": (6000, lambda a, b, n, r: one_leaves(a, n, r)),
    "crises": (5000, lambda a, b, n, r: 2**a * student(0.8 * np.exp(-a), n, r, 10)),
    "fading, two causes": (6000, lambda a, b, n, r: gaussian(0.2 * 2 ** (a + b), n, r)),
    "a step": (5000, lambda a, b, n, r: factor(3 if a > 0.15 else 0.8, n, r)),
    "only the tail moves": (6000, lambda a, b, n, r: student(0.7, n, r, df=4 * 3**a)),
    "only the margins move": (4000, lambda a, b, n, r: 1.5 * a + factor(1.5, n, r)),
    "nothing moves": (2000, lambda a, b, n, r: factor(2, n, r, 4)),
    "held out: a fading step": (
        4000,
        lambda a, b, n, r: gaussian(0.15 + 0.6 * (a < -0.25), n, r),
    ),
    "held out: a window": (
        5000,
        lambda a, b, n, r: maxima(1 + 3 * (abs(a - 0.2) < 0.35), n, r),
    ),
    "held out: a kink": (
        3000,
        lambda a, b, n, r: np.exp(a + factor(1 + 4 * max(a, 0), n, r, 12)),
    ),
    "held out: interaction": (
        5000,
        lambda a, b, n, r: maxima(2 * np.exp(a + a * b), n, r, 3),
    ),
    "held out: nothing moves": (3000, lambda a, b, n, r: student(0.3, n, r, 8, 3)),
}


def truth(repeats):
    errors = {}
    for name, (n, law) in LAWS.items():
        large = (
            law(a, b, 150_000, np.random.default_rng(99)) for a, b in PROBES.values
        )
        below = [1.0 * (rankdata(x, axis=0) <= 0.99 * len(x)) for x in large]
        chi = 2 - np.log([x.T @ x / len(x) for x in below]) / np.log(0.99)
        misses, (i, j) = [], np.triu_indices(chi.shape[1], 1)
        for rng in map(np.random.default_rng, range(repeats)):
            conditions = rng.uniform(-1, 1, (n // 10, 2))
            rows = np.vstack([law(a, b, 10, rng) for a, b in conditions])
            X = pd.DataFrame(rows).add_prefix("x")
            rival = VVariogramCV().fit(X).chi_
            X[["a", "b"]] = conditions.repeat(10, axis=0)
            fit = ConditionalVariogram(covariates=["a", "b"]).fit(X)
            misses.append(
                [(x - chi)[:, i, j] for x in (fit.predict(PROBES, "chi"), rival)]
            )
        errors[name] = np.sqrt(np.mean(np.square(misses), axis=(0, 2, 3)))
    table = pd.DataFrame(errors, ["ConditionalVariogram", "VVariogramCV"]).T
    table.loc["geometric mean"] = table.apply(gmean)
    print(table.round(3))


def red(noise, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def with_gaps(X, rng):
    X[rng.random(X.shape) < 0.15] = X[: len(X) // 2, :2] = np.nan
    return X


#: name: a function of a slow covariate, its length and a generator
STILL = {
    "independent rows": lambda a, n, r: factor(1.5, n, r),
    "autoregression, 0.95": lambda a, n, r: red(gaussian(0.4, n, r), 0.95),
    "runs of five": lambda a, n, r: maximum_filter1d(factor(1.5, n, r), 5, axis=0),
    "margins move": lambda a, n, r: np.exp(0.4 * a) * student(0.6, n, r) + a,
    "dry days": lambda a, n, r: np.maximum(factor(2, n, r) + 0.3 * a - 1.6, 0),
    "runs and gaps": lambda a, n, r: with_gaps(red(gaussian(0.4, n, r), 0.8), r),
}


def intervals(repeats, n=3000):
    print("Intervals that leave out 0")
    for name, law in STILL.items():
        misses = []
        for rng in map(np.random.default_rng, range(1000, 1000 + 10 * repeats)):
            slow, spells = red(
                rng.normal(size=(2, n, 1)).swapaxes(0, 1), 0.98
            ).swapaxes(0, 1)
            X = pd.DataFrame(law(slow, n, rng), pd.date_range("2000", periods=n))
            known = {"a": slow, "b": rng.lognormal(size=n), "c": spells > 1}
            # The effects do not depend on the estimator, so a fast one will do.
            fit = ConditionalVariogram(Madogram(), list(known))
            table = fit.fit(X.add_prefix("x").assign(**known)).effect_table()
            misses += list(table.low * table.high > 0)
        print(f"{name:24}{np.mean(misses):6.1%} of {len(misses)}")


def real(folder):
    def read(name):
        (path,) = folder.glob(f"{name}_daily.csv*")
        return pd.read_csv(path, index_col="date", parse_dates=True)

    losses = read("ecb_currency_losses")
    volatility = losses.rolling(21).std().median(axis=1).shift()
    seasonal = ConditionalVariogram(trend=False)
    records = {
        "Colorado's rain, by season": (read("colorado_rain"), seasonal),
        "Danube's flows, by season": (read("danube_flow"), seasonal),
        "currencies, by volatility": (
            losses.assign(volatility=np.log(volatility))[volatility.notna()],
            ConditionalVariogram(None, ["volatility"], season=False, trend=False),
        ),
    }
    for name, (X, moving) in records.items():
        folds, plain = (
            PredefinedSplit(X.index.year % 5),
            X.drop(columns=moving.covariates or []),
        )
        ours = cross_val_score(moving, X, cv=folds)
        rival = cross_val_score(VVariogramCV(), plain, cv=folds)
        print(
            f"{name:28}{ours.mean():9.2f}, VVariogramCV {rival.mean():.2f}; "
            f"better in {np.sum(ours > rival)} of 5 folds"
        )


def moving_table(n, d):
    rng = np.random.default_rng(0)
    known = rng.uniform(-1, 1, (n, 3))
    rows = rng.gumbel(size=(n, 1)) + 1.5 ** known[:, :1] * gaussian(1, n, rng, d)
    X = pd.DataFrame(rows).add_prefix("x")
    return X, X.assign(**dict(zip("abc", known.T, strict=True)))


def cost(repeats):
    def seconds(estimator, X):
        start = time.process_time()
        estimator.fit(X)
        return time.process_time() - start

    moving, (X, table) = (
        ConditionalVariogram(None, list("abc")),
        moving_table(10_000, 30),
    )
    dated = table.set_axis(pd.date_range("1990", periods=len(X)))
    fits = [(VVariogramCV(), X), (moving, table), (moving, dated)]
    with threadpool_limits(1):
        times = np.array([[seconds(*x) for x in fits] for _ in range(repeats)])
    _, undated, with_dates = np.median(times / times[:, :1], axis=0)
    print(f"10,000 × 30, three covariates: {undated:.1f} fits of VVariogramCV")
    print(f"with a season and a trend too: {with_dates:.1f}")
    _, table = moving_table(20_000, 200)
    tracemalloc.start()
    moving.fit(table)
    print(
        f"20,000 × 200: {tracemalloc.get_traced_memory()[1] / 1e9:.2f} GB at the peak"
    )
    tracemalloc.stop()


if __name__ == "__main__":
    parts = ["truth", "intervals", "cost"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=parts, default=parts)
    parser.add_argument("--data", type=Path, help="a folder with the real records")
    parser.add_argument("--repeats", type=int, default=8)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        {"truth": truth, "intervals": intervals, "cost": cost}[part](args.repeats)
    if args.data:
        real(args.data)
