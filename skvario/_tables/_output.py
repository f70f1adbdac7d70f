"""Transformers whose output stays lazy under scikit-learn's ``set_output``."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from skvario._tables._fitted import fitted_labels
from skvario._tables._read import Columns
from skvario._utils.extras import require
from skvario._utils.lazy import is_lazy
from skvario._utils.typing import Table

Transformer = TypeVar("Transformer", bound=type)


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
        gaps = Columns(np.full((1, values.shape[1]), np.nan), fitted_labels(self))
        example = self.transform(gaps)  # the output's setting has no public getter
        if isinstance(example, np.ndarray):
            return values
        index = None
        if hasattr(X, "iloc"):  # X.index may be read in other partitions than X
            index = X.map_partitions(attrgetter("index")).optimize()
        frames = require("dask.dataframe", "dask")
        return frames.from_dask_array(values, list(example.columns), index)

    return wrapped
