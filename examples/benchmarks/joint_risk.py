"""JointTail against known truths, real records and published answers."""

import argparse
import sys
import time
import warnings
import zlib
from itertools import combinations
from pathlib import Path

import joint_laws as laws
import joint_rivals as rivals
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from skvario import RankStandardizer, VVariogramCV
from skvario.datasets import load_table, make_variogram
from skvario.inspection import tail_dependence
from skvario.models import HuslerReiss
from skvario.preprocessing import TailStandardizer
from skvario.risk import JointTail

sys.path.append(str(Path(__file__).parents[1]))
from currency_data import daily_losses

TAILS = {
    "uniform": stats.uniform(),
    "beta(2, 4)": stats.beta(2, 4),
    "normal": stats.norm(),
    "Gumbel": stats.gumbel_r(),
    "log-normal": stats.lognorm(1),
    "Student 4": stats.t(4),
    "Pareto 2": stats.pareto(2),
}


def log_ratios(risk, levels, truth, sets=laws.SETS):
    """Return log(estimate / truth) for each row of levels and each set of columns."""
    found = [[risk.probability({j: x[j] for j in s}) for s in sets] for x in levels]
    return np.log(np.divide(found, truth))


def end_to_end(ratios):
    """Summarise log ratios by medians and shares, since an estimate can be zero."""
    ratios = ratios[~np.isnan(ratios)]
    return {
        "median factor": np.exp(np.median(np.abs(ratios))),
        "over 3 times too low": np.mean(ratios < -np.log(3)),
        "over 3 times too high": np.mean(ratios > np.log(3)),
        "over 10 times off": np.mean(np.abs(ratios) > np.log(10)),
        "zero": np.mean(np.isinf(ratios)),
    }


def one_sample(name, repeat):
    """Return the log ratios in the data's units, and the errors of the dependence.

    Those are each method's mean |log ratio|, and how the verdicts came out.
    """
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([zlib.crc32(name.encode()), repeat])
    risk = JointTail().fit(X := laws.draw(name, 2000, rng))
    levels, truth = laws.truth(name)
    estimates = {
        "model_": rivals.limit_model(risk.estimator_.model_, rng),
        "Gaussian": rivals.elliptical(X, [1000], rng),
        "Student": rivals.elliptical(X, [2, 3, 4, 6, 10, 20, 50], rng),
    }
    ratios = {
        "JointTail": log_ratios(risk, risk.quantile(1 - np.array(laws.SHARES)), truth)
    } | {k: np.log(v / truth) for k, v in estimates.items()}
    verdicts = tail_dependence(X).sort_values(["first", "second"])["verdict"]
    definite = verdicts != "undecided"
    errors = {k: np.nanmean(np.abs(v)) for k, v in ratios.items()} | {
        "definite": definite.mean(),
        "wrong": np.mean(definite & (verdicts != laws.verdicts(name))),
    }
    return log_ratios(risk, levels, truth), errors


def simulated(names, args):
    tasks = [(name, repeat) for name in names for repeat in range(args.repeats)]
    results = Parallel(args.jobs)(delayed(one_sample)(*task) for task in tasks)
    ratios, errors = zip(*results, strict=True)
    ratios = np.reshape(ratios, (len(names), args.repeats, len(laws.SHARES), -1))
    rows = dict(zip(names, ratios, strict=True)) | {
        f"all, at {1 - share}": ratios[:, :, k] for k, share in enumerate(laws.SHARES)
    }
    print("In the data's units:")
    print(pd.DataFrame(map(end_to_end, rows.values()), rows).round(2).to_string())
    table = pd.DataFrame(errors, [name for name, _ in tasks])
    table = table.groupby(level=0, sort=False).mean()
    verdicts = table.pop("definite").mean(), table.pop("wrong").mean()
    table.loc["geometric mean"] = table.mean()
    print("At each column's fitted quantiles:")
    print(np.exp(table).round(2).to_string())
    print("Verdicts: {:.0%} of pairs definite, {:.1%} wrong.".format(*verdicts))


def pair(args):
    """Judge a weakly dependent Gaussian pair, whose truth is exact."""
    correlation, shares = [[1, 0.3], [0.3, 1]], np.array(laws.SHARES)
    levels = np.outer(stats.norm.isf(shares), [1, 1])
    law = stats.multivariate_normal(cov=correlation, abseps=1e-12, seed=0)
    truth, ratios = law.cdf(-levels)[:, None], []
    for rng in map(np.random.default_rng, range(10 * args.repeats)):
        risk = JointTail().fit(laws.gaussian(correlation, 2000, rng))
        both = levels, risk.quantile(1 - shares)
        ratios.append([log_ratios(risk, x, truth, [[0, 1]]) for x in both])
    rows = {
        f"{kind}, at {1 - share}": end_to_end(np.array(ratios)[:, i, k])
        for i, kind in enumerate(["the data's units", "fitted quantiles"])
        for k, share in enumerate(shares)
    }
    print(pd.DataFrame(rows).T.round(2).to_string())


