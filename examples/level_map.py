"""From a file of stations and their annual maxima to a map of the 100-year rain."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import pdist, squareform

from skvario.models import HuslerReiss
from skvario.plotting import LevelMapDisplay
from skvario.spatial import RegionalGEV

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output
output.mkdir(parents=True, exist_ok=True)

# Simulate two hills, and 50 gauges with 5 to 50 years. It rains more high up.
rng = np.random.default_rng(0)
grid = xr.Dataset(
    coords={"lat": np.linspace(46, 48, 70), "lon": np.linspace(6, 10, 90)}
)
hills = [
    (grid.lat - y) ** 2 + (grid.lon - x) ** 2 / 2 for x, y in [(7, 46.5), (9, 47.3)]
]
grid["elevation"] = 300 + 1800 * np.exp(-4 * hills[0]) + 1200 * np.exp(-7 * hills[1])
grid.to_netcdf(output / "elevation.nc")
sites = grid.to_dataframe().reset_index().sample(50, random_state=0)
sites.index = pd.Index([f"G{j:02}" for j in range(50)], name="station")
gamma = 2 * squareform(pdist(sites[["lon", "lat"]] * [76, 111])) / 25
location = 40 * np.exp(sites["elevation"] / 3500 + (sites["lon"] - 8) / 20)
growth = 1 + 3 * np.expm1(0.1 * HuslerReiss(gamma).sample_max_stable(50, 0))
growth[np.arange(50)[:, None] < rng.integers(0, 46, 50)] = np.nan
years = pd.RangeIndex(1971, 2021, name="year")
(pd.DataFrame(growth, years, sites.index) * location).to_csv(output / "maxima.csv")
sites.to_csv(output / "stations.csv")

# Your own analysis starts here.
maxima = pd.read_csv(output / "maxima.csv", index_col="year")
stations = pd.read_csv(output / "stations.csv", index_col="station")
fit = RegionalGEV(stations, ["elevation"], metric="haversine").fit(maxima)
total, worth = fit.n_observed_.sum(), fit.effective_years_
print(f"{total} station-years are worth {worth:.0f} independent ones.")
table = fit.gauge_table(100)
print(table.nsmallest(5, "n_observed").round(2))
print(f"{table['disagrees'].sum()} gauges disagree with their region.")

elevation = xr.load_dataset(output / "elevation.nc")
display = LevelMapDisplay.from_estimator(fit, 100, at=elevation, unit="mm")
display.figure_.savefig(output / "level_map.png", bbox_inches="tight")
print(f"Picture saved to {output / 'level_map.png'}")
