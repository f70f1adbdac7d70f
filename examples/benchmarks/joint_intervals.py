"""Intervals and predictive values of joint events: their coverage and their cost."""

import argparse
import time
import warnings
import zlib

import joint_laws as laws
import numpy as np
import pandas as pd
from records import DAYS, draw

from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail

SUITES = {
    "held-out": laws.FRESH,
    "design": laws.KNOWN["scenarios"],
    "tuning": laws.TUNING,
}


def ratios(name, repeat):
    """Return the estimates, predictive values and limits over the truth."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), repeat])
    risk, found = JointTail().fit(laws.draw(name, 2000, rng)), []
    levels, truth = laws.truth(name)
    for columns in laws.SETS:
        event = {j: levels[:, j] for j in columns}
        mean = risk.probability(event, predictive=True)
        found.append([risk.probability(event), mean, *risk.probability_interval(event)])
    return np.transpose(found, (2, 0, 1)) / truth[..., None]


def summary(found):
    found = found.reshape(-1, 4)
    estimate, mean, low, high = found[~np.isnan(found[:, 0])].clip(1e-9).T
    return {
        "missed": np.mean((low > 1) | (high < 1)),
        "upper end": np.median(high),
        "off": np.exp(np.median(np.abs(np.log(estimate)))),
        "too low": np.mean(estimate < 1 / 3),
        "predictive: off": np.exp(np.median(np.abs(np.log(mean)))),
        "predictive: too low": np.mean(mean < 1 / 3),
    }


def coverage(suite, repeats):
    found = {
        name: np.array([ratios(name, k) for k in range(repeats)])
        for name in SUITES[suite]
    }
    every = np.concatenate(list(found.values()))
    found |= {f"all, at {1 - p}": every[:, k] for k, p in enumerate(laws.SHARES)}
    print(pd.DataFrame(map(summary, found.values()), found).round(2).to_string())


def seconds(function, *args, **kwargs):
    times = []
    for _ in range(2):
        start = time.process_time()
        function(*args, **kwargs)
        times.append(time.process_time() - start)
    return min(times)


def speed():
    rng, rows = np.random.default_rng(0), {}
    rivers = np.hstack([draw("wetter rivers", DAYS, rng)] * 3)
    rivers = rivers * rng.lognormal(0, 0.2, rivers.shape)
    X = pd.DataFrame(rivers[:, :6], pd.date_range("1980", periods=DAYS))
    for name, options in {
        "rows": {},
        "gap": {"gap": 7},
        "gap and scaler": {"gap": 7, "scaler": ConditionalScaler()},
    }.items():
        risk = JointTail(**options)
        fit, marks = seconds(risk.fit, X), np.asarray(risk.return_level(20))
        row = rows[name] = {}
        for label, (above, k) in {
            "a pair": (dict(enumerate(marks[:2])), None),
            "all six": (marks, None),
            "three of six": (marks, 3),
        }.items():
            limit = max(fit, 10 * seconds(risk.return_period, above, at_least=k))
            row[label] = seconds(risk.period_interval, above, at_least=k) / limit
        fit = seconds(risk.fit, X[[0, 1]])
        for kind in "and", "or", "contour":
            row[f"band, {kind}"] = seconds(risk.curve_interval, 0, 1, 50, kind) / fit
    print("Intervals over a fit or ten answers, whichever is more; bands over a fit:")
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = [*SUITES, "speed"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        print(part)
        speed() if part == "speed" else coverage(part, args.repeats)
