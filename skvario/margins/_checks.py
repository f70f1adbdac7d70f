"""Checks on the data of a margin, and warnings for levels that rest on little."""

from collections.abc import Callable
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import gammainc, gammaincc

from skvario._clusters import RELATIVE_TIE
from skvario._tables import (
    Columns,
    check_columns_vary,
    column_range,
    warn_about_gap_codes,
)
from skvario._time import read_dates
from skvario._utils.floats import count_values, drop_missing
from skvario._utils.messages import columns_where, label, name_columns, shortlist, warn
from skvario._utils.params import check_positive, is_number
from skvario._utils.typing import Bools, Floats, Ints, Names, Table
from skvario.exceptions import MisfitWarning
from skvario.margins._extreme_value import CENSORED_QUANTILE, count_parameters
from skvario.margins._score import Transform

# The greatest value stands apart if it lies this many times as far above the median as
# the next. It decides a far level if it takes that this many times as far.
APART_RATIO, DECIDING_RATIO = 4, 1.3
# A fit without the greatest value needs this many others.
MIN_OTHER_VALUES = 10
# Fewer ties at the least value are chance.
MIN_DRY_YEARS = 4
# A design whose Gram matrix has a greater condition number has a redundant term.
MAX_CONDITION = 1e10
# Maximum likelihood is not trusted at shapes beyond this size.
MAX_REGULAR_SHAPE = 0.95
# Annual maxima come once a year, to within this factor.
MAX_ANNUAL_RATE = 1.5
# Blocks shorter than four weeks gave rivers levels up to 200 times too high.
MAX_BLOCK_RATE = 13.5
#: A count contradicts a fit if it is this unlikely, and off by over this factor. A long
#: record would also prove errors that are too small to matter.
MISFIT_SIZE, MISFIT_RATIO = 0.002, 1.5


class Counts(NamedTuple):
    """How often some events came in the record, and how often a fit expects them."""

    seen: Ints
    expected: Floats
    #: The variance of a count over its mean: 1, or more where rows come in runs.
    dispersion: Any

    def p_values(self) -> Floats:
        """Return the Poisson probability of a count this far out; 1 if it is near.

        Both counts are divided by the dispersion, which gives a number of runs.
        """
        seen, expected = self.seen / self.dispersion, self.expected / self.dispersion
        many, few = seen > MISFIT_RATIO * expected, expected > MISFIT_RATIO * seen
        p = np.ones_like(expected)
        p[many] = gammainc(seen[many], expected[many])
        p[few] = gammaincc(seen[few] + 1, expected[few])
        return p


def warn_if_contradicted(
    counts: list[Counts],
    describe: Callable[[int, int], str],
    advice: str,
    size: float = MISFIT_SIZE,
) -> None:
    """Warn once, of the clearest contradiction in each of `counts` that has any.

    `describe` takes its place in the list and in the arrays, and says what was counted.
    """
    found, n_contradicted = [], 0
    for i, own in enumerate(counts):
        p = own.p_values()
        n_contradicted += int(np.sum(p < size))
        row = int(p.argmin())
        if p[row] < size:
            found.append(
                f"{describe(i, row)} number about {own.seen[row]:,}, where the fit "
                f"expects {own.expected[row]:.4g}"
            )
    if found:
        others = f" In all, {n_contradicted:,} counts disagree." * (n_contradicted > 1)
        warn(
            f"The record contradicts the fit: its {shortlist(found, '; ')}.{others} "
            f"{advice}",
            MisfitWarning,
        )


def midway(lower: Floats, upper: Floats) -> Floats:
    """Return the levels between neighbouring values; NaN where those are tied.

    At such levels, rounding and a pile at an instrument's limit are no misfit.
    """
    tied = np.isclose(lower, upper, rtol=RELATIVE_TIE, atol=0)
    return np.where(tied, np.nan, (lower + upper) / 2)


def check_margins(
    values: Floats, margins: Transform, names: Names, advice: str, dispersions: Any
) -> None:
    """Warn if the upper half of a column of `values` contradicts its fitted margin.

    The test's size is shared among the columns.
    """
    falling = -np.sort(-values, axis=0)
    levels = midway(falling[1:], falling[:-1])
    seen, n = np.arange(1, len(values)), count_values(values)
    levels[seen[:, None] > n / 2] = np.nan
    expected = n * np.exp(-margins(levels))
    counts = list(map(Counts, repeat(seen), expected.T, dispersions))

    def describe(j: int, row: int) -> str:
        return f"rows with {label(j, names)} > {levels[row, j]:.6g}"

    warn_if_contradicted(counts, describe, advice, MISFIT_SIZE / len(counts))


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
    n_observed = count_values(values)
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
    redundant = columns_where(_is_redundant(values, design), names)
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


