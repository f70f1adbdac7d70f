"""From a netCDF grid to how far an extreme reaches, and to a map of one storm."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from scipy.spatial.distance import pdist, squareform

from skvario.estimators import Madogram
from skvario.models import HuslerReiss
from skvario.plotting import DistanceDisplay
from skvario.spatial import SpatialVariogram

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--output", type=Path, default=Path("output"))
output = parser.parse_args().output
output.mkdir(parents=True, exist_ok=True)

# Simulate a century of annual maxima, with a range of 80 km and a smoothness of 1.
lon, lat = np.linspace(6, 11, 16), np.linspace(46, 48.5, 11)
east, north = np.meshgrid(lon, lat)
km = 111.2 * np.c_[east.ravel() * np.cos(np.radians(lat.mean())), north.ravel()]
gumbel = HuslerReiss(2 * squareform(pdist(km)) / 80).sample_max_stable(100, 0)
mm = (1 + (lon - 6) / 10) * (45 + 12 * gumbel.reshape(100, *east.shape))
rain = xr.DataArray(mm, {"year": range(1921, 2021), "lat": lat, "lon": lon})
lake = np.hypot(rain.lon - 9, 1.5 * (rain.lat - 47.5)) < 0.6
rain.where(~lake).rename("rain").to_netcdf(output / "rain.nc")

# Your own analysis starts here. The grid brings its coordinates and its mask.
rain = xr.load_dataarray(output / "rain.nc")
fit = SpatialVariogram(estimator=Madogram(), metric="haversine").fit(rain)
print(f"Range {fit.range_:.0f} km, smoothness {fit.smoothness_:.2f}")
print(f"An extreme is shared 100 km away in {fit.chi_at(100):.0%} of cases.")

year = int(rain.std(["lat", "lon"]).idxmax())  # the most uneven one
finer = xr.Dataset(
    coords={"lat": np.linspace(46, 48.5, 60), "lon": np.linspace(6, 11, 90)}
)
quantiles = fit.predict(rain.sel(year=[year]), finer).squeeze("row")
period = (1 / (1 - quantiles)).rename("Return period (years)")
middle = period.sel(lon=9, lat=47.5, method="nearest").item()
print(f"On the lake, {year} brought rain that comes once in {middle:.0f} years.")

figure, (left, right) = plt.subplots(1, 2, figsize=(13, 4.4), layout="constrained")
DistanceDisplay.from_estimator(fit, ax=left).ax_.set_title("How far an extreme reaches")
colorbar = {"ticks": [1, 2, 5, 10, 20, 50, 100], "format": "%g"}
period.plot(ax=right, norm=LogNorm(1, 100), cmap="YlGnBu", cbar_kwargs=colorbar)
right.scatter(*fit.coordinates_.T, 5, "w", edgecolors="k", linewidths=0.3)
right.set(
    title=f"The storm of {year}; dots are cells with data",
    xlabel="Longitude (°)",
    ylabel="Latitude (°)",
    aspect=1 / np.cos(np.radians(47.25)),
)
figure.savefig(output / "storm_map.png")
print(f"Picture saved to {output / 'storm_map.png'}")
