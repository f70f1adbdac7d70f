"""χ at the 0.99 quantile of real records, on rows that the fit did not see.

A fit gets 300 or 1500 random rows of the 12 fullest columns, and the truth is counted
in all the others. A figure is the root mean squared error over that of the best count,
at 0.8, 0.9 or 0.95, chosen in hindsight. Whole networks of annual maxima are then held
against the madogram of each pair that shares 25 years.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean, rankdata

from skvario import VVariogramCV
from skvario.estimators import Madogram
from skvario.geometry import to_pairs, variogram_to_chi

SUITES = {
    "design": [
        "danube_flow",
        "french_flow",
        "irish_wind",
        "colorado_rain",
        "ecb_currency_losses",
    ],
    "other": [
        "usgs_flows",
        "english_flow",
        "german_wind",
        "french_wind",
        "us_bond_losses",
        "leeds_pollution",
        "miami_rain_surge",
    ],
}


def counted(X, q):
    below = 1.0 * (rankdata(X, axis=0) <= q * (len(X) + 1))
    both = to_pairs(below.T @ below) / len(X)
    return (2 - np.log(both) / np.log(below.mean())).clip(0, 1)


def ratios(path, n, repeats):
    table = pd.read_csv(path).select_dtypes("number")
    X = table[table.count().nlargest(12).index].dropna().to_numpy()
    misses = []
    for rng in map(np.random.default_rng, range(repeats)):
        seen, unseen = np.split(X[rng.permutation(len(X))], [n])
        fit = VVariogramCV().fit(seen)
        plain = variogram_to_chi(fit.uncorrected_variogram_)
        counts = [counted(seen, q) for q in (0.99, 0.8, 0.9, 0.95)]
        found = [to_pairs(fit.chi_), to_pairs(plain), *counts]
        misses.append(found - counted(unseen, 0.99))
    errors = np.sqrt(np.mean(np.square(misses), axis=(0, 2)))
    names = ["default", "uncorrected", "counted at 0.99"]
    return pd.Series(errors[:3] / errors[3:].min(), names)


def networks(folder):
    for path in sorted(folder.glob("*_maxima.csv")):
        table = pd.read_csv(path, index_col="year")
        X = table.loc[:, table.count() >= 25].iloc[:, :50]
        seen = X.notna().to_numpy(float)
        pairs = np.argwhere(np.triu(seen.T @ seen >= 25, 1))
        if len(pairs) < 10:
            continue
        ours = VVariogramCV().fit(X).chi_[*pairs.T]
        alone = [Madogram().fit(X.iloc[:, pair].dropna()).chi_[0, 1] for pair in pairs]
        print(f"{path.stem:24} mean χ {ours.mean():.3f}, madogram {np.mean(alone):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for suite, names in SUITES.items():
        table = pd.DataFrame(
            {
                (name, n): ratios(path, n, args.repeats)
                for name in names
                for path in args.data.glob(f"{name}_daily.csv*")
                for n in (300, 1500)
            }
        ).T
        summary = {"geometric mean": table.apply(gmean), "worst": table.max()}
        print(f"\n{suite}", table.round(2), pd.DataFrame(summary).T.round(2), sep="\n")
    networks(args.data)
