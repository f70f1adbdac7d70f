"""Which rows hold the column names."""

import re
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import (
    Kind,
    Row,
    Rows,
    has_values,
    is_whole,
    kind_of,
    of_kind,
    spell,
    within,
)
from skvario._files._known import TIME_ROLES, Layout, has_role, role
from skvario._files._stamps import match_stamp
from skvario._tables import only_counts

_UNIT = (
    r"([kcmµμndh]?(m|g|l|s|pa|w|wh|bar|mol)|h|hr|d|day|yr|min|sec|t|k|in|ft|cfs|cumecs?"
    r"|mph|kt|kn|knots|pp[mbt]|ug|deg ?[cf]?|[°º] ?[cf]?|%|‰|[$€£]|usd|eur|gbp|chf)"
    r"\^?-?[123¹²³]?"
)
# M and T alone mean "missing" and "trace" in weather records. 14n is a USGS width.
UNITS = re.compile(
    rf"[\[(].*[\])]|units?|(?!(?-i:[MT])$)(1/)?{_UNIT}([/ ·*]{_UNIT})*|\d+[sdn]", re.I
)
# Among measurements with fractions, a smaller share than this is whole.
WHOLE_BY_CHANCE = 0.02


def find_header(
    rows: Rows, comments: Rows, table: pd.DataFrame, layout: Layout
) -> list[int]:
    """Return the lines of the names, if there are any. `table` holds the `rows`.

    They lie above the first row in which each cell is of its column's kind, unless they
    are numbers themselves. Titles wider than the table are removed from `rows`.
    """
    valued = layout.kinds >= Kind.NUMBER
    dated = Kind.DATE in layout.kinds
    values = table.loc[:, valued]
    kinds = values.map(kind_of, gaps=layout.gaps)
    fits = kinds == layout.kinds[valued]
    n_fitting, n_valued = fits.sum(axis=1), valued.sum()
    undated = dated & ~(kinds == Kind.DATE).any(axis=1)
    faultless = (fits | (kinds == Kind.GAP)).all(axis=1)
    clean = faultless & ~undated & (n_fitting >= min(2, n_valued))
    start = min(table.index[clean], default=max(rows))

    levels = table.index[(undated | (n_fitting == 0)) & (table.index < start)]
    titles = _find_titles(rows, levels, layout, dated)
    if titles:
        for line in titles:
            del rows[line]
        return find_header(rows, comments, table.drop(titles), layout)

    above, width = within(rows, stop=start + 1), layout.width
    if not any(len(row) == width and _merit(row, layout) for row in above.values()):
        # numpy and many agencies write the names as a comment.
        above |= {k: r for k, r in comments.items() if k < start and len(r) == width}
    merit, best = max((_merit(row, layout), line) for line, row in above.items())
    if merit:
        return _add_levels(best, {line: rows[line] for line in levels})

    # No line has words for the names. The first values may be names all the same.
    first = (2 * n_fitting >= n_valued).idxmax()
    numbers = values.loc[first:, kinds.loc[first] >= Kind.NUMBER].to_numpy()
    ids = [*map(spell, numbers[0])]
    if "%" not in str(rows[max(rows)]):  # then 5% names a quantile
        ids = [cell.rstrip("%") for cell in ids]
    compact = any(len(c) > 7 and match_stamp(c) for c in map(str, rows[start][:2]))
    distinct = 0 < len(ids) == len({*ids}) >= n_valued - 1
    are_ids = distinct and all(map(is_whole, ids)) and (dated or not compact)
    if are_ids and (dated or _are_names(ids, numbers[1:])):
        return [first]
    # Above dates, words are metadata, unless they start as a header would.
    words = table[0][n_fitting.cumsum() == 0].astype(str).tolist()
    if words and (
        not (dated or compact) or has_role(re.split(r"\W", words[-1])[0], *TIME_ROLES)
    ):
        raise ValueError(
            f"No line above line {first} has a name for each column. Pass "
            "header=None if there are no names, header= with their line (from 0), or "
            "sep= if the lines are split wrongly, as at a decimal comma."
        )
    if are_ids:
        raise ValueError(
            f"The whole numbers in line {first} could be column names or data. "
            f"Pass header={first - 1} if they are names, or header=None."
        )
    return []


def _find_titles(rows: Rows, lines: pd.Index, layout: Layout, dated: bool) -> list[int]:
    """Return those of `lines` that are wider than all rows of data, and are no names.

    Rows may all lack their last cells. So a wide line of words counts as names unless,
    above dates, there are several or the cells are split at spaces.
    """
    width = max(len(row) for line, row in rows.items() if line not in lines)
    wide = []
    for line in lines:
        first, *_ = row = rows[line]
        tabular = has_values([first]) or has_role(first, *TIME_ROLES)
        if any(row[width:]) and not tabular:
            wide.append(line)
    surely = dated and (len(wide) > 1 or layout.sep == " ")
    return [line for line in wide if surely or has_values(rows[line])]


def join_names(rows: list[Row]) -> list[str]:
    """Return a name for each column. A group's name may stand only over its first."""
    levels: Any = [[*map(str, row)] for row in rows]
    for level in levels[:-1]:
        level[1:] = accumulate(level[1:], lambda left, name: name or left)
    return [
        next((c for c in cells if has_role(c, "year")), " ".join(filter(None, cells)))
        for cells in zip(*levels, strict=False)
    ]


def _add_levels(best: int, rows: Rows) -> list[int]:
    """Return the best line, and those near it that tell columns of one name apart."""

    def count_names(lines: list[int]) -> int:
        return len({*join_names([rows[line] for line in lines])[1:]})

    lines = [best]
    for step in -1, 1, -2, 2:
        line = best + step
        if best in rows and len(rows.get(line, [])) == len(rows[best]):
            lines = max(lines, sorted([*lines, line]), key=count_names)
    return lines


def _merit(row: Row, layout: Layout) -> tuple[int, ...]:
    """Rank a row as the names of the values; () if it cannot be.

    In this order, it counts to be no wider than the table, to hold no value, to have
    many different names (groups and units repeat), and to name a time.
    """
    valued = np.flatnonzero(layout.kinds >= Kind.NUMBER)
    cells = np.array([*row, *[""] * layout.width], object)[valued]
    kinds = np.array([*map(kind_of, cells)])
    filled, fits = cells != "", kinds == layout.kinds[valued]
    words = filled & ~fits
    roles = map(role, cells[kinds == Kind.TEXT])
    timed = filled.mean() > 0.5 and not {*TIME_ROLES, "time"}.isdisjoint(roles)
    if timed:
        can_name = Kind.DATE not in kinds  # as it is in "Date,2020-01-31"
    else:  # a saved index has no name
        enough = words.mean() > 0.5 or words.tolist() == [False, True]
        can_name = enough and kinds[words].any() and all(map(is_whole, cells[fits]))
    first, *rest = cells
    labels = map(str, filter(None, [first or "index", *rest]))
    names = {c for c in labels if role(c) or not (UNITS.fullmatch(c) or c[0] in "<>≤≥")}
    aligned = not any(row[layout.width :])
    return (aligned, timed or not fits.any(), len(names), timed) if can_name else ()


def _are_names(ids: list[str], below: np.ndarray) -> bool:
    """Tell whether whole numbers count from 0, or stand above fractions."""
    numbers = of_kind(below.flat, Kind.NUMBER)
    fractions = sum(map(is_whole, numbers)) < WHOLE_BY_CHANCE * len(numbers)
    return len(ids) > 1 and (fractions or only_counts([*map(int, ids)]))
