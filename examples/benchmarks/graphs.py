"""How well EGLearn recovers preferential-attachment graphs from max-stable data."""

import argparse

import pandas as pd
from joblib import Parallel, delayed
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder
from skvario.datasets import make_variogram
from skvario.graph import EGLearn
from skvario.models import HuslerReiss

ESTIMATORS = {
    "default": None,
    "unit at 0.9": make_pipeline(
        RankStandardizer(), Thresholder(0.9), EnsembleVVariogram("unit")
    ),
}


def f1_scores(name, seed):
    model = HuslerReiss(make_variogram(20, "sparse", random_state=1000 + seed))
    fitted = EGLearn(ESTIMATORS[name]).fit(model.sample_max_stable(2000, seed))
    truth, path = model.precision < -1e-6, fitted.adjacency_path_
    f1 = 2 * (path & truth).sum(axis=(1, 2)) / (path.sum(axis=(1, 2)) + truth.sum())
    chosen = f1[fitted.alphas_ == fitted.alpha_].item()
    return {"estimator": name, "best on the path": f1.max(), "auto": chosen}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    rows = Parallel(args.jobs)(
        delayed(f1_scores)(name, seed)
        for name in ESTIMATORS
        for seed in range(args.repeats)
    )
    print(f"Mean F1 over {args.repeats} graphs, d = 20, n = 2000:")
    print(pd.DataFrame(rows).groupby("estimator").mean().round(3).to_string())
