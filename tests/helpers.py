"""Data, and the slow definitions that the fast code is held against."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

from skvario import EnsembleVVariogram, RankStandardizer, Thresholder

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

ignore_data_warnings = pytest.mark.filterwarnings(
    "ignore::skvario.exceptions.DataWarning"
)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"needs ../shared/{name}, which is not part of the repository")
    return SHARED / name


def real_data(name):
    table = pd.read_csv(shared(f"data/{name}.csv"))
    return table.drop(columns=["date", "year"], errors="ignore")


def real_record(name):
    return pd.read_csv(shared(f"data/{name}.csv"), index_col=0, parse_dates=["date"])


def annual_record(name):
    return pd.read_csv(shared(f"data/{name}.csv"), index_col="year")


def by_year(columns):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.RangeIndex(2020 - len(table), 2020, name="year"))


def true_variogram(name):
    return np.loadtxt(ROOT / f"examples/data/variogram_{name}.csv", delimiter=",")


def r_case(name):
    """Return a data set, and what R's graphicalExtremes gives for it."""
    if name == "danube":
        results = shared("reference/r_danube.json")
        return real_data("danube_events"), json.loads(results.read_text())
    results = ROOT / "tests/data/r_simulated.json"
    data = pd.read_csv(ROOT / "examples/data/simulated_1000x5.csv")
    return data, json.loads(results.read_text())


def pipeline(quantile=0.9, estimator=None, scale="exponential", ties="average"):
    if estimator is None or isinstance(estimator, str):
        estimator = EnsembleVVariogram(estimator or "mixed")
    return make_pipeline(
        RankStandardizer(ties), Thresholder(quantile, scale), estimator
    )


def estimate(X, *args, **kwargs):
    return pipeline(*args, **kwargs).fit(X)[-1].variogram_


def slow_variogram(Y, directions, min_rows=2):
    """The definition: one direction and one pair at a time."""
    d = Y.shape[1]
    result = np.zeros((d, d))
    for i, j in combinations(range(d), 2):
        variances = []
        for v in directions:
            differences = (Y[:, i] - Y[:, j])[np.nan_to_num(Y) @ v > 0]
            differences = differences[~np.isnan(differences)]
            if len(differences) >= min_rows:
                variances.append(np.var(differences, ddof=1))
        result[i, j] = result[j, i] = np.mean(variances) if variances else np.nan
    return result


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def dated(values, start="1950", freq="D"):
    index = pd.date_range(start, periods=len(values), freq=freq)
    return pd.DataFrame(values, index, list("abcdef")[: values.shape[1]])


def rivers(n, seed):
    """Storms reach three gauges a day apart, and drain ever more slowly."""
    rng = np.random.default_rng(seed)
    rain = (rng.gumbel(size=(n, 1)) + 0.6 * rng.standard_normal((n, 3))).clip(1) - 1
    flows = [lfilter([1], [1, -k], rain[:, j]) for j, k in enumerate([0.6, 0.75, 0.85])]
    return np.transpose([np.roll(flow, lag) for lag, flow in enumerate(flows)])


def garch(n, seed):
    """Return losses, and the standard deviation of each row and of the next."""
    shocks = np.random.default_rng(seed).standard_t(6, n) / 1.5**0.5
    variances = [1.0]
    for shock in shocks:
        variances.append(0.02 + (0.1 * shock**2 + 0.88) * variances[-1])
    sigma = np.sqrt(variances)
    return sigma[:-1] * shocks, sigma


def up(X, levels, gap):
    """Mark the rows within `gap` of an exceedance, for each column with a level."""
    levels = pd.Series(levels)
    return (X[levels.index] > levels).rolling(gap, min_periods=1).sum().to_numpy() > 0


def count_episodes(holds):
    return np.count_nonzero(np.diff(holds.astype(int), prepend=0) == 1)


def assert_mean(samples, expected):
    """Assert that the mean along axis 0 is within 5 standard errors of `expected`."""
    error = np.std(samples, axis=0, ddof=1) / np.sqrt(len(samples))
    np.testing.assert_array_less(
        np.abs(np.mean(samples, axis=0) - expected), 5 * error + 1e-10
    )


def assert_variogram(rows, expected):
    centred = rows - rows.mean(axis=0)
    assert_mean((centred[:, :, None] - centred[:, None]) ** 2, expected)
