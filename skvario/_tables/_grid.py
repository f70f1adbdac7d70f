"""An xarray ``DataArray`` as a table, and results back on its grid."""

from collections.abc import Hashable
from itertools import compress, product
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from skvario._utils.extras import require
from skvario._utils.lazy import is_lazy, whole_rows
from skvario._utils.typing import Bools, Floats

_TIME_NAMES = ("time", "t", "date", "day", "week", "month", "year", "event")


class Grid(TypedDict):
    """The dimensions that were stacked into columns, in plain types for pickling."""

    dims: list[Hashable]
    #: Each coordinate's dimensions and values.
    coords: dict[Hashable, tuple[tuple[Hashable, ...], NDArray[Any]]]
    #: True for the cells that were left out.
    mask: Bools


def is_data_array(X: Any) -> bool:
    """Tell whether `X` comes from xarray, without importing it."""
    return hasattr(X, "dims") and hasattr(X, "coords")


def time_dimension(X: Any) -> Hashable:
    """Return the dimension that holds the observations."""
    if hasattr(X, "data_vars"):
        raise ValueError(
            f"X is a Dataset. Choose one of its variables, {list(X.data_vars)}, or "
            "make them the columns with X.to_dataarray()."
        )
    names = {str(dim).lower(): dim for dim in X.dims}
    dated = [
        dim
        for dim in X.dims
        if X[dim].dtype.kind == "M"
        or hasattr(X.indexes.get(dim), "calendar")
        or X[dim].attrs.get("axis") == "T"
    ]
    named = [names[name] for name in _TIME_NAMES if name in names]
    found = [names["time"]] if "time" in names else dated or named
    if len(found) == 1 or X.ndim == 2:
        return (found or X.dims)[0]
    raise ValueError(
        f"It is not clear which of the dimensions {X.dims} of X holds the "
        "observations. Name it 'time', as in X.rename(member='time')."
    )


def stack(X: Any, fitted: Grid | None) -> tuple[NDArray[Any], list[Hashable], Grid]:
    """Return a column for each cell that is not wholly masked, and their labels.

    On the grid of an earlier fit, the cells are the ones which that fit kept.
    """
    time = time_dimension(X)
    dims = [dim for dim in X.dims if dim != time]
    if fitted and set(dims) == set(fitted["dims"]):
        dims = fitted["dims"]
    X = X.transpose(time, *dims)
    if fitted and X.shape[1:] == fitted["mask"].shape:
        mask = fitted["mask"]
    else:
        mask = X.isnull().all(time).to_numpy()
    if mask.all():
        raise ValueError("X has only missing values.")
    axes = [X.get_index(dim).tolist() for dim in dims]
    labels = compress(axes[0] if len(axes) == 1 else product(*axes), ~mask.ravel())
    coords = {
        name: (coordinate.dims, coordinate.to_numpy())
        for name, coordinate in X.coords.items()
        if time not in coordinate.dims
    }
    cells = whole_rows(X.data) if is_lazy(X) else X.to_numpy()
    values = cells.reshape(len(X), -1)
    kept = values[:, ~mask.ravel()] if mask.any() else values
    return kept, list(labels), Grid(dims=dims, coords=coords, mask=mask)


def unstack(values: Floats, grid: Grid) -> Any:
    """Return a ``DataArray`` of a value for each column, or of rows of them."""
    full = np.full((*values.shape[:-1], *grid["mask"].shape), np.nan)
    full[..., ~grid["mask"]] = values
    dims = ["row"] * (values.ndim - 1) + grid["dims"]
    return require("xarray", "grids").DataArray(full, grid["coords"], dims)
