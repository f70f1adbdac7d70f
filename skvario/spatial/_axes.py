"""Telling from their names and units which columns of a table are its coordinates.

The same goes for those of an xarray object, whose cells are the sites.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import product, starmap
from typing import Any

import numpy as np

from skvario._utils.extras import require
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.typing import Floats

LON_LAT = ("longitude", "latitude")
_PLANE = ("x", "y")
_WORDS = {
    "longitude": {"lon", "long", "lng", "longitude", "xlong"},
    "latitude": {"lat", "latitude", "xlat"},
    "x": {"x", "easting", "rlon"},
    "y": {"y", "northing", "rlat"},
    "z": {"z"},
}
# These are less sure, and count only where no column has one of the words above.
_HINTS = {
    "longitude": r".*longitud.*|(t|x|dec|geo)?(long?|lng)(dd|deg)?|(geo)?l(ae|ä)nge",
    "latitude": r".*latitud.*|(t|x|dec|geo)?lat(dd|deg)?|(geo)?breite",
    "x": r"(utm)?[xe]|xcoord|easting|east|ost|rechtswert",
    "y": r"(utm)?[yn]|ycoord|northing|north|nord|hochwert",
}
_HEIGHTS = r"elev(ation)?|alt(itude)?|height|depth|masl|.*h(oe|ö)he"
# What the CF conventions put in a coordinate's attributes, the most telling first.
_MEANINGS = {
    "units": {"degrees?_?e(ast)?": "longitude", "degrees?_?n(orth)?": "latitude"},
    "standard_name": {
        "longitude": "longitude",
        "latitude": "latitude",
        "projection_x_coordinate|grid_longitude": "x",
        "projection_y_coordinate|grid_latitude": "y",
    },
}

#: The attributes of each column or coordinate, by its name.
Columns = Mapping[Hashable, Mapping[str, Any]]


def axis_of(name: Hashable, attrs: Mapping[str, Any] | None = None) -> str:
    """Return "longitude" for a name such as "Lon (deg)", and so on; else the name."""
    return _recognise(name, attrs or {})[0]


def describe(columns: Columns) -> tuple[tuple[str, ...], bool]:
    """Return their axes, and whether any is an angle, as on a rotated grid too."""
    axes = tuple(starmap(axis_of, columns.items()))
    units = starmap(_unit, columns.items())
    return axes, not set(axes).isdisjoint(LON_LAT) or "degrees" in units


def known_axes(
    columns: Columns, argument: str, prefer: Sequence[str]
) -> list[Hashable]:
    """Return the names of the first known set of axes that is whole, if any."""
    found = {name: _recognise(name, attrs) for name, attrs in columns.items()}
    sure = {axis for axis, is_sure in found.values() if is_sure}
    axes = {n: a for n, (a, is_sure) in found.items() if is_sure or a not in sure}
    sets = [prefer, (*_PLANE, "z"), _PLANE, LON_LAT]
    if set(LON_LAT) <= sure and not set(_PLANE) & sure:
        sets.insert(1, LON_LAT)
    wanted = next((s for s in sets if s and set(s) <= set(axes.values())), ())
    chosen = [name for axis in wanted for name in axes if axes[name] == axis]
    listed = shortlist(map(quote, chosen))
    if len(chosen) > len(wanted):
        raise ValueError(
            f"It is not clear which of {listed} in {argument} to use. "
            "Pass only one for each axis."
        )
    if len({_unit(name, columns[name]) for name in chosen} - {None}) > 1:
        raise ValueError(
            f"The axes {listed} in {argument} have different units. "
            "Convert them, or leave out a height."
        )
    return chosen


def choose_axes(
    columns: Columns, others: Sequence[Hashable], argument: str, prefer: Sequence[str]
) -> list[Hashable]:
    """Return the known axes among `columns`, or else `others`, but for a height."""
    if chosen := known_axes(columns, argument, prefer):
        return chosen
    flat = [name for name in others if not is_height(name)]
    chosen = flat if len(flat) >= 2 else list(others)
    if len(chosen) == 2:  # one known name is enough to tell the order of two
        order = {"longitude": -1, "x": -1, "latitude": 1, "y": 1}
        chosen.sort(key=lambda name: order.get(axis_of(name, columns[name]), 0))
    named = all(isinstance(name, str) for name in chosen)
    if named and (len(chosen) > 2 or (len(chosen) == 2 and len(flat) < 2)):
        warn(
            f"Took all of {shortlist(map(quote, chosen))} in {argument} for axes with "
            "one unit. Pass only the axes, and name them x, y and z."
        )
    return chosen


def is_height(name: Hashable) -> bool:
    """Tell whether a name is that of an elevation, which has a different scale."""
    return any(re.fullmatch(_HEIGHTS, word) for word in _split(name))


def _recognise(name: Hashable, attrs: Mapping[str, Any]) -> tuple[str, bool]:
    """Return the axis that a column stands for, or its name, and if that is sure."""
    for key, meanings in _MEANINGS.items():
        for pattern, axis in meanings.items():
            if re.fullmatch(pattern, str(attrs.get(key)), re.IGNORECASE):
                return axis, True
    words = set(re.split(r"[\W_]+", str(name).lower()))
    for axis in _WORDS:
        if words & _WORDS[axis]:
            return axis, True
    for axis, pattern in _HINTS.items():
        declared = attrs.get("axis") == axis.upper()
        if declared or any(re.fullmatch(pattern, word) for word in _split(name)):
            return axis, False
    return str(name), False


def _unit(name: Hashable, attrs: Mapping[str, Any]) -> str | None:
    """Return the unit that a coordinate's attributes or its name give, if any."""
    words = " ".join(_split(attrs.get("units", name)))
    if re.search(r"\b(deg|degrees?|rlon|rlat)\b", words) or "°" in str(name):
        return "degrees"
    found = re.search(r"\b(k?m|ft)\b", words)
    return found[0] if found else None


