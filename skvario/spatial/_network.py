"""The sites of a fit, and new sites that must be in the same terms."""

from typing import Any

import numpy as np

from skvario._utils.messages import name_pairs, warn
from skvario._utils.typing import Floats, Names
from skvario.spatial._axes import LON_LAT, axis_of
from skvario.spatial._coordinates import Sites, match_sites, read_sites
from skvario.spatial._space import check_degrees, coinciding


def locate_columns(
    coordinates: Any, grid: Any, names: Names, d: int, sphere: bool
) -> Sites:
    """Return the sites of the columns. `grid`, if any, is NaN in its masked cells."""
    source = grid if coordinates is None else coordinates
    dims = () if grid is None else grid.dims
    sites = read_sites(source, "coordinates", LON_LAT * sphere, names, dims)
    if grid is not None and sites.labels is None and len(sites.points) == grid.size:
        sites = sites._replace(points=sites.points[grid.notnull().to_numpy().ravel()])
    sites = match_sites(sites, names, d, "coordinates")
    if sphere:
        check_degrees(sites.points)
    elif sites.degrees:
        warn(
            "The coordinates are in degrees, but metric='euclidean' takes a degree to "
            "be as long east as north, and range_ will be in degrees. Use "
            "metric='haversine'."
        )
    return sites


def locate_new(
    coordinates: Any, axes: tuple[str, ...], width: int, dims: Any, sphere: bool
) -> Sites:
    """Return new sites, with the `axes` of a fit, or `width` unnamed ones."""
    if width > 1 and hasattr(coordinates, "iloc") and coordinates.ndim == 1:
        coordinates = coordinates.to_frame().T.infer_objects()  # a row of a table
    axes = tuple(map(axis_of, axes))  # an older fit may not have known their names
    prefer = LON_LAT if sphere else axes
    sites = read_sites(coordinates, "coordinates", prefer, dims=dims)
    if sites.labels is None and not sites.axes and np.shape(coordinates) == (width,):
        sites = sites._replace(points=sites.points.T)
    renamed = axes and sites.axes not in ((), axes, prefer)
    if renamed or sites.points.shape[1] != width:
        raise ValueError(
            f"coordinates must have the axes of the fit, {axes or width}; got "
            f"{sites.axes or sites.points.shape[1]}."
        )
    if sphere:
        check_degrees(sites.points)
    return sites.check_finite("coordinates")


def check_apart(points: Floats, names: Names, nugget: bool) -> None:
    """Refuse sites at one place, unless a nugget tells them apart."""
    if not np.ptp(points, axis=0).any() and nugget:
        raise ValueError("coordinates puts all sites at one place.")
    if not nugget and (pairs := coinciding(points)).size:
        raise ValueError(
            f"coordinates puts {name_pairs(pairs, names)} at one place, where the "
            "model would make them identical. Drop one of each, or fit with "
            "nugget=True."
        )
