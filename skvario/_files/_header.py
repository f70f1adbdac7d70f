"""Which rows hold the column names."""

import re

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, Row, is_whole, kind_of, spell
from skvario._files._known import TIME_ROLES, Layout, role
from skvario._files._stamps import match_stamp

_UNIT = (
    r"([kcmµμndh]?(m|g|l|s|pa|w|wh|bar|mol)|h|hr|d|day|yr|min|sec|t|k|in|ft|cfs|cumecs?"
    r"|mph|kt|kn|knots|pp[mbt]|ug|deg ?[cf]?|[°º] ?[cf]?|%|‰|[$€£]|usd|eur|gbp|chf)"
    r"\^?-?[123¹²³]?"
)
# M and T alone mean "missing" and "trace" in weather records. 14n is a USGS width.
UNITS = re.compile(
    rf"[\[(].*[\])]|units?|(?!(?-i:[MT])$)(1/)?{_UNIT}([/ ·*]{_UNIT})*|\d+[sdn]", re.I
)


def find_header(
    rows: dict[int, Row], comments: dict[int, Row], table: pd.DataFrame, layout: Layout
) -> list[int]:
    """Return the lines of the names, if there are any.

    They lie above the first row in which each cell is of its column's kind, unless they
    are numbers themselves.
    """
    valued, width = layout.kinds >= Kind.NUMBER, table.shape[1]
    kinds = table.loc[:, valued].map(kind_of, gaps=layout.gaps)
    fits = kinds == layout.kinds[valued]
    clean = (fits | (kinds == Kind.GAP)).all(axis=1)
    clean &= fits.sum(axis=1) >= min(2, valued.sum())
    clean &= (kinds == Kind.DATE).any(axis=1) | (Kind.DATE not in layout.kinds)
    start = clean.idxmax() if clean.any() else max(rows)
    above = {line: row for line, row in rows.items() if line <= start}
    expected = layout.kinds[: max(map(len, above.values()))]
    compact = any(len(c) > 7 and match_stamp(c) for c in map(str, rows[start][:2]))
    dated = Kind.DATE in expected

    if not any(len(row) == width and _merit(row, expected) for row in above.values()):
        # numpy and many agencies write the names as a comment.
        above |= {k: r for k, r in comments.items() if k < start and len(r) == width}
    if merits := [(m, k) for k, row in above.items() if (m := _merit(row, expected))]:
        (aligned, *_), best = max(merits)
        # Above dates, several lines with more cells than they have are metadata.
        listed = sum(len(row) > width for row in above.values()) > 1
        if aligned or not (dated and listed) or role(above[best][0]) in TIME_ROLES:
            undated = dated & ~(kinds == Kind.DATE).any(axis=1)
            levels = table.index[(undated | ~fits.any(axis=1)) & (table.index < start)]
            return _add_levels(best, {line: rows[line] for line in levels})

    first = (2 * fits.sum(axis=1) >= valued.sum()).idxmax()
    ids = table.loc[first, valued][kinds.loc[first] >= Kind.NUMBER]
    ids = ids if "%" in str(rows[max(rows)]) else ids.map(spell).str.rstrip("%")
    distinct = 0 < len(ids) == ids.nunique() >= valued.sum() - 1
    are_ids = distinct and all(map(is_whole, ids)) and (dated or not compact)
    if are_ids and (dated or _are_names(ids, table.loc[first + 1 :])):
        return [first]
    # Above dates, words are metadata, unless they start as a header would.
    words = table.loc[: fits.any(axis=1).idxmax() - 1, 0].astype(str).tolist()
    timed = words and role(re.split(r"\W", words[-1])[0]) in TIME_ROLES
    if timed or (words and not (dated or compact)):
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


def join_names(rows: list[Row]) -> list[str]:
    """Return a name for each column. A group's name may stand only over its first."""
    levels = [[str(cell) for cell in row] for row in rows]
    for level in levels[:-1]:
        for j in range(2, len(level)):
            level[j] = level[j] or level[j - 1]
    return [
        next((c for c in cells if role(c) == "year"), " ".join(filter(None, cells)))
        for cells in zip(*levels, strict=False)
    ]


def _add_levels(best: int, rows: dict[int, Row]) -> list[int]:
    """Return the best line, and those near it that tell columns of one name apart."""
    lines = [best]
    for line in best - 1, best + 1, best - 2, best + 2:
        if best in rows and len(rows.get(line, [])) == len(rows[best]):
            more = sorted([*lines, line])
            old, new = (join_names([rows[k] for k in ks])[1:] for ks in (lines, more))
            lines = more if len(set(new)) > len(set(old)) else lines
    return lines


def _merit(row: Row, expected: np.ndarray) -> tuple[bool, bool, int, bool] | None:
    """Rank a row with words over the values: names differ, groups and units repeat."""
    valued = np.flatnonzero(expected >= Kind.NUMBER)
    cells = np.array([*row, *[""] * len(expected)], object)[valued]
    kinds = np.array([kind_of(cell) for cell in cells])
    filled, fits = cells != "", kinds == expected[valued]
    words, roles = filled & ~fits, {*map(role, cells[kinds == Kind.TEXT])}
    if timed := 2 * filled.sum() > len(cells) and bool(roles & {*TIME_ROLES, "time"}):
        can_name = Kind.DATE not in kinds  # as it is in "Date,2020-01-31"
    else:  # a saved index has no name
        enough = 2 * words.sum() > len(cells) or (len(cells) == 2 and words[1])
        can_name = enough and kinds[words].any() and all(map(is_whole, cells[fits]))
    labels = map(str, [cells[0] or "index", *cells[1:][filled[1:]]])
    names = {c for c in labels if role(c) or not (UNITS.fullmatch(c) or c[0] in "<>≤≥")}
    aligned = not any(row[len(expected) :])
    return (aligned, timed or not fits.any(), len(names), timed) if can_name else None


def _are_names(ids: pd.Series, below: pd.DataFrame) -> bool:
    """Tell whether whole numbers count from 0, or stand above fractions."""
    numbers = [c for c in below[ids.index].to_numpy().flat if kind_of(c) == Kind.NUMBER]
    fractions = sum(map(is_whole, numbers)) < 0.02 * len(numbers)
    return len(ids) > 1 and (fractions or list(map(int, ids)) == list(range(len(ids))))
