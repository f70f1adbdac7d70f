"""Levels by column: read from a caller's mappings, arrays or frames, and labelled."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables._labels import axis_labels, find_columns, frame_labels, or_indices
from skvario._tables._read import read_table
from skvario._utils.extras import data_frame, require
from skvario._utils.memory import check_memory
from skvario._utils.messages import name_columns
from skvario._utils.params import as_list, check_positive, is_number
from skvario._utils.typing import Floats, Ints, Names


class Levels(NamedTuple):
    """The levels of several arguments, broadcast to one row for each event."""

    #: The columns that any argument names.
    columns: Ints
    #: For each argument; NaN where it has no level.
    values: list[Floats]
    shape: tuple[int, ...]
    #: The pandas index of the events, if they came with one.
    labels: Any

    def result(self, answers: Floats) -> Any:
        """Return an answer for each event, in the shape in which they were asked."""
        if not self.shape:
            return float(answers[0])
        if self.labels is None or len(self.shape) > 1:
            return answers.reshape(self.shape)
        return require("pandas", "datasets").Series(answers, self.labels)

    def by_column(self, answers: Floats, names: Names) -> Any:
        """Do as `result`, for an answer to each level of each event."""
        if names is None or len(self.shape) > 1:
            return answers.reshape(*self.shape, -1)
        table = labelled(answers, names)
        if not self.shape:
            return table.iloc[0].rename(None)
        return table if self.labels is None else table.set_axis(self.labels)


def read_levels(names: Names, d: int, **arguments: Any) -> Levels:
    """Read each argument's levels, for the columns of a fit."""
    read = [_read(levels, names, d, name) for name, levels in arguments.items()]
    cells = [cell for named in read for cell in named.values()]
    try:
        shape = np.broadcast_shapes(*map(np.shape, cells))
    except ValueError:
        shapes = " and ".join(sorted({str(np.shape(cell)) for cell in cells}))
        raise ValueError(
            f"The levels must broadcast; they have shapes {shapes}."
        ) from None
    indexes = [cell.index for cell in cells if hasattr(cell, "iloc")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError("Levels that are Series must all have the same index.")
    columns = np.unique([j for named in read for j in named]).astype(np.intp)
    n = int(np.prod(shape, dtype=float))
    if not n:
        raise ValueError("The levels are empty: pass one event or more.")
    check_memory(12 * n * len(columns), f"{n:,} events", "Ask for fewer at a time.")
    values = np.full((len(read), n, len(columns)), np.nan)
    for table, named in zip(values, read, strict=True):
        for j, cell in named.items():
            table[:, columns.searchsorted(j)] = np.broadcast_to(cell, shape).ravel()
    labels = indexes[0] if indexes and shape == (len(indexes[0]),) else None
    return Levels(columns, list(values), shape, labels)


def without(levels: Any, labels: list[Any]) -> Any:
    """Return rows of a table, or one as a Series, less some columns."""
    if labels and hasattr(levels, "iloc"):
        return levels.drop(labels, axis=levels.ndim - 1, errors="ignore")
    if labels and frame_labels(levels) is not None:
        return nw.from_native(levels).drop(map(str, labels), strict=False).to_native()
    return levels


def _read(levels: Any, names: Names, d: int, argument: str) -> dict[int, Any]:
    """Return the level or the levels of each column that has any."""
    if levels is None:
        return {}
    keys: list[Any] | None
    rows = False
    if isinstance(levels, Mapping):
        keys, cells = list(levels), list(levels.values())
    elif frame_labels(levels) is not None or np.shape(levels)[1:] == (d,):
        values, keys, _ = read_table(levels)
        rows, cells = True, list(values.T)
        if hasattr(levels, "iloc"):
            series = require("pandas", "datasets").Series
            cells = [series(cell, levels.index) for cell in cells]
    elif np.ndim(levels) == 1 and (axis_labels(levels) or len(levels) == d):
        keys, cells = axis_labels(levels), list(np.asarray(levels))
    else:
        example = {or_indices(names, d)[0]: 1.5}
        raise ValueError(
            f"{argument} must map columns to numbers, as in {example}, or hold a "
            f"number for each of the {d} columns; got {levels!r:.80}."
        )
    columns = range(d) if keys is None else find_columns(keys, names, d, argument)
    found = {}
    for j, cell in zip(columns, cells, strict=True):
        column = name_columns([j], names)
        if not (rows or _is_finite(cell)):
            raise ValueError(
                f"{argument} must have one finite number for {column}, or an array of "
                f"them; got {cell!r:.80}."
            )
        if j in found:
            raise ValueError(f"{argument} has {column} more than once.")
        found[j] = cell
    return found


def _is_finite(cell: Any) -> bool:
    array = np.asarray(float(cell) if is_number(cell) else cell)
    return array.dtype.kind in "iuf" and bool(np.isfinite(array).all())


def column_index(names: Names, d: int) -> Any:
    """Return the labels, or else the indices, as a pandas index."""
    return require("pandas", "datasets").Index(or_indices(names, d))


def check_years(years: Any) -> Floats:
    """Return one return period, or several, as an array."""
    listed = as_list(np.ravel(years).tolist(), "years")
    periods = [check_positive(period, "years") for period in listed]
    longest = max(periods)
    if longest > 1e30:
        raise ValueError(f"years must be 1e30 at most; got {longest:g}.")
    return np.array(periods)


def labelled(rows: Floats, names: Names) -> Any:
    """Return a data frame, if the columns have labels."""
    if names is None:
        return rows
    columns = column_index(names, len(names))
    return data_frame(rows, columns=columns, copy=False)


def by_column(rows: Floats, names: Names, asked: Any, name: Any = "years") -> Any:
    """Label rows of levels: one, or several if several were asked for."""
    if names is None:
        return rows if np.ndim(asked) else rows[0]
    levels = labelled(rows, names).set_axis(np.ravel(asked)).rename_axis(name)
    return levels if np.ndim(asked) else levels.iloc[0]
