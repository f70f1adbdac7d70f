"""Type aliases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

#: An array, a list of rows, or a pandas, polars or Arrow table.
Table: TypeAlias = Any
Names: TypeAlias = Sequence[str] | NDArray[np.object_] | None
Direction: TypeAlias = int | str | ArrayLike
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
