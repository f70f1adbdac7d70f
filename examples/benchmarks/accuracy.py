"""Accuracy of VVariogramCV, against the unit directions at quantile 0.95.

Each figure is a mean squared error off the diagonal over that of the classical
estimator, so lower is better and 1 is a draw. There are three suites:

- main: three variograms, three kinds of data and three sample sizes;
- tuning: other scenarios that were looked at while the weights were designed;
- fresh: other dimensions, variograms and noise, which were not.
"""

import argparse
import warnings
import zlib
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from skvario import EnsembleVVariogram, VVariogramCV
from skvario.datasets import make_variogram
from skvario.exceptions import FadingDependenceWarning
from skvario.geometry import point_cloud
from skvario.models import HuslerReiss
from skvario.preprocessing import exceedances

DATA = Path(__file__).parents[1] / "data"

TRUTHS = {
    **{
        name: np.loadtxt(DATA / f"variogram_{name}.csv", delimiter=",")
        for name in ("weak", "strong", "uneven")
    },
    "random 4": make_variogram(4, "random", 3),
    "spatial 5": make_variogram(5, "spatial", 1),
    "tree 15": make_variogram(15, "tree", 2),
    "sparse 20": make_variogram(20, "sparse", 4),
    "spatial 3": 2 * make_variogram(3, "spatial", 11),
    "tree 6": 3 * make_variogram(6, "tree", 12),
    "random 12": 0.4 * make_variogram(12, "random", 13),
    "spatial 30": make_variogram(30, "spatial", 14),
}

NOISES = {
    "max-stable": lambda rng, shape: 0,
    "Fréchet(2) noise": lambda rng, shape: rng.standard_exponential(shape) ** -0.5,
    "Fréchet(3) noise": lambda rng, shape: rng.standard_exponential(shape) ** -(1 / 3),
    "exponential noise": lambda rng, shape: rng.exponential(2, shape),
    "log-normal noise": lambda rng, shape: rng.lognormal(size=shape),
}

SUITES = {
    "main": list(
        product(
            ["weak", "strong", "uneven"],
            ["max-stable", "Fréchet(2) noise", "U + E"],
            [500, 2000, 10000],
        )
    ),
    "tuning": [
        (truth, *data)
        for truth in ["random 4", "spatial 5", "tree 15", "sparse 20"]
        for data in [
            ("max-stable", 1000),
            ("Fréchet(2) noise", 1000),
            ("Fréchet(2) noise", 4000),
            ("exponential noise", 4000),
            ("U + E", 1000),
        ]
    ],
    "fresh": [
        (truth, *data)
        for truth in ["spatial 3", "tree 6", "random 12", "spatial 30"]
        for data in [
            ("max-stable", 300),
            ("max-stable", 5000),
            ("Fréchet(3) noise", 1500),
            ("log-normal noise", 3000),
            ("U + E", 3000),
        ]
    ],
}


def simulate(variogram, kind, n, rng):
    d = len(variogram)
    if kind == "U + E":
        gaussian = rng.standard_normal((n, d - 1)) @ point_cloud(variogram).T
        return gaussian + rng.standard_exponential((n, 1))
    maxima = HuslerReiss(variogram).sample_max_stable(n, rng)
    return np.exp(maxima) + NOISES[kind](rng, (n, d))


def errors(truth, kind, n, repeat):
    """Return the squared error of each method on one sample."""
    rng = np.random.default_rng([zlib.crc32(f"{truth}{kind}".encode()), n, repeat])
    X = simulate(TRUTHS[truth], kind, n, rng)
    with warnings.catch_warnings(record=True, action="always") as heard:
        Y, search = exceedances(X, 0.95), VVariogramCV().fit(X)
        best = search.best_params_
        Y_best = exceedances(X, best["quantile"], scale=best["scale"])
        fits = {
            "classical": EnsembleVVariogram("unit").fit(Y),
            "mixed at 0.95": EnsembleVVariogram().fit(Y),
            "best candidate": EnsembleVVariogram(search.directions_).fit(Y_best),
            "default": search,
        }
    estimates = {name: fit.variogram_ for name, fit in fits.items()}
    estimates["uncorrected"] = search.uncorrected_variogram_
    fading = any(w.category is FadingDependenceWarning for w in heard)
    squares = {k: np.sum((v - TRUTHS[truth]) ** 2) for k, v in estimates.items()}
    return squares | {"warned": fading}


def run(scenarios, repeats, jobs):
    tasks = [(*scenario, repeat) for scenario in scenarios for repeat in range(repeats)]
    results = Parallel(jobs, return_as="generator")(delayed(errors)(*t) for t in tasks)
    index = pd.MultiIndex.from_tuples(
        [t[:3] for t in tasks], names=["truth", "data", "n"]
    )
    table = pd.DataFrame(list(tqdm(results, total=len(tasks), disable=None)), index)
    print(
        f"\nWarned of fading dependence in {table.pop('warned').mean():.1%} of samples."
    )
    means = table.groupby(level=index.names, sort=False).mean()
    return means.drop(columns="classical").div(means["classical"], axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for suite in args.suites:
        ratios = run(SUITES[suite], args.repeats, args.jobs)
        summary = {
            "geometric mean": np.exp(np.log(ratios).mean()),
            "worst": ratios.max(),
        }
        print(f"\n{suite}: {args.repeats} samples a scenario")
        print(ratios.round(2).to_string())
        print(pd.DataFrame(summary).T.round(3).to_string(), flush=True)
