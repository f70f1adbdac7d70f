"""The cells of an xarray object as sites, and values to and from their grid."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from skvario._tables import own_coordinates
from skvario._utils.extras import require
from skvario._utils.messages import warn
from skvario._utils.typing import Floats
from skvario.spatial._axes import Axis, guess_axes, known_axes, read_axis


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
    axes = known_axes(candidates.values(), argument, prefer)
    axes = axes or guess_axes(own if placed else [], argument)

    variables = [source[axis.key].variable for axis in axes]
    idle = {d: 0 for d in source.dims if d not in dims and _repeats(variables, d)}
    spanned = {d for variable in variables for d in variable.dims if d not in idle}
    stacked = earlier.issubset(source.dims)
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
    source: Any, grid: Any, axes: Sequence[Axis], descriptors: Sequence[Hashable]
) -> tuple[dict[Hashable, Any], dict[Hashable, Any]]:
    """Return a column for each axis and descriptor that `source` has, and its unit.

    Along one dimension the cells are stations. Any variable may hold their names, so
    all are read.
    """
    layers = source.data_vars if hasattr(source, "data_vars") else {source.name: source}
    keys, columns, units = [*(axis.key for axis in axes), *descriptors], {}, {}
    for key, layer in {**source.coords, **layers, **grid.coords}.items():
        if key in keys or (layer.ndim == 1 and layer.dims == grid.dims):
            columns[key] = layer.variable.squeeze().set_dims(grid.sizes).values.ravel()
            units[key] = read_axis(key, layer.attrs).unit
    return columns, units


def from_grid(values: Any, grid: Any, argument: str) -> Floats:
    """Return a number, or a ``DataArray`` on the cells of `grid`, as one row."""
    grid = _in_float32(grid)
    shared = grid + _in_float32(values)  # xarray keeps the cells that both have
    if not 0 < shared.size <= grid.size or shared.squeeze().ndim > grid.ndim:
        raise ValueError(
            f"{argument} must have one value in each cell of the grid, of shape "
            f"{grid.shape} along {grid.dims}, but their coordinates meet in "
            f"{shared.shape} along {shared.dims}. Give both the same dimensions and "
            "range of longitudes."
        )
    if shared.size < grid.size:
        warn(
            f"{argument} has only {shared.size:,} of the {grid.size:,} cells of at, so "
            "the others get NaN. Check that both have the same coordinates and range "
            f"of longitudes, or pass {argument}.reindex_like(at)."
        )
    return shared.reindex_like(grid).values.reshape(1, -1)


def _in_float32(values: Any) -> Any:
    """Round the coordinates of a ``DataArray``, since files hold them either way."""
    for dim, index in getattr(values, "indexes", {}).items():
        if index.dtype == np.float64:
            values = values.assign_coords({dim: index.astype(np.float32)})
    return values


def on_grid(values: Any, grid: Any, years: Any = None) -> Any:
    """Return rows of a value for each cell on their grid, if they have one."""
    if grid is None:
        return values
    if years is None:
        grid = grid.expand_dims(row=len(values))
    elif np.ndim(years):
        grid = grid.expand_dims(years=np.ravel(years))
    return grid.copy(data=values.reshape(grid.shape))
