"""The cells of an xarray object as sites."""

from collections.abc import Hashable, Sequence
from itertools import product
from typing import Any

import numpy as np

from skvario._utils.extras import require
from skvario._utils.typing import Floats
from skvario.spatial._axes import axis_of, choose_axes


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
    own = source.encoding.get("coordinates", "").split() or list(source.coords)
    edges = {coordinate.attrs.get("bounds") for coordinate in source.coords.values()}
    return {
        key: coordinate.attrs if key in own or key in source.dims else {}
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


def on_grid(values: Floats, grid: Any) -> Any:
    """Return rows of a value for each cell as a ``DataArray``."""
    rows = grid.expand_dims(row=len(values))
    return rows.copy(data=values.reshape(rows.shape))
