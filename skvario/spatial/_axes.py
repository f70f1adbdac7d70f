"""Telling from their names and units which columns of a table are its coordinates."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from skvario._utils.messages import quote, shortlist, warn

LON_LAT = ("longitude", "latitude")
PLANE = ("x", "y")

# A rule is: where to look, the axis, whether a match is sure, and the word to look for.
# The first match decides. "name" is the column's name; "words" is that name split at
# capitals and digits too; and the others are attributes of the CF conventions.
RULES = [
    ("units", "longitude", True, "^deg(rees?)?[_ ]?e(ast)?$"),
    ("units", "latitude", True, "^deg(rees?)?[_ ]?n(orth)?$"),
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
    ("words", "longitude", False, "(c|t|x|dec|geo)?(long?|lng)(dd|deg)?"),
    ("words", "latitude", False, r"\w*latitud\w*|(geo)?breite"),
    ("words", "latitude", False, "(c|t|x|dec|geo)?lat(dd|deg)?"),
    ("axis", "x", False, "^x$"),
    ("words", "x", False, "(utm)?[xe]|xcoord|easting|east|ost|rechtswert"),
    ("axis", "y", False, "^y$"),
    ("words", "y", False, "(utm)?[yn]|ycoord|northing|north|nord|hochwert"),
]
HEIGHT = r"elev(ation)?|alt(itude)?|height|depth|masl|\w*h(oe|ö)he"
# The words for each unit, in a column's name or its "units". The first match decides.
UNITS = {
    "degrees": "deg|degrees?|rlon|rlat",
    "radians": "rad|radians?",
    "km": "kms?|kilo ?met(er|re)s?",
    "cm": "cm|centi ?met(er|re)s?",
    "mm": "mm|milli ?met(er|re)s?",
    "m": "m|met(er|re)s?",
    "feet": "ft|ftus|feet|foot",
    "yards": "yd|yards?",
    "nautical miles": "nmi|nmiles?|nautical",
    "miles": "mi|miles?",
}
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
    said = _words(texts.get("units", key))
    unit = next((unit for unit, word in UNITS.items() if _says(said, word)), None)
    is_height = bool(_says(words, HEIGHT))
    for place, name, sure, word in RULES:
        if _says(texts.get(place), word):
            return Axis(key, name, sure, unit, is_height)
    return Axis(key, text, False, unit, is_height)


def _words(name: Hashable) -> str:
    """Put spaces between the words of a name such as "decimalLatitude" or "east_km"."""
    text = str(name).replace("°", " deg ")
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", text)


def _says(text: Any, word: str) -> Any:
    return re.search(rf"(?i)\b({word})\b", str(text))


def has_axes(keys: Iterable[Hashable], prefer: Sequence[str]) -> bool:
    """Tell whether a whole set of axes is among some names."""
    present = {read_axis(key).name for key in keys}
    return any(map(present.issuperset, [prefer or PLANE, PLANE, LON_LAT]))


def known_axes(
    columns: Collection[Axis], argument: str, prefer: Sequence[str]
) -> list[Axis]:
    """Return the first known set of axes that is whole among `columns`, if any."""
    sure = {axis.name for axis in columns if axis.sure}
    columns = [axis for axis in columns if axis.sure or axis.name not in sure]
    present = {axis.name for axis in columns}
    surely_degrees = sure & {*LON_LAT, *PLANE} == set(LON_LAT)
    sets = [prefer, LON_LAT * surely_degrees, (*PLANE, "z"), PLANE, LON_LAT]
    wanted = next(filter(present.issuperset, filter(None, sets)), ())
    chosen = [axis for name in wanted for axis in columns if axis.name == name]
    if len(chosen) > len(wanted):
        raise ValueError(
            f"It is not clear which of {_quoted(chosen)} in {argument} to use. "
            "Pass only one for each axis."
        )
    return chosen


def common_unit(axes: Sequence[Axis], argument: str) -> str | None:
    """Return the unit of the axes, if any of them states it."""
    unit, *others = {axis.unit for axis in axes if axis.unit} or [None]
    if others:
        raise ValueError(
            f"The axes {_quoted(axes)} in {argument} have different units. "
            "Convert them, or leave out a height."
        )
    return unit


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
