"""Event sets and loss curves: against a known truth, real records, and for speed."""

import argparse
import time
import tracemalloc
import warnings
from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from levels import l_moment_levels
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from skvario.datasets import load_table
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail

DAYS, YEARS, TRUE_YEARS = 365, 40, 4000


def normal(n, d, rng, reach, memory=0.0):
    """Columns along a line, whose correlation fades with distance and with time."""
    correlation = np.exp(-np.abs(np.subtract.outer(range(d), range(d))) / reach)
    noise = rng.standard_normal((n, d)) @ np.linalg.cholesky(correlation).T
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def rivers(n, rng):
    """Storms reach six gauges up to two days apart, and drain at different speeds."""
    storms = rng.gumbel(size=(n, 1)) + 0.8 * normal(n, 6, rng, 2)
    rain = np.expm1(0.15 * (storms - 1).clip(0)).T
    each = zip(rain, [0.6, 0.8, 0.85, 0.7, 0.7, 0.8], [0, 1, 2, 0, 1, 0], strict=True)
    return np.transpose([np.roll(lfilter([1], [1, -k], x), lag) for x, k, lag in each])


def heat(n, rng):
    return 25 + 4 * normal(n, 4, rng, 10, memory=0.85)


def showers(n, rng):
    return np.expm1(0.5 * normal(n, 12, rng, 5) - 0.2).clip(0)


def surges(n, rng):
    shocks = normal(n, 3, rng, 3) / np.sqrt(rng.chisquare(7, (n, 1)))
    return lfilter([1], [1, -0.6], shocks, axis=0)


