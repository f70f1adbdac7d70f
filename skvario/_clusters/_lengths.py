"""How long the episodes of an event last, counted in the record.

A rare event has few episodes or none. So it is lowered, keeping its shape, until it
has enough.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvario._clusters._episodes import sliding_max
from skvario._stats import Bounds, count_sets
from skvario._utils.storage import stored
from skvario._utils.typing import Floats, Ints

# Clusters are counted where the square roots of the bounds are multiples of this, and
# interpolated. So they are continuous, and many events share few counts.
_MESH = 0.1
# No record tells margins beyond this apart.
_FARTHEST = 100.0

Codes = NDArray[np.uint8]
#: So many episodes give their mean length to about a tenth.
ENOUGH_EPISODES = 60
#: No event is lowered past this margin, a share of 30%, where episodes run together.
LOWEST = 1.2
# Fewer windows than this have no tail.
_FEWEST = 10


@stored
@dataclass
class Clusters:
    """A record in the order of time, for the mean lengths of episodes in rows."""

    run_length: int
    #: A byte for each value, a column to a row; 0 if it is missing. The bytes are even
    #: in the log odds of the rank, so the tails keep their detail.
    codes: Codes
    #: The value that each byte stands for.
    levels: Floats

    def select(self, columns: Any) -> "Clusters":
        """Return those of some columns."""
        return Clusters(self.run_length, self.codes[columns], self.levels[columns])

    @property
    def series(self) -> Floats:
        """The values, with a row for each slot."""
        return np.take_along_axis(self.levels, self.codes, axis=1).T

    @cached_property
    def _maxima(self) -> Codes:
        return sliding_max(self.codes.T, self.run_length).T.copy()

    @cached_property
    def _margins(self) -> Floats:
        """That of each byte: of the middle of its share of the windows."""
        counts = np.array([np.bincount(row, minlength=256)[1:] for row in self._maxima])
        above = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
        margins = -np.log((above - counts / 2).clip(0.25) / above[:, :1])
        return np.where(above == above[:, :1], 0, margins)  # dry days are never up

    @cached_property
    def _steps(self) -> tuple[Codes, Ints]:
        """The windows' maxima where any changes, which is seldom; and for how long."""
        maxima = self._maxima
        starts = np.flatnonzero(np.r_[True, (maxima[:, 1:] != maxima[:, :-1]).any(0)])
        return maxima.take(starts, axis=1), np.diff(starts, append=maxima.shape[1])

    @cached_property
    def _known(self) -> dict[Any, Any]:
        """The nodes' lengths and the counts so far: near events share most of them."""
        return {}

    def lengths(self, events: Bounds) -> Floats:
        """Return a length for each event, from the corners of its simplex."""
        stacked = events.stacked.clip(0, _FARTHEST)
        position = np.sqrt(stacked.reshape(-1, stacked.shape[-1])) / _MESH
        parts = position - (corner := np.floor(position))
        cuts = np.c_[np.ones(len(parts)), -np.sort(-parts[:, parts.any(axis=0)])]
        rows, corners = np.nonzero(weights := -np.diff(cuts, append=0))
        nodes = corner.take(rows, 0) + (parts[rows] >= cuts[rows, corners, None])
        # A hash tells the nodes apart, and sorts far faster than they do.
        factors = np.cumprod(np.full(nodes.shape[1], 1_000_003))
        first, same = np.unique(nodes.astype(np.int64) @ factors, True, True)[1:]
        lengths = [self._at_node(node, events) for node in nodes[first]]
        total = np.bincount(rows, weights[rows, corners] * np.log(lengths)[same])
        return np.exp(total).reshape(stacked.shape[:-1])

    def of_sets(self, size: int, margin: float) -> float:
        """Return the mean length of the episodes of all sets of `size` columns."""
        table = np.pad(self._margins, ((0, 0), (1, 0)))
        margins = np.take_along_axis(table, self._maxima, 1).T
        level = min(margin, np.log(len(margins) / self.run_length / ENOUGH_EPISODES))
        while (
            count := count_sets(margins > level, size, episodes=True)
        ) < ENOUGH_EPISODES and level > LOWEST:
            level -= 0.25
        rows = count_sets(margins > level, size) * _joined(margin) / _joined(level)
        return max(rows / count, 1) if count else self.run_length

    def _at_node(self, node: Floats, like: Bounds) -> float:
        if (key := (node.tobytes(), like.at_least)) not in self._known:
            bounds = (node * _MESH) ** 2
            bounds[bounds >= _FARTHEST - 1e-9] = np.inf
            self._known[key] = self._lower_and_count(like.like(bounds))
        return self._known[key]

    def _lower_and_count(self, event: Bounds) -> float:
        low, high, levels, k = event
        low = low.clip(max=_FARTHEST)
        top = max(low.max(), np.sort(levels)[k - 1].clip(max=_FARTHEST) if k else 0)
        roots = np.arange(np.sqrt(top), np.sqrt(LOWEST), -_MESH)
        # Higher up, a record cannot hold enough episodes.
        roots = roots[roots**2 < np.log(self.codes.shape[1] / ENOUGH_EPISODES)]
        factors = roots**2 / top if roots.size else [min(LOWEST / max(top, _MESH), 1)]
        lowered = np.multiply.outer(factors, [low, high, levels])
        lowered[:, 1] = np.maximum(lowered[:, 1], high.clip(max=LOWEST))
        columns = np.flatnonzero(event.involved).tolist()
        limits = np.zeros((len(factors), 3, len(columns)), np.uint8)
        for i, j in enumerate(columns):
            found = self._margins[j].searchsorted(lowered[..., j], "right")
            limits[..., i] = found * (lowered[..., j] > 0)
        most, length = 0, (self.run_length + 1) / 2
        for factor, codes in zip(factors, limits, strict=True):
            if (key := (*columns, codes.tobytes(), k)) not in self._known:
                self._known[key] = self._count(columns, codes, k)
            rows, count = self._known[key]
            if count > most:
                most = count
                length = rows / count * _joined(top) / _joined(factor * top)
            if count >= ENOUGH_EPISODES:
                break
        return max(length, 1)

    def _count(self, columns: list[int], limits: Codes, k: int) -> tuple[int, int]:
        """Return the rows within `Bounds` on the bytes, and how many start a run."""
        steps, spans = self._steps
        codes, (low, high, levels) = steps[columns], limits[..., None]
        holds = ((codes > low) & (codes <= high)).all(axis=0)
        if k:
            holds &= np.sum(codes > levels, axis=0) >= k
        (rows,) = holds.nonzero()
        # A row counts only if the one before it was seen.
        follows = rows[(rows > 0) & codes[:, rows - 1].all(axis=0)]
        total = spans[rows].sum() - len(rows) + len(follows)
        return int(total), int(np.count_nonzero(~holds[follows - 1]))


def find_clusters(series: Floats, run_length: int) -> Clusters:
    """Encode a table with a row for each slot."""
    if len(series) < _FEWEST * run_length:
        raise ValueError(
            f"The gap is {run_length:,} rows, and X spans only {len(series):,}: that "
            f"is under {_FEWEST} windows. Pass a shorter gap."
        )
    codes = np.zeros(series.T.shape, np.uint8)
    levels = np.full((len(codes), 256), np.nan)
    for j, column in enumerate(series.T):
        ordered = np.sort(column[seen := ~np.isnan(column)])
        odds = np.geomspace(1 / len(ordered), len(ordered), 254)
        edges = ordered[((len(ordered) - 1) * odds / (1 + odds)).astype(int)]
        codes[j, seen] = bins = 1 + edges.searchsorted(column[seen])
        counts, sums = (np.bincount(bins, w, 256) for w in (None, column[seen]))
        np.divide(sums, counts, levels[j], where=counts > 0)
    return Clusters(run_length, codes, levels)


def _joined(margin: float) -> float:
    """Return how much longer episodes seem where coincidence joins them."""
    share = min(np.exp(-margin), 0.9)
    return share / (1 - share) / -np.log1p(-share)
