"""The one matcher: what has labels is matched by them or refused.

Columns without names are labelled by their indices. A label also answers to its
text, because a file's header gives "101" where a table of stations gives 101.
"""

import datetime
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvario._utils.lazy import is_lazy
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.params import is_integer
from skvario._utils.typing import Names

NO_NAMES = (
    "The columns have no names; in a pipeline they reach later steps with "
    "set_output(transform='pandas')"
)


def axis_labels(values: Any, axis: int = -1) -> list[Hashable] | None:
    """Return the labels along one axis, by default a table's columns, or None."""
    if isinstance(values, np.ndarray):  # asking narwhals is slow
        return None
    if hasattr(values, "iloc"):
        return values.axes[axis].tolist()
    if hasattr(values, "dims") and hasattr(values, "indexes") and values.dims:
        index = values.indexes.get(values.dims[axis])
        return None if index is None else index.tolist()
    frame = nw.from_native(values, pass_through=True)
    return list(frame.columns) if isinstance(frame, nw.DataFrame) and axis else None


def frame_labels(X: Any) -> list[Hashable] | None:
    """Return the labels of a data frame's columns, less that of its dates; or None."""
    if hasattr(X, "dims") or not hasattr(X, "columns"):
        return None
    labels, dates = axis_labels(X), date_column(X)
    if labels and dates is not None:
        del labels[dates]
    return labels


def only_counts(labels: Sequence[Hashable]) -> bool:
    """Tell whether labels are 0, 1, 2, …, which pandas gives to what has none."""
    return list(labels) == list(range(len(labels)))


def find_columns(
    keys: Sequence[Any], names: Names, d: int, argument: str, *, indices: bool = False
) -> list[int]:
    """Return the columns that labels or indices stand for.

    Integers can be either. They are all read as labels if that works, and otherwise
    as indices. With `indices`, for arguments that are documented to take those, it is
    the other way round.
    """
    by_label = _positions(keys, or_indices(names, d))
    by_index = [
        (int(key) if 0 <= key < d else -1) if is_integer(key) else found
        for key, found in zip(keys, by_label, strict=True)
    ]
    readings = [by_index, by_label] if indices else [by_label, by_index]
    best = min(readings, key=lambda reading: reading.count(-1))
    if -1 in best:
        unknown = _listed(k for k, j in zip(keys, best, strict=True) if j < 0)
        known = f". {NO_NAMES}"
        if names is not None:
            known = f" or labels ({_listed(names)})"
        raise ValueError(
            f"{argument} has {unknown}, which is not among the column indices from 0 "
            f"to {d - 1}{known}."
        )
    if indices and best != by_label and -1 not in by_label:
        warn(
            f"The integers in {argument} are read as column indices, but they are the "
            f"labels of other columns too. For a label, pass its text: '{keys[0]}'."
        )
    return best


def or_indices(names: Names, d: int) -> Any:
    """Return the labels of `d` columns, or else their indices."""
    return range(d) if names is None else names


def match(
    labels: Sequence[Hashable], names: Names, d: int, argument: str, extra: bool = False
) -> list[int]:
    """Return where each of `d` columns stands among `labels`.

    With `extra`, there may be labels that no column has.
    """
    wanted, in_order = list(or_indices(names, d)), list(range(d))
    if list(labels) == wanted:
        return in_order
    order = _positions(wanted, labels)
    if -1 in order and wanted == [f"x{j}" for j in in_order]:  # scikit-learn's default
        order = max(order, _positions(in_order, labels), key=min)
    lacking = [name for name, j in zip(wanted, order, strict=True) if j < 0]
    if lacking and list(labels) == in_order:
        return in_order
    if lacking:
        raise ValueError(
            f"{argument} is matched by label, and has no entry for {_listed(lacking)}; "
            f"it has {_listed(labels)}. "
            f"{f'{NO_NAMES}. ' * (names is None)}An array is read in order."
        )
    counts = Counter(labels) | Counter(wanted)
    used = dict.fromkeys(labels[j] for j in order)
    repeated = [label for label in used if counts[label] > 1]
    if repeated:
        raise ValueError(
            f"{argument} cannot be matched by label: {_listed(repeated)} occurs more "
            "than once."
        )
    if len(labels) > d and not extra:
        unknown = [label for label in labels if label not in used]
        raise ValueError(f"{argument} has {_listed(unknown)}, which X has not.")
    return order


