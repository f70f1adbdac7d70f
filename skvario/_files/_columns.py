"""Naming the columns of a table, and choosing those that hold measurements."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skvario._files._cells import (
    Kind,
    commonest_kind,
    is_whole,
    of_kind,
    quoted,
    spell,
    spread,
)
from skvario._files._known import TIME_ROLES, Layout, has_role, role
from skvario._files._long import find_stations, widen
from skvario._files._numbers import read_numbers
from skvario._tables import count_totals, find_columns
from skvario._utils.messages import shortlist, warn
from skvario._utils.params import as_list

# Numbers that are all like 20200131 or 202001310630 are dates under any name.
COMPACT_DATE = re.compile(
    r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(\d\d){0,3}"
)
# Rows run backwards if their times fall so many times as often as they rise.
FALLS_PER_RISE = 4


def name_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in missing names and number repeated ones, in place, as pandas does."""
    names: dict[Any, None] = {}
    for j, name in enumerate(table.columns):
        unique, copies = f"Unnamed: {j}" if name == "" else name, 0
        while unique in names:
            copies += 1
            unique = f"{name}.{copies}"
        names[unique] = None
    table.columns = [*names]
    return table


def find_kinds(table: pd.DataFrame, layout: Layout) -> pd.Series:
    """Return what each column mostly holds. Reading it will check every cell."""
    kinds = {}
    sample = spread(name_columns(table)).to_numpy(object).T
    for name, dtype, cells in zip(table, table.dtypes, sample, strict=True):
        kind = commonest_kind(cells, layout.gaps)
        kind = kind or commonest_kind(table[name].unique(), layout.gaps)
        compact = (
            not has_role(name, "station", "about")
            and len({*cells}) > 2
            and all(map(COMPACT_DATE.fullmatch, map(spell, cells)))
        )
        dated = kind == Kind.NUMBER and (compact or dtype.kind == "M")
        kinds[name] = Kind.DATE if dated else kind
    return pd.Series(kinds)


def select(table: pd.DataFrame, keys: Any, argument: str) -> Any:
    """Return the names of the columns that an argument gives, or None for a guess."""
    if keys is None:
        return None
    if keys is False:
        return []
    keys, names = as_list(keys, argument), table.columns
    found = find_columns(keys, [*names], names.size, argument, indices=True)
    return [*names[found]]


def to_frame(
    table: Any, kinds: pd.Series, index: Any, usecols: Any, by: Any, layout: Layout
) -> pd.DataFrame:
    """Return the measurements among the columns that `kinds` still lists."""
    by, usecols = select(table, by, "by"), select(table, usecols, "usecols")
    by = find_stations(table, kinds, index) if by is None else by
    kinds = kinds.drop(by, errors="ignore")
    if usecols is None:
        usecols = _choose(table, kinds, index is not None, by, layout.decimal or ".")
    columns = [n for n in kinds.index if n in usecols and kinds[n] != Kind.DATE]
    if not columns:
        raise ValueError(f"usecols={usecols} has no column of measurements.")
    values = read_numbers(table[columns], layout)
    frame = pd.DataFrame(values, index, columns, copy=False)
    if by:
        return widen(frame, table[by])
    if index is None and count_totals(values) > 1:
        warn(f"Left out line {table.index[-1]}, which is the sum of the lines above.")
        return frame.iloc[:-1]
    if frame.index.name in ("date", "year", "season"):
        earlier, later = index[:-1], index[1:]
        if np.sum(later < earlier) > FALLS_PER_RISE * np.sum(later > earlier):
            warn("The rows run from newest to oldest. Use .sort_index() to turn them.")
    return frame


def _choose(table: Any, kinds: Any, dated: bool, by: list[Any], mark: str) -> list[Any]:
    """Return the columns of measurements, and warn of the others."""
    columns: list[Any] = []
    text, dates = [], []
    for name, kind in kinds.items():
        column, named = table[name], role(name)
        if named == "unnamed" and not columns and _are_row_numbers(column):
            continue
        # What an agency notes of a station, or of a value, is no loss.
        if dated and named == "flag":  # but soil_cd with fractions is cadmium
            cells = " ".join(map(spell, column.unique()))
            if kind != Kind.NUMBER or not re.search(rf"[{mark}]|\b0,", cells):
                continue
        about = dated and named in ("station", "about") and len(table) > 1
        if about and np.max((table.groupby(by)[name] if by else column).nunique()) == 1:
            continue
        if kind == Kind.TEXT:
            example, *_ = of_kind(column.unique(), Kind.TEXT)
            text.append(f"{name!r} (such as {example!r})")
        elif kind == Kind.DATE or (dated and named in TIME_ROLES and len(name) > 2):
            dates.append(repr(name))  # but mm may be rain
        else:
            columns.append(name)
    if Kind.NUMBER not in map(kinds.get, columns):
        listed = shortlist(text) or "none"
        raise ValueError(
            f"The file has no column of measurements. Text: {listed}. If it has, pass "
            "na_values= for words that mark gaps, or else sep= or header=."
        )
    for content, names in ("text", text), ("further dates", dates):
        if names:
            warn(
                f"Dropped the columns that hold {content}: {shortlist(names)}. Pass "
                "usecols=, or else by= for stations and date_format= for dates."
            )
    unnamed = [name for name in columns if has_role(name, "unnamed")]
    if unnamed:
        warn(f"Kept numbers that have no column name, as {quoted(unnamed)}.")
    return columns


def _are_row_numbers(column: pd.Series) -> bool:
    """Recognise the row numbers of pandas and R, also for a selection of rows."""
    whole = all(map(is_whole, spread(column)))
    return whole and (column.is_unique or int(column.iloc[0]) < 2)
