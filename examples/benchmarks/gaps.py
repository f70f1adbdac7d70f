"""What gaps cost VVariogramCV in time, and what pooling the half-spaces costs in error.

Every figure is a ratio within this run.
"""

import argparse
import time
import warnings
import zlib
from itertools import product
from unittest.mock import patch

import accuracy
import numpy as np
import pandas as pd
import speed
from joblib import Parallel, delayed

from skvario import VVariogramCV
from skvario.model_selection import _evaluation

SHAPES = [(100, 50), (6420, 64), (2000, 200)]

SCENARIOS = [
    ("spatial 3", "max-stable", 1000),
    ("tree 6", "log-normal noise", 3000),
    ("weak", "max-stable", 500),
    ("strong", "Fréchet(2) noise", 2000),
    ("uneven", "U + E", 2000),
    ("random 12", "Fréchet(3) noise", 1500),
    ("spatial 30", "max-stable", 300),
]


def scattered(share):
    return lambda n, d, rng: rng.random((n, d)) < share


def late_starts(n, d, rng):
    """Start the records evenly over the first 70% of the rows."""
    return np.arange(n)[:, None] < rng.permutation(np.linspace(0, 0.7 * n, d))


def windows(n, d, rng):
    """Give each record 60% of the rows, so that the first and last share a fifth."""
    age = np.arange(n)[:, None] - rng.permutation(np.linspace(0, 0.4 * n, d))
    return (age < 0) | (age >= 0.6 * n)


GAPS = {
    "2%": scattered(0.02),
    "20%": scattered(0.2),
    "late starts": late_starts,
    "windows": windows,
}


def search_times(tables, repeats):
    """Return the best processor time for each table, taking them in turns."""
    best = dict.fromkeys(tables, np.inf)
    for _, (name, X) in product(range(repeats), tables.items()):
        start = time.process_time()
        VVariogramCV().fit(X)
        best[name] = min(best[name], time.process_time() - start)
    return pd.Series(best)


def cost(options):
    columns = {}
    for n, d in SHAPES:
        X, rng = speed.simulate(n, d), np.random.default_rng(1)
        one = X.copy()
        one[X.sum(axis=1).argmax(), d // 2] = np.nan  # in nearly every half-space
        gappy = {k: np.where(gaps(n, d, rng), np.nan, X) for k, gaps in GAPS.items()}
        times = search_times({"none": X, "one gap": one, **gappy}, options.timings)
        columns[f"{n} × {d}"] = (times / times["none"]).drop("none")
        columns[f"{n} × {d}"]["seconds without"] = times["none"]
    print("Time with gaps, over the same table without:")
    print(pd.DataFrame(columns).round(2).to_string())
    if options.table:
        X = pd.read_csv(options.table, index_col=0)
        times = search_times({"gaps": X, "none": X.fillna(X.median())}, options.timings)
        print(
            f"{options.table}: {times['gaps']:.1f} s, which is "
            f"{times['gaps'] / times['none']:.2f} times as long as when filled"
        )


def squared_errors(scenario, gaps, repeat):
    """Return the errors of the search and of its pairwise twin, on one sample."""
    name, kind, n = scenario
    rng = np.random.default_rng([zlib.crc32(f"{scenario}{gaps}".encode()), repeat])
    truth = accuracy.TRUTHS[name]
    X = accuracy.simulate(truth, kind, n, rng)
    X[GAPS[gaps](*X.shape, rng)] = np.nan
    with warnings.catch_warnings(action="ignore"):
        pooled = VVariogramCV().fit(X)
        with patch.object(_evaluation, "POOLING", [False]):
            pairwise = VVariogramCV().fit(X)
    return [
        [np.mean((getattr(fit, name) - truth) ** 2) for fit in (pooled, pairwise)]
        for name in ("variogram_", "uncorrected_variogram_")
    ]


def error(options):
    errors = Parallel(options.n_jobs)(
        delayed(squared_errors)(*case)
        for case in product(SCENARIOS, GAPS, range(options.repeats))
    )
    means = np.reshape(errors, (len(SCENARIOS), len(GAPS), -1, 2, 2)).mean(axis=2)
    labels = [", ".join(map(str, scenario)) for scenario in SCENARIOS]
    for i, title in enumerate(["the default", "correction=None"]):
        table = pd.DataFrame(means[..., i, 0] / means[..., i, 1], labels, list(GAPS))
        table.loc["geometric mean"] = np.exp(np.log(table).mean())
        print(f"Mean squared error over the pairwise definition's, with {title}:")
        print(table.round(3).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, error)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--table", help="a CSV file with gaps, and an index column")
    parser.add_argument("--timings", type=int, default=3)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        parts[name](options)
        print(flush=True)
