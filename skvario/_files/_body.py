"""Checking the layout on all lines, and joining the parts that make up the table."""

import re
from collections.abc import Container
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from skvario._files._cells import Kind, Row, Rows, has_values, kind_of, of_kind, within
from skvario._files._columns import name_columns
from skvario._files._known import STATION, Layout, has_role, role
from skvario._files._layout import join_cells, split_comments, to_table, trim_ends
from skvario._utils.messages import shortlist, warn

# Such as "Station: Passau", in the notes above a header.
STATION_TITLE = re.compile(
    rf"(?:{STATION})(?:.?(?:id|no|name)\b)?[ .:=]+(\w.*\b)", re.I
)
# The USGS numbers each site's series in its header.
SERIES_NUMBER = r"^\d+_(?=\d{5})"


def join_body(rows: Rows, layout: Layout, blocks: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the table, indexed by line, from `rows` and `blocks` of plain data.

    A header may be repeated, with notes above it. Its part is joined to the first if it
    goes on with the same table, or has the same names for another station.
    """
    data, _ = split_comments(rows)
    body = within(data, layout.start)
    valued = pd.Index([line for line, row in data.items() if has_values(row)], int)
    valued = valued.append([block.index for block in blocks]).sort_values()
    own = [*map(data.get, layout.header)]
    later = _find_headers(body, valued, own, layout)
    headers = {layout.header_end: layout.names, **later}
    if body:
        blocks.append(to_table(body, max(map(len, headers.values()))))
    table = pd.concat(blocks).sort_index()
    blocks.clear()

    # A part ends with its last value. Below that stand the next one's notes.
    ends = valued[valued.searchsorted(list(later)) - 1]
    # What the first part has above its data, too, is no title of another table. A
    # station without data leaves its names and units among the next one's notes.
    usual = within(data, stop=layout.start).values()
    units = within(data, layout.header_end, layout.start).values()
    heads = {first for first, *_ in units if first}
    parts = []
    stations: list[str] = []
    for (line, names), top, end in zip(
        headers.items(), [0, *ends], [*ends, None], strict=True
    ):
        notes = range(top + 1, line)
        text = "\n".join(join_cells(rows.get(k, [])) for k in notes)
        station, *_ = *STATION_TITLE.findall(text), ""
        above = filter(None, map(data.get, notes))
        titled = any(row not in usual and row[0] not in heads for row in above)
        moved = all([*stations, station]) and station not in stations
        long = "station" in map(role, {*names} & {*layout.names}) and not titled
        if not (long or (names == layout.names and (moved or not titled))):
            warn(f"Left out a second table. To read it, pass header={line - 1}.")
            break
        width = len(names)
        kinds = np.pad(layout.kinds, (0, width))[:width]
        part = table.loc[line + 1 : end, : width - 1]
        parts.append(_check_part(part, body, replace(layout, names=names, kinds=kinds)))
        stations.append(station)
    if len(parts) == 1:
        return parts[0]
    for part, station in zip(parts, stations, strict=True):
        part.columns = [re.sub(SERIES_NUMBER, "", str(name)) for name in part]
        if all(stations) and len({*stations}) > 1 and "station" not in map(role, part):
            part.insert(0, "station", station)
    return pd.concat(map(name_columns, parts))


def _find_headers(
    body: Rows, valued: Container[int], own: list[Row | None], layout: Layout
) -> Rows:
    """Return the names in the rows that repeat the header, or head another table.

    `valued` are the lines that hold a number or a date, and `own` the header's rows.
    """
    headers: Rows = {}
    for line, row in body.items():
        timed = has_role(row[0], "date", "year")
        if line in valued and not timed and row not in own:
            continue
        words = {*of_kind(row, Kind.TEXT, layout.gaps)}
        # Words in the columns of text alone make a row of data.
        astray = words & {*compress(row, layout.kinds != Kind.TEXT)}
        apart = line - 1 not in valued
        new = timed or words & {*layout.names} or (apart and len(words) > 1)
        heads = line + 1 in valued or line + 2 in valued
        if words and row in own[:1]:
            headers[line] = layout.names
        elif astray and new and heads and row not in own and line - 1 not in headers:
            headers[line] = [*map(str, row)]
    return headers


def _check_part(table: pd.DataFrame, body: Rows, layout: Layout) -> pd.DataFrame:
    """Return the data under one header, if their lines agree with it in length."""
    names = layout.names
    table = trim_ends(table, layout)
    used = [
        j for j in table if (layout.header and names[j]) or any(map(kind_of, table[j]))
    ]
    lines = table.index.intersection(list(body))
    # Words after the last number are a remark, such as "provisional".
    most = Kind.TEXT if layout.kinds[-1] == Kind.NUMBER else Kind.GAP
    for line in lines:
        if any(kind_of(cell) > most for cell in body[line][layout.width :]):
            raise ValueError(
                f"Line {line} has more cells than there are columns. Quote a cell that "
                f"holds {layout.sep!r} or, if the split is wrong, pass sep= or header=."
            )
    short = shortlist(str(line) for line in lines if len(body[line]) <= used[-1])
    if short and layout.sep == " ":
        raise ValueError(
            f"Too few cells in line {short}, and spaces do not show which are "
            "missing. Mark each gap, as with NA, and quote names that hold a "
            "space or, if another character splits the cells, pass sep=."
        )
    if short:
        warn(f"Too few cells in line {short}. Took the last columns to be missing.")
    labels = [names[j] for j in used] if layout.header else range(len(used))
    return table[used].set_axis(labels, axis=1)
