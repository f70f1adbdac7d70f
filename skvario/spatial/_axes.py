"""Telling from their names and units which columns of a table are its coordinates.

The same goes for those of an xarray object, whose cells are the sites.
"""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from skvario._tables import cell_labels, own_coordinates
from skvario._utils.extras import require
from skvario._utils.messages import quote, shortlist, warn

LON_LAT = ("longitude", "latitude")
PLANE = ("x", "y")

# A rule is: where to look, the axis, whether a match is sure, and the word to look for.
# The first match decides. "name" is the column's name; "words" is that name split at
# capitals and digits too; and the others are attributes of the CF conventions.
RULES = [
    ("units", "longitude", True, "^degrees?_?e(ast)?$"),
    ("units", "latitude", True, "^degrees?_?n(orth)?$"),
    ("standard_name", "longitude", True, "^longitude$"),
    ("standard_name", "latitude", True, "^latitude$"),
    ("standard_name", "x", True, "^(projection_x_coordinate|grid_longitude)$"),
    ("standard_name", "y", True, "^(projection_y_coordinate|grid_latitude)$"),
    ("name", "longitude", True, "lon|long|lng|longitude|xlong"),
    ("name", "latitude", True, "lat|latitude|xlat"),
    ("name", "x", True, "x|easting|rlon"),
    ("name", "y", True, "y|northing|rlat"),
    ("name", "z", True, "z"),
    ("words", "longitude", False, r"\w*longitud\w*|(geo)?l(ae|ä)nge"),
    ("words", "longitude", False, "(t|x|dec|geo)?(long?|lng)(dd|deg)?"),
    ("words", "latitude", False, r"\w*latitud\w*|(geo)?breite"),
    ("words", "latitude", False, "(t|x|dec|geo)?lat(dd|deg)?"),
    ("axis", "x", False, "^x$"),
    ("words", "x", False, "(utm)?[xe]|xcoord|easting|east|ost|rechtswert"),
    ("axis", "y", False, "^y$"),
    ("words", "y", False, "(utm)?[yn]|ycoord|northing|north|nord|hochwert"),
]
HEIGHT = re.compile(r"\b(elev(ation)?|alt(itude)?|height|depth|masl|\w*h(oe|ö)he)\b")
DEGREES = re.compile(r"\b(deg|degrees?|rlon|rlat)\b")
LENGTH_UNIT = re.compile(r"\b(k?m|ft)\b")
# Of two axes, one known name is enough to tell which comes first.
ORDER = {"longitude": -1, "x": -1, "latitude": 1, "y": 1}


class Axis(NamedTuple):
    """What the name and the attributes of a column say of it."""

    key: Hashable
    #: "longitude" for a key such as "Lon (deg)", and so on; or else the key as text.
    name: str
    #: A name that is not sure counts only where no other column is sure of it.
    sure: bool
    unit: str | None
    is_height: bool


def read_axis(key: Hashable, attrs: Mapping[str, Any] | None = None) -> Axis:
    """Recognise a column, or a coordinate of a grid."""
    text, words = str(key), _words(key)
    texts = {**(attrs or {}), "name": text.replace("_", " "), "words": words}
    unit_words = _words(texts.get("units", key))
    length = LENGTH_UNIT.search(unit_words)
    angle = DEGREES.search(unit_words) or "°" in text
    unit = "degrees" if angle else length and length[0]
    is_height = bool(HEIGHT.search(words))
    for place, name, sure, pattern in RULES:
        if re.search(rf"(?i)\b({pattern})\b", str(texts.get(place))):
            return Axis(key, name, sure, unit, is_height)
    return Axis(key, text, False, unit, is_height)


