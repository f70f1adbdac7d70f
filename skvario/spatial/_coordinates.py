"""Reading where the sites are, from an array, a mapping, a table or a grid."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import axis_labels, match, only_counts
from skvario._utils.messages import label, shortlist
from skvario._utils.typing import Floats, Names
from skvario.spatial._axes import axis_of, choose_axes
from skvario.spatial._cells import cell_labels, cell_values, find_cells


class Sites(NamedTuple):
    """Coordinates that have been read."""

    #: A row for each site. Longitude, or x, comes first.
    points: Floats
    labels: list[Hashable] | None = None
    #: What the columns of `points` are, if they had names.
    axes: tuple[str, ...] = ()
    #: The ``DataArray`` whose cells the sites are, if any.
    grid: Any = None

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
            axes = tuple(map(axis_of, chosen))
            return Sites(_to_points(points, argument), cell_labels(grid), axes, grid)
        source = source.to_pandas()
    if isinstance(source, Mapping):
        return Sites(_to_points(list(source.values()), argument), list(source))
    if hasattr(source, "columns"):
        return _read_frame(source, argument, prefer, names)
    return Sites(_to_points(source, argument), axis_labels(source, 0))


def _read_frame(
    source: Any, argument: str, prefer: Sequence[str], names: Names
) -> Sites:
    frame, labels = nw.from_native(source, eager_only=True), axis_labels(source, 0)
    columns = {key: frame.get_column(key).to_numpy() for key in frame.columns}
    texts = [key for key, dtype in frame.schema.items() if not dtype.is_numeric()]
    unlabelled = labels is None or only_counts(labels)
    wanted = set(map(str, names)) if unlabelled and names is not None else None
    holding = [
        key
        for key, values in columns.items()
        if wanted and isinstance(key, str) and wanted <= set(map(str, values))
    ]
    others = [key for key in columns if key not in texts + holding[:1]]
    chosen = choose_axes(frame.columns, others, argument, prefer)
    if unlabelled and (naming := [k for k in holding + texts if k not in chosen]):
        labels = columns[naming[0]].tolist()
    points = _to_points(np.transpose([columns[key] for key in chosen]), argument)
    named = all(isinstance(key, str) for key in chosen)
    return Sites(points, labels, tuple(map(axis_of, chosen)) if named else ())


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
    return Sites(points, names, sites.axes).check_finite(argument)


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
