"""Telling from their names which columns of a table are its coordinates."""

import re
from collections.abc import Hashable, Sequence

from skvario._utils.messages import quote, shortlist

LON_LAT = ("longitude", "latitude")
_PLANE = ("x", "y")
_WORDS = {
    "longitude": {"lon", "long", "lng", "longitude", "xlong"},
    "latitude": {"lat", "latitude", "xlat"},
    "x": {"x", "easting", "rlon"},
    "y": {"y", "northing", "rlat"},
}


def axis_of(name: Hashable) -> str:
    """Return "longitude" for a name such as "Lon (deg)", and so on; else the name."""
    words = set(re.split(r"[\W_]+", str(name).lower()))
    return next((axis for axis in _WORDS if words & _WORDS[axis]), str(name))


def choose_axes(
    names: Sequence[Hashable],
    others: Sequence[Hashable],
    argument: str,
    prefer: Sequence[str] = (),
) -> list[Hashable]:
    """Return the `names` of the first known set of axes that is whole, or `others`."""
    axes = [axis_of(name) for name in names]
    for wanted in (prefer, (*_PLANE, "z"), _PLANE, LON_LAT):
        if not wanted or not set(wanted) <= set(axes):
            continue
        found = [names[j] for axis in wanted for j, a in enumerate(axes) if a == axis]
        if len(found) > len(wanted):
            raise ValueError(
                f"It is not clear which of {shortlist(map(quote, found))} in "
                f"{argument} to use. Pass only one for each axis."
            )
        return found
    # One known name is enough to tell the order of two.
    order = {"longitude": -1, "x": -1, "latitude": 1, "y": 1}
    if len(others) == 2:
        return sorted(others, key=lambda name: order.get(axis_of(name), 0))
    return list(others)
