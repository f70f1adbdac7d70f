"""An xarray ``DataArray`` as a table, and results back on its grid."""

import re
from collections.abc import Hashable, Iterable
from itertools import compress, product
from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from skvario._utils.extras import require
from skvario._utils.lazy import is_lazy, whole_rows
from skvario._utils.messages import warn
from skvario._utils.params import is_number
from skvario._utils.typing import Bools, Floats, Ints

_TIME_NAMES = ("time", "t", "date", "day", "week", "month", "year", "event")
_CLOCKS = ("time", "valid_time", "date", "datetime", "Time", "XTIME")
_MEMBER_NAMES = re.compile(
    r"reali[sz]ations?|(ens(emble)?_?)?members?(_id)?|ens(emble)?|number", re.I
)
# The attributes by which the CF conventions say what a coordinate is.
_MEANINGS = ("units", "standard_name", "axis")
_ENCODINGS = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
_UNPACKED = {"scale_factor": 1, "add_offset": 0, "_Unsigned": "false"}
_LIMITS = {"valid_range", "valid_min", "valid_max"}
# A file has at most so many flags. Each fills more cells than that, or lies far out.
_MOST_FLAGS = 5
# Values count as one flag if their log10 distances from the range share a bin.
_DISTANCE_BINS, _LOG_DISTANCES = 4000, (-20, 20)


class GridLayout(TypedDict):
    """The dimensions that were stacked into columns, in plain types for pickling."""

    dims: list[Hashable]
    #: Each coordinate's dimensions and values.
    coords: dict[Hashable, tuple[tuple[Hashable, ...], NDArray[Any]]]
    #: Each coordinate's units and standard name. Older fits lack them.
    attrs: NotRequired[dict[Hashable, dict[str, str]]]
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
    dated = [dim for dim in X.dims if _holds_times(X[dim])]
    named = [names[name] for name in _TIME_NAMES if name in names]
    timed = [c.dims[0] for k, c in X.coords.items() if c.ndim == 1 and k in _CLOCKS]
    found = [names["time"]] if "time" in names else dated or named or timed[:1]
    if len(found) == 1 or X.ndim == 2:
        return (found or X.dims)[0]
    raise ValueError(
        f"It is not clear which of the dimensions {X.dims} of X holds the "
        "observations. Name it 'time', as in X.rename(member='time')."
    )


def _holds_times(coordinate: Any) -> bool:
    modelled = hasattr(coordinate.to_index(), "calendar")
    return modelled or coordinate.dtype.kind == "M" or _is_axis(coordinate, "T", "time")


def member_dimension(X: Any) -> Hashable | None:
    """Return the dimension of an ensemble's members, if there are cells besides."""
    time = time_dimension(X)
    declared = [c.dims for c in X.coords.values() if _is_axis(c, "E", "realization")]
    found = [
        dim
        for dim in X.dims
        if dim != time and ((dim,) in declared or _MEMBER_NAMES.fullmatch(str(dim)))
    ]
    if len(found) > 1:
        raise ValueError(
            f"The dimensions {found} of X all seem to count an ensemble's members. "
            f"Join them with X.stack(realization={found}), or rename those that do not."
        )
    return found[0] if found and X.ndim > 2 else None


def _is_axis(values: Any, axis: str, name: str) -> bool:
    return axis == values.attrs.get("axis") or name == values.attrs.get("standard_name")


def row_dimensions(X: Any) -> list[Hashable]:
    """Return the dimensions that make the rows: an ensemble's members, and the time."""
    return [dim for dim in (member_dimension(X), time_dimension(X)) if dim is not None]


def take_grid_rows(X: Any, rows: Ints) -> Any:
    """Return some rows. Those of an ensemble then lie along its time alone."""
    dims = row_dimensions(X)
    places = np.unravel_index(rows, [X.sizes[dim] for dim in dims])
    variable = require("xarray", "grids").Variable
    return X.isel({dim: variable(dims[-1], places[k]) for k, dim in enumerate(dims)})


def stack(
    X: Any, fitted: GridLayout | None
) -> tuple[NDArray[Any], list[Hashable], GridLayout]:
    """Return a column for each cell that is not wholly masked, and their labels.

    The rows are all times of one member of an ensemble, and then those of the next. On
    the grid of an earlier fit, the cells are the ones which that fit kept.
    """
    known = fitted["dims"] if fitted else []
    *members, time = row_dimensions(X)
    rows = [*(dim for dim in members if dim not in known), time]
    dims = [dim for dim in X.dims if dim not in rows]
    if {*dims} == {*known}:
        dims = known
    coords, attrs = _cell_coordinates(X, rows)
    X = _mask_invalid(X).transpose(*rows, *dims)
    if fitted and X.shape[len(rows) :] == fitted["mask"].shape:
        mask = fitted["mask"]
    else:
        mask = X.isnull().all(rows).to_numpy()
    if mask.all():
        raise ValueError("X has only missing values.")
    kept = ~mask.ravel()
    labels = list(compress(cell_labels(X, dims), kept))
    cells = X.data if is_lazy(X) else X.to_numpy()
    cells = np.concatenate(list(cells)) if len(rows) > 1 else cells
    values = (whole_rows(cells) if is_lazy(X) else cells).reshape(len(cells), -1)
    grid = GridLayout(dims=dims, coords=coords, attrs=attrs, mask=mask)
    return values[:, kept] if mask.any() else values, labels, grid


