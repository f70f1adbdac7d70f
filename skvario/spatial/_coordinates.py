"""Reading where the sites are, from an array, a dict, records, a table or a grid."""

import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import align, axis_labels, match, only_counts
from skvario._utils.messages import label, quote, shortlist
from skvario._utils.typing import Floats, Names
from skvario.spatial._axes import (
    LON_LAT,
    PLANE,
    Axis,
    are_named,
    find_cells,
    guess_axes,
    known_axes,
    read_axis,
    read_cells,
)

#: An array with a value for each site, by the name of its column.
Columns = dict[Hashable, Any]
Labels = list[Hashable] | None
# A site has at most this many coordinates.
MAX_AXES = 3


class Sites(NamedTuple):
    """Coordinates that have been read."""

    #: A row for each site. Longitude, or x, comes first.
    points: Floats
    labels: Labels = None
    #: What the columns of `points` are, if they had names.
    axes: tuple[str, ...] = ()
    #: The ``DataArray`` whose cells the sites are, if any.
    grid: Any = None
    #: Whether their names or units say that they are angles.
    degrees: bool = False
    descriptors: Sequence[Floats] = ()

    def take(self, rows: Any) -> "Sites":
        """Return the points and descriptors of some."""
        further = [column[rows] for column in self.descriptors]
        return self._replace(points=self.points[rows], descriptors=further)

    def check_finite(self, argument: str) -> "Sites":
        """Return the sites, unless one lacks a coordinate."""
        lacking = np.flatnonzero(~np.isfinite(self.points).all(axis=1))
        if lacking.size:
            listed = shortlist(label(j, self.labels) for j in lacking.tolist())
            raise ValueError(f"{argument} is missing or infinite for site {listed}.")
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

    Of several sets of axes, the one to `prefer` is taken. A table's column that holds
    all of `names` gives the labels. A grid with all of `dims` is stacked along them.
    """
    cells = hasattr(source, "coords") and find_cells(source, argument, prefer, dims)
    if cells:
        grid, axes = cells
        keys = [axis.key for axis in axes]
        columns, labels = read_cells(source, grid, [*keys, *descriptors])
    else:
        grid = None
        columns, labels = _read_columns(source, argument, prefer, names)
        axes, labels = _choose_columns(
            columns, labels, argument, prefer, names, descriptors
        )
    lacking = shortlist(quote(key) for key in descriptors if key not in columns)
    if lacking:
        raise ValueError(f"{argument} has no column or variable named {lacking}.")
    return Sites(
        _to_points(np.transpose([columns[axis.key] for axis in axes]), argument),
        labels,
        tuple(axis.name for axis in axes) if are_named(axes) else (),
        grid,
        any(axis.name in LON_LAT or axis.unit == "degrees" for axis in axes),
        [_to_points(columns[key], "A descriptor") for key in descriptors],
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
    names = None if names is None else list(names)
    return sites._replace(labels=names, grid=None).check_finite(argument)


def _read_columns(
    source: Any, argument: str, prefer: Sequence[str], names: Names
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
        if _holds_axes(source, argument, prefer, names):
            return _from_axes(source, argument)
        source, labels = list(source.values()), list(source)
    named = _from_records(source)
    return named or dict(enumerate(_to_points(source, argument).T)), labels


def _choose_columns(
    columns: Columns,
    labels: Labels,
    argument: str,
    prefer: Sequence[str],
    names: Names,
    descriptors: Sequence[Hashable],
) -> tuple[list[Axis], Labels]:
    """Return the columns that are axes, and the labels, which a column may hold."""
    candidates = [
        axis
        for axis in map(read_axis, columns)
        if axis.key not in descriptors or axis.name in (*LON_LAT, *PLANE)
    ]
    unlabelled = labels is None or only_counts(labels)
    # The labels are in the first column that holds all the names, or else text.
    naming = [
        axis
        for axis in (candidates if unlabelled else [])
        if isinstance(axis.key, str) and _holds_names(columns[axis.key], names)
    ][:1]
    naming += [axis for axis in candidates if not _are_numbers(columns[axis.key])]
    numeric = [axis for axis in candidates if axis not in naming]
    axes = (
        known_axes(numeric, argument, prefer)  # text may be called "long_name"
        or known_axes(candidates, argument, prefer)
        or guess_axes(numeric, argument)
    )
    naming = [axis for axis in naming if axis not in axes]
    return axes, columns[naming[0].key].tolist() if unlabelled and naming else labels


def _holds_names(values: Any, names: Names) -> bool:
    return names is not None and set(map(str, names)) <= set(map(str, values))


def _to_points(values: Any, argument: str) -> Floats:
    try:
        points = np.ma.filled(np.ma.array(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{argument} must be a table of numbers: {error}") from None
    if points.ndim not in (1, 2) or not points.size:
        raise ValueError(
            f"{argument} must have a row of numbers for each site; got shape "
            f"{points.shape}."
        )
    return points.reshape(len(points), -1).copy()


def _holds_axes(
    source: Mapping[Any, Any], argument: str, prefer: Sequence[str], names: Names
) -> bool:
    """Tell a dict of axes from one of sites, which may be called "Site X" or "East"."""
    first = _fields(next(iter(source.values()), None))
    is_record = known_axes(list(map(read_axis, first)), argument, prefer)
    if is_record or _holds_names(source, names):
        return False
    numbers = {key: _listed(values) for key, values in source.items()}
    numbers = {key: values for key, values in numbers.items() if _are_numbers(values)}
    axes = list(map(read_axis, numbers))
    if all(2 <= values.size <= MAX_AXES for values in numbers.values()):  # as points do
        flat = [str(axis.key) for axis in axes if not axis.is_height]
        if len(flat) > MAX_AXES or any(re.search(r"\w \w", key) for key in flat):
            return False
    return bool(known_axes(axes, argument, prefer))


def _from_axes(source: Mapping[Any, Any], argument: str) -> tuple[Columns, Labels]:
    """Return the axes in a dict as columns, and the labels that they have, if any."""
    labels = next((list(v.keys()) for v in source.values() if hasattr(v, "keys")), None)
    columns = {
        key: _listed(align(values, labels, len(labels), argument) if labels else values)
        for key, values in source.items()
    }
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError(f"The axes in {argument} must have a value for each site.")
    return columns, labels


def _from_records(records: Any) -> Columns:
    """Return the columns of a list of sites, if each names its coordinates."""
    rows = list(map(_fields, records)) if isinstance(records, list | tuple) else []
    keys = dict.fromkeys(key for row in rows for key in row) if all(rows) else {}
    return {key: np.array([row.get(key, np.nan) for row in rows]) for key in keys}


def _fields(record: Any) -> dict[str, Any]:
    """Return the values of a dict, a row of a table or a named tuple by their names."""
    record = record._asdict() if hasattr(record, "_asdict") else record
    items = record.items() if hasattr(record, "items") else []
    return {key: value for key, value in items if isinstance(key, str)}


def _listed(values: Any) -> Any:
    return np.ravel(list(values.values()) if isinstance(values, Mapping) else values)


def _are_numbers(values: Any) -> bool:
    """Tell whether an array holds only numbers and missing values."""
    if values.dtype.kind != "O":
        return values.dtype.kind in "iuf"
    return all(value is None or isinstance(value, Number) for value in values)