def wet_years(n, rng):
    """Rain at eight gauges, heavier in some years than in others."""
    years = rng.standard_normal((n // DAYS, 1)).repeat(DAYS, axis=0)
    return np.exp(0.5 * normal(n, 8, rng, 3) + 0.12 * years)


def winter_gales(n, rng):
    season = 1 + 0.3 * np.cos(2 * np.pi * np.arange(n)[:, None] / 365.25)
    return season * np.hypot(*(normal(n, 5, rng, 8, memory=0.5) for _ in range(2)))


def summed(excess):
    return np.sum(excess.clip(0, 6) ** 1.5, axis=1)


def worst(excess):
    return excess.max(axis=1).clip(0)


def compound(excess):
    return np.prod(1 + excess.clip(0, 3), axis=1) ** 0.5 - 1


#: The gap in rows, the record, and the loss of the peaks' scaled excesses.
LAWS = {
    "rivers": (5, rivers, summed),
    "heat": (3, heat, summed),
    "showers": (1, showers, summed),
    "surges": (2, surges, summed),
    "wet years": (None, wet_years, summed),
    "winter gales": (2, winter_gales, worst),
    "compound floods": (5, rivers, compound),
}
#: The file, its years and its gap.
RECORDS = {
    "Danube": ("danube_flow_daily", slice("1960", "2010"), "5D"),
    "Colorado": ("colorado_rain_daily", slice(None), None),
    "Miami": ("miami_rain_surge_daily", slice("1986", "2018"), "3D"),
    "USGS": ("usgs_flows_daily", slice(None), "5D"),
}


def dated(values):
    return pd.DataFrame(values, pd.date_range("1980", periods=len(values))).rename(
        columns=str
    )


def by_year(losses, years, all_years):
    """Return each year's number of events, its greatest loss, and its sum."""
    table = pd.Series(np.asarray(losses)).groupby(years).agg(["size", "max", "sum"])
    return table.reindex(all_years, fill_value=0)


def true_years(x, gap, marks, loss):
    """Return `by_year` of a simulated record, by the definition of an episode."""
    up = (x > marks).any(axis=1)
    starts = np.flatnonzero(up)
    if gap:
        up = maximum_filter1d(up, gap, origin=(gap - 1) // 2)
        starts = np.flatnonzero(up & ~np.r_[False, up[:-1]])
    peaks = np.maximum.reduceat(np.where(up[:, None], x, -np.inf), starts)
    return by_year(loss(peaks), starts // DAYS, range(len(x) // DAYS))


def judge(gap, law, shape, repeats):
    """Return the errors of three levels and the mean, a GEV's, and the misses."""
    long = law(TRUE_YEARS * DAYS, np.random.default_rng(99))
    marks, far = np.quantile(long, 1 - np.array([2, 0.2]) / DAYS, axis=0)

    def loss(peaks):
        return shape((np.asarray(peaks) - marks) / (far - marks))

    _, most, total = true_years(long, gap, marks, loss).to_numpy().T
    truth = np.r_[
        np.quantile(most, [0.9, 0.99]), np.quantile(total, 0.99), total.mean()
    ]
    rows = []
    for seed in range(repeats):
        x = law(YEARS * DAYS, np.random.default_rng(seed))
        table = JointTail(gap=gap).fit(dated(x)).loss_table(loss, [10, 100], marks)
        level, low, high = (
            table.to_numpy().reshape(2, 3, 3)[[0, 1, 1, 1], [0, 0, 1, 2]].T
        )
        record = true_years(x, gap, marks, loss)[["max", "sum"]]
        gev = l_moment_levels(record, np.array([10, 100]))
        rival = np.r_[gev[:, 0], gev[1, 1], record["sum"].mean()]
        errors = np.abs(np.log([level, rival] / truth))
        rows.append([*errors.flat, *(truth < low), *(truth > high), *(high / low)])
    heads = ["error", "GEV's error", "too high", "too low", "high / low"]
    index = pd.MultiIndex.from_product([heads, ["10", "100", "sum", "mean"]])
    return pd.Series(np.mean(rows, axis=0), index)


def truth(args):
    table = pd.DataFrame({name: judge(*LAWS[name], args.repeats) for name in args.laws})
    print(table.assign(mean=table.mean(axis=1)).round(2).to_string())


def read(folder, name):
    file, years, gap = RECORDS[name]
    return load_table(next(folder.glob(f"{file}.csv*"))).loc[years], gap


def ratios(risk, n_years):
    """Return the least and the greatest of counted over expected, by kind of event.

    Events that are expected under 200 times are left out, for their counts' error.
    """
    events, found = risk.sample_years(n_years, random_state=0), {}
    columns, d = list(events), events.shape[1]
    pairs = list(map(list, combinations(columns, 2)))
    for period in 10, 100:
        levels = risk.return_level(period)
        up = events > levels
        kinds = {
            "columns": [([column], 1) for column in columns],
            "pairs": [(pair, 2) for pair in pairs[:: len(pairs) // 50 + 1]],
            "at_least": [(columns, k) for k in {1, 2, d // 2, d}],
        }
        for kind, sets in kinds.items():
            for named, k in sets:
                at_least = k if k < len(named) else None
                expected = n_years / risk.return_period(
                    levels[named], at_least=at_least
                )
                if expected >= 200:
                    counted = np.sum(up[named].sum(axis=1) >= k)
                    found.setdefault(kind, []).append(counted / expected)
    return {kind: f"{min(r):.2f} to {max(r):.2f}" for kind, r in found.items()}


def story(args):
    rng, seasons = np.random.default_rng(0), ConditionalScaler(trend=False)
    records = {
        law: (dated(LAWS[law][1](YEARS * DAYS, rng)), LAWS[law][0]) for law in args.laws
    }
    records |= {name: read(args.data, name) for name in RECORDS if args.data}
    for name, (X, gap) in records.items():
        for scaler in [None, seasons] if name in ("winter gales", "USGS") else [None]:
            risk = JointTail(gap=gap, scaler=scaler).fit(X)
            found = ratios(risk, 100_000 if X.shape[1] < 20 else 30_000)
            print(f"{name}{', seasons' * bool(scaler)}: {found}", flush=True)


def damage(marks):
    """Return a loss that grows past each column's mark, up to three times that."""
    return lambda peaks: (peaks / marks - 1).clip(0, 2).sum(axis=1)


def records(args):
    """Compare the years of event sets with those of their records, and draw some."""
    rows, n_years = {}, 5000
    for name in RECORDS:
        X, gap = read(args.data, name)
        risk = JointTail(gap=gap).fit(X)
        marks = risk.return_level(1)
        loss, real = damage(marks), risk.find_events(X)
        drawn = risk.sample_years(n_years, random_state=0)
        years = drawn.index.get_level_values("year")
        for source, table in {
            "record": by_year(loss(real), real.index.year, X.index.year.unique()),
            "event set": by_year(loss(drawn), years, range(n_years)),
        }.items():
            rows[name, source] = table[["size", "sum"]].agg(["mean", "std"]).unstack()
        if args.output:
            lasting = drawn[years < X.index.year.nunique()]
            figure = footprints(
                real / marks, lasting / marks, loss(real), loss(lasting)
            )
            figure.savefig(args.output / f"footprints_{name}.png")
    table = pd.DataFrame(rows).T.rename(columns={"size": "events", "sum": "loss"})
    print(table.round(2))


def footprints(real, drawn, real_losses, drawn_losses):
    """Draw the ten costliest events of a record, and of as many simulated years."""
    figure, axes = plt.subplots(2, sharex=True, figsize=(10, 6), layout="constrained")
    sets = {"Record": (real, real_losses), "Simulated": (drawn, drawn_losses)}
    for ax, (title, (events, losses)) in zip(axes, sets.items(), strict=True):
        image = ax.imshow(
            events.loc[losses.nlargest(10).index], vmin=0, vmax=3, aspect="auto"
        )
        ax.set(title=title, xlabel="Column", ylabel="Rank of the loss")
    figure.colorbar(image, ax=axes, label="Peak over its yearly level")
    return figure


def seconds(task, *arguments):
    start = time.process_time()
    task(*arguments)
    return time.process_time() - start


def peak_megabytes(task, *arguments):
    tracemalloc.start()
    task(*arguments)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def speed(args):
    X, _ = read(args.data, "Colorado")
    for gap in None, "2D":
        risk = JointTail(gap=gap)
        fit = seconds(risk.fit, X)
        loss = damage(risk.return_level(2))
        years, table = (
            seconds(risk.sample_years, 10_000),
            seconds(risk.loss_table, loss),
        )
        print(
            f"gap={gap}: the fit takes {fit:.1f} s; 10,000 years {years / fit:.1f} "
            f"times that, and {peak_megabytes(risk.sample_years, 10_000):.0f} MB; a "
            f"loss table {table / years:.1f} times the years, and "
            f"{peak_megabytes(risk.loss_table, loss):.0f} MB"
        )


if __name__ == "__main__":
    PARTS = {"truth": truth, "story": story, "records": records, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--laws", nargs="*", choices=LAWS, default=list(LAWS))
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--data", type=Path, help="the folder of the real records")
    parser.add_argument("--output", type=Path, help="a folder for the footprints")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        print(f"\n{part}", flush=True)
        if args.data or part in ("truth", "story"):
            PARTS[part](args)
        else:
            print("This part needs --data.")
