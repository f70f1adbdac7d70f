"""Dependence as a function of distance, and return levels at any place."""

from skvario.spatial._axes import LON_LAT
from skvario.spatial._coordinates import Sites, match_sites, read_sites
from skvario.spatial._fitting import pair_chi
from skvario.spatial._regional_gev import RegionalGEV
from skvario.spatial._space import fitted_sites
from skvario.spatial._spatial_variogram import SpatialVariogram

__all__ = ["RegionalGEV", "SpatialVariogram"]
