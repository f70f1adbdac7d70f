"""JointTail's scenarios and sums against a known truth, and beside the record's own."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from skvario.models import Logistic
from skvario.risk import JointTail

ROWS, LONG, WEIGHTS = 5000, 3_000_000, ([1, 1], [1, -0.5])


def tributary(n, rng):
    upper = rng.gamma(1.5, size=n)
    return np.c_[upper, upper + rng.lognormal(0, 0.6, n)]


def sea_states(n, rng):
    height = 2 * rng.weibull(1.4, n)
    return np.c_[height, 3 * np.sqrt(height) + rng.exponential(2 / (1 + height))]


def two_regimes(n, rng):
    x, noise = rng.standard_t(6, (2, n))
    return np.c_[x, np.where(rng.random(n) < 0.6, x + 0.3 * noise, noise)]


def student(n, rng):
    z = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], n)
    return z / np.sqrt(rng.chisquare(5, (n, 1)) / 5)


def logistic(n, rng):
    return Logistic(0.5, 2).sample_max_stable(n, random_state=rng)


def errors(law, repeats):
    """Return the mean errors of the fit and of the record, at two quantiles."""
    long, found = law(LONG, np.random.default_rng(1000)), []
    for q in (0.99, 0.999):
        level = np.quantile(long[:, 0], q)
        truth = long[long[:, 0] > level, 1]
        sums = [np.quantile(long @ w, [0.5, q]) for w in WEIGHTS]
        for rng in map(np.random.default_rng, range(repeats)):
            risk = JointTail().fit(X := law(ROWS, rng))
            drawn = risk.sample(4000, given={0: level}, random_state=rng)[:, 1]
            seen = X[X[:, 0] >= min(level, X[:, 0].max()), 1]
            for method, rows in {"JointTail": drawn, "record": seen}.items():
                distance = ks_2samp(rows, truth, method="asymp").statistic
                found.append(("scenarios", q, method, distance))
            for w, (median, value) in zip(WEIGHTS, sums, strict=True):
                answers = {
                    "JointTail": risk.value_at_risk(w, q),
                    "record": np.quantile(X @ w, q),
                }
                for method, answer in answers.items():
                    error = abs(answer - value) / (value - median)
                    found.append(("sums", q, method, error))
    return pd.DataFrame(found).groupby([0, 1, 2])[3].mean().rename_axis([None] * 3)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10)
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore")
    laws = (tributary, sea_states, two_regimes, student, logistic)
    table = pd.DataFrame({law.__name__: errors(law, repeats) for law in laws})
    print(table.T.round(3).to_string())
