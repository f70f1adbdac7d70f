"""Counting many events at once in a record of bytes, 64 rows to a machine word."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvario._stats import Bounds
from skvario._utils.memory import blocks
from skvario._utils.typing import Ints

WORD_BITS = 64
ALL_ROWS: Any = ~np.uint64(0)

Codes = NDArray[np.uint8]


class Tally(NamedTuple):
    """Numbers of rows, with an entry for each event."""

    #: The event holds.
    held: Ints
    #: It holds, and its columns were observed in the row before.
    following: Ints
    #: Of those, it did not hold in the row before.
    starts: Ints


def distinct(rows: Any) -> tuple[Any, Ints]:
    """Return the different rows of whole numbers, and the place of each among them."""
    # A hash tells the rows apart, and sorts far faster than they do.
    hashes = rows.astype(np.int64) @ np.cumprod(np.full(rows.shape[1], 1_000_003))
    _, firsts, places = np.unique(hashes, return_index=True, return_inverse=True)
    return rows[firsts], places


def fold(codes: Codes) -> Codes:
    """Lay out (d, n) codes as (d, n_words, 64), so that each word follows the last.

    Each bit has its own stretch of the record. The first word only supplies the rows
    before those of the second, and the rows that are added are missing.
    """
    n_words = codes.shape[1] // WORD_BITS + 1
    rows = np.add.outer(range(n_words + 1), n_words * np.arange(WORD_BITS))
    return np.pad(codes, ((0, 0), (1, WORD_BITS))).take(rows, axis=1)


def count_events(folded: Codes, events: Bounds) -> Tally:
    """Count events whose bounds are on the codes, in which 0 is a missing value.

    A lower bound of 0 asks that a column be observed, and one of −1 asks nothing.
    """
    limits, places = distinct(events.stacked.reshape(-1, 3 * len(folded)))
    low, high, levels, k = events.like(limits)
    # For each column: the rows above each distinct bound, as bits; and which of those
    # are each event's four bounds.
    columns = []
    bounds = np.array([low.clip(max=0), low, high, levels])
    for codes, own in zip(folded, bounds.T, strict=True):
        marks, which = np.unique(own, return_inverse=True)
        above = np.array([np.packbits(codes > mark) for mark in marks.tolist()])
        columns.append((above.view(np.uint64), which.reshape(own.shape)))

    counts = []
    for part in blocks(len(limits), folded[0].size // WORD_BITS * (4 + k)):
        seen = holds = ALL_ROWS
        passed: list[Any] = [ALL_ROWS, *[~ALL_ROWS] * k]  # c or more columns do
        for above, which in columns:
            observed, least, most, level = above[which[part].T]
            seen, holds = seen & observed, holds & least & ~most
            passed[1:] = [more | (fewer & level) for fewer, more in pairwise(passed)]
        holds &= passed[k]
        now, before = holds[:, 1:], holds[:, :-1]
        following = now & seen[:, :-1]
        bits = now, following, following & ~before
        counts.append([np.bitwise_count(each).sum(1, np.intp) for each in bits])
    return Tally._make(np.hstack(counts)[:, places.reshape(events.low.shape[:-1])])
