"""The one place where a caller's table becomes floats and labels."""

import datetime
from collections.abc import Hashable
from functools import partial
from math import prod
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from skvario._tables._grid import (
    GridLayout,
    is_data_array,
    row_dimensions,
    stack,
    take_grid_rows,
    time_dimension,
)
from skvario._tables._labels import date_column, frame_labels
from skvario._utils.lazy import gather, is_lazy, whole_rows
from skvario._utils.memory import check_memory, in_gigabytes
from skvario._utils.messages import columns_where, name_columns
from skvario._utils.typing import Floats, Ints, Names, Rows, Table

_DATE_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64)
FILE_ADVICE = "To read a file as it was saved, use skvario.datasets.load_table."
_ONE_COLUMN = "X has 1 feature(s), but dependence needs at least 2 columns."
# A fit holds its table, and three times as much besides.
_COPIES = 4
_TOO_LARGE = (
    "Pass a part of its rows or columns. Or give it as a Dask table to "
    "make_pipeline(RankStandardizer(), Thresholder(), EnsembleVVariogram()), which "
    "reads it block by block."
)
# R marks a missing value with a NaN that lacks this bit, and arithmetic on it warns.
_QUIET_BIT = np.uint64(1 << 51)


class Columns(NamedTuple):
    """A table that has been read. Reading it again costs nothing."""

    #: NaN for every missing value. It may be the caller's memory: never write to it.
    #: It is a Dask array only for a reader that asked for one.
    values: Floats
    names: list[Hashable] | None
    grid: GridLayout | None = None


def load(X: Table, *, lazy: bool = False) -> Table:
    """Bring a lazy table into memory if it fits, as a table of the same kind.

    With `lazy`, one of Dask stays as it is.
    """

    def check(*shape: int) -> None:
        n_cells = prod(shape)
        size = in_gigabytes(n_cells)
        request = f"Loading X, of shape {shape} and {size}, and working on it"
        check_memory(_COPIES * n_cells, request, _TOO_LARGE)

    if lazy and is_lazy(X):
        return X
    if is_data_array(X):
        time_dimension(X)
        check(*X.shape)
        return (X.copy(data=gather(X.data)) if is_lazy(X) else X).compute()
    if is_lazy(X):
        if hasattr(X, "compute_chunk_sizes") and np.isnan(X.shape).any():
            X = X.copy().compute_chunk_sizes()
        check(len(X), *X.shape[1:])
        return gather(X)
    if isinstance(X, np.ndarray) or hasattr(X, "iloc") or issparse(X):
        return X
    frame = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(frame, (nw.DataFrame, nw.Series)):
        return X
    if isinstance(frame, nw.LazyFrame):
        check(frame.select(nw.len()).collect().item(), len(frame.collect_schema()))
        return frame.collect().to_native()
    if hasattr(X, "__arrow_c_stream__") and hasattr(X, "schema"):
        return nw.from_arrow(X, backend="pyarrow").to_native()
    if hasattr(X, "shape") and hasattr(X, "__getitem__"):
        check(*X.shape)  # netCDF, HDF5 or Zarr; unlike np.asarray, this keeps a mask
        return X[...]
    return X


def read_table(
    X: Table,
    *,
    min_rows: int = 1,
    min_columns: int = 1,
    grid: GridLayout | None = None,
    lazy: bool = False,
) -> Columns:
    """Read any table. A ``DataArray`` is read on `grid`, if that is its grid.

    With `lazy`, the values of a Dask table are a Dask array of whole rows. Its cells
    are checked when they are computed, and its length is for `survey` to check.
    """
    if isinstance(X, Columns):
        return X
    X = as_frame(load(X, lazy=lazy))
    X, names, grid = stack(X, grid) if is_data_array(X) else (X, frame_labels(X), None)
    if min_columns > 1 and names is not None and len(names) == 1:
        name = str(names[0])[:60]
        raise ValueError(f"{_ONE_COLUMN} {FILE_ADVICE} The one column is {name!r}.")
    values = _read_blocks(X, names) if is_lazy(X) else _read_cells(X, names, min_rows)
    if values.shape[1] < min_columns:
        raise ValueError(f"{_ONE_COLUMN} {FILE_ADVICE}")
    return Columns(values, names, grid)


def as_frame(X: Table) -> Table:
    """Return a series as a table of one column, and anything else as it is."""
    if is_data_array(X):
        return X.expand_dims(variable=[X.name or 0], axis=1) if X.ndim == 1 else X
    return X.to_frame() if hasattr(X, "to_frame") and hasattr(X, "dtype") else X


def load_frame(X: Table) -> Table:
    """Return a table in memory; a series becomes a table of one column."""
    return as_frame(load(X))


def count_rows(X: Table) -> int:
    """Return the number of rows of a loaded table."""
    return prod(map(X.sizes.get, row_dimensions(X))) if is_data_array(X) else len(X)


