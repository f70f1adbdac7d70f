"""Results as tables of the kind that came in."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables._fitted import fitted_labels
from skvario._tables._grid import row_dimensions
from skvario._tables._read import Columns
from skvario._utils.extras import require
from skvario._utils.lazy import is_lazy
from skvario._utils.typing import Floats, Table

Transformer = TypeVar("Transformer", bound=type)


def with_values(X: Table, table: Columns, values: Floats) -> Table:
    """Return a copy of `X` with new values in the columns of `table`."""
    if table.grid is not None:
        cells = X.transpose(*row_dimensions(X), *table.grid["dims"])
        full = np.full(cells.shape, np.nan)
        rows = cells.shape[: -len(table.grid["dims"])]
        full[..., ~table.grid["mask"]] = values.reshape(*rows, -1)
        return cells.copy(data=full).transpose(*X.dims)
    if table.names is None:
        return values
    if hasattr(X, "iloc"):
        read = X.columns.isin(table.names)
        labels = X.columns[read]
        if labels.tolist() != table.names:
            values = values[:, [*map(table.names.index, labels)]]
        result = type(X)(values, X.index, labels)
        for j in np.flatnonzero(~read).tolist():
            result.insert(j, X.columns[j], X.iloc[:, j].array)
        return result
    columns: dict[Any, Any] = nw.from_native(X).to_dict()
    columns |= dict(zip(table.names, values.T, strict=True))
    return nw.from_dict(columns, backend=nw.get_native_namespace(X)).to_native()


def lazy_output(cls: Transformer) -> Transformer:
    """Make a transformer return a Dask DataFrame where it would a data frame.

    scikit-learn would load the whole result into one of pandas or polars.
    """
    for name in ("transform", "fit_transform"):
        setattr(cls, name, _stay_lazy(getattr(cls, name)))
    return cls


def _stay_lazy(method: Any) -> Callable[..., Table]:
    @wraps(method)
    def wrapped(self: Any, X: Table, *args: Any, **kwargs: Any) -> Table:
        if not is_lazy(X):
            return method(self, X, *args, **kwargs)
        values = method.__wrapped__(self, X, *args, **kwargs)
        empty = Columns(np.full((1, values.shape[1]), np.nan), fitted_labels(self))
        example = self.transform(empty)  # the output's setting has no public getter
        if isinstance(example, np.ndarray):
            return values
        index = None
        if hasattr(X, "iloc"):  # X.index may be read in other partitions than X
            index = X.map_partitions(attrgetter("index")).optimize()
        frames = require("dask.dataframe", "dask")
        return frames.from_dask_array(values, list(example.columns), index)

    return wrapped
