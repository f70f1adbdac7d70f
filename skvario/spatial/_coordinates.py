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
    axis_of,
    choose_axes,
    describe,
    find_cells,
    is_height,
    known_axes,
    read_cells,
)


class Sites(NamedTuple):
    """Coordinates that have been read."""

    #: A row for each site. Longitude, or x, comes first.
    points: Floats
    labels: list[Hashable] | None = None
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
        if (lacking := np.flatnonzero(~np.isfinite(self.points).all(axis=1))).size:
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
    if hasattr(source, "coords"):
        if found := find_cells(source, argument, prefer, dims):
            grid, chosen = found
            points, cells = read_cells(grid, chosen)
            axes, degrees = describe({key: grid[key].attrs for key in chosen})
            sites = Sites(_to_points(points, argument), cells, axes, grid, degrees)
            return _describe(sites, source, descriptors, argument)
        source = source.to_pandas()
    labels = axis_labels(source, 0)
    if hasattr(source, "columns"):
        frame = nw.from_native(source, eager_only=True)
        columns = {key: frame.get_column(key).to_numpy() for key in frame.columns}
    elif isinstance(source, np.ndarray) and source.dtype.names:
        columns = {key: np.atleast_1d(source[key]) for key in source.dtype.names}
    elif isinstance(source, Mapping) and _holds_axes(source, argument, prefer, names):
        columns, labels = _from_axes(source, argument)
    else:
        if isinstance(source, Mapping):
            source, labels = list(source.values()), list(source)
        if not (columns := _from_records(source)):
            sites = Sites(_to_points(source, argument), labels)
            return _describe(sites, {}, descriptors, argument)

    apart = {k for k in descriptors if axis_of(k) not in {*LON_LAT, "x", "y"}}
    table, columns = columns, {k: x for k, x in columns.items() if k not in apart}
    texts = [key for key, values in columns.items() if not _are_numbers(values)]
    unlabelled = labels is None or only_counts(labels)
    wanted = set(map(str, names)) if unlabelled and names is not None else None
    holding = [
        key
        for key, values in columns.items()
        if wanted and isinstance(key, str) and wanted <= set(map(str, values))
    ]
    others = [key for key in columns if key not in texts + holding[:1]]
    # Text may be called "long_name", so numbers come first.
    chosen = known_axes({key: {} for key in others}, argument, prefer)
    chosen = chosen or choose_axes({k: {} for k in columns}, others, argument, prefer)
    if unlabelled and (naming := [k for k in holding + texts if k not in chosen]):
        labels = columns[naming[0]].tolist()
    points = _to_points(np.transpose([columns[key] for key in chosen]), argument)
    named = all(isinstance(key, str) for key in chosen)
    axes, degrees = describe({key: {} for key in chosen if named})
    sites = Sites(points, labels, axes, degrees=degrees)
    return _describe(sites, table, descriptors, argument)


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


def _describe(sites: Sites, source: Any, keys: Any, argument: str) -> Sites:
    """Add descriptors, from the columns of a table or the layers of a grid."""
    if (grid := sites.grid) is not None and not hasattr(source, "data_vars"):
        source = {**source.coords, source.name: source}
    if lacking := shortlist(quote(key) for key in keys if key not in source):
        raise ValueError(f"{argument} has no column or variable named {lacking}.")
    found = [source[key] for key in keys]
    if grid is not None:
        found = [x.variable.squeeze().set_dims(grid.sizes).values.flat for x in found]
    return sites._replace(descriptors=[_to_points(x, "A descriptor") for x in found])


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
    if names is not None and set(map(str, names)) <= set(map(str, source)):
        return False
    first = _fields(next(iter(source.values()), None))
    if known_axes({key: {} for key in first}, argument, prefer):
        return False
    numbers = [key for key, values in source.items() if _are_numbers(_listed(values))]
    if all(len(_listed(source[key])) in (2, 3) for key in numbers):  # as points are
        keys = [key for key in numbers if not is_height(key)]
        if len(keys) > 3 or any(re.search(r"\w \w", str(key)) for key in keys):
            return False
    return bool(known_axes({key: {} for key in numbers}, argument, prefer))


def _from_axes(source: Mapping[Any, Any], argument: str) -> tuple[Any, Any]:
    """Return the axes in a dict as columns, and the labels that they have, if any."""
    labelled = [list(v.keys()) for v in source.values() if hasattr(v, "keys")]
    labels = labelled[0] if labelled else None
    columns = {
        key: _listed(align(values, labels, len(labels), argument) if labels else values)
        for key, values in source.items()
    }
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError(f"The axes in {argument} must have a value for each site.")
    return columns, labels


def _from_records(records: Any) -> dict[Hashable, Any]:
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
