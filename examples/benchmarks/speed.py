"""Speed and memory, as ratios measured within this run."""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from accuracy import TRUTHS
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder, VVariogramCV
from skvario.datasets import make_variogram
from skvario.estimators import Madogram
from skvario.exceptions import DataWarning
from skvario.graph import complete_variogram
from skvario.models import HuslerReiss


def seconds(function, *args, repeats=3, clock=time.perf_counter):
    """Return the best of a few timings."""
    timings = []
    for _ in range(repeats):
        start = clock()
        function(*args)
        timings.append(clock() - start)
    return min(timings)


def processor_seconds(function, *args, repeats=5):
    with threadpool_limits(1):
        return seconds(function, *args, repeats=repeats, clock=time.process_time)


def peak_bytes(function, *args):
    tracemalloc.start()
    function(*args)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def simulate(n, d, gaps=0.0):
    """Return U + E·1, whose variogram is 1 for every pair."""
    rng = np.random.default_rng(0)
    X = rng.normal(0, np.sqrt(0.5), (n, d)) + rng.standard_exponential((n, 1))
    return np.where(rng.random((n, d)) < gaps, np.nan, X)


def pipeline(directions="mixed", n_jobs=-1, **options):
    estimator = EnsembleVVariogram(directions, **options)
    return make_pipeline(RankStandardizer(n_jobs=n_jobs), Thresholder(0.95), estimator)


def floor(X):
    np.argsort(np.ascontiguousarray(X.T), axis=1)
    return X.T @ X


def baseline(X):
    Y = -np.log(1 - rankdata(X, axis=0) / (len(X) + 1)) + np.log(0.05)
    return sum(np.cov(Y[column > 0], rowvar=False) for column in Y.T)


def fit():
    rows = {}
    for n, d in [(100_000, 100), (20_000, 300), (1_000_000, 20)]:
        X, gappy = simulate(n, d), simulate(n, d, gaps=0.05)
        with threadpool_limits(1):
            unit_of_time = seconds(floor, X)
        row = rows[f"{n} × {d}"] = {
            "baseline": seconds(baseline, X, repeats=1) / unit_of_time
        }
        for directions in ("unit", "mixed"):
            complete = seconds(pipeline(directions).fit, X)
            row[directions] = complete / unit_of_time
            row[f"gaps, {directions}"] = (
                seconds(pipeline(directions).fit, gappy) / complete
            )
        row["10 × rows"] = complete / seconds(pipeline().fit, X[: n // 10])
        row["memory"] = peak_bytes(pipeline().fit, X) / X.nbytes
        row["memory, 5000"] = peak_bytes(pipeline(n_directions=5000).fit, X) / X.nbytes
        row["memory, gaps"] = peak_bytes(pipeline().fit, gappy) / X.nbytes
    print("Fit over the floor; with gaps over without; peak memory over the input:")
    print(pd.DataFrame(rows).round(2).to_string())


def wide():
    X, pipe = simulate(20_000, 1000), pipeline()
    memory = peak_bytes(lambda: pipe.fit(X).score(X)) / X.nbytes
    print(f"20000 × 1000, fit and score: peak memory is {memory:.1f} times the input")


def tuned():
    for n, d in [(87_000, 2), (15_000, 5), (10_000, 30), (20_000, 100)]:
        X = simulate(n, d)
        elapsed = processor_seconds(VVariogramCV().fit, X)
        ratio = elapsed / processor_seconds(floor, X, repeats=20)
        print(f"{n} × {d}: VVariogramCV takes {ratio:.0f} floors ({elapsed:.2f} s)")
    X = simulate(100, 1500)
    elapsed = processor_seconds(Madogram().fit, X, repeats=3)
    ratio = elapsed / processor_seconds(pdist, X.T, "cityblock")
    print(f"100 × 1500: Madogram takes {ratio:.0f} times pdist ({elapsed:.2f} s)")


def search():
    X, ours = simulate(10_000, 30), VVariogramCV()
    fast = seconds(ours.fit, X)
    grid = {
        "thresholder__quantile": ours.quantiles,
        "thresholder__scale": ours.scales,
        "ensemblevvariogram__directions": list(ours.direction_sets_.values()),
    }
    slow = seconds(GridSearchCV(pipeline(n_jobs=None), grid).fit, X, repeats=1)
    print(
        f"10000 × 30: VVariogramCV is {slow / fast:.1f} times as fast as GridSearchCV"
    )
    X = simulate(20_000, 300)
    ratio = seconds(ours.fit, X, repeats=1) / seconds(pipeline(n_jobs=None).fit, X)
    memory = peak_bytes(ours.fit, X) / 1e9
    print(f"20000 × 300: it takes {ratio:.0f} pipeline fits, and {memory:.2f} GB")


def sampling():
    normal = np.random.default_rng(0).standard_normal
    unit_of_time = seconds(normal, (100_000, 10), repeats=10)
    for name in ("weak", "strong", "uneven"):
        model = HuslerReiss(TRUTHS[name])
        for sample in (model.sample, model.sample_max_stable):
            ratio = seconds(sample, 100_000, repeats=5) / unit_of_time
            print(f"100000 × 10, {name}, {sample.__name__}: {ratio:.1f} normal fills")
    sample = HuslerReiss(0.01 * (1 - np.eye(200))).sample
    elapsed, memory = seconds(sample, 10_000), peak_bytes(sample, 10_000) / 16e6
    ratio = elapsed / seconds(normal, (10_000, 200))
    print(
        f"10000 × 200, Γ = 0.01: sample takes {ratio:.0f} "
        f"normal fills ({elapsed:.1f} s), and {memory:.1f} times the result's memory"
    )


def grid():
    cells = np.indices((46, 50)).reshape(2, -1).T
    sample = HuslerReiss(squareform(pdist(cells)) / 10).sample_max_stable
    elapsed = processor_seconds(sample, 100, 0, repeats=1)
    memory = peak_bytes(sample, 100, 0) / 1e6
    print(f"100 maxima at 2300 sites take {elapsed:.0f} s and {memory:.0f} MB")


def completion():
    variogram = make_variogram(200, random_state=0)
    chance = np.random.default_rng(0).random
    unit_of_time = seconds(np.linalg.inv, variogram, repeats=20)
    for density in (0.02, 0.1, 0.5):
        edges = np.triu(chance((200, 200)) < density, 1) | np.eye(200, k=1, dtype=bool)
        elapsed = seconds(complete_variogram, variogram, edges, repeats=1)
        print(
            f"Completion at d = 200, {edges.sum()} edges: {elapsed / unit_of_time:.0f} "
            f"inversions ({elapsed:.1f} s)"
        )


if __name__ == "__main__":
    parts = {
        f.__name__: f for f in (fit, wide, tuned, search, sampling, grid, completion)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    warnings.simplefilter("ignore", DataWarning)
    for name in parser.parse_args().parts:
        parts[name]()
        print(flush=True)
