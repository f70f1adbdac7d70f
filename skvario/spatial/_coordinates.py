"""Reading where the sites are, from an array, a dict, records, a table or a grid."""

import re
from collections import ChainMap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import (
    align,
    axis_labels,
    cell_labels,
    find_gap_codes,
    match,
    only_counts,
)
from skvario._utils.floats import count_values
from skvario._utils.messages import label, quote, shortlist, warn
from skvario._utils.typing import Floats, Names
from skvario.spatial._axes import (
    LON_LAT,
    PLANE,
    Axis,
    are_named,
    common_unit,
    guess_axes,
    has_axes,
    known_axes,
    read_axis,
)
from skvario.spatial._cells import find_cells, read_cells

#: An array with a value for each site, by the name of its column.
Columns = dict[Hashable, Any]
Labels = list[Hashable] | None
# A site has at most this many coordinates.
MAX_AXES = 3
# What a station's number loses or gains between files: leading zeros, blanks, the ".0"
# of a float, and the quotes of text or bytes.
PADDING = re.compile(r"^(b?')?[ 0]*|(\.0)? *'?$")


class Spellings:
    """The names of X's columns, to be known among labels with other `PADDING`."""

    def __init__(self, names: Names) -> None:
        listed = () if names is None else names
        self.exact = set(listed)
        self.unpadded = {_unpadded(name): name for name in listed}

    def share(self, labels: Iterable[Hashable]) -> float:
        """Return the share of the names that are among `labels`."""
        known = self.unpadded.keys()
        return len(known & map(_unpadded, labels)) / len(known) if known else 0

    def respell(self, label: Hashable) -> Hashable:
        """Return the name that a label stands for, or else the label."""
        if label in self.exact:
            return label
        return self.unpadded.get(_unpadded(label), label)


def _unpadded(label: Hashable) -> str:
    return PADDING.sub("", quote(label))


class Sites(NamedTuple):
    """Coordinates that have been read."""

    #: A row for each site. Longitude, or x, comes first.
    points: Floats
    #: What the columns of `points` are, if they had names.
    axes: tuple[str, ...] = ()
    labels: Any = None
    #: The ``DataArray`` whose cells the sites are, if any.
    grid: Any = None
    #: A row for each site, and a column for each descriptor.
    descriptors: Any = None
    #: The names of the axes in the source, and then those of the descriptors.
    keys: Sequence[Hashable] = ()
    #: The unit of the axes, and then that of each descriptor; None if it is not stated.
    units: Sequence[str | None] = ()
    #: Whether a table had the axes in another order than `points`.
    reordered: bool = False

    def take(self, rows: Any) -> "Sites":
        """Return the points and descriptors of some."""
        return self._replace(
            points=self.points[rows], descriptors=self.descriptors[rows]
        )

    def check(self, argument: str) -> "Sites":
        """Return the sites, unless one lacks a coordinate; warn of codes for gaps."""
        lacking = np.flatnonzero(~np.isfinite(self.points).all(axis=1))
        if lacking.size:
            listed = shortlist(label(j, self.labels) for j in lacking.tolist())
            raise ValueError(f"{argument} is missing or infinite for site {listed}.")
        # In a record, only a repeated value is suspect. Among places, one is enough.
        values = np.c_[self.points, self.descriptors].repeat(2, axis=0)
        codes = find_gap_codes(np.sort(values.T), count_values(values))
        for j, code in codes.items():
            if j == 0 and abs(code) <= 360:  # a longitude, alone beyond the date line
                continue
            warn(
                f"{argument} has {code:g} in column {label(j, self.keys)}, and takes "
                "it for a true value. If it marks a gap, put in the right value, "
                "or leave out that place."
            )
        return self


def read_sites(
    source: Any,
    argument: str,
    prefer: Sequence[str] = (),
    names: Names = None,
    dims: Sequence[Hashable] = (),
    descriptors: Sequence[Hashable] = (),
) -> Sites:
    """Read coordinates, which may still have missing values.

    Of several sets of axes, the one to `prefer` is taken. The index or the column that
    holds `names` gives the labels. A grid with all of `dims` is stacked along them.
    """
    spellings = Spellings(names)
    cells = hasattr(source, "coords") and find_cells(source, argument, prefer, dims)
    if cells:
        grid, axes = cells
        columns, units = read_cells(source, grid, axes, descriptors)
        index = cell_labels(grid, grid.dims)
        _, labels = _find_labels([index, *columns.values()], spellings)
    else:
        grid, units = None, {}
        columns, labels = _read_columns(source, argument, prefer, spellings)
        axes, labels = _choose_columns(
            columns, labels, argument, prefer, spellings, descriptors
        )
    lacking = shortlist(quote(key) for key in descriptors if key not in columns)
    if lacking:
        raise ValueError(f"{argument} has no column or variable named {lacking}.")

    keys, unit = [axis.key for axis in axes], common_unit(axes, argument)
    points = _to_points(np.transpose([columns[key] for key in keys]), argument)
    called = tuple(axis.name for axis in axes) if are_named(axes) else ()
    if unit == "radians" and LON_LAT in (called, prefer):
        points, unit = np.degrees(points), "degrees"
    further = [_to_points(columns[key], "A descriptor") for key in descriptors]
    return Sites(
        points,
        called,
        labels,
        grid,
        descriptors=np.hstack([points[:, :0], *further]),
        keys=[*keys, *descriptors],
        units=[unit, *map(units.get, descriptors)],
        reordered=not cells and keys != [key for key in columns if key in keys],
    )


