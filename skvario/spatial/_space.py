"""From coordinates to points whose straight distances the variogram is a power of."""

import numpy as np
from scipy.spatial import KDTree

from skvario._utils.typing import Floats, Ints

#: The mean radius, in km.
EARTH_RADIUS = 6371.0088
# Sites nearer than this part of the network's width would make Γ singular.
_SAME_PLACE = 1e-6


def on_sphere(degrees: Floats, network: Floats) -> Floats:
    """Return km east, north and up, as seen from the middle of `network`.

    Distances are then chords, on which every smoothness up to 2 is valid. On arcs it
    would have to stop at 1.
    """
    x, y, z = _unit_vectors(network).mean(axis=0)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    frame = _unit_vectors(np.array([[lon + 90, 0], [lon, lat + 90], [lon, lat]]))
    return EARTH_RADIUS * _unit_vectors(degrees) @ frame.T


def check_degrees(degrees: Floats) -> None:
    """Refuse what cannot be longitudes and latitudes."""
    rule = "Under metric='haversine', coordinates must be longitude and latitude"
    if degrees.shape[1] != 2:
        raise ValueError(f"{rule}; got {degrees.shape[1]} columns.")
    if (np.abs(degrees) > [360, 90]).any():
        lon, lat = degrees[(np.abs(degrees) / [360, 90]).max(axis=1).argmax()]
        raise ValueError(
            f"{rule} in degrees, in that order unless they are named; got longitude "
            f"{lon:g} and latitude {lat:g}."
        )


def stretch(points: Floats, angle: float, ratio: float) -> Floats:
    """Turn `angle` onto the first axis, and stretch the second by `ratio`."""
    if ratio == 1:
        return points
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    plane = points[:, :2] @ np.array([[cos, -ratio * sin], [sin, ratio * cos]])
    return np.c_[plane, np.sqrt(ratio) * points[:, 2:]]


def coinciding(points: Floats) -> Ints:
    """Return the pairs of points that are at one place."""
    radius = _SAME_PLACE * np.ptp(points, axis=0).max()
    return np.unique(KDTree(points).query_pairs(radius, output_type="ndarray"), axis=0)


def spacing(points: Floats) -> float:
    """Return the typical distance from one place to the next."""
    places = np.delete(points, coinciding(points)[:, 1], axis=0)
    return float(np.median(KDTree(places).query(places, [2])[0]))


def _unit_vectors(degrees: Floats) -> Floats:
    lon, lat = np.radians(degrees).T
    return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
