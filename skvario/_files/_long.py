"""From a line for each time and station to a column for each station."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, as_text, describe, is_whole
from skvario._files._known import role
from skvario._utils.memory import check_memory
from skvario._utils.messages import warn


def find_stations(table: pd.DataFrame, kinds: pd.Series, index: Any) -> list[Any]:
    """Return the columns that tell apart the rows of one time, if the table is long."""
    if index is None or (index.is_unique and "station" not in map(role, kinds.index)):
        return []
    n, keys = len(table), {"": pd.factorize(index)[0]}
    others: dict[Any, np.ndarray] = {}
    for name, kind in kinds.items():
        named, (codes, labels) = role(name), pd.factorize(table[name])
        if named == "season" or not 1 < len(labels) - ("" in labels) <= n / 2:
            continue
        # A gauge may be a number or what it measures, but only the first comes in runs.
        once = np.count_nonzero(np.diff(codes)) < len(labels)
        runs = kind == Kind.TEXT or (once and all(map(is_whole, filter(None, labels))))
        # Under any other name, only numbers above those of hours and ranks are ids.
        ids = runs and all(is_whole(label) and int(label) > 99 for label in labels)
        if named == "station" and len(keys) == 1 and (runs or not index.is_unique):
            keys[name] = codes
        elif kind == Kind.TEXT or named in ("station", "about") or ids:
            others[name] = codes

    def count_repeats(*names: Any) -> int:
        return pd.DataFrame(keys | {k: others[k] for k in names}).duplicated().sum()

    # A few repeats are slips, or the hour in which the clocks go back.
    repeats = count_repeats()
    if repeats > n / 10:
        for names in [*combinations(others, 1), *combinations([*others][:10], 2)]:
            if count_repeats(*names) < repeats / 10:
                return [*keys, *names][1:]
        # A list of events has several in one year, but does not start over.
        stacked = index.name == "date" or not index.is_monotonic_increasing
        if len(keys) == 1 and stacked and index.name in ("date", "year", "season"):
            warn(
                f"Dates repeat in {repeats} of {n} rows. For a long table, pass by=, "
                "or else index_col= with all parts of the time."
            )
    return [*keys][1:]


def widen(frame: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each time, and a column for each station and variable."""
    if frame.index.name is None:
        raise ValueError("by= needs the time of each row. Pass index_col= too.")
    codes, names = pd.factorize(_name_stations(stations))
    times = frame.index.unique().sort_values()
    shape = len(times), len(names), frame.shape[1]
    request = f"A table of {shape[0]:,} times at {shape[1]:,} stations"
    check_memory(2 * np.prod(shape), request, "Pass by=False to keep it long.")
    rows = times.get_indexer(frame.index)
    again = pd.Index(rows * len(names) + codes).duplicated()
    if again.any():
        raise ValueError(
            f"{describe(stations, again.argmax())} has a second row for one time. "
            "Pass by= with all columns that tell such rows apart, or by=False."
        )
    values = np.full(shape, np.nan)
    values[rows, codes] = frame
    if shape[2] > 1:
        names = [f"{station} {variable}" for station in names for variable in frame]
    wide = pd.DataFrame(values.reshape(len(times), -1), times, list(names), copy=False)
    return wide.dropna(axis=1, how="all") if shape[2] > 1 else wide


def _name_stations(stations: pd.DataFrame) -> pd.Series:
    """Return each row's station in its commonest spelling, or else the one above."""
    labels = as_text(stations, " ")
    labels = labels.mask(labels == "").ffill().fillna("")
    spellings = labels.value_counts().index.to_series()
    plain = spellings.str.normalize("NFKC").str.casefold().str.rstrip(".")
    return labels.map(spellings.groupby(plain).transform("first"))
