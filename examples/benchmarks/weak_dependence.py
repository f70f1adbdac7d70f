"""Accuracy of χ from strong dependence to none, against the best simple rival.

Each figure is a root mean squared error of χ over that of the best rival in the
scenario, chosen in hindsight from the madogram and χ(q) counted at 0.8, 0.9 and 0.95.
The correction was designed on the first suite. The fresh one is held out.
"""

import argparse
import warnings
import zlib
from itertools import product

import numpy as np
import pandas as pd
from accuracy import simulate
from joblib import Parallel, delayed
from scipy.linalg import block_diag
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from skvario import VVariogramCV
from skvario.datasets import make_variogram
from skvario.geometry import variogram_to_chi


def sites(rng, mean, d=12, power=1):
    distances = pdist(rng.random((d, 2))) ** power
    return squareform(mean * distances / distances.mean())


# Each gives the variograms of blocks that are independent of one another.
TRUTHS = {
    "mean 2": lambda rng: [sites(rng, 2)],
    "mean 8": lambda rng: [sites(rng, 8)],
    "mean 25": lambda rng: [sites(rng, 25)],
    "three blocks": lambda rng: [sites(rng, mean, 4) for mean in (0.5, 2, 5)],
    "two pairs": lambda rng: [sites(rng, mean, 2) for mean in (1, 4)],
    "tree 8": lambda rng: [10 * make_variogram(8, "tree", rng)],
    "smooth 30": lambda rng: [sites(rng, 12, 30, 1.6)],
}
NAMES = list(TRUTHS)
SUITES = {
    "design": list(
        product(
            NAMES[:3], ["max-stable", "Fréchet(2) noise", "U + E"], [100, 1000, 5000]
        )
    ),
    "fresh": list(
        product(NAMES[3:], ["max-stable", "log-normal noise", "U + E"], [300, 3000])
    ),
}


def rivals(X):
    u = rankdata(X, axis=0) / (len(X) + 1)
    nu = squareform(pdist(u.T, "cityblock")) / len(X) / 2
    yield "madogram", 2 - (1 + 2 * nu) / (1 - 2 * nu)
    for q in (0.8, 0.9, 0.95):
        below = 1.0 * (u <= q)
        yield q, 2 - np.log(below.T @ below / len(X)) / np.log(below.mean())


def errors(truth, kind, n, repeat):
    """Return the mean squared error of each method on one sample."""
    rng = np.random.default_rng([zlib.crc32(f"{truth}{kind}".encode()), n, repeat])
    blocks = TRUTHS[truth](rng)
    X = np.hstack([simulate(block, kind, n, rng) for block in blocks])
    with warnings.catch_warnings(action="ignore"):
        fit = VVariogramCV().fit(X)
    estimates = {
        "default": fit.chi_,
        "uncorrected": variogram_to_chi(fit.uncorrected_variogram_),
        **dict(rivals(X)),
    }
    chi = block_diag(*map(variogram_to_chi, blocks))
    pairs = np.triu_indices(X.shape[1], 1)
    return {k: np.mean((v.clip(0, 1) - chi)[pairs] ** 2) for k, v in estimates.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for suite in args.suites:
        tasks = [(*s, repeat) for s in SUITES[suite] for repeat in range(args.repeats)]
        table = pd.DataFrame(
            Parallel(args.jobs)(delayed(errors)(*task) for task in tasks),
            pd.MultiIndex.from_tuples([task[:3] for task in tasks]),
        )
        rmse = table.groupby(level=[0, 1, 2], sort=False).mean() ** 0.5
        ratios = rmse.div(rmse.iloc[:, 2:].min(axis=1), axis=0)
        summary = {
            "geometric mean": np.exp(np.log(ratios).mean()),
            "worst": ratios.max(),
        }
        print(f"\n{suite}: {args.repeats} samples a scenario")
        print(ratios.round(2).to_string())
        print(pd.DataFrame(summary).T.round(2).to_string(), flush=True)
