"""Return levels of real records: on held-out years, in a sweep, and for speed."""

import argparse
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from skvario.margins import GEV
from skvario.preprocessing import ConditionalScaler
from skvario.risk import JointTail

YEARS = np.array([20, 50, 100.0])

#: The file of annual maxima, that of its stations, and which of those to take.
NETWORKS = {
    "Swiss rain": ("swiss_rain", "swiss_rain", None),
    "Dutch gusts": ("dutch_gust", "dutch_gust", None),
    "US heat": ("ushcn_summer", "ushcn", None),
    "Atlantic floods": ("atlantic_flow", "atlantic_flow", None),
    "Norwegian rain": ("norway_rain_1h", "norway_rain", None),
    "Ontario rain": ("canada_rain_24h", "canada_rain", "province == 'ON'"),
    "New England floods": ("hcdn_flow", "hcdn_flow", "ecoregion == 'NorthEast'"),
}
#: The files as patterns, their columns, the run length, and the year's first month.
RECORDS = {
    "rivers": (["usgs_flows_daily"], slice(None), "5D", 10),
    "mountain rain": (["colorado_rain_daily"], slice(None, None, 6), "2D", 1),
    "wind": (["french_wind_daily"], slice(None), "2D", 8),
    "smog": (["leeds_pollution_daily"], [0, 3, 4], "3D", 1),
    "waves": (["buoy_a_hourly*", "buoy_b_hourly*"], [0], "2D", 6),
    "city rain": (["fort_collins_rain_daily", "miami_rain_surge_daily"], [0], "2D", 1),
}


