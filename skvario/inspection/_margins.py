"""Raw records as the checks read them."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from skvario._stats import count_overlap
from skvario._tables import load, read_table
from skvario._time import read_calendar
from skvario._utils.memory import check_width
from skvario._utils.messages import pairs_where, warn
from skvario._utils.typing import Bools, Floats, Names, Table
from skvario.preprocessing import rank_table


def margins_in_order(X: Table, min_rows: int) -> tuple[Floats, Names]:
    """Return raw rows on exponential margins, in the order of time; and the labels."""
    X = load(X)
    table = read_table(X, min_rows=min_rows, min_columns=2)
    check_width(table.values.shape)
    margins = rank_table(table)
    return margins[read_calendar(X, table.values).rows], table.names


def warn_if_apart(values: Floats, names: Names, argument: str = "X") -> Bools:
    """Warn of the pairs of columns that no chain of overlaps links, and mark them.

    It is usual for one gauge to replace another in a network, but not for a table to
    fall into parts.
    """
    _, parts = connected_components(count_overlap(values))
    apart = np.not_equal.outer(parts, parts)
    pairs = pairs_where(apart, names)
    if pairs:
        warn(
            f"{argument} never has {pairs} observed together, so the result says "
            "nothing about them. If their times differ, put them on common ones."
        )
    return apart
