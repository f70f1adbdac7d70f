"""Which row holds the column names."""

import re

import numpy as np

from skvario._files._cells import Kind, is_whole, time_part

_UNIT = (
    r"([kcmµμndh]?(m|g|l|s|pa|w|wh|bar|mol)|h|hr|d|day|yr|min|sec|t|k|in|ft|cfs|cumecs?"
    r"|mph|kt|kn|knots|pp[mbt]|ug|deg ?[cf]?|[°º] ?[cf]?|%|‰|[$€£]|usd|eur|gbp|chf)"
    r"\^?-?[123¹²³]?"
)
_UNITS = re.compile(rf"[\[(].*[\])]|units?|(1/)?{_UNIT}([/ ·*]{_UNIT})*", re.I)


def is_unit(cell: object) -> bool:
    """Tell whether a cell is in brackets, or spells a common unit."""
    flags = ("M", "T")  # "missing" and "trace" in weather records
    return cell not in flags and bool(_UNITS.fullmatch(str(cell)))


def find_header(
    cells: np.ndarray, kinds: np.ndarray, expected: np.ndarray, lines: np.ndarray
) -> int | None:
    """Return the position of the row of names, or None if the data have none.

    `expected` is the kind of each column. Names lie above the first row in which all
    cells are of that kind, unless they are numbers themselves.
    """
    holds_values = expected >= Kind.NUMBER
    cells, kinds = cells[:, holds_values], kinds[:, holds_values]
    expected = expected[holds_values]
    fits = kinds == expected
    clean = (fits | (kinds == Kind.GAP)).all(axis=1)
    clean &= fits.sum(axis=1) >= min(2, len(expected))
    start = int(clean.argmax()) if clean.any() else len(cells) - 1

    candidates = [
        i for i in range(start + 1) if _can_name(cells[i], kinds[i], expected)
    ]
    if candidates:
        return max(reversed(candidates), key=lambda i: _merit(cells[i], fits[i]))

    first = int((2 * fits.sum(axis=1) >= len(expected)).argmax())
    ids = _ids(cells[first], kinds[first])
    if ids and _are_names(ids, cells[first + 1 :], kinds[first + 1 :], expected):
        return first
    if (kinds[: fits.any(axis=1).argmax()] == Kind.TEXT).any():
        raise ValueError(
            f"No line above line {lines[first]} has a name for each column. Pass "
            "header=None if there are no names, header= with their line (from 0), or "
            "sep= if the lines are split wrongly, as at a decimal comma."
        )
    if ids:
        raise ValueError(
            f"The whole numbers in line {lines[first]} could be column names or data. "
            f"Pass header={lines[first] - 1} if they are names, or header=None."
        )
    return None


def _can_name(row: np.ndarray, kinds: np.ndarray, expected: np.ndarray) -> bool:
    """Tell whether a row has words where the columns have values."""
    filled = row.astype(bool) | (kinds == Kind.NUMBER)
    fits = kinds == expected
    if 2 * filled.sum() > len(row) and any(map(time_part, row)):
        return Kind.DATE not in kinds  # as it is in "Date,2020-01-31"
    words = filled & ~fits
    # A saved index has no name.
    enough = 2 * words.sum() > len(row) or (len(row) == 2 and words[1])
    only_gaps = (kinds[words] == Kind.GAP).all()
    return bool(enough and not only_gaps and all(map(is_whole, row[fits])))


def _merit(row: np.ndarray, fits: np.ndarray) -> tuple[bool, int, bool]:
    """Rank a row: names are words and differ, where groups and units repeat."""
    names_time = any(map(time_part, row))
    cells = [row[0] or "index", *filter(None, row[1:])]
    names = {c for c in cells if not is_unit(c) and str(c)[0] not in "<>≤≥~"}
    return names_time or not fits.any(), len(names), names_time


def _ids(row: np.ndarray, kinds: np.ndarray) -> dict[int, int]:
    """Return the numbers of a row by their column, if they could be station ids."""
    numbers = np.flatnonzero(kinds == Kind.NUMBER)
    ids = {int(j): int(row[j]) for j in numbers if is_whole(row[j])}
    enough = len(set(ids.values())) >= max(len(numbers), len(row) - 1)
    return ids if enough and Kind.DATE not in kinds else {}


def _are_names(
    ids: dict[int, int], cells: np.ndarray, kinds: np.ndarray, expected: np.ndarray
) -> bool:
    """Tell whether ids lack the date of other rows, count from 0, or top fractions."""
    if Kind.DATE in expected or list(ids.values()) == list(range(max(len(ids), 2))):
        return True
    below = cells[:, list(ids)][kinds[:, list(ids)] == Kind.NUMBER]
    return len(ids) > 1 and sum(map(is_whole, below)) < 0.02 * len(below)