def _split(name: Hashable) -> list[str]:
    """Return the words of a name such as "decimalLatitude" or "east_km"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name))
    return re.split(r"[\W\d_]+", spaced.lower())


def find_cells(
    source: Any, argument: str, prefer: Sequence[str], dims: Sequence[Hashable]
) -> tuple[Any, list[Hashable]] | None:
    """Return an empty grid, and the names of its coordinates that say where it is.

    The grid has `dims`, those of an earlier one, if `source` does. None means that
    `source` is a table, whose values are the coordinates.
    """
    keys = _candidates(source)
    stacked = bool(dims) and set(dims) <= set(source.dims)
    # The numbers along a lone dimension are labels, unless it is called x.
    placed = [d for d in dims if len(dims) > 1 or axis_of(d, keys.get(d)) == "x"]
    others = placed if set(placed) <= set(keys) else []
    chosen = choose_axes(keys, others, argument, prefer)
    variables = [source[key].variable for key in chosen]
    idle = {d: 0 for d in source.dims if d not in dims and _repeats(variables, d)}
    source = source.isel(idle)
    spanned = {dim for key in chosen for dim in source[key].dims}
    if not spanned:
        if getattr(source, "ndim", 0) == 2 and not (stacked and len(dims) == 2):
            return None
        raise ValueError(
            f"The grid has no coordinates that say where its cells are, such as 'lon' "
            f"and 'lat' or 'x' and 'y'; it has {list(source.coords)}. Assign them, or "
            f"pass {argument} as a table."
        )
    if not (stacked and spanned <= set(dims)):
        dims = [dim for dim in source.dims if dim in spanned]
    coords = {k: c for k, c in source.coords.items() if set(c.dims) <= set(dims)}
    empty = np.zeros([source.sizes[dim] for dim in dims])
    return require("xarray", "grids").DataArray(empty, coords, dims), chosen


def _candidates(source: Any) -> dict[Hashable, Any]:
    """Return the attributes of the coordinates that may say where the cells are."""
    # A file may place other variables elsewhere, and xarray attaches those places too.
    declared = source.encoding.get("coordinates", "").split() or list(source.coords)
    edges = {coordinate.attrs.get("bounds") for coordinate in source.coords.values()}
    return {
        key: coordinate.attrs if key in declared or key in source.dims else {}
        for key, coordinate in source.coords.items()
        if coordinate.dtype.kind in "iuf" and key not in edges
    }


def _repeats(variables: list[Any], dim: Hashable) -> bool:
    """Tell whether coordinates only repeat along a dimension, as they may in time."""
    along = [v for v in variables if dim in v.dims]
    same = (v.ndim > 1 and v[{dim: 0}].broadcast_equals(v) for v in along)
    return bool(along) and all(same)


def read_cells(grid: Any, keys: list[Hashable]) -> tuple[Floats, list[Hashable]]:
    """Return the coordinates of every cell, and the label that it has as a column."""
    points = np.transpose([grid[k].broadcast_like(grid).values.ravel() for k in keys])
    indexes = [grid.get_index(dim).tolist() for dim in grid.dims]
    return points, indexes[0] if len(indexes) == 1 else list(product(*indexes))


def on_grid(values: Any, grid: Any, years: Any = None) -> Any:
    """Return rows of a value for each cell on their grid, if they have one."""
    if grid is not None and (years is None or np.ndim(years)):
        rows = {"row": len(values)} if years is None else {"years": np.ravel(years)}
        grid = grid.expand_dims(rows)
    return values if grid is None else grid.copy(data=values.reshape(grid.shape))