def cell_labels(X: Any, dims: Iterable[Hashable]) -> list[Hashable]:
    """Return each cell's label: its index, or a tuple of them on several dimensions."""
    axes = [X.get_index(dim).tolist() for dim in dims]
    return axes[0] if len(axes) == 1 else list(product(*axes))


def own_coordinates(X: Any) -> set[Hashable]:
    """Return the names of the coordinates whose attributes speak of `X`."""
    # A file may place other variables elsewhere, and xarray attaches those places too.
    declared = X.encoding.get("coordinates", "").split() or X.coords
    return {*declared, *X.dims}


def unstack(values: Floats, grid: GridLayout) -> Any:
    """Return a ``DataArray`` of a value for each column, or of rows of them."""
    full = np.full((*values.shape[:-1], *grid["mask"].shape), np.nan)
    full[..., ~grid["mask"]] = values
    dims = ["row"] * (values.ndim - 1) + grid["dims"]
    attrs = grid.get("attrs", {})
    coords = {name: (*c, attrs.get(name)) for name, c in grid["coords"].items()}
    return require("xarray", "grids").DataArray(full, coords, dims)


def _cell_coordinates(X: Any, rows: list[Hashable]) -> tuple[Any, Any]:
    """Return the coordinates that are the same in all rows, and what they mean."""
    own = own_coordinates(X)
    coords, attrs = {}, {}
    for name, coordinate in X.coords.items():
        along = [dim for dim in rows if dim in coordinate.dims]
        if along and (len(along) == coordinate.ndim or not coordinate.size):
            continue
        first = coordinate.variable.isel(dict.fromkeys(along, 0))
        if along and not first.broadcast_equals(coordinate.variable):
            continue
        coords[name] = first.dims, first.to_numpy()
        if name in own:
            attrs[name] = {k: str(v) for k, v in first.attrs.items() if k in _MEANINGS}
    return coords, attrs


def _mask_invalid(X: Any) -> Any:
    """Make gaps of the values outside the valid range, which xarray leaves alone."""
    if _ENCODINGS & X.attrs.keys():  # it was opened without decoding
        xarray = require("xarray", "grids")
        raw = xarray.Dataset({"X": (X.dims, X.data, X.attrs)})
        decoded = xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)
        X = decoded["X"].assign_coords(X.coords)
    if not _LIMITS & X.attrs.keys():
        return X
    low, high = _valid_range(X)
    invalid = (low > X) | (high < X)
    valid = X.where(~invalid)
    # The range outlives sums and changes of units, and then cuts more than flags. The
    # values outside are counted by their distance: up to the span of the rest, or more.
    span = np.nan_to_num(float(valid.max() - valid.min())) or 1
    distance = np.log10(abs(X - X.clip(low, high)).where(invalid) / span)
    counts, _ = np.histogram(distance.data, _DISTANCE_BINS, _LOG_DISTANCES)
    near, far = np.reshape(np.asarray(counts), (2, -1))
    stray = ((near > 0) & (near <= _MOST_FLAGS)).any() and X.size > _MOST_FLAGS**2
    if stray or np.count_nonzero([near, far]) > _MOST_FLAGS:
        share = 100 * float(invalid.sum() / X.count())
        warn(
            f"{share:.3g}% of X lies outside its valid range, {low:g} to {high:g}, and "
            "counts as missing, but does not look like flags. If X was summed, "
            "scaled or cast, delete valid_range, valid_min and valid_max from X.attrs."
        )
    return valid


def _valid_range(X: Any) -> tuple[float, float]:
    """Return the least and the greatest valid value, in the units of the values.

    A packed value p stands for p · scale_factor + add_offset.
    """
    both = np.ravel(X.attrs.get("valid_range", ()))
    given = both if len(both) == 2 else map(X.attrs.get, ["valid_min", "valid_max"])
    packing = {**_UNPACKED, "dtype": X.dtype, **X.encoding}
    scale, offset = float(packing["scale_factor"]), float(packing["add_offset"])
    stored = np.dtype(packing["dtype"])
    whole = stored.kind in "iu"
    limits = [-np.inf, np.inf]
    for end, limit in enumerate(np.ravel(limit)[0] for limit in given):
        if not is_number(limit):
            continue
        value = float(limit)
        # Limits are packed like the values, unless they are floats beside integers.
        if not (whole and limit.dtype.kind == "f"):
            if str(packing["_Unsigned"]).lower() == "true":
                value %= 256**stored.itemsize
            value, end = value * scale + offset, end if scale > 0 else 1 - end
        limits[end] = value
    # Unpacking rounds, and a value on a limit is valid.
    low, high = limits
    slack = abs(scale) / 2 if whole and X.dtype.kind == "f" else 0
    return low - slack, high + slack
