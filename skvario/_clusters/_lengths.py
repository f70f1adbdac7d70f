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
    def _counted(self) -> dict[tuple[bytes, int], float]:
        return {}

    def lengths(self, events: Bounds) -> Floats:
        """Return a length for each event, from the corners of its simplex."""
        stacked = events.stacked
        position = (
            np.sqrt(stacked.reshape(-1, stacked.shape[-1]).clip(0, _FARTHEST)) / _MESH
        )
        corner = np.floor(position)
        parts = position - corner
        cuts = -np.sort(-np.pad(parts, ((0, 0), (1, 1)), constant_values=(1, 0)))
        total = np.zeros(len(position))
        for cut, weights in zip(cuts.T, -np.diff(cuts).T, strict=False):
            used = np.flatnonzero(weights)
            nodes = (corner + (parts >= cut[:, None]))[used].astype(np.uint8)
            keys = np.ascontiguousarray(nodes).view(f"V{nodes.shape[1]}").ravel()
            _, first, same = np.unique(keys, return_index=True, return_inverse=True)
            lengths = [self._at_node(node, events) for node in nodes[first]]
            total[used] += weights[used] * np.log(lengths)[same]
        return np.exp(total).reshape(stacked.shape[:-1])

    def of_sets(self, size: int, margin: float) -> float:
        """Return the mean length of the episodes of all sets of `size` columns."""
        margins = np.take_along_axis(
            np.c_[np.zeros(len(self._margins)), self._margins], self._maxima, 1
        ).T
        level = min(margin, np.log(len(margins) / self.run_length / ENOUGH_EPISODES))
        while (
            count := count_sets(margins > level, size, episodes=True)
        ) < ENOUGH_EPISODES and level > LOWEST:
            level -= 0.25
        rows = count_sets(margins > level, size) * _joined(margin) / _joined(level)
        return max(rows / count, 1) if count else self.run_length

    def _at_node(self, node: Codes, like: Bounds) -> float:
        if (key := (node.tobytes(), like.at_least)) not in self._counted:
            bounds = (node * _MESH) ** 2
            bounds[bounds >= _FARTHEST - 1e-9] = np.inf
            self._counted[key] = self._lower_and_count(like.like(bounds))
        return self._counted[key]

    def _lower_and_count(self, event: Bounds) -> float:
        low, high, levels, k = event
        low = low.clip(max=_FARTHEST)
        top = max(low.max(), np.sort(levels)[k - 1].clip(max=_FARTHEST) if k else 0)
        roots = np.arange(np.sqrt(top), np.sqrt(LOWEST), -_MESH)
        # Higher up, a record cannot hold enough episodes.
        roots = roots[roots**2 < np.log(self._maxima.shape[1] / ENOUGH_EPISODES)]
        most, length = 0, (self.run_length + 1) / 2
        for factor in (
            roots**2 / top if roots.size else [min(LOWEST / max(top, _MESH), 1)]
        ):
            ceiling = np.maximum(factor * high, high.clip(max=LOWEST))
            rows, count = self._count(Bounds(factor * low, ceiling, factor * levels, k))
            if count > most:
                most = count
                length = rows / count * _joined(top) / _joined(factor * top)
            if count >= ENOUGH_EPISODES:
                break
        return max(length, 1)

    def _count(self, event: Bounds) -> tuple[int, int]:
        """Return the rows at which an event holds, and how many start an episode."""
        steps, spans = self._steps
        seen, holds = np.ones((2, len(spans)), dtype=bool)
        passed: Ints | int = 0
        for j in np.flatnonzero(event.involved):
            codes = steps[j]
            low, high, level = (
                int(self._margins[j].searchsorted(bound[j], "right")) if bound[j] else 0
                for bound in (event.low, event.high, event.levels)
            )
            seen &= codes > 0
            holds &= (codes > low) & (codes <= high)
            if event.at_least:
                passed = passed + (codes > level).astype(np.intp)
        if event.at_least:
            holds &= passed >= event.at_least
        # A row counts only if the one before it was seen.
        during = holds[1:] & seen[:-1]
        unseen = np.count_nonzero(holds) - np.count_nonzero(during)
        rows = spans[holds].sum() - unseen
        return int(rows), int(np.count_nonzero(during & ~holds[:-1]))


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
    """Return how much longer episodes seem where chance joins them."""
    share = min(np.exp(-margin), 0.9)
    return share / (1 - share) / -np.log1p(-share)