def _is_redundant(values: Floats, design: Floats) -> Bools:
    """Mark the columns in whose years a term of the design follows from the others."""
    grams = np.einsum("nj,nk,nl->jkl", ~np.isnan(values), design, design)
    return np.linalg.cond(grams) > MAX_CONDITION


def mask_bad_cells(table: Columns, design: Floats, moves: str) -> Columns:
    """Return a grid less the cells that cannot be fitted, with one warning.

    Empty cells are out already. They count towards the warning only if each lies
    alone, since a connected patch is a mask, such as the sea. A grid without one good
    cell is left for `check_design` to refuse.
    """
    values, names, grid = table
    assert grid
    bad = count_values(values) < count_parameters(design, moves)
    bad |= (count_distinct(values) < 2) | _is_redundant(values, design)
    if bad.all():
        return table
    mask, n_empty = grid["mask"].copy(), grid["mask"].sum()
    _, n_patches = ndimage.label(mask)
    n_lost = bad.sum() + n_empty * (n_patches == n_empty)
    if n_lost:
        warn(
            f"X is empty, constant or too short in {n_lost} of its {mask.size} cells. "
            "The fit leaves them out: mask_ marks them, and to_grid gives them NaN."
        )
    mask[~mask] = bad
    kept = names and list(compress(names, ~bad))
    return Columns(values[:, ~bad], kept, grid | {"mask": mask})


def find_dry_limits(values: Floats) -> Floats:
    """Return each column's least value above its dry years; −∞ if it has few or none.

    Dry years share the least value, which is 0 or lies further from the next than
    rounding explains. There are more of them than a fit censors anyway, and over twice
    as many as have any other value.
    """
    limits = np.full(values.shape[1], -np.inf)
    for j, column in enumerate(values.T):
        distinct, counts = np.unique(drop_missing(column), return_counts=True)
        fewest = max(CENSORED_QUANTILE * counts.sum(), MIN_DRY_YEARS)
        if counts.size < 3 or counts[0] < fewest or counts[0] <= 2 * counts[1:].max():
            continue
        least, limit = distinct[:2]
        if least == 0 or limit - least > 2 * np.diff(distinct).min():
            limits[j] = limit
    return limits


def warn_if_dry(values: Floats, names: Names) -> None:
    """Warn of columns with many dry years."""
    n_dry = np.sum(values < find_dry_limits(values), axis=0)
    shares = n_dry / count_values(values).clip(1)
    if shares.any():
        warn(
            f"Up to {shares.max():.0%} of the years are dry, at zero or another floor, "
            f"in {columns_where(shares, names)}. No GEV has such a pile, so short "
            "periods get wrong levels. For those, fit the wet years alone, and divide "
            "their periods by their share of all years."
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


def warn_unless_annual(rows: float, irregular: bool) -> None:
    """Warn where a question in years is put to a fit whose rows are not years."""
    if rows > MAX_ANNUAL_RATE:
        warn(
            f"The fit had {rows:.3g} rows a year, and takes each for a year. Fit it to "
            "block_maxima(X), or use JointTail."
        )
    elif irregular or rows < 1 / MAX_ANNUAL_RATE:
        warn(
            f"The fit had {'uneven rows, ' * irregular}a row for every {1 / rows:.3g} "
            "years, and takes each for a year. If they are maxima of longer blocks or "
            "a list of storms, or if years repeat, fit one row a year or use JointTail."
        )


def check_like_fit(rows: float | None, fitted: float | None) -> None:
    """Refuse to hold a record against a fit to annual maxima, or the reverse."""
    if not (rows and fitted):
        return
    fewer, more = sorted([rows, fitted])
    if fewer <= MAX_ANNUAL_RATE < more / fewer:
        raise ValueError(
            f"X has {rows:.3g} rows a year, and the fit had {fitted:.3g}. Pass rows "
            "like those of the fit; block_maxima(X) gives one a year."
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