def read_network(folder, maxima, stations, query):
    """Return the maxima of at most 60 stations, each with 24 years or more."""
    X = pd.read_csv(folder / f"{maxima}_maxima.csv", index_col="year")
    sites = pd.read_csv(folder / f"{stations}_stations.csv").set_axis(X.columns)
    X = X[sites.query(query).index] if query else X
    X = X.loc[:, X.count() >= 24]
    return X.iloc[:, :: -(-X.shape[1] // 60)].dropna(how="all")


def read_series(folder, patterns, columns):
    """Yield each column's daily maxima."""
    for pattern in patterns:
        paths = sorted(folder.glob(f"{pattern}.csv"))
        X = pd.concat(pd.read_csv(p, index_col="date", parse_dates=True) for p in paths)
        for _, x in X.iloc[:, columns].resample("D").max().items():
            yield x.dropna()


def l_moments(X):
    """Return the mean, the L-scale and the L-skewness of each column."""
    found = []
    for x in np.asarray(X).T:
        x = np.sort(x[~np.isnan(x)])
        i, n = np.arange(len(x)), len(x)
        b0, b1, b2 = (
            np.mean(x * special.comb(i, r) / special.comb(n - 1, r)) for r in range(3)
        )
        found.append((b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)))
    return np.transpose(found)


def l_moment_levels(X, years=YEARS):
    """Return the levels of a GEV fitted as by Hosking, Wallis and Wood (1985)."""
    mean, spread, skew = l_moments(X)
    c = 2 / (3 + skew) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    scale = spread * k / ((1 - 2.0**-k) * special.gamma(1 + k))
    location = mean - scale * (1 - special.gamma(1 + k)) / k
    return location + scale * special.boxcox(-1 / np.log1p(-1 / years[:, None]), -k)


def halves(n):
    """Yield each half of three random splits, as a mask."""
    for rng in map(np.random.default_rng, range(3)):
        half = rng.permutation(n) % 2 == 0
        yield from (half, ~half)


def judge(levels, maxima, seen):
    """Return the quantile loss, the rival's, the 100-year exceedances and the years.

    All are sums over the years not `seen`, and losses are in units of the L-scale.
    """
    unseen = maxima[~seen].to_numpy()
    both = np.array([levels, l_moment_levels(maxima[seen])])
    misses = (unseen - both[:, :, None]) / l_moments(maxima)[1]
    losses = np.maximum((YEARS[:, None, None] - 1) * misses, -misses)
    counts = np.sum(misses[0, -1] > 0), np.sum(~np.isnan(unseen))
    return np.r_[np.nansum(losses, axis=(1, 2, 3)), counts]


def judge_network(folder, name, predictive):
    X = read_network(folder, *NETWORKS[name])
    for seen in halves(len(X)):
        maxima = X.loc[:, X[seen].count() >= 10]
        levels = GEV().fit(maxima[seen]).return_level(YEARS, predictive=predictive)
        yield judge(levels, maxima, seen)


def judge_record(folder, name, scaler):
    patterns, columns, gap, month = RECORDS[name]
    periods = -1 / np.log1p(-1 / YEARS)  # mean times between episodes
    for x in read_series(folder, patterns, columns):
        year = x.index.year + (x.index.month >= month)
        days = x.groupby(year).size()
        maxima = x.groupby(year).max()[days >= 0.75 * days.quantile(0.75)].to_frame()
        for seen in halves(len(maxima)):
            rows = x[year.isin(maxima.index[seen])]
            levels = JointTail(gap=gap, scaler=scaler).fit(rows).return_level(periods)
            yield judge(levels.to_numpy().reshape(-1, 1), maxima, seen)


def held_out(judge_one, names, args, **options):
    """Print the loss over the rival's, and how many years in 100 pass their level."""
    sums = [sum(judge_one(args.data, name, **options)) for name in names]
    loss, rival, exceeded, years = np.transpose(sums)
    table = pd.DataFrame(
        {"loss": loss / rival, "exceeded": 100 * exceeded / years}, list(names)
    )
    print(table.round(3).to_string())
    print(
        f"Loss: geometric mean {stats.gmean(table.loss):.3f}, worst "
        f"{table.loss.max():.3f}. Exceeded in {table.exceeded.mean():.2f} of 100 years."
    )


def flaws(x):
    """Name what is absurd in a record's 100-year level and its interval."""
    try:
        fit = GEV().fit(x.to_frame())
    except ValueError:
        return ["refused"]
    level, low, high = np.ravel([fit.return_level(100), *fit.level_interval(100)])
    reach = x.max() - x.median()
    sound = {
        "level": level < x.max() + 8 * reach,
        "upper limit": high < x.max() + 25 * reach,
        "width": high - low > reach / 20,
        "lower limit": low > x.median(),
    }
    return [name for name, holds in sound.items() if not holds]


def sweep(args):
    """Try every column of 10 maxima or more, whole and cut to its last 12."""
    found = {}
    for path in sorted(args.data.glob("*_maxima.csv")):
        X = pd.read_csv(path, index_col="year").drop(columns="soi", errors="ignore")
        for name in X.columns[X.count() >= 10]:
            x = X[name].dropna()
            for n in {len(x), min(len(x), 12)}:
                found[f"{path.stem}, {name}, {n} years"] = flaws(x.iloc[-n:])
    flawed = {record: names for record, names in found.items() if names}
    print(f"{len(flawed)} of {len(found)} records have a flaw.", flawed)


def answer(X):
    fit = GEV().fit(X)
    return fit.return_level(YEARS), fit.level_interval(YEARS)


def seconds(function, X):
    start = time.process_time()
    function(X)
    return time.process_time() - start


def peak_megabytes(function, X):
    tracemalloc.start()
    function(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def speed(args):
    X = pd.read_csv(args.data / "hcdn_flow_maxima.csv", index_col="year")
    ours = seconds(answer, X)
    loop = sum(seconds(stats.genextreme.fit, x.dropna()) for _, x in X.items())
    print(f"{X.shape[1]} gauges: {ours / loop:.2f} of SciPy's time ({ours:.1f} s)")


def growth(args):
    """Print the cost of 50 simulated years, by the number of columns."""
    costs = {}
    for d in args.columns:
        X = stats.genextreme(-0.1, 100, 30).rvs((50, d), random_state=0)
        costs[d] = {"seconds": seconds(answer, X), "MB": peak_megabytes(answer, X)}
    table = pd.DataFrame(costs).T
    print(table.join(table / table.iloc[0], rsuffix=" over the first").round(2))


if __name__ == "__main__":
    networks = partial(held_out, judge_network, NETWORKS)
    records = partial(held_out, judge_record, RECORDS)
    PARTS = {
        "maxima": partial(networks, predictive=False),
        "predictive": partial(networks, predictive=True),
        "daily": partial(records, scaler=None),
        "seasons": partial(records, scaler=ConditionalScaler(trend=False)),
        "sweep": sweep,
        "speed": speed,
        "growth": growth,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--data", type=Path, help="the folder of the real records")
    parser.add_argument("--columns", nargs="+", type=int, default=[100, 1000, 10_000])
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        print(f"\n{part}", flush=True)
        if args.data or part == "growth":
            PARTS[part](args)
        else:
            print("This part needs --data.")
