"""A table's conditions: its rows' times and covariates, as columns of numbers."""

from collections.abc import Hashable
from itertools import filterfalse
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvario._tables import (
    Columns,
    count_rows,
    find_columns,
    find_gap_codes,
    frame_labels,
    time_dimension,
    validate_table,
    with_values,
)
from skvario._time import SLIP, Dates
from skvario._utils.floats import drop_missing, filled_rows
from skvario._utils.messages import quote, shortlist, warn
from skvario._utils.params import is_number
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints, Table

#: The columns of the conditions. The covariates follow from `FIRST` on.
YEAR, SEASON, DAY, FIRST = range(4)
# Text with more classes than this is a label or a misread number, not a category.
MAX_CLASSES = 50


@stored
class Covariate(NamedTuple):
    """A column that is used up."""

    label: Hashable
    #: The classes of a category, as text; None for a number.
    classes: list[str] | None
    #: A number, such as −999, that stands for a missing one.
    code: float | None = None

    def encode(self, cells: NDArray[Any]) -> Floats:
        """Return numbers, or the numbers of the classes; NaN if missing."""
        if self.classes is None and cells.dtype.kind in "biuf":
            numbers = cells.astype(np.float64)
        else:
            numbers = np.fromiter(map(self._number, cells.tolist()), np.float64)
        if np.isinf(numbers).any():
            raise ValueError(f"The covariate {quote(self.label)} has infinite values.")
        return np.where(numbers == self.code, np.nan, numbers)

    def _number(self, cell: Any) -> float:
        if _is_missing(cell):
            return np.nan
        if self.classes is None:
            if not is_number(cell):
                raise ValueError(
                    f"The covariate {quote(self.label)} must be a number; got "
                    f"{cell!r:.60}."
                )
            return cell
        name = _class_name(cell)
        if name not in self.classes:
            raise ValueError(
                f"The covariate {quote(self.label)} has {name:.60}, which the fit has "
                f"not seen. Its classes are {shortlist(self.classes)}."
            )
        return self.classes.index(name)


def find_covariates(X: Table, keys: Any) -> list[Covariate]:
    """Describe some columns of a loaded table, or some coordinates of a grid."""
    if keys is None:
        return []
    keys = [keys] if isinstance(keys, str) or not np.iterable(keys) else list(keys)
    if keys and not hasattr(X, "coords"):
        names = frame_labels(X)
        labels = names or range(np.shape(X)[1])
        keys = [labels[j] for j in find_columns(keys, names, len(labels), "covariates")]
    return [_describe(key, *_cells(X, key)) for key in dict.fromkeys(keys)]


def _describe(label: Hashable, cells: NDArray[Any], categorical: bool) -> Covariate:
    """Return a number with any code for a missing one, or else a category."""
    floats = cells.dtype.kind == "f"  # which need no look at each cell
    seen = (
        drop_missing(cells).tolist()
        if floats
        else list(filterfalse(_is_missing, cells.tolist()))
    )
    if not seen:
        raise ValueError(f"The covariate {quote(label)} has only missing values.")
    if categorical or not (floats or all(map(is_number, seen))):
        classes = sorted({*map(_class_name, seen)})
        if len(classes) > MAX_CLASSES:
            raise ValueError(
                f"The covariate {quote(label)} has {len(classes)} classes, such as "
                f"{classes[0]!r}. Make it a number, or merge them into {MAX_CLASSES} "
                "or fewer."
            )
        return Covariate(label, classes)
    ordered = np.sort(np.array([seen], float))
    code = find_gap_codes(ordered, np.array([len(seen)])).get(0)
    if code is not None:
        warn(
            f"The covariate {quote(label)} has {code:g} at the end of its range, which "
            "is taken to mark a missing value. Make it NaN if so."
        )
    return Covariate(label, None, code)


def has_covariates(X: Table, covariates: list[Covariate]) -> bool:
    """Tell whether a table has all the covariates, by their labels."""
    labels = X.coords if hasattr(X, "coords") else frame_labels(X) or ()
    return all(covariate.label in labels for covariate in covariates)


def read_covariates(X: Table, covariates: list[Covariate]) -> Floats:
    """Return the k covariates of a loaded table as numbers, of shape (n, k)."""
    return np.transpose([c.encode(_cells(X, c.label)[0]) for c in covariates])