def _words(name: Hashable) -> str:
    """Put spaces between the words of a name such as "decimalLatitude" or "east_km"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", str(name)).lower()


def known_axes(
    columns: Sequence[Axis], argument: str, prefer: Sequence[str]
) -> list[Axis]:
    """Return the first known set of axes that is whole among `columns`, if any."""
    sure = {axis.name for axis in columns if axis.sure}
    columns = [axis for axis in columns if axis.sure or axis.name not in sure]
    present = {axis.name for axis in columns}
    surely_degrees = sure & {*LON_LAT, *PLANE} == set(LON_LAT)
    sets = [prefer, LON_LAT * surely_degrees, (*PLANE, "z"), PLANE, LON_LAT]
    wanted = next((names for names in sets if names and set(names) <= present), ())
    chosen = [axis for name in wanted for axis in columns if axis.name == name]
    listed = _quoted(chosen)
    if len(chosen) > len(wanted):
        raise ValueError(
            f"It is not clear which of {listed} in {argument} to use. "
            "Pass only one for each axis."
        )
    if len({axis.unit for axis in chosen if axis.unit}) > 1:
        raise ValueError(
            f"The axes {listed} in {argument} have different units. "
            "Convert them, or leave out a height."
        )
    return chosen


def guess_axes(columns: Sequence[Axis], argument: str) -> list[Axis]:
    """Take all of `columns` for axes, but for a height beside two others."""
    flat = [axis for axis in columns if not axis.is_height]
    has_plane = len(flat) >= 2
    chosen = flat if has_plane else list(columns)
    n_axes = len(chosen)
    if n_axes == 2:
        chosen.sort(key=lambda axis: ORDER.get(axis.name, 0))
    if n_axes > (2 if has_plane else 1) and are_named(chosen):
        warn(
            f"Took all of {_quoted(chosen)} in {argument} for axes with one unit. Pass "
            "only the axes, and name them x, y and z."
        )
    return chosen


def are_named(axes: Iterable[Axis]) -> bool:
    """Tell columns with names from those that are only numbered."""
    return all(isinstance(axis.key, str) for axis in axes)


def _quoted(axes: Iterable[Axis]) -> str:
    return shortlist(quote(axis.key) for axis in axes)


def find_cells(
    source: Any, argument: str, prefer: Sequence[str], dims: Sequence[Hashable]
) -> tuple[Any, list[Axis]] | None:
    """Return an empty grid, and those of its coordinates that say where it is.

    The grid has `dims`, those of an earlier one, if `source` does. None means that
    `source` is a table, whose values are the coordinates.
    """
    candidates = _candidates(source)
    own = [candidates[dim] for dim in dims if dim in candidates]
    earlier, n_dims = set(dims), len(dims)
    # The numbers along a lone dimension are labels, unless it is called x.
    placed = len(own) == n_dims and (n_dims != 1 or own[0].name == "x")
    axes = known_axes(list(candidates.values()), argument, prefer)
    axes = axes or guess_axes(own if placed else [], argument)

    variables = [source[axis.key].variable for axis in axes]
    idle = {d: 0 for d in source.dims if d not in dims and _repeats(variables, d)}
    spanned = {d for variable in variables for d in variable.dims if d not in idle}
    stacked = earlier <= set(source.dims)
    if not spanned:
        if getattr(source, "ndim", 0) == 2 and not (stacked and n_dims == 2):
            return None
        raise ValueError(
            f"The grid has no coordinates that say where its cells are, such as 'lon' "
            f"and 'lat' or 'x' and 'y'; it has {list(source.coords)}. Assign them, or "
            f"pass {argument} as a table."
        )
    if not (stacked and spanned <= earlier):
        dims = [dim for dim in source.dims if dim in spanned]
    coords = source.isel(idle).coords
    coords = {
        key: values for key, values in coords.items() if set(values.dims) <= set(dims)
    }
    empty = np.zeros([source.sizes[dim] for dim in dims])
    return require("xarray", "grids").DataArray(empty, coords, dims), axes


def _candidates(source: Any) -> dict[Hashable, Axis]:
    """Return the coordinates that may say where the cells are."""
    own = own_coordinates(source)
    edges = {coordinate.attrs.get("bounds") for coordinate in source.coords.values()}
    return {
        key: read_axis(key, values.attrs if key in own else None)
        for key, values in source.coords.items()
        if values.dtype.kind in "iuf" and key not in edges
    }


def _repeats(variables: list[Any], dim: Hashable) -> bool:
    """Tell whether coordinates only repeat along a dimension, as they may in time."""
    same = [
        variable.ndim > 1 and variable[{dim: 0}].broadcast_equals(variable)
        for variable in variables
        if dim in variable.dims
    ]
    return set(same) == {True}


def read_cells(
    source: Any, grid: Any, keys: Iterable[Hashable]
) -> tuple[dict[Hashable, Any], Any]:
    """Return a column for each of `keys` that `source` has, and each cell's label."""
    layers = source.data_vars if hasattr(source, "data_vars") else {source.name: source}
    layers = {**source.coords, **layers, **grid.coords}
    columns = {
        key: layers[key].variable.squeeze().set_dims(grid.sizes).values.ravel()
        for key in keys
        if key in layers
    }
    return columns, cell_labels(grid, grid.dims)


def on_grid(values: Any, grid: Any, years: Any = None) -> Any:
    """Return rows of a value for each cell on their grid, if they have one."""
    if grid is None:
        return values
    if years is None:
        grid = grid.expand_dims(row=len(values))
    elif np.ndim(years):
        grid = grid.expand_dims(years=np.ravel(years))
    return grid.copy(data=values.reshape(grid.shape))