def take_rows(X: Table, rows: Ints) -> Table:
    """Return rows of a loaded table, as a table of the same kind."""
    if is_data_array(X):
        return take_grid_rows(X, rows)
    if hasattr(X, "iloc"):
        return X.iloc[rows]
    if frame_labels(X) is None:
        return (X if isinstance(X, np.ndarray) else read_table(X).values)[rows]
    return nw.from_native(X)[rows].to_native()


def _read_cells(X: Table, names: Names, min_rows: int) -> Floats:
    with np.errstate(invalid="ignore"):
        array = check_array(
            _to_floats(X, names),
            dtype=np.float64,
            ensure_all_finite=False,
            ensure_min_samples=min_rows,
            input_name="X",
        )
    return _check_gaps(array, names)


def _read_blocks(X: Table, names: Names) -> Rows:
    """Return a Dask array or DataFrame as a Dask array of floats."""
    if X.ndim != 2 or X.shape[1] == 0:
        got = "no columns" if X.ndim == 2 else f"{X.ndim} dimension(s)"
        raise ValueError(f"X must be a 2D table of rows and columns; it has {got}.")
    read = partial(_read_block, names)
    if hasattr(X, "iloc"):
        meta = np.empty((0, len(names or ())))
        return X.map_partitions(read, meta=meta, enforce_metadata=False)
    return whole_rows(X).map_blocks(read, meta=np.empty((0, 0)))


def _read_block(names: Names, block: Table) -> Floats:
    if frame_labels(block) not in (None, names):
        block = block[names]  # Dask does not check that its partitions agree
    try:
        return _read_cells(block, names, min_rows=0)
    except ValueError as error:
        if " in row " not in str(error):
            raise
        raise ValueError(f"{error} Rows are counted within one block of X.") from None


def _to_floats(X: Table, names: Names) -> Any:
    """Convert what ``check_array`` would misread, or refuse without a column's name."""
    if isinstance(X, list | tuple):
        masked = any(isinstance(row, np.ma.MaskedArray) for row in X)
        X = np.ma.array(X) if masked else np.array(X)
    if isinstance(X, np.ma.MaskedArray):
        dtype = np.float64 if X.dtype.kind in "biuf" else object
        X = np.ma.filled(X.astype(dtype), np.nan)
    if isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind not in "biuf":
        columns = list(X.T)
    elif isinstance(X, np.ndarray) or names is None:
        return X
    elif not hasattr(X, "iloc"):
        columns = [column.to_numpy() for column in nw.from_native(X).iter_columns()]
    elif all(isinstance(t, np.dtype) and t.kind in "biuf" for t in X.dtypes):
        return X.to_numpy(dtype=np.float64)
    else:
        columns = [column.to_numpy() for _, column in X.items()]
    dates = date_column(X)
    if dates is not None:
        del columns[dates]
    floats = np.empty((len(X), len(columns)), order="F")
    for j, values in enumerate(columns):
        floats[:, j] = _column_to_floats(values, name_columns([j], names))
    return floats


def _column_to_floats(values: NDArray[Any], column: str) -> Floats:
    """Convert a column, described in errors as `column`. Gaps become NaN."""
    dates = (
        f"X: {column} holds dates or times. Only a data frame's one column of dates is "
        f"taken as the dates of its rows; drop any other. {FILE_ADVICE}"
    )
    if values.dtype.kind in "mM":
        raise ValueError(dates)
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {column} of X is complex.")
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)

    floats = np.full(len(values), np.nan)
    for row, cell in enumerate(values.tolist()):
        kind = type(cell).__name__
        if kind in ("NoneType", "NAType", "NaTType"):
            continue
        if kind == "Period" or isinstance(cell, _DATE_TYPES):
            raise ValueError(dates)
        try:
            floats[row] = float(cell)
        except ValueError:
            if str(cell).strip():  # a blank cell is a gap
                raise ValueError(
                    f"X: {column} holds text, such as {str(cell)[:60]!r} in row {row}, "
                    f"where numbers are needed. Mend or drop it. {FILE_ADVICE}"
                ) from None
        except TypeError as error:
            raise TypeError(f"X: {column}, row {row}: {error}") from None
    return floats


def _check_gaps(array: Floats, names: Names) -> Floats:
    """Refuse infinities, and make every gap an ordinary NaN."""
    finite = np.isfinite(array)
    if finite.all():
        return array
    infinite = np.isinf(array)
    if infinite.any():
        raise ValueError(
            f"X has infinite values in {columns_where(infinite.any(axis=0), names)}, "
            f"first in row {infinite.any(axis=1).argmax()}. If they mark missing "
            "values, use NaN."
        )
    quiet = np.bitwise_and.reduce(array.view(np.uint64), None, where=~finite)
    return array if quiet & _QUIET_BIT else np.where(finite, array, np.nan)
