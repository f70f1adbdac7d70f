"""JointTail on dated records with runs, seasons and trends, against a known truth."""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from skvario.models import Logistic
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail

YEAR, DAYS, LONG = 365.25, 14_610, 2_000_000


def normal(n, rng, rho, memory=0.0):
    z = rng.multivariate_normal(np.zeros(3), rho + (1 - rho) * np.eye(3), n)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], z, axis=0)


def rivers(n, rng):
    t = normal(n, rng, 0.6) / np.sqrt(rng.chisquare(5, (n, 1)) / 5)
    rain = np.maximum(t - 0.7, 0)
    flows = [lfilter([1], [1, -k], rain[:, j]) for j, k in enumerate([0.5, 0.7, 0.9])]
    return np.transpose([np.roll(flow, lag) for lag, flow in enumerate(flows)])


def maxima(n, rng):
    return Logistic(0.6, 3).sample_max_stable(n, random_state=rng)


def squalls(n, rng):
    peaks = maxima(n, rng)
    return np.max([np.roll(peaks, k, axis=0) - 0.4 * k for k in range(4)], axis=0)


def markets(n, rng):
    return normal(n, rng, 0.5) * np.exp(0.4 * normal(n, rng, 0, 0.9)[:, :1])


def spells(n, rng):
    return normal(n, rng, 0.7, 0.75)


def showers(n, rng):
    wet = np.maximum(stats.norm.cdf(normal(n, rng, 0.6)) - 0.65, 0) / 0.35
    return stats.gamma.ppf(wet, 0.8)


#: The gap in days; the steady law; and how it moves with the season and with the time,
#: which runs from 0 to 1. All are held-out scenarios.
LAWS = {
    "rivers": (7, rivers, None),
    "squalls": (3, squalls, None),
    "markets": (5, markets, None),
    "spells": (4, spells, None),
    "rising seas": (None, maxima, lambda z, s, t: z + 0.8 * s + 1.5 * t),
    "monsoon": (None, showers, lambda z, s, t: z * np.exp(0.6 * s + 0.3 * t)),
    "wetter rivers": (7, rivers, lambda z, s, t: z * np.exp(0.4 * s + 0.4 * t)),
    "warmer spells": (4, spells, lambda z, s, t: 3 * z + 8 * s + 2.5 * t),
}


def draw(name, n, rng, now=False):
    _, steady, move = LAWS[name]
    days = np.arange(n)[:, None]
    season, elapsed = np.cos(2 * np.pi * days / YEAR), 1 if now else days / n
    return move(steady(n, rng), season, elapsed) if move else steady(n, rng)


def count(X, event, gap):
    """Count the rows at which an event holds, or with a gap its episodes."""
    size = gap or 1
    ups = [
        maximum_filter1d(X[:, j] > level, size, origin=(size - 1) // 2)
        for j, level in event.items()
    ]
    holds = np.all(ups, axis=0)
    return np.count_nonzero(holds[1:] & ~holds[:-1] if gap else holds)


def accuracy(name, repeats):
    """Return the factors by which periods are off, and how often intervals miss."""
    gap, _, move = LAWS[name]
    long = draw(name, LONG, np.random.default_rng(1000), now=True)
    kinds = {
        "one column": ([20, 4], [[0], [1], [2]]),
        "joint": ([100, 20], [[0, 1], [1, 2], [0, 1, 2]]),
    }
    events = [
        (kind, {j: levels[j] for j in columns})
        for kind, (rows, sets) in kinds.items()
        for levels in np.quantile(long, 1 - np.array(rows) / DAYS, axis=0)
        for columns in sets
    ]
    truths = [LONG / YEAR / count(long, event, gap) for _, event in events]
    errors, missed = {}, []
    for rng in map(np.random.default_rng, range(repeats)):
        X = pd.DataFrame(draw(name, DAYS, rng), pd.date_range("1985", periods=DAYS))
        risk = JointTail(gap=gap, scaler=move and ConditionalScaler()).fit(X)
        plain = JointTail().fit(X)
        for (kind, event), truth in zip(events, truths, strict=True):
            periods = {
                "JointTail": risk.return_period(event),
                "without gap and scaler": plain.return_period(event),
                "counted": DAYS / YEAR / max(count(X.to_numpy(), event, gap), 0.5),
            }
            for method, period in periods.items():
                error = min(abs(np.log(period / truth)), np.log(100))
                errors.setdefault((kind, method), []).append(error)
            if kind == "one column":
                ((j, level),) = event.items()
                low, high = risk.level_interval(truth)
                missed.append(not low[j] <= level <= high[j])
    factors = {key: np.exp(np.mean(own)) for key, own in errors.items()}
    return factors | {("intervals", "missed"): np.mean(missed)}


def seconds(task):
    """Return the least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def costs():
    rng, dates = np.random.default_rng(0), pd.date_range("1800", periods=10 * DAYS)
    long = pd.DataFrame(draw("wetter rivers", len(dates), rng), dates)
    X, levels = long[:DAYS], dict(enumerate(rng.uniform(3, 9, (2, 10_000))))
    rows, episodes = JointTail(), JointTail(gap=7)
    fit = seconds(lambda: rows.fit(X))
    tasks = {
        "a fit with a gap": lambda: episodes.fit(X),
        "the same on ten times the rows": lambda: JointTail(gap=7).fit(long),
        "ConditionalScaler": lambda: ConditionalScaler().fit_transform(X),
        "10,000 events": lambda: rows.return_period(levels),
        "10,000 events with a gap": lambda: episodes.return_period(levels),
        "a curve": lambda: rows.return_curve(0, 1, 50),
        "a curve with a gap": lambda: episodes.return_curve(0, 1, 50),
        "a contour": lambda: rows.return_curve(0, 1, 50, "contour"),
        "level_interval": lambda: rows.level_interval(50),
    }
    print(f"Processor time over that of JointTail().fit, which is {fit:.2f} s:")
    for name, task in tasks.items():
        print(f"  {name}: {seconds(task) / fit:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--laws", nargs="*", default=list(LAWS), choices=list(LAWS))
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--no-costs", action="store_true")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    table = pd.DataFrame({name: accuracy(name, args.repeats) for name in args.laws})
    print(table.T.round(2).to_string())
    if not args.no_costs:
        costs()
