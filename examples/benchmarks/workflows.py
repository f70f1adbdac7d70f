"""Finding faulty readings, and changes of dependence, on records with a known truth."""

import argparse
import time
import warnings

import numpy as np
from scipy.signal import lfilter
from sklearn.ensemble import IsolationForest
from sklearn.impute import SimpleImputer
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvario.inspection import compare_dependence
from skvario.outliers import ExtremalOutlierDetector


def storms(rng, n=3000, d=6, reach=2.0):
    """Gauges on a line: one heavy-tailed storm a row, times a smooth random field."""
    sites = np.linspace(0, 1, d)
    root = np.linalg.cholesky(np.exp(-np.abs(sites[:, None] - sites) / reach))
    return np.exp(
        0.3 * rng.gumbel(size=(n, 1)) + 0.6 * rng.normal(size=(n, d)) @ root.T
    )


def slow(memory):
    return lambda rng, **kwargs: lfilter(
        [1], [1, -memory], storms(rng, **kwargs), axis=0
    )


def dry(rng, **kwargs):
    X = storms(rng, **kwargs)
    return (X - np.quantile(X, rng.uniform(0.5, 0.8))).clip(0)


def missing(rng, **kwargs):
    X = storms(rng, **kwargs)
    X[: rng.integers(len(X) // 2), 0] = np.nan
    return np.where(rng.random(X.shape) < 0.15, np.nan, X)


RECORDS = {
    "plain": storms,
    "runs of 10 rows": slow(0.9),
    "runs of 50 rows": slow(0.98),
    "rounded": lambda rng, **kwargs: (
        storms(rng, **kwargs) * rng.uniform(1, 4)
    ).round(),
    "dry days": dry,
    "missing values": missing,
    "60 columns": lambda rng, **kwargs: storms(rng, n=600, d=60, **kwargs),
}
DETECTORS = {
    "skvario": ExtremalOutlierDetector(),
    "forest": IsolationForest(random_state=0),
    "neighbours": make_pipeline(
        SimpleImputer(), StandardScaler(), LocalOutlierFactor(novelty=True)
    ),
}


def areas(record, detector, rng):
    """Return the areas under the curve for spikes and dropouts, among true extremes."""
    train, test = np.array_split(record(rng), 2)
    low, high, top = np.nanquantile(train, [0.4, 0.9, 0.98], axis=0)
    extreme = (test > top).any(axis=1)
    if not (shared := extreme & ((test > high).sum(axis=1) > 1)).any():
        return np.nan, np.nan
    spikes, dropouts = rng.choice(test[~extreme], 200), rng.choice(test[shared], 200)
    for spike, dropout in zip(spikes, dropouts, strict=True):
        j, k = rng.integers(len(top)), rng.choice(np.flatnonzero(dropout > high))
        spike[j], dropout[k] = rng.choice(train[train[:, j] >= top[j], j]), low[k]
    true = np.r_[np.ones(extreme.sum()), np.zeros(200)]
    score = detector.fit(train).score_samples
    return [
        roc_auc_score(true, score(np.r_[test[extreme], faults]))
        for faults in (spikes, dropouts)
    ]


def flagged(record, rng):
    """Return the shares of new rows that "auto" flags: as they are, and with a fault.

    The fault is a reading of three times its column's record.
    """
    train, test = np.array_split(record(rng), 2)
    faulty = test.copy()
    faulty[:, 1] = 3 * np.nanmax(train[:, 1])
    predict = ExtremalOutlierDetector("auto").fit(train).predict
    return [np.mean(predict(rows) < 0) for rows in (test, faulty)]


def rejects(record, reach, rng):
    X, Y = record(rng), record(rng, reach=reach)
    return compare_dependence(X, Y, 39, random_state=rng).pvalue <= 0.05


def seconds(label, X):
    start = time.process_time()
    DETECTORS[label].fit(X).score_samples(X)
    return time.process_time() - start


def print_times(rng, n_runs):
    """Print ratios of the least times to fit a detector and to score its rows."""

    def least(label, X):
        return min(seconds(label, X) for _ in range(n_runs))

    X = storms(rng, 100_000, 50)
    ratio = least("skvario", X) / least("forest", X)
    print(f"Time over IsolationForest's, 100,000 × 50: {ratio:.2f}")
    X = storms(rng, 2000, 300)
    gappy = np.where(rng.random(X.shape) < 0.2, np.nan, X)
    ratio = least("skvario", gappy) / least("skvario", X)
    print(f"Time with 20% missing over that with none, 2,000 × 300: {ratio:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore")

    def mean(function, *args, n):
        found = [function(*args, np.random.default_rng(seed)) for seed in range(n)]
        return np.nanmean(found, axis=0)

    for name, record in RECORDS.items():
        print(name)
        for label, detector in DETECTORS.items():
            found = mean(areas, record, detector, n=repeats // 20 + 1)
            print(f"  {label}: spikes {found[0]:.2f}, dropouts {found[1]:.2f}")
        clean, faulty = mean(flagged, record, n=repeats // 20 + 1)
        print(f'  "auto" flags: clean rows {clean:.2%}, faulty rows {faulty:.0%}')
        same = mean(rejects, record, 2, n=repeats)
        changed = mean(rejects, record, 1.3, n=repeats // 4 + 1)
        print(f"  a change is found: unchanged {same:.3f}, changed {changed:.2f}")
    print_times(np.random.default_rng(0), min(repeats, 3))