def known(args):
    simulated(laws.KNOWN["scenarios"], args)


def tuning(args):
    simulated(laws.TUNING, args)


def fresh(args):
    simulated(laws.FRESH, args)


def records(args):
    """Fit on a quarter of the rows; count pairs and triples at the top of the rest."""
    tables = {"currencies": daily_losses()}
    if args.data:
        for name, columns in {
            "french_wind_daily": slice(None),
            "leeds_pollution_daily": slice(6),
            "colorado_rain_daily": slice(None, None, 8),
            "danube_events": slice(None, None, 5),
            "knmi_gusts": slice(None, None, 4),
            "eurostoxx_weekly_losses": slice(None, None, 2),
        }.items():
            tables[name] = load_table(args.data / f"{name}.csv").iloc[:, columns]
    for name, table in tables.items():
        X, totals = table.dropna().to_numpy(), np.zeros(3)
        sets = [list(s) for k in (2, 3) for s in combinations(range(X.shape[1]), k)]
        for rng in map(np.random.default_rng, range(5)):
            train, rest = np.split(rng.permutation(X), [len(X) // 4])
            share, risk = max(0.002, 15 / len(rest)), JointTail().fit(train)
            margins = RankStandardizer("random", random_state=rng).fit_transform(rest)
            level = risk.quantile(1 - share)
            chances = [risk.probability({j: level[j] for j in s}) for s in sets]
            limit = rivals.limit_model(risk.estimator_.model_, rng, sets, [share])
            observed = sum((margins[:, s] > -np.log(share)).all(1).sum() for s in sets)
            totals += len(rest) * sum(chances), len(rest) * limit.sum(), observed
        ours, limit = totals[:2] / totals[2]
        print(f"{name}: expected over observed {ours:.2f}; model_ {limit:.2f}")


def published(args):
    if not args.data:
        return print("This part needs --data.")
    X = load_table(args.data / "eva2023_coputopia.csv")[["Y1", "Y2", "Y3"]]
    risk, median = JointTail().fit(X), stats.gumbel_r.median()
    first = risk.probability([6, 6, 6]) / 5.38e-5
    second = risk.probability({"Y1": 7, "Y2": 7}, below={"Y3": median}) / 2.98e-5
    print(f"C3 over the truth: {first:.2f} and {second:.2f}")
    risk = JointTail().fit(load_table(args.data / "eva2023_utopula.csv"))
    rare, common = stats.gumbel_r.isf([1 / 300, 12 / 300])
    found = [risk.probability(np.repeat([rare, s], 25)) for s in (common, rare)]
    orders = np.log10(np.divide(found, [8.4e-23, 5.4e-25])).round(1)
    print(f"C4: {len(risk.groups_)} groups; orders of magnitude off: {orders}")
    risk = JointTail().fit(load_table(args.data / "leeds_winter.csv"))
    rows = risk.sample(100_000, given=risk.quantile(0.99)[["NO"]], random_state=0)
    off = (rows.mean() - [8.3, 75.4, 569.9, 44.6, 132.3]) / [1.2, 4.4, 45.2, 6.7, 8.2]
    print(pd.DataFrame({"mean": rows.mean(), "standard errors off": off}).round(1).T)


def margins(args):
    """Root mean squared error of the 1 − 1/(10 n) quantile, over the rivals'."""
    table = {}
    for n in (200, 2000):
        for name, law in TAILS.items():
            X, truth = law.rvs((n, 50 * args.repeats), random_state=n), law.isf(0.1 / n)
            far = np.full((1, X.shape[1]), np.log(10 * n))
            fits = [
                TailStandardizer(q).fit(X).inverse_transform(far) for q in ("auto", 0.9)
            ]
            ours, *others = (np.linalg.norm(x - truth) for x in [*fits, X.max(axis=0)])
            table[n, name] = ours / np.array(others)
    print(pd.DataFrame(table, ["over a plain fit", "over the maximum"]).T.round(2))


def speed(args):
    def seconds(function, *args, **options):
        start = time.process_time()
        function(*args, **options)
        return time.process_time() - start

    for d in (10, 50):
        X = HuslerReiss(make_variogram(d, random_state=0)).sample_max_stable(2000, 0)
        alone, risk = seconds(VVariogramCV().fit, X), JointTail()
        print(f"d = {d}: fit over its estimator's {seconds(risk.fit, X) / alone:.2f}")
        level = risk.quantile(0.999)
        for label, cost in {
            "all columns": seconds(risk.probability, level),
            "at least 5": seconds(risk.probability, level, at_least=5),
            "ten million sampled values": seconds(risk.sample, 10**7 // d),
        }.items():
            print(f"  {label}: {cost / alone:.2f} of the estimator's ({cost:.2f} s)")


if __name__ == "__main__":
    PARTS = {
        f.__name__: f
        for f in (pair, known, tuning, fresh, records, published, margins, speed)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of the real records")
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        print(f"\n{part}", flush=True)
        PARTS[part](args)
