"""Events in the data's units, read from a caller's mappings, arrays or frames."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skvario._tables import axis_labels, find_columns, frame_labels, read_table
from skvario._utils.extras import require
from skvario._utils.messages import name_columns
from skvario._utils.params import is_number
from skvario._utils.typing import Bools, Floats, Ints, Names


class Event(NamedTuple):
    """Levels with a row for each event, and NaN for a column that has none."""

    above: Floats
    below: Floats
    given: Floats
    #: So many of `above` are enough; 0 stands for all.
    at_least: int = 0

    @classmethod
    def of(cls, above: Floats, at_least: int = 0) -> "Event":
        """Return the events that levels are exceeded."""
        none = np.full_like(above, np.nan)
        return cls(above, none, none, at_least)

    @property
    def condition(self) -> "Event":
        """The events that `given` holds."""
        return Event.of(self.given)

    @property
    def empty(self) -> Bools:
        """Which events have no level but in `given`."""
        return np.logical_and.reduce(np.isnan(np.c_[self.above, self.below]), axis=1)

    def take(self, index: Any) -> "Event":
        """Return a part of the levels."""
        return Event._make([*(part[index] for part in self[:3]), self.at_least])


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


def read_levels(joint: Any, **arguments: Any) -> Levels:
    """Read each argument's levels, for the columns of a fit."""
    names, d = joint.labels, len(joint.names)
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
    values = np.full((len(read), int(np.prod(shape)), len(columns)), np.nan)
    for table, named in zip(values, read, strict=True):
        for j, cell in named.items():
            table[:, columns.searchsorted(j)] = np.broadcast_to(cell, shape).ravel()
    labels = indexes[0] if indexes and shape == (len(indexes[0]),) else None
    return Levels(columns, list(values), shape, labels)


def without(levels: Any, labels: list[Any]) -> Any:
    """Return rows of a table, or one as a Series, less some columns."""
    if labels and hasattr(levels, "iloc"):
        return levels.drop(labels, axis=levels.ndim - 1, errors="ignore")
    if labels and (names := frame_labels(levels)) is not None:
        used = [label for label in labels if label in names]
        return nw.from_native(levels).drop(used).to_native()
    return levels


def read_numbers(joint: Any, **arguments: Any) -> list[Floats]:
    """Return one number for each of all columns, or NaN, for each argument."""
    levels = read_levels(joint, **arguments)
    if levels.shape:
        raise ValueError(
            f"{' and '.join(arguments)} must have one finite number for a column; got "
            f"an array of shape {levels.shape}."
        )
    numbers = np.full((len(arguments), len(joint.names)), np.nan)
    numbers[:, levels.columns] = np.concatenate(levels.values)
    return list(numbers)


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
    elif np.ndim(levels) == 1 and ((keys := axis_labels(levels)) or len(levels) == d):
        cells = list(np.asarray(levels))
    else:
        example = {0 if names is None else names[0]: 1.5}
        raise ValueError(
            f"{argument} must map columns to numbers, as in {example}, or hold a "
            f"number for each of the {d} columns; got {levels!r:.80}."
        )
    columns = range(d) if keys is None else find_columns(keys, names, d, argument)
    found = {}
    for j, cell in zip(columns, cells, strict=True):
        if not (rows or _is_finite(cell)):
            raise ValueError(
                f"{argument} must have one finite number for {name_columns([j], names)}"
                f", or an array of them; got {cell!r:.80}."
            )
        if j in found:
            raise ValueError(
                f"{argument} has {name_columns([j], names)} more than once."
            )
        found[j] = cell
    return found


def _is_finite(cell: Any) -> bool:
    array = np.asarray(float(cell) if is_number(cell) else cell)
    return array.dtype.kind in "iuf" and bool(np.isfinite(array).all())
