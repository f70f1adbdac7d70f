"""Checks on the data of a margin, and warnings for levels that rest on little."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skvario._tables import (
    Columns,
    check_columns_vary,
    column_range,
    warn_about_gap_codes,
)
from skvario._time import read_dates
from skvario._utils.messages import columns_where, name_columns, shortlist, warn
from skvario._utils.params import check_positive, is_number
from skvario._utils.typing import Floats, Ints, Names, Table
from skvario.margins._extreme_value import count_parameters

# The greatest value stands apart if it lies this many times as far above the median as
# the next. It decides a far level if it takes that this many times as far.
APART_RATIO, DECIDING_RATIO = 4, 1.3
# A fit without the greatest value needs this many others.
MIN_OTHER_VALUES = 10
# A design whose Gram matrix has a greater condition number has a redundant term.
MAX_CONDITION = 1e10
# Maximum likelihood is not trusted at shapes beyond this size.
MAX_REGULAR_SHAPE = 0.95
# Rows that come more often than this in a year are no annual maxima.
MAX_ANNUAL_RATE = 1.5
# Blocks shorter than four weeks gave rivers levels up to 200 times too high.
MAX_BLOCK_RATE = 13.5


def warn_if_decided(
    table: Columns, X: Table, refit: Callable[[int, Floats], float], gap: int = 0
) -> None:
    """Warn where a column's greatest value decides its far levels.

    `refit` gives one from a column's place and values. Rows within `gap` of the
    greatest are of one event with it.
    """
    found = []
    for j, column in enumerate(table.values.T):
        row, median = int(np.nanargmax(column)), np.nanmedian(column)
        greatest, rest = column[row], column.copy()
        rest[max(row - gap, 0) : row + gap + 1] = np.nan
        height = greatest - median
        apart = height > APART_RATIO * (np.fmax.reduce(rest) - median) > 0
        if not apart or np.sum(~np.isnan(rest)) < MIN_OTHER_VALUES:
            continue
        full, without = refit(j, column), refit(j, rest)
        reach = without - median  # in a heavy tail, the rest may foretell the record
        if full - median > DECIDING_RATIO * reach and height > 2 * reach:
            dates = read_dates(X)
            when = dates.name(row) if dates else f"row {row}"
            found.append(
                f"{greatest:g} in {when} takes a far level of "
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
    mean, deviation = prior if np.shape(prior) == (2,) else (np.nan, np.nan)
    if not (is_number(mean) and -1 < mean < np.inf):
        raise ValueError(
            "shape_prior must be None, or a mean above -1 and a deviation, such as "
            f"(0.05, 0.15); got {prior!r}."
        )
    return float(mean), check_positive(deviation, "The deviation of shape_prior")


def check_values(values: Floats, names: Names) -> Ints:
    """Refuse empty and constant columns, and warn of codes; count each one's values."""
    check_columns_vary(*column_range(values), names)
    n_observed = np.sum(~np.isnan(values), axis=0)
    warn_about_gap_codes(np.sort(values.T), n_observed, names)
    return n_observed


def check_design(table: Columns, design: Floats, moves: str) -> None:
    """Refuse columns whose values cannot tell the parameters of their GEV."""
    values, names, _ = table
    needed = count_parameters(design, moves)
    short = columns_where(check_values(values, names) < needed, names)
    if short:
        raise ValueError(
            f"X has fewer than {needed} values in {short}, one for each parameter. "
            "Drop such a column, or pool gauges with RegionalGEV."
        )
    tied = columns_where(count_distinct(values) < 3, names)
    if tied:
        warn(
            f"X takes only two values in {tied}, so a GEV says little there. Count "
            "them, or use JointTail."
        )
    grams = np.einsum("nj,nk,nl->jkl", ~np.isnan(values), design, design)
    redundant = columns_where(np.linalg.cond(grams) > MAX_CONDITION, names)
    if redundant:
        raise ValueError(
            f"In the years of {redundant}, a covariate or the trend is constant, or "
            "follows from the others. Drop one of them."
        )
    negative = columns_where((values < 0).any(axis=0), names)
    if negative and moves == "proportional":
        raise ValueError(
            "moves='proportional' is for amounts, such as rain, and X has negative "
            f"values in {negative}. Use 'location' or 'both'."
        )


def count_distinct(values: Floats) -> Ints:
    """Return how many different values each column has."""
    return np.sum(np.diff(np.sort(values, axis=0), axis=0) > 0, axis=0) + 1


def warn_if_irregular(shapes: Floats, names: Names) -> None:
    """Warn where maximum likelihood has run to a shape that it cannot be trusted at."""
    wild = np.flatnonzero(np.abs(shapes) > MAX_REGULAR_SHAPE)
    if wild.size:
        warn(
            f"Maximum likelihood gives {name_columns(wild, names)} a shape such as "
            f"{shapes[wild[0]]:.2f}, as a short or tied record can by accident. Unless "
            "you expect that, leave shape_prior at its default."
        )


def warn_unless_annual(rows: float) -> None:
    """Warn where a question in years is put to a fit with more rows than one a year."""
    if rows > MAX_ANNUAL_RATE:
        warn(
            f"The fit had {rows:.3g} rows a year, and takes each for a year. Fit it to "
            "block_maxima(X), or use JointTail."
        )


def check_blocks(rows: float) -> str:
    """Refuse rows too frequent to be block maxima; say why others are doubtful.

    Unlike `GEV`, a joint fit allows for the `rows` a year. But it takes one GEV for all
    of them, and dry and wet seasons together pass for a very heavy tail.
    """
    if rows <= MAX_ANNUAL_RATE:
        return ""
    doubt = (
        f"X has {rows:.4g} rows a year, and margins takes each for a block maximum. "
        "Unless all follow one GEV, in every season, levels can be many times too "
        "high. Fit to block_maxima(X), or leave margins out."
    )
    if rows > MAX_BLOCK_RATE:
        raise ValueError(doubt)
    return doubt
