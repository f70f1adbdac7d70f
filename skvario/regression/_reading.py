"""Reading the columns and the conditions of a table, and judging the latter."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skvario._nonstationary import (
    FIRST,
    MAX_EXTRAPOLATION,
    SEASON,
    YEAR,
    LocationScale,
    Term,
    check_dates,
    find_covariates,
    make_conditions,
    read_covariates,
)
from skvario._tables import count_rows, find_columns, frame_labels
from skvario._time import month_of, read_dates
from skvario._utils.messages import quote, warn
from skvario._utils.params import as_list
from skvario._utils.typing import Floats, Ints, Table
from skvario.exceptions import ExtrapolationWarning

# New rows pass a covariate's record now and then. Beyond this part of its range, that
# is worth a warning.
RANGE_TOLERANCE = 0.05


def find_unused(X: Table, columns: Any, covariates: Any) -> tuple[list[Any], Any]:
    """Return the labels that are in neither argument, and those of the covariates."""
    if columns is None:
        return [], covariates
    names = frame_labels(X)
    if names is None:
        raise ValueError("columns needs a data frame with column names.")
    chosen = find_columns(as_list(columns, "columns"), names, len(names), "columns")
    labels = [covariate.label for covariate in find_covariates(X, covariates)]
    unused = [x for j, x in enumerate(names) if j not in chosen and x not in labels]
    return unused, labels


def drop_columns(X: Table, labels: list[Any]) -> Table:
    """Return `X` less those of the labels that it has."""
    if labels and frame_labels(X):
        return nw.from_native(X).drop(labels, strict=False).to_native()
    return X


def check_dated(X: Table, model: LocationScale) -> None:
    """Refuse a table without dates, if the fit has terms in time."""
    if any(term.source < FIRST for term in model.terms) and read_dates(X) is None:
        raise ValueError(
            "X has no dates, and this fit follows the season or the years. Give it "
            "dates, ask under(), or fit with season=False and trend=False."
        )


def read_conditions(X: Table, model: LocationScale) -> Floats:
    """Return the conditions of a data frame that has no other columns of the fit."""
    check_dated(X, model)
    dates, n = read_dates(X), count_rows(X)
    numbers = read_covariates(X, model.covariates).reshape(n, len(model.covariates))
    dates = check_dates(dates, np.ones((n, 1)))
    return make_conditions(dates, numbers, model.covariates, model.means)


def warn_outside(conditions: Floats, terms: list[Term], months: Ints) -> None:
    """Warn of a number beyond the record, or of a month that is not among its own."""
    for term in terms:
        x = conditions[:, term.source]
        if term.kind == "linear":
            low, high = term.detail
            slack = MAX_EXTRAPOLATION if term.source == YEAR else RANGE_TOLERANCE
            beyond = np.maximum(low - x, x - high)
            if beyond.max() > slack * (high - low):
                warn(
                    f"{quote(term.name)} is asked for at {x[beyond.argmax()]:.5g}, "
                    f"outside the record's range of {low:.5g} to {high:.5g}. The "
                    "dependence there rests on a straight line continued.",
                    ExtrapolationWarning,
                )
        elif (term.source, term.order) == (SEASON, 1):
            unseen = np.setdiff1d(month_of(x), months)
            if unseen.size:
                warn(
                    f"Month {unseen[0] + 1} lies outside the record. The dependence "
                    "there rests on the curve of the other months.",
                    ExtrapolationWarning,
                )
