"""Checks on the data of a margin, and warnings for levels that rest on little."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skvario._stats import FAR
from skvario._tables import (
    Columns,
    check_columns_vary,
    column_range,
    warn_about_gap_codes,
)
from skvario._time import read_dates
from skvario._utils.messages import name_columns, shortlist, warn
from skvario._utils.params import check_positive, is_number
from skvario._utils.typing import Floats, Ints, Names, Table

# A record is suspect if it lies this many times as far above the median as the next
# value, and decides a level if it takes that this many times as far.
_APART, _DECIDES = 4, 1.3


def warn_if_decided(
    table: Columns, X: Table, refit: Callable[[int, Floats], float], gap: int = 0
) -> None:
    """Warn where a column's greatest value decides its far levels.

    `refit` gives one from a column's place and values. Rows within `gap` of the
    greatest are of one event with it.
    """
    found = []
    for j, column in enumerate(table.values.T):
        row, middle = int(np.nanargmax(column)), np.nanmedian(column)
        rest = column.copy()
        rest[max(row - gap, 0) : row + gap + 1] = np.nan
        apart = column[row] - middle > _APART * (np.fmax.reduce(rest) - middle) > 0
        if not apart or np.sum(~np.isnan(rest)) < 10:
            continue
        full, without = refit(j, column), refit(j, rest)
        reach = without - middle  # in a heavy tail, the rest may foretell the record
        if full - middle > _DECIDES * reach and column[row] - middle > 2 * reach:
            when = dates.name(row) if (dates := read_dates(X)) else f"row {row}"
            found.append(
                f"{column[row]:g} in {when} takes a far level of "
                f"{name_columns([j], table.names)} from {without:.4g} to {full:.4g}"
            )
    if found:
        warn(
            f"One value decides the answers: {shortlist(found, '; ')}. Check it, and "
            "make it NaN if it is wrong."
        )


def check_prior(prior: Any) -> tuple[float, float] | None:
    """Return the mean and the deviation of a prior on the shape, or None."""
    if prior is None:
        return None
    if np.shape(prior) != (2,) or not (is_number(prior[0]) and -1 < prior[0] < np.inf):
        raise ValueError(
            "shape_prior must be None, or a mean above -1 and a deviation, such as "
            f"(0.05, 0.15); got {prior!r}."
        )
    return float(prior[0]), check_positive(prior[1], "The deviation of shape_prior")


def check_design(table: Columns, design: Floats, moves: str) -> None:
    """Refuse columns whose values cannot tell their parameters; warn of codes."""
    values, names, _ = table
    check_columns_vary(*column_range(values), names)
    k, seen = design.shape[1], ~np.isnan(values)
    warn_about_gap_codes(np.sort(values.T), seen.sum(axis=0), names)
    needed = k + 2 + (k - 1) * (moves == "both")
    if (short := np.flatnonzero(seen.sum(axis=0) < needed)).size:
        raise ValueError(
            f"X has fewer than {needed} values in {name_columns(short, names)}, one "
            "for each parameter. Drop such a column, or pool gauges with RegionalGEV."
        )
    if (tied := np.flatnonzero(count_distinct(values) < 3)).size:
        warn(
            f"X takes only two values in {name_columns(tied, names)}, so a GEV says "
            "little there. Count them, or use JointTail."
        )
    grams = (design[rows].T @ design[rows] for rows in seen.T if k > 1)
    if (alike := np.flatnonzero([np.linalg.cond(gram) > 1e10 for gram in grams])).size:
        raise ValueError(
            f"In the years of {name_columns(alike, names)}, a covariate or the trend "
            "is constant, or follows from the others. Drop one of them."
        )
    if moves == "proportional" and (below := np.flatnonzero((values < 0).any(0))).size:
        raise ValueError(
            "moves='proportional' is for amounts, such as rain, and X has negative "
            f"values in {name_columns(below, names)}. Use 'location' or 'both'."
        )


def count_distinct(values: Floats) -> Ints:
    """Return how many different values each column has."""
    return np.sum(np.diff(np.sort(values, axis=0), axis=0) > 0, axis=0) + 1


def warn_if_irregular(shapes: Floats, names: Names) -> None:
    """Warn where maximum likelihood has run to a shape that it cannot be trusted at."""
    if (wild := np.flatnonzero(np.abs(shapes) > 0.95)).size:
        warn(
            f"Maximum likelihood gives {name_columns(wild, names)} a shape such as "
            f"{shapes[wild[0]]:.2f}, as a short or tied record can by accident. Unless "
            "you expect that, leave shape_prior at its default."
        )


def warn_unless_annual(rows: float) -> None:
    """Warn where a question in years is put to a fit with more rows than one a year."""
    if rows > FAR:
        warn(
            f"The fit had {rows:.3g} rows a year, and takes each for a year. Fit it to "
            "block_maxima(X), or use JointTail."
        )
