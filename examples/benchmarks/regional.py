"""RegionalGEV: its errors on known truths, its left-out gauges, and its cost.

The parts on real data need --data, a folder with the files that they name. Of the
simulated networks, only the dry rivers played a part in the design.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.spatial.distance import cdist

from skvario.margins import GEV
from skvario.models import HuslerReiss
from skvario.spatial import RegionalGEV

#: Gauges, their longest record, the storms' range in km, and the location, scale and
#: shape from a maker of rough fields and a descriptor.
NETWORKS = {
    "cloudbursts": (60, 30, 5, lambda f, u: amounts(0.2 * f(20), 0.4, 0.2)),
    "gusts": (25, 45, 150, lambda f, u: amounts(0.08 * (f(40) - u), 0.12, -0.1)),
    "frost": (35, 50, 300, lambda f, u: (2 * u + f(50), 2.5 + 0.2 * f(80), -0.25)),
    "dry rivers": (40, 50, 30, lambda f, u: amounts(u + 0.5 * f(5), 0.7, 0.3)),
    "wet rivers": (30, 70, 80, lambda f, u: amounts(u + 0.3 * f(9), 0.3, -0.03)),
    "surges": (12, 80, 200, lambda f, u: (3 + 0.6 * f(60), 0.2, 0.04 * f(60))),
    "patchy tails": (80, 40, 15, lambda f, u: amounts(u / 9, 0.3, 0.1 + f(30) / 15)),
}
#: The maxima, their stations, and a descriptor.
FILES = {
    "Swiss rain": ("swiss_rain_maxima", "swiss_rain", "altitude"),
    "Dutch gusts": ("dutch_gust_maxima", "dutch_gust", "elevation"),
    "US heat": ("ushcn_summer_maxima", "ushcn", "elevation"),
    "Norwegian rain": ("norway_rain_1h_maxima", "norway_rain", "elevation"),
    "Canadian rain": ("canada_rain_24h_maxima", "canada_rain", "elevation"),
    "Atlantic floods": ("atlantic_flow_maxima", "atlantic_flow", "area"),
    "US floods": ("hcdn_flow_maxima", "hcdn_flow", "area"),
}


def amounts(log_location, dispersion, shape):
    return np.exp(log_location), dispersion * np.exp(log_location), shape


def one_network(d, n, reach, margins, rng):
    """Return the errors, misses and widths at `d` gauges and 20 other places."""
    sites = pd.DataFrame(rng.uniform(0, 100, (d + 20, 2)), columns=["x", "y"])
    h = cdist(sites, sites)

    def field(length):
        return np.linalg.cholesky(np.exp(-h / length)) @ rng.standard_normal(d + 20)

    sites["u"] = field(10)
    *rest, shape = np.broadcast_arrays(*margins(field, sites["u"].to_numpy()))
    gev = stats.genextreme(-shape, *rest)
    z = HuslerReiss(2 * h / reach).sample_max_stable(n, rng)
    X = gev.ppf(stats.gumbel_r.cdf(z))[:, :d]
    lengths = rng.integers(n // 4, n + 1, d)
    since = np.arange(n)[:, None] - rng.integers(0, n - lengths + 1)
    X[(since < 0) | (since >= lengths)] = np.nan
    fit = RegionalGEV(sites[:d], ["u"]).fit(X)
    level, low, high = fit.level_table(100, at=sites).to_numpy().T
    right = gev.isf(0.01)
    unit = right - gev.median()
    alone = np.mean(((GEV().fit(X).return_level(100) - right[:d]) / unit[:d]) ** 2)
    found = ((level - right) / unit) ** 2, (right < low) | (high < right)
    means = [part.mean() for x in found for part in (x[:d], x[d:])]
    return alone, *means, np.median(((high - low) / unit)[:d])


def truth(args):
    print("The 100-year level, in units of its distance from the 2-year level")
    heads = ["alone", "pooled", "ungauged", "missed", "missed ungauged", "width"]
    table = pd.DataFrame(columns=heads, dtype=float)
    for name, network in NETWORKS.items():
        rngs = map(np.random.default_rng, range(1000, 1000 + args.repeats))
        table.loc[name] = np.mean([one_network(*network, rng) for rng in rngs], axis=0)
    table[heads[:3]] **= 0.5
    print(table.round(3))
    print("geometric mean", stats.gmean(table[[*heads[:3], "width"]]).round(3))
    print("mean share missed", table[heads[3:5]].mean().round(3).tolist())


def read(folder, maxima, stations, descriptor):
    X = pd.read_csv(folder / f"{maxima}.csv", index_col="year")
    sites = pd.read_csv(folder / f"{stations}_stations.csv").set_axis(X.columns)
    if descriptor == "area":
        sites["area"] = np.log(sites["area"])
    metric = "euclidean" if "x" in sites else "haversine"
    return X, RegionalGEV(sites, [descriptor], metric)


def passes(args):
    print("Of 100 years, those above the 100-year level, with a tenth of gauges hidden")
    for name, files in FILES.items():
        X, pooled = read(args.data, *files)
        passed = np.zeros(2)
        for hidden in (X.columns[k::10] for k in range(10)):
            fit, at = pooled.fit(X.drop(columns=hidden)), pooled.coordinates.loc[hidden]
            levels = (fit.return_level(100, p, at=at) for p in (False, True))
            passed += [(X[hidden] > level).sum().sum() for level in levels]
        plain, predictive = 100 * passed / X.count().sum()
        print(f"{name:18}{plain:5.1f}, predictive {predictive:.1f}")


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def speed(args):
    X, fit = read(args.data, *FILES["US floods"])
    loop = seconds(lambda: [stats.genextreme.fit(X[name].dropna()) for name in X])
    fitting = seconds(lambda: fit.fit(X))
    print(f"The fit of {X.shape[1]} gauges: {fitting / loop:.2f} of SciPy's loop")

    def draw(rows, columns):
        lat, lon = np.linspace(30, 48, rows), np.linspace(-120, -75, columns)
        at = xr.Dataset({"area": 6.0}, {"lat": lat, "lon": lon})
        return fit.return_level(100, at=at), fit.level_interval(100, at=at)

    print(f"20,000 cells: {seconds(lambda: draw(100, 200)) / fitting:.2f} of that fit")
    tracemalloc.start()
    draw(args.cells // 1000, 1000)
    print(f"{args.cells:,} cells: {tracemalloc.get_traced_memory()[1] / 1e9:.2f} GB")


if __name__ == "__main__":
    parts = {"truth": truth, "passes": passes, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=["truth"])
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--cells", type=int, default=10**6)
    parser.add_argument("--data", type=Path)
    args = parser.parse_args()
    if args.data is None and args.parts != ["truth"]:
        parser.error("passes and speed need --data")
    warnings.simplefilter("ignore")
    for part in args.parts:
        parts[part](args)
