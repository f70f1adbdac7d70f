"""The columns in a dict of axes, or in records that name their coordinates."""

import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from skvario._tables import align
from skvario._utils.typing import Names
from skvario.spatial._axes import is_height, known_axes


def holds_axes(
    source: Mapping[Any, Any], argument: str, prefer: Sequence[str], names: Names
) -> bool:
    """Tell a dict of axes from one of sites, which may be called "Site X" or "East"."""
    if names is not None and set(map(str, names)) <= set(map(str, source)):
        return False
    first = _fields(next(iter(source.values()), None))
    if known_axes({key: {} for key in first}, argument, prefer):
        return False
    numbers = [key for key, values in source.items() if are_numbers(_listed(values))]
    if all(len(_listed(source[key])) in (2, 3) for key in numbers):  # as points are
        keys = [key for key in numbers if not is_height(key)]
        if len(keys) > 3 or any(re.search(r"\w \w", str(key)) for key in keys):
            return False
    return bool(known_axes({key: {} for key in numbers}, argument, prefer))


def from_axes(source: Mapping[Any, Any], argument: str) -> tuple[Any, Any]:
    """Return the axes in a dict as columns, and the labels that they have, if any."""
    labelled = [list(v.keys()) for v in source.values() if hasattr(v, "keys")]
    labels = labelled[0] if labelled else None
    columns = {
        key: _listed(align(values, labels, len(labels), argument) if labels else values)
        for key, values in source.items()
    }
    if len(set(map(len, columns.values()))) > 1:
        raise ValueError(f"The axes in {argument} must have a value for each site.")
    return columns, labels


def from_records(records: Any) -> dict[Hashable, Any]:
    """Return the columns of a list of sites, if each names its coordinates."""
    rows = list(map(_fields, records)) if isinstance(records, list | tuple) else []
    keys = dict.fromkeys(key for row in rows for key in row) if all(rows) else {}
    return {key: np.array([row.get(key, np.nan) for row in rows]) for key in keys}


def _fields(record: Any) -> dict[str, Any]:
    """Return the values of a dict, a row of a table or a named tuple by their names."""
    record = record._asdict() if hasattr(record, "_asdict") else record
    items = record.items() if hasattr(record, "items") else []
    return {key: value for key, value in items if isinstance(key, str)}


def _listed(values: Any) -> Any:
    return np.ravel(list(values.values()) if isinstance(values, Mapping) else values)


def are_numbers(values: Any) -> bool:
    """Tell whether an array holds only numbers and gaps."""
    if values.dtype.kind != "O":
        return values.dtype.kind in "iuf"
    return all(value is None or isinstance(value, Number) for value in values)
