"""How well, and how fast, the graph estimators recover known graphs and fit tables."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from skvario import (
    EnsembleVVariogram,
    RankStandardizer,
    Thresholder,
    VVariogramCV,
    datasets,
    graph,
)
from skvario.geometry import precision_to_variogram
from skvario.models import HuslerReiss

GRAPHS = ["ExtremalTree", "EMTP2", "EGLearn", "EGLatent"]
ESTIMATORS = {
    "default": VVariogramCV(),
    "unit at 0.9": make_pipeline(
        RankStandardizer(), Thresholder(0.9), EnsembleVVariogram("unit")
    ),
}


def attachment(d, seed):
    """Return the variogram and the graph of preferential attachment."""
    variogram = datasets.make_variogram(d, "sparse", random_state=1000 + seed)
    return variogram, HuslerReiss(variogram).precision < -1e-6


def cycle(d, seed):
    """Return those of a cycle whose columns are all joined to one more, left out."""
    weights, nodes = np.zeros((d + 1, d + 1)), np.arange(d)
    weights[nodes, (nodes + 1) % d] = 2
    weights[nodes, d] = np.random.default_rng(1000 + seed).uniform(1, 2, d)
    weights += weights.T
    variogram = precision_to_variogram(np.diag(weights.sum(axis=1)) - weights)
    return variogram[:d, :d], weights[:d, :d] > 0


# The truth, the columns, the rows, the estimators, the graphs, the default repeats.
SCENARIOS = {
    "sparse": (attachment, 20, 2000, list(ESTIMATORS), GRAPHS, 40),
    "driver": (cycle, 20, 5000, ["default"], GRAPHS, 20),
    "wide": (attachment, 100, 5000, ["unit at 0.9"], ["EGLearn"], 3),
}


def timed_fit(estimator, X):
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        return estimator.fit(X), time.process_time() - start


def f1(found, truth):
    both = (found & truth).sum(axis=(-2, -1))
    return 2 * both / (found.sum(axis=(-2, -1)) + truth.sum())


def recover(estimator, X, truth, names):
    rows = []
    for name in names:
        fitted, seconds = timed_fit(getattr(graph, name)(ESTIMATORS[estimator]), X)
        row = {"estimator": estimator, "graph": name, "seconds": seconds}
        row["F1"] = f1(fitted.adjacency_, truth)
        if name == "EGLearn":
            row["best on the path"] = f1(fitted.adjacency_path_, truth).max()
        if name == "EGLatent":
            row["drivers"] = fitted.n_latent_
            row["any"] = float(fitted.n_latent_ > 0)
            row["exactly one"] = float(fitted.n_latent_ == 1)
        rows.append(row)
    return rows


def report_scenario(name, args):
    make, d, n, estimators, names, repeats = SCENARIOS[name]
    repeats, cases = args.repeats or repeats, []
    for seed in range(repeats):
        variogram, truth = make(d, seed)
        X = HuslerReiss(variogram).sample_max_stable(n, seed)
        cases += [(estimator, X, truth, names) for estimator in estimators]
    recovered = Parallel(args.jobs)(delayed(recover)(*case) for case in cases)
    results = pd.DataFrame([row for rows in recovered for row in rows])
    groups = results.groupby(["estimator", "graph"])
    table = groups.mean().assign(**{"error of F1": groups.F1.sem()})
    print(f"\nMean F1 over {repeats} graphs, {name}, d = {d}, n = {n}:")
    print(table.round(3).to_string(na_rep=""), flush=True)


def report_table(path):
    X = pd.read_csv(path).drop(columns=["date", "year"], errors="ignore")
    pairs = np.triu_indices(X.shape[1], 1)
    search, seconds = timed_fit(VVariogramCV(), X)
    rows = {"VVariogramCV": {"mean chi": search.chi_[pairs].mean(), "seconds": seconds}}
    for name in GRAPHS:
        try:
            fitted, seconds = timed_fit(
                getattr(graph, name)(FrozenEstimator(search)), X
            )
        except ValueError as error:
            print(f"\n{path.name}: {error}")
            continue
        rows[name] = {
            "mean chi": fitted.chi_[pairs].mean(),
            "edges": len(fitted.edges_),
            "drivers": getattr(fitted, "n_latent_", np.nan),
            "seconds": seconds,
        }
    print(f"\n{path.name}, {X.shape[0]} × {X.shape[1]}:")
    print(pd.DataFrame(rows).T.round(2).to_string(na_rep=""), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--scenarios", nargs="*", choices=SCENARIOS, default=["sparse", "driver"]
    )
    parser.add_argument("--tables", nargs="*", type=Path, default=[], help="CSV files")
    parser.add_argument("--repeats", type=int)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    for scenario in args.scenarios:
        report_scenario(scenario, args)
    for table in args.tables:
        report_table(table)
