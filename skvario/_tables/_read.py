"""The one place where a caller's table becomes a float array."""

from typing import Any

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from skvario._tables._cells import column_to_floats
from skvario._utils.messages import column_names, name_columns
from skvario._utils.typing import Floats, Names, Table

_ONE_COLUMN = (
    "X has 1 feature(s), but dependence needs at least 2 columns. If it came from a "
    "file, check read_csv's sep= (such as ';'), decimal=, and skiprows= for a title "
    "above the header."
)


def read_table(X: Table, *, min_rows: int = 1, min_columns: int = 1) -> Floats:
    """Return `X` as a 2-d float64 array with NaN for every kind of gap.

    The result may share memory with `X`: never write to it.
    """
    names = column_names(X)
    if min_columns > 1 and names is not None and len(names) == 1:
        raise ValueError(f"{_ONE_COLUMN} The one column is {names[0][:60]!r}.")
    array: Floats = check_array(
        _to_floats(X, names),
        dtype=np.float64,
        ensure_all_finite=False,
        ensure_min_samples=min_rows,
        input_name="X",
    )
    if array.shape[1] < min_columns:
        raise ValueError(_ONE_COLUMN)
    infinite = np.isinf(array)
    if infinite.any():
        columns = name_columns(np.flatnonzero(infinite.any(axis=0)), names)
        raise ValueError(
            f"X has infinite values in {columns}, first in row "
            f"{infinite.any(axis=1).argmax()}. Replace them with NaN if they are gaps."
        )
    return array


def validate_table(
    estimator: Any, X: Table, *, reset: bool, min_rows: int = 1, min_columns: int = 1
) -> Floats:
    """Read `X`, and record its columns on `estimator` or compare them with it."""
    is_frame = column_names(X) is not None
    if is_frame and not reset:  # other columns are the cause of whatever they hold
        validate_data(estimator, X, reset=False, skip_check_array=True)
    array = read_table(X, min_rows=min_rows, min_columns=min_columns)
    if reset or not is_frame:
        source = X if is_frame else array
        validate_data(estimator, source, reset=reset, skip_check_array=True)
    return array


def read_transformed(estimator: Any, X: Table) -> Floats:
    """Read the input of ``inverse_transform``, which may have lost its names."""
    if column_names(X) is not None and hasattr(estimator, "feature_names_in_"):
        return validate_table(estimator, X, reset=False)
    array = read_table(X)
    if array.shape[1] != estimator.n_features_in_:
        raise ValueError(
            f"X has {array.shape[1]} features, but {type(estimator).__name__} is "
            f"expecting {estimator.n_features_in_} features as input."
        )
    return array


def check_columns_vary(low: Floats, high: Floats, names: Names) -> None:
    """Refuse empty and constant columns, given each one's least and greatest value."""
    if (empty := np.flatnonzero(np.isnan(low))).size:
        raise ValueError(
            f"X has only missing values in {name_columns(empty, names)}. "
            "Drop what is empty; if the file's lines end in a separator, use "
            "read_csv(..., index_col=False)."
        )
    if (low == high).any():
        raise ValueError(
            f"X is constant in {name_columns(np.flatnonzero(low == high), names)}. "
            "Such a column has no extremes: drop it."
        )


def column_range(X: Floats) -> tuple[Floats, Floats]:
    """Return each column's least and greatest observed value; NaN if it has none."""
    return np.fmin.reduce(X, axis=0), np.fmax.reduce(X, axis=0)


def _to_floats(X: Table, names: Names) -> Any:
    """Convert what ``check_array`` would misread, or refuse without a column's name."""
    if names is not None:
        if hasattr(X, "iloc"):
            if all(isinstance(t, np.dtype) and t.kind in "biuf" for t in X.dtypes):
                return X.to_numpy(dtype=np.float64)
            columns = [X.iloc[:, j].to_numpy() for j in range(len(names))]
        else:
            columns = [np.asarray(X[name]) for name in names]
    else:
        if isinstance(X, np.ma.MaskedArray):
            dtype = np.float64 if X.dtype.kind in "biuf" else object
            X = np.ma.filled(X.astype(dtype), np.nan)
        elif isinstance(X, list | tuple):
            masked = any(isinstance(row, np.ma.MaskedArray) for row in X)
            return _to_floats(np.ma.array(X) if masked else np.array(X), None)
        if not isinstance(X, np.ndarray) or X.ndim != 2 or X.dtype.kind in "biuf":
            return X
        columns = list(X.T)
    floats = np.empty((len(X), len(columns)), order="F")
    for j, values in enumerate(columns):
        floats[:, j] = column_to_floats(values, name_columns([j], names))
    return floats
