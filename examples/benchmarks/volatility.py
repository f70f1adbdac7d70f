"""Joint return periods of losses, from records that end in calm and in turbulence.

"Held" is the period that the next row's probability would give, were it to last.
"""

import argparse
import warnings
from itertools import combinations

import numpy as np
import pandas as pd

from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail

ROWS_PER_YEAR, PERIODS = 260, np.array([1, 10, 100])


def garch_pairs(n, n_records, seed):
    """Return losses of shape (n, n_records, 2), whose shocks halve in 23 rows."""
    rng = np.random.default_rng(seed)
    variance, losses = np.ones((n_records, 2)), []
    for _ in range(n + 300):
        normal = rng.normal(size=(n_records, 2)) @ [[1, 0.6], [0, 0.8]]
        shocks = normal * np.sqrt(6 / rng.chisquare(8, (n_records, 1)))
        losses.append(np.sqrt(variance) * shocks)
        variance = 0.03 + 0.1 * losses[-1] ** 2 + 0.87 * variance
    return np.array(losses[300:])


def simulated(repeats):
    long = garch_pairs(5000, 2000, 0)
    shares = 1 / ROWS_PER_YEAR / PERIODS
    marks = dict.fromkeys([0, 1], np.quantile(long.min(axis=2), 1 - shares))
    levels, rows = np.quantile(long, 1 - shares), {}
    for k, X in enumerate(garch_pairs(6000, repeats, 1).swapaxes(0, 1)):
        recent = pd.Series(np.sum(X**2, axis=1)).rolling(20).mean()[5000:]
        for name, end in ("calm", recent.idxmin()), ("turbulent", recent.idxmax()):
            scaler = ConditionalScaler(volatility="auto")
            risk = JointTail(None, ROWS_PER_YEAR, scaler=scaler).fit(X[: end + 1])
            rows["joint period", name, k] = risk.return_period(marks) / PERIODS
            rows["held", name, k] = shares / risk.probability(marks)
            rows["level", name, k] = risk.return_level(PERIODS)[:, 0] / levels
    table = pd.DataFrame(rows, PERIODS).T.groupby(level=[0, 1]).median()
    print(f"Median of estimate over truth, by years:\n{table.round(2)}")


def currencies(path, ends):
    """Count the days on which pairs pass their 0.99 quantiles, in the fit's record."""
    table = pd.read_csv(path, index_col=0, parse_dates=True).dropna(axis=1)
    for end in ends:
        X = table[:end]
        risk = JointTail(scaler=ConditionalScaler(volatility="auto"))
        risk.fit(X)
        marks, rows = X.quantile(0.99), []
        for pair in map(list, combinations(X, 2)):
            observed = (X[pair] > marks[pair]).all(axis=1).sum()
            rate = 1 / risk.return_period(marks[pair]) / risk.rows_per_year_
            rows.append(
                [observed, len(X) * rate, len(X) * risk.probability(marks[pair])]
            )
        observed, expected, held = np.transpose(rows)
        ratios = (expected / observed.clip(1))[observed >= 10]
        print(
            f"To {end}: {observed.sum():.0f} joint losses, {expected.sum():.0f} "
            f"expected, {held.sum():.0f} held. Pairs with 10 or more: expected over "
            f"observed from {ratios.min():.2f} to {ratios.max():.2f}."
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--data", help="a CSV file of daily losses, by date")
    ends = ["2007-06", "2008-10", "2020-01", "2020-03"]
    parser.add_argument("--ends", nargs="+", default=ends)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.data:
        currencies(args.data, args.ends)
    else:
        simulated(args.repeats)


if __name__ == "__main__":
    main()
