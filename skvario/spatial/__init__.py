"""A variogram as a function of distance."""

from skvario.spatial._axes import LON_LAT
from skvario.spatial._coordinates import Sites, match_sites, read_sites
from skvario.spatial._fitting import pair_chi
from skvario.spatial._spatial_variogram import SpatialVariogram, fitted_sites

__all__ = ["SpatialVariogram"]
