"""Type aliases."""

from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

#: An array, a list of rows, a pandas, polars or Arrow table, or a DataArray.
Table: TypeAlias = Any
#: Floats in two dimensions: a NumPy array, or a Dask array of whole rows.
Rows: TypeAlias = Any
Names: TypeAlias = Sequence[Hashable] | NDArray[np.object_] | None
Direction: TypeAlias = int | str | ArrayLike
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Result = TypeVar("Result")