def match_sites(sites: Sites, names: Names, d: int, argument: str) -> Sites:
    """Return the sites of `d` columns, in their order."""
    points, labels = sites.points, sites.labels
    counted = labels is None or (sites.grid is None and only_counts(labels))
    if counted and len(points) != d:
        raise ValueError(
            f"{argument} must have a row for each of the {d} columns, or labels to "
            f"match them by; got shape {points.shape}."
        )
    if labels is not None:
        sites = sites.take(match(labels, names, d, argument, extra=True))
    return sites._replace(labels=names).check(argument)


def _read_columns(
    source: Any, argument: str, prefer: Sequence[str], spellings: Spellings
) -> tuple[Columns, Labels]:
    """Return the columns of anything but a grid, and any labels of its rows."""
    if hasattr(source, "coords"):
        source = source.to_pandas()
    labels = axis_labels(source, 0)
    if hasattr(source, "columns"):
        frame = nw.from_native(source, eager_only=True)
        return {part.name: part.to_numpy() for part in frame.iter_columns()}, labels
    if isinstance(source, np.ndarray) and source.dtype.names:
        return {key: np.ravel(source[key]) for key in source.dtype.names}, labels
    if isinstance(source, Mapping):
        if spellings.share(source) < 1 and _holds_axes(source, prefer):
            return _from_axes(source, argument)
        source, labels = list(source.values()), list(source)
    named = _from_records(source)
    return named or dict(enumerate(_to_points(source, argument).T)), labels


def _choose_columns(
    columns: Columns,
    index: Labels,
    argument: str,
    prefer: Sequence[str],
    spellings: Spellings,
    descriptors: Sequence[Hashable],
) -> tuple[list[Axis], Labels]:
    """Return the columns that are axes, and the labels, which a column may hold."""
    candidates = [
        axis
        for axis in map(read_axis, columns)
        if axis.key not in descriptors or axis.name in (*LON_LAT, *PLANE)
    ]
    numeric = [axis for axis in candidates if _are_numbers(columns[axis.key])]
    # Numbers come first, for text may be called "long_name".
    axes = known_axes(numeric, argument, prefer) or known_axes(
        candidates, argument, prefer
    )
    others = [columns[a.key] for a in candidates if a not in axes and are_named([a])]
    # An index that only counts gives way to the first column of text.
    texts = [column.tolist() for column in others if not _are_numbers(column)]
    own, *_ = [*texts, []] if only_counts(index or []) else [index]
    naming, labels = _find_labels([own, *others], spellings)
    left = [axis for axis in numeric if columns[axis.key] is not naming]
    return axes or guess_axes(left or numeric, argument), labels or index


def _find_labels(options: list[Any], names: Spellings) -> tuple[Any, Labels]:
    """Return the column that names the sites, and its labels as X spells them.

    It is the one with the most of X's names, if it has over half; or else the first.
    """
    best = max(options, key=names.share)
    if names.share(best) <= 0.5:
        return None, options[0]
    return best, list(map(names.respell, best))


def _to_points(values: Any, argument: str) -> Floats:
    try:
        points = np.ma.array(values, dtype=np.float64, copy=True).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{argument} must be a table of numbers: {error}") from None
    if points.ndim not in (1, 2) or not points.size:
        raise ValueError(
            f"{argument} must have a row of numbers for each site; got shape "
            f"{points.shape}."
        )
    return points.reshape(len(points), -1)


def _holds_axes(source: Mapping[Any, Any], prefer: Sequence[str]) -> bool:
    """Tell a dict of axes from one of sites, which may be called "Site X" or "East"."""
    if not has_axes(source, prefer):
        return False
    first, *_ = values = source.values()
    like_points = all(
        _are_numbers(array) and 2 <= array.size <= MAX_AXES
        for array in map(np.ravel, values)
    )
    flat = [str(key) for key in source if not read_axis(key).is_height]
    like_sites = len(flat) > MAX_AXES or re.search(r"\w \w", "|".join(flat))
    return not (has_axes(_fields(first), prefer) or (like_points and like_sites))


def _from_axes(source: Mapping[Any, Any], argument: str) -> tuple[Columns, Labels]:
    """Return the axes in a dict as columns, and the labels that they have, if any."""
    labels = next((list(v.keys()) for v in source.values() if hasattr(v, "keys")), None)
    columns = {
        key: np.ravel(align(axis, labels, len(labels), argument) if labels else axis)
        for key, axis in source.items()
    }
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError(f"The axes in {argument} must have a value for each site.")
    return columns, labels


def _from_records(records: Any) -> Columns:
    """Return the columns of a list of sites, if each names its coordinates."""
    rows = list(map(_fields, records)) if isinstance(records, list | tuple) else []
    keys = ChainMap(*rows) if all(rows) else {}
    return {key: np.array([row.get(key, np.nan) for row in rows]) for key in keys}


def _fields(record: Any) -> dict[str, Any]:
    """Return the values of a dict, a row of a table or a named tuple by their names."""
    record = record._asdict() if hasattr(record, "_asdict") else record
    items = record.items() if hasattr(record, "items") else []
    return {key: value for key, value in items if isinstance(key, str)}


def _are_numbers(values: Any) -> bool:
    """Tell whether an array holds only numbers and missing values."""
    if values.dtype.kind != "O":
        return values.dtype.kind in "iuf"
    return all(isinstance(value, Number | None) for value in values)
