"""Reading where the sites are, from an array, a mapping, a table or a grid."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import axis_labels, match, only_counts
from skvario._utils.messages import label, shortlist
from skvario._utils.typing import Floats, Names
from skvario.spatial._axes import axis_of, choose_axes, in_degrees, known_axes
from skvario.spatial._cells import cell_labels, cell_values, find_cells
from skvario.spatial._records import are_numbers, from_axes, from_records, holds_axes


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
) -> Sites:
    """Read coordinates, which may still have gaps.

    Of several sets of axes, the one to `prefer` is taken. A table's column that holds
    all of `names` gives the labels. A grid with all of `dims` is stacked along them.
    """
    if hasattr(source, "coords"):
        if found := find_cells(source, argument, prefer, dims):
            grid, chosen = found
            points = np.transpose([cell_values(grid, key) for key in chosen])
            sites = Sites(_to_points(points, argument), cell_labels(grid), grid=grid)
            return _name_axes(sites, {key: grid[key].attrs for key in chosen})
        source = source.to_pandas()
    labels = axis_labels(source, 0)
    if hasattr(source, "columns"):
        frame = nw.from_native(source, eager_only=True)
        columns = {key: frame.get_column(key).to_numpy() for key in frame.columns}
    elif isinstance(source, np.ndarray) and source.dtype.names:
        columns = {key: np.atleast_1d(source[key]) for key in source.dtype.names}
    elif isinstance(source, Mapping) and holds_axes(source, argument, prefer, names):
        columns, labels = from_axes(source, argument)
    else:
        if isinstance(source, Mapping):
            source, labels = list(source.values()), list(source)
        if not (columns := from_records(source)):
            return Sites(_to_points(source, argument), labels)
    return _read_columns(columns, labels, argument, prefer, names)


def _read_columns(
    columns: dict[Any, Any],
    labels: list[Hashable] | None,
    argument: str,
    prefer: Sequence[str],
    names: Names,
) -> Sites:
    texts = [key for key, values in columns.items() if not are_numbers(values)]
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
    chosen = chosen or choose_axes(
        {key: {} for key in columns}, others, argument, prefer
    )
    if unlabelled and (naming := [k for k in holding + texts if k not in chosen]):
        labels = columns[naming[0]].tolist()
    points = _to_points(np.transpose([columns[key] for key in chosen]), argument)
    if not all(isinstance(key, str) for key in chosen):
        return Sites(points, labels)
    return _name_axes(Sites(points, labels), {key: {} for key in chosen})


def _name_axes(sites: Sites, attrs: dict[Hashable, Any]) -> Sites:
    axes = tuple(axis_of(*axis) for axis in attrs.items())
    degrees = any(in_degrees(*axis) for axis in attrs.items())
    return sites._replace(axes=axes, degrees=degrees)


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
        points = points[match(labels, names, d, argument, extra=True)]
    names = None if names is None else list(names)
    return sites._replace(points=points, labels=names, grid=None).check_finite(argument)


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
