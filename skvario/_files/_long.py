"""From a line for each time and station to a column for each station."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, as_text, describe, is_whole
from skvario._files._known import role
from skvario._utils.memory import check_memory
from skvario._utils.messages import warn

# Times that repeat in fewer of the rows are slips, or the hour in which clocks go back.
# Columns tell the rows apart if they leave less than this share of the repeats.
FEW_REPEATS = 0.1
# Pairs of columns are tried among the first so many.
MOST_PAIRED = 10
# Whole numbers up to this may be hours or ranks, and are no ids unless named so.
LARGEST_RANK = 99


def find_stations(table: pd.DataFrame, kinds: pd.Series, index: Any) -> list[Any]:
    """Return the columns that tell apart the rows of one time, if the table is long."""
    if index is None or (index.is_unique and "station" not in map(role, kinds.index)):
        return []
    times, _ = pd.factorize(index)
    n = times.size
    stations: list[Any] = []  # the first column that is named as such
    others, codes = [], {}
    for name, kind in kinds.items():
        named, worded = role(name), kind == Kind.TEXT
        code, labels = pd.factorize(table[name])
        filled = labels[labels != ""]
        if named == "season" or not 1 < filled.size <= n / 2:
            continue
        # A gauge may be a number or what it measures, but only the first comes in runs.
        once = np.count_nonzero(np.diff(code)) < labels.size
        runs = worded or (once and all(map(is_whole, filled)))
        ids = runs and all(is_whole(i) and int(i) > LARGEST_RANK for i in labels)
        codes[name] = code
        if named == "station" and not stations and (runs or not index.is_unique):
            stations = [name]
        elif worded or ids or named in ("station", "about"):
            others.append(name)

    def count_repeats(*names: Any) -> int:
        keys = [times, *map(codes.get, [*stations, *names])]
        return pd.DataFrame(dict(enumerate(keys))).duplicated().sum()

    repeats = count_repeats()
    if repeats > FEW_REPEATS * n:
        for names in [*zip(others), *combinations(others[:MOST_PAIRED], 2)]:
            if count_repeats(*names) < FEW_REPEATS * repeats:
                return [*stations, *names]
        # A list of events has several in one year, but does not start over.
        stacked = index.name in ("year", "season") and not index.is_monotonic_increasing
        if not stations and (stacked or index.name == "date"):
            warn(
                f"Dates repeat in {repeats} of {n} rows. For a long table, pass by=, "
                "or else index_col= with all parts of the time."
            )
    return stations


def widen(frame: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each time, and a column for each station and variable."""
    if frame.index.name is None:
        raise ValueError("by= needs the time of each row. Pass index_col= too.")
    codes, names = pd.factorize(_name_stations(stations))
    times = frame.index.unique().sort_values()
    n_times, n_stations, n_variables = times.size, names.size, frame.columns.size
    shape = n_times, n_stations, n_variables
    request = f"A table of {n_times:,} times at {n_stations:,} stations"
    check_memory(2 * np.prod(shape), request, "Pass by=False to keep it long.")
    rows = times.get_indexer(frame.index)
    again = pd.Index(rows * n_stations + codes).duplicated()
    if again.any():
        raise ValueError(
            f"{describe(stations, again.argmax())} has a second row for one time. "
            "Pass by= with all columns that tell such rows apart, or by=False."
        )
    values = np.full(shape, np.nan)
    values[rows, codes] = frame
    wide = pd.DataFrame(values.reshape(n_times, -1), times, copy=False)
    if n_variables == 1:
        wide.columns = [*names]
        return wide
    wide.columns = [f"{station} {variable}" for station in names for variable in frame]
    return wide.dropna(axis=1, how="all")


def _name_stations(stations: pd.DataFrame) -> pd.Series:
    """Return each row's station in its commonest spelling, or else the one above."""
    labels = as_text(stations, " ")
    labels = labels.replace("", None).ffill().fillna("")
    spellings = labels.value_counts().index.to_series()
    plain = spellings.str.normalize("NFKC").str.casefold().str.rstrip(".")
    return labels.map(spellings.groupby(plain).transform("first"))
