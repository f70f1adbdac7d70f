"""The sites of a fit, and new sites that must be in the same terms.

Their coordinates become points whose straight distances the variogram is a power of.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.special import cosdg, sindg
from sklearn.utils.validation import check_is_fitted

from skvario._tables import ColumnsMixin
from skvario._utils.messages import name_pairs, warn
from skvario._utils.params import check_option
from skvario._utils.typing import Floats, Ints, Names
from skvario.spatial._axes import LON_LAT, read_axis
from skvario.spatial._coordinates import Sites, match_sites, read_sites

#: The mean radius, in km.
EARTH_RADIUS = 6371.0088
# Sites nearer than this part of the network's width would make Γ singular.
SAME_PLACE = 1e-6
# No longitude, and no latitude, is further from 0.
MAX_DEGREES = 360, 90


class SitesMixin(ColumnsMixin):
    """An estimator whose columns are at `coordinates`, under a `metric`."""

    coordinates: Any
    metric: str
    _grid: Any
    #: The names of the descriptors, and two fields of the fit's `Sites`. Older fits
    #: lack those, and take these values.
    _keys: Sequence[Hashable] = ()
    _units: Sequence[str | None] = ()
    _reordered = False

    def _check_places(self, X: Any) -> None:
        check_option(self.metric, "metric", ("euclidean", "haversine"))
        if self.coordinates is None and not hasattr(X, "coords"):
            raise ValueError(
                "coordinates must say where each column was observed, unless X is a "
                "DataArray that has them."
            )

    def _fit_sites(self, d: int) -> Sites:
        """Record and return the sites of the columns."""
        grid = self.to_grid(np.zeros(self.n_features_in_)) if self._grid else None
        source = grid if self.coordinates is None else self.coordinates
        self._sphere, names = self.metric == "haversine", self._variable_names()
        prefer = LON_LAT if self._sphere else ()
        dims = getattr(grid, "dims", ())
        sites = read_sites(source, "coordinates", prefer, names, dims, self._keys)
        if grid is not None and sites.labels is None and len(sites.points) == grid.size:
            sites = sites.take(grid.notnull().to_numpy().ravel())
        sites = match_sites(sites, names, d, "coordinates")
        unit, *_ = sites.units
        if self._sphere:
            check_degrees(sites, "coordinates")
        elif unit == "degrees" or set(sites.axes) & set(LON_LAT):
            warn(
                "The coordinates are in degrees, but metric='euclidean' takes a degree "
                "to be as long east as north. Use metric='haversine'."
            )
        self.coordinates_, self._axes = sites.points, sites.axes
        self._units, self._reordered = sites.units, sites.reordered
        return sites

    def _locate(self, places: Any, argument: str = "coordinates") -> Sites:
        """Return new sites, with the axes and the units of the fit."""
        check_is_fitted(self)
        (_, width), dims = self.coordinates_.shape, (self._grid or {}).get("dims", ())
        if width > 1 and hasattr(places, "iloc") and places.ndim == 1:
            places = places.to_frame().T.infer_objects()  # a row of a table
        # An older fit may not have known their names.
        axes = tuple(read_axis(name).name for name in self._axes)
        prefer = LON_LAT if self._sphere else axes
        sites = read_sites(places, argument, prefer, None, dims, self._keys)
        if sites.labels is None and not sites.axes and np.shape(places) == (width,):
            sites = read_sites([places], argument)
        renamed = axes and sites.axes not in ((), axes, prefer)
        _, n_axes = sites.points.shape
        if renamed or n_axes != width:
            raise ValueError(
                f"{argument} must have the axes of the fit, {axes or width}; got "
                f"{sites.axes or n_axes}."
            )
        whose = ["its axes", *map(repr, self._keys)]
        for what, old, new in zip(whose, self._units, sites.units, strict=False):
            if old and new and old != new:
                raise ValueError(
                    f"{argument} has {what} in {new}, and the fit had {old}. Convert "
                    "them to the same units."
                )
        if (self._reordered and not sites.axes) or (sites.reordered and not prefer):
            warn(
                f"Axes without names are read in the order {axes or sites.axes}, but "
                "the table of places had another order. To be sure, pass the places "
                f"with named axes, both to the fit and as {argument}."
            )
        if self._sphere:
            check_degrees(sites, argument)
        return sites.check(argument)

    def _embed(self, points: Floats) -> Floats:
        return on_sphere(points, self.coordinates_) if self._sphere else points


def fitted_sites(fit: Any, at: Any = None) -> Sites:
    """Return the sites of a fit, or others in its terms, and the names of the axes."""
    points = fit.coordinates_ if at is None else fit._locate(at, "at").points
    return Sites(points, LON_LAT if fit._sphere else fit._axes)


def check_apart(points: Floats, names: Names, nugget: bool) -> None:
    """Refuse sites at one place, unless a nugget tells them apart."""
    if nugget:
        if not np.ptp(points, axis=0).any():
            raise ValueError("coordinates puts all sites at one place.")
        return
    pairs = coinciding(points)
    if pairs.size:
        raise ValueError(
            f"coordinates puts {name_pairs(pairs, names)} at one place, where the "
            "model would make them identical. Drop one of each, or fit with "
            "nugget=True."
        )


def on_sphere(degrees: Floats, network: Floats) -> Floats:
    """Return km east, north and up, as seen from the middle of `network`.

    Distances are then chords, on which every smoothness up to 2 is valid. On arcs it
    would have to stop at 1.
    """
    x, y, z = _unit_vectors(network).mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    # Turn the middle onto the first axis; east and north are then the other two.
    turn = Rotation.from_euler("zy", [-lon, lat])
    return EARTH_RADIUS * np.roll(turn.apply(_unit_vectors(degrees)), -1, axis=1)


def check_degrees(sites: Sites, argument: str) -> None:
    """Refuse what cannot be longitudes and latitudes, and warn of likely radians."""
    rule = f"Under metric='haversine', {argument} must be longitude and latitude"
    (_, n_axes), (unit, *_) = sites.points.shape, sites.units
    if n_axes != 2:
        raise ValueError(f"{rule}; got {n_axes} columns.")
    sizes = np.abs(sites.points)
    outside = sites.points[(sizes > MAX_DEGREES).any(axis=1)]
    if outside.size:
        (lon, lat), *_ = outside
        raise ValueError(
            f"{rule} in degrees, in that order unless they are named; got longitude "
            f"{lon:g} and latitude {lat:g}."
        )
    # As degrees, such small angles are the open sea in the Gulf of Guinea.
    if unit != "degrees" and np.all(sizes <= np.radians(MAX_DEGREES)):
        warn(
            f"{rule} in degrees, but all are as small as radians. Convert them with "
            "np.degrees; or if they are degrees, name them 'lon_deg' and 'lat_deg'."
        )


def stretch(points: Floats, angle: float, ratio: float) -> Floats:
    """Turn `angle` onto the first axis, and stretch the second by `ratio`."""
    if ratio == 1:
        return points
    cos, sin = cosdg(angle), sindg(angle)
    plane = points[:, :2] @ [[cos, -ratio * sin], [sin, ratio * cos]]
    return np.c_[plane, np.sqrt(ratio) * points[:, 2:]]


def coinciding(points: Floats) -> Ints:
    """Return the pairs of points that are at one place."""
    radius = SAME_PLACE * np.ptp(points, axis=0).max()
    return np.unique(KDTree(points).query_pairs(radius, output_type="ndarray"), axis=0)


def spacing(points: Floats) -> float:
    """Return the typical distance from one place to the next."""
    places = np.delete(points, coinciding(points)[:, 1], axis=0)
    to_nearest, _ = KDTree(places).query(places, [2])
    return float(np.median(to_nearest))


def _unit_vectors(degrees: Floats) -> Floats:
    (cos_lon, cos_lat), (sin_lon, sin_lat) = cosdg(degrees.T), sindg(degrees.T)
    return np.c_[cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
