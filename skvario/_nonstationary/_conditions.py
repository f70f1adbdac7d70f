"""A table's conditions: its rows' times and covariates, as columns of numbers."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvario._tables import (
    Columns,
    count_rows,
    find_columns,
    frame_labels,
    time_dimension,
    validate_table,
    warn_about_gap_codes,
    with_values,
)
from skvario._time import SLIP, Dates
from skvario._utils.messages import no_data_warnings, quote, shortlist, warn
from skvario._utils.params import is_number
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints, Table

#: The columns of the conditions. The covariates follow from `FIRST` on.
YEAR, SEASON, DAY, FIRST = range(4)
# Text with more classes than this is a label or a misread number, not a category.
_MOST_CLASSES = 50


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
        elif self.classes is None:
            if text := [cell for cell in _observed(cells) if not is_number(cell)]:
                raise ValueError(
                    f"The covariate {quote(self.label)} must be a number; got "
                    f"{text[0]!r:.60}."
                )
            numbers = np.array([np.nan if _is_missing(x) else x for x in cells], float)
        else:
            places = {name: k for k, name in enumerate(self.classes)}
            if unseen := sorted({*map(_text, _observed(cells))} - {*places}):
                raise ValueError(
                    f"The covariate {quote(self.label)} has {shortlist(unseen)}, which "
                    f"the fit has not seen. Its classes are {shortlist(self.classes)}."
                )
            numbers = np.array([places.get(_text(x), np.nan) for x in cells], float)
        if np.isinf(numbers).any():
            raise ValueError(f"The covariate {quote(self.label)} has infinite values.")
        return np.where(numbers == self.code, np.nan, numbers)


def find_covariates(X: Table, keys: Any) -> list[Covariate]:
    """Describe some columns of a loaded table, or some coordinates of a grid."""
    if isinstance(keys, str) or not np.iterable(keys):
        keys = [] if keys is None else [keys]
    keys = list(keys)
    if keys and not hasattr(X, "coords"):
        names = frame_labels(X)
        d = np.shape(X)[1] if names is None else len(names)
        places = find_columns(keys, names, d, "covariates")
        keys = [j if names is None else names[j] for j in places]
    found = []
    for key in dict.fromkeys(keys):
        cells, declared = _cells(X, key)
        if not (seen := _observed(cells)):
            raise ValueError(f"The covariate {quote(key)} has only missing values.")
        numeric = cells.dtype.kind in "iuf" or all(map(is_number, seen))
        classes = None if numeric and not declared else sorted({*map(_text, seen)})
        if classes and len(classes) > _MOST_CLASSES:
            raise ValueError(
                f"The covariate {quote(key)} has {len(classes)} classes, such as "
                f"{classes[0]!r}. Make it a number, or merge them into {_MOST_CLASSES} "
                "or fewer."
            )
        found.append(Covariate(key, classes, None if classes else _code(key, seen)))
    return found


def _code(label: Hashable, numbers: list[float]) -> float | None:
    """Return a covariate's code for a missing value, if it has one, and say so."""
    ordered = np.sort(np.array([numbers], float))
    with no_data_warnings():
        codes = warn_about_gap_codes(ordered, np.array([len(numbers)]), None)
    if codes:
        warn(
            f"The covariate {quote(label)} has {codes[0]:g} at the end of its range, "
            "which is taken to mark a missing value. Make it NaN if so."
        )
    return codes.get(0)


def has_covariates(X: Table, covariates: list[Covariate]) -> bool:
    """Tell whether a table has all the covariates, by their labels."""
    labels = X.coords if hasattr(X, "coords") else frame_labels(X) or ()
    return all(covariate.label in labels for covariate in covariates)


def split_covariates(
    estimator: Any, X: Table, covariates: list[Covariate], *, reset: bool = False
) -> tuple[Columns, Floats]:
    """Do as `validate_table`; return the other columns, and then the covariates."""
    numbers = np.transpose([c.encode(_cells(X, c.label)[0]) for c in covariates])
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
    if dates is None or not (undated := np.isnan(dates.years)).any():
        return dates
    if (rows := np.flatnonzero(undated & ~np.isnan(values).all(axis=1))).size:
        raise ValueError(f"Row {rows[0]} of X has no date. Give it one, or drop it.")
    return dates.take(np.where(undated, undated.argmin(), np.arange(len(undated))))


def time_order(years: Floats) -> Ints:
    """Return the rows in the order of time; as they stand, if many dates repeat."""
    order = np.argsort(years, kind="stable")
    repeats = np.count_nonzero(np.diff(years[order]) == 0)
    return np.arange(len(years)) if repeats > SLIP * len(years) else order


def make_conditions(
    dates: Dates | None, numbers: Floats, covariates: list[Covariate], means: Floats
) -> Floats:
    """Put times and covariates side by side.

    A missing number is bridged in time where there are dates, and else is its mean.
    """
    conditions = np.c_[np.zeros((len(numbers), FIRST)), numbers]
    if dates is not None:
        conditions[:, :FIRST] = np.c_[dates.years, dates.years % 1, dates.days % 1]
    order = np.argsort(conditions[:, YEAR], kind="stable")
    for column, covariate, mean in zip(
        conditions.T[FIRST:], covariates, means, strict=True
    ):
        if covariate.classes is None and (gaps := np.isnan(column)).any():
            seen, times = order[~gaps[order]], conditions[:, YEAR]
            bridged = dates is not None and len(seen)
            column[gaps] = (
                np.interp(times[gaps], times[seen], column[seen]) if bridged else mean
            )
    return conditions


def _cells(X: Table, key: Any) -> tuple[NDArray[Any], bool]:
    """Return a covariate's cells, and whether its type says that it is a category."""
    if hasattr(X, "coords"):
        if key not in X.coords or X[key].dims != (time_dimension(X),):
            raise ValueError(
                f"covariates has {quote(key)}, which is not a coordinate of X along "
                "its time."
            )
        return np.tile(X[key].to_numpy(), count_rows(X) // len(X[key])), False
    if (names := frame_labels(X)) is None:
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


def _observed(cells: NDArray[Any]) -> list[Any]:
    return [cell for cell in cells.tolist() if not _is_missing(cell)]


def _text(cell: Any) -> str:
    """Name a class, also where a NaN has made floats of whole numbers."""
    return str(int(cell) if is_number(cell) and cell % 1 == 0 else cell)
