"""Checking the layout on all lines, and joining the parts that make up the table."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, Row, has_values, kind_of
from skvario._files._columns import name_columns
from skvario._files._known import STATION, Layout, role
from skvario._files._layout import split_comments, to_table, trim_ends
from skvario._utils.messages import shortlist, warn

_TITLE = re.compile(rf"(?:{STATION})(?:.?(?:id|no|name)\b)?[ .:=]+(\w.*\b)", re.I)
_SERIES = r"^\d+_(?=\d{5})"  # the USGS numbers each site's series in its header


def join_body(
    rows: dict[int, Row], blocks: list[pd.DataFrame], layout: Layout
) -> pd.DataFrame:
    """Return the table, indexed by line, from its odd `rows` and plain `blocks`."""
    data = split_comments(rows)[0]
    headers = {max(layout.header or [0]): layout.names} | _find_headers(data, layout)
    if odd := {line: row for line, row in data.items() if line >= layout.start}:
        blocks.append(to_table(odd, max(map(len, headers.values()))))
    table = pd.concat(blocks).sort_index()
    blocks.clear()

    # A part starts with its notes: the lines without values above its header.
    starts = [1, *(_start_of_notes(line, rows, data) for line in [*headers][1:])]
    preamble, parts = [rows[k] for k in range(1, min(headers))], []
    # A station without data leaves its names and units among the next one's notes.
    heads = {rows[k][0] for k in range(min(headers), layout.start) if k in data} - {""}
    stations: list[str] = []
    for line, start, end in zip(headers, starts, [*starts[1:], np.inf], strict=True):
        names, notes = headers[line], range(start, line)
        found = _TITLE.search("\n".join(" ".join(map(str, rows[k])) for k in notes))
        station = found[1] if found else ""
        above = [data[k] for k in notes if k in data and data[k][0] not in heads]
        titled = any(row not in preamble for row in above)
        moved = all([*stations, station]) and station not in stations
        long = "station" in map(role, {*names} & {*layout.names}) and not titled
        if not (long or (names == layout.names and (moved or not titled))):
            warn(f"Left out a second table. To read it, pass header={line - 1}.")
            break
        kinds = np.r_[layout.kinds, [Kind.GAP] * len(names)][: len(names)]
        part = table.loc[line + 1 : end - 1, : len(names) - 1]
        parts.append(_check_part(part, data, replace(layout, names=names, kinds=kinds)))
        stations.append(station)
    if len(parts) == 1:
        return parts[0]
    for part, station in zip(parts, stations, strict=True):
        part.columns = [re.sub(_SERIES, "", str(name)) for name in part]
        if all(stations) and len({*stations}) > 1 and "station" not in map(role, part):
            part.insert(0, "station", station)
    return pd.concat(map(name_columns, parts))


def _find_headers(rows: dict[int, Row], layout: Layout) -> dict[int, Row]:
    """Return the names in the rows that repeat the header, or head another table."""
    own, headers = [rows.get(line) for line in layout.header or []], {}
    for line, row in rows.items():
        timed = role(row[0]) in ("date", "year")
        if line < layout.start or (has_values(row) and not timed and row not in own):
            continue
        words = {cell for cell in row if kind_of(cell, layout.gaps) == Kind.TEXT}
        # Words in the columns of text alone make a row of data.
        astray = words & {*compress(row, layout.kinds != Kind.TEXT)}
        apart = not has_values(rows.get(line - 1, [])) and line - 1 not in headers
        new = timed or words & {*layout.names} or (apart and len(words) > 1)
        heads = any(has_values(rows.get(line + k, [])) for k in (1, 2))
        if words and row in own[:1]:
            headers[line] = layout.names
        elif astray and new and heads and row not in own and line - 1 not in headers:
            headers[line] = list(map(str, row))
    return headers


def _start_of_notes(line: int, rows: dict[int, Row], data: dict[int, Row]) -> int:
    while line - 1 in rows and not has_values(data.get(line - 1, [])):
        line -= 1
    return line


def _check_part(
    table: pd.DataFrame, rows: dict[int, Row], layout: Layout
) -> pd.DataFrame:
    """Return the data under one header, if their lines agree with it in length."""
    names, width = layout.names, len(layout.names)
    table = trim_ends(table, layout)
    named = names if layout.header else [""] * width
    used = [j for j in table if named[j] or any(map(kind_of, table[j]))]
    first, last = table.index[[0, -1]].tolist()
    rows = {k: row for k, row in rows.items() if first <= k <= last}
    # Words after the last number are a remark, such as "provisional".
    most = Kind.TEXT if layout.kinds[-1] == Kind.NUMBER else Kind.GAP
    if long := [k for k in rows if any(kind_of(c) > most for c in rows[k][width:])]:
        raise ValueError(
            f"Line {long[0]} has more cells than there are columns. Quote a cell that "
            f"holds {layout.sep!r} or, if the split is wrong, pass sep= or header=."
        )
    if short := shortlist(str(k) for k in rows if len(rows[k]) <= used[-1]):
        if layout.sep == " ":
            raise ValueError(
                f"Too few cells in line {short}, and spaces do not show which are "
                "missing. Mark each gap, as with NA, and quote names that hold a "
                "space or, if another character splits the cells, pass sep=."
            )
        warn(f"Too few cells in line {short}. Took the last columns to be missing.")
    table = table[used] if len(used) < width else table
    table.columns = [names[j] for j in used] if layout.header else range(len(used))
    return table
