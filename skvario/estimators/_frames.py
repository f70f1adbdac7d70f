"""A fit's results as labelled pandas tables."""

from typing import Any

import numpy as np

from skvario._tables import column_index
from skvario._utils.extras import data_frame
from skvario._utils.typing import Floats, Names


def matrix_frame(matrix: Floats, names: Names) -> Any:
    """Return a matrix with the columns' labels on both axes."""
    index = column_index(names, len(matrix))
    return data_frame(matrix, index, index, copy=True)


def pairs_frame(names: Names, **matrices: Any) -> Any:
    """Return a row for each pair, ranked by the first matrix, largest first."""
    leading = next(iter(matrices.values()))
    i, j = np.triu_indices_from(leading, 1)
    order = np.argsort(-leading[i, j], kind="stable")
    i, j, labels = i[order], j[order], column_index(names, len(leading)).to_flat_index()
    columns = {name: matrix[i, j] for name, matrix in matrices.items()}
    pairs = {"first": labels[i], "second": labels[j]}
    return data_frame(pairs | columns)