def _listed(labels: Any) -> str:
    return shortlist(map(quote, labels))


def align(values: Any, names: Names, d: int, argument: str, axis: int = -1) -> Any:
    """Put a mapping, or one labelled axis, in the order of the columns.

    What has no labels comes back as it is.
    """
    if isinstance(values, Mapping):
        keys = list(values)
        if all(map(is_integer, keys)):
            keys.sort()
        return [values[keys[j]] for j in match(keys, names, d, argument)]
    labels = axis_labels(values, axis)
    if labels is None:
        return values
    return np.take(np.asarray(values), match(labels, names, d, argument), axis)


def align_rows(values: Any, X: Any, argument: str) -> Any:
    """Put a labelled value for each row in the order of the rows of `X`."""
    if not (hasattr(values, "iloc") and hasattr(X, "iloc")):
        return values
    index = X.index.compute() if is_lazy(X) else X.index
    if values.index.equals(index) or len(values) != len(index):
        return values
    rows = index.tolist()
    if only_counts(rows) and set(values.index) != set(rows):
        return values
    return align(values, rows, len(rows), argument, axis=0)


def check_groups(groups: Any, X: Any, n_rows: int) -> NDArray[Any] | None:
    """Return a label for each row of `X`, or None."""
    if groups is None:
        return None
    labels = np.asarray(align_rows(groups, X, "groups"))
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups must have one label for each of the {n_rows} rows of X; got shape "
            f"{labels.shape}."
        )
    return labels


def align_matrix(
    matrix: Any, argument: str, names: Names = None, rename: bool = False
) -> Any:
    """Put a labelled matrix's rows in its columns' order, and both in that of `names`.

    With `rename`, `names` may instead be new names for the columns as they stand.
    """
    columns, rows = axis_labels(matrix), axis_labels(matrix, 0)
    if columns is None or np.shape(matrix) != (len(columns),) * 2:
        return matrix
    array: NDArray[Any] = np.asarray(matrix)
    if rows is not None and max(_positions(rows, columns)) >= 0:
        array = array[match(rows, columns, len(columns), f"The index of {argument}")]
    if names is None or (rename and -1 in _positions(columns, list(names))):
        return array
    order = match(columns, names, len(names), argument)
    return array[np.ix_(order, order)]


def _positions(keys: Sequence[Any], labels: Sequence[Hashable]) -> list[int]:
    """Return where each key stands among the labels, or −1."""
    places: dict[Hashable, int] = {str(label): j for j, label in enumerate(labels)}
    places |= {label: j for j, label in enumerate(labels)}
    return [
        places.get(key, places.get(str(key), -1)) if isinstance(key, Hashable) else -1
        for key in keys
    ]


def date_column(X: Any) -> int | None:
    """Return the position of a data frame's column of dates, if it has just one."""
    if hasattr(X, "iloc"):
        dated = []
        for j, kind in enumerate(X.dtypes if X.ndim == 2 else []):
            objects = kind.kind == "O" and not is_lazy(X)
            first = next(iter(X.iloc[:, j].dropna()), None) if objects else None
            typed = kind.kind == "M" or kind.name.startswith("period")
            dated.append(typed or isinstance(first, datetime.date))
    else:
        frame = nw.from_native(X, pass_through=True)
        kinds = frame.schema.values() if isinstance(frame, nw.DataFrame) else []
        dated = [kind in (nw.Date, nw.Datetime) for kind in kinds]
    return dated.index(True) if sum(dated) == 1 else None