def split_covariates(
    estimator: Any, X: Table, covariates: list[Covariate], *, reset: bool = False
) -> tuple[Columns, Floats]:
    """Do as `validate_table`; return the other columns, and then the covariates."""
    numbers = read_covariates(X, covariates)
    labels = [covariate.label for covariate in covariates]
    if labels and frame_labels(X) is not None:
        X = with_values(X, Columns(numbers, labels), numbers)
    elif labels and not hasattr(X, "coords"):
        X = np.array(X, dtype=object)
        X[:, labels] = numbers
    values, names, grid = validate_table(estimator, X, reset=reset, min_rows=1 + reset)
    if not labels or grid:
        return Columns(values, names, grid), numbers if labels else values[:, :0]
    keys = names or range(values.shape[1])
    kept = [j for j, key in enumerate(keys) if key not in labels]
    if not kept:
        raise ValueError("X must have a column besides its covariates.")
    return Columns(values[:, kept], names and [names[j] for j in kept]), numbers


def check_dates(dates: Dates | None, values: Floats) -> Dates | None:
    """Refuse a row that has values but no date. An empty one may take any."""
    if dates is None:
        return None
    undated = np.isnan(dates.years)
    wrong = np.flatnonzero(undated & filled_rows(values))
    if wrong.size:
        raise ValueError(f"Row {wrong[0]} of X has no date. Give it one, or drop it.")
    return dates.take(np.where(undated, undated.argmin(), np.arange(len(undated))))


def time_order(years: Floats) -> Ints:
    """Return the rows in the order of time; as they stand, if many dates repeat."""
    order = np.argsort(years, kind="stable")
    repeats = np.count_nonzero(np.diff(years[order]) == 0)
    return np.arange(len(years)) if repeats > SLIP * len(years) else order


def filled_in_order(values: Floats, conditions: Floats) -> Ints:
    """Return the rows that are not empty, in their `time_order`."""
    order = time_order(conditions[:, YEAR])
    return order[filled_rows(values[order])]


def make_conditions(
    dates: Dates | None, numbers: Floats, covariates: list[Covariate], means: Floats
) -> Floats:
    """Return the year, the season, the time of day and k covariates, as (n, 3 + k).

    A missing number is bridged in time where there are dates, and else is its mean.
    """
    conditions = np.pad(numbers, ((0, 0), (FIRST, 0)))
    if dates:
        conditions[:, :FIRST] = np.c_[dates.years, dates.years % 1, dates.days % 1]
    years = conditions[:, YEAR]
    order = np.argsort(years, kind="stable")
    for k, covariate in enumerate(covariates):
        if covariate.classes is None:
            column = conditions[:, FIRST + k]
            gaps = np.isnan(column)
            seen = order[~gaps[order]]
            if dates and seen.size:
                column[gaps] = np.interp(years[gaps], years[seen], column[seen])
            else:
                column[gaps] = means[k]
    return conditions


def _cells(X: Table, key: Any) -> tuple[NDArray[Any], bool]:
    """Return a covariate's cells, and whether its type says that it is a category."""
    if hasattr(X, "coords"):
        if key not in X.coords or X[key].dims != (time_dimension(X),):
            raise ValueError(
                f"covariates has {quote(key)}, which is not a coordinate of X along "
                "its time."
            )
        cells = X[key].to_numpy()
        return np.tile(cells, count_rows(X) // cells.size), False
    names = frame_labels(X)
    if names is None:
        if not isinstance(key, int):
            raise ValueError(
                f"X has no column names, and the covariate {quote(key)} needs one."
            )
        return np.asarray(X, dtype=getattr(X, "dtype", object))[:, key], False
    if key not in names:
        raise ValueError(f"X lacks the covariate {quote(key)}.")
    if hasattr(X, "iloc"):
        return X[key].to_numpy(), X[key].dtype.name == "category"
    column = nw.from_native(X)[key]
    return np.array(column.to_list(), object), column.dtype in (nw.Categorical, nw.Enum)


def _is_missing(cell: Any) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell or cell == ""


def _class_name(cell: Any) -> str:
    """Name a class, also where a NaN has made floats of whole numbers."""
    return str(int(cell) if is_number(cell) and cell % 1 == 0 else cell)
