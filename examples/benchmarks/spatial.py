"""SpatialVariogram: its accuracy, its predictions and its time on wide tables.

The parts on real data need --data, a folder with the files that they name.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from accuracy import simulate
from scipy.spatial.distance import cdist, pdist, squareform

from skvario.estimators import Madogram
from skvario.geometry import variogram_to_chi
from skvario.models import HuslerReiss
from skvario.spatial import SpatialVariogram

NOISY = "Fréchet(2) noise"


def field(rng, d, kind, n, scale=0.3, smoothness=0.8, angle=0, ratio=1):
    """Return uniform sites in the unit square, their variogram, and rows."""
    sites = rng.random((d, 2))
    turned = sites @ [1, 1j] * np.exp(-1j * np.radians(angle))
    lengths = pdist(np.c_[turned.real, ratio * turned.imag])
    variogram = squareform(2 * (lengths / scale) ** smoothness)
    return sites, variogram, simulate(variogram, kind, n, rng)


def accuracy(args):
    print("Root mean squared error of χ, at 40 sites")
    results, pairs = {}, np.triu_indices(40, 1)
    for kind, n, scale, smoothness, repeats in [
        ("max-stable", 60, 0.3, 0.8, args.repeats),
        (NOISY, 2000, 0.3, 0.8, args.repeats // 10 + 1),
        ("max-stable", 30, 1, 1.5, args.repeats // 4 + 1),
        ("U + E", 1000, 0.15, 1.2, args.repeats // 10 + 1),
    ]:
        errors = []
        for repeat in range(repeats):
            rng = np.random.default_rng([n, repeat])
            sites, truth, X = field(rng, 40, kind, n, scale, smoothness)
            fits = [SpatialVariogram(sites, e).fit(X) for e in (None, Madogram())]
            fits += [fit.estimator_ for fit in fits]
            errors.append([(f.chi_ - variogram_to_chi(truth))[pairs] for f in fits])
        key = f"{kind}, n={n}, range {scale}, smoothness {smoothness}"
        results[key] = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    names = ["default", "Madogram", "VVariogramCV alone", "Madogram alone"]
    print(pd.DataFrame(results, names).T.round(3).to_string())

    found = []
    for repeat in range(args.repeats // 4 + 1):
        rng = np.random.default_rng(repeat)
        sites, _, X = field(rng, 40, "max-stable", 60, angle=30, ratio=2)
        fit = SpatialVariogram(sites, Madogram(), anisotropy=True).fit(X)
        found.append({"angle (30)": fit.angle_, "ratio (2)": fit.ratio_})
    print("From 60 maxima", pd.DataFrame(found).agg(["mean", "std"]).round(2), sep="\n")


def coverage(args):
    print("Coverage of 90% intervals at 15 ungauged sites, from 30 gauges")
    results = {}
    for kind, n, scale, smoothness in [
        ("max-stable", 60, 0.3, 0.8),
        ("max-stable", 1000, 0.3, 0.8),
        ("max-stable", 300, 1, 1.6),
        (NOISY, 2000, 0.3, 0.8),
        ("log-normal noise", 1000, 0.6, 1.2),
        ("U + E", 1000, 0.15, 1.2),
    ]:
        shares = []
        for repeat in range(args.repeats // 20 + 1):
            rng = np.random.default_rng([n, repeat])
            sites, _, X = field(rng, 45, kind, n + 5000, scale, smoothness)
            truth = pd.DataFrame(X).rank(pct=True).to_numpy()[n:]
            estimator = Madogram() if kind == "max-stable" else None
            fit = SpatialVariogram(sites[:30], estimator).fit(X[:n, :30])
            _, low, high = fit.predict(X[n:, :30], sites[30:], return_interval=True)
            covered = (low < truth[:, 30:]) & (truth[:, 30:] < high)
            shares.append([covered.mean(), covered[extreme(truth[:, :30])].mean()])
        key = f"{kind}, n={n}, range {scale}, smoothness {smoothness}"
        results[key] = np.mean(shares, axis=0)
    print(pd.DataFrame(results, ["all rows", "extreme"]).T.round(2).to_string())


def extreme(quantiles):
    """Mark the tenth of the rows that are highest at the gauges."""
    mean = np.nanmean(quantiles, axis=1)
    return mean > np.quantile(mean, 0.9)


def read(args, data, stations):
    X = pd.read_csv(args.data / f"{data}.csv").drop(columns="year", errors="ignore")
    return X, pd.read_csv(args.data / f"{stations}_stations.csv", index_col=0)


def real(args):
    print("Error of a left-out station's quantile on extreme rows, refitting each time")
    for data, name, estimator in [
        ("swiss_rain_maxima", "swiss_rain", Madogram()),
        ("knmi_gusts", "knmi", None),
    ]:
        X, stations = read(args, data, name)
        spatial, u = SpatialVariogram(stations, estimator), X.rank() / (len(X) + 1)
        errors = []
        for station in X:
            rest, here = X.drop(columns=station), stations.loc[[station]]
            others = u.drop(columns=station).to_numpy()
            kriged = spatial.fit(rest).predict(rest, here)[:, 0]
            nearest = others[:, cdist(spatial.coordinates_, here[["x", "y"]]).argmin()]
            wrong = np.c_[kriged, nearest, others.mean(axis=1)] - u[[station]].values
            errors += list(wrong[extreme(others)])
        rmse = np.sqrt(np.mean(np.square(errors), axis=0))
        spatial.fit(X)
        print(
            f"{data}: range {spatial.range_:.1f},",
            f"smoothness {spatial.smoothness_:.2f};",
            "predict {:.3f}, nearest {:.3f}, mean {:.3f}".format(*rmse),
        )
    X, stations = read(args, "ushcn_summer_maxima", "ushcn")
    report_time("US stations", X, stations, "haversine")


def grid(args):
    """Exact maxima at so many cells are slow to draw, so take 300 storms a year."""
    rng, (y, x) = np.random.default_rng(0), np.mgrid[: args.side, : args.side]
    variogram = 2 * squareform(pdist(np.c_[x.ravel(), y.ravel()])) / 15
    shapes, years = HuslerReiss(variogram).sample_generator(3000, rng), []
    for _ in range(100):
        storms = np.exp(rng.choice(shapes, 300) - rng.choice(variogram, 300) / 2)
        heights = 1 / rng.exponential(size=300).cumsum() / storms.mean(axis=1)
        years.append((heights[:, None] * storms).max(axis=0).reshape(x.shape))
    years = np.where(x + y < 0.4 * args.side, np.nan, years)
    X = xr.DataArray(years, {"year": range(100), "y": y[:, 0], "x": x[0]})
    report_time(f"{args.side} × {args.side} grid", X, None, "euclidean")


def report_time(name, X, coordinates, metric):
    seconds = []
    for estimator in (Madogram(), SpatialVariogram(coordinates, Madogram(), metric)):
        start = time.process_time()
        estimator.fit(X)
        seconds.append(time.process_time() - start)
    print(
        f"{name}, {estimator.n_features_in_} columns: {seconds[1]:.1f} s of processor "
        f"time, {seconds[1] / seconds[0]:.2f} times that of Madogram alone"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, coverage, real, grid)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--side", type=int, default=50, help="of the grid")
    parser.add_argument("--data", type=Path)
    args = parser.parse_args()
    for name in args.parts:
        print(f"\n{name}", flush=True)
        if name == "real" and args.data is None:
            print("Skipped: it needs --data.")
            continue
        with warnings.catch_warnings(action="ignore"):
            parts[name](args)
